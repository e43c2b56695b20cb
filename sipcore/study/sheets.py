"""The reader of tables, as people, instruments and spreadsheets save them.

It works from the data upwards, in the four steps of `read_table`, whose parts are in `tabular/`. Given

    Rig 3, second run
    Temp (C)   Volts (V)   Amps (A)
    10         1.5         7
    20         2.5         8

it finds a block of three columns, then the one line above it with three headings, and reads Volts from the second.
What it cannot tell, it refuses with a ValueError that names the line.
"""

import numbers
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from .tabular import cells, headings, layout, sources
from .tabular.layout import Layout, Name
from .tabular.rows import Rows

LEFT_OUT = {
    "above": "line(s) above the table",
    "units": "row(s) of units",
    "empty": "empty line(s)",
    "rule": "ruled line(s)",
    "comment": "comment(s)",
    "note": "line(s) of text",
    "repeated header": "repeated header(s)",
    "incomplete": "incomplete row(s)",
}
SHOWN_LINES = 5  # of each kind


def read_table(path: str | Path, names: Sequence[Name], *, dropna: bool = False) -> pd.DataFrame:
    """These columns of a file as finite numbers, indexed by line. A name may be a column's number, from 1.

    With `dropna`, incomplete rows are left out. The table's ``attrs["report"]`` says what was read and what was
    left out, and ``attrs["headings"]`` are the columns as the file names them.
    """
    names = _checked(names)
    try:
        lines, delimiters = sources.lines_of(_stored(Path(path)))
        where = layout.find(lines, delimiters, names)
        labels = _labels(names, where)
        rows = Rows(lines, where, labels, dropna)
        table = _as_numbers(rows, labels, where)
    except ValueError as error:
        raise ValueError(f"data: {path} {error}") from None
    table = table[labels].set_axis(names, axis="columns")
    table.attrs = {"headings": labels, "report": _report(where, labels, rows)}
    return table


def _checked(names: Sequence[Name]) -> list[Name]:
    if isinstance(names, str) or not len(names):
        raise ValueError(f"names must be a list of columns, not {names!r}")
    checked: list[Name] = [int(name) if isinstance(name, numbers.Integral) else str(name) for name in names]
    if any(isinstance(name, int) and name < 1 for name in checked):
        raise ValueError(f"the columns of a table are counted from 1, so {list(names)} cannot be read")
    return checked


def _stored(path: Path) -> bytes:
    if path.stat().st_size > sources.MAX_BYTES:
        raise ValueError(f"is larger than the limit of {sources.MAX_BYTES // 2**20} MB")
    return path.read_bytes()


def _labels(names: Sequence[Name], where: Layout) -> list[str]:
    """Each column's heading, or its number if it has none of its own."""
    texts = {headings.tidy(name) for name in names if isinstance(name, str)}
    if len(texts) == len(names) > len(set(where.positions)):
        raise ValueError(f"has only one column for the names {', '.join(map(str, names))} in line {where.header}")
    known = [" ".join(headings.LEADING_MARKS.sub("", heading).split()) for heading in where.headings]
    return [
        known[i] if i < len(known) and known[i] and known.count(known[i]) == 1 else f"column {i + 1}"
        for i in where.positions
    ]


def _as_numbers(rows: Rows, labels: Sequence[str], where: Layout) -> pd.DataFrame:
    if not rows.lines:
        raise ValueError("has no row that is complete")
    columns = {label: [row[j] for row in rows.cells] for j, label in enumerate(labels)}
    table, _ = cells.numbers(rows.lines, columns, decimal="," if where.delimiter == ";" else ".")
    beyond = np.argwhere(~np.isfinite(table.to_numpy()))
    if len(beyond):
        i, j = beyond[0]
        raise ValueError(f"has no finite value for {table.columns[j]} in line {table.index[i]}")
    rows.refuse_totals(table)
    return table


def _report(where: Layout, labels: Sequence[str], rows: Rows) -> str:
    header = f"The header is line {where.header}." if where.header else "There is no header."
    columns = ", ".join(
        label if label == f"column {i + 1}" else f"{label} from column {i + 1}"
        for label, i in zip(labels, where.positions, strict=True)
    )
    read = f"Read {columns}: {len(rows.lines):,} rows, in lines {rows.lines[0]} to {rows.lines[-1]}."
    above = [line for line in range(1, where.after + 1) if line != where.header]
    left_out = {"above": above} | {
        kind: [i for i in lines if i != where.header] for kind, lines in rows.left_out.items()
    }
    kinds = [
        f"{len(left_out[kind]):,} {words} {_listed(left_out[kind])}"
        for kind, words in LEFT_OUT.items()
        if left_out.get(kind)
    ]
    return " ".join([header, read, f"Left out: {'; '.join(kinds)}." if kinds else "No line was left out."])


def _listed(lines: Sequence[int]) -> str:
    more = ", ..." if len(lines) > SHOWN_LINES else ""
    return f"at {', '.join(map(str, lines[:SHOWN_LINES]))}{more}"
