"""Each line below the header: a row of the table, a line to leave out, or one that does not fit and is refused."""

import collections
import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from ...numerics import Array
from . import headings, spacing
from .cells import EMPTY, FIGURES, NUMBER, TEXT, UNGROUP, is_comment, kind, number, shape
from .layout import Layout, are_the_first
from .sources import CELLS, GAPS, SPACES, records, split

TOTALS = "(grand |sub-?)?totals?|sums?|Σ|summe|gesamt|suma|somme"
MEANS = "means?|averages?|avg|median|overall|std(ev)?|mittelwert|promedio|moyenne"
SUMMARY = re.compile(rf"\s*(({TOTALS})\b.*|({MEANS})\b(\s*[:(.].*|\s+(of|value|dev).*|\s*))$", re.I)
EXTREME = re.compile(r"\s*(min|max)(imum)?\b", re.I)
RULE = re.compile(r"[-=+_:|*~\s]*[-=_]{3}[-=+_:|*~\s]*")
REMARK = re.compile(r"(.*?)(^|\s)(#|//)(\s|$)")  # at the end of a row
ROUNDED = 1e-9  # by so much, a spreadsheet's sum may differ from ours
SEQUENCE = 3  # rows that it takes to tell a sum from the next term of an even sequence
NO_ROW = "Delete that line, or put '# ' before it"


