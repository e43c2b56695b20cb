"""A polynomial fit in powers of s, and what rounding those coefficients costs."""

from fractions import Fraction

import numpy as np
from numpy.polynomial import chebyshev, polynomial

from ..numerics import Array
from ..results import Fit
from ..solver.exchange import settle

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
    alpha, beta = map(Fraction, fit.polynomial.domain)
    series = chebyshev.cheb2poly(_exact(fit.coefficients))
    rounded = _substitute(series, (alpha + beta) / (alpha - beta), 2 / (beta - alpha)).astype(float)
    back = chebyshev.poly2cheb(_substitute(_exact(rounded), (alpha + beta) / 2, (beta - alpha) / 2)).astype(float)
    y = np.zeros(1 + len(fit.coefficients))
    y[1 : 1 + len(back)] = back
    error, horner = float(settle(fit._program, fit._problem.in_programs_terms(y), None)[0]), 0.0
    for piece in fit._problem.pieces:
        index = np.append(piece.index_set.scan, piece.index_set.find(fit.points)[1])
        index = index[piece.target(index) != 0] if piece.zeros else index
        missed = piece.target(index) - polynomial.polyval(piece.index_set.locate(index), rounded)
        horner = max(horner, float(np.abs(missed * (piece.weight(index) if piece.weight else 1)).max()))
    return np.pad(rounded, (0, len(fit.coefficients) - len(rounded))), error, horner


def _exact(values: Array) -> Array:
    return np.array([Fraction(value) for value in values])


def _substitute(powers: Array, shift: Fraction, scale: Fraction) -> Array:
    """The coefficients of p(shift + scale * u), in rational arithmetic."""
    result = np.array([Fraction(0)])
    for value in powers[::-1]:
        result = polynomial.polyadd(polynomial.polymul(result, np.array([shift, scale])), np.array([value]))
    return result
