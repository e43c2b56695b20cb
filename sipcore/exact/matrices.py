"""Linear algebra on Arb's matrices, in the working precision."""

from typing import Any

import numpy as np
from flint import arb, arb_mat, ctx, fmpq

from ..numerics import Array
from ..numerics.elimination import eliminate

GUARD_BITS = 96  # of the working precision, which are left to rounding
BIT_PRODUCTS = 4 * 10**8  # multiplications, times their bits, that take a fraction of a second on a slow machine


def floats(matrix: arb_mat) -> Array:
    return np.array(list(map(float, matrix.entries()))).reshape(matrix.nrows(), matrix.ncols())


def column(values: Any) -> arb_mat:
    return arb_mat([[value] for value in values])


def times(A: arb_mat, B: arb_mat) -> arb_mat:
    """A * B, some rows at a time, since a deadline cannot cut a single product short."""
    count = max(1, BIT_PRODUCTS // (ctx.prec * B.nrows() * B.ncols()))
    if A.nrows() <= count:
        return A * B
    rows = A.tolist()
    parts = (arb_mat(rows[i : i + count]) * B for i in range(0, len(rows), count))
    return arb_mat([row for part in parts for row in part.tolist()])


def null_space(rows: list[list[arb]], n: int) -> arb_mat:
    """A column for each unknown that the rows leave free."""
    solved = eliminate(rows, [1] * n)[0]
    free = [j for j in range(n) if j not in solved]
    return arb_mat([[-solved[i][j] if i in solved else int(i == j) for j in free] for i in range(n)]).mid()


def orthonormaliser(A: arb_mat) -> arb_mat:
    """T such that the columns of A @ T are orthonormal in the mean, by Gram and Schmidt. Dependent ones drop out."""
    n = A.ncols()
    gram = (times(A.transpose(), A) * fmpq(1, A.nrows())).mid()
    found: list[list[Any]] = []  # the columns of T
    for j in range(n):
        new = column(int(i == j) for i in range(n))
        if found:  # take away its part along each earlier one
            known = arb_mat(found)
            new = (new - known.transpose() * (known * (gram * new))).mid()
        square = (new.transpose() * (gram * new))[0, 0].mid()
        if square > gram[j, j] * arb(2) ** (GUARD_BITS - ctx.prec):
            found.append([(x / square.sqrt()).mid() for x in new.entries()])
    return arb_mat(found or [[0] * n]).transpose()
