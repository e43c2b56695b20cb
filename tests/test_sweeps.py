"""Sweeps: every run is a row, on every executor, also after a kill."""

import csv
import functools
import io
import os
import shutil
import subprocess
import sys
import time
from concurrent import futures
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from cases import OPTIMA

import sipcore
from sipcore.study import PAPER, Output, Problem, catalogue, fingerprints, plots, read_results
from sipcore.study.journal import Journal

pytestmark = pytest.mark.filterwarnings("ignore:.*set aside", "ignore:.*raised an error")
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
        with pytest.raises(TypeError, match=r"get_executor\(\)"):
            sweep(client)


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


def test_a_file_of_format_1_opens_whole(tmp_path):
    stored, file = (Path(__file__).parent / "sweep_format_1.csv").read_text(), tmp_path / "rows.csv"
    file.write_text(stored)
    pole, trig = Journal(file).rows
    assert (pole["status"], trig["success"], trig["error"], trig["nit"]) == ("error", True, 0.030554446088373988, 3)
    with pytest.warns(UserWarning, match="1 row.* set aside.*1 because sipcore's code changed"):
        assert sweep(Serial(), results=file)["success"].all()


@pytest.mark.parametrize("version", [1, 2, 3])
def test_an_old_file_gains_the_new_columns_and_keeps_every_cell(version, tmp_path):
    old, file = Path(__file__).parent / f"sweep_format_{version}.csv", tmp_path / "rows.csv"
    file.write_bytes(old.read_bytes())
    before = pd.read_csv(old, dtype=str)
    assert len(read_results(file)) == len(before) and file.read_bytes() == old.read_bytes()
    new = sweep(Serial(), [PAPER["sin"]], "auto", results=file)
    after = pd.read_csv(file, dtype=str)
    pd.testing.assert_frame_equal(after[list(before)][: len(before)], before, check_dtype=False)
    for column in {"nfev", "evaluations"} - set(before):
        assert after[column][: len(before)].isna().all() and float(after[column].iloc[-1]) == new[column][0] > 6000
    assert set(after) >= set(new) and len(read_results(file)) == len(before) + 1


def test_read_results_gives_the_newest_rows_ready_to_plot(tmp_path):
    file = tmp_path / "rows.csv"
    sweep(Serial(), methods=["auto", "A3"], results=file, max_iter=1)
    rows = sweep(Serial(), methods=["auto", "A3"], results=file)
    stored, rows = (table.set_index("key").sort_index() for table in (read_results(file), rows))
    pd.testing.assert_frame_equal(stored[list(rows)], rows, check_exact=True)
    assert [line.get_ydata()[-1] for line in plots.profile(read_results(file)).get_lines()] == [1, 1]


def test_any_problem_has_one_checked_optimum():
    disc = sipcore.Constraint(["cos(s)", "sin(s)"], (0, "2*pi"), lower=-1)
    problems = [
        Problem("two intervals", "s", 0, [(0, 1), (2, 3)]),
        Problem("an end as text", "sin(s)", 0, (0, "pi/2")),
        Problem("large", "1e9*exp(s)", 0, (0, 1)),
        Problem("bounded", "s", 0, (0, 1), bounds=[sipcore.Bound(upper=0.25)]),
        {"name": "disc", "c": [3, 4], "constraints": [disc]},
    ]
    optima = [1.5, 0.5, 1e9 * (np.e - 1) / 2, 0.75, -5]
    rows, short = (sweep(Serial(), problems, ["auto", "A3"], max_iter=limit) for limit in (200, 0))
    assert list(rows["optimum"]) == pytest.approx(np.repeat(optima, 2), rel=1e-10) == list(short["optimum"])
    assert rows["reached"].notna().all() and short.query("method == 'A3'")["reached"].isna().all()


