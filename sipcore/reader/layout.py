"""Where the table is in a file, found from the data upwards.

First comes the block of numbers, whose *model* is its first row of the commonest shape. Then comes its header: the
nearest line above that names the wanted columns. That line must have a heading for each cell of the model.
"""

import collections
import contextlib
import functools
import itertools
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from . import headings, spacing
from .cells import (
    CHOOSE,
    EMPTY,
    FIGURES,
    NUMBER,
    TEXT,
    UNGROUP,
    is_comment,
    is_number,
    kind,
    loose_shape,
    shape,
    without_remarks,
)
from .sources import GAPS, HEAD_LINES, SPACES, split

SAMPLE_LINES = 100  # beyond the HEAD_LINES, for the shape of the rows
Name = str | int


@dataclass(frozen=True)
class Layout:
    """The rows follow the line `after`, and most have the `shape` of the `model`. The `positions` are wanted."""

    delimiter: str
    after: int
    model: int
    shape: str
    positions: list[int]
    header: int | None = None  # the number of its line
    headings: Sequence[str] = ()
    doubtful_title: int | None = None  # a line that may instead be the header of numbers that have been split

    @property
    def labels(self) -> list[str]:
        """Each wanted column's heading, or its number if it has none of its own."""
        known = [" ".join(headings.LEADING_MARKS.sub("", heading).split()) for heading in self.headings]
        own = {i: heading for i, heading in enumerate(known) if heading and known.count(heading) == 1}
        return [own.get(i, f"column {i + 1}") for i in self.positions]

    @property
    def unfilled(self) -> str:
        """The last headings, if the rows end before them."""
        return " ".join(self.headings[len(self.shape) :]).strip()

    def misplaced_words(self, cells: Sequence[str]) -> list[str]:
        """The cells with text, where the model has none."""
        usual = self.shape.ljust(len(cells), FIGURES)
        return [cell.strip() for cell, theirs in zip(cells, usual, strict=False) if kind(cell) == TEXT != theirs]


class Misfit(ValueError):
    """No line both names the columns and fits the rows below it."""


def find(lines: Sequence[str], delimiters: Sequence[str], names: Sequence[Name], start: int | None) -> Layout:
    """If the user has said in which line the rows `start`, only the header is sought above it."""
    layout = _sought(lines, delimiters, names, start)
    if not start and not all(map(_as_number, names)):
        with contextlib.suppress(Misfit):
            other = _sought(lines[: layout.after - 1], delimiters, names, start)
            if other.shape[0] == layout.shape[0]:  # else it lists settings, such as the gain of each column
                raise ValueError(f"has another table of these columns in line {other.header}. To choose, {CHOOSE}")
    return layout


def _sought(lines: Sequence[str], delimiters: Sequence[str], names: Sequence[Name], start: int | None) -> Layout:
    """By the names if any way to split the lines allows it, and else by the columns' numbers."""
    head = _head(lines, start)
    phrases = spacing.have_phrases(head.values())
    delimiters = sorted(delimiters, key=lambda delimiter: phrases and delimiter == SPACES)  # then GAPS is first
    blocks = [_Block(head, delimiter, start) for delimiter in delimiters]
    layout, misfits = _by_name(blocks, names)
    if layout:
        return layout
    if all(map(_as_number, names)):
        return _by_number(blocks, names)
    raise misfits[0] if misfits else Misfit(_no_header(head, names, start))


def _head(lines: Sequence[str], start: int | None) -> dict[int, str]:
    """The lines that may be the header, and a sample of the rows below them, by their numbers."""
    end = start or HEAD_LINES
    seen = [*range(1, min(end, HEAD_LINES)), *range(max(1, end - HEAD_LINES), end + SAMPLE_LINES)]
    return {i: lines[i - 1] for i in seen if i <= len(lines)}


def _by_name(blocks: Sequence["_Block"], names: Sequence[Name]) -> tuple[Layout | None, list[Misfit]]:
    """The first layout that fits, and why those before it did not."""
    misfits: list[Misfit] = []
    for own_delimiter, block in itertools.product([True, False], blocks):
        try:
            if layout := block.by_name(names, own_delimiter):
                return layout, misfits
        except Misfit as misfit:
            misfits.append(misfit)
    return None, misfits


def _by_number(blocks: Sequence["_Block"], names: Sequence[Name]) -> Layout:
    for block in blocks:
        if layout := block.by_number([int(name) - 1 for name in names]):
            return layout
    raise Misfit(f"has no rows with numbers in the columns {', '.join(map(str, names))}, which are counted from 1")


