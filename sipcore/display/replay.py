"""`fit.replay()`: a run, iterate by iterate.

Every frame is drawn beforehand as a small image, so the slider needs no kernel and no library. Where a page
runs no script, as on GitHub, it shows the first frame.
"""

import base64
import html
from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from ..numerics import Array
from ..numerics.boxes import Cuboid
from . import plots

if TYPE_CHECKING:
    from ..results import Fit

MOVES = {
    "start": "the start",
    "purify": "a purifying move",
    "d*": "a step along d*",
    "d*+g*": "d* was blocked, so a step along d* + g*",
    "square": "an exchange",
    "LP": "the optimum of the kept rows",
    "box": "the optimum of the kept rows in a box",
    "nearest": "the nearest point that gains enough",
}
CURVE_POINTS, POINTS_PER_FUNCTION = 160, 8  # of one frame
MAX_FRAMES = 150  # a longer run is shown at so many evenly spread iterates
WIDTH, HEIGHT, LEFT, MARGIN = 720, 270, 84, 26  # of a frame, in pixels
TITLE_LINE, TEXT_GAP, HALF_LETTER = 16, 6, 4  # where its texts stand, in pixels
HEADROOM = 1.6  # a frame has room for so many times its limits, and shows the previous ones if they fit
SHOW_ONE = (
    "this.parentNode.querySelectorAll('img').forEach((m, i) => m.style.display = i == this.value ? 'block' : 'none')"
)
BLUE, ORANGE, GREY = "#0072B2", "#D55E00", "#888"


@dataclass(frozen=True)
class Frame:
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


class Replay:
    """The `frames` of a run. A notebook shows them with a slider."""

    def __init__(self, fit: "Fit") -> None:
        if not fit._steps:
            raise ValueError("this fit has no iterates to replay")
        self.dotted = [family.index_set.finite or family.index_set.variables > 1 for family in fit._pieces]
        chosen = np.unique(np.linspace(0, len(fit._steps) - 1, MAX_FRAMES).round().astype(int))
        drawn = [_drawn(fit, k) for k in range(len(fit._pieces))]
        self.frames = [_frame(fit, int(i), drawn) for i in chosen]

    def __repr__(self) -> str:
        return f"<replay of {len(self.frames)} iterates; a notebook shows it with a slider>"

    def _repr_html_(self) -> str:
        images = "".join(
            f'<img alt="{html.escape(frame.caption)}" width="{WIDTH}" style="display: {"none" if i else "block"}" '
            f'src="data:image/svg+xml;base64,{base64.b64encode(self._svg(frame).encode()).decode()}">'
            for i, frame in enumerate(self.frames)
        )
        slider = (
            f'<input type="range" min="0" max="{len(self.frames) - 1}" value="0" aria-label="iteration" '
            f'style="width: 100%; max-width: {WIDTH}px" oninput="{SHOW_ONE}">'
        )
        return f'<div class="sipcore-replay">{images}{slider}</div>'

    def _svg(self, frame: Frame) -> str:
        canvas = _Canvas(frame)
        parts = [
            *_levels(canvas, frame),
            *(canvas.curve(*curve, dotted) for curve, dotted in zip(frame.curves, self.dotted, strict=True)),
            *canvas.marks(*frame.marks),
            *_labels(canvas, frame),
        ]
        head = (
            f'xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {WIDTH} {HEIGHT}" font-family="sans-serif" font-size="13"'
        )
        return f'<svg {head}><rect width="100%" height="100%" fill="white"/>{"".join(parts)}</svg>'


