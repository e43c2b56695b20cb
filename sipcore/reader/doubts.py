"""Lines that can be taken in two ways. The likelier way is taken, with a warning that names the other."""

import re

import pandas as pd

from . import summaries
from .cells import CHOOSE, DATE, FIGURES, SKIP, loose_shape, shape, without_remarks
from .layout import are_the_first
from .rows import NOTES, Body
from .sources import GAPS, SPACES, split

DECIMALS = re.compile(r"[.,]\d")


def check(table: pd.DataFrame, rows: Body) -> list[str]:
    """Refuse a row that proves to be a summary or a note, and return the warnings.

    If the user has named the lines of the rows, only the header is left in doubt.
    """
    if not rows.guess:
        return _about_the_header(rows)
    labels = summaries.new_labels(rows)
    about_a_total = summaries.check(table, rows, labels)
    about_a_row = _about_a_spaced_row if rows.layout.delimiter == SPACES else _about_the_last_row
    about_rows = [doubt for i in labels if (doubt := about_a_row(rows, i))]
    return _about_the_title(rows) + _about_the_header(rows) + _about_notes(rows) + about_rows[-1:] + about_a_total


def _about_the_title(rows: Body) -> list[str]:
    if not (line := rows.layout.doubtful_title):
        return []
    return [f"line {line} is taken for a title. If it is the header, the numbers below it are split. If not, {CHOOSE}"]


def _about_the_header(rows: Body) -> list[str]:
    """A last column that is never filled looks just like a heading that a comma has split."""
    where = rows.layout
    if not (where.header and where.unfilled and where.delimiter == ",") or are_the_first(where.positions):
        return []
    if rows.source[where.header - 1].startswith('"'):
        return []
    return [
        f"the rows end before the column {where.unfilled}. If instead a heading has a comma in it, the wrong columns "
        "are read. Put the headings in quotes"
    ]


def _about_notes(rows: Body) -> list[str]:
    """The first that may be a row with cells missing, and the first that may head a second table."""
    suspects = {
        "a row": [line for line in rows.left_out[NOTES] if _may_be_a_row(rows, line)],
        "a second header": [line for line in rows.like_a_header if line < rows.lines[-1]],
    }
    return [
        f"line {lines[0]} is left out as text, but may be {what}. If it is a note, put '# ' before it"
        for what, lines in suspects.items()
        if lines
    ]


def _may_be_a_row(rows: Body, line: int) -> bool:
    """Whether it has two numbers side by side, or begins as a row does, with a label and a number that is no date."""
    text = rows.source[line - 1]
    kinds = shape(split(DATE.sub("date", text), rows.layout.delimiter))
    return FIGURES * 2 in loose_shape(text) or (FIGURES in kinds[1:] and rows.layout.shape.startswith(kinds))


def _about_the_last_row(rows: Body, i: int) -> str | None:
    """With a new label, it may be a total that is a little off."""
    found = _misplaced_words(rows, i) if i == len(rows.lines) - 1 else []
    return f"a row has {_located(found[0], rows, i)}. If it is a total or a note, {SKIP}" if found else None


def _about_a_spaced_row(rows: Body, i: int) -> str | None:
    """Between spaces, any row with a new label may be a note, as Page 1 of 2 is."""
    line = rows.lines[i]
    text, model = rows.source[line - 1], rows.source[rows.layout.model - 1]
    cells = split(text, SPACES)
    if len(cells) > len(rows.layout.shape):
        return None  # a label of two words, which `Body` has judged
    words = _misplaced_words(rows, i)
    is_unaligned = len(split(text, GAPS)) == 1 < len(split(model, GAPS))
    if not words:
        return f"line {line} is read as a row, but is not aligned. If it is a note, {SKIP}" if is_unaligned else None
    is_a_sentence = len(words) > 1 and words[0] == cells[0] and not _has_the_decimals(rows, i)
    if is_unaligned or is_a_sentence:
        raise ValueError(f"has {_located(words[0], rows, i)}. If it is no row, {SKIP}")
    return f"a row has {_located(words[0], rows, i)}. If it is a total or a note, {SKIP}"


def _misplaced_words(rows: Body, i: int) -> list[str]:
    cells = split(rows.source[rows.lines[i] - 1], rows.layout.delimiter)
    return rows.layout.misplaced_words(cells[: len(without_remarks(rows.layout.shape))])


def _located(word: str, rows: Body, i: int) -> str:
    return f"{word!r} in line {rows.lines[i]}, where line {rows.layout.model} has no text"


def _has_the_decimals(rows: Body, i: int) -> bool:
    """Whether its wanted cells have decimals, and just where the model's have."""
    where = rows.layout
    model = split(rows.source[where.model - 1], where.delimiter)
    own = [bool(DECIMALS.search(cell)) for cell in rows.cells[i]]
    return any(own) and own == [bool(DECIMALS.search(model[j])) for j in where.positions]
