"""Every step is a rule, and a rule or a generator is judged by what it returns."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest
from scipy import optimize

import sipcore
from sipcore import Method, methods, safeguards
from sipcore.directions import near_active, solve_Q
from sipcore.study import NINE, PAPER, SMALL, Problem, point, reference
from sipcore.variants import NAMED, literal

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")
TINY = Problem("tiny", "1e-6*exp(s)", ["1", "s", "s^2", "s^3"], (0, 1))


def curious(rule):
    """It asks the state all that it can, before and after."""

    def ask(state):
        return repr(state), state.box, state.step(0.5), state.step(), state.step(0.01)

    def wrapped(state):
        ask(state)
        answer = rule(state)
        ask(state)
        return answer

    return wrapped


def path(fit):
    return np.stack(fit.history["y"]).tolist()


@pytest.mark.parametrize("problem", [PAPER["runge"], PAPER["non-haar"], TINY], ids=lambda p: p.name)
@pytest.mark.parametrize("name", NAMED)
def test_wrapping_every_rule_and_asking_the_state_changes_no_iterate(name, problem):
    plain = NAMED[name]
    rules = {rule: curious(getattr(plain, rule)) for rule in ("purify", "near", "direction", "stop", "blocked", "step")}
    wrapped = replace(
        plain, **rules, mend=curious(methods.add_g), vertex=lambda *lp: plain.vertex(*lp), box=lambda state: 1.0,
        epsilon=plain.epsilon_at,
    )  # fmt: skip
    ours, theirs = (problem.solve(method, max_iter=40) for method in (plain, wrapped))
    assert path(theirs) == path(ours) and (theirs.status, theirs.lower_bound) == (ours.status, ours.lower_bound)


def test_a_damped_step_is_that_share_of_the_step_worked_by_hand():
    damped = replace(NAMED["A3-literal"], period=None, step=lambda state: state.step() / 2)
    fit = SMALL.solve(damped, start=[0.36, 1.2])
    assert fit.history["step"][1] == pytest.approx(16 / 55, abs=1e-7)
    assert fit.error == pytest.approx(3 - 2 * np.sqrt(2), abs=1e-9)


@pytest.mark.parametrize("length", [3.0, np.inf])
def test_too_long_a_step_is_cut_back_to_the_largest(length):
    p = PAPER["sin"]
    fit = p.solve(Method(step=lambda state: length * state.step()))
    assert path(fit) == path(p.solve("A3"))
    assert all(reference.error(p.target, p.basis, p.domain, y[1:], 501) <= y[0] + 1e-12 for y in fit.history["y"])


@pytest.mark.parametrize("length", [0.0, -1.0, np.nan])
def test_a_step_that_is_not_positive_ends_the_run_without_success(length):
    fit = PAPER["sin"].solve(Method(period=None, step=lambda state: length))
    assert (fit.status, fit.nit) == ("stalled", 0)


def test_literal_takes_out_our_rules_and_no_others():
    mine = {rule: lambda *_: None for rule in ("stop", "blocked", "vertex", "near", "step", "mend")}
    assert all(getattr(literal(Method(**mine)), rule) is own for rule, own in mine.items())
    assert literal(Method()).stop is methods.no_descent and literal(Method()).blocked is methods.holds_a_zero


@pytest.mark.parametrize("limits", [(2.0, 5.0), (-5.0, -0.25), (-3.0, 0.75), (0.0, np.inf), (-0.25, 4.0), (-4.0, 4.0)])
@pytest.mark.parametrize("sign", [1, -1])
def test_the_shortest_vertex_keeps_to_its_limits(limits, sign):
    G, h = sign * np.array([[1.0, 2.0]]), np.array([2.0 if sign * sum(limits) > 0 else -30.0])
    x = safeguards.shortest_vertex(np.zeros(2), G, h, *limits).x
    sizes = np.block([[np.eye(2), -np.eye(2)], [-np.eye(2), -np.eye(2)], [-G, 0 * G]])
    least = optimize.linprog([0, 0, 1, 1], sizes, [0, 0, 0, 0, *-h], bounds=[limits] * 2 + [(0, None)] * 2).fun
    assert limits[0] - 1e-12 <= x.min() and x.max() <= limits[1] + 1e-12
    assert np.abs(x).sum() == pytest.approx(least, abs=1e-9)


@pytest.mark.parametrize("tol", [1e-10, 1e-5])
@pytest.mark.parametrize("problem", [*NINE[:4], TINY, replace(TINY, target="300*exp(s)")], ids=lambda p: p.target)
def test_the_same_points_get_the_same_verdict(problem, tol):
    whole, early = NAMED["A3-literal"], replace(NAMED["A3-literal"], stop=lambda state: state.k > 2)
    for fit in (problem.solve(method, tol=tol) for method in (whole, early)):
        again = problem.solve(lambda program, y, fit=fit: iter(fit.history["y"][1:]), tol=tol)
        assert again.success == fit.success and again.lower_bound <= problem.bracket[1]


def test_what_a_generator_hides_is_empty():
    def once(program, y):
        yield y

    rows = sipcore.sweep([SMALL], [once, "A3"], ThreadPoolExecutor(1), progress=False)
    hidden = rows[["mean_lp_size", "small_lps", "mended", "guarded", "purifying", "seconds_step"]]
    assert hidden.iloc[0].isna().all() and hidden.iloc[1].notna().all() and rows["evaluations"][0] == 0


@pytest.mark.parametrize("name", ["trig", "gauss", "non-haar"])
def test_theorem_3_1_at_every_iterate(name):
    """Q promises at least the gain of the move to the optimum, shortened to fit the box. At the optimum, nothing."""
    program, best = PAPER[name].program(), point(PAPER[name].solve(tol=1e-14))
    for y in PAPER[name].solve("A3-literal", max_iter=25).history["y"]:
        values = [solve_Q(program, *near_active(program, y, e))[0][0] for e in (1e-8, y[0], np.inf)]
        assert np.diff(values).min() >= -1e-10
        assert values[-1] <= (best[0] - y[0]) / max(1, np.abs(best - y).max()) + 1e-12
    assert solve_Q(program, *near_active(program, best, np.inf))[0][0] >= -1e-6
