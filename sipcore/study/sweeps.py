"""Many problems by many methods: in parallel, with a row for every run, and resumable."""

import contextlib
import csv
import functools
import io
import itertools
import os
import time
from collections.abc import Callable, Iterable, Iterator, Mapping
from concurrent import futures
from pathlib import Path
from typing import Any

import loky
import numpy as np
import pandas as pd
from tqdm import tqdm

from ..api import solve_fit
from ..inputs.fits import fitting
from ..inputs.options import choose
from ..inputs.values import integer, positive
from ..results import Fit
from ..variants import Method
from .fingerprints import fingerprint
from .problems import Problem

Row = dict[str, Any]
Task = Callable[[], Row]
TEXT = ["key", "problem", "group", "method", "status", "message"]
NUMBERS = [
    "n", "error", "lower_bound", "optimum", "nit", "reached", "early", "searches", "purifying", "longest_purification",
    "passes", "mended", "guarded", "mean_lp_size", "small_lps", "seconds", "seconds_step",
]  # fmt: skip
COLUMNS = [*TEXT[1:4], "success", TEXT[4], *NUMBERS, "message", "key"]


def sweep(
    problems: Iterable[Problem | Mapping[str, Any]],
    methods: Iterable[str | Method] | str | Method,
    executor: futures.Executor | None = None,
    *,
    results: str | Path | None = None,
    tol: float | None = None,
    max_iter: int | None = 200,
    max_seconds: float | None = None,
    accuracy: float = 1e-9,
    progress: bool = True,
) -> pd.DataFrame:
    """Solve every problem by every method, and return a row for each run, in that order.

    Parameters
    ----------
    problems : `sipcore.study.Problem` values, or dictionaries of their fields
    methods : names or `sipcore.Method` values, each with a name of its own
    executor : any `concurrent.futures.Executor`; by default a process for each core
    results : a CSV file that receives each row as it ends. Rows there with the same settings are reused.
    tol, max_iter : as for `minimax`
    max_seconds : a run that takes longer stops after its current iteration
    accuracy : the column `reached` is the first iteration this close to the optimum
    progress : whether to show a progress bar
    """
    chosen = [choose(method) or "auto" for method in ([methods] if isinstance(methods, str | Method) else methods)]
    names = [getattr(method, "name", "auto") for method in chosen]
    listed = [
        _problem(i, given) for i, given in enumerate(problems.values() if isinstance(problems, Mapping) else problems)
    ]
    for what, labels in [("methods", names), ("problems", [problem.name for problem in listed])]:
        if len(set(labels)) < len(labels):
            raise ValueError(f"{what} need distinct names: {max(labels, key=labels.count)!r} is repeated")
    if executor is not None and not hasattr(executor, "submit"):
        raise TypeError(f"executor must be a concurrent.futures.Executor, not {type(executor).__name__}")
    settings = (
        None if tol is None else positive(tol, "tol"),
        None if max_iter is None else integer(max_iter, "max_iter"),
        np.inf if max_seconds is None else positive(max_seconds, "max_seconds"),
        positive(accuracy, "accuracy"),
    )
    tasks, heads = {}, {}
    for problem, (method, name) in itertools.product(listed, zip(chosen, names, strict=True)):
        key = fingerprint((problem, method, settings))
        tasks[key] = functools.partial(_measure, problem, method, *settings)
        heads[key] = {"key": key, "problem": problem.name, "group": problem.group, "method": name, "success": False}

    with _journal(results) as (rows, record):
        todo = {key: task for key, task in tasks.items() if key not in rows}
        with tqdm(total=len(tasks), initial=len(tasks) - len(todo), unit="run", disable=not progress) as bar:
            for key, row in _run(todo, executor) if executor else _run_locally(todo):
                rows[key] = heads[key] | row
                if row["status"] != "lost":  # the executor's failure, not the run's: try again next time
                    record(rows[key])
                bar.update()
    table = pd.DataFrame([rows[key] for key in tasks], columns=COLUMNS)
    table[NUMBERS] = table[NUMBERS].map(lambda value: np.nan if value == "" else float(value)).astype(float)
    return table.assign(success=table["success"].astype(str) == "True")


def _problem(number: int, given: Any) -> Problem:
    if not isinstance(given, Problem | Mapping):
        raise TypeError(
            f"problems[{number}] must be a sipcore.study.Problem or a dict of its fields, not {given!r:.60}"
        )
    return given if isinstance(given, Problem) else Problem(**{"name": str(number), **given})


