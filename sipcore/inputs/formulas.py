"""Formula text, read through a whitelist. The text is never run as code.

A formula becomes a list of postfix operations. One small interpreter runs that list on NumPy arrays
(values, computed as typed), on SymPy symbols (derivatives and LaTeX) or on balls (certificates).
"""

import ast
import difflib
import itertools
import operator
import warnings
from collections.abc import Callable, Mapping
from functools import cached_property
from typing import Any

import numpy as np
from scipy import special

MAX_LENGTH = 10_000
MAX_NESTING = 100
MAX_EXPONENT = 10_000  # of constant exponents, multiplied through nested powers

Table = Mapping[str, Callable[..., Any]]

OPERATORS: dict[type, str] = {
    ast.Add: "add", ast.Sub: "sub", ast.Mult: "mul", ast.Div: "truediv", ast.Pow: "pow",
    ast.USub: "neg", ast.UAdd: "pos",
    ast.Lt: "lt", ast.LtE: "le", ast.Gt: "gt", ast.GtE: "ge", ast.Eq: "eq", ast.NotEq: "ne",
}  # fmt: skip
ARITHMETIC: Table = {name: getattr(operator, name) for name in OPERATORS.values()}
FUNCTIONS: Table = {
    **{name: getattr(np, name) for name in (
        "sin", "cos", "tan", "asin", "acos", "atan", "sinh", "cosh", "tanh", "asinh", "acosh", "atanh", "exp",
        "exp2", "expm1", "log", "log2", "log10", "log1p", "sqrt", "cbrt", "abs", "sign", "sinc", "where")},
    "min": np.minimum, "max": np.maximum, "sec": lambda u: 1 / np.cos(u), "sech": lambda u: 1 / np.cosh(u),
    "erf": special.erf, "erfc": special.erfc, "gamma": special.gamma,
}  # fmt: skip
ARITY = {"min": 2, "max": 2, "pow": 2, "where": 3}
ALIASES = {"x": "s", "ln": "log", "minimum": "min", "maximum": "max", "fabs": "abs", "power": "pow", "π": "pi"}
ALIASES |= {f"arc{name}": f"a{name}" for name in ("sin", "cos", "tan", "sinh", "cosh", "tanh")}
MODULES = {"np", "numpy", "math", "scipy", "special", "sympy", "sp"}
NUMPY: Table = {
    **ARITHMETIC, **FUNCTIONS, "number": np.float64, "pi": lambda: np.float64(np.pi), "e": lambda: np.float64(np.e)
}  # fmt: skip


def definitions(t: Table) -> Table:
    """The rarer functions in terms of the common ones, for a table `t` that lacks them."""

    def number(value: int) -> Any:
        return t["number"](str(value))

    return {
        "exp2": lambda u: t["pow"](number(2), u),
        "expm1": lambda u: t["exp"](u) - 1,
        "log2": lambda u: t["log"](u) / t["log"](number(2)),
        "log10": lambda u: t["log"](u) / t["log"](number(10)),
        "log1p": lambda u: t["log"](1 + u),
        "sec": lambda u: 1 / t["cos"](u),
        "sech": lambda u: 1 / t["cosh"](u),
        "e": lambda: t["exp"](number(1)),
    }


class Formula:
    """A function of s given as text. `name` is the argument that error messages blame."""

    def __init__(self, text: str, name: str = "formula") -> None:
        self.text = text
        try:
            self.code = _postfix(text)
            _check_limits(self.code)
        except ValueError as error:
            shown = text if len(text) <= 60 else text[:57] + "..."
            raise ValueError(f"{name}: {error}, in the formula {shown!r}") from None

    def run(self, table: Table, s: Any) -> Any:
        """The formula's value at `s`, with each operation taken from `table`."""
        stack: list[Any] = []
        for operation, detail in self.code:
            if operation == "s":
                stack.append(s)
            elif operation == "number":
                stack.append(table["number"](detail))
            else:
                stack.append(table[operation](*_pop(stack, detail)))
        return stack[0]

    def __call__(self, s: Any) -> Any:
        return self.run(NUMPY, s) + np.zeros_like(s, dtype=float)

    def symbolic(self, exact: bool = False) -> Any:
        """The SymPy expression. With `exact`, decimal constants are rationals."""
        import sympy

        def number(text: str) -> Any:
            return sympy.Rational(text) if exact or (text.isdigit() and len(text) < 7) else sympy.Float(text)

        table = {name: getattr(sympy, name, None) for name in FUNCTIONS} | dict(ARITHMETIC)
        table |= {"number": number, "pi": lambda: sympy.pi, "abs": sympy.Abs, "eq": sympy.Eq, "ne": sympy.Ne}
        table |= {
            "min": lambda u, v: sympy.Min(u, v, evaluate=False),
            "max": lambda u, v: sympy.Max(u, v, evaluate=False),
            "cbrt": lambda u: sympy.sign(u) * sympy.cbrt(abs(u)),
            "sinc": lambda u: sympy.sinc(sympy.pi * u),  # NumPy's convention
            "where": lambda condition, u, v: sympy.Piecewise((u, condition), (v, True)),
        }
        table |= definitions(table)  # type: ignore[arg-type]
        return self.run(table, sympy.Symbol("s", real=True))  # type: ignore[arg-type]

    @cached_property
    def latex(self) -> str:
        import sympy

        return str(sympy.latex(self.symbolic()))

    def derivative(self, order: int) -> Callable[[Any], Any]:
        """The exact derivative. At a kink, a first derivative is the mean of its two sides."""
        import sympy

        s = sympy.Symbol("s", real=True)
        expression = self.symbolic().diff(s, order).replace(sympy.DiracDelta, lambda *_: sympy.S.Zero)
        compiled = sympy.lambdify(s, expression, ["scipy", "numpy"], docstring_limit=0)
        return lambda points: compiled(points) + np.zeros_like(points)


