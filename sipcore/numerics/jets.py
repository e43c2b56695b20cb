"""The derivatives of the slacks at their zeros, and the degree of a zero in floating point."""

import math

import numpy as np

from ..problem import Family, Program, Rows
from . import Array
from .rounding import EPS, SOLVED

BESIDE = 1e-6  # of the interval: a difference over this distance shows a slope of this share of the terms
LOCATED = 1e-7  # an interior zero is known to the root of rounding level, and so is every column of B(y)
MAX_ORDER = 16  # of the derivatives that are examined: beyond it, float64 coefficients say nothing of them


class Zeros:
    """The active indices `rows` of y, with their `degrees` and the matrix `B`."""

    def __init__(self, program: Program, y: Array, rows: Rows, zero: float) -> None:
        self.rows = rows
        self.degrees = [0] * len(rows)
        self._next: list[tuple[float, Array]] = []  # the first derivative of z that does not vanish, and of v
        derivatives: list[Array] = [np.zeros((0, len(y)))] * len(rows)
        for k, own in rows.by_family():
            family = program.families[k]
            if family.index_set.finite:
                continue
            for i, (z, v) in zip(own, _jets(family, y, rows[own]), strict=True):
                degree = self.degrees[i] = _degree(family, rows.s[i], z, zero)
                derivatives[i] = (v * ~_vanishing(family, v)[:, None])[:degree]
                if degree < len(z) and not family.finite:
                    self._next.append((z[degree], v[degree]))
        self.B = np.vstack([rows.V, *derivatives]).T

    def step_to_next_degree(self, d: Array) -> float:
        """The ratio of Lemma 3.2 at the zeros themselves, by l'Hôpital's rule. A search would overshoot it."""
        pairs = ((z, float(v @ d)) for z, v in self._next)
        return min((-z / change for z, change in pairs if np.sign(z) == -np.sign(change) != 0), default=np.inf)


def is_tilted(program: Program, y: Array, zeros: Rows, d: Array, zero: float) -> bool:
    """Whether d, which holds these zeros at zero, pushes a slack below zero beside one of them.

    Near a zero of degree m, the slack grows like the distance to the power m + 1. A Taylor term of the change
    v(s) @ d whose order is at most m outweighs that. The first such term decides: it must not point downwards.
    """
    curved = zeros[~program.finite[zeros.family]]
    for k, own in curved.by_family():
        family = program.families[k]
        rows = curved[own]
        alpha, beta = family.interval
        size = family.noise(d, homogeneous=True) / EPS
        inside = rows.s[(alpha < rows.s) & (rows.s < beta)]
        if len(inside):  # a plain tilt, which is the usual case, needs no derivatives
            change = family.data(family.index_set.around(inside, np.array([BESIDE])).ravel())[0] @ d[-family.basis.n :]
            if np.abs(change[1::2] - change[::2]).max() > BESIDE**2 * size:
                return True
        for s, (z, v) in zip(rows.s, _jets(family, y, rows), strict=True):
            for order in range(1, _degree(family, s, z, zero) + 1):
                term = v[order - 1] @ d * (np.array([alpha, beta]) - s) ** order / math.factorial(order)  # at each end
                if np.abs(term).max() > SOLVED * size:
                    if term.min() < 0:
                        return True
                    break
    return False


def _jets(family: Family, y: Array, rows: Rows) -> list[tuple[Array, Array]]:
    """For each row, the derivatives of z and of v, of the orders 1, 2, ... NaN where they do not exist."""
    n = family.basis.n
    order = min(len(y) + 1, MAX_ORDER)
    family.meter.slopes += len(rows)
    a = family.basis.jets(rows.s, order, family.interval)
    b = family.limit.jets(rows.s, order, family.interval)
    data = np.concatenate([a, b], axis=2)  # [index, order, function]
    if family.weight:  # Leibniz's rule
        w = family.weight.jets(rows.s, order, family.interval)
        w = w * np.sign(w[:, :1])
        products = (sum(math.comb(j, i) * w[:, i] * data[:, j - i] for i in range(j + 1)) for j in range(order + 1))
        data = np.stack(list(products), axis=1)
    data = data[:, 1:] * rows.sign[:, None, None]
    v = np.zeros((len(rows), order, len(y)))
    v[..., -n:] = data[..., :n]
    return list(zip(v @ y - data[..., n], v, strict=True))


def _vanishing(family: Family, v: Array) -> Array:
    """Which derivatives of v are zero but for rounding, or for the error in the place of the zero."""
    width = family.interval[1] - family.interval[0]
    a = np.abs(v[:, -family.basis.n :])
    rounding = SOLVED * family.column_sizes / width ** np.arange(1, len(a) + 1)[:, None]
    return (a <= rounding + LOCATED * width * np.vstack([a[1:], 0 * a[:1]])).all(axis=1)


def _degree(family: Family, s: float, z: Array, zero: float) -> int:
    """The degree is one less than the order of the Taylor term that, going away from s, first exceeds `zero`."""
    if not np.isfinite(z).all():  # a cusp or a singular end, outside Hypothesis 1
        return 0
    alpha, beta = family.interval
    orders = np.arange(1, len(z) + 1)
    with np.errstate(divide="ignore"):
        distances = (zero * np.cumprod(orders, dtype=float) / np.abs(z)) ** (1 / orders)
    degree = int(distances.argmin()) if distances.min() < beta - alpha else len(z)
    if alpha < s < beta:
        degree |= 1  # inside the interval, the first derivative that does not vanish is even
    return min(degree, len(z))
