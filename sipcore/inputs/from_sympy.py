"""A SymPy expression as the text of a formula. Where a name means something else in a formula, it is translated."""

import functools
import sys
from typing import Any

import sympy
from sympy.printing.str import StrPrinter


def text_of(expression: Any, variables: int, name: str) -> str:
    """In one variable, that may have any name."""
    symbols = expression.free_symbols
    if expression.has(sympy.I):
        raise ValueError(f"{name} has the imaginary unit I. The notebook beyond/complex.ipynb has complex fits")
    if len({str(symbol).lower() for symbol in symbols}) < len(symbols):
        raise ValueError(f"{name} has symbols that a formula cannot tell apart: {', '.join(sorted(map(str, symbols)))}")
    return str(_Printer(has_one_variable=variables == len(symbols) == 1).doprint(expression))


class _Printer(StrPrinter):
    def __init__(self, has_one_variable: bool) -> None:
        super().__init__()
        self.has_one_variable = has_one_variable

    def _print_Symbol(self, symbol: Any) -> str:
        return "s" if self.has_one_variable else str(symbol.name)

    _print_Dummy = _print_Symbol

    def _print_Float(self, number: Any) -> str:
        """With all its digits, since the powers of a fit's own expression cancel."""
        return repr(float(number)) if number._prec <= sys.float_info.mant_dig else str(number)  # noqa: SLF001

    def _print_sinc(self, call: Any) -> str:
        return f"sinc(({self._print(call.args[0])})/pi)"

    def _print_jn(self, call: Any) -> str:
        """SymPy's jn and yn are spherical, and SciPy's are not."""
        order, u = map(self._print, call.args)
        return f"(sqrt(pi/(2*({u})))*bessel{call.func.__name__[0]}({order} + 1/2, {u}))"

    _print_yn = _print_jn

    def _print_loggamma(self, call: Any) -> str:
        """It is complex below zero, where the root leaves it without a value."""
        return "(lgamma({0}) + 0*sqrt({0}))".format(self._print(call.args[0]))

    def _print_re(self, call: Any) -> str:
        (inner,) = call.args
        return (
            f"lgamma({self._print(inner.args[0])})" if isinstance(inner, sympy.loggamma) else self._print_Function(call)
        )

    def _print_Max(self, call: Any) -> str:
        return functools.reduce(lambda u, v: f"{call.func}({u}, {v})", map(self._print, call.args))

    _print_Min = _print_Max

    def _print_Piecewise(self, pieces: Any) -> str:
        text = "nan"
        for value, condition in reversed(pieces.args):
            text = self._where(condition, f"({self._print(value)})", text)
        return text

    def _where(self, condition: Any, then: str, otherwise: str) -> str:
        """A formula's condition is one comparison, so others become nested branches."""
        if condition in (sympy.true, sympy.false):
            return then if condition else otherwise
        first, *others = condition.args or [None]
        match condition:
            case sympy.And():
                return self._where(first, self._where(sympy.And(*others), then, otherwise), otherwise)
            case sympy.Or():
                return self._where(first, then, self._where(sympy.Or(*others), then, otherwise))
            case sympy.Not() | sympy.ITE():
                return self._where(condition.to_nnf(), then, otherwise)
            case sympy.Rel():
                return f"where({self._print(first)} {condition.rel_op} {self._print(others[0])}, {then}, {otherwise})"
        return f"where({self._print(condition)}, {then}, {otherwise})"  # which the parser refuses
