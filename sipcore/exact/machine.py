"""`quantize`: the best coefficients in machine formats.

Rounding the real optimum is a first answer. `lattice.py` seeks better ones whose exponents are the same, and
`exponents.py` tries other exponents.
"""

import time
from dataclasses import replace
from fractions import Fraction
from typing import Any

import numpy as np

from ..inputs.approximant import Approximant
from ..inputs.bases import Polynomials, TotalDegree
from ..inputs.fits import Fitting
from ..inputs.parsing import AXES, monomial
from ..numerics import Array
from ..numerics.balls import exact, working
from ..numerics.boxes import Cuboid
from ..numerics.iterates import CUT_SHORT, Status, Verdict
from ..numerics.rounding import SAFE, SOLVED, gap_noise
from ..solver.clock import Clock
from . import formats as machine_formats
from .exponents import explore
from .formats import Format
from .lattice import GAP, Exact, Model, Search
from .local import Local
from .polynomials import as_fraction, in_powers
from .precision import Solver, refine

BITS = 128  # of the real optimum
MAX_FUNCTIONS = 200
SEARCH_SECONDS = 10  # if the call has no deadline

Begun = tuple[Fitting, Verdict, Search]  # the problem, its real optimum, and a search that holds plain rounding


def best_machine_fit(
    fit: Approximant, lower_bound: float, formats: Any, solve: Solver, clock: Clock
) -> tuple[Approximant, Verdict] | None:
    """Plain rounding is measured however long that takes. None if time ran out, and its relative error is infinite."""
    deadline = time.perf_counter() + (clock.seconds_left if clock.seconds_left < np.inf else SEARCH_SECONDS)
    problem, given = _in_powers(fit)
    kinds = machine_formats.read(formats, problem.basis.n)
    begun = clock.in_time(_from_the_real_optimum, problem, given, kinds, solve)
    if begun is None and not _needs_exact_zeros(problem):
        begun = _from_the_fit(problem, given, kinds)
    if begun is None:
        return None

    stated, real, search = begun
    real = replace(real, lower_bound=max(real.lower_bound, lower_bound)) if real.status in CUT_SHORT else real
    try:
        bounds = clock.in_time(explore, search, kinds, deadline) or (0.0, 0.0)
        verdict = _judged(real, search, kinds, *bounds)
    except KeyboardInterrupt:
        verdict = replace(real, status=Status.INTERRUPTED, value=search.error)
    best = np.array(search.best) if search.best else np.full(len(kinds), np.nan)
    u = search.model.coordinates(search.best) if search.best else verdict.y[1:] * np.nan
    return Approximant(stated, best.astype(float), u, formats=tuple(kinds)), verdict


def _from_the_real_optimum(problem: Fitting, given: Exact, kinds: list[Format], solve: Solver) -> Begun:
    stated, real, model = _real_optimum(problem, solve)
    if real.status == Status.INTERRUPTED:  # there is nothing to give back yet
        raise KeyboardInterrupt
    search = _plainly_rounded(model, kinds)
    search.offer(given)  # plain rounding of the fit itself must not be better than the result
    return stated, real, search


def _from_the_fit(problem: Fitting, given: Exact, kinds: list[Format]) -> Begun:
    """When the time has run out: the fit's own coefficients, rounded, and measured in float64."""
    vanishing: Any = ~problem.reduction.N.any(axis=1) if problem.reduction else np.zeros(len(given), bool)
    model = _float_model(problem, [Fraction(0) if zero else x for x, zero in zip(given, vanishing, strict=True)])
    unknown = Verdict(Status.STOPPED, np.full(len(problem.program.c), np.nan), np.inf, 0.0)
    return problem, unknown, _plainly_rounded(model, kinds)


def _plainly_rounded(model: Model, kinds: list[Format]) -> Search:
    for j, (kind, x) in enumerate(zip(kinds, model.optimum, strict=True)):
        if abs(x) > kind.largest + kind.grain(kind.largest) / 2:
            raise ValueError(f"coefficient {j} is {float(x):.6g}, which overflows {kind.name}")
    search = Search(model, lambda x: [kind.round(value) for kind, value in zip(kinds, x, strict=True)])
    search.offer(model.optimum)
    return search


def _in_powers(fit: Approximant) -> tuple[Fitting, Exact]:
    """The problem anew, and the fit's coefficients in it. A degree becomes a basis of powers."""
    basis = fit.problem.basis
    if isinstance(fit.families[0].index_set, Cuboid):
        raise ValueError("quantize takes a fit on intervals or on Points, not on a Box")
    if basis.n > MAX_FUNCTIONS:
        raise ValueError(f"quantize takes at most {MAX_FUNCTIONS} coefficients, not {basis.n}")
    if not np.isfinite(np.array(fit.x, float)).all():
        raise ValueError("fit has no coefficients to round: see its message")
    if not isinstance(basis, Polynomials | TotalDegree):
        return fit.problem.restated(), [as_fraction(exact(x)) for x in fit.x]
    x = [value for _, value in in_powers(basis, fit.x)]
    if len(basis.hulls) > len(AXES[0]):  # more variables than a formula has names for
        return fit.problem.restated(lambda *axes: np.prod(np.stack(axes, -1)[:, None] ** basis.exponents, axis=2)), x
    return fit.problem.restated([monomial(degrees) or "1" for degrees in basis.exponents]), x


