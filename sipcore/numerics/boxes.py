"""A box in two or three variables, and the search for local minima on it.

A grid brackets the minima. Newton's method refines them, holding a variable at a face while the slope points
outwards, so faces, edges and corners need no cases of their own. Where a kink defeats it, a nested zoom
follows the ridge. All work is in the unit cube, and on all minima at once.
"""

import itertools
from collections.abc import Callable, Sequence

import numpy as np
from scipy import ndimage

from . import Array, Ends
from .indexsets import IndexSet, Minima, Pole, Slack
from .intervals import Interval, chebyshev_points
from .rounding import FEW, SAFE, TINY

Surface = Callable[[Array, Array], Array]  # (which minima, points of the unit cube for each) -> values

GRID = {2: 257, 3: 45}  # points on each side: neighbours are at most 1/160 and 1/28 of it apart
QUICK_MINIMA, CAREFUL_MINIMA = 400, 2000  # the most that a search refines, lowest first
SAME = 1e-7  # two minima this close are one

NEWTON_TURNS = 40
NARROWING = 8  # of the stencil in a turn, unless it is still gaining along a kink
FINEST = 3e-5  # stencil: its bias in a value, the fourth power of this, is below rounding level
LINE = np.array([1 / 64, 1 / 16, 1 / 4, 1 / 2, 1, 2])  # multiples of Newton's step that are tried
LONGEST = 0.05  # Newton step, along a valley
QUADRATIC = 1e-2  # on a smooth stencil, a quadratic explains all but this share of the values' range

ZOOM = np.linspace(-1, 1, 9)
ZOOM_FACTOR = len(ZOOM) // 2
ZOOM_TURNS = 24  # enough to narrow a cell of the grid to adjacent floats
ZOOM_ROUNDS = 3  # over all pairs of variables
RIDGES = 60  # the most minima of one search that get the nested zoom
CLUSTER = 0.1  # points of a dual's support this close may stand for one double zero


