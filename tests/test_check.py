"""`--check` notices a broken method. Chapter 4 runs A3 with a fault, and compared with its committed table."""

import ast
from pathlib import Path

import nbformat
import pandas as pd
import pytest

from sipcore import methods
from sipcore.directions import Step
from sipcore.study import Output
from sipcore.study.comparison import differences

ROOT = Path(__file__).parents[1]
pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")

FAULTS = {  # a name in `methods`, and what becomes of the right function
    "no fault": ("solve_Q", lambda f: f),
    "Q reversed": ("solve_Q", lambda f: lambda *a, **k: (-f(*a, **k)[0], None)),
    "0.3 in place of 0.75": ("solve_Q_prime", lambda f: lambda *a: f(*a[:5], 0.3, *a[6:])),
    "half of each step": ("largest_step", lambda f: lambda *a: Step(f(*a).mu / 2, 1)),
    "a stop that comes too soon": ("solve_Q", lambda f: lambda *a, **k: (f(*a, **k)[0].round(4), None)),
    "one minimum overlooked": ("near_active", lambda f: lambda *a: tuple(part[1:] for part in f(*a))),
}


def rerun(folder):
    """The chapter's cells that make its table, without their asserts, so that only the comparison can object."""
    cells = [
        c.source for c in nbformat.read(ROOT / "notebooks" / "4_algorithms.ipynb", 4).cells if c.cell_type == "code"
    ]
    solving = next(cell for cell in cells if cell.startswith("runs = "))
    saving = next(cell for cell in cells if '"algorithms"' in cell).partition("\nfigure")[0]
    names = {}
    exec(cells[0], names)
    names.update(out=folder, methods=["A3-literal"])
    for cell in (cells[1], solving.replace("tol=tol", "tol=tol, max_iter=70"), saving):
        exec(compile(cell, "cell", "exec", optimize=1), names)


@pytest.mark.parametrize("fault", FAULTS)
def test_a_fault_in_the_method_is_caught(fault, tmp_path, monkeypatch):
    name, broken = FAULTS[fault]
    monkeypatch.setattr(methods, name, broken(getattr(methods, name)))
    rerun(tmp_path / "new")
    committed = pd.read_csv(ROOT / "data" / "algorithms.csv").query("method == 'A3-literal'")
    Output(tmp_path / "old").table("algorithms", committed)
    count, found = differences(tmp_path / "new", tmp_path / "old")
    assert count == 3 and bool(found) == (fault != "no fault"), found


@pytest.mark.parametrize(
    ("kind", "committed", "near", "far"),
    [
        ("tight", 0.5, 0.5 + 1e-10, 0.5 + 1e-8),
        ("total", 200, 220, 240),
        ("share", 0.9, 0.92, 0.8),
        ("success", True, True, False),
        ("same", "holds", "holds", "cannot tell"),
        ("count", 20.0, 25.0, float("nan")),
    ],
)
def test_each_kind_of_column(kind, committed, near, far, tmp_path):
    for folder, value in {"committed": committed, "near": near, "far": far}.items():
        Output(tmp_path / folder).table("t", pd.DataFrame({"name": ["a"], "value": [value]}), **{kind: "value"})
    assert differences(tmp_path / "near", tmp_path / "committed") == (1, [])
    assert len(differences(tmp_path / "far", tmp_path / "committed")[1]) == 1


def test_every_committed_table_says_what_is_compared():
    for path in ROOT.glob("notebooks/**/*.ipynb"):
        if path.stem != "benchmark" and ".ipynb_checkpoints" not in path.parts:
            code = "\n".join(cell.source for cell in nbformat.read(path, 4).cells if cell.cell_type == "code")
            calls = [node for node in ast.walk(ast.parse(code)) if isinstance(node, ast.Call)]
            assert all(call.keywords for call in calls if ast.unparse(call.func) == "output.table"), path
