"""The best fit whose coefficients are multiples of given grains: a mixed-integer LP, with cuts at the peaks.

In the grains themselves, the LP's region is a needle along which branching never ends. So the unknowns are
the integer coordinates in a reduced basis of the lattice (LLL), counted from a point near the real optimum.
"""

import math
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np
from flint import fmpz_mat

from ..numerics import Array, lp
from ..numerics.rounding import SAFE, allowance
from ..numerics.searches import search
from ..problem import Program, Rows

GAP = 1e-5  # relative: a search has ended when its two bounds are this close
FINE = GAP / 100  # a lattice step that changes the error by less than this share is treated as continuous
MIP_ERROR = 2e-6  # relative: what SCIP's tolerances may add to its bound
GRID_PER_FUNCTION, GRID_SPARE = 6, 20  # the first cuts
LLL_BITS = 40  # to which the steps' effects on the error are rounded, below the finest that matters
LLL_AT_ONCE, LLL_MORE = 32, 2  # a deadline cannot cut one reduction short, so further steps join a few at a time
ROUNDINGS = 8  # towards the real optimum, of which each gains the digits of float64
CONDITION_BITS = 4000  # in the reduction, breaking a condition costs so many more bits than an error

Exact = list[Fraction]


@dataclass(frozen=True)
class Model:
    """A float64 program for a fit, with the maps from exact coefficients into it."""

    program: Program
    coordinates: Callable[[Exact], Array]  # of coefficients x
    offsets: Callable[[list[Exact]], Array]  # of each column of a matrix of moves in x
    optimum: Exact  # in real numbers
    conditions: list[Exact]  # at the zeros of a relative error, row @ x = 0 for each of these rows


class Search:
    """Keeps the cuts, and the best machine coefficients that any lattice has given."""

    def __init__(self, model: Model, rounded: Callable[[Exact], Exact]) -> None:
        self.model = model
        self.rounded = rounded
        self.best: Exact | None = None
        self.error = np.inf
        self.real_error, peaks = self.measure(model.optimum, feasible=True)
        self.cuts = Rows.join([model.program.grid(GRID_PER_FUNCTION * len(model.optimum) + GRID_SPARE), peaks])

    def measure(self, x: Exact, feasible: bool = False) -> tuple[float, Rows]:
        """The error of x, infinite if it breaks a bound or a condition, and the rows at its peaks."""
        program = self.model.program
        y = np.append(0.0, self.model.coordinates(x))
        rows, z = search(program, y, careful=True)
        broken = (program.levels[rows.family] == 0) & (z < -SAFE * allowance(program, rows, y))
        loose = any(_dot(condition, x) for condition in self.model.conditions)
        if not feasible and (broken.any() or loose):
            return np.inf, rows
        return float(-z[program.levels[rows.family] > 0].min()), rows

    def offer(self, x: Exact) -> None:
        x = self.rounded(x)
        if (error := self.measure(x)[0]) < self.error:
            self.best = x
            self.error = error

    def solve(
        self, grains: Exact, ranges: Sequence[tuple[Fraction, Fraction]], deadline: float
    ) -> tuple[float, Exact | None]:
        """A lower bound on the error within the lattice and the ranges, and the point that attains it.

        The point is None if none beats the best so far, or if the time ran out first.
        """
        lattice = _Lattice(self, grains)
        lower = 0.0
        self.offer(lattice.origin)
        while (seconds := deadline - time.perf_counter()) > 0:
            unit = min(self.error, lattice.error) or lattice.unit
            bound, x = lattice.solve(self.cuts, ranges, unit, self.error, seconds)
            lower = max(lower, bound)
            if x is None:
                break
            error, peaks = self.measure(x)
            self.offer(x)
            if error <= lower * (1 + GAP):
                return lower, x
            if self.error <= lower * (1 + GAP):
                break
            self.cuts = Rows.join([self.cuts, peaks])
        return lower, None


