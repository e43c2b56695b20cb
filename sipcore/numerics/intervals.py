"""The interval, and the multi-local search behind m_eps (Definition 3.2).

The paper cites its search without describing it, so this one is ours. The scan brackets the minima.
Interpolation refines the smooth ones, and a zoom that assumes only continuity refines the others.
"""

import functools
from collections.abc import Callable

import numpy as np

from . import Array, Ends, dips
from .dips import CENTRE, STENCIL
from .indexsets import IndexSet, Minima, Pole, Slack
from .rounding import EPS, FEW, PLAUSIBLE

Curve = Callable[[Array, Array], Array]  # (which minima, a row of points for each) -> values

SCAN_POINTS = 6285  # so that no two neighbours are more than 1/4000 of the interval apart
POINTS_PER_FUNCTION = 10  # a large basis oscillates faster than that

# A careful search probes a minimum itself, evenly over REACH brackets on each side, and ever closer in.
REACH = 4
PROBES = np.concatenate([[0], np.linspace(-REACH, REACH, 24), *(side * 5.0 ** -np.arange(1, 7) for side in (1, -1))])

ZOOM_POINTS = 512  # of one turn, shared among the minima: fewer cost as much, since Python's overhead dominates
ZOOM_FACTORS = (8, 32)  # the least and the most by which a turn narrows a bracket
ZOOM_TURNS = 60  # enough to narrow any bracket to adjacent floats, except around zero

POLE_DISTANCES = 16.0 ** np.arange(1, 7)  # in floats
POLE_RATIO = 0.8  # towards |s|^p the increments shrink by 16^-p, so this takes every p above 0.08 for a cusp

PAIR_SHIFTS = np.array([-0.04, 0, 0.04])  # cuts at these shares of a pair's distance bracket its double zero

# Noise is measured on stencils with these spacings, as shares of the interval, and so many spacings away from
# the point that a cusp there looks smooth.
STENCIL_SPACINGS = 1.0137e-6 * 1e-3 ** np.arange(4)
STENCIL_DISTANCE = 400


@functools.lru_cache(maxsize=16)
def _unit_points(count: int) -> Array:
    return np.sin(np.linspace(0, np.pi / 2, count)) ** 2


def chebyshev_points(ends: Ends, count: int) -> Array:
    """Rising points that include both ends and crowd towards them."""
    alpha, beta = ends
    s = alpha + (beta - alpha) * _unit_points(count)
    s[-1] = beta
    return np.minimum(s, beta, out=s)


