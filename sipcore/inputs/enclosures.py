"""The user's functions in ball arithmetic, and the checker's correction of a dual point on those exact rows."""

import operator
from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import Any

import numpy as np
from flint import arb, arb_poly, fmpz_poly

from ..numerics import Array
from ..numerics.balls import BALLS, exact, inexact, working
from ..numerics.elimination import eliminate
from ..numerics.rounding import EPS, SAFE, SOLVED
from ..problem import Family, Program, Rows
from . import accurate
from .bases import Basis, Polynomials
from .functions import Function
from .relative import Relative
from .tabulated import OnTable, Values

DIRECTION_BITS = 256
BITS = 2400  # so that a term as small as the least float still stands out beside the largest
SIMPLE = 10**6  # a float stands for a fraction, or that multiple of pi, with at most this denominator
TYPED_DIGITS = 12  # or for a decimal of at most so many digits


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


def _row(family: Family, sign: int, s: Array, unknowns: int) -> list[Any] | None:
    """v(s). The weight is taken as float64 gives it, since an error in it only scales the row."""
    a = basis_at(
        family.basis,
        [exact(t) if np.isfinite(t) else None for t in np.ravel(family.index_set.locate(s))],
        float(np.ravel(s)[0]),
    )
    if any(entry is None for entry in a):
        return None
    factor = int(sign) * (abs(float(family.weight(s)[0])) if family.weight else 1)
    return [arb(family.level)] * (unknowns - len(a)) + [factor * entry for entry in a]


def exact_correction(program: Program, c: Array, rows: Rows, w: Array) -> Array | None:
    """|e| for an e with (w + e) @ V = c, by elimination. A function that the others cancel exactly is passed over.

    A callable's values are taken as exact in deciding that.
    """
    with working(BITS):
        V = []
        for k, sign, s, floats in zip(rows.family, rows.sign, rows.s[:, None], rows.V.tolist(), strict=True):
            family = program.families[k]
            row = _row(family, sign, family.index_set.own(s), len(c)) if family.basis.exact else list(map(arb, floats))
            if row is None:
                return None
            V.append(row)
        equations = []
        sampled = np.array([not family.basis.exact for family in program.families])[rows.family]
        for *column, cost, blur in zip(*V, c, EPS * (w * sampled) @ np.abs(rows.V), strict=True):
            missing = arb(cost) - sum(map(operator.mul, w.tolist(), column))
            # The values of callables were rounded. So was c, which matters where the functions are dependent.
            equations.append([*column, missing + arb(0, blur), missing + arb(0, SAFE * EPS * abs(cost))])
        # A correction does least harm on a row with a large weight.
        size = np.abs(rows.V).max(axis=1, initial=0) + EPS**2
        solved, dependent = eliminate(equations[::-1], (w + SOLVED * (w @ size) / size).tolist())
        if not all(equation[-1].contains(0) for equation in dependent):
            return None
        return np.array([float(solved[i][-2].abs_upper()) if i in solved else 0.0 for i in range(len(w))])


def has_rank(program: Program, rows: Rows, rank: int) -> bool:
    """Whether at most so many of the rows are independent, with the numbers as they are, or else as they were meant.

    Three times the row (0.1, 1/3) is the row (0.3, 1) only as it was meant.
    """
    with working(BITS):
        for read in (arb, _as_meant):
            a = [_as_read(program.families[k], s, read) for k, s in zip(rows.family, rows.s[:, None], strict=True)]
            if len(eliminate(a, [1] * len(a[0]))[0]) <= rank:
                return True
    return False


def _as_read(family: Family, s: Array, read: Callable[[float], Any]) -> list[Any]:
    """a(s), with `read` for every float in it. Of a callable, those are its values."""
    s = family.index_set.own(s)
    given = family.basis.basis if isinstance(family.basis, OnTable) else family.basis
    a: list[Any] = [None]
    if given.exact or isinstance(given, Polynomials):
        point = [read(t) if np.isfinite(t) else None for t in np.ravel(family.index_set.locate(s)).tolist()]
        a = basis_at(given, point, float(np.ravel(s)[0]))
    if any(entry is None for entry in a):
        a = list(map(arb, family.basis.matrix(s)[0]))
    return [read(float(entry)) if entry == float(entry) else entry for entry in a]


def _as_meant(number: float) -> Any:
    """The simple number that was rounded to this float, if there is one."""
    for unit in (arb(1), arb.pi()):
        fraction = Fraction(number / float(unit)).limit_denominator(SIMPLE)
        if number in (float(fraction) * float(unit), float(exact(fraction) * unit)):
            return exact(fraction) * unit
    typed = f"{number:.{TYPED_DIGITS}g}"
    return arb(exact(typed)) if float(typed) == number else arb(number)
