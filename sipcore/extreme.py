"""Section 2: zeros of the slacks and their degrees, extreme points, and purification."""

import itertools
import math
import time
from collections.abc import Iterator

import numpy as np

from .directions import largest_step
from .inputs.functions import Array
from .numerics import lp
from .numerics.frame import Frame
from .numerics.iterates import Iterate
from .numerics.minima import search
from .problem import Dual, Program, Rows

ZERO = 1e-8  # section 5: a local minimum below this is a zero of the slack
MAX_ORDER = 5  # of the derivatives that are examined


def constr(program: Program, y: Array, zero: float = ZERO) -> Rows:
    """Definition 2.1: the active indices of y, in rising order. Sign +1 is constr_1 and -1 is constr_2."""
    rows, z = search(program, y)
    parts = [rows[:0]]
    for k, sign in sorted(set(zip(rows.family[z < zero], rows.sign[z < zero], strict=True))):
        s = rows.s[(z < zero) & (rows.family == k) & (rows.sign == sign)]
        for end in program.families[k].interval:  # a flat zero at an end may be found a little way inside
            way = np.linspace(s, end, 5).ravel()
            flat = program.rows(k, np.full(len(way), sign), way).slack(y).reshape(5, -1).max(axis=0) < zero
            s = np.unique(np.where(flat, end, s))
        parts.append(program.rows(k, np.full(len(s), sign), s))
    active = Rows.join(parts)
    return active[np.argsort(active.s, kind="stable")]


def jets(program: Program, y: Array, active: Rows) -> list[Array]:
    """For each active index, v(s), v'(s), ... up to its degree d(i) (Definition 2.2), as rows.

    In floating point, a derivative counts as zero if its Taylor term is outweighed by a later one at a
    small distance from s. A slack that is zero all around has the largest degree that is looked for.
    """
    orders = range(1, min(len(y), MAX_ORDER) + 1)
    found = [v[None] for v in active.V]
    for k in np.unique(active.family):
        family, own = program.families[k], np.flatnonzero(active.family == k)
        (alpha, beta), n = family.interval, family.basis.n
        if alpha == beta:
            continue
        reach = (beta - alpha) / max(100, 4 * len(y) ** 2)
        v = np.stack([family.derivative(j, active.s[own]) for j in orders], axis=1) * active.sign[own, None, None]
        terms = np.abs(v @ np.append(y[-n:], -1)) * [reach**j / math.factorial(j) for j in orders]
        for i, derivatives, term in zip(own, v, terms, strict=True):
            degree = len(orders) if term.max() <= family.noise(y) else int(term.argmax())
            if np.isnan(term).any():  # a cusp or a singular end, outside Hypothesis 1
                degree = 0
            elif alpha < active.s[i] < beta:
                degree |= 1  # inside the interval, the first derivative that does not vanish is even
            found[i] = np.vstack([found[i], np.pad(derivatives[:degree, :n], [(0, 0), (len(y) - n, 0)])])
    return found


def degrees(program: Program, y: Array, zero: float = ZERO) -> list[int]:
    """d(i) for each index of `constr`."""
    return [len(jet) - 1 for jet in jets(program, y, constr(program, y, zero))]


def matrix_B(program: Program, y: Array, zero: float = ZERO) -> Array:
    """B(y): a column v(s) for each active index, then the columns of their derivatives."""
    return _columns(jets(program, y, constr(program, y, zero)), len(y))


def _columns(found: list[Array], size: int) -> Array:
    return np.vstack([np.zeros((0, size)), *(jet[:1] for jet in found), *(jet[1:] for jet in found)]).T


def space_V(B: Array, frame: Frame) -> Array:
    """Columns that span V(y), the moves that keep every zero with its degree (Theorem 2.1)."""
    G = B.T @ frame.T
    size = np.abs(G).max(axis=1, initial=0)
    real = size > 1e-9 * size.max(initial=0)
    _, sigma, right = np.linalg.svd(np.vstack([G[real] / size[real, None], np.zeros(frame.rank)]))
    return frame.T @ right[(sigma > 1e-7).sum() :].T


