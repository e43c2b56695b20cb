"""The user's arguments, checked and turned into programs."""

import numbers
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..problem import SCAN_POINTS, Family, Program
from .bases import Basis, Polynomials
from .functions import Array, Function, FunctionLike, Interval, chebyshev_points

MAX_DEGREE = 5000
Domain = Sequence[float] | Sequence[Sequence[float]] | Array
BasisLike = int | Sequence[FunctionLike] | Callable[..., Any]
Piecewise = FunctionLike | Sequence[FunctionLike]


@dataclass(frozen=True)
class Bound:
    """lower(s) <= P(s) <= upper(s) for the approximant P or a derivative, `on` a domain (by default the fit's)."""

    lower: Piecewise | None = None
    upper: Piecewise | None = None
    on: Domain | None = None
    derivative: int = 0


@dataclass(frozen=True)
class Constraint:
    """lower(s) <= a(s) @ x <= upper(s) on the domain. On a single point it is an ordinary constraint."""

    a: Sequence[FunctionLike] | Callable[..., Any]
    domain: Domain
    lower: Piecewise | None = None
    upper: Piecewise | None = None


def _is_list(given: Any) -> bool:
    return isinstance(given, (list, tuple, range)) or (hasattr(given, "__array__") and np.ndim(given) > 0)


def integer(given: Any, name: str, most: float = np.inf) -> int:
    if isinstance(given, np.ndarray) and given.ndim == 0:
        given = given.item()
    if isinstance(given, bool) or not isinstance(given, numbers.Integral):
        raise TypeError(f"{name} must be an integer, not {given!r}")
    if not 0 <= int(given) <= most:
        raise ValueError(f"{name} must be {'at least 0' if int(given) < 0 else f'within the limit of {most}'}: {given}")
    return int(given)


def positive(given: Any, name: str) -> float:
    value = reals(given, name)
    if value.ndim or not value > 0:
        raise ValueError(f"{name} must be a positive number, not {given!r}")
    return float(value)


def reals(given: Any, name: str) -> Array:
    try:
        if given is None or np.asarray(given).dtype.kind in "cUS":
            raise TypeError
        values = np.array(given, dtype=float)
    except (TypeError, ValueError, OverflowError):
        raise TypeError(f"{name} must consist of real numbers, in rows of equal length, not {given!r:.80}") from None
    if not np.isfinite(values).all():
        raise ValueError(f"{name} must be finite, not infinite or NaN: {given!r:.80}")
    return values


def intervals(domain: Any, name: str = "domain") -> list[Interval]:
    ends = reals(domain, name)
    if ends.ndim not in (1, 2) or ends.shape[-1] != 2 or not ends.size:
        raise ValueError(f"{name} must be a pair (alpha, beta) or a list of pairs, not {domain!r:.80}")
    pairs = [(alpha, beta) for alpha, beta in ends.reshape(-1, 2).tolist()]
    for alpha, beta in pairs:
        if alpha > beta:
            raise ValueError(f"{name} is reversed: ({alpha}, {beta}) needs alpha <= beta")
    if not np.isfinite(float(ends.max()) - float(ends.min())):
        raise ValueError(f"{name} is too wide: its length is infinite in float64")
    return pairs


def hull(domain: Sequence[Interval]) -> Interval:
    """The least interval that holds the domain; around a single point, a proper one."""
    alpha, beta = min(pair[0] for pair in domain), max(pair[1] for pair in domain)
    return (alpha, beta) if alpha < beta else (alpha - max(1, abs(alpha)), beta + max(1, abs(alpha)))


def piecewise(given: Any, count: int, name: str) -> list[Function]:
    """One function for each of `count` intervals."""
    if not _is_list(given):
        return [Function(given, name)] * count
    if len(given) != count:
        raise ValueError(f"{name} has length {len(given)}, but the domain has {count} interval(s)")
    return [Function(f, f"{name}[{i}]") for i, f in enumerate(given)]


def make_basis(given: Any, domain: Sequence[Interval], name: str = "basis") -> Basis:
    if callable(given):
        block = Function(given, name, matrix=True)
        basis = Basis([block], block(chebyshev_points(domain[0], 3)).shape[1])
    elif _is_list(given):
        integer(len(given), f"the length of {name}", MAX_DEGREE + 1)
        basis = Basis([Function(f, f"{name}[{i}]") for i, f in enumerate(given)], len(given))
    elif name == "basis" and not isinstance(given, str):
        return Polynomials(integer(given, "basis (a degree)", MAX_DEGREE) + 1, hull(domain))
    else:
        raise TypeError(f"{name} must be a list of functions or a callable that returns a matrix, not {given!r:.80}")
    if not integer(basis.n, f"the length of {name}", MAX_DEGREE + 1):
        raise ValueError(f"{name} is empty")
    return basis