def _measure(problem: Problem, method: Any, tol: Any, max_iter: Any, max_seconds: float, accuracy: float) -> Row:
    clock = time.perf_counter()
    try:
        stated = fitting(problem.target, problem.basis, problem.domain, problem.weight, group=method == "auto")
        fit = solve_fit(
            stated, method, problem.start, tol, max_iter, lambda _: time.perf_counter() - clock > max_seconds
        )
    except (Exception, SystemExit) as error:
        return _failure("error", error)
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
    """The counts of one run. `data/README.md` defines them."""
    history, n = fit.history, len(fit.coefficients)
    excess, purifying = history["objective"].to_numpy() - optimum, history["kind"] == "purify"
    close = np.flatnonzero(excess <= accuracy)
    passes = history[~purifying].iloc[1:]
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
        "longest_purification": purifying.groupby((~purifying).cumsum()).sum().max(),
        "passes": len(passes),
        "mended": (passes["kind"] == "d*+g*").sum(),
        "guarded": (passes["guarded"] > 0).sum(),
        "mean_lp_size": history["lp_size"].iloc[1:].mean(),
        "small_lps": (passes["lp_size"] - passes["guarded"] < n + 2).sum(),
        "seconds_step": round(history["seconds_step"].sum(), 4),
    }


def _failure(status: str, error: BaseException) -> Row:
    return {"status": status, "message": " ".join(f"{type(error).__name__}: {error}".split())}


def _run(tasks: Mapping[str, Task], executor: futures.Executor, window: int | None = None) -> Iterator[tuple[str, Row]]:
    """Rows as they end. With a `window`, only that many tasks are under way, and a broken executor ends it."""
    waiting = iter(tasks.items())
    running: dict[futures.Future[Row], str] = {}
    shares_memory = isinstance(executor, futures.ThreadPoolExecutor)
    try:
        while True:
            for key, task in itertools.islice(waiting, window and window - len(running)):
                try:  # the wrapper lets a lambda or a notebook's function travel to another process
                    running[executor.submit(task if shares_memory else loky.wrap_non_picklable_objects(task))] = key
                except Exception as error:
                    yield key, _failure("lost", error)
            if not running:
                return
            for future in futures.as_completed(list(running)):
                key = running.pop(future)
                try:
                    row = future.result()
                except Exception as error:
                    row = _failure("lost", error)
                    waiting = iter(()) if window else waiting
                yield key, row
                if window:
                    break
    finally:
        for future in running:
            future.cancel()


def _run_locally(tasks: Mapping[str, Task]) -> Iterator[tuple[str, Row]]:
    """A worker that dies takes the tasks under way with it. Each is tried again alone, to find the culprit."""
    left, workers = dict(tasks), loky.cpu_count()
    while left:
        suspects = []
        with local_pool(min(workers, len(left))) as pool:
            for key, row in _run(dict(left), pool, 2 * workers):
                task = left.pop(key)
                if row["status"] == "lost":
                    suspects.append((key, task))
                else:
                    yield key, row
        for key, task in suspects:
            with local_pool(1) as pool:
                yield from _run({key: task}, pool)


@contextlib.contextmanager
def local_pool(workers: int) -> Iterator[futures.Executor]:
    single = dict.fromkeys(["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"], "1")
    pool = loky.ProcessPoolExecutor(workers, env=single, timeout=20)  # idle workers end, also if orphaned
    try:
        yield pool
    finally:
        pool.shutdown(kill_workers=True)


@contextlib.contextmanager
def _journal(path: str | Path | None) -> Iterator[tuple[dict[str, Row], Callable[[Row], None]]]:
    """The rows that a results file holds, by key, and a function that adds one for good."""
    if path is None:
        yield {}, lambda row: None
        return
    header = (",".join(COLUMNS) + "\n").encode()
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    with open(path, "a+b") as file:
        file.seek(0)
        stored = file.read()
        if not header.startswith(stored.replace(b"\r\n", b"\n")[: len(header)]):
            raise ValueError(f"results: {path} exists and is not the file of a sweep")
        whole = stored[: stored.rfind(b"\n") + 1]  # a kill may have cut the last line short
        file.truncate(len(whole))
        file.write(b"" if whole else header)

        def record(row: Row) -> None:
            line = io.StringIO()
            flat = {
                name: " ".join(value.splitlines()) if isinstance(value, str) else value for name, value in row.items()
            }
            csv.DictWriter(line, COLUMNS, lineterminator="\n").writerow(flat)
            file.write(line.getvalue().encode())
            file.flush()
            os.fsync(file.fileno())

        yield {row["key"]: row for row in csv.DictReader(io.StringIO(whole.decode()))}, record
