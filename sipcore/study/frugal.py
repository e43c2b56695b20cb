"""The runs behind Tables 1 to 3: the literal methods on a frugal search, and NEW on its grid.

sipcore's usual search scans 6,285 points, which says nothing about a program of 1998. The frugal one takes the slope
of the error at a few points for each unknown. The program's meter counts what a run evaluates.

Chapter 5 shows the source of `frugal_search` and `run`, so their lines are kept as short as its own.
"""

import contextlib
import functools
import itertools
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
import sympy
from scipy import interpolate, optimize

from ..inputs.formulas import Formula
from ..methods import State, descend
from ..numerics import Array, lp
from ..numerics.frame import Frame
from ..numerics.indexsets import Minima
from ..numerics.intervals import Interval, chebyshev_points
from ..numerics.iterates import Iterate
from ..numerics.searches import search
from ..problem import Family, Meter, Program
from ..solver.bracket import settle
from ..solver.options import check_feasible
from ..variants import DELTA, NAMED, Method
from . import reference, rivals, tables
from .problems import Problem

Row = dict[str, Any]

DENSITIES = (4, 8, 16, 32)  # points of the scan for each unknown, tried in turn
MAX_ITER = 100  # the paper's longest run has 64
CLOSE = 1e-9  # to the optimum, for the columns that end in "to_1e-9"
SPLINE_POINTS = 2001  # from which the slopes come if they have no formula
REMEMBERED = 2**14  # slopes at so many points, since each search takes the same scan. The meter counts every use.
GRID_POINTS = 501  # of Zhou and Tits
GRID_ACCURACY = 1e-4  # their stopping tolerance, to which NEW must reach the optimum of its grid


def frugal_search(slope: Callable[[float], float], scan: list[float]) -> Minima:
    """The peaks of the error, which are the minima of z1, and its troughs."""
    rising = np.array([slope(s) > 0 for s in scan])
    turns = np.flatnonzero(rising[:-1] != rising[1:])
    inside = [optimize.brentq(slope, scan[i], scan[i + 1]) for i in turns]
    peak = [not rising[0], *rising[turns], rising[-1]]
    return Minima(np.where(peak, 1, -1), np.array([scan[0], *inside, scan[-1]]))


def frugal_program(problem: Problem, density: int) -> Program:
    """(PA2) with the frugal search, on a scan of `density` points for each unknown."""
    (fine,) = problem.program().families
    coarse = Interval(fine.interval)
    coarse.scan = chebyshev_points(fine.interval, density * (fine.basis.n + 1) + 1)
    derivatives = _derivatives(problem)

    @functools.lru_cache(maxsize=REMEMBERED)
    def slopes(s: float) -> tuple[float, Array]:
        b, *a = derivatives(s)
        return b, np.array(a, float)

    def finder(family: Family, y: Array) -> Minima:
        x = y[1:]

        def slope(s: float) -> float:
            family.meter.slopes += 1
            b, a = slopes(s)
            return float(b - a.dot(x))

        return frugal_search(slope, family.scan.tolist())

    family = Family(coarse, fine.basis, fine.limit, fine.signs, fine.weight, level=1.0)
    return Program(np.eye(fine.basis.n + 1)[0], [family], finder)


@functools.cache
def _derivatives(problem: Problem) -> Callable[[float], Any]:
    """Of the target, and of each function of the basis, with their weight.

    They are exact where SymPy can take them and they have values. Otherwise they are those of a fine spline.
    """
    (family,) = problem.program().families
    points = np.linspace(*family.interval, SPLINE_POINTS)
    if problem.weight is None:
        with contextlib.suppress(ArithmeticError, NameError, NotImplementedError, TypeError, ValueError):
            s = sympy.Symbol("s", real=True)
            formulas = [Formula(f).symbolic().diff(s) for f in (problem.target, *problem.basis)]
            exact = sympy.lambdify(s, formulas, "math")
            if np.isfinite([exact(point) for point in points.tolist()]).all():
                return exact
    a, b = family.data(points)
    return interpolate.make_interp_spline(points, np.column_stack([b, a]), k=5).derivative()


@dataclass
class _Tallying(State):
    """It notes how many values and slopes the steps of the passes take."""

    in_steps: int = 0

    def step(self, negligible: float = 0.0) -> float:
        before = _work(self.program.meter)
        mu = super().step(negligible)
        self.in_steps += _work(self.program.meter) - before
        return mu


def _work(meter: Meter) -> int:
    return meter.evaluations + meter.slopes


@dataclass(frozen=True)
class Run:
    """The iterates, the meter's counts at each, and its last counts, which include the stopping test."""

    program: Program
    density: int
    start: Array
    path: list[Iterate]
    readings: list[Meter]
    spent: Meter
    in_steps: int  # values and slopes

    @property
    def end(self) -> Array:
        return self.path[-1].y if self.path else self.start

    def missed_a_minimum(self, fine: Program, y: Array) -> bool:
        return len(search(fine, y)[0]) > len(search(self.program, y)[0])


def run(problem: Problem, method: Method, start: Array, fine: Program) -> Run:
    """The run that we count. `fine` is the same program with the usual search."""
    for density in DENSITIES:  # 4, 8, 16 and 32
        attempt = run_once(problem, method, start, density)
        if not attempt.missed_a_minimum(fine, attempt.end):
            break
    return attempt


def run_once(problem: Problem, method: Method, start: Array, density: int) -> Run:
    program = frugal_program(problem, density)
    meter = Meter()
    state = _Tallying(program.with_meter(meter), Frame(program), method, start)
    path = []
    readings = []
    with contextlib.suppress(lp.LPError):  # as in any run, an LP that fails ends it
        for iterate in itertools.islice(descend(state), MAX_ITER):
            path.append(iterate)
            readings.append(replace(meter))
    return Run(program, density, start, path, readings, meter, state.in_steps)


