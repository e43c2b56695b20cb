"""A proved lower bound on the optimum: |w @ b| / sum |w|, for any w != 0 with w @ a = 0 on any points."""

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from flint import arb, arb_mat, fmpq
from scipy import linalg

from ..inputs.approximant import Approximant
from ..inputs.meanings import meanings, simple_fraction
from ..numerics import Array
from ..numerics.balls import exact, outward
from ..numerics.rounding import EPS, PLAUSIBLE, TINY
from .errors import exact_data
from .polynomials import as_fraction, rational_root

SPARE_PER_FUNCTION, SPARE = 4, 31  # points of each piece from which a short support is filled up
SPLIT = 3e-7  # of the interval: a double point becomes two this far from it, where their error balances rounding
BESIDE = fmpq(1, 2**120)  # of the interval: how far a point steps aside from a removable singularity
PROBE, DIGITS = 1 / 8, 100  # an identity is tried at this share of the interval before SymPy is asked to prove it


@dataclass(frozen=True)
class Point:
    """An index of piece k. `exactly` is the point itself, where that is no float."""

    k: int
    index: float
    exactly: Any = None


def proved_lower_bound(fit: Approximant, points: Array, multipliers: Array) -> float:
    """From the points of a dual solution. Its multipliers only say which of them matter."""
    columns = _independent(fit)
    conditions = list(_conditions_at_zeros(fit))
    wanted = len(columns) + 1 - len(conditions)
    dual = [_point(fit, points[i : i + 1], multipliers[i]) for i in np.argsort(-np.abs(multipliers))[:wanted]]
    return max([0.0, *(_bound(fit, [*support, *conditions], columns) for support in _supports(fit, dual, wanted))])


def _bound(fit: Approximant, support: list[Point], columns: list[int]) -> float:
    rows = []
    for point in support:
        piece = fit.problem.pieces[point.k]
        data = (exact_data(piece, fit.problem.basis, s, point.index) for s in _candidates(fit, point))
        if (found := next((row for row in data if row), None)) is None:
            return 0.0
        rows.append([*(found[0][j] for j in columns), found[1]])
    try:  # a solution also proves that the matrix is regular
        rest = arb_mat([row[:-1] for row in rows[1:]]).transpose().solve(-arb_mat([rows[0][:-1]]).transpose())
    except (ZeroDivisionError, ValueError):
        return 0.0
    w = [arb(1), *rest.entries()]
    bound = abs(sum(weight * row[-1] for weight, row in zip(w, rows, strict=True))) / sum(map(abs, w))
    return outward(bound, -math.inf) if bound.is_finite() else 0.0


def _candidates(fit: Approximant, point: Point) -> Iterator[fmpq]:
    """Exact places for a point, in turn. Inside the interval the decimal is first, since a cusp at 0.1 lies there."""
    index_set = fit.problem.pieces[point.k].index_set
    s = float(index_set.locate(np.array([point.index]))[0])
    alpha, beta = map(exact, index_set.ends)
    if point.exactly is not None:
        meant = point.exactly
    elif index_set.finite or s in index_set.ends:
        meant = exact(s)
    else:
        meant = exact(repr(s))
    for candidate in (meant, meant - BESIDE * (beta - alpha), meant + BESIDE * (beta - alpha), *meanings(s)):
        if alpha <= candidate <= beta:
            yield candidate


def _conditions_at_zeros(fit: Approximant) -> Iterator[Point]:
    """Points crowded at each zero of a relative error. Their weights force the approximant to vanish there."""
    pieces = enumerate(fit.problem.pieces)
    zeros = {root.at: (k, root, piece) for k, piece in pieces for root in piece.zeros if root.exact}
    kept = np.zeros((0, fit.problem.basis.n))
    for k, root, piece in zeros.values():
        s = rational_root(root, piece.divisor)
        for jet in np.nan_to_num(fit.problem.basis.jets(np.array([root.at]), root.order - 1, root.span)[0]):
            more = np.vstack([kept, jet / (np.abs(jet).max() + TINY)])
            if np.linalg.matrix_rank(more) > len(kept):  # or the basis has this zero already
                kept = more
                s = s + BESIDE**2 * exact(root.inwards)
                yield Point(k, root.at, s)


