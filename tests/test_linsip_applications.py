"""The programs that people really bring, and claims that must not bypass the checker.

A value is a closed form or comes from HiGHS on a fine grid, unless a comment names another source.
"""

import pickle

import numpy as np
import pytest
import sympy
from scipy import optimize, special

from sipcore import Bound, Box, Constraint, Points, certify, linsip, lowest_degree, minimax, powers, quantize

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")
INF = np.inf
FADING = Constraint(["(s + 1)*exp(-s)", "s*exp(-s)"], (0, INF), lower="-exp(-s)")


def equal(row, value):
    return Constraint(row, (0, 0), value, value)


def cubic_above_a_quartic(*equalities):
    return linsip(1 / np.arange(1, 5), [Constraint(powers(0, 1, 2, 3), (0, 1), lower="s^4"), *equalities])


def delsarte(dimension, degree):
    def gegenbauer(s):
        values = special.eval_gegenbauer(np.arange(1, degree + 1), dimension / 2 - 1, np.append(s, 1)[:, None])
        return values[:-1] / values[-1]

    return linsip(np.ones(degree), [Constraint(gegenbauer, (-1, 0.5), upper=-1)], bounds=(0, None))


def cohn_elkies(degree, end):
    """In dimension 8, on the eigenfunctions of the Fourier transform."""

    def eigenfunctions(sign):
        k = np.arange(degree + 1)
        return lambda r: sign**k * special.eval_genlaguerre(k, 3, 2 * np.pi * r[:, None] ** 2) * fade(r)

    def fade(r):
        return np.exp(-np.pi * r[:, None] ** 2)

    f, transformed = eigenfunctions(1.0), eigenfunctions(-1.0)
    signs = [Constraint(f, ("sqrt(2)", end), upper=0), Constraint(transformed, (0, end), lower=0)]
    return linsip(f(np.zeros(1))[0] * np.pi**4 / 384, [*signs, equal(transformed, 1)])


def basket_option():
    calls = {"s": {90: 20, 95: 15.5, 100: 12, 110: 5.5, 120: 1}, "t": {90: 20.5, 96: 15, 102: 10, 107: 6, 115: 0.75}}
    prices = {"1": 1} | {f"max({asset} - {k}, 0)": price for asset in calls for k, price in calls[asset].items()}
    hedge = Constraint(list(prices), Box((0, 400), (0, 400)), lower="max((s + t)/2 - 95, 0)")
    return linsip(list(prices.values()), [hedge])


def rising_everywhere():
    s = np.arange(21) / 2
    return minimax(np.tanh(s - 5), 6, s, bounds=[Bound(lower=0, on=(-INF, INF), derivative=1)])


SOLVABLE = {  # the call, its optimum, and the relative accuracy of that
    "one equality": (lambda: cubic_above_a_quartic(equal([2, 1, 0, 1], 0)), 0.244306527, 1e-7),
    "two equalities": (
        lambda: cubic_above_a_quartic(equal([1, 0, 0, -3], 0), equal([3, -1, -2, 1], -1)), 0.301268044, 1e-7,
    ),
    "order conditions": (  # at 200 bits, with the conditions eliminated by hand
        lambda: minimax(0, 20, (-54, 0), bounds=[Bound(1, 1, (0, 0), k) for k in range(11)]), 22.642529, 1e-5,
    ),
    "a shape on the line": (rising_everywhere, 0.2314193, 1e-5),
    "kissing number": (lambda: delsarte(32, 20), 3522525.8, 1e-6),
    "sphere packing": (lambda: cohn_elkies(23, INF), 0.253760, 1e-4),
    "basket option": (basket_option, 15.7, 1e-7),
    "rows that underflow": (lambda: linsip([2, 1], [FADING]), -1, 1e-8),
    "a branch in high precision": (
        lambda: minimax("where(abs(s - 0.5) < 0.01, 1, 0)", 2, (0, 1), precision=100), 0.5, 1e-9,
    ),
    "a degree beside a zero": (  # Sollya
        lambda: lowest_degree("sin(s)", (1e-20, 1), 2e-6, weight="relative"), 1.20516337e-6, 1e-7,
    ),
    "a weight with a pole": (
        lambda: minimax("s", [f"2*sin({k}.5*s)" for k in range(40)], (0, 2.93), weight="1/s"), 2.9372e-7, 1e-3,
    ),
    "relative error on a half-line": (
        lambda: minimax(
            "erfc(s)", [f"exp(-s^2)*(1 + 0.3275911*s)^-{k}" for k in range(1, 6)], (0, INF), weight="relative"
        ),
        1.460336e-3, 1e-5,
    ),
    "waves on a half-line": (
        lambda: minimax("sinc(s)", [f"sinc(s - {k}) + sinc(s + {k})" for k in range(1, 7)], (7, INF)), 9.4754e-10, 1e-4,
    ),
    "erfcx": (lambda: minimax("erfcx(s)", 0, (0, INF)), 0.5, 1e-9),
    "hypot": (
        lambda: minimax("hypot(s, t)", ["max(s, t, 0)", "min(s, t)"], Box((0.001, 1), (0, 1)), weight="relative"),
        np.tan(np.pi / 16) ** 2, 1e-6,
    ),
}  # fmt: skip


