"""How C, NumPy and mpmath spell numbers, functions, tables and a whole function."""

import abc
import keyword
import re
import textwrap
from collections.abc import Callable, Iterable, Sequence
from fractions import Fraction
from typing import Any

import numpy as np

from ...inputs.approximant import DOUBLE_BITS
from ...inputs.formulas import Formula
from ...inputs.parsing import NUMPY, variable_names
from ...numerics.balls import exact
from ..formats import FLOATS
from . import helpers
from .terms import Binding, Term, call, constant, is_whole, spelt

Form = Callable[["Language"], Iterable[str]]  # the statements of a function, in the language that it is given

INDENT = "    "
SHORT = 8  # a number whose exact decimal has no more characters is written so
GUARD_BITS = 64  # mpmath works with so many more than the coefficients have
HEXADECIMAL = re.compile(r"-?0x[0-9a-f.]+p[-+]\d+")

C_NAMES = {"abs": "fabs", "min": "fmin", "max": "fmax", "gamma": "tgamma"}
C_LACKS = ("erfinv", "besselj", "bessely", "besseli", "besselk")
C_KEYWORDS = (
    "auto bool break case char const continue default do double else enum extern float for goto if inline int long "
    "main register restrict return short signed sizeof static struct switch typedef union unsigned void volatile while"
)
RECIPROCALS = {"sec": "cos", "csc": "sin", "cot": "tan", "sech": "cosh"}
NUMPY_NAMES = {"min": "minimum", "max": "maximum"}
NUMPY_NAMES |= {f"a{name}": f"arc{name}" for name in ("sin", "cos", "tan", "sinh", "cosh", "tanh")}
SCIPY_NAMES = {"lgamma": "gammaln"} | {name: name for name in ("erf", "erfc", "erfcx", "erfinv", "gamma")}
SCIPY_NAMES |= {f"bessel{kind}": f"{kind}v" for kind in "jyik"}
MPMATH_NAMES = {"abs": "abs", "min": "min", "max": "max", "sinc": "mpmath.sincpi"}


class Language(abc.ABC):
    comment: str
    keywords: Sequence[str]
    result_bits = DOUBLE_BITS

    def __init__(self, variables: int) -> None:
        self.variables = variable_names(variables)
        self.needs: set[str] = set()  # the helpers and the libraries that the statements so far have called

    def function(self, form: Form) -> str:
        self.needs = set()
        return "\n".join(self._function(list(form(self))))

    def renamed(self, text: str, name: str) -> str:
        """C's helpers take the name as their prefix, so that two fits can share one file."""
        if not (isinstance(name, str) and name.isascii() and name.isidentifier()):
            raise ValueError(f"name must be an identifier, such as volts or fit_2, not {name!r}")
        if name != "approximant" and (name in self.keywords or re.search(rf"(?<![\w.]){name}(\(|\.\w)", text)):
            raise ValueError(f"name cannot be {name!r}, which already means something in this code")
        return re.sub(r"\bapproximant", name, text)

    def formula(self, formula: Formula) -> Term:
        return spelt(formula, self.variables, self.number, self.operation)

    def number(self, text: str) -> str:
        """A constant of a formula."""
        return repr(float(text))

    @abc.abstractmethod
    def literal(self, value: Any) -> str:
        """A coefficient, without a loss of bits."""

    @abc.abstractmethod
    def operation(self, name: str, *operands: Term) -> Term:
        """A function of a formula, a power, pi or e."""

    @abc.abstractmethod
    def declare(self, name: str, value: str) -> str: ...

    @abc.abstractmethod
    def array(self, name: str, entries: Sequence[str], fixed: bool = False) -> str: ...

    @abc.abstractmethod
    def sum(self, rule: str, array: str, variable: str, count: int, start: int | None = None) -> str:
        """By the rule "horner" or "clenshaw", over an array, or over `count` of its entries from `start` on."""

    @abc.abstractmethod
    def twin(self) -> "Language":
        """The Python that does the same operations in the same arithmetic."""

    @abc.abstractmethod
    def _function(self, statements: list[str]) -> list[str]: ...

    def _unused(self, statements: list[str]) -> list[str]:
        words = set(re.findall(r"\w+", " ".join(statements)))
        return [name for name in self.variables if name not in words]


