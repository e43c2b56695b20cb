"""A small LP in exact arithmetic, by Fourier and Motzkin's elimination. It settles what HiGHS and sipcore dispute."""

import math
from fractions import Fraction


def optimum(c, G, h):
    """The least c @ x with G @ x >= h: a fraction, inf if there is no such x, and -inf if there is no least.

    A row (a, level, b) says a @ x + level * t >= b. The first is t >= c @ x, and at the end only t is left.
    Each row maps to the given rows that it is made of.
    """
    given = [(*(-Fraction(float(v)) for v in c), 1, 0)]
    given += [(*(Fraction(float(v)) for v in a), 0, Fraction(float(b))) for a, b in zip(G, h, strict=True)]
    rows = [(row, {i}) for i, row in enumerate(given)]
    for j in range(len(c)):
        rising = [(row, origin) for row, origin in rows if row[j] > 0]
        falling = [(row, origin) for row, origin in rows if row[j] < 0]
        rows = [(row, origin) for row, origin in rows if row[j] == 0]
        for up, first in rising:
            for down, second in falling:
                if len(first | second) <= j + 2:  # by Chernikov's rule, a row made of more follows from the others
                    rows.append(([u / up[j] - d / down[j] for u, d in zip(up, down, strict=True)], first | second))
    if any(level == 0 and b > 0 for (*_, level, b), _ in rows):
        return math.inf
    return max((Fraction(b) / level for (*_, level, b), _ in rows if level), default=-math.inf)
