"""A formula means the mathematical function: zeros under relative error, limits, and cancellation."""

import math

import mpmath
import numpy as np
import pytest
import sympy
from scipy import interpolate, optimize, special

import sipcore
from sipcore import Bound, minimax, powers
from sipcore.inputs.functions import Function

T = sympy.Symbol("theta")
RELATIVE = [  # target, basis, domain, the target in mpmath, a zero, the optimum (Sollya, 400 bits), its tolerance
    ("sin(x)", ["x", "x^3"], (0, np.pi / 2), mpmath.sin, 0, 0.00721227102, 1e-8),
    ("cos(x)", powers(0, 2, 4), (0, "pi/2"), mpmath.cos, np.pi / 2, 0.002627355, 1e-6),
    (np.cos, lambda s: s[:, None] ** [0, 2, 4], (0, np.pi / 2), mpmath.cos, np.pi / 2, 0.002627355, 1e-6),
    (np.sin, 5, (0, 1), mpmath.sin, 0, 1.20516337e-06, 1e-7),
    (math.sin, powers(range(6)), (0, 1), mpmath.sin, 0, 1.20516337e-06, 1e-7),
    ("sin(x)", 5, (1e-20, 1), mpmath.sin, 1e-20, 1.20516337e-06, 1e-7),
    ("sin(pi - x)", 5, (-1, 0), mpmath.sin, 0, 1.20516337e-06, 1e-7),
    ("log(x)", 16, (1, 2), mpmath.log, 1, 7.8697183e-14, 2e-2),
    ("log(1+x)", 10, (-0.25, 0.5), mpmath.log1p, 0, 4.17968575e-09, 1e-5),
    (np.log, 10, (0.75, 1.5), mpmath.log, 1, 4.17968575e-09, 1e-5),
    (lambda s: np.log(1 + s), 10, (-0.25, 0.5), mpmath.log1p, 0, 4.17968575e-09, 1e-3),
    ("log(1+x)", powers(1, 2, 3, 4, 5), (1e-12, 0.5), mpmath.log1p, 1e-12, 3.7853538e-06, 1e-7),
    ("cos(x)", powers(0, 2, 4, 6, 8), (0, "pi/4"), mpmath.cos, 0, 5.60626782e-11, 1e-4),
]


@pytest.mark.parametrize(("target", "basis", "domain", "exact", "zero", "optimum", "rel"), RELATIVE)
def test_relative_error_through_a_zero(target, basis, domain, exact, zero, optimum, rel):
    fit = minimax(target, basis, domain, weight="relative")
    assert (
        fit.success and fit.error == pytest.approx(optimum, rel=rel, abs=0) and fit.lower_bound <= optimum * (1 + 1e-7)
    )
    s = zero + np.outer([-1, 1], np.logspace(-15, -0.7, 40)).ravel()
    s = s[~np.isnan(fit.residual(s))]
    with mpmath.workdps(40):
        errors = [float(abs(1 - value / exact(mpmath.mpf(point)))) for point, value in zip(s, fit(s), strict=True)]
    assert len(errors) >= 40 and max(errors) <= optimum * (1 + rel) + 1e-14


@pytest.mark.parametrize(
    ("target", "basis", "domain", "quotient", "degree"),
    [
        ("1 - cos(s)", 6, (-1, 1), "(1 - cos(s))/s^2", 4),
        ("cosh(s) - 1", 7, (-0.5, 2), "(cosh(s) - 1)/s^2", 5),
        ("s - sin(s)", 7, (-1, 1), "(s - sin(s))/s^3", 4),
        ("sin(pi*s)", 6, (0, 1), "sin(pi*s)/(s*(1 - s))", 4),
        ("s^2 - 2", powers(0, 1, 2), (0, 2), "1", 0),
        ("sin(s)", 9, (-4, 4), "sin(s)/(s*(s - pi)*(s + pi))", 6),
        ("sin(sqrt(s))", powers(0, 0.5, 1.5), (0, 1), "sin(sqrt(s))/sqrt(s)", 1),
    ],
)
def test_zeros_divide_out(target, basis, domain, quotient, degree):
    """The oracle is HiGHS on the quotient, which mpmath evaluates at 3000 points inside the interval."""
    s = np.interp(np.polynomial.chebyshev.chebpts1(3000), (-1, 1), domain)
    q = sympy.lambdify("s", quotient.replace("^", "**"), "mpmath")
    with mpmath.workdps(50):
        values = np.array([float(q(mpmath.mpf(t))) for t in s])
    a = np.polynomial.chebyshev.chebvander(np.interp(s, domain, (-1, 1)), degree) / values[:, None]
    left = 1 - a @ np.linalg.lstsq(a, np.ones(len(s)))[0]  # HiGHS gets what least squares leaves, scaled to one
    size = np.abs(left).max() or 1.0
    rows = np.column_stack([-np.ones(2 * len(s)), np.vstack([a, -a])])
    best = optimize.linprog(np.eye(degree + 2)[0], rows, np.append(left, -left) / size, bounds=(None, None)).fun * size
    fit = minimax(target, basis, domain, weight="relative")
    assert fit.success and fit.error == pytest.approx(best, rel=3e-5, abs=1e-14)  # the grid misses the peaks a little


