"""Chebyshev polynomials, in fewer array operations than NumPy takes.

On [-1, 1], T_k(t) is the real part of z^k for z = t + i sqrt(1 - t^2). Powers can be formed in far fewer
array operations than the three-term recurrence takes, and those, not the arithmetic, are the cost here.
"""

import numpy as np
from numpy.polynomial import chebyshev

from . import Array

MANY_POINTS, FEW_TERMS = 600, 24  # beyond the one and below the other, the recurrence is faster after all
FEW_ENTRIES = 2000  # so few are formed fastest in a single operation
MANY_TERMS = 200  # and beyond so many, its matrix lies the wrong way round for the cache
CACHED = 30_000  # entries of a matrix that stay in the cache
PART = 1200  # points whose powers stay in the cache
BLOCKING = 3  # a matrix product is about so much cheaper for each term than a complex multiplication


def _powers(count: int, t: Array) -> Array:
    """z^0, ..., z^count as rows, by doubling."""
    z = np.empty((count + 1, len(t)), complex)
    z[0] = 1
    z[1].real = t
    z[1].imag = np.sqrt((1 - t) * (1 + t))
    known = 1
    while known < count:
        more = min(known, count - known)
        np.multiply(z[1 : more + 1], z[known], out=z[known + 1 : known + more + 1])
        known += more
    return z


def by_recurrence(n: int, t: Array) -> Array:
    """T_0, ..., T_(n-1) as rows. For the low degrees on a box, `chebvander` spends most of its time on its checks."""
    T = np.ones((n, len(t)))
    twice = 2 * t
    T[1:2] = t
    for k in range(2, n):
        np.multiply(twice, T[k - 1], out=T[k])
        T[k] -= T[k - 2]
    return T


def matrix(n: int, t: Array) -> Array:
    """`chebvander`."""
    if n < 2 or (len(t) > MANY_POINTS and n < MANY_TERMS) or np.count_nonzero(np.abs(t) <= 1.0) < len(t):
        return chebyshev.chebvander(t, n - 1)
    if n * len(t) <= FEW_ENTRIES:
        z = np.empty((len(t), n), complex)
        z[:, 0] = 1
        z.real[:, 1:] = t[:, None]
        z.imag[:, 1:] = np.sqrt((1.0 - t) * (1.0 + t))[:, None]
        return z.cumprod(axis=1).real
    values = np.empty((len(t), n))
    for i in range(0, len(t), part := max(1, CACHED // n)):
        values[i : i + part] = _powers(n - 1, t[i : i + part]).real.T
    return values


def evaluate(x: Array, t: Array) -> Array:
    """`chebval`, by one matrix product and z^(qB + r) = (z^B)^q z^r."""
    if len(x) < FEW_TERMS or not np.abs(t).max() <= 1:
        return chebyshev.chebval(t, x)
    block = int(np.sqrt(BLOCKING * len(x)))
    table = np.append(x, np.zeros(-len(x) % block)).reshape(-1, block)
    sums = []
    for i in range(0, len(t), PART):
        powers = _powers(block, t[i : i + PART])
        *lower, total = (table @ powers[:block].view(float)).view(complex)
        for row in reversed(lower):
            total *= powers[block]
            total += row
        sums.append(total.real)
    return np.concatenate(sums)
