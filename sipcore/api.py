"""The public solvers."""

import warnings
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np

from .inputs import options as checks
from .inputs.arguments import MAX_DEGREE, BasisLike, Bound, Constraint, Piecewise, general
from .inputs.domains import DomainLike
from .inputs.fits import Fitting, fitting
from .inputs.relative import TooFewFunctions
from .inputs.values import integer, positive
from .numerics import Array
from .numerics.iterates import Status
from .numerics.rounding import EPS, PLAUSIBLE
from .problem import Program
from .results import Fit, Result, Solution
from .solver import driver
from .solver.watch import Callback, one_blas_thread
from .variants import Method

R = TypeVar("R", bound=Result)


def minimax(
    target: Piecewise,
    basis: BasisLike,
    domain: DomainLike,
    *,
    weight: Piecewise | None = None,
    bounds: Sequence[Bound] = (),
    method: str | Method = "auto",
    start: Sequence[float] | Array | None = None,
    tol: float | None = None,
    max_iter: int | None = None,
    callback: Callback | None = None,
    precision: int | None = None,
) -> Fit:
    """Minimise the largest ``|weight(s) * (target(s) - a(s) @ x)|`` over the domain.

    A function is a callable (vectorised or scalar), a number, a formula as text, or a SymPy expression.

    Parameters
    ----------
    target, weight : function, or a list of one for each interval or of a value for each point
        ``weight="relative"`` means ``1 / abs(target)``.
    basis : int, list of functions, or callable
        A polynomial degree, the functions a_i, or a map from m points to an (m, n) matrix.
    domain : (alpha, beta), a list of such pairs, Points or a Box
    bounds : list of Bound
        Limits on the approximant or its derivatives.
    method : "auto", "A1", "A2", "A3", one of those with "-literal", or a Method
    start : array, optional
        A feasible ``y = (x0, x)``. The paper's methods default to ``(max |b|, 0)``.
    tol : float, default 1e-10, and 1e-8 on a Box
        For "auto", the relative gap between the two bounds. For the others, the paper's absolute delta.
    max_iter : int, optional
        By default 300 for "auto" and 1000 for the others.
    callback : callable, optional
        Called with each iterate. It stops the run by returning True or raising StopIteration.
    precision : int, optional
        Solve beyond float64, for coefficients with so many bits. It needs formulas on intervals.

    Returns
    -------
    Fit
        If the run stops short, its best feasible point with ``success=False``, after one warning.
    """
    problem = fitting(target, basis, domain, weight, bounds, group=checks.choose(method) is None)
    return _warned(solve_fit(problem, method, start, tol, max_iter, callback, precision))


def linsip(
    c: Sequence[float] | Array,
    constraints: Sequence[Constraint],
    *,
    method: str | Method = "auto",
    start: Sequence[float] | Array | None = None,
    tol: float | None = None,
    max_iter: int | None = None,
    callback: Callback | None = None,
) -> Solution:
    """Minimise ``c @ x`` subject to constraints that hold at every point of their domains.

    The options are those of `minimax`, with `start` a feasible x; "A1" and "A2" do not apply.
    The `x` returned is feasible even if the run stops early, and NaN if no feasible point was found.
    """
    program = general(c, constraints, group=checks.choose(method) is None)
    x = None if start is None else checks.point(start, len(program.c), "x")
    options = _options(program, method, x, tol, max_iter, callback)
    with one_blas_thread(len(program.c)):
        return _warned(Solution.of(program, options.method, *driver.solve(program, options)))


