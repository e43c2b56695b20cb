"""How far to scan a half-line: until the constraints have reached their limit at infinity."""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np

from ..numerics import Array, Ends
from ..numerics.finite import Table
from ..numerics.halflines import HalfLine
from ..numerics.rounding import EPS, SOLVED, TINY
from ..problem import Family
from .bases import Basis
from .functions import Function
from .tabulated import Values

Columns = Callable[[Array], Array]  # points -> the columns of a and b, which may be infinite or NaN
UNDERFLOW = TINY / EPS  # below this, a value has lost digits
FAINT = TINY**0.5  # in a row this much smaller than the first ones, a factor such as exp(-s) may have lost digits
LIFTED = 1e-100  # the size at which `lifted` holds the rows
DECADE, FALLING = 10, 0.9  # an entry that falls to this share over the last decade tends to zero
LEAST_REACH = 1e3  # a scan goes at least this far, and so many times as far as anything changes


def half_line(ends: Ends, columns: Columns, names: list[str], scale_free: bool) -> HalfLine:
    """A constraint is `scale_free`: only the direction of its row needs a limit. A fit needs one for its values."""
    whole = HalfLine(ends)
    s = whole.scan[:: whole.side]
    distance = np.abs(s - whole.end)
    s, distance = s[distance > 0], distance[distance > 0]  # the end itself may be a removable singularity
    with np.errstate(all="ignore"):
        rows = columns(s)
    usable = np.isfinite(rows).all(axis=1) | (distance < 1)
    last = usable.argmin() if not usable.all() else len(s)
    rows = np.nan_to_num(rows[:last])
    distance = distance[:last]
    underflows = False
    if scale_free:
        size = np.abs(rows).max(axis=1)
        seen = 1 + np.flatnonzero(size > max(UNDERFLOW, FAINT * size[distance <= 1].max())).max(initial=-1)
        if seen < last and not size[seen:].any():  # from there on, as for max(1 - s, 0), it is 0 >= 0
            return HalfLine(ends, distance[seen] if seen else LEAST_REACH)
        underflows = seen < last
        distance = distance[:seen]
        rows = rows[:seen] / np.maximum(size[:seen], UNDERFLOW)[:, None]

    change = np.abs(rows / 2 - rows[-1] / 2) / (np.abs(rows).max(axis=0) + TINY)
    unsettled = change[distance >= min(distance[-1] / 2, distance[-3:][0])].max(axis=0) > SOLVED
    if unsettled.any() and underflows:
        return HalfLine(ends, distance[-1], settled=False)
    if unsettled.any():
        raise ValueError(_why(rows, distance, int(unsettled.argmax()), names, whole.side, scale_free))
    moving = np.flatnonzero(change.max(axis=1) > EPS)
    return HalfLine(ends, min(distance[-1], LEAST_REACH * max(1, distance[moving].max(initial=0))))


def lifted(basis: Basis, limits: list[Function]) -> tuple[Basis, list[Function]]:
    """Formulas that underflow, as far out as ball arithmetic follows them. Each tiny row is scaled up as a whole.

    That changes neither a constraint nor a relative error.
    """
    from .enclosures import direction  # it loads Arb

    functions = [*basis.blocks, *limits]
    far = functools.cache(functools.partial(direction, functions))

    def columns(which: Any, s: Array) -> Array:
        rows = np.hstack([f.unchecked(s) for f in functions])
        for i in np.flatnonzero(~(np.abs(rows).max(axis=1) >= LIFTED)):
            rows[i] = LIFTED * far(s[i])
        return rows[:, which]

    parts = [(slice(basis.n), "basis"), *((basis.n + i, f.name) for i, f in enumerate(limits))]
    a, *b = (
        Function(functools.partial(columns, j), name, isinstance(j, slice), span=limits[0].span) for j, name in parts
    )
    return Basis([a], basis.n), b


def at_infinity(family: Family) -> list[Family]:
    """The limit of a half-line's constraints. The scan only comes near it, and a huge x could exploit that."""
    line = family.index_set
    if not (isinstance(line, HalfLine) and line.settled):
        return []
    rows = np.column_stack(family.data(np.array([line.end + (line.far - line.end) / DECADE, line.far])))
    nearer, last = rows / (np.abs(rows).max(axis=1, keepdims=True) + TINY)
    if not last.any():
        return []
    row = np.where(np.abs(last) < FALLING * np.abs(nearer), 0.0, last)
    basis = Basis([Values(row[None, :-1], "basis")], len(row) - 1)
    limit = Values(row[-1:], family.limit.name)
    point = Table(np.array([line.side * np.inf]))
    return [Family(point, basis, limit, family.signs, owner=family.owner, equality=family.equality)]


def _why(rows: Array, distance: Array, column: int, names: list[str], side: int, scale_free: bool) -> str:
    where = f"as s goes to {'' if side > 0 else 'minus '}infinity"
    size = np.abs(rows[:, column])
    far = distance >= distance[-1] / 2
    if not scale_free and size[far].max() > size[~far].max(initial=0) * (1 + SOLVED) and size.argmax() == len(size) - 1:
        return (
            f"{names[column]} grows without bound {where}, and with it the error. "
            "Use a weight that decays faster, functions that stay bounded, or a finite interval"
        )
    return (
        f"{names[column]} has no limit {where}, or approaches it too slowly for float64: it is still changing "
        f"{distance[-1]:.3g} away from the end. Use a finite interval"
    )
