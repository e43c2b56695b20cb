"""The public solvers."""

import functools
import warnings
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np

from .display.text import MORE_BITS
from .inputs import between
from .inputs.approximant import Approximant
from .inputs.arguments import BasisLike, Bound, Constraint, Piecewise
from .inputs.basis_forms import MAX_DEGREE, highest_degree
from .inputs.domains import Domain, DomainLike
from .inputs.fits import Fitting, fitting, through_its_tails
from .inputs.programs import general
from .inputs.relative import TooFewFunctions
from .inputs.values import integer, positive
from .numerics.iterates import Status
from .numerics.rounding import EPS, PLAUSIBLE
from .numerics.searches import largest_error
from .problem import Array, Program
from .results import Fit, Result, Solution, approximant_of, dual_of, takes_precision
from .solver import driver
from .solver import options as checks
from .solver.bounds import lower_bound
from .solver.bracket import settle
from .solver.clock import LAST_GRACE_SECONDS, Clock
from .solver.options import Callback, MethodLike

if TYPE_CHECKING:
    from .exact.certificates import Certificate

R = TypeVar("R", bound=Result)


def minimax(
    target: Piecewise,
    basis: BasisLike,
    domain: DomainLike,
    *,
    weight: Piecewise | None = None,
    bounds: Sequence[Bound] = (),
    method: MethodLike = "auto",
    start: Sequence[float] | Array | None = None,
    tol: float | None = None,
    max_iter: int | None = None,
    callback: Callback | None = None,
    precision: int | None = None,
    max_seconds: float | None = None,
    progress: bool | None = None,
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
    method : "auto", "A1", "A2", "A3", one of those with "-literal", a Method, or a generator function
        A generator takes the program and a feasible y, and yields points, which need not be feasible.
    start : array, optional
        A feasible ``y = (x0, x)``. The paper's methods default to ``(max |b|, 0)``.
    tol : float, default 1e-10, and 1e-8 on a Box
        The relative gap between the two bounds. For the paper's methods, its absolute delta.
    max_iter : int, optional
        By default 300 for "auto" and 1000 for the others.
    callback : callable, optional
        Called with each iterate. It stops the run by returning True or raising StopIteration.
    precision : int, optional
        Solve beyond float64, for coefficients with so many bits. It needs formulas on intervals.
    max_seconds : float, optional
        After this time the call ends with the status "stopped", and with the best point so far if there is one.
    progress : bool, optional
        Whether to show a line with the two bounds. By default, after a few seconds in a terminal or in Jupyter.

    Returns
    -------
    Fit
        If the run stops short, its best feasible point with ``success=False``, after one warning.
    """
    clock = checks.started(max_seconds, progress)
    problem = clock.in_time(fitting, target, basis, domain, weight, bounds, checks.groups_points(method))
    return _warned(
        solve_fit(problem, clock, start, precision, method=method, tol=tol, max_iter=max_iter, callback=callback)
    )


def linsip(
    c: Sequence[float] | Array,
    constraints: Sequence[Constraint],
    *,
    bounds: Any = None,
    method: MethodLike = "auto",
    start: Sequence[float] | Array | None = None,
    tol: float | None = None,
    max_iter: int | None = None,
    callback: Callback | None = None,
    max_seconds: float | None = None,
    progress: bool | None = None,
) -> Solution:
    """Minimise ``c @ x`` subject to constraints that hold at every point of their domains.

    `bounds` limits x, in the forms of SciPy's `linprog`. By default x is free.
    The options are those of `minimax`, with `start` a feasible x; "A1" and "A2" do not apply.
    The `x` returned is feasible even if the run stops early, and NaN if no feasible point was found.
    """
    clock = checks.started(max_seconds, progress)
    program = clock.in_time(general, c, constraints, checks.groups_points(method), bounds)
    if program is None:
        return _warned(Solution.none_yet(checks.name_of(checks.choose(method)), len(c)))
    return _warned(solve_program(program, clock, start, method=method, tol=tol, max_iter=max_iter, callback=callback))


def lowest_degree(
    target: Piecewise, domain: DomainLike, error: float, *, max_degree: int = 1000, **options: Any
) -> Fit:
    """The best polynomial of the lowest degree whose error is at most `error`.

    `options` go to `minimax`. If no degree up to `max_degree` reaches the error, the result is the
    best fit found, with ``success=False`` and a message that says why.
    """
    error = positive(error, "error")
    most = integer(max_degree, "max_degree", MAX_DEGREE)
    clock = checks.started(options.pop("max_seconds", None), options.pop("progress", None))
    shape = {key: options.pop(key) for key in ("weight", "bounds") if key in options}
    if unknown := set(options) - {"method", "tol", "max_iter", "callback", "precision"}:
        raise TypeError(f"lowest_degree does not take {', '.join(sorted(unknown))}")
    group = checks.groups_points(options.get("method", "auto"))

    def stated(degree: int) -> Fitting:
        return fitting(target, degree, domain, group=group, **shape)

    return _warned(_searched(stated, error, _Degrees(most), clock, options))


@dataclass
class _Degrees:
    """The search of `lowest_degree`. It leaps upwards until a degree is enough, and then bisects."""

    most: int
    too_low: int = -1
    enough: int | None = None
    leap: int = 0  # how many degrees the next one skips

    def next(self) -> int:
        if self.enough is None:
            return min(self.most, self.too_low + 1 + self.leap)
        return (self.too_low + self.enough) // 2

    def adapt(self, domain: Domain, degree: int) -> None:
        """In one variable the degree grows by half. In several it grows by one, as too high a degree is slow."""
        self.most = highest_degree(domain, self.most)
        self.leap = degree // 2 if domain.variables == 1 else 0


def _searched(
    stated: Callable[[int], Fitting], error: float, degrees: _Degrees, clock: Clock, options: dict[str, Any]
) -> Fit:
    """The fit of the lowest degree that is enough, or the best so far if an obstacle ends the search."""
    fits: dict[int, Fit] = {}
    while degrees.enough is None or degrees.enough - degrees.too_low > 1:
        degree = degrees.next()
        try:
            problem = clock.in_time(stated, degree)
        except TooFewFunctions:
            if degree == degrees.most:
                raise
            degrees.too_low = degree
            continue
        if problem:
            degrees.adapt(problem.domain, degree)
        fit = fits[degree] = solve_fit(problem, clock, **options)
        if fit.error <= error and fit.status not in (Status.NOISY, Status.INTERRUPTED):
            degrees.enough = degree
            continue
        obstacle = _obstacle(fit, degree, error, degrees.most, searching=degrees.enough is None)
        obstacle = obstacle or clock.in_time(_jump, fit, error, stated, degrees.most)
        if obstacle:
            status, reason = obstacle
            best = min(fits, key=lambda k: fits[k].error) if degrees.enough is None else degrees.enough
            return _short_of_the_lowest(fits[best], best, error, status, reason)
        degrees.too_low = degree
    return fits[degrees.enough]


def _short_of_the_lowest(fit: Fit, degree: int, error: float, status: Status, reason: str) -> Fit:
    if status != Status.STOPPED:
        message = f"The lowest degree for the error {error:g} was not found: {reason} This fit has degree {degree}."
    elif fit.error < np.inf:
        message = f"Stopped by the callback or max_seconds before the lowest degree was known. This is degree {degree}."
    else:
        message = fit.message
    return replace(fit, status=status, message=message)


def _obstacle(fit: Fit, degree: int, error: float, most: int, searching: bool) -> tuple[Status, str] | None:
    """Why it is no use to go on from a fit that does not reach the error."""
    if fit.status in (Status.INTERRUPTED, Status.STOPPED) or not (fit.success or fit.lower_bound > error):
        return fit.status, f"at degree {degree}: {fit.message}"
    if searching and fit.status == Status.ROUNDING and fit.lower_bound <= min(error, fit.error / 2):
        advice = MORE_BITS if takes_precision(approximant_of(fit).problem, fit.method) else ""
        return Status.UNREACHABLE, f"it is below rounding level, which is about {fit.error:.1e}.{advice}"
    if degree == most:
        return Status.UNREACHABLE, f"max_degree and the domain allow at most {most}, with the error {fit.error:.3e}."
    return None


def _jump(fit: Fit, error: float, stated: Any, most: int) -> tuple[Status, str] | None:
    """A lower bound from points that all but coincide may hold for every degree, so it is checked on the highest."""
    widths = np.ptp(approximant_of(fit).problem.domain.hulls, axis=1)
    if len(fit.points) and np.all(np.ptp(fit.points, axis=0) <= PLAUSIBLE * EPS * widths):
        program = stated(most).program
        y = settle(program, np.zeros(len(program.c)), None)
        if (bound := lower_bound(program, y, dual_of(fit), fit.error - error).value) > error:
            return Status.UNREACHABLE, (
                f"because of a jump in the target, or of a bound, at s = {np.round(fit.points[0], 6) + 0.0}, "
                f"every degree up to {most} has an error of at least {bound:.3e}."
            )
    return None


def quantize(fit: Fit, formats: Any, *, max_seconds: float | None = None) -> Fit:
    """The best fit whose coefficients are machine numbers. Its `error` is theirs in exact arithmetic.

    Parameters
    ----------
    fit : a result of `minimax` on intervals or Points. A degree is taken in powers of s.
    formats : "float16", "bfloat16", "float32", "float64", "integer" or "fixedN"; one, or one for each coefficient
    max_seconds : after this time the call returns the best so far, which is never worse than plain rounding.
        By default it waits for the real optimum, and stops searching after ten seconds.
    """
    from .exact.machine import best_machine_fit

    clock = checks.started(max_seconds, progress=False)
    real = approximant_of(fit)
    solve = functools.partial(driver.solve, options=checks.read(real.problem.program, Clock()))
    known = 0.0 if real.formats else fit.lower_bound  # that of a quantized fit holds only for its own formats
    found = best_machine_fit(real, known, formats, solve, clock)
    return _warned(Fit.of(found[0], "quantize", found[1]) if found else Fit.none_yet("quantize"))


def certify(fit: Fit, *, tol: float = 1e-11, max_boxes: int = 50_000) -> "Certificate":
    """Enclose the optimum and the true error of `fit` in ball arithmetic.

    The target, weight and basis must be formulas, numbers or a degree. `upper` comes within `tol`,
    relatively, of the true error, unless that takes more than `max_boxes` subintervals.
    """
    from .exact.certificates import prove

    return prove(approximant_of(fit), fit.error, (fit.points, fit.multipliers), tol, max_boxes)


def solve_fit(problem: Fitting | None, clock: Clock, start: Any = None, precision: Any = None, **given: Any) -> Fit:
    """`minimax` on a checked problem, without the warning. There is no problem if the time ran out in stating it."""
    if problem is None:
        return Fit.none_yet(checks.name_of(checks.choose(given.get("method", "auto"))))
    y = None if start is None else problem.in_programs_terms(checks.point(start, problem.basis.n + 1, "y = (x0, x)"))
    options = checks.read(problem.program, clock, start=y, **given)
    if precision is not None:
        return _solve_beyond_float64(problem, options, precision)

    if problem.reduction and callable(options.method):
        options = replace(options, method=_in_either_terms(options.method, problem))
    fit = _solve_in_float64(problem, options)
    if options.method or fit.status not in (Status.ILL_CONDITIONED, Status.STALLED):
        return fit
    if restated := clock.in_time(through_its_tails, problem):
        second = _solve_in_float64(restated, replace(options, start=None))
        if second.success:
            return replace(second, message=f"{second.message} {_of_the_coefficients(second, problem)}")
    return fit


def _in_either_terms(generator: checks.Generator, problem: Fitting) -> checks.Generator:
    """At a zero of a relative error the program has fewer unknowns. A generator may still yield the user's (x0, x)."""

    def method(program: Program, y: Array) -> Iterator[Any]:
        for point in generator(program, y):
            is_the_users = np.shape(point) == (problem.basis.n + 1,) != y.shape and np.isfinite(point).all()
            yield problem.in_programs_terms(np.array(point, float)) if is_the_users else point

    method.__name__ = checks.name_of(generator)
    return method


def _solve_in_float64(problem: Fitting, options: checks.Options) -> Fit:
    verdict = driver.solve(problem.program, problem.in_users_terms, options)
    u = verdict.y[1:] if problem.reduction else None
    return Fit.of(Approximant(problem, problem.in_users_terms(verdict.y)[1:], u), options.name, verdict)


def _solve_beyond_float64(problem: Fitting, options: checks.Options, precision: Any) -> Fit:
    from .exact.precision import solve_precisely

    if options.method or options.start is not None:
        raise ValueError('precision needs method="auto", and takes no start')
    solve = functools.partial(driver.solve, options=replace(options, tol=options.tol / 2), alarm=False)
    found = options.clock.in_time(solve_precisely, problem, solve, precision, options.tol, grace=LAST_GRACE_SECONDS)
    return Fit.of(found[0], options.name, found[1]) if found else Fit.none_yet(options.name)


def _of_the_coefficients(fit: Fit, plain: Fitting) -> str:
    """What a fit through a tail loses if one sums its rounded coefficients."""
    x = plain.in_programs_terms(np.append(0.0, fit.coefficients))[1:]
    error = largest_error(plain.program, x)
    return f"This holds for fit(s) and its code. A plain sum of the coefficients cancels, with the error {error:.6e}."


def solve_program(program: Program, clock: Clock, start: Any = None, **given: Any) -> Solution:
    """`linsip` on a checked program, without the warning."""
    options = checks.read(
        program, clock, start=None if start is None else checks.point(start, len(program.c), "x"), **given
    )
    return Solution.of(program, options.name, driver.solve(program, np.copy, options))


def _warned(result: R) -> R:
    if isinstance(result, Fit) and result.error < np.inf:
        for remark in list(between.warnings(approximant_of(result))):
            result = replace(result, message=f"{result.message} {remark}")
            if result.success:
                warnings.warn(remark, UserWarning, stacklevel=3)
    if not result.success:
        warnings.warn(result.message, RuntimeWarning, stacklevel=3)
    return result
