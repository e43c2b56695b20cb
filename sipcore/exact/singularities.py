"""Enclosures on a box that holds a removable singularity, where plain ball arithmetic divides by zero.

Both tables run a formula as `BALLS` does. The first cancels a common zero of a quotient's two Taylor series,
as in (1 - cos(s)) / s^2. The second follows powers and logarithms of the distance, as in s * log(s).
"""

from dataclasses import dataclass
from typing import Any

from flint import arb, arb_series, ctx, fmpq, fmpq_poly

from ..numerics.balls import BALLS, EXACT, Operations, coefficients, inexact

MAX_CANCELLED = 8  # orders of zeros, in one formula


def cancelling() -> Operations:
    """Operations on pairs: the Taylor series at the singular point, and one that encloses those on the box.

    If u vanishes at the point, then u / (s - point) is an average of u' over the way there. So its
    coefficient k is enclosed by coefficient k + 1 of u, on the whole box.
    """
    cancelled = 0

    def divide(u: Any, v: Any) -> Any:
        nonlocal cancelled
        while cancelled < MAX_CANCELLED and None not in (*u, *v) and _vanishes(u[0]) and _vanishes(v[0]):
            u = tuple(map(_shifted, u))
            v = tuple(map(_shifted, v))
            cancelled = cancelled + 1
        return tuple(map(BALLS["truediv"], u, v))

    def paired(operation: Any) -> Any:
        return lambda *pairs: tuple(map(operation, *pairs)) if pairs else (operation(),) * 2

    return {name: paired(operation) for name, operation in BALLS.items()} | {
        "number": lambda text: (BALLS["number"](text),) * 2,
        "truediv": divide,
    }


def _vanishes(u: Any) -> bool:
    return bool((u[0] if isinstance(u, (fmpq_poly, arb_series)) else u) == 0)


def _shifted(u: Any) -> Any:
    return fmpq_poly(u.coeffs()[1:]) if isinstance(u, fmpq_poly) else arb_series(coefficients(u, ctx.cap)[1:])


@dataclass(frozen=True)
class Germ:
    """t^power * |log t|^logs * ball, for every distance t from the singular point up to a radius below 1."""

    power: fmpq
    logs: fmpq
    ball: arb


class Germs:
    """The operations on germs of one radius. Their operands may also be balls, or exact polynomials in t."""

    def __init__(self, radius: arb) -> None:
        self.least_log = -radius.log()

    def table(self) -> Operations:
        special: dict[str, Any] = {
            "add": self.add,
            "sub": self.subtract,
            "mul": self.multiply,
            "truediv": self.divide,
            "pow": self.power,
        }
        special |= {
            "log": self.log,
            "sqrt": lambda u: self.power(u, fmpq(1, 2)),
            "neg": lambda u: self.multiply(u, fmpq(-1)),
        }
        special |= {"abs": lambda u: self.multiply(u, BALLS["sign"](self.germ(u).ball))}
        special |= {"log2": lambda u: self.divide(self.log(u), arb.const_log2())}
        special |= {"log10": lambda u: self.divide(self.log(u), arb.const_log10())}
        return {name: self._guarded(name, special.get(name)) for name in BALLS}

    def _guarded(self, name: str, special: Any) -> Any:
        def guarded(*operands: Any) -> Any:
            if not any(isinstance(u, (Germ, fmpq_poly)) for u in operands):
                return BALLS[name](*operands)
            if all(isinstance(u, EXACT) for u in operands) and isinstance(result := BALLS[name](*operands), EXACT):
                return result
            try:
                return special(*operands) if special else self.analytic(name, *operands)
            except (AttributeError, TypeError):  # an inner step proved nothing
                return None

        return guarded

    def germ(self, u: Any) -> Any:
        if not isinstance(u, fmpq_poly):
            return u if u is None or isinstance(u, Germ) else Germ(fmpq(0), fmpq(0), inexact(u))
        order = next((k for k, c in enumerate(u.coeffs()) if c), 0)
        t = self.ball(Germ(fmpq(1), fmpq(0), arb(1)))
        return Germ(
            fmpq(order), fmpq(0), sum((c * BALLS["pow"](t, fmpq(k)) for k, c in enumerate(u.coeffs()[order:])), arb(0))
        )

    def ball(self, u: Any) -> Any:
        """All the values of a germ, or None if they are unbounded."""
        if u is None or isinstance(u, bool):
            return u
        u = self.germ(u)
        if (u.power, u.logs) == (0, 0):
            return u.ball
        if (u.power, -u.logs) < (0, 0):
            return None
        peak = self.least_log.max(arb(u.logs / u.power)) if u.power else self.least_log  # of exp(-power L) L^logs
        return u.ball * (u.logs * peak.log() - u.power * peak).exp().union(0)

    def add(self, u: Any, v: Any) -> Germ:
        large, small = sorted(map(self.germ, (u, v)), key=lambda germ: (germ.power, -germ.logs))
        rest = self.ball(Germ(small.power - large.power, small.logs - large.logs, small.ball))
        return Germ(large.power, large.logs, large.ball + rest)

    def subtract(self, u: Any, v: Any) -> Germ:
        return self.add(u, self.multiply(v, fmpq(-1)))

    def multiply(self, u: Any, v: Any) -> Germ:
        u, v = self.germ(u), self.germ(v)
        return Germ(u.power + v.power, u.logs + v.logs, u.ball * v.ball)

    def divide(self, u: Any, v: Any) -> Germ:
        return self.multiply(u, self.power(v, fmpq(-1)))

    def power(self, u: Any, p: Any) -> Any:
        u = self.germ(u)
        if not isinstance(p, fmpq):
            return self.analytic("exp", self.multiply(p, self.log(u)))
        return Germ(u.power * p, u.logs * p, BALLS["pow"](u.ball, p) + 0)

    def log(self, u: Any) -> Any:
        u = self.germ(u)
        if not u.power or u.logs:
            return self.analytic("log", u)
        return self.add(Germ(fmpq(0), fmpq(1), arb(-u.power)), BALLS["log"](u.ball))

    def analytic(self, name: str, *operands: Any) -> Any:
        """A function that vanishes with its argument is that argument times a slope. Any other sees only a ball."""
        balls = [self.ball(u) for u in operands]
        if len(balls) == 1 and self.germ(operands[0]).power > 0 and BALLS[name](arb(0)) == 0:
            series = BALLS[name](arb_series([balls[0] + 0, 1]))
            if series is not None:
                return self.multiply(operands[0], coefficients(series, 2)[1])
        return BALLS[name](*balls)
