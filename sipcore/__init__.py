"""Best uniform approximation and linear semi-infinite programs, after León, Sanmatías and Vercher (1998).

Importing it loads only the paper's method. The solver and the sweeps come with their first use.
"""

import importlib
from typing import TYPE_CHECKING, Any

from . import _released  # noqa: F401  # it must come first, to see the other modules being imported
from .numerics.iterates import Status
from .variants import A1, A2, A3, Method  # with them comes OR-Tools, which under conda must be loaded before pandas

if TYPE_CHECKING:
    from .api import certify, linsip, lowest_degree, minimax, quantize
    from .inputs.arguments import Bound, Constraint
    from .inputs.bases import powers
    from .inputs.domains import Box, Points
    from .study.sweeps import sweep

__all__ = [
    "A1", "A2", "A3", "Bound", "Box", "Constraint", "Method", "Points", "Status",
    "certify", "linsip", "lowest_degree", "minimax", "powers", "quantize", "sweep",
]  # fmt: skip

_LOADED_ON_USE = {
    "api": ["certify", "linsip", "lowest_degree", "minimax", "quantize"],
    "inputs.arguments": ["Bound", "Constraint"],
    "inputs.bases": ["powers"],
    "inputs.domains": ["Box", "Points"],
    "study.sweeps": ["sweep"],
}
_PARTS_OF_THE_SOLVER = ["api", "display", "inputs", "results", "solver"]


def __getattr__(name: str) -> Any:
    if name in _PARTS_OF_THE_SOLVER:  # as in sipcore.results.Fit
        importlib.import_module(".api", __name__)
        return importlib.import_module(f".{name}", __name__)
    for module, names in _LOADED_ON_USE.items():
        if name in names:
            return getattr(importlib.import_module(f".{module}", __name__), name)
    raise AttributeError(f"module 'sipcore' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
