"""A user's function (callable, number or formula) as a checked map from arrays to arrays."""

import inspect
import math
import numbers
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import sparse

from ..numerics import Array, Ends
from ..numerics.intervals import chebyshev_points
from ..numerics.rounding import EPS, FEW, SAFE, TINY
from . import holes
from .derivatives import DEGREES, Interpolant, find_jump
from .formulas import Formula

FunctionLike = Callable[..., Any] | float | str
MAX_HOLES = 64  # of a callable. More points without a value are a region.
NUDGE = 2.0**-32  # a relative change of s that shows its effect, and is far above rounding
MOST_POINTS = 0.9  # that effect is taken where it is large, as in t^6 * cos(25 * s), but not at a singular point
SHAKES = 3  # estimates of a formula's rounding error at one point, of which the largest counts
COMPLEX = ". The notebook beyond/complex.ipynb has a short function for complex fits"


class Function:
    """Maps m points to m finite floats or, with `matrix`, to m rows. `nfev` counts the points.

    Points in several `variables` are the rows of an array. At a removable singularity the value is the limit
    from within `span`; with no span, as on a table, a callable has none.
    """

    def __init__(
        self, given: Any, name: str, matrix: bool = False, variables: int = 1, span: Ends | None = None
    ) -> None:
        self.name = name
        self.matrix = matrix
        self.variables = variables
        self.span = span
        self.nfev = 0
        given = as_formula(given, variables, name)
        if isinstance(given, np.ndarray) and given.ndim == 0:
            given = given.item()
        self.formula = Formula(given, name, variables) if isinstance(given, str) else None
        self.constant = float(given) if isinstance(given, numbers.Real) else None
        if self.constant is not None and not np.isfinite(self.constant):
            raise ValueError(f"{name} must be finite, not {given}")
        if self.constant is None and not (self.formula or callable(given)):
            raise TypeError(f"{name} must be a callable, a real number or a formula, not {type(given).__name__}")
        self.accurate = self.constant is not None  # known to be good to a few rounding errors
        self.cancels = False  # a formula that loses digits, so that some values are computed in ball arithmetic
        self.patches: list[holes.Patch] = []  # of a callable
        self._call = self.formula or given
        self._vectorised = True if self.formula else None
        self._gives_sparse = False
        self._accurate_values: dict[tuple[float, ...], float] = {}
        self._failures: dict[tuple[float, ...], Exception] = {}  # of the last call, point by point
        self._interpolants: dict[Ends, Interpolant] = {}

    @property
    def exact(self) -> bool:
        """Whether ball arithmetic can evaluate it."""
        return self.formula is not None or self.constant is not None

    @property
    def text(self) -> str:
        """Its formula or its value. A callable has none."""
        if self.formula:
            return self.formula.text
        return "" if self.constant is None else f"{self.constant:.17g}"

    def zero(self) -> "Function":
        return Function(0, "zero")

    @np.errstate(all="ignore")
    def __call__(self, s: Array) -> Array:
        self.nfev += len(s)
        if self.constant is not None:
            return np.full(len(s), self.constant)
        values = self._sample(s)
        if self.cancels or self.patches or np.count_nonzero(np.isfinite(values)) < values.size:
            values = self._mend_formula(values, s) if self.formula else self._mend_callable(values, s)
            self._refuse(~np.isfinite(values), values, s, "not finite")
        return values if self.matrix else values[:, 0]

    def sparse_rows(self, s: Array) -> Any:
        """The callable's own sparse matrix at these points, if it gives one that needs no mending. Otherwise None."""
        if not self._gives_sparse or self.patches:
            return None
        rows = self._call(*self._axes(s.copy()))
        if not sparse.issparse(rows) or rows.dtype != float or rows.shape[0] != len(s):
            return None
        rows = rows.tocsr()
        return rows if np.isfinite(rows.data).all() else None

    def unchecked(self, s: Array) -> Array:
        """A row of values for each point, which may be infinite or NaN."""
        with np.errstate(all="ignore"):
            return np.full((len(s), 1), self.constant) if self.constant is not None else self._sample(s)

    def calibrate(self, s: Array, weight: Array | None = None) -> None:
        """See whether float64 evaluates a formula well enough on these points, under this weight."""
        if not self.formula or self.cancels:
            return
        with np.errstate(all="ignore"):
            values = self.formula(*self._axes(s))
            errors = self.formula.rounding_error(values, *self._axes(s))
            w = 1.0 if weight is None else weight
            size = np.nanmax(np.abs(values * w), initial=0)
            error = (errors * w).max()
            self.accurate = bool(error <= SAFE * EPS * size)
            if self.accurate:
                return
            # What rounding s itself would do, as in sin(1000 * s), is no cancellation.
            drift = np.abs((self.formula(*self._axes(s * (1 - NUDGE))) - values) * w / NUDGE)
            drift = np.quantile(drift[np.isfinite(drift)], MOST_POINTS) if np.isfinite(drift).any() else 0.0
        expected = (SAFE + len(self.formula.code)) * EPS * (size + drift)
        self.cancels = not error <= expected < np.inf
        self.accurate = self.cancels  # since its inaccurate values will be computed again

    def _axes(self, s: Array) -> tuple[Array, ...]:
        return (s,) if s.ndim == 1 else tuple(s.T)

    def _sample(self, s: Array) -> Array:
        if self.formula:
            return self.formula(*self._axes(s))[:, None]
        if self._vectorised is None:
            self._call = _taking_axes(self._call, self.variables)
            self._vectorised = self._takes_arrays(s)
        raw = self._call(*self._axes(s.copy())) if self._vectorised else self._point_by_point(s)
        self._gives_sparse = sparse.issparse(raw)
        return self._checked(raw, s)

    def _takes_arrays(self, s: Array) -> bool:
        """Two sizes tell a value for each point from a reduction or a fixed list."""
        try:
            return all(np.shape(self._call(*self._axes(s[np.arange(m) % len(s)])))[:1] == (m,) for m in (2, 3))
        except Exception:
            return False

    def _point_by_point(self, s: Array) -> list[Any]:
        """A point where the arithmetic fails, as math.log does at 0, gets NaN if others have values."""
        values: list[Any] = []
        self._failures = {}
        for point in s.reshape(len(s), -1).tolist():
            try:
                values.append(self._call(*point))
            except (ArithmeticError, ValueError) as error:
                self._failures[tuple(point)] = error
                values.append(None)
            except Exception as error:
                raise self._failure(point, error) from error
        if not self._failures:
            return values
        like = next((value for value in values if value is not None), 0.0)
        failed = (tuple(point) in self._failures for point in s.reshape(len(s), -1).tolist())
        return [np.full(np.shape(like), np.nan) if bad else value for value, bad in zip(values, failed, strict=True)]

    def _failure(self, point: Any, error: Exception) -> Exception:
        kind = TypeError if isinstance(error, TypeError) else ValueError
        return kind(f"{self.name} failed at {place(np.squeeze(point))}: {type(error).__name__}: {error}")

    def _checked(self, raw: Any, s: Array) -> Array:
        if type(raw) is np.ndarray and raw.dtype == float and raw.shape == (len(s),):
            return raw[:, None]
        try:
            values = _as_rows(raw, len(s))
        except (TypeError, ValueError):
            raise TypeError(f"{self.name} must return real numbers, equally many for each point") from None
        if values.shape[1] != 1 and not self.matrix:
            raise ValueError(f"{self.name} returns {values.shape[1]} values for each point instead of one")
        if values.dtype.kind == "c":
            self._refuse(np.abs(values.imag) > 0, values, s, "complex", COMPLEX)
        return values.real

    def _mend_formula(self, values: Array, s: Array) -> Array:
        from . import accurate

        assert self.formula
        doubtful = ~np.isfinite(values[:, 0])
        if self.cancels:
            for seed in range(SHAKES):
                errors = self.formula.rounding_error(values[:, 0], *self._axes(s), seed=seed)
                doubtful |= ~(errors <= 2 * FEW * EPS * np.abs(values[:, 0]) + TINY)
        for i in np.flatnonzero(doubtful):
            point = tuple(s[i : i + 1].ravel().tolist())
            if point not in self._accurate_values:
                self._accurate_values[point] = accurate.value(self.formula, point, self.span or (-np.inf, np.inf))
            if math.isfinite(better := self._accurate_values[point]):
                values[i] = better
            elif not np.isfinite(values[i, 0]):
                break
        return values

    def _mend_callable(self, values: Array, s: Array) -> Array:
        values = values.copy()
        failures = self._failures
        for patch in self.patches:
            inside = np.abs(s - patch.centre) <= patch.radius
            values[inside] = patch(s[inside])
        missing = s[~np.isfinite(values).all(axis=1)]
        if not len(missing):
            return values
        hole = (
            missing[np.abs(missing).reshape(len(missing), -1).sum(axis=1).argmin()]
            if len(missing) <= MAX_HOLES
            else missing[0]
        )
        found = None
        if self.span and self.variables == 1 and len(self.patches) < MAX_HOLES:
            found = holes.patch(self._sample, float(hole), self.span)
        if found:
            self.patches.append(found)
            return self._mend_callable(values, s)
        if error := failures.get(tuple(np.ravel(hole).tolist())):
            raise self._failure(hole, error) from error
        return values

    def _refuse(self, bad: Array, values: Array, s: Array, cause: str, advice: str = "") -> None:
        if bad.any():
            i, j = np.argwhere(bad)[0]
            value = values[i, j]
            if not np.isfinite(value):
                value = "NaN" if np.isnan(value) else "infinite"
            raise ValueError(f"{self.name} is {cause} at {place(s[i])}: its value is {value}{advice}")

    def derivative(self, order: int, ends: Ends) -> Callable[[Array], Array]:
        """Exact for a number, a formula or a SciPy spline; otherwise that of an interpolant on `ends`.

        A function that does not have this derivative is refused.
        """
        if self.constant is not None:
            return np.zeros_like
        if not hasattr(self._call, "derivative"):
            return Interpolant(self, ends, self.name).derivative(order)
        exact = self._call.derivative(order)
        size = np.abs(self(chebyshev_points(ends, DEGREES[0]))).max(axis=0)
        jump = find_jump(self._call.derivative(order - 1) if order > 1 else self, exact, ends, size)
        if jump is not None:
            raise ValueError(f"{self.name} has no derivative of order {order} near s = {jump:.4g}")
        return exact

    def jets(self, s: Array, order: int, ends: Ends) -> Array:
        """The derivatives 0, ..., order, as [point, order, column]. NaN where they do not exist."""
        if self.formula:
            from . import accurate

            return accurate.jets([self.formula], s, order)
        if self.constant is not None:
            return np.broadcast_to(self.constant * (np.arange(order + 1) == 0)[:, None], (len(s), order + 1, 1))
        if ends not in self._interpolants and not hasattr(self._call, "derivative"):
            self._interpolants[ends] = Interpolant(self, ends)
        source = self._interpolants.get(ends, self._call)
        derivatives = [self(s)]
        for j in range(1, order + 1):
            vanishes = j > getattr(source, "k", order)  # a spline refuses a derivative above its degree
            derivatives.append(0 * derivatives[0] if vanishes else source.derivative(j)(s))
        return np.stack(derivatives, axis=1).reshape(len(s), order + 1, -1)


