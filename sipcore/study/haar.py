"""Whether a basis has the Haar condition on an interval: that det[a_j(s_i)] is zero at no n distinct points.

Points in rising order can be moved into any others without two of them meeting. So the condition fails if the
determinant has both signs on such points, or a zero, and that is a proof. To find only one sign is mere evidence.
"""

import functools
import random
from collections.abc import Iterator, Sequence
from fractions import Fraction
from typing import NamedTuple

import sympy
from flint import arb, arb_mat

from ..inputs.formulas import Formula
from ..numerics import Ends, balls
from .problems import Problem

POINTS = 129  # evenly spaced, from which the samples are drawn
SCATTERED = 400  # samples drawn at random
BITS = 512  # of the ball arithmetic, in which a sign is certain


class Label(NamedTuple):
    haar: bool
    proved: bool  # otherwise it rests on the samples


def label(problem: Problem) -> Label:
    """Whether a problem has the condition. Its domain is one interval, and its basis a degree or formulas."""
    return Label(True, True) if isinstance(problem.basis, int) else _label(problem.basis, problem.domain)


@functools.cache
def _label(basis: tuple[str, ...], interval: Ends) -> Label:
    if _by_a_theorem(basis, interval):
        return Label(True, True)
    signs = _signs(basis, interval)
    fails = 0 in signs or {-1, 1} <= signs
    return Label(haar=not fails and None not in signs, proved=fails)


def _by_a_theorem(basis: Sequence[str], interval: Ends) -> bool:
    """It holds for 1, s, ..., s^(n-1). By Descartes' rule of signs, it holds for distinct real exponentials, and for
    distinct powers where s > 0. If the least of them is s^0, the interval may begin at 0.
    """
    s = sympy.Symbol("s", real=True)
    functions = [Formula(text).symbolic(exact=True) for text in basis]
    rates = {f.diff(s) / f for f in functions}
    powers = {s * rate for rate in rates}
    if len(rates) < len(basis):
        return False
    if all(rate.is_Rational for rate in rates) or powers == set(map(sympy.Integer, range(len(basis)))):
        return True
    return all(power.is_Rational for power in powers) and (interval[0] > 0 or interval[0] == 0 == min(powers))


def _signs(basis: Sequence[str], interval: Ends) -> set[int | None]:
    """The signs of the determinant on the samples. None stands for one that cannot be told from zero."""
    alpha, beta = map(Fraction, interval)
    formulas = [Formula(text) for text in basis]
    with balls.working(BITS):
        points = [arb(balls.exact(alpha + (beta - alpha) * i / (POINTS - 1))) for i in range(POINTS)]
        rows = [[balls.value(formula.run(balls.BALLS, s)) for formula in formulas] for s in points]
        determinants = [arb_mat([rows[i] for i in sample]).det() for sample in _samples(len(basis))]
        return {1 if value > 0 else -1 if value < 0 else 0 if value.is_zero() else None for value in determinants}


def _samples(n: int) -> Iterator[Sequence[int]]:
    """Neighbours, which show the Wronskian at their place, and scattered points, also stretched to both ends."""
    yield from (range(first, first + n) for first in range(POINTS - n + 1))
    draw = random.Random(0)
    for _ in range(SCATTERED):
        sample = sorted(draw.sample(range(POINTS), n))
        yield sample
        yield [0, *sample[1:-1], POINTS - 1][:n]
