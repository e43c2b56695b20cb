"""A formula's values and Taylor coefficients by ball arithmetic, where float64 is not enough."""

import functools
import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from flint import arb, arb_series, fmpq

from ..numerics import Array, Ends
from ..numerics.balls import BALLS, inexact, working
from ..numerics.rounding import EPS, TINY
from .formulas import Formula

PRECISIONS = (128, 512, 2048, 8192, 32768)  # in bits, tried in turn
ENOUGH_BITS = 56  # of a result: a few more than float64 holds
APPROACHES = (1000, 4000)  # a limit is read off at the distances 2^-1000 and 2^-4000


def value(formula: Formula, point: Sequence[float], span: Ends) -> float:
    """The function's value, or its limit from within `span`. NaN if it has neither."""
    found = _evaluate(formula, point, PRECISIONS[:3])
    if found is not None or formula.variables > 1:
        return math.nan if found is None else float(found)
    sides = (_limit(formula, point[0], side) for side, end in zip((-1, 1), span, strict=True) if point[0] != end)
    limits = [limit for limit in sides if limit is not None]
    return limits[0] if limits and math.isclose(limits[0], limits[-1], rel_tol=EPS) else math.nan


def limit_ball(formula: Formula, s: float, span: Ends | None) -> Any:
    """At a point where the formula has a limit but no value: its ball just beside there, or None."""
    side = -1 if span and s == span[1] else 1
    return (
        _evaluate(formula, [s], PRECISIONS[3:], side * fmpq(1, 2 ** APPROACHES[1])) if formula.variables == 1 else None
    )


def _limit(formula: Formula, s: float, side: int) -> float | None:
    """None if the function is undefined on that side, and NaN if it does not settle."""
    far, near = (_evaluate(formula, [s], PRECISIONS[2:], side * fmpq(1, 2**bits)) for bits in APPROACHES)
    if far is None or near is None:
        return None
    if abs(near) <= EPS * abs(far) + TINY:
        return 0.0
    return float(near) if abs(near - far) <= EPS * abs(far) else math.nan


def _evaluate(formula: Formula, point: Sequence[float], precisions: Sequence[int], shift: Any = 0) -> Any:
    """A narrow ball, or None."""
    for bits in precisions:
        with working(bits):
            meant = _constants(formula.text, formula.variables, bits)
            exact_point = [meant[s] if s in meant else arb(s) for s in point]
            ball = inexact(formula.run(BALLS, exact_point[0] + shift, *exact_point[1:]))
            if ball is not None and (ball.rel_accuracy_bits() >= ENOUGH_BITS or abs(ball) < TINY * EPS):
                return ball
    return None


@functools.lru_cache(maxsize=256)
def _constants(text: str, variables: int, bits: int) -> dict[float, Any]:
    """The float nearest to a constant of the formula means that constant: abs(s - 0.1) vanishes at s = 0.1."""
    found: dict[float, Any] = {}

    def recorded(operation: Any) -> Any:
        def record(*operands: Any) -> Any:
            result = operation(*operands)
            if isinstance(result, (arb, fmpq)):
                found.setdefault(float(arb(result)), result)
                found.setdefault(-float(arb(result)), -result)
            return result

        return record

    Formula(text, variables=variables).run({name: recorded(op) for name, op in BALLS.items()}, *[None] * variables)
    return found


def constants(formula: Formula) -> dict[float, Any]:
    with working(PRECISIONS[0]):
        return _constants(formula.text, formula.variables, PRECISIONS[0])


def jets(formulas: Sequence[Formula], s: Array, order: int) -> Array:
    """The derivatives 0, ..., order, as [point, order, formula]. NaN where they do not exist."""
    texts = tuple(formula.text for formula in formulas)
    taylor = np.array([_taylor(texts, point, order + 1) for point in s.tolist()]).reshape(len(s), len(texts), order + 1)
    return (taylor * np.cumprod(np.maximum(np.arange(order + 1.0), 1))).transpose(0, 2, 1)


@functools.lru_cache(maxsize=1024)
def _taylor(texts: tuple[str, ...], s: float, terms: int) -> Array:
    """A run meets the same zeros again and again, above all those at the ends."""
    taylor = np.zeros((len(texts), terms))
    with working(PRECISIONS[0], terms):
        variable = arb_series([s, 1])
        for row, text in zip(taylor, texts, strict=True):
            series = inexact(Formula(text).run(BALLS, variable))
            known = series.coeffs() if isinstance(series, arb_series) else [series]
            row[: len(known)] = np.nan if series is None else list(map(float, known))
    return np.where(np.isnan(taylor[:, :1]), np.nan, taylor)