def _as_number(name: Name) -> int:
    """Text that is a whole number means that column, unless a header has it beside another wanted name."""
    return int(name) if str(name).strip().isdecimal() else 0


def _no_header(head: dict[int, str], names: Sequence[Name], start: int | None) -> str:
    likeliest = headings.likeliest(head.values(), [str(name) for name in names])
    hint = "" if likeliest.isascii() else ". If its letters look wrong here, save it as UTF-8"
    return (
        f"has no line {f'above line {start} ' if start else ''}that names the columns {', '.join(map(str, names))}. "
        f"It has {likeliest!r:.200}{hint}. A column can also be given by its number, from 1"
    )


class _Block:
    """Some lines of a file by their numbers, split in one way."""

    def __init__(self, head: dict[int, str], delimiter: str, start: int | None) -> None:
        self.head = head
        self.delimiter = delimiter
        self.start = start
        self.spaced = delimiter in (SPACES, GAPS)

    @functools.cached_property
    def rows(self) -> dict[int, list[str]]:
        return {i: split(line, self.delimiter) for i, line in self.head.items()}

    @functools.cached_property
    def shapes(self) -> dict[int, str]:
        return {i: "" if is_comment(cells) else shape(cells) for i, cells in self.rows.items()}

    def _model(self, lines: Iterable[int]) -> int | None:
        """Where shapes are equally common, it is the one with more numbers."""
        lines = [i for i in lines if i >= (self.start or 0)]
        counts = collections.Counter(self.shapes[i] for i in lines)
        return max(lines, default=None, key=lambda i: (counts[self.shapes[i]], self.shapes[i].count(FIGURES)))

    def _is_unsplit(self, i: int) -> bool:
        """Whether a delimiter does not occur in a line. A table of one column is left to SPACES."""
        return len(self.rows[i]) == 1 and self.delimiter != SPACES

    def _headings(self, i: int, model: int, own_delimiter: bool = True) -> list[list[str]]:
        """The ways to take line i as headings. An index has none: pandas leaves its place blank, and R quotes it."""
        header, row = self.head[i], self.head[model]
        label_ends = len(row) - len(row.lstrip()) + len(self.rows[model][0])
        as_pandas = self.spaced and (len(header) - len(header.lstrip()) >= label_ends or header.startswith("\t"))
        as_r = re.match(r'"[^"]*"', header) and re.match(r'"[^"]*"\s*[,;]?\s*[^"\s,;]', row)
        return [
            ["", *cells] if (as_pandas or as_r) and len(cells) == len(self.rows[model]) - 1 else cells
            for cells in headings.splittings(header, self.delimiter, own_delimiter)
        ]

    def by_name(self, names: Sequence[Name], own_delimiter: bool) -> Layout | None:
        naming = [i for i in self.head if i < (self.start or HEAD_LINES + 1) and self._names(i, names, own_delimiter)]
        if not naming:
            return None
        model = self._model_below(naming, len(set(names)))
        if self._is_unsplit(model) and self._is_unsplit(naming[0]):
            return None
        return self._nearest([i for i in naming if i < model], model, names, own_delimiter)

    def _model_below(self, naming: list[int], wanted: int) -> int:
        """Among the rows that have as many numbers as are wanted, if any has."""
        below = [i for i, kinds in self.shapes.items() if i > naming[0] and FIGURES in kinds and i not in naming]
        model = self._model(i for i in below if self.shapes[i].count(FIGURES) >= wanted) or self._model(below)
        if not model:
            raise Misfit(f"has no row of numbers below its header, which is line {naming[-1]}")
        return model

    def _names(self, i: int, names: Sequence[Name], own_delimiter: bool) -> bool:
        ways = headings.splittings(self.head[i], self.delimiter, own_delimiter)
        return any(_is_a_header(self.head[i], cells, names) for cells in ways)

    def _nearest(self, naming: list[int], model: int, names: Sequence[Name], own_delimiter: bool) -> Layout:
        """Upwards from the block. Comments may fit or not. The first other line must fit, unless a comment did."""
        found = None
        for i in reversed(naming):
            layout = self._fitted(i, model, names, own_delimiter)
            if is_comment(self.rows[i]):
                found = found or layout
                continue
            if layout and found and layout.positions != found.positions:
                raise Misfit(f"is ambiguous: line {i} and the comment in line {found.header} may each be the header")
            found = layout or found
            break
        if not found:
            raise Misfit(self._mismatch(i, model))
        return found

    def _fitted(self, i: int, model: int, names: Sequence[Name], own_delimiter: bool) -> Layout | None:
        """The likeliest reading of line i that has a heading for each cell decides, whether it has the names or not."""
        for named in self._headings(i, model, own_delimiter):
            if _is_a_header(self.head[i], named, names):
                positions = _positions(names, named, i)
                row = self._fullest(i, model, len(named))
                if self._fits(i, named, row, positions) and self._is_clear(i, named, row):
                    row = max(model, row, key=lambda row: self.shapes[row].count(FIGURES))
                    return Layout(self.delimiter, (self.start or i + 1) - 1, row, self.shapes[row], positions, i, named)
            elif len(named) == len(self.rows[model]):
                listed = ", ".join(map(repr, filter(None, named)))
                raise Misfit(f"has the headings {listed} in line {i}, but not all that are wanted")
        return None

    def _fullest(self, header: int, model: int, width: int) -> int:
        """If most rows lack cells, one that has them all must fit. The others are judged one by one."""
        full = [i for i, kinds in self.shapes.items() if i > header and len(kinds) == width > len(self.rows[model])]
        return max([*full, model], key=lambda i: self.shapes[i].count(FIGURES))

    def _fits(self, i: int, named: Sequence[str], row: int, positions: Sequence[int]) -> bool:
        """Cell for cell. Rows may add empty cells, or lack their last ones if no heading can have split in two."""
        cells = self.rows[row]
        if len(named) <= len(cells) or not "".join(named[len(cells) :]).strip():
            return not "".join(cells[len(named) :]).strip()
        if max(positions) >= len(cells):
            return False
        if self.spaced:
            if named == self._headings(i, row)[0]:  # wide gaps separate them
                return spacing.stand_above(named, self.head[i], self.head[row])
            return are_the_first(positions) and "  " not in self.head[row].strip()
        has_a_comma = self.delimiter == "," and self.head[i].count(", ") not in (0, len(named) - 1)  # as in Load, kN
        return are_the_first(positions) or (len(named) == len(self.rows[i]) and not has_a_comma)

    def _is_clear(self, i: int, named: Sequence[str], row: int) -> bool:
        if self.delimiter != SPACES:
            return not self.spaced or spacing.is_clear(named, self.head[i], self.head[row], splits_phrases=False)
        phrases = spacing.have_phrases(line for j, line in self.head.items() if j > i)
        is_clear = spacing.is_clear(named, self.head[i], self.head[row], phrases)
        return is_clear and not spacing.splits_a_moment(named, self.rows[row])

    def _mismatch(self, i: int, model: int) -> str:
        surplus = len(self.rows[model]) - len(self._headings(i, model)[-1])
        if not surplus:
            return (
                f"is ambiguous: its spaces do not show which heading of line {i} belongs to which cell of line "
                f"{model}, or whether one is blank. Save it with commas, or give the columns by their numbers"
            )
        found = (
            f"has {'more' if surplus > 0 else 'fewer'} cells in line {model} than its header, line {i}, has headings"
        )
        if self.spaced:
            return (
                f"{found}. Between spaces, a cell cannot be blank, and a heading of several words needs quotes or "
                f"wider gaps. {UNGROUP}, or give the columns by their numbers"
            )
        return f"{found}, as an unquoted delimiter or a column without a name causes. {UNGROUP}, and name each column"

    def by_number(self, positions: list[int]) -> Layout | None:
        rows = [i for i in self.head if self._kinds_at(i, positions) == FIGURES * len(positions)]
        model = self._model(rows)
        if not model or self._is_unsplit(model):
            return None
        if spacing.hides_numbers([cell for cell in self.rows[model] if self.spaced or not is_number(cell)]):
            return None
        layout = self._reaching(self.start or model, model, positions)
        if layout.header or self.start:
            return layout
        # The text may be a note among the rows, if those above it differ from the model only by a remark.
        first = next(i for i in rows if without_remarks(self.shapes[i]) == without_remarks(self.shapes[model]))
        return self._reaching(first, model, positions)

    def _reaching(self, first: int, model: int, positions: list[int]) -> Layout:
        """The block reaches up from its `first` sure row to the text above. What lies between is judged as a row."""
        text = self._text_above(first, model, positions)
        after = max(text, default=0)
        comments = [i for i in self.head if after < i < first and is_comment(self.rows[i])]
        above = text + comments
        header, named = self._header_among(above, model, positions)
        title = self._doubtful_title(above[-1], model, positions) if above and not (header or self.start) else None
        after = self.start - 1 if self.start else min(after, header or after)
        return Layout(self.delimiter, after, model, self.shapes[model], positions, header, named, title)

    def _kinds_at(self, i: int, positions: list[int]) -> str:
        return "".join(self.shapes[i][j : j + 1] for j in positions)

    def _text_above(self, first: int, model: int, positions: list[int]) -> list[int]:
        """The lines with words, which hold the model's numbers neither in the wanted cells nor split in another way."""
        numbers = self.shapes[model].strip(TEXT + EMPTY).ljust(2, FIGURES)
        worded = [i for i in self.head if i < first and TEXT in self.shapes[i]]
        text = [i for i in worded if FIGURES not in self._kinds_at(i, positions)]
        text = [i for i in text if numbers not in loose_shape(self.head[i])]
        is_from_pandas = self.rows[1] == ["", *map(str, range(len(self.rows[model]) - 1))]  # for unnamed columns
        return [1, *text] if is_from_pandas else text

    def _header_among(self, text: list[int], model: int, positions: list[int]) -> tuple[int | None, list[str]]:
        """The line above the block that fits it, or the upper of two, above its units. Any other is a title."""
        header, found = None, []
        for i in reversed(text[-2:]):
            fitting = [named for named in self._as_headings(i, model) if self._fits(i, named, model, positions)]
            if not fitting or header not in (None, i + 1):
                break
            header, found = i, fitting[0]
        return header, found

    def _as_headings(self, i: int, model: int) -> list[list[str]]:
        """Where no name is given, a header is known by having text in several cells."""
        ways = [named for named in [*self._headings(i, model), self.rows[i]] if shape(named).count(TEXT) > 1]
        return [named for named in ways if not self.spaced or len(named) <= len(self.rows[model])]

    def _doubtful_title(self, i: int, model: int, positions: list[int]) -> int | None:
        """Line i may fit as a header if 1,5 or 1 240 is one number. Then it takes two signs to be sure of a title."""
        ways = self._as_headings(i, model)
        if not ways or not self._may_head_split_numbers(ways[0], model):
            return None
        is_prose = headings.is_a_sentence(self.head[i], self.head[model]) and not headings.are_alike(self.head[i])
        lacks_a_wanted_column = max(positions) >= len(ways[0])
        if not (is_prose or lacks_a_wanted_column):
            raise Misfit(f"{self._mismatch(i, model)}. If that line is no header, {CHOOSE}")
        return None if is_prose and lacks_a_wanted_column else i

    def _may_head_split_numbers(self, named: Sequence[str], model: int) -> bool:
        surplus = len(self.shapes[model].rstrip(EMPTY)) - len(named)
        return self.delimiter in (",", SPACES) and 0 < surplus <= _within_numbers(self.head[model], self.delimiter)


