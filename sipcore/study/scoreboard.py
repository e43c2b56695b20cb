"""The verdicts of all notebooks, gathered for the overview."""

import pandas as pd

from .files import VERDICTS, Output, say_table

SOURCES = [
    "5_results", "beyond/study", "beyond/programs", "beyond/convergence", "beyond/rivals", "beyond/readings",
    "beyond/certificates", "1_problem", "2_extreme_points", "3_directions", "4_algorithms",  # a fork's may judge claims
]  # fmt: skip


def show(output: Output, verdict: str, of_the_paper: bool) -> None:
    """The paper's claims, with its conclusion first, or our own questions. `verdict` may be "all"."""
    if verdict not in ("all", *VERDICTS):
        raise ValueError(f"verdict must be all or one of: {', '.join(VERDICTS)}; not {verdict!r}")
    board = pd.concat(output.read(f"verdicts_{name.removeprefix('beyond/')}").assign(notebook=name) for name in SOURCES)
    board = board[(board["section"].notna() == of_the_paper) & (board["verdict"].eq(verdict) | (verdict == "all"))]
    table = pd.DataFrame({
        "§": board["section"].map("{:.0f}".format),
        "claim" if of_the_paper else "question": "[" + board["claim"] + "](" + board["notebook"] + ".ipynb)",
        "verdict": "**" + board["verdict"] + "**",
        "evidence": board["evidence"],
    })  # fmt: skip
    say_table(table if of_the_paper else table.drop(columns="§"))
