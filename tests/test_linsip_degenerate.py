"""Programs that one could solve by hand: zeros, ties, fixed variables, and rows that repeat or nearly do."""

import crossed
import exact_lp
import numpy as np
import pytest
from scipy import optimize

from sipcore import Bound, Constraint, Points, linsip, minimax, powers

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")
ABOVE_TAN = Constraint(powers(0, 1, 2), (0, 1), lower="tan(s)")


def row(a, lower=None, upper=None):
    return Constraint(a, (0, 0), lower, upper)


BY_HAND = {  # c, the constraints, and the optimum
    "zero at the origin": ([1, 1], [row([1, 0], 0), row([0, 1], 0)], 0),
    "zero on an interval": ([1, 1 / 2], [Constraint(["1", "s"], (0, 1), lower=0)], 0),
    "zero for nine powers": (1 / np.arange(1, 10), [Constraint(powers(range(9)), (0, 1), lower=0)], 0),
    "zero on a whole edge": ([1, 3], [row([1, 3], 0), row([-1, 3], 0)], 0),
    "zero at a tangent": ([1, 0, 0, 0], [Constraint(lambda s: np.vander(s, 4, True), (-1, 1), lower="s")], 0),
    "equalities meet at a bound": (
        [-2, 3], [row([-2, 3], 9, 9), row([2, 1], 3, 3), row([1, 0], 0), row([0, 1], 3)], 9,
    ),
    "the objective is an equality": (
        [1, 3, -1], [row([1, 3, -1], -1, -1), row([1, 0, 0], -3), row([0, 1, 0], None, 1)], -1,
    ),
    "the objective is zero by an equality": ([2, -1, -3], [row([2, -1, -3], 0, 0), row([1, 0, 0], None, 0)], 0),
    "one feasible point": ([2, -2], [row([-1, 2], None, -1), row([3, 1], None, 3), row([0, 1], 0)], 2),
    "two inequalities make an equality": ([1, 0], [row([7, 1], 3), row([14, 2], None, 6), row([0, 1], None, 0)], 3 / 7),
    "a row repeats in decimals": ([1, 2], [row([0.1, 1 / 3], 1, 1), row([0.3, 1], 3, 3), row([1, 0], 0)], 6),
}  # fmt: skip


@pytest.mark.parametrize("name", BY_HAND)
def test_an_optimum_by_hand(name):
    c, constraints, optimum = BY_HAND[name]
    result = linsip(c, constraints)
    assert result.success and result.fun == pytest.approx(optimum, abs=1e-12), result.message
    assert result.lower_bound <= optimum + 1e-14


@pytest.mark.parametrize("as_bounds", [False, True])
def test_a_plain_ray(as_bounds):
    sides = [(-2, 0), (None, 1), (0, 2)]
    rows = [row(a, *own) for a, own in zip(np.eye(3).tolist(), sides, strict=True)]
    result = linsip([0, 1, -3], [], bounds=sides) if as_bounds else linsip([0, 1, -3], rows)
    assert result.status == "unbounded" and result.ray.tolist() == [0, -1, 0]


def test_a_constant_cannot_be_above_s_and_below_zero():
    assert linsip([1], [Constraint([1], (-1, 1), lower="s"), row([1], None, 0)]).status == "infeasible"


@pytest.mark.parametrize(("data", "count"), [("lp", 120), ("whole", 60)])
def test_whole_numbers_against_highs(data, count):
    for seed in range(count):
        status, false_claims = crossed.outcome(seed, data)
        assert status in crossed.VERDICTS and false_claims == [], f"seed {seed}"


def test_the_exact_judge():
    G, h = [[1, 2], [3, 1], [-1, 0]], [1, 1, -4]
    assert exact_lp.optimum([1, 1], G, h) * 5 == 3
    assert exact_lp.optimum([0, -1], G, h) == -np.inf
    assert exact_lp.optimum([1, 1], [*G, [1, 0]], [*h, 5]) == np.inf


