"""The default method and its result."""

import dataclasses

import numpy as np
import pytest
from cases import HARD, OPTIMA
from scipy.interpolate import BSpline

import sipcore
from sipcore.study import PAPER, published_value, reference

KNOWN = HARD + [(PAPER[name], optimum, 2e-14) for name, optimum in OPTIMA.items()]


@pytest.mark.parametrize(("problem", "optimum", "noise"), KNOWN, ids=[case[0].name for case in KNOWN])
def test_known_optima(problem, optimum, noise):
    fit = problem.solve()
    assert fit.success
    assert fit.error == pytest.approx(optimum, abs=1e-9 * optimum + noise)
    assert optimum * (1 - 1e-9) - noise <= fit.lower_bound <= optimum * (1 + 1e-10) + noise
    a = reference.columns(problem.basis, (np.min(problem.domain), np.max(problem.domain)))
    measured = reference.fit_error(lambda s: a(s) @ fit.coefficients, problem.target, problem.domain, problem.weight)
    assert measured == pytest.approx(fit.error, abs=1e-10 * optimum + noise)


@pytest.mark.parametrize("n", [1, 2, 7, 20])
def test_chebyshevs_closed_form(n):
    assert sipcore.minimax(f"s^{n}", n - 1, (-1, 1)).error == pytest.approx(2.0 ** (1 - n), abs=1e-14, rel=1e-10)


def test_bernsteins_constant():
    assert 600 * sipcore.minimax(abs, 600, (-1, 1)).error == pytest.approx(
        published_value("Bernstein constant"), abs=1e-6
    )


def test_the_dual_point_proves_the_lower_bound():
    fit = sipcore.minimax(np.exp, 5, (-1, 1))
    s, w = fit.points, fit.multipliers
    assert np.abs(w).sum() == pytest.approx(1, abs=1e-14) and np.abs(w @ np.vander(s, 6)).max() <= 1e-14
    assert w @ np.exp(s) == pytest.approx(fit.lower_bound, abs=5e-15)
    assert np.sign(w) * fit.error == pytest.approx(fit.residual(s), rel=1e-9, abs=0)


def test_the_result():
    fit = sipcore.minimax("s^2", 1, (0, 2))
    assert fit.polynomial.convert(kind=np.polynomial.Polynomial).coef == pytest.approx([-0.5, 2], abs=1e-13)
    assert np.array_equal(fit.polynomial.coef, fit.coefficients)
    assert fit([[0, 1]]).shape == (1, 2) and fit(1) == pytest.approx(1.5, abs=1e-13) and np.isnan(fit.residual(3))
    assert len(fit.history) == fit.nit + 1 and {"objective", "kind", "step", "lp_size"} <= set(fit.history)
    assert np.abs(fit.plot().lines[0].get_ydata()).max() == pytest.approx(0.5, abs=1e-13)
    assert "optimal" in repr(fit) and "<table>" in fit._repr_html_()
    with pytest.raises(dataclasses.FrozenInstanceError):
        fit.error = 0


def test_below_rounding_level_says_so():
    fit = sipcore.minimax(np.exp, 40, (-1, 1))
    assert fit.success and fit.status == "rounding" and "below rounding" in fit.message


@pytest.mark.parametrize("centre", np.random.default_rng(1).uniform(-0.99, 0.99, 8))
def test_narrow_features_and_cusps_are_found(centre):
    tent = sipcore.minimax(lambda s: np.maximum(0, 1 - np.abs(s - centre) / 5e-4), 0, (-1, 1))  # 1/2000 wide
    assert tent.error == pytest.approx(0.5, abs=1e-12)
    cusp = sipcore.minimax(lambda s: np.abs(s - centre) ** 0.25, 0, (-1, 1))
    assert cusp.error == pytest.approx((1 + abs(centre)) ** 0.25 / 2, abs=1e-12)


def test_a_steep_feature_on_its_own_interval_is_not_noise():
    edges = [0, 0.3 - 1e-6, 0.3 + 1e-6, 1]
    fit = sipcore.minimax("exp(-((s - 0.3)/1e-7)^2)", 0, np.column_stack([edges[:-1], edges[1:]]))
    assert fit.error == pytest.approx(0.5, abs=1e-12)


def test_linear_splines_on_equal_pieces():
    hats = BSpline(np.r_[0, np.linspace(0, 1, 11), 1], np.eye(11), 1)
    assert sipcore.minimax("s^2", hats, (0, 1)).error == pytest.approx(0.1**2 / 8, rel=1e-9, abs=0)


def interrupt(iterate):
    if iterate.kind != "start":
        raise KeyboardInterrupt


@pytest.mark.parametrize("method", ["auto", "A3"])
@pytest.mark.parametrize(
    ("options", "status"),
    [
        ({"max_iter": 1}, "iteration_limit"),
        ({"callback": lambda iterate: iterate.kind != "start"}, "stopped"),
        ({"callback": interrupt}, "interrupted"),
    ],
)
def test_a_run_cut_short_returns_its_best_point(method, options, status, capsys):
    p = PAPER["non-haar"]
    with pytest.warns(RuntimeWarning) as caught:
        fit = p.solve(method, **options)
    assert (len(caught), fit.success, fit.status, fit.nit) == (1, False, status, 1)
    assert fit.error == pytest.approx(reference.error(p.target, p.basis, p.domain, fit.coefficients), abs=1e-13)
    assert fit.lower_bound <= OPTIMA[p.name] < fit.error <= fit.history["objective"].min() + 1e-9
    assert capsys.readouterr() == ("", "")


@pytest.mark.parametrize(("size", "degree"), [(1e-3, 14), (1e-7, 3), (1e-10, 8), (None, 3), (None, 14)])
def test_noise_is_no_success(size, degree):
    random = np.random.default_rng(0)

    def noisy(s):
        return np.exp(s) + size * random.normal(size=len(s)) if size else np.exp(s.astype(np.float32))

    with pytest.warns(RuntimeWarning):
        assert sipcore.minimax(noisy, degree, (-1, 1)).status == "noisy"


def test_a_hopeless_basis_is_no_success():
    with pytest.warns(RuntimeWarning):
        fit = sipcore.minimax("abs(s - 0.5)", [f"s^{k}" for k in range(40)], (0, 1))
    assert fit.status == "ill_conditioned" and fit.lower_bound <= sipcore.minimax("abs(s - 0.5)", 39, (0, 1)).error


@pytest.mark.parametrize(("error", "degree"), [(2, 0), (0.01, 4), (0.002, 6), (1e-9, 8)])
def test_lowest_degree(error, degree):
    # At degrees 2, 4 and 6, s^8 has the errors 0.236, 0.0624 and 1/128. We scale it by 1/8.
    assert sipcore.lowest_degree("s^8/8", (-1, 1), error).polynomial.degree() == degree


@pytest.mark.parametrize(
    ("target", "error", "reason"),
    [("exp(s)", 1e-30, "rounding"), ("abs(s)", 1e-9, "max_degree"), ("sign(s)", 0.1, "jump")],
)
def test_no_degree_is_enough(target, error, reason):
    with pytest.warns(RuntimeWarning, match=reason):
        assert sipcore.lowest_degree(target, (-1, 1), error, max_degree=30).status == "unreachable"


def test_lowest_degree_warns_of_a_run_that_was_cut_short():
    with pytest.warns(RuntimeWarning, match="max_iter"):
        assert not sipcore.lowest_degree("exp(s)", (-1, 1), 1e-3, max_iter=1).success
