"""A second opinion that shares no numerical code with the solvers: cutting planes on SciPy's HiGHS.

Only the reading of formula text is common to both. Even their values come another way, through SymPy.
"""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import linalg, optimize

from ..inputs.formulas import Formula

Array = NDArray[Any]
Curve = Callable[[Array], Array]


@functools.lru_cache(maxsize=1024)
def compiled(text: str) -> Any:
    import sympy

    return sympy.lambdify(sympy.Symbol("s", real=True), Formula(text).symbolic(exact=True), ["scipy", "numpy"])


def curve(given: Any) -> Curve:
    """A formula, a number or a callable as a vectorised function."""
    if isinstance(given, str):
        given = compiled(given)
    elif callable(given):
        try:
            given(np.ones(2))
        except (TypeError, ValueError):
            given = np.vectorize(given, otypes=[float])
    return lambda s: (given(s) if callable(given) else given) + np.zeros(len(s))


def columns(basis: Any, interval: tuple[float, float]) -> Curve:
    """A degree, a list of functions or a matrix callable as a map from points to a matrix."""
    if callable(basis):
        return basis
    if isinstance(basis, int):
        return lambda s: np.polynomial.chebyshev.chebvander(np.interp(s, interval, (-1, 1)), basis)
    functions = [curve(f) for f in basis]
    return lambda s: np.column_stack([f(s) for f in functions])


def peaks(f: Curve, interval: tuple[float, float], count: int = 4001) -> tuple[Array, Array]:
    """Where f has its local maxima, and their values: a grid, then repeated subdivision around each."""
    alpha, beta = interval
    s = np.clip((alpha + beta) / 2 - (beta - alpha) / 2 * np.cos(np.linspace(0, np.pi, count)), alpha, beta)
    s[[0, -1]] = interval
    values = np.pad(f(s), 1, constant_values=-np.inf)
    top = np.flatnonzero((values[1:-1] > values[:-2]) & (values[1:-1] >= values[2:]))
    top = top[np.argsort(-values[top + 1])[: count // 4]]
    s = s[top]
    step = 2 * (beta - alpha) / count
    for _ in range(26):
        trial = np.clip(s[:, None] + step * np.linspace(-1, 1, 9), alpha, beta)
        values = f(trial.ravel()).reshape(trial.shape)
        s = trial[np.arange(len(s)), values.argmax(axis=1)]
        step = step / 4
    return s, values.max(axis=1)


def largest(f: Curve, interval: tuple[float, float], count: int = 20001) -> float:
    """The maximum of f on an interval."""
    return float(peaks(f, interval, count)[1].max())


def error(target: Any, basis: Any, interval: tuple[float, float], x: Array, count: int = 20001) -> float:
    """The largest error of the coefficients x."""
    a = columns(basis, interval)
    return fit_error(lambda s: a(s) @ x, target, interval, count=count)


def fit_error(fit: Curve, target: Any, domain: Any, weight: Any = None, count: int = 20001) -> float:
    """The largest weighted error of any approximant, with the other arguments as for `minimax`."""
    intervals = np.reshape(domain, (-1, 2))
    errors = []
    targets, weights = (f if isinstance(f, list | tuple) else [f] * len(intervals) for f in (target, weight))
    for interval, b, w in zip(intervals, map(curve, targets), weights, strict=True):
        w = _weight(w, b)
        errors.append(largest(lambda s, b=b, w=w: np.abs(w(s) * (b(s) - fit(s))), interval, count))  # type: ignore[misc]
    return max(errors)


def _weight(weight: Any, b: Curve) -> Curve:
    if weight == "relative":
        return lambda s: 1 / b(s)
    return curve(1 if weight is None else weight)


def grid_lp(c: Array, G: Array, h: Array) -> optimize.OptimizeResult:
    """Minimise c @ x subject to G @ x >= h."""
    tight = {"primal_feasibility_tolerance": 1e-10, "dual_feasibility_tolerance": 1e-10, "time_limit": 60.0}
    result = optimize.linprog(c, -G, -h, bounds=(None, None), options=tight)
    if not result.success:
        result = optimize.linprog(c, -G, -h, bounds=(None, None), options={"time_limit": 60.0})
    if not result.success:
        raise ArithmeticError(f"HiGHS: {result.message}")
    return result


def discrete_fit(A: Array, b: Array, x: Array | None = None, level: float = 0.0) -> tuple[Array, float]:
    """The minimax fit on finitely many rows and its error, as a correction of order one to x and `level`."""
    x = np.linalg.lstsq(A, b)[0] if x is None else x
    norms = np.linalg.norm(A, axis=0) + 1e-300
    left, sigma, right = linalg.svd(A / norms, full_matrices=False)
    kept = sigma > 1e-14 * sigma[0]
    Q = left[:, kept] * np.sqrt(len(b))
    residual = b - A @ x
    scale = max(np.abs(residual).max() - level, 1e-5 * level) or 1.0
    G = np.column_stack([np.ones(2 * len(b)), np.vstack([Q, -Q])])
    h = (np.append(residual, -residual) - level) / scale
    result = grid_lp(np.eye(G.shape[1])[0], G, h)
    correction = (result.x[1:] * np.sqrt(len(b)) / sigma[kept]) @ right[kept] / norms
    return x + scale * correction, float(level - result.ineqlin.marginals @ h * scale)


def bracket(target: Any, basis: Any, interval: tuple[float, float], weight: Any = None) -> tuple[float, float]:
    """Bounds on the optimum: the LP's value on finitely many points, and a fit's error on all of them."""
    a = columns(basis, interval)
    b = curve(target)
    w = _weight(weight, b)
    n = a(np.array(interval, float)).shape[1]
    s = np.interp(np.cos(np.linspace(0, np.pi, 6 * n + 9)), (-1, 1), interval)
    x = None
    lower = 0.0
    upper = np.inf
    for _ in range(40):
        A = a(s) * w(s)[:, None]
        values = b(s) * w(s)
        x, level = discrete_fit(A, values, x, lower)
        noise = 4e-16 * (np.abs(A) @ np.abs(x) + np.abs(values)).max()
        tops, errors = peaks(lambda t, x=x: np.abs(w(t) * (b(t) - a(t) @ x)), interval)  # type: ignore[misc]
        lower = max(lower, level - noise)
        upper = min(upper, errors.max() + noise)
        if upper - lower <= 1e-13 * upper + 4 * noise:
            break
        s = np.append(s, tops[errors > level][: 3 * n])
    return float(min(lower, upper)), float(upper)
