"""A user's function (callable, number or formula) as a checked map from arrays to arrays."""

import functools
import numbers
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.polynomial import chebyshev
from numpy.typing import NDArray
from scipy import fft

from .formulas import Formula

Array = NDArray[Any]
Interval = tuple[float, float]
FunctionLike = Callable[..., Any] | float | str
EPS = float(np.finfo(float).eps)


class Function:
    """Maps m points to m finite floats or, with `matrix`, to m rows. `nfev` counts the points."""

    def __init__(self, given: Any, name: str, matrix: bool = False) -> None:
        self.name, self.matrix, self.nfev = name, matrix, 0
        self.formula = Formula(given, name) if isinstance(given, str) else None
        self.constant: float | None = None
        if isinstance(given, np.ndarray) and given.ndim == 0:
            given = given.item()
        if isinstance(given, numbers.Real):
            self.constant = float(given)
            if not np.isfinite(self.constant):
                raise ValueError(f"{name} must be finite, not {given}")
        elif not (self.formula or callable(given)):
            raise TypeError(f"{name} must be a callable, a real number or a formula, not {type(given).__name__}")
        self._call = self.formula or given
        self._vectorised = True if self.formula else None

    def __call__(self, s: Array) -> Array:
        self.nfev += len(s)
        if self.constant is not None:
            return np.full(len(s), self.constant)
        with np.errstate(all="ignore"):
            if self._vectorised is None:
                self._vectorised = self._takes_arrays(s)
            raw = self._call(s.copy()) if self._vectorised else [self._at(point) for point in s.tolist()]
        return self._checked(raw, s)

    def _takes_arrays(self, s: Array) -> bool:
        """Two sizes tell a value for each point from a reduction or a fixed list."""
        try:
            return all(np.shape(self._call(np.resize(s, m)))[:1] == (m,) for m in (2, 3))
        except Exception:
            return False

    def _at(self, point: float) -> Any:
        try:
            return self._call(point)
        except Exception as error:
            kind = TypeError if isinstance(error, TypeError) else ValueError
            raise kind(f"{self.name} failed at s = {point!r}: {type(error).__name__}: {error}") from error

    def _checked(self, raw: Any, s: Array) -> Array:
        try:
            values = np.asarray(raw)
            if values.dtype.kind in "US" or (values.dtype.kind == "O" and any(v is None for v in values.flat)):
                raise TypeError
            values = values.astype(complex if values.dtype.kind in "cO" else float, copy=False).reshape(len(s), -1)
        except (TypeError, ValueError):
            raise TypeError(f"{self.name} must return real numbers, equally many for each point") from None
        if values.shape[1] != 1 and not self.matrix:
            raise ValueError(f"{self.name} returns {values.shape[1]} values for each point instead of one")
        if values.dtype.kind == "c":
            self._refuse(np.abs(values.imag) > 0, values, s, "complex")
            values = values.real
        if not np.isfinite(values).all():
            self._refuse(~np.isfinite(values), values, s, "not finite")
        return values if self.matrix else values[:, 0]

    def _refuse(self, bad: Array, values: Array, s: Array, cause: str) -> None:
        if bad.any():
            i, j = np.argwhere(bad)[0]
            value = "NaN" if np.isnan(values[i, j]) else "infinite" if np.isinf(values[i, j]) else values[i, j]
            raise ValueError(f"{self.name} is {cause} at s = {float(s[i])!r}: its value is {value}")

    def derivative(self, order: int, interval: Interval, strict: bool = False) -> Callable[[Array], Array]:
        """Exact for a number, a formula or a SciPy spline; otherwise that of an interpolant on `interval`.

        With `strict`, a function that does not have this derivative is refused.
        """
        if self.constant is not None:
            return np.zeros_like
        if not hasattr(self._call, "derivative"):
            return differentiate(self, order, interval, self.name if strict else None)
        exact = self._call.derivative(order)
        if strict:  # the derivative before this one must not jump
            s = np.linspace(*interval, 20001)
            with np.errstate(all="ignore"):
                rise = np.abs(np.diff((self._call.derivative(order - 1) if order > 1 else self)(s), axis=0))
                jumps = rise > 4 * (s[1] - s[0]) * np.abs(exact(s)).max(axis=0) + 1e-12 * np.abs(self(s)).max(axis=0)
            if jumps.any():
                raise ValueError(
                    f"{self.name} has no derivative of order {order} near s = {s[jumps.nonzero()[0][0]]:.4g}"
                )
        return exact


def to_unit(s: Array, interval: Interval) -> Array:
    """Map an interval onto [-1, 1], accurately even when it lies far from the origin."""
    alpha, beta = interval
    return ((s - alpha) - (beta - s)) / (beta - alpha)


@functools.lru_cache(maxsize=16)
def _unit_points(count: int) -> Array:
    return np.sin(np.linspace(0, np.pi / 2, count)) ** 2


def chebyshev_points(interval: Interval, count: int) -> Array:
    """Rising points that include both ends and crowd towards them."""
    alpha, beta = interval
    s = alpha + (beta - alpha) * _unit_points(count)
    s[-1] = beta
    return np.minimum(s, beta)


def differentiate(
    f: Callable[[Array], Array], order: int, interval: Interval, blame: str | None = None
) -> Callable[[Array], Array]:
    """Differentiate a Chebyshev interpolant. If `f` is not smooth, raise in the name of `blame`, if given."""
    for degree in (2**k for k in range(6, 13 if blame else 9)):
        series = fft.dct(f(chebyshev_points(interval, degree + 1))[::-1], 1, axis=0) / degree
        size = np.abs(series).max(axis=0)
        tail = np.abs(series[degree // 2 :]).max(axis=0)
        if np.all(tail <= 1e-13 * size):
            break
    else:
        if blame:
            raise ValueError(
                f"{blame} is not smooth enough to differentiate numerically: give a formula or a SciPy spline"
            )
    noise = np.maximum(2 * np.minimum(tail, 1e-13 * size), EPS * size)
    kept = np.flip(np.logical_or.accumulate(np.flip(np.abs(series) > noise, 0)), 0)
    length = max(1, int(kept.sum(axis=0).max()))
    scale = 2 / (interval[1] - interval[0])
    series = chebyshev.chebder((series * kept)[:length], order, scale)
    doubt = chebyshev.chebder((noise * kept)[:length], order, scale).sum(axis=0)
    # At an end, where the error is largest, a true zero must not come out as a tiny constraint.
    left, right = (np.where(np.abs(v) <= doubt, v, 0) for v in (chebyshev.chebval(t, series) for t in (-1, 1)))
    series = np.concatenate([series, 0 * series[:1]])
    series[:2] -= [(right + left) / 2, (right - left) / 2]
    return lambda s: chebyshev.chebvander(to_unit(s, interval), len(series) - 1) @ series
