"""Certificates against Sollya's optima and against mpmath at high precision."""

from dataclasses import replace

import mpmath
import numpy as np
import pytest
import sympy
from cases import HARD, OPTIMA
from hypothesis import given
from hypothesis import strategies as st

import sipcore
from sipcore.inputs.formulas import Formula
from sipcore.inputs.parsing import ARITY, FUNCTIONS
from sipcore.study import PAPER, reference

ROUGH = ["singular end", "cusp", "kink off centre", "relative", "two intervals", "hinges", "dependent", "tiny target"]


@pytest.mark.parametrize("name", OPTIMA)
def test_the_papers_optima_are_enclosed(name):
    proof = sipcore.certify(PAPER[name].solve())
    assert proof.complete and proof.lower <= OPTIMA[name] <= proof.upper <= proof.lower * (1 + 1e-9)


@pytest.mark.parametrize(("problem", "optimum", "noise"), [case for case in HARD if case[0].name in ROUGH])
def test_hard_optima_are_enclosed(problem, optimum, noise):
    proof, room = sipcore.certify(problem.solve()), 1e-10 * optimum + noise
    assert proof.lower - room <= optimum <= proof.upper + room and proof.upper - proof.lower <= 1e-7 * optimum


def precise_error(target, fit, interval):
    """A value that the error of the fit attains, at 50 digits."""
    f = sympy.lambdify(sympy.Symbol("s", real=True), Formula(target).symbolic(exact=True), "mpmath")
    tops = reference.peaks(lambda s: np.abs(fit.residual(s)), interval)[0]
    with mpmath.workdps(50):
        alpha, beta = map(mpmath.mpf, interval)

        def p(s):
            t = (2 * s - alpha - beta) / (beta - alpha)
            return sum(mpmath.mpf(x) * mpmath.chebyt(k, t) for k, x in enumerate(fit.coefficients))

        return max(abs(f(s) - p(s)) for s in map(mpmath.mpf, tops))


@given(
    st.sampled_from(["exp(s)", "sin(3*s)*log(2 + s)", "abs(s - 0.3)", "sqrt(s + 1)", "erf(2*s) + 0.1*max(s, 0)"]),
    st.integers(0, 7),
    st.integers(-16, 0),
    st.integers(0, 2**32),
    st.sampled_from([5, 60, 50_000]),
)
def test_spoiled_coefficients_never_get_too_small_a_bound(target, degree, exponent, seed, boxes):
    best = sipcore.minimax(target, degree, (-1, 1))
    change = 10.0**exponent * np.random.default_rng(seed).normal(size=degree + 1)
    spoiled = replace(best, coefficients=best.coefficients + change)
    proof, attained = sipcore.certify(spoiled, max_boxes=boxes), precise_error(target, spoiled, (-1, 1))
    assert attained <= proof.upper and proof.lower <= best.error + 1e-14
    assert proof.upper <= attained * (1 + 1e-9) if proof.complete else "work limit" in proof.message


@pytest.mark.parametrize("name", [name for name in FUNCTIONS if name not in ARITY])
def test_every_function_is_enclosed(name):
    target, interval = f"{name}(s) + s^3", (1.25, 1.75) if name == "acosh" else (0.25, 0.75)
    fit = sipcore.minimax(target, 2, interval)
    proof, attained = sipcore.certify(fit), precise_error(target, fit, interval)
    assert attained * (1 - 1e-9) <= proof.lower <= attained + 1e-15  # the peaks are located in float64
    assert attained <= proof.upper <= attained * (1 + 1e-9)


def test_decimal_constants_are_exact():
    # The float nearest to 0.1 is 2^-55 / 5 above it.
    fit = replace(sipcore.minimax("0.1", 0, (0, 1)), coefficients=np.array([0.1]))
    assert sipcore.certify(fit).upper == pytest.approx(2.0**-55 / 5, rel=1e-10, abs=0)


@pytest.mark.parametrize(("at_zero", "optimum"), [(1, 0.00100509745101), (5, 2)])
def test_a_value_given_at_a_removable_singularity_counts(at_zero, optimum):
    """The first is sin(s)/s itself, by Sollya. The second jumps by 4, so no fit is closer than 2."""
    proof = sipcore.certify(sipcore.minimax(f"where(s == 0, {at_zero}, sin(s)/s)", 2, (-1, 1)))
    assert proof.lower - 1e-14 <= optimum <= proof.upper + 1e-14 and proof.upper - proof.lower < 1e-7


def test_a_spike_that_sampling_misses():
    fit = sipcore.minimax("exp(s) + 0.01*exp(-((s - 0.3)/1e-7)^2)", 5, (-1, 1))
    proof = sipcore.certify(fit)
    assert fit.error < 1e-4 and proof.upper > 0.0099 and abs(proof.point - 0.3) < 1e-7 and "larger" in proof.message


@pytest.mark.parametrize(
    ("target", "options", "message"),
    [
        (np.exp, {}, "target is a callable"),
        ("exp(s)", {"bounds": [sipcore.Bound(lower=0)]}, "side bounds"),
    ],
)
def test_what_cannot_be_proved(target, options, message):
    with pytest.raises((TypeError, ValueError), match=message):
        sipcore.certify(sipcore.minimax(target, 2, (-1, 1), **options))
