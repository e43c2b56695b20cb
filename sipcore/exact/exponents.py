"""Floating coefficients lie on a lattice only once their exponents are fixed. This file branches on those."""

import heapq
import itertools
import time
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from ..numerics import Array
from ..numerics.rounding import SAFE, SOLVED
from .formats import Format, power_of_two_below
from .lattice import FINE, GAP, Exact, Search

Ranges = tuple[tuple[Fraction, Fraction], ...]


@dataclass(frozen=True)
class Region:
    """Each coefficient is a multiple of its grain, within its range."""

    grains: list[Fraction]
    ranges: Ranges

    def holds(self, other: "Region") -> bool:
        pairs = zip(self.ranges, other.ranges, strict=True)
        return self.grains == other.grains and all(low <= a and b <= high for (low, high), (a, b) in pairs)


def explore(search: Search, kinds: list[Format], deadline: float) -> tuple[float, float]:
    """Two lower bounds on the error: among numbers spaced as the real optimum is, and among all in the formats."""
    effects = _effects(search)
    near = _spaced_as_the_optimum(search, kinds, effects)
    near_lower = search.solve(near.grains, near.ranges, deadline)[0]
    if not any(kind.floating for kind in kinds):
        return near_lower, near_lower

    def may_gain(bound: float) -> bool:
        return bound * (1 + GAP) < search.error

    # Better coefficients may have other exponents. Solve with the finest grain that each range has, which is a
    # relaxation, and where the solution is no machine number, split its range at the power of two below it.
    numbers = itertools.count()
    nodes = [(0.0, next(numbers), _ranges(search, kinds))]
    while may_gain(nodes[0][0]) and time.perf_counter() < deadline:
        parent, _, ranges = heapq.heappop(nodes)
        region = _finest(search, kinds, effects, ranges)
        bound, x = (near_lower, None) if near.holds(region) else search.solve(region.grains, ranges, deadline)
        parts = _split(ranges, x, kinds, effects) if x and may_gain(bound) else []
        for part in parts or [ranges]:
            heapq.heappush(nodes, (max(parent, bound), next(numbers), part))
        if not parts and may_gain(max(parent, bound)):  # this node can be neither split nor ruled out
            break
    return near_lower, nodes[0][0]


def _spaced_as_the_optimum(search: Search, kinds: list[Format], effects: Array) -> Region:
    grains = [kind.grain(x) for kind, x in zip(kinds, search.model.optimum, strict=True)]
    tops = [min(grain * 2**kind.bits, kind.largest) for kind, grain in zip(kinds, grains, strict=True)]
    useful = [_useful(grain, effect, search) for grain, effect in zip(grains, effects, strict=True)]
    return Region(useful, tuple((-top, top) for top in tops))


def _finest(search: Search, kinds: list[Format], effects: Array, ranges: Ranges) -> Region:
    """Floating-point numbers are closest together at the point of a range that is nearest to zero."""
    grains = [kind.grain(max(low, -high, Fraction(0))) for kind, (low, high) in zip(kinds, ranges, strict=True)]
    return Region([_useful(grain, effect, search) for grain, effect in zip(grains, effects, strict=True)], ranges)


def _fitted_rows(search: Search) -> Array:
    """The weighted basis on the cuts, in the user's coefficients."""
    cuts = search.cuts
    n = len(search.model.optimum)
    identity = [[Fraction(int(i == j)) for j in range(n)] for i in range(n)]
    return cuts.V[search.model.program.levels[cuts.family] > 0, 1:] @ search.model.offsets(identity)


def _effects(search: Search) -> Array:
    """How much a unit of each coefficient changes the error."""
    return np.abs(_fitted_rows(search)).max(axis=0)


def _useful(grain: Fraction, effect: float, search: Search) -> Fraction:
    """A grain so fine that the lattice treats it as continuous need be no finer."""
    negligible = FINE * search.real_error / SAFE / effect if effect else 0
    return max(grain, power_of_two_below(negligible)) if 0 < negligible < np.inf else grain


def _ranges(search: Search, kinds: list[Format]) -> Ranges:
    """Where each coefficient of a better fit lies: that fit is within both errors of the real optimum everywhere."""
    A = _fitted_rows(search)
    scale = np.abs(A).max(axis=0)
    reach = np.full(len(kinds), np.inf)
    if scale.all() and np.linalg.cond(A / scale) < 1 / SOLVED:
        reach = np.abs(np.linalg.pinv(A / scale)).sum(axis=1) / scale * (search.error + search.real_error) * (1 + GAP)
    reaches = [Fraction(r) if r < kind.largest else 2 * kind.largest for r, kind in zip(reach, kinds, strict=True)]
    triples = zip(kinds, search.model.optimum, reaches, strict=True)
    return tuple((max(x - r, -kind.largest), min(x + r, kind.largest)) for kind, x, r in triples)


def _split(ranges: Ranges, x: Exact, kinds: list[Format], effects: Array) -> list[Ranges]:
    """Two halves of the range of the coefficient whose rounding costs most."""
    costs = [
        float(abs(kind.round(value) - value)) * effect for kind, value, effect in zip(kinds, x, effects, strict=True)
    ]
    j = int(np.argmax(costs))
    cut = Fraction(2) ** kinds[j].exponent(x[j]) * (1 if x[j] > 0 else -1)
    low, high = ranges[j]
    if not costs[j] or not low < cut < high:
        return []
    return [(*ranges[:j], half, *ranges[j + 1 :]) for half in ((low, cut), (cut, high))]
