"""An approximant as an exact polynomial in powers, for proofs, machine coefficients and display."""

import math
import operator
from fractions import Fraction
from typing import Any

from flint import fmpq, fmpq_mpoly_ctx, fmpq_poly
from flint.utils.flint_exceptions import DomainError

from ..inputs.approximant import Approximant
from ..inputs.bases import Basis, Polynomials, TotalDegree
from ..inputs.enclosures import enclose
from ..inputs.functions import Function
from ..inputs.meanings import meanings, simple_fraction
from ..inputs.roots import Root
from ..numerics.balls import exact

MAX_DEGREE = 256  # a formula of a higher degree is not looked at as a polynomial
S = fmpq_poly([0, 1])


def _whole(p: fmpq_poly) -> int:
    if p != int(p[0]) or p[0] < 0:
        raise DomainError
    return int(p[0])


# Any other operation, and above all a branch, makes a formula no polynomial.
RING = {name: getattr(operator, name) for name in ("add", "sub", "mul", "truediv", "neg", "pos")}
RING |= {"number": lambda text: fmpq_poly(exact(text)), "pow": lambda u, p: u ** _whole(p)}


def as_polynomial(f: Function) -> fmpq_poly | None:
    if not f.exact or f.variables > 1 or f.matrix:
        return None
    try:
        found = f.formula.run(RING, S) if f.formula else fmpq_poly(exact(f.constant))
    except (KeyError, DomainError, ZeroDivisionError):
        return None
    return found if found.degree() < MAX_DEGREE else None


def chebyshev_terms(basis: Polynomials | TotalDegree, *point: Any) -> list[Any]:
    """The functions of a degree, where the variables are polynomials or series."""
    axes = []
    for s, hull in zip(point, basis.hulls, strict=True):
        alpha, beta = map(exact, hull)
        t = (2 * s - alpha - beta) / (beta - alpha)
        axes.append(T := [t**0, t])
        while len(T) <= basis.degree:
            T.append(2 * t * T[-1] - T[-2])
    return [math.prod(map(operator.getitem, axes, degrees)) for degrees in basis.exponents]


def combination(x: Any, terms: list[Any]) -> Any:
    return sum(exact(value) * term for value, term in zip(x, terms, strict=False))


def polynomial_of(basis: Basis, x: Any) -> fmpq_poly | None:
    """a(s) @ x in one variable, or None if it is no polynomial with rational coefficients."""
    terms = chebyshev_terms(basis, S) if isinstance(basis, Polynomials) else list(map(as_polynomial, basis.blocks))
    return None if not terms or None in terms else combination(x, terms)


def in_powers(basis: Polynomials | TotalDegree, x: Any) -> list[tuple[Any, Fraction]]:
    """For a degree in any number of variables: the exponents and the coefficient of each power, lowest first."""
    whole = combination(x, chebyshev_terms(basis, *fmpq_mpoly_ctx.get(("s", len(basis.hulls))).gens()))
    return [(degrees, as_fraction(whole[tuple(degrees)])) for degrees in basis.exponents.tolist()]


def as_fraction(x: Any) -> Fraction:
    """Of a rational, or of the middle of a ball."""
    x = x.mid().fmpq() if hasattr(x, "mid") else x
    return Fraction(int(x.p), int(x.q))


def rational_root(root: Root, target: Function) -> fmpq:
    """A zero as it is meant: the simple number at which the formula vanishes exactly, if there is one."""
    meant = (*meanings(root.at), simple_fraction(root.at))
    vanishing = (s for s in meant if root.exact and enclose(target, s) == 0)
    return next(vanishing, exact(root.at) + exact(root.beyond))


def as_evaluated(fit: Approximant) -> fmpq_poly | None:
    """What `fit(s)` computes, if it is a polynomial. At a zero of a relative error it vanishes exactly."""
    problem = fit.problem
    roots = {root: rational_root(root, piece.divisor) for piece in problem.pieces for root in piece.zeros}
    if problem.reduction and isinstance(problem.basis, Polynomials):
        terms = chebyshev_terms(problem.basis, S)
        return sum(
            combination(u, terms) * math.prod((S - roots[root]) / exact(abs(root.inwards)) for root in factors)
            for u, factors in problem.reduction.split(fit.u)
        )
    whole = polynomial_of(problem.basis, fit.x)
    zeros = {(s.p, s.q): (S - s) ** root.order for root, s in roots.items() if root.exact}
    return whole if whole is None or not zeros else whole - whole % math.prod(zeros.values())
