"""Part of the checker: whether rows that float64 takes for dependent are truly so.

The equalities x + y = 1 and x + (1 + 2^-48) y = 1 hold only at (1, 0). But the point (-4, 5) meets both to rounding,
and so does the ray (-1, 1). Rounding excuses a miss only if a small move would mend it, and here none does. So where
rows leave no room, and float64 sees fewer independent ones than there are, nothing is claimed.
"""

import numpy as np
from scipy import linalg, optimize

from ..numerics.duality import NNLS_ROUNDS
from ..numerics.frame import balance
from ..numerics.rounding import EPS, SAFE, SOLVED, TINY
from ..problem import Array, Program, Rows
from .bounds import CLEAR, spanning_rows

BLURRED = SAFE * SAFE * EPS  # for each unknown: float64 does not resolve a smaller pivot among rows of size one


def hides_a_constraint(program: Program, tight: Rows) -> bool:
    """Of the equalities, together with those ordinary inequalities among the `tight` rows that have no room."""
    equalities = [spanning_rows(program, k) for k in np.flatnonzero(program.equal).tolist()]
    ordinary = tight[(program.finite & program.inequalities)[tight.family]]
    rows = Rows.join([ordinary, *equalities])
    if len(rows) < 2:
        return False

    A = _scaled(program, rows)
    locked = program.equal[rows.family]
    while (more := _without_room(A, locked)).any():
        locked |= more
    span, pivots = _resolved(A[locked])
    if len(span) == min(A[locked].shape):
        return False

    families = [program.families[k] for k, _ in rows[locked].by_family()]
    if any(not family.basis.exact and not family.index_set.finite for family in families):
        return bool(pivots.min(initial=1.0) < CLEAR)  # on a continuum, a callable's rounding errors are no constraint

    from .exact_rows import has_rank  # it loads Arb

    return not has_rank(program, rows[locked], len(span))


def _scaled(program: Program, rows: Rows) -> Array:
    """a(s) of each row, in units that give every family and every variable the size one."""
    scale = balance(program.column_sizes, program.levels)[1]
    size = (program.column_sizes / scale).max(axis=1)[rows.family] + TINY
    return rows.V[:, -len(scale) :] / scale / size[:, None]


def _resolved(A: Array) -> tuple[Array, Array]:
    """Orthonormal rows that span as much of A as float64 resolves, and their pivots."""
    Q, R, _ = linalg.qr(A.T, mode="economic", pivoting=True)
    pivots = np.abs(np.diag(R))
    resolved = pivots > BLURRED * A.shape[1]
    return Q.T[resolved], pivots[resolved]


def _without_room(A: Array, locked: Array) -> Array:
    """Further rows that cancel under positive weights, apart from the locked ones. No move can raise them all."""
    span = _resolved(A[locked])[0]
    blur = BLURRED * A.shape[1]
    apart = A - A @ span.T @ span
    found = ~locked & (np.linalg.norm(apart, axis=1) <= blur)
    if found.any() or locked.all():
        return found
    system = np.vstack([apart[~locked].T, np.ones(np.count_nonzero(~locked))])  # the weights add up to one
    weights, left_over = optimize.nnls(system, np.eye(len(system))[-1], maxiter=NNLS_ROUNDS * len(A))
    if left_over <= blur:
        found[~locked] = weights > SOLVED
    return found
