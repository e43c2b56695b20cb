"""`fit.code(language)`: a small function that evaluates a polynomial fit, with exact literals."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from ..inputs.bases import Polynomials
from ..inputs.relative import Relative
from ..numerics.balls import exact
from ..results import Fit
from .errors import as_polynomial
from .formats import DOUBLE_BITS, FLOATS

SHOWN_INTERVALS = 4


class C:
    comment = "//"

    def __init__(self, fit: Fit) -> None:
        if fit._bits > DOUBLE_BITS:
            raise ValueError(
                f"C has no type for coefficients of {fit._bits} bits: use quantize(fit, 'float64').code('c')"
            )
        kinds = getattr(fit, "_formats", ())
        single = kinds and all(kind.floating and kind.bits <= FLOATS["float32"][0] for kind in kinds)
        self.type, self.suffix = ("float", "f") if single else ("double", "")

    def literal(self, value: Any) -> str:
        mantissa, exponent = float(value).hex().split("p")
        return f"{mantissa.rstrip('0').rstrip('.')}p{exponent}{self.suffix}"

    def declare(self, name: str) -> str:
        return f"{self.type} {name}"

    def function(self, body: list[str]) -> list[str]:
        return [f"{self.type} approximant({self.type} s) {{", *(f"    {line};" for line in body), "}"]


class Python:
    comment = "#"

    def __init__(self, fit: Fit) -> None:
        self.bits = fit._bits if fit._bits > DOUBLE_BITS else None

    def literal(self, value: Any) -> str:
        """A float's shortest decimal reads back exactly."""
        if not self.bits:
            return repr(float(value))
        number = exact(value)
        return f"mpmath.ldexp({number.p}, {1 - int(number.q).bit_length()})"

    def declare(self, name: str) -> str:
        return name

    def function(self, body: list[str]) -> list[str]:
        if not self.bits:
            return ["def approximant(s):", *(f"    {line}" for line in body)]
        head = [
            "import mpmath",
            "",
            "",
            f"@mpmath.workprec({self.bits})",
            "def approximant(s):",
            "    s = mpmath.mpf(s)",
        ]
        return head + [f"    {line}" for line in body]


def source(fit: Fit, language: str) -> str:
    writers = {"c": C, "python": Python}
    if not isinstance(language, str) or language.lower() not in writers:
        raise ValueError(f'language must be "c" or "python", not {language!r}')
    if not np.isfinite(fit.error):
        raise ValueError(f"fit has no coefficients: {fit.message}")
    writer: Any = writers[language.lower()](fit)
    body = list(_clenshaw(fit, writer) if isinstance(fit._basis, Polynomials) else _horner(fit, writer))
    comments = [f"{writer.comment} {' '.join(line.split())}" for line in _description(fit)]
    return "\n".join([*comments, *writer.function(body), ""])


def _description(fit: Fit) -> Iterator[str]:
    """Each line ends in a full stop, so that nothing in a formula can continue it."""
    pieces = fit._problem.pieces
    targets = [getattr(piece.target, "source", None) or piece.target for piece in pieces]
    names = dict.fromkeys(
        f.formula.text if f.formula else "the target" if f.constant is None else str(f.constant) for f in targets
    )
    places = [
        f"{len(p.index_set.scan)} point(s) in " * p.index_set.finite + str(list(p.index_set.ends)) for p in pieces
    ]
    more = " and more" * (len(places) > SHOWN_INTERVALS)
    kind = "relative" if isinstance(pieces[0].weight, Relative) else "weighted" if pieces[0].weight else "absolute"
    yield f"Approximates {' and '.join(list(names)[:SHOWN_INTERVALS])} on {', '.join(places[:SHOWN_INTERVALS])}{more}."
    yield f"Largest {kind} error in exact arithmetic: {fit.error:.9e}."
    yield "That leaves out the rounding errors of this evaluation."
    factored = isinstance(fit._basis, Polynomials) and fit._problem.reduction
    if not factored and not hasattr(fit, "_formats") and any(root.at for piece in pieces for root in piece.zeros):
        yield "Near a zero of the target, those and the rounding of the coefficients outweigh it."


def _horner(fit: Fit, writer: Any) -> Iterator[str]:
    """In s, or in the power of s by which all exponents differ."""
    terms: dict[int, Any] = {}
    for f, x in zip(fit._basis.blocks, fit.coefficients, strict=False):
        power = as_polynomial(f) if f.exact and f.variables == 1 and not f.matrix else None
        if power is not None and [c for c in power.coeffs() if c] == [1]:
            terms[power.degree()] = x
    if len(terms) < fit._basis.n:
        raise ValueError(
            "code needs a polynomial fit in one variable: a degree, or distinct whole powers as from powers(...)"
        )
    low, stride = min(terms), math.gcd(*(k - min(terms) for k in terms)) or 1
    t = "s" if stride == 1 else "t"
    if stride > 1:
        yield f"{writer.declare('t')} = {' * '.join('s' * stride)}"
    yield f"{writer.declare('p')} = {writer.literal(terms[max(terms)])}" + " + 0 * s" * (max(terms) == 0)
    for k in range(max(terms) - stride, low - 1, -stride):
        yield f"p = p * {t}" + (f" + {writer.literal(terms[k])}".replace("+ -", "- ") if terms.get(k) else "")
    yield "return " + " * ".join("p" + "s" * low)


def _clenshaw(fit: Fit, writer: Any) -> Iterator[str]:
    """The Chebyshev series as it is, since powers would need rounding. Zeros of a relative error are factored out."""
    assert isinstance(fit._basis, Polynomials)
    alpha, beta = map(writer.literal, fit._basis.hull)
    yield f"{writer.declare('t')} = ((s - ({alpha})) - ({beta} - s)) / ({beta} - ({alpha}))"
    yield from (f"{writer.declare(name)} = 0" for name in ("p", "b0", "b1"))
    reduction, x = fit._problem.reduction, list(fit.coefficients if fit._reduced is None else fit._reduced)
    groups = [(group.N.shape[1], group.factors) for group in reduction.groups] if reduction else [(len(x), ())]
    for number, (count, factors) in enumerate(groups):
        own, x = x[:count], x[count:]
        if number:
            yield "b0 = b1 = 0"
        for k in range(count - 1, 0, -1):  # b0 and b1 take turns
            yield f"b{k % 2} = 2 * t * b{1 - k % 2} - b{k % 2} + ({writer.literal(own[k])})"
        numbers = ([writer.literal(value) for value in (root.at, root.beyond, abs(root.inwards))] for root in factors)
        product = "".join(f" * ((s - ({at})) - ({beyond})) / {width}" for at, beyond, width in numbers)
        yield f"p = p + (t * b1 - b0 + ({writer.literal(own[0])})){product}"
    yield "return p"
