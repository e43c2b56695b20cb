"""Proved bounds on the optimum and on a fit's error. Only this file and `enclosures` import python-flint."""

import heapq
import itertools
import math
import threading
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import linalg

from ..inputs.arguments import Relative, integer, positive
from ..inputs.bases import Polynomials
from ..inputs.functions import Array, Function
from ..problem import Family
from ..results import Fit

try:
    from flint import arb, arb_mat, arb_poly, arb_series, ctx, fmpq

    from .enclosures import BALLS, coefficients, exact
except ImportError as error:
    MISSING: ImportError | None = error
else:
    MISSING = None

ORDER = 12  # of the Taylor remainder
FINEST = 2.0**-400  # a box this share of its interval is not split again
_precision = threading.Lock()  # Arb's precision is a global setting
Support = list[tuple[Family, float]]


@dataclass(frozen=True)
class Certificate:
    """``lower <= optimum <= true error of the coefficients <= upper``, proved and rounded outward.

    `complete` is False if the search ended at its work limit: `upper` then still holds, but may be far
    too large. The error is largest near `point`, and `boxes` counts the subintervals that were bounded.
    """

    lower: float
    upper: float
    complete: bool
    point: float
    boxes: int
    message: str


def certify(fit: Fit, *, tol: float = 1e-11, max_boxes: int = 50_000) -> Certificate:
    """Enclose the optimum and the true error of `fit` in ball arithmetic.

    The target, weight and basis must be formulas, numbers or a degree. `upper` comes within `tol`,
    relatively, of the true error, unless that takes more than `max_boxes` subintervals.
    """
    tol, max_boxes = positive(tol, "tol"), integer(max_boxes, "max_boxes")
    _check(fit)
    if MISSING:
        raise ImportError('certify needs python-flint, from the extra "certify": pip install ".[certify]"') from MISSING
    basis = fit._pieces[0].basis
    with _precision:
        saved = ctx.prec, ctx.cap
        ctx.prec, ctx.cap = 512 + 3 * basis.n * isinstance(basis, Polynomials), ORDER + 1
        try:
            upper, complete, point, boxes = _largest_error(fit, tol, max_boxes)
            lower = max([0.0, *(_weak_duality(*choice) for choice in _supports(fit))])
        finally:
            ctx.prec, ctx.cap = saved
    message = f"Proved: the optimum and this fit's error lie in an interval of width {upper - lower:.1e}."
    if not complete:
        message += " The work limit was reached, so the upper end is valid but not tight. Raise max_boxes."
    elif upper > fit.error * (1 + 2 * tol + 1e-6) + 64 * max(f.noise(fit.coefficients) for f in fit._pieces):
        message += f" The true error is larger than the reported {fit.error:.6e}: look near s = {point!r}."
    return Certificate(lower, upper, complete, point, boxes, message)


def _check(fit: Fit) -> None:
    if not isinstance(fit, Fit):
        raise TypeError(f"fit must be a result of minimax, not {type(fit).__name__}")
    if len(fit._pieces) < len(fit._program.families):
        raise ValueError("fit has bounds, and certify proves nothing about a fit with side bounds")
    if not np.isfinite(fit.coefficients).all():
        raise ValueError("fit has coefficients that are not finite")
    for piece in fit._pieces:
        for f in (piece.limit, piece.weight, *piece.basis.blocks):
            if f and not isinstance(f, Relative) and f.formula is None and f.constant is None:
                raise TypeError(f"{f.name} is a callable, of which nothing can be proved. Give it as a formula")


def _enclose(f: Function | None, s: Any) -> Any:
    if isinstance(f, Relative):
        return BALLS["truediv"](arb(1), _enclose(f.target, s))
    return arb(1) if f is None else f.formula.run(BALLS, s) if f.formula else arb(f.constant)


def _outward(x: "arb", direction: float) -> float:
    end = x.upper() if direction > 0 else x.lower()
    value = float(end)
    return value if arb(value) == end else math.nextafter(value, direction)


