"""`precision=bits`, by iterative refinement.

The coefficients are kept in many bits. Their residual is fitted in float64, as `local.py` explains, and the fit is
added to them, until the residual is as small as the optimum allows.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import mpmath
import numpy as np
from flint import arb, arb_mat

from ..inputs.approximant import Approximant
from ..inputs.enclosures import basis_at
from ..inputs.fits import Fitting
from ..inputs.values import integer
from ..numerics import Array
from ..numerics.balls import exact, working
from ..numerics.iterates import CUT_SHORT, SUCCESSES, Status, Verdict
from ..numerics.rounding import EPS, EXCUSABLE, TINY
from ..numerics.searches import largest_error
from ..problem import Program
from .local import Local
from .matrices import GUARD_BITS, floats
from .polynomials import combination
from .samples import RESOLVED

Solver = Callable[[Program, Callable[[Array], Array]], Verdict]  # of a program, and of the map to the user's y

MIN_BITS, MAX_BITS = 2, 1024  # an error is a float, so more bits would have nothing to show
CLOSE = 1e-2  # the centre is moved until the optimum is above this share of its residual
ROUNDS = 24  # each gains at least the digits of `tol`, or all that float64 has


@dataclass(frozen=True, eq=False)
class Precise(Approximant):
    """Its coefficients are `mpmath.mpf`. `vanishing` are the same, made to vanish at the zeros of a relative error."""

    vanishing: tuple[Any, ...] = ()

    def __call__(self, *point: Any) -> Any:
        (s,) = point
        return np.frompyfunc(self._value, 1, 1)(s if np.ndim(s) == 0 else np.asarray(s, object))

    def _value(self, s: Any) -> Any:
        with working(working_bits(self.bits)):
            a = basis_at(self.problem.basis, [exact(s.item() if isinstance(s, np.generic) else s)])
            if any(entry is None for entry in a):
                return mpmath.nan
            return to_mpf(combination(self.vanishing, a), self.bits)


def working_bits(bits: int) -> int:
    """Orthogonalising squares the condition number, which coefficients of so many bits can have."""
    return 2 * (bits + GUARD_BITS)


def to_mpf(x: arb, bits: int) -> Any:
    mantissa, exponent = map(int, x.mid().man_exp())
    return mpmath.mp.make_mpf(mpmath.libmp.from_man_exp(mantissa, exponent, bits, "n"))


@dataclass(frozen=True)
class Refined:
    """The real optimum is the point `verdict.y` of `stated`. If it `vanishes`, no precision could tell it from 0."""

    local: Local
    stated: Fitting  # the user's problem with the program of `local`
    verdict: Verdict
    vanishes: bool


def refine(problem: Fitting, solve: Solver, bits: int) -> Refined:
    """Solve in the working precision for so many bits, and if that cannot see the optimum, in the highest."""
    for precision in dict.fromkeys([working_bits(bits), working_bits(MAX_BITS)]):
        local = Local(problem, precision)
        if local.dropped and precision < working_bits(MAX_BITS):
            continue
        floor = max(math.ldexp(_terms(problem, local.centre), GUARD_BITS - precision // 2), TINY / EPS**2)
        for _ in range(ROUNDS):
            program = local.program()
            verdict = solve(program, local.in_users_terms)
            residual = max(family.b_size for family in program.families)
            if verdict.value >= CLOSE * residual or verdict.value <= floor or verdict.status not in SUCCESSES:
                break
            local.centre = local.point(verdict.y[1:])
        if verdict.value > floor or verdict.status in CUT_SHORT:
            break
    vanishes = verdict.value <= floor
    lower = 0.0 if vanishes else max(verdict.lower_bound - RESOLVED * residual, 0.0)
    return Refined(
        local, replace(problem, program=program, reduction=None), replace(verdict, lower_bound=lower), vanishes
    )


def _terms(problem: Fitting, x: arb_mat) -> float:
    """The size of the weighted terms of the approximant, away from the zeros of a relative error."""
    sizes = []
    for piece in problem.pieces:
        index = piece.index_set.scan[piece.index_set.spread(2 * problem.basis.n + 3)]
        index = index[1:-1][piece.divisor(index[1:-1]) != 0] if piece.zeros else index
        terms = np.abs(problem.basis.matrix(piece.index_set.locate(index))) @ np.abs(floats(x)[:, 0])
        sizes.append(
            np.percentile(terms * np.abs(piece.weight(index) if piece.weight else 1), 50 if piece.zeros else 100)
        )
    return float(max(sizes))


def solve_precisely(problem: Fitting, solve: Solver, precision: Any, tol: float) -> tuple[Precise, Verdict]:
    """`solve` must leave a part of `tol` for rounding the coefficients."""
    bits = integer(precision, "precision (in bits)", MAX_BITS)
    if bits < MIN_BITS:
        raise ValueError(f"precision is a number of bits from {MIN_BITS} to {MAX_BITS}, not {bits}")
    if refusal := problem.obstacle_to_precision():
        raise refusal

    found = refine(problem, solve, bits)
    local = found.local
    x = found.local.point(found.verdict.y[1:])
    rounded = [to_mpf(value, bits) for value in x.entries()]
    u = local.coordinates(list(map(exact, rounded)))
    verdict = replace(found.verdict, value=largest_error(found.stated.program, u))
    if verdict.status in SUCCESSES:
        status, message = _after_rounding(found, verdict.value, bits, tol, _terms(problem, x))
        verdict = replace(verdict, status=status, message=message)
    vanishing = [to_mpf(value, local.bits) for value in local.point(u).entries()] if local.conditions else rounded
    return Precise(found.stated, np.array(rounded, object), u, bits, vanishing=tuple(vanishing)), verdict


def _after_rounding(found: Refined, error: float, bits: int, tol: float, terms: float) -> tuple[Status, str]:
    """The checker has judged the real optimum. This says what rounding it to so many bits has cost."""
    lower = found.verdict.lower_bound
    if found.vanishes:
        return (
            Status.ROUNDING,
            f"The optimum is zero, or below all that can be resolved: the error of {error:.1e} is rounding.",
        )
    if error - lower <= tol * error:
        return Status.OPTIMAL, ""
    if error <= found.verdict.value * (1 + tol):
        return Status.ROUNDING, f"Optimal to rounding level: the lower bound is within {error - lower:.1e}."
    needed = max(bits + 1, math.ceil(math.log2(terms / tol) - math.log2(found.verdict.value)) + 2)
    advice = f"precision={needed} would" + (f", but the limit is {MAX_BITS}." if needed > MAX_BITS else ".")
    message = f"Coefficients of {bits} bits cannot hold the optimum {found.verdict.value:.6e}: "
    message += f"their error is {error:.6e}. {advice}"
    return Status.ROUNDING if error - lower <= EXCUSABLE * error else Status.UNREACHABLE, message