class _Lattice:
    """x = origin + steps @ z for integers z, where the steps are short and nearly orthogonal in their effect."""

    def __init__(self, search: Search, grains: Exact) -> None:
        self.model = search.model
        n = len(grains)
        fitted = search.cuts[(search.model.program.levels[search.cuts.family] > 0) & (search.cuts.sign > 0)].V[:, 1:]
        self.sample = np.linalg.qr(fitted / np.sqrt(len(fitted)), mode="r")  # norms under it are root mean squares
        self.steps = [[grains[i] * (i == j) for i in range(n)] for j in range(n)]
        self.unit = search.real_error or float(np.abs(self._effects()).max()) or 1.0
        if self.model.conditions:
            self._meet_the_conditions()
        for _ in range(2):  # the first round sees long steps only to float64
            self._reduce()
        self.origin = [Fraction(0)] * n
        for _ in range(ROUNDINGS):
            self.origin = self._at(self._nearest())
        self.error = search.measure(self.origin, feasible=True)[0]

    def _offsets(self) -> Array:
        return self.model.offsets([list(row) for row in zip(*self.steps, strict=True)])

    def _effects(self) -> Array:
        return self.sample @ self._offsets()

    def _transform(self, tails: list[list[int]]) -> list[list[int]]:
        """LLL on the rows (unit vector, tail). The steps are combined as the unit vectors were."""
        count = len(tails)
        rows = [[int(i == j) for i in range(count)] + tail for j, tail in enumerate(tails)]
        for known in [*range(LLL_AT_ONCE, count, LLL_MORE), count]:
            rows[:known] = [list(map(int, row)) for row in fmpz_mat(rows[:known]).lll().tolist()]
        self.steps = [[_dot(row[:count], column) for column in zip(*self.steps, strict=True)] for row in rows]
        return [row[count:] for row in rows]

    def _meet_the_conditions(self) -> None:
        values = [[_dot(condition, step) for condition in self.model.conditions] for step in self.steps]
        scale = math.lcm(*(value.denominator for row in values for value in row)) << CONDITION_BITS
        tails = self._transform([[int(value * scale) for value in row] for row in values])
        self.steps = [step for step, tail in zip(self.steps, tails, strict=True) if not any(tail)]

    def _reduce(self) -> None:
        scale = Fraction(2**LLL_BITS) / Fraction(FINE * self.unit)
        self._transform([[round(Fraction(value) * scale) for value in effect] for effect in self._effects().T.tolist()])

    def _nearest(self) -> list[int]:
        """Babai's rounding, from the origin towards the real optimum."""
        way = [[target - x] for target, x in zip(self.model.optimum, self.origin, strict=True)]
        R = np.asarray(
            np.linalg.qr(np.column_stack([self._effects(), self.sample @ self.model.offsets(way)]), mode="r")
        )
        z = np.zeros(len(self.steps))
        for j in reversed(range(min(len(z), len(R)))):
            if abs(R[j, j]) > FINE * self.unit / 2**LLL_BITS:
                z[j] = np.rint((R[j, -1] - R[j, :-1] @ z) / R[j, j])
        return list(map(int, z))

    def _at(self, z: list[int]) -> Exact:
        return [x + _dot(z, column) for x, *column in zip(self.origin, *self.steps, strict=True)]

    def solve(
        self, cuts: Rows, ranges: Sequence[tuple[Fraction, Fraction]], unit: float, cutoff: float, seconds: float
    ) -> tuple[float, Exact | None]:
        """One mixed-integer LP on the cuts, for (error / unit, z)."""
        offsets = self._offsets()
        effects = np.abs(cuts.V[:, 1:] @ offsets).max(axis=0) / unit
        whole = effects > FINE
        stretch = np.where(whole | (effects == 0), 1, effects)  # a continuous unknown is scaled to have the effect one
        G = np.column_stack([cuts.V[:, 0] * unit, cuts.V[:, 1:] @ offsets / stretch])
        low = -cuts.slack(np.append(0.0, self.model.coordinates(self.origin)))

        moves = np.column_stack([np.zeros(len(ranges)), np.array(self.steps, float).T / stretch])
        limits = np.array([[float(end - x) for end in ends] for x, ends in zip(self.origin, ranges, strict=True)])
        G = np.vstack([G, moves, -moves])
        low = np.concatenate([low, limits[:, 0], -limits[:, 1]])
        size = np.where(G[:, 0] > 0, unit, np.abs(G).max(axis=1) + (np.abs(G).max(axis=1) == 0))
        with np.errstate(over="ignore"):
            bound, z = lp.solve_mixed(
                G / size[:, None], low / size, np.append(False, whole), cutoff / unit, GAP / 4, seconds
            )
        return unit * (bound - MIP_ERROR), None if z is None else self._at([round(value) for value in z[1:] / stretch])


def _dot(left: Sequence[Any], right: Sequence[Fraction]) -> Fraction:
    return sum((u * v for u, v in zip(left, right, strict=True) if u and v), Fraction(0))
