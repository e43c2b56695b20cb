"""High precision, machine coefficients and generated code, against Sollya's values, mpmath and enumeration."""

import itertools
import re

import mpmath
import numpy as np
import pytest

import sipcore
from sipcore import Bound, Box, minimax, powers, quantize


def precise_error(exact, approximant, ends, relative):
    """The largest error on 601 Chebyshev points, which is within 1% of the true one."""
    with mpmath.workprec(400):
        points = [
            mpmath.mpf(s) for s in np.interp(np.cos(np.linspace(0, np.pi, 601)), (-1, 1), ends) if abs(exact(s)) > 1e-14
        ]
        return float(max(abs((exact(s) - approximant(s)) / (exact(s) if relative else 1)) for s in points))


@pytest.mark.parametrize(
    ("target", "exact", "basis", "ends", "weight", "bits", "optimum"),
    [
        ("exp(x)", mpmath.exp, 13, (-0.35, 0.35), "relative", 200, 5.785311050436029e-22),
        ("exp(x)", mpmath.exp, 25, (-0.35, 0.35), "relative", 256, 1.0325851345534402e-46),
        ("cos(x)", mpmath.cos, powers(0, 2, 4, 6), (0, 1 / 512), None, 200, 4.1030780005050927e-29),
        ("log(x)", mpmath.log, powers(range(21)), (1, 2), None, 200, 8.204302420521581e-18),
        ("log(x)", mpmath.log, 16, (1, 2), "relative", 128, 7.8697183e-14),
        ("cos(x)", mpmath.cos, powers(0, 2, 4), (0, np.pi / 2), "relative", 100, 0.002627355),
        ("sin(x)", mpmath.sin, 5, (1e-20, 1), "relative", 200, 1.20516337e-06),
        ("x^60", lambda s: s**60, 59, (-1, 1), None, 200, 2.0**-59),
        ("1 + 1e-30*abs(x - 0.5)", lambda s: 1 + abs(s - 0.5) / mpmath.mpf(10) ** 30, 2, (-1, 1), None, 200, 0.18e-30),
        (
            "1 + x + 1e-40*x^2",
            lambda s: 1 + s + s**2 / mpmath.mpf(10) ** 40,
            [1, "x", "1 + x"],
            (-1, 1),
            None,
            200,
            0.5e-40,
        ),
    ],
)
def test_optima_beyond_float64(target, exact, basis, ends, weight, bits, optimum):
    fit = minimax(target, basis, ends, weight=weight, precision=bits)
    assert fit.status == "optimal" and fit.error == pytest.approx(optimum, rel=2e-7, abs=0)
    assert fit.error * (1 - 1e-10) <= fit.lower_bound <= fit.error
    assert all(isinstance(x, mpmath.mpf) and x.bc <= bits for x in [*fit.coefficients, fit(ends[1])])
    assert 0.99 * fit.error <= precise_error(exact, fit, ends, weight) <= fit.error * (1 + 1e-9)
    if target != "cos(x)" or not weight:  # no polynomial with machine coefficients vanishes at pi/2
        proof = sipcore.certify(fit)
        assert (proof.lower, proof.upper) == pytest.approx(
            [fit.error] * 2, rel=1e-9, abs=0
        ) and "larger" not in proof.message


def test_too_few_bits_says_how_many():
    with pytest.warns(RuntimeWarning, match="cannot hold"):
        fit = minimax("exp(s)", 25, (-0.35, 0.35), precision=64)
    enough = minimax("exp(s)", 25, (-0.35, 0.35), precision=int(re.search(r"precision=(\d+)", fit.message)[1]))
    assert not fit.success and enough.status == "optimal" and fit.lower_bound <= enough.error < 1e-20 * fit.error


def test_the_way_beyond_float64():
    assert "precision=" in minimax("exp(s)", 25, (-0.35, 0.35)).message
    fit = sipcore.lowest_degree("exp2(x)", (-1 / 32, 1 / 32), 1e-16, precision=128)
    assert fit.polynomial.degree() == 6 and "mpf" in repr(fit) and fit.plot().lines and fit.replay().frames
    inside = minimax("s^2/4", 3, (0, 1), precision=80)
    assert inside.success and inside.lower_bound == 0 and inside.error <= 1e-24


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"target": np.exp}, "target is a callable"),
        ({"domain": sipcore.Points([0, 1, 2])}, "finite intervals"),
        ({"domain": Box((0, 1), (0, 1))}, "finite intervals"),
        ({"precision": 5000}, "limit of 1024"),
        ({"precision": 1.5}, "precision.*integer"),
        ({"method": "A3"}, "auto"),
        ({"bounds": [Bound(0)]}, "bounds"),
    ],
)
def test_what_precision_refuses(change, message):
    with pytest.raises((ValueError, TypeError), match=message):
        minimax(**{"target": "exp(s)", "basis": 1, "domain": (0, 1), "precision": 100} | change)


FPMINIMAX = [  # the error that Sollya 8.0 reaches
    ("exp(x)", mpmath.exp, range(8), (0, 0.6875), None, "float32", 8.353777223180567e-11),
    ("sin(x)", mpmath.sin, range(1, 10, 2), (2**-10, 1.5625), None, "float32", 4.997053116371049e-09),
    ("log1p(x)", mpmath.log1p, range(1, 10), (2**-10, 1), None, "float32", 5.1642833111119424e-09),
    ("exp(x)", mpmath.exp, range(5), (0, 1), None, "float16", 3.610278290165096e-05),
    ("cos(x)", mpmath.cos, range(4), (0, 0.78125), None, "fixed12", 0.00014609750361257746),
    (
        "cos(exp(x))",
        lambda s: mpmath.cos(mpmath.exp(s)),
        range(6),
        (-(2**-7), 2**-7),
        None,
        "float64",
        8.247714457995087e-16,
    ),
    ("exp(x)", mpmath.exp, range(12), (-0.35, 0.35), "relative", "float64", 4.989918624639485e-18),
]


