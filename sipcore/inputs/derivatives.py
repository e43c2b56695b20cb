"""Derivatives of a function that can only be sampled, from its Chebyshev interpolant."""

from collections.abc import Callable

import numpy as np
from numpy.polynomial import chebyshev
from scipy import fft

from ..numerics import Array, Ends
from ..numerics.rounding import EPS, FEW, PLAUSIBLE

DEGREES = 2 ** np.arange(6, 13)  # of the interpolant, tried in turn
CASUAL_DEGREE = 256  # enough where a derivative only guides a method, and constrains nothing
JUMP_POINTS = 20_001  # between two of so many points, a function that has a derivative rises no faster than that


def to_unit(s: Array, ends: Ends) -> Array:
    """Map an interval onto [-1, 1], accurately even when it lies far from the origin."""
    alpha, beta = ends
    return ((s - alpha) - (beta - s)) / (beta - alpha)


def nodes(ends: Ends, count: int) -> Array:
    """Chebyshev's nodes, in falling order. They leave out the ends, where a function may be singular."""
    return np.interp(-chebyshev.chebpts1(count), (-1, 1), ends)


def chebyshev_series(values: Array) -> Array:
    """The series through values at those nodes."""
    series = fft.dct(values, axis=0) / len(values)
    series[0] /= 2
    return series


class Interpolant:
    """The Chebyshev series of f on `ends`, less its noise. If f is not smooth, the error message names `blame`."""

    def __init__(self, f: Callable[[Array], Array], ends: Ends, blame: str | None = None) -> None:
        degrees = DEGREES if blame else DEGREES[DEGREES <= CASUAL_DEGREE]
        for degree in degrees:
            series = chebyshev_series(f(nodes(ends, degree)))
            size, tail = np.abs(series).max(axis=0), np.abs(series[degree // 2 :]).max(axis=0)
            resolved = PLAUSIBLE / FEW * EPS * size
            if np.all(tail <= resolved):
                break
        else:
            if blame:
                raise ValueError(
                    f"{blame} is not smooth enough to differentiate numerically: give a formula or a SciPy spline"
                )
        noise = np.maximum(FEW * np.minimum(tail, resolved), EPS * size)
        kept = np.flip(np.logical_or.accumulate(np.flip(np.abs(series) > noise, 0)), 0)
        length = max(1, int(kept.sum(axis=0).max()))
        self.ends = ends
        self.series = (series * kept)[:length]
        self.noise = (noise * kept)[:length]

    def derivative(self, order: int) -> Callable[[Array], Array]:
        scale = 2 / (self.ends[1] - self.ends[0])
        series = chebyshev.chebder(self.series, order, scale)
        error = chebyshev.chebder(self.noise, order, scale).sum(axis=0)
        # At an end, where the error is largest, a true zero must not come out as a tiny constraint.
        left, right = (np.where(np.abs(v) <= error, v, 0) for v in (chebyshev.chebval(t, series) for t in (-1, 1)))
        series = np.concatenate([series, 0 * series[:1]])
        series[:2] -= [(right + left) / 2, (right - left) / 2]
        return lambda s: chebyshev.chebvander(to_unit(s, self.ends), len(series) - 1) @ series


def find_jump(f: Callable[[Array], Array], slope: Callable[[Array], Array], ends: Ends, size: Array) -> float | None:
    """A point where f rises faster than its derivative `slope` allows. `size` is that of its terms."""
    s = np.linspace(*ends, JUMP_POINTS)
    with np.errstate(all="ignore"):
        allowed = 2 * FEW * ((s[1] - s[0]) * np.abs(slope(s)).max(axis=0) + PLAUSIBLE * EPS * size)
        jumps = np.abs(np.diff(f(s), axis=0)) > allowed
    return float(s[jumps.nonzero()[0][0]]) if jumps.any() else None