class Rows:
    """The wanted `cells` of each row, with the numbers of their `lines`, and the other lines by their kind."""

    def __init__(self, lines: Sequence[Any], layout: Layout, names: Sequence[str], dropna: bool) -> None:
        self.source = lines
        self.layout = layout
        self.names = names
        self.dropna = dropna
        self.lines: list[int] = []
        self.cells: list[tuple[str, ...]] = []
        self.left_out: dict[str, list[int]] = collections.defaultdict(list)
        self._width = len(layout.headings) or len(layout.shape)
        self._last: list[str] = []  # all the cells of the last row
        self._notes: dict[int, int] = {}  # the lines of text since that row, and how many cells each fills
        self._above_the_rows: list[list[str]] = [[cell.strip() for cell in layout.headings]]
        self._read()

    def _read(self) -> None:
        positions = self.layout.positions
        usual_width = len(self.layout.shape)
        is_number = NUMBER.fullmatch
        if max(positions) >= max(usual_width, self._width):
            raise ValueError(f"has no column {max(positions) + 1}: its rows have {usual_width} cells")
        quick = usual_width == self._width and max(positions) < usual_width
        labelled = self.layout.shape[0] != FIGURES
        before = self.layout.after
        for line, cells in records(self.source, self.layout.delimiter, self.layout.after):
            # Nearly every line is a plain row, and there may be millions. Only the others are looked at closely.
            plain = quick and len(cells) == usual_width and line == before + 1 and not self._notes
            wanted = [cells[i] for i in positions] if plain else []
            if plain and all(map(is_number, wanted)) and not _needs_a_look(cells[0], labelled):
                self.lines.append(line)
                self.cells.append(tuple(wanted))
                self._last = cells
            else:
                self._refuse_swallowed(before + 1, line)
                self._examine(line, cells)
            before = line

    def _refuse_swallowed(self, first: int, last: int) -> None:
        """A cell in quotes may hold line breaks, but not rows of the table."""
        for line in self.source[first:last]:
            if shape(split(line, self.layout.delimiter)) == self.layout.shape:
                raise ValueError(f"has a quotation mark in line {first} that is not closed in time")

    def _examine(self, line: int, cells: list[str]) -> None:
        if reason := self._is_no_row(line, cells):
            self.left_out[reason].append(line)
            return
        cells = self._fitted(line, _without_a_remark(cells) if self._is_irregular(cells) else cells)
        if cells:
            self._refuse_a_doubtful_label(line, cells[0])
        wanted = [cells[i] if i < len(cells) else "" for i in self.layout.positions]
        if self.dropna and any(kind(cell) == EMPTY for cell in wanted):
            self.left_out["incomplete"].append(line)
            return
        self._refuse_a_blank(line, wanted)
        for name, cell in zip(self.names, wanted, strict=True):
            number(cell, name, line)
        self._refuse_a_second_table(cells)
        self.lines.append(line)
        self.cells.append(tuple(wanted))
        self._last = cells

    def _refuse_a_doubtful_label(self, line: int, first: str) -> None:
        if SUMMARY.match(first):
            raise ValueError(f"has {first.strip()!r} in line {line}, which looks like a row of totals. {NO_ROW}")
        if first.lstrip().startswith("#") and self._is_text_for_a_number(first):
            raise ValueError(f"has {first!r} in line {line}, a label or a comment. Put a space after # for a comment")

    def _refuse_a_blank(self, line: int, wanted: list[str]) -> None:
        for name, cell in zip(self.names, wanted, strict=True):
            if kind(cell) == EMPTY:
                found = f"has {cell.strip()!r} as" if cell.strip() else "has no finite value for"
                raise ValueError(f"{found} {name} in line {line}. With dropna, incomplete rows are left out")

    def _is_text_for_a_number(self, first: str) -> bool:
        """Whether a line begins with text, where the rows begin with a number."""
        return kind(first) == TEXT and self.layout.shape[0] == FIGURES

    def _is_irregular(self, cells: list[str]) -> bool:
        return len(cells) != self._width or not all(NUMBER.fullmatch(cells[i]) for i in self.layout.positions)

    def _is_no_row(self, line: int, cells: list[str]) -> str | None:
        """The kind of a line that is left out."""
        stripped = [cell.strip() for cell in cells]
        if not any(stripped):
            return "empty"
        if RULE.fullmatch(" ".join(stripped)):
            return "rule"
        if self._repeats_the_header(line, cells):
            return "repeated header"
        if is_comment(cells) and self._begins_with_text(cells):
            return "comment"
        if re.match(r"[#%][^\W\d]", stripped[0]) and self._is_text_for_a_number(cells[0]):
            return "comment"  # it needs no space, since it cannot be a label
        if not self._is_a_note(cells):
            return None
        if self.lines:
            self._notes[line] = sum(map(bool, stripped))
            return "note"
        self._above_the_rows.append(stripped)
        return "units" if self.layout.header == line - 1 and len(cells) >= len(self.layout.shape) else "note"

    def _begins_with_text(self, cells: list[str]) -> bool:
        """A row whose label is empty and whose next cell is "# 3" is no comment."""
        return bool(cells[0].strip()) or self._is_irregular(cells)

    def _repeats_the_header(self, line: int, cells: list[str]) -> bool:
        """As where files were joined. The same names in another order are refused."""
        if self.lines and [cell.strip() for cell in cells] in self._above_the_rows:
            return True
        header = self.layout.header
        if not header or not self.lines:
            return False
        if self.source[line - 1] == self.source[header - 1]:
            return True
        if self.layout.spaced:
            cells = headings.words(headings.LEADING_MARKS.sub("", self.source[line - 1]))
        found = [headings.matches(headings.without_unit(name), cells) for name in self.names]
        if all(found) and len(cells) == self._width and not headings.is_prose(cells, self.names):
            if found != [[position] for position in self.layout.positions]:
                raise ValueError(f"has a second header in line {line}, with other columns. Give each table a file")
            return True
        return False

    def _is_a_note(self, cells: list[str]) -> bool:
        """Text where the rows have numbers, with no number, or with few, as in Measured on rig 3."""
        kinds = shape(cells)
        usual = self.layout.shape.ljust(len(kinds), FIGURES)
        misplaced = sum(own == TEXT and other != TEXT for own, other in zip(kinds, usual, strict=False))
        count = sum(bool(NUMBER.fullmatch(cell)) for cell in cells)
        filled = [cell.strip() for cell in cells if cell.strip()]
        if count == 0 and len(filled) == 1 < self._width and kind(filled[0]) != EMPTY:
            return True
        if count == 0 and not self.lines and set(filled) == {"-"}:  # the units of numbers that have none
            return True
        if count == 0:
            return misplaced > 0
        return kinds[0] == TEXT != usual[0] and misplaced > max(count, 1)

    def _fitted(self, line: int, cells: list[str]) -> list[str]:
        """The cells of a row of another length, if none can have slipped into the wrong column. With dropna, none."""
        if len(cells) == self._width or self.layout.delimiter == CELLS:
            return cells
        if other := self._split_another_way(line, cells):
            return other
        if len(cells) > self._width:
            return self._long_row(line, cells)
        return self._short_row(line, cells)

    def _split_another_way(self, line: int, cells: list[str]) -> list[str] | None:
        """In this one row, a label may have several words, or two numbers may nearly touch."""
        if self.layout.delimiter == SPACES:
            other = split(self.source[line - 1], GAPS)
        elif self.layout.delimiter == GAPS and spacing.hides_numbers(cells):
            other = split(self.source[line - 1], SPACES)
        else:
            return None
        return other if len(other) == self._width and shape(other) == self.layout.shape else None

    def _only_text_differs(self, cells: list[str]) -> bool:
        return _up_to_the_last_figure(shape(cells)) == _up_to_the_last_figure(self.layout.shape)

    def _long_row(self, line: int, cells: list[str]) -> list[str]:
        surplus = "".join(cells[self._width :]).strip()
        if not surplus or (self.layout.spaced and self._only_text_differs(cells)):
            return cells
        raise ValueError(f"has more cells in line {line} than its header, as an unquoted delimiter causes. {UNGROUP}")

    def _short_row(self, line: int, cells: list[str]) -> list[str]:
        cannot_slip = not self.layout.spaced and are_the_first(self.layout.positions)
        if cannot_slip or self._only_text_differs(cells):
            return cells
        if self.dropna:
            return []
        raise ValueError(
            f"has {len(cells)} cell(s) in line {line} instead of {self._width}, and it is not known which is blank. "
            "Fill it in, or write NaN there. With dropna, incomplete rows are left out"
        )

    def _refuse_a_second_table(self, cells: list[str]) -> None:
        """Between rows, a line of text with a cell for each column may be the header of other columns."""
        notes = self._notes
        self._notes = {}
        filled = len(cells) - shape(cells).count(EMPTY)
        headers = [line for line, count in notes.items() if max(filled, 2) <= count <= len(cells)]
        if headers:
            raise ValueError(
                f"has text in each column in line {headers[0]}, which may begin a second table. "
                "Give each table a file, or put '# ' before a note"
            )

    def refuse_totals(self, table: pd.DataFrame) -> None:
        """A last row that sums up the others: by its label, or by its values."""
        if len(table) < 2:
            return
        labels = [cell for cell in self._last if kind(cell) == TEXT]
        by_its_label = any(map(SUMMARY.match, labels)) or self._is_text_for_a_number(self._last[0])
        if by_its_label or self._sums_up(table, labels):
            raise ValueError(f"has a last row, line {self.lines[-1]}, that looks like a row of totals. {NO_ROW}")

    def _sums_up(self, table: pd.DataFrame, labels: list[str]) -> bool:
        """Whether the last row is the sum of the others, their mean if it stands apart, or a labelled extreme."""
        last = table.iloc[-1].to_numpy()
        others = table.iloc[:-1].to_numpy()
        if len(others) == 1 or not last.any():
            return False

        def equals(summary: Any) -> bool:
            return bool(np.allclose(last, summary, rtol=ROUNDED, atol=0))

        if any(map(EXTREME.match, labels)) and (equals(others.min(axis=0)) or equals(others.max(axis=0))):
            return True
        relabelled = kind(self._last[0]) != self.layout.shape[0]
        after_a_gap = self.lines[-1] > self.lines[-2] + 1
        if relabelled or after_a_gap:
            return equals(others.sum(axis=0)) or equals(others.mean(axis=0))
        return equals(others.sum(axis=0)) and not _may_go_on_evenly(others, last)


def _may_go_on_evenly(others: Array, last: Array) -> bool:
    """In an even sequence, as in 1, 2, 3 or 0, 1, 2, 3, the last is the sum by accident."""
    return len(others) < SEQUENCE or bool(np.isclose(last - others[-1], others[-1] - others[-2]).any())


def _needs_a_look(first_cell: str, labelled: bool) -> bool:
    if labelled:
        return first_cell.lstrip().startswith(("#", "%", "//")) or bool(SUMMARY.match(first_cell))
    return not first_cell[-1:].isdigit() or first_cell[0] in "#%/"


def _without_a_remark(cells: list[str]) -> list[str]:
    for i, cell in enumerate(cells):
        if remark := REMARK.match(cell):
            return [*cells[:i], remark[1]] if remark[1] else cells[:i]
    return cells


def _up_to_the_last_figure(kinds: str) -> str:
    return kinds.rstrip(TEXT + EMPTY)
