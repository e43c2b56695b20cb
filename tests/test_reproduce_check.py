"""`--check` notices a broken method. Chapter 4 runs with a fault, and is compared with its tables."""

import ast
from concurrent import futures
from pathlib import Path

import nbformat
import pandas as pd
import pytest
from ours import OUR_NOTEBOOKS

import sipcore
from sipcore import methods, sweep
from sipcore.command import compare
from sipcore.directions import Step
from sipcore.study import Output
from sipcore.study.comparison import changes

ROOT = Path(__file__).parents[1]
pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")


def differences(results, committed):
    """How many values were compared, and which are beyond their tolerances."""
    tables = [changes(committed / "data" / path.name, path, False) for path in sorted(results.glob("data/*.csv"))]
    return sum(count for count, _ in tables), [change.text for _, found in tables for change in found]


FAULTS = {  # a name in `methods`, and what becomes of the right function
    "no fault": ("solve_Q", lambda f: f),
    "Q reversed": ("solve_Q", lambda f: lambda *a, **k: (-f(*a, **k)[0], None)),
    "0.3 in place of 0.75": ("solve_Q_prime", lambda f: lambda *a: f(*a[:5], 0.3, *a[6:])),
    "half of each step": ("largest_step", lambda f: lambda *a: Step(f(*a).mu / 2, 1)),
    "a stop that comes too soon": ("solve_Q", lambda f: lambda *a, **k: (f(*a, **k)[0].round(4), None)),
    "epsilon times 0.9": ("near_active", lambda f: lambda program, y, epsilon: f(program, y, 0.9 * epsilon)),
    "epsilon times 1.1": ("near_active", lambda f: lambda program, y, epsilon: f(program, y, 1.1 * epsilon)),
    "one minimum overlooked": ("near_active", lambda f: lambda *a: tuple(part[1:] for part in f(*a))),
}


def rerun(folder, method):
    """The chapter's cells that make its table, without their asserts, so that only the comparison can object."""
    cells = [
        c.source for c in nbformat.read(ROOT / "notebooks" / "4_algorithms.ipynb", 4).cells if c.cell_type == "code"
    ]
    solving = next(cell for cell in cells if cell.startswith("runs = "))
    saving = next(cell for cell in cells if '"algorithms"' in cell).partition("\nfigure")[0]
    names = {}
    exec(cells[0], names)
    names.update(out=folder, methods=[method])
    for cell in (cells[1], solving.replace("tol=tol", "tol=tol, max_iter=70"), saving):
        exec(compile(cell, "cell", "exec", optimize=1), names)


@pytest.mark.parametrize("fault", FAULTS)
def test_a_fault_in_the_method_is_caught(fault, tmp_path, monkeypatch):
    name, broken = FAULTS[fault]
    monkeypatch.setattr(methods, name, broken(getattr(methods, name)))
    method = "A2-literal" if "epsilon" in fault else "A3-literal"
    rerun(tmp_path / "new", method)
    for name in ("algorithms", "first_steps"):
        committed = pd.read_csv(ROOT / "data" / f"{name}.csv")
        Output(tmp_path / "old").table(name, committed[committed["method"] == method])
    count, found = differences(tmp_path / "new", tmp_path / "old")
    assert count == 7 and bool(found) == (fault != "no fault"), found
    assert all(f"({method}" in difference for difference in found), "a difference does not name its row"


def test_an_exact_check_sees_a_change_in_the_fourth_digit_of_the_constant(tmp_path, monkeypatch):
    rerun(tmp_path / "old", "A3-literal")
    right = methods.solve_Q_prime
    monkeypatch.setattr(methods, "solve_Q_prime", lambda *a: right(*a[:5], 0.7501, *a[6:]))
    rerun(tmp_path / "new", "A3-literal")
    assert not compare.rerun(tmp_path / "old", tmp_path / "old", exact=True).changes
    assert "algorithms.csv" in str(compare.rerun(tmp_path / "old", tmp_path / "new", exact=True))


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


def syntax_of(path):
    cells = nbformat.read(path, 4).cells
    return ast.walk(ast.parse("\n".join(cell.source for cell in cells if cell.cell_type == "code")))


def test_every_committed_table_says_what_is_compared():
    for path in OUR_NOTEBOOKS:
        if path.stem != "benchmark":
            calls = [node for node in syntax_of(path) if isinstance(node, ast.Call)]
            assert all(call.keywords for call in calls if ast.unparse(call.func) == "output.table"), path


@pytest.mark.parametrize("path", OUR_NOTEBOOKS, ids=lambda path: path.stem)
def test_every_assert_has_a_message_and_no_cell_is_borrowed(path):
    nodes = list(syntax_of(path))
    assert [ast.unparse(node) for node in nodes if isinstance(node, ast.Assert) and not node.msg] == []
    assert not any(isinstance(node, ast.Constant) and str(node.value).endswith(".ipynb") for node in nodes)


LAWSON = """
def my_method(program, y):
    rows = program.grid(500)
    rows = rows[rows.sign > 0]
    A, b, w = rows.V[:, 1:], rows.b, np.ones(len(rows))
    for _ in range(10 * program.approximation):
        x = np.linalg.lstsq(A * np.sqrt(w)[:, None], b * np.sqrt(w))[0]
        yield np.append(0, x)
        UPDATE
"""


def run_the_template(folder, monkeypatch, change):
    """On one problem of the catalogue, in this process, and with one more definition."""
    cells = nbformat.read(ROOT / "notebooks" / "beyond" / "new_rule.ipynb", 4).cells
    parameters, *rest = (cell.source for cell in cells if cell.cell_type == "code")

    def serial(problems, methods, executor=None, **options):
        return sweep(problems, methods, futures.ThreadPoolExecutor(1), **options | {"progress": False})

    monkeypatch.setattr(sipcore, "sweep", serial, raising=False)
    exec(parameters, names := {})
    names.update(out=folder, size=1, name="mine")
    for cell in rest:
        exec(f"{change}\n{cell}" if "sipcore.sweep(problems" in cell else cell, names)


@pytest.mark.parametrize(
    ("sound", "broken", "row"),
    [
        (LAWSON.replace("UPDATE", "w = w * np.abs(b - A @ x)"), LAWSON.replace("UPDATE", "pass"), "(my_method)"),
        ("", "my_rule = sipcore.Method('my_rule')", "(my_rule)"),
    ],
    ids=["Lawson without its update", "a rule that does nothing"],
)
def test_the_template_notices_a_broken_method(sound, broken, row, tmp_path, monkeypatch):
    for folder, change in {"sound": sound, "broken": broken}.items():
        run_the_template(tmp_path / folder, monkeypatch, change)
    found = differences(tmp_path / "broken", tmp_path / "sound")[1]
    assert found and all(row in difference for difference in found), found
    assert {path.stem for path in (tmp_path / "sound").rglob("*.*") if path.is_file()} == {"mine"}
