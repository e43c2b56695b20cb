"""The default method, "auto": cutting planes on the local minima of the slacks.

Solve the LP on the rows that are kept, add the rows at the minima of its solution, and repeat. Each LP gives a
lower bound. Its solution is infeasible, and the `Bracket` makes an upper bound of it.
"""

import contextlib
from collections.abc import Iterator

import numpy as np

from ..numerics import lp
from ..numerics.duality import relax
from ..numerics.iterates import Iterate
from ..numerics.rounding import TINY, ceiling
from ..problem import Array, Dual, Program, Rows
from .bracket import Bracket, settle
from .remez import exchange_step

__all__ = ["exchange", "settle"]  # notebooks take `settle` from here

PROGRESS = 0.9  # the gap or the violation must fall to this share of its least value so far
HESITANT = 2  # after so many iterations without progress, the LP's vertices are taken to swing about
STALLED = 12  # after so many, the run ends
HOLD_BACK = 0.1  # the share of the gap that a move may then give up in order to stay near the best point

GROWTH = 10  # of the box, each time that the rows fail to bound the objective
FAR = 1e12  # times the farthest limit: out there, float64 resolves no more than four digits of the data

POOL_PER_UNKNOWN, POOL_SPARE = 6, 100  # the rows that are kept: a double zero takes several
POOL_UNKNOWNS = 200  # with more unknowns than this, old rows cost GLOP more than they save
GRID_PER_UNKNOWN, GRID_SPARE = 8, 4  # the first LP gets at most so many rows from a grid, and some for each family


def exchange(bracket: Bracket, y: Array, pool: Rows | None = None) -> Iterator[Iterate]:
    """The LPs' solutions, after the point y. Each must be measured by the bracket before the next is asked for.

    `pool` holds rows that the first LP should have.
    """
    program, frame = bracket.program, bracket.frame
    progress, radius, kind, first = _Progress(), frame.length, "start", True
    while radius <= FAR * frame.longest and not progress.ended(bracket):
        if step := exchange_step(program, frame, bracket.minima, bracket.dual, y):
            (y, dual), kind = step, "square"
            yield Iterate(y, np.nan, kind, lp_size=len(dual.rows), dual=dual, rows=dual.rows)
            continue

        rows, first = _rows(bracket, pool or bracket.minima[:0], y, with_a_grid=first), False
        centre = bracket.best if progress.swinging or kind == "box" else y
        if step := _optimum(bracket, rows, centre, HOLD_BACK * progress.swinging):
            (y, dual), kind = step, "LP"
        else:  # The rows do not bound the objective. The best point in a growing box shows which rows would.
            (y, dual), kind = (
                relax(program, frame, rows, bracket.best, min(bracket.gap, radius * frame.slope), radius),
                "box",
            )
            progress, radius = _Progress(), GROWTH * radius
        pool = Rows.join([rows, *_double_zeros(program, dual)])
        yield Iterate(y, np.nan, kind, lp_size=len(rows), dual=dual, rows=rows)


class _Progress:
    """Counts the iterations since the gap, or the violation of the constraints, last fell."""

    def __init__(self) -> None:
        self.least = np.full(2, np.inf)
        self.idle = 0
        self.swinging = False  # whether very many points are nearly optimal, so that no vertex comes to rest

    def ended(self, bracket: Bracket) -> bool:
        slacks = bracket.slacks / bracket.frame.units[bracket.minima.family]
        now = np.array([bracket.gap, -slacks.min() if bracket.share else np.inf])
        self.idle = 0 if np.any(now < PROGRESS * self.least) else self.idle + 1
        self.least = np.minimum(self.least, now)
        if self.idle < HESITANT:
            return False
        self.swinging |= bracket.dual is not None and bracket.share < 1
        return self.idle >= STALLED or bracket.closed(0.0, noises=ceiling(bracket.program))


def _rows(bracket: Bracket, pool: Rows, y: Array, with_a_grid: bool) -> Rows:
    """The new minima, and earlier rows: without the Haar condition, those may be needed again."""
    program, frame = bracket.program, bracket.frame
    room = POOL_PER_UNKNOWN * len(y) + POOL_SPARE if len(y) < POOL_UNKNOWNS else 0
    if len(pool) > room:  # the slackest go
        size = np.abs(pool.V @ frame.T).max(axis=1) + TINY
        pool = pool[np.argsort(pool.slack(y) / size)[:room]]
    parts = [bracket.minima, pool, *([bracket.dual.rows] if bracket.dual else [])]
    if with_a_grid:  # the minima alone may be too few to bound the LP
        parts.append(program.grid(GRID_SPARE + min(frame.rank, GRID_PER_UNKNOWN * frame.rank // len(program.families))))
    return Rows.join(parts)


def _optimum(bracket: Bracket, rows: Rows, centre: Array, hold_back: float) -> tuple[Array, Dual] | None:
    """The optimum of these rows, however far it is from the centre, if they have one."""
    program, frame = bracket.program, bracket.frame
    fall = abs(float(program.c @ centre) - bracket.lower)
    with contextlib.suppress(lp.LPError):
        y, dual = relax(program, frame, rows, centre, fall, FAR * frame.longest, hold_back)
        if dual.value > -np.inf:
            return y, dual
    return None


def _double_zeros(program: Program, dual: Dual) -> Iterator[Rows]:
    """Rows where the dual's support suggests a double zero."""
    used = np.flatnonzero(dual.weights > 0)
    rows, weights = dual.rows[used], dual.weights[used]
    for k, own in rows.by_family():
        index_set = program.families[k].index_set
        sign, s = index_set.between(index_set.own(rows.s[own]), rows.sign[own], weights[own])
        if len(s):
            yield program.rows(k, sign, s)
