"""The runs behind Tables 1 to 3: the literal methods on a frugal search, and NEW on its grid.

sipcore's usual search scans 6,285 points, which says nothing about a program of 1998. The frugal one takes the slope
of the error at a few points for each unknown. The program's meter counts what a run evaluates.

Chapter 5 shows the source of `frugal_search` and `run`, so their lines are kept as short as its own.
"""

import functools
import itertools
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
import sympy
from scipy import optimize

from ..inputs.formulas import Formula
from ..methods import State, descend
from ..numerics import Array
from ..numerics.frame import Frame
from ..numerics.indexsets import Minima
from ..numerics.intervals import Interval, chebyshev_points
from ..numerics.iterates import Iterate
from ..numerics.searches import search
from ..problem import Family, Meter, Program
from ..solver.bracket import settle
from ..variants import DELTA, NAMED, Method
from . import reference, rivals
from .problems import Problem

Row = dict[str, Any]

DENSITIES = (4, 8, 16, 32)  # points of the scan for each unknown, tried in turn
MAX_ITER = 100  # the paper's longest run has 64
CLOSE = 1e-9  # to the optimum, for the columns that end in "to_1e-9"
GAP_IN_DELTAS = 5  # that the checker allows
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
    slopes = _derivatives(problem)

    def finder(family: Family, y: Array) -> Minima:
        def slope(s: float) -> float:
            family.meter.slopes += 1
            b, *a = slopes(s)
            return float(b - np.dot(a, y[1:]))

        return frugal_search(slope, family.scan.tolist())

    family = Family(coarse, fine.basis, fine.limit, fine.signs, level=1.0)
    return Program(np.eye(fine.basis.n + 1)[0], [family], finder)


@functools.cache
def _derivatives(problem: Problem) -> Callable[[float], list[float]]:
    """Of the target, and of each function of the basis."""
    s = sympy.Symbol("s", real=True)
    return sympy.lambdify(s, [Formula(f).symbolic().diff(s) for f in (problem.target, *problem.basis)], "math")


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
    """The iterates, the meter's reading at each, and its last reading, which includes the stopping test."""

    program: Program
    density: int
    path: list[Iterate]
    readings: list[Meter]
    spent: Meter
    in_steps: int  # values and slopes

    def missed_a_minimum(self, fine: Program, y: Array) -> bool:
        return len(search(fine, y)[0]) > len(search(self.program, y)[0])


def run(problem: Problem, method: Method, start: Array, fine: Program) -> Run:
    """The run that we count. `fine` is the same program with the usual search."""
    for density in DENSITIES:  # 4, 8, 16 and 32
        attempt = run_once(problem, method, start, density)
        if not attempt.missed_a_minimum(fine, attempt.path[-1].y):
            break
    return attempt


def run_once(problem: Problem, method: Method, start: Array, density: int) -> Run:
    program = frugal_program(problem, density)
    meter = Meter()
    state = _Tallying(program.with_meter(meter), Frame(program), method, start)
    path = []
    readings = []
    for iterate in itertools.islice(descend(state), MAX_ITER):
        path.append(iterate)
        readings.append(replace(meter))
    return Run(program, density, path, readings, meter, state.in_steps)


def runs(problem: Problem, method: str, x: float, shifts: Sequence[float], delta: float = DELTA) -> pd.DataFrame:
    """A row for each start of a literal method. Every coefficient starts at x, and x0 a shift above their error."""
    literal = replace(NAMED[f"{method}-literal"], delta=delta)
    fine = problem.program()
    x0, *coefficients = settle(fine, np.append(0, np.full(len(problem.basis), float(x))), None)
    rows = []
    for i, shift in enumerate(shifts):
        counted = run(problem, literal, np.array([x0 * (1 + shift), *coefficients]), fine)
        head = {"problem": problem.name, "method": literal.name, "start": i}
        rows.append(head | _costs(counted) | _audit(problem, counted, fine, delta))
    return pd.DataFrame(rows)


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
        "mean_lp_size": np.mean([iterate.lp_size for iterate in counted.path]),
        "repeated": counted.density > DENSITIES[0],
    }


def _audit(problem: Problem, counted: Run, fine: Program, delta: float) -> Row:
    """What the fine search says of every iterate, and the checker of the last. None of this is charged to the run."""
    optimum = problem.bracket[0]
    points = [iterate.y for iterate in counted.path]
    least = []
    missed = 0
    for y in points:
        least.append(search(fine, y)[1].min())
        missed += counted.missed_a_minimum(fine, y)
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
        fit = problem.solve(lambda program, start: points[-1:], tol=GAP_IN_DELTAS * delta / optimum)
    row = {"success": fit.success, "error": fit.error, "missed": missed, "infeasible": sum(z < -delta for z in least)}

    close = np.flatnonzero(np.array(points)[:, 0] - least - optimum <= CLOSE)
    if len(close):
        reading = counted.readings[close[0]]
        row["iterations_to_1e-9"] = close[0] + 1
        row["eval_z_to_1e-9"] = reading.evaluations
        row["eval_zd_to_1e-9"] = reading.slopes
    return row


def runs_of_new(problem: Problem, shifts: Sequence[float]) -> pd.DataFrame:
    """A row for each start of NEW, from x = 1 + shift. Its `error` is that on its grid, and `true_error` is not."""
    alpha, beta = problem.domain
    grid = np.linspace(alpha, beta, GRID_POINTS)
    a = reference.columns(problem.basis, problem.domain)
    b = reference.curve(problem.target)
    grid_optimum = reference.discrete_fit(a(grid), b(grid))[1]
    rows = []
    for i, shift in enumerate(shifts):
        meter = Meter()
        start = np.full(len(problem.basis) + 1, 1 + shift)
        path = list(rivals.sqp(problem.program().with_meter(meter), start, GRID_POINTS, GRID_ACCURACY))
        rows.append({
            "problem": problem.name,
            "method": "NEW",
            "start": i,
            "success": abs(path[-1][0] - grid_optimum) <= GRID_ACCURACY,
            "error": path[-1][0],
            "true_error": reference.error(problem.target, problem.basis, problem.domain, path[-1][1:]),
            "grid_optimum": grid_optimum,
            "iterations": len(path),
            "eval_z": 2 * meter.evaluations,  # Zhou and Tits count the two signs of the error apart
            "eval_zd": meter.slopes,
        })  # fmt: skip
    return pd.DataFrame(rows)
