"""The functions a(s) = (a_1(s), ..., a_n(s)) of section 1."""

import functools
import itertools
import math
import numbers
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.polynomial import chebyshev

from ..numerics import Array, Ends, chebyshev_sums
from ..numerics.boxes import GRID
from ..numerics.indexsets import IndexSet
from .derivatives import to_unit
from .functions import Function

ENTRIES = 10_000_000  # of all the matrices on scans that one basis keeps
PART = 2_000_000  # entries of a matrix that is formed only to be multiplied
CACHED_SUMS = 50_000  # partial sums that stay in the cache


def powers(*exponents: Any) -> list[str]:
    """The basis of these powers of the variable: ``powers(1, 3, 5)``, or ``powers(range(4))``."""
    listed = list(exponents[0]) if len(exponents) == 1 and np.iterable(exponents[0]) else list(exponents)
    if not listed or not all(
        isinstance(p, numbers.Real) and not isinstance(p, bool) and np.isfinite(float(p)) for p in listed
    ):
        raise TypeError(f"powers takes one or more finite numbers as exponents, not {exponents!r:.80}")
    texts = [str(int(p)) if p == int(p) else str(p) for p in listed]
    return [{"0": "1", "1": "s"}.get(p, f"s^{p}" if p.isdigit() else f"s^({p})") for p in texts]


