"""The default method, "auto": full LP steps, made feasible afterwards, until two bounds meet."""

import contextlib
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ..numerics import Array, lp
from ..numerics.duality import approach, relax
from ..numerics.frame import Frame
from ..numerics.iterates import Iterate
from ..numerics.rounding import EPS, FEW, PLAUSIBLE, TINY, allowance, ceiling, gap_noise
from ..numerics.searches import search
from ..problem import Dual, Program, Rows
from .remez import exchange_step

# Progress is a fall of the gap or of the violation to this share of its least value so far.
PROGRESS = 0.9
HESITANT = 2  # after so many iterations without progress, moves stay near the best point
DOUBTFUL = 8  # after so many, only the LP itself is asked
STALLED = 12  # after so many, the run ends

ROUGHLY = 1e-8  # while the bounds are apart, a minimum need only be known to this share of the gap
HOLD_BACK = 0.1  # the share of the gap that a move may give up in order to stay near the best point
SETTLED = 1e-3  # a lower bound has settled if an LP raises it by less than this share of the gap

GROWTH = 10  # of the box, each time that the rows fail to bound the objective
FAR = 1e12  # times the farthest limit: out there, float64 resolves no more than four digits of the data

POOL_PER_UNKNOWN, POOL_SPARE = 6, 100  # the rows that are kept: a double zero takes several
POOL_UNKNOWNS = 200  # with more unknowns than this, old rows cost GLOP more than they save
GRID_ROUNDS = 8  # the first LP gets at most so many rows for each unknown from a grid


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
    broken = ~fitted & (z < -tolerated)
    if not broken.any():
        return y, 0.0
    margin = np.maximum(anchor.margin[rows.family[broken]], 0)
    share = float((z[broken] / (z[broken] - margin)).max())
    return (anchor.y if share == 1 else y + share * (anchor.y - y)), share


def settle(program: Program, y: Array, anchor: Anchor | None) -> Array:
    """Measure y carefully, and return it feasible with its true x0."""
    y, share = restore(program, y, *search(program, y, careful=True), anchor, strictly=True)
    return restore(program, y, *search(program, y, careful=True), None)[0] if share and program.levels.any() else y


