"""The arguments of `minimax`, checked and turned into (PA2)."""

import operator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..numerics import Array, Ends
from ..numerics.boxes import Cuboid
from ..numerics.finite import Table
from ..numerics.indexsets import IndexSet
from ..numerics.intervals import Interval
from ..numerics.rounding import TINY
from ..problem import Family, Program
from . import arguments, basis_forms, domains, kinks, parts, roots
from .arguments import Bound, Piecemeal
from .bases import Basis, Matrix, Polynomials
from .constraints import constraint_families
from .domains import Box, Domain, Part
from .functions import Function
from .relative import Reduction, Relative
from .tabulated import Values
from .unbounded import UNDERFLOW, lifted
from .values import integer

MAX_PRECISE = 201  # functions, beyond float64


@dataclass(frozen=True)
class Piece:
    """The user's target and weight on one index set, and the `zeros` of a relative error's divisor."""

    index_set: IndexSet
    target: Function
    weight: Function | None
    zeros: list[roots.Root]
    basis: Basis | None = None  # where it has been `lifted` together with the target

    @property
    def divisor(self) -> Function:
        """The function whose zeros those are."""
        return self.weight.divisor if isinstance(self.weight, Relative) else self.target


@dataclass(frozen=True)
class Fitting:
    """A fit as the user stated it, and the `program` that is solved for it: one family for each piece, then bounds.

    The program's unknowns are the user's, unless a `reduction` has changed the basis.
    """

    program: Program
    basis: Basis
    domain: Domain
    pieces: list[Piece]
    reduction: Reduction | None
    given: dict[str, Any]  # the arguments of `fitting`

    def restated(self, basis: Any = None) -> "Fitting":
        """The same problem anew, in another basis if one is given."""
        return fitting(**self.given | ({} if basis is None else {"basis": basis}))

    def inexact(self) -> str | None:
        """The name of a function that ball arithmetic cannot evaluate."""
        functions = [f for piece in self.pieces for f in (piece.target, piece.weight) if f] + list(self.basis.blocks)
        matrix = "basis" if isinstance(self.basis, Matrix) else None
        return next((f.name for f in functions if not f.exact), matrix)

    def obstacle_to_precision(self) -> Exception | None:
        """Why it cannot be solved beyond float64, if it cannot."""
        if self.domain.tabular or not all(type(piece.index_set) in (Interval, Table) for piece in self.pieces):
            return ValueError("precision needs a domain of finite intervals, not Points, a half-line or a Box")
        if name := self.inexact():
            return TypeError(f"precision needs formulas, but {name} is a callable, which has only float64 values")
        if len(self.program.families) > len(self.pieces):
            return ValueError("precision does not take bounds")
        if self.basis.n > MAX_PRECISE:
            return ValueError(f"precision takes at most {MAX_PRECISE} basis functions, not {self.basis.n}")
        return None

    def turned(self, k: int, s: Array) -> Array | int:
        """A piece with zeros is solved as 1 - P / target. So its error has this sign: -1 where the target is < 0."""
        piece = self.pieces[k]
        turns = self.reduction and piece.zeros and piece.divisor is piece.target
        return np.where(piece.target(s) < 0, -1, 1) if turns else 1

    def in_users_terms(self, y: Array) -> Array:
        return np.append(y[0], self.reduction.N @ y[1:]) if self.reduction else y

    def in_programs_terms(self, y: Array) -> Array:
        return np.append(y[0], np.linalg.lstsq(self.reduction.N, y[1:])[0]) if self.reduction else y


class _Mapped(Basis):
    """The combinations N of a basis."""

    def __init__(self, basis: Basis, N: Array) -> None:
        super().__init__([Function(lambda s: basis.matrix(s) @ N, "basis", matrix=True)], N.shape[1])


