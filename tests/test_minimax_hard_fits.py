"""Fits that once had no verdict, or kept a user waiting. What made them slow is counted here, and not timed.

A value is a closed form or comes from HiGHS on a fine grid, unless a comment names another source.
"""

import functools

import numpy as np
import pytest
from scipy import optimize, sparse, special
from scipy.interpolate import BSpline

from sipcore import Bound, Box, lowest_degree, minimax
from sipcore.inputs import accurate
from sipcore.inputs.bases import TotalDegree
from sipcore.inputs.fits import fitting
from sipcore.numerics import products
from sipcore.numerics.centres import central_point
from sipcore.numerics.searches import search

UNIT = (-1, 1)
GELU = "0.5*x*(1 + erf(x/sqrt(2)))"
SLOPE = Bound(-2, 2, derivative=1)


@pytest.mark.parametrize(
    ("target", "degree", "bound", "optimum", "accuracy"),
    [
        ("exp(3.934*s)", 21, Bound(lower=0.1), 0.1 - np.exp(-3.934), 1e-9),
        ("sin(16.198*s + 1)", 19, Bound(lower=0.1), 1.1, 1e-9),
        ("abs(s)", 60, Bound(lower=0, derivative=2), 0.0150574, 1e-5),
        ("exp(1.406*s)", 26, SLOPE, 0.5792036, 1e-6),
        ("tanh(8.838*(s - 0.2))", 19, SLOPE, 0.5686705, 1e-6),
    ],
)
def test_very_many_points_are_nearly_optimal(target, degree, bound, optimum, accuracy):
    fit = minimax(target, degree, UNIT, bounds=[bound])
    assert fit.success and fit.error == pytest.approx(optimum, rel=accuracy, abs=0) and fit.nit <= 45
    shape = fit.polynomial.deriv(bound.derivative)(np.cos(np.linspace(0, np.pi, 100_001)))
    assert shape.min() >= bound.lower - 1e-9 and shape.max() <= (bound.upper or np.inf) + 1e-9
    assert len(fit.points) <= degree + 3


def test_a_central_point_keeps_away_from_the_rows_that_the_optimum_does_not_need():
    """The least x in the unit square is on its left side, and the middle of that is y = 1/2."""
    G, h = np.array([[1.0, 0], [-1, 0], [0, 1], [0, -1]]), np.array([0.0, -1, 0, -1])
    x, y = central_point(np.array([1.0, 0]), G, h, excess=1e-6, length=100)
    assert 0 < x <= 1e-6 and abs(y - 0.5) < 0.2
    assert central_point(np.array([1.0, 0]), G, np.array([0.0, -1, 1, 0]), 1e-6, 100) is None  # 1 <= y <= 0


@pytest.mark.parametrize(
    ("target", "function", "degree", "domain"),
    [
        (GELU, lambda s: s * special.ndtr(s), 16, (-5.5, 2.78)),
        ("erfc(s)", special.erfc, 14, (0, 4)),
        ("exp(s)", np.exp, 20, (-10, 10)),
    ],
)
def test_relative_error_through_a_tail(target, function, degree, domain):
    """An error that alternates at enough points brackets the optimum, by de la Vallée Poussin's theorem."""
    fit = minimax(target, degree, domain, weight="relative")
    exec(fit.code("python"), names := {})
    for approximant in (fit, np.vectorize(names["approximant"])):
        s, peaks = np.linspace(*domain, 2000), np.sort(fit.points)
        at_peaks = 1 - approximant(peaks) / function(peaks)
        assert np.abs(1 - approximant(s) / function(s)).max() <= fit.error * (1 + 1e-6)
        assert np.all(at_peaks[1:] * at_peaks[:-1] < 0) and np.abs(at_peaks).min() >= fit.error * (1 - 1e-6)
    assert fit.success and len(peaks) == degree + 2 - (target == GELU) and "sum of the coefficients" in fit.message


def test_jitter_on_narrow_bands_is_no_minimum():
    bands = [(s - 2**-10, s + 2**-10) for s in range(-24, 25)]
    fit = minimax("cos(pi*(x - 0.25)/2)", 59, bands)
    minima = search(fitting("cos(pi*(x - 0.25)/2)", 59, bands).program, np.append(fit.error, fit.coefficients))[0]
    assert fit.success and len(minima) <= 20 * len(bands)


def test_a_faint_ripple_is_no_jitter():
    """The optimum for 1/(1 + a s^2) at an even degree n is t^n a / (2 + 2a), with t = sqrt(a) / (1 + sqrt(1 + a))."""
    a = 25.616
    fit = minimax(f"1/(1 + {a}*s^2)", 150, UNIT)
    optimum = (np.sqrt(a) / (1 + np.sqrt(1 + a))) ** 150 * a / (2 * (1 + a))
    assert fit.success and fit.error == pytest.approx(optimum, abs=3e-15)


