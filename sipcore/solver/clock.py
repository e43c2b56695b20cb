"""The time that a call may take, and the line that shows its progress.

A run looks at the clock after each iteration. That cannot end a long first scan, a slow callable, ball arithmetic or
a method that never yields. For all of those there is one alarm, which raises an exception in the working thread, as
Ctrl-C does. Like Ctrl-C, it has to wait for a call of compiled code to return.
"""

import ctypes
import queue
import sys
import threading
import time
from collections.abc import Callable
from types import FrameType
from typing import Any, TypeVar

T = TypeVar("T")

QUIET_SECONDS = 3  # a shorter call shows nothing
REFRESH_SECONDS = 0.5
LINE = 79

GRACE_SECONDS = 1.0  # past the deadline, for the present iteration to end by itself
LAST_GRACE_SECONDS = 2.0  # past the deadline, for whatever would be lost if it were cut short
SNOOZE_SECONDS = 0.1  # after which the alarm rings again, since the work may have caught the exception


class Late(BaseException):
    """Raised inside work that runs past its deadline."""


def in_jupyter() -> bool:
    return "ipykernel" in type(sys.stderr).__module__


class Clock:
    """It starts when it is made. With `progress` None, the line shows only where somebody may be watching."""

    def __init__(self, max_seconds: float = float("inf"), progress: bool | None = False) -> None:
        self._began = time.perf_counter()
        self._max_seconds = max_seconds
        self._shown = False
        if progress is None and sys.stderr and (sys.stderr.isatty() or in_jupyter()):
            self._next = float(QUIET_SECONDS)
        else:
            self._next = 0.0 if progress else float("inf")

    @property
    def seconds_left(self) -> float:
        return self._began + self._max_seconds - time.perf_counter()

    def show(self, lower: float, upper: float) -> None:
        if (seconds := time.perf_counter() - self._began) >= self._next:
            self._next = seconds + REFRESH_SECONDS
            self._shown = True
            self._write(f"sipcore: {seconds:.0f} s, {lower:.10g} <= optimum <= {upper:.10g}")

    def clear(self) -> None:
        if self._shown:
            self._write("")

    def _write(self, text: str) -> None:
        print(f"\r{text:{LINE}}", end="" if text else "\r", file=sys.stderr, flush=True)

    def in_time(self, work: Callable[..., T], *arguments: Any, grace: float = GRACE_SECONDS) -> T | None:
        """The result of the work, or None if it has not ended `grace` seconds after the deadline."""
        seconds = self.seconds_left + grace
        if seconds >= threading.TIMEOUT_MAX:
            return work(*arguments)
        if seconds <= 0:
            return None
        alarm = _Alarm(seconds, sys._getframe())  # noqa: SLF001
        try:
            try:
                alarm.start()
                return work(*arguments)
            finally:
                alarm.turn_off()
        except Late:
            alarm.turn_off()  # it may have rung just as the first attempt began
            if alarm.rang:
                return None
            raise  # it is that of an enclosing call


class _Alarm(threading.Thread):
    """Raises `Late` in the thread that made it, which works below the frame `caller`."""

    def __init__(self, seconds: float, caller: FrameType) -> None:
        super().__init__(daemon=True)
        self.rang = False
        self._seconds = seconds
        self._caller = caller
        self._worker = threading.get_ident()
        self._off: queue.SimpleQueue[None] = queue.SimpleQueue()  # an exception cannot leave this one half set
        self._ringing = threading.Lock()
        self._armed = True

    def turn_off(self) -> None:
        with self._ringing:
            self._armed = False
        self._off.put(None)

    def run(self) -> None:
        seconds = self._seconds
        while True:
            try:
                return self._off.get(timeout=seconds)
            except queue.Empty:
                seconds = SNOOZE_SECONDS
            with self._ringing:
                if self._armed and not self._is_importing():
                    self.rang = True
                    ctypes.pythonapi.PyThreadState_SetAsyncExc(ctypes.c_ulong(self._worker), ctypes.py_object(Late))

    def _is_importing(self) -> bool:
        """A module whose import is cut short may stay broken for the rest of the program."""
        frame = sys._current_frames().get(self._worker)  # noqa: SLF001
        while frame and frame is not self._caller:
            if frame.f_code.co_filename.startswith("<frozen importlib"):
                return True
            frame = frame.f_back
        return False
