"""Products with a matrix that may be mostly zeros, as the rows of a spline are."""

import numpy as np
from scipy import sparse

from . import Array

WIDE = 200  # with fewer columns, a dense product is as quick
THIN = 0.02  # the share of entries that are not zero, below which a sparse product is quicker


def times(A: Array, B: Array) -> Array:
    """A @ B."""
    return _as_sparse(A) @ B if _is_thin(A) else A @ B


def gram(A: Array) -> Array:
    """A.T @ A."""
    if not _is_thin(A):
        return A.T @ A
    thin = _as_sparse(A)
    return (thin.T @ thin).toarray()


def _is_thin(A: Array) -> bool:
    """Judged by some rows, since it only decides the speed."""
    some = A[:: 1 + len(A) // WIDE]
    return A.shape[1] >= WIDE and bool(np.count_nonzero(some) < THIN * some.size)


def _as_sparse(A: Array) -> sparse.csr_array:
    i, j = np.divmod(np.flatnonzero(A != 0), A.shape[1])
    return sparse.csr_array((A[i, j], (i, j)), A.shape)
