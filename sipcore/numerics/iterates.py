"""What every method yields, and why a run stops."""

import enum
from collections.abc import Generator
from dataclasses import dataclass

import numpy as np

from ..inputs.functions import Array
from ..problem import Dual


class Status(enum.StrEnum):
    """Why a run stopped. Only the first two are successes."""

    OPTIMAL = "optimal"
    ROUNDING = "rounding"
    ITERATION_LIMIT = "iteration_limit"
    STOPPED = "stopped"
    INTERRUPTED = "interrupted"
    STALLED = "stalled"
    ILL_CONDITIONED = "ill_conditioned"
    NOISY = "noisy"
    INFEASIBLE = "infeasible"
    UNBOUNDED = "unbounded"
    NO_INTERIOR = "no_interior"
    DIVERGED = "diverged"
    UNREACHABLE = "unreachable"


@dataclass(frozen=True)
class Iterate:
    """A feasible point y, and how it was reached. A callback receives one for each row of the history."""

    y: Array
    objective: float
    kind: str
    step: float = np.nan  # length mu along the direction
    lp_size: int = 0  # rows of the LP behind the move
    dual: Dual | None = None
    searches: int = 0  # multi-local searches spent on this move
    seconds_step: float = 0.0  # time spent on its step length
    guarded: int = 0  # rows of that LP that the guard against jamming added

    @property
    def lower_bound(self) -> float:
        return self.dual.value if self.dual else -np.inf


@dataclass(frozen=True)
class Outcome:
    """The end of a run. `settled` says that a careful search has already measured y."""

    status: Status
    y: Array
    dual: Dual | None = None
    settled: bool = False
    ray: Array | None = None


Run = Generator[Iterate, None, Outcome]