def test_a_variable_delay_needs_no_ball_arithmetic(monkeypatch):
    monkeypatch.setattr(accurate, "value", lambda *_: pytest.fail("a point went to ball arithmetic"))
    basis = [f"t^{m}*cos({n}*s)" for m in (2, 4, 6) for n in range(26)]
    fit = minimax(lambda s, t: -2 * np.sin(s * t / 2) ** 2, basis, Box((0, "0.9*pi"), (-0.5, 0.5)), tol=1e-6)
    s, t = np.meshgrid(np.linspace(0, 0.9 * np.pi, 801), np.linspace(0, 0.5, 101))
    assert fit.success and np.abs(fit(s, t) - np.cos(s * t) + 1).max() == pytest.approx(fit.error, rel=1e-3)
    assert fit.error == pytest.approx(3.36e-6, rel=2e-2)  # on a grid of 6,020 points, and so a little too low


def test_the_lowest_degree_of_a_wave():
    """Its Chebyshev coefficients are J_k(100) for even k, and the first one left out is about the error."""
    assert abs(special.jv(142, 100)) < 1e-12 / 2 < 2e-12 < abs(special.jv(140, 100))
    assert lowest_degree("0.5*cos(100*x)", UNIT, 1e-12).polynomial.degree() == 140


def hats(pieces):
    return functools.partial(BSpline.design_matrix, t=np.pad(np.linspace(0, 1, pieces + 1), 1, mode="edge"), k=1)


def test_a_table_of_linear_pieces():
    """The last piece decides, and there the best line is half-way between the chord and its parallel tangent."""
    fit, left = minimax("exp(s)", hats(256), (0, 1)), 255 / 256
    slope = (np.e - np.exp(left)) * 256
    optimum = (np.exp(left) + slope * (np.log(slope) - left) - slope) / 2
    assert fit.success and fit.error == pytest.approx(optimum, abs=1e-13)


def test_a_sparse_basis_is_still_checked():
    def with_a_gap(s):
        rows = hats(4)(s).toarray()
        rows[(s > 0.3) & (s < 0.4)] = np.nan
        return sparse.csr_array(rows)

    with pytest.raises(ValueError, match="not finite"):
        minimax("exp(s)", with_a_gap, (0, 1))


def test_products_of_a_thin_matrix():
    A, B = hats(300)(np.linspace(0, 1, 700)).toarray(), np.random.default_rng(0).normal(size=(301, 5))
    assert np.abs(products.times(A, B) - A @ B).max() < 1e-14 and np.abs(products.gram(A) - A.T @ A).max() < 1e-14


@pytest.mark.parametrize("variables", [2, 3, 4])
@pytest.mark.parametrize("degree", [0, 1, 5])
def test_a_total_degree_sums_as_its_matrix_does(variables, degree):
    random, basis = np.random.default_rng(0), TotalDegree(degree, [(0, 2), (-1, 1), (0, 1), (-3, 3)][:variables])
    x, s = random.normal(size=basis.n), random.uniform(0, 1, (3000, variables))
    assert np.abs(basis.combine(x, s) - basis.matrix(s) @ x).max() < 1e-13


def test_a_rising_fit_against_highs():
    s = np.cos(np.linspace(0, np.pi, 3001))
    a = np.polynomial.chebyshev.chebvander(s, 24)
    slopes = a[:, :24] @ np.polynomial.chebyshev.chebder(np.eye(25))
    G = np.column_stack([np.repeat([1, 1, 0], len(s)), np.vstack([a, -a, slopes])])
    highs = optimize.linprog(np.eye(26)[0], -G, np.r_[-np.tanh(30 * s), np.tanh(30 * s), 0 * s], bounds=(None, None))
    fit = minimax("tanh(30*s)", 24, UNIT, bounds=[Bound(lower=0, derivative=1)])
    assert fit.success and highs.fun - 1e-7 <= fit.lower_bound <= fit.error <= highs.fun * (1 + 1e-3)


def test_the_exchange_goes_on_while_its_bound_climbs():
    """Its first three points are no better than the start. Centres would take five times as long from there."""
    bands = [(s - 0.01, s + 0.01) for s in np.linspace(-1, 1, 25)]
    fit = minimax("tanh(13.939*(s-0.2))", 59, bands)
    at_peaks = fit.residual(np.sort(fit.points))
    assert len(at_peaks) == 61 and np.all(at_peaks[1:] * at_peaks[:-1] < 0)
    assert np.abs(at_peaks).min() >= fit.error * (1 - 1e-9) and "centre" not in set(fit.history["kind"])
