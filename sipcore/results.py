"""The records that `minimax` and `linsip` return."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.polynomial import Chebyshev

from .display import text
from .inputs.approximant import Approximant
from .inputs.bases import Polynomials, TotalDegree
from .inputs.fits import Fitting
from .inputs.vanishing import Divided
from .numerics.iterates import SUCCESSES, Record, Status, Verdict
from .problem import Array, Dual, Family, Program, pad

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

    from .display.replay import Replay

MAX_PRINTED_DEGREE = 8  # up to this one, a polynomial is also shown in powers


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
    _steps: list[Record]
    _dual: Dual | None

    @property
    def success(self) -> bool:
        return self.status in SUCCESSES

    @cached_property
    def history(self) -> "pd.DataFrame":
        """A row for each iterate, the start included."""
        import pandas as pd

        return pd.DataFrame(step.row for step in self._steps).rename_axis("iteration")

    def _shown(self) -> dict[str, Any]:
        return vars(self) | {"success": self.success}

    def __repr__(self) -> str:
        return text.plain(self._shown())

    def _repr_html_(self) -> str:
        return text.html_table(self._shown())


@dataclass(frozen=True, repr=False, eq=False)
class Solution(Result):
    """The result of `linsip`: a feasible `x` with the value `fun`, and a `ray` if the program is unbounded."""

    x: Array
    fun: float
    ray: Array | None

    @staticmethod
    def of(program: Program, method: str, verdict: Verdict) -> "Solution":
        return Solution(**_shared(program, method, verdict), x=_frozen(verdict.y), fun=verdict.value, ray=verdict.ray)

    @staticmethod
    def none_yet(method: str, unknowns: int) -> "Solution":
        return Solution(**_nothing(method, -np.inf), x=_frozen(np.full(unknowns, np.nan)), fun=np.inf, ray=None)


@dataclass(frozen=True, repr=False, eq=False)
class Fit(Result):
    """The result of `minimax`: `coefficients` in the basis as given, and their measured `error`."""

    coefficients: Array
    error: float
    _approximant: Approximant | None  # None if the time ran out before there was one

    @staticmethod
    def of(fit: Approximant, method: str, verdict: Verdict) -> "Fit":
        fields = _shared(fit.problem.program, method, verdict, fit.problem)
        return Fit(**fields, coefficients=_frozen(fit.x), error=abs(verdict.value), _approximant=fit)

    @staticmethod
    def none_yet(method: str) -> "Fit":
        return Fit(**_nothing(method, 0.0), coefficients=_frozen(np.zeros(0)), error=np.inf, _approximant=None)

    def __call__(self, *point: Any) -> Any:
        """The approximant at a point or an array of points. In several variables, it takes an array for each."""
        return approximant_of(self)(*point)

    def residual(self, *point: Any) -> Any:
        """weight * (target - approximant). NaN outside the domain; where intervals meet, the larger error."""
        fit = approximant_of(self)
        return fit.at(point, fit.residuals)

    @property
    def polynomial(self) -> Chebyshev:
        """For an integer basis, the approximant as a Chebyshev series on the hull of the domain."""
        if not isinstance(basis := approximant_of(self).problem.basis, Polynomials):
            raise AttributeError("polynomial exists only where the basis was given as a degree, in one variable")
        return Chebyshev(self.coefficients, basis.hull)

    @property
    def expression(self) -> Any:
        """The approximant as a SymPy expression in s, t and u, with a polynomial in powers."""
        from .exact.expression import expression

        return expression(approximant_of(self))

    def code(self, language: str, name: str = "approximant") -> str:
        """A function of this name in "c" or "python". It is refused if it would miss the approximant's values."""
        from .exact.code import source

        return source(approximant_of(self), self.error, language, name)

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the error between its two limits, with the points of the dual solution."""
        from .display.plots import plot_error

        own = self.owners == 0
        return plot_error(approximant_of(self), self.error, self.points[own], self.multipliers[own], ax)

    def replay(self) -> "Replay":
        """The run, iterate by iterate, as an object that a notebook shows with a slider."""
        from .display.replay import Replay

        return Replay(approximant_of(self), self._steps)

    def _shown(self) -> dict[str, Any]:
        if self._approximant is None:
            return super()._shown()
        basis = self._approximant.problem.basis
        shown = super()._shown() | {"basis": basis.describe()}
        if isinstance(basis, Polynomials | TotalDegree) and basis.degree <= MAX_PRINTED_DEGREE and self.error < np.inf:
            from .exact.polynomials import in_powers

            shown["polynomial"] = text.polynomial(in_powers(basis, self.coefficients))
        return shown


def approximant_of(fit: Fit) -> Approximant:
    """A fit as a plain value, for the layers below."""
    if not isinstance(fit, Fit):
        raise TypeError(f"fit must be a result of minimax, not {type(fit).__name__}")
    if fit._approximant is None:
        raise ValueError(f"this fit has no coefficients. {fit.message}")
    return replace(fit._approximant, x=fit.coefficients)


def takes_precision(problem: Fitting | None, method: str) -> bool:
    """Whether a message may advise it."""
    return method == "auto" and problem is not None and not problem.obstacle_to_precision()


def dual_of(result: Result) -> Dual:
    """The dual point behind `points`, in the program's terms."""
    assert result._dual
    return result._dual


