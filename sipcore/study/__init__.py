"""What the notebooks share. The solvers import nothing from here."""

from .files import Output, published, published_value, say, say_table
from .parameters import listed, numbers, typed
from .problems import PAPER, Problem, catalogue, paper_problem, point

__all__ = [
    "PAPER", "Output", "Problem", "catalogue", "listed", "numbers", "paper_problem", "point",
    "published", "published_value", "say", "say_table", "typed",
]  # fmt: skip
