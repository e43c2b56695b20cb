"""Readings of what the paper leaves open: the choices, and the rules that turn their runs into a verdict."""

import itertools
import warnings
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy import optimize

from .. import extreme, methods, safeguards
from ..methods import State
from ..numerics import Array, lp
from ..numerics.iterates import Move
from ..solver.bracket import settle
from ..variants import NAMED, Method
from .files import VERDICTS
from .problems import Problem
from .statistics import Effect

METHODS = ["A1", "A2", "A3"]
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


def projected_gradient(c: Array, G: Array, h: Array, lower: float, upper: float) -> lp.Answer:
    """In place of the purification LP's vertex: minus its objective, as far as its box allows."""
    return lp.Answer(-c / np.abs(G @ c).max(), np.zeros(len(h)))


def purify_by_projection(state: State) -> Iterator[Move]:
    return extreme.purify(state.program, state.frame, state.y, state.method.zero, projected_gradient)


CHOICES: dict[str, dict[str, dict[str, object]]] = {  # the first of each is the literal one
    "zero step": {"by structure": {}, "below 0.1": {"blocked": safeguards.least_step, "min_step": 0.1}},
    "vertex": {"GLOP's": {}, "HiGHS's": {"vertex": highs_vertex}, "shortest": {"vertex": safeguards.shortest_vertex}},
    "guard": {"off": {}, "on": {"guard": True}},
    "purification": {"by LP": {"purify": methods.purify}, "by projection": {"purify": purify_by_projection}},
}
STARTS = {"as printed": 1.0, "raised by 1e-9": 1 + 1e-9, "raised by 1%": 1.01}
FACTORS = [*CHOICES, "start"]


def method(name: str, reading: Sequence[str]) -> Method:
    """A1, A2 or A3 under one choice of each kind. A1 never purifies, so that choice is not part of its name."""
    settings = {
        key: value
        for options, level in zip(CHOICES.values(), reading, strict=True)
        for key, value in options[level].items()
    }
    label = ", ".join([name, *(reading[:-1] if name == "A1" else reading)])
    return replace(NAMED[f"{name}-literal"], name=label, **settings)  # type: ignore[arg-type]


def variants() -> list[Method]:
    every = (method(name, reading) for reading in itertools.product(*CHOICES.values()) for name in METHODS)
    return list({variant.name: variant for variant in every}.values())


def moved(problems: Iterable[Problem]) -> list[Problem]:
    """Each problem from each start, (M, 0) with M at or above the largest value of the target."""
    starts = {p: settle(program, np.zeros(len(program.c)), None) for p in problems for program in [p.program()]}
    return [
        replace(p, name=f"{p.name}, {level}", start=y * factor, group=level)
        for p, y in starts.items()
        for level, factor in STARTS.items()
    ]


def totals(rows: pd.DataFrame, limit: int) -> pd.DataFrame:
    """For each reading: each method's iterations and mean LP size over the problems. A failure costs `limit`."""
    failed = rows["reached"].isna()
    runs = rows.assign(nit=rows["nit"].mask(failed, limit), failed=failed).groupby(["method", "group"])
    sums = runs.agg({"nit": "sum", "failed": "sum", "mean_lp_size": "mean"})
    table = []
    for *reading, start in itertools.product(*CHOICES.values(), STARTS):
        own = sums.loc[[(method(name, reading).name, start) for name in METHODS]]
        sizes = {f"{name}_lp_size": size for name, size in zip(METHODS, own["mean_lp_size"], strict=True)}
        counts = dict(zip(METHODS, own["nit"].astype(int), strict=True))
        table.append(
            dict(zip(FACTORS, [*reading, start], strict=True)) | counts | sizes | {"failures": own["failed"].sum()}
        )
    return pd.DataFrame(table)


def judge(ratios: Iterable[float]) -> tuple[str, float, float]:
    """The verdict on "this ratio is below one", and the shares of the readings clearly for and clearly against it."""
    values = np.array(list(ratios))
    agree, disagree = float((values < 1 - MARGIN).mean()), float((values > 1 + MARGIN).mean())
    holds, fails, cannot_tell, depends = VERDICTS
    verdicts = {(True, False): holds, (False, True): fails, (False, False): cannot_tell, (True, True): depends}
    return verdicts[agree >= MINORITY, disagree >= MINORITY], agree, disagree


def combine(*effects: Iterable[Effect]) -> str:
    """The verdict on "each of these ratios is below one", from their estimates under each of a few readings.

    A reading supports it if every ratio is below one by the margin and with confidence. It refutes it if one is
    above in the same way.
    """
    readings = [list(own) for own in effects]
    supports = [all(e.estimate < 1 - MARGIN and e.high < 1 for e in own) for own in readings]
    refutes = [any(e.estimate > 1 + MARGIN and e.low > 1 for e in own) for own in readings]
    holds, fails, cannot_tell, depends = VERDICTS
    return holds if all(supports) else depends if any(supports) else fails if all(refutes) else cannot_tell
