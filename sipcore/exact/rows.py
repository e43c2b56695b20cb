"""The user's functions in ball arithmetic, and the checker's correction of a dual point on those exact rows."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from flint import arb

from ..inputs import accurate
from ..inputs.bases import Basis, Polynomials
from ..inputs.fits import Piece
from ..inputs.functions import Function
from ..inputs.relative import Relative
from ..inputs.tabulated import OnTable, Values
from ..numerics import Array
from ..numerics.balls import BALLS, exact, inexact, working
from ..numerics.rounding import EPS, SAFE, SOLVED
from ..problem import Family, Program, Rows

BITS = 2400  # so that a term as small as the least float still stands out beside the largest


def enclose(f: Function | None, *point: Any) -> Any:
    """An exact function at a ball or a series, or None if that proves nothing."""
    if f is None:
        return arb(1)
    return f.formula.run(BALLS, *point) if f.formula else exact(f.constant)


def value_at(f: Function | None, point: Sequence[Any], index: float = 0.0, limits: bool = True) -> Any:
    """The ball at an exact point, or else the limit there, or None. `index` is the row, if f is a table's column."""
    if isinstance(f, Relative):
        return BALLS["truediv"](arb(1), BALLS["abs"](value_at(f.target, point, index, limits)))
    if isinstance(f, Values):
        return value_at(f.source, point) if f.source else arb(f.values[int(index)])
    ball = inexact(enclose(f, *point))
    return (
        accurate.limit_ball(f.formula, float(point[0]), f.span) if ball is None and limits and f and f.formula else ball
    )


def basis_at(basis: Basis, point: Sequence[Any], index: float = 0.0, limits: bool = True) -> list[Any]:
    if isinstance(basis, OnTable):
        return basis_at(basis.basis, point)
    if isinstance(basis, Polynomials):
        alpha, beta = map(exact, basis.hull)
        t = inexact((2 * point[0] - alpha - beta) / (beta - alpha))
        return [t.chebyshev_t(k) for k in range(basis.n)]
    if basis.blocks[0].matrix:
        return list(map(arb, basis.matrix(np.array([index]))[0]))
    return [value_at(f, point, limits=limits) for f in basis.blocks]


def exact_data(piece: Piece, basis: Basis, s: Any, index: float) -> tuple[list[Any], Any] | None:
    """The weighted a and b of a fit at an exact point, or None where a formula has no value."""
    point = [exact(s) if isinstance(s, float) else s]
    weight, b = (value_at(f, point, index, limits=False) for f in (piece.weight, piece.target))
    a = basis_at(basis, point, index, limits=piece.index_set.finite)
    if any(entry is None for entry in (weight, b, *a)):
        return None
    return ([weight * entry for entry in a], weight * b) if piece.weight else (a, b)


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

    A callable's values are taken as exact.
    """
    with working(BITS):
        V = []
        for k, sign, s, floats in zip(rows.family, rows.sign, rows.s[:, None], rows.V.tolist(), strict=True):
            family = program.families[k]
            row = _row(family, sign, family.index_set.own(s), len(c)) if family.basis.exact else list(map(arb, floats))
            if row is None:
                return None
            V.append(row)
        equations = [
            [*column, arb(cost) - sum(float(x) * v for x, v in zip(w, column, strict=True))]
            for *column, cost in zip(*V, c, strict=True)
        ]
        # A correction does least harm on a row with a large weight.
        size = np.abs(rows.V).max(axis=1, initial=0) + EPS**2
        preference = w + SOLVED * (w @ size) / size
        e = _eliminate(equations, preference.tolist(), (SAFE * EPS * np.abs(c)).tolist())
        return None if e is None else np.array([float(entry.abs_upper()) for entry in e])


def _eliminate(equations: list[list[Any]], preference: list[float], doubts: list[Any]) -> list[Any] | None:
    """A solution of the equations, each a row of entries and its right side. That side is known to its `doubt`."""
    solved: list[tuple[int, list[Any]]] = []
    while equations:
        equation, doubt = equations.pop(), doubts.pop()
        usable = [i for i, entry in enumerate(equation[:-1]) if not entry.contains(0)]
        if not usable:
            if abs(equation[-1]) > doubt:
                return None
            continue
        pivot = max(usable, key=lambda i: (abs(equation[i]) * preference[i]).mid())
        for j, other in enumerate(equations):
            share = other[pivot] / equation[pivot]
            equations[j] = [entry - share * own for entry, own in zip(other, equation, strict=True)]
            doubts[j] += abs(share) * doubt
        solved.append((pivot, equation))
    e = [arb(0)] * len(preference)
    for pivot, equation in reversed(solved):
        known = sum(entry * x for entry, x in zip(equation[:-1], e, strict=True))
        e[pivot] = (equation[-1] - known) / equation[pivot]
    return e
