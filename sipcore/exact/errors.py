"""A fit's weighted error as an exact function, and bounds on its size over a box."""

from typing import Any

from flint import arb, arb_poly, arb_series, ctx, fmpq, fmpq_poly

from ..inputs.bases import Basis
from ..inputs.enclosures import basis_at, value_at
from ..inputs.fits import Piece
from ..inputs.functions import Function
from ..inputs.meanings import LARGEST_DENOMINATOR, meanings, simple_fraction
from ..inputs.relative import Relative
from ..numerics.balls import BALLS, Operations, coefficients, exact, inexact, working
from .polynomials import S, as_fraction
from .singularities import MAX_CANCELLED, Germs, cancelling

ORDER = 12  # of the Taylor remainder
TERMS = ORDER + 1


def exact_data(piece: Piece, basis: Basis | arb_poly, s: Any, index: float) -> tuple[list[Any], Any] | None:
    """The weighted a and b of a fit at an exact point, or None where a formula has no value."""
    point = [exact(s) if isinstance(s, float) else s]
    weight, b = (value_at(f, point, index, limits=False) for f in (piece.weight, piece.target))
    a = basis_at(basis, point, index, limits=piece.index_set.finite)
    if any(entry is None for entry in (weight, b, *a)):
        return None
    return ([weight * entry for entry in a], weight * b) if piece.weight else (a, b)


class Error:
    """The weighted error on one interval. `holes` are the removable singularities that have been met."""

    def __init__(self, piece: Piece, basis: Basis, x: Any, polynomial: fmpq_poly | None) -> None:
        self.piece = piece
        self.terms = list(zip(map(exact, x), basis.blocks, strict=False))
        self.polynomial = polynomial
        self.holes: list[fmpq] = []
        alpha, beta = list(map(exact, piece.index_set.ends))
        if polynomial is not None:  # in powers of the distance from the middle, its terms hardly cancel
            self.middle = (alpha + beta) / 2
            self.centred = arb_poly(polynomial(S + self.middle))
        self.ends = list(map(self._meant, piece.index_set.ends))

    def _meant(self, end: float) -> fmpq:
        """An end is its float, unless the formula begins only at the constant that it stands for, as sqrt(s - 0.3)."""
        formulas = [
            f.formula for f in (self.piece.target, self.piece.weight, *(f for _, f in self.terms)) if f and f.formula
        ]
        return next((s for s in meanings(end, formulas) if self.at(s) is not None), exact(end))

    def _run(self, table: Operations, s: Any, fit: Any) -> Any:
        """The error, with `fit` for a polynomial approximant."""

        def value(f: Function) -> Any:
            return f.formula.run(table, s) if f.formula else table["number"](f.constant)

        if self.polynomial is None:
            fit = table["number"](0)
            for x, f in self.terms:
                fit = table["add"](fit, table["mul"](table["number"](as_fraction(x)), value(f)))
        target = value(self.piece.target)
        weight = self.piece.weight
        missed = table["sub"](target, fit)
        if isinstance(weight, Relative):
            return table["truediv"](missed, target if weight.divisor is self.piece.target else value(weight.divisor))
        return table["mul"](missed, value(weight)) if weight else missed

    def _local(self, centre: fmpq) -> arb_poly:
        return arb_poly([]) if self.polynomial is None else self.centred(arb_poly([centre - self.middle, 1]))

    def at(self, s: fmpq) -> Any:
        return inexact(self._run(BALLS, s, None if self.polynomial is None else self.centred(s - self.middle)))

    def bound(self, middle: fmpq, radius: fmpq) -> tuple[arb, arb]:
        """At most the error's size at `middle`, and at least its size within `radius` of there."""
        centre = self.at(middle)
        enclosures = self._regular(middle, arb(0, arb(radius).upper())) if radius else [centre]
        if all(ball is None for ball in enclosures):
            self._seek_hole(middle, radius)
        if self.holes:
            hole = min(self.holes, key=lambda s: abs(s - middle))
            enclosures += self._singular(hole, middle - radius - hole, middle + radius - hole)
        sizes = [ball.abs_upper() for ball in enclosures if ball is not None and ball.is_finite()]
        return arb(0) if centre is None else centre.abs_lower(), min(sizes, default=arb.pos_inf())

    def _regular(self, middle: fmpq, span: arb) -> list[Any]:
        """A plain enclosure, and Taylor's polynomial with Lagrange's remainder."""
        local = self._local(middle)
        plain = inexact(self._run(BALLS, middle + span, local(span)))
        wide = self._run(BALLS, arb_series([middle + span, 1]), _series(local(arb_poly([span, 1]))))
        narrow = None if wide is None else self._run(BALLS, arb_series([middle, 1]), _series(local))
        return [plain, _taylor(narrow, wide, span)]

    def _seek_hole(self, middle: fmpq, radius: fmpq) -> None:
        simple = simple_fraction(as_fraction(middle))
        narrow = radius * LARGEST_DENOMINATOR < self.ends[1] - self.ends[0]  # s^s has a value at 0, but no series
        for s in (fmpq(0), *self.ends, simple):
            if abs(s - middle) <= radius and s not in self.holes and (narrow or self.at(s) is None):
                self.holes.append(s)

    def _singular(self, hole: fmpq, low: fmpq, high: fmpq) -> list[Any]:
        """Enclosures from `low` to `high` beside a hole."""
        span = arb(low).union(arb(high))
        reach = span.union(0)
        fit = None if self.polynomial is None else self.polynomial(S + hole)
        with working(ctx.prec, TERMS + MAX_CANCELLED):
            wide = _series(self._local(hole)(arb_poly([reach, 1])))
            pair = self._run(cancelling(), (S + hole, arb_series([hole + reach, 1])), (fit, wide))
            enclosures = [_taylor(pair[0], pair[1], span)]
            if enclosures[0] is None and low <= 0 <= high and abs(reach) < 1:
                germs = Germs(reach.abs_upper() if low or high else arb(2) ** -ctx.prec)
                sides = [side for side, end in ((-1, low), (1, high)) if end] or [1 if hole < self.ends[1] else -1]
                balls = [germs.ball(self._run(germs.table(), hole + side * S, fit and fit(side * S))) for side in sides]
                enclosures.append(None if None in balls else balls[0].union(balls[-1]))
        return enclosures


def _series(polynomial: arb_poly) -> arb_series:
    return arb_series(polynomial.coeffs()[: TERMS + MAX_CANCELLED])


def _taylor(narrow: Any, wide: Any, span: arb) -> Any:
    if narrow is None or wide is None:
        return None
    return arb_poly([*coefficients(narrow, ORDER), coefficients(wide, TERMS)[-1]])(span)
