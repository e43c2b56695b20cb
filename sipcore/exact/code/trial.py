"""Runs generated code, and compares it with the fit: on the scan, at the ends, and at and near each singular point.

The code that is run is Python that `languages.py` has written from its own tables. No text of the user's is in it.
"""

import contextlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import mpmath
import numpy as np

from ...inputs.approximant import DOUBLE_BITS, Approximant
from ...inputs.bases import PART
from ...inputs.fits import Piece
from ...inputs.functions import place
from ...inputs.relative import Relative
from ...numerics import Array
from ...numerics.intervals import SCAN_POINTS, Interval, chebyshev_points
from ...numerics.rounding import EPS, FEW, PLAUSIBLE, SAFE
from ..suspects import suspects

MATTERS = 0.01  # the share of the fit's error that the code may add to it
APPROACH = 1.1 * 10.0 ** -np.arange(3, 17)  # shares of the interval, at which a singular point is approached
PRECISE_POINTS = 48  # of the scan, where each value takes many digits
OFF_CENTRE = 0.382  # the share of each side of a box at which lines along the others are searched


@dataclass(frozen=True)
class Miss:
    """At `point` the code gives `got`, and the fit `right`."""

    matters: bool
    point: Any = None
    got: Any = None
    right: Any = None


class Trial:
    """For code whose results have so many `bits`."""

    def __init__(self, fit: Approximant, error: float, bits: int) -> None:
        self.fit = fit
        self.precise = bits > DOUBLE_BITS
        self.kind: type[np.floating] = np.float32 if bits < DOUBLE_BITS else np.float64
        self.eps = 2.0 ** (1 - min(bits, fit.bits))
        parts = [self._on(piece) for piece in fit.problem.pieces]
        self.points, self.right, units = (np.concatenate(column) for column in zip(*parts, strict=True))
        # No code can do better than a few roundings of the largest value. A double has digits to spare for more.
        with np.errstate(all="ignore"):
            sizes = np.abs(self.right.astype(float)) / units
            roundings = 2 * FEW if self.kind is np.float32 or fit.bits < DOUBLE_BITS else PLAUSIBLE
            floor = roundings * self.eps * sizes[np.isfinite(sizes)].max(initial=0)
            self.allowed = np.nan_to_num((MATTERS * error + floor) * units, nan=np.inf) + np.finfo(self.kind).tiny
        if self.precise:  # at a zero of a relative error, the fit's own value is what its working precision leaves
            self.allowed += self.eps**2 * float(np.abs(self.right).max())

    def _on(self, piece: Piece) -> tuple[Array, Array, Array]:
        """Points, the fit's values at them, and the size of an error of one there."""
        index_set = piece.index_set
        table = piece.index_set.finite
        indices = index_set.scan[index_set.spread(PRECISE_POINTS)] if self.precise else index_set.scan
        scanned = index_set.locate(indices)
        points = np.concatenate([scanned, *self._singular_points(piece, scanned)])
        with np.errstate(over="ignore"):
            points = points.astype(self.kind).astype(float)
        if table:  # between its rows, where a fit may have a pole, only the points with a value count
            right = self._values(points)
            units = self._units(piece, indices, right[: len(indices)])
            units = np.append(units, np.full(len(points) - len(units), units.max()))
            kept = np.isfinite(right.astype(float))
            return points[kept], right[kept], units[kept]
        points = points[index_set.find(points)[0]]
        points = points[np.isfinite(points.reshape(len(points), -1)).all(axis=1)]
        right = self._values(points)
        return points, right, self._units(piece, points, right)

    def _singular_points(self, piece: Piece, scanned: Array) -> Iterator[Array]:
        """Those of the formulas and the zeros of a relative error, each with points ever closer to it."""
        formulas = [f.formula for f in self.fit.problem.basis.blocks if f.formula]
        if scanned.ndim == 1:
            interval = piece.index_set if isinstance(piece.index_set, Interval) else Interval(piece.index_set.ends)
            scan = interval.scan
            found = [*(suspects(formula, scan) for formula in formulas), np.array([root.at for root in piece.zeros])]
            yield _approached(np.concatenate(found), scan)
            return
        low, high = scanned.min(axis=0), scanned.max(axis=0)
        for axis in range(len(low)):
            scan = chebyshev_points((low[axis], high[axis]), SCAN_POINTS)
            line = _line(low + OFF_CENTRE * (high - low), axis)
            for formula in formulas:
                yield np.column_stack(line(_approached(suspects(formula, scan, line), scan)))

    def _values(self, points: Array) -> Array:
        """Those of the fit, and NaN where it has none."""
        try:
            return np.asarray(self.fit(*_axes(points)))
        except ValueError:
            if len(points) == 1:
                return np.full(1, np.nan)
            return np.concatenate([self._values(half) for half in np.array_split(points, 2)])

    @np.errstate(all="ignore")
    def _units(self, piece: Piece, indices: Array, right: Array) -> Array:
        if not piece.weight:
            return np.ones(len(indices))
        if not isinstance(piece.weight, Relative):
            return 1 / np.abs(piece.weight(indices))
        if piece.basis:  # the target was divided by a factor that would underflow, and the fit's values were not
            return np.abs(right.astype(float))
        return np.abs(piece.weight.divisor(indices))

    @np.errstate(all="ignore")
    def worst_miss(self, python: str) -> Miss:
        got = self._run(python)
        apart = np.abs(got - self.right).astype(float)
        lacking = ~np.isfinite(got.astype(float)) & ~np.isinf(self.right.astype(self.kind))
        if lacking.any():
            i = np.argmax(lacking)
            return Miss(True, self.points[i], got[i], self.right[i])
        doubtful = np.flatnonzero(apart > self.allowed)
        if len(doubtful) and not self.precise:
            doubtful = doubtful[apart[doubtful] > self.allowed[doubtful] + self._own_noise(self.points[doubtful])]
        if not len(doubtful):
            return Miss(False)
        i = doubtful[np.argmax(apart[doubtful] / self.allowed[doubtful])]
        return Miss(True, self.points[i], got[i], self.right[i])

    def _run(self, python: str) -> Array:
        names: dict[str, Any] = {}
        try:
            exec(python, names)
        except (RecursionError, SyntaxError, MemoryError):
            raise ValueError("a formula of the basis nests too deeply for code: split it into several") from None
        if self.precise:
            return np.array([_real_or_nan(names["approximant"], s) for s in self.points.tolist()])
        return np.asarray(names["approximant"](*_axes(self.points))).astype(self.kind).astype(float)

    def _own_noise(self, points: Array) -> Array:
        """How well the fit's own values are defined: its terms are rounded, and so is the point."""
        basis, reduction = self.fit.problem.basis, self.fit.problem.reduction
        matrix = reduction.values if reduction else basis.matrix
        x = np.abs(np.array(self.fit.u if reduction else self.fit.x, float))
        parts = np.array_split(points, 1 + len(points) * basis.n // PART)
        terms = np.concatenate([np.abs(matrix(part)) @ x for part in parts])
        values = self._values(points).astype(float)
        moved = [np.abs(self._values(points * (1 + side * FEW * EPS)).astype(float) - values) for side in (-1, 1)]
        return (SAFE + np.sqrt(basis.n)) * EPS * terms + np.nan_to_num(np.fmax(*moved))

    def refusal(self, miss: Miss) -> str:
        """The point, the cause, and the way round."""
        found = f"The code would give {float(miss.got):.12g} at {place(miss.point)}"
        if np.isfinite(float(miss.right)):
            found += f", where the fit is {float(miss.right):.12g}"
        return f"{found}. {self._advice(miss.point)}"

    @np.errstate(all="ignore")
    def _advice(self, point: Any) -> str:
        points = np.array([point])
        for f in (f for f in self.fit.problem.basis.blocks if f.formula):
            assert f.formula
            written = f.formula(*_axes(points))[0]
            meant = np.nan
            with contextlib.suppress(ValueError):
                meant = f(points)[0]
            if not np.isfinite(written) and np.isfinite(meant) and np.ndim(point) == 0:
                mended = f"where({f.formula.letter} == {float(point)!r}, {float(meant)!r}, {f.text})"
                return (
                    f"As it is written, {f.name} has no value there in floating point. Rewrite it so that nothing "
                    f"overflows, or give its limit, as in {mended}"
                )
            if not abs(written - meant) <= PLAUSIBLE * EPS * abs(meant):
                return (
                    f"As it is written, {f.name} = {f.text} loses its digits there. Use a form that does not cancel, "
                    "with expm1, log1p or sinc, or give its limit or its series near that point with where(...)"
                )
        if any(piece.zeros for piece in self.fit.problem.pieces):
            return "The terms cancel near a zero of the target. Use a degree, or functions that each vanish there"
        return "An operation overflows or cancels in this language. Use code('python'), expression, or another basis"


def _axes(points: Array) -> tuple[Array, ...]:
    return (points,) if points.ndim == 1 else tuple(points.T)


def _line(through: Array, axis: int) -> Callable[[Array], tuple[Array, ...]]:
    return lambda s: tuple(s if i == axis else np.full(len(s), value) for i, value in enumerate(through))


def _approached(centres: Array, scan: Array) -> Array:
    widths = np.minimum(scan[-1] - scan[0], np.maximum(np.abs(centres), 1))
    offsets = widths[:, None] * np.concatenate([[0], APPROACH, -APPROACH])
    return np.clip(centres[:, None] + offsets, scan[0], scan[-1]).ravel()


def _real_or_nan(function: Callable[[float], Any], s: float) -> Any:
    try:
        value = function(s)
    except (ArithmeticError, ValueError, TypeError):  # a division by zero, a pole, or a comparison of complex numbers
        return mpmath.nan
    return mpmath.nan if value.imag else value.real