class Exchange:
    """One run of "auto" from y, which need not be feasible. `floor` is a lower bound known beforehand."""

    def __init__(
        self, program: Program, frame: Frame, y: Array, anchor: Anchor | None, tol: float, floor: float
    ) -> None:
        self.program, self.frame, self.anchor, self.tol, self.floor = program, frame, anchor, tol, floor
        self.y = y  # the solution of the last LP
        self.kind = "start"  # how it was found
        self.lp_rows: Rows | None = None  # and from which rows
        self.best = anchor.y if anchor else np.append(np.inf, y[1:])  # the best feasible point
        self.dual: Dual | None = None  # the best dual point
        self.pool: Rows  # the rows that are kept
        self.radius = frame.length  # of the box
        self.gap = self.least_gap = self.least_violation = np.inf
        self.idle = 0  # iterations without progress
        self.careful = False  # whether the searches are careful
        self.calm = False  # whether moves stay near `best`, because the LP's vertices swing about
        self.settled = False  # whether the last LP left the lower bound where it was

    def __iter__(self) -> Iterator[Iterate]:
        while True:
            minima, share = self._measure()
            yield self._iterate(share)
            if self._finished():
                return
            try:
                self._move(minima, share)
            except lp.LPError:
                return

    def resume(self, y: Array) -> None:
        """Go on from y with careful searches, after one of them has found what the quick ones missed."""
        self.best, self.careful, self.kind = y, True, "resumed"
        self.gap = self.least_gap = self.least_violation = np.inf

    @property
    def lower(self) -> float:
        return max(self.floor, self.dual.value) if self.dual else self.floor

    def _measure(self) -> tuple[Rows, float]:
        """Find the minima of y, make it feasible, and see whether that is progress."""
        program = self.program
        accuracy = ROUGHLY * self.gap if program.approximation and self.gap < np.inf else 0.0
        minima, z = search(program, self.y, self.careful, accuracy)
        point, share = restore(program, self.y, minima, z, self.anchor)
        if program.c @ point < program.c @ self.best:
            self.best = point
        self.gap = float(program.c @ self.best) - self.lower
        violation = -float((z / self.frame.units[minima.family]).min()) if share else np.inf
        progress = self.gap < PROGRESS * self.least_gap or violation < PROGRESS * self.least_violation
        self.idle = 0 if progress or self.kind == "box" else self.idle + 1
        self.least_gap = min(self.least_gap, self.gap)
        self.least_violation = min(self.least_violation, violation) if self.kind != "box" else np.inf
        return minima, share

    def _iterate(self, share: float) -> Iterate:
        return Iterate(
            y=self.best,
            objective=float(self.program.c @ self.best),
            kind=self.kind,
            step=np.nan if self.kind == "start" else 1 - share,
            lp_size=len(self.lp_rows) if self.lp_rows else 0,
            dual=self.dual,
            rows=self.lp_rows,
        )

    def _finished(self) -> bool:
        """The bounds have met, or no longer approach each other."""
        wanted = self.tol * abs(float(self.program.c @ self.best)) / 2  # the other half is for the checker's doubts
        noise = gap_noise(self.program, self.best, self.dual) + EPS**2 * self.frame.length * self.frame.slope
        noises = FEW if self.idle < HESITANT else ceiling(self.program)
        return self.gap <= max(wanted, noises * noise) or self.idle >= STALLED or self._far()

    def _far(self) -> bool:
        return self.radius > FAR * self.frame.longest

    def _move(self, minima: Rows, share: float) -> None:
        """Find the next y in the first of four ways that works."""
        self._gather(minima)
        if self.program.approximation and self.program.variables == 1 and self._by_exchange(minima):
            return
        if self.kind in ("start", "square"):  # the minima alone may be too few to bound the LP
            rank, families = self.frame.rank, len(self.program.families)
            self._keep(self.program.grid(2 * FEW + min(rank, GRID_ROUNDS * rank // families)))
        self.lp_rows = self.pool
        self.calm |= self.dual is not None and self.idle >= HESITANT and share < 1
        if not (self._by_nearest_point() or self._by_lp()):
            self._by_box()

    def _by_exchange(self, minima: Rows) -> bool:
        step = exchange_step(self.program, self.frame, minima, self.dual, self.y)
        if step:
            self._accept(*step, "square")
            self.lp_rows = step[1].rows
        return step is not None

    def _by_nearest_point(self) -> bool:
        """Once the lower bound has settled, only the point needs work: take the nearest that gains enough."""
        if not (self.calm and self.settled and self.idle < DOUBTFUL):
            return False
        y = approach(self.program, self.frame, self.pool, self.best, (1 - HOLD_BACK) * self.gap)
        if y is not None:
            self.y, self.kind = y, "nearest"
        return y is not None

    def _by_lp(self) -> bool:
        """The optimum of the kept rows, however far away it is."""
        centre = self.best if self.calm or self.kind == "box" else self.y
        fall = abs(float(self.program.c @ centre) - self.lower)
        with contextlib.suppress(lp.LPError):
            far = FAR * self.frame.longest
            y, dual = relax(self.program, self.frame, self.pool, centre, fall, far, HOLD_BACK * self.calm)
            if dual.value > -np.inf:
                self._accept(y, dual, "LP")
                return True
        return False

    def _by_box(self) -> None:
        """The kept rows do not bound the objective. The best point in a growing box shows which rows would."""
        fall = min(self.gap, self.radius * self.frame.slope)
        self._accept(*relax(self.program, self.frame, self.pool, self.best, fall, self.radius), "box")
        self.radius *= GROWTH

    def _accept(self, y: Array, dual: Dual, kind: str) -> None:
        self.y, self.kind = y, kind
        self.settled = abs(dual.value - self.lower) < SETTLED * self.gap < np.inf
        if dual.value > (self.dual.value if self.dual else -np.inf):
            self.dual = dual
        if kind != "square":
            self._keep(*_double_zeros(self.program, dual))

    def _gather(self, minima: Rows) -> None:
        """Earlier rows stay, for without the Haar condition they may be needed again. The slackest go first."""
        old = [self.pool] if self.kind != "start" and len(self.y) < POOL_UNKNOWNS else []
        room = POOL_PER_UNKNOWN * len(self.y) + POOL_SPARE
        if old and len(old[0]) > room:
            size = np.abs(old[0].V @ self.frame.T).max(axis=1) + TINY
            old = [old[0][np.argsort(old[0].slack(self.y) / size)[:room]]]
        self.pool = Rows.join([minima, *old, *([self.dual.rows] if self.dual else [])])

    def _keep(self, *more: Rows) -> None:
        self.pool = Rows.join([self.pool, *more])


def _double_zeros(program: Program, dual: Dual) -> Iterator[Rows]:
    """Rows where the dual's support suggests a double zero."""
    used = np.flatnonzero(dual.weights > 0)
    rows, weights = dual.rows[used], dual.weights[used]
    for k, own in rows.by_family():
        index_set = program.families[k].index_set
        sign, s = index_set.between(index_set.own(rows.s[own]), rows.sign[own], weights[own])
        if len(s):
            yield program.rows(k, sign, s)
