"""Gauss-Jordan elimination on balls. An entry whose ball holds zero is never a pivot."""

from collections.abc import Sequence
from typing import Any

Row = list[Any]


def eliminate(rows: list[Row], preference: Sequence[float]) -> tuple[dict[int, Row], list[Row]]:
    """The reduced rows by their pivot's column, each with the pivot one, and the rows that had no pivot.

    A pivot is the largest entry, weighted by `preference`. The columns beyond that are right-hand sides.
    """
    reduced: dict[int, Row] = {}
    left = []
    for row in rows:
        for column, other in reduced.items():
            row = _cleared(row, other, column)
        usable = [j for j in range(len(preference)) if j not in reduced and not row[j].contains(0)]
        if not usable:
            left.append(row)
            continue
        pivot = max(usable, key=lambda j: (abs(row[j]) * preference[j]).mid())
        row = [entry / row[pivot] for entry in row]
        reduced = {column: _cleared(other, row, pivot) for column, other in reduced.items()} | {pivot: row}
    return reduced, left


def _cleared(row: Row, other: Row, column: int) -> Row:
    share = row[column]
    if share.is_zero():
        return row
    return [entry - share * own for entry, own in zip(row, other, strict=True)]
