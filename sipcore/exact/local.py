"""A fit's problem near exact coefficients, stated so that float64 resolves it.

The problem is linear. So with x = centre + T @ u, the error is

    b(s) - a(s) @ x  =  (b(s) - a(s) @ centre)  -  (a(s) @ T) @ u.

That is a fit of the *residual* by the functions a(s) @ T. Ball arithmetic gives the residual to full relative accuracy
however small it is, and T makes those functions orthonormal however ill-conditioned the basis is. What remains is an
ordinary problem in u, for the ordinary solver.
"""

from typing import Any

import numpy as np
from flint import arb, arb_mat, arb_series, ctx, fmpq

from ..inputs.bases import Basis, Polynomials
from ..inputs.enclosures import enclose
from ..inputs.fits import Fitting
from ..inputs.functions import Function
from ..inputs.roots import Root
from ..inputs.unbounded import UNDERFLOW
from ..numerics import Array
from ..numerics.balls import coefficients, working
from ..problem import Program
from .matrices import GUARD_BITS, column, floats, null_space, orthonormaliser, times
from .polynomials import chebyshev_terms, polynomial_of, rational_root
from .samples import Sampled, first_count


class Local:
    """The `centre`, T, and its inverse R, in the precision `bits`. The first centre is the least-squares fit.

    At the zeros of a relative error, row @ x = 0 for each row of `conditions`. `dropped` says whether some functions
    depend on the others.
    """

    def __init__(self, problem: Fitting, bits: int) -> None:
        self.problem = problem
        self.bits = bits
        with working(bits):
            self.conditions = _conditions_at_zeros(problem)
            self.samples = [Sampled(piece, problem.basis, first_count(problem.basis.n)) for piece in problem.pieces]
            rows = [row for sample in self.samples for row in sample.spanning_rows()]
            A = arb_mat([row[:-1] for row in rows])
            b = column(row[-1] for row in rows)

            allowed = null_space(self.conditions, problem.basis.n)
            self.T = times(allowed, orthonormaliser(times(A, allowed))).mid()
            self.dropped = self.T.ncols() < allowed.ncols()

            # The columns of A @ T are orthonormal, so their transpose takes any values to the u that fits them best.
            projector = times(A, self.T).transpose() * fmpq(1, len(rows))
            self.R = times(projector, A).mid()
            self.centre = (self.T * (projector * b)).mid()

            largest = max(abs(value).mid() for value in b.entries())
            self.noise = max(float(largest * arb(2) ** (GUARD_BITS - bits)), UNDERFLOW)  # of a residual

    def program(self) -> Program:
        """(PA2) for u."""
        with working(self.bits):
            rank = self.T.ncols()
            # M = [[T, -centre], [0, 1]] takes a row (a, b) to (a @ T, the residual).
            upper = [[*row, -x] for row, x in zip(self.T.tolist(), self.centre.entries(), strict=True)]
            M = arb_mat([*upper, [0] * rank + [1]])
            polynomial = polynomial_of(self.problem.basis, [x.fmpq() for x in self.centre.entries()])
            families = [sample.family(M, self.noise, polynomial) for sample in self.samples]
        return Program(np.eye(rank + 1)[0], families)

    def point(self, u: Array) -> arb_mat:
        """The x of this u."""
        with working(self.bits):
            return (self.centre + self.T * column(u.tolist())).mid()

    def in_users_terms(self, y: Array) -> Array:
        return np.append(y[0], floats(self.point(y[1:])))

    def offsets(self, moves: Any) -> Array:
        """The u of each column of moves in x."""
        with working(self.bits):
            return floats(self.R * arb_mat(moves))

    def coordinates(self, x: list[fmpq]) -> Array:
        """The u of this x."""
        with working(self.bits):
            return self.offsets(column(x) - self.centre)[:, 0]


def _conditions_at_zeros(problem: Fitting) -> list[list[arb]]:
    """At a zero of order m of a relative error, the first m Taylor coefficients of a(s) @ x must vanish."""
    rows: list[list[arb]] = []
    zeros = {root.at: (root, piece.divisor) for piece in problem.pieces for root in piece.zeros if root.exact}
    for root, target in zeros.values():
        with working(ctx.prec, root.order + 1):
            columns = _taylor(problem.basis, _refined(root, target), root.order)
        rows += map(list, zip(*columns, strict=True))
    return rows


def _taylor(basis: Basis, at: Any, count: int) -> list[list[arb]]:
    """The first Taylor coefficients of each function. One that has none there adds no condition."""
    s = arb_series([at, 1])
    series = chebyshev_terms(basis, s) if isinstance(basis, Polynomials) else [enclose(f, s) for f in basis.blocks]
    return [[arb(0)] * count if u is None else coefficients(u, count) for u in series]


def _refined(root: Root, target: Function) -> Any:
    """The zero in the working precision, by Newton's method on the last derivative that vanishes."""
    s: Any = rational_root(root, target)
    if enclose(target, s) == 0:
        return s
    for _ in range(ctx.prec.bit_length()):  # each step doubles the bits that are right
        series = enclose(target, arb_series([s, 1]))
        if series is None:
            break
        *_, value, slope = coefficients(series, root.order + 1)
        s = (s - value / (root.order * slope)).mid()
    return s