class Basis:
    """n functions, held as blocks of columns: one for each function, or one for all."""

    shared_by = 1  # how many index sets the basis serves
    worth_storing = ENTRIES
    chebyshev = False  # whether the functions are T_0, T_1, ... in one variable

    def __init__(self, blocks: Sequence[Function], n: int) -> None:
        self.blocks = blocks
        self.n = n

    @property
    def exact(self) -> bool:
        """Whether ball arithmetic can evaluate it."""
        return all(block.exact for block in self.blocks)

    def matrix(self, s: Array) -> Array:
        """The matrix with the row a(s) for each point."""
        if self.blocks[0].matrix:
            return np.hstack([block(s) for block in self.blocks]) if len(self.blocks) > 1 else self.blocks[0](s)
        columns = np.empty((self.n, len(s)))
        axes = (s,) if s.ndim == 1 else tuple(s.T)
        with np.errstate(all="ignore"):  # plain formulas are checked all at once, which saves most of their time
            for j, f in enumerate(self.blocks):
                columns[j] = f.formula.compiled(axes) if f.formula and not f.cancels else f(s)
        if not np.isfinite(columns).all():
            columns = np.array([f(s) for f in self.blocks])
        return columns.T

    def combine(self, x: Array, s: Array) -> Array:
        """P(x, s) = a(s) @ x, in parts small enough to bound the memory."""
        if len(self.blocks) == 1 and (rows := self.blocks[0].sparse_rows(s)) is not None:
            return rows @ x
        part = max(1, PART // self.n)
        return np.concatenate([self.matrix(s[i : i + part]) @ x for i in range(0, len(s), part)])

    def on_scan(self, index_set: IndexSet) -> "Scanned":
        entries = len(index_set.scan) * self.n
        return Scanned(self, index_set.scan, entries <= min(self.worth_storing, ENTRIES / self.shared_by))

    def sample_size(self, index_set: IndexSet) -> int:
        """How many points of a scan it takes to tell the functions apart: all that fit, since one may be narrow."""
        return min(len(index_set.scan), max(ENTRIES // (self.n * self.shared_by), 2 * self.n))

    def derivative(self, order: int, ends: Ends) -> "Basis":
        """The basis of derivatives; see `Function.derivative`."""
        blocks = [Function(f.derivative(order, ends), f"derivative {order} of {f.name}", f.matrix) for f in self.blocks]
        return Basis(blocks, self.n)

    def jets(self, s: Array, order: int, ends: Ends) -> Array:
        if len(formulas := [f.formula for f in self.blocks if f.formula]) == self.n:
            from . import accurate

            return accurate.jets(formulas, s, order)
        return np.concatenate([block.jets(s, order, ends) for block in self.blocks], axis=2)

    def describe(self) -> str:
        names = [f.text or f.name for f in self.blocks]
        shown = names if len(names) <= 8 else [*names[:4], "...", names[-1]]
        return f"the {self.n} columns of the callable" if self.blocks[0].matrix else ", ".join(shown)


class Scanned:
    """A basis on the points of a scan, as a stored matrix if that is worth its memory."""

    def __init__(self, basis: Basis, scan: Array, stored: bool) -> None:
        self.basis = basis
        self.scan = scan
        self.matrix = basis.matrix(scan) if stored else None

    def rows(self, which: Any) -> Array:
        return self.basis.matrix(self.scan[which]) if self.matrix is None else self.matrix[which]

    def times(self, x: Array) -> Array:
        return self.basis.combine(x, self.scan) if self.matrix is None else self.matrix.dot(x)


class Polynomials(Basis):
    """The Chebyshev polynomials T_0, ..., T_(n-1) on `hull`, or their derivatives of some order."""

    worth_storing = 400_000  # beyond this, `combine` is as fast as a product with the matrix
    FEWEST_POINTS = 8
    SPARE_POINTS = 32  # beyond two for each polynomial

    def __init__(self, n: int, hull: Ends, order: int = 0) -> None:
        super().__init__([], n)
        self.hull = hull
        self.order = order
        self.chebyshev = not order
        self.degree = n - 1  # this and the next two are as for `TotalDegree`
        self.hulls = [hull]
        self.exponents = np.arange(n)[:, None]
        self._map = _differentiation(n, order) * (2 / (hull[1] - hull[0])) ** order if order else None

    @property
    def exact(self) -> bool:
        return not self.order

    def matrix(self, s: Array) -> Array:
        t = to_unit(s, self.hull)
        return (
            chebyshev_sums.matrix(self.n, t)
            if self._map is None
            else chebyshev_sums.matrix(len(self._map), t) @ self._map
        )

    def combine(self, x: Array, s: Array) -> Array:
        return chebyshev_sums.evaluate(x if self._map is None else self._map @ x, to_unit(s, self.hull))

    def sample_size(self, index_set: IndexSet) -> int:
        """Among many intervals, a short one sees only a few of a polynomial's oscillations."""
        if not index_set.even:
            return super().sample_size(index_set)
        share = (index_set.ends[1] - index_set.ends[0]) / (self.hull[1] - self.hull[0])
        needed = min(1, max(math.sqrt(share), 1 / self.shared_by))
        return max(math.ceil(needed * (2 * self.n + self.SPARE_POINTS)), self.FEWEST_POINTS)

    def derivative(self, order: int, ends: Ends) -> "Basis":
        return Polynomials(self.n, self.hull, self.order + order)

    def jets(self, s: Array, order: int, ends: Ends) -> Array:
        return np.stack([self.derivative(j, ends).matrix(s) for j in range(order + 1)], axis=1)

    def describe(self) -> str:
        return f"the Chebyshev polynomials T_0 to T_{self.n - 1} on [{self.hull[0]:.12g}, {self.hull[1]:.12g}]"


@functools.lru_cache(maxsize=64)
def _differentiation(n: int, order: int) -> Array:
    return chebyshev.chebder(np.eye(n), order)


class TotalDegree(Basis):
    """The products T_i(s) T_j(t) ... on a box with i + j + ... at most `degree`, in rising total degree."""

    def __init__(self, degree: int, hulls: Sequence[Ends]) -> None:
        self.degree = degree
        self.hulls = hulls
        super().__init__([], math.comb(degree + len(hulls), degree))

    @functools.cached_property
    def exponents(self) -> Array:
        axes = range(len(self.hulls))
        picks = (pick for k in range(self.degree + 1) for pick in itertools.combinations_with_replacement(axes, k))
        return np.array([[pick.count(axis) for axis in axes] for pick in picks])

    @property
    def exact(self) -> bool:
        return False

    def matrix(self, s: Array) -> Array:
        factors = (
            chebyshev.chebvander(to_unit(axis, hull), self.degree).T[degrees]
            for axis, hull, degrees in zip(s.T, self.hulls, self.exponents.T, strict=True)
        )
        return functools.reduce(np.multiply, factors).T

    def combine(self, x: Array, s: Array) -> Array:
        """On a box, sum over one variable at a time, which never forms the products."""
        variables = len(self.hulls)
        if variables not in GRID:
            return super().combine(x, s)
        table = np.zeros((self.degree + 1,) * variables)
        table[tuple(self.exponents.T)] = x
        sums = []
        for i in range(0, len(s), part := max(1, CACHED_SUMS // table[0].size)):
            axes = zip(s[i : i + part].T, self.hulls, strict=True)
            first, *others = (chebyshev_sums.by_recurrence(len(table), to_unit(axis, hull)) for axis, hull in axes)
            total = table.reshape(len(table), -1).T @ first
            for factor in others:
                total = np.einsum("ijk,ik->jk", total.reshape(len(factor), -1, total.shape[1]), factor)
            sums.append(total[0])
        return np.concatenate(sums)

    def describe(self) -> str:
        return f"products of Chebyshev polynomials on the domain's box, by rising total degree up to {self.degree}"


class Matrix(Basis):
    """A basis given by its values, with a row for each of the user's points. It exists nowhere else."""

    def __init__(self, values: Array) -> None:
        super().__init__([], values.shape[1])
        self.values = values

    def matrix(self, s: Array) -> Array:
        raise ValueError("a basis that is given as a matrix has values only in its own rows: use matrix @ coefficients")

    def describe(self) -> str:
        return f"the {self.n} columns of the matrix"
