"""Section 3: the near-active minima, the programs Q and Q', and the largest step."""

import contextlib
from typing import NamedTuple

import numpy as np

from .numerics import Array, lp
from .numerics.jets import is_tilted
from .numerics.rounding import FEW, SAFE, SOLVED, TINY, allowance
from .numerics.searches import search
from .problem import Program, Rows

ZERO = 1e-8  # section 5: a local minimum below this is a zero of the slack
PUSH = 0.75  # the constant in Q'
SMALLEST_SCALE = 1e-4  # of the unknown that GLOP sees; below it, the unit box would be too wide for its tolerances
HALVINGS = 40  # of the margin of Q' in a general program, by which time it is lost in rounding
NEWTON_STEPS = 60  # for the largest step: each at least halves it, so by then it is zero


def near_active(program: Program, y: Array, epsilon: float) -> tuple[Rows, Array]:
    """m_eps (Definition 3.2): the local minima of the slacks that are at most epsilon, and those slacks."""
    rows, z = search(program, y)
    if epsilon == np.inf:
        return rows, z
    near = z <= epsilon + SAFE * allowance(program, rows, y)
    return rows[near], z[near]


def solve_Q(
    program: Program, rows: Rows, z: Array, margin: Array | float = 0.0, vertex: lp.Solver = lp.solve, box: float = 1.0
) -> tuple[Array, Array]:
    """Minimise c @ d subject to v(s) @ d >= margin - z(s) on `rows` and |d| <= box; also the multipliers.

    Without a margin this is Q_eps (Theorem 3.1). It usually has many optimal vertices, and the paper
    leaves the choice to its LP solver. So do we: `vertex` is that solver.
    """
    # GLOP's tolerances are absolute and delta is tiny. So each row gets size one, and the unknown is d / scale.
    size = np.abs(rows.V).max(axis=1, initial=0)
    size[size == 0] = np.inf
    slope = np.abs(program.c).max() or 1.0
    limits = (margin - z) / size
    tightest = np.sort(np.abs(limits))[: len(program.c)]
    scale = min(max(tightest.max(initial=0), SMALLEST_SCALE), box)
    answer = vertex(program.c / slope, rows.V / size[:, None], limits / scale, -box / scale, box / scale)
    return answer.x * scale, answer.multipliers * slope / size


def held_zeros(rows: Rows, z: Array, d: Array, zero: float = ZERO) -> Rows:
    """The rows whose slack is zero, and is still zero after the move d."""
    return rows[(z < zero) & (z + rows.V @ d <= SOLVED * (np.abs(z) + np.abs(rows.V) @ np.abs(d)))]


def step_is_zero(program: Program, y: Array, rows: Rows, z: Array, d: Array, zero: float = ZERO) -> bool:
    """Whether mu* = 0, which it is if d holds a flat slack at zero and tilts it downwards.

    The computed step cannot tell. Rounding lets y move by about 1e-8, which late in a run is a long step.
    The paper gives no test. Ours was settled after counts had been seen: `beyond/readings.ipynb` has each version.
    """
    return is_tilted(program, y, held_zeros(rows, z, d, zero), d, zero)


def solve_Q_prime(
    program: Program,
    rows: Rows,
    z: Array,
    d: Array,
    weights: Array | None = None,
    push: float = PUSH,
    vertex: lp.Solver = lp.solve,
    box: float = 1.0,
) -> Array:
    """g*, which solves Q with every slack asked to grow by `push` times |d0*|.

    Misprint: the paper puts the box on d; the variable is g.
    """
    margin = -push * float(program.c @ d)
    if program.approximation:
        return solve_Q(program, rows, z, margin, vertex, box)[0]

    # Beyond approximation, a unit of margin costs sum(weights) of the objective instead of 1. So the margin is
    # divided by that sum, and halved while d* + g* is not downhill. Finite constraints need no margin.
    curved = ~program.finite[rows.family]
    weights = solve_Q(program, rows, z, box=box)[1] if weights is None else weights
    margin /= weights[curved].sum() or 1.0
    for halvings in range(HALVINGS):
        with contextlib.suppress(lp.LPError):
            g = solve_Q(program, rows, z, curved * margin / 2**halvings, vertex, box)[0]
            if program.c @ (d + g) < program.c @ d / 2:
                return g
    return np.zeros_like(d)


class Step(NamedTuple):
    mu: float
    searches: int


def largest_step(program: Program, y: Array, d: Array, negligible: float = 0.0) -> Step:
    """mu* (Lemma 3.2): the least ratio of a slack to its fall along d. A step below `negligible` is returned as 0.

    The lemma's ratio is 0/0 at an active index that stays active, so we do not search it. The function
    mu -> min z(y + mu d) is concave with the root mu*, and Newton's method reaches that root from above.
    """
    # Without a little room, a slack that is zero and stays zero would block every step by its rounding errors.
    room = np.array([family.noise(y) / 2 for family in program.families])
    steady = np.array([SAFE * family.noise(d, homogeneous=True) for family in program.families])

    mu = _least_ratio_on_the_scan(program, y, d, room, steady)
    for searches in range(NEWTON_STEPS):
        if mu <= negligible:
            return Step(0.0, searches)
        if mu == np.inf:
            return Step(mu, searches)
        rows, after = search(program, y + mu * d)
        z = rows.slack(y)
        fall = -rows.V @ d - steady[rows.family]
        tolerated = FEW * (2 * room + mu * steady)[rows.family]
        broken = (after < np.minimum(z, 0) - tolerated) & (fall > 0)
        shorter = ((np.maximum(z, 0) + room[rows.family])[broken] / fall[broken]).min(initial=mu)
        if shorter >= mu:
            return Step(float(mu), searches + 1)
        mu = shorter
    return Step(0.0, NEWTON_STEPS)


@np.errstate(over="ignore")
def _least_ratio_on_the_scan(program: Program, y: Array, d: Array, room: Array, steady: Array) -> float:
    """An upper bound on mu*. A slack that falls by less than `steady` counts as not falling."""
    mu = np.inf
    for k, family in enumerate(program.families):
        excess, change = family.scan_excess(y), family.scan_excess(d, homogeneous=True)
        for sign in family.signs:
            plus = np.add if sign > 0 else np.subtract
            z = plus(family.level * y[0], excess)
            z += room[k] + TINY - min(z.min(), 0)  # what rounding has left of earlier steps must not block this one
            largest_ratio = -np.divide(plus(family.level * d[0] + steady[k], change), z, out=z).min()  # lambda
            mu = min(mu, 1 / largest_ratio) if largest_ratio > 0 else mu
    return float(mu)
