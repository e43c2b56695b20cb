"""Section 3: the near-active minima, the programs Q and Q', and the largest step."""

import numpy as np

from .inputs.functions import Array
from .numerics import lp
from .numerics.minima import search
from .problem import Program, Rows


def near_active(program: Program, y: Array, epsilon: float) -> tuple[Rows, Array]:
    """m_eps (Definition 3.2): the local minima of the slacks that are at most epsilon, and those slacks."""
    rows, z = search(program, y)
    near = z <= epsilon + 8 * program.allowance(rows, y)
    return rows[near], z[near]


def solve_Q(program: Program, rows: Rows, z: Array, margin: Array | float = 0.0) -> tuple[Array, Array]:
    """Minimise c @ d subject to v(s) @ d >= margin - z(s) on `rows` and -1 <= d <= 1; also the multipliers.

    Without a margin this is Q_eps (Theorem 3.1). It usually has many optimal vertices, and the paper
    does not say which to take. We take the solution of least 1-norm, because a short move disturbs
    the slacks least between their minima, where the LP cannot see them.
    """
    size = np.abs(rows.V).max(axis=1, initial=0)
    size[size == 0] = np.inf
    slope = np.abs(program.c).max() or 1.0
    c, G, h = program.c / slope, rows.V / size[:, None], (margin - z) / size
    # GLOP's tolerances are absolute and delta is tiny, so the unknown is d / scale.
    tight = np.sort(np.abs(h))[: len(c)]
    scale = float(np.clip(tight.max(initial=0), 1e-4, 1))
    answer = lp.solve(c, G, h / scale, -1 / scale, 1 / scale)
    d = answer.x
    if (answer.multipliers > 1e-9).sum() < len(c):
        d = lp.shortest(answer, c, G, h / scale, 1 / scale, 1e-9 * abs(c @ d))
    return d * scale, answer.multipliers * slope / size


def solve_Q_prime(program: Program, rows: Rows, z: Array, d: Array, weights: Array, push: float = 0.75) -> Array:
    """g*, which solves Q with every slack asked to grow by `push` times |d0*|.

    Misprint: the paper puts the box on d; the variable is g.
    Beyond approximation, a unit of margin costs sum(weights) of the objective instead of 1, so the margin
    is divided by that sum, and halved while d* + g* is not downhill. Finite constraints need no margin.
    """
    margin = -push * float(program.c @ d)
    if program.approximation:
        return solve_Q(program, rows, z, margin)[0]
    curved = np.array([not family.finite for family in program.families])[rows.family]
    margin /= weights[curved].sum() or 1.0
    for halvings in range(40):
        try:
            g = solve_Q(program, rows, z, curved * margin / 2**halvings)[0]
        except lp.LPError:
            continue
        if program.c @ (d + g) < program.c @ d / 2:
            return g
    return np.zeros_like(d)


def largest_step(program: Program, y: Array, d: Array, negligible: float = 0.0) -> tuple[float, int]:
    """mu* (Lemma 3.2), and the number of searches that it took. A step below `negligible` is returned as 0.

    Departure: the lemma's ratio is 0/0 at an active interior index. So the scan's least ratio only
    starts Newton's method on the concave function mu -> min z(y + mu d), which reaches its root from above.
    """
    mu, noise, dust = np.inf, [], []
    for family in program.families:
        excess, change = family.scan_excess(y), family.scan_excess(d, homogeneous=True)
        noise.append(family.noise(y) / 2)
        dust.append(8 * family.noise(d, homogeneous=True))
        for sign in family.signs:
            z, fall = family.level * y[0] + sign * excess, -(family.level * d[0] + sign * change) - dust[-1]
            z -= min(z.min(), 0)  # what rounding has left of earlier steps must not block this one
            mu = min(mu, ((z[fall > 0] + noise[-1]) / fall[fall > 0]).min(initial=np.inf))
    for searches in range(60):
        if mu <= negligible or mu == np.inf:
            return (0.0 if mu <= negligible else mu), searches
        rows, after = search(program, y + mu * d)
        z, fall = rows.slack(y), -rows.V @ d - np.take(dust, rows.family)
        room = np.take(noise, rows.family)
        floor = np.minimum(z, 0) - 4 * room - 2 * mu * np.take(dust, rows.family)
        blocking = (after < floor) & (fall > 0)
        shorter = ((np.maximum(z, 0) + room)[blocking] / fall[blocking]).min(initial=mu)
        if shorter >= mu:
            return float(mu), searches + 1
        mu = shorter
    return 0.0, 60