def _real_optimum(problem: Fitting, solve: Solver) -> tuple[Fitting, Verdict, Model]:
    """Formulas are solved beyond float64, which the error of good float64 coefficients needs."""
    if not problem.obstacle_to_precision():
        found = refine(problem, solve, BITS)
        if not found.local.dropped:
            return found.stated, found.verdict, _exact_model(found.local, found.stated, found.verdict.y)
    real = solve(problem.program, problem.in_users_terms)
    if not np.isfinite(real.value) or real.status == Status.NOISY:
        raise ValueError(f"quantize starts from the best real coefficients, but their solve ended as {real.status}")
    return problem, real, _float_model(problem, list(map(Fraction, problem.in_users_terms(real.y)[1:])))


def _needs_exact_zeros(problem: Fitting) -> bool:
    """Whether several terms must cancel at a zero of a relative error, which float64 cannot confirm."""
    N = problem.reduction.N if problem.reduction else np.eye(1)
    return N.shape[1] < min(np.count_nonzero(N), len(N))


def _float_model(problem: Fitting, optimum: Exact) -> Model:
    N = problem.reduction.N if problem.reduction else np.eye(problem.basis.n)
    if _needs_exact_zeros(problem):
        raise ValueError(_CANNOT_VANISH)
    inverse = np.linalg.pinv(N).round() if np.count_nonzero(N) == N.shape[1] else np.linalg.inv(N)
    return Model(
        program=problem.program,
        coordinates=lambda x: inverse @ np.array(x, float),
        offsets=lambda moves: inverse @ np.array(moves, float),
        optimum=optimum,
        conditions=[list(map(Fraction, row)) for row in np.eye(len(N))[~N.any(axis=1)]],
    )


_CANNOT_VANISH = (
    "machine coefficients cannot vanish exactly at the zero of this relative error. "
    "Give formulas, and move the zero to a number that the formats hold, such as 0"
)


def _exact_model(local: Local, stated: Fitting, y: Array) -> Model:
    if not all(entry.is_exact() for row in local.conditions for entry in row) or any(
        abs(root.beyond) > SOLVED * np.spacing(abs(root.at)) for piece in stated.pieces for root in piece.zeros
    ):
        raise ValueError(_CANNOT_VANISH)
    with working(local.bits):
        return Model(
            program=stated.program,
            coordinates=lambda x: local.coordinates(list(map(exact, x))),
            offsets=lambda moves: local.offsets([list(map(exact, row)) for row in moves]),
            optimum=list(map(as_fraction, local.point(y[1:]).entries())),
            conditions=[list(map(as_fraction, row)) for row in local.conditions],
        )


def _judged(real: Verdict, search: Search, kinds: list[Format], near_lower: float, lower: float) -> Verdict:
    """The checker's verdict on the real optimum, with what the branch and bound adds to it."""
    model, error = search.model, search.error
    if search.best is None:
        message = "No machine coefficients that keep the bounds were found. Try finer formats, or raise max_seconds."
        return replace(real, status=Status.STALLED, value=np.inf, message=message)

    noise = SAFE * gap_noise(model.program, np.append(error, model.coordinates(search.best)), None)
    lower = min(error, max(real.lower_bound, lower - noise))
    status = Status.FEASIBLE
    proved = (1 + GAP) ** 2
    if noise > GAP * error > 0:  # the branch and bound has searched among rounding errors
        lower = min(error, real.lower_bound)
        message = f"Not proved best: float64 knows the error of these coefficients only to {noise:.1e}."
    elif error <= lower * proved + 2 * noise:
        status = Status.OPTIMAL
        message = f"Proved best in these formats, among all exponents, to a relative {GAP:g}."
    elif error <= near_lower * proved + noise:
        exponents = [
            kind.exponent(x) if kind.floating else "fixed" for kind, x in zip(kinds, model.optimum, strict=True)
        ]
        message = (
            f"Proved best among the numbers spaced as at the real optimum's exponents, {exponents}, to a relative "
            f"{GAP:g}. Other exponents could gain at most {1 - lower / error:.1e} of the error."
        )
    else:
        message = "The best found within max_seconds, and not proved best: "
        message += f"others could gain up to {1 - lower / error:.1e} of the error."
    return replace(real, status=status, value=error, lower_bound=lower, message=message)
