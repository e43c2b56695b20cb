"""Formula text, read through a whitelist into postfix operations. The text is never run as code."""

import ast
import difflib
import functools
import itertools
import operator
import warnings
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import special

MAX_LENGTH = 10_000
MAX_NESTING = 100
MAX_EXPONENT = 10_000  # of constant exponents, multiplied through nested powers

Operations = Mapping[str, Callable[..., Any]]

OPERATORS: dict[type, str] = {
    ast.Add: "add", ast.Sub: "sub", ast.Mult: "mul", ast.Div: "truediv", ast.Pow: "pow",
    ast.USub: "neg", ast.UAdd: "pos",
    ast.Lt: "lt", ast.LtE: "le", ast.Gt: "gt", ast.GtE: "ge", ast.Eq: "eq", ast.NotEq: "ne",
}  # fmt: skip
ARITHMETIC: Operations = {name: getattr(operator, name) for name in OPERATORS.values()}
FUNCTIONS: Operations = {
    **{name: getattr(np, name) for name in (
        "sin", "cos", "tan", "asin", "acos", "atan", "sinh", "cosh", "tanh", "asinh", "acosh", "atanh", "exp",
        "exp2", "expm1", "log", "log2", "log10", "log1p", "sqrt", "cbrt", "abs", "sign", "sinc", "where",
        "hypot")}, "erfcx": special.erfcx,
    "min": np.minimum, "max": np.maximum, "sec": lambda u: 1 / np.cos(u), "sech": lambda u: 1 / np.cosh(u),
    "erf": special.erf, "erfc": special.erfc, "gamma": special.gamma, "lgamma": special.gammaln,
    "cot": lambda u: 1 / np.tan(u), "csc": lambda u: 1 / np.sin(u), "erfinv": special.erfinv,
    "besselj": special.jv, "bessely": special.yv, "besseli": special.iv, "besselk": special.kv,
}  # fmt: skip
ARITY = {"min": 2, "max": 2, "pow": 2, "hypot": 2, "where": 3} | {f"bessel{kind}": 2 for kind in "jyik"}
OF_ORDER = {f"{kind}{order}": (f"bessel{kind}", order) for kind in "jyik" for order in (0, 1)}  # j0(s) is besselj(0, s)
AXES = ("stu", "xyz")  # the names of several variables
ALIASES = {"ln": "log", "minimum": "min", "maximum": "max", "fabs": "abs", "power": "pow", "π": "pi"}
ALIASES |= {f"arc{name}": f"a{name}" for name in ("sin", "cos", "tan", "sinh", "cosh", "tanh")}
ALIASES |= {"gammaln": "lgamma", "loggamma": "lgamma", "jn": "besselj", "yn": "bessely", "kn": "besselk"}
ALIASES |= {f"{kind}v": f"bessel{kind}" for kind in "jyik"}
MODULES = {"np", "numpy", "math", "scipy", "special", "sympy", "sp"}
NUMPY: Operations = {
    **ARITHMETIC, **FUNCTIONS, "number": np.float64, "pi": lambda: np.float64(np.pi), "e": lambda: np.float64(np.e)
}  # fmt: skip


def variable_names(count: int) -> list[str]:
    """s, t and u. More than three variables are s1, s2, ..."""
    return list(AXES[0][:count]) if count <= len(AXES[0]) else [f"s{i + 1}" for i in range(count)]


def monomial(degrees: Sequence[int]) -> str:
    """A product of powers, such as s*t^2, and nothing for the constant."""
    factors = zip(variable_names(len(degrees)), degrees, strict=True)
    return "*".join(name if k == 1 else f"{name}^{k}" for name, k in factors if k)


def pop(stack: list[Any], count: int) -> list[Any]:
    return [stack.pop() for _ in range(count)][::-1]


@functools.lru_cache(maxsize=4096)
def parse(text: str, variables: int) -> tuple[tuple[str, Any], ...]:
    """The operations. A number comes with its text, a variable ("s") with its position, any other with its arity."""
    code = _postfix(_tree(text))
    letters = sorted({detail for operation, detail in code if operation == "s"})
    positions = _positions(letters, variables)
    code = [(operation, positions[detail] if operation == "s" else detail) for operation, detail in code]
    _check_limits(code)
    return tuple(code)


def _positions(letters: list[str], variables: int) -> dict[str, int]:
    if variables == 1:
        if len(letters) > 1:
            raise ValueError(f"on this domain there is one variable: {letters[0]} or {letters[1]}, not both")
        return dict.fromkeys(letters, 0)
    for names in AXES:
        if set(letters) <= set(names[:variables]):
            return {letter: names.index(letter) for letter in letters}
    choices = " or ".join(", ".join(names[:variables]) for names in AXES)
    raise ValueError(f"on this domain the variables are {choices}, not {', '.join(letters)}")


def _tree(text: str) -> ast.expr:
    if len(text) > MAX_LENGTH:
        raise ValueError(f"{len(text)} characters are more than the limit of {MAX_LENGTH}")
    if max(itertools.accumulate((c == "(") - (c == ")") for c in text), default=0) > MAX_NESTING:
        raise ValueError(f"brackets nest deeper than the limit of {MAX_NESTING}")
    if "#" in text:
        raise ValueError("'#' is not allowed")
    text = " ".join(text.replace("^", "**").replace("\N{MINUS SIGN}", "-").split())
    try:
        with warnings.catch_warnings(action="ignore"):
            tree = ast.parse(text, mode="eval").body
    except SyntaxError as error:
        raise ValueError(f"broken syntax ({error.msg}; a product needs its *, as in 2*s)") from None
    except (RecursionError, MemoryError):
        raise ValueError("too many operations are nested or chained") from None
    source = text.encode()
    for node in ast.walk(tree):
        if isinstance(node, ast.Constant):  # a decimal is kept as it was typed, so that it can be exact
            typed = source[node.col_offset : node.end_col_offset].decode().replace("_", "")
            node.kind = str(node.value) if type(node.value) is int else typed
    return tree


