"""One run of a sweep, and what is counted in it. `data/README.md` defines the columns."""

import itertools
import time
from typing import Any

import numpy as np

from ..api import solve_fit
from ..inputs.fits import fitting
from ..numerics.iterates import Status
from ..results import Fit
from .problems import Problem

Row = dict[str, Any]
NUMBERS = [
    "n", "error", "lower_bound", "optimum", "nit", "reached", "early", "searches", "purifying", "longest_purification",
    "passes", "mended", "guarded", "mean_lp_size", "small_lps", "seconds", "seconds_step",
]  # fmt: skip
COLUMNS = ["problem", "group", "method", "success", "status", *NUMBERS, "message", "key"]
STATUSES = {*Status, "time_limit", "error", "lost"}
COUNTED = ("objective", "kind", "searches", "guarded", "lp_size", "seconds_step")  # columns of a fit's history


def measure(problem: Problem, method: Any, tol: Any, max_iter: Any, max_seconds: float, accuracy: float) -> Row:
    clock = time.perf_counter()
    try:
        stated = fitting(problem.target, problem.basis, problem.domain, problem.weight, group=method == "auto")
        fit = solve_fit(
            stated, method, problem.start, tol, max_iter, lambda _: time.perf_counter() - clock > max_seconds
        )
    except (Exception, SystemExit) as error:
        return failure("error", error)
    if fit.status == "interrupted":
        raise KeyboardInterrupt
    row = {"success": fit.success, "status": str(fit.status).replace("stopped", "time_limit")}
    row |= {"message": "" if fit.success else fit.message, "seconds": round(time.perf_counter() - clock, 4)}
    try:
        optimum = problem.bracket[0]
    except Exception:  # the independent solver does not take every problem
        optimum = fit.lower_bound
    return row | summary(fit, optimum, accuracy)


def summary(fit: Fit, optimum: float, accuracy: float = 1e-9) -> Row:
    """The counts of one run."""
    history = {column: np.array([row[column] for row in fit._rows]) for column in COUNTED}  # a DataFrame is slower
    n, excess = len(fit.coefficients), history["objective"] - optimum
    close = np.flatnonzero(excess <= accuracy)
    purifying = history["kind"] == "purify"
    passes = ~np.isin(history["kind"], ["start", "purify"])
    sizes = history["lp_size"] - history["guarded"]
    return {
        "n": n,
        "error": fit.error,
        "lower_bound": fit.lower_bound,
        "optimum": optimum,
        "nit": fit.nit,
        "reached": close[0] if len(close) and fit.error - optimum <= accuracy else np.nan,
        "early": excess[min(n + 1, fit.nit)] / excess[0] if excess[0] > 0 else 0.0,
        "searches": history["searches"].sum(),
        "purifying": purifying.sum(),
        "longest_purification": max(sum(run) for _, run in itertools.groupby(purifying.tolist())),
        "passes": passes.sum(),
        "mended": (history["kind"] == "d*+g*").sum(),
        "guarded": (history["guarded"] > 0).sum(),
        "mean_lp_size": history["lp_size"][1:].mean() if fit.nit else np.nan,
        "small_lps": (sizes[passes] < n + 2).sum(),
        "seconds_step": round(history["seconds_step"].sum(), 4),
    }


def failure(status: str, error: BaseException) -> Row:
    return {"success": False, "status": status, "message": " ".join(f"{type(error).__name__}: {error}".split())}
