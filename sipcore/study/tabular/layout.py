"""Where the table is in a file, found from the data upwards.

First comes the block of numbers: the rows of the commonest shape. Then comes its header: the nearest line above
that names the wanted columns. That line must have a heading for each cell of the block.
"""

import collections
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from . import headings, spacing
from .cells import EMPTY, FIGURES, NUMBER, TEXT, UNGROUP, is_comment, kind, shape
from .sources import CELLS, GAPS, HEAD_LINES, SPACES, split

SAMPLE_LINES = 100  # beyond the HEAD_LINES, for the shape of the rows
Name = str | int


@dataclass(frozen=True)
class Layout:
    """The rows follow the line `after`, and most have the `shape`. The wanted columns are at `positions`."""

    delimiter: str
    after: int
    shape: str
    positions: list[int]
    header: int | None = None  # the number of its line
    headings: Sequence[str] = ()

    @property
    def spaced(self) -> bool:
        return self.delimiter in (SPACES, GAPS)


class Misfit(ValueError):
    """No line both names the columns and fits the rows below it."""


def find(lines: Sequence[Any], delimiters: Sequence[str], names: Sequence[Name]) -> Layout:
    head = lines[: HEAD_LINES + SAMPLE_LINES]
    if SPACES in delimiters and _has_phrases(head):
        delimiters = sorted(delimiters, key=lambda delimiter: delimiter == SPACES)  # so that GAPS comes before it
    try:
        return _by_name(head, delimiters, names)
    except Misfit:
        if not all(map(_as_number, names)):
            raise
    return _by_number(head, delimiters, [int(name) - 1 for name in names])


def _has_phrases(lines: Sequence[str]) -> bool:
    """Whether a row of numbers among them has a cell of several words."""
    return any(spacing.has_phrases(line) and any(map(NUMBER.fullmatch, split(line, GAPS))) for line in lines)


def _as_number(name: Name) -> int | None:
    """Text that is a whole number means that column, unless a header has it beside another wanted name."""
    return int(name) if str(name).strip().isdecimal() else None


def _by_name(head: Sequence[Any], delimiters: Sequence[str], names: Sequence[Name]) -> Layout:
    """A header is first sought with the delimiter of its rows, and then with another, as in `# x, y` above `1 2`."""
    misfits = []
    for own_delimiter in (True, False):
        for delimiter in delimiters:
            try:
                if layout := _Block(head, delimiter).under_a_header(names, own_delimiter):
                    return layout
            except Misfit as misfit:
                misfits.append(misfit)
    raise misfits[0] if misfits else Misfit(_no_header(head, names))


def _by_number(head: Sequence[Any], delimiters: Sequence[str], positions: list[int]) -> Layout:
    for delimiter in delimiters:
        if layout := _Block(head, delimiter).by_number(positions):
            return layout
    columns = ", ".join(str(position + 1) for position in positions)
    raise ValueError(f"has no rows with numbers in the columns {columns}, which are counted from 1")


def _no_header(head: Sequence[Any], names: Sequence[Name]) -> str:
    texts = [line.strip() if isinstance(line, str) else ", ".join(line) for line in head]
    likeliest = max(
        texts,
        default="",
        key=lambda text: (sum(headings.plain(str(name)) in text.casefold() for name in names), bool(text)),
    )
    hint = "" if likeliest.isascii() else ". If its letters look wrong here, save it as UTF-8"
    return (
        f"has no line that names the columns {', '.join(map(str, names))}. It has {likeliest!r:.200}{hint}. "
        "A column can also be given by its number, from 1"
    )


