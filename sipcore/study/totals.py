"""The totals of chapter 5, and what they say of the paper's conclusion. `runs` are rows of `frugal.runs`."""

from collections.abc import Sequence

import pandas as pd

from . import readings, tables
from .literature import published
from .problems import NINE

SUMMED = ["iterations", "iterations_to_1e-9", "iterations_to_published", "eval_z", "eval_zd", "evaluations"]
WITH_SPREAD = ["iterations", "iterations_to_published", "eval_z", "evaluations"]
MARGIN = 0.08  # of a tie: another arithmetic has moved the ratio of two totals by nearly as much
DELTAS = 10  # under a looser tolerance, a run has arrived within so many times that


def reach(delta: float) -> float:
    """A run that ends farther from the optimum has not arrived, so its count is no cost of solving the problem."""
    return max(tables.PUBLISHED_ACCURACY, DELTAS * delta)


def on_the_nine(runs: pd.DataFrame, delta: float) -> pd.DataFrame:
    """The runs on the problems of Tables 1 and 2, with their `evaluations`, and whether they fell `short`."""
    own = runs[runs["problem"].isin([problem.name for problem in NINE])]
    return own.reindex(columns=own.columns.union(SUMMED)).assign(
        method=own["method"].str.removesuffix("-literal"),
        evaluations=own["eval_z"] + own["eval_zd"],
        short=own["error"] - own["optimum"] > reach(delta),
    )


def table(runs: pd.DataFrame) -> pd.DataFrame:
    """For each method: the mean of its totals over the starts, their standard deviation, and the published totals."""
    by_start = runs.groupby(["method", "start"], sort=False)[SUMMED].agg(lambda counts: counts.sum(skipna=False))
    totals = by_start.groupby("method", sort=False)
    each = tables.summed_up(runs, "mean").reindex(columns=[*tables.PUBLISHED.values(), "mean_lp_size"])
    by_method = each.groupby("method", sort=False)
    parts = [
        by_method[["published_iterations", "published_eval_z"]].sum(min_count=1),
        totals.agg(lambda counts: counts.mean(skipna=False)),
        totals[WITH_SPREAD].std().add_suffix("_sd"),
        by_method[["published_mean_lp_size", "mean_lp_size"]].mean(),
        runs.groupby("method", sort=False)["short"].sum(),
    ]
    return pd.concat(parts, axis=1)


def missing(runs: pd.DataFrame, methods: Sequence[str] = readings.METHODS, numbers: Sequence[int] = (1, 2)) -> str:
    """Which of the paper's runs of these methods, in the tables of these numbers, are not among ours."""
    theirs = published()
    theirs = theirs[theirs["method"].isin(methods) & theirs["table"].isin(numbers)]
    lacking = theirs.merge(runs[["problem", "method"]].replace("-literal$", "", regex=True), "left", indicator=True)
    lacking = lacking[lacking["_merge"] == "left_only"].groupby("method")["problem"].agg(", ".join)
    parts = [f"{', '.join(own.index)} on {problems}" for problems, own in lacking.groupby(lacking, sort=False)]
    return f"This run lacks {'; and '.join(parts)}." if parts else ""


def lead(totals: pd.DataFrame, column: str) -> tuple[bool | None, float]:
    """Whether A3 has the least total, and its ratio to the better of A1 and A2.

    There is no winner within the margin of a tie, or if the least total is that of a method with runs that fell short.
    """
    own = totals.reindex(readings.METHODS)
    ratio = own.loc["A3", column] / own.loc[["A1", "A2"], column].min()
    if not abs(ratio - 1) > MARGIN or own.loc[own[column].idxmin(), "short"]:
        return None, ratio
    return bool(ratio < 1), ratio
