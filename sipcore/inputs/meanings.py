"""The exact numbers that a float may stand for. The float 0.1 is not 1/10, but whoever typed it meant that."""

from collections.abc import Iterable, Iterator
from fractions import Fraction
from typing import Any

from flint import arb, fmpq

from ..numerics.balls import exact
from . import accurate
from .formulas import Formula

LARGEST_DENOMINATOR = 10**6  # of a simple fraction
TYPED_DIGITS = 12  # a longer decimal was computed, and not typed


def meanings(number: float, formulas: Iterable[Formula] = ()) -> Iterator[fmpq]:
    """For a caller that can test them: the float itself, a constant of the formulas, and the decimal that it prints."""
    yield exact(number)
    constants = (accurate.constants(formula).get(number) for formula in formulas)
    yield from (constant for constant in constants if isinstance(constant, fmpq))
    yield exact(repr(number))


def simple_fraction(number: float | Fraction) -> fmpq:
    """The nearest one, which need not round to the number."""
    return exact(Fraction(number).limit_denominator(LARGEST_DENOMINATOR))


def simplest(number: float) -> Any:
    """For a caller that cannot test: a simple fraction, that multiple of pi, or a short decimal that rounds to it."""
    for unit in (arb(1), arb.pi()):
        fraction = simple_fraction(number / float(unit))
        if number in (float(fraction) * float(unit), float(fraction * unit)):
            return fraction * unit
    typed = f"{number:.{TYPED_DIGITS}g}"
    return arb(exact(typed)) if float(typed) == number else arb(number)