class _Error:
    """The weighted error on one interval, as a function of a ball or of a series."""

    def __init__(self, piece: Family, x: Array) -> None:
        self.piece, self.x, self.polynomial = piece, [arb(float(value)) for value in x], None
        if isinstance(piece.basis, Polynomials):  # in powers of t = (s - centre) / half, by Clenshaw's recurrence
            alpha, beta = map(exact, piece.basis.hull)
            self.centre, self.half = (alpha + beta) / 2, (beta - alpha) / 2
            t, last, later = arb_poly([0, 1]), arb_poly([]), arb_poly([])
            for value in self.x[:0:-1]:
                last, later = 2 * t * last - later + value, last
            self.polynomial = t * last - later + self.x[0]

    def bound(self, middle: "fmpq", radius: "fmpq") -> tuple["arb", "arb"]:
        """At most the error's size at `middle`, and at least its size within `radius` of there."""
        span, local = arb(0, arb(radius).upper()), None
        if self.polynomial is not None:  # expanded about the middle, its terms hardly cancel
            local = self.polynomial(arb_poly([(middle - self.centre) / self.half, 1 / self.half]))

        def at(offset: "arb", series: bool) -> Any:
            s = arb_series([middle + offset, 1]) if series else middle + offset
            if local is None:
                fit: Any = arb(0)
                for value, f in zip(self.x, self.piece.basis.blocks, strict=True):
                    fit = BALLS["add"](fit, BALLS["mul"](value, _enclose(f, s)))
            elif series:
                fit = arb_series((local if offset == 0 else local(arb_poly([offset, 1]))).coeffs()[: ORDER + 1])
            else:
                fit = local(offset)
            return BALLS["mul"](_enclose(self.piece.weight, s), BALLS["sub"](_enclose(self.piece.limit, s), fit))

        centre, enclosures = at(arb(0), False), [at(span, False)]
        if radius and (wide := at(span, True)) is not None and (narrow := at(arb(0), True)) is not None:
            taylor = [*coefficients(narrow, ORDER), coefficients(wide, ORDER + 1)[-1]]  # Lagrange's remainder
            enclosures.append(arb_poly(taylor)(span))
        sizes = [ball.abs_upper() for ball in enclosures if ball is not None and ball.is_finite()]
        return arb(0) if centre is None else centre.abs_lower(), min(sizes, default=arb.pos_inf())


def _largest_error(fit: Fit, tol: float, max_boxes: int) -> tuple[float, bool, float, int]:
    """Branch and bound: always split the box with the largest bound."""
    heap: list[tuple[float, int, _Error, fmpq, fmpq]] = []
    count, reached, point = 0, 0.0, fit._pieces[0].interval[0]
    negligible = 1e-30 * (max(piece.b_size for piece in fit._pieces) or 1e-250)

    def add(error: _Error, middle: "fmpq", radius: "fmpq") -> None:
        nonlocal count, reached, point
        low, high = error.bound(middle, radius)
        if float(low) > reached:
            reached, point = float(low), float(middle)
        count += 1  # among equal bounds the newest box comes first, which soon isolates a singularity
        heapq.heappush(heap, (-_outward(high, math.inf), -count, error, middle, radius))

    for piece in fit._pieces:
        error, (alpha, beta) = _Error(piece, fit.coefficients), map(exact, piece.interval)
        add(error, (alpha + beta) / 2, (beta - alpha) / 2)
        for end in (alpha, beta):
            add(error, end, fmpq(0))
    while -heap[0][0] > reached * (1 + tol) + negligible:
        bound, _, error, middle, radius = heap[0]
        width = error.piece.interval[1] - error.piece.interval[0]
        if count >= max_boxes:
            return -bound, False, point, count
        if radius <= exact(FINEST) * exact(width):
            if bound > -math.inf:  # a jump, whose upper side no midpoint meets
                break
            raise ValueError(
                f"fit cannot be certified near s = {float(middle) + width - width:.12g}: a formula is undefined "
                "or unbounded there, or has a removable singularity such as sin(s)/s"
            )
        heapq.heappop(heap)
        for side in (-1, 1):
            add(error, middle + side * radius / 2, radius / 2)
    return -heap[0][0], True, point, count


