"""The cells of the notebook `your_problem`, run in this process as in one kernel, and the function of `complex`."""

import shutil

import matplotlib.pyplot as plt
import nbformat
import numpy as np
import pandas as pd
import pytest

import sipcore
from sipcore.study.surroundings import HOME


def code_cells(name):
    cells = nbformat.read(HOME / "notebooks" / "beyond" / f"{name}.ipynb", 4).cells
    return [cell.source for cell in cells if cell.cell_type == "code"]


@pytest.fixture
def run(tmp_path):
    points = np.random.default_rng(0).uniform(0, 2, (40, 4))
    table = pd.DataFrame(points, columns=["a [m]", "b", "c", "d"]).assign(y=points.sum(axis=1), z=points[:, 0] ** 2)
    table.to_csv(tmp_path / "in.csv", index=False)

    def run(**parameters):
        defaults, *others = code_cells("your_problem")
        exec(defaults, names := {})
        names |= {"out": tmp_path, "data": str(tmp_path / "in.csv"), "basis": 1} | parameters
        for source in others:
            exec(source, names)
        return names

    yield run
    plt.close("all")


@pytest.mark.skipif(not shutil.which("cc"), reason="no C compiler")
def test_a_second_run_compiles_its_own_code(run):
    first, second = run(x="a [m]", y="y"), run(x="a", y="z", basis=2)
    assert second["function"](1.5) == pytest.approx(2.25, abs=1e-12) and first["apart"] <= 1e-14
    assert [ax.get_xlabel() for ax in second["figure"].axes] == ["a [m]"] * 2


def test_four_columns_and_a_range_for_each(run):
    names = run(x="a,b,c,d", y="y", domain=[[0, 1], [0, 2], [0, 2], [0, "inf"]])
    assert names["fit"].error <= 1e-14 and 0.5 < names["rows"].points[:, 0].max() <= 1
    assert "s4 is d" in names["code"]


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"x": "a", "y": "y", "formula": "s"}, "not both"),
        ({"data": None, "x": "a"}, "need data"),
        ({"data": None, "dropna": True}, "need data"),
        ({"x": "a"}, "as x and y"),
        ({"x": "a", "y": "y", "dropna": "often"}, "true or false"),
        ({"x": "a", "y": "y", "domain": [5, 6]}, "no row of data lies in the domain"),
        ({"x": "a,b", "y": "y", "domain": [0, 1]}, "a range for each column"),
    ],
)
def test_no_parameter_is_ignored(run, parameters, message):
    with pytest.raises(ValueError, match=message):
        run(**parameters)


def test_the_complex_recipe_needs_nothing_but_numpy_and_sipcore():
    """On the unit circle, i z^3 is missed by 1 whatever the lower powers do, and the best of them are known."""
    exec(
        next(source for source in code_cells("complex") if "def complex_minimax" in source),
        names := {"np": np, "sipcore": sipcore},
    )

    def target(s):
        return 1j * np.exp(3j * s) + (2 - 1j) * np.exp(1j * s)

    def basis(s):
        return np.exp(1j * np.outer(s, range(3)))

    x, lower, upper = names["complex_minimax"](target, basis, [(0, 2), (2, 2 * np.pi)])
    assert 1 - 1e-8 <= lower <= 1 + 1e-14 and 1 - 1e-14 <= upper <= 1 + 1e-8
    assert x == pytest.approx([0, 2 - 1j, 0], abs=1e-4)
    with pytest.raises(ValueError, match=r"beyond/complex\.ipynb"):
        sipcore.minimax(target, 2, (0, 1))


@pytest.mark.skipif(not shutil.which("cc"), reason="no C compiler")
def test_the_file_has_the_name_the_format_and_the_lines(run, tmp_path, capsys):
    names = run(x="a", y="z", basis=2, formats="float32", name="square", lines="[3, 12]")
    assert "float square(float s)" in (tmp_path / "data" / "your_problem.c").read_text()
    assert names["function"](1.5) == 2.25 and len(names["rows"].values) == 10
    assert "In those formats, the error is" in capsys.readouterr().out
