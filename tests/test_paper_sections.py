"""Sections 2 to 4 against closed forms and Sollya's optima."""

import itertools
from dataclasses import replace

import numpy as np
import pytest
import sympy
from cases import OPTIMA

import sipcore
from sipcore import extreme
from sipcore.directions import largest_step, near_active, solve_Q, solve_Q_prime, step_is_zero
from sipcore.numerics import lp
from sipcore.numerics.frame import Frame
from sipcore.numerics.searches import search
from sipcore.solver.exchange import settle
from sipcore.study import NINE, PAPER, SMALL, Problem, catalogue, point, published, reference

METHODS = ["A1", "A2", "A3"]


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("name", OPTIMA)
def test_methods_descend_feasibly_to_the_optimum(name, method):
    p = PAPER[name]
    fit = p.solve(method)
    assert fit.success and fit.method == method
    assert fit.lower_bound - 1e-14 <= OPTIMA[name] <= fit.error + 1e-14 <= OPTIMA[name] + 1e-9
    assert fit.history["objective"].diff().max() <= 0
    assert not fit.history["y"][0][1:].any()
    for y in [*fit.history["y"], point(fit)]:
        assert reference.error(p.target, p.basis, p.domain, y[1:], 501) <= y[0] + 1e-12
    assert method != "A1" or "purify" not in set(fit.history["kind"])


@pytest.mark.parametrize("method", [f"{name}-literal" for name in METHODS])
def test_the_literal_methods_solve_the_nine_problems(method):
    for p in NINE:
        fit = p.solve(method)
        assert fit.success and fit.method == method and fit.error == pytest.approx(OPTIMA[p.name], abs=1e-9)
        assert not fit.history["guarded"].any() and fit.history["objective"].diff().max() <= 0


def test_a_flat_zero_at_an_end_blocks_only_a_tilt_downwards():
    program, y = Problem("", "1 - s^2", ["1", "s"], (0, 1)).program(), np.array([1.0, 0, 0])  # z1 = s^2
    rows, z = near_active(program, y, 1e-8)
    down, up = np.array([-0.1, 0.1, -0.1]), np.array([-0.1, 0.1, 0.1])
    assert step_is_zero(program, y, rows, z, down) and largest_step(program, y, down).mu <= 1e-6
    assert not step_is_zero(program, y, rows, z, up) and largest_step(program, y, up).mu > 1


def test_example_2_3_takes_one_step_along_d():
    fit = PAPER["example-2.3"].solve("A1-literal", start=[0.5, 0.5, 0])
    assert list(fit.history["kind"]) == ["start", "d*"] and point(fit) == pytest.approx([1 / 8, 1 / 8, 0], abs=1e-12)


@pytest.mark.parametrize("seed", range(60))
def test_the_zero_step_against_exact_arithmetic(seed):
    """z1 has a planted zero, and d holds it. With such small data, a step of 2^-40 is feasible if any is."""
    random, s = np.random.default_rng(seed), sympy.Symbol("s")
    at = sympy.Rational(int(random.integers(5)), 4)
    power = int(random.choice([1, 2, 3, 4] if at in (0, 1) else [2, 4]))
    slack = ((1 - s if at == 1 else s - at) ** power) * (1 + s) / 4
    change = (
        int(random.choice([-1, 1])) * (s - at) ** int(random.integers(1, 5)) * (2 + int(random.integers(-1, 2)) * s)
    )
    moved = sympy.Poly(slack + change / 2**40, s)
    cuts = sorted({0, 1, *(root for root in moved.real_roots() if 0 < root < 1)})
    blocked = any(moved.eval((sympy.Rational(a.evalf(60)) + sympy.Rational(b.evalf(60))) / 2) < 0
                  for a, b in itertools.pairwise(map(sympy.sympify, cuts)))  # fmt: skip

    program = Problem("", str(1 - slack), sipcore.powers(range(6)), (0, 1)).program()
    y, d = np.eye(7)[0], np.array([-1, *((change + 1).expand().coeff(s, k) for k in range(6))], float)
    rows = program.rows(0, np.ones(1, int), np.array([float(at)]))
    assert step_is_zero(program, y, rows, rows.slack(y), d) == blocked


@pytest.mark.parametrize("number", [0, 9, 15, 38, 74, 92, 125, 136, 142, 146, 170, 179, 189, 209, 232, 264, 269, 272])
def test_purification_arrives_where_the_zeros_grow_very_flat(number):
    program = catalogue()[number].program()
    start = settle(program, np.zeros(len(program.c)), None)
    *_, last = extreme.purify(program, Frame(program), start)
    assert extreme.classify(program, last.y) != "not extreme" and last.y[0] < start[0]