def _frozen(array: Array) -> Array:
    array.flags.writeable = False
    return array


def _nothing(method: str, lower_bound: float) -> dict[str, Any]:
    """The fields of a call whose time ran out before it had a point."""
    return {
        "status": Status.STOPPED,
        "message": text.NONE_YET,
        "method": method,
        "nit": 0,
        "nfev": 0,
        "lower_bound": lower_bound,
        "points": _frozen(np.zeros(0)),
        "multipliers": _frozen(np.zeros(0)),
        "owners": _frozen(np.zeros(0, int)),
        "_steps": [],
        "_dual": None,
    }


def _shared(program: Program, method: str, verdict: Verdict, problem: Fitting | None = None) -> dict[str, Any]:
    """The fields that all results have."""
    points, multipliers, owners = map(_frozen, _support(program, verdict, problem))
    for step in verdict.steps:  # only the last bound was checked
        step.row["lower_bound"] = min(step.row["lower_bound"], verdict.lower_bound)
    return {
        "status": verdict.status,
        "message": verdict.message or text.message(program, method, verdict, takes_precision(problem, method)),
        "method": method,
        "nit": max(0, len(verdict.steps) - 1),
        "nfev": program.nfev,
        "lower_bound": verdict.lower_bound,
        "points": points,
        "multipliers": multipliers,
        "owners": owners,
        "_steps": verdict.steps,
        "_dual": verdict.dual,
    }


def _support(program: Program, verdict: Verdict, problem: Fitting | None) -> tuple[Array, Array, Array]:
    """The dual point in the user's terms: points, signed multipliers, and owners."""
    columns = max(np.size(family.index_set.locate(family.scan[:1])) for family in program.families)
    points = [np.zeros(0) if columns == 1 else np.zeros((0, columns))]
    multipliers = [np.zeros(0)]
    owners = [np.zeros(0, int)]
    dual = verdict.dual
    if not dual:
        return points[0], multipliers[0], owners[0]
    if verdict.status == Status.INFEASIBLE:  # that is proved on the undivided rows
        program = program.undivided()
    rows = dual.rows
    for k, own in rows.by_family():
        family = program.families[k]
        s = family.index_set.own(rows.s[own])
        order = np.lexsort(s.reshape(len(s), -1).T[::-1])
        factor = problem.turned(k, s) if problem and family.level else _scaling(family, s)
        points.append(family.index_set.locate(s[order]))
        multipliers.append((rows.sign[own] * dual.weights[own] * factor)[order])
        owners.append(np.full(len(s), family.owner))
    if columns > 1:
        points[1:] = [pad(s, columns) for s in points[1:]]
    return np.concatenate(points), np.concatenate(multipliers), np.concatenate(owners)


def _scaling(family: Family, s: Array) -> Array | float:
    """What the user's rows at s were multiplied by, to level them and to divide out their zeros."""
    levelling = family.weight(s) if family.weight and not family.level else 1.0
    return levelling * family.basis.factor(s) if isinstance(family.basis, Divided) else levelling