class Interval(IndexSet):
    """[alpha, beta], scanned finely enough for `functions` basis functions. It may be a single point."""

    even = True

    def __init__(self, ends: Ends, functions: int = 0, more: Array | None = None) -> None:
        alpha, beta = self.ends = ends
        self.finite = alpha == beta
        s = self._points(1 if self.finite else max(SCAN_POINTS, POINTS_PER_FUNCTION * functions))
        if alpha < 0 < beta:  # floats are too dense at zero to zoom in on it
            s[1 + np.abs(s[1:-1]).argmin()] = 0
        if more is not None:  # points where something narrow is known to happen
            s = np.union1d(s, more)
            self.even = False
        distinct = s[1:] > s[:-1]
        self.scan = s if distinct.all() else s[np.append(True, distinct)]

    def _points(self, count: int) -> Array:
        return chebyshev_points(self.ends, count)

    def width(self, s: Array) -> Array:
        """The length by which distances near s are measured."""
        return np.full(len(s), self.ends[1] - self.ends[0])

    def _inside(self, s: Array) -> Array:
        return np.minimum(np.maximum(s, self.scan[0]), self.scan[-1])

    def minima(self, slack: Slack, careful: bool, accuracy: float) -> Minima:
        if len(self.scan) <= CENTRE:  # no more floats than that lie in the interval
            return Minima(np.repeat(slack.signs, len(self.scan)), np.tile(self.scan, len(slack.signs)))
        turns = dips.turns_of(slack.on_scan)
        slack = dips.with_its_jitter(slack, turns)
        sign, i = dips.find(slack, turns)
        s, smooth = self._interpolate(slack, sign, i)
        rough = ~smooth
        if not careful and np.count_nonzero(rough):
            rough &= (i > 0) & (i < len(self.scan) - 1)  # a quick search trusts the ends
        if careful or np.count_nonzero(rough):
            return self._refine(slack, sign, i, s, rough, careful, accuracy)
        return Minima(sign, s)

    def _interpolate(self, slack: Slack, sign: Array, i: Array) -> tuple[Array, Array]:
        """For the dips at the positions i: the minimiser, and whether the dip is smooth."""
        window = dips.windows(len(self.scan))[i]
        u, smooth = dips.vertices(sign[:, None] * slack.on_scan[window], slack.noise)
        points = self.scan[window]
        left, node, right = points[:, CENTRE - 1], points[:, CENTRE], points[:, CENTRE + 1]
        u[left == right] = 0
        before, after = node - left, right - node
        return self._inside(node + u * (before + after + u * (after - before)) / 2), smooth

    def _refine(
        self, slack: Slack, sign: Array, i: Array, s: Array, rough: Array, careful: bool, accuracy: float
    ) -> Minima:
        """Zoom in on the rough dips. A careful search first probes them all, to see which are rough."""

        def curve(which: Array, points: Array) -> Array:
            return sign[which, None] * slack.at(self._inside(points).ravel()).reshape(points.shape)

        scanned = sign * slack.on_scan[i]
        value = scanned.copy()
        neighbours = self.scan[dips.windows(len(self.scan))[i, CENTRE - 1 : CENTRE + 2]]
        bracket = np.abs(neighbours - self.scan[i, None]).max(axis=1)
        tolerance = np.full(len(s), max(slack.noise, accuracy))
        if careful:
            probed = curve(np.arange(len(s)), s[:, None] + bracket[:, None] * PROBES)
            value = probed[:, 0]
            least = probed.min(axis=1)
            bracket = REACH * bracket
            rough |= least < value - FEW * slack.noise
            if slack.strict:
                rough[:] = True
                tolerance = np.maximum(slack.noise_at(s), EPS * slack.noise)
            value = np.where(rough, value, least)
        self._zoom(slack, curve, np.flatnonzero(rough), s, value, bracket[rough], tolerance[rough])
        if careful and slack.strict:  # no zoom reaches a minimum at zero, but the scan holds it
            s = np.where(scanned <= value, self.scan[i], s)
            value = np.minimum(scanned, value)
        return Minima(sign, s, value if careful else None)

    def _zoom(
        self, slack: Slack, curve: Curve, which: Array, s: Array, value: Array, radius: Array, tolerance: Array
    ) -> None:
        """Improve `s` and `value` by sampling ever closer, until the values are flat or the points adjacent floats."""
        for _ in range(ZOOM_TURNS):
            if not len(which):
                return
            half = min(max(ZOOM_POINTS // (2 * len(which)), ZOOM_FACTORS[0]), ZOOM_FACTORS[1])
            points = self._inside(s[which, None] + radius[:, None] * (np.arange(-half, half + 1) / half))
            z = curve(which, points)
            best = np.arange(len(which)), z.argmin(axis=1)
            better = z[best] < value[which]
            s[which[better]] = points[best][better]
            value[which[better]] = z[best][better]
            radius = radius / half
            steep = z.max(axis=1) - z[best] > 2 * half * tolerance
            finest = radius < np.spacing(np.abs(s[which])) / 2
            if (steep & finest).any():
                self._refuse_poles(slack, curve, which[steep & finest], s, tolerance[steep & finest])
            which, radius, tolerance = (column[steep & ~finest] for column in (which, radius, tolerance))

    def _refuse_poles(self, slack: Slack, curve: Curve, which: Array, s: Array, tolerance: Array) -> None:
        """Towards a cusp the increments of z shrink. Towards a pole, even a logarithmic one, they do not."""
        for side in (-1, 1):
            step = side * np.spacing(np.abs(s[which, None]))
            points = s[which, None] + step * POLE_DISTANCES
            increments = np.diff(curve(which, points))  # from the nearest to the farthest
            steady = (increments[:, :-1] > POLE_RATIO * increments[:, 1:]).all(axis=1) & (increments[:, -1] > 0)
            noise = np.abs(np.diff(curve(which, points[:, -1:] + step * STENCIL), 2)).max(axis=1)
            for k in np.flatnonzero(steady & (increments[:, 0] > PLAUSIBLE * np.maximum(tolerance, noise))):
                if not self._pole_is_outside(slack, s[which[k]], step[k, 0]):
                    raise Pole(float(s[which[k]]), float(points[k, -1]))

    def _pole_is_outside(self, slack: Slack, s: float, inwards: float) -> bool:
        """At an end, a function that is larger still at the next float outside is steep but finite."""
        if s not in self.ends:
            return False
        try:
            inside, outside = slack.noise_at(np.array([s, s - inwards]))
        except ValueError:
            return True
        return bool(outside > inside)

    def around(self, s: Array, shares: Array) -> Array:
        return self._inside(s[:, None] + self.width(s)[:, None] * np.append(-shares, shares))

    def between(self, s: Array, sign: Array, weights: Array) -> tuple[Array, Array]:
        """Two neighbours of one sign stand for one double zero, and their centroid estimates it to second order.

        Cuts at the minima alone would only halve the pair's distance in each iteration.
        """
        order = np.argsort(s)
        pair = np.flatnonzero(np.diff(sign[order]) == 0)
        first, second = order[pair], order[pair + 1]
        centroid = weights[second] / (weights[first] + weights[second])
        shares = np.clip(centroid[:, None] + PAIR_SHIFTS, 0, 1)
        cuts = s[first, None] + shares * (s[second] - s[first])[:, None]
        return sign[first].repeat(len(PAIR_SHIFTS)), self._inside(cuts.ravel())

    def stencils(self, s: Array, length: int) -> Array | None:
        """A side that does not fit into the interval repeats the other."""
        if len(self.scan) < SCAN_POINTS // 2:  # so few floats lie in it that the scan holds nearly all of them
            return None
        spacing = self.width(s)[:, None] * STENCIL_SPACINGS
        reach = (STENCIL_DISTANCE + length) * spacing
        unit = np.spacing(np.abs(s[:, None]) + reach)  # whole multiples of it are exact, so the points add no noise
        floats = 2 * np.floor(spacing / unit / 2) + 1  # an odd number, so that the last bit varies
        offsets = floats[..., None] * (STENCIL_DISTANCE + np.arange(length))
        centre = np.round(s[:, None] / unit)[..., None]
        right, left = unit[..., None] * (centre + offsets), unit[..., None] * (centre - offsets)
        sides = [
            np.where(right[..., -1:] <= self.scan[-1], right, left),
            np.where(left[..., -1:] >= self.scan[0], left, right),
        ]
        return self._inside(np.stack(sides, axis=1))
