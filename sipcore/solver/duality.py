"""Finitely many of the constraints: their LP gives a move, and its dual a lower bound on the optimum."""

import contextlib

import numpy as np
from scipy import linalg, optimize

from ..inputs.functions import EPS, Array
from ..numerics import lp
from ..numerics.frame import Frame
from ..problem import Dual, Program, Rows


def relax(
    program: Program, frame: Frame, rows: Rows, y: Array, gap: float, radius: float, hold_back: float = 0.0
) -> tuple[Array, Dual]:
    """Minimise over `rows` alone by GLOP, within `radius` of y in the frame. Raises `lp.LPError`.

    GLOP's tolerances are absolute, so it solves for the correction to y, scaled to order one by the
    worst violation or by `gap`, the expected fall of the objective. With `hold_back`, the move is the
    shortest that gives up no more than that share of the gap. If the radius binds, the dual's value is -inf.
    """
    c, G, h, size = _correction(program, frame, rows, y)
    scale = max(h.max(), gap / frame.slope if np.isfinite(gap) else frame.length, EPS**2 * frame.length)
    while True:
        near, box = h > -1e10 * scale, min(radius / scale, 1e10)
        try:
            answer = lp.solve(c, G[near], h[near] / scale, -box, box)
            if np.abs(answer.x).max(initial=0) < 1e9 or box == radius / scale:
                break
        except lp.LPError:
            if scale >= 1e-3 * max(frame.length, -h.min()):
                raise
        scale *= 1e4
    u, used = answer.x, answer.multipliers > 0
    if hold_back or (answer.multipliers > 1e-10).sum() < frame.rank:
        # Many points are optimal. A vertex would wander among them and never settle, so take the nearest.
        slack = 1e-7 + (hold_back and hold_back * gap / frame.slope / scale)
        u = lp.shortest(answer, c, G[near], h[near] / scale, box, slack)
    support = np.flatnonzero(near)[used]
    weights = _polish(G[support], answer.multipliers[used], c)
    move = y + frame.T @ u * scale
    if weights is None:
        return move, Dual(rows[support], answer.multipliers[used] / size[support], -np.inf, 0.0)
    return move, dual_point(program, rows[support], weights * frame.slope / size[support], move)


def approach(program: Program, frame: Frame, rows: Rows, y: Array, fall: float) -> Array | None:
    """The point nearest to y that meets `rows` and lowers the objective by `fall`; None if none is near.

    This is no LP: the distance is Euclidean, and the problem is dual to non-negative least squares.
    """
    c, G, h, _ = _correction(program, frame, rows, y)
    G, h, unit = np.vstack([-c, G]), np.append(fall / frame.slope, h), np.eye(len(c) + 1)[-1]
    for scale in h[0] * 1e3 ** np.arange(1, 4):  # guesses at the length of the move
        near = h > -1e3 * scale
        system = np.vstack([G[near].T, h[near] / scale])
        with contextlib.suppress(RuntimeError):
            weights = optimize.nnls(system, unit, maxiter=50 * len(unit))[0]
            if 1 - system[-1] @ weights > 1e-5:  # the residual gives the move too, but less accurately
                tight = np.flatnonzero(near)[weights > 0]
                return y + frame.T @ np.linalg.lstsq(G[tight], h[tight], 1e-15)[0]
    return None


def _correction(program: Program, frame: Frame, rows: Rows, y: Array) -> tuple[Array, Array, Array, Array]:
    """min c @ u with G @ u >= h, for the move from y in the frame; also what each row was divided by."""
    G, z = rows.V @ frame.T, rows.slack(y)
    size = np.abs(G).max(axis=1, initial=0)
    size[size == 0] = np.inf
    if not program.approximation:  # or rounding alone could make tight constraints inconsistent
        z = z + program.allowance(rows, y) / 4 * (program.levels[rows.family] == 0)
    return program.c @ frame.T / frame.slope, G / size[:, None], -z / size, size


