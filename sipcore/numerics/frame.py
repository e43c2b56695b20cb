"""Well-conditioned coordinates for a program, whatever basis it was given in."""

import statistics
from functools import cached_property

import numpy as np
from scipy import linalg

from ..problem import Program
from . import Array, products
from .equalities import Equalities
from .rounding import EPS, FEW, SAFE, SOLVED

CHOLESKY_LIMIT = 1e6  # a Gram matrix squares the condition number, so up to this one it keeps four digits
LONG = 200  # functions, from which on the structure of Chebyshev polynomials is worth using


class Frame:
    """Moves d = T @ u, where the columns of a(s) @ T are orthonormal on a sample. They keep the equalities.

    Attributes
    ----------
    rank : how many entries u has. Directions that change no constraint beyond rounding are left out.
    start : for approximation, the least-squares fit with x0 = 0; otherwise near zero.
    length, longest : a typical size of u, and the largest that the limits suggest.
    scale : for each entry of x, the size of its column.
    units : for each family, the size of its rows once the columns are scaled.
    """

    _inverse: Array

    def __init__(self, program: Program) -> None:
        self._c = program.c
        n = program.families[0].basis.n
        self._extra = len(program.c) - n  # 1 if y begins with x0
        a, b = self._equilibrate(program)
        self.equalities = Equalities(program, self.scale) if program.equal.any() else None
        self.start = self.onto(np.zeros(len(program.c)))
        cost = self._c[-n:] / self.scale
        if self.equalities:
            b = b - a @ (self.start[-n:] * self.scale)
            a = self.equalities.along(a)
            cost = self.equalities.along(cost)
        self._constant_objective = not self._extra and not cost.any()
        gram = _chebyshev_gram(a, self.scale) if program.chebyshev and n >= LONG else products.gram(a)
        self._R = _cholesky(gram) if len(cost) else None
        if self._R is None:
            self._inverse, x = _truncated_svd(a, b, cost) if len(cost) else (np.eye(0), cost)
        else:
            x = linalg.lapack.dpotrs(self._R, b @ a)[0]
            x += linalg.lapack.dpotrs(self._R, (b - a @ x) @ a)[0]  # one refinement wins back the lost digits
        self.start[-n:] += self._in_x(x[:, None])[:, 0]
        self.rank = self._extra + (self._inverse if self._R is None else self._R).shape[1]

    def _in_x(self, moves: Array) -> Array:
        return (self.equalities.N @ moves if self.equalities else moves) / self.scale[:, None]

    def onto(self, y: Array) -> Array:
        """A point that meets the equalities."""
        return self.equalities.onto(y) if self.equalities else y

    def _equilibrate(self, program: Program) -> tuple[Array, Array]:
        """A sample of the rows with columns and families of like size, and the values to fit on it."""
        families = program.families
        fitted = program.levels > 0
        samples = [family.sample(family.basis.sample_size(family.index_set)) for family in families]
        sizes = np.array([np.maximum(a.max(axis=0), -a.min(axis=0)) for a, _ in samples])  # [family, column]
        if program.approximation:  # x0 sets the unit of every row
            self.units = program.levels
            self.scale = _or_one((sizes / self.units[:, None]).max(axis=0))
        else:
            self.units, self.scale = balance(sizes, program.levels)
        self.length, self.longest = _lengths(program, [b for _, b in samples], self.units)

        shares = ~program.equal / (self.units * np.sqrt([len(b) * len(families) for _, b in samples]))
        a, b = map(np.concatenate, zip(*samples, strict=True))
        counts = [len(own) for _, own in samples]
        a *= shares.repeat(counts)[:, None]
        a /= self.scale
        return a, b * (shares * fitted).repeat(counts)

    @cached_property
    def T(self) -> Array:
        inverse = self._inverse if self._R is None else linalg.lapack.dtrtri(self._R)[0]
        T = np.zeros((len(self._c), self.rank))
        T[: self._extra, : self._extra] = 1
        T[self._extra :, self._extra :] = self._in_x(inverse)
        return T

    @cached_property
    def cost(self) -> Array:
        """The objective in u."""
        return np.zeros(self.rank) if self._constant_objective else self._c @ self.T

    @cached_property
    def slope(self) -> float:
        """The most that the objective changes for a unit change of one entry of u."""
        return 1.0 if self._extra else float(np.abs(self.cost).max(initial=0)) or 1.0

    def distance(self, d: Array) -> float:
        """The size of the u behind a move d."""
        scale = np.append(np.ones(self._extra), self.scale)
        return float(np.abs(np.linalg.lstsq(self.T * scale[:, None], d * scale, EPS)[0]).max(initial=0))


def _lengths(program: Program, limits: list[Array], units: Array) -> tuple[float, float]:
    """A typical and the largest distance of a limit from the origin.

    A tiny or a redundant limit must not set the scale. So it is the median, of a fit's own families
    if there are any. And no length is shorter than the way to a limit that the origin breaks.
    """
    families = program.families
    sizes = np.array([family.b_size for family in families]) / units
    if not sizes.any():
        return 1.0, 1.0
    own = sizes * (program.levels > 0)
    leading = own[own > 0] if own.any() else sizes[sizes > 0]
    broken = (
        max((sign * b).max() for sign in f.signs) / u
        for f, b, u in zip(families, limits, units, strict=True)
        if not f.level
    )
    return float(max(statistics.median_low(leading), max(broken, default=0))), float(sizes.max())


