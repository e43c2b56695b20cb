"""How far to scan a half-line: until the constraints have reached their limit at infinity."""

from collections.abc import Callable

import numpy as np

from ..numerics import Array, Ends
from ..numerics.halflines import HalfLine
from ..numerics.rounding import EPS, SOLVED, TINY
from ..numerics.tables import Table
from ..problem import Family
from .bases import Basis
from .tabulated import Values

Columns = Callable[[Array], Array]  # points -> the columns of a and b, which may be infinite or NaN
UNDERFLOW = TINY / EPS  # below this, a value has lost digits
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
    rows, distance = np.nan_to_num(rows[:last]), distance[:last]
    if scale_free:
        size = np.abs(rows).max(axis=1)
        present = np.flatnonzero(size > UNDERFLOW)
        if not len(present) or present[-1] < last - 1:  # from there on, the constraint is 0 >= 0
            return HalfLine(ends, distance[present[-1] + 1] if len(present) else LEAST_REACH)
        rows = rows / np.maximum(size, UNDERFLOW)[:, None]

    change = np.abs(rows / 2 - rows[-1] / 2) / (np.abs(rows).max(axis=0) + TINY)
    unsettled = change[distance >= distance[-1] / 2].max(axis=0) > SOLVED
    if unsettled.any():
        raise ValueError(_why(rows, distance, int(unsettled.argmax()), names, whole.side, scale_free))
    moving = np.flatnonzero(change.max(axis=1) > EPS)
    return HalfLine(ends, min(distance[-1], LEAST_REACH * max(1, distance[moving].max(initial=0))))


def at_infinity(family: Family) -> list[Family]:
    """The limit of a half-line's constraints. Far out it is only nearly met, which a huge x could exploit."""
    line = family.index_set
    if not isinstance(line, HalfLine):
        return []
    far = line.scan[:: line.side][-1]
    rows = np.column_stack(family.data(np.array([line.end + (far - line.end) / DECADE, far])))
    nearer, last = rows / (np.abs(rows).max(axis=1, keepdims=True) + TINY)
    if np.abs(rows[1]).max() < TINY:
        return []
    row = np.where(np.abs(last) < FALLING * np.abs(nearer), 0.0, last)
    basis, limit = Basis([Values(row[None, :-1], "basis")], len(row) - 1), Values(row[-1:], family.limit.name)
    point = Table(np.array([line.side * np.inf]))
    return [Family(point, basis, limit, family.signs, owner=family.owner, equality=family.equality)]


def _why(rows: Array, distance: Array, column: int, names: list[str], side: int, scale_free: bool) -> str:
    where = f"as s goes to {'' if side > 0 else 'minus '}infinity"
    size, far = np.abs(rows[:, column]), distance >= distance[-1] / 2
    if not scale_free and size[far].max() > size[~far].max(initial=0) * (1 + SOLVED) and size.argmax() == len(size) - 1:
        return (
            f"{names[column]} grows without bound {where}, and with it the error. "
            "Use a weight that decays faster, functions that stay bounded, or a finite interval"
        )
    return (
        f"{names[column]} has no limit {where}, or approaches it too slowly for float64: it is still changing "
        f"{distance[-1]:.3g} away from the end. Use a finite interval"
    )
