"""Runs a method on a program: finds a start, watches the iterates, and judges the end by measurement."""

import contextlib
import functools
import threading
import time
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np
from threadpoolctl import ThreadpoolController

from ..inputs.arguments import integer, positive, reals
from ..inputs.functions import EPS, Array
from ..methods import A1, A2, A3, Method, descend, lower_bound
from ..numerics.frame import Frame
from ..numerics.iterates import Iterate, Outcome, Run, Status
from ..numerics.minima import roughness, search
from ..problem import Program
from .exchange import Anchor, ceiling, exchange, rounding, settle
from .feasibility import anchor_at, find_anchor, find_ray

Callback = Callable[[Iterate], Any]
METHODS = {"AUTO": None, "A1": A1, "A2": A2, "A3": A3}
CUT_SHORT = (Status.ITERATION_LIMIT, Status.STOPPED, Status.INTERRUPTED)
_pools, _limiting = functools.cache(ThreadpoolController), threading.Lock()


@contextlib.contextmanager
def one_blas_thread(size: int) -> Iterator[None]:
    """NumPy and SciPy each bring a pool of BLAS threads. At middling sizes they only get in each other's way."""
    with contextlib.ExitStack() as stack:
        if 16 < size < 1000 and _limiting.acquire(blocking=False):
            stack.callback(_limiting.release)
            stack.enter_context(_pools().limit(limits=1, user_api="blas"))
        yield


def choose(method: Any) -> Method | None:
    """The paper's variant that `method` names, or None for "auto"."""
    if isinstance(method, Method):
        return method
    if not isinstance(method, str) or method.upper() not in METHODS:
        raise ValueError(f'method must be "auto", "A1", "A2", "A3" or a sipcore.Method, not {method!r}')
    return METHODS[method.upper()]


def solve(
    program: Program, method: Any, start: Any, tol: Any, max_iter: Any, callback: Callback | None
) -> tuple[Outcome, list[dict[str, Any]]]:
    """The judged outcome, and a row for each iterate."""
    variant = choose(method)
    if variant and not program.approximation:
        _refuse_beyond_approximation(variant, program)
    tol = (variant.delta if variant else 1e-10) if tol is None else positive(tol, "tol")
    limit = (1000 if variant else 300) if max_iter is None else integer(max_iter, "max_iter")
    if callback is not None and not callable(callback):
        raise TypeError(f"callback must be callable, not {type(callback).__name__}")

    frame, floor = Frame(program), 0.0 if program.levels.any() else -np.inf
    given = None if start is None else _checked_start(program, start)
    y = given if given is not None else np.zeros(len(program.c)) if variant else frame.start
    anchor: Anchor | None = None
    if not program.approximation:
        found = find_anchor(program, y)
        if isinstance(found, Outcome) and given is None:
            return found, []
        anchor = found if isinstance(found, Anchor) else anchor_at(program, y)
        y = anchor.y if anchor and given is None else y
    if variant:
        y = settle(program, y, anchor) if given is None else y  # for approximation, (max |b|, 0)
        # The paper's test is absolute. So that a tiny problem cannot pass it at once, it shrinks with the data.
        goal = tol * min(1.0, 10 * frame.length * frame.slope)
        run = descend(program, frame, y, replace(variant, delta=goal), 4 * goal, floor)
    else:
        run = exchange(program, frame, y, anchor, tol, floor)

    end, history = _watch(program, run, limit, callback)
    if not end.settled:
        end = replace(end, y=settle(program, end.y, anchor))
    if variant and end.status != Status.INTERRUPTED and (end.dual is None or end.status in CUT_SHORT):
        end = replace(end, dual=lower_bound(program, frame, end.y, np.inf))
    if end.status == Status.STALLED:
        wanted = 5 * goal if variant else tol * abs(program.c @ end.y)
        end = _judge(program, frame, end, anchor, wanted, floor)
    unexplained = end.status not in CUT_SHORT or (end.status == Status.ITERATION_LIMIT and max_iter is None)
    if floor < 0 and end.dual is None and anchor and unexplained and (ray := find_ray(program, frame)) is not None:
        return Outcome(Status.UNBOUNDED, anchor.y, ray=ray), history
    if not frame.sound or end.status == Status.NOISY:  # no dual value can be trusted
        end = replace(end, dual=None)
    return end, history


