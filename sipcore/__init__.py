"""Best uniform approximation and linear semi-infinite programs, after León, Sanmatías and Vercher (1998)."""

from typing import TYPE_CHECKING, Any

from . import _released  # noqa: F401  # it must come first, to see the other modules being imported
from .api import certify, linsip, lowest_degree, minimax, quantize
from .inputs.arguments import Bound, Constraint
from .inputs.bases import powers
from .inputs.domains import Box, Points
from .numerics.iterates import Status
from .variants import A1, A2, A3, Method

if TYPE_CHECKING:
    from .study.sweeps import sweep

__all__ = [
    "A1", "A2", "A3", "Bound", "Box", "Constraint", "Method", "Points", "Status",
    "certify", "linsip", "lowest_degree", "minimax", "powers", "quantize", "sweep",
]  # fmt: skip


def __getattr__(name: str) -> Any:
    if name != "sweep":
        raise AttributeError(f"module 'sipcore' has no attribute {name!r}")
    from .study.sweeps import sweep  # it brings libraries that a solve does not need

    return sweep


def __dir__() -> list[str]:
    return __all__
