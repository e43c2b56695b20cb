"""A short cut past GLOP: guess that the LP's tight rows alternate in sign, and let the multipliers prove it.

For a Haar basis the guess is right, and this is Remez's exchange.
"""

import heapq

import numpy as np
from scipy import linalg

from ..inputs.derivatives import chebyshev_series, nodes
from ..numerics.chebyshev_sums import CACHED
from ..numerics.duality import dual_point
from ..numerics.frame import LONG, Frame
from ..numerics.rounding import EPS, FEW, ceiling
from ..problem import Array, Dual, Program, Rows

GUESSES = 8  # on one set of rows, before GLOP takes over
ENOUGH = 1 / 4  # a guess will do if it leaves this share of the worst violation
SHORT_PRODUCT = 32  # factors
TIGHT = 1e-4  # interpolation must leave no more than this share of the slacks, or elimination takes over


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
        if -z.min() <= max(ENOUGH * violation, ceiling(program) * step[1].noise):
            return step
        chosen = alternating(rows, z, frame.rank)
    return None


def _tighten(program: Program, frame: Frame, rows: Rows, y: Array) -> tuple[Array, Dual] | None:
    """Make as many constraints tight as there are unknowns. None unless their multipliers are >= 0."""
    full = frame.rank == len(y)
    z = rows.slack(y)
    if full and len(y) >= LONG and program.chebyshev:
        d, weights = _interpolated(rows, z)
        if np.abs(z + rows.V @ d).max() <= TIGHT * np.abs(z).max():
            return y + d, dual_point(program, rows, weights, y + d)
    factors, pivots, singular = linalg.lapack.dgetrf(rows.V if full else rows.V @ frame.T)
    if singular:
        return None
    weights = linalg.lapack.dgetrs(factors, pivots, program.c if full else program.c @ frame.T, trans=1)[0]
    if not weights.min() >= -2 * FEW * EPS * weights.max():
        return None
    d = linalg.lapack.dgetrs(factors, pivots, -z)[0]
    move = y + (d if full else frame.T @ d)
    return move, dual_point(program, rows, np.maximum(weights, 0), move)


@np.errstate(all="ignore")
def _interpolated(rows: Rows, z: Array) -> tuple[Array, Array]:
    """For Chebyshev polynomials, the d with V @ d = -z and its multipliers, in O(n^2) operations.

    A row is (level, w T_0(t), w T_1(t), ...) with a signed weight w. The barycentric weights 1 / prod(t_i - t_j)
    annul every polynomial of the basis, so over w they are the multipliers, and those give d_0. The rest of d is
    the polynomial through the values that remain.
    """
    level, w = rows.V[:, :2].T
    t = rows.V[:, 2] / w
    parts = np.array_split(np.arange(len(t)), len(t) ** 2 // CACHED + 1)
    logs = np.concatenate([_log_distances(t, i) for i in parts])
    barycentric = np.sign(w) * np.exp(logs.min() - logs)
    weights = barycentric / w / (barycentric / w @ level)
    d0 = -weights @ z
    terms = np.column_stack([barycentric * (-z - level * d0) / w, barycentric])
    at = nodes((-1, 1), len(t))
    above, below = np.vstack([1 / (at[i, None] - t) @ terms for i in parts]).T
    return np.append(d0, chebyshev_series(above / below)[:-1]), weights


def _log_distances(t: Array, which: Array) -> Array:
    """log |prod(t_i - t_j)| over the j other than i. The whole product would underflow, but short ones do not."""
    apart = t[which, None] - t
    apart[np.arange(len(which)), which] = 1
    return np.log(np.abs(np.multiply.reduceat(apart, np.arange(0, len(t), SHORT_PRODUCT), axis=1))).sum(axis=1)


def alternating(rows: Rows, z: Array, count: int) -> Array:
    """Positions of at most `count` rows whose signs alternate along s, preferring small slacks."""
    order = np.lexsort((rows.sign, rows.s))
    sign = rows.sign[order]
    changes = sign[1:] != sign[:-1]
    kept = order
    if np.count_nonzero(changes) < len(changes):  # of each run of one sign, keep the least slack
        begins = np.append(True, changes)
        kept = order[np.lexsort((z[order], begins.cumsum()))[begins]]
    return kept[_thin(z[kept].tolist(), count)] if len(kept) > count else kept


def _thin(slack: list[float], count: int) -> list[int]:
    """Drop the slackest of an alternating chain. Dropping an end, or two neighbours, keeps the alternation.

    Rounding noise on many intervals can make the chain very long, so it is a linked list with a heap.
    """
    size = len(slack)
    before, after = list(range(-1, size - 1)), list(range(1, size + 1))
    alive = set(range(size))
    slackest = [(-value, i) for i, value in enumerate(slack)]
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
