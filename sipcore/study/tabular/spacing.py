"""Between spaces, a cell of two words looks like two cells, and a blank cell like none. The two can even cancel.

Wide gaps and the alignment of the words tell them apart, where a file has those.
"""

import re
from collections.abc import Sequence

from .cells import DATE, FIGURES, NUMBER, shape
from .sources import GAPS, SPACES, split

CLOCK = re.compile(r"\d\d?:\d\d")
OF_A_DAY = re.compile("dat|day|tag|fecha|jour|yy", re.I)


def hides_numbers(cells: Sequence[str]) -> bool:
    """Whether a cell is several numbers, as when the delimiter is the wrong one."""
    pieces = (cell.split() for cell in cells)
    return any(
        len(parts) > 1 and set(shape(parts)) == {FIGURES} and any(map(NUMBER.fullmatch, parts)) for parts in pieces
    )


def has_phrases(line: str) -> bool:
    """Whether wide gaps separate its cells, and some cell has several words, as a date with a time has."""
    cells = split(line.partition(" #")[0], GAPS)
    return 1 < len(cells) < len(split(line.partition(" #")[0], SPACES)) and not hides_numbers(cells)


def stand_above(headings: Sequence[str], header: str, row: str) -> bool:
    """Whether each of the headings in this line overlaps its word in the row."""
    end = 0
    for heading, word in zip(headings, re.finditer(r"\S+", row.expandtabs()), strict=False):
        start = header.expandtabs().find(heading, end)
        end = start + len(heading)
        if heading and not (start <= word.end() and word.start() <= end):
            return False
    return True


def splits_a_moment(headings: Sequence[str], cells: Sequence[str]) -> bool:
    """Whether a date and the time after it count as two cells, although no heading is that of a date."""
    pairs = zip(headings, cells, cells[1:], strict=False)
    return any(DATE.match(day) and CLOCK.match(time) and not OF_A_DAY.search(name) for name, day, time in pairs)