def nearly_parallel(form, tilt):
    """Under each, the least x - y is 1, at (1, 0)."""
    return {
        "equalities": [row([1, 1], 1, 1), row([1, 1 + tilt], 1, 1)],
        "inequalities": [row([1, 1], 1), row([1, 1 + tilt], None, 1)],
        "one of each": [row([1, 1], 1, 1), row([1, 1 + tilt], None, 1)],
        "callables": [row([np.cos, 1], 1, 1), row([1, lambda s: 1 + tilt + s], 1, 1)],
        "a table": [Constraint(np.array([[1, 1], [1, 1 + tilt]]), Points([0, 1]), 1, 1)],
        "an interval": [Constraint(["1", f"1 + {tilt!r}*s"], (0, 1), 1, 1)],
    }[form]


@pytest.mark.parametrize("bounds", [None, (-5, 5)])
@pytest.mark.parametrize("form", ["equalities", "inequalities", "one of each", "callables", "a table", "an interval"])
def test_nearly_dependent_rows_give_no_false_claim(form, bounds):
    for bits in (10, 40, 48, 52):
        result = linsip([1, -1], nearly_parallel(form, 2.0**-bits), bounds=bounds)
        assert result.status not in ("unbounded", "infeasible") and result.lower_bound <= 1 + 1e-9
        assert result.success or bits > 10
        assert not result.success or result.fun == pytest.approx(1, abs=1e-9)


def test_a_refusal_of_nearly_dependent_rows_gives_the_way_round():
    result = linsip([1, -1], nearly_parallel("equalities", 2.0**-48))
    assert result.status == "ill_conditioned" and "leave it out" in result.message


def test_a_strip_that_closes_far_away_has_no_ray():
    assert linsip([1, -1], [row([1, 1], 1), row([1, 1 + 2**-50], None, 2)]).status != "unbounded"


def pin(value, at, derivative=0):
    return Bound(value, value, (at, at), derivative)


@pytest.mark.parametrize(
    ("basis", "pins"),
    [
        (["1", "cos(s)", "sin(s)", "sin(2*s)"], [pin(3, 0), pin(3, "2*pi")]),
        (3, [pin(1, 0.1, 1), pin(1, 0.7, 1), pin(0, 0.4, 2)]),  # a parabola turns midway between equal values
    ],
)
def test_a_pin_that_follows_from_the_others_changes_nothing(basis, pins):
    fit, fewer = (minimax("abs(s - 2)", basis, (0, "2*pi"), bounds=some) for some in (pins, pins[:-1]))
    assert fit.success and fit.error == pytest.approx(fewer.error, rel=1e-9)


def test_an_assignment_has_a_redundant_equality():
    costs = np.random.default_rng(0).integers(1, 20, (6, 6))
    sums = np.vstack([np.kron(np.eye(6), np.ones(6)), np.kron(np.ones(6), np.eye(6))])
    result = linsip(costs.ravel(), [Constraint(sums, Points(np.arange(12)), 1, 1)], bounds=(0, None))
    assert result.success and result.fun == pytest.approx(costs[optimize.linear_sum_assignment(costs)].sum(), abs=1e-9)


@pytest.mark.parametrize("method", ["auto", "A3", "A3-literal"])
@pytest.mark.parametrize(
    "bounds",
    [(0, None), [(0, 1)], [[0], [1]], np.array([0, np.inf]), [(0.1, 0.1), (None, None), (np.nan, 1)], [(None, None)]],
    ids=str,
)
def test_bounds_in_every_shape_and_for_every_method(bounds, method):
    s, c = np.linspace(0, 1, 20001), [1, 1 / 2, 1 / 3]
    highs = optimize.linprog(c, -np.vander(s, 3, increasing=True), -np.tan(s), bounds=bounds)
    result = linsip(c, [ABOVE_TAN], bounds=bounds, method=method)
    assert result.success and result.fun == pytest.approx(highs.fun, abs=2e-7)  # the tolerance of HiGHS


def test_a_bound_of_the_papers_method_is_named_by_its_variable():
    result = linsip([1, 1 / 2, 1 / 3], [ABOVE_TAN], bounds=optimize.Bounds(-9, [9, 9, 0.5]), method="A3")
    assert result.x[2] == pytest.approx(0.5, abs=1e-9) and result.points[result.owners == 1].tolist() == [2]


@pytest.mark.parametrize("bounds", [0, [0, 1, 2], [[0, 0, 0], [1, 1, 1]], [(0, 1), (0, 1)], "01"], ids=str)
def test_bounds_that_scipy_refuses(bounds):
    with pytest.raises(ValueError, match="bounds must be a pair"):
        linsip([1, 1, 1], [ABOVE_TAN], bounds=bounds)
