"""From a chapter's parameters to the problems and the methods that it runs."""

from dataclasses import replace
from typing import Any

import numpy as np

from ..inputs.bases import powers
from ..numerics.frame import Frame
from ..numerics.rounding import SOLVED
from ..variants import DELTA, NAMED, Method
from . import surroundings
from .parameters import listed, numbers, typed, within
from .problems import Problem, paper_problem

MOST_FUNCTIONS = 12  # the paper's methods suit about ten unknowns


def chosen_problem(problem: str, target: Any = None, basis: Any = None, domain: Any = None) -> Problem:
    """The named problem, with the reader's own target, basis and interval where those are given."""
    named = paper_problem(problem)
    target, basis, domain = map(typed, (target, basis, domain))
    if (target, basis, domain) == (None, None, None):
        return named
    if isinstance(basis, int):
        basis = powers(range(within(basis, "basis, as a degree,", 0, MOST_FUNCTIONS - 1) + 1))
    basis = named.basis if basis is None else list(map(str, listed(basis)))
    within(len(basis), "the length of basis", 1, MOST_FUNCTIONS)
    ends = named.domain if domain is None else numbers(domain, "domain")
    if np.shape(ends) != (2,) or not -np.inf < ends[0] < ends[1] < np.inf:
        raise ValueError(f"domain must be one finite interval, such as [0, 2], not {domain!r}")
    own = Problem("your problem", named.target if target is None else str(target), basis, ends)
    own.program()  # a bad formula or a pole is refused here, and not in the middle of the chapter
    return own


def broken_hypothesis(problem: Problem) -> str:
    """Why the paper's theory of extreme points does not apply to a problem, or nothing if we see no reason."""
    program = problem.program()
    if Frame(program).rank < len(program.c):
        return "its basis is dependent, so the feasible region has no extreme point"
    if problem.solve().error <= SOLVED * program.families[0].b_size:
        return "its target lies in the span of its basis, to rounding, so every index is active at the optimum"
    return ""


def chosen_methods(methods: Any, tol: float) -> dict[str, Any]:
    """By their names: the literal form of A1, A2 or A3, or a `Method` given as "module:name". "auto" stays text.

    `tol` becomes the delta of each, unless a fork has given its method a delta of its own.
    """
    chosen: dict[str, Any] = {}
    for given in map(str, listed(methods)):
        method: Any = _of_a_fork(given) if ":" in given else NAMED.get(f"{given}-literal", NAMED.get(given, given))
        if method != "auto" and not isinstance(method, Method):
            raise ValueError(f"methods must be A1, A2, A3 or module:name, not {given!r}")
        name = getattr(method, "name", given)
        if name in chosen:
            raise ValueError(f"methods need distinct names: {name!r} is repeated")
        takes_tol = isinstance(method, Method) and method.delta == DELTA
        chosen[name] = replace(method, delta=tol) if takes_tol else method
    if not chosen:
        raise ValueError("methods must name at least one of A1, A2, A3 or module:name")
    return chosen


def _of_a_fork(path: str) -> Method:
    """The method at module:name. If it still has the name of one of ours, it gets its name in that module."""
    method = surroundings.imported(path)
    if not isinstance(method, Method):
        raise TypeError(f"methods: {path} must be a sipcore.Method, not a {type(method).__name__}")
    if method.name.removesuffix("-literal") not in (*NAMED, Method.name):
        return method
    name = path.partition(":")[2]
    return replace(method, name=path if name in NAMED else name)