def lowest_degree(
    target: Piecewise, domain: DomainLike, error: float, *, max_degree: int = 1000, **options: Any
) -> Fit:
    """The best polynomial of the lowest degree whose error is at most `error`.

    `options` go to `minimax`. If no degree up to `max_degree` reaches the error, the result is the
    best fit found, with ``success=False`` and a message that says why.
    """
    error, most = positive(error, "error"), integer(max_degree, "max_degree", MAX_DEGREE)
    shape = {key: options.pop(key) for key in ("weight", "bounds") if key in options}
    if unknown := set(options) - {"method", "tol", "max_iter", "callback", "precision"}:
        raise TypeError(f"lowest_degree does not take {', '.join(sorted(unknown))}")
    group = checks.choose(options.get("method", "auto")) is None
    fits: dict[int, Fit] = {}
    low, high = -1, None  # degree `low` does not reach the error, and `high` does
    while high is None or high - low > 1:
        degree = min(most, low + 1 + max(low, 0) // 2) if high is None else (low + high) // 2
        try:
            fit = fits[degree] = solve_fit(fitting(target, degree, domain, **shape, group=group), **options)
        except TooFewFunctions:
            if degree == most:
                raise
            low = degree
            continue
        if fit.error <= error and fit.status not in (Status.NOISY, Status.INTERRUPTED):
            high = degree
        elif obstacle := _obstacle(fit, degree, error, most, searching=high is None):
            best = min(fits, key=lambda k: fits[k].error) if high is None else high
            message = f"No lowest degree for the error {error:g}: {obstacle[1]} This is degree {best}."
            return _warned(replace(fits[best], status=obstacle[0], message=message))
        else:
            low = degree
    return fits[high]


def _obstacle(fit: Fit, degree: int, error: float, most: int, searching: bool) -> tuple[Status, str] | None:
    """Why it is no use to go on from a fit that does not reach the error."""
    if fit.status in (Status.INTERRUPTED, Status.STOPPED) or not (fit.success or fit.lower_bound > error):
        return fit.status, f"at degree {degree}: {fit.message}"
    if searching and fit.status == Status.ROUNDING and fit.lower_bound <= min(error, fit.error / 2):
        return Status.UNREACHABLE, f"it is below rounding level, which is about {fit.error:.1e}. Try precision=128."
    widths = np.ptp(fit._problem.domain.hulls, axis=1)
    if len(fit.points) and np.all(np.ptp(fit.points, axis=0) <= PLAUSIBLE * EPS * widths):
        return Status.UNREACHABLE, f"a jump or a bound at s = {np.round(fit.points[0], 6)} costs {fit.error:.3e}."
    if degree == most:
        return Status.UNREACHABLE, f"max_degree={most} reaches only {fit.error:.3e}."
    return None


def solve_fit(
    problem: Fitting,
    method: Any = "auto",
    start: Any = None,
    tol: Any = None,
    max_iter: Any = None,
    callback: Any = None,
    precision: Any = None,
) -> Fit:
    """`minimax` on checked arguments, without the warning."""
    program = problem.program
    y = None if start is None else problem.in_programs_terms(checks.point(start, problem.basis.n + 1, "y = (x0, x)"))
    options = _options(program, method, y, tol, max_iter, callback)
    if precision is not None:
        from .exact.precision import solve_precisely

        return solve_precisely(problem, options, precision)
    if callback and problem.reduction:
        options = replace(options, callback=lambda it: callback(replace(it, y=problem.in_users_terms(it.y))))
    with one_blas_thread(len(program.c)):
        return Fit.of(problem, options.method, *driver.solve(program, options))


def _options(
    program: Program, method: Any, start: Array | None, tol: Any, max_iter: Any, callback: Any
) -> driver.Options:
    variant = checks.choose(method)
    if variant:
        checks.check_applies(variant, program)
        default_tol, default_limit = variant.delta, checks.MAX_ITER_OF_THE_PAPER
    else:
        default_tol, default_limit = checks.TOL if program.variables == 1 else checks.TOL_ON_A_BOX, checks.MAX_ITER
    if callback is not None and not callable(callback):
        raise TypeError(f"callback must be callable, not {type(callback).__name__}")
    if start is not None:
        checks.check_feasible(program, start)
    return driver.Options(
        method=variant,
        start=start,
        tol=default_tol if tol is None else positive(tol, "tol"),
        max_iter=default_limit if max_iter is None else integer(max_iter, "max_iter"),
        callback=callback,
    )


def _warned(result: R) -> R:
    if not result.success:
        warnings.warn(result.message, RuntimeWarning, stacklevel=3)
    return result
