"""sipcore and other minimax codes behind one signature, for the benchmark.

Each takes a `Problem` with a degree for its basis, its targets as callables or numbers, and a function that
times the central call. It returns the approximant. Sollya, a program of its own, has its own clock.
"""

import re
import subprocess
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.polynomial import Chebyshev, chebyshev
from scipy import optimize, signal

from ..api import minimax
from ..exact.formats import FLOATS
from ..numerics import Array
from .problems import Problem
from .reference import Curve

Timed = Callable[[Callable[[], Any]], Any]
SOLLYA_BITS = 165  # its default
ACCURACY = 1e-10  # relative; every code that has such a setting gets this one
GRID_POINTS = 2001


class Unsupported(Exception):
    """The code is not made for this kind of problem."""


def _intervals(problem: Problem) -> Array:
    return np.reshape(problem.domain, (-1, 2)).astype(float)


def _interval(problem: Problem) -> list[float]:
    if len(_intervals(problem)) > 1:
        raise Unsupported
    return list(_intervals(problem)[0])


def _hull(problem: Problem) -> tuple[float, float]:
    return _intervals(problem).min(), _intervals(problem).max()


def _bands(problem: Problem) -> list[float]:
    """The domain as frequencies f, where the hull is cos(2 pi f). Their order is the reverse of the intervals'."""
    return list(np.arccos(np.interp(_intervals(problem).ravel()[::-1], _hull(problem), (-1, 1))) / (2 * np.pi))


def _from_taps(taps: Any, problem: Problem) -> Curve:
    half = np.array(taps[problem.basis :])
    return Chebyshev(np.append(half[0], 2 * half[1:]), _hull(problem))


def sipcore(problem: Problem, targets: list[Any], timed: Timed) -> Curve:
    fit = timed(lambda: minimax(targets, problem.basis, problem.domain, tol=ACCURACY))
    if not fit.success:
        raise ArithmeticError(fit.message)
    return fit.polynomial


def baryrat(problem: Problem, targets: list[Any], timed: Timed) -> Curve:
    from baryrat import brasil

    interval = _interval(problem)
    return timed(lambda: brasil(targets[0], interval, (problem.basis, 0), tol=ACCURACY))


def pm_remez(problem: Problem, targets: list[Any], timed: Timed) -> Curve:
    from pm_remez import remez

    middle = np.mean(_hull(problem))
    half = np.ptp(_hull(problem)) / 2
    desired = [(lambda f, b=b: b(middle + half * np.cos(2 * np.pi * f))) if callable(b) else b for b in targets[::-1]]
    bands = _bands(problem)
    return _from_taps(timed(lambda: remez(2 * problem.basis + 1, bands, desired)).impulse_response, problem)


def scipy_remez(problem: Problem, targets: list[Any], timed: Timed) -> Curve:
    if any(map(callable, targets)):
        raise Unsupported
    bands = _bands(problem)
    return _from_taps(timed(lambda: signal.remez(2 * problem.basis + 1, bands, targets[::-1], fs=1)), problem)


def grid_lp(problem: Problem, targets: list[Any], timed: Timed) -> Curve:
    """What one writes first: HiGHS with its defaults, on 2001 Chebyshev points of each interval."""
    if problem.basis >= GRID_POINTS:
        raise Unsupported

    def solve() -> Array:
        grids = [np.interp(chebyshev.chebpts2(GRID_POINTS), (-1, 1), interval) for interval in _intervals(problem)]
        b = np.concatenate([f(s) if callable(f) else np.full(len(s), f) for f, s in zip(targets, grids, strict=True)])
        a = chebyshev.chebvander(np.interp(np.concatenate(grids), _hull(problem), (-1, 1)), problem.basis)
        G = np.column_stack([np.ones(2 * len(b)), np.vstack([a, -a])])
        result = optimize.linprog(np.eye(G.shape[1])[0], -G, np.append(-b, b), bounds=(None, None))
        if not result.success:
            raise ArithmeticError(result.message)
        return result.x[1:]

    return Chebyshev(timed(solve), _hull(problem))


def _sollya(problem: Problem, script: str, limit: float = 60, bits: int = SOLLYA_BITS) -> list[float]:
    """Run a script in which f is the target and I the interval. Returns the numbers that it marks with @."""
    alpha, beta = _interval(problem)
    f = re.sub(r"\bs\b", "x", problem.target)
    head = f"verbosity=0!; prec={bits}!; I=[{alpha:.60g};{beta:.60g}]; f={f}; "
    text = subprocess.run(
        ["sollya"], input=f"{head}{script} quit;\n", capture_output=True, text=True, timeout=limit, check=False
    ).stdout
    try:
        return [float(number) for number in re.findall(r"@ (\S+)", text)]
    except ValueError:
        raise ArithmeticError("Sollya returned no number") from None


def sollya(problem: Problem, repeats: int, limit: float) -> tuple[Curve, float]:
    """The approximant, and the least time of the `remez` call alone by Sollya's own clock."""
    nodes = np.interp(chebyshev.chebpts1(problem.basis + 1), (-1, 1), _interval(problem))
    call = f'print("@", time(p=remez(f,{problem.basis},I,1,{ACCURACY})));'
    values = "".join(f'print("@", round(p({s:.60g}),D,RN));' for s in nodes)
    runs = [_sollya(problem, call + values, limit)]
    runs += [_sollya(problem, call) for _ in range((repeats - 1) * (runs[0][0] < 2))]
    return Chebyshev.fit(nodes, runs[0][1:], problem.basis, _interval(problem)), min(run[0] for run in runs)


def supnorm(problem: Problem, coefficients: Array, accuracy: float) -> tuple[float, float]:
    """Sollya's proved upper bound on the error of a polynomial in powers of s, and the time that it took."""
    p = "+".join(f"({float(value).hex()})*x^{k}" for k, value in enumerate(coefficients))
    script = f'p=horner({p}); t=time(J=supnorm(p,f,I,absolute,{accuracy})); print("@", sup(J)); print("@", t);'
    upper, seconds = _sollya(problem, script)
    return upper, seconds


def _exponents(problem: Problem) -> str:
    """The basis as Sollya lists it."""
    if isinstance(problem.basis, int):
        return f"[|0,...,{problem.basis}|]"
    return "[|" + ",".join({"1": "0", "s": "1"}.get(power, power[2:]) for power in problem.basis) + "|]"


def _timed_fit(problem: Problem, call: str, bits: int) -> tuple[float, float]:
    """The time of a call that gives p, and the error of p."""
    missed = "p/f-1" if problem.weight else "p-f"
    seconds, error = _sollya(problem, f'print("@", time(p={call})); print("@", dirtyinfnorm({missed},I));', bits=bits)
    return seconds, error


def remez(problem: Problem, bits: int) -> tuple[float, float]:
    target, weight = ("1", "1/f") if problem.weight else ("f", "1")
    return _timed_fit(problem, f"remez({target},{_exponents(problem)},I,{weight},{ACCURACY})", bits)


def fpminimax(problem: Problem, kind: str) -> tuple[float, float]:
    fixed = kind.startswith("fixed")
    error = "relative" if problem.weight else "absolute"
    bits = kind.removeprefix("fixed") if fixed else FLOATS[kind][0]
    call = f"fpminimax(f,{_exponents(problem)},[|{bits}...|],I,{error},{'fixed' if fixed else 'floating'})"
    return _timed_fit(problem, call, SOLLYA_BITS)
