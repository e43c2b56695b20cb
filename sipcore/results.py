"""The records that `minimax` and `linsip` return."""

import html
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.polynomial import Chebyshev

from .inputs.bases import Polynomials
from .inputs.functions import Array
from .numerics.iterates import Status
from .problem import Family, Program

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

MESSAGES = {
    Status.OPTIMAL: "Optimal: the lower bound is within {gap:.1e}.",
    Status.ROUNDING: "Optimal to rounding level: the lower bound is within {gap:.1e}, and float64 resolves no less.",
    Status.ITERATION_LIMIT: "Stopped at the iteration limit with a gap of {gap:.1e}. Raise max_iter to go on.",
    Status.STOPPED: "Stopped by the callback with a gap of {gap:.1e}. This is the best point so far.",
    Status.INTERRUPTED: "Interrupted with a gap of {gap:.1e}. This is the best point so far.",
    Status.STALLED: 'No more progress, with a gap of {gap:.1e}. Try method="auto", a larger tol, or a better basis.',
    Status.ILL_CONDITIONED: "The basis is too ill-conditioned on this domain for float64 to close the gap of "
    "{gap:.1e}. Try fewer functions or better conditioned ones, or bound the fit between the intervals.",
    Status.NOISY: "The target, weight, basis or limits are noisy, or vary too fast to sample, so the largest error "
    "cannot be measured. Compute them in full precision, or raise tol above the noise.",
    Status.INFEASIBLE: "Infeasible: weighted by the multipliers, the constraints at the points add up to 0 >= a "
    "positive number. Loosen one of them.",
    Status.UNBOUNDED: "Unbounded: x + t * ray is feasible for all t >= 0, and the objective falls along it. "
    "Add a constraint.",
    Status.NO_INTERIOR: "The feasible set has no interior, if it has a point at all, and rounding errors could "
    "change the answer. Loosen the constraints a little, or state the hidden equalities as equalities.",
    Status.DIVERGED: "The iterates run off without a ray: the optimum seems to be infinite or not attained. "
    "Bound the variables.",
}
BELOW_ROUNDING = "The optimum is below rounding level: the error of {gap:.1e} is rounding noise."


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
        return self.status in (Status.OPTIMAL, Status.ROUNDING)

    @cached_property
    def history(self) -> "pd.DataFrame":
        """A row for each iterate, the start included."""
        import pandas as pd

        return pd.DataFrame(self._rows).rename_axis("iteration")

    def _summary(self) -> dict[str, str]:
        names = ["success", "status", "message", "method", "error", "fun", "lower_bound", "coefficients", "x", "nit"]
        with np.printoptions(precision=12, threshold=12):
            return {name: str(getattr(self, name)) for name in names if hasattr(self, name)}

    def __repr__(self) -> str:
        return "\n".join(f"{name:>12}: {text}" for name, text in self._summary().items())

    def _repr_html_(self) -> str:
        rows = (
            f'<tr><th>{k}</th><td style="text-align:left">{html.escape(v)}</td></tr>'
            for k, v in self._summary().items()
        )
        return f"<table>{''.join(rows)}</table>"


@dataclass(frozen=True, repr=False, eq=False)
class Solution(Result):
    """The result of `linsip`: a feasible `x` with the value `fun`, and a `ray` if the program is unbounded."""

    x: Array
    fun: float
    ray: Array | None


@dataclass(frozen=True, repr=False, eq=False)
class Fit(Result):
    """The result of `minimax`: `coefficients` in the basis as given, and their measured `error`."""

    coefficients: Array
    error: float
    _program: Program

    @property
    def _pieces(self) -> list[Family]:
        return [family for family in self._program.families if family.level]

    def __call__(self, s: Any) -> Any:
        """The approximant at a point or an array of points."""
        points = np.asarray(s, dtype=float)
        if not points.size:
            return points.copy()
        return self._pieces[0].basis.combine(self.coefficients, points.ravel()).reshape(points.shape)[()]

    def residual(self, s: Any) -> Any:
        """weight * (target - approximant). NaN outside the domain; where intervals meet, the larger error."""
        points = np.asarray(s, dtype=float)
        values = np.full(points.shape, np.nan)
        for piece in self._pieces:
            inside = (piece.interval[0] <= points) & (points <= piece.interval[1])
            if inside.any():
                t = points[inside]
                error = (piece.limit(t) - self(t)) * (piece.weight(t) if piece.weight else 1)
                values[inside] = np.where(np.abs(values[inside]) > np.abs(error), values[inside], error)
        return values[()]

    @property
    def polynomial(self) -> Chebyshev:
        """For an integer basis, the approximant as a Chebyshev series on the hull of the domain."""
        basis = self._pieces[0].basis
        if not isinstance(basis, Polynomials):
            raise AttributeError("polynomial exists only where the basis was given as a degree")
        return Chebyshev(self.coefficients, basis.hull)

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the error curve between its two limits, with the points of the dual solution."""
        import matplotlib.pyplot as plt

        ax = ax or plt.subplots()[1]
        points = self.points[self.owners == 0]
        for piece in self._pieces:
            s = np.union1d(piece.scan, np.clip(points, *piece.interval))
            ax.plot(s, self.residual(s), color="C0", marker="." if len(s) == 1 else "")
        for limit in (self.error, -self.error):
            ax.axhline(limit, color="0.4", linestyle="--", linewidth=0.8)
        ax.plot(points, self.residual(points), "o", color="C1", markersize=5 if len(points) < 40 else 2)
        ax.set(xlabel="$s$", ylabel="weighted error" if any(p.weight for p in self._pieces) else "error")
        return ax
