"""Part of the checker: whether a program's lower bound overlooks a better point of the answer's own size.

`bounds.py` measures each unknown by its function's largest value. In x1 * s^5 + x2 >= 1 on [1, 1000], the multiplier
1 at s = 1 then seems to cancel x1 to within 1e-15, although it leaves all of it. So here the unknowns keep the user's
units, and cutting planes look for a rival that gains by what is left over.
"""

import numpy as np

from ..numerics import lp
from ..numerics.rounding import SAFE, SOLVED, TINY
from ..numerics.searches import search
from ..problem import Array, Dual, Program, Rows

ROUNDS = 40  # of cuts. Beside a double zero each halves the distance to it, so a gain that outlasts them is real.


def overlooks_a_rival(program: Program, y: Array, dual: Dual, bound: float, hurried: bool) -> bool:
    """Whether the objective may fall clearly below the dual's `bound`, by a move that is no larger than y."""
    c, w, V = program.c, dual.weights, dual.rows.V
    cost = np.abs(c).max()
    left_over = c - w @ V
    cancelled = np.abs(left_over) <= SOLVED * (cost + w @ np.abs(V))
    if cancelled.all() or program.levels.any():  # a fit's error limits every rival
        return False

    size = np.abs(y).max() or 1.0
    rows = Rows.join([dual.rows, program.grid(2 * len(y))])
    for _ in range(1 if hurried else ROUNDS):
        rival = _best_near(c / cost, rows, y, size)
        least = dual.value + left_over @ (rival - y)  # by weak duality: any further gain is an error of the LP
        if max(c @ rival, least) >= bound - SOLVED * cost * size:
            return False
        minima, z = search(program, rival, careful=True)
        if np.all(z >= -SAFE * minima.noise(rival)):
            break
        rows = Rows.join([rows, minima])
    return True


def _best_near(c: Array, rows: Rows, y: Array, size: float) -> Array:
    """The best point on these rows whose entries are within `size` of y's. It is y if GLOP finds none."""
    row_size = np.abs(rows.V).max(axis=1) + TINY
    room = np.clip(rows.slack(y) / size, 0, len(y) * row_size)  # no move uses up more than that
    try:
        return y + size * lp.solve(c, rows.V / row_size[:, None], -room / row_size, -1, 1).x
    except lp.LPError:
        return y
