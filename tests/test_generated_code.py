"""Generated code, compiled and run, and `fit.expression`. The judge is the fit, or mpmath where that is named."""

import ctypes
import re
import shutil
import subprocess
import tempfile
from pathlib import Path

import mpmath
import numpy as np
import pytest
import sympy
from scipy import special

from sipcore import Bound, Box, Points, minimax, powers, quantize
from sipcore.exact.code import languages
from sipcore.inputs.parsing import ARITY, FUNCTIONS

COMPILER = shutil.which("cc")
NOT_IN_C = ("erfinv", "besseli", "besselk")


def in_python(fit):
    exec(fit.code("python"), names := {})
    return names["approximant"]


def compiled(fit):
    text = fit.code("c")
    if not COMPILER:
        return in_python(fit)
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "fit.c").write_text(text)
        flags = "-std=c99 -pedantic -Wall -Wextra -Werror -shared -fPIC -o fit.so fit.c -lm"
        subprocess.run([COMPILER, *flags.split()], cwd=folder, check=True)
        function = ctypes.CDLL(f"{folder}/fit.so").approximant
    function.restype = kind = ctypes.c_float if "float approximant(" in text else ctypes.c_double
    return lambda *point: function(*map(kind, point))


def substituted(fit):
    expression = fit.expression
    return lambda *point: float(expression.subs(dict(zip("stu", point, strict=False))))


def lambdified(fit):
    return sympy.lambdify(sympy.Symbol("s"), fit.expression, ["scipy", "numpy"])


def assert_agrees(fit, points, ways=(compiled, in_python, substituted), rel=1e-12, abs=0):
    for way in ways:
        function = way(fit)
        for point in map(np.atleast_1d, points):
            assert function(*point.tolist()) == pytest.approx(fit(*point), rel=rel, abs=abs), (way.__name__, point)


def applied(name, argument):
    """A call of this function that has a value for arguments between 0.1 and 0.9."""
    forms = {"where": "where({0} < 0.5, {0}, 2*{0})", "acosh": "acosh(1 + {0})", "sign": "sign({0} - 0.45)"}
    two = "{name}(2, {{0}})" if name.startswith("bessel") else "{name}({{0}}, 0.4)"
    return forms.get(name, (two if name in ARITY else "{name}({{0}})").format(name=name)).format(argument)


@pytest.mark.parametrize("name", [*FUNCTIONS, "pow"])
def test_every_function_alone_and_nested(name):
    alone = applied(name, "s")
    nested = f"2 - 1/(2 + ({applied(name, f'(0.5 + 0.3*sin({alone}))')})^2) / -(3 - s)"
    for formula in (alone, nested):
        fit = minimax("3 + exp(s)", ["1", formula], (0.1, 0.9))
        assert fit.coefficients[1] != 0
        assert_agrees(fit, [0.1, 0.37, 0.9], [in_python, substituted, lambdified])
        if name in NOT_IN_C:
            with pytest.raises(ValueError, match=f"lacks the function {name}"):
                fit.code("c")
        else:
            assert_agrees(fit, [0.1, 0.37, 0.9], [compiled])


@pytest.mark.parametrize("name", [*FUNCTIONS, "pow"])
def test_every_function_in_many_digits(name):
    fit = minimax("3 + exp(s)", ["1", applied(name, "s") + " / 3"], (0.1, 0.4), precision=100)
    assert abs(in_python(fit)(0.1) - fit(0.1)) <= 1e-28 * float(np.abs(fit.coefficients).sum())


