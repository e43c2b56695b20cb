"""A formula as text in another language, operation by operation, with the brackets that keep their order."""

import functools
from collections.abc import Callable, Sequence
from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np

from ...inputs.formulas import Formula
from ...inputs.parsing import NUMPY


class Binding(IntEnum):
    """How tightly a term holds together. C and Python agree on this order."""

    COMPARISON = 0
    SUM = 1
    PRODUCT = 2
    SIGN = 3
    POWER = 4
    ATOM = 5


INFIX = {
    "add": ("+", Binding.SUM), "sub": ("-", Binding.SUM),
    "mul": ("*", Binding.PRODUCT), "truediv": ("/", Binding.PRODUCT),
    "lt": ("<", Binding.COMPARISON), "le": ("<=", Binding.COMPARISON), "eq": ("==", Binding.COMPARISON),
    "gt": (">", Binding.COMPARISON), "ge": (">=", Binding.COMPARISON), "ne": ("!=", Binding.COMPARISON),
}  # fmt: skip


class Term(NamedTuple):
    text: str
    binding: Binding = Binding.ATOM
    constant: Any = None  # its value, if it holds no variable

    def held(self, binding: int) -> str:
        """Its text, in brackets unless it binds at least so tightly."""
        return self.text if self.binding >= binding else f"({self.text})"


def call(name: str, *operands: Term) -> Term:
    return Term(f"{name}({', '.join(operand.text for operand in operands)})")


def spelt(formula: Formula, variables: Sequence[str], number: Callable[[str], str], other: Callable[..., Term]) -> Term:
    """A language gives its spelling of a `number`, and of any `other` operation than those that all share."""

    def operation(name: str, *operands: Term) -> Term:
        if name == "pos":
            return operands[0]
        if name == "neg":
            term = Term(f"-{operands[0].held(Binding.POWER)}", Binding.SIGN)
        elif name in INFIX:
            symbol, binding = INFIX[name]  # Rounding makes a + (b + c) differ from a + b + c, so it keeps its brackets.
            term = Term(f"{operands[0].held(binding)} {symbol} {operands[1].held(binding + 1)}", binding)
        else:
            term = other(name, *operands)
        return term._replace(constant=constant(name, operands))

    table: dict[str, Any] = {name: functools.partial(operation, name) for name in NUMPY}
    table["number"] = lambda text: Term(number(text), constant=np.float64(text))
    return formula.run(table, *map(Term, variables))


@np.errstate(all="ignore")
def constant(name: str, operands: Sequence[Term]) -> Any:
    """The value of an operation on constants, and None if an operand holds a variable."""
    values = [operand.constant for operand in operands]
    return None if any(value is None for value in values) else NUMPY[name](*values)


def is_whole(term: Term) -> bool:
    """Whether it is a constant that C's int holds."""
    return term.constant is not None and abs(term.constant) < 2**31 and term.constant == int(term.constant)
