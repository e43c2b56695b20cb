"""General programs and fits with bounds."""

import numpy as np
import pytest
from cases import CIRCLE, PROGRAMS, SHAPED, TURN

import sipcore
from sipcore import Bound, Constraint
from sipcore.study import reference

BOTH = pytest.mark.parametrize("method", ["auto", "A3"])
LINE = [1, "s"]


def violation(value, limits, domain):
    """By how much a function breaks the limits of a Constraint or a Bound."""
    sides = [(sign, reference.curve(b)) for sign, b in [(1, limits.lower), (-1, limits.upper)] if b is not None]
    return max(
        reference.largest(lambda s, sign=sign, b=b: sign * (b(s) - value(s)), interval, 4001)
        for sign, b in sides
        for interval in np.reshape(domain, (-1, 2))
    )


def infeasibility(x, constraints):
    return max(violation(lambda s, k=k: reference.columns(k.a, k.domain)(s) @ x, k, k.domain) for k in constraints)


@BOTH
@pytest.mark.parametrize("name", PROGRAMS)
def test_standard_programs(name, method):
    c, constraints, optimum = PROGRAMS[name]
    result = sipcore.linsip(c, constraints, method=method)
    assert result.success and result.fun == pytest.approx(np.dot(c, result.x), abs=1e-15)
    assert result.lower_bound - 2e-12 <= optimum <= result.fun + 2e-12 <= result.lower_bound + 1e-9
    assert infeasibility(result.x, constraints) <= 1e-12


@pytest.mark.parametrize(("problem", "bound", "optimum"), SHAPED, ids=[case[0].name for case in SHAPED])
def test_fits_with_bounds(problem, bound, optimum):
    for method in ["auto", "A3"] if isinstance(problem.basis, int) else ["auto"]:
        fit = problem.solve(method, bounds=[bound])
        assert fit.error == pytest.approx(optimum, abs=1e-9 * (optimum if method == "auto" else 1) + 1e-13)
        assert reference.fit_error(fit, problem.target, problem.domain) == pytest.approx(fit.error, abs=1e-13)
        value = fit.polynomial.deriv(bound.derivative) if bound.derivative else fit
        assert violation(value, bound, bound.on or problem.domain) <= 1e-11


@pytest.mark.parametrize("basis", [2, ["1", "s", "s^2"], lambda s: np.vander(s, 3)])
@pytest.mark.parametrize(
    ("bounds", "error"),
    [
        ([Bound(upper=0, derivative=2)], 0.5),  # the best concave fit to s^2 is the constant 1/2
        ([Bound(upper=0.25)], 0.75),
        ([Bound(1, 1, on=(0, 0), derivative=1)], 1.0),  # the odd part of the error is s
    ],
)
def test_shapes_with_closed_forms(basis, bounds, error):
    assert sipcore.minimax("s^2", basis, (-1, 1), bounds=bounds).error == pytest.approx(error, abs=1e-9)


@pytest.mark.smoke
def test_an_equality():
    constraints = [Constraint(CIRCLE, TURN, upper=1), Constraint([1, 0], (0, 0), lower=0.6, upper=0.6)]
    assert sipcore.linsip([0, 1], constraints).x == pytest.approx([0.6, -0.8], abs=1e-9)


@BOTH
@pytest.mark.parametrize("limit", [0, 1, 3])
def test_stopped_early_is_feasible(method, limit):
    c, constraints, optimum = PROGRAMS["filter bank"]
    with pytest.warns(RuntimeWarning):
        result = sipcore.linsip(c, constraints, method=method, max_iter=limit)
    assert result.status == "iteration_limit" and result.lower_bound <= optimum < result.fun
    assert infeasibility(result.x, constraints) <= 1e-13


@BOTH
def test_infeasible_comes_with_multipliers(method):
    with pytest.warns(RuntimeWarning):
        result = sipcore.linsip([1, 0], [Constraint(LINE, (0, 1), "s^2", "s^2 + 0.2")], method=method)
    s, w = result.points, result.multipliers
    assert result.status == "infeasible" and np.isnan(result.x).all()
    assert np.abs(w @ np.vander(s, 2)).max() <= 1e-13 and w @ (s**2 + 0.2 * (w < 0)) > 1e-3


def test_infeasible_bounds():
    with pytest.warns(RuntimeWarning):
        fit = sipcore.minimax("s", 3, (0, 1), bounds=[Bound(lower=1), Bound(upper=0, on=(0.5, 0.5))])
    assert fit.status == "infeasible" and set(fit.owners) == {1, 2}


@BOTH
def test_unbounded_comes_with_a_ray(method):
    constraints = [Constraint(LINE, (0, 1), lower="exp(s)")]
    with pytest.warns(RuntimeWarning):
        result = sipcore.linsip([1, 2], constraints, method=method)
    assert result.status == "unbounded" and result.ray @ [1, 2] < 0
    assert min(result.ray[0], result.ray.sum()) >= -1e-14 and infeasibility(result.x, constraints) <= 1e-14


@BOTH
def test_an_unbounded_relaxation_is_not_an_unbounded_program(method):
    narrow = Constraint(["max(0, 1 - abs(s - 0.3137)/0.002)"], (0, 1), lower=-2)  # coarse grids see only zeros
    assert sipcore.linsip([1], [narrow], method=method).fun == pytest.approx(-2, abs=1e-9)


@BOTH
@pytest.mark.parametrize(
    ("c", "constraints", "optimum"),
    [
        ([1, 0], [Constraint([1, "s^2"], (0, 1), lower="2*s")], 0),  # not attained
        ([0, 1], [Constraint(CIRCLE, TURN, upper=1), Constraint([1, 0], (0, 0), lower=1)], 0),  # a single point
        ([1, 0], [Constraint(["s", "s^2"], (0, 1), lower="s^2")], 0),  # no dual optimum
        ([1, 1], [Constraint(LINE, (0, 1), "s", "s")], 1),  # an equality on a whole interval
    ],
)
@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_irregular_programs_are_right_or_flagged(method, c, constraints, optimum):
    result = sipcore.linsip(c, constraints, method=method)
    if result.success:
        assert result.fun == pytest.approx(optimum, abs=1e-9) and infeasibility(result.x, constraints) <= 1e-12
    else:
        assert result.status in ("diverged", "no_interior", "stalled", "iteration_limit")
    assert result.lower_bound <= optimum + 1e-9


def test_not_attained_and_no_interior_have_their_statuses():
    with pytest.warns(RuntimeWarning):
        far = sipcore.linsip([1, 0], [Constraint([1, "s^2"], (0, 1), lower="2*s")])
        thin = sipcore.linsip([0, 1], [Constraint(CIRCLE, TURN, upper=1), Constraint([1, 0], (0, 0), lower=1)])
    assert (far.status, thin.status) == ("diverged", "no_interior")
