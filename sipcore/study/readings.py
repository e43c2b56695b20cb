"""Readings of what the paper leaves open: the choices, and the rules that turn their runs into a verdict."""

import warnings
from collections.abc import Iterable
from dataclasses import replace

import numpy as np
from scipy import optimize

from ..numerics import Array, lp
from ..solver.bracket import settle
from .output import VERDICTS
from .problems import Problem

METHODS = ["A1", "A2", "A3"]
STARTS = {"as printed": 1.0, "raised by 1e-9": 1 + 1e-9, "raised by 1%": 1.01}  # factors of x0
MARGIN = 0.05  # totals closer than this are a tie, since a change of processor moves them about as much
MINORITY = 0.1  # a side with at least this share of the readings is not an accident


def highs_vertex(c: Array, G: Array, h: Array, lower: float, upper: float) -> lp.Answer:
    """The vertex that another good LP solver returns.

    `milp` reaches HiGHS with half the overhead of `linprog`. It gives no multipliers, and Q needs none for a fit.
    """
    tight = {"primal_feasibility_tolerance": 1e-10, "dual_feasibility_tolerance": 1e-10}
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):  # that it hands these options on unread
        result = optimize.milp(c, constraints=(-G, -np.inf, -h), bounds=(lower, upper), options=tight)
    return lp.Answer(result.x, np.zeros(len(h))) if result.success else lp.solve(c, G, h, lower, upper)


def moved(problems: Iterable[Problem]) -> list[Problem]:
    """Each problem from each start, (M, 0) with M at or above the largest value of the target."""
    found = []
    for problem in problems:
        program = problem.program()
        y = settle(program, np.zeros(len(program.c)), None)
        for level, factor in STARTS.items():
            found.append(replace(problem, name=f"{problem.name}, {level}", start=y * factor, group=level))
    return found


def judge(ratios: Iterable[float]) -> tuple[str, float, float]:
    """The verdict on "this ratio is below one", and the shares of the readings clearly for and clearly against it."""
    values = np.array(list(ratios))
    agree, disagree = float((values < 1 - MARGIN).mean()), float((values > 1 + MARGIN).mean())
    holds, fails, cannot_tell, depends = VERDICTS
    verdicts = {(True, False): holds, (False, True): fails, (False, False): cannot_tell, (True, True): depends}
    return verdicts[agree >= MINORITY, disagree >= MINORITY], agree, disagree