def value(result):
    return result.fun if hasattr(result, "fun") else result.error


@pytest.mark.parametrize("name", SOLVABLE)
def test_solved(name):
    call, optimum, accuracy = SOLVABLE[name]
    result = call()
    assert result.success and value(result) == pytest.approx(optimum, rel=accuracy, abs=0), result.message
    assert result.lower_bound <= optimum + accuracy * abs(optimum)


@pytest.mark.parametrize(
    ("call", "feasible_value"),
    [
        (lambda: delsarte(80, 30), 4.0183e13),  # of Levenshtein's polynomial
        (lambda: cohn_elkies(31, 5), 0.25371),
        (
            lambda: linsip(
                [2, 1], [FADING, Constraint([1, 1], (0, 0), upper=0.001)], bounds=[(None, -0.9), (None, None)]
            ),
            -1,
        ),
    ],
)
def test_a_feasible_program_is_never_called_infeasible(call, feasible_value):
    result = call()
    assert result.status not in ("infeasible", "unbounded") and result.lower_bound <= feasible_value + 1e-9


def test_a_kinked_limit_holds_on_every_branch():
    """A call on the best of three assets. On each branch the slack is a parabola, which SciPy minimises."""
    mean, a = 44.21, ["1", "s", "t", "u", "s^2", "t^2", "u^2", "s*t", "s*u", "t*u"]
    moments = np.repeat([1, mean, mean**2 + 184.04, mean**2 + 164.88], [1, 3, 3, 3])
    result = linsip(moments, [Constraint(a, Box(*3 * [(0, 400)]), lower="max(s - 40, t - 40, u - 40, 0)")])
    assert result.success and result.fun == pytest.approx(13.2036941, rel=1e-6)
    for branch in ("0", "s - 40", "t - 40", "u - 40"):
        slack = sympy.lambdify([sympy.symbols("s t u")], result.x @ sympy.sympify(a) - sympy.sympify(branch))
        assert optimize.minimize(slack, [50, 50, 50], bounds=3 * [(0, 400)], jac="3-point", tol=1e-14).fun > -1e-6


def test_a_positive_fit_on_the_line():
    fit = minimax("exp(-2.86*s^2)", [f"(1 + s^2)^-{k}" for k in range(1, 6)], (-INF, INF), bounds=[Bound(lower=0)])
    s = np.tan(np.linspace(-1.57, 1.57, 20001))
    assert fit.success and fit(s).min() >= -1e-13
    assert np.abs(fit(s) - np.exp(-2.86 * s**2)).max() == pytest.approx(fit.error, rel=1e-5)


def test_a_power_spectrum_whose_optimum_is_below_rounding():
    limits = [Bound(10**-0.1, 10**0.1, on=(0, "0.12*pi")), Bound(lower=0, on=(0, "pi"))]
    fit = minimax(0, lambda s: np.cos(s[:, None] * np.arange(60)), ("0.24*pi", "pi"), bounds=limits)
    assert fit.success and fit.error < 1e-12


def test_an_optimum_of_zero_under_limits_of_zero():
    """The least d with d >= |x * sin(s)| is zero, which no relative gap can reach."""
    sides = [Constraint([1, f"{sign}*sin(s)", f"{sign}*s"], (0, 1), lower=0) for sign in (1, -1)]
    result = linsip([1, 0, 0], sides, bounds=[(None, None), (-1, 1), (-1, 1)])
    assert result.success and abs(result.fun) <= 1e-12


@pytest.mark.parametrize(
    ("bounds", "optimum"),
    [(None, -5), ((0, None), 0), ([(-0.28, 1), (None, None)], -0.84 - 4 * 0.96), (optimize.Bounds(-0.5, 1), -3.5)],
)
def test_bounds_as_in_linprog(bounds, optimum):
    result = linsip([3, 4], [Constraint(["cos(s)", "sin(s)"], (0, "2*pi"), lower=-1)], bounds=bounds)
    assert result.success and result.fun == pytest.approx(optimum, abs=1e-9)


