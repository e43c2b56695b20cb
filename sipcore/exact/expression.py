"""`fit.expression`: the approximant for SymPy, with the values that the fit has."""

import contextlib
import math
from collections.abc import Iterator
from typing import Any

import mpmath
import numpy as np
import sympy
from scipy import special
from sympy.codegen import cfunctions

from ..inputs.approximant import Approximant
from ..inputs.bases import Polynomials, TotalDegree
from ..inputs.fits import Fitting
from ..inputs.formulas import Formula, sympy_operations
from ..inputs.functions import Function
from ..inputs.parsing import variable_names
from ..numerics.balls import exact
from ..numerics.intervals import Interval
from .polynomials import as_evaluated, as_fraction, in_powers
from .suspects import suspects


class expm1(cfunctions.expm1):
    """SymPy's own becomes exp(u) - 1 at a number, which cancels. This one is left to mpmath's function of its name."""

    @classmethod
    def eval(cls, u: Any) -> Any:
        return sympy.S.Zero if u.is_zero else None


class log1p(cfunctions.log1p):
    """Likewise."""

    @classmethod
    def eval(cls, u: Any) -> Any:
        return sympy.S.Zero if u.is_zero else None


class erfcx(sympy.Function):
    """exp(u^2) erfc(u) as one function. In floats, the first factor would overflow."""

    _imp_ = staticmethod(special.erfcx)  # for lambdify

    def fdiff(self, argindex: int = 1) -> Any:
        return 2 * self.args[0] * self - 2 / sympy.sqrt(sympy.pi)

    def _eval_evalf(self, bits: int) -> Any:
        if not self.args[0].is_number:
            return None
        with mpmath.workprec(2 * bits):
            u = mpmath.mpmathify(self.args[0].evalf(bits))
            return sympy.Float(mpmath.exp(u * u) * mpmath.erfc(u), precision=bits)


OPERATIONS = sympy_operations(exact=True) | {
    "expm1": expm1,
    "log1p": log1p,
    "erfcx": erfcx,
    "lgamma": lambda u: sympy.re(sympy.loggamma(u)),  # SymPy's is complex where gamma is negative
}


def check_basis(fit: Approximant) -> None:
    basis = fit.problem.basis
    if not ((basis.blocks and basis.exact) or isinstance(basis, Polynomials | TotalDegree)):
        raise ValueError("an expression or code needs a degree or formulas as the basis")
    if not np.isfinite(np.array(fit.x, float)).all():
        raise ValueError("fit has no coefficients: see its message")


def expression(fit: Approximant) -> Any:
    check_basis(fit)
    basis = fit.problem.basis
    symbols = sympy.symbols(variable_names(fit.problem.domain.variables))
    digits = _digits(fit)
    if any(piece.zeros for piece in fit.problem.pieces) and (whole := as_evaluated(fit)) is not None:
        # At a zero or in a tail of a relative error, fit(s) is more than the sum of its rounded coefficients.
        terms = [(as_fraction(x), symbols[0] ** k) for k, x in enumerate(whole.coeffs())]
        digits *= 2
    elif isinstance(basis, Polynomials | TotalDegree):
        terms = [(x, math.prod(map(pow, symbols, degrees))) for degrees, x in in_powers(basis, fit.x)]
    else:
        functions = [_function(f, symbols, fit.problem) for f in basis.blocks]
        terms = [(as_fraction(exact(x)), f) for x, f in zip(fit.x, functions, strict=True)]
    return sympy.Add(*(sympy.Rational(x).evalf(digits) * term for x, term in terms))


def _digits(fit: Approximant) -> int:
    """For each coefficient: enough to read its bits back, and those that are lost where powers cancel."""
    basis = fit.problem.basis
    to_read_back = math.ceil(fit.bits * math.log10(2)) + 1
    if not isinstance(basis, Polynomials | TotalDegree):
        return to_read_back
    # Powers cancel the more, the farther the domain is from zero.
    growth_per_degree = max(2 + 4 * (abs(alpha) + abs(beta)) / (beta - alpha) for alpha, beta in basis.hulls)
    return to_read_back + int(basis.degree * math.log10(growth_per_degree))


def _function(f: Function, symbols: list[Any], problem: Fitting) -> Any:
    """With its limit at each point where it has no value."""
    formula = Formula(f.text, variables=f.variables)
    written = formula.run(OPERATIONS, *symbols)
    limits = [
        (_number(limit), sympy.Eq(symbols[0], _number(s)))
        for s, limit in _limits(f, problem)
        if not written.subs(symbols[0], _number(s)).is_finite
    ]
    return sympy.Piecewise(*limits, (written, True))


def _limits(f: Function, problem: Fitting) -> Iterator[tuple[float, float]]:
    if not f.formula or f.variables > 1:
        return
    for piece in problem.pieces:
        index_set = piece.index_set if isinstance(piece.index_set, Interval) else Interval(piece.index_set.ends)
        for s in suspects(f.formula, index_set.scan).tolist():
            with contextlib.suppress(ValueError):  # between the rows of a table, it may be a pole
                yield s, float(f(np.array([s]))[0])


def _number(value: float) -> Any:
    return sympy.Rational(repr(value))
