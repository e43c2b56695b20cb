"""Relative error where the target has a zero, or nearly has one.

At a zero the approximant must vanish too, to the same order, so the basis is reduced to the combinations that
do. Their quotients by the target have removable singularities, and the problem becomes: fit 1 by those
quotients. Where the target only comes close to zero, the same change of basis keeps every combination, and
stops the large weight from magnifying cancellation.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.polynomial import chebyshev

from ..numerics import Array, Ends
from ..numerics.rounding import SOLVED, TINY
from .bases import Basis, Polynomials
from .functions import Function
from .roots import Root

Columns = Callable[[Array], Array]
GROWTH_DISTANCES = np.array([1e-3, 1e-6])  # shares of the interval
GROWTH = 4.0  # a quotient that grows by this between them is unbounded at the root


class TooFewFunctions(ValueError):
    """The basis cannot follow the target through its zeros."""


class Relative(Function):
    """The weight 1 / |divisor|. The divisor is the target, or the reciprocal of a weight that has a pole."""

    def __init__(self, divisor: Function) -> None:
        super().__init__(0, f"weight='relative', 1/|{divisor.name}| at a zero of the target,")
        self.divisor, self.constant, self.accurate = divisor, None, divisor.accurate

    @property
    def exact(self) -> bool:
        return self.divisor.exact

    def __call__(self, s: Array) -> Array:
        size = np.abs(self.divisor(s))
        if size.min() < TINY:
            raise ValueError(f"weight='relative' is undefined: {self.divisor.name} is zero at s = {s[size.argmin()]}")
        return 1 / size


@dataclass(frozen=True)
class Group:
    """Combinations of the basis, the columns of N. Each is `cofactor` times the product of `factors`."""

    N: Array
    cofactor: Columns
    factors: Sequence[Root]  # one entry for each order

    def product(self, s: Array) -> Array:
        return math.prod((root.factor(s) for root in self.factors), start=np.ones(len(s)))[:, None]


class Reduction:
    """The combinations x = N @ u of a basis that suit the roots of a relative error."""

    def __init__(self, basis: Basis, roots: Sequence[tuple[Root, Function]]) -> None:
        ordered = sorted(roots, key=lambda pair: not pair[0].exact)
        self.roots = [root for root, _ in ordered]
        self.groups = _factored(basis, self.roots) if isinstance(basis, Polynomials) else _eliminated(basis, ordered)
        if not self.groups:
            raise _cannot(
                self.roots[0], "no combination of the basis vanishes there, and at the other zeros, as it does"
            )
        self.N = np.hstack([group.N for group in self.groups])

    def values(self, s: Array) -> Array:
        """a(s) @ N, with its relative accuracy near the roots."""
        return np.hstack([group.cofactor(s) * group.product(s) for group in self.groups])

    def split(self, u: Any) -> list[tuple[Array, Sequence[Root]]]:
        """For each group, its entries of u and its factors."""
        parts = np.split(u, np.cumsum([group.N.shape[1] for group in self.groups]))
        return [(part, group.factors) for part, group in zip(parts, self.groups, strict=False)]

    def basis(self) -> Basis:
        return _of_columns(self.values, self.N)

    def quotients(
        self, target: Function, divisor: Function, roots: Sequence[Root], span: Ends
    ) -> tuple[Basis, Function]:
        """a(s) @ N / divisor(s) and target(s) / divisor(s), with their limits at the zeros."""
        zeros = [root for root in roots if root.exact]
        parts = [_quotient(group, divisor, zeros, span) for group in self.groups]
        basis = _of_columns(lambda s: np.hstack([part(s) for part in parts]), self.N)
        for root in zeros if divisor is target else []:
            at, beside = np.abs(basis.matrix(root.at + root.inwards * np.array([0, GROWTH_DISTANCES[0]])))
            if at.max() <= SOLVED * beside.max():
                raise _cannot(root, "every combination that vanishes there does so faster, with the error 1")
        if divisor is target:
            return basis, Function(1, target.name)
        weighted = _over(lambda s: target(s)[:, None], divisor, zeros, span, target.name)
        return basis, Function(weighted, target.name)


def _cannot(root: Root, reason: str) -> TooFewFunctions:
    return TooFewFunctions(
        f"a relative or infinite weight cannot be met: it divides by zero at s = {root.at:.12g}, and {reason}"
    )


def _of_columns(columns: Columns, N: Array) -> Basis:
    return Basis([Function(columns, "basis", matrix=True)], N.shape[1])


def _over(f: Columns, divisor: Any, roots: Sequence[Root], span: Ends, name: str = "the basis") -> Function:
    """f / divisor, with its limits at the roots in place of what it gives there."""
    holes = [root.at for root in roots]

    def quotient(s: Array) -> Array:
        return f(s) / np.where(np.isin(s, holes), np.nan, np.ravel(divisor(s)))[:, None]

    mended = Function(quotient, name, matrix=True, span=span)
    for root in roots:
        try:
            mended(np.array([root.at]))
        except ValueError as error:
            raise _cannot(root, f"{name} does not vanish there at the same rate") from error
    return mended


def _quotient(group: Group, divisor: Function, zeros: Sequence[Root], span: Ends) -> Columns:
    """Where the factors are known, only they are divided, so that nothing cancels."""
    if not group.factors:
        return _over(group.cofactor, divisor, zeros, span)
    ratio = _over(group.product, divisor, zeros, span)
    return lambda s: group.cofactor(s) * ratio(s)


def _factored(basis: Polynomials, roots: Sequence[Root]) -> list[Group]:
    """A polynomial in Newton's form: one term for each order of a near root, and the rest times all factors."""
    alpha, beta = basis.hull
    groups: list[Group] = []
    factors: list[Root] = []
    product: Array = np.ones(1)

    def group(count: int) -> Group:
        columns = (chebyshev.chebmul(product, np.eye(k + 1)[k]) for k in range(count))
        N = np.column_stack([np.pad(column, (0, basis.n - len(column))) for column in columns])
        return Group(N, Polynomials(count, basis.hull).matrix, tuple(factors))

    for root in [each for each in roots for _ in range(each.order)]:
        if not root.exact and len(factors) < basis.n:
            groups.append(group(1))
        factors.append(root)
        line = np.array([(alpha - root.at) + (beta - root.at), beta - alpha]) / (2 * abs(root.inwards))
        product = chebyshev.chebmul(product, line)
    return [*groups, group(basis.n - len(factors))] if len(factors) < basis.n else groups