def classify(program: Program, y: Array, zero: float = ZERO) -> str:
    """ "not extreme" if V(y) is more than {0} (Theorem 2.1); "non-degenerate" if B(y) is invertible (2.2)."""
    B, frame = matrix_B(program, y, zero), Frame(program)
    if frame.rank < len(y) or space_V(B, frame).shape[1]:
        return "not extreme"
    return "non-degenerate" if B.shape[1] == len(y) else "degenerate"


def alternation(program: Program, y: Array, zero: float = ZERO) -> int:
    """The length of the longest run of active indices with alternating signs. Property AS asks for n + 1."""
    signs = constr(program, y, zero).sign
    return len(list(itertools.groupby(signs)))


def basic_duals(program: Program, y: Array, zero: float = ZERO) -> list[Dual]:
    """Every basic optimal solution of (DA) at an optimal y: positive weights on independent active rows."""
    active, found = constr(program, y, zero), []
    for size in range(1, len(y) + 1):
        for subset in itertools.combinations(range(len(active)), size):
            rows = active[list(subset)]
            weights, _, rank, _ = np.linalg.lstsq(rows.V.T, program.c)
            if rank == size and weights.min() > 1e-6 and np.abs(weights @ rows.V - program.c).max() < 1e-6:
                found.append(Dual(rows, weights, float(weights @ rows.b), 0.0))
    return found


def purify(program: Program, frame: Frame, y: Array, zero: float = ZERO) -> Iterator[Iterate]:
    """Move from y to an extreme point without raising the objective, in at most len(y) = n + 1 moves.

    The paper cites this step without describing it. Each move takes the steepest direction in V(y),
    by an LP, as far as feasibility allows. That adds a zero or raises a degree, so V(y) shrinks.
    """
    for _ in range(len(y)):
        active = constr(program, y, zero)
        found = jets(program, y, active)
        B = _columns(found, len(y))
        span = np.linalg.qr(space_V(B, frame))[0]
        if not span.shape[1]:
            return
        slope = program.c @ span
        level = np.abs(slope).max() <= 1e-9 * np.abs(program.c).max()
        cost = -np.eye(len(slope))[0] if level else slope / np.abs(slope).max()  # on a level face any move will do
        box, ones = np.vstack([span, -span]), np.ones(2 * len(y))
        d = span @ lp.shortest(lp.solve(cost, box, -ones), cost, box, -ones)
        d -= frame.T @ np.linalg.lstsq(B.T @ frame.T, B.T @ d, 1e-7)[0]  # removes its rounding errors from V(y)
        if level:
            d -= program.c * (program.c @ d) / (program.c @ program.c or 1)
        # The old zeros are located only to the root of rounding level, so they would still block the move
        # early. Raising x0 by far less than `zero` frees it, where the move gains more than that.
        lift, clock, searches = np.zeros(len(y)), time.perf_counter(), 0
        lift[0] = program.approximation * min(zero / 100, 2e4 * max(f.noise(y) for f in program.families))
        for origin in [y + lift, y] if lift[0] and not level else [y]:
            mu, more = largest_step(program, origin, d)
            mu, searches = min(mu, _step_to_next_degree(program, y, d, active, found)), searches + more
            if origin[0] + mu * d[0] < y[0] - lift[0]:
                break
        if not 0 < mu < np.inf:
            return
        y = origin + mu * d
        yield Iterate(
            y, float(program.c @ y), "purify", mu, B.shape[1], None, searches + 1, time.perf_counter() - clock
        )


def _step_to_next_degree(program: Program, y: Array, d: Array, active: Rows, found: list[Array]) -> float:
    """The ratio of Lemma 3.2 at the zeros at an end, by l'Hôpital's rule. A search would overshoot it."""
    mu = np.inf
    for k, s, jet in zip(active.family, active.s, found, strict=True):
        family = program.families[k]
        if s in family.interval and not family.finite and len(jet) <= MAX_ORDER:
            row, n = family.derivative(len(jet), np.array([s]))[0], family.basis.n
            value, change = row[:n] @ y[-n:] - row[n], row[:n] @ d[-n:]
            mu = min(mu, -value / change) if np.sign(value) == -np.sign(change) != 0 else mu
    return float(mu)
