"""`sipcore reproduce`, on a small project of its own."""

import ctypes
import os
import re
import shutil
import signal

import nbformat
import pandas as pd
import pytest
from nbformat.v4 import new_code_cell, new_notebook
from ours import OUR_NOTEBOOKS

from sipcore.command import cli, reproduce, schedule

WRITE = """
import pathlib
pathlib.Path(out, "data", "t.csv").write_text(f"optimum,verdict\\n{1 + tol!r},holds\\n")
"""


def snapshot(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.fixture
def home(tmp_path, monkeypatch):
    home = tmp_path / "home"
    (home / "notebooks").mkdir(parents=True)
    stop = f"import os, time; os.kill({os.getpid()}, {signal.SIGINT:d}); time.sleep(2)"
    end = f"import os, time; os.kill({os.getpid()}, {signal.SIGTERM:d}); time.sleep(2)"
    for name, last in {"1_good": "1", "2_bad": "1 / 0", "3_stopped": stop, "4_ended": end}.items():
        parameters = new_code_cell('tol = 0.5\nout = "output"', metadata={"tags": ["parameters"]})
        kernel = {"kernelspec": {"name": "python3", "display_name": "Python 3", "language": "python"}}
        write = new_code_cell(WRITE if name == "1_good" else WRITE.replace("t.csv", "other.csv"))
        notebook = new_notebook(cells=[parameters, write, new_code_cell(last)], metadata=kernel)
        nbformat.write(notebook, home / "notebooks" / f"{name}.ipynb")
    monkeypatch.setattr(cli, "HOME", home)
    monkeypatch.setattr(reproduce, "NOTEBOOKS", home / "notebooks")
    monkeypatch.chdir(tmp_path)
    return home


def run(*words):
    return cli.main(["reproduce", *words])


def test_a_rerun_leaves_no_diff_and_check_sees_one(home, capsys):
    assert run("1") == 0
    first = snapshot(home)
    assert run("good") == 0 and run("1", "--check") == 0 and snapshot(home) == first
    (home / "data" / "t.csv").write_text("optimum,verdict\n1.50000001,does not hold\n")
    assert run("1", "--check") == 1
    report = capsys.readouterr().err
    assert "optimum is 1.5, but 1.50000001" in report and "verdict is holds, but does not hold" in report


@pytest.mark.parametrize("words", [("-p", "tol", "1e-9"), ("-y", "tol: 1e-9")])
def test_parameters_do_not_touch_the_committed_results(home, words):
    before = snapshot(home)
    assert run("1", *words) == 0 and snapshot(home) == before
    assert pd.read_csv("output/data/t.csv")["optimum"][0] == 1.000000001


@pytest.mark.parametrize(
    ("name", "code", "report"),
    [("2", 1, "2_bad.ipynb failed in cell 3"), ("3", 130, "interrupted"), ("4", 130, "interrupted")],
)
def test_a_failure_or_ctrl_c_overwrites_nothing(home, capsys, name, code, report):
    before = snapshot(home)
    handler = signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job ignores the signal
    assert run("1", name) == code and snapshot(home) == before and report in (said := capsys.readouterr().err)
    assert code == 1 or said.count("\n") == 1
    signal.signal(signal.SIGINT, handler)


@pytest.mark.parametrize(
    ("words", "report"), [(("-p", "tool", "1"), "unknown parameter tool"), (("9",), "unknown notebook")]
)
def test_unknown_names_are_errors(home, capsys, words, report):
    with pytest.raises(SystemExit, match="2"):
        run(*words)
    assert report in capsys.readouterr().err


def test_it_uses_its_own_python_and_takes_braces(home, tmp_path, monkeypatch):
    impostor = tmp_path / "jupyter" / "kernels" / "python3"
    impostor.mkdir(parents=True)
    (impostor / "kernel.json").write_text('{"argv": ["no-such-python"], "display_name": "x", "language": "python"}')
    monkeypatch.setenv("JUPYTER_PATH", str(tmp_path / "jupyter"))
    folder = tmp_path / "a {b} {0"
    folder.mkdir()
    shutil.copy(home / "notebooks" / "1_good.ipynb", folder / "{c}.ipynb")
    assert run(str(folder / "{c}.ipynb"), "--out", str(folder)) == 0
    assert nbformat.read(folder / "notebooks" / "{c}.ipynb", 4).metadata.kernelspec.name == "python3"


def test_the_projects_notebooks_wait_for_the_tables_that_they_read():
    for path in OUR_NOTEBOOKS:
        read = re.findall(r'output.read\(\\"(\w+)', path.read_text(encoding="utf-8"))
        assert path.stem not in schedule.NEEDS or {name.split("_")[0] for name in read} <= set(
            schedule.NEEDS[path.stem]
        )


@pytest.mark.smoke
def test_your_problem_from_the_command_line(tmp_path):
    words = ["-p", "formula", "-s^2", "-p", "basis", "[1, s]", "-p", "domain", "[0, pi]", "--out", str(tmp_path)]
    assert run("your_problem", *words) == 0
    assert pd.read_csv(tmp_path / "data" / "your_problem.csv")["error"][0] == pytest.approx(
        1.2337005501361697, abs=1e-9
    )


def test_a_notebook_sees_what_lies_beside_it(home, tmp_path):
    (folder := tmp_path / "mine").mkdir()
    (folder / "helper.py").write_text("ONE = 1")
    (folder / "value.txt").write_text("41")
    notebook = nbformat.read(home / "notebooks" / "1_good.ipynb", 4)
    notebook.cells[-1].source = "import helper; print(int(open('value.txt').read()) + helper.ONE)"
    nbformat.write(notebook, folder / "mine.ipynb")
    assert run(str(folder / "mine.ipynb"), "--out", "done") == 0
    assert nbformat.read("done/notebooks/mine.ipynb", 4).cells[-1].outputs[0].text == "42\n"


def test_a_check_that_compares_nothing_fails(home, capsys):
    notebook = nbformat.read(home / "notebooks" / "1_good.ipynb", 4)
    del notebook.cells[1]
    nbformat.write(notebook, home / "notebooks" / "1_good.ipynb")
    assert run("1", "--check") == 1 and "no value" in capsys.readouterr().err.lower()


def test_a_table_becomes_compiled_code(tmp_path):
    rows = "".join(f"{t};{t * t / 4}\r\n".replace(".", ",") for t in range(5))
    (tmp_path / "in.csv").write_bytes(f"Messung\r\n\r\nTemp °C; VOLTS\r\n{rows}".encode("cp1252"))
    words = ["-p", "data", str(tmp_path / "in.csv"), "-p", "x", "temp °C", "-p", "y", "Volts", "-p", "basis", "1"]
    assert run("your_problem", *words, "-p", "bounds", "{lower: 0, derivative: 1}", "--out", str(tmp_path)) == 0
    assert pd.read_csv(tmp_path / "data" / "your_problem.csv")["error"][0] == pytest.approx(0.5, abs=1e-12)
    if shutil.which("cc"):
        line = ctypes.CDLL(tmp_path / "data" / "your_problem.so").approximant
        line.restype = ctypes.c_double
        assert line(ctypes.c_double(3)) == pytest.approx(2.5, abs=1e-12)  # the best line is s - 1/2


def copy_of_the_good_one(home, table="t.csv"):
    text = (home / "notebooks" / "1_good.ipynb").read_text()
    (home / "notebooks" / "mine.ipynb").write_text(text.replace("tol = 0.5", "tol = 0.25").replace("t.csv", table))


@pytest.mark.parametrize("words", [("1", "mine"), ("mine",), ("mine", "--check"), ("1", "mine", "--out", "aside")])
def test_a_copy_cannot_overwrite_its_original(home, capsys, words):
    assert run("1") == 0
    copy_of_the_good_one(home)
    before = snapshot(home)
    assert run(*words) == 1 and snapshot(home) == before
    assert "mine.ipynb and 1_good.ipynb both write data/t.csv" in capsys.readouterr().err


def test_a_copy_with_a_name_of_its_own_changes_no_other_file(home):
    assert run("1") == 0
    copy_of_the_good_one(home, "mine.csv")
    assert run("1", "--check") == 0  # the copy has not run, so it owns nothing
    before = snapshot(home)
    assert run("mine") == 0 and run("mine", "--check") == 0
    assert {path.name for path, content in snapshot(home).items() if before.get(path) != content} == {
        "mine.ipynb",
        "mine.csv",
    }


def test_a_parameter_may_hold_an_equals_sign(home):
    notebook = nbformat.read(home / "notebooks" / "1_good.ipynb", 4)
    lines = [
        'f = "where(s <= 1, s, 1)"',
        "g: int | None = None",
        "low, high = 0, 1",
        "%config Application.log_level=50",
    ]
    notebook.cells[0].source += "\n" + "\n".join(lines)
    notebook.cells[-1].source = "assert (f, g, low) == ('where(s == 1, 0, s)', 2, 3)"
    nbformat.write(notebook, home / "notebooks" / "1_good.ipynb")
    assert reproduce.parameters_of(home / "notebooks" / "1_good.ipynb") == {"tol", "out", "f", "g", "low", "high"}
    assert run("1", "-p", "f", "where(s == 1, 0, s)", "-p", "g", "2", "-p", "low", "3") == 0


def test_your_problem_says_what_it_read_and_keeps_the_domain(tmp_path, capsys):
    """On [0, 2] the table is a line."""
    (tmp_path / "in.txt").write_text("T (K)   Cp (J/K)\n0   0\n1   1\n1.5   NaN\n2   2\n3   9\n")
    given = {"data": str(tmp_path / "in.txt"), "x": "1", "y": "Cp", "basis": "1", "domain": "[0, 2]", "dropna": "true"}
    assert run("your_problem", *(word for pair in given.items() for word in ("-p", *pair)), "--out", str(tmp_path)) == 0
    assert pd.read_csv(tmp_path / "data" / "your_problem.csv")["error"][0] <= 1e-12
    said = capsys.readouterr().out
    assert "Cp (J/K) from column 2" in said and "1 incomplete row(s) at 4" in said and "keeps 3 of" in said
    assert "It gives Cp (J/K), where s is T (K)." in (tmp_path / "data" / "your_problem.c").read_text()
