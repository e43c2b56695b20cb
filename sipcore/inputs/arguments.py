"""The user's bases and constraints, checked and turned into families."""

import bisect
import contextlib
import math
import numbers
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..numerics import Array, Ends
from ..numerics.halflines import HalfLine
from ..numerics.indexsets import IndexSet
from ..numerics.intervals import Interval, chebyshev_points
from ..numerics.tables import Table
from ..problem import Family, Program
from . import domains, kinks
from .bases import Basis, Polynomials, TotalDegree
from .domains import POINTS, Box, Domain, DomainLike, Part, Points
from .functions import Function, FunctionLike
from .levelling import levelled
from .tabulated import OnTable, Values, tabulate
from .unbounded import at_infinity, half_line, lifted
from .values import integer, is_list, reals, table
from .vanishing import without_shared_zeros

MAX_DEGREE = 5000
MAX_ON_A_BOX = {2: 150, 3: 100}  # functions, by the number of variables: their matrix on the scan must fit in memory
BasisLike = int | Sequence[FunctionLike] | Callable[..., Any] | Array
Piecewise = FunctionLike | Sequence[FunctionLike] | Array


@dataclass(frozen=True)
class Bound:
    """lower(s) <= P(s) <= upper(s) for the approximant P or a derivative, `on` a domain (by default the fit's)."""

    lower: Piecewise | None = None
    upper: Piecewise | None = None
    on: DomainLike | None = None
    derivative: int = 0


@dataclass(frozen=True)
class Constraint:
    """lower(s) <= a(s) @ x <= upper(s) on the domain. On a single point it is an ordinary constraint."""

    a: Sequence[FunctionLike] | Callable[..., Any] | Array
    domain: DomainLike
    lower: Piecewise | None = None
    upper: Piecewise | None = None


class Matrix(Basis):
    """A basis given by its values, with a row for each of the user's points. It exists nowhere else."""

    def __init__(self, values: Array) -> None:
        super().__init__([], values.shape[1])
        self.values = values

    def matrix(self, s: Array) -> Array:
        raise ValueError("a basis that is given as a matrix has values only in its own rows: use matrix @ coefficients")

    def describe(self) -> str:
        return f"the {self.n} columns of the matrix"


def make_basis(given: Any, domain: Domain, name: str = "basis") -> Basis:
    basis = _read_basis(given, domain, name)
    _check_size(basis, domain, name)
    basis.shared_by = len(domain.parts)
    return basis


def _read_basis(given: Any, domain: Domain, name: str) -> Basis:
    """A callable that returns a matrix, a matrix of values, a list of functions, or a degree."""
    options: dict[str, Any] = {"variables": domain.variables, "span": domain.span}
    if callable(given) and not hasattr(given, "free_symbols"):
        block = Function(given, name, matrix=True, **options)
        return Basis([block], block(_some_points(domain.parts[0], domain)).shape[1])
    if domain.tabular and _is_matrix(given):
        return Matrix(table(given, name, domain.count))
    if is_list(given):
        integer(len(given), f"the length of {name}", MAX_DEGREE + 1)
        return Basis([Function(f, f"{name}[{i}]", **options) for i, f in enumerate(given)], len(given))
    if name == "basis" and not isinstance(given, str):
        degree = integer(given, "basis (a degree)", MAX_DEGREE)
        return Polynomials(degree + 1, domain.hulls[0]) if domain.variables == 1 else TotalDegree(degree, domain.hulls)
    raise TypeError(f"{name} must be a list of functions or a callable that returns a matrix, not {given!r:.80}")


def _is_matrix(given: Any) -> bool:
    return hasattr(given, "toarray") or (is_list(given) and np.ndim(np.array(given, object)) == 2)


def _check_size(basis: Basis, domain: Domain, name: str) -> None:
    if not integer(basis.n, f"the number of functions in {name}", MAX_DEGREE + 1):
        raise ValueError(f"{name} is empty")
    if isinstance(domain.parts[0].shape, Box) and basis.n > (most := MAX_ON_A_BOX[domain.variables]):
        raise ValueError(
            f"{name} has {basis.n} functions, and on a Box in {domain.variables} variables the limit is {most}"
        )


def highest_degree(domain: Domain, most: int) -> int:
    """Up to `most`, the highest total degree whose basis this domain takes."""
    room = MAX_ON_A_BOX[domain.variables] if isinstance(domain.parts[0].shape, Box) else MAX_DEGREE + 1
    return bisect.bisect(range(most + 1), room, key=lambda degree: math.comb(degree + domain.variables, degree)) - 1


def warn_of_exponents(given: Any, domain: Domain) -> None:
    numbers_only = is_list(given) and len(given) > 1 and all(isinstance(f, numbers.Real) for f in given)
    if numbers_only and any(alpha < beta for alpha, beta in domain.intervals):
        listed = ", ".join(f"{float(f):g}" for f in given)
        message = f"basis holds {len(given)} constant functions. If these are exponents, write powers({listed})"
        warnings.warn(message, UserWarning, stacklevel=5)


