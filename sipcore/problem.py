"""Section 1: the linear semi-infinite program, min c @ y subject to v(s) @ y >= b(s) for all s.

Approximation is the case y = (x0, x), c = (1, 0, ..., 0), with the two slacks of (PA2):
z1 = x0 + (a @ x - b) and z2 = x0 - (a @ x - b). They are the signs +1 and -1 of one `Family`.
"""

import copy
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from .inputs.bases import Basis
from .inputs.functions import EPS, Array, Function, Interval, chebyshev_points, differentiate

SCAN_POINTS = 6285  # so that no two neighbours are more than 1/4000 of the interval apart


class Family:
    """The constraints z(y, s) = level * y[0] + sign * |weight(s)| * (a(s) @ x - limit(s)) >= 0.

    They hold for every s in one interval and for each of `signs`; x is the last n entries of y.
    `owner` numbers the user's argument behind the family. `equality` marks lower == upper.
    """

    def __init__(
        self,
        interval: Interval,
        basis: Basis,
        limit: Function,
        signs: tuple[int, ...],
        weight: Function | None = None,
        level: float = 0.0,
        owner: int = 0,
        equality: bool = False,
    ) -> None:
        self.interval, self.basis, self.limit, self.signs = interval, basis, limit, signs
        self.weight, self.level, self.owner = weight, level, owner
        self.finite = equality or interval[0] == interval[1]  # amounts to finitely many constraints
        self._derivatives: dict[int, Callable[[Array], Array]] = {}

        # The scan is evaluated once. It brackets the minima of z, and never stands in for them.
        s = chebyshev_points(interval, max(SCAN_POINTS, 10 * basis.n) if interval[0] < interval[1] else 1)
        if interval[0] < 0 < interval[1]:
            s[1 + np.abs(s[1:-1]).argmin()] = 0  # floats are too dense at zero to zoom in on it
        self.scan = s = s[np.append(True, s[1:] > s[:-1])]
        self._b, self._w = limit(s), np.abs(weight(s)) if weight else np.ones(len(s))
        self._a = basis.matrix(s) if len(s) * basis.n <= basis.stored_entries else None
        self.b_size = float(np.abs(self._w * self._b).max())
        self._gauge = [np.abs(part) for part in self.sample(64)]
        self.a_size = float(self._gauge[0].max())

    def with_level(self, level: float) -> "Family":
        other = copy.copy(self)
        other.level = level
        return other

    def sample(self, count: int) -> tuple[Array, Array]:
        """Weighted a and b on about `count` points of the scan."""
        i = self.spread(count) if count < len(self.scan) else slice(None)
        a = self.basis.matrix(self.scan[i]) if self._a is None else self._a[i]
        return (a * self._w[i, None] if self.weight else a), (self._w[i] * self._b[i])

    def spread(self, count: int) -> Array:
        """About `count` evenly spread indices into the scan."""
        count = min(count, len(self.scan))
        return np.arange(count) * (len(self.scan) - 1) // max(count - 1, 1)

    def data(self, s: Array) -> tuple[Array, Array]:
        """Weighted a and b at any points."""
        a, b = self.basis.matrix(s), self.limit(s)
        if self.weight is None:
            return a, b
        w = np.abs(self.weight(s))
        return a * w[:, None], b * w

    def excess(self, y: Array, s: Array) -> Array:
        """|weight| * (a @ x - limit): for approximation, minus the error function E."""
        value = self.basis.combine(y[-self.basis.n :], s) - self.limit(s)
        return value * np.abs(self.weight(s)) if self.weight else value

    def scan_excess(self, y: Array, homogeneous: bool = False) -> Array:
        """`excess` on the scan; with `homogeneous`, as if the limit were zero."""
        x = y[-self.basis.n :]
        value = self.basis.combine(x, self.scan) if self._a is None else self._a @ x
        if not homogeneous:
            value -= self._b
        return value * self._w if self.weight else value

    def noise(self, y: Array, homogeneous: bool = False) -> float:
        """One rounding error in the largest terms of z."""
        terms = (self._gauge[0] @ np.abs(y[-self.basis.n :])).max() + self.level * abs(y[0])
        return EPS * float(terms + (0 if homogeneous else self.b_size))

    def plausible_noise(self) -> float:
        """The most noise that sound float64 code for the limit has: mild cancellation, or a rounded argument."""
        i = self.spread(64)[:-1]
        slope = EPS * np.abs(self._b[i + 1] - self._b[i]) * (np.abs(self.scan[i]) / (self.scan[i + 1] - self.scan[i]))
        return EPS * 1e3 * self.b_size + 8 * float(np.median(slope * self._w[i]))

    def derivative(self, order: int, s: Array) -> Array:
        """The derivative of the weighted (a, b), as n + 1 columns. NaN where it does not exist."""
        if order not in self._derivatives:
            if self.weight is None:
                a = [f.derivative(order, self.interval) for f in self.basis.blocks]
                parts = a or [self.basis.derivative(order, self.interval).matrix]
                parts.append(self.limit.derivative(order, self.interval))
                self._derivatives[order] = lambda t: np.column_stack([part(t) for part in parts])
            else:
                self._derivatives[order] = differentiate(lambda t: np.column_stack(self.data(t)), order, self.interval)
        with np.errstate(all="ignore"):
            values = self._derivatives[order](s)
        return np.where(np.isfinite(values), values, np.nan)


