"""Data that vanish together. The judge is a closed form, or the same problem with the common factor taken out."""

import pickle

import numpy as np
import pytest

from sipcore import Bound, Constraint, linsip, minimax, powers, quantize
from sipcore.inputs.functions import Function

MOMENTS = [1, 1 / 2, 1 / 3]
ABOVE_TAN = 0.6490420933  # the optimum of the parabola above tan(s), by cutting planes on HiGHS


@pytest.mark.parametrize("degree", [3, 7, 15, 25])
@pytest.mark.parametrize("form", ["formulas", "callable", "mirrored", "times a sine"])
def test_the_largest_second_coefficient_of_a_nonnegative_sine_polynomial(degree, form):
    k = np.arange(2, degree + 1)
    sines = [f"sin({j}*t)" for j in k]
    constraint = {
        "formulas": Constraint(sines, (0, "pi"), lower="-sin(t)"),
        "callable": Constraint(lambda t: np.sin(np.pi * np.outer(t, k)), (0, 1), lower="-sin(pi*t)"),
        "mirrored": Constraint(sines, ("-pi", 0), upper="-sin(t)"),
        "times a sine": Constraint([f"sin(t)*{sine}" for sine in sines], (-1, "pi"), lower="-sin(t)^2"),
    }[form]
    result = linsip(-np.eye(degree - 1)[0], [constraint])
    best = -2 * np.cos(2 * np.pi / (degree + 3))
    assert result.success and result.lower_bound - 1e-13 <= best <= result.fun + 1e-13 <= best + 1e-9


@pytest.mark.parametrize("factor", ["sqrt(s)", "s^30", "s*(1-s)*abs(s - 1/3)", "(cos(s) - 1 + s^2/2)", "(s-sin(s))"])
def test_a_common_factor_changes_nothing(factor):
    result = linsip(MOMENTS, [Constraint([f"{factor}*s^{k}" for k in range(3)], (0, 1), lower=f"{factor}*tan(s)")])
    assert result.success and result.fun == pytest.approx(ABOVE_TAN, abs=1e-9)


def test_rows_that_vanish_on_a_stretch_and_their_multipliers():
    hinges = [f"max(s, 0)^{k}" for k in (1, 2, 3)]
    result = linsip(MOMENTS, [Constraint(hinges, (-1, 1), lower="max(s, 0)*tan(s)")])
    assert result.success and result.fun == pytest.approx(ABOVE_TAN, abs=1e-9)
    assert result.multipliers @ result.points[:, None] ** [1, 2, 3] == pytest.approx(MOMENTS, abs=1e-9)


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize(
    ("a", "lower", "status"),
    [
        (["s^2", "s^3"], "s", "no_interior"),  # empty, but any finitely many of its rows can be met
        (["s", "s^2"], "s^3 + 1e-14", "infeasible"),
        (["s", "s^2"], "s^3", "unbounded"),
    ],
)
def test_the_other_verdicts(a, lower, status):
    assert linsip([-1, 1], [Constraint(a, (0, 1), lower=lower)]).status == status


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize(
    ("a", "domain", "lower", "least"),
    [
        ("s*exp(80*s)", (0, 1), "s", 1),
        ("s*(1 + s)^25", (0, 10), "s", 1),
        ("sin(s)*exp(40*(pi - s))", (1, "pi"), "sin(s)", 1),
        ("s^3 + 1e-20*s", (0, 1), "s", 1e20),
        ("(exp(s) - 1)*(1 + 1e50*s^2)", (0, 1), "exp(s) - 1", 1),
        ("(1 - s)*(1 + 1e50*(1 - s)^2)", (0, 1), "1 - s", 1),
        (lambda s: s * np.exp(80 * s) / s, (0, 1), 1, 1),
    ],
)
def test_a_limit_far_below_the_other_values_is_not_zero(a, domain, lower, least):
    """Every x from `least` on is feasible. Float64 may fail to find one, but must not deny it."""
    result = linsip([1], [Constraint([a], domain, lower=lower)])
    assert result.status != "infeasible" and result.lower_bound <= least


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_infeasibility_is_proved_on_the_users_own_rows():
    result = linsip([1, 1], [Constraint(["s", "s^2"], (0, 1), lower="s^3"), Constraint([1, 1], (0, 0), upper=-1)])
    assert result.status == "infeasible"
    s, is_the_first = result.points, result.owners == 0
    rows_and_limits = np.where(is_the_first[:, None], s[:, None] ** [1, 2, 3], [1, 1, -1])
    *row, limit = result.multipliers @ rows_and_limits
    assert limit > 0 and np.abs(row).max() <= 1e-14 * limit


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize("terms", [1, 2, 3, 4])
def test_bounds_that_contradict_each_other_away_from_the_zero(terms):
    bounds = [Bound(lower="s"), Bound(upper=-0.01, on=(0.5, 0.6))]
    assert minimax("s*cos(3*s)", powers(range(1, terms + 1)), (0, 1), bounds=bounds).status == "infeasible"


def test_a_point_where_the_rows_underflow_has_the_limit_of_the_zero_beside_it():
    quotient = Function(lambda s: s**3 / s**2, "s", span=(0, 1))
    assert quotient(np.array([0.0, 1e-300, 5e-324, 1e-9])) == pytest.approx([0, 0, 0, 1e-9], rel=1e-15, abs=0)


def test_a_bound_on_a_fit_by_sines():
    sines = [f"sin({k}*s)" for k in range(1, 18)]
    fit = pickle.loads(pickle.dumps(minimax("max(s - 2, 0)*(pi - s)", sines, (0, "pi"), bounds=[Bound(lower=0)])))
    inside = minimax("max(s - 2, 0)*(pi - s)", sines, (0, "pi"), bounds=[Bound(lower=0, on=(1e-6, np.pi - 1e-6))])
    assert fit.success and fit.error == pytest.approx(inside.error, rel=1e-8)


def test_machine_coefficients_keep_such_a_bound():
    fit = minimax("max(s - 0.5, 0)", powers(1, 3, 5), (0, 1), bounds=[Bound(lower=0)])
    assert quantize(fit, "fixed8")(np.linspace(0, 1, 999)).min() >= -1e-15


@pytest.mark.parametrize("options", [{}, {"precision": 128}])
@pytest.mark.parametrize("domain", [(0, "pi"), ("-pi", "pi")])
def test_relative_error_with_several_zeros(domain, options):
    factored = minimax("sin(x)", [f"x^{k}*(pi^2 - x^2)" for k in (1, 3, 5)], (0, "pi"), weight="relative")
    fit = minimax("sin(x)", powers(1, 3, 5, 7), domain, weight="relative", **options)
    assert fit.success and fit.error == pytest.approx(factored.error, rel=1e-9)


@pytest.mark.parametrize("weight", ["s^2/sin(s)", lambda s: s * s / np.sin(s)])
def test_a_weight_with_the_limit_zero(weight):
    plain = minimax("exp(s)", 3, (0, 1), weight="s/sinc(s/pi)")
    assert minimax("exp(s)", 3, (0, 1), weight=weight).error == pytest.approx(plain.error, rel=1e-9)
