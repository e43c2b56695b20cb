"""What a cell holds, and columns of cells as numbers."""

import itertools
import re
from collections.abc import Mapping, Sequence

import pandas as pd

FIGURES, TEXT, EMPTY = "9", "a", "_"  # the kinds of cells. A row's kinds, such as "a99", are its *shape*.

NUMBER = re.compile(r"\s*[-+\N{MINUS SIGN}]?(\d+([.,]\d+|\.)?|[.,]\d+)([eE][-+\N{MINUS SIGN}]?\d+)?\s*")
BEGINS_AS_A_NUMBER = re.compile(r"\s*[-+\N{MINUS SIGN}<>~$€£(]{0,2}[.,]?\d")  # so does a date, or 12 V
MISSING = re.compile(r"\s*(|[-+]?(nan|inf|infinity)|#?n/?a|<na>|null|none|missing|#\w+(/0)?[!?]|[-–—?.]|--)\s*", re.I)
COMMENT = re.compile(r"\s*(#+(\s|$)|%\s|//)")  # #N/A is a missing value, and #7 may be a label
THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")  # 1,234 may be a thousand and more
GROUPED = re.compile(r"\s*[-+\N{MINUS SIGN}]?[1-9]\d{0,2}([.,'’\s])\d{2,3}(\1\d{2,3})*([.,]\d+)?\s*")
MONTHS = "jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec"
DATE = re.compile(
    rf"\s*(\d{{1,4}}([-/.])\d\d?\2\d\d?|\d{{4}}-\d\d\s*$|\d+:\d\d|(\d\d?[- ])?({MONTHS})\w*\.?[- ]\d)", re.I
)
UNGROUP = "Save the numbers without a separator of thousands"


def kind(cell: str) -> str:
    if BEGINS_AS_A_NUMBER.match(cell) or DATE.match(cell):
        return FIGURES
    return EMPTY if MISSING.fullmatch(cell) else TEXT


def shape(cells: Sequence[str]) -> str:
    return "".join(map(kind, cells))


def is_comment(cells: Sequence[str]) -> bool:
    """In a row of a spreadsheet, the comment may follow empty cells."""
    return bool(COMMENT.match(next((cell for cell in cells if cell.strip()), "")))


def numbers(lines: Sequence[int], columns: Mapping[str, Sequence[str]], decimal: str) -> tuple[pd.DataFrame, str]:
    """Columns of text as numbers, with NaN for an empty cell, and their decimal mark. `decimal` is the usual one."""
    marks = [mark for mark in ".," if any(mark in "".join(cells) for cells in columns.values())]
    values = {name: _column(cells, name, lines) for name, cells in columns.items()}

    def first(mark: str) -> str:
        rows = zip(lines, *columns.values(), strict=True)
        return next(f"{cell!r} in line {line}" for line, *cells in rows for cell in cells if mark in cell)

    if len(marks) > 1:
        raise ValueError(
            f"is ambiguous: it has both a decimal point ({first('.')}) and a comma ({first(',')}). "
            "Save it with one decimal mark, and without a separator of thousands"
        )
    if marks and marks[0] != decimal:
        decimal = marks[0]
        marked = (cell.strip() for cells in columns.values() for cell in cells if decimal in cell)
        if all(map(THOUSANDS.fullmatch, marked)):
            raise ValueError(
                f"is ambiguous: {first(decimal)} may have decimals or thousands. Save it without {decimal!r}"
            )
    return pd.DataFrame(values, pd.Index(lines, name="line"), dtype=float), decimal


def _column(cells: Sequence[str], name: str, lines: Sequence[int]) -> list[float]:
    try:
        return list(map(float, cells))  # most files need no more, and this is five times as fast
    except ValueError:
        return list(map(number, cells, itertools.repeat(name), lines))


def number(cell: str, name: str, line: int) -> float:
    try:
        return float(cell.strip().replace(",", ".").replace("\N{MINUS SIGN}", "-") or "nan")
    except ValueError:
        raise ValueError(f"has {cell.strip()!r:.60} as {name} in line {line}, {_why_not(cell)}") from None


def _why_not(cell: str) -> str:
    if GROUPED.fullmatch(cell) and not re.fullmatch(r"\s*\d\d?\.\d\d?\.\d\d(\d\d)?\s*", cell):
        return f"which has grouped thousands. {UNGROUP}"
    if DATE.match(cell):
        return "which is a date or a time. Add a column with a plain number, such as the days since the first row"
    return "which is no number. Mend that cell, or put '# ' before a line that is no row of the table"