def test_a_fit_with_a_zero_has_everything_that_a_fit_has():
    seen = []
    fit = minimax(
        "sin(s)",
        4,
        (-1, 1),
        weight="relative",
        bounds=[Bound(upper=1, derivative=1)],
        callback=lambda it: seen.append(it.y),
    )
    s = np.array([-0.5, 0.7])
    assert fit.success and fit.polynomial(s) == pytest.approx(fit(s), abs=1e-15) and fit(0) == 0
    assert fit.residual(s) == pytest.approx((np.sin(s) - fit(s)) / np.abs(np.sin(s)), abs=1e-14)
    assert len(seen[-1]) == len(fit.history["y"].iloc[-1]) == 6 and fit.polynomial.deriv()(0) <= 1 + 1e-14
    free = minimax("sin(s)", 4, (-1, 1), weight="relative")
    assert minimax("sin(s)", 4, (-1, 1), weight="relative", method="A3").error == pytest.approx(free.error, abs=1e-9)
    assert sipcore.lowest_degree("sin(s)", (0, 1), 2e-6, weight="relative").polynomial.degree() == 5


LIMITS = [  # formula, callable, a form with no singularity, domain
    ("sin(x)/x", lambda x: math.sin(x) / x, lambda x: np.sinc(x / np.pi), (-1, 2)),
    ("x*log(x)", lambda x: x * math.log(x), lambda x: special.xlogy(x, x), (0, 1)),
    ("(1-cos(x))/x^2", lambda x: (1 - np.cos(x)) / x**2, lambda x: np.sinc(x / 2 / np.pi) ** 2 / 2, (-1, 1)),
    ("(1-cos(x))/x^2", lambda x: (1 - np.cos(x)) / x**2, lambda x: np.sinc(x / 2 / np.pi) ** 2 / 2, (0, 2)),
    ("(exp(x)-1)/x", lambda x: (np.exp(x) - 1) / x, special.exprel, (-1, 1)),
    ("log(x)/(x-1)", lambda x: np.log(x) / (x - 1), lambda x: 1 / special.exprel(np.log(x)), (1, 2)),
    ("sin(x-0.3)/(x-0.3)", lambda x: np.sin(x - 0.3) / (x - 0.3), lambda x: np.sinc((x - 0.3) / np.pi), (0.3, 1)),
]


@pytest.mark.parametrize(("formula", "call", "regular", "domain"), LIMITS)
def test_removable_singularities(formula, call, regular, domain):
    optimum = minimax(regular, 4, domain).error
    fit, sampled = minimax(formula, 4, domain), minimax(call, 4, domain)
    assert fit.success and fit.error == pytest.approx(optimum, abs=1e-14 + 1e-10 * optimum)
    assert (
        sampled.success
        and sampled.error == pytest.approx(optimum, abs=1e-11)
        and sampled.lower_bound <= optimum + 1e-13
    )
    proof = sipcore.certify(fit)
    assert proof.complete and proof.lower - 1e-14 <= optimum <= proof.upper + 1e-14 <= optimum * (1 + 1e-9) + 2e-14


@pytest.mark.parametrize(
    ("target", "domain"),
    [
        *((formula, (0, 1)) for formula in ["1/s", "sin(s)/s^2", "log(s)", "sin(1/s)", "sqrt(s - 0.5)", "1e-9/s + s"]),
        ("abs(s)/s", (-1, 1)),
        ("tan(s)", (0, "pi/2")),
        *((f, (0, 1)) for f in [lambda s: 1 / s, np.log, lambda s: np.sin(1 / s), lambda s: 1e-12 / s + np.exp(s)]),
        (lambda s: np.abs(s) / s, (-1, 1)),
        (lambda s: math.sqrt(s - 0.5), (0, 1)),
    ],
)
def test_poles_jumps_and_regions_are_refused(target, domain):
    with pytest.raises(ValueError, match=r"not finite|has a pole|failed at"):
        minimax(target, 3, domain)