def _refuse_beyond_approximation(method: Method, program: Program) -> None:
    if method.mend == "simple" or (method.epsilon == "x0" and not program.levels.any()):
        reason = "its simple mending of d*" if method.mend == "simple" else "its rule epsilon = x0"
        raise ValueError(
            f"method {method.name} is defined only for approximation: {reason} needs the error x0 "
            'in every constraint. Use "A3" or "auto"'
        )


def _checked_start(program: Program, start: Any) -> Array:
    y = reals(start, "start")
    if y.shape != program.c.shape:
        form = "y = (x0, x)" if program.levels.any() else "x"
        raise ValueError(f"start must be {form}, of length {len(program.c)}, not of shape {y.shape}")
    rows, z = search(program, y, careful=True)
    i = (z + 8 * program.allowance(rows, y)).argmin()
    if z[i] < -8 * program.allowance(rows, y)[i]:
        name = program.families[rows.family[i]].limit.name
        raise ValueError(f"start is infeasible: it misses {name} by {-z[i]:.3g} at s = {rows.s[i]:.12g}")
    return y


def _watch(program: Program, run: Run, limit: int, callback: Callback | None) -> tuple[Outcome, list[dict[str, Any]]]:
    history: list[dict[str, Any]] = []
    last, clock = next(run), time.perf_counter()  # before the first iterate there is nothing to give back
    try:
        while True:
            row = {
                key: getattr(last, key)
                for key in ("objective", "lower_bound", "kind", "step", "lp_size", "guarded", "searches")
            }
            timing = {"seconds": time.perf_counter() - clock, "seconds_step": last.seconds_step}
            history.append(row | {"nfev": program.nfev, **timing, "y": last.y})
            try:
                if callback and callback(replace(last, y=last.y.copy())):
                    raise StopIteration
            except StopIteration:
                return Outcome(Status.STOPPED, last.y, last.dual), history
            clock, following = time.perf_counter(), next(run)
            if len(history) > limit:
                return Outcome(Status.ITERATION_LIMIT, last.y, last.dual), history
            last = following
    except StopIteration as stop:
        return stop.value, history
    except KeyboardInterrupt:
        return Outcome(Status.INTERRUPTED, last.y, last.dual), history


def _judge(program: Program, frame: Frame, end: Outcome, anchor: Anchor | None, wanted: float, floor: float) -> Outcome:
    """Success is a measured gap: within `wanted`, or within rounding errors that are themselves small."""
    value, dual, size = float(program.c @ end.y), end.dual, frame.length * frame.slope
    if floor == 0:
        size = max(f.b_size for f in program.families if f.level) or size
    unit = rounding(program, end.y, dual)
    noise = ceiling(program) * unit + 4 * EPS**2 * size
    for family in program.families:
        rough = 0.0 if family.finite else roughness(family, end.y)
        if rough > 2 * family.noise(end.y):  # the functions themselves are less accurate than float64
            if rough > max(wanted * family.level, ceiling(program) * family.noise(end.y), family.plausible_noise()):
                return replace(end, status=Status.NOISY)
            if family.level:
                noise, dual = noise + 8 * rough, dual and replace(dual, value=dual.value - 2 * rough)
    if dual and floor < 0:  # far out, even a tiny residual in the dual's equations outweighs its value
        doubt = np.abs(program.c - dual.weights @ dual.rows.V) @ np.abs(end.y)
        dual = dual if doubt <= max(wanted, noise, 1e-11 * size) else None
    gap = value - max(floor, dual.value if dual and frame.sound else floor)
    tolerable = max(wanted, 1e-6 * value, 1e-9 * size) if floor == 0 else max(wanted, 1e-10 * max(size, abs(value)))
    if anchor and dual and unit > max(wanted, 1e-11 * size) and anchor.margin.min() < 1e-9 * size:
        status = Status.NO_INTERIOR  # there, a violation at rounding level may buy far more than its size
    elif gap <= max(wanted, min(noise, tolerable)) and (floor == 0 or unit <= tolerable):
        status = Status.OPTIMAL if gap <= wanted else Status.ROUNDING
    elif anchor and floor < 0 and np.abs(np.linalg.lstsq(frame.T, end.y - anchor.y)[0]).max() > 1e3 * frame.length:
        status = Status.DIVERGED
    else:
        status = Status.ILL_CONDITIONED if not frame.sound or gap <= 10 * noise else Status.STALLED
    return replace(end, status=status, dual=dual)
