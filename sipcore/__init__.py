"""Best uniform approximation and linear semi-infinite programs, after León, Sanmatías and Vercher (1998)."""

from .api import linsip, lowest_degree, minimax
from .arguments import Bound, Constraint
from .iterates import Status
from .methods import A1, A2, A3, Method

__all__ = ["A1", "A2", "A3", "Bound", "Constraint", "Method", "Status", "linsip", "lowest_degree", "minimax"]