def _postfix(tree: ast.expr) -> list[tuple[str, Any]]:
    code = []
    conditions = set()
    pending = [tree]
    while pending:
        node = pending.pop()
        operation, detail, children = _read(node)
        if isinstance(node, ast.Compare) != (node in conditions):
            raise ValueError("a comparison belongs in where(comparison, then, otherwise), and only there")
        if operation == "where":
            conditions.add(children[0])
        code.append((operation, detail))
        pending += children
    return code[::-1]


def _read(node: ast.expr) -> tuple[str, Any, list[ast.expr]]:
    """The whitelist: a node's operation, its detail and its operands."""
    match node:
        case ast.Constant(value=value) if type(value) in (int, float):
            return "number", node.kind, []
        case ast.BinOp(left, op, right) | ast.Compare(left, [op], [right]) if type(op) in OPERATORS:
            return OPERATORS[type(op)], 2, [left, right]
        case ast.UnaryOp(unary, operand) if type(unary) in OPERATORS:
            return OPERATORS[type(unary)], 1, [operand]
        case ast.Name(letter) if len(letter) == 1 and letter.isalpha() and letter.lower() not in ("e", "π"):
            return "s", letter.lower(), []
        case ast.Name() | ast.Attribute():
            return _name(node, ["pi", "e"], "name"), 0, []
        case ast.Call(function, arguments, []):
            name = _name(function, [*FUNCTIONS, *OF_ORDER, "pow"], "function")
            if name in ("min", "max") and len(arguments) > 2:
                arguments = [arguments[0], ast.Call(function, arguments[1:], [])]
            if len(arguments) != ARITY.get(name, 1):
                raise ValueError(f"{name} takes {ARITY.get(name, 1)} argument(s), not {len(arguments)}")
            if name in OF_ORDER:
                name, order = OF_ORDER[name]
                arguments = [ast.Constant(order, str(order)), *arguments]
            return name, len(arguments), arguments
    raise ValueError("only real numbers, s, + - * / ^ and the known functions are allowed")


def _name(node: ast.expr, known: list[str], kind: str) -> str:
    match node:
        case ast.Attribute(ast.Name("sympy"), "jn" | "yn" | "sinc" as typed):
            raise ValueError(f"SymPy's {typed} is not that of a formula. Give a SymPy expression instead of text")
        case ast.Name(typed):
            pass
        case ast.Attribute(ast.Name(module) | ast.Attribute(ast.Name("scipy"), module), typed) if module in MODULES:
            pass
        case _:
            raise ValueError(f"broken syntax: only a plain {kind} is allowed here")
    name = ALIASES.get(typed.lower(), typed.lower())
    if name not in known:
        raise ValueError(f"unknown {kind} {typed!r} ({_hint(name, known, kind)})")
    return name


def _hint(name: str, known: list[str], kind: str) -> str:
    if close := difflib.get_close_matches(name, known, 1):
        return f"did you mean {close[0]}?"
    if name in FUNCTIONS:
        return f"write {name}(s)"
    if kind == "name":
        return f"known: {', '.join(known)}, and one letter as the variable"
    return f"known: {', '.join(known)}"


class _Term(NamedTuple):
    """What is known of a part of a formula without running it."""

    value: Any  # None unless it is constant
    depth: int
    exponent: float  # constant exponents, multiplied through nested powers


def _check_limits(code: list[tuple[str, Any]]) -> None:
    """Fold the constants in floating point, so that exact arithmetic never meets a monster."""
    stack: list[_Term] = []
    for operation, detail in code:
        operands = [] if operation in ("number", "s") else pop(stack, detail)
        value = _folded(operation, detail, operands)
        stack.append(_Term(value, _depth(operation, operands), _exponent(operation, operands)))


def _folded(operation: str, detail: Any, operands: list[_Term]) -> Any:
    values = [detail] if operation == "number" else [operand.value for operand in operands]
    if operation == "s" or any(value is None for value in values):
        return None
    with np.errstate(all="ignore"):
        value = NUMPY[operation](*values)
    underflow = operation == "number" and value == 0 and detail.lower().split("e")[0].strip("0.")
    if underflow or not np.isfinite(value):
        raise ValueError("a constant is undefined, or beyond the limits of float64 (1e-323 to 1e308)")
    return value


def _depth(operation: str, operands: list[_Term]) -> int:
    """A chain of sums and products does not count as nesting."""
    depth = max((operand.depth for operand in operands), default=0)
    if operation not in ("add", "sub", "mul", "truediv"):
        depth += 1
    if depth > 2 * MAX_NESTING:
        raise ValueError(f"operations nest deeper than the limit of {2 * MAX_NESTING}")
    return depth


def _exponent(operation: str, operands: list[_Term]) -> float:
    exponent = max((operand.exponent for operand in operands), default=1.0)
    if operation == "pow" and operands[1].value is not None:
        exponent *= max(1.0, abs(operands[1].value))
    if exponent > MAX_EXPONENT:
        raise ValueError(f"a constant exponent is above the limit of {MAX_EXPONENT}")
    return exponent
