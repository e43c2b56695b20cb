"""Each line below the header: a row of the table, a line to leave out, or one that does not fit and is refused.

A line that holds the table's numbers is never left out as text, whatever separates them.
"""

import itertools
import re
from collections.abc import Sequence

from . import headings, spacing
from .cells import (
    DATE,
    EMPTY,
    FIGURES,
    NUMBER,
    SKIP,
    TEXT,
    UNGROUP,
    is_comment,
    is_number,
    kind,
    loose_shape,
    no_number,
    shape,
    without_remarks,
)
from .layout import Layout, are_the_first
from .sources import GAPS, SPACES, records, split

RULE = re.compile(r"[-=+_:|*~\s]*[-=_]{3}[-=+_:|*~\s]*")
REMARK = re.compile(r"(.*?)(^|\s)(#|//)(\s|$)")  # at the end of a row
LEFT_OUT = ABOVE, UNITS, BLANK, RULED, COMMENTS, NOTES, REPEATS, INCOMPLETE, BELOW = (
    "line(s) above the table", "row(s) of units", "empty line(s)", "ruled line(s)", "comment(s)", "line(s) of text",
    "repeated header(s)", "incomplete row(s)", "line(s) below the table",
)  # fmt: skip


class Body:
    """The wanted `cells` of each row, with the numbers of their `lines`, and the lines that are `left_out`, by kind.

    If the user has named the `last` line, only empty lines and comments are left out. An incomplete row stays, with
    empty cells.
    """

    def __init__(self, source: Sequence[str], layout: Layout, dropna: bool, last: int | None) -> None:
        self.source = source[:last]
        self.layout = layout
        self.dropna = dropna
        self.guess = last is None
        self.lines: list[int] = []
        self.cells: list[tuple[str, ...]] = []
        self.left_out: dict[str, list[int]] = {reason: [] for reason in LEFT_OUT}
        self.left_out[ABOVE] = [line for line in range(1, layout.after + 1) if line != layout.header]
        self.left_out[BELOW] = list(range(len(self.source) + 1, len(source) + 1))
        self.like_a_header: list[int] = []  # of the lines of text
        self._names = layout.labels
        self._width = len(layout.headings) or len(layout.shape)
        self._spaced = layout.delimiter in (SPACES, GAPS)
        self._header = source[layout.header - 1] if layout.header else None
        self._headers = [self._spelt(layout.headings)]  # and the other lines of text above the rows, such as units
        self._second_headers: list[int] = []  # lines of text that are one, if a row follows them
        if max(layout.positions) >= len(layout.shape):
            raise ValueError(f"has no column {max(layout.positions) + 1}: its rows have {len(layout.shape)} cells")
        self._read()

    def _read(self) -> None:
        before = self.layout.after
        for line, cells in records(self.source, self.layout.delimiter, before):
            if line > before + 1:
                self._refuse_swallowed(before + 1, line)
            before = line
            if wanted := self._of_a_plain_row(line, cells):
                self._keep(line, wanted)
            elif reason := self._is_no_row(line, cells):
                self.left_out[reason].append(line)
            else:
                self._keep(line, self._wanted(line, cells))

    def _of_a_plain_row(self, line: int, cells: list[str]) -> list[str] | None:
        """Nearly every line is one, and there may be millions. Only the others are looked at closely."""
        if len(cells) != len(self.layout.shape) or any(cells[self._width :]) or self.source[line - 1] == self._header:
            return None
        wanted = [cells[i] for i in self.layout.positions]
        may_be_a_comment = cells[0].lstrip().startswith(("#", "%", "/"))
        return wanted if all(map(NUMBER.fullmatch, wanted)) and not may_be_a_comment else None

    def _keep(self, line: int, wanted: list[str]) -> None:
        if self._second_headers:
            found = f"has a second header in line {self._second_headers[0]}, with other names or units"
            raise ValueError(f"{found}. If it is a note, {SKIP}")
        self.lines.append(line)
        self.cells.append(tuple(wanted))

    def _refuse_swallowed(self, first: int, last: int) -> None:
        """A cell in quotes may hold line breaks, but not rows of the table."""
        for line in self.source[first:last]:
            if shape(split(line, self.layout.delimiter)) == self.layout.shape:
                raise ValueError(f"has a quotation mark in line {first} that is not closed in time")

    def _is_no_row(self, line: int, cells: list[str]) -> str | None:
        """The kind of a line that is left out."""
        text = self.source[line - 1]
        if not "".join(cells).strip():
            return BLANK
        if self.guess and RULE.fullmatch(" ".join(cells)):
            return RULED
        if self._is_a_comment(cells):
            reason = COMMENTS
        elif self.guess and self._is_text(text, cells) and not self._holds_numbers(text):
            is_units = self.layout.header == line - 1 and len(cells) >= len(self.layout.shape)
            reason = UNITS if is_units else NOTES
        else:
            reason = None
        return self._as_a_header(line, reason) if self.guess else reason

    def _as_a_header(self, line: int, reason: str | None) -> str | None:
        """Text above the first row belongs to the header. Later it may repeat that, as where files were joined."""
        ways = headings.splittings(self.source[line - 1], self.layout.delimiter)
        cells = next((cells for cells in ways if len(cells) == self._width), [] if self._spaced else ways[0])
        above = self._spelt(cells)
        if not self.lines:
            self._headers += [above] if reason and all(above) else []
        elif any(above) and above in self._headers:
            return REPEATS
        elif all(headings.matches(headings.without_unit(name), cells) for name in self._names):
            self._second_headers.append(line)  # with other units
        elif self._has_text_above_each_column(line, cells, reason):
            (self.like_a_header if self._is_likelier_a_note(line, cells) else self._second_headers).append(line)
        return reason

    def _has_text_above_each_column(self, line: int, cells: list[str], reason: str | None) -> bool:
        follows_a_repeat = self.left_out[REPEATS][-1:] == [line - 1]  # so even a comment may give the units
        is_text = reason == NOTES or (reason is not None and follows_a_repeat and FIGURES not in shape(cells))
        return is_text and all(self._spelt(cells)) and len(list(filter(None, cells))) > 1

    def _is_likelier_a_note(self, line: int, cells: list[str]) -> bool:
        """As is the sentence: At 20 C, 50 % RH"""
        text, model = self.source[line - 1], self.source[self.layout.model - 1]
        is_prose = headings.is_a_sentence(text, model) and not headings.begin_alike(text)
        return is_prose and FIGURES in shape(cells) and (self._spaced or not self._header)

    def _spelt(self, cells: Sequence[str]) -> list[str]:
        return [headings.spelling("".join(cells[i : i + 1])) for i in self.layout.positions]

    def _is_a_comment(self, cells: list[str]) -> bool:
        """A row whose label is empty and whose next cell is "# 3" is none. Where no row has a label, #note is one."""
        if is_comment(cells):
            return bool(cells[0].strip()) or not self._is_regular(cells)
        return bool(re.match(r"\s*[#%][^\W\d]", cells[0])) and self._is_text_for_a_number(cells[0])

    def _is_text_for_a_number(self, first: str) -> bool:
        return kind(first) == TEXT and self.layout.shape[0] == FIGURES

    def _is_regular(self, cells: list[str]) -> bool:
        return len(cells) == self._width and all(is_number(cells[i]) for i in self.layout.positions)

    def _is_text(self, line: str, cells: list[str]) -> bool:
        """Words where the rows have numbers, with no number or with few, as in Measured on rig 3."""
        filled = [cell.strip() for cell in cells if cell.strip()]
        misplaced = len(self.layout.misplaced_words(cells))
        if count := sum(map(is_number, cells)):
            return self._is_text_for_a_number(cells[0]) and misplaced > count
        if len(filled) == 1 < self._width and kind(filled[0]) != EMPTY:
            return True
        is_short = len(cells) <= max(self.layout.positions)
        if is_short and len(filled) > 1 and _is_prose(line, filled):
            return True
        return misplaced > 0 or (not self.lines and set(filled) == {"-"})  # the units of numbers that have none

    def _holds_numbers(self, line: str) -> bool:
        """However it is split: only numbers, two side by side or with a unit between, or the shape of a row."""
        kinds = loose_shape(line)
        if TEXT not in kinds:
            return FIGURES in kinds
        if kinds[0] == TEXT and self.layout.shape[0] == FIGURES:  # no row begins so, but it may have all the rest
            return FIGURES * max(2, self.layout.shape.count(FIGURES) - 1) in kinds
        as_a_row = kinds.startswith(FIGURES + TEXT + FIGURES) or kinds == self.layout.shape
        return FIGURES * 2 in kinds or (as_a_row and kinds.count(FIGURES) > 1)

    def _wanted(self, line: int, cells: list[str]) -> list[str]:
        """The wanted cells of a row that is not plain."""
        self._refuse_a_doubtful_comment(line, cells[0])
        if not self._is_regular(cells):
            cells = self._split_another_way(line, _without_a_remark(cells))
            self._refuse_another_delimiter(line, cells)
            cells = self._fitted(line, cells)
        wanted = ["".join(cells[i : i + 1]) for i in self.layout.positions]
        if self.dropna and EMPTY in shape(wanted):
            self.left_out[INCOMPLETE].append(line)
            return [cell if is_number(cell) else "" for cell in wanted]
        for name, cell in zip(self._names, wanted, strict=True):
            _refuse_all_but_a_number(cell, name, line)
        return wanted

    def _refuse_a_doubtful_comment(self, line: int, first: str) -> None:
        if first.lstrip().startswith("#") and self._is_text_for_a_number(first) and self.guess:
            raise ValueError(f"has {first!r} in line {line}, a label or a comment. Put a space after # for a comment")

    def _split_another_way(self, line: int, cells: list[str]) -> list[str]:
        """Between spaces, the label of one row may have several words, or two of its numbers may nearly touch."""
        if self.layout.delimiter == SPACES or (self._spaced and spacing.hides_numbers(cells)):
            other = split(self.source[line - 1], GAPS if self.layout.delimiter == SPACES else SPACES)
            if len(cells) != self._width == len(other) and shape(other) == self.layout.shape:
                return other
        return cells

    def _refuse_another_delimiter(self, line: int, cells: list[str]) -> None:
        """A row that lacks numbers, while one of its cells holds several."""
        if sum(map(is_number, cells)) >= len(set(self.layout.positions)) and len(cells) > 1:
            return
        for cell in cells if len(cells) == 1 else itertools.filterfalse(is_number, cells):
            if self._holds_numbers(cell) and loose_shape(cell).count(FIGURES) > 1:
                found = f"has numbers in line {line} that are not separated as in line {self.layout.model}"
                raise ValueError(f"{found}. If it is no row, {SKIP}")

    def _fitted(self, line: int, cells: list[str]) -> list[str]:
        """The cells of a row, if none can have slipped into the wrong column. Else with dropna, none."""
        only_text_differs = without_remarks(shape(cells)) == without_remarks(self.layout.shape)
        if len(cells) > self._width:
            named = len(shape(self.layout.headings).rstrip(EMPTY)) or self._width
            in_use = max(named, len(self.layout.shape.rstrip(EMPTY)))
            if "".join(cells[in_use:]).strip() and not (self._spaced and only_text_differs):
                cause = "as an unquoted delimiter causes"
                raise ValueError(f"has more cells in line {line} than its header, {cause}. {UNGROUP}")
        cannot_slip = not self._spaced and are_the_first(self.layout.positions)
        if len(cells) >= self._width or only_text_differs or cannot_slip:
            return cells
        if self.dropna:
            return []
        raise ValueError(
            f"has {len(cells)} cell(s) in line {line} instead of {self._width}, and it is not known which is blank. "
            "Fill it in, or write NaN there. With dropna, incomplete rows are left out"
        )


def _is_prose(line: str, parts: list[str]) -> bool:
    """Each part is a date, or has more words than a label has. Only after a comma and a space may a number begin it."""
    are_phrases = all(DATE.match(part) or len(part.split()) > 2 for part in parts)
    return are_phrases and (", " in line or all(DATE.match(part) or kind(part) == TEXT for part in parts))


def _refuse_all_but_a_number(cell: str, name: str, line: int) -> None:
    if kind(cell) == EMPTY:
        found = f"has {cell.strip()!r} as" if cell.strip() else "has no finite value for"
        raise ValueError(f"{found} {name} in line {line}. With dropna, incomplete rows are left out")
    if not is_number(cell):
        raise no_number(cell, name, line)


def _without_a_remark(cells: list[str]) -> list[str]:
    for i, cell in enumerate(cells):
        if remark := REMARK.match(cell):
            return [*cells[:i], remark[1]] if remark[1] else cells[:i]
    return cells
