"""Best uniform approximation and linear semi-infinite programs, after León, Sanmatías and Vercher (1998)."""

import importlib
import sys
from typing import TYPE_CHECKING, Any

from ._aliases import Aliases
from .api import linsip, lowest_degree, minimax
from .inputs.arguments import Bound, Constraint
from .methods import A1, A2, A3, Method
from .numerics.iterates import Status

if TYPE_CHECKING:
    from .exact.certificates import certify
    from .study.sweeps import sweep

__all__ = [
    "A1", "A2", "A3", "Bound", "Constraint", "Method", "Status",
    "certify", "linsip", "lowest_degree", "minimax", "sweep",
]  # fmt: skip
_ON_DEMAND = {
    "certify": ".exact.certificates",
    "sweep": ".study.sweeps",
}  # they bring libraries that a solve does not need


sys.meta_path.append(Aliases())


def __getattr__(name: str) -> Any:
    if name not in _ON_DEMAND:
        raise AttributeError(f"module 'sipcore' has no attribute {name!r}")
    return getattr(importlib.import_module(_ON_DEMAND[name], __name__), name)


def __dir__() -> list[str]:
    return __all__