class Cuboid(IndexSet):
    """The grid holds the `kinks` along each axis, as shares of its side."""

    def __init__(self, sides: Sequence[Ends], kinks: Sequence[Sequence[float]] = ((), (), ())) -> None:
        self.sides = sides
        self.ends = sides[0]
        self.variables = len(sides)
        self._low, self._high = np.array(sides).T
        axes = [chebyshev_points((0, 1), GRID[len(sides)] if alpha < beta else 1) for alpha, beta in sides]
        axes = [np.union1d(axis, own) for axis, own in zip(axes, kinks, strict=False)]
        self.shape = tuple(map(len, axes))
        self._cell = np.pi / 2 / (GRID[len(sides)] - 1)
        self._unit = np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1).reshape(-1, len(sides))
        self.scan = self._from_unit(self._unit)
        self._first_search = True

        halves = np.eye(len(sides)) / 2  # three points on an axis fit a quadratic even across a kink
        self._stencil = np.vstack([list(itertools.product((-1.0, 0.0, 1.0), repeat=len(sides))), halves, -halves])
        outer = (self._stencil[:, :, None] * self._stencil[:, None, :] / 2).reshape(len(self._stencil), -1)
        self._quadratic = np.column_stack([np.ones(len(outer)), self._stencil, outer])
        self._fit = np.linalg.pinv(self._quadratic).T  # values on the stencil -> value, gradient and Hessian

    def _from_unit(self, u: Array) -> Array:
        """Variable by variable, since NumPy is slow along an axis of two or three entries."""
        s = np.empty(u.shape, order="F")
        for axis, (low, high) in enumerate(self.sides):
            s[:, axis] = np.where(u[:, axis] < 1, np.minimum(low + u[:, axis] * (high - low), high), high)
        return s

    def find(self, points: Array) -> tuple[Array, Array]:
        which = np.flatnonzero(((self._low <= points) & (points <= self._high)).all(axis=1))
        return which, points[which]

    def spread(self, count: int) -> Array:
        if count >= len(self.scan):
            return np.arange(len(self.scan))
        each = int(np.ceil(count ** (1 / self.variables))) + 1
        picks = [np.unique(np.arange(each) * (size - 1) // (each - 1)) for size in self.shape]
        return np.ravel_multi_index(np.ix_(*picks), self.shape).ravel()

    def minima(self, slack: Slack, careful: bool, accuracy: float) -> Minima:
        dips = [
            self._dips(sign * slack.on_scan, FEW * slack.noise, CAREFUL_MINIMA if careful else QUICK_MINIMA)
            for sign in slack.signs
        ]
        sign = np.repeat(slack.signs, list(map(len, dips)))
        i = np.concatenate(dips)
        u = self._unit[i]
        value = sign * slack.on_scan[i]

        def surface(which: Array, points: Array) -> Array:
            values = slack.at(self._from_unit(points.reshape(-1, self.variables))).reshape(len(which), -1)
            return (sign[which, None] * values).reshape(points.shape[:-1])

        tolerance = max(FEW * slack.noise, accuracy)
        rough = self._newton(surface, u, value, tolerance)
        kept = _distinct(u, sign, value)
        if careful or self._first_search:  # later the fit may grow so large that it hides a pole from the grid
            ridges = kept[rough[kept]]
            deepest = ridges[np.unique(sign[ridges], return_index=True)[1]]
            self._follow_ridges(surface, ridges[:RIDGES] if careful else deepest, u, value, tolerance)
            for point in self._from_unit(u[deepest]):
                self._refuse_pole(slack, point)
        self._first_search = False
        return Minima(sign[kept], self._from_unit(u[kept]))

    def _dips(self, z: Array, noise: float, most: int) -> Array:
        """The grid's local minima, one for each plateau, by how low the slack could be in their cells."""
        least = ndimage.minimum_filter(z.reshape(self.shape), 3, mode="nearest").ravel()
        plateaus = ndimage.label((z <= least + noise).reshape(self.shape))[0].ravel()
        i = np.flatnonzero(z == least)
        i = i[np.argsort(z[i], kind="stable")]
        i = i[np.unique(plateaus[i], return_index=True)[1]]
        if len(i) > most:
            lowest = (2 * z - ndimage.maximum_filter(z.reshape(self.shape), 3, mode="nearest").ravel())[i]
            i = np.union1d(i[np.argsort(lowest)[:most]], z.argmin())
        return i

    def _newton(self, surface: Surface, u: Array, value: Array, tolerance: float) -> Array:
        """Improve `u` and `value`. Returns which minima are not smooth."""
        which = np.arange(len(u))
        radius = np.full(len(u), self._cell / 2)
        rough = np.zeros(len(u), bool)
        for _ in range(NEWTON_TURNS):
            h = radius[which, None]
            centre = np.clip(u[which], h, 1 - h)
            around = np.clip(centre[:, None] + h[:, None] * self._stencil, 0, 1)
            z = surface(which, around)
            model = (z - z[:, :1]) @ self._fit
            misfit = np.abs(model @ self._quadratic.T - (z - z[:, :1])).max(axis=1)
            rough[which] = misfit > QUADRATIC * np.ptp(z, axis=1) + SAFE * tolerance

            step = self._newton_step(model, (u[which] - centre) / h, u[which], LONGEST / h) * h
            ahead = np.clip(u[which, None] + LINE[:, None] * step[:, None], 0, 1)
            before = value[which]
            _keep_best(which, np.hstack([around, ahead]), np.hstack([z, surface(which, ahead)]), u, value)

            gaining = before - value[which] > tolerance
            finest = radius[which] <= FINEST
            radius[which] = np.maximum(radius[which] / np.where(gaining & rough[which], 2, NARROWING), FINEST)
            which = which[gaining | ~finest]
            if not len(which):
                break
        rough[which] = True
        return rough

    def _newton_step(self, model: Array, offset: Array, u: Array, longest: Array) -> Array:
        """In units of the stencil. It goes downhill also where the curvature is zero or negative."""
        d = self.variables
        hessian = model[:, 1 + d :].reshape(-1, d, d)
        gradient = model[:, 1 : 1 + d] + np.einsum("kij,kj->ki", hessian, offset)
        free = ~(((u == 0) & (gradient >= 0)) | ((u == 1) & (gradient <= 0)))
        curvature, axes = np.linalg.eigh(hessian * free[:, :, None] * free[:, None, :])
        slope = np.einsum("kij,ki->kj", axes, gradient * free)
        along = -slope / np.maximum(np.abs(curvature), np.abs(slope) / longest + TINY)
        return np.einsum("kij,kj->ki", axes, along) * free

    def _follow_ridges(self, surface: Surface, which: Array, u: Array, value: Array, tolerance: float) -> None:
        for _ in range(ZOOM_ROUNDS):
            before = value[which]
            for outer, inner in itertools.permutations(range(self.variables), 2):
                _nested_zoom(surface, which, u, value, (outer, inner), 2 * self._cell, tolerance)
            which = which[before - value[which] > SAFE * tolerance]

    def _refuse_pole(self, slack: Slack, point: Array) -> None:
        """The search on an interval knows a pole from a cusp. Run it along each axis through the point."""
        for axis, side in enumerate(self.sides):

            def placed(s: Array, axis: int = axis) -> Array:
                return np.where(np.arange(self.variables) == axis, s[:, None], point)

            line = Interval(side, more=point[axis : axis + 1])
            try:
                line.minima(slack.along(placed, line.scan), careful=True, accuracy=0.0)
            except Pole as pole:
                raise Pole(*(tuple(p.tolist()) for p in placed(np.array([pole.near, pole.far])))) from None

    def around(self, s: Array, shares: Array) -> Array:
        """Along each axis."""
        steps = np.append(-shares, shares)[:, None, None] * np.diag(self._high - self._low)
        return np.clip(s[:, None] + steps.reshape(-1, self.variables), self._low, self._high)

    def between(self, s: Array, sign: Array, weights: Array) -> tuple[Array, Array]:
        """The centroid of each point and its nearest neighbours of the same sign."""
        u = (s - self._low) / (self._high - self._low + TINY)
        apart = np.abs(u[:, None] - u).max(axis=2) + (sign[:, None] != sign)
        nearest = np.where(apart > 0, apart, np.inf).min(axis=1, initial=np.inf)
        shares = (apart <= np.minimum(2 * nearest, CLUSTER)[:, None])[nearest < CLUSTER] * weights
        return sign[nearest < CLUSTER], self._from_unit(shares @ u / shares.sum(axis=1, keepdims=True))

    def stencils(self, s: Array, length: int) -> Array | None:
        """Along a diagonal."""
        axes = [Interval(side).stencils(own, length) for side, own in zip(self.sides, s.T, strict=True)]
        fixed = (own[:, None, None, None] if axis is None else axis for axis, own in zip(axes, s.T, strict=True))
        return None if all(axis is None for axis in axes) else np.stack(np.broadcast_arrays(*fixed), axis=-1)


def _keep_best(which: Array, points: Array, z: Array, u: Array, value: Array) -> None:
    best = np.arange(len(which)), z.argmin(axis=1)
    better = z[best] < value[which]
    u[which[better]], value[which[better]] = points[best][better], z[best][better]


def _distinct(u: Array, sign: Array, value: Array) -> Array:
    """The positions of the minima, lowest first, less those that have run into another."""
    order = np.argsort(value)
    first = np.unique(np.column_stack([np.round(u / SAME), sign])[order], axis=0, return_index=True)[1]
    return order[np.sort(first)]


def _nested_zoom(
    surface: Surface, which: Array, u: Array, value: Array, axes: tuple[int, int], cell: float, tolerance: float
) -> None:
    """Zoom along one axis, on the minima along another. Those trace a ridge, whatever its direction."""
    outer, inner = axes
    radius = np.full(len(which), cell)
    for _ in range(ZOOM_TURNS):
        if not len(which):
            return
        points = np.repeat(u[which, None], len(ZOOM), axis=1)
        points[..., outer] = np.clip(points[..., outer] + radius[:, None] * ZOOM, 0, 1)
        z = _line_minima(surface, which, points, inner, 2 * radius, tolerance)
        moved_on = np.isin(z.argmin(axis=1), (0, len(ZOOM) - 1)) & (z.min(axis=1) < value[which] - tolerance)
        _keep_best(which, points, z, u, value)
        radius = np.where(moved_on, 2 * radius, radius / ZOOM_FACTOR)
        steep = np.ptp(z, axis=1) > SAFE * tolerance
        which, radius = which[steep], radius[steep]


def _line_minima(surface: Surface, which: Array, points: Array, axis: int, radius: Array, tolerance: float) -> Array:
    """Move each point towards the least value along `axis`, until the values of one minimum can be told apart."""
    least = np.empty(points.shape[:2])
    open_ = np.arange(len(which))
    for turn in range(ZOOM_TURNS):
        line = np.repeat(points[open_, :, None], len(ZOOM), axis=2)
        line[..., axis] = np.clip(line[..., axis] + radius[open_, None, None] / ZOOM_FACTOR**turn * ZOOM, 0, 1)
        z = surface(which[open_], line)
        points[open_, :, axis] = np.take_along_axis(line[..., axis], z.argmin(axis=2)[..., None], axis=2)[..., 0]
        least[open_] = z.min(axis=2)
        open_ = open_[np.ptp(z, axis=2).max(axis=1) > SAFE * tolerance + np.ptp(least[open_], axis=1) / SAFE]
        if not len(open_):
            break
    return least