def runs(
    problem: Problem,
    method: str | Method,
    x: float = 0.0,
    shifts: Sequence[float] = (0.0,),
    delta: float | None = None,
) -> pd.DataFrame:
    """A row for each start of a `Method`, or of the literal "A1", "A2" or "A3". `delta` replaces the method's own.

    Unless the problem has a start, every coefficient starts at x, and x0 at their error. Each shift raises that x0.
    """
    _refuse_what_it_cannot_take(problem)
    chosen = NAMED.get(f"{method}-literal", NAMED.get(method)) if isinstance(method, str) else method
    if not isinstance(chosen, Method):
        raise ValueError(f"a frugal run takes A1, A2, A3 or a sipcore.Method, and not the method {method!r}")
    chosen = chosen if delta is None else replace(chosen, delta=delta)
    fine = problem.program()
    x0, *coefficients = problem.start or settle(fine, np.append(0, np.full(len(fine.c) - 1, float(x))), None)
    excess = tables.twin(problem.name, chosen.name)["published_error"] - problem.bracket[0]
    accuracy = np.clip(excess, DELTA, tables.PUBLISHED_ACCURACY)  # of the published run, if there is one
    rows = []
    for i, shift in enumerate(shifts):
        counted = run(problem, chosen, np.array([x0 * (1 + shift), *coefficients]), fine)
        head = {"problem": problem.name, "method": chosen.name, "start": i, "optimum": problem.bracket[0]}
        rows.append(head | _costs(counted) | _audit(problem, counted, fine, chosen.delta, accuracy))
    return pd.DataFrame(rows)


def _refuse_what_it_cannot_take(problem: Problem) -> None:
    stated = problem.stated(group=False)
    if problem.bounds:
        raise ValueError(f"a frugal run takes no bounds, and {problem.name} has some")
    if [type(family.index_set) for family in stated.program.families] != [Interval]:
        raise ValueError(f"a frugal run takes one finite interval, and not the domain of {problem.name}")
    if stated.reduction:
        raise ValueError(f"a frugal run takes no weight with a pole, as that of {problem.name} has or nearly has")
    if problem.start:
        check_feasible(stated.program, np.array(problem.start, float))


def _costs(counted: Run) -> Row:
    """A step ends with a search at its new point, and the next pass has that for nothing. It is `in_last_searches`."""
    again = Meter()
    program = counted.program.with_meter(again)
    for iterate in counted.path:
        if iterate.kind != "purify":
            search(program, iterate.y)
    return {
        "in_steps": counted.in_steps,
        "in_last_searches": _work(again),
        "iterations": len(counted.path),
        "eval_z": counted.spent.evaluations,
        "eval_zd": counted.spent.slopes,
        "mean_lp_size": np.mean([iterate.lp_size for iterate in counted.path] or np.nan),
        "repeated": counted.density > DENSITIES[0],
    }


def _audit(problem: Problem, counted: Run, fine: Program, delta: float, accuracy: float) -> Row:
    """What the fine search says of every iterate, and the checker of the last. None of this is charged to the run."""
    optimum = problem.bracket[0]
    points = [iterate.y for iterate in counted.path]
    least = []
    missed = 0
    for y in points:
        least.append(search(fine, y)[1].min())
        missed += counted.missed_a_minimum(fine, y)
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
        fit = problem.solve(lambda program, start: [counted.end], tol=delta)
    row = {"success": fit.success, "error": fit.error, "missed": missed, "infeasible": sum(z < -delta for z in least)}

    excess = np.array([y[0] for y in points]) - least - optimum
    if len(as_close := np.flatnonzero(excess <= accuracy)):
        row["iterations_to_published"] = as_close[0] + 1
    if len(close := np.flatnonzero(excess <= CLOSE)):
        reading = counted.readings[close[0]]
        row["iterations_to_1e-9"] = close[0] + 1
        row["eval_z_to_1e-9"] = reading.evaluations
        row["eval_zd_to_1e-9"] = reading.slopes
    return row


def runs_of_new(problem: Problem, shifts: Sequence[float]) -> pd.DataFrame:
    """A row for each start of NEW, from x = 1 + shift. Its `error` is that on its grid, and `true_error` is not."""
    _refuse_what_it_cannot_take(problem)
    if problem.weight is not None:
        raise ValueError(f"NEW takes no weight, and {problem.name} has one")
    ends = problem.program().families[0].interval
    grid = np.linspace(*ends, GRID_POINTS)
    a = reference.columns(problem.basis, ends)
    b = reference.curve(problem.target)
    grid_optimum = reference.discrete_fit(a(grid), b(grid))[1]
    rows = []
    for i, shift in enumerate(shifts):
        meter = Meter()
        start = np.full(len(problem.program().c), 1 + shift)
        path = list(rivals.sqp(problem.program().with_meter(meter), start, GRID_POINTS, GRID_ACCURACY))
        rows.append({
            "problem": problem.name,
            "method": "NEW",
            "start": i,
            "optimum": problem.bracket[0],
            "success": abs(path[-1][0] - grid_optimum) <= GRID_ACCURACY,
            "error": path[-1][0],
            "true_error": reference.error(problem.target, problem.basis, ends, path[-1][1:]),
            "grid_optimum": grid_optimum,
            "iterations": len(path),
            "eval_z": 2 * meter.evaluations,  # Zhou and Tits count the two signs of the error apart
            "eval_zd": meter.slopes,
        })  # fmt: skip
    return pd.DataFrame(rows)
