"""What is known of a run: the best feasible point above the optimum, and the best dual point below it.

A method only proposes points. Each is measured here, and made feasible if it is not.
"""

import contextlib
import itertools
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ..numerics import lp
from ..numerics.frame import Frame
from ..numerics.iterates import Iterate
from ..numerics.rounding import EPS, FEW, PLAUSIBLE, SAFE, allowance, gap_noise
from ..numerics.searches import search
from ..problem import Array, Dual, Program, Rows

ROUGHLY = 1e-8  # while the bounds are apart, a minimum need only be known to this share of the gap


@dataclass(frozen=True)
class Anchor:
    """A feasible point, with the least slack of each family there."""

    y: Array
    margin: Array


def restore(
    program: Program, y: Array, rows: Rows, z: Array, anchor: Anchor | None, strictly: bool = False
) -> tuple[Array, float]:
    """A feasible point near y, given the minima of its slacks, and the share of the anchor in it.

    x0 becomes the true error of x. What else is violated is mended by moving towards the anchor.
    """
    y, level = y.copy(), program.levels[rows.family]
    fitted = level > 0
    if fitted.any():
        y[0] -= (z[fitted] / level[fitted]).min()
    if anchor is None:
        return y, 0.0
    tolerated = allowance(program, rows, y)
    if strictly:  # where there is an inside, nothing needs excusing
        tolerated = np.where(anchor.margin[rows.family] > PLAUSIBLE * tolerated, rows.noise(y), tolerated)
    broken = ~fitted & ~program.equal[rows.family] & (z < -tolerated)  # the frame keeps the equalities
    if not broken.any():
        return y, 0.0
    margin = np.maximum(anchor.margin[rows.family[broken]], 0)
    share = float((z[broken] / (z[broken] - margin)).max())
    return (anchor.y if share == 1 else y + share * (anchor.y - y)), share


def settle(program: Program, y: Array, anchor: Anchor | None) -> Array:
    """Measure y carefully, and return it feasible with its true x0."""
    y, share = restore(program, y, *search(program, y, careful=True), anchor, strictly=True)
    return restore(program, y, *search(program, y, careful=True), None)[0] if share and program.levels.any() else y


class Bracket:
    """`floor` is a lower bound that is known beforehand."""

    minima: Rows  # of the slacks at the last point that was proposed
    slacks: Array
    share: float  # of the anchor in that point, once it was feasible

    def __init__(self, program: Program, frame: Frame, anchor: Anchor | None, floor: float) -> None:
        self.program, self.frame, self.anchor, self.floor = program, frame, anchor, floor
        self.best = anchor.y if anchor else np.append(np.inf, frame.start[1:])
        self.dual: Dual | None = None
        self.careful = False  # whether the searches are careful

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
        program, y = self.program, proposed.y
        self.offer(proposed.dual)
        rough = program.approximation and not (primal or self.careful) and self.gap < np.inf
        self.minima, self.slacks = search(program, y, self.careful, ROUGHLY * self.gap if rough else 0.0)
        if primal and np.all(self.slacks >= -SAFE * allowance(program, self.minima, y)):
            self.best = y
            return replace(proposed, objective=self.upper)
        point, self.share = restore(program, y, self.minima, self.slacks, self.anchor)
        if program.c @ point < self.upper:
            self.best = point
        step = np.nan if proposed.kind == "start" else 1 - self.share
        return replace(proposed, y=self.best, objective=self.upper, step=step, dual=self.dual)

    def closed(self, tol: float, noises: int = FEW) -> bool:
        """Whether the gap is within so many noises, or half of the relative `tol`. The checker needs the other half."""
        noise = gap_noise(self.program, self.best, self.dual) + EPS**2 * self.frame.length * self.frame.slope
        return self.gap <= max(tol * abs(self.upper) / 2, noises * noise)


def measured(bracket: Bracket, start: Array, points: Iterator[Iterate], tol: float | None) -> Iterator[Iterate]:
    """A run as it truly is, until its gap is within `tol`. A primal method has no `tol`, and stops by itself."""
    with contextlib.suppress(lp.LPError):
        for proposed in itertools.chain([Iterate(start, np.nan, "start")], points):
            yield bracket.measure(proposed, primal=tol is None)
            if tol is not None and bracket.closed(tol):
                return
