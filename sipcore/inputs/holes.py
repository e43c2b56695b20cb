"""Removable singularities of a callable, such as sin(s)/s at 0. It can only be sampled, so its limit is inferred."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.polynomial import chebyshev

from ..numerics import Array, Ends
from ..numerics.intervals import chebyshev_points
from ..numerics.rounding import EPS, PLAUSIBLE, SAFE

Sampler = Callable[[Array], Array]  # points -> a row of values for each, which may be NaN

OCTAVES = np.arange(
    10.1, 202
)  # the hole is approached at 2^-k of the interval: not whole k, which would round too well
BLOCK = 4  # octaves whose increments are compared as one

# Where the callable cancels near the hole, a polynomial is fitted from one radius to REACH radii away.
RADII = 2.0 ** -np.arange(4, 13)  # as shares of the interval
REACH, DEGREE, SAMPLES = 16, 14, 96
FITS = 1e-11  # the largest residual, as a share of the values, that still shows a smooth function
SWAMPED = 1e-6  # inside the radius, the callable is compared with the polynomial until its noise is this large
JITTER = 1 + 1e-3 * np.sqrt(np.linspace(0, 1, 12))  # of the distance, unevenly, to see that noise
TREND = np.vander(JITTER - 1, 3) @ np.linalg.pinv(np.vander(JITTER - 1, 3))  # the parabola through such values


@dataclass(frozen=True)
class Patch:
    """Within `radius` of `centre`, a function is the Chebyshev `series` on `ends`, to within `doubt`."""

    centre: float
    radius: float
    ends: Ends
    series: Array
    doubt: float = 0.0

    def __call__(self, s: Array) -> Array:
        t = (2 * (s - self.centre) - sum(self.ends)) / (self.ends[1] - self.ends[0])
        return chebyshev.chebvander(t, len(self.series) - 1) @ self.series


def patch(f: Sampler, hole: float, span: Ends) -> Patch | None:
    """What to use at and around a hole, or None if the function has no limit there."""
    rooms = [end - hole for end in span if end != hole]  # signed, one for each side
    if not rooms:
        return None
    width = min(span[1] - span[0], max(1.0, abs(hole)) if np.isinf(rooms).any() else np.inf)
    rooms = [np.sign(room) * min(abs(room), width) for room in rooms]
    return _settled(f, hole, rooms) or _fitted(f, hole, rooms)


def _settled(f: Sampler, hole: float, rooms: list[float]) -> Patch | None:
    """The limit, if the values approach it ever more closely, from each side."""
    limits, size = [], 0.0
    for room in rooms:
        s = hole + room * 2.0**-OCTAVES
        values = f(np.append(hole + room / 2, s[np.abs(s - hole) >= np.spacing(abs(hole))]))
        finite = np.isfinite(values).all(axis=1)
        values = values[: finite.argmin() if not finite.all() else None]  # so close, a power of s may underflow
        blocks = (len(values) - 2) // BLOCK
        if blocks < BLOCK:
            return None
        size = np.abs(values[:2]).max(axis=0)
        increments = np.abs(np.diff(values[1:], axis=0))[-blocks * BLOCK :].reshape(blocks, BLOCK, -1).max(axis=1)
        rounding = SAFE * EPS * np.maximum(size, np.abs(values[-1]))
        if np.any(increments[1:] > increments[:-1] + rounding) or np.any(increments[-1] > PLAUSIBLE * rounding):
            return None
        limits.append(np.where(np.abs(values[-1]) < EPS * size, 0, values[-1]))
    if np.any(np.abs(limits[0] - limits[-1]) > PLAUSIBLE * EPS * size):
        return None
    return Patch(hole, 0.0, (-1.0, 1.0), limits[0][None])


def _fitted(f: Sampler, hole: float, rooms: list[float]) -> Patch | None:
    """The polynomial that continues the function best, if the callable differs from it only by its own noise."""
    candidates = []
    for radius in RADII * max(map(abs, rooms)):
        reaches = [np.sign(room) * min(abs(room), REACH * radius) for room in rooms]
        sides = [chebyshev_points((radius, abs(r)), SAMPLES) * np.sign(r) for r in reaches if abs(r) > radius]
        offsets = (hole + np.concatenate(sides)) - hole
        ends, values = (min(0.0, *reaches), max(0.0, *reaches)), f(hole + offsets)
        if np.isfinite(values).all():
            vander = chebyshev.chebvander((2 * offsets - sum(ends)) / (ends[1] - ends[0]), DEGREE)
            series = np.linalg.lstsq(vander, values)[0]
            residual, size = np.abs(vander @ series - values).max(axis=0), np.abs(values).max(axis=0) + EPS**2
            candidates.append(((residual / size).max(), Patch(hole, radius, ends, series, residual.max()), size))
    if not candidates:
        return None
    misfit, best, size = min(candidates, key=lambda candidate: candidate[0])
    agrees = misfit <= FITS and all(_only_noise_inside(f, best, room, size) for room in rooms)
    return best if agrees else None


def _only_noise_inside(f: Sampler, fitted: Patch, room: float, size: Array) -> bool:
    """A small pole or spike would stand out from the noise at some distance."""
    distance = min(fitted.radius, abs(room) / JITTER[-1])
    noise = np.zeros_like(size)
    while distance * (JITTER[-1] - JITTER[-2]) > np.spacing(abs(fitted.centre)) and distance > EPS * fitted.radius:
        s = fitted.centre + np.sign(room) * distance * JITTER
        apart = f(s) - fitted(s)
        noise = np.maximum(noise, np.abs(apart - TREND @ apart).max(axis=0))
        misplaced = SAFE * size * np.spacing(abs(fitted.centre)) / distance  # the hole is known only to a float
        if not np.all(np.abs(apart).max(axis=0) <= PLAUSIBLE * (fitted.doubt + EPS * size + noise) + misplaced):
            return False
        if np.any(noise > SWAMPED * size):
            break
        distance /= 2 ** (1 / BLOCK)
    return True
