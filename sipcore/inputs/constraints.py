"""From lower(s) <= a(s) @ x <= upper(s) to families, for a `Constraint` and for the `Bound` of a fit alike."""

import contextlib
from collections.abc import Callable

import numpy as np

from ..numerics import Array
from ..numerics.halflines import HalfLine
from ..problem import Family
from .arguments import Bound, Constraint, Piecemeal
from .bases import Basis
from .domains import Domain, Part
from .levelling import levelled
from .parts import are_formulas, calibrate, continuum, on_table, table_of
from .unbounded import at_infinity, lifted
from .vanishing import without_shared_zeros


def constraint_families(
    given: Bound | Constraint, domain: Domain, basis_on: Callable[[Part], Basis], name: str, owner: int, c: Array | None
) -> list[Family]:
    """The families of a constraint on each part of its domain, with their limits at infinity."""
    sides = _sides(given, domain, name)
    if not sides:
        return []
    families = []
    for part in domain.parts:
        new = _families_on(part, basis_on(part), sides, owner)
        families += [_for_the_solver(family, c) for family in new]
        families += [limit for family in new for limit in at_infinity(family)]
    return families


def _for_the_solver(family: Family, c: Array | None) -> Family:
    """Without shared zeros, and with rows of a like size."""
    divided = without_shared_zeros(family)
    prepared = levelled(divided, c)
    if divided is not family:
        prepared.undivided = levelled(family, c)
    return prepared


def _sides(given: Bound | Constraint, domain: Domain, name: str) -> dict[int, Piecemeal]:
    """The limits by the sign of their slack. An infinite one constrains nothing, and is left out."""
    if given.lower is None and given.upper is None:
        raise ValueError(f"{name} needs a lower or an upper limit")
    return {
        sign: Piecemeal(limit, domain, f"{name}.{side}")
        for sign, side, limit in [(1, "lower", given.lower), (-1, "upper", given.upper)]
        if limit is not None and not (isinstance(limit, float) and limit == -sign * np.inf)
    }


def _families_on(part: Part, basis: Basis, sides: dict[int, Piecemeal], owner: int) -> list[Family]:
    """A family for each side, or a two-sided one where the sides coincide."""
    rows = table_of(part, basis)
    limits = {sign: side.on(part, rows) for sign, side in sides.items()}
    index_set = rows or continuum(part, basis, list(limits.values()))
    if isinstance(index_set, HalfLine) and not index_set.settled and are_formulas(basis, *limits.values()):
        with contextlib.suppress(ValueError):  # rows that oscillate have no limit, and stay cut off
            a, b = lifted(basis, list(limits.values()))
            index_set = continuum(part, a, b)
            basis = a
            limits = dict(zip(limits, b, strict=True))
    if rows:
        basis = on_table(basis, rows)
    else:
        calibrate([*basis.blocks, *limits.values()], index_set)
    if len(limits) == 2 and np.array_equal(limits[1](index_set.scan), limits[-1](index_set.scan)):
        return [Family(index_set, basis, limits[1], (1, -1), owner=owner, equality=True)]
    return [Family(index_set, basis, limit, (sign,), owner=owner) for sign, limit in limits.items()]
