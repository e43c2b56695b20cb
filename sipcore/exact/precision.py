"""`precision=bits`: the float64 solver refines exact coefficients, through the problem that `Local` states."""

import math
from dataclasses import dataclass, replace
from typing import Any

import mpmath
import numpy as np
from flint import arb, arb_mat

from ..inputs.fits import Fitting
from ..inputs.values import integer
from ..numerics import Array
from ..numerics.balls import exact, working
from ..numerics.intervals import Interval
from ..numerics.iterates import SUCCESSES, Proposal, Status
from ..numerics.rounding import EPS, TINY
from ..numerics.tables import Table
from ..problem import Program
from ..results import Fit
from ..solver import driver
from ..solver.checker import EXCUSABLE, Tolerance, Verdict, check
from ..solver.watch import Watch, one_blas_thread
from .local import GUARD_BITS, RESOLVED, Local, floats
from .rows import basis_at

MIN_BITS, MAX_BITS = 2, 1024  # an error is a float, so more bits would have nothing to show
MAX_FUNCTIONS = 201
CLOSE = 1e-2  # the centre is moved until the optimum is above this share of its residual
ROUNDS = 24  # each gains at least the digits of `tol`, or all that float64 has


@dataclass(frozen=True, repr=False, eq=False)
class ExactFit(Fit):
    """A fit whose error float64 may not resolve. Its program is that of a `Local`, in which it is the point `_u`."""

    _u: Array | None = None

    def _errors(self, k: int, indices: Array, x: Array | None = None) -> Array:
        if self._u is None:
            return super()._errors(k, indices, x)
        return -self._pieces[k].excess(self._u if x is None else x, indices)


@dataclass(frozen=True, repr=False, eq=False)
class PreciseFit(ExactFit):
    """Its coefficients are `mpmath.mpf`. `_exact` are the same, made to vanish at the zeros of a relative error."""

    _exact: tuple[Any, ...] = ()

    def __call__(self, *point: Any) -> Any:
        (s,) = point
        return np.frompyfunc(self._value, 1, 1)(s if np.ndim(s) == 0 else np.asarray(s, object))

    def _value(self, s: Any) -> Any:
        with working(working_bits(self._bits)):
            a = basis_at(self._basis, [exact(s.item() if isinstance(s, np.generic) else s)])
            if any(entry is None for entry in a):
                return mpmath.nan
            return to_mpf(sum(exact(x) * entry for x, entry in zip(self._exact, a, strict=True)), self._bits)


def working_bits(bits: int) -> int:
    """Orthogonalising squares the condition number, which coefficients of so many bits can have."""
    return 2 * (bits + GUARD_BITS)


def to_mpf(x: arb, bits: int) -> Any:
    mantissa, exponent = map(int, x.mid().man_exp())
    return mpmath.mp.make_mpf(mpmath.libmp.from_man_exp(mantissa, exponent, bits, "n"))


def obstacle(problem: Fitting) -> Exception | None:
    """Why a problem cannot be stated exactly, if it cannot."""
    index_sets = [piece.index_set for piece in problem.pieces]
    if problem.domain.tabular or not all(type(index_set) in (Interval, Table) for index_set in index_sets):
        return ValueError("precision needs a domain of finite intervals, not Points, a half-line or a Box")
    if name := problem.inexact():
        return TypeError(f"precision needs formulas, but {name} is a callable, which has only float64 values")
    if len(problem.program.families) > len(problem.pieces):
        return ValueError("precision does not take bounds")
    if problem.basis.n > MAX_FUNCTIONS:
        return ValueError(f"precision takes at most {MAX_FUNCTIONS} basis functions, not {problem.basis.n}")
    return None


@dataclass(frozen=True)
class Refined:
    """The real optimum is the point `verdict.y` of `program`. If it `vanishes`, no precision could tell it from 0."""

    local: Local
    program: Program
    verdict: Verdict
    watch: Watch
    vanishes: bool