class _Block:
    """The first lines of a file, split in one way. Positions in it count from 0."""

    def __init__(self, head: Sequence[Any], delimiter: str) -> None:
        self.head = head
        self.delimiter = delimiter
        self.rows = [split(line, delimiter) for line in head]
        self.shapes = ["" if is_comment(cells) else shape(cells) for cells in self.rows]

    def _first_regular_row(self, candidates: Sequence[int]) -> int | None:
        """Of the commonest shape. Where shapes are equally common, it is the one with more numbers, or the first."""
        counts = collections.Counter(self.shapes[i] for i in candidates)
        return max(candidates, default=None, key=lambda i: (counts[self.shapes[i]], self.shapes[i].count(FIGURES)))

    def under_a_header(self, names: Sequence[Name], own_delimiter: bool) -> Layout | None:
        naming = [i for i in range(min(len(self.rows), HEAD_LINES)) if self._readings(i, names, own_delimiter)]
        if not naming:
            return None
        below = [i for i in range(naming[0] + 1, len(self.rows)) if FIGURES in self.shapes[i] and i not in naming]
        enough = [i for i in below if self.shapes[i].count(FIGURES) >= len(set(names))]
        first = self._first_regular_row(enough or below)
        if first is None:
            raise Misfit(f"has no row of numbers below its header, which is line {naming[-1] + 1}")
        if self._is_unsplit(first) and self._is_unsplit(naming[0]):
            return None
        return self._nearest([i for i in naming if i < first], first, names, own_delimiter)

    def _nearest(self, naming: list[int], first: int, names: Sequence[Name], own_delimiter: bool) -> Layout:
        """Upwards from the block. Comments may fit or not. The first other line must fit, unless a comment did."""
        in_a_comment = None
        for i in reversed(naming):
            layout = self._fitted(i, first, names, own_delimiter)
            if is_comment(self.rows[i]):
                in_a_comment = in_a_comment or layout
                continue
            if layout and in_a_comment and layout.positions != in_a_comment.positions:
                comment = f"the comment in line {in_a_comment.header}"
                raise Misfit(f"is ambiguous: line {i + 1} and {comment} may each be the header")
            if layout:
                return layout
            break
        if not in_a_comment:
            raise Misfit(self._mismatch(i, first))
        return in_a_comment

    def _is_unsplit(self, i: int) -> bool:
        """Whether a delimiter does not occur in a line. A table of one column is left to SPACES."""
        return len(self.rows[i]) == 1 and self.delimiter not in (SPACES, CELLS)

    def _splittings(self, i: int, own_delimiter: bool) -> list[list[str]]:
        """The ways to take a line as headings, the likeliest first. A header may be written as a comment."""
        if self.delimiter == CELLS:
            return [self.rows[i]] if own_delimiter else []
        line = self.head[i]
        if not line.lstrip("# ").startswith((",", ";", "\t", "|")) or self.delimiter in (SPACES, GAPS):
            line = headings.LEADING_MARKS.sub("", line)
        at_spaces = [split(line, GAPS), headings.words(line)]
        if self.delimiter in (SPACES, GAPS):
            return at_spaces if own_delimiter else [split(line, ",")]
        return [split(line, self.delimiter)] if own_delimiter else at_spaces

    def _readings(self, i: int, names: Sequence[Name], own_delimiter: bool) -> list[list[str]]:
        """Those of them that could be the header."""
        return [cells for cells in self._splittings(i, own_delimiter) if _is_a_header(cells, names)]

    def _fitted(self, i: int, first: int, names: Sequence[Name], own_delimiter: bool) -> Layout | None:
        """The likeliest reading of line i that has a heading for each cell decides, whether it has the names or not."""
        readings = self._readings(i, names, own_delimiter)
        for cells in self._splittings(i, own_delimiter):
            named = [*[""] * self._unnamed_columns(i, first, len(cells)), *cells]
            if cells in readings:
                positions = [_position(name, named, i + 1) for name in names]
                model = self._full_row(i, first, len(named))
                if self._fits(named, model, positions) and self._is_unambiguous(named, i, model):
                    return Layout(self.delimiter, i + 1, self.shapes[model], positions, i + 1, named)
            elif len(named) == len(self.rows[first]):
                raise Misfit(
                    f"has the headings {', '.join(map(repr, cells))} in line {i + 1}, but not all that are wanted"
                )
        return None

    def _unnamed_columns(self, i: int, first: int, count: int) -> int:
        """An index has no heading. Pandas leaves its place blank, and R puts its labels in quotes."""
        if count != len(self.rows[first]) - 1 or self.delimiter == CELLS:
            return 0
        header, row = self.head[i], self.head[first]
        if re.match(r'"[^"]*"', header) and re.match(r'"[^"]*"\s*[,;]?\s*[^"\s,;]', row):
            return 1
        label_ends = len(row) - len(row.lstrip()) + len(self.rows[first][0])
        indent = len(header) - len(header.lstrip())
        return int(self.delimiter in (SPACES, GAPS) and (indent >= label_ends or header.startswith("\t")))

    def _full_row(self, header: int, first: int, width: int) -> int:
        """If most rows lack cells, those that have them all are the model. The others are judged one by one."""
        full = [i for i in range(header + 1, len(self.rows)) if len(self.shapes[i]) == width]
        alike = [i for i in full if self.shapes[i].count(FIGURES) >= self.shapes[first].count(FIGURES)]
        if len(self.rows[first]) >= width or not alike:
            return first
        return max(alike, key=lambda i: self.shapes[i].count(FIGURES))

    def _fits(self, named: Sequence[str], row: int, positions: Sequence[int]) -> bool:
        """Cell for cell. Rows may add empty cells, and leave out their last ones if that cannot shift a wanted one."""
        cells = self.rows[row]
        if len(named) <= len(cells):
            return not "".join(cells[len(named) :]).strip()
        if not "".join(named[len(cells) :]).strip():
            return True
        return self.delimiter not in (SPACES, GAPS) and are_the_first(positions)

    def _is_unambiguous(self, named: Sequence[str], header: int, row: int) -> bool:
        """Where wide gaps say otherwise, single spaces separate columns only if the headings stand above them."""
        line = self.head[header]
        if self.delimiter not in (SPACES, GAPS):
            return True
        if self.delimiter == SPACES and spacing.splits_a_moment(named, self.rows[row]):
            return False
        by_gaps = split(headings.LEADING_MARKS.sub("", line), GAPS)
        splits_a_heading = 1 < len(by_gaps) < len(list(filter(None, named)))
        splits_a_cell = self.delimiter == SPACES and _has_phrases(self.head[header + 1 :])
        if not (splits_a_heading or splits_a_cell):
            return True
        alike = [len(cell.split()) for cell in by_gaps] == [len(cell.split()) for cell in split(self.head[row], GAPS)]
        return alike or spacing.stand_above(named, line, self.head[row])

    def _mismatch(self, i: int, first: int) -> str:
        count = len(self._splittings(i, own_delimiter=True)[-1])
        if count == len(self.rows[first]):
            return (
                f"is ambiguous: its spaces do not show which heading of line {i + 1} belongs to which cell of line "
                f"{first + 1}, or whether one is blank. Save it with commas, or give the columns by their numbers"
            )
        more = "more" if len(self.rows[first]) > count else "fewer"
        found = f"has {more} cells in line {first + 1} than its header, line {i + 1}, has headings"
        if self.delimiter in (SPACES, GAPS):
            return (
                f"{found}. Between spaces, a cell cannot be blank, and a heading of several words needs quotes or "
                f"wider gaps. {UNGROUP}, or give the columns by their numbers"
            )
        return f"{found}, as an unquoted delimiter or a column without a name causes. {UNGROUP}, and name each column"

    def by_number(self, positions: list[int]) -> Layout | None:
        figures = [[kinds[position : position + 1] == FIGURES for position in positions] for kinds in self.shapes]
        first = self._first_regular_row([i for i, own in enumerate(figures) if all(own)])
        if first is None or spacing.hides_numbers(self.rows[first]) or self._is_unsplit(first):
            return None
        # The block reaches up to the first line of text. Whatever else lies between is judged as one of its rows.
        above = [i for i in range(first) if TEXT in self.shapes[i] and not any(figures[i])]
        if not above and self._has_numbered_headings(len(self.rows[first])):
            above = [0]
        after = above[-1] + 1 if above else 0
        text = [i for i in range(first) if i in above or (i >= after and is_comment(self.rows[i]))]
        header = self._header_among(text, first)
        if header is None:
            return Layout(self.delimiter, after, self.shapes[first], positions)
        return Layout(self.delimiter, min(after, header[0]), self.shapes[first], positions, *header)

    def _has_numbered_headings(self, width: int) -> bool:
        """As pandas labels unnamed columns: nothing above the index, and then 0, 1 and so on."""
        return self.rows[0] == ["", *map(str, range(width - 1))]

    def _header_among(self, text: list[int], first: int) -> tuple[int, list[str]] | None:
        """Only to name the columns: the line above the block that fits it, or the upper of two, above its units."""
        found = None
        for i in reversed(text[-2:]):
            splittings = [*self._splittings(i, own_delimiter=True), self.rows[i]]
            named = ([*[""] * self._unnamed_columns(i, first, len(cells)), *cells] for cells in splittings)
            fitting = [cells for cells in named if len(cells) == len(self.rows[first]) and shape(cells).count(TEXT) > 1]
            if not fitting or headings.is_prose(fitting[0], []) or (found and found[0] != i + 2):
                break
            found = i + 1, fitting[0]
        return found


def _is_a_header(cells: Sequence[str], names: Sequence[Name]) -> bool:
    """Whether it names the wanted columns. A row of numbers is never a header, and nor is a title."""
    texts = [name for name in names if isinstance(name, str)]
    words = [name for name in texts if not 0 < (_as_number(name) or 0) <= len(cells)]
    if all(NUMBER.fullmatch(cell) or kind(cell) == EMPTY for cell in cells) and not any(map(str.isalpha, cells)):
        return False
    return bool(words) and all(headings.matches(name, cells) for name in words) and not headings.is_prose(cells, texts)


def _position(name: Name, named: Sequence[str], line: int) -> int:
    found = headings.matches(name, named) if isinstance(name, str) else []
    if len(found) > 1:
        raise Misfit(
            f"needs each column once, but {name!r} is there {len(found)} times in line {line}. Give its number"
        )
    return found[0] if found else int(name) - 1


def are_the_first(positions: Sequence[int]) -> bool:
    """Whether no other column comes before these. Then no cell that is lost elsewhere can shift them."""
    return set(positions) == set(range(len(set(positions))))
