"""A formula: text that means a mathematical function.

The text becomes a list of postfix operations. One small interpreter runs that list on NumPy arrays (values),
on SymPy symbols (derivatives and LaTeX) or on balls (accurate values, Taylor series and proofs).
"""

import functools
import itertools
import operator
import re
from collections.abc import Callable
from fractions import Fraction
from typing import Any

import numpy as np

from ..numerics import Array
from ..numerics.rounding import EPS
from .parsing import ARITHMETIC, FUNCTIONS, MAX_NESTING, NUMPY, Operations, parse, pop

# To see what rounding does to a formula, every result in it is shaken by up to SHAKE rounding errors.
SHAKE = 1024
UNSHAKEN = {"neg", "pos", "abs", "sign", "min", "max", "where", "lt", "le", "gt", "ge", "eq", "ne"}  # they are exact


class Formula:
    """A function of so many `variables`, given as text. `name` is the argument that error messages blame."""

    def __init__(self, text: str, name: str = "formula", variables: int = 1) -> None:
        self.text = text
        self.variables = variables
        try:
            self.code = parse(text, variables)
        except ValueError as error:
            shown = text if len(text) <= 60 else text[:57] + "..."
            raise ValueError(f"{name}: {error}, in the formula {shown!r}") from None

    @property
    def constant(self) -> bool:
        return all(operation != "s" for operation, _ in self.code)

    @property
    def letter(self) -> str:
        """What the user has called the one variable."""
        return next(iter(re.findall(r"(?<![\w.])[^\W\d_eEπ](?![\w(])", self.text)), "s")

    def run(self, table: Operations, *point: Any) -> Any:
        """The formula's value at a point, with each operation taken from `table`."""
        stack: list[Any] = []
        for operation, detail in self.code:
            if operation == "s":
                stack.append(point[detail])
            elif operation == "number":
                stack.append(table["number"](detail))
            else:
                stack.append(table[operation](*pop(stack, detail)))
        return stack[0]

    def __call__(self, *point: Any) -> Any:
        """The values as float64 gives them, operation by operation."""
        return self.compiled(point) + np.zeros(np.shape(point[0]))

    @property
    def compiled(self) -> Callable[[Any], Any]:
        """From a tuple of arrays to the values, or to one number if they are constant."""
        return _compiled(self.text, self.variables)

    def rounding_error(self, values: Array, *point: Array, seed: int = 0) -> Array:
        """An estimate of the errors in `values`, from a second run in which every result is shaken."""
        if sum(operation not in (*UNSHAKEN, "s", "number") for operation, _ in self.code) <= 1:
            return EPS / 2 * np.abs(values)
        shakes = (_shakes(len(values), seed, turn) for turn in itertools.cycle(range(len(ARITHMETIC))))

        def shaken(operation: Callable[..., Any]) -> Callable[..., Any]:
            return lambda *operands: operation(*operands) * next(shakes)

        table = {name: operation if name in UNSHAKEN else shaken(operation) for name, operation in NUMPY.items()}
        table["number"] = lambda text: np.float64(text) * (1 if Fraction(text) == float(text) else next(shakes))
        table["pow"] = shaken(lambda u, p: np.power(u, np.where(u < 0, np.round(p), p)))
        return np.abs(self.run(table, *point) - values) / SHAKE

    def symbolic(self, exact: bool = False) -> Any:
        """The SymPy expression. With `exact`, decimal constants are rationals."""
        import sympy

        return self.run(sympy_operations(exact), *sympy.symbols("s t u", real=True))

    @functools.cached_property
    def latex(self) -> str:
        import sympy

        return str(sympy.latex(self.symbolic()))

    def derivative(self, order: int) -> Callable[[Any], Any]:
        """The exact derivative. At a kink, a first derivative is the mean of its two sides."""
        compiled = _derivative(self.text, order)
        return lambda points: compiled(points) + np.zeros_like(points)


def sympy_operations(exact: bool) -> dict[str, Any]:
    import sympy

    def number(text: str) -> Any:
        return sympy.Rational(text) if exact or (text.isdigit() and len(text) < 7) else sympy.Float(text)

    table: dict[str, Any] = {name: getattr(sympy, name, None) for name in FUNCTIONS} | dict(ARITHMETIC)
    table |= {"number": number, "pi": lambda: sympy.pi, "e": lambda: sympy.E}
    table |= {
        "abs": sympy.Abs,
        "eq": sympy.Eq,
        "ne": sympy.Ne,
        "lgamma": sympy.loggamma,
        "min": lambda u, v: sympy.Min(u, v, evaluate=False),
        "max": lambda u, v: sympy.Max(u, v, evaluate=False),
        "cbrt": lambda u: sympy.sign(u) * sympy.cbrt(abs(u)),
        "sinc": lambda u: sympy.sinc(sympy.pi * u),  # NumPy's convention
        "where": lambda condition, u, v: sympy.Piecewise((u, condition), (v, True)),
        "exp2": lambda u: 2**u,
        "expm1": lambda u: sympy.exp(u) - 1,
        "log2": lambda u: sympy.log(u, 2),
        "log10": lambda u: sympy.log(u, 10),
        "log1p": lambda u: sympy.log(1 + u),
        "hypot": lambda u, v: sympy.sqrt(u**2 + v**2),
        "erfcx": lambda u: sympy.exp(u**2) * sympy.erfc(u),
        "sec": lambda u: 1 / sympy.cos(u),
        "sech": lambda u: 1 / sympy.cosh(u),
    }
    return table


@functools.lru_cache(maxsize=4096)
def _compiled(text: str, variables: int) -> Callable[[Any], Any]:
    """Running the operations on functions of the point, instead of on values, nests them once and for all."""

    def nesting(operation: Callable[..., Any]) -> Callable[..., Any]:
        def nest(*operands: Any) -> Any:
            match [callable(operand) for operand in operands]:
                case varying if not any(varying):
                    return operation(*operands)
                case [True]:
                    return lambda point: operation(operands[0](point))
                case [True, False]:
                    return lambda point: operation(operands[0](point), operands[1])
                case _:
                    return lambda point: operation(*[f(point) if callable(f) else f for f in operands])

        return nest

    formula = Formula(text, variables=variables)
    if len(formula.code) > MAX_NESTING:  # nested calls would exhaust Python's stack
        return lambda point: formula.run(NUMPY, *point)
    nested = formula.run({name: nesting(op) for name, op in NUMPY.items()}, *map(operator.itemgetter, range(variables)))
    return nested if callable(nested) else lambda point: nested


@functools.lru_cache(maxsize=256)
def _derivative(text: str, order: int) -> Any:
    import sympy

    s = sympy.Symbol("s", real=True)
    expression = Formula(text).symbolic().diff(s, order).replace(sympy.DiracDelta, lambda *_: sympy.S.Zero)
    return sympy.lambdify(s, expression, ["scipy", "numpy"], docstring_limit=0)


@functools.lru_cache(maxsize=64)
def _shakes(count: int, seed: int, turn: int) -> Array:
    return 1 + SHAKE * EPS * np.random.default_rng([seed, turn]).uniform(-1, 1, count)
