"""`fit.replay()`: a run, iterate by iterate.

Every frame is drawn beforehand as a small image, so the slider needs no kernel and no library. Where a page
runs no script, as on GitHub, it shows the first frame.
"""

import base64
import html
import io
from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..inputs.approximant import Approximant
from ..numerics.boxes import Cuboid
from ..numerics.iterates import Record
from ..problem import Array
from . import plots

MOVES = {
    "start": "the start",
    "purify": "a purifying move",
    "d*": "a step along d*",
    "d*+g*": "d* was blocked, so a step along d* + g*",
    "square": "an exchange",
    "LP": "the optimum of the kept rows",
    "box": "the optimum of the kept rows in a box",
}
CURVE_POINTS, POINTS_PER_FUNCTION = 160, 8  # of one frame
MAX_FRAMES = 150  # a longer run is shown at so many evenly spread iterates
INCHES = (8, 3)
DPI = 90
HEADROOM = 1.6  # a frame has room for so many times its limits, and shows the previous ones if they fit
SHOW_ONE = (
    "this.parentNode.querySelectorAll('img').forEach((m, i) => m.style.display = i == this.value ? 'block' : 'none')"
)


@dataclass(frozen=True)
class Still:
    """One iterate. `marks` lie on its error, at the indices that entered the LP of the next move."""

    iteration: int
    kind: str
    limit: float
    previous_limit: float
    curves: list[tuple[Array, Array]]
    marks: tuple[Array, Array]

    @property
    def caption(self) -> str:
        return f"iteration {self.iteration}: {MOVES.get(self.kind, self.kind)}"

    def draw(self, ax: Axes, top: float, style: str = "-") -> None:
        for curve in self.curves:
            ax.plot(*curve, style, color="C0")
        ax.plot(*self.marks, "o", color="C1")
        for sign in (1, -1):
            ax.axhline(sign * self.limit, color="C1", linestyle="--", linewidth=1)
        ax.set(xlabel="$s$", ylim=(-top, top))


class Replay:
    """The `frames` of a run. A notebook shows them with a slider."""

    def __init__(self, fit: Approximant, steps: list[Record]) -> None:
        if not steps:
            raise ValueError("this fit has no iterates to replay")
        self._dotted = all(family.index_set.finite or family.index_set.variables > 1 for family in fit.families)
        drawn = [_drawn(fit, k) for k in range(len(fit.families))]
        self.frames = [_frame(fit, steps, int(i), drawn) for i in _spread(len(steps), MAX_FRAMES)]

    def __repr__(self) -> str:
        return f"<replay of {len(self.frames)} iterates; a notebook shows it with a slider>"

    def _repr_html_(self) -> str:
        images = "".join(
            f'<img alt="{html.escape(frame.caption)}" style="display: {"none" if i else "block"}" '
            f'src="data:image/png;base64,{self._image(frame)}">'
            for i, frame in enumerate(self.frames)
        )
        slider = (
            f'<input type="range" min="0" max="{len(self.frames) - 1}" value="0" aria-label="iteration" '
            f'style="width: 100%; max-width: {INCHES[0] * DPI}px" oninput="{SHOW_ONE}">'
        )
        return f'<div class="sipcore-replay">{images}{slider}</div>'

    def _image(self, frame: Still) -> str:
        figure = Figure(INCHES, DPI)
        file = io.BytesIO()
        figure.set_layout_engine("none")  # so that the axes stand still
        ax = figure.subplots(gridspec_kw={"bottom": 0.16, "right": 0.97})
        frame.draw(ax, HEADROOM * frame.limit or 1.0, "." if self._dotted else "-")
        for sign in (1, -1):
            ax.axhline(sign * frame.previous_limit, color="0.5", linestyle=":", linewidth=1)
        ax.set_title(f"{frame.caption}; the largest error is {frame.limit:.10g}")
        figure.savefig(file, metadata={"Software": None})
        return base64.b64encode(file.getvalue()).decode()


def _spread(length: int, most: int) -> Array:
    return np.unique(np.linspace(0, length - 1, most).round().astype(int))


def _drawn(fit: Approximant, k: int) -> Array:
    """A box is seen from the side: its errors against the first variable."""
    family = fit.families[k]
    count = max(CURVE_POINTS, POINTS_PER_FUNCTION * family.basis.n)
    if isinstance(family.index_set, Cuboid):
        return family.scan[family.index_set.spread(count)]
    s = plots.drawn_indices(fit, k, np.zeros(0))
    return s[_spread(len(s), count)]


def _frame(fit: Approximant, steps: list[Record], i: int, drawn: list[Array]) -> Still:
    y = steps[i].y

    def points(k: int, s: Array) -> tuple[Array, Array]:
        return s[:, 0] if s.ndim > 1 else plots.abscissae(fit, k, s), fit.errors(k, s, y[1:])

    marks = [(np.zeros(0), np.zeros(0))]
    for following in steps[i + 1 : i + 2]:
        for k, family in enumerate(fit.families):
            if len(s := following.s[following.family == k]):
                marks.append(points(k, family.index_set.own(s)))
    across, down = map(np.concatenate, zip(*marks, strict=True))
    curves = [points(k, s) for k, s in enumerate(drawn)]
    return Still(i, steps[i].row["kind"], float(y[0]), float(steps[max(i - 1, 0)].y[0]), curves, (across, down))
