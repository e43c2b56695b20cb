"""The verdicts of all notebooks, gathered for the overview."""

import pandas as pd

from .files import EVERY_VERDICT, Output, say_table

SOURCES = [  # the last five judge no claim, but a fork's may
    "5_results", "beyond/study", "beyond/programs", "beyond/convergence", "beyond/rivals", "beyond/primal_cuts",
    "beyond/readings", "beyond/certificates", "1_problem", "2_extreme_points", "3_directions", "4_algorithms",
]  # fmt: skip


def show(output: Output, verdict: str, of_the_paper: bool) -> None:
    """The paper's claims, with its conclusion first, or our own questions. `verdict` may be "all"."""
    if verdict not in ("all", *EVERY_VERDICT):
        raise ValueError(f"verdict must be all or one of: {', '.join(EVERY_VERDICT)}; not {verdict!r}")
    board = pd.concat(output.read(f"verdicts_{name.removeprefix('beyond/')}").assign(notebook=name) for name in SOURCES)
    board = board[(board["section"].notna() == of_the_paper) & (board["verdict"].eq(verdict) | (verdict == "all"))]
    table = pd.DataFrame({
        "§": board["section"].map("{:.0f}".format),
        "claim" if of_the_paper else "question": "[" + board["claim"] + "](" + board["notebook"] + ".ipynb)",
        "verdict": "**" + board["verdict"] + "**",
        "evidence": board["evidence"],
    })  # fmt: skip
    say_table(table if of_the_paper else table.drop(columns="§"))
