"""Finitely many of the constraints: their LP gives a move, and its dual a lower bound on the optimum."""

import contextlib
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import optimize

from ..problem import Dual, Program, Rows
from . import Array, lp, products
from .frame import Frame
from .rounding import EPS, FEW, SAFE, TINY
from .searches import search

# GLOP's tolerances are absolute, so it solves for a correction, scaled to order one.
WIDEST = 1e10  # in that scale: the widest box and the slackest row that GLOP is given
RESCALE = 1e4  # if the correction turns out to be that long, or GLOP fails, the scale grows by this
NEAREST_SLACK = 1e-7  # of the objective, given up for the nearest optimal point: more than GLOP's errors
CANCELLED = 1e-12  # the multipliers of an LP whose box does not bind cancel to this, at least

LENGTH_GUESSES = 1e3 ** np.arange(1, 4)  # in that scale: how long the nearest move may be
RESOLVED = 1e-5  # non-negative least squares resolves a move only while its residual is above this
NNLS_ROUNDS = 50  # of iterations for each unknown
BATCH = 400  # rows that it is given at a time

NEIGHBOURS = 4.0 ** -np.arange(2, 12)  # shares of the interval, down to where a double zero is lost in rounding
BOUND_RADIUS = 1e3  # in typical lengths: how far `bound_near` looks


@dataclass(frozen=True)
class Correction:
    """min c @ u with G @ u >= h, for the move y + T @ u. Each row was divided by its `size`."""

    c: Array
    G: Array
    h: Array
    size: Array

    @staticmethod
    def at(program: Program, frame: Frame, rows: Rows, y: Array) -> "Correction":
        G = products.times(rows.V, frame.T)
        z = rows.slack(y)
        size = np.abs(G).max(axis=1, initial=0)
        negligible = SAFE * EPS * (np.abs(rows.V) @ np.abs(frame.T)).max(axis=1, initial=0) if frame.equalities else 0
        size[(size <= negligible) | program.equal[rows.family]] = np.inf  # no move changes such a row
        if not program.approximation:  # or rounding alone could make tight constraints inconsistent
            z = z + rows.noise(y) / 2 * program.inequalities[rows.family]
        return Correction(frame.cost / frame.slope, G / size[:, None], -z / size, size)

    def cancels(self, used: Array, weights: Array) -> bool:
        """Whether these rows add up to c under the weights."""
        return bool(np.abs(self.c - weights @ self.G[used]).max(initial=0) <= CANCELLED * max(1, weights.sum()))


def relax(
    program: Program, frame: Frame, rows: Rows, y: Array, gap: float, radius: float, hold_back: float = 0.0
) -> tuple[Array, Dual]:
    """Minimise over `rows` alone by GLOP, within `radius` of y in the frame. Raises `lp.LPError`.

    `gap` is the expected fall of the objective. With `hold_back`, the move is the shortest that gives up
    no more than that share of the gap. If the radius binds, the dual's value is -inf.
    """
    local = Correction.at(program, frame, rows, y)
    fall = gap / frame.slope if np.isfinite(gap) else frame.length
    unit = max(local.h.max(), fall, EPS**2 * frame.length)
    answer, near, scale = _solve_scaled(local, unit, radius, frame.length)
    u = answer.x * scale
    used = near[answer.multipliers > 0]
    weights = answer.multipliers[answer.multipliers > 0]
    cancelled = local.cancels(used, weights)
    if hold_back or not lp.is_unique(answer):  # a vertex would wander among the optimal points, and never settle
        least = weights @ local.h[used] if cancelled else local.c @ u  # a far vertex gives its value less accurately
        most = least + hold_back * fall + NEAREST_SLACK * unit
        u = _nearest(np.vstack([-local.c, local.G]), np.append(-most, local.h), unit, otherwise=u)
    move = frame.onto(y + frame.T @ u)

    rows = rows[used]
    weights = weights * frame.slope / local.size[used]
    if not cancelled:
        return move, Dual(rows, weights, -np.inf, 0.0)
    return move, _completed(program, frame, rows, weights, move)


