"""The operations of a formula on Arb's balls and power series. Each gives None where it proves nothing.

A ball encloses a function's values. A series encloses its Taylor coefficients, so it exists only away
from kinks and singular points. Rational numbers and polynomials stay exact for as long as they can, so that
0.2 * 10 is the integer 2 and s - 0.3 vanishes at 3/10. All other rounding is Arb's.
"""

import contextlib
import copyreg
import functools
import math
import operator
import threading
from collections.abc import Callable, Iterator, Mapping
from fractions import Fraction
from typing import Any

from flint import arb, arb_mat, arb_poly, arb_series, ctx, fmpq, fmpq_poly, fmpz

Operations = Mapping[str, Callable[..., Any]]
EXACT = (fmpq, fmpq_poly)
EXACT_BITS = 20_000  # a rational that would be longer than this becomes a ball
WIDE_BITS = 60  # a ball that is accurate to fewer bits is wide
_settings = threading.RLock()  # Arb's precision is a global setting


@contextlib.contextmanager
def working(bits: int, terms: int = 1) -> Iterator[None]:
    """Compute with so many bits, and with series of so many terms."""
    with _settings:
        saved = ctx.prec, ctx.cap
        ctx.prec = bits
        ctx.cap = terms
        try:
            yield
        finally:
            ctx.prec, ctx.cap = saved


def exact(number: Any) -> fmpq:
    """A float, a decimal text, a Fraction or an mpmath number, without rounding."""
    if isinstance(number, fmpq):
        return number
    if hasattr(number, "_mpf_"):
        sign, mantissa, exponent, _ = number._mpf_
        return fmpq((-1) ** sign * int(mantissa)) * fmpq(2) ** int(exponent)
    return fmpq(*Fraction(number).as_integer_ratio())


def _unpickled(middle: fmpq, radius: fmpq) -> arb:
    with working(max(middle.height_bits(), ctx.prec)):
        return arb(middle, radius)


copyreg.pickle(arb, lambda x: (_unpickled, (x.mid().fmpq(), x.rad().fmpq())))  # a fit may hold balls
copyreg.pickle(arb_poly, lambda polynomial: (arb_poly, (polynomial.coeffs(),)))
copyreg.pickle(arb_mat, lambda matrix: (arb_mat, (matrix.tolist(),)))


def outward(x: arb, direction: float) -> float:
    """The nearest float beyond a ball, towards plus or minus infinity."""
    end = x.upper() if direction > 0 else x.lower()
    nearest = float(end)
    return nearest if arb(nearest) == end else math.nextafter(nearest, direction)


def inexact(u: Any) -> Any:
    """A ball for a rational, and a series for a polynomial."""
    if type(u) is fmpq_poly:
        return arb_series([arb(c) for c in u.coeffs()[: ctx.cap]])
    return arb(u) if type(u) in (fmpq, int) else u


def coefficients(u: Any, count: int) -> list[arb]:
    """The first Taylor coefficients of a series, or of a constant."""
    u = inexact(u)
    known = u.coeffs() if isinstance(u, arb_series) else [u]
    return (known + [arb(0)] * count)[:count]


def value(u: Any) -> arb:
    if type(u) is arb:
        return u
    return arb(u[0]) if isinstance(u, (arb_series, fmpq_poly)) else arb(u)


def _undecided(plain: Callable[..., arb], *operands: Any) -> arb | None:
    """Across a kink, only values can be enclosed."""
    return None if any(isinstance(u, arb_series) for u in operands) else plain(*operands)


def _monotone(f: Callable[[Any], Any], low: float, high: float) -> Callable[[Any], Any]:
    """f on [low, high], up to and including the ends. Of a ball that reaches beyond them, the part inside counts."""

    def enclose(u: Any) -> Any:
        if low < value(u) < high:
            return f(u)
        if isinstance(u, arb_series) or u < low or u > high:
            return None
        first, last = (f(min(max(end, arb(low)), arb(high))) for end in (u.lower(), u.upper()))
        return first.union(last)

    return enclose


def _divide(u: Any, v: Any) -> Any:
    if isinstance(v, fmpq) and isinstance(u, EXACT):
        return u / v
    return None if value(v).contains(0) else inexact(u) / inexact(v)


def _power(u: Any, p: Any) -> Any:
    if isinstance(p, fmpq) and p.q == 1:
        return _whole_power(u, int(p.p))
    u, p = inexact(u), inexact(p)
    if isinstance(p, arb) and p.is_exact() and p.is_integer():
        return _whole_power(u, int(p.unique_fmpz() or fmpz(0)))
    if value(u) > 0:
        return (u.log() * p).exp()
    # An exponent that may be an integer may be defined for a negative u, so that part cannot be left out.
    if isinstance(p, arb) and p > 0 and (value(u) >= 0 or not p.contains_integer()):
        return _monotone(lambda v: arb(0) if v == 0 else (v.log() * p).exp(), 0, math.inf)(u)
    return None


