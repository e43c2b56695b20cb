"""Part of the checker: whether the user's functions are accurate enough where it matters."""

import numpy as np
from scipy import special

from ..numerics import Array
from ..numerics.rounding import EPS, FEW, PLAUSIBLE, SAFE, ceiling
from ..problem import GAUGE_POINTS, Family, Program, Rows

SPARE_MINIMA = 32  # that are examined, beyond two for each unknown

# On a tiny stencil, an eighth difference of a smooth function is nothing but its noise.
DIFFERENCE = special.comb(8, np.arange(9)) * (-1) ** np.arange(9)
DIFFERENCE /= np.linalg.norm(DIFFERENCE)


def measure_noise(program: Program, y: Array, minima: Rows, z: Array, wanted: float) -> float:
    """The noise in a fit's error, if it is more than float64 explains. Infinite if it is too much for a verdict.

    It is measured beside the lowest minima, with the weight there, and counts where it could reach zero.
    """
    worst = 0.0
    for k, own in minima.by_family():
        family = program.families[k]
        lowest = own[np.argsort(z[own])[: 2 * len(y) + SPARE_MINIMA]]
        beside = _noise_beside(family, y, family.index_set.own(minima.s[lowest]))
        noise = float(beside[SAFE * beside >= z[lowest]].max(initial=0))
        noise = max(noise, *(patch.residual for f in family.functions for patch in f.patches), 0.0)
        if noise <= FEW * family.noise(y):
            continue
        if noise > max(wanted * family.level, ceiling(program) * family.noise(y), _plausible(family)):
            return np.inf
        worst = max(worst, noise * family.level)
    return worst


def _noise_beside(family: Family, y: Array, s: Array) -> Array:
    """A kink may lie on one side of a point, but noise shows on both."""
    points = None if all(f.accurate for f in family.functions) else family.index_set.stencils(s, len(DIFFERENCE))
    if points is None:
        return np.zeros(len(s))
    flat = points.reshape(-1, *points.shape[4:])
    values = family.excess(y, flat) if family.basis.blocks or family.weight else family.limit(flat)
    values = values.reshape(points.shape[:4])
    if family.weight and not family.level:  # the kinks of a levelling weight are no noise
        values *= family.weight(s)[:, None, None, None] / family.weight(flat).reshape(values.shape)
    return np.abs(values @ DIFFERENCE).min(axis=1).max(axis=1)


def _plausible(family: Family) -> float:
    """The most noise that sound float64 code for the limit has: mild cancellation, or a rounded argument."""
    i = family.index_set.spread(GAUGE_POINTS)[:-1]
    s = family.index_set.locate(family.scan[np.stack([i, i + 1])].ravel()).reshape(2, len(i), -1)[..., -1]
    b = family.data(family.scan[np.append(i, i + 1)])[1].reshape(2, -1)
    slope = np.abs((b[1] - b[0]) / (s[1] - s[0]))
    return EPS * (PLAUSIBLE * family.b_size + SAFE * float(np.median(slope * np.abs(s[0]))))
