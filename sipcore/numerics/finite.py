"""A finite index set. Its indices are the numbers of its rows, since two rows may have the same point."""

import functools

import numpy as np

from . import Array
from .indexsets import IndexSet, Minima, Slack

BLOCKS_PER_FUNCTION = 4  # the rows are cut into blocks, and each offers its least slack as a local minimum
SPARE_BLOCKS = 16


class Table(IndexSet):
    """The `points`, of shape (m,) or (m, d). In one variable, `order` sorts the rows that the user gave."""

    finite = True
    SMALL = 1000  # rows

    def __init__(self, points: Array, functions: int = 0) -> None:
        self.order = np.argsort(points, kind="stable") if points.ndim == 1 else np.arange(len(points))
        self.points = points[self.order]
        self.scan = np.arange(len(points), dtype=float)
        first = self.points.reshape(len(points), -1)[:, 0]
        self.ends = float(first.min()), float(first.max())
        self._blocks = min(len(points), BLOCKS_PER_FUNCTION * functions + SPARE_BLOCKS)

    def locate(self, s: Array) -> Array:
        return self.points[s.astype(int)]

    def find(self, points: Array) -> tuple[Array, Array]:
        own = self.points.reshape(len(self.points), -1)
        asked = points.reshape(len(points), self.points[0].size)
        keys, order = self._sorted
        first, last = (keys.searchsorted(_key(asked), side) for side in ("left", "right"))
        which = np.arange(len(asked)).repeat(last - first)
        found = order[first[which] + np.arange(len(which)) - which.searchsorted(which)]
        same = (own[found] == asked[which]).all(axis=1)
        return which[same], self.scan[found[same]]

    @functools.cached_property
    def _sorted(self) -> tuple[Array, Array]:
        keys = _key(self.points.reshape(len(self.points), -1))
        order = np.argsort(keys, kind="stable")
        return keys[order], order

    def minima(self, slack: Slack, careful: bool, accuracy: float) -> Minima:
        """Measurements are rough, so nearly every third row is below its neighbours. A block is a neighbourhood."""
        size = -(-len(self.scan) // self._blocks)
        values = np.pad(slack.on_scan, (0, -len(self.scan) % size), mode="edge").reshape(-1, size)
        lowest = [(values.argmin(axis=1) if sign > 0 else values.argmax(axis=1)) for sign in slack.signs]
        i = np.concatenate([size * np.arange(len(values)) + within for within in lowest])
        return Minima(np.repeat(slack.signs, len(values)), self.scan[i])


def _key(points: Array) -> Array:
    """One number for each point, by which it can be looked up. Different points seldom share one."""
    return sum(column * np.pi**j for j, column in enumerate(points.T))
