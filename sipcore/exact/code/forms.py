"""The ways to arrange a fit's sum: Horner's rule for powers, Clenshaw's for a degree, or term by term."""

import functools
import itertools
import math
from collections.abc import Iterator, Sequence
from typing import Any

from flint import fmpq, fmpq_poly

from ...inputs.approximant import DOUBLE_BITS, Approximant
from ...inputs.bases import Polynomials, TotalDegree
from ...inputs.formulas import Formula
from ...numerics import Ends
from ...numerics.balls import exact
from ...numerics.rounding import SOLVED
from ..polynomials import S, as_evaluated, as_polynomial, rational_root
from .languages import Form, Language
from .terms import Binding

LONG = 16  # steps of Horner's rule, beyond which they become a table and a loop
FEW_FACTORS = 4  # a power of s up to this one is written as a product


def of(fit: Approximant) -> Iterator[Form]:
    """The plainest first. The next is made only if that one fails its trial."""
    if not fit.problem.basis.blocks:
        yield functools.partial(_series, fit)
    elif powers := _powers(fit):
        yield functools.partial(_polynomial, powers)
    else:
        yield functools.partial(_terms, fit)
    zeros = [
        rational_root(root, piece.divisor)
        for piece in fit.problem.pieces
        for root in piece.zeros
        if root.exact
        for _ in range(root.order)
    ]
    if zeros and not fit.formats and (whole := as_evaluated(fit)):  # machine coefficients must stay as they are
        yield functools.partial(_factored, whole, zeros)


def _plus(language: Language, value: Any, factor: str = "") -> str:
    """The text that adds value * factor, which is none for a value of zero."""
    if not value:
        return ""
    sign = "-" if value < 0 else "+"
    size = language.literal(value).removeprefix("-")
    if not factor:
        return f" {sign} {size}"
    return f" {sign} {factor}" if abs(value) == 1 else f" {sign} {size} * {factor}"


def _minus(language: Language, variable: str, *values: Any) -> str:
    """The variable less these values in turn, as a factor."""
    text = "".join(_plus(language, -value) for value in values)
    return f"({variable}{text})" if text else variable


def _over(language: Language, text: str, divisor: Any) -> str:
    return text if divisor == 1 else f"{text} / {language.literal(divisor)}"


def _terms(fit: Approximant, language: Language) -> Iterator[str]:
    """Each function as the user wrote it."""
    summands = []
    for x, f in zip(fit.x, fit.problem.basis.blocks, strict=True):
        if x and f.text.strip() == "1":
            summands.append(_plus(language, x))
        elif x:
            term = language.formula(Formula(f.text, variables=f.variables))
            summands.append(_plus(language, x, term.held(Binding.POWER)))
    first, *others = summands or [f" + {language.literal(0)}"]
    yield language.declare(
        "p", first.removeprefix(" + ") if first.startswith(" + ") else "-" + first.removeprefix(" - ")
    )
    for summand in others:
        yield f"p = p{summand}"
    yield "return p"


def _powers(fit: Approximant) -> dict[int, Any]:
    """The coefficients by their exponent, if the basis is distinct whole powers."""
    powers = {}
    for f, x in zip(fit.problem.basis.blocks, fit.x, strict=True):
        p = as_polynomial(f)
        if p is None or [c for c in p.coeffs() if c] != [1] or p.degree() in powers:
            return {}
        powers[p.degree()] = x
    return powers


def _power(language: Language, exponent: int) -> str:
    return " * ".join(["s"] * exponent) if exponent <= FEW_FACTORS else language.formula(Formula(f"s^{exponent}")).text


def _polynomial(powers: dict[int, Any], language: Language, factors: Sequence[str] = ()) -> Iterator[str]:
    """Horner's rule in s, or in the power of s by which all exponents differ. The result is times `factors`."""
    powers = {k: x for k, x in powers.items() if x} or {0: 0}
    low = min(powers)
    stride = math.gcd(*(k - low for k in powers)) or 1
    coefficients = [powers.get(k, 0) for k in range(low, max(powers) + 1, stride)]
    variable = "s" if stride == 1 else "t"
    if stride > 1:
        yield language.declare("t", _power(language, stride))
    if len(coefficients) > LONG:
        yield language.array("c", [language.literal(x) for x in coefficients], fixed=True)
        yield language.declare("p", language.sum("horner", "c", variable, len(coefficients)))
    else:
        yield language.declare("p", language.literal(coefficients[-1]))
        for x in reversed(coefficients[:-1]):
            yield f"p = p * {variable}{_plus(language, x)}"
    lowest_power = [_power(language, low)] if low else []
    yield "return " + " * ".join(["p", *lowest_power, *factors])