def _some_points(part: Part, domain: Domain) -> Array:
    if isinstance(part.shape, Points):
        return part.shape.s[:3]
    if isinstance(part.shape, Box):
        return np.array(part.shape.sides).T
    alpha, beta = part.shape
    return chebyshev_points(part.shape, 3) if np.isfinite(beta - alpha) else np.clip([-1.0, 0.0, 1.0], alpha, beta)


class Piecemeal:
    """An argument that is one function, or a list with one for each interval or point of a domain."""

    def __init__(self, given: Any, domain: Domain, name: str) -> None:
        self.given = given
        self.domain = domain
        self.name = name
        self._made: dict[int, Function] = {}
        if is_list(given) and not domain.tabular and len(given) != domain.count:
            raise ValueError(f"{name} has length {len(given)}, but the domain has {domain.count} interval(s). {POINTS}")

    def entry(self, part: Part) -> Any:
        return list(self.given)[part.members[0]] if is_list(self.given) else self.given

    def on(self, part: Part, rows: Table | None = None) -> Function:
        if rows:
            return tabulate(self.given, part.members, self.domain.count, rows, self.name)
        listed = is_list(self.given)
        i = int(part.members[0]) if listed else 0
        if i not in self._made:
            span = (
                part.shape
                if listed and isinstance(part.shape, tuple) and np.isfinite(part.shape).all()
                else self.domain.span
            )
            name = f"{self.name}[{i}]" if listed else self.name
            self._made[i] = Function(self.entry(part), name, variables=self.domain.variables, span=span)
        return self._made[i]


def table_of(part: Part, basis: Basis) -> Table | None:
    return Table(part.shape.s, basis.n) if isinstance(part.shape, Points) else None


def on_table(basis: Basis, rows: Table) -> Basis:
    if isinstance(basis, Matrix) and len(basis.values) == len(rows.points):
        return Basis([Values(basis.values[rows.order], "basis")], basis.n)
    return OnTable(basis, rows)


def continuum(
    part: Part,
    basis: Basis,
    limits: Sequence[Function],
    weight: Callable[[Array], Array] | None = None,
    fit: bool = False,
) -> IndexSet:
    """The index set of a part that is no table."""
    if isinstance(part.shape, Box):
        return kinks.box(part.shape.sides, basis.blocks, limits)
    assert isinstance(part.shape, tuple)
    if np.isfinite(part.shape).all():
        return Interval(part.shape, basis.n)

    def columns(s: Array) -> Array:
        a = [block.unchecked(s) for block in basis.blocks] or [basis.matrix(s)]
        return np.hstack([*a, *(limit.unchecked(s) for limit in limits)]) * (weight(s) if weight else 1)

    names = [block.name for block in basis.blocks] if len(basis.blocks) == basis.n else ["the basis"] * basis.n
    return half_line(part.shape, columns, names + [limit.name for limit in limits], scale_free=not fit)


def are_formulas(basis: Basis, *limits: Function) -> bool:
    return bool(basis.blocks) and all(f.exact for f in (*basis.blocks, *limits))


def calibrate(functions: Sequence[Function], index_set: IndexSet, weight: Array | None = None) -> None:
    for f in functions:
        f.calibrate(index_set.scan, weight)


def constraint_families(
    given: Bound | Constraint, domain: Domain, basis_on: Callable[[Part], Basis], name: str, owner: int, c: Array | None
) -> list[Family]:
    """The families of a constraint on each part of its domain, with their limits at infinity."""
    sides = _sides(given, domain, name)
    if not sides:
        return []
    families = []
    for part in domain.parts:
        new = _families_on(part, basis_on(part), sides, owner)
        families += [levelled(without_shared_zeros(family), c) for family in new]
        families += [limit for family in new for limit in at_infinity(family)]
    return families


def _sides(given: Bound | Constraint, domain: Domain, name: str) -> dict[int, Piecemeal]:
    """The limits by the sign of their slack. An infinite one constrains nothing, and is left out."""
    if given.lower is None and given.upper is None:
        raise ValueError(f"{name} needs a lower or an upper limit")
    return {
        sign: Piecemeal(limit, domain, f"{name}.{side}")
        for sign, side, limit in [(1, "lower", given.lower), (-1, "upper", given.upper)]
        if limit is not None and not (isinstance(limit, float) and limit == -sign * np.inf)
    }