@pytest.mark.parametrize(("target", "exact", "exponents", "ends", "weight", "kind", "sollya"), FPMINIMAX)
def test_machine_coefficients_match_or_beat_sollya(target, exact, exponents, ends, weight, kind, sollya):
    fit = quantize(minimax(target, powers(exponents), ends, weight=weight), kind)
    x = fit.coefficients
    assert np.array_equal(x, np.round(x * 4096) / 4096 if kind == "fixed12" else x.astype(kind))
    assert fit.success and fit.lower_bound <= fit.error <= sollya * (1 + 1e-5)
    measured = precise_error(exact, lambda s: sum(c * s**k for c, k in zip(x, exponents, strict=True)), ends, weight)
    assert 0.99 * fit.error <= measured <= fit.error * (1 + 1e-9)
    assert sipcore.certify(fit).upper == pytest.approx(fit.error, rel=1e-9, abs=0)


BFLOAT16 = (np.arange(0x7F80, dtype=np.uint32) << 16).view(np.float32).astype(float)  # from their bits
NUMBERS = {
    "bfloat16": np.union1d(-BFLOAT16, BFLOAT16),
    "fixed3": np.arange(-800, 801) / 8,
    "integer": np.arange(-100.0, 101),
}


def neighbours(name, x, count):
    """The numbers of a format around x."""
    i = np.searchsorted(NUMBERS[name], x)
    return NUMBERS[name][i - count : i + count + 1]


@pytest.mark.parametrize("seed", range(8))
def test_against_enumeration(seed):
    random = np.random.default_rng(seed)
    s = np.sort(random.uniform(0, 1, 40))
    y = random.choice([0.5, 1, 2]) + random.choice([0.25, -1, 4]) * s + 0.05 * np.sin(5 * s + seed)
    names = [str(random.choice(["bfloat16", "fixed3", "integer", "bfloat16"])) for _ in range(3)]
    fit = quantize(minimax(y, 2, s), names)
    grid = itertools.product(*(neighbours(name, x, 14) for name, x in zip(names, fit.coefficients, strict=True)))
    best = np.abs(np.array(list(grid)) @ np.vander(s, 3, increasing=True).T - y).max(axis=1).min()
    assert fit.status == "optimal" and "Proved best" in fit.message
    assert fit.lower_bound <= best + 1e-14 and fit.error == pytest.approx(best, rel=3e-5, abs=0)
    assert np.abs(fit(s) - y).max() == pytest.approx(fit.error, abs=1e-14)


def test_out_of_time_is_no_worse_than_plain_rounding():
    real = minimax("log1p(s)", powers(range(1, 12)), (0, 1))
    fit, s = quantize(real, "float32", max_seconds=1e-6), np.linspace(0, 1, 5001)
    plain = np.abs(np.polynomial.polynomial.polyval(s, [0, *real.coefficients.astype("float32")]) - np.log1p(s)).max()
    assert fit.status == "feasible" and "not proved" in fit.message and fit.lower_bound <= fit.error <= plain * 1.0001


def test_bounds_and_zeros_are_kept():
    s = np.linspace(0, 1, 2001)
    above = quantize(minimax(np.exp, 3, (0, 1), bounds=[Bound(lower=np.exp), Bound(1, 1, on=(0, 0))]), "fixed8")
    assert above.success and above(0) == 1 and np.all(above(s) >= np.exp(s))
    sine = quantize(minimax("sin(s)", 5, (0, 1), weight="relative"), "float32")
    assert sine.coefficients[0] == 0 and sipcore.certify(sine).upper == pytest.approx(sine.error, rel=1e-8, abs=0)
    log = quantize(minimax("log(s)", 4, (1, 2), weight="relative"), "float16")
    assert log.coefficients.sum() == 0 and sipcore.certify(log).upper == pytest.approx(log.error, rel=1e-8, abs=0)
    with pytest.warns(RuntimeWarning, match="keep the bounds"):
        assert not quantize(minimax("s", 0, (0, 1), bounds=[Bound(0.3, 0.4)]), "integer").success


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: quantize(minimax("1e6*s", 1, (0, 1)), "float16"), "coefficient 1 .* overflows float16"),
        (lambda: quantize(minimax("s", 1, (0, 1)), "float8"), "a format is"),
        (lambda: quantize(minimax("s", 1, (0, 1)), ["integer"]), "length 1"),
        (lambda: quantize(minimax("cos(s)", 3, (0, "pi/2"), weight="relative"), "float32"), "cannot vanish"),
        (lambda: quantize(minimax("s*t", 1, Box((0, 1), (0, 1))), "integer"), "not on a Box"),
        (lambda: minimax("s", [np.exp], (0, 1)).code("c"), "a degree or formulas"),
        (lambda: minimax("s", 1, (0, 1)).code("rust"), "language"),
        (lambda: minimax("exp(s)", 3, (0, 1), precision=100).code("c"), "quantize"),
    ],
)
def test_refusals(call, message):
    with pytest.raises(ValueError, match=message):
        call()