def _polish(G: Array, weights: Array, c: Array) -> Array | None:
    """Make weights @ G = c hold to rounding level. None if it cannot, as when a box is binding."""
    if len(weights) and np.abs(c - weights @ G).max() > 4 * EPS:
        weights = np.maximum(weights + linalg.lstsq(G.T, c - weights @ G, 1e-12, lapack_driver="gelsy")[0], 0)
    return weights if np.abs(c - weights @ G).max(initial=0) <= 1e-12 * max(1, weights.sum()) else None


def dual_point(program: Program, rows: Rows, weights: Array, y: Array) -> Dual:
    """The value weights @ b, taken as a correction at a nearby y so that errors in the weights hardly count."""
    noise = float(weights @ rows.noise(y))
    return Dual(rows, weights, float(program.c @ y - weights @ rows.slack(y)) - noise / 2, noise)


def square(program: Program, frame: Frame, rows: Rows, y: Array) -> tuple[Array, Dual] | None:
    """Make as many constraints tight as there are unknowns. None unless their multipliers are >= 0."""
    full = frame.rank == len(y)
    factors, pivots, singular = linalg.lapack.dgetrf(rows.V if full else rows.V @ frame.T)
    if singular:
        return None
    weights = linalg.lapack.dgetrs(factors, pivots, program.c if full else program.c @ frame.T, trans=1)[0]
    if not weights.min() >= -4 * EPS * weights.max():
        return None
    d = linalg.lapack.dgetrs(factors, pivots, -rows.slack(y))[0]
    move = y + (d if full else frame.T @ d)
    return move, dual_point(program, rows, np.maximum(weights, 0), move)


def alternating(rows: Rows, z: Array, count: int) -> Array:
    """Indices of at most `count` rows whose signs alternate along s, preferring small slacks."""
    order = np.lexsort((rows.sign, rows.s))
    run = np.ones(len(order), bool)  # marks where each run of one sign begins
    sign = rows.sign[order]
    run[1:] = sign[1:] != sign[:-1]
    kept = order[np.lexsort((z[order], run.cumsum()))[run]]
    while len(kept) > count:  # dropping an end, or two neighbours, keeps the alternation
        slack, last = z[kept], len(kept) - 1
        i = int(slack.argmax()) if len(kept) > count + 1 else 0 if slack[0] > slack[last] else last
        kept = np.delete(kept, [i] if i in (0, last) else [i, i - 1 if slack[i - 1] > slack[i + 1] else i + 1])
    return kept


def between(program: Program, dual: Dual) -> list[Rows]:
    """Rows at and around the centroid of each two neighbours of one sign in the dual's support.

    Such a pair stands for one double zero, and its centroid is a second-order estimate of that zero.
    Cuts at the minima alone would only halve the pair's distance in each iteration.
    """
    order = np.lexsort((dual.rows.s, dual.rows.family))
    rows, w = dual.rows[order], dual.weights[order] + 1e-300
    pair = np.flatnonzero((np.diff(rows.family) == 0) & (np.diff(rows.sign) == 0))
    parts = []
    for k in np.unique(rows.family[pair]):
        i = pair[rows.family[pair] == k]
        share = np.clip((w[i + 1] / (w[i] + w[i + 1]))[:, None] + [-0.04, 0, 0.04], 0, 1)
        s = np.minimum(rows.s[i, None] + share * np.diff(rows.s)[i, None], rows.s[i + 1, None])
        parts.append(program.rows(k, rows.sign[i].repeat(3), s.ravel()))
    return parts


def surround(program: Program, rows: Rows, offsets: Array) -> Rows:
    """The rows and their neighbours, at these fractions of the interval on either side."""
    parts = [rows]
    for k in np.unique(rows.family):
        (alpha, beta), own = program.families[k].interval, rows.family == k
        if alpha < beta:
            s = np.clip(rows.s[own, None] + (beta - alpha) * np.append(-offsets, offsets), alpha, beta)
            parts.append(program.rows(k, rows.sign[own].repeat(s.shape[1]), s.ravel()))
    return Rows.join(parts)
