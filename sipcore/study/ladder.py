"""From the paper's A3 to primal cuts, by one change at a time."""

from dataclasses import replace
from typing import Any

from ..methods import State
from ..numerics import Array
from ..numerics.searches import search
from ..variants import NAMED
from . import rivals

UNLIMITED = 1e300  # a violation for which the lift is the largest allowed, 0.75 of the gain


def note_the_start(state: State) -> list[Any]:
    """In place of purification. A general program is lifted towards its start."""
    if state.k == 1:
        state.memory["lift"] = rivals.Lift(state.program, state.y)
    return []


def fixed_lift(state: State) -> Array:
    return state.memory["lift"](state.y, state.d, UNLIMITED)


def violation(state: State) -> float:
    """The largest violation at the far end of d*, which `look_ahead` has just searched."""
    return max(-search(state.program, state.y + state.d)[1].min(), 0)


def needed_lift(state: State) -> Array:
    return state.memory["lift"](state.y, state.d, violation(state))


CHANGES: dict[str, dict[str, Any]] = {
    "a box that grows with y": {"box": lambda state: rivals.growing_box(state.y)},
    "no purification": {"purify": note_the_start},
    "a lift in place of Q'": {"mend": fixed_lift},
    "lift whenever the far end is outside": {"blocked": lambda state: violation(state) > 0},
    "lift by only what is violated": {"mend": needed_lift},
}


def rungs() -> dict[str, Any]:
    """Each method has the changes of all those before it."""
    method = NAMED["A3-memory"]
    found: dict[str, Any] = {"the literal A3": NAMED["A3-literal"], "a memory": method}
    for label, change in CHANGES.items():
        method = found[label] = replace(method, **change)
    return found | {"double zeros": rivals.primal_cuts}
