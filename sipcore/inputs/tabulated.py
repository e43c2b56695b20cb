"""Functions and bases on a table, whose index is the number of a row."""

from typing import Any

import numpy as np

from ..numerics import Array
from ..numerics.finite import Table
from .bases import Basis
from .functions import Function
from .values import is_list, table


class Values(Function):
    """A value, or a row of them, for each row of a table. `source` is the function that they came from, if any."""

    def __init__(self, values: Array, name: str, source: Function | None = None) -> None:
        super().__init__(0, name, matrix=values.ndim > 1)
        self.values = values
        self.source = source
        self.constant = None

    @property
    def exact(self) -> bool:
        return self.source is None or self.source.exact

    def __call__(self, s: Array) -> Array:
        self.nfev += len(s)
        return self.values[s.astype(int)]


class OnTable(Basis):
    def __init__(self, basis: Basis, rows: Table) -> None:
        super().__init__([], basis.n)
        self.basis = basis
        self.rows = rows
        for block in basis.blocks:
            calibrate_each(block, rows.points)

    @property
    def exact(self) -> bool:
        return self.basis.exact

    def matrix(self, s: Array) -> Array:
        return self.basis.matrix(self.rows.locate(s))


def calibrate_each(f: Function, points: Array) -> None:
    """Each row of a small table is a constraint of its own size. A large one is judged as a whole, for speed."""
    if f.formula:
        size = np.abs(f.unchecked(points)[:, 0])
        f.calibrate(points, 1 / np.where(size > 0, size, np.inf) if len(points) <= Table.SMALL else None)


def tabulate(given: Any, members: Array, count: int, rows: Table, name: str) -> Values:
    """A function, or the `members` of a list of `count` values or functions, on the rows of a table."""
    variables = rows.points.size // len(rows.points)
    if not is_list(given):
        f = Function(given, name, variables=variables)
        calibrate_each(f, rows.points)
        return Values(f(rows.points), name, f)
    picked = members[rows.order]
    if (
        len(given) == count
        and isinstance(given, (list, tuple))
        and any(callable(f) or isinstance(f, str) for f in dict(zip(map(type, given), given, strict=True)).values())
    ):
        each = (
            Function(given[i], f"{name}[{i}]", variables=variables)(rows.points[j : j + 1])
            for j, i in enumerate(picked)
        )
        return Values(np.concatenate(list(each)), name, Function(abs, name))
    values = table(given, name, count)
    if values.size != count:
        raise ValueError(f"{name} must have one value for each point, not the shape {values.shape}")
    return Values(values.ravel()[picked], name)
