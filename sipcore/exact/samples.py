"""The exact rows of one piece of a fit, and the float64 family of constraints that stands for them.

A row is (a(s), b(s)), weighted. A matrix M turns it into (a(s) @ T, the residual); see `local.py`. Ball arithmetic is
slow, and a search asks for thousands of points. So each column that is smooth is replaced by its Chebyshev series, and
only the others are evaluated wherever they are asked for.
"""

import math
from typing import Any

import numpy as np
from flint import arb, arb_mat, arb_poly, ctx, fmpq

from ..inputs.bases import Basis
from ..inputs.derivatives import chebyshev_series, nodes, to_unit
from ..inputs.fits import Piece
from ..inputs.functions import Function
from ..inputs.meanings import meanings
from ..inputs.relative import Relative
from ..numerics import Array, chebyshev_sums
from ..numerics.balls import exact, working
from ..numerics.rounding import EPS, PLAUSIBLE, SAFE
from ..problem import Family
from .errors import exact_data
from .matrices import floats, times
from .polynomials import as_polynomial
from .weak_duality import BESIDE

FEWEST_NODES = 64  # of a series
MOST_NODES = 1024
NODES_PER_FUNCTION = 3
RESOLVED = SAFE * SAFE * EPS  # its last quarter of coefficients must be below this share of the largest


def first_count(functions: int) -> int:
    """How many nodes to begin with. An even number leaves out the middle."""
    return max(FEWEST_NODES, 2 * math.ceil(NODES_PER_FUNCTION * functions / 2))


class Sampled:
    """The rows at `count` Chebyshev nodes, and at the indices that have been asked for."""

    def __init__(self, piece: Piece, basis: Any, count: int) -> None:
        self.piece = piece
        self.basis = basis
        self.known: dict[float, list[arb]] = {}
        self.nodes = [] if piece.index_set.finite else self._at_nodes(count)

    def _row(self, s: Any, index: float = 0.0) -> list[arb]:
        """Where a formula has no value at s, just beside it will do, or the decimal that s stands for."""
        alpha, beta = map(exact, self.piece.index_set.ends)
        inwards = beta - alpha if s < (alpha + beta) / 2 else alpha - beta
        for point in (s, s + BESIDE * inwards, *meanings(float(s))):
            if data := exact_data(self.piece, self.basis, point, index):
                a, b = data[:2]
                return [entry.mid() for entry in (*a, b)]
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

    def spanning_rows(self) -> list[list[arb]]:
        """The nodes, and the peak of each function, which the nodes may miss."""
        index_set = self.piece.index_set
        if index_set.finite:
            return self.at(index_set.scan)
        peaks = np.abs(self.basis.matrix(index_set.scan)).argmax(axis=0) if self.basis.blocks else []
        near = [root.at for root in self.piece.zeros if not root.exact]
        return self.nodes + self.at(np.union1d(index_set.scan[peaks], near))

    def family(self, M: arb_mat, noise: float, polynomial: Any) -> Family:
        """A residual below `noise` is zero. If the centre is a `polynomial`, that alone is evaluated for it."""
        bits = ctx.prec
        rank = M.ncols() - 1
        ends = self.piece.index_set.ends
        series, smooth = self._series(M, noise)
        if polynomial is None:
            source, to_residual = self, M
        else:  # rows of one function, (P, b), are far cheaper than those of the whole basis
            source = Sampled(self.piece, arb_poly(polynomial), 0)
            to_residual = arb_mat([[-1], [1]])

        def functions(s: Array) -> Array:
            if smooth[:rank].all():
                return chebyshev_sums.matrix(len(series), to_unit(s, ends)) @ series[:, :rank]
            with working(bits):
                return floats(times(arb_mat(self.at(s)), M))[:, :rank]

        def residual(s: Array) -> Array:
            if smooth[rank]:
                return chebyshev_sums.evaluate(series[:, rank], to_unit(s, ends))
            with working(bits):
                return _denoised(floats(arb_mat(source.at(s)) * to_residual), noise)[:, -1]

        a = Function(functions, "basis", matrix=True)
        b = Function(residual, "target")
        a.accurate = b.accurate = True
        return Family(self.piece.index_set, Basis([a], rank), b, (1, -1), level=1.0)

    def _series(self, M: arb_mat, noise: float) -> tuple[Array, Array]:
        """The Chebyshev series of each column, and whether it stands for that column. The nodes double until all do."""
        if not (self.nodes and self.piece.index_set.even):
            return np.zeros((1, M.ncols())), np.zeros(M.ncols(), bool)
        while True:
            series = _denoised(chebyshev_series(floats(times(arb_mat(self.nodes), M))), noise)
            smooth = self._are_smooth(series)
            if smooth.all() or 2 * len(self.nodes) > MOST_NODES:
                return _shortened(series, smooth), smooth
            self.nodes = self._at_nodes(2 * len(self.nodes))

    def _are_smooth(self, series: Array) -> Array:
        """A column's series must decay to rounding level, and its formulas must hide nothing between the nodes."""
        tails = np.abs(series[len(series) * 3 // 4 :])
        smooth = (tails <= RESOLVED * np.abs(series).max(axis=0)).all(axis=0)
        weight = self.piece.weight
        weighting = weight.divisor if isinstance(weight, Relative) else weight
        smooth &= all(map(self._nodes_see, [*self.basis.blocks, weighting]))
        smooth[-1] &= self._nodes_see(self.piece.target)
        return smooth

    def _nodes_see(self, f: Function | None) -> bool:
        """Whether f's interpolant in float64 agrees with it on the scan, which is far finer than the nodes."""
        if not (f and f.formula) or as_polynomial(f) is not None:
            return True
        scan, ends = self.piece.index_set.scan, self.piece.index_set.ends
        values = f(scan)
        interpolant = chebyshev_series(f(nodes(ends, len(self.nodes))))
        apart = np.abs(chebyshev_sums.evaluate(interpolant, to_unit(scan, ends)) - values).max()
        drift = np.abs(np.diff(values) / np.diff(scan)).max() * np.abs(ends).max()  # the effect of rounding s
        return not apart > EPS * (PLAUSIBLE * np.abs(values).max() + SAFE * drift)


def _shortened(series: Array, smooth: Array) -> Array:
    """Without the last terms, which are below rounding level in each smooth column."""
    needed = (np.abs(series) > EPS * np.abs(series).max(axis=0))[:, smooth].any(axis=1)
    return series[: 1 + np.flatnonzero(needed).max(initial=0)]


def _denoised(rows: Array, noise: float) -> Array:
    rows[np.abs(rows[:, -1]) < noise, -1] = 0
    return rows
