"""A half-line: an interval whose scan thins out geometrically, until float64 ends."""

import numpy as np

from . import Array, Ends
from .intervals import SCAN_POINTS, Interval

POINTS = 3 * SCAN_POINTS  # so that up to 1e12 units from the end, neighbours are at most 0.5% apart
UNIT = 1e-3  # nearer to the end than this, the scan is as on an interval of that length
DENSE, SPARSE, ONSET = 48, 645, 120  # the distance is UNIT * sinh(DENSE v + SPARSE v^ONSET), for v from 0 to 1


def distances() -> Array:
    v = np.sin(np.linspace(0, np.pi / 2, POINTS)) ** 2
    return UNIT * np.sinh(DENSE * v + SPARSE * v**ONSET)


class HalfLine(Interval):
    """[alpha, inf) or (-inf, beta], scanned up to `reach` from its end. If `settled`, the last point is as infinity."""

    even = False

    def __init__(self, ends: Ends, reach: float = np.inf, settled: bool = True) -> None:
        self.end, self.side = (ends[0], 1) if np.isfinite(ends[0]) else (ends[1], -1)
        self.reach = reach
        super().__init__(ends)
        self.far = self.scan[:: self.side][-1]
        self.settled = settled
        self.unseen_beyond = np.nan if settled else self.far

    def _points(self, count: int) -> Array:
        away = distances()
        return (self.end + self.side * away[away <= self.reach])[:: self.side].copy()

    def width(self, s: Array) -> Array:
        return np.maximum(np.abs(s - self.end), 1.0)