class C(Language):
    """C99. The function takes and returns the type `outside`, and computes in the type `inside`."""

    comment = "//"
    keywords = C_KEYWORDS.split()

    def __init__(self, variables: int, outside: str, inside: str) -> None:
        super().__init__(variables)
        self.outside = outside
        self.inside = inside
        self.suffix = "f" if inside == "float" else ""
        self.result_bits = FLOATS["float32"][0] if outside == "float" else DOUBLE_BITS

    def number(self, text: str) -> str:
        return super().number(text) + self.suffix

    def literal(self, value: Any) -> str:
        value = float(np.float32(value) if self.inside == "float" else value)
        if len(repr(value)) <= SHORT and Fraction(repr(value)) == value:
            return repr(value) + self.suffix
        mantissa, exponent = value.hex().split("p")
        return f"{mantissa.rstrip('0').rstrip('.')}p{exponent}{self.suffix}"

    def operation(self, name: str, *operands: Term) -> Term:
        if name in ("pi", "e"):
            return Term(self.number(str(NUMPY[name]())))
        if name == "where":
            return Term("({} ? {} : {})".format(*(operand.text for operand in operands)))
        self.needs.add("math")
        if name in RECIPROCALS:
            return Term(f"{self.number('1')} / {self.operation(RECIPROCALS[name], *operands).text}", Binding.PRODUCT)
        if name in helpers.C:
            self.needs.add(name)
            return call(f"approximant_{name}", *operands)
        if name in ("besselj", "bessely") and is_whole(operands[0]):
            self.needs.add(posix := f"{name[-1]}n")
            return call(posix, Term(str(int(operands[0].constant))), operands[1])
        if name not in C_LACKS:
            return call(C_NAMES.get(name, name) + self.suffix, *operands)
        if (value := constant(name, operands)) is not None:
            return Term(f"({self.number(str(value))})")
        order = " of an order that is no whole number" if name in ("besselj", "bessely") else ""
        raise ValueError(f"C's library lacks the function {name}{order}: use code('python'), or expression")

    def declare(self, name: str, value: str) -> str:
        return f"{self.inside} {name} = {value}"

    def array(self, name: str, entries: Sequence[str], fixed: bool = False) -> str:
        kind = "static const" if fixed else "const"
        return "\n".join([f"{kind} {self.inside} {name}[] = {{", *(f"{INDENT}{entry}," for entry in entries), "}"])

    def sum(self, rule: str, array: str, variable: str, count: int, start: int | None = None) -> str:
        self.needs.add(rule)
        first = f"{array} + {start}" if start else array
        return f"approximant_{rule}({first}, {count}, {variable})"

    def twin(self) -> Language:
        return _LikeC(len(self.variables), self.inside)

    def _function(self, statements: list[str]) -> list[str]:
        head = ["#include <math.h>", ""] if "math" in self.needs else []
        for name, text in helpers.C.items():
            if name in self.needs:
                head += [text.format(real=self.inside, f=self.suffix), ""]
        unused = self._unused(statements)
        body = [f"(void){name}" for name in unused]
        parameters = list(self.variables)
        if self.inside != self.outside:
            head.append(f"// It computes in {self.inside}, since {self.outside} would lose too many digits.")
            parameters = [name if name in unused else f"{name}_in" for name in self.variables]
            body += [self.declare(name, f"{name}_in") for name in self.variables if name not in unused]
            statements = [*statements[:-1], f"return ({self.outside})({statements[-1].removeprefix('return ')})"]
        lines = "\n".join(f"{statement};" for statement in body + statements).splitlines()
        signature = f"{self.outside} approximant({', '.join(f'{self.outside} {name}' for name in parameters)}) {{"
        return [*head, signature, *(INDENT + self._with_decimals(line) for line in lines), "}"]

    def _with_decimals(self, line: str) -> str:
        """A hexadecimal literal is exact on every compiler. People read the decimal beside it."""
        kind = np.float32 if self.inside == "float" else float
        decimals = [str(kind(float.fromhex(literal))) for literal in HEXADECIMAL.findall(line)]
        return f"{line}  // {', '.join(decimals)}" if decimals else line


