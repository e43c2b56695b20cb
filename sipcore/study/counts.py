"""One run of a sweep, and what is counted in it. `data/README.md` defines the columns."""

import functools
import itertools
import time
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from ..api import solve_fit, solve_program
from ..display.text import NONE_YET
from ..numerics.iterates import Status
from ..problem import Array, Meter, Program
from ..results import Fit, Solution
from ..solver.checker import size_of_data
from ..solver.clock import GRACE_SECONDS, Clock
from ..solver.options import TOL, TOL_ON_A_BOX, groups_points
from .problems import General, Problem, point

Row = dict[str, Any]
NUMBERS = [
    "n", "error", "lower_bound", "optimum", "nit", "nfev", "reached", "early", "searches", "evaluations",
    "purifying", "longest_purification", "passes", "mended", "guarded", "mean_lp_size", "small_lps", "seconds",
    "seconds_step",
]  # fmt: skip
COLUMNS = ["problem", "group", "method", "success", "status", *NUMBERS, "message", "key"]
STATUSES = {*Status, "time_limit", "error", "lost"}
ORDER_ONE = (0.1, 100)  # `accuracy` is absolute for data of such a size, and scales with any other


@dataclass(frozen=True)
class Posed:
    """A problem in one sweep. By its `token`, a worker knows that it has met it before."""

    token: str
    problem: Problem | General = field(compare=False)


def as_table(rows: Iterable[Row]) -> pd.DataFrame:
    return pd.DataFrame(rows, columns=COLUMNS).astype(dict.fromkeys(NUMBERS, float) | {"success": bool})


def measure(posed: Posed, method: Any, tol: Any, max_iter: Any, max_seconds: float, accuracy: float) -> Row:
    optimum = np.nan
    meter = Meter()
    try:
        optimum, within = _optimum(posed, accuracy, max_seconds)
        began = time.perf_counter()
        result = _solve(posed.problem, Clock(max_seconds), method=method, tol=tol, max_iter=max_iter, meter=meter)[1]
    except _OutOfTime:
        return {"success": False, "status": "time_limit", "message": NONE_YET, "optimum": optimum}
    except (Exception, SystemExit) as error:
        return failure("error", error) | {"optimum": optimum}
    row = {"success": result.success, "status": str(result.status).replace("stopped", "time_limit")}
    row |= {"message": "" if result.success else result.message, "seconds": round(time.perf_counter() - began, 4)}
    return row | summary(result, optimum, within) | {"searches": meter.searches, "evaluations": meter.evaluations}


def _solve(problem: Problem | General, clock: Clock, **options: Any) -> tuple[Program, Fit | Solution]:
    stated: Any = clock.in_time(problem.stated, groups_points(options.get("method", "auto")))
    result: Fit | Solution
    if stated is None:
        raise _OutOfTime
    if isinstance(stated, Program):
        program = stated
        result = solve_program(stated, clock, problem.start, **options)
    else:
        program = stated.program
        result = solve_fit(stated, clock, problem.start, **options)
    if result.status == Status.INTERRUPTED:
        raise KeyboardInterrupt
    return program, result


class _OutOfTime(Exception):
    """The time ran out while a problem's functions were being read."""


@functools.lru_cache(maxsize=64)
def _optimum(posed: Posed, accuracy: float, max_seconds: float) -> tuple[float, float]:
    """The checker's lower bound after one run of "auto", and how close to it a run must come. NaN if that fails.

    It gets the time of any run, and at least the grace that each of those has.
    """
    try:
        program, best = _solve(posed.problem, Clock(max(max_seconds, GRACE_SECONDS)))
    except _OutOfTime:
        return np.nan, np.nan
    tol = TOL if program.variables == 1 else TOL_ON_A_BOX
    if not best.success:
        return np.nan, np.nan
    value = _value(best)
    size = size_of_data(program, point(best)) or 1.0
    resolved = 2 * (value - best.lower_bound) + tol * abs(value)  # no method can be asked for less
    return best.lower_bound, max(accuracy * size / np.clip(size, *ORDER_ONE), resolved)


def _value(result: Fit | Solution) -> float:
    return result.error if isinstance(result, Fit) else result.fun


def summary(result: Fit | Solution, optimum: float, accuracy: float = 1e-9) -> Row:
    """The counts of one run."""
    n = len(point(result)) - isinstance(result, Fit)
    value = _value(result)
    row = {"n": n, "error": value, "optimum": optimum} | {
        key: vars(result)[key] for key in ("lower_bound", "nit", "nfev")
    }
    if result.history.empty:  # no feasible point was found
        return row
    history = {name: column.to_numpy() for name, column in result.history.items()}
    excess = history["objective"] - optimum
    close = np.flatnonzero(excess <= accuracy)
    row |= {
        "reached": close[0] if len(close) and value - optimum <= accuracy else np.nan,
        "early": 0.0 if excess[0] <= 0 else excess[min(n + 1, result.nit)] / excess[0],
        "searches": history["searches"].sum(),
    }
    return row if np.isnan(history["lp_size"]).any() else row | _of_its_moves(history, n)


def _of_its_moves(history: dict[str, Array], n: int) -> Row:
    """The columns on a run's LPs and steps, which are empty for a generator."""
    purifying = history["kind"] == "purify"
    passes = (history["kind"] != "start") & ~purifying
    sizes = history["lp_size"] - history["guarded"]
    return {
        "purifying": purifying.sum(),
        "longest_purification": max(sum(run) for _, run in itertools.groupby(purifying.tolist())),
        "passes": passes.sum(),
        "mended": (history["kind"] == "d*+g*").sum(),
        "guarded": (history["guarded"] > 0).sum(),
        "mean_lp_size": history["lp_size"][1:].mean() if len(sizes) > 1 else np.nan,
        "small_lps": (sizes[passes] < n + 2).sum(),
        "seconds_step": round(history["seconds_step"].sum(), 4),
    }


def failure(status: str, error: BaseException) -> Row:
    return {"success": False, "status": status, "message": " ".join(f"{type(error).__name__}: {error}".split())}