@dataclass(frozen=True)
class Rows:
    """Finitely many constraints V @ y >= b, each with the family, sign and index s that it came from."""

    family: Array
    sign: Array
    s: Array
    V: Array
    b: Array

    def __len__(self) -> int:
        return len(self.s)

    def __getitem__(self, which: Any) -> "Rows":
        return Rows(*(column[which] for column in vars(self).values()))

    def slack(self, y: Array) -> Array:
        return self.V @ y - self.b

    def noise(self, y: Array) -> Array:
        """One rounding error in the terms of each slack."""
        return EPS * (np.abs(self.V) @ np.abs(y) + np.abs(self.b))

    @staticmethod
    def join(parts: Sequence["Rows"]) -> "Rows":
        if len(parts) == 1:
            return parts[0]
        return Rows(*(np.concatenate(columns) for columns in zip(*(vars(p).values() for p in parts), strict=True)))


@dataclass(frozen=True)
class Dual:
    """A feasible point of the dual, (DA) for approximation: weights >= 0 with weights @ rows.V = c."""

    rows: Rows
    weights: Array
    value: float  # weights @ rows.b, less its rounding error: no feasible y does better
    noise: float  # that rounding error


@dataclass(frozen=True)
class Program:
    """Minimise c @ y subject to every family."""

    c: Array
    families: Sequence[Family]

    @cached_property
    def levels(self) -> Array:
        return np.array([family.level for family in self.families])

    @cached_property
    def approximation(self) -> bool:
        """Whether raising y[0] satisfies every constraint, as in (PA2)."""
        return bool(self.levels.all())

    @property
    def nfev(self) -> int:
        """At how many points the targets and limits have been evaluated."""
        return sum(limit.nfev for limit in {family.limit for family in self.families})

    def rows(self, k: int, sign: Array, s: Array) -> Rows:
        """The constraints of family k at these signs and points."""
        family = self.families[k]
        a, b = family.data(s)
        V = np.empty((len(s), len(self.c)))
        V[:, 0] = family.level
        np.multiply(a, sign[:, None], out=V[:, -family.basis.n :])
        return Rows(np.full(len(s), k), sign, s, V, sign * b)

    def grid(self, count: int) -> Rows:
        """The constraints at `count` spread points of each family."""
        parts = []
        for k, family in enumerate(self.families):
            s = family.scan[family.spread(count)]
            parts.append(self.rows(k, np.repeat(family.signs, len(s)), np.tile(s, len(family.signs))))
        return Rows.join(parts)

    def allowance(self, rows: Rows, y: Array) -> Array:
        """How far below zero each slack may fall by rounding alone.

        A row that should vanish, such as sin(k * pi), holds the rounding errors of its whole family.
        Where y is free to run off, that share is capped, or a huge y could excuse a real violation.
        """
        shared = np.array([2 * f.noise(y) for f in self.families])
        if not self.levels.any():
            typical = max((f.b_size / f.a_size for f in self.families if f.a_size), default=0) or 1
            shared = np.minimum(shared, [64 * EPS * typical * f.a_size for f in self.families])
        # A pinned value of zero may have no terms of any size, yet no move meets it exactly.
        dust = 1e-4 * max((f.noise(y, homogeneous=True) / f.a_size for f in self.families if f.a_size), default=0)
        shared += [dust * f.a_size * f.finite for f in self.families]
        return 2 * rows.noise(y) + shared[rows.family]