def _weak_duality(support: Support, columns: list[int]) -> float:
    """|w @ b| / sum |w| for the w with w @ a = 0 and w[0] = 1. Any points will do; the dual's are the best."""
    rows = []
    for piece, point in support:
        # Inside, take the point as it prints: a cusp at 0.1 lies at the decimal, not at the float.
        s, basis = arb(point if point in piece.interval else exact(repr(point))), piece.basis
        if isinstance(basis, Polynomials):
            alpha, beta = map(exact, basis.hull)
            t = (2 * s - alpha - beta) / (beta - alpha)
            a = [t.chebyshev_t(k) for k in columns]
        else:
            a = [_enclose(basis.blocks[k], s) for k in columns]
        weight = _enclose(piece.weight, s)
        rows.append([BALLS["mul"](weight, value) for value in (*a, _enclose(piece.limit, s))])
    if any(value is None for row in rows for value in row):
        return 0.0
    try:  # a solution also proves that the matrix is regular
        rest = arb_mat([row[:-1] for row in rows[1:]]).transpose().solve(-arb_mat([rows[0][:-1]]).transpose())
    except ZeroDivisionError:
        return 0.0
    w = [arb(1), *rest.entries()]
    bound = abs(sum(weight * row[-1] for weight, row in zip(w, rows, strict=True))) / sum(map(abs, w))
    return _outward(bound, -math.inf) if bound.is_finite() else 0.0


def _supports(fit: Fit) -> Iterator[tuple[Support, list[int]]]:
    """n + 1 points: the dual's, filled up with others that get no weight, or by splitting its double points."""
    pieces = fit._pieces
    spare = [(piece, float(s)) for piece in pieces for s in piece.scan[piece.spread(4 * piece.basis.n + 31)]]
    columns = _independent(pieces[0], np.vstack([piece.sample(4 * piece.basis.n + 31)[0] for piece in pieces]))
    dual = []
    for i in np.argsort(-np.abs(fit.multipliers))[: len(columns) + 1]:
        s, sign = fit.points[i : i + 1], np.sign(fit.multipliers[i])
        holders = [piece for piece in pieces if piece.interval[0] <= s[0] <= piece.interval[1]]
        dual.append((holders[np.argmin([sign * f.excess(fit.coefficients, s) for f in holders])], float(s[0])))
    if not dual or len(spare) <= len(columns):
        return
    split: Support = []
    for k, (piece, t) in enumerate(dual):
        (alpha, beta), room = piece.interval, len(split) + len(dual) - k <= len(columns)
        h = 3e-7 * (beta - alpha)
        split += [(piece, t - h), (piece, t + h)] if room and alpha < t - h < t + h < beta else [(piece, t)]
    for support in [dual] if split == dual else [dual, split]:
        if missing := len(columns) + 1 - len(support):
            a = np.vstack([piece.data(np.array([s]))[0][:, columns] for piece, s in support[1:] + spare])
            a /= np.abs(a).max(axis=0) + 1e-300
            free = np.linalg.qr(a[: len(support) - 1].T, mode="complete")[0][:, len(support) - 1 :]
            best = linalg.qr((a[len(support) - 1 :] @ free).T, pivoting=True, mode="r")[1][:missing]
            support = support + [spare[i] for i in best]
        yield support, columns


def _independent(piece: Family, a: Array) -> list[int]:
    """The basis functions, less those that SymPy shows to be rational combinations of the others."""
    blocks, scale = piece.basis.blocks, np.abs(a).max(axis=0) + 1e-300
    R, order = linalg.qr(a / scale, pivoting=True, mode="r")
    rank = max(1, int((np.abs(np.diag(R)) > 1e-13 * abs(R[0, 0])).sum()))
    if not blocks or rank == piece.basis.n:
        return list(range(piece.basis.n))
    import sympy

    terms = [f.formula.symbolic(exact=True) if f.formula else sympy.Rational(f.constant) for f in blocks]
    kept, rest = order[:rank], order[rank:]
    shares = np.linalg.lstsq(a[:, kept] / scale[kept], a[:, rest])[0] / scale[kept, None]

    def follows(k: int, share: Array) -> bool:
        factors = [sympy.Rational(value).limit_denominator(10**6) for value in share]
        rest = terms[k] - sum(c * terms[i] for c, i in zip(factors, kept, strict=True))
        probe = {s: sympy.Rational(piece.scan[len(piece.scan) // 3]) for s in rest.free_symbols}
        return rest == 0 or bool(abs(rest.evalf(30, subs=probe)) < 1e-100 and sympy.simplify(rest) == 0)

    needed = itertools.compress(rest, [not follows(k, share) for k, share in zip(rest, shares.T, strict=True)])
    return sorted(map(int, [*kept, *needed]))
