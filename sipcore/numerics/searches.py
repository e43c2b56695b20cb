"""The multi-local search behind m_eps (Definition 3.2): every local minimum of every slack of a program."""

import functools
from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from ..problem import Family, Program, Rows
from . import Array
from .indexsets import Pole, Slack
from .rounding import EPS, TINY

if TYPE_CHECKING:
    from ..inputs.functions import Function


def search(program: Program, y: Array, careful: bool = False, accuracy: float = 0.0) -> tuple[Rows, Array]:
    """The constraints at the local minima of the slacks of y, and those slacks. See `IndexSet.minima`."""
    y = np.asarray(y, float)
    asked = y.tobytes(), careful, accuracy  # a step ends with the search that the next one begins with
    if asked not in program.last_search:
        program.last_search.clear()
        program.last_search[asked] = _search(program, y, careful, accuracy)
    rows, z = program.last_search[asked]
    return rows, z.copy()


def _search(program: Program, y: Array, careful: bool, accuracy: float) -> tuple[Rows, Array]:
    program.meter.searches += 1
    found = []
    for k, family in enumerate(program.families):
        index_set = family.index_set
        try:
            own = (
                program.finder(family, y) if program.finder else index_set.minima(_slack(family, y), careful, accuracy)
            )
        except Pole as pole:
            where = f"s = {pole.near!r}" if index_set.variables == 1 else f"the point {pole.near}"
            raise ValueError(f"{_growing(family, pole)} has a pole: it grows without bound near {where}") from None
        found.append((k, own))
        for branch in index_set.branches.get(family.limit, ()):
            found.append((k, index_set.minima(_on_a_branch(family, y, branch), False, accuracy)))
    rows = program.rows_of([(k, own.sign, own.s) for k, own in found])
    z = rows.slack(y)
    done = 0
    for k, own in found:
        if own.value is not None:
            z[done : done + len(own.s)] = own.value + program.levels[k] * y[0]
        done += len(own.s)
    return rows, z


def _slack(family: Family, y: Array) -> Slack:
    """What an index set needs to find the minima. A constraint must hold to the noise of its own terms."""

    def noise_at(s: Array) -> Array:
        a, b = family.data(s)
        return EPS * (np.abs(a) @ np.abs(y[-family.basis.n :]) + np.abs(b))

    at = functools.partial(family.excess, y)
    return Slack(family.signs, family.scan_excess(y), at, family.noise(y), noise_at, strict=not family.level)


def _on_a_branch(family: Family, y: Array, branch: Callable[[Array], Array]) -> Slack:
    """The slack if the limit were this smooth function. Its minima are those that a kink may hide from the scan."""

    def change(s: Array) -> Array:
        return (family.limit(s) - branch(s)) * (np.abs(family.weight(s)) if family.weight else 1)

    slack = _slack(family, y)
    return replace(slack, on_scan=slack.on_scan + change(family.scan), at=lambda s: slack.at(s) + change(s))


def _growing(family: Family, pole: Pole) -> str:
    """The name of the function that grows most towards a pole."""

    def growth(f: "Function") -> float:
        near, far = np.abs(f(np.array([pole.near, pole.far]))) + TINY
        return float(np.max(np.log(near) - np.log(far)))

    return max(family.functions, key=growth).name


def largest_error(program: Program, x: Array) -> float:
    """Of the coefficients x of a fit, by a careful search."""
    rows, z = search(program, np.append(0.0, x), careful=True)
    return float(-z[program.levels[rows.family] > 0].min())
