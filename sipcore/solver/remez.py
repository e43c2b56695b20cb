"""A short cut past GLOP: guess that the LP's tight rows alternate in sign, and let the multipliers prove it.

For a Haar basis the guess is right, and this is Remez's exchange.
"""

import heapq

import numpy as np
from scipy import linalg

from ..numerics import Array
from ..numerics.duality import dual_point
from ..numerics.frame import Frame
from ..numerics.rounding import EPS, FEW, SAFE
from ..problem import Dual, Program, Rows

GUESSES = 8  # on one set of rows, before GLOP takes over
ENOUGH = 1 / 4  # a guess will do if it leaves this share of the worst violation


def exchange_step(program: Program, frame: Frame, rows: Rows, dual: Dual | None, y: Array) -> tuple[Array, Dual] | None:
    """The next point and its dual, or None if no guess is both proved and good enough."""
    if not program.approximation or program.variables > 1:
        return None
    z = rows.slack(y)
    violation = -z.min()
    chosen = alternating(rows, z, frame.rank)
    if len(chosen) < frame.rank and dual:
        rows = Rows.join([rows, dual.rows])
        chosen = alternating(rows, rows.slack(y), frame.rank)
    for _ in range(GUESSES):
        step = _tighten(program, frame, rows[chosen], y) if len(chosen) == frame.rank else None
        if step is None or (dual and step[1].value < dual.value - 2 * FEW * dual.noise):
            return None
        z = rows.slack(step[0])
        if -z.min() <= max(ENOUGH * violation, SAFE * step[1].noise):
            return step
        chosen = alternating(rows, z, frame.rank)
    return None


def _tighten(program: Program, frame: Frame, rows: Rows, y: Array) -> tuple[Array, Dual] | None:
    """Make as many constraints tight as there are unknowns. None unless their multipliers are >= 0."""
    full = frame.rank == len(y)
    factors, pivots, singular = linalg.lapack.dgetrf(rows.V if full else rows.V @ frame.T)
    if singular:
        return None
    weights = linalg.lapack.dgetrs(factors, pivots, program.c if full else program.c @ frame.T, trans=1)[0]
    if not weights.min() >= -2 * FEW * EPS * weights.max():
        return None
    d = linalg.lapack.dgetrs(factors, pivots, -rows.slack(y))[0]
    move = y + (d if full else frame.T @ d)
    return move, dual_point(program, rows, np.maximum(weights, 0), move)


def alternating(rows: Rows, z: Array, count: int) -> Array:
    """Positions of at most `count` rows whose signs alternate along s, preferring small slacks."""
    order = np.lexsort((rows.sign, rows.s))
    sign = rows.sign[order]
    changes = sign[1:] != sign[:-1]
    kept = order
    if np.count_nonzero(changes) < len(changes):  # of each run of one sign, keep the least slack
        begins = np.append(True, changes)
        kept = order[np.lexsort((z[order], begins.cumsum()))[begins]]
    return kept if len(kept) <= count else kept[_thin(z[kept].tolist(), count)]


def _thin(slack: list[float], count: int) -> list[int]:
    """Drop the slackest of an alternating chain. Dropping an end, or two neighbours, keeps the alternation."""
    size = len(slack)
    before, after = list(range(-1, size - 1)), list(range(1, size + 1))
    alive, slackest = set(range(size)), [(-value, i) for i, value in enumerate(slack)]
    heapq.heapify(slackest)

    def drop(i: int) -> None:
        alive.remove(i)
        if before[i] >= 0:
            after[before[i]] = after[i]
        if after[i] < size:
            before[after[i]] = before[i]

    while len(alive) > count + 1:
        i = heapq.heappop(slackest)[1]
        if i in alive:
            if before[i] >= 0 and after[i] < size:
                drop(max(after[i], before[i], key=slack.__getitem__))
            drop(i)
    if len(alive) > count:
        drop(max(max(alive), min(alive), key=slack.__getitem__))
    return sorted(alive)
