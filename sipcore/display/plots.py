"""`fit.plot()`: the error between its limits, in the form that suits the domain."""

from typing import TYPE_CHECKING, Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes

from ..numerics import Array
from ..numerics.boxes import Cuboid
from ..numerics.halflines import HalfLine
from ..numerics.tables import Table

if TYPE_CHECKING:
    from ..results import Fit

CROWDED = 40  # more points than this are drawn smaller
MAP_POINTS = 161  # on each side of a contour map
MAP_LEVELS = 21
VISIBLE = 1e-2  # a half-line is drawn for as long as its error differs from its limit by this share


def plot_error(fit: "Fit", ax: Axes | None) -> Axes:
    ax = ax or plt.subplots()[1]
    support = fit.points[fit.owners == 0]
    label = "weighted error" if any(piece.weight for piece in fit._problem.pieces) else "error"
    if isinstance(fit._pieces[0].index_set, Cuboid):
        return _map(fit, ax, support, label)

    for k, family in enumerate(fit._pieces):
        s = drawn_indices(fit, k)
        style: dict[str, Any] = {"marker": ".", "linestyle": "", "markersize": 3} if family.index_set.finite else {}
        ax.plot(abscissae(fit, k, s), fit._errors(k, s), color="C0", **style)
    for limit in (fit.error, -fit.error):
        ax.axhline(float(limit), color="0.4", linestyle="--", linewidth=0.8)
    limits = ax.get_xlim()
    ax.plot(*_marks(fit, support), "o", color="C1", markersize=5 if len(support) < CROWDED else 2)
    ax.set(xlabel="$s$" if support.ndim == 1 else "row", ylabel=label, xlim=limits)
    return ax


def drawn_indices(fit: "Fit", k: int) -> Array:
    """Enough indices to draw piece k. Of a half-line, the stretch on which something happens."""
    index_set = fit._pieces[k].index_set
    if isinstance(index_set, Table):
        return index_set.scan
    s = np.union1d(index_set.scan, index_set.find(fit.points)[1])
    if not isinstance(index_set, HalfLine):
        return s
    distance, error = np.abs(s - index_set.end), fit._errors(k, s)
    changing = np.abs(error - error[distance.argmax()]) > VISIBLE * fit.error
    return s[distance <= distance[changing].max(initial=1)]


def abscissae(fit: "Fit", k: int, s: Array) -> Array:
    """A table with several columns is drawn against the number of the row."""
    index_set = fit._pieces[k].index_set
    return s if index_set.locate(s).ndim > 1 else index_set.locate(s)


def _marks(fit: "Fit", support: Array) -> tuple[Array, Array]:
    """The dual's points. A table may have several errors at one point, so its sign chooses."""
    if not any(isinstance(family.index_set, Table) for family in fit._pieces):
        return support, np.array(fit.residual(support), float)
    heights = np.sign(fit.multipliers[fit.owners == 0]) * fit.error
    if support.ndim == 1:
        return support, heights
    which, rows = fit._pieces[0].index_set.find(support)
    return rows[np.unique(which, return_index=True)[1]], heights


def _map(fit: "Fit", ax: Axes, support: Array, label: str) -> Axes:
    """In three variables, the map shows the largest error along the third."""
    box = fit._pieces[0].index_set
    assert isinstance(box, Cuboid)
    counts = (MAP_POINTS, MAP_POINTS) if box.variables == 2 else (MAP_POINTS // 2, MAP_POINTS // 2, box.shape[2])
    axes = [np.linspace(*side, count) for side, count in zip(box.sides, counts, strict=True)]
    error = fit.residual(*np.meshgrid(*axes, indexing="ij")).reshape(*counts[:2], -1)
    error = np.take_along_axis(error, np.abs(error).argmax(axis=2)[..., None], axis=2)[..., 0]
    limit = max(fit.error, np.abs(error).max()) or 1.0
    filled = ax.contourf(axes[0], axes[1], error.T, np.linspace(-limit, limit, MAP_LEVELS), cmap="RdBu_r")
    ax.figure.colorbar(filled, ax=ax, label=label + ", the largest along $u$" * (box.variables > 2), format="%.2g")
    above = fit.multipliers[fit.owners == 0] > 0
    for chosen, marker in ((above, "^"), (~above, "v")):
        ax.plot(*support[chosen, :2].T, marker, color="white", markeredgecolor="black", clip_on=False, in_layout=False)
    ax.set(xlabel="$s$", ylabel="$t$")
    ax.grid(False)
    return ax
