"""Tables 1 to 3: a run beside its published twin and the independent optimum."""

import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from ..inputs.formulas import Formula
from ..results import Fit
from ..variants import NAMED
from .counts import summary
from .files import Output, published, say_table
from .problems import PAPER, Problem

PUBLISHED = {name: f"published_{name}" for name in ("iterations", "eval_z", "eval_zd", "mean_lp_size")}
PUBLISHED["max_error"] = "published_error"
COUNTS = ["iterations", "iterations_to_1e-9", "eval_z", "eval_zd"]
SHOWN = [  # column, the two lines of its heading, and its format
    ("iterations", "iterations", "ours", ".0f"),
    ("published_iterations", "iterations", "published", ".0f"),
    ("searches", "searches", "ours", ".0f"),
    ("evaluations", "evaluations", "ours", ".0f"),
    ("published_eval_z", "eval_z", "published", ".0f"),
    ("published_eval_zd", "eval_zd", "published", ".0f"),
    ("mean_lp_size", "LP size", "ours", ".2f"),
    ("published_mean_lp_size", "LP size", "published", ".2f"),
    ("error", "error", "ours", ".12f"),
    ("published_error", "error", "published", ".12f"),
    ("optimum", "optimum", "independent", ".12f"),
]


BESIDE = [  # heading, column, format, and for which runs it is shown
    ("iterations", "iterations", ".0f", ("published", "literal", "safeguarded")),
    ("mean LP size", "mean_lp_size", ".2f", ("published", "literal", "safeguarded")),
    ("largest error", "error", ".12f", ("published", "literal")),
]


def describe(problems: Sequence[Problem]) -> None:
    """Show what the names of some problems stand for."""
    rows = [(f"`{p.name}`", p.title, ", ".join(f"${Formula(a).latex}$" for a in p.basis)) for p in problems]
    say_table(pd.DataFrame(rows, columns=["problem", "target", "basis"]))


def printed(problem: Problem, method: str) -> dict[str, Any]:
    """The published numbers of a run, NaN if the paper has none, and the optimum."""
    twin = (
        published().set_index(["problem", "method"]).reindex([(problem.name, method.removesuffix("-literal"))]).iloc[0]
    )
    head = {"problem": problem.name, "method": method, "optimum": problem.bracket[0]}
    return head | {new: twin[old] for old, new in PUBLISHED.items()}


def summed_up(runs: pd.DataFrame) -> pd.DataFrame:
    """For each problem and method: the medians and the ranges over the starts, beside the published run."""
    runs = runs.reindex(columns=runs.columns.union([*COUNTS, "mean_lp_size"]))
    groups = runs.groupby(["problem", "method"], sort=False)
    known = [printed(PAPER[problem], method) for problem, method in groups.size().index]
    parts = [
        pd.DataFrame(known).set_index(["problem", "method"]),
        groups["success"].all(),
        groups[["error", *COUNTS, "mean_lp_size"]].median(),
        groups[COUNTS].min().add_suffix("_least"),
        groups[COUNTS].max().add_suffix("_most"),
    ]
    return pd.concat(parts, axis=1).dropna(axis=1, how="all")


def with_a_twin(runs: pd.DataFrame) -> pd.DataFrame:
    """The runs whose problem and method the paper has too. Only these may be added up beside its totals."""
    twins = set(published()[["problem", "method"]].itertuples(index=False, name=None))
    pairs = zip(runs["problem"], runs["method"].str.removesuffix("-literal"), strict=True)
    return runs[[pair in twins for pair in pairs]]


def show(output: Output, name: str, table: pd.DataFrame, luck: Sequence[str] = ()) -> None:
    """Save a table of `summed_up` as CSV and LaTeX, and show its costs and its results. No rerun compares `luck`."""
    from IPython.display import display

    counted = [column for column in (*COUNTS, "mean_lp_size") if column not in luck]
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
    as_latex(output, name, cells.replace("\N{EN DASH}", "--", regex=True))
    for part in (costs, results):
        display(cells[[heading for heading in part if heading in cells]])


