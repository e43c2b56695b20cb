"""The arguments of `linsip`, checked and turned into a program."""

from typing import Any

import numpy as np

from ..numerics import Array
from ..numerics.finite import Table
from ..numerics.indexsets import IndexSet
from ..numerics.intervals import Interval
from ..problem import Family, Program
from . import domains
from .arguments import Constraint, listed
from .bases import Basis
from .basis_forms import make_basis
from .constraints import constraint_families
from .functions import Function
from .tabulated import Values
from .values import reals


def general(c: Any, constraints: Any, group: bool = True, bounds: Any = None) -> Program:
    """The program for these arguments of `linsip`."""
    cost = reals(c, "c")
    if cost.ndim != 1 or not cost.size:
        raise ValueError(f"c must be a non-empty list of numbers, not {c!r:.80}")
    families = []
    for i, constraint in enumerate(constraints := listed(constraints, Constraint, "constraints")):
        name = f"constraints[{i}]"
        domain = domains.read(constraint.domain, f"{name}.domain", group)
        basis = make_basis(constraint.a, domain, f"{name}.a")
        basis.shared_by *= len(constraints)  # all share one store for their matrices
        if basis.n != len(cost):
            raise ValueError(f"{name}.a has length {basis.n}, but c has length {len(cost)}")
        families += constraint_families(constraint, domain, lambda _, basis=basis: basis, name, i, cost)  # type: ignore[misc]
    families += _variable_limits(bounds, len(cost), len(constraints), group)
    if not families:
        raise ValueError("constraints is empty, or has no finite limit")
    return Program(cost, families)


def _variable_limits(bounds: Any, n: int, owner: int, group: bool) -> list[Family]:
    """The point of a limit is the position of its variable. With `group`, the limits of one kind are one table."""
    lower, upper = _pairs_of_limits(bounds, n)
    families = []
    fixed = lower == upper
    for signs, limits, chosen in [((1, -1), lower, fixed), ((1,), lower, ~fixed), ((-1,), upper, ~fixed)]:
        which = np.flatnonzero(chosen & np.isfinite(limits))
        parts: list[tuple[IndexSet, Basis, Function]] = []
        if not group:
            for j in which.tolist():
                row = Basis([Function(float(i == j), "bounds") for i in range(n)], n)
                parts.append((Interval((float(j), float(j))), row, Function(limits[j], "bounds")))
        elif len(which):
            rows = Basis([Values(np.eye(n)[which], "bounds")], n)
            parts.append((Table(which.astype(float), n), rows, Values(limits[which], "bounds")))
        families += [Family(*part, signs, owner=owner, equality=len(signs) > 1) for part in parts]
    return families


def _pairs_of_limits(bounds: Any, n: int) -> tuple[Array, Array]:
    """The lower and the upper limits of n variables, from the forms of SciPy's `linprog`. NaN is no limit."""
    refusal = ValueError(f"bounds must be a pair (lower, upper), or {n} of them, not {bounds!r:.80}")
    try:
        if hasattr(bounds, "lb"):
            pairs = np.stack(np.broadcast_arrays(bounds.lb, bounds.ub), axis=-1).astype(float)
        else:
            pairs = np.array([] if bounds is None else bounds, float)
    except (TypeError, ValueError):
        raise refusal from None
    if not pairs.size:
        pairs = np.full(2, np.nan)
    if pairs.shape == (2, 1):  # one pair, as a column
        pairs = pairs.T
    if pairs.shape not in [(2,), (1, 2), (n, 2)]:
        raise refusal
    lower, upper = np.broadcast_to(pairs, (n, 2)).T
    if np.any((lower > upper) | (lower == np.inf) | (upper == -np.inf)):
        raise ValueError(f"bounds leave no value for a variable: {bounds!r:.80}")
    return lower, upper
