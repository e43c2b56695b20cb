"""The one model of rounding error.

A sum computed in float64 is off by about EPS times the sum of its terms' sizes. That is its *noise*.
Every test for zero in sipcore compares with a multiple of the noise, and the multiples are named here.
"""

import numpy as np

from ..problem import EPS, Array, Dual, Program, Rows

TINY = float(np.finfo(float).tiny)  # added to a size that may be zero, before dividing by it

# A slack is a short sum of function values, each good to an ulp or two. So it is typically off by less
# than FEW noises, and a value beyond SAFE noises is not rounding. Solvers aim at FEW; tests allow SAFE.
FEW = 2
SAFE = 8

# Sound float64 code for a function may still lose three digits to mild cancellation. Beyond that it is noisy.
PLAUSIBLE = 1e3

# The answer of a linear solve or an LP is trusted to this share of its terms. It leaves seven digits for the
# conditioning of nearly parallel rows, which every optimum with a double zero has.
SOLVED = 1e-9

# Rounding excuses a gap only while that is small: this share of the optimum, or SOLVED of the data.
EXCUSABLE = 1e-6

# A step onto x_j = 0 misses it by a second-order error: the rounding of a correction that was itself at rounding level.
# This share of the largest term covers that.
SECOND_ORDER = 1e-4 * EPS


def ceiling(program: Program) -> int:
    """How many noises a closed gap may hold: SAFE for each of the two bounds, and one for each unknown."""
    return 2 * SAFE + len(program.c)


def chopped(values: Array, terms: Array | float, noises: float = SAFE) -> Array:
    """Zero in place of each value that is within so many noises of it. `terms` is the size of what was summed."""
    return np.where(np.abs(values) <= noises * EPS * terms, 0.0, values)


def allowance(program: Program, rows: Rows, y: Array) -> Array:
    """How far below zero each slack may fall by rounding alone: in its own sum, in y, and in its index."""
    room = rows.noise(y) + inherited(program, rows, y)
    if program.finite.any():
        largest = np.max(reaches(program, y, homogeneous=True), axis=0)
        room += SECOND_ORDER * np.abs(rows.V[:, -len(largest) :]) @ largest * program.finite[rows.family]
    return FEW * room


def reaches(program: Program, y: Array, homogeneous: bool = False) -> Array:
    """For each family and each entry of x, how large that entry must be to match the family's largest terms."""
    terms = np.array([family.noise(y, homogeneous) / EPS for family in program.families])
    return terms[:, None] / np.where(program.column_sizes > 0, program.column_sizes, np.inf)


def inherited(program: Program, rows: Rows, y: Array) -> Array:
    """The noise that a row of a continuum takes from the rest of its family.

    A solver knows the small entries of y only to the noise of the large ones. That counts in proportion to
    the size of the row. And a row that should vanish, such as sin(k * s) at pi, holds the rounding of s.
    """
    noise = np.zeros(len(rows))
    for k, own in rows.by_family():
        family = program.families[k]
        if family.level:
            noise[own] = family.noise(y)
        elif not family.index_set.finite:
            share = (np.abs(rows.V[own, -family.basis.n :]) / (family.column_sizes + TINY)).max(axis=1)
            noise[own] = family.noise(y) * np.minimum(share, 1)
            if len(small := own[share < 1 / PLAUSIBLE]):
                noise[small] += family.index_noise(y, rows.s[small])
    return noise


def gap_noise(program: Program, y: Array, dual: Dual | None) -> float:
    """The noise in the gap between the objective at y and a dual value."""
    # Where a family is active, its limit is no larger than its other terms. A far one adds nothing.
    terms = ((f.noise(y, homogeneous=True), f) for f in program.families if f.level)
    noise = max(((own + min(own, EPS * f.b_size)) / f.level for own, f in terms), default=0.0)
    if dual and not program.approximation:
        noise += float(dual.weights @ allowance(program, dual.rows, y)) / (2 * FEW)
    return noise + EPS * float(np.abs(program.c) @ np.abs(y))
