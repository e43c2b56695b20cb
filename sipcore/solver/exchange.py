"""The default method, "auto": full LP steps, made feasible afterwards, until two bounds meet."""

import contextlib
from dataclasses import dataclass

import numpy as np

from ..inputs.functions import EPS, Array
from ..numerics import lp
from ..numerics.frame import Frame
from ..numerics.iterates import Iterate, Outcome, Run, Status
from ..numerics.minima import search
from ..problem import Dual, Program, Rows
from .duality import alternating, approach, between, relax, square

PATIENCE = 12  # iterations without progress before a run counts as stalled
FAR = 1e11  # a point this many typical lengths away counts as having run off


@dataclass(frozen=True)
class Anchor:
    """A feasible point, with the least slack of each family there."""

    y: Array
    margin: Array


def least(program: Program, rows: Rows, z: Array) -> Array:
    """The least of the slacks z in each family."""
    lowest = np.full(len(program.families), np.inf)
    np.minimum.at(lowest, rows.family, z)
    return lowest


def restore(program: Program, y: Array, rows: Rows, z: Array, anchor: Anchor | None) -> tuple[Array, float]:
    """A feasible point near y, given the minima of its slacks, and the share of the anchor in it.

    x0 becomes the true error of x. What else is violated is mended by moving towards the anchor.
    """
    y, level = y.copy(), program.levels[rows.family]
    if level.any():
        y[0] -= (z[level > 0] / level[level > 0]).min()
    if anchor is None:
        return y, 0.0
    broken = (level == 0) & (z < -program.allowance(rows, y))
    if not broken.any():
        return y, 0.0
    share = float((z[broken] / (z[broken] - np.maximum(anchor.margin[rows.family[broken]], 0))).max())
    return (anchor.y if share == 1 else y + share * (anchor.y - y)), share


def settle(program: Program, y: Array, anchor: Anchor | None) -> Array:
    """Measure y carefully, and return it feasible with its true x0."""
    y, share = restore(program, y, *search(program, y, careful=True), anchor)
    return restore(program, y, *search(program, y, careful=True), None)[0] if share and program.levels.any() else y


def rounding(program: Program, y: Array, dual: Dual | None) -> float:
    """One rounding error in the gap between the objective at y and the dual value."""
    noise = max((f.noise(y) / f.level for f in program.families if f.level), default=0.0)
    if dual and not program.approximation:
        noise += float(dual.weights @ program.allowance(dual.rows, y)) / 4
    return noise + EPS * float(np.abs(program.c) @ np.abs(y))


