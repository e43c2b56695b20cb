"""Tables 1 to 3: a run beside its published twin and the independent optimum."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from ..inputs.formulas import Formula
from .literature import published
from .output import Output
from .problems import Problem
from .typeset import say_table

PUBLISHED = {name: f"published_{name}" for name in ("iterations", "eval_z", "eval_zd", "mean_lp_size")}
PUBLISHED["max_error"] = "published_error"
PUBLISHED_ACCURACY = 1e-7  # the published runs ended this close to the optimum, but for one misprint
COUNTS = ["iterations", "iterations_to_1e-9", "iterations_to_published", "eval_z", "eval_zd"]
LATEX = str.maketrans({
    **{character: f"\\{character}" for character in "#$%&_{}"},
    **{character: f"{{{character}}}" for character in "[*"},  # at the start of a row, LaTeX would read them as options
    "\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}", "<": r"\textless{}",
    ">": r"\textgreater{}", "|": r"\textbar{}", "\N{EN DASH}": "--", "\n": " ",
})  # fmt: skip


def describe(problems: Sequence[Problem]) -> None:
    """Show what the names of some problems stand for."""
    rows = [(f"`{p.name}`", p.title, _in_words(p.basis)) for p in problems]
    say_table(pd.DataFrame(rows, columns=["problem", "target", "basis"]))


def _in_words(basis: Any) -> str:
    if isinstance(basis, int):
        return f"the polynomials of degree {basis}"
    return ", ".join(f"${Formula(a).latex}$" if isinstance(a, str) else "a function" for a in np.ravel(basis).tolist())


def printed(problem: Problem, method: str) -> dict[str, Any]:
    """The optimum, and the published numbers of a run."""
    return {"problem": problem.name, "method": method, "optimum": problem.bracket[0]} | twin(problem.name, method)


def twin(problem: str, method: str) -> dict[str, Any]:
    """A run's *twin* is the published run of the same problem and method. NaN if the paper has none."""
    run = published().set_index(["problem", "method"]).reindex([(problem, method.removesuffix("-literal"))]).iloc[0]
    return {new: run[old] for old, new in PUBLISHED.items()}


def summed_up(runs: pd.DataFrame, average: str = "median") -> pd.DataFrame:
    """For each problem and method: the medians or means, and the ranges over the starts, beside the published run."""
    runs = runs.reindex(columns=runs.columns.union([*COUNTS, "mean_lp_size"]))
    groups = runs.groupby(["problem", "method"], sort=False)
    optima = groups["optimum"].first()
    parts = [
        optima,
        pd.DataFrame([twin(*run) for run in optima.index], optima.index),
        groups["success"].all(),
        groups[["error", *COUNTS, "mean_lp_size"]].agg(average),
        groups[COUNTS].min().add_suffix("_least"),
        groups[COUNTS].max().add_suffix("_most"),
    ]
    return pd.concat(parts, axis=1).dropna(axis=1, how="all")


def with_a_twin(runs: pd.DataFrame) -> pd.DataFrame:
    """The runs whose problem and method the paper has too. Only these may be added up beside its totals."""
    twins = set(published()[["problem", "method"]].itertuples(index=False, name=None))
    pairs = zip(runs["problem"], runs["method"].str.removesuffix("-literal"), strict=True)
    return runs.loc[[pair in twins for pair in pairs]]


def show(output: Output, name: str, table: pd.DataFrame, luck: Sequence[str] = ()) -> None:
    """Save a table of `summed_up` as CSV and LaTeX, and show its costs and its results. No rerun compares `luck`."""
    from IPython.display import display

    counted = [column for column in (*COUNTS, "mean_lp_size") if column in table and column not in luck]
    output.table(name, table, tight="optimum", error="error", success="success", count=counted)
    costs = {
        ("iterations", "paper"): _texts(table, "published_iterations"),
        ("iterations", "ours"): _with_its_range(table, "iterations"),
        ("iterations", "to 1e-9"): _with_its_range(table, "iterations_to_1e-9"),
        ("eval_z", "paper"): _texts(table, "published_eval_z"),
        ("eval_z", "ours"): _with_its_range(table, "eval_z"),
        ("eval_zd", "paper"): _texts(table, "published_eval_zd"),
        ("eval_zd", "ours"): _with_its_range(table, "eval_zd"),
    }
    results = {
        ("mean LP size", "paper"): _texts(table, "published_mean_lp_size", ".2f"),
        ("mean LP size", "ours"): _texts(table, "mean_lp_size", ".2f"),
        ("largest error", "paper"): [cell.rstrip("0") for cell in _texts(table, "published_error", ".12f")],
        ("largest error", "ours"): _texts(table, "error", ".10f"),
    }
    index = table.rename(index=lambda label: label.removesuffix("-literal")).index
    cells = pd.DataFrame({heading: column for heading, column in (costs | results).items() if any(column)}, index)
    as_latex(output, name, cells)
    for part in (costs, results):
        display(cells[[heading for heading in part if heading in cells]])


def _texts(table: pd.DataFrame, column: str, form: str = ".0f") -> list[str]:
    """Empty where there is no number."""
    return [format(value, form).replace("nan", "") for value in table.get(column, [np.nan] * len(table))]


def _with_its_range(table: pd.DataFrame, column: str) -> list[str]:
    triples = zip(*(_texts(table, column + ending) for ending in ("", "_least", "_most")), strict=True)
    return [middle if low == high else f"{middle} ({low}\N{EN DASH}{high})" for middle, low, high in triples]


def as_latex(output: Output, name: str, cells: pd.DataFrame) -> pd.DataFrame:
    """Save any table as a `tabular`, with its text escaped. Its index comes first, unless that only counts the rows."""
    flat = cells.reset_index(
        drop=isinstance(cells.index, pd.RangeIndex) and not cells.index.name, allow_duplicates=True
    )
    labels = flat.shape[1] - cells.shape[1]
    headings = [list(flat.columns.get_level_values(level)) for level in range(flat.columns.nlevels)]
    headings[0][:labels] = ["" if label is None else label for label in cells.index.names[:labels]]
    tabular = [
        r"\begin{tabular}{" + "l" * labels + "r" * cells.shape[1] + "}",
        r"\hline",
        *map(_latex_row, headings),
        r"\hline",
        *map(_latex_row, flat.itertuples(index=False)),
        r"\hline",
        r"\end{tabular}",
    ]
    output.path("data", f"{name}.tex").write_text("\n".join(tabular) + "\n", encoding="utf-8", newline="\n")
    return cells


def _latex_row(cells: Iterable[Any]) -> str:
    texts = (
        "" if pd.isna(cell) is True else f"{cell:.10g}" if isinstance(cell, float) else str(cell) for cell in cells
    )
    return " & ".join(text.translate(LATEX) for text in texts) + r" \\"
