"""Tables 1 to 3 as chapter 5 of the releases 0.1 and 0.2 lays them out."""

import warnings
from typing import Any

import numpy as np
import pandas as pd

from ..results import Fit
from ..study.counts import summary
from ..study.output import Output
from ..study.problems import Problem
from ..study.tables import as_latex, printed
from ..variants import NAMED

__all__ = ["BESIDE", "SHOWN", "both_readings", "row", "save", "side_by_side"]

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


def row(problem: Problem, fit: Fit) -> dict[str, Any]:
    """One row of a table."""
    known = printed(problem, fit.method)
    counts = summary(fit, known["optimum"])
    excess = known["published_error"] - known["optimum"]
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