@pytest.mark.parametrize(
    ("call", "way_round"),
    [
        (lambda: minimax("s^3*t^2", 4, Box((-1, 1), (-1, 1)), weight="where(s^2 + t^2 <= 1, 1, 0)"), "Points"),
        (lambda: minimax("sin(s)", ["1", "exp(-s)"], (0, INF)), "finite interval"),
        (lambda: minimax(lambda s: np.exp(1j * s), 2, (0, 1)), "beyond.complex"),
    ],
)
def test_a_refusal_gives_the_way_round(call, way_round):
    with pytest.raises((ValueError, TypeError), match=way_round):
        call()


def test_two_columns_are_not_silently_intervals():
    with pytest.warns(Warning, match="Points"):
        minimax([0, 1, 2, 3], 1, np.array([[0.0, 10], [1, 10], [0, 11], [1, 11]]))


def test_a_branch_is_proved_as_it_stands():
    proof = certify(minimax("1 + s", ["where(s < 0.5, 1, 0)", "where(s < 0.9, s, 0)"], (0, 1)))
    assert proof.upper == pytest.approx(2, abs=1e-9)  # at s = 1, where both functions vanish


@pytest.mark.parametrize(
    ("target", "basis", "domain", "point", "exact"),
    [
        ("1 + where(s < 0.5, s^2, s - 0.25)", ["1", "s", "where(s < 0.5, s^2, s - 0.25)"], (0, 1), [1.0], 1.75),
        ("s + 2*sin(s)", ["1", "s", "sin(s)", "cos(s)"], (0, 1), [0.3], 0.3 + 2 * np.sin(0.3)),
        ("s*t^2", 3, Box((1, 5), (0, 1)), [2.0, 0.3], 0.18),
    ],
)
def test_code_and_expression(target, basis, domain, point, exact):
    fit = minimax(target, basis, domain)
    exec(fit.code("python"), names := {})
    at = fit.expression.subs(dict(zip("st", point, strict=False)))
    assert [names["approximant"](*point), float(at)] == pytest.approx([exact] * 2, abs=1e-11)


def test_a_printed_plane_shows_its_slopes():
    assert "1 + 2*s - 3*t" in str(minimax("1 + 2*s - 3*t", 1, Box((0, 2), (1, 5))))


def test_noise_proves_nothing_best():
    machine = quantize(minimax(np.sin, 6, (100, 102)), np.float64, max_seconds=1)
    assert machine.status != "optimal" or machine.error < 2.683e-6  # which other float64 numbers are certified to reach


def test_quantize_out_of_time_has_an_answer():
    machine = quantize(minimax("abs(s)", 60, (-1, 1)), "float64", max_seconds=0.2)
    assert machine.status == "feasible" and machine.lower_bound <= 0.2802 / 60 <= machine.error  # Bernstein's constant


def test_a_result_owns_its_data():
    s, y = np.array([0.0, 1, 2]), np.array([0.0, 1, 0])
    fit = minimax(y, 1, Points(s))
    y *= 2
    assert quantize(fit, "float32").error == pytest.approx(0.5, abs=1e-12)


def test_the_lowest_degree_on_a_box():
    cube = Box(*3 * [(0, 1)])
    fit = lowest_degree("exp(s + t + u)", cube, 5e-3)
    assert fit.success and len(fit.coefficients) == special.comb(5 + 3, 3)
    assert minimax("exp(s)", 4, (0, 3)).lower_bound > 5e-3  # the diagonal alone rules out degree 4


@pytest.mark.parametrize("options", [{"weight": "relative"}, {"precision": 128}])
def test_pickling(options):
    fit = minimax("sin(s)", 3, (0, 1), **options)
    for result in (fit, quantize(fit, "float32")):
        assert pickle.loads(pickle.dumps(result))(0.5) == result(0.5)


def test_a_long_filter_against_its_alternation():
    """Its error must alternate at n + 1 points, which by de la Vallée Poussin's theorem brackets the optimum."""
    bands = [(-1, np.cos(0.41 * np.pi)), (np.cos(0.4 * np.pi), 1)]
    fit = minimax([0, 1], 500, bands)
    s = np.sort(fit.points)
    error = (s > bands[0][1]) - np.polynomial.chebyshev.chebval(s, fit.coefficients)
    assert fit.success and len(s) == 502 and np.all(error[1:] * error[:-1] < 0)
    assert np.abs(error).min() == pytest.approx(fit.error, rel=1e-7)