def _within_numbers(row: str, delimiter: str) -> int:
    """How many of the spaces or commas in a row could be a separator of thousands, or a decimal comma."""
    if delimiter == "," and "." not in row:
        return len(re.findall(r"\d,(?=\d)", row))
    return len(re.findall(r"(?<![\d.])\d{1,3}[ ,](?=\d{3}\b)", row))


def _is_a_header(line: str, cells: Sequence[str], names: Sequence[Name]) -> bool:
    """Whether it names the wanted columns. A row of numbers is never a header, and nor is a title."""
    words = [name for name in names if isinstance(name, str) and not 0 < _as_number(name) <= len(cells)]
    if all(NUMBER.fullmatch(cell) or kind(cell) == EMPTY for cell in cells) and not any(map(str.isalpha, cells)):
        return False
    return bool(words) and all(headings.matches(name, cells) for name in words) and not headings.is_a_title(line, words)


def _positions(names: Sequence[Name], named: Sequence[str], line: int) -> list[int]:
    positions = []
    for name in names:
        found = headings.matches(name, named) if isinstance(name, str) else []
        if len(found) > 1:
            raise Misfit(f"has {name!r} {len(found)} times in line {line}. Give the column by its number")
        positions.append(found[0] if found else int(name) - 1)
    if len({headings.tidy(name) for name in names if isinstance(name, str)}) == len(names) > len(set(positions)):
        raise ValueError(f"has only one column for the names {', '.join(map(str, names))} in line {line}")
    return positions


def are_the_first(positions: Sequence[int]) -> bool:
    """Whether no other column comes before these. Then no cell that is lost elsewhere can shift them."""
    return set(positions) == set(range(len(set(positions))))
