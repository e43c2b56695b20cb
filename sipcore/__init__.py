"""Best uniform approximation and linear semi-infinite programs, after León, Sanmatías and Vercher (1998)."""

import importlib
import sys
from typing import TYPE_CHECKING, Any

from ._aliases import Aliases
from .api import linsip, lowest_degree, minimax
from .inputs.arguments import Bound, Constraint
from .inputs.bases import powers
from .inputs.domains import Box, Points
from .numerics.iterates import Status
from .variants import A1, A2, A3, Method

if TYPE_CHECKING:
    from .exact.certificates import certify
    from .exact.machine import quantize
    from .study.sweeps import sweep

__all__ = [
    "A1", "A2", "A3", "Bound", "Box", "Constraint", "Method", "Points", "Status",
    "certify", "linsip", "lowest_degree", "minimax", "powers", "quantize", "sweep",
]  # fmt: skip
# These bring libraries that a solve does not need.
_ON_DEMAND = {"certify": ".exact.certificates", "quantize": ".exact.machine", "sweep": ".study.sweeps"}

sys.meta_path.append(Aliases())


def __getattr__(name: str) -> Any:
    if name not in _ON_DEMAND:
        raise AttributeError(f"module 'sipcore' has no attribute {name!r}")
    return getattr(importlib.import_module(_ON_DEMAND[name], __name__), name)


def __dir__() -> list[str]:
    return __all__
