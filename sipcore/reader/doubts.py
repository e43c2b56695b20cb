"""Lines that can be taken in two ways. The likelier way is taken, with a warning that names the other."""

import pandas as pd

from . import summaries
from .cells import CHOOSE, DECIMALS, FIGURES, SKIP, loose_shape, without_remarks
from .headings import is_a_sentence
from .layout import are_the_first, may_head_split_numbers
from .rows import NOTES, Body
from .sources import GAPS, SPACES, split


def check(table: pd.DataFrame, rows: Body) -> list[str]:
    """The warnings. If the user has named the lines of the rows, only the header is left in doubt."""
    if not rows.guess:
        return _about_the_header(rows)
    labels = summaries.new_labels(rows)
    about_a_total = summaries.check(table, rows, labels)
    about_rows = [doubt for i in labels if (doubt := _about_a_row(rows, i))]
    return _about_the_title(rows) + _about_the_header(rows) + _about_notes(rows) + about_rows[-1:] + about_a_total


def _about_the_title(rows: Body) -> list[str]:
    """A sentence with a comma looks just like a header above numbers that decimal commas have split."""
    where = rows.layout
    if where.header or not where.after or where.delimiter != ",":
        return []
    title, model = rows.source[where.after - 1], rows.source[where.model - 1]
    if not (is_a_sentence(title, model) and may_head_split_numbers(split(title, ","), model, ",", where.positions)):
        return []
    return [
        f"line {where.after} is taken for a title. If it is the header, commas have split the numbers below it. "
        f"If not, {CHOOSE}"
    ]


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
        "a row": [line for line in rows.left_out[NOTES] if FIGURES * 2 in loose_shape(rows.source[line - 1])],
        "a second header": [line for line in rows.like_a_header if line < rows.lines[-1]],
    }
    return [
        f"line {lines[0]} is left out as text, but may be {what}. If it is a note, put '# ' before it"
        for what, lines in suspects.items()
        if lines
    ]


def _about_a_row(rows: Body, i: int) -> str | None:
    """One with a new label may be a total that is a little off. Between spaces it may be a note, as in Page 1 of 2."""
    where, line = rows.layout, rows.lines[i]
    text, model = rows.source[line - 1], rows.source[where.model - 1]
    cells = split(text, where.delimiter)
    is_spaced = where.delimiter == SPACES
    if len(cells) > len(where.shape) if is_spaced else line != rows.lines[-1]:
        return None  # a label of two words, which `Body` has judged, or a row that closes nothing
    words = where.misplaced_words(cells[: len(without_remarks(where.shape))])
    is_unaligned = is_spaced and len(split(text, GAPS)) == 1 < len(split(model, GAPS))
    if not words:
        return f"line {line} is read as a row, but is not aligned. If it is a note, {SKIP}" if is_unaligned else None
    found = f"{words[0]!r} in line {line}, where line {where.model} has no text"
    is_a_note = is_spaced and len(words) > 1 and words[0] == cells[0] and not _has_the_decimals(rows, i)
    if is_unaligned or is_a_note:
        raise ValueError(f"has {found}. If it is no row, {SKIP}")
    return f"a row has {found}. If it is a total or a note, {SKIP}"


def _has_the_decimals(rows: Body, i: int) -> bool:
    """Whether its wanted cells have decimals, and just where the model's have."""
    where = rows.layout
    model = split(rows.source[where.model - 1], where.delimiter)
    own = [bool(DECIMALS.search(cell)) for cell in rows.cells[i]]
    return any(own) and own == [bool(DECIMALS.search(model[j])) for j in where.positions]
