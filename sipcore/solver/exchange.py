"""The default method, "auto": cutting planes on the local minima of the slacks.

Solve the LP on the rows that are kept, add the rows at the minima of its solution, and repeat. Each LP gives a
lower bound. Its solution is infeasible, and the `Bracket` makes an upper bound of it.

Where very many points are nearly optimal, as they are for most fits with bounds, the LP's vertices swing from one
edge of that set to another. Then the method goes on through its middle, by `_centres`.
"""

import contextlib
from collections.abc import Iterator

import numpy as np

from ..numerics import lp
from ..numerics.centres import central_point
from ..numerics.duality import Correction, bound_below, relax
from ..numerics.iterates import Iterate
from ..numerics.rounding import TINY, ceiling
from ..problem import Array, Dual, Program, Rows
from .bracket import Bracket
from .remez import exchange_step

PROGRESS = 0.9  # the gap or the violation must fall to this share of its least value so far
HESITANT = 2  # after so many iterations without progress, the LP's vertices are taken to swing about
STALLED = 12  # after so many, the run ends
HOLD_BACK = 0.1  # the share of the gap that a move may then give up in order to stay near the best point

GROWTH = 10  # of the box, each time that the rows fail to bound the objective
FAR = 1e12  # times the farthest limit: out there, float64 resolves no more than four digits of the data

POOL_PER_UNKNOWN, POOL_SPARE = 6, 100  # the rows that are kept: a double zero takes several
POOL_UNKNOWNS = 200  # with more unknowns than this, old rows cost GLOP more than they save
GRID_PER_UNKNOWN, GRID_SPARE = 8, 4  # the first LP gets at most so many rows from a grid, and some for each family

FLAT = 1e-3  # a lower bound that rises by less than this share of the gap has arrived, and the points lag behind
CENTRE_SHARE = 0.1  # of the gap, by which a centre lies above the LP's optimum
CENTRE_GRID = 4  # points for each unknown, which keep a centre from straying where no minimum has been


def exchange(bracket: Bracket, y: Array, pool: Rows | None = None, centres: bool = True) -> Iterator[Iterate]:
    """The LPs' solutions, after the point y. Each must be measured by the bracket before the next is asked for.

    An iterate's kind is "square" for Remez's step, which needs no LP, "LP" or "box" for a `_vertex`, or "centre".
    `pool` holds rows that the first LP should have.
    """
    program, frame = bracket.program, bracket.frame
    centres = centres and len(y) < POOL_UNKNOWNS and not program.finite.all()
    progress = _Progress()
    radius = frame.length  # of the box that stands in for rows which bound the objective
    needs_a_grid = True
    kind = "start"  # of the last iterate
    while radius <= FAR * frame.longest and not progress.ended(bracket, by_the_short_cut=kind == "square"):
        wants_centres = centres and progress.swinging  # Remez's points are vertices too, so skip them
        if not wants_centres and (step := exchange_step(program, frame, bracket.minima, bracket.dual, y)):
            y, dual = step
            kind = "square"
            yield Iterate(y, np.nan, kind, lp_size=len(dual.rows), dual=dual, rows=dual.rows)
            continue

        rows = _rows(bracket, pool or bracket.minima[:0], y, needs_a_grid)
        needs_a_grid = False
        lower, gap = bracket.lower, bracket.gap
        y, dual, kind = _vertex(bracket, rows, bracket.best if kind == "box" else y, progress.swinging, radius)
        if kind == "box":
            progress = _Progress()
            radius *= GROWTH
        pool = Rows.join([rows, *double_zeros(program, dual)])
        yield Iterate(y, np.nan, kind, lp_size=len(rows), dual=dual, rows=rows)

        if centres and kind == "LP" and _needs_centres(bracket, lower, gap, progress.swinging):
            yield from _centres(bracket, pool)
            centres = False  # they have not closed the gap, so the vertices go on, as from a new start
            needs_a_grid = True
            y = bracket.best


def _needs_centres(bracket: Bracket, lower: float, gap: float, swinging: bool) -> bool:
    """Whether the vertices swing, or lag behind a bound that has arrived. `lower` and `gap` are those before."""
    lagging = bracket.gap > CENTRE_SHARE * gap and not _has_risen(bracket, lower)
    return (lagging or swinging) and not bracket.closed(0.0, ceiling(bracket.program))


def _has_risen(bracket: Bracket, lower: float) -> bool:
    """Whether the lower bound has risen from `lower` by a noticeable share of the gap."""
    return not bracket.lower - lower < FLAT * bracket.gap


