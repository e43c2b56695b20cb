"""The operations of a formula on Arb's balls and power series. Each gives None where it proves nothing.

A ball encloses a function's values. A series encloses its Taylor coefficients, so it exists only away
from kinks and singular points. All rounding is Arb's.
"""

from collections.abc import Callable
from fractions import Fraction
from typing import Any

from flint import arb, arb_series, fmpq

from ..inputs.formulas import ARITHMETIC, Table, definitions

DUST = 1e-15  # how far an argument may leave a function's domain, as s - 0.3 does at the float 0.3


def exact(number: float | str | Fraction) -> fmpq:
    return fmpq(*Fraction(number).as_integer_ratio())


def coefficients(u: Any, count: int) -> list[arb]:
    """The first Taylor coefficients of a series, or of a constant."""
    known = u.coeffs() if isinstance(u, arb_series) else [arb(u)]
    return (known + [arb(0)] * count)[:count]


def _value(u: Any) -> arb:
    return u[0] if isinstance(u, arb_series) else arb(u)


def _undecided(plain: Callable[..., arb], *operands: Any) -> arb | None:
    """Across a kink, only values can be enclosed."""
    return None if any(isinstance(u, arb_series) for u in operands) else plain(*operands)


def _monotone(f: Callable[[arb], arb], low: float, high: float) -> Callable[[Any], Any]:
    """f on [low, high], up to and including the ends."""

    def enclose(u: Any) -> Any:
        if low < _value(u) < high:
            return f(u)
        if isinstance(u, arb_series) or not low - DUST < u < high + DUST:
            return None
        first, last = (f(min(max(end, arb(low)), arb(high))) for end in (u.lower(), u.upper()))
        return first.union(last)

    return enclose


def _divide(u: Any, v: Any) -> Any:
    return None if _value(v).contains(0) else u / v


def _power(u: Any, p: Any) -> Any:
    if isinstance(p, arb) and p.is_exact() and p.is_integer():
        whole = int(p.unique_fmpz() or 0)
        result = arb(1)
        for bit in bin(abs(whole))[2:]:
            result = result * result * u if bit == "1" else result * result
        return result if whole >= 0 else _divide(1, result)
    if isinstance(p, arb) and p > 0:
        return _monotone(lambda v: arb(0) if _value(v) == 0 else (v.log() * p).exp(), 0, float("inf"))(u)
    return (u.log() * p).exp() if _value(u) > 0 else None


def _by_sign(positive: Callable[[Any], Any], negative: Callable[[Any], Any], plain: Callable[[arb], arb]) -> Any:
    return lambda u: positive(u) if _value(u) > 0 else negative(u) if _value(u) < 0 else _undecided(plain, u)


def _pick(first: Callable[[arb, arb], bool], plain: Callable[[arb, arb], arb]) -> Callable[[Any, Any], Any]:
    return lambda u, v: (
        u if first(_value(u), _value(v)) else v if first(_value(v), _value(u)) else _undecided(plain, u, v)
    )


def _compare(holds: str, fails: str) -> Callable[[Any, Any], Any]:
    """True or False if that is certain on the whole ball; else the two sides' difference."""

    def compare(u: Any, v: Any) -> Any:
        a, b = _value(u), _value(v)
        return True if ARITHMETIC[holds](a, b) else False if ARITHMETIC[fails](a, b) else u - v

    return compare


def _where(condition: Any, u: Any, v: Any) -> Any:
    if isinstance(condition, bool):
        return u if condition else v
    return u.union(v) if all(isinstance(part, arb) for part in (condition, u, v)) else None


def _either(name: str, series: Callable[[Any], Any]) -> Callable[[Any], Any]:
    """Arb's own function of a ball, or its definition for a series."""
    return lambda u: series(u) if isinstance(u, arb_series) else getattr(u, name)()


def _tanh(u: arb_series) -> Any:
    sign = 1 if _value(u).mid() > 0 else -1  # so that the exponential is small
    small = (-2 * sign * u).exp()
    return _divide(sign * (1 - small), 1 + small)


def _cbrt(u: Any) -> Any:
    return _power(u, arb(1) / 3)


def _guarded(operation: Callable[..., Any]) -> Callable[..., Any]:
    def guarded(*operands: Any) -> Any:
        try:
            result = None if any(u is None for u in operands) else operation(*operands)
        except (ValueError, ZeroDivisionError, TypeError, AttributeError):  # an inner step proved nothing
            return None
        return result if result is None or isinstance(result, bool) or _value(result).is_finite() else None

    return guarded


def _table() -> Table:
    table: dict[str, Callable[..., Any]] = dict(ARITHMETIC)
    for name in ("sin", "cos", "tan", "atan", "exp", "log", "erf", "erfc", "gamma"):
        table[name] = lambda u, name=name: getattr(u, name)()
    for holds, fails in [("lt", "ge"), ("le", "gt"), ("eq", "ne")]:
        table[holds], table[fails] = _compare(holds, fails), _compare(fails, holds)
    table |= {
        "number": lambda text: arb(exact(text)),
        "pi": arb.pi,
        "truediv": _divide,
        "pow": _power,
        "sqrt": _monotone(lambda u: u.sqrt(), 0, float("inf")),
        "asin": _monotone(lambda u: u.asin(), -1, 1),
        "acos": _monotone(lambda u: u.acos(), -1, 1),
        "acosh": _monotone(lambda u: (u + (u * u - 1).sqrt()).log(), 1, float("inf")),
        "sinh": _either("sinh", lambda u: (u.exp() - (-u).exp()) / 2),
        "cosh": _either("cosh", lambda u: (u.exp() + (-u).exp()) / 2),
        "tanh": _either("tanh", _tanh),
        "asinh": _either("asinh", lambda u: (u + (u * u + 1).sqrt()).log()),
        "atanh": _either("atanh", lambda u: ((1 + u).log() - (1 - u).log()) / 2),
        "sinc": _either("sinc_pi", lambda u: _divide(u.sin_pi(), u * arb.pi())),
        "abs": _by_sign(lambda u: u, lambda u: -u, lambda u: u.abs_upper().union(0)),
        "sign": _by_sign(lambda u: arb(1), lambda u: arb(-1), arb.sgn),
        "cbrt": _by_sign(_cbrt, lambda u: -_cbrt(-u), lambda u: _cbrt(u.abs_upper()) * arb(0, 1)),
        "min": _pick(ARITHMETIC["lt"], arb.min),
        "max": _pick(ARITHMETIC["gt"], arb.max),
    }
    table |= definitions(table)
    return {name: _guarded(operation) for name, operation in table.items()} | {"where": _where}


BALLS = _table()
