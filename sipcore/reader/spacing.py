"""Between spaces, a cell of two words looks like two cells, and a blank cell like none. The two can even cancel.

Wide gaps and the alignment of the words tell them apart, where a file has those.
"""

import re
from collections.abc import Iterable, Sequence

from .cells import DATE, FIGURES, NUMBER, shape
from .headings import LEADING_MARKS
from .sources import GAPS, SPACES, split

CLOCK = re.compile(r"\d\d?:\d\d")
OF_A_DAY = re.compile("dat|day|tag|fecha|jour|yy", re.I)


def hides_numbers(cells: Sequence[str]) -> bool:
    """Whether a cell is several numbers, as when the delimiter is the wrong one."""
    pieces = (cell.split() for cell in cells)
    return any(
        len(parts) > 1 and set(shape(parts)) == {FIGURES} and any(map(NUMBER.fullmatch, parts)) for parts in pieces
    )


def have_phrases(lines: Iterable[str]) -> bool:
    """Whether wide gaps separate the cells of some row, and one cell has several words, as a date with a time has."""
    for line in (line.partition(" #")[0] for line in lines):
        cells = split(line, GAPS)
        if 1 < len(cells) < len(split(line, SPACES)) and any(map(NUMBER.fullmatch, cells)) and not hides_numbers(cells):
            return True
    return False


def stand_above(headings: Sequence[str], header: str, row: str) -> bool:
    """Whether each of the headings in this line overlaps its word in the row."""
    end = 0
    for heading, word in zip(headings, re.finditer(r"\S+", row.expandtabs()), strict=False):
        start = header.expandtabs().find(heading, end)
        end = start + len(heading)
        if heading and not (start <= word.end() and word.start() <= end):
            return False
    return True


def is_clear(headings: Sequence[str], header: str, row: str, splits_phrases: bool) -> bool:
    """Where wide gaps say otherwise, single spaces separate columns only if the headings stand above them."""
    by_gaps = split(LEADING_MARKS.sub("", header), GAPS)
    if not splits_phrases and not 1 < len(by_gaps) < len(list(filter(None, headings))):
        return True
    alike = [len(cell.split()) for cell in by_gaps] == [len(cell.split()) for cell in split(row, GAPS)]
    return alike or stand_above(headings, header, row)


def splits_a_moment(headings: Sequence[str], cells: Sequence[str]) -> bool:
    """Whether a date and the time after it count as two cells, although no heading is that of a date."""
    pairs = zip(headings, cells, cells[1:], strict=False)
    return any(DATE.match(day) and CLOCK.match(time) and not OF_A_DAY.search(name) for name, day, time in pairs)
