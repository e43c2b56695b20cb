"""The options of a solve, checked."""

from typing import Any

import numpy as np

from ..numerics import Array
from ..numerics.intervals import Interval
from ..numerics.rounding import SAFE, allowance
from ..numerics.searches import search
from ..problem import Program
from ..variants import NAMED, Method
from .functions import place
from .values import reals

TOL, TOL_ON_A_BOX = 1e-10, 1e-8  # the default relative gaps of "auto"
MAX_ITER, MAX_ITER_OF_THE_PAPER = 300, 1000


def choose(method: Any) -> Method | None:
    """The paper's variant that `method` names, or None for "auto"."""
    if isinstance(method, Method):
        return method
    known = {"auto": None} | {name.lower(): variant for name, variant in NAMED.items()}
    if not isinstance(method, str) or method.lower() not in known:
        names = ", ".join(f'"{name}"' for name in ["auto", *NAMED])
        raise ValueError(f"method must be {names} or a sipcore.Method, not {method!r}")
    return known[method.lower()]


def check_applies(method: Method, program: Program) -> None:
    if not all(type(family.index_set) is Interval for family in program.families):
        raise ValueError(
            f'method {method.name} is defined on finite intervals, and not on Points, a half-line or a Box. Use "auto"'
        )
    simple = method.mend == "simple"
    if not program.approximation and (simple or (method.epsilon == "x0" and not program.levels.any())):
        raise ValueError(
            f"method {method.name} is defined only for approximation: "
            f"{'its simple mending of d*' if simple else 'its rule epsilon = x0'} needs the error x0 "
            'in every constraint. Use "A3" or "auto"'
        )


def point(start: Any, length: int, form: str) -> Array:
    y = reals(start, "start")
    if y.shape != (length,):
        raise ValueError(f"start must be {form}, of length {length}, not of shape {y.shape}")
    return y


def check_feasible(program: Program, y: Array) -> None:
    rows, z = search(program, y, careful=True)
    room = z + SAFE * allowance(program, rows, y)
    if room.min() < 0:
        i = room.argmin()
        family = program.families[rows.family[i]]
        s = family.index_set.own(rows.s[i : i + 1])
        missed = -z[i] / (family.weight(s)[0] if family.weight and not family.level else 1)
        where = family.index_set.locate(s)[0]
        shown = f"s = {where:.12g}" if np.ndim(where) == 0 else place(where)
        raise ValueError(f"start is infeasible: it misses {family.limit.name} by {missed:.3g} at {shown}")
