"""From one part of a domain to its index set: a table, an interval, a half-line or a box."""

from collections.abc import Callable, Sequence

import numpy as np

from ..numerics import Array, Ends
from ..numerics.finite import Table
from ..numerics.indexsets import IndexSet
from ..numerics.intervals import Interval
from . import kinks
from .bases import Basis, Matrix
from .domains import Box, Domain, Part, Points
from .functions import Function
from .tabulated import OnTable, Values
from .unbounded import half_line


def table_of(part: Part, basis: Basis) -> Table | None:
    return Table(part.shape.s, basis.n) if isinstance(part.shape, Points) else None


def on_table(basis: Basis, rows: Table) -> Basis:
    if isinstance(basis, Matrix) and len(basis.values) == len(rows.points):
        return Basis([Values(basis.values[rows.order], "basis")], basis.n)
    return OnTable(basis, rows)


def continuum(
    part: Part,
    basis: Basis,
    limits: Sequence[Function],
    weight: Callable[[Array], Array] | None = None,
    fit: bool = False,
) -> IndexSet:
    """The index set of a part that is no table."""
    if isinstance(part.shape, Box):
        return kinks.box(part.shape.sides, basis.blocks, limits)
    assert isinstance(part.shape, tuple)
    if np.isfinite(part.shape).all():
        return Interval(part.shape, basis.n)

    def columns(s: Array) -> Array:
        a = [block.unchecked(s) for block in basis.blocks] or [basis.matrix(s)]
        return np.hstack([*a, *(limit.unchecked(s) for limit in limits)]) * (weight(s) if weight else 1)

    names = [block.name for block in basis.blocks] if len(basis.blocks) == basis.n else ["the basis"] * basis.n
    return half_line(part.shape, columns, names + [limit.name for limit in limits], scale_free=not fit)


def are_formulas(basis: Basis, *limits: Function) -> bool:
    return bool(basis.blocks) and all(f.exact for f in (*basis.blocks, *limits))


def calibrate(functions: Sequence[Function], index_set: IndexSet, weight: Array | None = None) -> None:
    for f in functions:
        f.calibrate(index_set.scan, weight)


def holder(part: Part, domain: Domain, on: Domain) -> Ends:
    """Where to interpolate a basis in order to differentiate it on a part of `on`."""
    low, high = part.shape if isinstance(part.shape, tuple) else on.hulls[0]
    holding = [(a, b) for a, b in [(low, high), *domain.intervals] if a <= low and high <= b and 0 < b - a < np.inf]
    both = min(on.hulls[0][0], domain.hulls[0][0]), max(on.hulls[0][1], domain.hulls[0][1])
    return max(holding, key=lambda ends: ends[1] - ends[0]) if holding else both
