"""What the values on a scan show by themselves: where they dip, and where a smooth dip has its vertex."""

import functools
from dataclasses import replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from . import Array
from .indexsets import Slack
from .rounding import FEW, PLAUSIBLE

QUICK = 2  # no feature that a scan resolves turns twice within so many points
JITTERY = 100  # a scan that does so once in so many points is showing its rounding errors

# Seven values around a dip give the coefficients of u, ..., u^6 of their interpolant. The dip is smooth if
# u^2 outweighs the higher terms, so weighted that a kink anywhere in the bracket fails the test.
STENCIL = np.arange(-3, 4)
CENTRE = len(STENCIL) // 2
TAYLOR = np.linalg.inv(np.vander(STENCIL, increasing=True)).T[:, 1:]
UNSMOOTH = np.array([0, 0, 2.5, 25, 500, 500])
UNSMOOTH_NOISE = float(np.abs(TAYLOR).sum(axis=0) @ UNSMOOTH)  # what one noise in each value adds to that test
ORDERS = np.arange(1, len(STENCIL))
POWERS = ORDERS - 1.0
DERIVATIVES = np.hstack([np.diag(ORDERS), np.diag((ORDERS * POWERS)[1:], -1)])  # to those of the slope and curvature


def turns_of(values: Array) -> Array:
    """The positions of the ends and the local extrema, at which dips and peaks alternate."""
    rises = values[1:] > values[:-1]
    turning = np.empty(len(values), bool)
    turning[0] = turning[-1] = True
    np.not_equal(rises[1:], rises[:-1], out=turning[1:-1])
    return turning.nonzero()[0]


def with_its_jitter(slack: Slack, turns: Array) -> Slack:
    """The slack with the noise that its scan shows, if that is more than the model of rounding expects.

    On a narrow band a slack is all but flat, and every wobble of its last bits would count as a minimum.
    """
    if len(turns) * JITTERY < len(slack.on_scan):
        return slack
    wobbles = np.abs(np.diff(slack.on_scan[turns]))[np.diff(turns) <= QUICK]
    if len(wobbles) * JITTERY < len(slack.on_scan):
        return slack
    wobbles.sort()  # for their median, in a fifth of the time that NumPy's takes
    jitter = float(wobbles[(len(wobbles) - 1) // 2] + wobbles[len(wobbles) // 2]) / 2
    return replace(slack, noise=jitter) if slack.noise < jitter < PLAUSIBLE * slack.noise else slack


def find(slack: Slack, turns: Array) -> tuple[Array, Array]:
    """The signs and the positions in the scan of the local minima."""
    values = slack.on_scan[turns]
    noise = 2 * FEW * slack.noise
    blurred = np.count_nonzero(np.abs(values[1:] - values[:-1]) <= noise)
    rises_first = bool(values[1] > values[0])
    signs = []
    dips = []
    for sign in slack.signs:
        own = slice(0 if rises_first == (sign > 0) else 1, None, 2)
        dips.append(turns[_distinct(sign * values, own, noise) if blurred else own])
        signs += [sign] * len(dips[-1])
    return np.array(signs), np.concatenate(dips)


def _distinct(z: Array, minima: slice, noise: float) -> Array:
    """The positions of the local minima z[minima], where those that only noise separates count once."""
    i = np.arange(len(z))[minima]
    while len(i) > 1:
        low = z[i]
        barrier = np.maximum.reduceat(z, i)[:-1]
        shallow = (barrier - np.maximum(low[:-1], low[1:]) <= noise).nonzero()[0]
        if not len(shallow):
            break
        higher = shallow + (low[shallow] <= low[shallow + 1])  # of each such pair
        kept = np.ones(len(i), bool)
        kept[higher] = False
        i = i[kept]
    return i


@functools.lru_cache(maxsize=16)
def windows(count: int) -> Array:
    """For each position in a scan, those of its stencil. The scan is a cosine, so it reflects at its ends."""
    return sliding_window_view(np.pad(np.arange(count), CENTRE, mode="reflect"), len(STENCIL))


@np.errstate(all="ignore")
def vertices(z: Array, noise: float) -> tuple[Array, Array]:
    """For each row of seven values, the offset u at which their interpolant is least, and whether to believe it."""
    c = (z - z[:, CENTRE, None]).dot(TAYLOR)
    linear, quadratic = c[:, 0], c[:, 1]
    smooth = np.abs(c).dot(UNSMOOTH) <= quadratic + UNSMOOTH_NOISE * noise
    derivatives = c.dot(DERIVATIVES).reshape(len(z), 2, len(ORDERS))
    u = linear / (-2.0 * quadratic)
    for _ in range(2):  # Newton's method
        slope_and_curvature = np.vecdot(derivatives, u[:, None, None] ** POWERS)
        u -= slope_and_curvature[:, 0] / slope_and_curvature[:, 1]
    return np.where(smooth & (np.abs(u) < 1.0), u, 0.0), smooth
