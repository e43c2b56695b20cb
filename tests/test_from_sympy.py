"""SymPy expressions as functions. The judge is SymPy's own value."""

import contextlib
import itertools

import numpy as np
import pytest
import sympy
from sympy.codegen import cfunctions

from sipcore import Box, minimax
from sipcore.inputs.functions import Function
from sipcore.inputs.parsing import ARITY, FUNCTIONS

s = sympy.Symbol("s")
POINTS = [-1.5, -0.4, 0.3, 1.7]


def calls():
    """Of each function that SymPy has, with the variable in each place that takes it."""
    functions = [f for module in (sympy.functions, cfunctions) for f in vars(module).values()]
    for f, arguments in itertools.product(functions, [(s,), (1, s), (sympy.S.Half, s), (s, 2), (s, 1, 2)]):
        if isinstance(f, type) and issubclass(f, sympy.Expr):
            with contextlib.suppress(Exception):
                if (call := f(*arguments, evaluate=False)).free_symbols and call.subs(s, 0.3).doit() is not None:
                    yield call


@pytest.mark.filterwarnings("ignore")
def test_each_function_is_right_or_refused():
    accepted = set()
    for call, point in itertools.product(list(calls()), POINTS):
        try:
            value = Function(call, "target")(np.array([point]))[0]
        except ValueError:
            continue
        if call.func in (sympy.jn, sympy.yn) and call.args[0] != 1:  # SymPy has values only for whole orders
            continue
        accepted.add(call.func.__name__)
        # SymPy takes the complex root of a negative number, but the class Cbrt stands for C's real one.
        right = np.cbrt(point) if call.func is cfunctions.Cbrt else complex(call.subs(s, point).expand(func=True))
        assert value == pytest.approx(right, rel=1e-13), (call, point)
    assert {"jn", "yn", "sinc", "loggamma", "besselk", "Abs"} < accepted and len(accepted) > 35


@pytest.mark.parametrize(
    ("target", "message"),
    [
        (sympy.exp(sympy.I), "imaginary unit"),
        (s + sympy.Symbol("S"), "cannot tell apart"),
        ("sympy.jn(1, s)", "SymPy's jn"),
        (sympy.Piecewise((s, s > 0)), "unknown name"),
    ],
)
def test_what_would_mean_something_else_is_refused(target, message):
    with pytest.raises(ValueError, match=message):
        Function(target, "target")


def test_compound_conditions():
    pieces = sympy.Piecewise((1, (s > -1) & (s < 0)), (2, (s < -1) | sympy.Eq(s, 0.3)), (3, True))
    assert Function(pieces, "target")(np.array(POINTS)).tolist() == [2, 1, 2, 3]


def one_call(name):
    special = {"where": "where(where(s < 0.5, 1 - s, s) < 0.7, s, 2)", "acosh": "acosh(1 + s)"}
    return special.get(name, f"{name}({'2, ' * (ARITY.get(name, 1) - 1)}s)")


@pytest.mark.parametrize(
    "problem",
    [
        *(("exp(s)", ["s^2", one_call(name)], (0.1, 0.9)) for name in FUNCTIONS),
        ("exp(s)", ["1", "sin(s)/s", "lgamma(s - 0.5)", "cbrt(s)"], (-0.4, 0.4)),
        ("abs(s - 100.5)", 40, (100, 101)),
        ("exp(s*t)", 3, Box((0, 1), (0, 1))),
    ],
    ids=lambda problem: str(problem[1]),
)
def test_the_expression_of_a_fit_is_a_target(problem):
    fit = minimax(*problem)
    again = minimax(fit.expression, *problem[1:])
    assert again.error <= 1e-12 and again.coefficients == pytest.approx(fit.coefficients, abs=1e-9)
