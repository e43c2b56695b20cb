"""Times each code in a process of its own, which may hang or die, and measures every answer independently."""

import contextlib
import importlib.util
import io
import re
import shutil
import subprocess
import time
import warnings
from collections.abc import Callable, Sequence
from concurrent import futures
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from . import peers, reference
from .problems import Problem
from .workers import local_pool

SOLVERS = {
    "sipcore": peers.sipcore,
    "baryrat": peers.baryrat,
    "pm-remez": peers.pm_remez,
    "scipy.signal.remez": peers.scipy_remez,
    "grid LP": peers.grid_lp,
}
MODULES = {"baryrat": "baryrat", "pm-remez": "pm_remez"}


def installed(solver: str) -> bool:
    if solver == "Sollya":
        return shutil.which("sollya") is not None
    return importlib.util.find_spec(MODULES.get(solver, "scipy")) is not None


def compare(problems: Sequence[Problem], solvers: Sequence[str], repeats: int = 5, limit: float = 30) -> pd.DataFrame:
    """A row for each problem and solver. A run is timed `repeats` times unless it is slow, and ends at `limit`."""
    rows = []
    with contextlib.ExitStack() as stack:
        pool = None
        for problem in problems:
            for solver in solvers:
                row: dict[str, Any] = {"status": "missing"}
                if installed(solver):
                    pool = pool or stack.enter_context(local_pool(1))
                    try:
                        row = pool.submit(_measure, problem, solver, repeats, limit).result(limit + 15)
                    except (futures.TimeoutError, futures.BrokenExecutor) as error:
                        row, pool = {"status": "timed out" if isinstance(error, TimeoutError) else "crashed"}, None
                        stack.close()
                rows.append({"problem": problem.name, "degree": problem.basis, "solver": solver} | row)
    columns = ["problem", "degree", "solver", "status", "seconds", "evaluations", "measured_error", "megabytes"]
    return pd.DataFrame(rows, columns=columns)


def _measure(problem: Problem, solver: str, repeats: int, limit: float) -> dict[str, Any]:
    times: list[float] = []
    evaluations = 0

    def counted(f: Callable[..., Any]) -> Callable[..., Any]:
        def target(s: Any) -> Any:
            nonlocal evaluations
            evaluations += np.size(s)
            return f(s)

        return target

    def timed(call: Callable[[], Any]) -> Any:
        while len(times) < repeats and sum(times) < 2:
            clock, result = time.perf_counter(), call()
            times.append(time.perf_counter() - clock)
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
                row = {"seconds": min(times), "evaluations": evaluations // len(times) or np.nan, "megabytes": _peak()}
            error = reference.fit_error(fit, problem.target, problem.domain, count=max(20001, 40 * problem.basis))
    except peers.Unsupported:
        return {"status": "not applicable"}
    except subprocess.TimeoutExpired:
        return {"status": "timed out"}
    except Exception:
        return {"status": "failed"}
    return row | {"status": "answered", "measured_error": error}


def _peak() -> float:
    """The most memory that this process has held, in MB, where the system tells."""
    status = Path("/proc/self/status")
    found = re.search(r"VmHWM:\s*(\d+)", status.read_text()) if status.exists() else None
    return int(found[1]) / 1024 if found else np.nan