def as_formula(given: Any, variables: int, name: str) -> Any:
    """A SymPy expression becomes text, and anything else stays as it is."""
    if not (hasattr(given, "free_symbols") and hasattr(given, "is_commutative")) or hasattr(given, "shape"):
        return given
    from .from_sympy import text_of  # it loads SymPy

    return text_of(given, variables, name)


def place(point: Any) -> str:
    """A point as an error message names it."""
    return f"s = {float(point)!r}" if np.ndim(point) == 0 else f"the point {tuple(np.ravel(point).tolist())}"


def _as_rows(raw: Any, points: int) -> Array:
    """What a callable returned, as a real or complex row for each point. NumPy alone would let text and None pass."""
    values = raw.toarray() if sparse.issparse(raw) else np.asarray(raw)
    if values.dtype.kind in "US" or (values.dtype.kind == "O" and any(v is None for v in values.flat)):
        raise TypeError
    return values.astype(complex if values.dtype.kind in "cO" else float, copy=False).reshape(points, -1)


def _taking_axes(call: Callable[..., Any], variables: int) -> Callable[..., Any]:
    """A callable takes an array for each variable. One that has a single argument gets them as its columns."""
    if variables == 1:
        return call
    try:
        inspect.signature(call).bind(*range(variables))
    except TypeError:
        return lambda *axes: call(np.stack(axes, axis=-1))
    except ValueError:  # it has no signature
        pass
    return call