def _centres(bracket: Bracket, cuts: Rows) -> Iterator[Iterate]:
    """Points of the central path of the LP on the newest `cuts` and a grid, each much nearer to the optimum.

    A vertex touches as many rows as it can, and the slack dips below zero between them. A centre keeps away from
    every row that the optimum does not need, so it is feasible or nearly so.
    """
    program = bracket.program
    frame = bracket.frame
    progress = _Progress()
    share_of_the_grid = min(1, GRID_PER_UNKNOWN / len(program.families))
    grid = program.grid(GRID_SPARE + int(CENTRE_GRID * frame.rank * share_of_the_grid))
    room = POOL_PER_UNKNOWN * len(program.c) + POOL_SPARE
    while bracket.dual and not progress.ended(bracket):
        cuts = Rows.join([bracket.minima, cuts[:room]])
        rows = Rows.join([cuts, bracket.dual.rows, grid])
        local = Correction.at(program, frame, rows, bracket.best)
        movable = np.isfinite(local.size)
        excess = CENTRE_SHARE * bracket.gap
        u = central_point(local.c, local.G[movable], local.h[movable], excess / frame.slope, frame.length)
        if u is None:
            return
        y = frame.onto(bracket.best + frame.T @ u)
        dual = bound_below(program, frame, rows, y, excess) if program.c @ y - excess > bracket.lower else None
        yield Iterate(y, np.nan, "centre", lp_size=len(rows), dual=dual, rows=rows)
        if bracket.interior is not None and bracket.share < 1:
            bracket.interior = bracket.best  # it is strictly feasible too, and a pull towards it costs less


class _Progress:
    """Counts the iterations since the gap, or the violation of the constraints, last fell."""

    def __init__(self) -> None:
        self.least = np.full(2, np.inf)
        self.idle = 0
        self.lower = -np.inf
        self.swinging = False  # whether very many points are nearly optimal, so that no vertex comes to rest

    def ended(self, bracket: Bracket, by_the_short_cut: bool = False) -> bool:
        slacks = bracket.slacks / bracket.frame.units[bracket.minima.family]
        violation = -slacks.min() if bracket.share else np.inf
        now = np.array([bracket.gap, violation])
        self.idle = 0 if np.any(now < PROGRESS * self.least) else self.idle + 1
        self.least = np.minimum(self.least, now)
        # Remez's first points are often poor while his lower bound still climbs, and that is not swinging.
        climbing = by_the_short_cut and _has_risen(bracket, self.lower)
        self.lower = bracket.lower
        if self.idle < HESITANT:
            return False
        if bracket.dual is not None and bracket.share < 1 and not climbing:
            self.swinging = True
        return self.idle >= STALLED or bracket.closed(0.0, noises=ceiling(bracket.program))


def _rows(bracket: Bracket, pool: Rows, y: Array, with_a_grid: bool) -> Rows:
    """The new minima, and earlier rows: without the Haar condition, those may be needed again."""
    program, frame = bracket.program, bracket.frame
    room = POOL_PER_UNKNOWN * len(y) + POOL_SPARE if len(y) < POOL_UNKNOWNS else 0
    if not room:
        pool = pool[:0]
    elif len(pool) > room:  # drop the rows with the largest slacks
        size = np.abs(pool.V @ frame.T).max(axis=1) + TINY
        pool = pool[np.argsort(pool.slack(y) / size)[:room]]
    parts = [bracket.minima, pool, *([bracket.dual.rows] if bracket.dual else [])]
    if with_a_grid:  # the minima alone may be too few to bound the LP
        parts.append(program.grid(GRID_SPARE + min(frame.rank, GRID_PER_UNKNOWN * frame.rank // len(program.families))))
    return Rows.join(parts)


def _vertex(bracket: Bracket, rows: Rows, centre: Array, swinging: bool, radius: float) -> tuple[Array, Dual, str]:
    """The optimum of these rows, however far it is from the centre, with its dual and its kind.

    Where the vertices swing, it holds back towards the best point. If the rows do not bound the objective, it is their
    best point in a box, which shows the rows that would.
    """
    program, frame = bracket.program, bracket.frame
    centre, hold_back = (bracket.best, HOLD_BACK) if swinging else (centre, 0.0)
    fall = abs(float(program.c @ centre) - bracket.lower)
    with contextlib.suppress(lp.LPError):
        y, dual = relax(program, frame, rows, centre, fall, FAR * frame.longest, hold_back)
        if dual.value > -np.inf:
            return y, dual, "LP"
    y, dual = relax(program, frame, rows, bracket.best, min(bracket.gap, radius * frame.slope), radius)
    return y, dual, "box"


def double_zeros(program: Program, dual: Dual) -> Iterator[Rows]:
    """Rows where the dual's support suggests a double zero."""
    used = np.flatnonzero(dual.weights > 0)
    rows, weights = dual.rows[used], dual.weights[used]
    for k, own in rows.by_family():
        index_set = program.families[k].index_set
        sign, s = index_set.between(index_set.own(rows.s[own]), rows.sign[own], weights[own])
        if len(s):
            yield program.rows(k, sign, s)