def test_every_step_can_be_replaced():
    used = set()

    def rule(name, function):
        return lambda state: used.add(name) or function(state)

    mine = sipcore.Method(
        purify=rule("purify", lambda state: ()),
        direction=rule("direction", lambda state: solve_Q(state.program, state.rows, state.z)[0] / 2),
        blocked=rule("blocked", lambda state: True),
        mend=rule("mend", lambda state: np.append(state.d[0] / 2, state.d[1:])),
        stop=rule("stop", lambda state: state.y[0] < OPTIMA["sin-3"] + 1e-4),
    )
    with pytest.warns(RuntimeWarning):  # a rule may stop a run, but only the checker can call it a success
        fit = PAPER["sin-3"].solve(mine)
    assert used == {"purify", "direction", "blocked", "mend", "stop"} and set(fit.history["kind"]) == {"start", "d*+g*"}
    assert fit.status == "stalled" and fit.lower_bound <= OPTIMA["sin-3"] < fit.error < OPTIMA["sin-3"] + 1e-4


def test_a_replay_has_every_iterate_and_its_lp():
    fit = SMALL.solve(replace(sipcore.A3, period=None), start=[0.36, 1.2])
    replay = fit.replay()
    assert [frame.limit for frame in replay.frames] == list(fit.history["objective"])
    assert sorted(zip(*replay.frames[0].marks, strict=True)) == pytest.approx(
        np.array([(0, 0), (0.6, -0.36), (1, -0.2)]), abs=1e-7
    )
    assert replay._repr_html_().count("<img") == fit.nit + 1 and 'type="range"' in replay._repr_html_()


@pytest.mark.parametrize("method", METHODS)
def test_iterations_stay_within_half_again_of_the_published(method):
    runs = published().query("table < 3 and method == @method")
    assert sum(PAPER[name].solve(f"{method}-literal").nit for name in runs["problem"]) <= 1.5 * runs["iterations"].sum()


@pytest.mark.parametrize("problem", catalogue(12, seed=7), ids=lambda p: p.name)
def test_problems_that_are_not_in_the_paper(problem):
    for method in METHODS:
        assert abs(problem.solve(method).error - problem.bracket[0]) <= 1e-9


@pytest.mark.parametrize("name", OPTIMA)
def test_the_independent_solver_brackets_the_optimum(name):
    lower, upper = PAPER[name].bracket
    assert lower - 1e-16 <= OPTIMA[name] <= upper + 1e-16 <= lower + 1e-12


@pytest.mark.parametrize(
    ("name", "y", "indices", "degrees", "kind"),
    [
        ("example-2.1", [0.5, 0.5], [0, 1], [0, 0], "non-degenerate"),
        ("example-2.1", [0.9, 0.5], [], [], "not extreme"),
        ("example-2.3", [0.5, 0.5, 0], [-1, 0, 1], [0, 1, 0], "not extreme"),
        ("example-2.3", [1 / 8, 1 / 8, 0], [-1, -(0.5**0.5), 0, 0.5**0.5, 1], [0, 1, 1, 1, 0], "degenerate"),
    ],
)
def test_classification(name, y, indices, degrees, kind):
    at = PAPER[name].program(), np.array(y)
    assert extreme.constr(*at).s == pytest.approx(indices, abs=1e-7)
    assert (extreme.degrees(*at), extreme.classify(*at)) == (degrees, kind)


@pytest.mark.parametrize("form", [str, reference.curve])
@pytest.mark.parametrize(
    ("target", "basis", "domain"),
    [
        ("cos(2*pi*s)", ["sin(2*pi*s)^2", "s*sin(2*pi*s)^2"], (0, 1)),
        ("cos(2*pi*s)", ["sin(2*pi*s)^4", "sin(2*pi*s)^2*exp(s)"], (0, 1)),
        ("cos(3*s)", ["sin(3*s)^2"], (0.5, 1.5)),
        ("2*s^2 - 1", ["s^2*(1 - s^2)", "s^3*(1 - s^2)"], (-1, 1)),
    ],
)
def test_a_point_that_can_move_both_ways_is_not_extreme(target, basis, domain, form):
    """Every basis function has a double zero wherever the target is 1 or -1 inside the interval."""
    program, y = Problem("", target, list(map(form, basis)), domain).program(), np.eye(len(basis) + 1)[0]
    assert all(reference.error(target, basis, domain, np.full(len(basis), x)) <= 1 + 1e-14 for x in (-0.01, 0.01))
    assert extreme.classify(program, y) == "not extreme"


@pytest.mark.parametrize("power", [1, 2, 3, 4])
def test_degree_of_a_zero_at_an_end(power):
    program = Problem("", f"1 - (1 - s)^{power}", 3, (0, 1)).program()
    assert extreme.degrees(program, np.array([1.0, 0, 0, 0, 0])) == [power - 1]


