"""Watches a run from outside: keeps its history, calls the callback, and cuts it short."""

import contextlib
import functools
import threading
import time
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

from threadpoolctl import ThreadpoolController

from ..numerics.iterates import Iterate, Status
from ..problem import Program

Callback = Callable[[Iterate], Any]
COLUMNS = ("objective", "lower_bound", "kind", "step", "lp_size", "guarded")
CONTENDED = range(17, 1000)  # numbers of unknowns at which BLAS threads cost more than they gain
_pools, _limiting = functools.cache(ThreadpoolController), threading.Lock()


class Watch:
    """`history` has a row for each iterate, and `indices` holds the family, sign and index of its LP's rows."""

    last: Iterate

    def __init__(self, program: Program, max_iter: int, callback: Callback | None) -> None:
        self.program, self.max_iter, self.callback = program, max_iter, callback
        self.history: list[dict[str, Any]] = []
        self.indices: list[Any] = []

    def follow(self, run: Iterator[Iterate]) -> Status | None:
        """Take iterates until the run ends. If it is cut short, say why."""
        try:
            for iterate, seconds in self._metered(run):
                if iterate.kind == "resumed":  # the same point, measured more carefully
                    self.last = iterate
                    continue
                if len(self.history) > self.max_iter:
                    return Status.ITERATION_LIMIT
                self._record(iterate, seconds)
                if self._told_to_stop(iterate):
                    return Status.STOPPED
        except KeyboardInterrupt:
            if not self.history:  # there is nothing to give back
                raise
            return Status.INTERRUPTED
        return None

    def _metered(self, run: Iterator[Iterate]) -> Iterator[tuple[Iterate, float]]:
        meter = self.program.meter
        while True:
            meter.searches, meter.seconds_step = 0, 0.0
            clock = time.perf_counter()
            if (iterate := next(run, None)) is None:
                return
            yield iterate, time.perf_counter() - clock

    def _record(self, iterate: Iterate, seconds: float) -> None:
        self.last = iterate
        row = {key: getattr(iterate, key) for key in COLUMNS}
        meter = self.program.meter
        row.update(searches=meter.searches, nfev=self.program.nfev)
        row.update(seconds=seconds, seconds_step=meter.seconds_step, y=iterate.y)
        self.history.append(row)
        rows = iterate.rows
        self.indices.append(rows and (rows.family, rows.sign, rows.s))

    def _told_to_stop(self, iterate: Iterate) -> bool:
        if not self.callback:
            return False
        meter = self.program.meter
        shown = replace(iterate, y=iterate.y.copy(), searches=meter.searches, seconds_step=meter.seconds_step)
        try:
            return bool(self.callback(shown))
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
