"""What a cell holds, and columns of cells as numbers."""

import calendar
import contextlib
import re
from collections.abc import Mapping, Sequence

import pandas as pd

FIGURES, TEXT, EMPTY = "9", "a", "_"  # the kinds of cells. A row's kinds, such as "a99", are its *shape*.

SIGN = r"[-+\N{MINUS SIGN}]?"
NUMBER = re.compile(rf"\s*{SIGN}(\d+([.,]\d+|\.)?|[.,]\d+)([eE]{SIGN}\d+)?\s*")
GROUPED = re.compile(rf"\s*{SIGN}[1-9]\d?\d?([.,'’_\s])(\d\d\d\1)*\d\d\d((?!\1)[.,]\d+)?\s*")  # as in 1,240.5
BEGINS_AS_A_NUMBER = re.compile(r"\s*([-+\N{MINUS SIGN}<>~$€£(]{0,2}[.,]?\d|=[-+(\w])")  # so do 12 V and =A4+1
MISSING = re.compile(r"\s*(|[-+]?(nan|inf|infinity)|#?n/?a|<na>|null|none|missing|#\w+(/0)?[!?]|[-–—?.]|--)\s*", re.I)
COMMENT = re.compile(r"\s*(#+(\s|$)|%\s|//)")  # #N/A is a missing value, and #7 may be a label
MONTH = f"({'|'.join([*calendar.month_name[1:], *calendar.month_abbr[1:]])})\\.?"
IN_FIGURES = r"\d{1,4}([-/.])\d\d?\2\d+|\d{4}-\d\d\b|\d+:\d\d"
DATE = re.compile(rf"\b({IN_FIGURES}|\d\d?[- ]{MONTH}[- ]\d+|{MONTH} \d\d?,? \d{{4}}\b)", re.I)  # or a time
IN_A_SENTENCE = re.compile(r"(?<=[a-z] )[\d.]+(, [\d.]+)+,? [a-z]+ [\d.]+")  # as in: at 20, 25 and 30 degrees

CHOOSE = "give the rows as lines=(first, last)"
SKIP = f"put '# ' before it, or {CHOOSE}"
UNGROUP = "Save the numbers with one decimal mark, and without a separator of thousands"


def kind(cell: str) -> str:
    if BEGINS_AS_A_NUMBER.match(cell) or DATE.match(cell):
        return FIGURES
    return EMPTY if MISSING.fullmatch(cell) else TEXT


def shape(cells: Sequence[str]) -> str:
    return "".join(map(kind, cells))


def without_remarks(kinds: str) -> str:
    """A shape up to its last number."""
    return kinds.rstrip(TEXT + EMPTY)


def loose_shape(line: str) -> str:
    """The shape of a line, split at every delimiter at once. A date, a list in a sentence and (2024) are text."""
    pieces: list[str] = []
    for word in re.findall(r'[^\s;|"]+', DATE.sub("date", IN_A_SENTENCE.sub("some", line)).replace("(", "a")):
        pieces += [word] if NUMBER.fullmatch(word) else filter(None, word.split(","))
    return shape(pieces)


def is_number(cell: str) -> bool:
    return bool(NUMBER.fullmatch(cell) or GROUPED.fullmatch(cell))


def is_comment(cells: Sequence[str]) -> bool:
    """In a row of a spreadsheet, the comment may follow empty cells."""
    return bool(COMMENT.match(next((cell for cell in cells if cell.strip()), "")))


def no_number(cell: str, name: str, line: int) -> ValueError:
    cell = cell.strip()
    if cell.startswith("="):
        why = "a formula that was never calculated. Open the file in a spreadsheet, and save it again"
    elif DATE.match(cell):
        why = "a date or a time. Add a column with a plain number, such as the days since the first row"
    else:
        why = f"no number. Mend that cell. If the line is no row, {SKIP}"
    return ValueError(f"has {cell!r:.60} as {name} in line {line}, which is {why}")


def numbers(lines: Sequence[int], columns: Mapping[str, Sequence[str]], usual: str) -> tuple[pd.DataFrame, str]:
    """Columns of text as numbers, with NaN for an empty cell, and their decimal mark.

    That is the `usual` one unless the other occurs. Then it is the only one with which every cell is a number.
    """
    other = _other(usual)
    readings = {}
    for decimal in [usual, other] if any(other in "".join(cells) for cells in columns.values()) else [usual]:
        with contextlib.suppress(ValueError):
            readings[decimal] = {name: _column(cells, decimal) for name, cells in columns.items()}
    if not readings:
        raise _unreadable(lines, columns)
    decimal, values = readings.popitem()
    if readings or any(map(_may_mix_decimal_marks, columns.values())):
        doubtful = _first_with(other if readings else _other(decimal), lines, columns)
        raise ValueError(f"is ambiguous: {doubtful} may have decimals or thousands. {UNGROUP}")
    return pd.DataFrame(values, pd.Index(lines, name="line"), dtype=float), decimal


def _unreadable(lines: Sequence[int], columns: Mapping[str, Sequence[str]]) -> ValueError:
    """Either a cell is no number with any decimal mark, or each mark is needed somewhere."""
    for name, cells in columns.items():
        for cell, line in zip(cells, lines, strict=True):
            if cell.strip() and not is_number(cell):
                return no_number(cell, name, line)
    point, comma = (_first_with(mark, lines, columns) for mark in ".,")
    return ValueError(f"is ambiguous: it has a decimal point ({point}) and a comma ({comma}). {UNGROUP}")


def _first_with(mark: str, lines: Sequence[int], columns: Mapping[str, Sequence[str]]) -> str:
    rows = zip(lines, *columns.values(), strict=True)
    return next(f"{cell.strip()!r} in line {line}" for line, *cells in rows for cell in cells if mark in cell)


def _other(mark: str) -> str:
    return "," if mark == "." else "."


def _may_mix_decimal_marks(cells: Sequence[str]) -> bool:
    """Beside 0.125, the cell 2,250 may be a slip. Beside 1,240.5 it is not."""
    text = "".join(cells)
    return "." in text and "," in text and all(map(NUMBER.fullmatch, filter(str.strip, cells)))


def _column(cells: Sequence[str], decimal: str) -> list[float]:
    if _other(decimal) not in "".join(cells):
        with contextlib.suppress(ValueError):  # most files need no more, and this is five times as fast
            return [float(cell.replace(decimal, ".")) for cell in cells]
    return [number(cell, decimal) for cell in cells]


def number(cell: str, decimal: str) -> float:
    text = cell.strip().replace("\N{MINUS SIGN}", "-")
    if (grouped := GROUPED.fullmatch(text)) and grouped[1] != decimal:
        text = text.replace(grouped[1], "")
    if _other(decimal) in text:
        raise ValueError(f"{cell!r} has another decimal mark")
    return float(text.replace(decimal, ".") or "nan")