def test_example_2_3_has_five_basic_duals():
    duals = extreme.basic_duals(PAPER["example-2.3"].program(), np.array([1 / 8, 1 / 8, 0]))
    assert [dual.value for dual in duals] == pytest.approx([1 / 8] * 5, abs=1e-12)


@pytest.mark.parametrize("name", OPTIMA)
def test_purification_shrinks_V_to_nothing(name):
    program = PAPER[name].program()
    frame, start = Frame(program), PAPER[name].solve("A1").history["y"][0]
    path = [start, *(move.y for move in extreme.purify(program, frame, start))]
    dimensions = [extreme.space_V(extreme.matrix_B(program, y), frame).shape[1] for y in path]
    assert dimensions[-1] == 0 and np.all(np.diff(dimensions) < 0)


def test_a_tangent_is_blocked_and_its_mending_is_not():
    # The edge of this feasible region is x0 = x^2 / 4.
    program, y = Problem("", "s^2", ["s"], (0, 1)).program(), np.array([0.36, 1.2])
    rows, z = near_active(program, y, np.inf)
    d, weights = solve_Q(program, rows, z)
    assert d[0] == pytest.approx(0.6 * d[1], abs=1e-8) and largest_step(program, y, d)[0] <= 1e-6
    mended = d + solve_Q_prime(program, rows, z, d, weights)
    x0, x = y + largest_step(program, y, mended)[0] * mended
    assert x0 < 0.3 and x0 == pytest.approx(max(x**2 / 4, 1 - x), abs=1e-13)


def test_a_rule_of_ones_own_is_used():
    passes = []
    method = sipcore.Method("mine", epsilon=lambda x0, k: passes.append(k) or x0, period=None)
    fit = PAPER["sin"].solve(method)
    assert passes[:3] == [1, 2, 3] and fit.method == "mine" and fit.nit == PAPER["sin"].solve("A1").nit


def test_a_jammed_run_is_no_success():
    with pytest.warns(RuntimeWarning):
        fit = PAPER["non-haar"].solve(replace(sipcore.A1, guard=False), max_iter=50)
    assert not fit.success and fit.lower_bound <= OPTIMA["non-haar"] < fit.error - 1e-6


def test_a_method_that_hardly_mends_stalls():
    timid = sipcore.Method(push=1e-9, period=None, guard=False)
    with pytest.warns(RuntimeWarning):
        fit = sipcore.minimax("s^2", ["s"], (0, 1), method=timid, start=[0.36, 1.2], tol=1e-5)
    assert fit.status == "stalled" and fit.lower_bound <= 3 - 8**0.5 < fit.error


@pytest.mark.parametrize(("target", "basis"), [("sqrt(s)", ["1", "s"]), ("s", ["1", "sqrt(s)"])])
def test_a_singular_end_does_not_upset_purification(target, basis):
    assert sipcore.minimax(target, basis, (0, 1), method="A3").error == pytest.approx(1 / 8, abs=1e-9)


def test_glop_agrees_with_highs():
    random = np.random.default_rng(0)
    for _ in range(20):
        G = random.normal(size=(30, 5))
        c, h = random.uniform(size=30) @ G, -random.uniform(size=30)
        answer = lp.solve(c, G, h)
        assert c @ answer.x == pytest.approx(reference.grid_lp(c, G, h).fun, abs=1e-9)
        assert not lp.is_optimal(replace(answer, x=answer.x + 1e-6), c, G, h, -np.inf, np.inf)


@pytest.mark.parametrize(("G", "h", "verdict"), [([[1], [-1]], [1, 0], "INFEASIBLE"), ([[-1]], [0], "UNBOUNDED")])
def test_an_lp_without_an_optimum_raises(G, h, verdict):
    with pytest.raises(lp.LPError, match=verdict):
        lp.solve(np.ones(1), np.array(G, float), np.array(h, float))


def test_the_counterexamples_to_the_closing_statements_of_section_2():
    flat, at_zero = Problem("not unique", "cos(2*pi*s)^2", ["s"], (0, 1)).program(), np.array([1.0, 0])
    assert [search(flat, np.array([1, x]))[1].min() for x in (0, 0.5)] == pytest.approx([0, 0], abs=1e-14)
    (only,) = extreme.basic_duals(flat, at_zero)
    assert len(extreme.constr(flat, at_zero)) == 3 and only.value == pytest.approx(1, abs=1e-14)
    ends = Problem("two duals", "cos(pi*s)", ["s*(1 - s)"], (0, 1)).program()
    assert len(extreme.constr(ends, at_zero)) == len(extreme.basic_duals(ends, at_zero)) == 2