def _whole_power(u: Any, p: int) -> Any:
    if isinstance(u, fmpq) and abs(p) * u.height_bits() <= EXACT_BITS:
        return u**p
    if isinstance(u, fmpq_poly) and 0 <= p < ctx.cap:
        return (u**p).truncate(ctx.cap)
    u = inexact(u)
    result = u if p else arb(1)
    for bit in bin(abs(p))[3:]:  # squaring, which unlike Arb's own power takes a u around zero
        result = result * result * u if bit == "1" else result * result
    return result if p >= 0 else _divide(1, result)


def _by_sign(positive: Callable[[Any], Any], negative: Callable[[Any], Any], plain: Callable[[arb], arb]) -> Any:
    def by_sign(u: Any) -> Any:
        if value(u) > 0:
            return positive(u)
        if value(u) < 0:
            return negative(u)
        return _undecided(plain, u)

    return by_sign


def _pick(first: Callable[[arb, arb], bool], plain: Callable[[arb, arb], arb]) -> Callable[[Any, Any], Any]:
    def pick(u: Any, v: Any) -> Any:
        if first(value(u), value(v)):
            return u
        if first(value(v), value(u)):
            return v
        return _undecided(plain, u, v)

    return pick


def _compare(holds: str, fails: str) -> Callable[[Any, Any], Any]:
    """True or False if that is certain on the whole ball; else the two sides' difference."""

    def compare(u: Any, v: Any) -> Any:
        difference = BALLS["sub"](u, v)
        if isinstance(difference, (arb_series, fmpq_poly)) and value(difference).contains(0):
            return inexact(difference)
        decided = [getattr(operator, test)(value(difference), 0) for test in (holds, fails)]
        return decided[0] if any(decided) else inexact(difference)

    return compare


def _where(condition: Any, u: Any, v: Any) -> Any:
    if isinstance(condition, bool):
        return u if condition else v
    u, v = inexact(u), inexact(v)
    return u.union(v) if all(isinstance(part, arb) for part in (condition, u, v)) else None


def _either(name: str, series: Callable[[Any], Any]) -> Callable[[Any], Any]:
    """Arb's own function of a ball, or its definition for a series."""
    return lambda u: series(u) if isinstance(u, arb_series) else getattr(u, name)()


def _tanh(u: arb_series) -> Any:
    sign = 1 if value(u).mid() > 0 else -1  # so that the exponential is small
    small = (-2 * sign * u).exp()
    return _divide(sign * (1 - small), 1 + small)


def _cbrt(u: Any) -> Any:
    return _power(u, fmpq(1, 3))


def _erfinv(u: arb_series) -> Any:
    """Each round of y' = u' exp(y^2) sqrt(pi) / 2 gives one more coefficient."""
    start = value(u).erfinv()
    y = arb_series([start])
    for _ in range(ctx.cap):
        y = start + (u.derivative() * (y * y).exp() * (arb.pi().sqrt() / 2)).integral()
    return y


