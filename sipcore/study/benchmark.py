"""Times each code in a process of its own, which may hang or die, and measures every answer independently."""

import contextlib
import functools
import importlib.metadata
import importlib.util
import io
import itertools
import os
import platform
import re
import shutil
import subprocess
import time
import warnings
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy import optimize

from ..api import minimax, quantize
from . import peers, reference
from .problems import Problem
from .workers import local_pool, run_locally

SOLVERS = {
    "sipcore": peers.sipcore,
    "baryrat": peers.baryrat,
    "pm-remez": peers.pm_remez,
    "scipy.signal.remez": peers.scipy_remez,
    "grid LP": peers.grid_lp,
}
PATIENCE = 2  # seconds, after which a call is not repeated
STARTING_SECONDS = 15  # that a run may take beyond its limit, for a new process and for measuring its answer
HIGHS_ROWS = 100_000  # more would take it minutes
MODULES = {"baryrat": "baryrat", "pm-remez": "pm_remez"}


def installed(solver: str) -> bool:
    if solver == "Sollya":
        return shutil.which("sollya") is not None
    return importlib.util.find_spec(MODULES.get(solver, "scipy")) is not None


def compare(problems: Sequence[Problem], solvers: Sequence[str], repeats: int = 5, limit: float = 30) -> pd.DataFrame:
    """A row for each problem and solver. A run is timed `repeats` times unless it is slow, and ends at `limit`."""
    runs = {str(i): run for i, run in enumerate(itertools.product(problems, solvers))}
    tasks = {key: functools.partial(_measure, *run, repeats, limit) for key, run in runs.items() if installed(run[1])}
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "A worker", module="loky")  # it renews a worker that a large LP has swollen
        ended = dict(run_locally(tasks, limit + STARTING_SECONDS))
    rows = [
        {"problem": problem.name, "degree": problem.basis, "solver": solver, "status": "missing"} | ended.get(key, {})
        for key, (problem, solver) in runs.items()
    ]
    columns = ["problem", "degree", "solver", "status", "seconds", "evaluations", "measured_error", "megabytes"]
    return pd.DataFrame(rows, columns=columns)


def _measure(problem: Problem, solver: str, repeats: int, limit: float) -> dict[str, Any]:
    evaluations = 0
    seconds = np.nan

    def counted(f: Callable[..., Any]) -> Callable[..., Any]:
        def target(s: Any) -> Any:
            nonlocal evaluations
            evaluations += np.size(s)
            return f(s)

        return target

    def timed(call: Callable[[], Any]) -> Any:
        nonlocal seconds

        def counted_anew() -> Any:
            nonlocal evaluations
            evaluations = 0
            return call()

        seconds, result = least_time(counted_anew, repeats)
        return result

    given = problem.target if isinstance(problem.target, tuple) else [problem.target]
    targets = [counted(reference.compiled(b)) if isinstance(b, str) else b for b in given]
    try:
        with warnings.catch_warnings(action="ignore"), contextlib.redirect_stdout(io.StringIO()):
            if solver == "Sollya":
                fit, seconds = peers.sollya(problem, repeats, limit)
                row = {"seconds": seconds}
            else:
                fit = SOLVERS[solver](problem, targets, timed)
                row = {"seconds": seconds, "evaluations": evaluations or np.nan, "megabytes": peak()}
            error = reference.fit_error(fit, problem.target, problem.domain, count=max(20001, 40 * problem.basis))
    except peers.Unsupported:
        return {"status": "not applicable"}
    except subprocess.TimeoutExpired:
        return {"status": "timed out"}
    except Exception:
        return {"status": "failed"}
    return row | {"status": "answered", "measured_error": error}


def least_time(call: Callable[[], Any], repeats: int) -> tuple[float, Any]:
    """The least of a few times, fewer if they are long, and the result."""
    times: list[float] = []
    while len(times) < repeats and sum(times) < PATIENCE:
        clock = time.perf_counter()
        result = call()
        times.append(time.perf_counter() - clock)
    return min(times), result


