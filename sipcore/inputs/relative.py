"""Relative error where the target has a zero, or nearly has one.

To fit sin(s) on [0, 1] in relative error, P must vanish at 0 too, or |1 - P / sin| is unbounded. So

    P(s) = s * Q(s),   and the error is   1 - Q(s) * (s / sin(s)).

That is an ordinary fit of 1, with one unknown less, by quotients that have a limit at 0. There are two steps.

1. `Reduction` finds the combinations x = N @ u of the basis that vanish at each zero, to its order. It keeps each as a
   *cofactor* such as Q, times *factors* such as s, since a sum that cancels has no relative accuracy.
2. `Reduction.quotients` divides them by the target, and fills in the limits.

At a *near* root, where the target only comes close to zero, no combination is dropped. But all save one for each order
are made to vanish there, so that the large weight does not magnify their cancellation.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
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
        self.divisor = divisor
        self.constant = None
        self.accurate = divisor.accurate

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
    """The combinations x = N @ u of a basis that suit the roots of a relative error, each given with its target."""

    def __init__(self, basis: Basis, roots: Sequence[tuple[Root, Function]]) -> None:
        exact_first = sorted(roots, key=lambda pair: not pair[0].exact)
        self.roots = [root for root, _ in exact_first]
        if isinstance(basis, Polynomials):
            self.groups = _in_newtons_form(basis, self.roots)
        else:
            self.groups = _by_elimination(basis, exact_first)
        if not self.groups:
            reason = "no combination of the basis vanishes there, and at the other zeros, as it does"
            raise _cannot(self.roots[0], reason)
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
        if divisor is not target:  # it comes from a weight with a pole
            weighted = _over(lambda s: target(s)[:, None], divisor, zeros, span, target.name)
            return basis, Function(weighted, target.name)
        for zero in zeros:
            _refuse_if_all_vanish(basis, zero)
        return basis, Function(1, target.name)


def _refuse_if_all_vanish(quotients: Basis, zero: Root) -> None:
    """As when sin(s) is to be fitted by s^2 and s^3. Then the relative error at 0 is 1, whatever the coefficients."""
    at, beside = np.abs(quotients.matrix(zero.at + zero.inwards * np.array([0, GROWTH_DISTANCES[0]])))
    if at.max() <= SOLVED * beside.max():
        raise _cannot(zero, "every combination that vanishes there does so faster, which leaves the error 1 there")


def _cannot(root: Root, reason: str) -> TooFewFunctions:
    return TooFewFunctions(
        f"a relative or infinite weight cannot be met: it divides by zero at s = {root.at:.12g}, and {reason}"
    )


def _of_columns(columns: Columns, N: Array) -> Basis:
    return Basis([Function(columns, "basis", matrix=True)], N.shape[1])


def _over(f: Columns, divisor: Any, roots: Sequence[Root], span: Ends, name: str = "the basis") -> Function:
    """f / divisor. It is given no value at the roots, so that `holes.py` finds its limit there."""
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
    """Where each zero is among the factors, only they are divided, so that nothing cancels."""
    if not group.factors or not set(zeros) <= set(group.factors):
        return _over(lambda s: group.cofactor(s) * group.product(s), divisor, zeros, span)
    ratio = _over(group.product, divisor, zeros, span)
    return lambda s: group.cofactor(s) * ratio(s)


def _in_newtons_form(basis: Polynomials, roots: Sequence[Root]) -> list[Group]:
    """With a factor f_k for each order of each root, a polynomial is

        P = u_0 + u_1 f_1 + u_2 f_1 f_2 + ... + Q f_1 f_2 ... f_m,   where Q has the degree that is left.

    The term before a factor of an exact zero does not vanish there, so it is left out.
    """
    every_factor = [root for root in roots for _ in range(root.order)]
    groups = []
    product: Array = np.ones(1)  # of the factors so far, as a Chebyshev series
    for k, root in enumerate(every_factor):
        if not root.exact and k < basis.n:
            groups.append(_multiples(basis, product, every_factor[:k], count=1))
        product = chebyshev.chebmul(product, _as_a_series(root, basis.hull))
    if len(every_factor) < basis.n:
        groups.append(_multiples(basis, product, every_factor, count=basis.n - len(every_factor)))
    return groups


def _as_a_series(root: Root, hull: Ends) -> Array:
    """Its factor, in the Chebyshev polynomials T_0 and T_1 on the hull."""
    alpha, beta = hull
    return np.array([(alpha - root.at) + (beta - root.at), beta - alpha]) / (2 * abs(root.inwards))


def _multiples(basis: Polynomials, product: Array, factors: Sequence[Root], count: int) -> Group:
    """The product of the factors, times each of the first `count` Chebyshev polynomials."""
    columns = (chebyshev.chebmul(product, np.eye(k + 1)[k]) for k in range(count))
    N = np.column_stack([np.pad(column, (0, basis.n - len(column))) for column in columns])
    return Group(N, Polynomials(count, basis.hull).matrix, tuple(factors))


def _by_elimination(basis: Basis, roots: Sequence[tuple[Root, Function]]) -> list[Group]:
    """For any other basis: at a root of order m, the derivatives 0, ..., m - 1 of a(s) @ N must vanish.

    Each is one equation. A step of Gaussian elimination meets it, at the cost of one column of N.
    """
    N = np.eye(basis.n)
    groups: list[Group] = []
    factors: list[Root] = []
    for root, target in roots:
        slow = _vanish_too_slowly(basis, target, root)
        sizes = np.abs(basis.matrix(root.at + root.inwards * np.linspace(0, 0.5, basis.n + 2))).max(axis=0) + TINY
        for order, derivatives in enumerate(_derivatives_at(root, basis, slow)):
            equation = derivatives @ N
            shares = np.abs(equation) * abs(root.inwards) ** order / (sizes @ np.abs(N))  # of each column's size
            if shares.max(initial=0) > (SOLVED if root.exact else 0):  # otherwise it is met already
                pivot = int(shares.argmax())
                if not root.exact:  # that column need not vanish, so it stays as a group of its own
                    groups += _groups(basis, N[:, [pivot]], factors)
                N = np.delete(N - np.outer(N[:, pivot], equation / equation[pivot]), pivot, axis=1)
            factors.append(root)
        if root.exact:  # no equation removes sqrt(s) beside the target s, since it has no derivative
            N = N[:, ~(_are_lone(N) & (slow @ np.abs(N) > 0))]
    return groups + _groups(basis, N, factors)


def _vanish_too_slowly(basis: Basis, target: Function, root: Root) -> Array:
    """Which functions have a quotient by the target that grows towards the root."""
    s = root.at + root.inwards * GROWTH_DISTANCES
    far, near = np.abs(basis.matrix(s) / target(s)[:, None])
    return near > GROWTH * far


def _derivatives_at(root: Root, basis: Basis, slow: Array) -> Array:
    """A row for each order below the root's. Those of a function that is not `slow` are zero, whatever is computed."""
    if not slow.any():
        return np.zeros((0, basis.n))
    finite = np.isfinite(root.span).all()
    around = root.span if finite else (root.at - abs(root.inwards), root.at + abs(root.inwards))
    return np.where(slow, np.nan_to_num(basis.jets(np.array([root.at]), root.order - 1, around)[0]), 0)


def _are_lone(N: Array) -> Array:
    """Which columns are a single function of the basis."""
    return np.count_nonzero(N, axis=0) == 1


def _groups(basis: Basis, N: Array, factors: Sequence[Root]) -> list[Group]:
    """A lone function is used as it is. A combination cancels near the roots, so its factors are divided out."""
    lone, mixed = N[:, _are_lone(N)], N[:, ~_are_lone(N)]
    groups = []
    if lone.size:
        groups.append(Group(lone, lambda s: basis.matrix(s) @ lone, ()))
    if mixed.size:
        whole = Group(mixed, lambda s: basis.matrix(s) @ mixed, tuple(factors))
        span = min(root.span[0] for root in factors), max(root.span[1] for root in factors)
        groups.append(replace(whole, cofactor=_over(whole.cofactor, whole.product, factors, span)))
    return groups
