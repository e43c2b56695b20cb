"""The approximant for use elsewhere: as a SymPy expression, and as source text with exact literals."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
import sympy
from sympy.printing.numpy import SciPyPrinter
from sympy.printing.pycode import MpmathPrinter

from ..inputs.approximant import DOUBLE_BITS, Approximant
from ..inputs.bases import Polynomials, TotalDegree
from ..inputs.functions import Function
from ..inputs.relative import Relative
from ..numerics.balls import exact
from .formats import FLOATS
from .polynomials import as_fraction, as_polynomial, in_powers

VARIABLES = "stu"
SHOWN_INTERVALS = 4
POSIX = {  # Bessel functions of whole order, which C's library has on POSIX systems
    f"bessel{kind}": [(lambda order, _: order == int(order), f"{kind}n")] for kind in "jy"
}


def _digits(bits: int) -> int:
    """The decimals that it takes to read so many bits back."""
    return math.ceil(bits * math.log10(2)) + 1


def _check(fit: Approximant) -> None:
    basis = fit.problem.basis
    formulas = basis.blocks and basis.exact
    if not (formulas or isinstance(basis, Polynomials | TotalDegree)) or fit.problem.domain.variables > len(VARIABLES):
        raise ValueError("an expression or code needs a degree or formulas as the basis, in one to three variables")
    if not np.isfinite(np.array(fit.x, float)).all():
        raise ValueError("fit has no coefficients: see its message")


def expression(fit: Approximant) -> Any:
    _check(fit)
    basis, digits = fit.problem.basis, _digits(fit.bits)
    symbols = sympy.symbols(list(VARIABLES))
    if isinstance(basis, Polynomials | TotalDegree):
        # Powers cancel, the more the farther the domain is from zero. Their coefficients get the digits for that.
        growth = max(2 + 2 * (abs(alpha) + abs(beta)) / (beta - alpha) for alpha, beta in basis.hulls)
        digits += int(basis.degree * math.log10(growth))
        terms = [(x, math.prod(map(pow, symbols, degrees))) for degrees, x in in_powers(basis, fit.x)]
    else:
        plain = dict(zip(sympy.symbols(list(VARIABLES), real=True), symbols, strict=True))
        terms = [
            (as_fraction(exact(x)), f.symbolic().xreplace(plain)) for x, f in zip(fit.x, basis.blocks, strict=True)
        ]
    return sympy.Add(*(sympy.Rational(x).evalf(digits) * term for x, term in terms))


class C:
    comment = "//"

    def __init__(self, fit: Approximant) -> None:
        if fit.bits > DOUBLE_BITS:
            raise ValueError(
                f"C has no type for coefficients of {fit.bits} bits: use quantize(fit, 'float64').code('c')"
            )
        single = fit.formats and all(kind.floating and kind.bits <= FLOATS["float32"][0] for kind in fit.formats)
        self.type, self.suffix = ("float ", "f") if single else ("double ", "")
        self.imports: set[str] = set()

    def literal(self, value: Any) -> str:
        mantissa, exponent = float(value).hex().split("p")
        return f"{mantissa.rstrip('0').rstrip('.')}p{exponent}{self.suffix}"

    def formula(self, f: Function) -> str:
        self.imports.add("#include <math.h>")
        try:
            return str(sympy.ccode(sympy.nfloat(f.symbolic(), _digits(DOUBLE_BITS)), user_functions=POSIX, strict=True))
        except (NotImplementedError, ValueError):
            raise ValueError(f"C's library lacks a function in {f.name}: use code('python'), or expression") from None

    def function(self, variables: str, body: list[str]) -> list[str]:
        arguments = ", ".join(self.type + s for s in variables)
        return [f"{self.type}approximant({arguments}) {{", *(f"    {line};" for line in body), "}"]


class Python:
    comment, type = "#", ""

    def __init__(self, fit: Approximant) -> None:
        self.bits = fit.bits if fit.bits > DOUBLE_BITS else None
        self.imports = {"import mpmath"} if self.bits else set()

    def literal(self, value: Any) -> str:
        """A float's shortest decimal reads back exactly."""
        if not self.bits:
            return repr(float(value))
        number = exact(value)
        return f"mpmath.ldexp({number.p}, {1 - int(number.q).bit_length()})"

    def formula(self, f: Function) -> str:
        printer = MpmathPrinter() if self.bits else SciPyPrinter()
        text = printer.doprint(f.symbolic() if self.bits else sympy.nfloat(f.symbolic(), _digits(DOUBLE_BITS)))
        self.imports |= {f"import {module}" for module in printer.module_imports}
        return str(text)

    def function(self, variables: str, body: list[str]) -> list[str]:
        head = [f"def approximant({', '.join(variables)}):"]
        if self.bits:
            head = [f"@mpmath.workprec({self.bits})", *head, "    s = mpmath.mpf(s)"]
        return head + [f"    {line}" for line in body]


