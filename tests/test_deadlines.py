"""`max_seconds` ends every phase. The work here would take minutes or for ever, so no test needs a stopwatch."""

import contextlib
import pickle
import sys
import time
from concurrent import futures

import numpy as np
import pytest

from sipcore import Bound, Constraint, linsip, lowest_degree, minimax, quantize, sweep
from sipcore.numerics import lp
from sipcore.solver import clock, driver, feasibility
from sipcore.solver.clock import Clock
from sipcore.study import SMALL, Problem

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")
SOON = 0.01
GELU = "0.5*x*(1 + erf(x/sqrt(2)))"


def for_ever(*_):
    while True:
        time.sleep(0.001)


def assert_none_yet(result):
    assert result.status == "stopped" and not result.success and "none yet" in result.message
    assert "none yet" in repr(result) and result.history.empty and len(result.points) == 0


def test_while_a_target_is_read():
    with pytest.warns(RuntimeWarning, match="none yet"):
        fit = minimax(for_ever, 3, (0, 1), max_seconds=SOON)
    assert_none_yet(pickle.loads(pickle.dumps(fit)))
    assert fit.error == np.inf and fit.lower_bound == 0
    for use in (lambda: fit(0.5), fit.plot, fit.replay, lambda: fit.code("c"), lambda: quantize(fit, "float32")):
        with pytest.raises(ValueError, match="no coefficients"):
            use()


def test_while_a_constraint_is_read():
    result = linsip([1, 1], [Constraint([1, for_ever], (0, 1), lower=0)], max_seconds=SOON)
    assert_none_yet(result)
    assert np.isnan(result.x).all() and len(result.x) == 2 and result.lower_bound == -np.inf


def test_in_phase_1(monkeypatch):
    monkeypatch.setattr(feasibility, "exchange", lambda *_, **__: for_ever())
    assert_none_yet(minimax("exp(s)", 3, (0, 1), bounds=[Bound(lower=2)], max_seconds=SOON))


def test_in_the_search_for_a_ray(monkeypatch):
    monkeypatch.setattr(driver, "find_ray", for_ever)
    result = linsip([-1], [Constraint([1], (0, 1), lower="s")], max_seconds=0.5)
    assert result.status == "stopped" and result.x[0] >= 1 and result.fun == -result.x[0]


def never_yields(program, y):
    for_ever()


def ignores_the_alarm(program, y):
    yield [0.0, 0.5]
    with contextlib.suppress(BaseException):
        for_ever()
    for_ever()


@pytest.mark.parametrize(("method", "error"), [(never_yields, 1), (ignores_the_alarm, 0.5)])
def test_in_a_method(method, error):
    fit = SMALL.solve(method, max_seconds=0.3)
    assert fit.status == "stopped" and fit.error == pytest.approx(error, abs=1e-14)
    assert fit.lower_bound <= 3 - 2 * np.sqrt(2)


def test_in_the_dual_near_a_point():
    fit = minimax("abs(s)", 600, (-1, 1), method=lambda program, y: [y], max_seconds=0.3)
    assert fit.status == "stopped" and fit.error in (1, np.inf)


def test_with_precision():
    assert_none_yet(minimax("exp(s)", 200, (-1, 1), precision=1024, max_seconds=SOON))


def test_quantize_falls_back_on_plain_rounding():
    fit = minimax(GELU, 16, (-5.5, 2.78), weight="relative")
    machine = quantize(fit, "float32", max_seconds=0.5)
    s = np.linspace(-5.5, 2.78, 20001)
    assert machine.status == "feasible" and np.all(machine.coefficients == machine.coefficients.astype("float32"))
    assert np.abs(machine.residual(s)).max() == pytest.approx(machine.error, rel=1e-4)


def test_lowest_degree_keeps_its_best_fit():
    def stalls_at_degree_2(iterate):
        if len(iterate.y) == 4:
            for_ever()

    fit = lowest_degree("exp(s)", (0, 1), 1e-9, callback=stalls_at_degree_2, max_seconds=0.5)
    assert fit.status == "stopped" and fit.error < 0.106 and "before the lowest degree" in fit.message
    assert_none_yet(lowest_degree(for_ever, (0, 1), 1e-9, max_seconds=SOON))


def test_a_sweep_and_its_run_of_auto():
    problems = [Problem("endless", for_ever, 2, (0, 1)), SMALL]
    rows = sweep(problems, ["A3"], futures.ThreadPoolExecutor(1), max_seconds=SOON, progress=False)
    assert rows["status"][0] == "time_limit" and np.isnan(rows["optimum"][0])
    assert rows["optimum"][1] == pytest.approx(3 - 2 * np.sqrt(2), abs=1e-11)


def test_a_deadline_that_is_not_reached_changes_nothing():
    free, limited = (minimax("abs(s)", 8, (-1, 1), max_seconds=seconds) for seconds in (None, 1000))
    assert limited.success and limited.coefficients.tolist() == free.coefficients.tolist()


def test_the_alarm_never_rings_after_its_work():
    ended = {Clock(1e-4).in_time(sum, range(40 * k), grace=0) is None for k in range(600)}
    time.sleep(3 * clock.SNOOZE_SECONDS)
    assert Clock(1e-4).in_time(for_ever, grace=0) is None and False in ended


def test_an_inner_deadline_does_not_swallow_an_outer_one():
    assert Clock(SOON).in_time(lambda: Clock(1000).in_time(for_ever) or "went on", grace=0) is None


def test_an_import_is_not_cut_short(tmp_path, monkeypatch):
    (tmp_path / "slow_to_load.py").write_text("import time\nfor _ in range(30):\n    time.sleep(0.01)\nwhole = True\n")
    monkeypatch.syspath_prepend(tmp_path)
    assert Clock(0.1).in_time(lambda: for_ever(__import__("slow_to_load")), grace=0) is None
    assert sys.modules.pop("slow_to_load").whole


def test_a_large_lp_is_solved_aside():
    G = np.vstack([np.eye(130), np.ones((130, 130))])
    assert G.size >= lp.LARGE and lp.solve(np.ones(130), G, np.ones(260)).x == pytest.approx(1, abs=1e-12)


def test_quantize_needs_no_time_for_plain_rounding(monkeypatch):
    fit = minimax("exp(s)", 3, (0, 1))
    monkeypatch.setattr(Clock, "seconds_left", -10.0)
    machine = quantize(fit, "fixed8", max_seconds=SOON)
    plain = np.round(256 * fit.polynomial.convert(kind=np.polynomial.Polynomial).coef) / 256
    assert machine.coefficients.tolist() == plain.tolist() and machine.lower_bound == fit.lower_bound


def test_the_lower_bound_outlives_the_alarm(monkeypatch):
    def stalls_near_the_end(iterate):
        if iterate.lower_bound > 0.99 * iterate.objective:
            monkeypatch.setattr(Clock, "seconds_left", -10.0)  # as if the last search had used up all grace
            for_ever()

    fit = minimax("abs(s)", 2, (-1, 1), callback=stalls_near_the_end, max_seconds=0.5)
    assert fit.status == "stopped" and 0.99 / 8 <= fit.lower_bound <= 1 / 8
