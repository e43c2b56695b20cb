"""Many problems by many methods: in parallel, with a row for every run, and resumable."""

import collections
import functools
import itertools
import os
import sys
import uuid
import warnings
from collections.abc import Iterable, Mapping
from concurrent import futures
from pathlib import Path
from typing import Any, TextIO

import numpy as np
import pandas as pd
from tqdm import tqdm

from ..inputs.values import integer, positive
from ..solver.clock import in_jupyter
from ..solver.options import MethodLike, choose, name_of
from . import fingerprints, surroundings, workers
from .counts import Posed, Row, as_table, measure
from .errors import crashes
from .journal import Journal
from .problems import General, Problem

Settings = tuple[float | None, int | None, float, float]  # tol, max_iter, max_seconds and accuracy, checked


def sweep(
    problems: Iterable[Problem | Mapping[str, Any]],
    methods: Iterable[MethodLike] | MethodLike,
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
    problems : `sipcore.study.Problem` values, or dictionaries of their fields, or of `name`, `c` and `constraints`
    methods : names, `sipcore.Method` values or generator functions, each with a name of its own
    executor : any `concurrent.futures.Executor`; by default a process for each core
    results : a CSV file that receives each row as it ends. Rows there with the same settings are reused.
    tol, max_iter : as for `minimax`
    max_seconds : for each run, as for `minimax`. It also limits the run of "auto" that finds a problem's `optimum`.
    accuracy : the column `reached` is the first iteration this close to the optimum
    progress : whether to show a progress bar
    """
    chosen = _methods(methods)
    listed = _problems(problems)
    _check_executor(executor)
    tasks, heads = _runs(listed, chosen, _settings(tol, max_iter, max_seconds, accuracy))

    journal = None if results is None else Journal(results)
    rows = _reusable(journal.rows, heads, results) if journal else {}
    todo = {key: task for key, task in tasks.items() if key not in rows}
    done = len(tasks) - len(todo)
    with tqdm(total=len(tasks), initial=done, unit="run", file=_progress_stream(), disable=not progress) as bar:
        ended = workers.run(todo, executor) if executor else workers.run_locally(todo)
        for key, row in ended:
            rows[key] = row
            if journal and row["status"] != "lost":  # the executor's failure, not the run's: try again next time
                journal.record(row | heads[key])
            bar.update()
    table = as_table(rows[key] | heads[key] for key in tasks)
    if message := crashes(table):
        warnings.warn(message, RuntimeWarning, stacklevel=2)
    return table


def _check_executor(executor: Any) -> None:
    if hasattr(executor, "get_executor"):  # it has `submit` too, but its futures are of another kind
        raise TypeError("executor is a Dask Client: pass client.get_executor() in its place")
    if executor is not None and not hasattr(executor, "submit"):
        raise TypeError(f"executor must be a concurrent.futures.Executor, not {type(executor).__name__}")


def _progress_stream() -> TextIO:
    """Jupyter shows stderr in red. `sipcore reproduce` reads the bar from there, and keeps it out of the notebook."""
    return sys.stdout if in_jupyter() and surroundings.OUTPUT not in os.environ else sys.stderr


def _methods(given: Iterable[MethodLike] | MethodLike) -> dict[str, MethodLike]:
    """The methods by their names, which must differ."""
    chosen = list(map(choose, given if isinstance(given, Iterable) and not isinstance(given, str) else [given]))
    names = list(map(name_of, chosen))
    _refuse_repeats("methods", names)
    return {name: method or "auto" for name, method in zip(names, chosen, strict=True)}


def _problems(given: Iterable[Any]) -> list[Problem | General]:
    listed = [_problem(i, item) for i, item in enumerate(given.values() if isinstance(given, Mapping) else given)]
    _refuse_repeats("problems", [problem.name for problem in listed])
    return listed


def _problem(number: int, given: Any) -> Problem | General:
    if not isinstance(given, Problem | Mapping):
        raise TypeError(
            f"problems[{number}] must be a sipcore.study.Problem or a dict of its fields, not {given!r:.60}"
        )
    if isinstance(given, Problem):
        return given
    return (General if "c" in given else Problem)(**{"name": str(number), **given})


def _refuse_repeats(what: str, names: list[str]) -> None:
    if len(set(names)) < len(names):
        raise ValueError(f"{what} need distinct names: {max(names, key=names.count)!r} is repeated")


def _settings(tol: Any, max_iter: Any, max_seconds: Any, accuracy: Any) -> Settings:
    return (
        None if tol is None else positive(tol, "tol"),
        None if max_iter is None else integer(max_iter, "max_iter"),
        np.inf if max_seconds is None else positive(max_seconds, "max_seconds"),
        positive(accuracy, "accuracy"),
    )


def _runs(
    problems: list[Problem | General], methods: dict[str, MethodLike], settings: Settings
) -> tuple[dict[str, workers.Task], dict[str, Row]]:
    """By the key of each run: its task, and the columns of its row that are known beforehand."""
    marks = {id(item): fingerprints.fingerprint(item) for item in (*problems, *methods.values(), settings)}
    tasks: dict[str, workers.Task] = {}
    heads = {}
    token = uuid.uuid4().hex
    for problem, (name, method) in itertools.product(problems, methods.items()):
        key = fingerprints.key(marks[id(problem)], marks[id(method)], marks[id(settings)])
        tasks[key] = functools.partial(measure, Posed(f"{token} {problem.name}", problem), method, *settings)
        heads[key] = {"key": key, "problem": problem.name, "group": problem.group, "method": name}
    return tasks, heads


def _reusable(stored: list[Row], heads: dict[str, Row], path: Any) -> dict[str, Row]:
    """The stored rows that these runs can use. Says how many others have their names, and why they cannot."""
    rows = {row["key"]: row for row in stored if row["key"] in heads and row["status"] != "error"}
    waiting = {_names(head): key for key, head in heads.items() if key not in rows}
    reasons: collections.Counter[str] = collections.Counter()
    for row in stored:
        if key := waiting.get(_names(row)):
            changed = fingerprints.difference(row["key"], key)
            reasons[f"{changed} changed or cannot be compared" if changed else "the run ended in an error"] += 1
    if reasons:
        why = "; ".join(f"{count} because {reason}" for reason, count in reasons.items())
        warnings.warn(
            f"{reasons.total()} row(s) of {path} are set aside and run again: {why}. They stay in the file.",
            stacklevel=3,
        )
    return rows


def _names(row: Row) -> tuple[str, ...]:
    return tuple(" ".join(str(row[column]).split()) for column in ("problem", "method"))