def _pop(stack: list[Any], count: int) -> list[Any]:
    return [stack.pop() for _ in range(count)][::-1]


def _postfix(text: str) -> list[tuple[str, Any]]:
    if len(text) > MAX_LENGTH:
        raise ValueError(f"{len(text)} characters are more than the limit of {MAX_LENGTH}")
    if max(itertools.accumulate((c == "(") - (c == ")") for c in text), default=0) > MAX_NESTING:
        raise ValueError(f"brackets nest deeper than the limit of {MAX_NESTING}")
    if "#" in text:
        raise ValueError("'#' is not allowed")
    text = " ".join(text.replace("^", "**").replace("\N{MINUS SIGN}", "-").split())
    try:
        with warnings.catch_warnings(action="ignore"):
            pending = [ast.parse(text, mode="eval").body]
    except SyntaxError as error:
        raise ValueError(f"broken syntax ({error.msg}; a product needs its *, as in 2*s)") from None
    except (RecursionError, MemoryError):
        raise ValueError("too many operations are nested or chained") from None
    code, variables, conditions, source = [], set(), set(), text.encode()
    while pending:
        node = pending.pop()
        operation, children = _read(node)
        if isinstance(node, ast.Compare) != (node in conditions):
            raise ValueError("a comparison belongs in where(comparison, then, otherwise), and only there")
        if operation == "where":
            conditions.add(children[0])
        typed = source[node.col_offset : node.end_col_offset].decode() if not children else ""
        if operation == "s":
            variables.add(typed.lower())
        code.append((operation, typed.replace("_", "") if operation == "number" else len(children)))
        pending += children
    if len(variables) > 1:
        raise ValueError("the variable is s or x, not both")
    return code[::-1]


def _read(node: ast.expr) -> tuple[str, list[ast.expr]]:
    """The whitelist: a node's operation and its operands."""
    match node:
        case ast.Constant(value=value) if type(value) in (int, float):
            return "number", []
        case ast.BinOp(left, op, right) | ast.Compare(left, [op], [right]) if type(op) in OPERATORS:
            return OPERATORS[type(op)], [left, right]
        case ast.UnaryOp(unary, operand) if type(unary) in OPERATORS:
            return OPERATORS[type(unary)], [operand]
        case ast.Name() | ast.Attribute():
            return _name(node, ["s", "pi", "e"], "name"), []
        case ast.Call(function, arguments, []):
            name = _name(function, [*FUNCTIONS, "pow"], "function")
            if len(arguments) != ARITY.get(name, 1):
                raise ValueError(f"{name} takes {ARITY.get(name, 1)} argument(s), not {len(arguments)}")
            return name, arguments
    raise ValueError("only real numbers, s, + - * / ^ and the known functions are allowed")


def _name(node: ast.expr, known: list[str], kind: str) -> str:
    match node:
        case ast.Name(typed):
            pass
        case ast.Attribute(ast.Name(module) | ast.Attribute(ast.Name("scipy"), module), typed) if module in MODULES:
            pass
        case _:
            raise ValueError(f"broken syntax: only a plain {kind} is allowed here")
    name = ALIASES.get(typed.lower(), typed.lower())
    if name not in known:
        close = difflib.get_close_matches(name, known, 1)
        hint = f"write {name}(s)" if name in FUNCTIONS else f"known: {', '.join(known)}"
        raise ValueError(f"unknown {kind} {typed!r} ({f'did you mean {close[0]}?' if close else hint})")
    return name


def _check_limits(code: list[tuple[str, Any]]) -> None:
    """Fold the constants in floating point, so that exact arithmetic never meets a monster."""
    stack: list[tuple[Any, int, float]] = []  # value if constant, nesting, accumulated exponent
    for operation, detail in code:
        operands = [] if operation == "number" else _pop(stack, detail)
        values = [detail] if operation == "number" else [operand[0] for operand in operands]
        value = None
        if operation != "s" and all(v is not None for v in values):
            with np.errstate(all="ignore"):
                value = NUMPY[operation](*values)
            underflow = operation == "number" and value == 0 and detail.lower().split("e")[0].strip("0.")
            if underflow or not np.isfinite(value):
                raise ValueError("a constant is undefined, or beyond the limits of float64 (1e-323 to 1e308)")
        depth = max((o[1] for o in operands), default=0) + (operation not in ("add", "sub", "mul", "truediv"))
        exponent = max((o[2] for o in operands), default=1.0)
        if operation == "pow" and values[1] is not None:
            exponent *= max(1.0, abs(values[1]))
        if depth > 2 * MAX_NESTING:
            raise ValueError(f"operations nest deeper than the limit of {2 * MAX_NESTING}")
        if exponent > MAX_EXPONENT:
            raise ValueError(f"a constant exponent is above the limit of {MAX_EXPONENT}")
        stack.append((value, depth, exponent))
