"""Where a target vanishes, or nearly does, and to which order."""

import math
from dataclasses import dataclass

import numpy as np

from ..numerics import Array, Ends
from ..numerics.indexsets import Slack
from ..numerics.intervals import Interval
from ..numerics.rounding import TINY
from .functions import Function

# A dip of |target| counts as a root if it is DEEP compared with the values a share NEARBY of the interval away.
NEARBY, DEEP = 1e-2, 1e-2
SHALLOW = 0.1  # a target that stays above this share of its largest value is not searched at all
ORDER_DISTANCES = np.array([1e-3, 1e-4])  # shares of the interval, between which the order is read off
ORDER_SLACK = 0.1  # an order this little above an integer is that integer
CLOSE = np.logspace(-30, -3, 109)  # shares of the interval
ROUNDS_TO = 0.51  # a zero within so many floats of a point is at that point, to rounding
FAINT = 1e-4  # a target that sinks slowly to this share of its largest value has a tail there
ORDERS_PER_DIGIT = 2 / 3  # of the root that stands for a tail, for each digit that the target has lost


@dataclass(frozen=True)
class Root:
    """|target| is like |s - at - beyond|^order. Unless the root is `exact`, the target only comes close to zero."""

    at: float
    order: int
    exact: bool
    span: Ends
    inwards: float  # a length of the interval, signed to point into it
    beyond: float = 0.0  # from the float `at` to the true zero

    def factor(self, s: Array) -> Array:
        return ((s - self.at) - self.beyond) / abs(self.inwards)


def find(target: Function, interval: Interval) -> list[Root]:
    values = target(interval.scan)
    size = np.abs(values)
    if size.min() > SHALLOW * size.max():
        return []
    vanishing = np.flatnonzero((size[1:-1] < TINY) & (size[:-2] < TINY) & (size[2:] < TINY))
    if interval.finite or len(vanishing) > len(size) * NEARBY:
        where = interval.scan[vanishing[len(vanishing) // 2] if len(vanishing) else 0]
        raise ValueError(f"weight='relative' is undefined: {target.name} is zero at and around s = {where}")
    slack = Slack((1,), size, lambda s: np.abs(target(s)), TINY, noise_at=np.zeros_like, strict=True)
    dips = np.unique(interval.minima(slack, careful=True, accuracy=0.0).s)
    found = (_examine(target, s, interval) for s in dips.tolist())
    return [root for root in found if root]


def _examine(target: Function, s: float, interval: Interval) -> Root | None:
    alpha, beta = interval.scan[[0, -1]]
    inwards = float(interval.width(np.array([s]))[0]) * (1 if beta - s >= s - alpha else -1)
    floats = math.copysign(np.spacing(abs(s)), inwards) * np.array([1, 2, 4])
    offsets = np.concatenate([[0], floats, inwards * NEARBY * np.ones(1), inwards * ORDER_DISTANCES])
    here, first, second, fourth, nearby, *apart = target(np.clip(s + offsets, alpha, beta))
    if abs(here) > DEEP * abs(nearby) or not all(apart):
        return None
    slope = math.log(abs(apart[0] / apart[1])) / math.log(ORDER_DISTANCES[0] / ORDER_DISTANCES[1])
    order = max(1, math.ceil(slope - ORDER_SLACK))
    if abs(here) > ROUNDS_TO * abs(first - here):
        return Root(s, order, False, interval.ends, inwards)
    near, far = np.abs([second, fourth]) ** (1 / order)  # linear in the distance from the true zero
    beyond = floats[1] * (1 - near / (far - near)) if s and far > near else 0.0
    return Root(s, order, True, interval.ends, inwards, beyond if abs(beyond) < abs(floats[0]) else 0.0)


def tails(target: Function, interval: Interval, known: list[Root]) -> list[Root]:
    """A near root at each faint minimum of |target| that is too wide for `find`, as that of erfc(s) on [0, 4] is."""
    s = interval.scan
    size = np.abs(target(interval.scan))
    length = s[-1] - s[0]
    beside = np.pad(size, 1, constant_values=np.inf)
    faint = (size < beside[:-2]) & (size <= beside[2:]) & (size < FAINT * size.max())
    found: list[Root] = []
    for i in np.flatnonzero(faint):
        if all(abs(s[i] - root.at) > NEARBY * length for root in (*known, *found)):
            order = math.ceil(ORDERS_PER_DIGIT * math.log10(size.max() / size[i]))
            inwards = length if s[-1] - s[i] >= s[i] - s[0] else -length
            found.append(Root(float(s[i]), order, False, interval.ends, float(inwards)))
    return found


def divisor_of(weight: Function, interval: Interval) -> Function | None:
    """1 / weight, if the weight has a pole. The error must vanish there, as a relative one does at a zero."""
    size = np.abs(weight.unchecked(interval.scan))[:, 0]
    for i in np.flatnonzero(np.isnan(size)):  # 0/0 may stand for a limit, or for a pole
        try:
            size[i] = abs(weight(interval.scan[[i]])[0])
        except ValueError:
            size[np.isnan(size)] = np.inf
            break
    if size.max() < np.median(size) / DEEP or not size.all():
        return None
    given = f"1/({weight.text})" if weight.text else lambda s: 1 / weight.unchecked(s)
    divisor = Function(given, f"1/{weight.name}", span=weight.span)
    return divisor if any(root.exact for root in find(divisor, interval)) else None


def scan_beside(found: list[Root], interval: Interval, functions: int) -> Interval:
    """With more points, at all scales, beside each near root: a quotient may turn within a tiny distance there."""
    points = [root.at + root.inwards * np.append(CLOSE, -CLOSE) for root in found if not root.exact]
    return Interval(interval.ends, functions, np.clip(points, *interval.ends)) if points and interval.even else interval
