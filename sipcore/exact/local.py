"""A fit's problem near exact coefficients, stated so that float64 resolves it.

The problem is linear, so the best fit to f is p plus the best fit to f - p. Ball arithmetic gives that residual
to full relative accuracy however small it is, and makes the basis orthonormal however ill-conditioned it is.
What remains is an ordinary problem for the ordinary solver.
"""

import math
from typing import Any

import numpy as np
from flint import arb, arb_mat, arb_poly, arb_series, ctx, fmpq

from ..inputs.bases import Basis, Polynomials
from ..inputs.derivatives import chebyshev_series, nodes, to_unit
from ..inputs.enclosures import enclose
from ..inputs.fits import Fitting, Piece
from ..inputs.functions import Function
from ..inputs.relative import Relative
from ..inputs.roots import Root
from ..inputs.unbounded import UNDERFLOW
from ..numerics import Array, chebyshev_sums
from ..numerics.balls import coefficients, exact, working
from ..numerics.elimination import eliminate
from ..numerics.rounding import EPS, PLAUSIBLE, SAFE
from ..problem import Family, Program
from .errors import exact_data
from .polynomials import as_polynomial, chebyshev_terms, polynomial_of, rational_root
from .weak_duality import BESIDE

FEWEST_NODES, MOST_NODES = 64, 1024  # of a Chebyshev interpolant that stands in for the functions of a piece
NODES_PER_FUNCTION = 3
RESOLVED = SAFE * SAFE * EPS  # its last quarter of coefficients must be below this share of the largest
GUARD_BITS = 96  # of the working precision, which are left to rounding
BIT_PRODUCTS = 2 * 10**9  # multiplications, times their bits, that take a fraction of a second


class Local:
    """x = centre + T @ u, where the weighted functions a(s) @ T are orthonormal on a sample.

    Its methods work in the precision `bits`. `dropped` says whether some functions depend on the others.
    """

    def __init__(self, problem: Fitting, bits: int) -> None:
        self.problem, self.bits, n = problem, bits, problem.basis.n
        count = max(FEWEST_NODES, 2 * math.ceil(NODES_PER_FUNCTION * n / 2))
        with working(bits):
            self.pins = _pins(problem)
            self.samples = [_Sampled(piece, problem.basis, count) for piece in problem.pieces]
            free = _null_space(self.pins, n)
            rows = [row for sample in self.samples for row in sample.telling_rows()]
            A = arb_mat([row[:-1] for row in rows])
            self.T = _times(free, _orthonormaliser(_times(A, free))).mid()
            self.dropped = self.T.ncols() < free.ncols()
            projector = _times(A, self.T).transpose() * fmpq(1, len(rows))
            self.R = _times(projector, A).mid()
            self.centre = (self.T * (projector * arb_mat([row[-1:] for row in rows]))).mid()  # the least-squares fit
            self.noise = max(float(max(abs(row[-1]).mid() for row in rows) * arb(2) ** (GUARD_BITS - bits)), UNDERFLOW)

    def program(self) -> Program:
        """(PA2) for u."""
        with working(self.bits):
            rank = self.T.ncols()
            rows = [[*row, -x] for row, x in zip(self.T.tolist(), self.centre.entries(), strict=True)]
            M = arb_mat([*rows, [0] * rank + [1]])  # from a row (a, b) to (a @ T, the residual)
            polynomial = polynomial_of(self.problem.basis, [x.fmpq() for x in self.centre.entries()])
            families = [sample.family(M, self.noise, polynomial) for sample in self.samples]
        return Program(np.eye(rank + 1)[0], families)

    def point(self, u: Array) -> arb_mat:
        with working(self.bits):
            return (self.centre + self.T * arb_mat([[value] for value in u.tolist()])).mid()

    def in_users_terms(self, y: Array) -> Array:
        return np.append(y[0], floats(self.point(y[1:])))

    def offsets(self, moves: Any) -> Array:
        """The u of each column of moves in x."""
        with working(self.bits):
            return floats(self.R * arb_mat(moves))

    def coordinates(self, x: list[fmpq]) -> Array:
        with working(self.bits):
            return self.offsets(arb_mat([[value] for value in x]) - self.centre)[:, 0]