def _factored(whole: fmpq_poly, zeros: Sequence[fmpq], language: Language) -> Iterator[str]:
    """A polynomial that must vanish at the zeros of a relative error. With those as factors, nothing cancels there."""
    quotient = whole // math.prod(S - zero for zero in zeros)
    factors = [_minus(language, "s", *_in_floats(zero, language.result_bits)) for zero in zeros]
    return _polynomial(dict(enumerate(quotient.coeffs())), language, factors)


def _in_floats(number: fmpq, bits: int) -> list[float]:
    """Floats that add up to a number, to more than twice so many bits."""
    parts = []
    for _ in range(2 * math.ceil(bits / DOUBLE_BITS)):
        parts.append(float(number))
        number -= exact(parts[-1])
    return parts


def _series(fit: Approximant, language: Language) -> Iterator[str]:
    """The Chebyshev series as it is, since powers would need rounding."""
    basis = fit.problem.basis
    assert isinstance(basis, Polynomials | TotalDegree)
    if basis.n == 1 and not fit.problem.reduction:
        yield f"return {language.literal(fit.x[0])}"
        return
    units = list("xyz") if len(basis.hulls) <= 3 else [f"x{i + 1}" for i in range(len(basis.hulls))]
    mapped = [
        language.declare(unit, _onto_unit(language, variable, hull))
        for unit, variable, hull in zip(units, language.variables, basis.hulls, strict=False)
    ]
    if fit.problem.reduction:
        yield from _through_roots(fit, mapped, language)
        return
    order = sorted(range(basis.n), key=lambda i: basis.exponents[i].tolist())  # the last variable's degree runs fastest
    yield language.array("c", [language.literal(fit.x[i]) for i in order], fixed=True)
    yield from mapped
    if len(basis.hulls) == 1:
        yield f"return {language.sum('clenshaw', 'c', 'x', basis.n)}"
    else:
        yield from _nested(basis.degree, units[: len(basis.hulls)], language)


def _onto_unit(language: Language, variable: str, hull: Ends) -> str:
    """From the hull to [-1, 1]. A midpoint that would have to be rounded is avoided, since it shifts every point."""
    alpha, beta = map(exact, hull)
    middle, half = (alpha + beta) / 2, (beta - alpha) / 2
    if exact(float(middle)) == middle:
        text = _over(language, _minus(language, variable, middle), half)
        return text[1:-1] if half == 1 and middle else text
    return f"{_over(language, _minus(language, variable, alpha), half)} - {language.literal(1)}"


def _nested(degree: int, units: Sequence[str], language: Language) -> Iterator[str]:
    """A series in x whose coefficients are series in y, and so on. The table c is used up from first to last."""
    arrays: list[str] = []
    position = itertools.count()

    def series(units: Sequence[str], degree: int, name: str) -> str:
        if degree == 0:
            return f"c[{next(position)}]"
        if len(units) == 1:
            start, *_ = itertools.islice(position, degree + 1)
            return language.sum("clenshaw", "c", units[0], degree + 1, start)
        arrays.append(language.array(name, [series(units[1:], degree - k, f"{name}_{k}") for k in range(degree + 1)]))
        return language.sum("clenshaw", name, units[0], degree + 1)

    total = series(units, degree, "a")
    yield from arrays
    yield f"return {total}"


def _through_roots(fit: Approximant, mapped: list[str], language: Language) -> Iterator[str]:
    """The form in which `fit(s)` keeps a relative error: short series, each times the factors of some roots."""
    assert fit.problem.reduction
    groups = fit.problem.reduction.split(fit.u)
    if max(len(u) for u, _ in groups) > 1:  # only the last group can be a series
        yield language.array("c", [language.literal(x) for x in groups[-1][0]], fixed=True)
        yield from mapped
        yield language.declare("p", language.sum("clenshaw", "c", "x", len(groups[-1][0])))
    else:
        yield language.declare("p", language.literal(groups[-1][0][0]))
    # Each group has the factors of the one before it and more, so they nest as in Horner's rule.
    constants = {len(roots): u[0] for u, roots in groups[:-1]}
    for k, root in reversed(list(enumerate(groups[-1][1]))):
        beyond = root.beyond if abs(root.beyond) > SOLVED * math.ulp(root.at) else 0.0  # less is an error of finding it
        factor = _over(language, _minus(language, "s", root.at, beyond), abs(root.inwards))
        yield f"p = p * {factor}{_plus(language, constants.get(k, 0))}"
    yield "return p"
