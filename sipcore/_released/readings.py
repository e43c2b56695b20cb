"""The 72 readings of release 0.2, in which our own rules had a vote too."""

import itertools
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from .. import extreme, methods, safeguards
from ..methods import State
from ..numerics import Array, lp
from ..numerics.iterates import Move
from ..study.output import VERDICTS
from ..study.readings import MARGIN, METHODS, STARTS, highs_vertex
from ..study.statistics import Effect
from ..variants import NAMED, Method

__all__ = [
    "CHOICES",
    "FACTORS",
    "combine",
    "method",
    "projected_gradient",
    "purify_by_projection",
    "totals",
    "variants",
]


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


def combine(*effects: Iterable[Effect]) -> str:
    """The verdict on "each of these ratios is below one", from their estimates under each of a few readings.

    A reading supports it if every ratio is below one by the margin and with confidence. It refutes it if one is
    above in the same way.
    """
    readings = [list(own) for own in effects]
    supports = [all(e.estimate < 1 - MARGIN and e.high < 1 for e in own) for own in readings]
    refutes = [any(e.estimate > 1 + MARGIN and e.low > 1 for e in own) for own in readings]
    holds, fails, cannot_tell, depends = VERDICTS
    if all(supports):
        return holds
    if any(supports):
        return depends
    return fails if all(refutes) else cannot_tell