@pytest.mark.parametrize(
    ("arguments", "optimum", "rel"),
    [
        (("expm1(x)/x", 3, (-1 / 512, 1 / 512)), 1.51582475e-14, 0.05),
        (("x*log(x)", 6, (0, 1)), 0.0062442524025562406, 1e-9),
        (("log1p(-x)", 3, (0, 1 - 2**-53)), 15.017312304619391, 1e-6),
        ((sympy.exp(T), 5, (-1, 1)), 4.52055119259e-05, 1e-9),
        (("exp(T)", 5, (-1, 1)), 4.52055119259e-05, 1e-9),
        ((sympy.Max(T, -T, T / 2), [1, T], (-sympy.pi, sympy.pi)), np.pi / 2, 1e-12),
        ((sympy.Piecewise((T, T > 0), (0, True)) + sympy.sinc(T) - sympy.sin(T) / T, 1, (-1, 1)), 1 / 4, 1e-12),
        ((np.poly1d([1, 0, 0, 0, 0]), 3, (-1, 1)), 1 / 8, 1e-10),
        (
            ("abs(x-0.5)+x^2", lambda s: interpolate.BSpline.design_matrix(s, [0, 0, 0.5, 1, 1], 1), (0, 1)),
            1 / 32,
            1e-12,
        ),
        (("(1e20 + s^2) - 1e20", 1, (-1, 1)), 1 / 2, 1e-12),
    ],
)
def test_what_people_type(arguments, optimum, rel):
    fit = minimax(*arguments)
    assert fit.success and fit.error == pytest.approx(optimum, rel=rel, abs=0)


def test_a_cancelling_formula_is_accurate_at_every_scale():
    f, s = Function("(x - sin(x))/x^3", "f", span=(0, 1)), np.logspace(-30, 0, 31)
    f.calibrate(s)
    with mpmath.workdps(120):
        assert f(s) == pytest.approx([float((x - mpmath.sin(x)) / x**3) for x in map(mpmath.mpf, s)], rel=2e-15, abs=0)


@pytest.mark.parametrize(
    ("formula", "twin"),
    [
        ("j0(s)", special.j0),
        ("scipy.special.y1(s)", special.y1),
        ("besseli(2, s)", lambda s: special.iv(2, s)),
        ("kv(0.5, s)", lambda s: np.sqrt(np.pi / 2 / s) * np.exp(-s)),
    ],
)
def test_bessel_functions(formula, twin):
    optimum, proof = minimax(twin, 3, (1, 2)).error, sipcore.certify(minimax(formula, 3, (1, 2)))
    assert optimum - 1e-12 <= proof.lower <= proof.upper <= optimum + 1e-12


def test_powers_and_bare_numbers():
    assert powers(0, 1, 3) == powers(iter([0, 1, 3.0])) == ["1", "s", "s^3"] and powers(-1, 0.5) == [
        "s^(-1)",
        "s^(0.5)",
    ]
    with pytest.raises(TypeError, match="exponents"):
        powers("1")
    with pytest.warns(UserWarning, match=r"powers\(1, 3, 5\)"):
        minimax("sin(s)", [1, 3, 5], (0, 1))


def test_a_result_names_its_basis():
    line = repr(minimax("s^2", 1, (0, 2)))
    assert "Chebyshev polynomials T_0 to T_1 on [0, 2]" in line and "-0.5 + 2*s" in line
    assert "basis: s, exp(s)" in repr(minimax("s^2", ["s", "exp(s)"], (0, 2)))


def test_certify_trusts_no_absolute_constant():
    proof = sipcore.certify(minimax("(1e-17*s)^(0.2*10)*1e34 - s^2 + s^3", 1, (-1, -0.5)))
    assert (proof.lower, proof.upper) == pytest.approx([minimax("s^3", 1, (-1, -0.5)).error] * 2, abs=1e-11)


@pytest.mark.parametrize("boxes", [0, 3, 3000])
def test_certify_never_proves_an_infinite_width(boxes):
    for formula in ("sqrt(1-cos(s))", "1/(s^2 - s + 0.3)"):
        proof = sipcore.certify(minimax(formula, 3, (-1, 1)), max_boxes=boxes)
        assert ("Proved" in proof.message) == np.isfinite(proof.upper) and (
            boxes < 3000 or proof.upper < 1.001 * proof.lower
        )


@pytest.mark.parametrize(
    ("target", "basis", "domain", "weight"),
    [
        ("sin(s)", 5, (0, 1), "relative"),
        ("sin(s)", 5, (1e-20, 1), "relative"),
        ("log(s)", 6, (0.75, 1.5), "relative"),
        ("sin(s)", powers(1, 3, 5), (-1, 1), "relative"),
        ("sqrt(s - 0.3)", 3, (0.3, 1), None),
        ("s^s", 3, (0, 1), None),
        ("sin(sqrt(s))/sqrt(s)", 2, (0, 1), None),
    ],
)
def test_certify_follows_zeros_and_limits(target, basis, domain, weight):
    fit = minimax(target, basis, domain, weight=weight)
    proof = sipcore.certify(fit)
    assert proof.complete and (proof.lower, proof.upper) == pytest.approx([fit.error] * 2, rel=1e-7, abs=0)
