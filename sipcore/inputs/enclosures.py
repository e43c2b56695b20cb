"""The user's functions in ball arithmetic, which gives for each value an interval that is sure to hold it."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from flint import arb, arb_poly, fmpz_poly

from ..numerics import Array
from ..numerics.balls import BALLS, exact, inexact, working
from ..numerics.rounding import EPS
from . import accurate
from .bases import Basis, Polynomials
from .functions import Function
from .relative import Relative
from .tabulated import OnTable, Values

DIRECTION_BITS = 256


def enclose(f: Function | None, *point: Any) -> Any:
    """An exact function at a ball or a series, or None if that proves nothing."""
    if f is None:
        return arb(1)
    return f.formula.run(BALLS, *point) if f.formula else exact(f.constant)


def value_at(f: Function | None, point: Sequence[Any], index: float = 0.0, limits: bool = True) -> Any:
    """The ball at an exact point, or else the limit there, or None. `index` is the row, if f is a table's column."""
    if isinstance(f, Relative):
        return BALLS["truediv"](arb(1), BALLS["abs"](value_at(f.divisor, point, index, limits)))
    if isinstance(f, Values):
        return value_at(f.source, point) if f.source else arb(f.values[int(index)])
    ball = inexact(enclose(f, *point))
    return (
        accurate.limit_ball(f.formula, float(point[0]), f.span) if ball is None and limits and f and f.formula else ball
    )


def basis_at(basis: Basis | arb_poly, point: Sequence[Any], index: float = 0.0, limits: bool = True) -> list[Any]:
    """A single polynomial may stand for a basis."""
    if isinstance(basis, arb_poly):
        return [basis(point[0])]
    if isinstance(basis, OnTable):
        return basis_at(basis.basis, point)
    if isinstance(basis, Polynomials):
        alpha, beta = map(exact, basis.hull)
        t = inexact((2 * point[0] - alpha - beta) / (beta - alpha))
        if not basis.order:
            return [t.chebyshev_t(k) for k in range(basis.n)]
        polynomials = [fmpz_poly.chebyshev_t(k) for k in range(basis.n)]
        for _ in range(basis.order):
            polynomials = [polynomial.derivative() for polynomial in polynomials]
        return [arb_poly(polynomial)(t) * (2 / (beta - alpha)) ** basis.order for polynomial in polynomials]
    if basis.blocks[0].matrix:
        return list(map(arb, basis.matrix(np.array([index]))[0]))
    return [value_at(f, point, limits=limits) for f in basis.blocks]


def direction(functions: Sequence[Function], s: float) -> Array:
    """Their values over the largest of them, however small that is. NaN where those ratios are not known to float64."""
    with working(DIRECTION_BITS):
        balls = [value_at(f, [arb(s)], limits=False) for f in functions]
        if any(ball is None for ball in balls):
            return np.full(len(balls), np.nan)
        size = max(abs(ball).mid() for ball in balls) or arb(1)
        return np.array([float(ball / size) if ball.rad() < EPS * size else np.nan for ball in balls])
