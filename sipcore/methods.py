"""Section 4: one loop of feasible directions. A1, A2 and A3 are three settings of it."""

import itertools
import math
import numbers
import time
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from .directions import largest_step, near_active, solve_Q, solve_Q_prime
from .extreme import ZERO, purify
from .inputs.functions import Array
from .numerics import lp
from .numerics.frame import Frame
from .numerics.iterates import Iterate, Outcome, Run, Status
from .numerics.minima import search
from .problem import Dual, Program, Rows
from .solver.duality import relax, surround

SHORT = 0.25  # a step below this is short; a mended direction is built for a step of 1/2


@dataclass(frozen=True)
class Method:
    """A variant of the paper's method. The defaults are those of A3.

    Parameters
    ----------
    name : labels the method in results and sweeps.
    epsilon : "x0", a number >= 0, or a rule ``(x0, k) -> epsilon`` of the objective and the pass k = 1, 2, ...
    period : purify first and then every so many passes: an integer, "n+1", or None for never.
    delta : the stopping tolerance, which is absolute.
    push : the 0.75 of Q'.
    mend : how to mend a d* with step zero: "Q'", or "simple" for the note after Lemma 3.3 with gamma = push.
    min_step : a step along d* counts as zero below this. The paper leaves "mu > 0" open.
    guard : whether a run that jams may add blocking indices to Q. The paper has no such guard.
    zero : a slack below this counts as zero.
    """

    name: str = "custom"
    epsilon: str | float | Callable[[float, int], float] = math.inf
    period: int | str | None = "n+1"
    delta: float = 1e-10
    push: float = 0.75
    mend: str = "Q'"
    min_step: float = 0.1
    guard: bool = True
    zero: float = ZERO

    def __post_init__(self) -> None:
        def within(value: object, low: float, high: float = math.inf) -> bool:
            return isinstance(value, numbers.Real) and low <= float(value) <= high

        counted = isinstance(self.period, numbers.Integral) and within(self.period, 1)
        for field, valid, expected in [
            ("name", isinstance(self.name, str), "text"),
            ("epsilon", self.epsilon == "x0" or callable(self.epsilon) or within(self.epsilon, 0),
             '"x0", a number >= 0 or a function of (x0, k)'),
            ("period", counted or self.period in (None, "n+1"), 'a positive integer, "n+1" or None'),
            ("delta", within(self.delta, 1e-300, 1e300), "a positive number"),
            ("push", within(self.push, 1e-9, 1 - 1e-9), "between 0 and 1"),
            ("mend", self.mend in ("Q'", "simple"), '"Q\'" or "simple"'),
            ("min_step", within(self.min_step, 0), "a number >= 0"),
            ("guard", isinstance(self.guard, bool), "True or False"),
            ("zero", within(self.zero, 1e-300), "a positive number"),
        ]:  # fmt: skip
            if not valid:
                raise ValueError(f"Method: {field} must be {expected}, not {getattr(self, field)!r}")

    def epsilon_at(self, x0: float, k: int) -> float:
        value = self.epsilon(x0, k) if callable(self.epsilon) else x0 if self.epsilon == "x0" else self.epsilon
        if not isinstance(value, numbers.Real) or not float(value) >= min(x0, 0) * (self.epsilon == "x0"):
            raise ValueError(f"method: the rule for epsilon must give a number >= 0, not {value!r}")
        return float(value)


# Misprint: A2's initialisation sets epsilon to infinity, and its Step 1 sets it to x0. Infinity is A3.
A1 = Method("A1", epsilon="x0", period=None)
A2 = Method("A2", epsilon="x0")
A3 = Method("A3")


def descend(program: Program, frame: Frame, y: Array, method: Method, goal: float, floor: float) -> Run:
    """The paper's steps, from a feasible y. `goal` is the gap to the lower bound that counts as optimal."""
    c, dual, idle, short = program.c, None, 0, 0
    kept: list[Rows] = []
    period = len(y) if isinstance(method.period, str) else method.period
    yield Iterate(y, float(c @ y), "start")
    for k in itertools.count(1):
        before = float(c @ y)
        try:
            # Inner step: every N passes, go to an extreme point.
            if period and (k - 1) % period == 0:
                for iterate in purify(program, frame, y, method.zero):
                    y = iterate.y
                    yield iterate

            # Step 1: the near-active local minima.
            rows, z = near_active(program, y, method.epsilon_at(float(c @ y), k))
            minima = len(rows)
            rows = Rows.join([rows, *kept])
            z = np.append(z, rows[minima:].slack(y))
            z = z if program.approximation else np.maximum(z, 0)

            # Step 2: the direction d*, and the optimality test of Theorem 3.1.
            # Misprint: the paper stops if d0* < -delta, which is when it should go on.
            # Departure: the test alone proves little, since Q has a box, and where the optimum has a
            # double zero it cannot be met in floating point. So it, or a step that gained less than
            # delta, only prompts a measurement of the gap, and the run ends if that is small.
            d, weights = solve_Q(program, rows, z)
            if c @ d >= -method.delta or idle:
                dual = lower_bound(program, frame, y, goal) or dual
                if c @ y - max(floor, dual.value if dual else floor) <= goal or c @ d >= 0 or idle > 4 * len(y) + 30:
                    break

            # Step 3: the largest feasible step along d*.
            kind, clock = "d*", time.perf_counter()
            mu, searches = largest_step(program, y, d, method.min_step)
            seconds = time.perf_counter() - clock

            # Step 4: if that is zero, mend the direction and take Step 3 again.
            if mu == 0:
                if method.mend == "simple":
                    g = np.append(-method.push * d[0], d[1:])
                else:
                    g = solve_Q_prime(program, rows, z, d, weights, method.push)
                kind, d, clock = "d*+g*", d + g, time.perf_counter()
                mu, more = largest_step(program, y, d)
                searches, seconds = searches + more, seconds + time.perf_counter() - clock
        except lp.LPError:
            if not kept:
                break
            kept = []
            continue
        if mu == np.inf:
            return Outcome(Status.DIVERGED, y)
        if c @ d >= 0:
            break
        y = y + mu * d
        # Departure: Q sees the slacks only at their minima, and can go on proposing moves that are blocked
        # at once elsewhere. After 2N short steps, the indices that block a step stay in Q for a while.
        short += mu < SHORT
        if method.guard and mu < SHORT and short > 2 * len(y):
            ahead, slack = search(program, y + (0.5 - mu) * d)
            kept, searches = [*kept[-2 * len(y) :], ahead[slack < 0]], searches + 1
        idle = idle + 1 if before - c @ y < method.delta else 0
        yield Iterate(y, float(c @ y), kind, mu, len(rows), None, searches + 1, seconds, len(rows) - minima)
    return Outcome(Status.STALLED, y, dual)  # the caller judges the gap


def lower_bound(program: Program, frame: Frame, y: Array, gap: float) -> Dual | None:
    """A dual point on the minima of y and their neighbours, which stand in for double zeros. It never moves y."""
    rows = surround(program, search(program, y)[0], 4.0 ** -np.arange(2, 12))
    try:
        dual = relax(program, frame, Rows.join([rows, program.grid(2 * len(y))]), y, gap, 1e3 * frame.length)[1]
    except lp.LPError:
        return None
    return dual if dual.value > -np.inf else None
