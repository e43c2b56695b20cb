"""The public solvers."""

import warnings
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np

from .inputs.arguments import (
    MAX_DEGREE,
    BasisLike,
    Bound,
    Constraint,
    Domain,
    Piecewise,
    approximation,
    general,
    integer,
    positive,
)
from .inputs.functions import Array
from .methods import Method
from .numerics.iterates import Outcome, Status
from .problem import Program
from .results import BELOW_ROUNDING, MESSAGES, Fit, Result, Solution
from .solver import driver

R = TypeVar("R", bound=Result)


def minimax(
    target: Piecewise,
    basis: BasisLike,
    domain: Domain,
    *,
    weight: Piecewise | None = None,
    bounds: Sequence[Bound] = (),
    method: str | Method = "auto",
    start: Sequence[float] | Array | None = None,
    tol: float | None = None,
    max_iter: int | None = None,
    callback: driver.Callback | None = None,
) -> Fit:
    """Minimise the largest ``|weight(s) * (target(s) - a(s) @ x)|`` over the domain.

    A function is a callable (vectorised or scalar), a number, or a formula in `s` as text.

    Parameters
    ----------
    target, weight : function, or a list of one for each interval
        ``weight="relative"`` means ``1 / abs(target)``.
    basis : int, list of functions, or callable
        A polynomial degree, the functions a_i, or a map from m points to an (m, n) matrix.
    domain : (alpha, beta), or a list of such pairs
    bounds : list of Bound
        Limits on the approximant or its derivatives.
    method : "auto", "A1", "A2", "A3" or Method
    start : array, optional
        A feasible ``y = (x0, x)``. The paper's methods default to ``(max |b|, 0)``.
    tol : float, default 1e-10
        For "auto", the relative gap between the two bounds. For the others, the paper's absolute delta.
    max_iter : int, optional
        By default 300 for "auto" and 1000 for the others.
    callback : callable, optional
        Called with each iterate. It stops the run by returning True or raising StopIteration.

    Returns
    -------
    Fit
        If the run stops short, its best feasible point with ``success=False``, after one warning.
    """
    return _warned(
        fit_program(approximation(target, basis, domain, weight, bounds), method, start, tol, max_iter, callback)
    )


def linsip(
    c: Sequence[float] | Array,
    constraints: Sequence[Constraint],
    *,
    method: str | Method = "auto",
    start: Sequence[float] | Array | None = None,
    tol: float | None = None,
    max_iter: int | None = None,
    callback: driver.Callback | None = None,
) -> Solution:
    """Minimise ``c @ x`` subject to constraints that hold at every point of their domains.

    The options are those of `minimax`, with `start` a feasible x; "A1" and "A2" do not apply.
    The `x` returned is feasible even if the run stops early, and NaN if no feasible point was found.
    """
    program = general(c, constraints)
    end, value, fields = _solve(program, method, start, tol, max_iter, callback)
    return _warned(Solution(**fields, x=end.y, fun=value, ray=end.ray))


def lowest_degree(target: Piecewise, domain: Domain, error: float, *, max_degree: int = 1000, **options: Any) -> Fit:
    """The best polynomial of the lowest degree whose error is at most `error`.

    `options` go to `minimax`. If no degree up to `max_degree` reaches the error, the result is the
    best fit found, with ``success=False`` and a message that says why.
    """
    error, most = positive(error, "error"), integer(max_degree, "max_degree", MAX_DEGREE)
    shape = {key: options.pop(key) for key in ("weight", "bounds") if key in options}
    if unknown := set(options) - {"method", "tol", "max_iter", "callback"}:
        raise TypeError(f"lowest_degree does not take {', '.join(sorted(unknown))}")
    fits: dict[int, Fit] = {}
    low, high = -1, None  # degree `low` does not reach the error, and `high` does

    def failed(status: Status, reason: str) -> Fit:
        degree = min(fits, key=lambda k: fits[k].error) if high is None else high
        message = f"No lowest degree for the error {error:g}: {reason} This is degree {degree}."
        return _warned(replace(fits[degree], status=status, message=message))

    while high is None or high - low > 1:
        degree = min(most, low + 1 + max(low, 0) // 2) if high is None else (low + high) // 2
        fit = fits[degree] = fit_program(approximation(target, degree, domain, **shape), **options)
        if fit.error <= error and fit.status not in (Status.NOISY, Status.INTERRUPTED):
            high = degree
            continue
        if fit.status in (Status.INTERRUPTED, Status.STOPPED) or not (fit.success or fit.lower_bound > error):
            return failed(fit.status, f"at degree {degree}: {fit.message}")
        if high is None and fit.status == Status.ROUNDING and fit.lower_bound <= min(error, fit.error / 2):
            return failed(Status.UNREACHABLE, f"it is below rounding level, which is about {fit.error:.1e}.")
        if len(fit.points) and np.ptp(fit.points) <= 1e-14 * np.ptp(fit.polynomial.domain):
            return failed(Status.UNREACHABLE, f"a jump or a bound at s = {fit.points[0]:.6g} costs {fit.error:.3e}.")
        if degree == most:
            return failed(Status.UNREACHABLE, f"max_degree={most} reaches only {fit.error:.3e}.")
        low = degree
    return fits[high]


def fit_program(
    program: Program,
    method: Any = "auto",
    start: Any = None,
    tol: Any = None,
    max_iter: Any = None,
    callback: Any = None,
) -> Fit:
    end, value, fields = _solve(program, method, start, tol, max_iter, callback)
    return Fit(**fields, coefficients=end.y[1:], error=abs(value), _program=program)


def _solve(program: Program, method: Any, *options: Any) -> tuple[Outcome, float, dict[str, Any]]:
    """The outcome, its objective, and the fields that all results share."""
    with driver.one_blas_thread(len(program.c)):
        end, history = driver.solve(program, method, *options)
    value = np.inf if np.isnan(end.y).any() else float(program.c @ end.y)
    lower = min(value, end.dual.value if end.dual else -np.inf)
    points, multipliers, owners = np.zeros(0), np.zeros(0), np.zeros(0, int)
    if program.levels.any() and lower <= 0:
        lower = 0.0  # equal weights on both signs of any point
    elif end.dual:
        rows, weights = end.dual.rows, end.dual.weights
        order = np.lexsort((rows.s, rows.family))
        order = order[weights[order] > 0]
        points, multipliers = rows.s[order], (rows.sign * weights)[order]
        owners = np.array([family.owner for family in program.families])[rows.family[order]]
    vanishes = program.levels.any() and end.status in (Status.OPTIMAL, Status.ROUNDING) and lower == 0
    vanishes = vanishes and (end.status == Status.ROUNDING or value == 0)
    message = (BELOW_ROUNDING if vanishes else MESSAGES[end.status]).format(gap=value - lower if value > lower else 0)
    variant = driver.choose(method)
    for array in (end.y, points, multipliers, owners):
        array.flags.writeable = False
    return end, value, {
        "status": end.status, "message": message, "method": variant.name if variant else "auto",
        "nit": max(0, len(history) - 1), "nfev": program.nfev, "lower_bound": lower,
        "points": points, "multipliers": multipliers, "owners": owners, "_rows": history,
    }  # fmt: skip


def _warned(result: R) -> R:
    if not result.success:
        warnings.warn(result.message, RuntimeWarning, stacklevel=3)
    return result
