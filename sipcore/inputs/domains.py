"""A user's domain as a list of parts, each of which becomes one index set."""

import math
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..numerics import Array, Ends
from ..numerics.boxes import GRID
from .values import constants, is_list, reals, table

MANY_POINTS = 16  # from so many on, the single points (a, a) of a domain are one table
POINTS = "For a table of points, write Points(...)"


class Points:
    """A finite domain: m points in any order, of shape (m,) or (m, d). They may repeat."""

    def __init__(self, s: Any) -> None:
        values = table(s, "Points")
        self.s = values[:, 0] if values.shape[1:] == (1,) else values
        self.s.flags.writeable = False  # results share it

    def __len__(self) -> int:
        return len(self.s)

    def __repr__(self) -> str:
        return f"Points({len(self)} rows)"


class Box:
    """A domain in two or three variables, with a pair (alpha, beta) for each."""

    def __init__(self, *sides: Any) -> None:
        if len(sides) not in GRID or any(np.shape(np.array(side, object)) != (2,) for side in sides):
            raise ValueError(f"Box takes two or three sides, each a pair (alpha, beta), not {sides!r:.80}")
        self.sides = tuple(_pairs(sides, "a side of Box"))
        if not np.isfinite(self.sides).all():
            raise ValueError(f"the sides of a Box must be finite, not {self.sides}")

    def __repr__(self) -> str:
        return f"Box{self.sides}"


DomainLike = Sequence[float | str] | Sequence[Sequence[float | str]] | Array | Points | Box


@dataclass(frozen=True)
class Part:
    """An interval, a half-line, points or a box. `members` are the user's intervals that it stands for."""

    shape: Ends | Points | Box
    members: Array


@dataclass(frozen=True)
class Domain:
    parts: list[Part]
    count: int  # how long a list of functions for it must be: one for each interval, or for each point
    hulls: list[Ends]  # for each variable, the least finite and proper interval that holds it
    tabular: bool = False  # given as Points

    @property
    def variables(self) -> int:
        return len(self.hulls)

    @property
    def intervals(self) -> list[Ends]:
        return [part.shape for part in self.parts if isinstance(part.shape, tuple)]

    @property
    def span(self) -> Ends | None:
        """The interval from within which a function takes its limit at a removable singularity."""
        ends = self.intervals
        return (min(ends)[0], max(beta for _, beta in ends)) if ends else None


def read(given: Any, name: str = "domain", group: bool = True) -> Domain:
    """With `group`, many single points become one table."""
    if isinstance(given, Box):
        return Domain([Part(given, np.arange(1))], 1, [_hull(side) for side in given.sides])
    if isinstance(given, Points):
        hulls = [_hull(column) for column in given.s.reshape(len(given), -1).T]
        return Domain([Part(given, np.arange(len(given)))], len(given), hulls, tabular=True)
    ends = _ends(given, name)
    single = ends[:, 0] == ends[:, 1]
    parts = []
    others = np.arange(len(ends))
    if group and np.count_nonzero(single) >= MANY_POINTS:
        parts = [Part(Points(ends[single, 0]), others[single])]
        others = others[~single]
    for i, (alpha, beta) in zip(others[:, None], ends[others].tolist(), strict=True):
        halves = [(alpha, 0.0), (0.0, beta)] if math.isinf(alpha) and math.isinf(beta) else [(alpha, beta)]
        parts += [Part(half, i) for half in halves]
    return Domain(parts, len(ends), [_hull(ends, name)])


def beside(target: Any, domain: Any) -> Any:
    """A flat array is taken as points only beside a target of as many values."""
    if is_list(target) and getattr(domain, "shape", ()) == (len(target), 2) and np.asarray(target).dtype.kind in "iuf":
        message = f"domain is an array of two columns, and is read as {len(target)} intervals. {POINTS}, "
        warnings.warn(message + "and for intervals, a list of pairs", UserWarning, stacklevel=5)
    if not (is_list(target) and is_list(domain) and len(domain)) or is_list(next(iter(domain))) or np.ndim(domain) != 1:
        return domain
    if len(domain) == 2 and (isinstance(domain, tuple) or len(target) == 1):  # an interval
        return domain
    return domain if any(callable(f) for f in np.array(target, object).flat[:1]) else Points(domain)


def _pairs(given: Any, name: str) -> list[Ends]:
    return [(alpha, beta) for alpha, beta in _ends(given, name).tolist()]


def _ends(given: Any, name: str) -> Array:
    try:
        ends = reals(given, name, infinite=True)
    except TypeError:
        ends = reals(constants(given, name), name, infinite=True)
    if ends.ndim not in (1, 2) or ends.shape[-1] != 2 or not ends.size:
        raise ValueError(f"{name} must be a pair (alpha, beta), a list of pairs, Points or a Box, not {given!r:.80}")
    ends = ends.reshape(-1, 2)
    alpha, beta = ends.T
    if (wrong := (alpha > beta) | (alpha == np.inf) | (beta == -np.inf)).any():
        alpha, beta = ends[wrong.argmax()]
        raise ValueError(f"{name} is reversed: ({alpha}, {beta}) needs alpha <= beta, and a finite point. {POINTS}")
    return ends


def _hull(values: Any, name: str = "domain") -> Ends:
    finite = np.asarray(values)[np.isfinite(values)]
    alpha, beta = (float(finite.min()), float(finite.max())) if len(finite) else (0.0, 0.0)
    if math.isinf(beta - alpha):
        raise ValueError(f"{name} is too wide: its length is infinite in float64")
    return (alpha, beta) if alpha < beta else (alpha - max(1, abs(alpha)), beta + max(1, abs(alpha)))
