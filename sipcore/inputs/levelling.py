"""A weight under which all the rows of one constraint have a like size.

A positive weight does not change a constraint. But the searches take one noise for a whole family, so without
it they could not see a violation among rows that are far smaller than the others.
"""

import numpy as np
from scipy import ndimage

from ..numerics import Array
from ..numerics.frame import balance
from ..numerics.halflines import HalfLine
from ..numerics.indexsets import IndexSet
from ..numerics.rounding import EPS, TINY
from ..problem import Family
from .functions import Function
from .tabulated import Values

UNEVEN = 1e4  # rows whose sizes differ by less are left alone
STRIDE, WINDOW = 8, 5  # a size is the largest of a window of rows, so that one which crosses zero is not magnified
RESEMBLING = 8  # so many rows must resemble the objective, or it is an accident


def levelled(family: Family, c: Array | None) -> Family:
    index_set = family.index_set
    if index_set.variables > 1 or len(family.scan) <= (1 if index_set.finite else STRIDE * WINDOW):
        return family
    a, b = family.sample(len(family.scan) if index_set.finite else len(family.scan) // STRIDE)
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
    if index_set.finite:
        return balance(a, np.zeros(len(a)))[0]
    scales = a.max(axis=0)
    if isinstance(index_set, HalfLine):
        distances = np.abs(index_set.scan[index_set.spread(len(a))] - index_set.end)
        scales = a[np.abs(distances - 1).argmin()]
    size = (a / _led_by(c, a, np.where(scales > 0, scales, 1.0))).max(axis=1)
    large = (size > UNEVEN**-0.5) & (size < UNEVEN)
    if typical := (b[large] / size[large]).max(initial=0):
        size = size + b / typical
    least = max(size[size > 0].min(initial=1.0), TINY / EPS)
    return np.maximum(ndimage.maximum_filter1d(size, WINDOW, mode="nearest"), least)


def _led_by(c: Array | None, a: Array, scales: Array) -> Array:
    """The scales of the columns, unless the objective says that other rows matter.

    At an optimum, c is a positive combination of rows. So the moments (1, 40, 1664) point to the rows near
    s = 40, however far the interval goes.
    """
    full = a[a.all(axis=1)]
    if c is None or not c.any() or len(full) < RESEMBLING:
        return scales

    def unlikeness(rows: Array) -> Array:
        return np.ptp(np.log(rows[..., c != 0]) - np.log(np.abs(c[c != 0])), axis=-1)

    row = full[np.argsort(unlikeness(full))[RESEMBLING - 1]]
    return row if unlikeness(scales) - unlikeness(row) > np.log(UNEVEN) / 2 else scales


def _envelope(s: Array, size: Array) -> Function:
    logs = -np.log(size)
    weight = Function(lambda t: np.exp(np.interp(t, s, logs)), "weight")
    weight.accurate = True  # its errors cannot change the sign of a slack
    return weight
