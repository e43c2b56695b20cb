"""What the notebooks share. `README.md` here has an index, and the solver imports nothing from this folder."""

from .choices import broken_hypothesis, chosen_methods, chosen_problem
from .journal import read_results
from .literature import published, published_value
from .output import Output
from .parameters import listed, numbers, typed, within
from .problems import NINE, PAPER, SMALL, Problem, catalogue, paper_problem, point
from .typeset import say, say_table, show_lp, show_matrix, show_minima, show_run, show_source

__all__ = [
    "NINE", "PAPER", "SMALL", "Output", "Problem", "broken_hypothesis", "catalogue", "chosen_methods", "chosen_problem",
    "listed", "numbers", "paper_problem", "point", "published", "published_value", "read_results", "say", "say_table",
    "show_lp", "show_matrix", "show_minima", "show_run", "show_source", "typed", "within",
]  # fmt: skip
