"""Well-conditioned coordinates for a program, whatever basis it was given in."""

import statistics
from functools import cached_property

import numpy as np
from scipy import linalg

from ..inputs.bases import Polynomials
from ..inputs.functions import EPS, Array
from ..problem import Program


class Frame:
    """Moves d = T @ u, where the columns of a(s) @ T are orthonormal on a sample of the domain.

    Attributes
    ----------
    rank : how many entries u has. Directions that change no constraint are left out.
    sound : False if a direction was left out that may be real but is lost in rounding. A dual point
        then bounds only what the other directions can reach, so it proves nothing.
    start : for approximation, the least-squares fit with x0 = 0; otherwise zero.
    length : a typical size of u.
    """

    def __init__(self, program: Program) -> None:
        families, n = program.families, program.families[0].basis.n
        self._c, self._extra = program.c, len(program.c) - n
        # Any basis but polynomials may hold a narrow function, which only the whole scan is sure to meet.
        samples = [f.sample(32 + 2 * n if isinstance(f.basis, Polynomials) else len(f.scan)) for f in families]
        widths = np.array([np.maximum(a.max(axis=0), -a.min(axis=0)) for a, _ in samples])
        fitted = program.levels > 0
        widths /= np.where(fitted, program.levels, 1)[:, None]
        self._scale = widths[fitted].max(axis=0, initial=0)
        self._scale = np.where(self._scale > 0, self._scale, widths.max(axis=0))
        self._scale[self._scale == 0] = 1
        units = np.where(fitted, program.levels, (widths / self._scale).max(axis=1))
        units[units == 0] = 1
        self.length = statistics.median(
            [f.b_size / u for f, u in zip(families, units, strict=True) if f.b_size] or [1.0]
        )
        units = units * np.sqrt([len(b) * len(families) for _, b in samples])
        a = np.concatenate([a / unit for (a, _), unit in zip(samples, units, strict=True)])
        b = np.concatenate([b / unit * fit for (_, b), unit, fit in zip(samples, units, fitted, strict=True)])
        if not program.approximation:  # the families were scaled apart, so the columns need it again
            self._scale *= np.where(widths.any(axis=0), np.abs(a / self._scale).max(axis=0) * np.sqrt(len(b)), 1)
        a /= self._scale
        self.sound = True
        self._inverse: Array | None = None
        x = self._factorise(a, b) / self._scale
        self.start = np.append(np.zeros(self._extra), x)
        self.rank = self._extra + (n if self._inverse is None else self._inverse.shape[1])

    def _factorise(self, a: Array, b: Array) -> Array:
        """Find R with a = Q @ R by the cheapest way that is accurate enough; return the least-squares x."""
        n = a.shape[1]
        self._R, failed = linalg.lapack.dpotrf(a.T @ a)
        if not failed and linalg.lapack.dtrcon(self._R)[0] > 1e-6 / n**0.5:
            x = linalg.lapack.dpotrs(self._R, b @ a)[0]
            return x + linalg.lapack.dpotrs(self._R, (b - a @ x) @ a)[0]
        padded = np.vstack([np.column_stack([a, b]), np.zeros((max(0, n + 1 - len(b)), n + 1))])
        R = np.asarray(np.linalg.qr(padded, mode="r"))
        left, sigma, right = linalg.svd(R[:n, :n], lapack_driver="gesvd")
        share, cut = R[:n, n] @ left, 4 * EPS * np.sqrt(n) * sigma[0]
        rank = int((sigma > cut).sum())
        if 1 < rank < min(n, len(b)):
            # Exact dependence is a cliff in the singular values. If they slide below the cut instead, some
            # real directions are lost; then keep only those that gain more than their rounding errors cost.
            self.sound = bool(sigma[rank - 1] * (sigma[1:rank] / sigma[: rank - 1]).min() > 100 * cut)
        if not self.sound and b.any():
            left_over = np.hypot.accumulate(np.append(share, R[n, n])[::-1])[::-1][1 : rank + 1]
            rank = 1 + int(np.argmin(left_over + 10 * EPS * np.hypot.accumulate(np.abs(share[:rank] / sigma[:rank]))))
        self._inverse = right[:rank].T / sigma[:rank]
        x = self._inverse @ share[:rank]
        x += self._inverse @ ((b - a @ x) @ a @ self._inverse) * (rank > 0 and sigma[rank - 1] > 1e-12 * sigma[0])
        cost = self._c[-n:] / self._scale
        free = right[rank:] @ cost  # the objective's slope along directions that no constraint sees
        if self.sound and np.linalg.norm(free) > 1e-10 * np.linalg.norm(cost):
            self._inverse = np.column_stack([self._inverse, free @ right[rank:] / np.linalg.norm(free)])
        return x

    @cached_property
    def T(self) -> Array:
        inverse = linalg.lapack.dtrtri(self._R)[0] if self._inverse is None else self._inverse
        T = np.zeros((len(self._c), self.rank))
        T[: self._extra, : self._extra] = 1
        T[self._extra :, self._extra :] = inverse / self._scale[:, None]
        return T

    @cached_property
    def slope(self) -> float:
        """The most that the objective changes for a unit change of one entry of u."""
        return 1.0 if self._extra else float(np.abs(self._c @ self.T).max(initial=0)) or 1.0
