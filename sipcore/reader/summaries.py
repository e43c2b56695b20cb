"""Rows that sum up the rows above them, such as a total or a mean. Arithmetic finds them, whatever they are called.

Only a row with a *new* label is examined: after A and B, C is not new, and nor is Run 3 after Run 2.
"""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from .cells import CHOOSE, SKIP, TEXT, kind
from .rows import Body
from .sources import split

WITHOUT_FIGURES = str.maketrans("", "", "0123456789+-., \r\n")
EXAMINED = 8  # the last new labels. If every row has one, the mean of coarse values would match some row by accident.
ROUNDED = 1e-9  # by so much, a spreadsheet's sum may differ from ours


def check(table: pd.DataFrame, rows: Body, labels: dict[int, str]) -> list[str]:
    """Refuse a labelled summary, and return a warning if the last row is a sum without one of the new `labels`."""
    sums = np.isclose(table, table.fillna(0).cumsum().shift(), rtol=ROUNDED, atol=0).all(axis=1)
    for i in sorted({*list(labels)[-EXAMINED:], *filter(sums.__getitem__, labels)}):
        is_closing = all(j in labels for j in range(i, len(table)))
        if i < 2 or not table.iloc[i].any():
            continue
        if _goes_on_evenly(table, i) and (i - 1 in labels or _goes_on_evenly(table, i + 1)):
            continue  # as in low, mid and high, or where the sequence goes on below
        if what := _statistic(table.iloc[:i], table.iloc[i], rows.cells[i], is_closing):
            raise ValueError(
                f"has {labels[i]!r} in line {table.index[i]}, whose cells are the {what} of the rows above. "
                f"If it is a summary, put '# ' before it. Either way, you can {CHOOSE}"
            )
    if len(table) > 2 and sums[-1] and table.iloc[-1].any() and not _goes_on_evenly(table, len(table) - 1):
        return [f"line {table.index[-1]} is the sum of the rows above, and is read as a row. If it is a total, {SKIP}"]
    return []


def new_labels(rows: Body) -> dict[int, str]:
    """By the position of their rows. Of a label's digits it counts only whether there are any."""
    first: dict[str, int] = {}
    for i, line in enumerate(rows.lines):
        first.setdefault(rows.source[line - 1].translate(WITHOUT_FIGURES), i)
    seen: set[str] = set()
    new = {}
    for i in sorted({*first.values(), *range(len(rows.lines))[-EXAMINED:]}):
        cells = split(rows.source[rows.lines[i] - 1], rows.layout.delimiter)
        label = " ".join(cell.strip() for cell in cells if kind(cell) == TEXT)
        form = "9" * any(map(str.isdigit, label)) + label.translate(WITHOUT_FIGURES)
        if form and not {form, form[:-1] + chr(ord(form[-1]) - 1)} & seen:
            new[i] = label
        seen.add(form)
    return new


def _goes_on_evenly(table: pd.DataFrame, i: int) -> bool:
    """In an even sequence, as in 1, 2, 3 or 0, 1, 2, 3, the last is the sum by accident."""
    steps = table.iloc[i - 2 : i + 1].diff().to_numpy()
    return i < len(table) and np.allclose(steps[1], steps[2], rtol=ROUNDED, atol=0)


def _statistic(above: pd.DataFrame, row: pd.Series, cells: Sequence[str], is_closing: bool) -> str | None:
    """What the row is of those above, to the digits that its cells show. An extreme amid the rows is only a repeat."""
    half_unit = np.array([0.5 * 10.0 ** _last_place(cell) for cell in cells])
    values = above.agg(["sum", "mean", "median", "std", "var", "sem", "count", *(["min", "max"] * is_closing)])
    values.loc["spread"] = above.std(ddof=0)
    values.loc["range"] = above.max() - above.min()
    errors = (values - row).abs() - ROUNDED * row.abs()
    errors.loc["sum"] -= np.where(half_unit < 0.5, len(above), 0) * half_unit  # a spreadsheet adds digits that it hides
    confirmed = errors <= half_unit
    for other in ("mean", "count"):  # in a row of totals, for a column that cannot be added up
        confirmed.loc[f"sum or {other}"] = confirmed.loc["sum"] | confirmed.loc[other]
    return next(iter(confirmed.index[confirmed.all(axis=1)]), None)


def _last_place(cell: str) -> int:
    """The power of ten of the last digit, such as -2 for 1.25 and 3 for 1.2e4."""
    decimals, exponent = re.findall(r"(?:[.,](\d*))?(?:[eE]([-+]?\d+))?\s*$", cell)[0]
    return min(int(exponent or 0), 300) - len(decimals)
