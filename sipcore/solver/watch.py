"""Watches a run from outside: keeps its history, calls the callback, and cuts it short."""

import contextlib
import functools
import threading
import time
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any, Self

import numpy as np
from threadpoolctl import ThreadpoolController

from ..numerics.iterates import Iterate, Record, Status
from ..problem import Array, Program
from .options import Options

COLUMNS = ("objective", "lower_bound", "kind", "step", "lp_size", "guarded")
CONTENDED = range(17, 1000)  # numbers of unknowns at which BLAS threads cost more than they gain
_pools = functools.cache(ThreadpoolController)
_limiting = threading.Lock()


class Watch:
    """Keeps a step for each iterate. The history and the callback get y in the user's terms."""

    last: Iterate

    def __init__(self, program: Program, options: Options, in_users_terms: Callable[[Array], Array]) -> None:
        self.program = program
        self.options = options
        self.in_users_terms = in_users_terms
        self.steps: list[Record] = []
        self._before = replace(options.meter)  # its counts at the last iterate

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: Any) -> None:
        self.options.clock.clear()

    def follow(self, run: Iterator[Iterate]) -> Status:
        """Take iterates until the run ends, and say why it did."""
        began = time.perf_counter()
        try:
            for iterate in run:
                if iterate.kind == "start" and self.steps:  # the last point again, measured more carefully
                    self.last = iterate
                elif len(self.steps) > self.options.max_iter:
                    return Status.ITERATION_LIMIT
                elif self._record(iterate, time.perf_counter() - began):
                    return Status.STOPPED
                began = time.perf_counter()
        except KeyboardInterrupt:
            if not self.steps:  # there is nothing to give back
                raise
            return Status.INTERRUPTED
        return Status.STALLED

    def _record(self, iterate: Iterate, seconds: float) -> bool:
        """Whether the callback or the clock says stop."""
        meter, callback, clock = self.options.meter, self.options.callback, self.options.clock
        searches = meter.searches - self._before.searches
        seconds_step = iterate.seconds_step + meter.seconds_step - self._before.seconds_step
        self._before = replace(meter)
        self.last = iterate
        rows = iterate.rows
        row = {key: getattr(iterate, key) for key in COLUMNS}
        row.update(searches=searches, nfev=self.program.nfev, seconds=seconds, seconds_step=seconds_step)
        row["y"] = self.in_users_terms(iterate.y)
        shown = callback and replace(iterate, y=row["y"].copy(), searches=searches, seconds_step=seconds_step)
        self.steps.append(Record(row, iterate.y, *((rows.family, rows.s) if rows else np.zeros((2, 0)))))
        clock.show(max(iterate.lower_bound, self.program.floor), iterate.objective)
        try:
            return bool(callback and shown and callback(shown)) or clock.seconds_left <= 0
        except StopIteration:
            return True


@contextlib.contextmanager
def one_blas_thread(unknowns: int) -> Iterator[None]:
    """NumPy and SciPy each bring a pool of BLAS threads. At middling sizes they only get in each other's way."""
    with contextlib.ExitStack() as stack:
        if unknowns in CONTENDED and _limiting.acquire(blocking=False):
            stack.callback(_limiting.release)
            stack.enter_context(_pools().limit(limits=1, user_api="blas"))
        yield
