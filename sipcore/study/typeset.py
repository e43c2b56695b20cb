"""The chapters' small objects, written out with their numbers."""

import inspect
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from ..numerics import Array
from ..problem import Rows
from ..results import Fit

DIGITS = 4


def _number(value: float) -> str:
    return f"{round(value, DIGITS) + 0:g}"


def _sum(coefficients: Array, letter: str) -> str:
    terms = [(text, j) for j, value in enumerate(coefficients) if (text := _number(value)) != "0"]
    written = [f"{text.removesuffix('1') if text in ('1', '-1') else text} {letter}_{j}" for text, j in terms]
    return " + ".join(written).replace("+ -", "- ") or "0"


def show_lp(V: Array, limits: Any, letter: str = "d", relation: str = r"\ge") -> None:
    """The LP min d_0 subject to V @ d >= limits and the unit box."""
    limits = np.broadcast_to(limits, len(V))
    lines = [f"& {_sum(row, letter)} {relation} {_number(limit)}" for row, limit in zip(V, limits, strict=True)]
    body = r" \\ ".join([rf"& \min {letter}_0", *lines, rf"& {{-1}} \le {letter}_j \le 1"])
    say(rf"$$\begin{{aligned}} {body} \end{{aligned}}$$")


def show_matrix(name: str, matrix: Array) -> None:
    body = r" \\ ".join(" & ".join(map(_number, row)) for row in np.atleast_2d(matrix))
    say(rf"$${name} = \begin{{pmatrix}} {body} \end{{pmatrix}}$$")


def show_minima(rows: Rows, **columns: Any) -> pd.DataFrame:
    """Indices with the slack that each belongs to, and any further columns."""
    table = pd.DataFrame({"slack": np.where(rows.sign > 0, "z₁", "z₂"), "s": rows.s, **columns}).set_index("slack")
    return table.round(2 * DIGITS) + 0


def show_run(fit: Fit) -> pd.DataFrame:
    """The main columns of a history."""
    history = fit.history
    return pd.DataFrame({
        "move": history["kind"],
        "x₀": history["objective"].map("{:.12f}".format),
        "step": history["step"].map(lambda mu: "" if np.isnan(mu) else f"{mu:.3g}"),
        "LP size": history["lp_size"].map(lambda rows: f"{rows:.0f}" if rows > 0 else ""),
    })  # fmt: skip


def show_source(*functions: Callable[..., Any]) -> None:
    """The code of functions that live in sipcore, as they are."""
    sources = "\n\n".join(inspect.getsource(function) for function in functions)
    say(f"```python\n{sources}```")


def say(text: str) -> None:
    """Show computed prose as Markdown."""
    from IPython.display import Markdown, display

    display(Markdown(text))


def say_table(table: pd.DataFrame) -> None:
    """Show a table of sentences as Markdown, which wraps them and renders their formulas."""
    rows = [table.columns, ["---"] * table.shape[1], *table.itertuples(index=False)]
    say("\n".join("| " + " | ".join(str(cell).replace("|", r"\|") for cell in row) + " |" for row in rows))
