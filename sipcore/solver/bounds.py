"""Part of the checker: what a dual point proves, on the user's own rows.

For weights w >= 0, let r = c - w @ V be what they fail to cancel. Any other point y' with slacks z' >= 0 has

    c @ y' = c @ y - w @ z + w @ z' + r @ (y' - y).

To get rid of the last term, find a correction e of the weights with e @ V = r, on the support and if need be
on more rows. Then r @ (y' - y) = e @ (z' - z), and so

    c @ y' >= c @ y - w @ z - |e| @ |z| - max(|e| - w, 0) @ z'.

The last two terms are the *deduction*. Where |e| <= w, that other point, the *rival*, drops out of it. Elsewhere
`_rival_slacks` bounds its z'.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import linalg

from ..numerics.frame import LONG
from ..numerics.rounding import EPS, FEW, SAFE, TINY, ceiling
from ..problem import Array, Dual, Program, Rows

TRIALS = 4  # random patterns of rounding error that are tried on r
SIGNS = np.random.default_rng(0).choice([-1.0, 1.0], (1009, TRIALS))
SPREAD_ROWS = 8  # of each family, beside those that tell its functions apart
CLEAR = 1e-5  # callables count as dependent only if the other functions, and their shares, are above this
FAR_OFF = 1e6  # a row whose slack is so many times the terms on the support would make a correction too costly
EXACT_UNKNOWNS = 120  # the most for which ball arithmetic is quick


@dataclass(frozen=True)
class LowerBound:
    value: float = -np.inf
    deduction: float = 0.0  # what the correction has cost it
    dual: Dual | None = None


def lower_bound(program: Program, y: Array, dual: Dual, wanted: float, more_digits: bool = True) -> LowerBound:
    """No feasible point has an objective below this. It tries more rows and digits until the deduction is small."""
    best = LowerBound()
    checked = evaluated(program, program.c, y, dual)
    for rows, w, e in _corrections(program, y, checked, more_digits):
        if e is None:
            continue
        deduction = float(e @ np.abs(rows.slack(y)) + np.maximum(e - w, 0) @ _rival_slacks(program, y, rows, w))
        if checked.value - deduction > best.value:
            best = LowerBound(checked.value - deduction, deduction, checked)
        if best.dual and best.deduction <= max(wanted / SAFE, checked.noise):
            break
    return best


def proves_infeasibility(program: Program, y: Array, checked: Dual) -> bool:
    """Infeasibility is a positive lower bound on the objective zero. It must hold for rivals of any size.

    So the support alone must take the correction, and a dependence that rounding could have made does not count.
    """
    rows = checked.rows
    w = checked.weights
    c = np.zeros(len(y))

    def proves(e: Array | None) -> bool:
        if e is None or np.any((e > w) & ~program.equal[rows.family]):
            return False
        return bool(checked.value - e @ np.abs(rows.slack(y)) > SAFE * checked.noise)

    return proves(_correction(program, c, rows, w)) or proves(_exact_correction(program, c, rows, w))


def least_size(dual: Dual) -> float:
    """A feasible x has (w @ V) @ x >= w @ b. So if the rows nearly cancel, some entry of x is at least this large."""
    w, rows = dual.weights, dual.rows
    left_over = np.abs(w @ rows.V) + SAFE * EPS * w @ np.abs(rows.V)
    return max(float(w @ (rows.b - SAFE * EPS * np.abs(rows.b)) / (left_over.sum() + TINY)), 0.0)


def evaluated(program: Program, c: Array, y: Array, dual: Dual) -> Dual:
    """The same weights on the user's rows, with the value c @ y - w @ z. The solver's copies are not used."""
    rows, weights = dual.rows, dual.weights
    groups = [(k, own[weights[own] > 0]) for k, own in rows.by_family() if weights[own].any()]
    support = program.rows_of([(k, rows.sign[own], rows.s[own]) for k, own in groups])
    weights = np.concatenate([weights[own] for _, own in groups])
    noise = float(weights @ support.noise(y))
    return Dual(support, weights, float(c @ y - weights @ support.slack(y)) - noise, noise)


def _corrections(
    program: Program, y: Array, dual: Dual, more_digits: bool
) -> Iterator[tuple[Rows, Array, Array | None]]:
    """Rows, the weights on them, and |e|: on the support alone, then on more rows, then in ball arithmetic."""
    c = program.c
    formulas = all(family.basis.exact for family in program.families)
    if len(dual.rows) >= len(c):
        yield dual.rows, dual.weights, _correction(program, c, dual.rows, dual.weights)
    needed = np.flatnonzero(program.levels).tolist() or range(len(program.families))  # a fit needs only its error
    rows = Rows.join([dual.rows, *(spanning_rows(program, k) for k in needed)])
    w = np.append(dual.weights, np.zeros(len(rows) - len(dual.rows)))
    slacks, terms = _in_row_units(y, rows, w, _sizes(program, rows)[0])
    near = (w > 0) | (slacks <= FAR_OFF * (terms or np.inf))
    trusting = not formulas or len(c) > EXACT_UNKNOWNS
    yield rows[near], w[near], _correction(program, c, rows[near], w[near], trusting)
    if not near.all():  # at an optimum of zero the support has no terms, and every other row is far off
        yield rows, w, _correction(program, c, rows, w, trusting)
    if formulas and more_digits:
        yield rows[near], w[near], _exact_correction(program, c, rows[near], w[near])


def _exact_correction(program: Program, c: Array, rows: Rows, w: Array) -> Array | None:
    from .exact_rows import exact_correction  # it loads Arb

    return exact_correction(program, c, rows, w) if len(c) <= EXACT_UNKNOWNS else None


def spanning_rows(program: Program, k: int) -> Rows:
    """The rows of family k that best tell its functions apart. One sign will do for that."""
    family = program.families[k]
    count = family.basis.sample_size(family.index_set)
    n = family.basis.n
    spread = family.index_set.spread
    a = family.sample(count)[0]
    places = spread(count)
    if n >= LONG:  # elimination on the whole sample would take seconds, so keep each function's peak and a grid
        kept = np.union1d(np.abs(a.T).argmax(axis=1), np.arange(0, len(a), max(1, len(a) // (2 * n))))
        a, places = a[kept], places[kept]
    order = linalg.lu(a, p_indices=True, check_finite=False)[0]  # of each row, as a pivot
    s = family.scan[np.union1d(places[order < n], spread(SPREAD_ROWS))]
    return program.rows(k, np.full(len(s), family.signs[0]), s)


def _correction(program: Program, c: Array, rows: Rows, w: Array, trust_dependence: bool = False) -> Array | None:
    """|e|, with what the rounding errors in r add to it. None if float64 cannot find it."""
    row_size, column_size = _sizes(program, rows)
    A = rows.V / column_size
    A /= row_size[:, None]
    r = (c - w @ rows.V) / column_size
    noise = EPS * (np.abs(c) + w @ np.abs(rows.V)) / column_size
    sides = np.column_stack([r, noise[:, None] * SIGNS[np.arange(len(c)) % len(SIGNS)]])
    if len(rows) == len(c):
        e, singular = linalg.lapack.dgesv(A.T, sides, overwrite_a=True)[2:]
        e = None if singular else e
    else:
        e = _least_correction(A, sides, trust_dependence)
    return None if e is None else (np.abs(e[:, 0]) + np.abs(e[:, 1:]).max(axis=1)) / row_size


def _least_correction(A: Array, sides: Array, trust_dependence: bool) -> Array | None:
    """The shortest e with e @ A = each column of `sides`: first r, and then patterns of its rounding errors.

    QR with pivoting splits the columns of A into independent ones, which are kept, and the rest:

        A[:, kept] = Q @ R,   so that   e = Q @ inverse(R.T) @ r[kept].

    That e meets the equations of the kept columns. It meets the others only if they follow from those.
    """
    Q, R, order = linalg.qr(A, mode="economic", pivoting=True, check_finite=False)
    pivots = np.abs(np.diag(R))
    rank = int((pivots > SAFE * EPS * pivots[0]).sum())
    if rank == 0:  # every row is zero, and so must r be
        return None if sides[:, 0].any() else np.zeros((len(A), sides.shape[1]))
    kept, rest = order[:rank], order[rank:]
    if len(rest):
        shares = linalg.solve_triangular(R[:rank, :rank], R[:rank, rank:])  # A[:, rest] = A[:, kept] @ shares
        is_dependent = not A[:, rest].any() or (trust_dependence and _is_clear(shares, pivots[:rank]))
        if not (is_dependent and _follows(sides, kept, rest, shares)):
            return None
    return Q[:, :rank] @ linalg.solve_triangular(R[:rank, :rank], sides[kept], trans="T")


def _is_clear(shares: Array, pivots: Array) -> bool:
    """Whether a dependence is like that of 2 s on s, and unlike that of s^30 on the lower powers.

    Then the kept columns are far from dependent, and each share is either sizeable or mere rounding.
    """
    negligible = SAFE * EPS * pivots[0] / pivots[-1]
    sizeable_or_negligible = (np.abs(shares) > CLEAR) | (np.abs(shares) < negligible)
    return bool(pivots[-1] > CLEAR * pivots[0] and sizeable_or_negligible.all())


def _follows(sides: Array, kept: Array, rest: Array, shares: Array) -> bool:
    """Whether r has the same dependence as the columns, r[rest] = r[kept] @ shares, to within its rounding errors."""
    r, rounding = sides[:, 0], sides[:, 1]
    noise = np.abs(rounding).max() * (1 + np.abs(shares).sum(axis=0))
    return bool(np.all(np.abs(r[rest] - r[kept] @ shares) <= SAFE * noise))


def _sizes(program: Program, rows: Rows) -> tuple[Array, Array]:
    """Divisors for the rows and the columns, which leave a largest entry of one in each.

    A fit's rows have the unit of x0. Others are measured against the largest entry that each column has anywhere.
    """
    size = np.abs(rows.V)
    row_size = program.levels[rows.family]
    if not program.approximation:
        columns = program.column_sizes.max(axis=0)
        row_size = (size[:, -len(columns) :] / np.where(columns > 0, columns, np.inf)).max(axis=1)
        row_size = np.where(row_size > 0, row_size, 1.0)
    column_size = np.divide(size, row_size[:, None], out=size).max(axis=0)
    return row_size, np.where(column_size > 0, column_size, 1.0)


def _in_row_units(y: Array, rows: Rows, w: Array, row_size: Array) -> tuple[Array, float]:
    """The slacks of y, and the mean size of their terms on the support."""
    return np.abs(rows.slack(y)) / row_size, float(w @ rows.noise(y) / EPS / (w @ row_size))


def _rival_slacks(program: Program, y: Array, rows: Rows, w: Array) -> Array:
    """Bounds on z'. A better fit has z' <= 2 x0 on the rows of its error, and z' = 0 on an equality.

    Nothing bounds z' on another inequality, so we take the rival to be of the size of y. Then z' is at most the
    larger of y's slacks and its terms. If r is mere rounding, we charge the smaller: c itself is no more exact.
    """
    rival = np.where(program.equal[rows.family], 0.0, 2 * y[0])
    if (free := program.inequalities[rows.family]).any():
        row_size, column_size = _sizes(program, rows)
        slacks, terms = _in_row_units(y, rows, w, row_size)
        rounding = np.abs((program.c - w @ rows.V) / column_size).max() <= FEW * ceiling(program) * EPS * (w @ row_size)
        rival[free] = (min if rounding else max)(terms, slacks.max()) * row_size[free]
    return rival