def source(fit: Approximant, error: float, language: str) -> str:
    writers = {"c": C, "python": Python}
    if not isinstance(language, str) or language.lower() not in writers:
        raise ValueError(f'language must be "c" or "python", not {language!r}')
    _check(fit)
    writer: Any = writers[language.lower()](fit)
    powers = _powers(fit)
    body = list(_horner(powers, writer) if powers else (_terms if fit.problem.basis.blocks else _series)(fit, writer))
    comments = [f"{writer.comment} {' '.join(line.split())}" for line in _description(fit, error)]
    function = writer.function(VARIABLES[: fit.problem.domain.variables], body)
    return "\n".join([*comments, *sorted(writer.imports), *function, ""])


def _description(fit: Approximant, error: float) -> Iterator[str]:
    """Each line ends in a full stop, so that nothing in a formula can continue it."""
    problem = fit.problem
    targets = (getattr(piece.target, "source", None) or piece.target for piece in problem.pieces)
    names = list(dict.fromkeys(f.text or "the target" for f in targets))
    yield f"Approximates {' and '.join(names[:SHOWN_INTERVALS])} on {_domain_in_words(fit)}."
    yield f"Largest {_kind_of_error(fit)} error in exact arithmetic: {error:.9e}."
    yield "That leaves out the rounding errors of this evaluation."
    factored = isinstance(problem.basis, Polynomials) and problem.reduction
    if not factored and not fit.formats and any(root.at for piece in problem.pieces for root in piece.zeros):
        yield "Near a zero of the target, those and the rounding of the coefficients outweigh it."


def _domain_in_words(fit: Approximant) -> str:
    domain = fit.problem.domain
    box = " x ".join(str(list(ends)) for ends in domain.hulls)
    places = [str(list(ends)) for ends in domain.intervals] or [box]
    points = f"{domain.count} points in " if domain.tabular else ""
    more = " and more" if len(places) > SHOWN_INTERVALS else ""
    return points + ", ".join(places[:SHOWN_INTERVALS]) + more


def _kind_of_error(fit: Approximant) -> str:
    piece = fit.problem.pieces[0]
    if isinstance(piece.weight, Relative) and piece.weight.divisor is piece.target:
        return "relative"
    return "weighted" if piece.weight else "absolute"


def _powers(fit: Approximant) -> dict[int, Any]:
    """The coefficients by their exponent, if the basis is distinct whole powers."""
    found = zip(map(as_polynomial, fit.problem.basis.blocks), fit.x, strict=False)
    powers = {p.degree(): x for p, x in found if p is not None and [c for c in p.coeffs() if c] == [1]}
    return powers if len(powers) == len(fit.x) else {}


def _horner(terms: dict[int, Any], writer: Any) -> Iterator[str]:
    """In s, or in the power of s by which all exponents differ."""
    low, stride = min(terms), math.gcd(*(k - min(terms) for k in terms)) or 1
    t = "s" if stride == 1 else "t"
    if stride > 1:
        yield f"{writer.type}t = {' * '.join('s' * stride)}"
    yield f"{writer.type}p = {writer.literal(terms[max(terms)])}" + " + 0 * s" * (max(terms) == 0)
    for k in range(max(terms) - stride, low - 1, -stride):
        yield f"p = p * {t}" + (f" + {writer.literal(terms[k])}".replace("+ -", "- ") if terms.get(k) else "")
    yield "return " + " * ".join("p" + "s" * low)


def _terms(fit: Approximant, writer: Any) -> Iterator[str]:
    yield f"{writer.type}p = 0 * s"
    for x, f in zip(fit.x, fit.problem.basis.blocks, strict=True):
        yield f"p = p + ({writer.literal(x)}) * ({writer.formula(f)})"
    yield "return p"


def _series(fit: Approximant, writer: Any) -> Iterator[str]:
    """The Chebyshev series as it is, since powers would need rounding. Zeros of a relative error are factored out."""
    basis, reduction = fit.problem.basis, fit.problem.reduction
    assert isinstance(basis, Polynomials | TotalDegree)
    groups = reduction.split(fit.u) if reduction else [(fit.x, ())]
    degree = basis.exponents[: max(len(x) for x, _ in groups)].max()
    for s, hull in zip(VARIABLES, basis.hulls, strict=False):  # s0, s1, ... are the Chebyshev polynomials in s
        alpha, beta = (f"({writer.literal(end)})" for end in hull)
        first = [f"1 + 0 * {s}", f"(({s} - {alpha}) - ({beta} - {s})) / ({beta} - {alpha})"]
        for k in range(degree + 1):
            yield f"{writer.type}{s}{k} = " + (first[k] if k < 2 else f"2 * {s}1 * {s}{k - 1} - {s}{k - 2}")
    yield f"{writer.type}p = 0"
    for x, roots in groups:
        numbers = ([writer.literal(value) for value in (root.at, root.beyond, abs(root.inwards))] for root in roots)
        factors = "".join(f" * ((s - ({at})) - ({beyond})) / {width}" for at, beyond, width in numbers)
        for value, degrees in reversed(list(zip(x, basis.exponents, strict=False))):  # the small terms first
            yield f"p = p + ({writer.literal(value)}) * {' * '.join(map('{}{}'.format, VARIABLES, degrees))}{factors}"
    yield "return p"
