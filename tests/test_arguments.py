"""The forms that arguments may take, and the errors for those that they may not."""

import math

import mpmath
import numpy as np
import pytest

import sipcore
from sipcore import Bound, Constraint, Method
from sipcore.inputs.formulas import Formula
from sipcore.inputs.parsing import ARITY, FUNCTIONS

SLOPE = math.e - 1
LINE = (1 - SLOPE + SLOPE * math.log(SLOPE)) / 2  # the error of the best line for exp on [0, 1]
BASE = {"target": "exp(s)", "basis": 1, "domain": (0, 1)}


@pytest.mark.parametrize(
    "change",
    [
        *({"target": text} for text in ["e^x", " Exp( s ) ", "np.exp(x)", "e**s", "exp(ln(e)*s)*sin(pi/2)"]),
        {"target": math.exp},
        {"target": lambda s: math.exp(s) if s > 0 else 1},
        {"target": lambda s: [math.exp(t) for t in s]},
        {"basis": np.int64(1), "domain": np.array([0.0, 1.0]), "tol": np.float32(1e-10)},
        {"basis": [lambda s: 1, "x"]},
        {"basis": lambda s: [1, s]},
        {"basis": lambda s: np.vander(s, 2)},
        {"domain": [(0.5, 1), (0, 0.5)]},
        {"domain": [(0, 0.7), (1, 1), (0.3, 0.9)]},
        {"target": [np.exp, "exp(s)"], "domain": [(0, 0.5), (0.5, 1)], "weight": [1, lambda s: -1]},
        {"start": [3, 0, 0], "method": "a3", "tol": 1e-13},
    ],
)
def test_ordinary_forms(change):
    assert sipcore.minimax(**BASE | change).error == pytest.approx(LINE, abs=2e-11)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"domain": (1, 0)}, "domain is reversed"),
        ({"domain": (0, np.inf)}, "grows without bound"),
        ({"domain": (0, 1, 2)}, "domain must be a pair"),
        ({"target": "log(s)"}, r"target is not finite at s = 0\.0"),
        ({"target": "sqrt(s - 0.5)"}, "target is not finite at s = .*NaN"),
        ({"target": lambda s: np.exp(1j * s)}, "target is complex at s ="),
        ({"target": math.log}, r"target failed at s = 0\.0"),
        ({"target": None}, "target must be a callable"),
        ({"target": [1, 2]}, "target has length 2"),
        ({"target": "1/(s - 0.3)"}, r"target has a pole.* 0\.(3|2999)|target is not finite at s = 0\.3"),
        ({"target": "tan(2*s)"}, r"target has a pole.* 0\.785"),
        ({"target": "log(abs(cos(2*s)))"}, r"target has a pole.* 0\.785"),
        ({"target": "max(s - 0.3, 0)", "weight": "relative"}, r"relative.*zero at and around s = 0\."),
        ({"target": "s", "basis": 0, "weight": "relative"}, r"relative.*zero at s = 0, and no combination"),
        ({"target": "s", "basis": ["s^2", "s^3"], "weight": "relative"}, r"relative.*zero at s = 0.*the error 1"),
        ({"target": "acos(s)", "weight": "relative"}, r"relative.*zero at s = 1, and the basis does not"),
        ({"weight": [1, 2]}, "weight has length 2"),
        ({"basis": -1}, "basis.*at least 0"),
        ({"basis": 2.5}, "basis.*integer"),
        ({"basis": 10**6}, "basis.*limit of 5000"),
        ({"basis": []}, "basis is empty"),
        ({"basis": ["1", "time"]}, r"basis\[1\]: unknown name 'time'"),
        ({"target": "sine(s)"}, "unknown function 'sine' .did you mean"),
        ({"target": "2s"}, "target: broken syntax"),
        ({"target": "s + x"}, "s or x, not both"),
        ({"target": "9**9**9**9"}, "limits of float64"),
        ({"target": "(s^999)^999"}, "exponent is above the limit"),
        ({"target": "s+" * 6000 + "s"}, "limit of 10000"),
        ({"target": "(" * 200 + "s" + ")" * 200}, "nest deeper"),
        ({"target": "s.real"}, "target: broken syntax"),
        ({"target": "[s][0]"}, "target: only real numbers"),
        ({"method": "A4"}, "method must be"),
        ({"start": [0.1, 0, 0]}, "start is infeasible"),
        ({"start": [3, 0]}, "start must be"),
        ({"tol": 0}, "tol must be a positive"),
        ({"max_iter": -1}, "max_iter"),
        ({"callback": 3}, "callback"),
        ({"bounds": [Bound()]}, r"bounds\[0\] needs"),
        ({"bounds": [(0, 1)]}, "bounds must be a list of sipcore.Bound"),
        ({"bounds": [Bound(0)], "basis": 2, "method": Method(mend="simple")}, "only for approximation"),
    ],
)
def test_bad_input_names_its_cause(change, message):
    with pytest.raises((ValueError, TypeError), match=message):
        sipcore.minimax(**BASE | change)


@pytest.mark.parametrize(
    ("c", "options", "message"),
    [
        ([1, 2, 3], {}, r"constraints\[0\].a has length 2, but c has length 3"),
        ([1, np.nan], {}, "c must be finite"),
        ([1, 0.5], {"method": "A1"}, "A1 is defined only for approximation"),
        ([1, 0.5], {"start": [0, 0]}, r"start is infeasible: it misses constraints\[0\].lower by 1 at s = 1"),
    ],
)
def test_bad_programs(c, options, message):
    with pytest.raises(ValueError, match=message):
        sipcore.linsip(c, [Constraint([1, "s"], (0, 1), lower="s^2")], **options)


@pytest.mark.parametrize("field", [{"epsilon": -1}, {"period": 0}, {"push": 1}, {"delta": 0}, {"mend": "no"}])
def test_bad_methods(field):
    with pytest.raises(ValueError, match=next(iter(field))):
        Method(**field)


def test_formula_text_is_never_run(tmp_path):
    with pytest.raises(ValueError, match="formula"):
        Formula(f"open({str(tmp_path / 'made')!r}, 'w')")
    assert not list(tmp_path.iterdir())


TWINS = {
    "lgamma": mpmath.loggamma,
    "abs": abs,
    "erfcx": lambda u: mpmath.exp(u * u) * mpmath.erfc(u),
    "log2": lambda u: mpmath.log(u, 2),
    "exp2": lambda u: 2**u,
    "sinc": mpmath.sincpi,
}


@pytest.mark.parametrize("name", [name for name in FUNCTIONS if name not in ARITY])
def test_values_and_derivatives_agree_with_mpmath(name):
    formula, twin = Formula(f"{name}(s)"), TWINS.get(name) or getattr(mpmath, name)
    s = np.array([1.6 if name == "acosh" else 0.6])
    assert formula(s)[0] == pytest.approx(float(twin(s[0])), rel=1e-14, abs=0)
    assert formula.derivative(2)(s)[0] == pytest.approx(float(mpmath.diff(twin, s[0], 2)), rel=1e-12, abs=1e-14)


def test_latex():
    assert Formula("1/(1 + x^2)").latex == r"\frac{1}{s^{2} + 1}"
