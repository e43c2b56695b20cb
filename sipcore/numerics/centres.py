"""A point well inside the rows of an LP, and close to its optimum: a point of its central path.

With the slacks z = G @ u - h and multipliers w, that point solves

    w @ G = c + damping * u,    w * z = mu for every row.

Its objective exceeds the optimum by about mu for each row. A row that the optimum needs has a large w, and so a small
slack. Every other row keeps a wide one. The damping holds the point where no row would.
"""

import numpy as np
from scipy import linalg

from . import Array
from .rounding import EPS, TINY

NEWTON_STEPS = 100
FALL = 0.1  # each step aims at this share of the mean of w * z, until that is mu
TO_THE_EDGE = 0.95  # the share of the way to a slack or a multiplier of zero that a step may go
CENTRAL = 0.5  # the point will do once every w * z is within this share of mu


@np.errstate(all="ignore")
def central_point(c: Array, G: Array, h: Array, excess: float, length: float) -> Array | None:
    """The point that gives up about `excess` of the objective, within about `length` of u = 0.

    Newton's method starts from u = 0, which need not be inside. It gives None if it finds no inside.
    """
    m, n = G.shape
    mu = excess / m
    damping = mu / length**2
    u = np.zeros(n)
    z = np.abs(h) + excess
    w = excess / z
    for _ in range(NEWTON_STEPS):
        aim = max(mu, FALL * (w @ z) / m)
        missed = z - (G @ u - h)

        # With dz and dw eliminated, the matrix for du is A.T @ A. A factor of A itself loses half as many digits.
        A = np.vstack([G * np.sqrt(w / z)[:, None], np.sqrt(damping) * np.eye(n)])
        R = linalg.lapack.dgeqrf(A)[0][:n]
        du = linalg.lapack.dpotrs(R, (aim + w * missed) / z @ G - c - damping * u)[0]
        dz = G @ du - missed
        dw = (aim - w * dz) / z - w

        primal_step = _step_within(z, dz)
        dual_step = _step_within(w, dw)
        u = u + primal_step * du
        z = z + primal_step * dz
        w = w + dual_step * dw
        if primal_step == dual_step == 1 and np.abs(w * z - mu).max() < CENTRAL * mu:
            return u
        if not min(primal_step, dual_step) > EPS:
            break
    return None


def _step_within(values: Array, changes: Array) -> float:
    """The whole step, or as much of it as keeps the values positive."""
    steepest_fall = float((-changes / values).max())
    return min(1.0, TO_THE_EDGE / max(steepest_fall, TINY))
