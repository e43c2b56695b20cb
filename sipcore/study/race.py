"""Methods compared like for like: each runs from the same start until it is equally close to the optimum.

A sweep lets a method run until it stops, and repairs its points free of charge. Here no stopping test is paid for, and
no point is repaired. So a method that needs to pull its points back into the region must do that itself.
"""

import contextlib
import functools
import itertools
from collections.abc import Iterable, Iterator, Mapping
from concurrent.futures import Executor
from typing import Any

import numpy as np
import pandas as pd

from ..api import solve_fit, solve_program
from ..methods import State, descend
from ..numerics import Array, lp
from ..numerics.frame import Frame
from ..numerics.searches import search
from ..problem import Meter, Program
from ..solver.bracket import settle
from ..solver.clock import Clock
from ..variants import Method
from .problems import General, Problem


def race(
    problems: Iterable[Problem | Mapping[str, Any]],
    methods: Mapping[str, Any],
    pool: Executor,
    accuracy: float = 1e-9,
    max_iter: int = 200,
) -> pd.DataFrame:
    """A row for each problem and each named `Method` or generator.

    `reached` is the first iteration within `accuracy` of the optimum, and is empty if there is none. `evaluations` are
    the method's own until then, or until it ends. `violation` is the most by which one of its points is infeasible,
    as a share of the largest terms of a slack.
    """
    stated = [problem if isinstance(problem, Problem) else General(**problem) for problem in problems]
    on_one = functools.partial(_on_one, methods=methods, accuracy=accuracy, max_iter=max_iter)
    return pd.DataFrame(itertools.chain.from_iterable(pool.map(on_one, stated))).astype({"reached": float})


def _on_one(problem: Problem | General, methods: Mapping[str, Any], accuracy: float, max_iter: int) -> list[Any]:
    stated = problem.stated(group=False)
    program = stated if isinstance(stated, Program) else stated.program
    solve: Any = solve_program if isinstance(stated, Program) else solve_fit
    goal = solve(stated, Clock()).lower_bound + accuracy
    start = solve(stated, Clock(), problem.start, method=lambda program, y: []).history["y"][0]
    return [
        {"problem": problem.name, "method": name} | _until(goal, program, start, method, max_iter)
        for name, method in methods.items()
    ]


def _until(goal: float, program: Program, start: Array, method: Any, max_iter: int) -> dict[str, Any]:
    """A point counts only if a careful search, which is not charged, confirms its objective."""
    meter = Meter()
    interior = None if program.approximation else start
    row: dict[str, Any] = {"reached": None, "violation": 0.0}
    points = itertools.chain([start], _points(method, program.with_meter(meter), Frame(program), start.copy()))
    for k, y in enumerate(itertools.islice(points, max_iter + 1)):
        rows, z = search(program, y)
        terms = (np.abs(rows.V) @ np.abs(y) + np.abs(rows.b)).max()
        row["violation"] = max(row["violation"], -z.min() / (terms or 1))
        if program.c @ y <= goal and program.c @ settle(program, y, interior) <= goal:
            row["reached"] = k
            break
    return row | {"evaluations": meter.evaluations}


def _points(method: Any, program: Program, frame: Frame, y: Array) -> Iterator[Array]:
    with contextlib.suppress(lp.LPError):  # as in any run, an LP that fails ends it
        if isinstance(method, Method):
            yield from (iterate.y for iterate in descend(State(program, frame, method, y)))
        else:
            yield from map(np.asarray, method(program, y))
