"""An index set is a thing that can find the local minima of a slack on itself."""

import abc
import types
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from . import Array, Ends


@dataclass(frozen=True)
class Slack:
    """The slacks of one family at one y. Up to a constant, each is `sign * at(s)` for one of `signs`."""

    signs: tuple[int, ...]
    on_scan: Array
    at: Callable[[Array], Array]
    noise: float  # of the largest values
    noise_at: Callable[[Array], Array]  # of the values at these indices
    strict: bool  # whether each minimum is needed to its own noise

    def along(self, path: Callable[[Array], Array], scan: Array) -> "Slack":
        """The same slack as a function of the parameter of a path through the index set."""

        def at(s: Array) -> Array:
            return self.at(path(s))

        return Slack(self.signs, at(scan), at, self.noise, lambda s: self.noise_at(path(s)), strict=False)


@dataclass(frozen=True)
class Minima:
    sign: Array
    s: Array
    value: Array | None = None  # from a careful search: the least `sign * at(s)` that it saw there


class Pole(ArithmeticError):
    """A slack falls without bound towards `near`. The point `far` is a little way off."""

    def __init__(self, near: float | tuple[float, ...], far: float | tuple[float, ...]) -> None:
        self.near = near
        self.far = far


class IndexSet(abc.ABC):
    """Where a family of constraints holds."""

    scan: Array  # the indices at which the functions are evaluated once and for all
    ends: Ends  # of the first variable
    variables = 1
    finite = False
    branches: Mapping[Any, Sequence[Callable[[Array], Array]]] = types.MappingProxyType({})  # see `kinks.py`
    unseen_beyond = np.nan  # an index past which the set goes on, though float64 cannot follow its functions
    even = False  # whether evenly spread positions in the scan are Chebyshev points

    @abc.abstractmethod
    def minima(self, slack: Slack, careful: bool, accuracy: float) -> Minima:
        """The local minima, with values good to rounding level or to `accuracy` if that is larger.

        A `careful` search also probes the neighbourhood of each, for a second one that hides there.
        """

    def spread(self, count: int) -> Array:
        """About `count` evenly spread positions in the scan."""
        count = min(count, len(self.scan))
        return np.arange(count) * (len(self.scan) - 1) // max(count - 1, 1)

    def own(self, s: Array) -> Array:
        """Its indices in a column of `Rows.s`, which has room for the most variables of any family."""
        if self.scan.ndim > 1:
            return s[:, : self.scan.shape[1]]
        return s if s.ndim == 1 else s[:, 0]

    def locate(self, s: Array) -> Array:
        """The user's points behind these indices."""
        return s

    def find(self, points: Array) -> tuple[Array, Array]:
        """Which of the user's points lie in the set, and their indices."""
        which = np.flatnonzero((self.ends[0] <= points) & (points <= self.ends[1]))
        return which, points[which]

    def around(self, s: Array, shares: Array) -> Array:
        """For each index, its neighbours at these shares of the set's width."""
        return s[:, None]

    def between(self, s: Array, sign: Array, weights: Array) -> tuple[Array, Array]:
        """Signs and indices of the double zeros for which close points of a dual's support stand."""
        return sign[:0], s[:0]

    def stencils(self, s: Array, length: int) -> Array | None:
        """Short runs of equally spaced points near each index, as [index, side, scale, point]; None if finite."""
        return None