@pytest.mark.parametrize(
    "formula",
    [
        "1/2*s", "s - (1 - s)*s", "s/(2/s)", "s/(2*s + 1)", "-s^2", "(-s)^2", "2^-s", "(s^2)^s", "s^2^s", "- -s*+s",
        "s^-2", "(-2)^3*s", "pi*s^e", "1e-3*s", "besselj(1 + 1, s)", "besselj(-1, s)", "erfinv(-0.5)^2*s",
        "min(s, 0.5, s^2)",
        "where(where(s < 0.5, -s, s) < 0.3, 1, 0)", "where(s > 0.5, sqrt(s - 0.5), 0)", "where(s != 0.25, 0, s) + s",
        "lgamma(s - 1)", "cbrt(s - 0.5)", "1/sec(s)", "s/cot(s)^2", "100000000000000000000*sin(s)",
    ],
)  # fmt: skip
def test_the_order_of_operations_and_the_kinds_of_numbers(formula):
    assert_agrees(minimax("3 + exp(s)", ["1", formula], (0.1, 0.9)), [0.1, 0.37, 0.9])


@pytest.mark.parametrize(
    ("arguments", "points"),
    [
        (("log(s)", ["1", "exp(s - 800)"], (795, 800)), [797.0]),
        (("s + s^2", ["expm1(s)", "log1p(s)"], (1e-12, 1), "relative"), [1e-12, 0.5]),
        (("exp(\n s)", 7, (-1, 2)), [0.3, 2]),
        (("s", 0, (0, 1)), [0.3]),
        (("s", ["2"], (0, 1)), [0.3]),
        (("sin(s)", powers(5, 1, 3, 9), (0, 1)), [1e-20, 0.5]),
        (("exp(s)", powers(0, 7, 14), (0, 1)), [0.5]),
        (("sin(s)", 4, (1e-20, 1), "relative"), [1e-20, 0.5]),
        (("exp(-2*s)", ["exp(-s)", "1/cosh(s)"], (0, np.inf)), [0.0, 30.0]),
        (("exp(s)", ["1", "where(s == 0, 1, sin(s)/s)"], (-0.5, 0.7)), [0.0, 0.3]),
        (("exp(s*t)", 4, Box((0, 1), (-1, 2))), [(0.3, 1.7)]),
        (("exp(s*t*u)", 3, Box((0, 1), (-1, 1), (1, 2))), [(0.3, -0.2, 1.7)]),
        (("exp(s*t)", ["1", "sin(t)"], Box((0, 1), (-1, 1))), [(0.3, -0.2)]),
        (([1, 2, 4, 9], ["1", "1/s"], Points([-2, -1, 1, 3])), [-2.0, 0.5]),
    ],
)
def test_code_and_expression_have_the_values_of_the_fit(arguments, points):
    fit = minimax(*arguments[:3], weight=arguments[3] if arguments[3:] else None)
    assert_agrees(fit, points)
    for text in (fit.code("c"), fit.code("python")):
        assert f"{fit.error:.9e}" in text and "leaves out the rounding" in text
        assert not re.search(r" [01](\.0)? \* | [-+] \(?0(\.0|x0p\+0)\b|/ 1\.0\b", text.split("evaluation.")[1])


@pytest.mark.parametrize("basis", [6, powers(range(7))])
def test_relative_accuracy_beside_a_zero(basis):
    fit = minimax("log(s)", basis, (0.5, 2), weight="relative")
    for way in (compiled, in_python):
        assert way(fit)(1.0) == 0 and abs(way(fit)(1 + 2e-15) / np.log(1 + 2e-15) - 1) <= fit.error * 1.01
    assert abs(fit.expression.subs("s", 1)) <= 1e-28


def test_many_digits_beside_a_zero():
    fit = minimax("log1p(s)", 9, (-0.25, 0.5), weight="relative", precision=100)
    assert abs(in_python(fit)(1e-60) / 1e-60 - 1) <= fit.error * 1.01


def test_the_expression_keeps_a_tail():
    fit = minimax("erfc(s)", 14, (0, 4), weight="relative")
    assert float(fit.expression.subs("s", 4)) == pytest.approx(fit(4), rel=1e-12, abs=0)


