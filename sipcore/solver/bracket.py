"""What is known of a run: the best feasible point above the optimum, and the best dual point below it.

A method only proposes points. Each is measured here, and made feasible if it is not.
"""

import contextlib
import functools
import itertools
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from ..numerics import lp
from ..numerics.frame import Frame
from ..numerics.iterates import Iterate
from ..numerics.rounding import EPS, FEW, PLAUSIBLE, SAFE, allowance, gap_noise
from ..numerics.searches import search
from ..problem import Array, Dual, Program, Rows

ROUGHLY = 1e-8  # while the bounds are apart, a minimum need only be known to this share of the gap
PULLS = 6  # towards the interior point, after which that point itself is taken

Finder = Callable[[Array], tuple[Rows, Array]]


def restore(program: Program, y: Array, interior: Array | None, find: Finder) -> tuple[Array, float]:
    """A feasible point near y, on the way to the strictly feasible point `interior`, and the share of the way gone.

    Where a slack is z < 0 at y and z' >= 0 at `interior`, the share z / (z - z') mends it. We go a little
    farther, since the minima move on the way, and call `find` for them again. At last x0 becomes
    the true error of x.
    """
    rows, z = find(y)
    share = 0.0
    pulls = 0
    while interior is not None and (needed := _needed_pull(program, y, rows, z, interior)) is not None:
        pull = min(2 * needed, (1 + needed) / 2) if pulls < PULLS else 1.0
        y = interior if pull == 1 else y + pull * (interior - y)
        share += pull * (1 - share)
        pulls += 1
        rows, z = find(y)
        if pull == 1:
            break
    y = y.copy()
    level = program.levels[rows.family]
    if len(fitted := level.nonzero()[0]):
        y[0] -= (z[fitted] / level[fitted]).min()
    return y, share


def _needed_pull(program: Program, y: Array, rows: Rows, z: Array, interior: Array) -> float | None:
    """The share of the way to `interior` that makes these minima feasible. None if they are already."""
    inside = np.maximum(rows.slack(interior), 0)
    excused = allowance(program, rows, y)
    # Where the interior point has room, a pull can mend any violation, so only the noise of the sum is tolerated.
    tolerated = np.where(inside > PLAUSIBLE * excused, rows.noise(y), excused)
    broken = (z < -tolerated) & program.inequalities[rows.family]
    return float((z[broken] / (z[broken] - inside[broken])).max()) if broken.any() else None


def settle(program: Program, y: Array, interior: Array | None) -> Array:
    """Measure y carefully, and return it feasible with its true x0."""
    return restore(program, y, interior, functools.partial(search, program, careful=True))[0]


class Bracket:
    """The two bounds of a run. `floor` is a lower bound that is known beforehand, such as zero for a fit."""

    minima: Rows  # of the slacks at the last point that was proposed
    slacks: Array
    share: float  # of the way from that point to the interior one, which it took to become feasible

    def __init__(
        self, program: Program, frame: Frame, interior: Array | None, floor: float, careful: bool = False
    ) -> None:
        self.program = program
        self.frame = frame
        self.interior = interior
        self.floor = floor
        self.best = np.append(np.inf, frame.start[1:]) if interior is None else interior
        self.dual: Dual | None = None
        self.careful = careful  # whether the searches are careful

    @property
    def upper(self) -> float:
        return float(self.program.c @ self.best)

    @property
    def lower(self) -> float:
        return max(self.floor, self.dual.value) if self.dual else self.floor

    @property
    def gap(self) -> float:
        return self.upper - self.lower

    def offer(self, dual: Dual | None) -> None:
        if dual and dual.value > (self.dual.value if self.dual else -np.inf):
            self.dual = dual

    def measure(self, proposed: Iterate, primal: bool = False) -> Iterate:
        """The same iterate with the best point so far. A `primal` method's point stands as it is, if it is feasible."""
        program = self.program
        y = proposed.y
        self.offer(proposed.dual)
        rough = program.approximation and not (primal or self.careful) and self.gap < np.inf
        find = functools.partial(search, program, careful=self.careful, accuracy=ROUGHLY * self.gap if rough else 0.0)
        self.minima, self.slacks = find(y)
        if primal and np.all(self.slacks >= -SAFE * allowance(program, self.minima, y)):
            self.best = y
            return replace(proposed, objective=self.upper)
        point, self.share = restore(program, y, self.interior, find)
        if program.c @ point < self.upper:
            self.best = point
        step = np.nan if proposed.kind == "start" else 1 - self.share
        return replace(proposed, y=self.best, objective=self.upper, step=step, dual=self.dual)

    def closed(self, tol: float, noises: int = FEW) -> bool:
        """Whether the gap is within so many noises, or half of the relative `tol`. The checker needs the other half."""
        noise = gap_noise(self.program, self.best, self.dual) + EPS**2 * self.frame.length * self.frame.slope
        return self.gap <= max(tol * abs(self.upper) / 2, noises * noise)


def measured(bracket: Bracket, start: Array, points: Iterator[Iterate], tol: float | None) -> Iterator[Iterate]:
    """The points of a run, each measured, until the gap is within `tol`. A `Method` has none, and stops by itself."""
    with contextlib.suppress(lp.LPError):
        for proposed in itertools.chain([Iterate(start, np.nan, "start")], points):
            yield bracket.measure(proposed, primal=tol is None)
            if tol is not None and bracket.closed(tol):
                return