def _families_on(part: Part, basis: Basis, sides: dict[int, Piecemeal], owner: int) -> list[Family]:
    """A family for each side, or a two-sided one where the sides coincide."""
    rows = table_of(part, basis)
    limits = {sign: side.on(part, rows) for sign, side in sides.items()}
    index_set = rows or continuum(part, basis, list(limits.values()))
    if isinstance(index_set, HalfLine) and not index_set.settled and are_formulas(basis, *limits.values()):
        with contextlib.suppress(ValueError):  # rows that oscillate have no limit, and stay cut off
            a, b = lifted(basis, list(limits.values()))
            index_set = continuum(part, a, b)
            basis = a
            limits = dict(zip(limits, b, strict=True))
    if rows:
        basis = on_table(basis, rows)
    else:
        calibrate([*basis.blocks, *limits.values()], index_set)
    if len(limits) == 2 and np.array_equal(limits[1](index_set.scan), limits[-1](index_set.scan)):
        return [Family(index_set, basis, limits[1], (1, -1), owner=owner, equality=True)]
    return [Family(index_set, basis, limit, (sign,), owner=owner) for sign, limit in limits.items()]


def general(c: Any, constraints: Any, group: bool = True, bounds: Any = None) -> Program:
    """The program for these arguments of `linsip`."""
    cost = reals(c, "c")
    if cost.ndim != 1 or not cost.size:
        raise ValueError(f"c must be a non-empty list of numbers, not {c!r:.80}")
    families = []
    for i, constraint in enumerate(constraints := listed(constraints, Constraint, "constraints")):
        name = f"constraints[{i}]"
        domain = domains.read(constraint.domain, f"{name}.domain", group)
        basis = make_basis(constraint.a, domain, f"{name}.a")
        basis.shared_by *= len(constraints)  # all share one store for their matrices
        if basis.n != len(cost):
            raise ValueError(f"{name}.a has length {basis.n}, but c has length {len(cost)}")
        families += constraint_families(constraint, domain, lambda _, basis=basis: basis, name, i, cost)  # type: ignore[misc]
    families += _variable_limits(bounds, len(cost), len(constraints), group)
    if not families:
        raise ValueError("constraints is empty, or has no finite limit")
    return Program(cost, families)


def _variable_limits(bounds: Any, n: int, owner: int, group: bool) -> list[Family]:
    """The point of a limit is the position of its variable. With `group`, the limits of one kind are one table."""
    lower, upper = _pairs_of_limits(bounds, n)
    families = []
    fixed = lower == upper
    for signs, limits, chosen in [((1, -1), lower, fixed), ((1,), lower, ~fixed), ((-1,), upper, ~fixed)]:
        which = np.flatnonzero(chosen & np.isfinite(limits))
        parts: list[tuple[IndexSet, Basis, Function]] = []
        if not group:
            for j in which.tolist():
                row = Basis([Function(float(i == j), "bounds") for i in range(n)], n)
                parts.append((Interval((float(j), float(j))), row, Function(limits[j], "bounds")))
        elif len(which):
            rows = Basis([Values(np.eye(n)[which], "bounds")], n)
            parts.append((Table(which.astype(float), n), rows, Values(limits[which], "bounds")))
        families += [Family(*part, signs, owner=owner, equality=len(signs) > 1) for part in parts]
    return families


def _pairs_of_limits(bounds: Any, n: int) -> tuple[Array, Array]:
    """The lower and the upper limits of n variables, from the forms of SciPy's `linprog`. NaN is no limit."""
    refusal = ValueError(f"bounds must be a pair (lower, upper), or {n} of them, not {bounds!r:.80}")
    try:
        if hasattr(bounds, "lb"):
            pairs = np.stack(np.broadcast_arrays(bounds.lb, bounds.ub), axis=-1).astype(float)
        else:
            pairs = np.array([] if bounds is None else bounds, float)
    except (TypeError, ValueError):
        raise refusal from None
    if not pairs.size:
        pairs = np.full(2, np.nan)
    if pairs.shape == (2, 1):  # one pair, as a column
        pairs = pairs.T
    if pairs.shape not in [(2,), (1, 2), (n, 2)]:
        raise refusal
    lower, upper = np.broadcast_to(pairs, (n, 2)).T
    if np.any((lower > upper) | (lower == np.inf) | (upper == -np.inf)):
        raise ValueError(f"bounds leave no value for a variable: {bounds!r:.80}")
    return lower, upper


def listed(given: Any, kind: type, name: str) -> list[Any]:
    items = [given] if isinstance(given, kind) or not np.iterable(given) else list(given)
    if not all(isinstance(item, kind) for item in items):
        raise TypeError(f"{name} must be a list of sipcore.{kind.__name__}")
    return items


def holder(part: Part, domain: Domain, on: Domain) -> Ends:
    """Where to interpolate a basis in order to differentiate it on a part of `on`."""
    low, high = part.shape if isinstance(part.shape, tuple) else on.hulls[0]
    holding = [(a, b) for a, b in [(low, high), *domain.intervals] if a <= low and high <= b and 0 < b - a < np.inf]
    both = min(on.hulls[0][0], domain.hulls[0][0]), max(on.hulls[0][1], domain.hulls[0][1])
    return max(holding, key=lambda ends: ends[1] - ends[0]) if holding else both
