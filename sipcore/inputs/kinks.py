"""What `max`, `min`, `abs` and `where` say of the kinks of a formula on a box.

Each of them takes one of two branches, by the sign of its *switch*: for max(u, v), that is u - v. A switch in one
variable puts a line of the grid on its kink. And with all branches fixed, the formula is one of its smooth parts.
"""

import functools
import operator
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from scipy import optimize

from ..numerics.boxes import Cuboid
from ..numerics.rounding import EPS
from ..problem import Array, Ends
from .formulas import Formula
from .functions import Function, place
from .parsing import NUMPY, Operations

# Each gives its switch, the branch that it takes where that is positive, and the other branch.
BRANCHING: Operations = {
    "max": lambda u, v: (u - v, u, v),
    "min": lambda u, v: (v - u, u, v),
    "abs": lambda u: (u, u, -u),
    "where": lambda switch, u, v: (switch, u, v),
}
SWITCHING: Operations = {"gt": operator.sub, "ge": operator.sub, "lt": lambda u, v: v - u, "le": lambda u, v: v - u}
MAX_BRANCHES = 12  # each costs a search
BISECTIONS = 40  # after which a continuous function has all but lost the difference between two neighbours


@np.errstate(all="ignore")
def _run(formula: Formula, choices: Sequence[bool] | None, points: Array) -> tuple[Array, list[Array]]:
    """The values on the chosen branches, or on the true ones, and every switch."""
    switches: list[Array] = []

    def branch(name: str, *operands: Any) -> Any:
        switch, first, second = BRANCHING[name](*operands)
        switches.append(switch + np.zeros(len(points)))
        return np.where(switch > 0 if choices is None else choices[len(switches) - 1], first, second)

    table: Operations = {**NUMPY, **SWITCHING, **{name: functools.partial(branch, name) for name in BRANCHING}}
    return formula.run(table, *points.T), switches


def box(sides: Sequence[Ends], basis: Sequence[Function], limits: Sequence[Function]) -> Cuboid:
    cuboid = Cuboid(sides)
    kinked = {f: f.formula for f in (*basis, *limits) if f.formula and any(op in BRANCHING for op, _ in f.formula.code)}
    if kinked:
        cuboid = Cuboid(sides, [[u for f in kinked.values() for u in _kinks(f, cuboid, i)] for i in range(len(sides))])
        cuboid.branches = {f: _branches(kinked[f], cuboid.scan) for f in limits if f in kinked}
    return cuboid


def _kinks(formula: Formula, cuboid: Cuboid, axis: int) -> list[float]:
    """Where a switch changes sign along this axis, the same on every line of the grid. As shares of the side."""
    alpha, beta = cuboid.sides[axis]
    line = np.unique(cuboid.scan[:, axis])

    def switch_at(s: float, i: int) -> float:
        return float(_run(formula, None, np.where(np.arange(cuboid.variables) == axis, s, cuboid.scan[:1]))[1][i][0])

    found = []
    for i, switch in enumerate(_run(formula, None, cuboid.scan)[1]):
        on = np.moveaxis(switch.reshape(cuboid.shape) > 0, axis, 0).reshape(len(line), -1)
        for j in np.flatnonzero(np.diff(on[:, 0]) & (on == on[:, :1]).all()):
            found.append(optimize.brentq(switch_at, line[j], line[j + 1], (i,), EPS * (beta - alpha), disp=False))
    return [(s - alpha) / (beta - alpha) for s in found]


def _branches(formula: Formula, scan: Array) -> list[Callable[[Array], Array]]:
    """The smooth parts that the formula takes on the scan, the largest first, if they have values on the whole box."""
    choices, areas = np.unique(np.array(_run(formula, None, scan)[1]).T > 0, axis=0, return_counts=True)
    parts = [lambda s, own=own: _run(formula, own, s)[0] for own in choices[np.argsort(-areas)[:MAX_BRANCHES]]]
    return list({values.tobytes(): part for part in parts if np.isfinite(values := part(scan)).all()}.values())


def refuse_a_mask(weight: Function, cuboid: Cuboid) -> None:
    """Bisect between the two neighbours on the grid where the weight changes most, and see if the change remains."""
    values = weight(cuboid.scan).reshape(cuboid.shape)
    for axis in (axis for axis, length in enumerate(cuboid.shape) if length > 1):
        changes = np.abs(np.diff(values, axis=axis))
        index = np.array(np.unravel_index(changes.argmax(), changes.shape))
        pair = cuboid.scan[
            np.ravel_multi_index(np.column_stack([index, index + (np.arange(len(index)) == axis)]), cuboid.shape)
        ]
        for _ in range(BISECTIONS):
            left, middle, right = weight(np.stack([pair[0], pair.mean(axis=0), pair[1]]))
            pair[int(abs(middle - left) > abs(right - middle))] = pair.mean(axis=0)
        if abs(right - left) > changes.max() / 2 + EPS * abs(left) * BISECTIONS:
            raise ValueError(
                f"{weight.name} jumps at {place(pair[0].round(6))}, and the search on a Box cannot follow such an "
                "edge. Map the region onto a Box, as polar coordinates do for a disc, or sample it as Points"
            )
