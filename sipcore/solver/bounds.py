"""Part of the checker: what a dual point proves, on the user's own rows.

For weights w >= 0, let r = c - w @ V be what they fail to cancel. Any rival y' with slacks z' >= 0 has

    c @ y' = c @ y - w @ z + w @ z' + r @ (y' - y).

To get rid of the last term, find a correction e of the weights with e @ V = r, on the support and if need be
on more rows. Then r @ (y' - y) = e @ (z' - z), and so

    c @ y' >= c @ y - w @ z - |e| @ |z| - max(|e| - w, 0) @ z'.

Where |e| <= w the rival drops out, and the bound is unconditional. Elsewhere its slack z' must be bounded. A
better fit has z' <= 2 x0. In a general program nothing bounds it, and we take it to be of the size of y's.
"""

import functools
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import linalg

from ..numerics import Array
from ..numerics.rounding import EPS, FEW, SAFE, TINY, ceiling
from ..problem import Dual, Program, Rows

TRIALS = 4  # random patterns of rounding error that are tried on r
CLEAR = 1e-5  # callables count as dependent only if the other functions, and their shares, are above this
FAR_OFF = 1e6  # times the size of y: infeasibility must hold for every x up to there, and a row beyond is left out
EXACT_UNKNOWNS = 120  # the most for which ball arithmetic is quick


@dataclass(frozen=True)
class Bound:
    value: float
    doubt: float = 0.0  # what the correction has cost it
    dual: Dual | None = None


def lower_bound(program: Program, y: Array, dual: Dual, wanted: float) -> Bound:
    """No feasible point has an objective below this. More rows and more digits are tried until the doubt is small."""
    best = Bound(-np.inf)
    for bound in _bounds(program, program.c, y, dual, reach=1.0):
        best = max(best, bound, key=lambda bound: bound.value)
        assert bound.dual
        if bound.doubt <= max(wanted / SAFE, bound.dual.noise):
            break
    return best


def proves_infeasibility(program: Program, y: Array, dual: Dual) -> Dual | None:
    """Infeasibility is a positive lower bound on the objective zero."""
    for bound in _bounds(program, np.zeros(len(y)), y, dual, FAR_OFF):
        assert bound.dual
        if bound.value > SAFE * bound.dual.noise:
            return bound.dual
    return None


def _bounds(program: Program, c: Array, y: Array, dual: Dual, reach: float) -> Iterator[Bound]:
    """Valid bounds from one dual point, each dearer than the last."""
    used = dual.weights > 0
    if not used.any():
        return
    support, weights = _evaluate(program, dual.rows[used], dual.weights[used])
    noise = float(weights @ support.noise(y))
    value = float(c @ y - weights @ support.slack(y)) - noise
    checked = Dual(support, weights, value, noise)
    for rows, w, e in _corrections(program, c, y, support, weights):
        rival = _rival_slacks(program, c, y, rows, w, reach)
        doubt = float(e @ np.abs(rows.slack(y)) + np.maximum(e - w, 0) @ rival)
        if np.isfinite(doubt):
            yield Bound(value - doubt, doubt, checked)


def _evaluate(program: Program, rows: Rows, weights: Array) -> tuple[Rows, Array]:
    """The user's rows at these indices. The solver's copies of them are not used."""
    groups = list(rows.by_family())
    fresh = [program.rows(k, rows.sign[own], rows.s[own]) for k, own in groups]
    return Rows.join(fresh), np.concatenate([weights[own] for _, own in groups])


def _corrections(
    program: Program, c: Array, y: Array, support: Rows, weights: Array
) -> Iterator[tuple[Rows, Array, Array]]:
    """Rows, the weights on them, and |e|: on the support alone, then on more rows, then in ball arithmetic."""
    # Infeasibility, where c is zero, never rests on a dependence that rounding could have made.
    exactly = len(c) <= EXACT_UNKNOWNS and (not c.any() or all(family.basis.exact for family in program.families))
    if len(support) == len(c) and (e := _correction(program, c, support, weights, False)) is not None:
        yield support, weights, e
    rows = Rows.join([support, *_telling_rows(program)])
    w = np.append(weights, np.zeros(len(rows) - len(support)))
    _, slacks, terms = _in_row_units(program, y, rows, w)
    near = (w > 0) | (slacks <= FAR_OFF * (terms or np.inf))  # a correction on a far row would cost too much
    rows, w = rows[near], w[near]
    if (e := _correction(program, c, rows, w, trust_dependence=bool(c.any()) and not exactly)) is not None:
        yield rows, w, e
    if exactly:
        from ..inputs.enclosures import exact_correction

        if (e := exact_correction(program, c, rows, w)) is not None:
            yield rows, w, e