EDITED = [  # a target in which RATE is edited
    "functools.cache(lambda s: math.exp(RATE * s))",
    "np.frompyfunc(lambda s: math.exp(RATE * s), 1, 1)",
    "np.vectorize(functools.lru_cache(lambda s: math.exp(RATE * s)))",
    "functools.wraps(np.exp)(lambda s: np.exp(RATE * s))",
    "functools.singledispatch(lambda s: np.exp(RATE * s))",
    "functools.partial(lambda k, s: np.exp(k * s), RATE)",
    "(lambda get: lambda s: np.exp(get(0) * s))({0: RATE}.get)",
    "(lambda rate: lambda s: np.exp(rate.k * s))(type('Rate', (), {'k': property(lambda self: RATE)})())",
]


@pytest.mark.parametrize("text", EDITED)
def test_an_edited_target_is_run_again(text, tmp_path):
    def error(rate):
        target = eval(text.replace("RATE", rate), {"functools": functools, "np": np, "math": __import__("math")})
        return sweep(
            futures.ThreadPoolExecutor(1), [Problem("mine", target, 0, (0, 1))], "auto", results=tmp_path / "r.csv"
        )["error"][0]

    assert error("1") == pytest.approx((np.e - 1) / 2, abs=1e-12)
    with pytest.warns(UserWarning, match="1 because the problem changed"):
        assert error("5") == pytest.approx((np.e**5 - 1) / 2, abs=1e-10)


def test_an_unchanged_cached_target_is_reused_and_a_comment_does_not_count():
    first, second = (eval(EDITED[0].replace("RATE", "1"), {"functools": functools, "math": np}) for _ in range(2))
    assert fingerprints.fingerprint(first) == fingerprints.fingerprint(second)
    plain = fingerprints.behaviour("def f(x):\n    return x + 1")
    assert plain == fingerprints.behaviour('"""A module."""\ndef f(x):\n    "Adds."\n\n    return (x+1)  # one')
    assert plain != fingerprints.behaviour("def f(x):\n    return x + 2")


def test_an_error_is_tried_again(tmp_path):
    executor, pole = Serial(), [Problem("pole", "1/s", 2, (0, 1))]
    sweep(executor, pole, "auto", results=tmp_path / "r.csv")
    with pytest.warns(UserWarning, match="1 because the run ended in an error"):
        sweep(executor, pole, "auto", results=tmp_path / "r.csv")
    assert executor.count == 2


def resaved(text, delimiter=",", cell=str, quoting=csv.QUOTE_MINIMAL, newline="\r\n", own=False):
    out = io.StringIO()
    rows = ([*map(cell, row)] for row in csv.reader(io.StringIO(text)))
    rows = (["my note", *row[::-1], "é"] if own else row for row in rows)
    csv.writer(out, delimiter=delimiter, quoting=quoting, lineterminator=newline).writerows(rows)
    return out.getvalue()


SPREADSHEETS = {
    "capitals": lambda t: t.replace("True", "TRUE").encode(),
    "no last newline": lambda t: t.rstrip().encode(),
    "mark": lambda t: resaved(t).encode("utf-8-sig"),
    "continental": lambda t: resaved(t, ";", lambda c: c.replace(".", ",").replace("True", "WAHR")).encode("cp1252"),
    "quoted": lambda t: resaved(t, quoting=csv.QUOTE_ALL).encode(),
    "own columns": lambda t: resaved(t, own=True).encode("cp1252"),
    "unicode text": lambda t: resaved(t, "\t").encode("utf-16"),
    "title and gaps": lambda t: ("sep=,\nMy runs\n" + t + ",,,\n\nchecked").encode(),
}
NAMED = [Problem(name, "exp(s)", 2, (0, 1)) for name in ["=1+1", "-s", "007", 'León,\n"NA"']]


