"""Part of the checker: rows in ball arithmetic, where float64 cannot correct a dual point or find a rank."""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from flint import arb

from ..inputs.bases import Polynomials
from ..inputs.enclosures import basis_at
from ..inputs.meanings import simplest
from ..inputs.tabulated import OnTable
from ..numerics import Array
from ..numerics.balls import exact, working
from ..numerics.elimination import eliminate
from ..numerics.rounding import EPS, SAFE, SOLVED
from ..problem import Family, Program, Rows

BITS = 2400  # so that a term as small as the least float still stands out beside the largest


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
        for read in (arb, simplest):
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
