"""The options of a solve, checked."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..inputs.functions import place
from ..inputs.values import integer, positive, reals
from ..numerics.intervals import Interval
from ..numerics.iterates import Iterate
from ..numerics.rounding import SAFE, allowance
from ..numerics.searches import search
from ..problem import Array, Meter, Program
from ..variants import NAMED, Method
from .clock import Clock

TOL, TOL_ON_A_BOX = 1e-10, 1e-8  # the default relative gaps
MAX_ITER, MAX_ITER_OF_OTHERS = 300, 1000  # of "auto", and of any other method

Generator = Callable[[Program, Array], Iterable[Any]]  # a user's method: from a feasible start, it yields points
MethodLike = str | Method | Generator
Callback = Callable[[Iterate], Any]


@dataclass(frozen=True)
class Options:
    """`method` is None for "auto", and `start` is in the program's terms."""

    method: Method | Generator | None
    start: Array | None
    tol: float
    max_iter: int
    callback: Callback | None
    clock: Clock
    meter: Meter  # of the method's own work

    @property
    def name(self) -> str:
        return name_of(self.method)


def read(
    program: Program,
    clock: Clock,
    method: Any = "auto",
    start: Array | None = None,
    tol: Any = None,
    max_iter: Any = None,
    callback: Any = None,
    meter: Meter | None = None,
) -> Options:
    method = choose(method)
    default_tol = TOL if program.variables == 1 else TOL_ON_A_BOX
    if isinstance(method, Method):
        check_applies(method, program)
        default_tol = method.delta
    if callback is not None and not callable(callback):
        raise TypeError(f"callback must be callable, not {type(callback).__name__}")
    if start is not None:
        check_feasible(program, start)
    tol = default_tol if tol is None else positive(tol, "tol")
    default_max_iter = MAX_ITER_OF_OTHERS if method else MAX_ITER
    max_iter = default_max_iter if max_iter is None else integer(max_iter, "max_iter")
    return Options(method, start, tol, max_iter, callback, clock, meter or Meter())


def started(max_seconds: Any, progress: bool | None) -> Clock:
    return Clock(np.inf if max_seconds is None else positive(max_seconds, "max_seconds"), progress)


def choose(method: Any) -> Method | Generator | None:
    """What `method` stands for: one of the paper's variants, a user's generator, or None for "auto"."""
    if isinstance(method, Method) or callable(method):
        return method
    known = {"auto": None} | {name.lower(): variant for name, variant in NAMED.items()}
    if not isinstance(method, str) or method.lower() not in known:
        names = ", ".join(f'"{name}"' for name in ["auto", *NAMED])
        raise ValueError(f"method must be {names}, a sipcore.Method or a generator function, not {method!r}")
    return known[method.lower()]


def name_of(method: Method | Generator | None) -> str:
    if not callable(method):
        return method.name if method else "auto"
    return getattr(method, "__name__", None) or getattr(method, "func", type(method)).__name__


def groups_points(method: Any) -> bool:
    """Whether many single points may become one table. The paper's variants take only intervals."""
    return not isinstance(choose(method), Method)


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