def fitting(target: Any, basis: Any, domain: Any, weight: Any = None, bounds: Any = (), group: bool = True) -> Fitting:
    """With `group`, many single points become one table."""
    bounds = arguments.listed(() if bounds is None else bounds, Bound, "bounds")
    given = {"target": target, "basis": basis, "domain": domain, "weight": weight, "bounds": bounds}
    given = {name: _owned(argument) for name, argument in given.items()}
    where = domains.read(domains.beside(target, domain), group=group)
    targets = Piecemeal(target, where, "target")
    space = basis_forms.make_basis(basis, where)
    weights = Piecemeal(weight, where, "weight")
    basis_forms.warn_of_exponents(basis, where)
    pieces = [_piece(part, space, targets, weights) for part in where.parts]
    return _assembled(pieces, space, where, given, group)


def through_its_tails(problem: Fitting) -> Fitting | None:
    """A polynomial fit of a relative error, restated with a near root in each tail of its target. None if it has none.

    There the weight is huge, and magnifies the rounding of terms that cancel. See `relative.py`.
    """
    pieces = []
    for piece in problem.pieces:
        found = []
        if isinstance(piece.weight, Relative) and type(piece.index_set) is Interval:
            found = roots.tails(piece.divisor, piece.index_set, piece.zeros)
        pieces.append(replace(piece, zeros=[*piece.zeros, *found]) if found else piece)
    if not isinstance(problem.basis, Polynomials) or all(map(operator.is_, pieces, problem.pieces)):
        return None
    return _assembled(pieces, problem.basis, problem.domain, problem.given, group=True)


def _assembled(pieces: list[Piece], space: Basis, where: Domain, given: dict[str, Any], group: bool) -> Fitting:
    zeros = {root.at: (root, piece.divisor) for piece in pieces for root in piece.zeros}
    reduction = Reduction(space, list(zeros.values())) if zeros else None
    families = [_family(piece, space, reduction) for piece in pieces]
    for i, bound in enumerate(given["bounds"]):
        families += _bound_families(bound, i, space, reduction, where, group)
    program = Program(np.append(1.0, np.zeros(families[0].basis.n)), families)
    return Fitting(program, space, where, pieces, reduction, given)


def _owned(given: Any) -> Any:
    """A copy of the data in an argument, which the user may go on to change."""
    if isinstance(given, Bound):
        return Bound(*_owned(list(vars(given).values())))
    if isinstance(given, list | tuple):
        return (list if isinstance(given, list) else tuple)(
            item if type(item) is float else _owned(item) for item in given
        )
    return given.copy() if hasattr(given, "shape") and hasattr(given, "copy") else given


def _is_relative(weight: Any) -> bool:
    return isinstance(weight, str) and weight.strip().lower() == "relative"


def _piece(part: Part, basis: Basis, targets: Piecemeal, weights: Piecemeal) -> Piece:
    if rows := parts.table_of(part, basis):
        return _tabular_piece(part, rows, targets, weights)
    target = targets.on(part)
    given = weights.entry(part)
    if _is_relative(given):
        return _relative_to_the_target(part, basis, target)
    weight = None if given is None else weights.on(part)
    index_set = parts.continuum(part, basis, [target], weight.unchecked if weight else None, fit=True)
    if weight and type(index_set) is Interval and (divisor := roots.divisor_of(weight, index_set)):
        return _relative_piece(part, basis, target, divisor)
    if weight:
        weight.calibrate(index_set.scan)
        if isinstance(index_set, Cuboid):
            kinks.refuse_a_mask(weight, index_set)
    parts.calibrate([target, *basis.blocks], index_set, np.abs(weight(index_set.scan)) if weight else None)
    return Piece(index_set, target, weight, [])


def _tabular_piece(part: Part, rows: Table, targets: Piecemeal, weights: Piecemeal) -> Piece:
    target = targets.on(part, rows)
    given = weights.given
    places = part.members[rows.order]  # of the rows among the user's
    if isinstance(given, (list, tuple)) and any(w is None or _is_relative(w) for w in given):
        values = _weight_of_each_row([given[i] for i in places], target, rows, places)
        return Piece(rows, target, Values(values, "weight"), [])
    if _is_relative(given):
        _refuse_a_zero(target, np.abs(target(rows.scan)), places)
        return Piece(rows, target, Relative(target), [])
    return Piece(rows, target, None if given is None else weights.on(part, rows), [])