def exchange(program: Program, frame: Frame, y: Array, anchor: Anchor | None, tol: float, floor: float) -> Run:
    """Iterate from y. `floor` is a lower bound known beforehand: 0 for an error, else -inf."""
    c, best = program.c, anchor.y if anchor else None
    dual: Dual | None = None
    pool: Rows | None = None
    kind, size, radius = "start", 0, frame.length
    idle = 0  # iterations since the gap or the violation last shrank
    gap = least_gap = least_violation = np.inf
    careful = False  # a careful search has found what a quick one missed, so all are careful now
    calm = False  # the LP's vertices swing about, so moves stay near `best`
    flat = False  # the last LP did not raise the lower bound
    while True:
        # Measure y, and make it feasible. While the bounds are far apart, the minima need not be exact.
        rows, z = search(program, y, careful, 1e-8 * gap if program.approximation and gap < np.inf else 0.0)
        point, share = restore(program, y, rows, z, anchor)
        grown = False
        if kind == "box" and best is not None:  # a box grows while it gives half of what its LP promised
            grown = c @ (best - point) > max(c @ (best - y) / 2, 1e-9 * radius * frame.slope)
            radius = 4 * radius if grown else max(radius / 2, frame.length / 10)
        if best is None or c @ point < c @ best:
            best = point
        yield Iterate(best, float(c @ best), kind, np.nan if kind == "start" else 1 - share, size, dual, 1)

        # Stop if the bounds meet, or no longer approach each other.
        lower = max(floor, dual.value) if dual else floor
        gap, noise = float(c @ best) - lower, rounding(program, best, dual) + EPS**2 * frame.length * frame.slope
        violation = -float(z.min()) if share else np.inf
        idle = 0 if gap < 0.9 * least_gap or violation < 0.9 * least_violation or grown else idle + 1
        least_gap, least_violation = min(least_gap, gap), min(least_violation, violation)
        goal = max(tol * abs(c @ best), (2 if idle < 2 else ceiling(program)) * noise)
        far = radius > FAR * frame.length
        if gap <= goal or idle >= PATIENCE or far:
            best = settle(program, best, anchor)
            gap = float(c @ best) - lower
            if gap <= max(goal, 4 * noise) or careful or far:
                return Outcome(Status.STALLED, best, dual, settled=True)  # the caller judges the gap
            careful, idle, least_gap, least_violation = True, 0, gap, np.inf
            rows, z = search(program, y, careful)

        # Move: by an exchange if its multipliers prove it optimal, and otherwise by an LP on all kept rows.
        pool = _gather(program, pool, rows, dual, y)
        if program.approximation and (step := _exchange(program, frame, rows, dual, y)):
            (y, found), kind, size = step, "square", frame.rank
        else:
            if len(pool) == len(rows) or kind in ("start", "square"):
                pool = Rows.join([pool, program.grid(4 + min(frame.rank, 8 * frame.rank // len(program.families)))])
            size, calm = len(pool), calm or (dual is not None and idle >= 2 and share < 1)
            if calm and flat and idle < 8 and (near := approach(program, frame, pool, best, 0.9 * gap)) is not None:
                y, kind = near, "nearest"  # the lower bound has settled, so only the point needed work
                continue
            try:
                y, found, kind = _by_glop(program, frame, pool, y, best, lower, radius, calm)
            except lp.LPError:
                return Outcome(Status.STALLED, best, dual)
            pool = Rows.join([pool, *between(program, found)])
        flat = abs(found.value - lower) < gap / 1000 < np.inf
        if found.value > (dual.value if dual else -np.inf):
            dual = found


def _by_glop(
    program: Program, frame: Frame, pool: Rows, y: Array, best: Array, lower: float, radius: float, calm: bool
) -> tuple[Array, Dual, str]:
    """The LP's move and its dual. If the rows do not bound the objective nearby, a move in a box around `best`."""
    centre = best if calm else y
    with contextlib.suppress(lp.LPError):
        fall = abs(float(program.c @ centre) - lower)
        move, dual = relax(program, frame, pool, centre, fall, max(radius, 4 * frame.length), 0.1 * calm)
        if dual.value > -np.inf:
            return move, dual, "LP"
    fall = min(float(program.c @ best) - lower, radius * frame.slope / 1e3)
    return *relax(program, frame, pool, best, fall, radius), "box"


def ceiling(program: Program) -> float:
    """How many rounding errors a gap may hold and still count as closed, once it no longer shrinks."""
    return 16 + len(program.c)


def _gather(program: Program, pool: Rows | None, rows: Rows, dual: Dual | None, y: Array) -> Rows:
    """Earlier points stay, for without the Haar condition they may be needed again. The slackest go first."""
    if pool is None:
        return rows
    room = 6 * len(y) + 100 if len(y) < 200 else 0
    if len(pool) > room:
        size = np.abs(pool.V).max(axis=1) if room else 1
        pool = pool[np.argsort(pool.slack(y) / np.maximum(size, 1e-300))[:room]]
    return Rows.join([rows, pool, dual.rows] if dual else [rows, pool])


def _exchange(program: Program, frame: Frame, rows: Rows, dual: Dual | None, y: Array) -> tuple[Array, Dual] | None:
    """Try to solve the LP on the minima without GLOP, by guessing that its tight rows alternate in sign."""
    z = rows.slack(y)
    violation, step = -z.min(), None
    for _ in range(8):
        chosen = alternating(rows, z, frame.rank)
        if len(chosen) < frame.rank and dual and step is None:
            rows = Rows.join([rows, dual.rows])
            chosen = alternating(rows, rows.slack(y), frame.rank)
        step = square(program, frame, rows[chosen], y) if len(chosen) == frame.rank else None
        if step is None or (dual and step[1].value < dual.value - 4 * dual.noise):
            return None
        z = rows.slack(step[0])
        if -z.min() <= max(violation / 4, 8 * step[1].noise):
            return step
    return None
