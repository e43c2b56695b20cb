"""Where a formula, computed as it is written, may have no value: sin(s)/s at 0, or s*log(s).

A scan seldom hits such a point. So we follow whatever a formula divides by, or takes the logarithm of, to its zeros.
"""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np

from ..inputs import accurate
from ..inputs.formulas import Formula
from ..inputs.parsing import NUMPY
from ..numerics import Array

Line = Callable[[Array], tuple[Array, ...]]  # from positions on a line to an array for each variable

# For each operation that has singular points, a function of its result and its operands that vanishes at them.
VANISHING: dict[str, Callable[..., Any]] = {
    "truediv": lambda result, u, v: v,
    "pow": lambda result, u, p: np.where(p < 0, u, 1.0),
    "log1p": lambda result, u: 1 + u,
    "atanh": lambda result, u: 1 - u * u,
    "erfinv": lambda result, u: 1 - u * u,
    "lgamma": lambda result, u: np.exp(-result),
    **dict.fromkeys(["log", "log2", "log10", "bessely", "besselk"], lambda result, *operands: operands[-1]),
    **dict.fromkeys(["tan", "cot", "sec", "csc", "gamma"], lambda result, u: 1 / result),
}
ZOOM = np.linspace(0, 1, 33)  # each turn narrows a bracket 16 times
TURNS = 14  # so that it ends as neighbouring floats
DEEP = 1e-3  # a minimum counts as a zero if the zoom takes it below this share of its neighbours on the scan
MOST = 64  # zeros of one formula


@np.errstate(all="ignore")
def suspects(formula: Formula, scan: Array, line: Line = lambda s: (s,)) -> Array:
    """The positions within the rising `scan` at which an operation is singular, or as near to that as floats come."""
    if not any(name in VANISHING for name, _ in formula.code) or formula.constant:
        return scan[:0]
    named = np.array([0.0, *accurate.constants(formula)])  # floats are too dense at zero to zoom in on it
    named = named[(scan[0] <= named) & (named <= scan[-1])]
    found = [named[~np.isfinite(formula(*line(named)))]]
    on_scan = _vanishing(formula, line(scan))
    units = np.nanmax(np.where(np.isfinite(on_scan), on_scan, 0), axis=1, keepdims=True)

    def nearness(s: Array) -> Array:
        return np.fmin.reduce(_vanishing(formula, line(s.ravel())) / units).reshape(s.shape)

    beside = np.pad(nearness(scan), 1, constant_values=np.inf)
    dips = np.flatnonzero((beside[1:-1] < beside[:-2]) & (beside[1:-1] <= beside[2:]))
    low, high = scan[np.maximum(dips - 1, 0)], scan[np.minimum(dips + 1, len(scan) - 1)]
    around = np.fmax(nearness(low), nearness(high))
    best = scan[dips]
    for _ in range(TURNS):
        s = np.clip(low[:, None] + (high - low)[:, None] * ZOOM, scan[0], scan[-1])
        rows = np.arange(len(s))
        least = np.nan_to_num(nearness(s)).argmin(axis=1)
        best = s[rows, least]
        low, high = s[rows, np.maximum(least - 1, 0)], s[rows, np.minimum(least + 1, len(ZOOM) - 1)]
    found.append(best[~(nearness(best) > DEEP * around)][:MOST])
    if scan[0] <= 0 <= scan[-1] and not nearness(np.zeros(1))[0] > 0:
        found.append(np.zeros(1))
    return np.unique(np.concatenate(found))


def _vanishing(formula: Formula, point: tuple[Array, ...]) -> Array:
    """The size of each of those functions at these points, as [operation, point]."""
    sizes = []

    def watched(name: str, *operands: Any) -> Any:
        result = NUMPY[name](*operands)
        sizes.append(np.broadcast_to(np.abs(VANISHING[name](result, *operands)), point[0].shape))
        return result

    formula.run({**NUMPY, **{name: functools.partial(watched, name) for name in VANISHING}}, *point)
    return np.array(sizes)
