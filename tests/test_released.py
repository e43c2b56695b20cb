"""What earlier releases made public, and what only their notebooks use, called as they call it.

`released_names.json` lists what each release added: the names that its reference and its notebooks use, their
arguments, the fields of the results, and the parameters of the notebooks. A new release adds a list, and edits none.
"""

import functools
import importlib
import inspect
import json
import pkgutil
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest

import sipcore
from sipcore import _released
from sipcore.command import reproduce
from sipcore.study import PAPER, SMALL, Output, drawings, plots, published, readings, statistics, tables
from sipcore.variants import NAMED

ROOT = Path(__file__).parents[1]
OPTIMUM = 3 - 2 * np.sqrt(2)  # of SMALL, which is s^2 by x s on [0, 1]
RELEASED = json.loads((ROOT / "tests" / "released_names.json").read_text())
FIT = sipcore.minimax("exp(s)", 2, (0, 1))
SOLUTION = sipcore.linsip([1], [sipcore.Constraint([1], (0, 1), lower="s")])


def resolved(path):
    """A dotted path, from the package or from a result."""
    results = {"fit": FIT, "solution": SOLUTION}
    first, *rest = path.split(".")
    return functools.reduce(getattr, rest, results[first]) if first in results else pkgutil.resolve_name(path)


def still_exists(entry):
    """A name, or a name with one of its parameters in brackets."""
    path, _, parameter = entry.removesuffix(")").partition("(")
    if path.startswith("notebook "):
        return parameter in reproduce.parameters_of(ROOT / "notebooks" / f"{path.split()[1]}.ipynb")
    try:
        found = resolved(path)
    except (ImportError, AttributeError):
        return False
    return not parameter or parameter in inspect.signature(found).parameters


@pytest.mark.parametrize("release", RELEASED)
def test_the_public_names_of_a_release(release):
    assert [entry for entry in RELEASED[release] if not still_exists(entry)] == []


@pytest.mark.parametrize("old", _released.MOVED)
def test_an_old_path_is_the_module_itself(old):
    assert importlib.import_module(f"sipcore.{old}") is importlib.import_module(f"sipcore.{_released.MOVED[old]}")


def test_old_names_at_old_paths_solve_a_problem():
    from sipcore.exchange import settle

    from sipcore import formulas, lp

    def vertex(*arguments):
        answer = lp.solve(*arguments)
        return lp.Solution(answer.x, answer.multipliers)

    start = settle(SMALL.program(), np.array([0.0, 2.0]), None)
    assert start.tolist() == pytest.approx([1, 2], abs=1e-15)
    assert SMALL.solve(sipcore.Method(vertex=vertex), start=start).error == pytest.approx(OPTIMUM, abs=1e-9)
    assert formulas.FUNCTIONS["hypot"](3, 4) == 5 and formulas.ARITY["hypot"] == 2 and not hasattr(lp, "Question")


def test_the_tables_of_chapter_5(tmp_path):
    problem, output = PAPER["sin"], Output(tmp_path)
    twin = published().query("problem == 'sin' and method == 'A3'").iloc[0]
    single = tables.save(output, "single", pd.DataFrame([tables.row(problem, problem.solve("A3"))]))
    both = tables.side_by_side(output, "both", pd.DataFrame(tables.both_readings(problem, "A3")))
    for cells, ours in [(single, ("error", "ours")), (both, ("largest error", "literal"))]:
        assert float(cells[ours].iloc[0]) == pytest.approx(problem.bracket[0], abs=1e-9)
        assert int(cells["iterations", "published"].iloc[0]) == twin["iterations"]
    assert pd.read_csv(tmp_path / "data" / "both.csv")["method"].tolist() == ["A3-literal", "A3"]
    assert "safeguarded" in (tmp_path / "data" / "both.tex").read_text()


def test_all_the_readings_and_their_figure():
    rows = sipcore.sweep(readings.moved([SMALL]), readings.variants(), ThreadPoolExecutor(1), progress=False)
    assert (rows["error"] - OPTIMUM).abs().max() <= 1e-9
    totals = readings.totals(rows, 200)
    assert len(totals) == 72 and totals["A1"][0] == SMALL.solve("A1-literal").nit
    plots.use_style()
    figure = drawings.readings(totals, pd.Series({"A1": 3, "A2": 4, "A3": 5}), readings.FACTORS)
    assert sorted(figure.axes[0].lines[0].get_ydata()) == sorted(totals["A1"])
    plt.close(figure)


def test_the_first_reading_is_the_literal_one():
    first = [next(iter(options)) for options in readings.CHOICES.values()]
    assert replace(readings.method("A3", first), name="A3-literal") == NAMED["A3-literal"]
    assert len(readings.variants()) == 12 + 2 * 24


def test_two_readings_must_both_be_sure():
    better, unsure, worse = ([statistics.Effect(e, e - 0.08, e + 0.08)] for e in (0.8, 1.06, 1.2))
    pairs = [(better, better), (better, unsure), (unsure, worse), (worse, worse)]
    verdicts = ["holds", "depends on the reading", "cannot tell", "does not hold"]
    assert [readings.combine(*pair) for pair in pairs] == verdicts