def test_erfcx_is_one_function():
    fit = minimax("1/(1 + s)", ["erfcx(s)", "erfcx(2*s)"], (0, 30))
    assert_agrees(fit, [20.0], [in_python, substituted, lambdified])
    assert float(fit.expression.diff("s").subs("s", 1)) == pytest.approx(
        (fit(1 + 1e-6) - fit(1 - 1e-6)) / 2e-6, rel=1e-7
    )
    with pytest.raises(ValueError, match=r"at s = 13\.\d+.*code\('python'\)"):
        fit.code("c")


def test_a_half_order_is_not_rounded():
    fit = minimax("exp(s)", ["1", "besselj(1.5, s)"], (0, 1))
    assert in_python(fit)(0.5) == pytest.approx(fit.coefficients @ [1, special.jv(1.5, 0.5)], rel=1e-14)
    with pytest.raises(ValueError, match="no whole number"):
        fit.code("c")


@pytest.mark.parametrize(
    ("formula", "domain", "hole", "limit"),
    [
        ("sin(s)/s", (-0.5, 0.5), 0, 1),
        ("sin(x - 0.3)/(x - 0.3)", (0, 1), 0.3, 1),
        ("s*log(s)", (0, 1), 0, 0),
        ("sin(4*s - 1)/(4*s - 1)", (0, 1.1), 0.25, 1),
        ("sin(s - 0.5)^2*(s - 0.5)^-2", (0, 1.1), 0.5, 1),
        ("s*cot(s)", (-0.3, 1), 0, 1),
    ],
)
def test_a_removable_singularity_is_refused_with_a_way_round_that_works(formula, domain, hole, limit):
    fit = minimax("exp(s)", ["1", formula], domain)
    for language in ("c", "python"):
        with pytest.raises(ValueError, match=f"nan at s = {float(hole)}") as refusal:
            fit.code(language)
    assert substituted(fit)(hole) == pytest.approx(fit.coefficients @ [1, limit], rel=1e-13)
    mended = minimax("exp(s)", ["1", str(refusal.value).split("as in ")[1]], domain)
    assert mended.error == pytest.approx(fit.error, rel=1e-9)
    assert_agrees(mended, [hole, 0.4])


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (("s^2", ["1", "(1 - cos(s))/s^2"], (1e-9, 1)), "loses its digits"),
        (("s^2", ["1", "where(s == 0, 0.5, (1 - cos(s))/s^2)"], (-1, 1.3)), "loses its digits"),
        (("tanh(s)", ["1", "exp(s)/(1 + exp(s))"], (0, 1000)), "nothing overflows"),
        (("s + t", ["1", "t*sin(s)/s"], Box((-0.5, 0.7), (0, 1))), "nan at the point"),
        (([1, 2, 4, 9], ["1", "sin(s)/s"], Points([-2, -1, 1, 3])), "nan at s = 0.0"),
        (("sin(s)", ["1", "s", "exp(s)"], (0, 1), "relative"), "each vanish there"),
    ],
)
def test_code_that_would_be_wrong_is_refused(arguments, cause):
    fit = minimax(*arguments[:3], weight=arguments[3] if arguments[3:] else None)
    for language in ("c", "python"):
        with pytest.raises(ValueError, match=cause):
            fit.code(language)


def test_the_trial_catches_a_wrong_spelling(monkeypatch):
    monkeypatch.setitem(languages.NUMPY_NAMES, "sin", "sinh")
    with pytest.raises(ValueError, match="The code would give"):
        minimax("exp(s)", ["1", "sin(s)"], (0, 1)).code("python")


def test_floats_compute_in_double_only_where_they_must():
    mild = quantize(minimax("exp(s)", 4, (0, 1)), "float32")
    cancelling = quantize(minimax("sin(s)", 5, (10, 11)), "float32", max_seconds=2)
    assert "double" not in mild.code("c") and "computes in double" in cancelling.code("c")
    assert_agrees(mild, [0.25, 1], [compiled], rel=3e-7)
    assert_agrees(cancelling, [10.25, 11], [compiled], rel=3e-7)


