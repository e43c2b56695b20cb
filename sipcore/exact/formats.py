"""Machine formats: which numbers each holds. The *grain* at x is the distance between neighbouring numbers there."""

import math
import re
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np

from ..inputs.approximant import DOUBLE_BITS

FLOATS = {
    "float16": (11, -14, 15),
    "bfloat16": (8, -126, 127),
    "float32": (24, -126, 127),
    "float64": (53, -1022, 1023),
}
MAX_FRACTION_BITS = 1022


@dataclass(frozen=True)
class Format:
    """Numbers of `bits` bits whose leading one has an exponent from `lowest` to `highest`, and the subnormal ones.

    A fixed-point format is one that has only subnormal numbers.
    """

    name: str
    bits: int
    lowest: int
    highest: int

    @property
    def floating(self) -> bool:
        return self.name in FLOATS

    @property
    def largest(self) -> Fraction:
        return (2**self.bits - 1) * Fraction(2) ** (self.highest - self.bits + 1)

    def exponent(self, x: Fraction) -> int:
        if not x:
            return self.lowest
        guess = abs(x.numerator).bit_length() - x.denominator.bit_length()
        return max(guess - (abs(x) < Fraction(2) ** guess), self.lowest)

    def grain(self, x: Fraction) -> Fraction:
        """The distance between the numbers around x."""
        return Fraction(2) ** (self.exponent(x) - self.bits + 1)

    def round(self, x: Fraction) -> Fraction:
        return max(-self.largest, min(round(x / self.grain(x)) * self.grain(x), self.largest))


def read(given: Any, count: int) -> list[Format]:
    names = [given] * count if isinstance(given, str | np.dtype) or not np.iterable(given) else list(given)
    if len(names) != count:
        raise ValueError(f"formats has length {len(names)}, but the fit has {count} coefficients")
    return [_format(name) for name in names]


def _format(name: Any) -> Format:
    text = str(getattr(name, "__name__", name)).strip().lower()  # also of np.float32 and of its dtype
    if text in FLOATS:
        return Format(text, *FLOATS[text])
    fixed = re.fullmatch(r"integer|fixed(\d{1,4})", text)
    if not fixed or int(fixed[1] or 0) > MAX_FRACTION_BITS:
        known = ", ".join(f'"{known}"' for known in [*FLOATS, "integer"])
        raise ValueError(f'formats: a format is {known} or "fixedN" with N up to {MAX_FRACTION_BITS}, not {name!r}')
    top = DOUBLE_BITS - 1 - int(fixed[1] or 0)  # a coefficient is returned as a float64
    return Format(text, DOUBLE_BITS, top, top)


def power_of_two_below(x: float) -> Fraction:
    return Fraction(2) ** math.floor(math.log2(x))