def _bessel(kind: str) -> Callable[[Any, Any], Any]:
    """A derivative is half the difference, or the sum, of the two neighbouring orders."""
    below, above = {"j": (1, -1), "y": (1, -1), "i": (1, 1), "k": (-1, -1)}[kind]

    def bessel(order: Any, u: Any) -> Any:
        terms = ctx.cap if isinstance(u, arb_series) else 1
        values = [_bessel_ball(kind, order + k, value(u)) for k in range(1 - terms, terms)]
        taylor = []
        for k in range(terms):
            taylor.append(values[len(values) // 2] / math.factorial(k))
            values = [(below * low + above * high) / 2 for low, high in zip(values, values[2:], strict=False)]
        if terms == 1:
            return taylor[0]
        step = arb_series([0, *u.coeffs()[1:]])
        result = arb_series([])
        for coefficient in reversed(taylor):
            result = result * step + coefficient
        return result

    return bessel


def _bessel_ball(kind: str, order: arb, u: arb) -> arb:
    """Arb's own enclosures are useless on a wide ball, so there we bound the slope by a monotone envelope."""
    if u.rel_accuracy_bits() > WIDE_BITS or not (u > 0 or kind in "ji") or (kind in "ji" and not order.is_integer()):
        return getattr(u, f"bessel_{kind}")(order)
    with working(2 * WIDE_BITS, ctx.cap):
        steepest = abs(order).upper() + 1
        low = u.lower()
        slope = {
            "j": lambda: arb(1),
            "y": lambda: abs(low.bessel_j(steepest)) + abs(low.bessel_y(steepest)),  # above Nicholson's modulus
            "i": lambda: u.abs_upper().bessel_i(0),
            "k": lambda: low.bessel_k(steepest),
        }[kind]()
        return getattr(u.mid(), f"bessel_{kind}")(order) + arb(0, (slope * u.rad()).upper())


def _guarded(operation: Callable[..., Any], keeps_exact: bool) -> Callable[..., Any]:
    def guarded(*operands: Any) -> Any:
        for u in operands:
            if u is None:
                return None
        try:
            result = operation(*operands) if keeps_exact else operation(*map(inexact, operands))
        except (ValueError, ZeroDivisionError, TypeError, AttributeError):  # an inner step proved nothing
            return None
        if type(result) is arb and not result.is_finite():
            return None
        if type(result) is arb_series and not result[0].is_finite():
            return None
        return result

    return guarded


def _ring(operation: Callable[[Any, Any], Any]) -> Callable[[Any, Any], Any]:
    def exact_if_both_are(u: Any, v: Any) -> Any:
        if isinstance(u, EXACT) and isinstance(v, EXACT):
            return operation(u, v)
        return operation(inexact(u), inexact(v))

    return exact_if_both_are


def _table() -> Operations:
    keeping: dict[str, Callable[..., Any]] = {name: _ring(getattr(operator, name)) for name in ("add", "sub", "mul")}
    keeping |= {
        "neg": operator.neg,
        "pos": lambda u: u,
        "truediv": _divide,
        "pow": _power,
        "number": functools.lru_cache(1024)(exact),
    }
    for holds, fails in [("lt", "ge"), ("le", "gt"), ("eq", "ne")]:
        keeping[holds], keeping[fails] = _compare(holds, fails), _compare(fails, holds)
    plain = ("sin", "cos", "tan", "atan", "exp", "log", "erf", "erfc", "gamma")
    rounding: dict[str, Callable[..., Any]] = {name: operator.methodcaller(name) for name in plain}
    rounding |= {f"bessel{kind}": _bessel(kind) for kind in "jyik"}
    rounding |= {
        "pi": arb.pi,
        "e": arb.const_e,
        "sqrt": _monotone(lambda u: u.sqrt(), 0, math.inf),
        "asin": _monotone(lambda u: u.asin(), -1, 1),
        "acos": _monotone(lambda u: u.acos(), -1, 1),
        "acosh": _monotone(lambda u: (u + (u * u - 1).sqrt()).log(), 1, math.inf),
        "sinh": _either("sinh", lambda u: (u.exp() - (-u).exp()) / 2),
        "cosh": _either("cosh", lambda u: (u.exp() + (-u).exp()) / 2),
        "tanh": _either("tanh", _tanh),
        "asinh": _either("asinh", lambda u: (u + (u * u + 1).sqrt()).log()),
        "atanh": _either("atanh", lambda u: ((1 + u).log() - (1 - u).log()) / 2),
        "expm1": _either("expm1", lambda u: u.exp() - 1),
        "log1p": _either("log1p", lambda u: (1 + u).log()),
        "sinc": _either("sinc_pi", lambda u: _divide(u.sin_pi(), u * arb.pi())),
        "erfinv": _either("erfinv", _erfinv),
        "lgamma": lambda u: u.lgamma() if value(u) > 0 else BALLS["abs"](u.gamma()).log(),
        "exp2": lambda u: (u * arb.const_log2()).exp(),
        "log2": lambda u: u.log() / arb.const_log2(),
        "log10": lambda u: u.log() / arb.const_log10(),
        "hypot": lambda u, v: BALLS["sqrt"](u * u + v * v),
        "erfcx": lambda u: (u * u).exp() * u.erfc(),
        "sec": lambda u: _divide(1, u.cos()),
        "csc": lambda u: _divide(1, u.sin()),
        "cot": lambda u: _divide(u.cos(), u.sin()),
        "sech": lambda u: _divide(1, BALLS["cosh"](u)),
        "abs": _by_sign(lambda u: u, lambda u: -u, lambda u: u.abs_upper().union(0)),
        "sign": _by_sign(lambda u: arb(1), lambda u: arb(-1), arb.sgn),
        "cbrt": _by_sign(_cbrt, lambda u: -_cbrt(-u), lambda u: _cbrt(u.abs_upper()) * arb(0, 1)),
        "min": _pick(operator.lt, arb.min),
        "max": _pick(operator.gt, arb.max),
    }
    table = {name: _guarded(operation, name in keeping) for name, operation in (keeping | rounding).items()}
    return table | {"where": _where}


BALLS = _table()
