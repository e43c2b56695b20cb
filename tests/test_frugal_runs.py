"""The runs behind Tables 1 to 3: their search, their counts, the rule for a repeat, and what is added up."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from cases import OPTIMA

from sipcore import Bound, Method, minimax
from sipcore.methods import State, descend
from sipcore.numerics.frame import Frame
from sipcore.numerics.searches import search
from sipcore.problem import Meter
from sipcore.study import NINE, PAPER, SMALL, Problem, frugal, problems, published, tables, totals
from sipcore.variants import NAMED


def test_the_frugal_search_finds_the_turns_of_a_sine():
    found = frugal.frugal_search(np.cos, np.linspace(0, 7, 9).tolist())
    assert found.sign.tolist() == [-1, 1, -1, 1]
    assert np.abs(found.s - [0, np.pi / 2, 3 * np.pi / 2, 7]).max() < 1e-11


def test_one_search_counted_by_hand():
    """The error s^2 - s has a linear slope. So 9 points scan it, and Brent's method needs at most 4 for its root."""
    meter = Meter()
    rows, z = search(frugal.frugal_program(SMALL, 4).with_meter(meter), np.array([0.25, 1.0]))
    assert rows.s.tolist() == pytest.approx([0, 0.5, 1], abs=1e-12) and z == pytest.approx([0.25, 0, 0.25], abs=1e-15)
    assert meter.evaluations == 3 and 9 + 2 <= meter.slopes <= 9 + 4


def test_eval_z_against_a_target_that_counts_for_itself():
    """The scan's values are stored, so the target sees all but the scans."""
    meter, plain = Meter(), frugal.frugal_program(PAPER["trig"], 4)
    program = plain.with_meter(meter)
    (family,) = program.families
    scans, scan_excess, before = [], family.scan_excess, family.limit.nfev
    family.scan_excess = lambda *a, **k: scans.append(1) or scan_excess(*a, **k)
    assert len(list(descend(State(program, Frame(plain), NAMED["A3-literal"], np.array([1.0, 0, 0]))))) > 3
    assert meter.evaluations == family.limit.nfev - before + 13 * len(scans)


@pytest.mark.parametrize("method", ["A1", "A2", "A3"])
def test_runs_reach_the_optimum_with_counts_of_the_published_size(method):
    runs = frugal.runs(PAPER["trig"], method, 0, [0, 1e-13])
    theirs = published().set_index(["problem", "method"]).loc["trig", method]
    assert runs["success"].all() and np.abs(runs["error"] - OPTIMA["trig"]).max() < 1e-9
    assert (runs["eval_z"] / theirs["eval_z"]).between(1 / 3, 3).all() and not runs["infeasible"].any()
    assert (runs["eval_z_to_1e-9"] <= runs["eval_z"]).all() and (runs["iterations_to_1e-9"] <= runs["iterations"]).all()


def test_a_run_that_misses_a_minimum_is_repeated_and_only_the_repeat_counts():
    waves, method = Problem("waves", "s + sin(30*s)/5", ["1"], (0, 1)), NAMED["A1-literal"]
    fine, start = waves.program(), np.array([2.0, 0])
    coarse, counted = frugal.run_once(waves, method, start, 4), frugal.run(waves, method, start, fine)
    assert coarse.missed_a_minimum(fine, coarse.path[-1].y) and counted.density > 4
    assert not counted.missed_a_minimum(fine, counted.path[-1].y)
    alone = frugal.run_once(waves, method, start, counted.density)
    assert replace(counted.spent, seconds_step=0) == replace(alone.spent, seconds_step=0)


def test_new_reaches_the_published_error_on_its_grid():
    (run,) = frugal.runs_of_new(PAPER["non-haar"], [0]).itertuples()
    theirs = published().set_index(["problem", "method"]).loc["non-haar", "NEW"]
    assert run.success and run.error == pytest.approx(theirs["max_error"], abs=1e-8)
    assert run.eval_z % 1002 == 0 and run.eval_z > 1002 * run.iterations and run.error < OPTIMA["non-haar"]


def test_a_problem_of_a_fork_has_its_row_but_joins_no_total(monkeypatch):
    monkeypatch.setitem(PAPER, "mine", Problem("mine", "exp(s)", ["1", "s"], (0, 1), group="Table 1"))
    runs = pd.concat(frugal.runs(PAPER[name], "A3", 0, [0]) for name in ("trig", "mine"))
    table = tables.summed_up(runs)
    assert table["success"].all() and table["published_iterations"].isna().tolist() == [False, True]
    assert tables.with_a_twin(runs)["problem"].tolist() == ["trig"] and len(NINE) == 9


@pytest.mark.parametrize(
    ("problem", "optimum"),
    [
        (Problem("a degree", "s^4", 3, (-1, 1)), 1 / 8),
        (Problem("a weight", "s", 0, (1, 3), "1/s"), 1 / 2),  # the constant 3/2
        (Problem("no slope at an end", "sqrt(s)", ["1", "s"], (0, 1)), 1 / 8),
        (Problem("callables", np.square, [lambda s: s], (0, "2/2"), start=(0.36, 1.2)), 3 - 2 * np.sqrt(2)),
    ],
)
def test_any_method_on_any_fit_on_one_interval(problem, optimum):
    damped = Method("damped", step=lambda state: 0.9 * state.step())
    ((run, row),) = tables.summed_up(frugal.runs(problem, damped)).iterrows()
    assert run == (problem.name, "damped") and row["success"] and row["error"] == pytest.approx(optimum, abs=1e-9)


@pytest.mark.parametrize(
    ("change", "method", "named"),
    [
        ({"bounds": [Bound(upper=0.5)]}, "A3", "bounds"),
        ({"domain": [(0, 1), (2, 3)]}, "A3", "domain"),
        ({"target": "sin(s)", "weight": "relative"}, "A3", "weight"),
        ({}, "auto", "auto"),
    ],
)
def test_what_a_frugal_run_cannot_take_is_refused_by_name(change, method, named):
    with pytest.raises(ValueError, match=named):
        frugal.runs(replace(SMALL, **change), method)


def test_the_recipe_for_a_problem_works_when_it_is_pasted():
    page = (Path(__file__).parents[1] / "notebooks" / "README.md").read_text(encoding="utf-8")
    (line,) = (line for line in page.splitlines() if line.startswith("Problem("))
    in_a_notebook, in_the_module = (eval(line, dict(names))[0] for names in ({"Problem": Problem}, vars(problems)))
    assert in_a_notebook == in_the_module
    assert frugal.runs(in_a_notebook, "A3")["error"][0] == pytest.approx(minimax("exp(s)", 3, (0, 1)).error, abs=1e-9)


def test_totals_are_means_over_the_starts():
    counts = {"iterations": [10, 1, 20, 3, 60, 2], "eval_z": 5, "eval_zd": 2, "error": 1.0, "optimum": 1.0}
    runs = pd.DataFrame({"problem": ["sin", "cos"] * 3, "start": [0, 0, 1, 1, 2, 2], **counts})
    row = totals.table(totals.on_the_nine(runs.assign(method="A3-literal", success=True), 1e-10)).loc["A3"]
    assert (row["iterations"], row["evaluations"], row["published_iterations"]) == (32, 14, 12 + 16)
    assert row["iterations_sd"] == pytest.approx(np.std([11, 23, 62], ddof=1), abs=1e-12)