class _Sampled:
    """The exact rows (a, b) of one piece, weighted, at Chebyshev nodes and wherever else they are asked for."""

    def __init__(self, piece: Piece, basis: Any, count: int) -> None:
        self.piece, self.basis = piece, basis
        self.known: dict[float, list[arb]] = {}
        self.nodes = [] if piece.index_set.finite else self._at_nodes(count)

    def _row(self, s: Any, index: float = 0.0) -> list[arb]:
        alpha, beta = map(exact, self.piece.index_set.ends)
        for point in (s, s + BESIDE * (beta - alpha) * (1 if s < (alpha + beta) / 2 else -1), exact(repr(float(s)))):
            if data := exact_data(self.piece, self.basis, point, index):
                return [entry.mid() for entry in (*data[0], data[1])]
        raise ValueError(f"precision: the formulas have no value at s = {float(s)!r} in ball arithmetic")

    def _at_nodes(self, count: int) -> list[list[arb]]:
        alpha, beta = map(exact, self.piece.index_set.ends)
        cosines = (arb.cos_pi_fmpq(fmpq(2 * k + 1, 2 * count)) for k in range(count))
        return [self._row(((alpha + beta) / 2 + (beta - alpha) / 2 * cosine).mid()) for cosine in cosines]

    def at(self, indices: Array) -> list[list[arb]]:
        for index, s in zip(indices.tolist(), self.piece.index_set.locate(indices).tolist(), strict=True):
            if index not in self.known:
                self.known[index] = self._row(exact(s), index)
        return [self.known[index] for index in indices.tolist()]

    def telling_rows(self) -> list[list[arb]]:
        """The nodes, and the peak of each function, which the nodes may miss."""
        index_set = self.piece.index_set
        if index_set.finite:
            return self.at(index_set.scan)
        peaks = np.abs(self.basis.matrix(index_set.scan)).argmax(axis=0) if self.basis.blocks else []
        near = [root.at for root in self.piece.zeros if not root.exact]
        return self.nodes + self.at(np.union1d(index_set.scan[peaks], near))

    def family(self, M: arb_mat, noise: float, polynomial: Any) -> Family:
        """Smooth functions are far cheaper as Chebyshev series. Any other is evaluated wherever it is asked for.

        A residual below `noise` is zero. If the fit is a `polynomial`, that alone is evaluated for it.
        """
        bits, rank, (series, smooth) = ctx.prec, M.ncols() - 1, self._series(M, noise)
        fitted, to_residual = self, M
        if polynomial is not None:
            fitted, to_residual = _Sampled(self.piece, arb_poly(polynomial), 0), arb_mat([[-1], [1]])

        def a(s: Array) -> Array:
            if smooth[:rank].all():
                return chebyshev_sums.matrix(len(series), to_unit(s, self.piece.index_set.ends)) @ series[:, :rank]
            with working(bits):
                return floats(_times(arb_mat(self.at(s)), M))[:, :rank]

        def b(s: Array) -> Array:
            if smooth[rank]:
                return chebyshev_sums.evaluate(series[:, rank], to_unit(s, self.piece.index_set.ends))
            with working(bits):
                return _denoised(floats(arb_mat(fitted.at(s)) * to_residual), noise)[:, -1]

        functions = Function(a, "basis", matrix=True), Function(b, "target")
        for f in functions:
            f.accurate = True
        return Family(self.piece.index_set, Basis(functions[:1], rank), functions[1], (1, -1), level=1.0)

    def _series(self, M: arb_mat, noise: float) -> tuple[Array, Array]:
        """The Chebyshev series of each column, and whether it stands for that column."""
        series, smooth = np.zeros((1, M.ncols())), np.zeros(M.ncols(), bool)
        while self.nodes and self.piece.index_set.even:
            series = _denoised(chebyshev_series(floats(_times(arb_mat(self.nodes), M))), noise)
            sizes = np.abs(series).max(axis=0)
            smooth = (np.abs(series[len(series) * 3 // 4 :]) <= RESOLVED * sizes).all(axis=0)
            weight = self.piece.weight
            smooth &= self._nodes_see(*self.basis.blocks, weight.divisor if isinstance(weight, Relative) else weight)
            smooth[-1] &= self._nodes_see(self.piece.target)
            if smooth.all() or 2 * len(self.nodes) > MOST_NODES:
                needed = (np.abs(series) > EPS * sizes)[:, smooth].any(axis=1)
                return series[: 1 + np.flatnonzero(needed).max(initial=0)], smooth
            self.nodes = self._at_nodes(2 * len(self.nodes))
        return series, smooth

    def _nodes_see(self, *functions: Function | None) -> bool:
        """Whether the float64 scan shows no narrow feature of these formulas between the nodes."""
        index_set = self.piece.index_set
        s = nodes(index_set.ends, len(self.nodes))
        t = to_unit(index_set.scan, index_set.ends)
        for f in (f for f in functions if f and f.formula and as_polynomial(f) is None):
            values = f(index_set.scan)
            drift = np.abs(np.diff(values) / np.diff(index_set.scan)).max() * np.abs(index_set.ends).max()
            apart = np.abs(chebyshev_sums.evaluate(chebyshev_series(f(s)), t) - values).max()
            if apart > EPS * (PLAUSIBLE * np.abs(values).max() + SAFE * drift):
                return False
        return True


def _times(A: arb_mat, B: arb_mat) -> arb_mat:
    """A * B, some rows at a time, since a deadline cannot cut a single product short."""
    count = max(1, BIT_PRODUCTS // (ctx.prec * B.nrows() * B.ncols()))
    if A.nrows() <= count:
        return A * B
    rows = A.tolist()
    parts = (arb_mat(rows[i : i + count]) * B for i in range(0, len(rows), count))
    return arb_mat([row for part in parts for row in part.tolist()])


def _denoised(rows: Array, noise: float) -> Array:
    rows[np.abs(rows[:, -1]) < noise, -1] = 0
    return rows


def floats(matrix: arb_mat) -> Array:
    return np.array(list(map(float, matrix.entries()))).reshape(matrix.nrows(), matrix.ncols())


def _pins(problem: Fitting) -> list[list[arb]]:
    """The rows that x must annul: the Taylor coefficients of the basis at each zero of a relative error."""
    rows: list[list[arb]] = []
    zeros = {root.at: (root, piece.divisor) for piece in problem.pieces for root in piece.zeros if root.exact}
    for root, target in zeros.values():
        with working(ctx.prec, root.order + 1):
            s = arb_series([_refined(root, target), 1])
            basis = problem.basis
            series = (
                chebyshev_terms(basis, s) if isinstance(basis, Polynomials) else [enclose(f, s) for f in basis.blocks]
            )
            columns = [[arb(0)] * root.order if u is None else coefficients(u, root.order) for u in series]
        rows += map(list, zip(*columns, strict=True))
    return rows


def _refined(root: Root, target: Function) -> Any:
    """The zero in the working precision, by Newton's method on the last derivative that vanishes."""
    s: Any = rational_root(root, target)
    for _ in range(0 if enclose(target, s) == 0 else ctx.prec.bit_length()):
        if (series := enclose(target, arb_series([s, 1]))) is None:
            break
        *_, value, slope = coefficients(series, root.order + 1)
        s = (s - value / (root.order * slope)).mid()
    return s


def _null_space(rows: list[list[arb]], n: int) -> arb_mat:
    """A column for each unknown that the rows leave free."""
    solved = eliminate(rows, [1] * n)[0]
    free = [j for j in range(n) if j not in solved]
    return arb_mat([[-solved[i][j] if i in solved else int(i == j) for j in free] for i in range(n)]).mid()


def _orthonormaliser(A: arb_mat) -> arb_mat:
    """T such that the columns of A @ T are orthonormal in the mean, by Gram and Schmidt. Dependent ones drop out."""
    n = A.ncols()
    gram = (_times(A.transpose(), A) * fmpq(1, A.nrows())).mid()
    found: list[list[Any]] = []
    for j in range(n):
        column = arb_mat([[int(i == j)] for i in range(n)])
        if found:
            known = arb_mat(found)
            column = (column - known.transpose() * (known * (gram * column))).mid()
        square = (column.transpose() * (gram * column))[0, 0].mid()
        if square > gram[j, j] * arb(2) ** (GUARD_BITS - ctx.prec):
            found.append([(x / square.sqrt()).mid() for x in column.entries()])
    return arb_mat(found or [[0] * n]).transpose()
