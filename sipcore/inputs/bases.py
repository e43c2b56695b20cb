"""The functions a(s) = (a_1(s), ..., a_n(s)) of section 1."""

from collections.abc import Sequence

import numpy as np
from numpy.polynomial import chebyshev

from .functions import Array, Function, Interval, to_unit


class Basis:
    """n functions, held as blocks of columns: one for each function, or one for all."""

    stored_entries = 20_000_000  # the largest matrix on a scan that is worth keeping

    def __init__(self, blocks: Sequence[Function], n: int) -> None:
        self.blocks, self.n = blocks, n

    def matrix(self, s: Array) -> Array:
        """The matrix with the row a(s) for each point."""
        return np.column_stack([block(s) for block in self.blocks])

    def combine(self, x: Array, s: Array) -> Array:
        """P(x, s) = a(s) @ x, in parts small enough to bound the memory."""
        part = max(1, 2_000_000 // self.n)
        return np.concatenate([self.matrix(s[i : i + part]) @ x for i in range(0, len(s), part)])

    def derivative(self, order: int, interval: Interval, strict: bool = False) -> "Basis":
        """The basis of derivatives; see `Function.derivative`."""
        blocks = [
            Function(f.derivative(order, interval, strict), f"derivative {order} of {f.name}", f.matrix)
            for f in self.blocks
        ]
        return Basis(blocks, self.n)


class Polynomials(Basis):
    """The Chebyshev polynomials T_0, ..., T_(n-1) on `hull`, or their derivatives of some order."""

    stored_entries = 400_000  # beyond this, `combine` is as fast as a product with the matrix

    def __init__(self, n: int, hull: Interval, order: int = 0) -> None:
        super().__init__([], n)
        self.hull, self.order = hull, order
        self._map = chebyshev.chebder(np.eye(n), order, 2 / (hull[1] - hull[0])) if order else None

    def matrix(self, s: Array) -> Array:
        t = to_unit(s, self.hull)
        return _chebyshev_matrix(self.n, t) if self._map is None else _chebyshev_matrix(len(self._map), t) @ self._map

    def combine(self, x: Array, s: Array) -> Array:
        return _chebyshev_sum(x if self._map is None else self._map @ x, to_unit(s, self.hull))

    def derivative(self, order: int, interval: Interval, strict: bool = False) -> "Basis":
        return Polynomials(self.n, self.hull, self.order + order)


# On [-1, 1], T_k(t) is the real part of z^k for z = t + i sqrt(1 - t^2). Powers can be formed in far fewer
# array operations than the three-term recurrence takes, and those, not the arithmetic, are the cost here.


def _powers(count: int, t: Array) -> Array:
    """z^0, ..., z^count as rows, by doubling."""
    z = np.empty((count + 1, len(t)), complex)
    z[0], z[1].real, z[1].imag, known = 1, t, np.sqrt((1 - t) * (1 + t)), 1
    while known < count:
        more = min(known, count - known)
        np.multiply(z[1 : more + 1], z[known], out=z[known + 1 : known + more + 1])
        known += more
    return z


def _chebyshev_matrix(n: int, t: Array) -> Array:
    if n < 2 or len(t) > 600 or not np.abs(t).max(initial=0) <= 1:
        return chebyshev.chebvander(t, n - 1)
    return _powers(n - 1, t).real.T


def _chebyshev_sum(x: Array, t: Array) -> Array:
    """`chebval`, by one matrix product and z^(qB + r) = (z^B)^q z^r."""
    if len(x) < 24 or not np.abs(t).max() <= 1:
        return chebyshev.chebval(t, x)
    block = int(np.sqrt(3 * len(x)))
    table = np.append(x, np.zeros(-len(x) % block)).reshape(-1, block)
    sums = []
    for i in range(0, len(t), 1200):  # parts that stay in the cache
        powers = _powers(block, t[i : i + 1200])
        *lower, total = (table @ powers[:block].view(float)).view(complex)
        for row in reversed(lower):
            total *= powers[block]
            total += row
        sums.append(total.real)
    return np.concatenate(sums)
