"""The figure of the readings in the releases 0.2 and 0.3."""

from collections.abc import Sequence
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..study.drawings import name_the_rows
from ..study.plots import look
from ..study.style import use_style

__all__ = ["readings", "use_style"]

STAGGER = 0.15  # of a row's height, between the marks of two methods


def readings(totals: pd.DataFrame, published: pd.Series, factors: Sequence[str]) -> Figure:
    """Each reading's totals above the choices that make it, and on the right how far each choice moves the mean."""
    order = totals.sort_values(["A1", "A3"], kind="stable")
    levels = [(factor, level) for factor in factors for level in totals[factor].unique()]
    figure, ((top, key), (choices, means)) = plt.subplots(2, 2, figsize=(10, 6.6), sharex="col", width_ratios=[3, 1])
    _totals(top, order, published)
    _choices(choices, order, levels, factors)
    _means(means, totals, levels, list(published.index))
    for ax in (top, choices):
        ax.axvline(order.index.get_loc(0), color="0.85", linewidth=6, zorder=0, label="the literal reading")
    key.axis("off")
    key.legend(*top.get_legend_handles_labels(), loc="center left")
    return figure


def _dots(method: str) -> dict[str, Any]:
    return look(method, marker=True) | {"linestyle": "", "markersize": 4}


def _totals(ax: Axes, order: pd.DataFrame, published: pd.Series) -> None:
    for method in published.index:
        ax.plot(order[method].to_numpy(), label=method, **_dots(method))
        ax.axhline(published[method], linewidth=1, label=f"{method}, published", **look(method))
    ax.set_ylabel("iterations on the nine problems")


def _choices(ax: Axes, order: pd.DataFrame, levels: list[tuple[str, str]], factors: Sequence[str]) -> None:
    """A row for each choice, with a mark under the readings that make it. Its kinds alternate in shade."""
    for row, (factor, level) in enumerate(levels):
        chosen = np.flatnonzero(order[factor] == level)
        shade = "0.5" if factors.index(factor) % 2 else "black"
        ax.plot(chosen, np.full(len(chosen), row), "s", markersize=3.5, color=shade)
    name_the_rows(ax, [f"{factor}: {level}" for factor, level in levels])
    ax.set(xlabel=f"the {len(order)} combinations, in the order of A1's total", xticks=[])


def _means(ax: Axes, totals: pd.DataFrame, levels: list[tuple[str, str]], methods: list[str]) -> None:
    for i, method in enumerate(methods):
        averages = [totals.loc[totals[factor] == level, method].mean() for factor, level in levels]
        ax.plot(averages, np.arange(len(levels)) + STAGGER * (i - 1), **_dots(method))
    name_the_rows(ax, [""] * len(levels))
    ax.set_xlabel("mean total with that choice")