@pytest.mark.parametrize("form", SPREADSHEETS)
def test_a_resaved_file_reads_the_same_and_keeps_its_form(form, tmp_path):
    file, executor = tmp_path / "rows.csv", Serial()
    first = sweep(executor, NAMED, "auto", results=file)
    assert list(first["problem"]) == [p.name for p in NAMED] and "\n'=1+1," in file.read_text("utf-8")
    file.write_bytes(saved := SPREADSHEETS[form](file.read_text("utf-8")))
    pd.testing.assert_frame_equal(sweep(executor, NAMED, "auto", results=file), first, check_exact=True)
    assert executor.count == 4 and file.read_bytes() == saved
    more = sweep(executor, [*NAMED, PAPER["sin"]], "auto", results=file)
    pd.testing.assert_frame_equal(sweep(executor, [*NAMED, PAPER["sin"]], "auto", results=file), more, check_exact=True)
    assert executor.count == 5 and file.read_bytes().startswith(saved)
    pd.testing.assert_frame_equal(read_results(file)[list(more)][4:], more[4:], check_exact=True)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda t: resaved(t, ";").replace(".", ",", 1), "a decimal point .* and a comma"),
        (lambda t: t.replace("0.", "0,"), "out of their columns in line 2"),
        (lambda t: t.replace(",nit,", ",error,"), "'error' is there 2 times"),
        (lambda t: t.replace("optimal,3", "optimal,#REF!"), "'#REF!' as n in line 2"),
        (lambda t: t.replace("optimal,3", "optimal.,3"), "'optimal.' as status in line 2"),
    ],
)
def test_an_ambiguous_file_is_left_alone(change, cause, tmp_path):
    file = tmp_path / "rows.csv"
    sweep(Serial(), NAMED[:2], "auto", results=file)
    file.write_bytes(saved := change(file.read_text()).encode())
    with pytest.raises(ValueError, match=cause):
        sweep(Serial(), NAMED, "auto", results=file)
    assert file.read_bytes() == saved


@pytest.mark.smoke
def test_two_sweeps_share_a_file(tmp_path):
    file = tmp_path / "rows.csv"
    with futures.ThreadPoolExecutor(2) as both:
        list(both.map(lambda some: sweep(Serial(), some, "auto", results=file), [catalogue(12), catalogue(20)[::-1]]))
    assert sorted(pd.read_csv(file)["problem"]) == [p.name for p in catalogue(20)]


def test_tables_keep_formulas_as_text(tmp_path):
    table = pd.DataFrame({"-name": ["=1+1", "-s", "'-s", "-0.5"], "x": -1.5}, pd.Index(list("+abc"), name="i"))
    Output(tmp_path).table("t", table)
    assert (tmp_path / "data" / "t.csv").read_text().splitlines()[:3] == ["i,'-name,x", "'+,'=1+1,-1.5", "a,'-s,-1.5"]
    assert list(Output(tmp_path).read("t").iloc[:, 1]) == list(table["-name"])


def test_another_file_is_left_alone(tmp_path):
    (tmp_path / "notes.csv").write_text("a,b\n1,2")
    with pytest.raises(ValueError, match="not the file of a sweep"):
        sweep(Serial(), results=tmp_path / "notes.csv")
    assert (tmp_path / "notes.csv").read_text() == "a,b\n1,2"


def test_names_must_differ():
    with pytest.raises(ValueError, match="distinct names"):
        sweep(Serial(), methods=[sipcore.Method(), sipcore.Method(push=0.5)])


def test_a_sweep_warns_of_runs_that_raise():
    broken = sipcore.Method("mine", mend=lambda state: state.psuh)
    with pytest.warns(RuntimeWarning, match=r"2 of 2 runs of mine raised an error, the first on sin: .*psuh") as seen:
        rows = sweep(Serial(), [PAPER["sin"], PAPER["cos"]], ["A3", broken])
    assert len(seen) == 1 and "A3" not in str(seen[0].message) and rows["success"].sum() == 2


def test_an_edit_to_a_rival_changes_its_key_and_no_other(tmp_path):
    shutil.copytree(Path(sipcore.__file__).parent, tmp_path / "sipcore", ignore=shutil.ignore_patterns("_shipped"))
    shutil.copytree(Path(__file__).parents[1] / "data", tmp_path / "data")
    script = "from sipcore.study import fingerprints as f, rivals; print(*map(f.fingerprint, [rivals.NEW, 'A3']))"

    def keys():
        return subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path).split()

    before, file = keys(), tmp_path / "sipcore" / "study" / "rivals.py"
    file.write_text(file.read_text("utf-8").replace("t /= 2", "t /= 3"), "utf-8")
    assert [old == new for old, new in zip(before, keys(), strict=True)] == [False, True]