class Python(Language):
    """A polynomial is plain Python, which takes any kind of number or array. Formulas need NumPy."""

    comment = "#"
    keywords = (*keyword.kwlist, "float")
    dtype = "float"

    def literal(self, value: Any) -> str:
        """A float's shortest decimal reads back exactly."""
        return repr(float(value))

    def formula(self, formula: Formula) -> Term:
        self.needs.add("numpy")
        return super().formula(formula)

    def operation(self, name: str, *operands: Term) -> Term:
        if name == "pow":
            return _power(*operands)
        if name in ("pi", "e"):
            return Term(f"np.{name}")
        if name in RECIPROCALS:
            return Term(f"1 / {call(f'np.{RECIPROCALS[name]}', *operands).text}", Binding.PRODUCT)
        if name in SCIPY_NAMES:
            self.needs.add("special")
            return call(f"special.{SCIPY_NAMES[name]}", *operands)
        return call(f"np.{NUMPY_NAMES.get(name, name)}", *operands)

    def declare(self, name: str, value: str) -> str:
        return f"{name} = {value}"

    def array(self, name: str, entries: Sequence[str], fixed: bool = False) -> str:
        return "\n".join([f"{name} = (", *(f"{INDENT}{entry}," for entry in entries), ")"])

    def sum(self, rule: str, array: str, variable: str, count: int, start: int | None = None) -> str:
        self.needs.add(rule)
        part = array if start is None else f"{array}[{start}:{start + count}]"
        return f"{rule}({part}, {variable})"

    def twin(self) -> Language:
        return self

    def _function(self, statements: list[str]) -> list[str]:
        names = ", ".join(self.variables)
        unused = self._unused(statements)
        if unused:  # the result must still have the shape of the arguments
            shape = f"np.broadcast({names}).shape"
            statements = [*statements[:-1], f"return np.full({shape}, {statements[-1].removeprefix('return ')})[()]"]
        head = ["import numpy as np"] if unused or "numpy" in self.needs else []
        if "special" in self.needs:
            head.append("from scipy import special")
        if head:
            head += ["", ""]
        if "numpy" in self.needs:
            head.append('@np.errstate(all="ignore")  # a branch that is not taken may have no value')
            statements = [f"{name} = np.asarray({name}, dtype={self.dtype})" for name in self.variables] + statements
        else:
            used = [name for name in self.variables if name not in unused]
            statements = [
                f"{name} = {name} * 1.0  # an array of whole numbers could overflow" for name in used
            ] + statements
        return head + self._definition(statements)

    def _definition(self, statements: list[str]) -> list[str]:
        inner = [f"{text}\n" for name, text in helpers.PYTHON.items() if name in self.needs]
        return [
            f"def approximant({', '.join(self.variables)}):",
            textwrap.indent("\n".join(inner + statements), INDENT),
        ]


class _LikeC(Python):
    """C's operations in NumPy. A coefficient takes the type of the array that it meets, as C's literal has it."""

    def __init__(self, variables: int, inside: str) -> None:
        super().__init__(variables)
        self.dtype = "np.float32" if inside == "float" else "np.float64"

    def number(self, text: str) -> str:
        return f"{self.dtype}({super().number(text)})"

    def operation(self, name: str, *operands: Term) -> Term:
        if name == "erfcx":
            self.needs |= {"special", "erfcx_as_in_c"}
            return call("erfcx_as_in_c", *operands)
        return super().operation(name, *operands)

    def _function(self, statements: list[str]) -> list[str]:
        self.needs.add("numpy")
        return super()._function(statements)


class Mpmath(Python):
    """For coefficients of more `bits` than a float has."""

    def __init__(self, variables: int, bits: int) -> None:
        super().__init__(variables)
        self.result_bits = bits

    def number(self, text: str) -> str:
        return f'mpmath.mpf("{text}")'

    def literal(self, value: Any) -> str:
        number = exact(value)
        sign = "-" if number < 0 else ""
        numerator = abs(number.p)
        denominator = int(number.q)
        if denominator == 1:
            return f"{sign}mpmath.mpf({numerator})"
        if denominator.bit_count() == 1:
            return f"{sign}mpmath.ldexp({numerator}, {1 - denominator.bit_length()})"
        return f"{sign}mpmath.fdiv({numerator}, {denominator})"

    def operation(self, name: str, *operands: Term) -> Term:
        if name == "pow":
            return _power(*operands)
        if name in ("pi", "e"):
            return Term(f"mpmath.{name}")
        if name == "where":
            condition, then, otherwise = (operand.text for operand in operands)
            return Term(f"({then} if {condition} else {otherwise})")
        if name in helpers.PYTHON:
            self.needs.add(name)
            return call(name, *operands)
        return call(MPMATH_NAMES.get(name, f"mpmath.{name}"), *operands)

    def _function(self, statements: list[str]) -> list[str]:
        head = ["import mpmath", "", "", f"@mpmath.workprec({self.result_bits + GUARD_BITS})"]
        return head + self._definition(["s = mpmath.mpmathify(s)", *statements])


def _power(base: Term, exponent: Term) -> Term:
    whole = base.constant is None and is_whole(exponent)
    text = str(int(exponent.constant)) if whole else exponent.held(Binding.ATOM)
    return Term(f"{base.held(Binding.ATOM)}**{text}", Binding.POWER)
