"""Runs tasks on any executor, and survives a worker that dies."""

import contextlib
import itertools
import os
from collections.abc import Callable, Iterator, Mapping
from concurrent import futures
from typing import Any

import loky

from .counts import Row, failure

Task = Callable[[], Row]
IDLE_SECONDS = 20  # after which a worker ends, also if it is an orphan
ONE_THREAD = dict.fromkeys(["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"], "1")  # in each worker


def run(
    tasks: Mapping[str, Task], executor: futures.Executor, window: int | None = None, patience: float | None = None
) -> Iterator[tuple[str, Row]]:
    """The rows of the tasks, as they end. With a `window`, only that many tasks are under way at once.

    Then it stops early if the executor breaks, or if no task ends for `patience` seconds.
    """
    waiting = iter(tasks.items())
    running: dict[futures.Future[Row], str] = {}
    shares_memory = isinstance(executor, futures.ThreadPoolExecutor)
    try:
        while True:
            free_places = None if window is None else window - len(running)
            for key, task in itertools.islice(waiting, free_places):
                try:  # the wrapper lets a lambda or a notebook's function travel to another process
                    running[executor.submit(task if shares_memory else loky.wrap_non_picklable_objects(task))] = key
                except Exception as error:
                    yield key, failure("lost", error)
            if not (ended := futures.wait(running, patience, futures.FIRST_COMPLETED).done):
                yield from ((key, {"status": "timed out"}) for key in running.values())
                return
            for future in ended:
                key = running.pop(future)
                try:
                    row = future.result()
                except Exception as error:
                    row = failure("lost", error)
                    if window:  # the executor has broken, so it gets no more tasks
                        waiting = iter(())
                yield key, row
    finally:
        for future in running:
            future.cancel()


def run_locally(tasks: Mapping[str, Task], patience: float | None = None) -> Iterator[tuple[str, Row]]:
    """A worker that dies takes the tasks under way with it. Each is tried again alone, to find the culprit.

    With `patience`, the tasks are timed, so they run one at a time.
    """
    left = dict(tasks)
    workers = 1 if patience else loky.cpu_count()
    while left:
        suspects = []
        with local_pool(min(workers, len(left))) as pool:
            for key, row in run(dict(left), pool, 1 if patience else 2 * workers, patience):
                task = left.pop(key)
                if row["status"] == "lost":
                    suspects.append((key, task))
                else:
                    yield key, row
        for key, task in suspects:
            with local_pool(1) as pool:
                yield from run({key: task}, pool, patience=patience)


def new_pool(workers: int | None = None) -> futures.Executor:
    """A process for each core. A notebook with many sweeps keeps one, since each start takes seconds."""
    threads = {name: os.environ.get(name, count) for name, count in ONE_THREAD.items()}
    return loky.ProcessPoolExecutor(workers or loky.cpu_count(), env=threads, timeout=IDLE_SECONDS)


@contextlib.contextmanager
def local_pool(workers: int) -> Iterator[futures.Executor]:
    pool: Any = new_pool(workers)
    try:
        yield pool
    finally:
        pool.shutdown(kill_workers=True)