def _weight_of_each_row(given: list[Any], target: Function, rows: Table, places: Array) -> Array:
    """Each may be None, "relative", or a number or a function of its own."""
    relative = np.array([_is_relative(w) for w in given])
    size = np.where(relative, np.abs(target(rows.scan)), 1)
    _refuse_a_zero(target, size, places)
    values = 1 / size
    for i in np.flatnonzero(~relative):
        if given[i] is not None:
            values[i] = Function(given[i], "weight")(rows.points[i : i + 1])[0]
    return values


def _refuse_a_zero(target: Function, size: Array, places: Array) -> None:
    if (undefined := size < TINY).any():
        raise ValueError(f"weight='relative' is undefined: {target.name} is zero in row {places[undefined.argmax()]}")


def _relative_to_the_target(part: Part, basis: Basis, target: Function) -> Piece:
    """On a half-line the target may underflow. Formulas then get a second try, lifted out of that range."""
    try:
        return _relative_piece(part, basis, target, target)
    except ValueError:
        is_bounded = isinstance(part.shape, Box) or np.isfinite(np.array(part.shape)).all()
        if is_bounded or not parts.are_formulas(basis, target):
            raise
    basis, (target,) = lifted(basis, [target])
    return replace(_relative_piece(part, basis, target, target), basis=basis)


def _relative_piece(part: Part, basis: Basis, target: Function, divisor: Function) -> Piece:
    """A piece with the weight 1 / |divisor|."""

    def weight(s: Array) -> Array:
        size = np.abs(divisor.unchecked(s))
        return 1 / np.where(size > UNDERFLOW, size, np.nan)

    index_set = parts.continuum(part, basis, [target], weight, fit=True)
    parts.calibrate([divisor, target, *basis.blocks], index_set, np.nan_to_num(weight(index_set.scan)[:, 0]))
    if isinstance(index_set, Interval):
        zeros = roots.find(divisor, index_set)
        return Piece(roots.scan_beside(zeros, index_set, basis.n), target, Relative(divisor), zeros)
    if np.ptp(np.sign(target(index_set.scan))) or not target(index_set.scan).all():
        raise ValueError(
            f"weight='relative' is undefined: {target.name} has a zero, and on a Box that is not supported"
        )
    return Piece(index_set, target, Relative(target), [])


def _family(piece: Piece, basis: Basis, reduction: Reduction | None) -> Family:
    index_set = piece.index_set
    if reduction and piece.zeros:
        quotients = reduction.quotients(piece.target, piece.divisor, piece.zeros, index_set.ends)
        return Family(index_set, *quotients, (1, -1), level=1.0)
    basis = reduction.basis() if reduction else piece.basis or basis
    if isinstance(index_set, Table):
        basis = parts.on_table(basis, index_set)
    return Family(index_set, basis, piece.target, (1, -1), piece.weight, level=1.0)


def _bound_families(
    bound: Bound, i: int, basis: Basis, reduction: Reduction | None, domain: Domain, group: bool
) -> list[Family]:
    name = f"bounds[{i}]"
    order = integer(bound.derivative, f"{name}.derivative", basis_forms.MAX_DEGREE)
    on = domain if bound.on is None else domains.read(bound.on, f"{name}.on", group)
    if on.variables != domain.variables:
        raise ValueError(f"{name}.on has {on.variables} variable(s), but the domain has {domain.variables}")
    if order and (domain.variables > 1 or isinstance(basis, Matrix)):
        raise ValueError(f"{name}.derivative needs a basis of functions of one variable")
    if isinstance(basis, Matrix) and bound.on is not None:
        raise ValueError(f"{name}.on must be left out where the basis is a matrix")

    def basis_on(part: Part) -> Basis:
        if not order:
            return reduction.basis() if reduction else basis
        ends: Ends = parts.holder(part, domain, on)
        return _Mapped(basis.derivative(order, ends), reduction.N) if reduction else basis.derivative(order, ends)

    return constraint_families(bound, on, basis_on, name, i + 1, None)
