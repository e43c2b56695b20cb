"""Names that have changed, or have moved to another module."""

from ..inputs.parsing import ARITY, FUNCTIONS
from ..numerics.lp import Answer as Solution
from ..solver.bracket import settle

__all__ = ["ARITY", "FUNCTIONS", "Solution", "settle"]
