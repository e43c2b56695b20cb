"""The best quotient of two polynomials, by differential correction: a recipe on `linsip`, and no part of the solver.

`beyond/rational.ipynb` derives it and shows this source, so its lines are kept as short as that notebook's.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.polynomial import Chebyshev, chebyshev

from ..api import linsip, minimax
from ..inputs.arguments import Constraint
from ..numerics import Array, Ends


def differential_correction(
    f: Callable[[Array], Array],
    m: int,
    n: int,
    interval: Ends,
    tol: float = 1e-8,
) -> tuple[Chebyshev, Chebyshev, list[float]]:
    """The best p / q of the degrees m and n, and the errors on the way to it."""

    def side(sign: int, error: float, old_q: Chebyshev) -> Constraint:
        """delta + (error * q - sign * (f * q - p)) / old_q >= 0"""

        def row(s: Array) -> Array:
            t = np.interp(s, interval, (-1, 1))
            of_p = sign * chebyshev.chebvander(t, m)
            of_q = (error - sign * f(s))[:, None] * chebyshev.chebvander(t, n)
            scaled = np.column_stack([of_p, of_q]) / old_q(s)[:, None]
            return np.column_stack([np.ones(len(s)), scaled])

        return Constraint(row, interval, lower=0)

    def largest_error(p: Chebyshev, q: Chebyshev) -> float:
        """The best multiple of zero leaves the whole error."""
        return minimax(lambda s: f(s) - p(s) / q(s), [0], interval, tol=1e-6).error

    delta = np.eye(m + n + 3)[0]  # the unknowns are delta, then p, then q
    box: Any = [(None, None)] * (m + 2) + [(-1, 1)] * (n + 1)
    p = minimax(f, m, interval).polynomial
    q = Chebyshev([1], interval)
    errors = [largest_error(p, q)]
    while len(errors) < 2 or errors[-1] < errors[-2] * (1 - tol):
        sides = [side(sign, errors[-1], q) for sign in (1, -1)]
        x = linsip(delta, sides, bounds=box, tol=1e-4).x
        p = Chebyshev(x[1 : m + 2], interval)
        q = Chebyshev(x[m + 2 :], interval)
        errors.append(largest_error(p, q))
    return p, q, errors
