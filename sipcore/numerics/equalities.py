"""A program's equalities E @ x = b, eliminated: they fix some variables, the pivots, in terms of the others.

Every move then stays in the null space of E, so that no LP has to squeeze between two opposite rows.
"""

import numpy as np
from scipy import linalg

from ..problem import Array, Program, Rows
from .rounding import EPS, SAFE, TINY, chopped


class Equalities:
    """`rows` are independent ones of them. The columns of N span their null space, in the variables x * scale."""

    def __init__(self, program: Program, scale: Array) -> None:
        n = len(scale)
        families = enumerate(program.families)
        scans = {k: f.scan[f.index_set.spread(f.basis.sample_size(f.index_set))] for k, f in families if f.equality}
        every = Rows.join([program.rows(k, np.ones(len(s), int), s) for k, s in scans.items()])
        size = (program.column_sizes / scale).max(axis=1)[every.family] + TINY
        E = every.V[:, -n:] / scale / size[:, None]
        R, order = linalg.qr(E.T, mode="r", pivoting=True)
        independent = order[: np.count_nonzero(np.abs(np.diag(R)) > SAFE * EPS * n)]
        self.rows = every[independent]
        self._size = size[independent]
        E = E[independent]

        pivots, free = np.split(linalg.qr(E, mode="r", pivoting=True)[1], [len(E)])
        self._factors = linalg.lu_factor(E[:, pivots])
        self._pivots = pivots - n
        self._scale = scale[pivots]
        self.N = np.eye(n)[:, free]
        shares = -linalg.lu_solve(self._factors, E[:, free])
        self.N[pivots] = chopped(shares, np.abs(shares).max(axis=0, initial=0))

    def along(self, rows: Array) -> Array:
        """rows @ N. A row that the equalities hold constant comes out as zero, and not as its rounding errors."""
        return chopped(rows @ self.N, np.abs(rows) @ np.abs(self.N))

    def onto(self, y: Array) -> Array:
        """y with its pivots set so that the equalities hold."""
        y = y.copy()
        for _ in range(2):  # after one refinement, each holds to the rounding of its own terms
            y[self._pivots] -= linalg.lu_solve(self._factors, self.rows.slack(y) / self._size) / self._scale
        return y

    def complete(self, c: Array, rows: Rows, weights: Array) -> tuple[Rows, Array]:
        """Weights that give c in the null space, and with them the equalities' own, so that they give all of c."""
        missing = (c - weights @ rows.V)[self._pivots] / self._scale
        more = linalg.lu_solve(self._factors, missing, trans=1) / self._size
        own = self.rows
        sign = np.where(more < 0, -1, 1)
        turned = Rows(own.family, sign, own.s, own.V * sign[:, None], own.b * sign)
        return Rows.join([rows, turned]), np.append(weights, np.abs(more))