def _or_one(sizes: Array) -> Array:
    return np.where(sizes > 0, sizes, 1.0)


def balance(sizes: Array, levels: Array) -> tuple[Array, Array]:
    """Units for the families and scales for the columns, under which the largest entry of each is one.

    A user may scale a row or a variable by anything. The least-squares fit of log(size) by log(unit) + log(scale)
    undoes both. A fit's own families set the scale of the columns that they see.
    """
    fitted = levels > 0
    present = sizes > 0
    scale = (sizes[fitted] / levels[fitted, None]).max(axis=0, initial=0)
    if not scale.all():
        logs = np.log(_or_one(sizes))
        counts = _or_one(present.sum(axis=1))
        shares = present / counts[:, None]
        system = np.diag(present.sum(axis=0)) - present.T @ shares
        balanced = np.exp(np.linalg.lstsq(system, logs.sum(axis=0) - logs.sum(axis=1) @ shares)[0])
        scale = np.where(scale > 0, scale, balanced)
    units = np.where(fitted, levels, _or_one((sizes / scale).max(axis=1)))
    return units, scale * _or_one((sizes / scale / units[:, None]).max(axis=0))


def _chebyshev_gram(a: Array, scale: Array) -> Array:
    """a.T @ a from its first and its last row, since 2 T_i T_j = T_(i+j) + T_(i-j). The columns were over `scale`."""
    first, last = a[:, [0, -1]].T @ a * scale * scale[[0, -1], None]
    return (linalg.toeplitz(first) + linalg.hankel(first, 2 * last - first[::-1])) / np.outer(2 * scale, scale)


def _cholesky(gram: Array) -> Array | None:
    """The R of a = Q @ R from the Gram matrix a.T @ a, or None if that is not accurate enough."""
    R, failed = linalg.lapack.dpotrf(gram.T)
    return None if failed or linalg.lapack.dtrcon(R)[0] * CHOLESKY_LIMIT * np.sqrt(len(R)) < 1 else R


def _truncated_svd(a: Array, b: Array, cost: Array) -> tuple[Array, Array]:
    """The directions worth moving in, scaled to be orthonormal under a, and the least-squares x among them.

    With a = U @ diag(sigma) @ V.T, the directions are V[:, k] / sigma[k], and

        x = the sum of share[k] * V[:, k] / sigma[k],   where share = b @ U.

    Only the first `rank` terms are kept. The singular values may reach rounding level in two ways. They fall off a
    *cliff* if some functions are truly dependent. They *slide* into it if the functions are merely ill-conditioned.
    """
    n = a.shape[1]
    sigma, right, share, out_of_reach = _decomposed(a, b)
    rank = int((sigma > 2 * FEW * EPS * np.sqrt(n) * sigma[0]).sum())
    cliff = rank == 0 or sigma[rank - 1] > SOLVED * sigma[0]
    if not cliff and rank < min(n, len(b)) and b.any():
        rank = _worthwhile_rank(sigma[:rank], share, out_of_reach)
    directions = right[:rank].T / sigma[:rank]
    x = directions @ share[:rank]
    if not cliff:
        return directions, x

    x += directions @ ((b - a @ x) @ a @ directions)  # one refinement wins back the lost digits
    # Beyond a cliff are moves that no constraint sees. If the objective falls along one, it is a ray, and is kept.
    slope = right[rank:] @ cost
    if np.linalg.norm(slope) > SOLVED * np.linalg.norm(cost):
        directions = np.column_stack([directions, slope @ right[rank:] / np.linalg.norm(slope)])
    return directions, x


def _decomposed(a: Array, b: Array) -> tuple[Array, Array, Array, float]:
    """sigma, V.T, b @ U, and the length of the part of b that no x reaches. A QR of (a, b) spares forming U."""
    n = a.shape[1]
    padded = np.vstack([np.column_stack([a, b]), np.zeros((max(0, n + 1 - len(b)), n + 1))])
    R = np.asarray(np.linalg.qr(padded, mode="r"))
    left, sigma, right = linalg.svd(R[:n, :n], lapack_driver="gesvd")
    return sigma, right, R[:n, n] @ left, float(R[n, n])


def _worthwhile_rank(sigma: Array, share: Array, out_of_reach: float) -> int:
    """One more direction lowers the residual, but makes x longer, and with it the rounding errors of a @ x.

    The best rank has the least sum of the two.
    """
    rank = len(sigma)
    tails = np.hypot.accumulate(np.append(share, out_of_reach)[::-1])[::-1]  # the length of share[k:]
    residuals = tails[1 : rank + 1]
    lengths = np.hypot.accumulate(np.abs(share[:rank] / sigma))
    return 1 + int(np.argmin(residuals + SAFE * EPS * lengths))
