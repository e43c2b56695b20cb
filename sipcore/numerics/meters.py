"""Counting and timing, which watch the steps from outside."""

import functools
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeVar, cast

Step = TypeVar("Step", bound=Callable[..., Any])  # its first argument is a program


@dataclass
class Meter:
    """What has been spent on a program so far."""

    searches: int = 0
    seconds_step: float = 0.0


def counted(search: Step) -> Step:
    @functools.wraps(search)
    def watched(program: Any, *arguments: Any, **options: Any) -> Any:
        program.meter.searches += 1
        return search(program, *arguments, **options)

    return cast(Step, watched)


def timed(step: Step) -> Step:
    @functools.wraps(step)
    def watched(program: Any, *arguments: Any, **options: Any) -> Any:
        clock = time.perf_counter()
        try:
            return step(program, *arguments, **options)
        finally:
            program.meter.seconds_step += time.perf_counter() - clock

    return cast(Step, watched)
