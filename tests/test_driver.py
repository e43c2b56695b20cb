"""Any method goes through one driver, which believes nothing that it is told."""

import itertools
import time
from concurrent import futures

import numpy as np
import pytest

import sipcore
from sipcore import Constraint, Method, linsip, methods, minimax
from sipcore.numerics import lp
from sipcore.numerics.searches import search
from sipcore.problem import Rows
from sipcore.study import PAPER, SMALL, catalogue

BEST = 3 - 2 * np.sqrt(2)  # of the small problem
DISC = Constraint(["cos(s)", "sin(s)"], (0, "2*pi"), lower=-1)


def cutting_planes(program, y):
    rows = program.grid(20)
    while True:
        y = lp.solve(program.c, rows.V, rows.b).x
        yield y
        rows = Rows.join([rows, search(program, y)[0]])


def boasts(program, y):
    yield [0.0, 0.5]


def raises(program, y):
    yield y
    raise KeyError("mine")


def yields_nan(program, y):
    yield y * np.nan


def never_ends(program, y):
    yield from itertools.repeat(y)


def hangs(program, y):
    while True:
        time.sleep(0.01)
    yield y


def test_cutting_planes_solve_a_fit_and_a_program():
    fit, disc = SMALL.solve(cutting_planes), linsip([3, 4], [DISC], method=cutting_planes, tol=1e-8)
    assert fit.success and fit.method == "cutting_planes" and fit.error == pytest.approx(BEST, abs=1e-10)
    assert disc.success and disc.lower_bound <= -5 <= disc.fun <= -5 + 1e-7 and np.hypot(*disc.x) <= 1 + 1e-14


def test_a_bad_method_gets_an_honest_row():
    bad, executor = [boasts, raises, yields_nan, never_ends], futures.ThreadPoolExecutor(1)
    with pytest.warns(RuntimeWarning, match="1 of 1 runs of raises"):
        rows = sipcore.sweep([SMALL], bad, executor, max_iter=5, progress=False)
    assert list(rows["status"]) == ["stalled", "error", "stalled", "iteration_limit"]
    assert not rows["success"].any() and rows["reached"].isna().all() and "mine" in rows["message"][1]
    assert list(rows["error"].drop(1)) == pytest.approx([0.5, 1, 1], abs=1e-14)
    assert list(rows["optimum"]) == pytest.approx([BEST] * 4, abs=1e-11)


def test_a_deadline_ends_a_method_that_hangs():
    with pytest.warns(RuntimeWarning, match="max_seconds"):
        fit = SMALL.solve(hangs, max_seconds=0.01)
    assert fit.status == "stopped" and fit.error == 1


def test_a_deadline_leaves_the_best_point_so_far():
    with pytest.warns(RuntimeWarning, match="max_seconds"):
        fit = minimax("abs(s)", 8, (-1, 1), max_seconds=1e-9)
    s = np.linspace(-1, 1, 2001)
    assert fit.status == "stopped" and np.abs(fit(s) - np.abs(s)).max() == pytest.approx(fit.error, rel=1e-5)


@pytest.mark.parametrize("progress", [True, None, False])
def test_the_progress_line(progress, capsys):
    SMALL.solve(progress=progress)
    assert ("<= optimum <=" in capsys.readouterr().err) == bool(progress)


def test_a_rule_that_changes_nothing_repeats_a3():
    same = Method(mend=lambda state: methods.add_g(state, 0.75), box=lambda state: 1.0)
    for problem in catalogue(4):
        assert list(problem.solve(same).history["objective"]) == list(problem.solve("A3").history["objective"])


def test_the_box_limits_the_direction():
    sizes = []

    def stop(state):
        sizes.append(np.abs(state.d).max())
        return methods.no_descent(state)

    assert PAPER["trig"].solve(Method(box=0.05, stop=stop, period=None)).success
    assert max(sizes) == pytest.approx(0.05, abs=1e-9)


def test_purification_takes_another_objective():
    sideways = Method(purify=lambda state: methods.purify(state, objective=np.array([1.0, 5, -5, 5, -5])))
    own, usual = (PAPER["sin"].solve(method) for method in (sideways, "A3"))
    assert own.success and own.error == pytest.approx(usual.error, abs=1e-9)
    assert np.abs(own.history["y"][1] - usual.history["y"][1]).max() > 1e-3