def bound_below(program: Program, frame: Frame, rows: Rows, y: Array, gap: float) -> Dual | None:
    """A dual point whose value is `gap` below the objective at y, on as few of the rows as it takes, if there is one.

    Its weights solve w @ V = c and w @ z = gap, by non-negative least squares.
    """
    local = Correction.at(program, frame, rows, y)
    system = np.vstack([local.G.T, -local.h * frame.slope / gap])
    size = np.abs(system).max(axis=0) + TINY
    try:
        weights = optimize.nnls(system / size, np.append(local.c, 1), maxiter=NNLS_ROUNDS * len(system))[0] / size
    except RuntimeError:
        return None
    used = weights > 0
    if not local.cancels(used, weights[used]):
        return None
    return _completed(program, frame, rows[used], weights[used] * frame.slope / local.size[used], y)


def _completed(program: Program, frame: Frame, rows: Rows, weights: Array, y: Array) -> Dual:
    if frame.equalities:
        rows, weights = frame.equalities.complete(program.c, rows, weights)
    return dual_point(program, rows, weights, y)


def _solve_scaled(local: Correction, scale: float, radius: float, length: float) -> tuple[lp.Answer, Array, float]:
    """GLOP's answer in the first scale that suits it, the rows that it was given, and that scale."""
    while True:
        near = np.flatnonzero(local.h > -WIDEST * scale)
        box = min(radius / scale, WIDEST)
        try:
            answer = lp.solve(local.c, local.G[near], local.h[near] / scale, -box, box)
            if box < WIDEST or np.abs(answer.x).max(initial=0) < WIDEST / 2:
                return answer, near, scale
        except lp.LPError:
            if not scale < min(radius, max(length, -local.h.min())):
                raise
        scale *= RESCALE


def _nearest(G: Array, h: Array, unit: float, otherwise: Array) -> Array:
    """The shortest u with G @ u >= h. Very many rows are taken in batches, the first row and the most broken first."""
    taken = np.arange(len(h)) == 0
    missed = h
    while True:
        waiting = np.flatnonzero(~taken)
        taken[waiting[np.argsort(-missed[waiting])[:BATCH]]] = True
        u = _least_distance(G[taken], h[taken], unit)
        if u is None:
            return otherwise
        missed = h - G @ u
        if np.all(taken | (missed <= 0)):
            return u


def _least_distance(G: Array, h: Array, unit: float) -> Array | None:
    """That problem is dual to non-negative least squares, if its scale is guessed."""
    last = np.append(np.zeros(G.shape[1]), 1.0)
    for scale in unit * LENGTH_GUESSES:
        near = np.flatnonzero(h > -LENGTH_GUESSES[0] * scale)
        system = np.vstack([G[near].T, h[near] / scale])
        with contextlib.suppress(RuntimeError):
            weights = optimize.nnls(system, last, maxiter=NNLS_ROUNDS * len(last))[0]
            if 1 - system[-1] @ weights > RESOLVED:  # the residual gives u too, but less accurately
                return np.linalg.lstsq(G[near[weights > 0]], h[near[weights > 0]], 2 * FEW * EPS)[0]
    return None


def dual_point(program: Program, rows: Rows, weights: Array, y: Array) -> Dual:
    """The value weights @ b, taken as a correction at a nearby y so that errors in the weights hardly count."""
    noise = float(weights @ rows.noise(y))
    return Dual(rows, weights, float(program.c @ y - weights @ rows.slack(y)) - noise / 2, noise)


def bound_near(program: Program, frame: Frame, y: Array, gap: float, closely: bool = True) -> Dual | None:
    """A dual point on the minima of y and, `closely`, on their neighbours, which stand in for double zeros."""
    minima, z = search(program, y)
    parts = [minima]
    if closely:
        parts += [program.grid(2 * len(y)), *_neighbours(program, minima, z)]
    try:
        dual = relax(program, frame, Rows.join(parts), y, gap, BOUND_RADIUS * frame.length)[1]
    except lp.LPError:
        return None
    return dual if dual.value > -np.inf else None


def _neighbours(program: Program, minima: Rows, z: Array) -> Iterator[Rows]:
    for k, own in minima.by_family():
        index_set = program.families[k].index_set
        if index_set.variables > 1:  # a ridge has hundreds of minima, and each has many neighbours
            own = own[np.argsort(z[own])[: 2 * len(program.c)]]
        s = index_set.around(index_set.own(minima.s[own]), NEIGHBOURS)
        yield program.rows(k, minima.sign[own].repeat(s.shape[1]), s.reshape(-1, *s.shape[2:]))
