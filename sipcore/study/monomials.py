"""A polynomial fit in powers of s, and what rounding those coefficients costs."""

from fractions import Fraction

import numpy as np
from numpy.polynomial import Chebyshev, polynomial

from ..exact import polynomials
from ..inputs.bases import Polynomials
from ..numerics.searches import largest_error
from ..problem import Array
from ..results import Fit, approximant_of

MAX_DEGREE = 100  # by then, float64 coefficients in powers of s have long been useless


def in_powers(fit: Fit) -> tuple[Array, float, float]:
    """The coefficients of 1, s, s^2, ..., correctly rounded, and two errors of these rounded numbers.

    The first is that of the exact polynomial that they define. The second is sampled from Horner's rule in
    float64. Raises OverflowError if the degree or a coefficient is too large.
    """
    if fit.coefficients.dtype != float:
        raise OverflowError("float64 cannot hold these coefficients")
    if len(fit.coefficients) > MAX_DEGREE + 1:
        raise OverflowError(f"the degree is above {MAX_DEGREE}")
    problem = approximant_of(fit).problem
    series = fit.polynomial
    assert isinstance(problem.basis, Polynomials)
    powers = [x for _, x in polynomials.in_powers(problem.basis, fit.coefficients)]
    rounded = np.array(powers, float)
    change = polynomial.Polynomial([float(Fraction(near) - x) for near, x in zip(rounded, powers, strict=True)])
    x = fit.coefficients + Chebyshev.interpolate(change, series.degree(), series.domain).coef
    error = largest_error(problem.program, problem.in_programs_terms(np.append(0, x))[1:])
    horner = 0.0
    for piece in problem.pieces:
        index = np.append(piece.index_set.scan, piece.index_set.find(fit.points)[1])
        index = index[piece.divisor(index) != 0] if piece.zeros else index
        missed = piece.target(index) - polynomial.polyval(piece.index_set.locate(index), rounded)
        horner = max(horner, float(np.abs(missed * (piece.weight(index) if piece.weight else 1)).max()))
    return rounded, error, horner
