"""General programs, on which the paper's belief that A3 solves them too is judged.

Each is a dictionary that `sweep` takes. Its `group` is its family, and most families come in several sizes.
"""

from typing import Any

import numpy as np

from ..inputs.arguments import Constraint
from ..inputs.bases import powers

Stated = dict[str, Any]
CORRELATION = 0.95  # of the signal that a filter bank codes


def _program(group: str, label: str, c: Any, constraint: Constraint) -> Stated:
    return {"name": f"{group}, {label}", "group": group, "c": list(c), "constraints": [constraint]}


def above(name: str, target: str, n: int) -> Stated:
    """The polynomial above the target on [0, 1] with the least integral."""
    return _program(name, f"n = {n}", 1 / np.arange(1, n + 1), Constraint(powers(range(n)), (0, 1), lower=target))


def filter_bank(n: int) -> Stated:
    """The highest coding gain, under a response that is nowhere negative."""
    odd = np.arange(1, 2 * n, 2)
    response = Constraint([f"2*cos({2 * k}*pi*s)" for k in odd], (0, 0.5), lower=-1)
    return _program("filter bank", f"n = {n}", -(CORRELATION**odd), response)


def fejer(n: int) -> Stated:
    """The largest x_1 with 1 + sum of x_k cos(k s) >= 0, which is 2 cos(pi / (n + 2))."""
    cosines = Constraint([f"cos({k}*s)" for k in range(1, n + 1)], (0, "pi"), lower=-1)
    return _program("positive cosines", f"n = {n}", -np.eye(n)[0], cosines)


def chebyshev(n: int) -> Stated:
    """The largest leading coefficient of a polynomial between -1 and 1 on [-1, 1], which is 2^(n - 2)."""
    return _program("leading coefficient", f"n = {n}", -np.eye(n)[-1], Constraint(powers(range(n)), (-1, 1), -1, 1))


def _in_the_plane() -> list[Stated]:
    circle = ["cos(s)", "sin(s)"]
    turn = (0, "2*pi")
    pt = Constraint(["s*(1 - s) - (2*s^2 - 1)", 1], (0, 1), lower="s*(1 - s)")
    return [
        _program("plane", "SIPOW1", [0, 1], Constraint(circle, turn, lower=-1)),
        _program("plane", "disc", [3, 4], Constraint(circle, turn, lower=-1)),
        _program("plane", "ellipse", [-1, -2], Constraint(circle, turn, upper="sqrt(4*cos(s)^2 + sin(s)^2)")),
        _program("plane", "PT", [0, 1], pt),
    ]


PROGRAMS = [
    *_in_the_plane(),
    *(above("above tan", "tan(s)", n) for n in (2, 3, 4, 6, 8)),
    *(above("above Runge", "1/(1 + s^2)", n) for n in (3, 5, 7, 9)),
    *(filter_bank(n) for n in (2, 3, 4, 6, 10)),
    *(fejer(n) for n in (2, 3, 5, 8)),
    *(chebyshev(n) for n in (3, 4, 6)),
]
