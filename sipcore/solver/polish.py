"""A second proposal for a degenerate program, whose point must meet its tight rows all but exactly.

A move in the frame changes every entry of y, so it lands beside x_j = 0 and not on it. That is enough to fail:
x_j >= 0 has no terms whose rounding would excuse the miss, an optimum of zero leaves no room for a relative gap,
and along a ray the least violation grows without bound. So we put in the zeros, and hold them while the other
entries go back onto the tight rows.
"""

import numpy as np

from ..numerics.frame import Frame
from ..numerics.rounding import PLAUSIBLE, SOLVED, TINY, chopped
from ..numerics.searches import search
from ..problem import Array, Program


def polished(program: Program, frame: Frame, y: Array) -> Array:
    """A point within rounding of y. Nothing is claimed for it: the checker decides."""
    y = y.copy()
    n = len(frame.scale)
    largest = max(np.abs(y[-n:] * frame.scale).max(), frame.length)
    y[-n:] = chopped(y[-n:], largest / frame.scale, PLAUSIBLE)

    rows, z = search(program, y)
    tight = rows[(z <= PLAUSIBLE * rows.noise(y)) & program.finite[rows.family] & (program.levels[rows.family] == 0)]
    # Each entry changes by a share of itself, so the zeros stay. Each row is measured by its own terms.
    terms = tight.V * y
    size = np.abs(terms).sum(axis=1) + np.abs(tight.b) + TINY
    shares = np.linalg.lstsq(terms / size[:, None], -tight.slack(y) / size, SOLVED)[0]
    return y + shares * y