def _eliminated(basis: Basis, roots: Sequence[tuple[Root, Function]]) -> list[Group]:
    """Gaussian elimination on the derivatives at each root, among the functions that do not vanish there already."""
    N, groups = np.eye(basis.n), []
    factors: list[Root] = []
    for root, target in roots:
        s = root.at + root.inwards * GROWTH_DISTANCES
        far, near = np.abs(basis.matrix(s) / target(s)[:, None])
        growing = near > GROWTH * far
        sizes = np.abs(basis.matrix(root.at + root.inwards * np.linspace(0, 0.5, basis.n + 2))).max(axis=0) + TINY
        around = (
            root.span if np.isfinite(root.span).all() else (root.at - abs(root.inwards), root.at + abs(root.inwards))
        )
        jets = basis.jets(np.array([root.at]), root.order - 1, around)[0] if growing.any() else []
        for j, jet in enumerate(jets):
            row = np.where(growing, np.nan_to_num(jet), 0) @ N
            relative = np.abs(row) * abs(root.inwards) ** j / (sizes @ np.abs(N))
            if relative.max(initial=0) > SOLVED * root.exact:
                pivot = int(relative.argmax())
                if not root.exact:
                    groups += _groups(basis, N[:, [pivot]], factors)
                N = np.delete(N - np.outer(N[:, pivot], row / row[pivot]), pivot, axis=1)
            factors.append(root)
        if root.exact:  # a lone function that vanishes too slowly, as sqrt(s) does beside s
            N = N[:, ~((np.count_nonzero(N, axis=0) == 1) & (growing @ np.abs(N) > 0))]
    return groups + _groups(basis, N, factors)


def _groups(basis: Basis, N: Array, factors: Sequence[Root]) -> list[Group]:
    """A lone function is used as it is. A combination cancels near the roots, so its factors are divided out."""
    lone = np.count_nonzero(N, axis=0) == 1
    groups = [Group(N[:, lone], lambda s: basis.matrix(s) @ N[:, lone], ())] if lone.any() else []
    if not lone.all():
        mixed = Group(N[:, ~lone], lambda s: basis.matrix(s) @ N[:, ~lone], tuple(factors))
        span = min(root.span[0] for root in factors), max(root.span[1] for root in factors)
        cofactor = _over(mixed.cofactor, mixed.product, factors, span)
        groups.append(Group(mixed.N, cofactor, mixed.factors))
    return groups
