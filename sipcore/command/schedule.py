"""Runs notebooks side by side, each in a worker of its own, and shows their progress."""

import contextlib
import json
import os
import pickle
import re
import shutil
import subprocess
import sys
import time
from collections.abc import Generator, Mapping
from pathlib import Path
from typing import Any

import loky
import psutil

from ..study import surroundings
from ..study.workers import ONE_THREAD
from . import arithmetic

# The notebooks that read no other's results, the slowest first. Any other waits for all before it.
INDEPENDENT = [
    "study", "programs", "primal_cuts", "readings", "convergence", "5_results", "rivals", "new_rule", "from_scratch",
    "4_algorithms", "kernels", "auto", "several_variables", "2_extreme_points", "certificates", "constraints",
    "3_directions", "1_problem", "complex", "rational", "tables", "your_problem",
]  # fmt: skip
ON_REQUEST = {"benchmark"}  # it needs the peers, and its results are timings
POLL_SECONDS, REPORT_SECONDS = 0.05, 10
LONG_AGO = 10**9  # as the time of a file, which any write changes


class Failure(Exception):
    """A run that failed, with the message for its user."""


def environment(timed: bool = False) -> dict[str, str]:
    """Of a kernel and its workers. What is timed keeps the processor's own arithmetic."""
    given = ONE_THREAD | {"MATPLOTLIBRC": os.devnull} | dict(os.environ)  # a user's own style would change the figures
    given.pop("MPLBACKEND", None)  # with any backend but the kernel's own, the notebook would get no pictures
    return given if timed else arithmetic.fixed(given)


class Job:
    """It works on a copy of the `results` so far, which tells afterwards what it has written."""

    def __init__(
        self, path: Path, parameters: dict[str, Any], results: Path, folder: Path, label: str, check: bool
    ) -> None:
        self.path = path
        self.folder = folder
        self.label = label
        self.executed = folder / "notebook.ipynb"
        self.output = Path(shutil.copytree(results, folder / results.name))
        for file in self._files():
            os.utime(file, (LONG_AGO, LONG_AGO))
        shutil.copyfile(path, self.executed)
        (folder / "task.pickle").write_bytes(pickle.dumps((path.parent, self.output, parameters)))
        variables = environment(path.stem in ON_REQUEST)
        variables |= {surroundings.OUTPUT: str(self.output), surroundings.START: os.getcwd()}
        if check:
            variables[surroundings.JOURNALS] = str(results.with_name("journals"))
        self.started = self.reported = time.perf_counter()
        print(f"{label} ...", flush=True)
        with open(folder / "log", "wb") as log:  # in a session of its own, so that Ctrl-C reaches only us
            self.process = subprocess.Popen(
                [sys.executable, "-P", str(Path(__file__).with_name("worker.py")), folder.name],
                cwd=folder.parent, env=variables, stdin=subprocess.DEVNULL, stdout=log, stderr=log,
                start_new_session=True,
            )  # fmt: skip

    def ended(self) -> bool:
        if self.process.poll() is None:
            self._report()
        return self.process.returncode is not None

    def written(self) -> list[str]:
        """The files that it has written, once it has ended. Raises `Failure` if it has ended badly."""
        if self.process.returncode:
            failure = self._text("failure") or f"its worker: {self._text('log')[-500:]}"
            raise Failure(f"{self.path.name} failed in {failure}")
        print(f"{self.label}: done in {time.perf_counter() - self.started:.0f} s", flush=True)
        print(self._announced(), end="", flush=True)
        return [file.relative_to(self.output).as_posix() for file in self._files() if file.stat().st_mtime != LONG_AGO]

    def _announced(self) -> str:
        """What the cells with the tag "announce" have printed."""
        cells = json.loads(self._text("notebook.ipynb"))["cells"]
        outputs = (
            output for cell in cells if "announce" in cell["metadata"].get("tags", []) for output in cell["outputs"]
        )
        return "".join("".join(output["text"]) for output in outputs if output.get("name") == "stdout")

    def _files(self) -> list[Path]:
        return sorted(file for file in self.output.rglob("*") if file.is_file())

    def _text(self, name: str) -> str:
        return (self.folder / name).read_text("utf-8", "replace") if (self.folder / name).exists() else ""

    def _report(self) -> None:
        """The last count of a sweep's progress bar."""
        if time.perf_counter() > self.reported + REPORT_SECONDS:
            self.reported = time.perf_counter()
            if counts := re.findall(r"(\d+)/(\d+) \[", self._text("progress")):
                done, total = counts[-1]
                print(f"{self.label}: {done} of {total} runs of a sweep", flush=True)

    def kill(self) -> None:
        with contextlib.suppress(psutil.NoSuchProcess):
            worker = psutil.Process(self.process.pid)
            for process in [worker, *worker.children(recursive=True)]:
                with contextlib.suppress(psutil.NoSuchProcess):
                    process.kill()
        self.process.wait()


def run(jobs: Mapping[Path, dict[str, Any]], results: Path, check: bool) -> Generator[Job, None, None]:
    """The jobs as they end. Those that start later see what the caller has added to `results`."""
    waiting = sorted(jobs, key=lambda path: [*INDEPENDENT, path.stem].index(path.stem))
    running: list[Job] = []
    cores = loky.cpu_count()
    try:
        while waiting or running:
            ready = [path for path in waiting if path.stem in INDEPENDENT] or ([] if running else waiting[:1])
            for path in ready[: cores - len(running)]:
                waiting.remove(path)
                number = len(jobs) - len(waiting)
                folder = results.with_name(f"job-{number}")
                running.append(Job(path, jobs[path], results, folder, f"[{number}/{len(jobs)}] {path.stem}", check))
            time.sleep(POLL_SECONDS)
            for job in [job for job in running if job.ended()]:
                running.remove(job)
                yield job
    finally:
        for job in running:
            job.kill()
