"""No false verdict: on published and classical programs, on planted ones, and on proposals that lie."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import planted
import pytest

import sipcore
from sipcore import Bound, Box, Constraint, Points, lowest_degree, minimax, powers
from sipcore.inputs.fits import fitting
from sipcore.inputs.formulas import Formula
from sipcore.inputs.programs import general
from sipcore.numerics.iterates import Proposal, Status
from sipcore.problem import Dual
from sipcore.solver.checker import Tolerance, check
from sipcore.study import reference

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")
PROGRAMS = json.loads((Path(__file__).parent / "programs.json").read_text())
TIGHT = Tolerance(relative=1e-10)


def sampled(given):
    """A callable that hides the formula."""
    if isinstance(given, list):
        return [sampled(item) for item in given]
    return Formula(given).__call__ if isinstance(given, str) else given


@pytest.mark.parametrize("form", [lambda given: given, sampled], ids=["formulas", "callables"])
@pytest.mark.parametrize("case", PROGRAMS, ids=lambda case: case["name"])
def test_published_and_classical_programs(case, form):
    constraints = [Constraint(**{key: form(value) for key, value in k.items()}) for k in case["constraints"]]
    result, optimum = sipcore.linsip(case["c"], constraints), case["optimum"]
    assert 'method="auto"' not in result.message
    if case["regular"] and np.isinf(optimum):
        assert result.status == ("infeasible" if optimum > 0 else "unbounded")
        return
    assert result.lower_bound <= optimum + 1e-10 * abs(np.nan_to_num(optimum)) + case["noise"]
    assert result.success or not case["regular"]
    if result.success:
        room = 1e-8 * abs(optimum) + case["noise"]
        assert optimum - room <= result.lower_bound <= result.fun <= optimum + room
        for k in case["constraints"]:
            s = np.concatenate([np.linspace(*ends, 2001) for ends in k["domain"]])
            terms = np.column_stack([Formula(str(f))(s) for f in k["a"]]) * result.x
            for sign, limit in [(sign, k[side]) for sign, side in [(1, "lower"), (-1, "upper")] if side in k]:
                slack = sign * (terms.sum(axis=1) - Formula(str(limit))(s))
                assert np.all(slack >= -1e-11 - 1e-14 * np.abs(terms).sum(axis=1))


@pytest.mark.parametrize("kind", range(len(planted.KINDS)), ids=lambda k: planted.KINDS[k].__name__)
def test_planted_problems(kind):
    outcomes = [planted.outcome(seed) for seed in range(kind, 10 * len(planted.KINDS), len(planted.KINDS))]
    assert [claims for _, _, claims in outcomes if claims] == []
    assert sum(status in planted.CLAIMS for _, status, _ in outcomes) >= (1 if kind == 1 else 6)  # declining is no cure


@pytest.mark.parametrize(("tilt", "infeasible"), [(0, True), (2**-51, False), (2**-48, False)])
def test_callables_that_are_parallel_only_to_rounding_prove_no_infeasibility(tilt, infeasible):
    """x1 - x2 >= 1 and (1 + tilt) x2 - x1 >= 0 hold at x2 = 1 / tilt."""
    rows = [Constraint([np.cos, -1], (0, 0), lower=1), Constraint([-1, lambda s: np.cos(s) + tilt], (0, 0), lower=0)]
    assert (sipcore.linsip([0, 1], rows).status == "infeasible") == infeasible


def test_a_direction_lost_in_rounding_gives_no_bound():
    for basis in (listed := [*powers(range(11)), "exp(s)"], sampled(listed)):
        fit = sipcore.minimax("sqrt(s)", basis, (0, 1))
        assert fit.status == "ill_conditioned" and fit.lower_bound <= 0.01295  # which these functions can reach


@pytest.mark.parametrize("form", [list, sampled])
def test_an_exact_dependence_is_no_obstacle(form):
    fit = sipcore.minimax("exp(s)", form(["sin(s)", "cos(s)", "sin(s + 0.3)", "1", "sin(s)^2 + cos(s)^2"]), (0, 1))
    assert fit.success and fit.error == pytest.approx(
        reference.bracket("exp(s)", ["sin(s)", "cos(s)", 1], (0, 1))[0], abs=1e-12
    )


@pytest.mark.parametrize("most", [0.5, 1e-5, None])
@pytest.mark.parametrize(
    ("functions", "domain", "limit"),
    [
        (["s^5", 1], (1, 1000), 1),
        (sampled(["exp(s)", "1"]), (0, 40), 1),
        (["s^9", 1], Points(np.linspace(1, 1000, 50)), 1),
        (["(s*t)^5", 1], Box((1, 40), (1, 40)), 1),
        (["1 + 1e20*(s - 0.3)^2", 1], (-1, 1), "1 - (s - 0.3)^2"),
        ([lambda s: s**2 * (1 + 1e20 * s**2), np.square], (0, 1), np.square),
    ],
)
def test_a_function_that_spans_many_digits_gives_no_false_bound(functions, domain, limit, most):
    """The tightest row is x1 + x2 >= 1 in each case, so the least x2 is 1 - x1."""
    result = sipcore.linsip([0, 1], [Constraint(functions, domain, lower=limit)], bounds=[(0, most), (None, None)])
    optimum = 1 - (most or np.inf)
    assert result.lower_bound <= optimum + 1e-9
    assert not result.success or result.fun == pytest.approx(optimum, abs=1e-8)


@pytest.mark.parametrize("hurried", [False, True])
def test_a_stopped_run_keeps_no_bound_that_overlooks_a_better_point(hurried):
    program = general([0, 1], [Constraint(["s^5", 1], (1, 1000), lower=1)], bounds=[(0, 0.5), (None, None)])
    row = program.rows(0, np.ones(1, int), np.ones(1))
    proposal = Proposal(np.array([0.0, 1.0]), Dual(row, 1 / row.V[:, 1], 1.0, 0), Status.STOPPED)
    verdict = check(program, proposal, TIGHT, hurried)
    assert verdict.status == "stopped" and verdict.lower_bound <= 0.5


def test_the_advice_for_an_overlooked_function_works():
    def least_x2(*constraints):
        return sipcore.linsip([0, 1], constraints, bounds=[(0, 0.5), (None, None)])

    whole = least_x2(Constraint(["s^5", 1], (1, 1000), lower=1))
    assert whole.status == "ill_conditioned" and "Divide that constraint" in whole.message
    divided = least_x2(Constraint([1, "s^-5"], (1, 1000), lower="s^-5"))
    split = least_x2(*(Constraint(["s^5", 1], part, lower=1) for part in [(1, 30), (30, 1000)]))
    for result in divided, split:
        assert result.status == "optimal" and result.fun == pytest.approx(0.5, abs=1e-9)


@pytest.mark.parametrize(
    ("constraint", "most", "optimum"),
    [
        (Constraint(["s^5", 1], (1, 1000), lower=1), 0, 1),
        (Constraint(["s^5", 1], (1, 1000), lower=1, upper=2), None, 1),
        (Constraint(["s^5", 1], (0, 1000), lower=1), None, 1),
        (Constraint(["sin(s)", 1], (1, np.pi), lower="s"), None, np.pi),
        (Constraint(["1e4*(s - 39.3)^8", 1], (-50, 50), lower=1), None, 1),
        (Constraint(["(s - 1e5/3)^2", 1], (0, 1e5), lower="cos(s/1e5 - 1/3)"), None, 1),
    ],
)
def test_a_small_function_that_leads_to_no_better_point_costs_no_verdict(constraint, most, optimum):
    """x1 is stopped by its bound or by a far row, or its function has a zero where the constraint is tight."""
    result = sipcore.linsip([0, 1], [constraint], bounds=[(None, most), (None, None)])
    assert result.success and result.fun == pytest.approx(optimum, abs=1e-9)


def test_the_rounding_of_large_multipliers_is_not_taken_for_an_oversight():
    """At s = 0 the constraint and the bound leave x0 = 1, and so x1 >= 0. The optimum has x3 = x4 = -1."""
    above = Constraint(powers(range(6)), (0, 1), lower="1/(1 + s^2)")
    result = sipcore.linsip([0, 1, 0, 1, 1, 0], [above], bounds=(-1, 1))
    assert result.lower_bound == pytest.approx(-2, abs=1e-5) and "overlooked" not in result.message


def test_a_tiny_constraint_is_not_infeasible():
    result = sipcore.linsip([1], [Constraint([1], (0, 0), lower=1), Constraint([1], (0, 0), lower=1e-14)])
    assert result.status == "optimal" and result.fun == pytest.approx(1, abs=1e-14)
    s = np.linspace(0, 1, 11)
    result = sipcore.linsip(
        [1, 1 / 2, 1 / 3], [Constraint(powers(0, 1, 2), np.column_stack([s, s]), lower="sin(pi*s)")]
    )
    highs = reference.grid_lp(np.array([1, 1 / 2, 1 / 3]), np.vander(s, 3, increasing=True), np.sin(np.pi * s))
    assert result.success and result.fun == pytest.approx(highs.fun, abs=1e-10)


def test_noise_is_judged_where_the_weight_is_large():
    def noisy_near_zero(s):
        return np.log(1 + s)

    fit = sipcore.minimax(noisy_near_zero, powers(range(1, 6)), (1e-12, 0.5), weight="relative")
    assert fit.status == "noisy" and fit.lower_bound == 0
    harmless = sipcore.minimax(
        lambda s: np.where(s < 0.01, np.exp(s.astype(np.float32)), np.exp(s)), 3, (0, 1), weight="s^8"
    )
    assert harmless.success


def line_fit():
    """s^2 by a line on [-1, 1]: the optimum is y = (1/2, 1/2, 0), and its dual is on -1, 0 and 1."""
    program = fitting("s^2", [1, "s"], (-1, 1)).program
    rows = program.rows(0, np.array([1, -1, 1]), np.array([-1.0, 0, 1]))
    return program, np.array([0.5, 0.5, 0]), Dual(rows, np.array([0.25, 0.5, 0.25]), 0.5, 0)


def test_the_checker_accepts_the_truth():
    program, y, dual = line_fit()
    verdict = check(program, Proposal(y, dual), TIGHT)
    assert verdict.status == "optimal" and 0.5 - 1e-14 <= verdict.lower_bound <= 0.5


def test_the_checker_believes_nothing_that_the_solver_says():
    program, _, dual = line_fit()
    poor = np.array([0.1, 0.0, 0.0])  # its error is 1
    lies = [
        replace(dual, value=1.0),
        replace(dual, rows=replace(dual.rows, b=2 * dual.rows.b), value=1.0),
        replace(dual, weights=np.array([0.5, 0.0, 0.5]), value=1.0),
    ]
    for lie in lies:
        verdict = check(program, Proposal(poor, lie, Status.OPTIMAL), TIGHT)
        assert verdict.value == 1 and verdict.lower_bound <= 0.5 and verdict.status not in planted.CLAIMS


def test_the_checker_refuses_a_false_ray_and_false_infeasibility():
    program = general([-1, 0], [Constraint([1, "s"], (0, 1), lower=1), Constraint([1e-20, 1], (0, 0), upper=1)])
    assert check(program, Proposal(np.array([2.0, 0]), ray=np.array([1.0, 0])), TIGHT).status != "unbounded"
    farkas = Dual(program.rows(0, np.ones(1, int), np.zeros(1)), np.ones(1), np.inf, 0)
    assert check(program, Proposal(np.zeros(2), farkas, Status.INFEASIBLE), TIGHT).status not in planted.CLAIMS


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize(
    ("target", "options", "advised"),
    [
        ("exp(s)", {}, True),
        (np.exp, {}, False),
        ("exp(s)", {"bounds": [Bound(lower=0)]}, False),
        ("exp(s)", {"method": "A3"}, False),
    ],
)
def test_precision_is_advised_only_where_it_is_taken(target, options, advised):
    assert ("precision" in minimax(target, 16, (0, 1), max_iter=50, **options).message) == advised
    assert ("precision" in lowest_degree(target, (0, 1), 1e-30, max_iter=50, **options).message) == advised
