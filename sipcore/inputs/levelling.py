"""A weight under which all the rows of one constraint have a like size.

A positive weight does not change a constraint. But the searches take one noise for a whole family, so without
it they could not see a violation among rows that are far smaller than the others.
"""

import numpy as np

from ..numerics import Array
from ..numerics.indexsets import IndexSet
from ..numerics.rounding import EPS, TINY
from ..problem import Family
from .functions import Function
from .tabulated import Values

UNEVEN = 1e4  # rows whose sizes differ by less are left alone
BLOCK = 32  # points of the scan that share one size, so that a row which merely crosses zero is not magnified
RESEMBLING = 8  # so many rows must resemble the objective, or it is an accident


def levelled(family: Family, c: Array | None) -> Family:
    index_set = family.index_set
    if index_set.variables > 1 or len(family.scan) == 1:
        return family
    a, b = family.sample(len(family.scan) if index_set.finite else len(family.scan) // BLOCK * 4)
    size = _row_sizes(np.abs(a), np.abs(b), c, index_set)
    if not size.max() > UNEVEN * size.min():
        return family
    if index_set.finite:
        weight: Function = Values(1 / size, "weight")
    else:
        weight = _envelope(family.scan[index_set.spread(len(size))], size)
    return Family(index_set, family.basis, family.limit, family.signs, weight, 0.0, family.owner, family.equality)


def _row_sizes(a: Array, b: Array, c: Array | None, index_set: IndexSet) -> Array:
    """The size of each row's terms, for a typical x. An empty row gets the size of the least other."""
    size = (a / _column_scales(a, c, bool(np.isfinite(index_set.ends).all()))).max(axis=1)
    large = size > UNEVEN**-0.5
    if not index_set.finite and (typical := (b[large] / size[large]).max(initial=0)):
        size = size + b / typical
    least = size[size > 0].min(initial=1.0)
    if not index_set.finite:
        size = np.pad(size, 2, mode="edge")
        size = np.lib.stride_tricks.sliding_window_view(size, 5).max(axis=1)
    return np.maximum(size, max(least, TINY / EPS))


def _column_scales(a: Array, c: Array | None, bounded: bool) -> Array:
    """Each column's largest entry, unless the objective says that other rows matter.

    At an optimum, c is a positive combination of rows. So the moments (1, 40, 1664) point to the rows near
    s = 40, however far the interval goes.
    """
    scales = a.max(axis=0) if bounded else a[len(a) // 4]
    scales = np.where(scales > 0, scales, 1.0)
    full = a[a.all(axis=1)]
    if c is None or not c.all() or len(full) < RESEMBLING:
        return scales
    unlike = np.ptp(np.log(full) - np.log(np.abs(c)), axis=1)
    row = np.argsort(unlike)[RESEMBLING - 1]
    closer = np.ptp(np.log(scales) - np.log(np.abs(c))) - unlike[row]
    return full[row] if closer > np.log(UNEVEN) / 2 else scales


def _envelope(s: Array, size: Array) -> Function:
    logs = -np.log(size)
    weight = Function(lambda t: np.exp(np.interp(t, s, logs)), "weight")
    weight.accurate = True  # its errors cannot change the sign of a slack
    return weight
