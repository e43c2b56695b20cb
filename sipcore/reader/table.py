"""Read some columns of a file as numbers. Given

    Rig 3, second run
    Temp (C)   Volts (V)   Amps (A)
    10         1.5         7
    20         2.5         8

the reader finds a block of three columns, then the line above it with three headings, and reads Volts from the second.
It follows three rules:

1. A line that holds the table's numbers is a row, or a refusal that names it (`rows.py`).
2. A word alone refuses nothing. A summary is a labelled row that arithmetic confirms (`summaries.py`).
3. The user has the last word, through `lines` and `sheet`.

Where these leave a line in doubt, there is a warning (`doubts.py`).
"""

import warnings
from collections.abc import Sequence
from numbers import Integral
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from . import cells, doubts, layout, sources
from .layout import Name
from .rows import Body

SHOWN_LINES = 5  # of each kind that is left out


def read_table(
    path: str | Path,
    names: Sequence[Name],
    *,
    dropna: bool = False,
    lines: Sequence[int] | None = None,
    sheet: str | None = None,
) -> pd.DataFrame:
    """These columns of a file as finite numbers, indexed by line. A name may be a column's number, from 1.

    With `dropna`, incomplete rows are left out. `lines` are the first and the last line of the rows, counted from 1,
    and `sheet` is the name of a workbook's sheet. The table's ``attrs["report"]`` says what was read and what was left
    out, and ``attrs["headings"]`` are the columns as the file names them.
    """
    names = _checked(names)
    first, last = _checked_lines(lines)
    file = str(path)
    try:
        text, delimiters, sheet = sources.load(Path(path), sheet)
        file += f" (sheet={sheet!r})" if sheet else ""
        if last and last > len(text):
            raise ValueError(f"has only {len(text)} lines, so lines cannot end at {last}")
        where = layout.find(text[:last], delimiters, names, first)
        rows = Body(text, where, dropna, last)
        table = _as_numbers(rows)
        doubtful = doubts.check(table, rows)
    except ValueError as error:
        raise ValueError(f"data: {file} {error}") from None
    for doubt in doubtful:
        warnings.warn(f"{file}: {doubt}", stacklevel=2)
    table = table.dropna()[where.labels].set_axis(names, axis="columns")
    table.attrs = {"headings": where.labels, "report": _report(sheet, rows, table.index, doubtful)}
    return table


def _checked(names: Sequence[Name]) -> list[Name]:
    if isinstance(names, str) or not len(names):
        raise ValueError(f"names must be a list of columns, not {names!r}")
    checked: list[Name] = [int(name) if isinstance(name, Integral) else str(name) for name in names]
    if any(isinstance(name, int) and name < 1 for name in checked):
        raise ValueError(f"the columns of a table are counted from 1, so {list(names)} cannot be read")
    return checked


def _checked_lines(lines: Any) -> tuple[int | None, int | None]:
    match lines:
        case None:
            return None, None
        case [Integral() as first, Integral() as last] if 1 <= int(first) <= int(last):
            return int(first), int(last)
    raise ValueError(f"lines must be the first and the last line of the rows, counted from 1, not {lines!r}")


def _as_numbers(rows: Body) -> pd.DataFrame:
    """Incomplete rows are still there, with NaN, because a summary may count them."""
    columns = {label: [row[j] for row in rows.cells] for j, label in enumerate(rows.layout.labels)}
    table, _ = cells.numbers(rows.lines, columns, usual="," if rows.layout.delimiter == ";" else ".")
    for i, j in np.argwhere(np.isinf(table.to_numpy())):
        raise ValueError(f"has no finite value for {table.columns[j]} in line {table.index[i]}")
    if table.dropna().empty:
        raise ValueError("has no row that is complete")
    return table


def _report(sheet: str | None, rows: Body, lines: pd.Index, doubtful: list[str]) -> str:
    where = rows.layout
    columns = ", ".join(
        label if label == f"column {i + 1}" else f"{label} from column {i + 1}"
        for label, i in zip(where.labels, where.positions, strict=True)
    )
    kinds = [f"{len(own):,} {kind} at {_listed(own)}" for kind, own in rows.left_out.items() if own]
    sentences = [
        sheet and f"The sheet is {sheet!r}.",
        f"The header is line {where.header}." if where.header else "There is no header.",
        where.unfilled and f"The rows end before the column {where.unfilled}.",
        f"Read {columns}: {len(lines):,} rows, in lines {lines[0]} to {lines[-1]}.",
        f"Left out: {'; '.join(kinds)}." if kinds else "No line was left out.",
        *(f"Warning: {doubt}." for doubt in doubtful),
    ]
    return " ".join(filter(None, sentences))


def _listed(lines: Sequence[int]) -> str:
    return ", ".join(map(str, lines[:SHOWN_LINES])) + (", ..." if len(lines) > SHOWN_LINES else "")
