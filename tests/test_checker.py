"""No false verdict: on published and classical programs, on planted ones, and on proposals that lie."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import planted
import pytest

import sipcore
from sipcore import Bound, Constraint, lowest_degree, minimax, powers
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
