"""The records that `minimax` and `linsip` return."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.polynomial import Chebyshev

from .display import text
from .inputs.bases import Basis, Polynomials
from .inputs.fits import Fitting
from .numerics import Array
from .numerics.iterates import SUCCESSES, Status
from .problem import Family, Program, pad
from .solver.checker import Verdict
from .solver.watch import Watch
from .variants import Method

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

    from .display.replay import Replay


@dataclass(frozen=True, repr=False, eq=False)
class Result:
    """What every solve reports. `sipcore/README.md` explains each field."""

    status: Status
    message: str
    method: str
    nit: int
    nfev: int
    lower_bound: float
    points: Array
    multipliers: Array
    owners: Array
    _rows: list[dict[str, Any]] = field(repr=False)

    @property
    def success(self) -> bool:
        return self.status in SUCCESSES

    @cached_property
    def history(self) -> "pd.DataFrame":
        """A row for each iterate, the start included."""
        import pandas as pd

        return pd.DataFrame(self._rows).rename_axis("iteration")

    def __repr__(self) -> str:
        return text.plain(self)

    def _repr_html_(self) -> str:
        return text.html_table(self)


@dataclass(frozen=True, repr=False, eq=False)
class Solution(Result):
    """The result of `linsip`: a feasible `x` with the value `fun`, and a `ray` if the program is unbounded."""

    x: Array
    fun: float
    ray: Array | None

    @staticmethod
    def of(program: Program, method: Method | None, verdict: Verdict, watch: Watch) -> "Solution":
        fields = _shared(program, method, verdict, watch)
        return Solution(**fields, x=_frozen(verdict.y), fun=verdict.value, ray=verdict.ray)


@dataclass(frozen=True, repr=False, eq=False)
class Fit(Result):
    """The result of `minimax`: `coefficients` in the basis as given, and their measured `error`."""

    coefficients: Array
    error: float
    _problem: Fitting
    _steps: list[tuple[Array, Any]]  # for each iterate: y in the program's terms, and the indices of its LP
    _reduced: Array | None = None  # the coefficients in the program's terms, if those are not the user's
    _bits: int = 53  # of a coefficient

    @staticmethod
    def of(problem: Fitting, method: Method | None, verdict: Verdict, watch: Watch) -> "Fit":
        fields = _shared(problem.program, method, verdict, watch)
        steps = [(row["y"], indices) for row, indices in zip(fields["_rows"], watch.indices, strict=True)]
        if problem.reduction:
            for row in fields["_rows"]:
                row["y"] = problem.in_users_terms(row["y"])
            fields["multipliers"] = _frozen(fields["multipliers"] * _signs(problem, fields["points"], fields["owners"]))
        return Fit(
            **fields,
            coefficients=_frozen(problem.in_users_terms(verdict.y)[1:]),
            error=abs(verdict.value),
            _problem=problem,
            _steps=steps,
            _reduced=verdict.y[1:] if problem.reduction else None,
        )

    @property
    def _program(self) -> Program:
        return self._problem.program

    @property
    def _basis(self) -> Basis:
        return self._problem.basis

    @property
    def _pieces(self) -> list[Family]:
        return list(self._program.families[: len(self._problem.pieces)])

    def __call__(self, *point: Any) -> Any:
        """The approximant at a point or an array of points. In several variables, it takes an array for each."""
        return self._at(point, self._values)

    def residual(self, *point: Any) -> Any:
        """weight * (target - approximant). NaN outside the domain; where intervals meet, the larger error."""
        return self._at(point, self._residuals)

    def _values(self, s: Array) -> Array:
        if self._problem.reduction and self._reduced is not None:
            return self._problem.reduction.values(s) @ self._reduced
        return self._basis.combine(self.coefficients, s)

    def _residuals(self, s: Array) -> Array:
        values = np.full(len(s), np.nan)
        for k, family in enumerate(self._pieces):
            which, indices = family.index_set.find(s)
            if len(which):
                error = self._errors(k, indices)
                order = np.argsort(np.abs(error))  # of a table's rows at one point, the largest is written last
                which, error = which[order], error[order]
                values[which] = np.where(np.abs(values[which]) > np.abs(error), values[which], error)
        return values

    def _errors(self, k: int, indices: Array, x: Array | None = None) -> Array:
        """The weighted error on piece k, of this fit or of an x in the program's terms."""
        family, piece = self._program.families[k], self._problem.pieces[k]
        x = x if x is not None else self.coefficients if self._reduced is None else self._reduced
        if piece.zeros:
            return -family.excess(x, indices) * np.where(piece.target(indices) < 0, -1, 1)
        return -family.excess(x, indices) * (np.sign(piece.weight(indices)) if piece.weight else 1)

    def _at(self, point: tuple[Any, ...], function: Callable[[Array], Array]) -> Any:
        variables = self._problem.domain.variables
        axes = [np.asarray(axis, dtype=float) for axis in point]
        if len(axes) == 1 < variables and axes[0].shape[-1:] == (variables,):
            axes = list(np.moveaxis(axes[0], -1, 0))
        if len(axes) != variables:
            raise TypeError(f"this fit has {variables} variable(s), and takes an array for each, not {len(axes)}")
        axes = list(np.broadcast_arrays(*axes))
        if not axes[0].size:
            return axes[0].copy()
        s = axes[0].ravel() if variables == 1 else np.column_stack([axis.ravel() for axis in axes])
        return function(s).reshape(axes[0].shape)[()]

    @property
    def polynomial(self) -> Chebyshev:
        """For an integer basis, the approximant as a Chebyshev series on the hull of the domain."""
        if not isinstance(self._basis, Polynomials):
            raise AttributeError("polynomial exists only where the basis was given as a degree, in one variable")
        return Chebyshev(self.coefficients, self._basis.hull)

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the error between its two limits, with the points of the dual solution."""
        from .display.plots import plot_error

        return plot_error(self, ax)

    def replay(self) -> "Replay":
        """The run, iterate by iterate, as an object that a notebook shows with a slider."""
        from .display.replay import Replay

        return Replay(self)

    def code(self, language: str) -> str:
        """Source text that evaluates a polynomial fit, in "c" or "python"."""
        from .exact.code import source

        return source(self, language)


def _frozen(array: Array) -> Array:
    array.flags.writeable = False
    return array


def _shared(program: Program, method: Method | None, verdict: Verdict, watch: Watch) -> dict[str, Any]:
    """The fields that all results have."""
    points, multipliers, owners = map(_frozen, _support(program, verdict))
    for row in watch.history:  # only the last bound was checked
        row["lower_bound"] = min(row["lower_bound"], verdict.lower_bound)
    return {
        "status": verdict.status,
        "message": text.message(program, method, verdict),
        "method": method.name if method else "auto",
        "nit": max(0, len(watch.history) - 1),
        "nfev": program.nfev,
        "lower_bound": verdict.lower_bound,
        "points": points,
        "multipliers": multipliers,
        "owners": owners,
        "_rows": watch.history,
    }


def _support(program: Program, verdict: Verdict) -> tuple[Array, Array, Array]:
    """The dual point in the user's terms: points, signed multipliers, and owners."""
    points, multipliers, owners = [], [np.zeros(0)], [np.zeros(0, int)]
    for k, own in verdict.dual.rows.by_family() if verdict.dual else []:
        assert verdict.dual
        family, rows = program.families[k], verdict.dual.rows
        s = family.index_set.own(rows.s[own])
        order = np.lexsort(s.reshape(len(s), -1).T[::-1])
        levelling = family.weight(s) if family.weight and not family.level else 1
        points.append(family.index_set.locate(s[order]))
        multipliers.append((rows.sign[own] * verdict.dual.weights[own] * levelling)[order])
        owners.append(np.full(len(s), family.owner))
    columns = max(np.size(family.index_set.locate(family.scan[:1])) for family in program.families)
    points = [np.zeros(0), *points] if columns == 1 else [pad(s, columns) for s in [np.zeros(0), *points]]
    return np.concatenate(points), np.concatenate(multipliers), np.concatenate(owners)


def _signs(problem: Fitting, points: Array, owners: Array) -> Array:
    """A piece with zeros is solved as 1 - P / target, which turns the error over where the target is negative."""
    signs = np.ones(len(points))
    for piece in (piece for piece in problem.pieces if piece.zeros):
        which = piece.index_set.find(points)[0]
        which = which[owners[which] == 0]
        if len(which):
            signs[which] = np.where(piece.target(points[which]) < 0, -1, 1)
    return signs
