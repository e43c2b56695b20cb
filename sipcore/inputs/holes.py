"""The limit of a callable at a *hole*: a point where it has no value, such as sin(s)/s at 0.

A callable can only be sampled, so its limit is inferred, in one of two ways.

1. Approach the hole, at the distances h, h/2, h/4, ... If the values settle, as those of sin(s)/s do, the last one is
   the limit.
2. Those of (1 - cos(s))/s^2 never settle, because cancellation swamps them. Then fit a polynomial to the values a
   little way off, and use it near the hole. That is allowed only if the callable differs from it by nothing but noise.

A pole or a jump passes neither test.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev

from ..numerics import Array, Ends
from ..numerics.intervals import chebyshev_points
from ..numerics.rounding import EPS, PLAUSIBLE, SAFE

Sampler = Callable[[Array], Array]  # points -> a row of values for each, which may be NaN

# The hole is approached at 2^-k of the interval. A whole k would give points that round too well to show any noise.
OCTAVES = np.arange(10.1, 202)
BLOCK = 4  # octaves whose increments are compared as one

# The polynomial is fitted from one radius to REACH radii away from the hole. Each of the RADII is tried.
RADII = 2.0 ** -np.arange(4, 13)  # as shares of the interval
REACH = 16
DEGREE = 14
SAMPLES = 96  # on each side
FITS = 1e-11  # the largest residual, as a share of the values, that still shows a smooth function

# At each distance inside the radius, the noise is what a parabola through a dozen close points leaves over.
JITTER = 1 + 1e-3 * np.sqrt(np.linspace(0, 1, 12))  # those points, unevenly spaced, as multiples of the distance
TREND = np.vander(JITTER - 1, 3) @ np.linalg.pinv(np.vander(JITTER - 1, 3))  # from their values to the parabola's
SWAMPED = 1e-6  # once the noise is this share of the values, nothing closer in can be told from it


@dataclass(frozen=True)
class Patch:
    """Within `radius` of `centre`, a function is the Chebyshev `series` on `ends`, to within `residual`."""

    centre: float
    radius: float
    ends: Ends
    series: Array
    residual: float = 0.0

    def __call__(self, s: Array) -> Array:
        return _chebyshev_matrix(s - self.centre, self.ends, len(self.series) - 1) @ self.series


def patch(f: Sampler, hole: float, span: Ends) -> Patch | None:
    """What to use at and around a hole, or None if the function has no limit there."""
    rooms = _rooms(hole, span)
    if not rooms:
        return None
    return _by_approach(f, hole, rooms) or _by_a_polynomial(f, hole, rooms)


def _rooms(hole: float, span: Ends) -> list[float]:
    """For each side that the hole has, the signed distance that may be sampled. On a half-line, it is of order one."""
    rooms = [end - hole for end in span if end != hole]
    width = max(1.0, abs(hole)) if np.isinf(rooms).any() else span[1] - span[0]
    return [np.sign(room) * min(abs(room), width) for room in rooms]


def _by_approach(f: Sampler, hole: float, rooms: list[float]) -> Patch | None:
    """The first way. The values must settle on each side, and on the same limit."""
    limits = []
    radius = 0.0  # of the closest values. Nearer to the hole, where a power may underflow, the limit stands in.
    for room in rooms:
        values, closest = _towards(f, hole, room)
        if len(values) - 2 < BLOCK * BLOCK:  # too few to show a trend
            return None
        size = np.abs(values[:2]).max(axis=0)
        if not _settle(values[1:], size):
            return None
        limits.append(np.where(_tend_to_zero(values, size), 0, values[-1]))
        radius = max(radius, closest)
    if np.any(np.abs(limits[0] - limits[-1]) > PLAUSIBLE * EPS * size):
        return None
    return Patch(hole, radius, (-1.0, 1.0), limits[0][None])


def _towards(f: Sampler, hole: float, room: float) -> tuple[Array, float]:
    """A value far from the hole, for its size, and ever closer ones while there are any. Also the last distance."""
    s = hole + room * 2.0**-OCTAVES
    s = np.append(hole + room / 2, s[np.abs(s - hole) >= np.spacing(abs(hole))])
    values = f(s)
    finite = np.isfinite(values).all(axis=1)  # so close, a power of s may underflow
    count = len(s) if finite.all() else finite.argmin()
    return values[:count], abs(s[count - 1] - hole)


def _settle(values: Array, size: Array) -> bool:
    """Whether the increments shrink from block to block, and end at rounding level."""
    blocks = (len(values) - 1) // BLOCK
    increments = np.abs(np.diff(values, axis=0))[-blocks * BLOCK :]
    largest = increments.reshape(blocks, BLOCK, -1).max(axis=1)
    rounding = SAFE * EPS * np.maximum(size, np.abs(values[-1]))
    return not (np.any(largest[1:] > largest[:-1] + rounding) or np.any(largest[-1] > PLAUSIBLE * rounding))


def _tend_to_zero(values: Array, size: Array) -> Array:
    """Whether they are lost beside their `size`, and still falling. Those that have come to rest are merely small."""
    before, last = np.abs(values[[-1 - BLOCK, -1]])
    return (last < EPS * size) & (last < before / 2)


class _Candidate(NamedTuple):
    patch: Patch
    size: Array  # of the values that it was fitted to
    misfit: float  # its largest residual, as a share of that size


def _by_a_polynomial(f: Sampler, hole: float, rooms: list[float]) -> Patch | None:
    """The second way, with the radius at which the polynomial fits best."""
    fitted = (_fitted(f, hole, rooms, radius) for radius in RADII * max(map(abs, rooms)))
    best = min(filter(None, fitted), key=lambda candidate: candidate.misfit, default=None)
    if best and best.misfit <= FITS and all(_only_noise_inside(f, best.patch, room, best.size) for room in rooms):
        return best.patch
    return None


def _fitted(f: Sampler, hole: float, rooms: list[float], radius: float) -> _Candidate | None:
    """By least squares, to the values beyond this radius. None if some are missing."""
    reaches = [np.sign(room) * min(abs(room), REACH * radius) for room in rooms]
    sides = [chebyshev_points((radius, abs(r)), SAMPLES) * np.sign(r) for r in reaches if abs(r) > radius]
    offsets = (hole + np.concatenate(sides)) - hole  # as they are after rounding
    values = f(hole + offsets)
    if not np.isfinite(values).all():
        return None
    ends = min(0.0, *reaches), max(0.0, *reaches)
    matrix = _chebyshev_matrix(offsets, ends, DEGREE)
    series = np.linalg.lstsq(matrix, values)[0]
    residual = np.abs(matrix @ series - values).max(axis=0)
    size = np.abs(values).max(axis=0) + EPS**2
    return _Candidate(Patch(hole, radius, ends, series, residual.max()), size, (residual / size).max())


def _chebyshev_matrix(offsets: Array, ends: Ends, degree: int) -> Array:
    return chebyshev.chebvander((2 * offsets - sum(ends)) / (ends[1] - ends[0]), degree)


def _only_noise_inside(f: Sampler, fitted: Patch, room: float, size: Array) -> bool:
    """Compare the callable with the polynomial ever closer in. A small pole or spike would stand out from the noise."""
    grain = np.spacing(abs(fitted.centre))  # the distance between floats at the hole
    distance = min(fitted.radius, abs(room) / JITTER[-1])
    noise = np.zeros_like(size)
    while distance * (JITTER[-1] - JITTER[-2]) > grain and distance > EPS * fitted.radius:
        s = fitted.centre + np.sign(room) * distance * JITTER
        apart = f(s) - fitted(s)
        noise = np.maximum(noise, np.abs(apart - TREND @ apart).max(axis=0))
        misplaced = SAFE * size * grain / distance  # the hole is known only to a float
        excused = PLAUSIBLE * (fitted.residual + EPS * size + noise) + misplaced
        if not np.all(np.abs(apart).max(axis=0) <= excused):
            return False
        if np.any(noise > SWAMPED * size):
            break
        distance /= 2 ** (1 / BLOCK)
    return True
