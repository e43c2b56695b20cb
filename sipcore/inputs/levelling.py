"""A weight under which all the rows of one constraint have a like size.

A positive weight does not change a constraint. But a search takes one noise for a whole family, so among the rows
of exp(-s) * (x1 + s * x2) >= 0 it could not see a violation at s = 50. Divided by their size, all rows count alike.
"""

import numpy as np
from scipy import ndimage

from ..numerics.frame import balance
from ..numerics.halflines import HalfLine
from ..problem import Array, Family
from .functions import Function
from .tabulated import Values
from .unbounded import UNDERFLOW

UNEVEN = 1e4  # rows whose sizes differ by less are left alone
STRIDE = 8  # on a continuum, the size is read at every eighth point of the scan
WINDOW = 5  # a dip of the size that is narrower than so many of those points is a row that crosses zero
LIKENESS_RANK = 8  # a few rows may resemble the objective by chance, so we take the eighth most similar


def levelled(family: Family, c: Array | None) -> Family:
    """The same constraints under that weight. `c` is the objective of a general program."""
    index_set = family.index_set
    count = len(family.scan)
    if index_set.variables > 1 or count <= (1 if index_set.finite else STRIDE * WINDOW):
        return family
    if index_set.finite:
        size = balance(np.abs(family.sample(count)[0]), np.zeros(count))[0]
        weight: Function = Values(1 / size, "weight")
    else:
        s = family.scan[index_set.spread(count // STRIDE)]
        size = _sizes(family, s, c)
        logs = -np.log(size)
        weight = Function(lambda t: np.exp(np.interp(t, s, logs)), "weight")
        weight.accurate = True  # its errors cannot change the sign of a slack
    if not size.max() > UNEVEN * size.min():
        return family
    return Family(index_set, family.basis, family.limit, family.signs, weight, 0.0, family.owner, family.equality)


def _sizes(family: Family, s: Array, c: Array | None) -> Array:
    """The largest term of each row, for an x that makes all terms of a typical row equal."""
    a, b = map(np.abs, family.sample(len(s)))
    index_set = family.index_set
    typical = a[np.abs(np.abs(s - index_set.end) - 1).argmin()] if isinstance(index_set, HalfLine) else a.max(axis=0)
    size = (a / _like_the_objective(c, a, np.where(typical > 0, typical, 1.0))).max(axis=1)
    ordinary = (size > UNEVEN**-0.5) & (size < UNEVEN)
    if usual_limit := (b[ordinary] / size[ordinary]).max(initial=0):  # a limit may outgrow its row
        size += b / usual_limit
    # A row that vanishes at one point holds only rounding errors there, which must not be magnified.
    size = ndimage.grey_closing(np.pad(size, WINDOW, mode="edge"), WINDOW)[WINDOW:-WINDOW]
    for end, neighbour in np.array([(0, 1), (-1, -2)])[np.isfinite(family.interval)]:
        size[end] = max(size[end], size[neighbour])
    return np.maximum(size, max(size[size > 0].min(initial=1.0), UNDERFLOW))


def _like_the_objective(c: Array | None, a: Array, typical: Array) -> Array:
    """Another typical row, if one is far more like c.

    At an optimum, c is a positive combination of the rows that matter. So the moments c = (1, 40, 1664) point to
    the rows (1, s, s^2) near s = 40, however far the interval goes.
    """
    full = a[a.all(axis=1)]
    if c is None or not c.any() or len(full) < LIKENESS_RANK:
        return typical

    def unlikeness(rows: Array) -> Array:
        return np.ptp(np.log(rows[..., c != 0]) - np.log(np.abs(c[c != 0])), axis=-1)

    row = full[np.argsort(unlikeness(full))[LIKENESS_RANK - 1]]
    return row if unlikeness(typical) - unlikeness(row) > np.log(UNEVEN) / 2 else typical
