"""A constraint whose row and limit vanish at the same point.

Every sine polynomial is zero at t = 0, so none satisfies  x1 sin(2t) + x2 sin(3t) >= -sin(t)  strictly there, and the
solver needs a strictly feasible point. Divided by the size of its terms, the constraint says the same for t > 0, and
at 0 it tends to  2 x1 + 3 x2 >= -1,  which has room. `relative.py` does the like for the zeros of a relative error.
"""

import contextlib

import numpy as np
from scipy import ndimage

from ..numerics.intervals import Interval
from ..numerics.rounding import SOLVED, TINY
from ..problem import Array, Family
from . import roots
from .bases import Basis
from .functions import Function
from .unbounded import UNDERFLOW

FAINT = 1e-6  # dividing by a smaller size would make rounding errors matter


def without_shared_zeros(family: Family) -> Family:
    """The same constraints, divided if they vanish somewhere and the quotients can be trusted."""
    if family.finite or not isinstance(family.index_set, Interval) or not family.basis.blocks:
        return family
    a, b = map(np.abs, family.sample(family.basis.sample_size(family.index_set)))
    size = np.maximum((a / (family.column_sizes + TINY)).max(axis=1), b / (family.b_size + TINY))
    if size.min() > roots.DEEP:
        return family
    with contextlib.suppress(ValueError):  # roots.find refuses a size that underflows on a region
        rows = Divided(family)
        if (len(rows.zeros) or not size.all()) and (rows.are_accurate(rows.zeros) or rows.are_accurate(np.zeros(0))):
            limit = Function(lambda s: rows.quotients(s)[:, -1], family.limit.name)
            return Family(family.index_set, rows, limit, family.signs, owner=family.owner)
    return family


class Divided(Basis):
    """The rows of a constraint over their `size`. It vanishes at the `zeros`, or if there are none, on a stretch."""

    def __init__(self, family: Family) -> None:
        self.family = family
        self.scales = np.array([size or 1.0 for size in (*family.column_sizes, family.b_size)])
        self.size = Function(lambda s: self._terms(s)[1], "the size of a row")
        self.size_on_scan = self.size(family.scan)
        self.zeros = np.zeros(0)
        if np.all(np.convolve(self.size_on_scan, [1, 1], "valid")):  # no two zeros in succession
            assert isinstance(family.index_set, Interval)
            self.zeros = np.array([root.at for root in roots.find(self.size, family.index_set) if self._is_zero(root)])
        self.quotients = Function(self._quotients, family.limit.name, matrix=True, span=family.interval)
        super().__init__([Function(lambda s: self.quotients(s)[:, :-1], "basis", matrix=True)], family.basis.n)

    def _terms(self, s: Array) -> tuple[Array, Array]:
        """The row and the limit side by side, and their size."""
        terms = np.column_stack([self.family.basis.matrix(s), self.family.limit(s)])
        return terms, np.hypot.reduce(terms / self.scales, axis=1)

    def _is_zero(self, root: roots.Root) -> bool:
        here, nearby = self.size(root.at + root.inwards * np.array([0, roots.NEARBY]))
        return bool(here < SOLVED * nearby)

    def _quotients(self, s: Array) -> Array:
        """They are given no value at the zeros, so that `holes.py` finds their limits there."""
        terms, size = self._terms(s)
        vanishes = np.isin(s, self.zeros) | (size < UNDERFLOW)
        if len(self.zeros):
            return terms / np.where(vanishes, np.nan, size)[:, None]
        terms[vanishes, -1] = -self.family.signs[0] * self.scales[-1]  # 0 >= -1 says no more than 0 >= 0, with room
        return terms / np.where(vanishes, 1, size)[:, None]

    def are_accurate(self, patched: Array) -> bool:
        """Whether the quotients have limits, and the faint rows enough digits. Formulas can be given more.

        That takes time, so around the `patched` zeros the noise is first left to `holes.py`.
        """
        scan, size = self.family.scan, self.size_on_scan
        at_zeros = np.searchsorted(scan, patched).clip(max=len(scan) - 1)
        stretches = ndimage.label((size < FAINT) | np.isin(scan, scan[at_zeros]))[0]
        decaying = stretches[[0, -1]][np.isinf(self.family.interval)]  # towards infinity, which loses no digits
        if (faint := ~np.isin(stretches, [0, *stretches[at_zeros], *decaying])).any():
            if not all(f.exact for f in self.family.functions):
                return False
            for f in self.family.functions:
                f.calibrate(scan[faint], 1 / np.maximum(size[faint], UNDERFLOW))
        try:
            self.quotients(np.append(scan, self.zeros))
        except ValueError:  # there is no limit, as where the rows change their sign
            return False
        return True

    def factor(self, s: Array) -> Array:
        """From the multiplier of a quotient to that of the user's row. At a zero there is only the quotient."""
        return 1 / np.where(np.isin(s, self.zeros), 1, self.size(s))