class Relative(Function):
    """The weight 1 / |target|."""

    def __init__(self, target: Function, interval: Interval) -> None:
        super().__init__(0, f"weight='relative', 1/|{target.name}| at a zero of the target,")
        self.target, self.constant = target, None
        s = chebyshev_points(interval, SCAN_POINTS)
        sign = np.sign(target(s))
        for i in np.flatnonzero(sign[:-1] * sign[1:] < 0)[:1]:
            low, high = s[i : i + 2]
            for _ in range(60):
                middle = (low + high) / 2
                low, high = (middle, high) if target(np.array([middle]))[0] * sign[i] > 0 else (low, middle)
            raise ValueError(f"weight='relative' is undefined: {target.name} crosses zero at s = {high:.12g}")

    def __call__(self, s: Array) -> Array:
        size = np.abs(self.target(s))
        if size.min() < 1e-308:
            raise ValueError(f"weight='relative' is undefined: {self.target.name} is zero at s = {s[size.argmin()]}")
        return 1 / size


def approximation(target: Any, basis: Any, domain: Any, weight: Any = None, bounds: Any = ()) -> Program:
    """(PA2) for these arguments of `minimax`: y = (x0, x), with one two-sided family for each interval."""
    pairs = intervals(domain)
    targets = piecewise(target, len(pairs), "target")
    space = make_basis(basis, pairs)
    weights = list(weight) if _is_list(weight) else [weight] * len(pairs)
    if len(weights) != len(pairs):
        raise ValueError(f"weight has length {len(weights)}, but the domain has {len(pairs)} interval(s)")
    families = []
    for pair, b, w in zip(pairs, targets, weights, strict=True):
        if w is not None:
            w = Relative(b, pair) if isinstance(w, str) and w.strip().lower() == "relative" else Function(w, "weight")
        families.append(Family(pair, space, b, (1, -1), w, level=1.0))
    for i, bound in enumerate(_listed(() if bounds is None else bounds, Bound, "bounds")):
        name = f"bounds[{i}]"
        order = integer(bound.derivative, f"{name}.derivative", MAX_DEGREE)
        on = pairs if bound.on is None else intervals(bound.on, f"{name}.on")
        spaces = [space.derivative(order, _around(pair, pairs), strict=True) if order else space for pair in on]
        families += _limits(bound, spaces, on, name, i + 1)
    return Program(np.append(1.0, np.zeros(space.n)), families)


def general(c: Any, constraints: Any) -> Program:
    """The program for these arguments of `linsip`."""
    cost = reals(c, "c")
    if cost.ndim != 1 or not cost.size:
        raise ValueError(f"c must be a non-empty list of numbers, not {c!r:.80}")
    families = []
    for i, constraint in enumerate(_listed(constraints, Constraint, "constraints")):
        name = f"constraints[{i}]"
        on = intervals(constraint.domain, f"{name}.domain")
        space = make_basis(constraint.a, on, f"{name}.a")
        if space.n != len(cost):
            raise ValueError(f"{name}.a has length {space.n}, but c has length {len(cost)}")
        families += _limits(constraint, [space] * len(on), on, name, i)
    if not families:
        raise ValueError("constraints is empty, or has no finite limit")
    return Program(cost, families)


def _around(pair: Interval, domain: list[Interval]) -> Interval:
    """Where to interpolate a basis in order to differentiate it on `pair`."""
    holding = [(a, b) for a, b in [pair, *domain] if a <= pair[0] and pair[1] <= b and a < b]
    return max(holding, key=lambda ends: ends[1] - ends[0]) if holding else hull([pair, *domain])


def _listed(given: Any, kind: type, name: str) -> list[Any]:
    items = [given] if isinstance(given, kind) or not np.iterable(given) else list(given)
    if not all(isinstance(item, kind) for item in items):
        raise TypeError(f"{name} must be a list of sipcore.{kind.__name__}")
    return items


def _limits(given: Bound | Constraint, spaces: list[Basis], on: list[Interval], name: str, owner: int) -> list[Family]:
    """A family for each side on each interval, or a two-sided one where the sides coincide."""
    if given.lower is None and given.upper is None:
        raise ValueError(f"{name} needs a lower or an upper limit")
    sides = {
        sign: piecewise(limit, len(on), f"{name}.{side}")
        for sign, side, limit in [(1, "lower", given.lower), (-1, "upper", given.upper)]
        if limit is not None and not (isinstance(limit, float) and limit == -sign * np.inf)
    }
    families = []
    for i, (space, pair) in enumerate(zip(spaces, on, strict=True)):
        new = [Family(pair, space, limits[i], (sign,), owner=owner) for sign, limits in sides.items()]
        if len(new) == 2 and np.array_equal(new[0].limit(new[0].scan), new[1].limit(new[0].scan)):
            new = [Family(pair, space, new[0].limit, (1, -1), owner=owner, equality=True)]
        families += new
    return families