def _texts(table: pd.DataFrame, column: str, form: str = ".0f") -> list[str]:
    """Empty where there is no number."""
    return [format(value, form).replace("nan", "") for value in table.get(column, [np.nan] * len(table))]


def _with_its_range(table: pd.DataFrame, column: str) -> list[str]:
    triples = zip(*(_texts(table, column + ending) for ending in ("", "_least", "_most")), strict=True)
    return [middle if low == high else f"{middle} ({low}\N{EN DASH}{high})" for middle, low, high in triples]


def row(problem: Problem, fit: Fit) -> dict[str, Any]:
    """One row of a table. `data/README.md` explains its columns."""
    known = printed(problem, fit.method)
    counts, excess = summary(fit, known["optimum"]), known["published_error"] - known["optimum"]
    # The errors are printed to 12 decimals, and one that is off by more than 1e-6 is a misprint.
    equal = summary(fit, known["optimum"], max(excess, 1e-12))["reached"] if excess < 1e-6 else np.nan
    return known | {
        "success": fit.success,
        "error": fit.error,
        "iterations": fit.nit,
        "iterations_to_published": fit.nit if np.isnan(equal) else equal,
        "iterations_to_1e-9": counts["reached"],
        "searches": counts["searches"],
        "evaluations": fit.nfev,
        "mean_lp_size": counts["mean_lp_size"],
    }


def save(output: Output, name: str, table: pd.DataFrame) -> pd.DataFrame:
    """Write runs as CSV and as LaTeX with a row for each, and return them laid out for reading."""
    table = output.table(name, table.dropna(axis=1, how="all").set_index(["problem", "method"]))
    cells = pd.DataFrame({
        (title, source): [format(value, form).replace("nan", "") for value in table[column]]
        for column, title, source, form in SHOWN
        if column in table
    }, table.index)  # fmt: skip
    return as_latex(output, name, cells)


def both_readings(problem: Problem, method: str, **options: Any) -> list[dict[str, Any]]:
    """The rows of a method read literally and with our safeguards."""
    base = method.removesuffix("-literal")
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
        return [
            row(problem, problem.solve(name, **options))
            for name in (f"{base}-literal", base)
            if name in (*NAMED, method)
        ]


def side_by_side(output: Output, name: str, runs: pd.DataFrame) -> pd.DataFrame:
    """Write the runs as CSV. Return them, and write them as LaTeX, with both readings beside the published run."""
    output.table(name, runs.dropna(axis=1, how="all").set_index(["problem", "method"]))
    literal = runs["method"].str.endswith("-literal")
    runs = runs.assign(method=runs["method"].str.removesuffix("-literal")).set_index(["problem", "method"])
    sources = {
        "published": runs[~runs.index.duplicated()],
        "literal": runs[literal.to_numpy()],
        "safeguarded": runs[~literal.to_numpy()],
    }
    index = sources["published"].index
    cells = {}
    for title, quantity, form, shown in BESIDE:
        for source in shown:
            values = sources[source][f"published_{quantity}" if source == "published" else quantity].reindex(index)
            if values.notna().any():
                cells[title, source] = [format(value, form).replace("nan", "") for value in values]
    return as_latex(output, name, pd.DataFrame(cells, index)).rename(columns={"safeguarded": "safe"})


def as_latex(output: Output, name: str, cells: pd.DataFrame) -> pd.DataFrame:
    flat = cells.reset_index()
    lines = [*zip(*flat.columns, strict=True), *flat.itertuples(index=False)]
    text = [" & ".join(line).replace("_", r"\_") + r" \\" for line in lines]
    head = r"\begin{tabular}{ll" + "r" * cells.shape[1] + "}"
    tabular = [head, r"\hline", *text[:2], r"\hline", *text[2:], r"\hline", r"\end{tabular}", ""]
    output.path("data", f"{name}.tex").write_text("\n".join(tabular), encoding="utf-8")
    return cells