def _telling_rows(program: Program) -> Iterator[Rows]:
    """For each family, the rows that best tell its functions apart. A fit needs only those of its error."""
    for k, family in enumerate(program.families):
        if family.level or not program.levels.any():
            count = family.basis.telling(family.index_set)
            a = family.sample(count)[0]
            pivots = linalg.qr((a / (np.abs(a).max(axis=0) + TINY)).T, mode="r", pivoting=True, check_finite=False)[1]
            chosen = np.union1d(family.index_set.spread(count)[pivots[: family.basis.n]], family.index_set.spread(SAFE))
            yield program.rows_of_all_signs(k, family.scan[chosen])


def _correction(program: Program, c: Array, rows: Rows, w: Array, trust_dependence: bool) -> Array | None:
    """|e|, with what the rounding errors in r add to it. None if float64 cannot find it."""
    row_size, column_size = _sizes(program, rows, w)
    A = rows.V / row_size[:, None] / column_size
    r, noise = (c - w @ rows.V) / column_size, EPS * (np.abs(c) + w @ np.abs(rows.V)) / column_size
    sides = np.column_stack([r, noise[:, None] * _random_signs(len(c))])
    if len(rows) == len(c):
        e, singular = linalg.lapack.dgesv(A.T, sides)[2:]
        e = None if singular else e
    else:
        e = _least_correction(A, sides, trust_dependence)
    return None if e is None else (np.abs(e[:, 0]) + np.abs(e[:, 1:]).max(axis=1)) / row_size


def _sizes(program: Program, rows: Rows, w: Array) -> tuple[Array, Array]:
    """Divisors that leave a largest entry of one in each row and column. The families of the support lead."""
    size = np.abs(rows.V)
    if program.approximation:
        row_size = program.levels[rows.family]
    else:
        leading = sum(w[own].sum() * program.families[k].column_sizes for k, own in rows.by_family())
        leading = np.append(w @ size[:, : size.shape[1] - len(leading)], leading)
        row_size = (size / np.where(leading > 0, leading, np.inf)).max(axis=1)
        row_size = np.where(row_size > 0, row_size, size.max(axis=1) + (size.max(axis=1) == 0))
    column_size = (size / row_size[:, None]).max(axis=0)
    return row_size, np.where(column_size > 0, column_size, 1.0)


def _least_correction(A: Array, sides: Array, trust_dependence: bool) -> Array | None:
    """The shortest e with e @ A = each column of `sides`."""
    Q, R, order = linalg.qr(A, mode="economic", pivoting=True, check_finite=False)
    pivots = np.abs(np.diag(R))
    rank = int((pivots > SAFE * EPS * pivots[0]).sum())
    kept, rest = order[:rank], order[rank:]
    if len(rest):  # some functions are combinations of the others, as far as float64 can see
        shares = linalg.solve_triangular(R[:rank, :rank], R[:rank, rank:])
        dust = SAFE * EPS * pivots[0] / pivots[rank - 1]
        clear = pivots[rank - 1] > CLEAR * pivots[0] and np.all((np.abs(shares) > CLEAR) | (np.abs(shares) < dust))
        noise = np.abs(sides[:, 1]).max()
        follows = np.all(
            np.abs(sides[rest, 0] - sides[kept, 0] @ shares) <= SAFE * noise * (1 + np.abs(shares).sum(axis=0))
        )
        if not (follows and ((trust_dependence and clear) or not A[:, rest].any())):
            return None
    return Q[:, :rank] @ linalg.solve_triangular(R[:rank, :rank], sides[kept], trans="T")


@functools.lru_cache(maxsize=64)
def _random_signs(count: int) -> Array:
    return np.random.default_rng(0).choice([-1.0, 1.0], (count, TRIALS))


def _in_row_units(program: Program, y: Array, rows: Rows, w: Array) -> tuple[tuple[Array, Array], Array, float]:
    """`_sizes`, and in those units the slacks of y and the size of its terms on the support."""
    row_size, column_size = _sizes(program, rows, w)
    terms = float(w @ rows.noise(y) / EPS / (w @ row_size))
    return (row_size, column_size), np.abs(rows.slack(y)) / row_size, terms


def _rival_slacks(program: Program, c: Array, y: Array, rows: Rows, w: Array, reach: float) -> Array:
    """How large a rival's slacks may be on these rows."""
    fitted = program.levels[rows.family] > 0
    if fitted.all() and c.any():
        return np.full(len(rows), 2 * y[0])
    (row_size, column_size), slacks, terms = _in_row_units(program, y, rows, w)
    cancels = np.abs((c - w @ rows.V) / column_size).max() <= FEW * ceiling(program) * EPS * (w @ row_size)
    size = min(terms, slacks.max()) if cancels and reach == 1 else reach * max(terms, slacks.max())
    return np.where(fitted & c.any(), 2 * y[0], size * row_size)
