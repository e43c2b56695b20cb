"""Sweeps: every run is a row, on every executor, also after a kill."""

import os
import subprocess
import sys
import time
from concurrent import futures
from pathlib import Path

import pandas as pd
import pytest
from cases import OPTIMA

import sipcore
from sipcore.study import PAPER, Problem, catalogue

PROBLEMS = [PAPER[name] for name in ("trig", "sin-3", "non-haar")]
METHODS = ["auto", sipcore.Method("mine", epsilon=lambda x0, k: 2 * x0)]


class Serial(futures.Executor):
    """Runs each task at once, and counts them."""

    count = 0

    def submit(self, task):
        self.count += 1
        future = futures.Future()
        future.set_result(task())
        return future


def sweep(executor, problems=PROBLEMS, methods=METHODS, **options):
    return sipcore.sweep(problems, methods, executor, progress=False, **options).drop(
        columns=["seconds", "seconds_step"]
    )


@pytest.fixture(scope="module")
def serial():
    return sweep(Serial())


def test_the_rows(serial):
    assert list(zip(serial["problem"], serial["method"], strict=True)) == [
        (p.name, method) for p in PROBLEMS for method in ("auto", "mine")
    ]
    assert serial["success"].all() and (serial["reached"] <= serial["nit"]).all()
    assert list(serial["error"]) == pytest.approx(list(serial["problem"].map(OPTIMA)), abs=1e-9)


@pytest.mark.parametrize("kind", [None, futures.ThreadPoolExecutor, futures.ProcessPoolExecutor])
def test_executors_give_the_serial_rows(kind, serial):
    executor = kind and kind(2)
    pd.testing.assert_frame_equal(sweep(executor), serial, check_exact=True)
    if executor:
        executor.shutdown()


def test_dask_gives_the_serial_rows(serial):
    distributed = pytest.importorskip("distributed")
    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "n_workers": 2, "threads_per_worker": 1}
    with distributed.LocalCluster(**local) as cluster, distributed.Client(cluster) as client:
        pd.testing.assert_frame_equal(sweep(client.get_executor()), serial, check_exact=True)


def test_failures_and_limits_are_rows():
    problems = [Problem("pole", "1/s", 2, (0, 1)), Problem("dies", lambda s: os._exit(1), 2, (0, 1)), PAPER["sin"]]
    rows = sweep(None, problems, "A3", max_iter=2)
    assert list(rows["status"]) == ["error", "lost", "iteration_limit"] and not rows["success"].any()
    assert "not finite" in rows["message"][0] and rows["reached"].isna().all()
    assert sweep(Serial(), [PAPER["sin"]], "A3", max_seconds=1e-9)["status"][0] == "time_limit"


def test_only_rows_with_the_same_settings_are_reused(tmp_path, serial):
    file, executor = tmp_path / "rows.csv", Serial()
    sweep(executor, results=file)
    file.write_bytes(file.read_bytes()[:-9])  # as if killed within the last line
    pd.testing.assert_frame_equal(sweep(executor, results=file), serial, check_exact=True)
    assert executor.count == 6 + 1
    sweep(executor, methods=["auto", sipcore.Method("mine", epsilon=lambda x0, k: 3 * x0)], results=file)
    assert executor.count == 7 + 3
    sweep(executor, results=file, tol=1e-6)
    assert executor.count == 10 + 6


def test_a_killed_sweep_resumes(tmp_path):
    file = tmp_path / "rows.csv"
    script = (
        "import sys, sipcore, sipcore.study as s, concurrent.futures as f;"
        "sipcore.sweep(s.catalogue(16), 'A1', f.ThreadPoolExecutor(1), results=sys.argv[1], progress=False)"
    )
    with subprocess.Popen([sys.executable, "-c", script, file]) as process:
        while process.poll() is None and (not file.exists() or file.read_text().count("\n") < 4):
            time.sleep(0.01)
        process.kill()
    before, executor = file.read_text().rpartition("\n")[0], Serial()
    rows = sweep(executor, catalogue(16), "A1", results=file)
    assert 0 < executor.count == 16 - before.count("\n") < 16 and file.read_text().startswith(before)
    assert sorted(pd.read_csv(file)["problem"]) == list(rows["problem"])


def test_a_stored_results_file_still_opens(tmp_path):
    stored, file = (Path(__file__).parent / "sweep_format_1.csv").read_text(), tmp_path / "rows.csv"
    file.write_text(stored)
    assert sweep(Serial(), results=file)["success"].all() and file.read_text().startswith(stored)


def test_another_file_is_left_alone(tmp_path):
    (tmp_path / "notes.csv").write_text("a,b\n1,2")
    with pytest.raises(ValueError, match="not the file of a sweep"):
        sweep(Serial(), results=tmp_path / "notes.csv")
    assert (tmp_path / "notes.csv").read_text() == "a,b\n1,2"


def test_names_must_differ():
    with pytest.raises(ValueError, match="distinct names"):
        sweep(Serial(), methods=[sipcore.Method(), sipcore.Method(push=0.5)])
