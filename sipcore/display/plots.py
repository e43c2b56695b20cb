"""`fit.plot()`: the error between its limits, in the form that suits the domain."""

from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes

from ..inputs.approximant import Approximant
from ..numerics import Array
from ..numerics.boxes import Cuboid
from ..numerics.finite import Table
from ..numerics.halflines import HalfLine

CROWDED = 40  # more points than this are drawn smaller
MAP_POINTS = 161  # on each side of a contour map
MAP_LEVELS = 21
VISIBLE = 1e-2  # a half-line is drawn for as long as its error differs from its limit by this share


def plot_error(fit: Approximant, error: float, support: Array, multipliers: Array, ax: Axes | None) -> Axes:
    """`support` and `multipliers` are those of the dual solution."""
    ax = ax or plt.subplots()[1]
    label = "weighted error" if any(piece.weight for piece in fit.problem.pieces) else "error"
    if isinstance(fit.families[0].index_set, Cuboid):
        return _map(fit, error, ax, support, multipliers > 0, label)

    for k, family in enumerate(fit.families):
        s = drawn_indices(fit, k, support)
        style: dict[str, Any] = {"marker": ".", "linestyle": "", "markersize": 3} if family.index_set.finite else {}
        ax.plot(abscissae(fit, k, s), fit.errors(k, s), color="C0", **style)
    for limit in (error, -error):
        ax.axhline(float(limit), color="0.4", linestyle="--", linewidth=0.8)
    limits = ax.get_xlim()
    ax.plot(
        _marked(fit, support),
        np.sign(multipliers) * error,
        "o",
        color="C1",
        markersize=5 if len(support) < CROWDED else 2,
    )
    ax.set(xlabel="$s$" if support.ndim == 1 else "row", ylabel=label, xlim=limits)
    return ax


def drawn_indices(fit: Approximant, k: int, more: Array) -> Array:
    """Enough indices to draw piece k. Of a half-line, the stretch on which something happens."""
    index_set = fit.families[k].index_set
    if isinstance(index_set, Table):
        return index_set.scan
    s = np.union1d(index_set.scan, index_set.find(more)[1])
    if not isinstance(index_set, HalfLine):
        return s
    distance = np.abs(s - index_set.end)
    error = fit.errors(k, s)
    changing = np.abs(error - error[distance.argmax()]) > VISIBLE * np.abs(error).max()
    return s[distance <= distance[changing].max(initial=1)]


def abscissae(fit: Approximant, k: int, s: Array) -> Array:
    """A table with several columns is drawn against the number of the row."""
    index_set = fit.families[k].index_set
    return s if index_set.locate(s).ndim > 1 else index_set.locate(s)


def _marked(fit: Approximant, support: Array) -> Array:
    """Where the dual's points are drawn."""
    if support.ndim == 1:
        return support
    which, rows = fit.families[0].index_set.find(support)
    return rows[np.unique(which, return_index=True)[1]]


def _map(fit: Approximant, largest: float, ax: Axes, support: Array, above: Array, label: str) -> Axes:
    """In three variables, the map shows the largest error along the third."""
    box = fit.families[0].index_set
    assert isinstance(box, Cuboid)
    counts = (MAP_POINTS, MAP_POINTS) if box.variables == 2 else (MAP_POINTS // 2, MAP_POINTS // 2, box.shape[2])
    axes = [np.linspace(*side, count) for side, count in zip(box.sides, counts, strict=True)]
    error = fit.at(np.meshgrid(*axes, indexing="ij"), fit.residuals).reshape(*counts[:2], -1)
    error = np.take_along_axis(error, np.abs(error).argmax(axis=2)[..., None], axis=2)[..., 0]
    limit = max(largest, np.abs(error).max()) or 1.0
    filled = ax.contourf(axes[0], axes[1], error.T, np.linspace(-limit, limit, MAP_LEVELS), cmap="RdBu_r")
    if box.variables > 2:
        label += ", the largest along $u$"
    ax.figure.colorbar(filled, ax=ax, label=label, format="%.2g")
    for chosen, marker in ((above, "^"), (~above, "v")):
        ax.plot(*support[chosen, :2].T, marker, color="white", markeredgecolor="black", clip_on=False, in_layout=False)
    ax.set(xlabel="$s$", ylabel="$t$")
    ax.grid(False)
    return ax
