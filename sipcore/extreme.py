"""Section 2: zeros of the slacks and their degrees, extreme points, and purification."""

import itertools
from collections.abc import Iterator

import numpy as np

from .directions import ZERO, largest_step
from .numerics import Array, lp
from .numerics.frame import Frame
from .numerics.iterates import Move
from .numerics.jets import LOCATED, Zeros
from .numerics.rounding import SOLVED
from .numerics.searches import search
from .problem import Dual, Family, Program, Rows

LIFT = 1e-4  # the share of ZERO by which a purifying move may first raise x0; see `_follow`
FLAT = 10 * LIFT  # a slack that stays below this share of ZERO between two zeros does not separate them


def constr(program: Program, y: Array, zero: float = ZERO) -> Rows:
    """Definition 2.1: the active indices of y, in rising order. Sign +1 is constr_1 and -1 is constr_2."""
    rows, z = search(program, y)
    rows = rows[z < zero]
    parts = [rows[:0]]
    for k, own in rows.by_family():
        found = list(zip(rows.s[own], rows.sign[own], strict=True))
        moved = _to_the_ends(program.families[k], y, found, FLAT * zero)
        s, sign = np.array(sorted(set(moved))).T
        parts.append(rows[own] if moved == found else program.rows(k, sign.astype(int), s))
    active = Rows.join(parts)
    return active[np.argsort(active.s, kind="stable")]


def _to_the_ends(family: Family, y: Array, zeros: list[tuple[float, int]], zero: float) -> list[tuple[float, int]]:
    """A flat zero at an end may be found a little way inside, where the slack is no less zero."""
    alpha, beta = family.interval
    excess = family.scan_excess(y)
    moved = []
    for s, sign in zeros:
        positive = family.scan[sign * excess >= zero - family.level * y[0]]  # where this slack is not zero
        if not len(positive) or s < positive[0]:
            moved.append((alpha, sign))
        elif s > positive[-1]:
            moved.append((beta, sign))
        else:
            moved.append((s, sign))
    return moved


def degrees(program: Program, y: Array, zero: float = ZERO) -> list[int]:
    """d(i) for each index of `constr` (Definition 2.2)."""
    return Zeros(program, y, constr(program, y, zero), zero).degrees


def matrix_B(program: Program, y: Array, zero: float = ZERO) -> Array:
    """B(y): a column v(s) for each active index, then the columns v'(s), v''(s), ... up to its degree."""
    return Zeros(program, y, constr(program, y, zero), zero).B


def space_V(B: Array, frame: Frame) -> Array:
    """Columns that span V(y), the moves that keep every zero with its degree (Theorem 2.1)."""
    G = B.T @ frame.T
    size = np.abs(G).max(axis=1, initial=0)
    real = size > SOLVED * (np.abs(B.T) @ np.abs(frame.T)).max(axis=1, initial=0)
    _, sigma, right = np.linalg.svd(np.vstack([G[real] / size[real, None], np.zeros(frame.rank)]))
    return frame.T @ right[(sigma > LOCATED).sum() :].T


def classify(program: Program, y: Array, zero: float = ZERO) -> str:
    """ "not extreme" if V(y) is more than {0} (Theorem 2.1); "non-degenerate" if B(y) is invertible (2.2)."""
    B = matrix_B(program, y, zero)
    frame = Frame(program)
    if frame.rank + (len(frame.equalities.rows) if frame.equalities else 0) < len(y) or space_V(B, frame).shape[1]:
        return "not extreme"
    return "non-degenerate" if B.shape[1] == len(y) else "degenerate"


def alternation(program: Program, y: Array, zero: float = ZERO) -> int:
    """The length of the longest run of active indices with alternating signs. Property AS asks for n + 1."""
    signs = constr(program, y, zero).sign
    return len(list(itertools.groupby(signs)))


def basic_duals(program: Program, y: Array, zero: float = ZERO) -> list[Dual]:
    """Every basic optimal solution of (DA) at an optimal y: positive weights on independent active rows."""
    active = constr(program, y, zero)
    found = []
    tolerance = len(y) * LOCATED
    for size in range(1, len(y) + 1):
        for subset in itertools.combinations(range(len(active)), size):
            rows = active[list(subset)]
            weights, _, rank, _ = np.linalg.lstsq(rows.V.T, program.c)
            if rank == size and weights.min() > tolerance and np.abs(weights @ rows.V - program.c).max() < tolerance:
                found.append(Dual(rows, weights, float(weights @ rows.b), 0.0))
    return found


def purify(
    program: Program,
    frame: Frame,
    y: Array,
    zero: float = ZERO,
    vertex: lp.Solver = lp.solve,
    objective: Array | None = None,
) -> Iterator[Move]:
    """Move from y to an extreme point without raising the objective, in at most len(y) = n + 1 moves.

    The paper cites this step without describing it. Each move takes the steepest direction in V(y),
    by an LP, as far as feasibility allows. That adds a zero or raises a degree, so V(y) shrinks.
    """
    for _ in range(len(y)):
        zeros = Zeros(program, y, constr(program, y, zero), zero)
        V = space_V(zeros.B, frame)
        if not V.shape[1]:
            return
        d = steepest(program, V, vertex, objective)
        d -= frame.T @ np.linalg.lstsq(zeros.B.T @ frame.T, zeros.B.T @ d, LOCATED)[0]  # its rounding errors leave V(y)
        y, mu = _follow(program, y, d, zeros, LIFT * zero)
        if not 0 < mu < np.inf:
            return
        yield Move(y, mu, zeros.B.shape[1], zeros.rows)


def steepest(program: Program, V: Array, vertex: lp.Solver = lp.solve, objective: Array | None = None) -> Array:
    """The purification LP: minimise c @ d over the d in the span of V with -1 <= d <= 1.

    Another `objective` takes the place of c. Its solution is turned round if it would raise c @ y.
    """
    c = program.c
    span = np.linalg.qr(V)[0]
    objective = c if objective is None else np.asarray(objective, float)
    slope = objective @ span
    if np.abs(slope).max() <= SOLVED * np.abs(objective).max():  # V(y) is level, so any move will do
        d = span[:, 0] / np.abs(span[:, 0]).max()
        d -= objective * (objective @ d) / (objective @ objective or 1)
    else:
        box = np.vstack([span, -span])
        d = span @ vertex(slope / np.abs(slope).max(), box, -np.ones(len(box)), -np.inf, np.inf).x
    return -d if c @ d > SOLVED * np.abs(c).max() else d


def _follow(program: Program, y: Array, d: Array, zeros: Zeros, lift: float) -> tuple[Array, float]:
    """Where the largest step along a d in V(y) ends, and that step.

    The old zeros stay zeros only up to rounding, so they would block the move early. Raising x0 by far
    less than a slack that counts as zero frees it. We do so if the move then gains more than that.
    """
    limit = zeros.step_to_next_degree(d)
    if program.approximation and d[0] < 0:
        lifted = np.append(y[0] + lift, y[1:])
        mu = min(largest_step(program, lifted, d).mu, limit)
        if -mu * d[0] > 2 * lift:
            return lifted + mu * d, mu
    mu = min(largest_step(program, y, d).mu, limit)
    return (y + mu * d if mu < np.inf else y), mu