def _supports(fit: Approximant, dual: list[Point], wanted: int) -> Iterator[list[Point]]:
    """The dual's points, filled up with others that get no weight, or by splitting its double points."""
    split: list[Point] = []
    for number, point in enumerate(dual):
        index_set = fit.families[point.k].index_set
        alpha, beta = index_set.ends
        room = len(split) + len(dual) - number < wanted
        low, high = point.index + SPLIT * (beta - alpha) * np.array([-1, 1])
        inside = room and not index_set.finite and alpha < low < high < beta
        split += [Point(point.k, low), Point(point.k, high)] if inside else [point]
    if dual:
        yield dual + _fill(fit, dual, wanted - len(dual))
    if split != dual:
        yield split + _fill(fit, split, wanted - len(split))


def _point(fit: Approximant, s: Array, multiplier: float) -> Point:
    """Of the pieces and rows that hold a point of the dual, the one whose error is largest on that side."""
    held = [Point(k, float(index)) for k, family in enumerate(fit.families) for index in family.index_set.find(s)[1]]
    return max(held, key=lambda point: multiplier * fit.errors(point.k, np.array([point.index]))[0])


def _spare(fit: Approximant) -> list[Point]:
    count = SPARE_PER_FUNCTION * fit.problem.basis.n + SPARE
    return [Point(k, s) for k, f in enumerate(fit.families) for s in f.scan[f.index_set.spread(count)].tolist()]


def _matrix(fit: Approximant, points: list[Point]) -> Array:
    runs = itertools.groupby(points, lambda point: point.k)
    a = np.vstack([fit.families[k].data(np.array([point.index for point in run]))[0] for k, run in runs])
    return a / (np.abs(a).max(axis=0) + TINY)


def _fill(fit: Approximant, support: list[Point], missing: int) -> list[Point]:
    """The spare points that add most to what the support's rows span."""
    if not missing:
        return []
    spare = _spare(fit)
    known = len(support) - 1
    a = _matrix(fit, support[1:] + spare)
    free = np.linalg.qr(a[:known].T, mode="complete")[0][:, known:]
    return [spare[i] for i in linalg.qr((a[known:] @ free).T, pivoting=True, mode="r")[1][:missing]]


def _independent(fit: Approximant) -> list[int]:
    """The basis functions, less those that SymPy shows to be rational combinations of the others."""
    blocks = fit.problem.basis.blocks
    index_set = fit.families[0].index_set
    if not blocks:
        return list(range(fit.problem.basis.n))
    s = np.concatenate([fit.families[p.k].index_set.locate(np.array([p.index])) for p in _spare(fit)])
    a = fit.problem.basis.matrix(s)
    scale = np.abs(a).max(axis=0) + TINY
    R, order = linalg.qr(a / scale, pivoting=True, mode="r")
    rank = max(1, int((np.abs(np.diag(R)) > PLAUSIBLE * EPS * abs(R[0, 0])).sum()))
    if rank == fit.problem.basis.n:
        return list(range(rank))
    import sympy

    terms = [f.formula.symbolic(exact=True) if f.formula else sympy.Rational(f.constant) for f in blocks]
    kept, rest = order[:rank], order[rank:]
    shares = np.linalg.lstsq(a[:, kept] / scale[kept], a[:, rest])[0] / scale[kept, None]

    def follows(k: int, share: Array) -> bool:
        factors = [sympy.Rational(as_fraction(simple_fraction(value))) for value in share]
        left = terms[k] - sum(c * terms[i] for c, i in zip(factors, kept, strict=True))
        probe = dict.fromkeys(left.free_symbols, sympy.Rational(np.interp(PROBE, (0, 1), index_set.ends)))
        return left == 0 or bool(abs(left.evalf(subs=probe)) < 10.0**-DIGITS and sympy.simplify(left) == 0)

    needed = itertools.compress(rest, [not follows(k, share) for k, share in zip(rest, shares.T, strict=True)])
    return sorted(map(int, [*kept, *needed]))
