"""The time that a call may take, and the line that shows its progress."""

import ctypes
import sys
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from typing import Any

QUIET_SECONDS = 3  # a shorter call shows nothing
REFRESH_SECONDS = 0.5
GRACE_SECONDS = 1  # past the deadline, for a user's method to yield its next point
LINE = 79


class Late(BaseException):
    """Raised inside a user's method that runs past the deadline without yielding."""


class Clock:
    """It starts when it is made. With `progress` None, the line shows only where somebody may be watching."""

    def __init__(self, max_seconds: float = float("inf"), progress: bool | None = False) -> None:
        self._began, self._max_seconds, self._shown = time.perf_counter(), max_seconds, False
        if progress is None and sys.stderr and (sys.stderr.isatty() or "ipykernel" in type(sys.stderr).__module__):
            self._next = float(QUIET_SECONDS)
        else:
            self._next = 0.0 if progress else float("inf")

    @property
    def seconds_left(self) -> float:
        return self._began + self._max_seconds - time.perf_counter()

    def show(self, lower: float, upper: float) -> None:
        if (seconds := time.perf_counter() - self._began) >= self._next:
            self._next, self._shown = seconds + REFRESH_SECONDS, True
            self._write(f"sipcore: {seconds:.0f} s, {lower:.10g} <= optimum <= {upper:.10g}")

    def clear(self) -> None:
        if self._shown:
            self._write("")

    def _write(self, text: str) -> None:
        print(f"\r{text:{LINE}}", end="" if text else "\r", file=sys.stderr, flush=True)

    def within_time(self, start: Callable[[], Iterable[Any]]) -> Iterator[Any]:
        """What a generator yields. If it is still silent after the deadline, `Late` is raised inside it."""
        items, end = iter(start()), object()
        thread, raise_in = ctypes.c_ulong(threading.get_ident()), ctypes.pythonapi.PyThreadState_SetAsyncExc
        while True:
            seconds = min(max(self.seconds_left, 0) + GRACE_SECONDS, threading.TIMEOUT_MAX)
            alarm = threading.Timer(seconds, raise_in, (thread, ctypes.py_object(Late)))
            try:
                alarm.start()
                item = next(items, end)
            finally:
                alarm.cancel()
            if item is end:
                return
            yield item
