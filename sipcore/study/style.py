"""The house style of the figures and the tables."""

import logging
from typing import Any

import matplotlib.pyplot as plt
import pandas as pd

# Okabe and Ito's colours, which a colour-blind reader can tell apart. Lines differ in their dashes as well.
COLOURS = ["#0072B2", "#D55E00", "#009E73", "#000000", "#CC79A7", "#E69F00", "#56B4E9"]
DASHES = ["-", "--", "-.", ":", (0, (5, 1)), (0, (3, 1, 1, 1, 1, 1)), (0, (1, 0.5))]
MARKERS = "osD^vP*"
METHODS = ["A1", "A2", "A3", "auto"]  # each keeps its look in every figure

LETTERING = {
    "font.size": 10,
    "axes.titlesize": 10.5,
    "legend.fontsize": 9,
    "axes.formatter.limits": (-3, 4),  # the powers of ten beyond which ticks get an exponent
    "pdf.fonttype": 42,  # TrueType: many publishers refuse the default, Type 3
}
LINES = {"axes.prop_cycle": plt.cycler(color=COLOURS), "lines.linewidth": 1.5, "lines.markersize": 5}
FAINT_GRID = {"axes.grid": True, "grid.alpha": 0.25, "axes.axisbelow": True}
OPEN_FRAMES = {"axes.spines.top": False, "axes.spines.right": False, "legend.frameon": False}
LAYOUT = {"figure.dpi": 90, "figure.constrained_layout.use": True}


def use_style() -> None:
    style: dict[Any, Any] = {**LETTERING, **LINES, **FAINT_GRID, **OPEN_FRAMES, **LAYOUT}
    plt.rcParams.update(style)
    logging.getLogger("fontTools").setLevel(logging.ERROR)  # or it remarks on the dates in matplotlib's own fonts
    pd.set_option("display.max_colwidth", None, "display.max_rows", 80, "display.max_columns", 30)