@pytest.mark.parametrize("basis", [300, powers(range(18))])
def test_a_long_series_is_a_table_and_a_loop(basis):
    fit = minimax("abs(s - 0.2)", basis, (-1, 1))
    assert_agrees(fit, [-1, 0.013, 0.7], [compiled, in_python], rel=0, abs=1e-2 * fit.error)
    text = fit.code("c")
    assert "for (" in text and text.count("*") < 12
    pairs = re.findall(r"(-?0x\S+),  // (\S+)", text)
    assert len(pairs) == text.count("0x") > 16 and all(float.fromhex(a) == float(b) for a, b in pairs)


def test_python_takes_arrays_and_keeps_their_shape():
    s = np.linspace(0, 1, 6).reshape(2, 3)
    for basis in (0, 3, ["1"], ["1", "1/(1 + s)"]):
        assert in_python(minimax("exp(s)", basis, (0, 1)))(s).shape == (2, 3)


def test_more_than_three_variables():
    points = np.random.default_rng(0).uniform(1, 2, (40, 4))
    fit = minimax(points[:, 0] * points[:, 3] - points[:, 1] ** 2, 2, Points(points))
    assert_agrees(fit, points[:2], [compiled, in_python], rel=0, abs=1e-12)
    assert float(fit.expression.subs({"s1": 2, "s2": 3, "s3": 0, "s4": 5})) == pytest.approx(1, abs=1e-9)


def test_many_digits():
    fit = minimax("exp(s)", 20, (0, 1), precision=160)
    with mpmath.workprec(200):
        assert abs(in_python(fit)(0.3) - fit(0.3)) <= 1e-45
        assert abs(in_python(fit)(0.3) - mpmath.exp(0.3)) <= fit.error


@pytest.mark.parametrize("kind", [np.uint8, np.int16, np.int32])
@pytest.mark.parametrize("basis", [powers(1, 3, 5), powers(0, 4), 4, ["s*s", "sqrt(s)"]])
def test_python_on_whole_numbers(basis, kind):
    fit, counts = minimax("sin(s/200)", basis, (0, 255)), np.array([3, 250], kind)
    assert in_python(fit)(counts) == pytest.approx(fit([3.0, 250.0]), rel=1e-12)


@pytest.mark.skipif(not COMPILER, reason="no C compiler")
def test_two_named_fits_share_a_file(tmp_path):
    fits = {"volts": minimax("exp(s)", 5, (0, 1)), "p": minimax("cos(s)", 4, (0, 1))}
    (tmp_path / "both.c").write_text("".join(fit.code("c", name=name) for name, fit in fits.items()))
    subprocess.run([COMPILER, "-shared", "-fPIC", "-o", "both.so", "both.c"], cwd=tmp_path, check=True)
    for name, fit in fits.items():
        function = ctypes.CDLL(str(tmp_path / "both.so"))[name]
        function.restype = ctypes.c_double
        exec(fit.code("python", name), names := {})
        assert [function(ctypes.c_double(0.3)), names[name](0.3)] == pytest.approx([fit(0.3)] * 2, rel=1e-14)


@pytest.mark.parametrize(
    ("language", "name"), [("c", "2x"), ("c", "a b"), ("c", "int"), ("c", "sin"), ("python", "np"), ("python", "def")]
)
def test_a_name_that_would_break_the_code_is_refused(language, name):
    with pytest.raises(ValueError, match=r"^name "):
        minimax("s", ["sin(s)"], (0, 1)).code(language, name)


def test_code_says_what_is_known_of_the_bounds():
    fit = minimax("exp(s)", 2, (0, 1), bounds=[Bound(lower=1)])
    assert "was not checked" in quantize(fit, "float32").code("c")
    assert "bounds" not in minimax("exp(s)", 2, (0, 1)).code("c")
