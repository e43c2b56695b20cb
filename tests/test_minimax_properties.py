"""Seeded random problems: the bounds hold, and the answer does not depend on how the problem is posed."""

import crossed
import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

import sipcore
from sipcore.study import reference

seeds = st.integers(0, 2**32)
S = (-1.0, 1.0)


def draw(seed):
    """A smooth or kinked target, and a basis that may or may not be Haar."""
    random = np.random.default_rng(seed)
    n, (p, q, r) = random.integers(1, 8), random.uniform(-1, 1, 3)
    exponents = np.sort(random.choice(9, n, replace=False))
    targets = [
        lambda s: np.exp(p * s) * np.sin(6 * q * s + r),
        lambda s: np.abs(s - p) + q * s**2,
        lambda s: 1 / (1.1 + p * s) + np.tanh(9 * (s - q)),
    ]
    bases = [
        lambda s: np.vander(s, n),
        lambda s: s[:, None] ** exponents,
        lambda s: np.cos(np.outer(s + 0.3, exponents)),
        lambda s: np.abs(s[:, None] - np.linspace(-0.9, 0.8, n)),
    ]
    return targets[random.integers(3)], bases[random.integers(4)], random


@given(seeds, st.integers(-60, 60))
def test_the_bounds_enclose_the_optimum(seed, exponent):
    b, a, _ = draw(seed)
    scale, (lower, upper) = 10.0**exponent, reference.bracket(b, a, S)
    fit = sipcore.minimax(lambda s: scale * b(s), a, S)
    assert fit.success and fit.lower_bound / scale <= upper + 1e-13 and lower - 1e-13 <= fit.error / scale
    assert fit.error / scale <= upper * (1 + 1e-9) + 1e-12
    assert reference.error(b, a, S, fit.coefficients / scale) <= fit.error / scale + 1e-12


@given(seeds, st.integers(-20, 20), st.floats(-30, 30))
@example(1679, 0, 0.48163679521922376)  # the careful search widens the gap to just above the tolerance
def test_shifting_and_a_change_of_basis_change_nothing(seed, exponent, shift):
    b, a, random = draw(seed)
    n, width = a(np.zeros(1)).shape[1], 10.0**exponent
    mix = np.linalg.qr(random.normal(size=(n, n)))[0] * 10.0 ** random.integers(-8, 8, n)
    added = random.normal(size=n)
    moved = sipcore.minimax(
        lambda t: b(t / width - shift) + a(t / width - shift) @ added,
        lambda t: a(t / width - shift) @ mix,
        (width * (shift - 1), width * (shift + 1)),
    )
    assert moved.error == pytest.approx(sipcore.minimax(b, a, S).error, rel=1e-9, abs=1e-11)


@given(seeds, st.sampled_from(["auto", "A3"]))
def test_a_planted_optimum_is_found(seed, method):
    # The slack of x vanishes at the contacts, and c is a positive combination of their rows. So x is optimal.
    random = np.random.default_rng(seed)
    n = random.integers(2, 7)
    x, count = random.normal(size=n), random.integers((n + 1) // 2, n + 1)
    contacts = (np.arange(count) + random.uniform(0.2, 0.8, count)) * 2 / count - 1

    def a(s):
        return np.polynomial.chebyshev.chebvander(s, n - 1)

    def b(s):
        return a(s) @ x - np.exp(s) * np.prod((s[:, None] - contacts) ** 2, axis=1)

    c = random.uniform(0.2, 1, count) @ a(contacts)
    result = sipcore.linsip(c, [sipcore.Constraint(a, S, lower=b)], method=method)
    assert result.lower_bound - 1e-12 <= c @ x <= result.fun + 1e-12 <= c @ x + 1e-9 * (1 + abs(c @ x))
    assert reference.largest(lambda s: b(s) - a(s) @ result.x, S, 2001) <= 1e-12


@pytest.mark.parametrize("seed", range(40))
def test_crossed_features(seed):
    status, false_claims = crossed.outcome(seed)
    assert status in crossed.VERDICTS and false_claims == []