def alone(function: Callable[..., Any], *arguments: Any) -> Any:
    """The function's result from a new process, so that its peak memory is its own."""
    with local_pool(1) as pool:
        return pool.submit(function, *arguments).result()


def table(rows: int, repeats: int) -> dict[str, Any]:
    random = np.random.default_rng(0)
    s = random.uniform(-1, 1, rows)
    y = np.exp(s) + 0.01 * random.normal(size=rows)
    seconds, fit = least_time(lambda: minimax(y, 5, s), repeats)
    row = {"rows": rows, "seconds": seconds, "megabytes": peak()}
    pairs = [(a, a) for a in s.tolist()]
    values = y.tolist()
    row["seconds_as_pairs"] = least_time(lambda: minimax(values, 5, pairs), repeats)[0]
    if rows <= HIGHS_ROWS:
        a = np.polynomial.chebyshev.chebvander(s, 5)
        G = np.column_stack([np.ones(2 * rows), np.vstack([a, -a])])
        row["highs_seconds"], best = least_time(
            lambda: optimize.linprog(np.eye(7)[0], -G, np.append(-y, y), bounds=(None, None)), repeats
        )
        assert abs(best.fun - fit.error) <= 1e-7
    return row


def bands(count: int, repeats: int) -> dict[str, Any]:
    domain = [(i - 2.0**-10, i + 2.0**-10) for i in np.linspace(-24, 24, count)] if count > 1 else [(-24.0, 24.0)]
    seconds, fit = least_time(lambda: minimax("cos(pi*(x - 0.25)/2)", 59, domain), repeats)
    return {"intervals": count, "status": str(fit.status), "seconds": seconds, "megabytes": peak()}


def precise(problem: Problem, bits: int, repeats: int) -> dict[str, Any]:
    seconds, fit = least_time(lambda: problem.solve(precision=bits), repeats)
    theirs = min(peers.remez(problem, bits) for _ in range(repeats)) if installed("Sollya") else (np.nan, np.nan)
    return {"problem": problem.name, "bits": bits} | _beside(seconds, fit.error, *theirs)


def machine(problem: Problem, kind: str) -> dict[str, Any]:
    seconds, fit = least_time(lambda: quantize(problem.solve(), kind), 2)
    theirs = peers.fpminimax(problem, kind) if installed("Sollya") else (np.nan, np.nan)
    return {"problem": problem.name, "format": kind} | _beside(seconds, fit.error, *theirs)


def _beside(seconds: float, error: float, sollya_seconds: float, sollya_error: float) -> dict[str, float]:
    errors = {"our_error": error, "sollya_error": sollya_error, "error_ratio": error / sollya_error}
    return errors | {"seconds": seconds, "sollya_seconds": sollya_seconds, "time_ratio": seconds / sollya_seconds}


def peak() -> float:
    """The most memory that this process has held, in MB, where the system tells."""
    status = Path("/proc/self/status")
    found = re.search(r"VmHWM:\s*(\d+)", status.read_text()) if status.exists() else None
    return int(found[1]) / 1024 if found else np.nan


def setting(solvers: Sequence[str]) -> str:
    """The machine, and the versions of the peers."""
    info = Path("/proc/cpuinfo")
    model = re.search(r"model name\s*: (.*)", info.read_text()) if info.exists() else None
    versions = [f"{name} {importlib.metadata.version(name)}" for name in MODULES if installed(name)]
    if installed("Sollya"):
        banner = subprocess.run(["sollya", "--version"], capture_output=True, text=True, check=False).stdout
        versions += re.findall(r"sollya \d[\d.]*\d", banner)[:1]
    missing = [name for name in solvers if not installed(name)]
    return (
        f"Measured on {model[1] if model else platform.machine()}, with {os.cpu_count()} cores. "
        f"Peers: {', '.join(versions)}. Missing: {', '.join(missing) or 'none'}."
    )
