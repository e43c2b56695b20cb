"""Proved bounds on a fit's error, by branch and bound, and on the optimum, by `weak_duality`."""

import heapq
import math
import operator
from dataclasses import dataclass
from typing import Any

import numpy as np
from flint import arb, fmpq

from ..inputs.approximant import Approximant
from ..inputs.bases import Polynomials
from ..inputs.fits import Piece
from ..inputs.meanings import meanings
from ..inputs.relative import Relative
from ..inputs.values import integer, positive
from ..numerics.balls import exact, outward, working
from ..numerics.boxes import Cuboid
from ..numerics.finite import Table
from ..numerics.halflines import HalfLine
from ..numerics.rounding import PLAUSIBLE, TINY
from ..problem import GAUGE_POINTS, Array
from .errors import TERMS, Error, exact_data
from .polynomials import as_evaluated
from .weak_duality import proved_lower_bound

BITS = 512  # and as many for each zero, besides the coefficients' and three for each degree that is lost in powers
FINEST = fmpq(1, 2**400)  # a box this share of its interval is not split again
NEGLIGIBLE = 2.0**-50  # times the last bit of the coefficients: an error so small needs no tighter bound
UNKNOWN: tuple[list[arb], arb] = [], arb(0, math.inf)  # the data of a row without a value
REPORTED = 1e-6  # a true error this much above the reported one is pointed out


@dataclass(frozen=True)
class Certificate:
    """``lower <= optimum <= true error of the coefficients <= upper``, proved and rounded outward.

    `complete` is False if the search ended at its work limit: `upper` then still holds, but may be far
    too large, or infinite. The error is largest near `point`, and `boxes` counts the subintervals that were bounded.
    """

    lower: float
    upper: float
    complete: bool
    point: float
    boxes: int
    message: str


def prove(fit: Approximant, error: float, dual: tuple[Array, Array], tol: float, max_boxes: int) -> Certificate:
    """`certify`, for a fit with this reported error, and the points and multipliers of its dual solution."""
    tol = positive(tol, "tol")
    max_boxes = integer(max_boxes, "max_boxes")
    _check(fit)
    degree = fit.problem.basis.n * isinstance(fit.problem.basis, Polynomials)
    zeros = sum(root.order for piece in fit.problem.pieces for root in piece.zeros)
    with working(BITS * (1 + zeros) + 2 * fit.bits + 3 * degree, TERMS):
        search = _Search(fit)
        complete = search.run(tol, max_boxes)
        upper = search.upper
        lower = proved_lower_bound(fit, *dual)
    return Certificate(
        lower, upper, complete, search.point, search.boxes, _message(error, lower, search, complete, tol)
    )


def _check(fit: Approximant) -> None:
    problem = fit.problem
    if len(problem.pieces) < len(problem.program.families):
        raise ValueError("certify does not take a fit with side bounds")
    if problem.domain.variables > 1 or any(isinstance(piece.index_set, (Cuboid, HalfLine)) for piece in problem.pieces):
        raise ValueError("certify takes finite intervals and Points in one variable, not a Box or a half-line")
    if not np.isfinite(np.array(fit.x, float)).all():
        raise ValueError("fit has coefficients that are not finite")
    if name := problem.inexact():
        raise TypeError(f"{name} is a callable, of which nothing can be proved. Give it as a formula")


def _message(error: float, lower: float, search: "_Search", complete: bool, tol: float) -> str:
    if search.upper == math.inf:
        return (
            f"No upper bound was found within the work limit, so raise max_boxes. The optimum is at least {lower:.6e}."
        )
    message = f"Proved: the optimum and this fit's error lie in an interval of width {search.upper - lower:.1e}."
    if not complete:
        return message + " The work limit was reached, so the upper end is valid but not tight. Raise max_boxes."
    if search.upper > error * (1 + 2 * tol + REPORTED) + PLAUSIBLE * search.last_bit:
        message += f" The true error is larger than the reported {error:.6e}: look near s = {search.point!r}."
    return message


class _Search:
    """Always split the box with the largest bound, until that meets a value which the error has `reached`."""

    def __init__(self, fit: Approximant) -> None:
        problem = fit.problem
        self.heap: list[tuple[float, int, Any, fmpq, fmpq]] = []
        self.boxes = 0
        self.reached = 0.0
        self.point = problem.pieces[0].index_set.ends[0]
        self.last_bit = 2.0**-fit.bits * max(_size(piece) for piece in problem.pieces)
        polynomial = as_evaluated(fit)
        for piece in problem.pieces:
            if isinstance(piece.index_set, Table):
                self._add_rows(fit, piece, piece.index_set)
                continue
            error = Error(piece, problem.basis, fit.x, polynomial)
            alpha, beta = error.ends
            for middle, radius in [((alpha + beta) / 2, (beta - alpha) / 2), (alpha, fmpq(0)), (beta, fmpq(0))]:
                self._add(error, middle, radius, *error.bound(middle, radius))

    @property
    def upper(self) -> float:
        return -self.heap[0][0]

    def _add(self, error: Error | None, middle: fmpq, radius: fmpq, low: arb, high: arb) -> None:
        if float(low) > self.reached:
            self.reached = float(low)
            self.point = float(middle)
        self.boxes += 1  # among equal bounds the newest box comes first, which soon isolates a singularity
        heapq.heappush(self.heap, (-outward(high, math.inf), -self.boxes, error, middle, radius))

    def _add_rows(self, fit: Approximant, piece: Piece, rows: Table) -> None:
        x = list(map(exact, fit.x))
        for index, s in zip(rows.scan, rows.points.tolist(), strict=True):
            data = (exact_data(piece, fit.problem.basis, meant, index) for meant in meanings(s))
            a, b = next(filter(None, data), UNKNOWN)
            error = b - sum(map(operator.mul, a, x))
            self._add(None, exact(s), fmpq(0), error.abs_lower(), error.abs_upper())

    def run(self, tol: float, max_boxes: int) -> bool:
        """Whether the bound became tight within the limit."""
        while self.upper > self.reached * (1 + tol) + NEGLIGIBLE * self.last_bit:
            _, _, error, middle, radius = self.heap[0]
            if self.boxes >= max_boxes:
                return False
            if not error or radius <= FINEST * (error.ends[1] - error.ends[0]):
                if self.upper < math.inf:  # a jump, whose upper side no midpoint meets
                    break
                raise ValueError(_unbounded(error, middle))
            heapq.heappop(self.heap)
            for centre in (middle - radius / 2, middle + radius / 2):
                self._add(error, centre, radius / 2, *error.bound(centre, radius / 2))
        return True


def _size(piece: Piece) -> float:
    if isinstance(piece.weight, Relative):
        return 1.0
    s = piece.index_set.scan[piece.index_set.spread(GAUGE_POINTS)]
    return float(np.abs(piece.target(s) * (piece.weight(s) if piece.weight else 1)).max()) or TINY


def _unbounded(error: Error | None, middle: fmpq) -> str:
    if not error:
        return f"fit cannot be certified: a formula has no exact value at s = {float(middle)!r}"
    width = float(error.ends[1] - error.ends[0])
    where = f"fit cannot be certified near s = {float(middle) + width - width:.12g}"
    if any(root.exact and abs(root.at - float(middle)) <= REPORTED * width for root in error.piece.zeros):
        return (
            f"{where}: the target's zero there is no rational number, or the coefficients cannot vanish at it exactly"
        )
    return f"{where}: a formula is undefined or unbounded there, or a removable singularity does not cancel exactly"