def refine(problem: Fitting, options: driver.Options, bits: int) -> Refined:
    """Solve in the working precision for so many bits, and if that cannot see the optimum, in the highest."""
    for precision in dict.fromkeys([working_bits(bits), working_bits(MAX_BITS)]):
        local = Local(problem, precision)
        if local.dropped and precision < working_bits(MAX_BITS):
            continue
        floor = max(math.ldexp(_terms(problem, local.centre), GUARD_BITS - precision // 2), TINY / EPS**2)
        for _ in range(ROUNDS):
            program = local.program()
            with one_blas_thread(len(program.c)):
                verdict, watch = driver.solve(program, _reporting(options, local))
            residual = max(family.b_size for family in program.families)
            if verdict.value >= CLOSE * residual or verdict.value <= floor or verdict.status not in SUCCESSES:
                break
            local.centre = local.point(verdict.y[1:])
        if verdict.value > floor:
            break
    vanishes = verdict.value <= floor
    lower = 0.0 if vanishes else max(verdict.lower_bound - RESOLVED * residual, 0.0)
    return Refined(local, program, replace(verdict, lower_bound=lower), watch, vanishes)


def _reporting(options: driver.Options, local: Local) -> driver.Options:
    """A callback sees the user's coefficients, to float64."""
    if not (callback := options.callback):
        return options
    return replace(options, callback=lambda iterate: callback(replace(iterate, y=_users(local, iterate.y))))


def _users(local: Local, y: Array) -> Array:
    return np.append(y[0], floats(local.point(y[1:])))


def _terms(problem: Fitting, x: arb_mat) -> float:
    """The size of the weighted terms of the approximant, away from the zeros of a relative error."""
    sizes = []
    for piece in problem.pieces:
        index = piece.index_set.scan[piece.index_set.spread(2 * problem.basis.n + 3)]
        index = index[1:-1][piece.target(index[1:-1]) != 0] if piece.zeros else index
        terms = np.abs(problem.basis.matrix(piece.index_set.locate(index))) @ np.abs(floats(x)[:, 0])
        sizes.append(
            np.percentile(terms * np.abs(piece.weight(index) if piece.weight else 1), 50 if piece.zeros else 100)
        )
    return float(max(sizes))


def solve_precisely(problem: Fitting, options: driver.Options, precision: Any) -> Fit:
    bits = integer(precision, "precision (in bits)", MAX_BITS)
    if bits < MIN_BITS:
        raise ValueError(f"precision is a number of bits from {MIN_BITS} to {MAX_BITS}, not {bits}")
    if options.method or options.start is not None:
        raise ValueError('precision needs method="auto", and takes no start')
    if refusal := obstacle(problem):
        raise refusal

    found = refine(problem, replace(options, tol=options.tol / 2), bits)  # the other half is for rounding
    local, real = found.local, found.verdict
    x = local.point(real.y[1:])
    rounded = [to_mpf(value, bits) for value in x.entries()]
    u = local.coordinates(list(map(exact, rounded)))
    error = check(found.program, Proposal(np.append(0, u), ending=Status.STOPPED), Tolerance()).value

    stated = replace(problem, program=found.program, reduction=None)
    fit = Fit.of(stated, None, replace(real, value=error), found.watch)
    for row in fit._rows:
        row["y"] = _users(local, row["y"])
    status, message = fit.status, fit.message
    if real.status in SUCCESSES:
        status, message = _verdict(found, error, bits, options.tol, _terms(problem, x))
    vanishing = [to_mpf(value, local.bits) for value in local.point(u).entries()] if local.pins else rounded
    fields = {"status": status, "message": message, "coefficients": np.array(rounded, object), "_bits": bits}
    return PreciseFit(**vars(fit) | fields, _u=u, _exact=tuple(vanishing))


def _verdict(found: Refined, error: float, bits: int, tol: float, terms: float) -> tuple[Status, str]:
    """The checker has judged the real optimum. This says what rounding it to so many bits has cost."""
    lower = found.verdict.lower_bound
    if found.vanishes:
        return (
            Status.ROUNDING,
            f"The optimum is zero, or below all that can be resolved: the error of {error:.1e} is rounding.",
        )
    if error - lower <= tol * error:
        return Status.OPTIMAL, f"Optimal: the lower bound is within {error - lower:.1e}."
    if error <= found.verdict.value * (1 + tol):
        return Status.ROUNDING, f"Optimal to rounding level: the lower bound is within {error - lower:.1e}."
    needed = max(bits + 1, math.ceil(math.log2(terms / tol) - math.log2(found.verdict.value)) + 2)
    advice = f"precision={needed} would" + (f", but the limit is {MAX_BITS}." if needed > MAX_BITS else ".")
    message = f"Coefficients of {bits} bits cannot hold the optimum {found.verdict.value:.6e}: "
    message += f"their error is {error:.6e}. {advice}"
    return Status.ROUNDING if error - lower <= EXCUSABLE * error else Status.UNREACHABLE, message
