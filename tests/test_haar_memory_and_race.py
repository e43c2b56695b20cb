"""What the findings beyond the paper rest on: the Haar labels, the memory, the ladder and the race."""

import itertools
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import partial

import numpy as np
import pytest
from cases import OPTIMA

from sipcore import linsip, methods
from sipcore.numerics.intervals import SCAN_POINTS
from sipcore.numerics.searches import search
from sipcore.solver.bracket import settle
from sipcore.study import PAPER, SMALL, Problem, catalogue, frugal, haar, ladder, programs, reference, rivals
from sipcore.study.problems import General
from sipcore.study.race import race
from sipcore.variants import NAMED, literal

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")


@pytest.mark.parametrize(
    ("basis", "domain", "label"),
    [
        (4, (-1, 1), (True, True)),
        (["s^2", "1", "3*s"], (-1, 1), (True, True)),
        (["exp(-s/2)", "1", "exp(s)"], (-2, 2), (True, True)),
        (["1", "s^2", "s^3"], (0, 2), (True, True)),
        (["s", "s^3"], (0.5, 2), (True, True)),
        (["1", "s^2"], (-0.1, 2), (False, True)),  # s^2 - 0.0025 has two roots
        (["s", "exp(s)"], (0, 2), (False, True)),  # s / e^s turns at 1
        (["s", "exp(s)"], (0, 1), (True, False)),  # and so just not inside this interval
        (["sin(s)", "cos(s)"], (0, 3.1), (True, False)),  # the roots of a wave are pi apart
        (["sin(s)", "cos(s)"], (0, 3.2), (False, True)),
        (["s", "s^2", "exp(s)"], (-1, 2), (False, True)),  # though its Wronskian has one sign
        (["sin(s)", "2*sin(s)"], (1, 2), (False, False)),
        (["s", "s^2"], (0, 1), (False, True)),  # both vanish at 0
    ],
)
def test_the_haar_label(basis, domain, label):
    assert haar.label(Problem("", "0", basis, domain)) == label


def test_a_memory_solves_the_example_on_which_a1_jams():
    p = PAPER["non-haar"]
    remembering = replace(NAMED["A3-memory"], epsilon="x0", period=None)
    assert p.solve("A1-literal", max_iter=60).error > OPTIMA["non-haar"] + 1e-5
    for method in ("A3-memory", remembering):
        fit = p.solve(method, max_iter=60)
        assert fit.success and fit.error == pytest.approx(OPTIMA["non-haar"], abs=1e-9)
        assert all(reference.error(p.target, p.basis, p.domain, y[1:], 501) <= y[0] + 1e-12 for y in fit.history["y"])


def test_the_memory_is_the_only_change_and_keeps_both_kinds_of_minima():
    assert replace(literal(NAMED["A3-memory"]), name="A3-literal") == replace(NAMED["A3-literal"], near=methods.near)
    program, seen = PAPER["sin"].program(), set()

    def stop(state):
        seen.update(search(program, state.y)[0].s)
        assert set(state.rows.s) == seen
        seen.update(search(program, state.y + state.d)[0].s)
        return methods.no_descent(state)

    assert PAPER["sin"].solve(replace(NAMED["A3-memory"], stop=stop)).success


def test_a_memory_solves_a_general_program():
    stated = programs.fejer(8)
    result = linsip(stated["c"], stated["constraints"], method="A3-memory")
    assert result.success and result.fun == pytest.approx(-2 * np.cos(np.pi / 10), abs=1e-9)


def test_only_double_zeros_part_the_last_rung_from_primal_cuts(monkeypatch):
    monkeypatch.setattr(rivals, "double_zeros", lambda *_: [])
    *_, before, last = ladder.rungs().values()
    rows = race([*catalogue(4), programs.fejer(3)], {"before": before, "last": last}, ThreadPoolExecutor(1), 1e-7)
    reached = rows.pivot(index="problem", columns="method", values="reached")
    assert reached["before"].tolist() == reached["last"].tolist() and reached.notna().all().all()


def test_the_lift_of_a_program_is_that_of_the_theorem():
    """On the unit disc from its centre, m = 1. The far end (1.1, 0) has nu = 0.1, so theta = 1/11."""
    stated = programs.PROGRAMS[0]["constraints"]
    program = General("disc", [-1, 0], stated).stated(group=False)
    lift = rivals.Lift(program, np.zeros(2))
    assert lift(np.zeros(2), np.array([1.1, 0]), 0.1) == pytest.approx([1.1 * (1 - 2 / 11), 0], abs=1e-15)
    y = np.array([0.98, 0])
    assert lift(y, np.array([0.12, 0]), 0.1) == pytest.approx([0.12 / 4, 0], abs=1e-15)


def test_the_boxed_lp_of_cutting_planes_is_feasible_after_a_wild_step():
    """With a basis of size 8, a move within the unit box raises the error by far more than 1."""
    p = Problem("", "exp(s)", ["1", "s", "s^2", "s^3"], (-2, 2))
    fit = p.solve(partial(rivals.cutting_planes_without_a_grid, box=1), tol=1e-8)
    assert fit.success and fit.error == pytest.approx(p.bracket[0], abs=1e-7)
    (wild,) = (p for p in catalogue(60, 2027) if p.name == "055 root")
    assert wild.solve(rivals.cutting_planes_without_a_grid, tol=1e-8).error == pytest.approx(wild.bracket[0], abs=1e-8)


def test_a_race_believes_no_point_and_charges_only_until_the_goal():
    def boasts(program, y):
        yield np.array([0.0, 0.5])

    def knows(program, y):
        for point in itertools.chain([y, [3 - 2 * np.sqrt(2), 2 * np.sqrt(2) - 2]], itertools.repeat(y)):
            program.meter.evaluations += SCAN_POINTS
            yield point

    rows = race([SMALL], {"boasts": boasts, "knows": knows}, ThreadPoolExecutor(1)).set_index("method")
    assert np.isnan(rows.loc["boasts", "reached"]) and rows.loc["boasts", "violation"] > 0.1
    assert rows.loc["knows", ["reached", "evaluations"]].tolist() == [2, 2 * SCAN_POINTS]


def test_the_counterexample_tends_to_eulers_product():
    def sideways(state):
        t = state.y[1] / 2
        return [-(t**2), -t * (1 + 0.05 / state.k**2)]

    fit = SMALL.solve(replace(NAMED["A2-literal"], direction=sideways), start=[0.36, 1.2], max_iter=300)
    u = np.pi * np.sqrt(0.05)
    assert set(fit.history["kind"][1:]) == {"d*"} and not fit.success
    assert 0 < fit.error - (0.6 * np.sin(u) / np.sinh(u)) ** 2 < 0.26 * 4 * 0.05 / 300  # the tail of the product


def test_a_run_is_counted_at_the_accuracy_of_its_published_twin():
    """The published A3 ended 7e-8 from the optimum of `gauss`."""
    p = PAPER["gauss"]
    path = frugal.run(p, NAMED["A3-literal"], settle(p.program(), np.zeros(8), None), p.program()).path
    close = [reference.error(p.target, p.basis, p.domain, iterate.y[1:], 501) <= 0.014256634097 for iterate in path]
    assert frugal.runs(p, "A3")["iterations_to_published"][0] == close.index(True) + 1 < len(path)
    assert "iterations_to_published" not in frugal.runs(SMALL, "A3")