class _Canvas:
    """SVG elements for a frame, which spans the indices from `low` to `high` and the errors up to `top`."""

    def __init__(self, frame: Frame) -> None:
        every = np.concatenate([s for s, _ in frame.curves])
        self.low, self.high = every.min(), every.max()
        self.top = HEADROOM * frame.limit or 1.0

    def pixels(self, s: Array, error: Array) -> list[tuple[int, int]]:
        across = LEFT + (s - self.low) / (self.high - self.low or 1) * (WIDTH - LEFT - MARGIN)
        down = HEIGHT / 2 - np.clip(error / self.top, -1, 1) * (HEIGHT / 2 - MARGIN)
        return list(zip(np.rint(across).astype(int).tolist(), np.rint(down).astype(int).tolist(), strict=True))

    def level(self, value: float, style: str, label: str = "") -> str:
        (x1, y), (x2, _) = self.pixels(np.array([self.low, self.high]), np.full(2, value))
        text = f'<text x="{x1 - TEXT_GAP}" y="{y + HALF_LETTER}" text-anchor="end">{label}</text>' if label else ""
        return f'<path d="M{x1} {y}H{x2}" {style}/>{text}'

    def curve(self, s: Array, error: Array, dotted: bool) -> str:
        places = [f"{x} {y}" for x, y in self.pixels(s, error)]
        path = "".join(f"M{place}h0" for place in places) if dotted else "M" + "L".join(places)
        return f'<path d="{path}" fill="none" stroke="{BLUE}" stroke-width="{2 + dotted}" stroke-linecap="round"/>'

    def marks(self, s: Array, error: Array) -> list[str]:
        return [f'<circle cx="{x}" cy="{y}" r="4" fill="{ORANGE}"/>' for x, y in self.pixels(s, error)]


def _levels(canvas: _Canvas, frame: Frame) -> Iterator[str]:
    """The axis, the limits, and the previous limits if they fit."""
    yield canvas.level(0, f'stroke="{GREY}" stroke-width=".5"', "0")
    for sign in (1, -1):
        if frame.previous_limit < canvas.top:
            yield canvas.level(sign * frame.previous_limit, f'stroke="{GREY}" stroke-dasharray="2 4"')
        yield canvas.level(sign * frame.limit, f'stroke="{ORANGE}" stroke-dasharray="6 4"', f"{sign * frame.limit:.4g}")


def _labels(canvas: _Canvas, frame: Frame) -> list[str]:
    title, foot = f"{html.escape(frame.caption)}; the largest error is {frame.limit:.10g}", HEIGHT - TEXT_GAP
    return [
        f'<text x="{LEFT}" y="{TITLE_LINE}">{title}</text>',
        f'<text x="{LEFT}" y="{foot}">{canvas.low:.4g}</text>',
        f'<text x="{WIDTH / 2}" y="{foot}" text-anchor="middle">dots: the indices in the next LP</text>',
        f'<text x="{WIDTH - MARGIN}" y="{foot}" text-anchor="end">{canvas.high:.4g}</text>',
    ]


def _drawn(fit: "Fit", k: int) -> Array:
    """A box is seen from the side: its errors against the first variable."""
    family = fit._pieces[k]
    count = max(CURVE_POINTS, POINTS_PER_FUNCTION * family.basis.n)
    if isinstance(family.index_set, Cuboid):
        return family.scan[family.index_set.spread(count)]
    s = plots.drawn_indices(fit, k)
    return s[np.unique(np.linspace(0, len(s) - 1, count).astype(int))]


def _frame(fit: "Fit", i: int, drawn: list[Array]) -> Frame:
    y = fit._steps[i][0]
    following = fit._steps[i + 1][1] if i + 1 < len(fit._steps) else None

    def points(k: int, s: Array) -> tuple[Array, Array]:
        return s[:, 0] if s.ndim > 1 else plots.abscissae(fit, k, s), fit._errors(k, s, y[1:])

    marks = [(np.zeros(0), np.zeros(0))]
    for k, family in enumerate(fit._pieces):
        if following and len(s := family.index_set.own(following[2][following[0] == k])):
            marks.append(points(k, s))
    across, down = map(np.concatenate, zip(*marks, strict=True))
    return Frame(
        iteration=i,
        kind=fit._rows[i]["kind"],
        limit=float(y[0]),
        previous_limit=float(fit._steps[i - 1][0][0]) if i else np.inf,
        curves=[points(k, s) for k, s in enumerate(drawn)],
        marks=(across, down),
    )
