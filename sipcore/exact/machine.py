"""`quantize`: the best coefficients in machine formats."""

import time
import warnings
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any

import numpy as np

from ..api import solve_fit
from ..inputs.bases import Polynomials, TotalDegree, powers
from ..inputs.fits import Fitting
from ..inputs.options import MAX_ITER, TOL
from ..inputs.values import positive
from ..numerics import Array
from ..numerics.balls import exact, working
from ..numerics.boxes import Cuboid
from ..numerics.iterates import Status
from ..numerics.rounding import SAFE, SOLVED, gap_noise
from ..results import Fit
from ..solver.driver import Options
from . import formats as machine_formats
from .errors import polynomial_of
from .exponents import explore
from .formats import Format
from .lattice import GAP, Exact, Model, Search
from .local import Local
from .precision import ExactFit, obstacle, refine

BITS = 128  # of the real optimum
MAX_FUNCTIONS = 200


@dataclass(frozen=True, repr=False, eq=False)
class MachineFit(ExactFit):
    _formats: tuple[Format, ...] = ()


def quantize(fit: Fit, formats: Any, *, max_seconds: float = 10) -> Fit:
    """The best fit whose coefficients are machine numbers. Its `error` is theirs in exact arithmetic.

    Parameters
    ----------
    fit : a result of `minimax` on intervals or Points. A degree is taken in powers of s.
    formats : "float16", "bfloat16", "float32", "float64", "integer" or "fixedN"; one, or one for each coefficient
    max_seconds : after this time the search returns the best so far, which is never worse than plain rounding
    """
    deadline = time.perf_counter() + positive(max_seconds, "max_seconds")
    problem = _in_powers(fit)
    kinds = machine_formats.read(formats, problem.basis.n)
    real, model = _real_optimum(problem)
    for j, (kind, x) in enumerate(zip(kinds, model.optimum, strict=True)):
        if abs(x) > kind.largest + kind.grain(kind.largest) / 2:
            raise ValueError(f"coefficient {j} is {float(x):.6g}, which overflows {kind.name}")

    search = Search(model, lambda x: [kind.round(value) for kind, value in zip(kinds, x, strict=True)])
    for start in (model.optimum, _as_given(fit) or model.optimum):
        search.offer(start)
    near_lower, lower = explore(search, kinds, deadline)
    result = _result(real, search, kinds, near_lower, lower)
    if not result.success:
        warnings.warn(result.message, RuntimeWarning, stacklevel=2)
    return result


def _in_powers(fit: Fit) -> Fitting:
    if not isinstance(fit, Fit):
        raise TypeError(f"fit must be a result of minimax, not {type(fit).__name__}")
    basis = fit._basis
    if isinstance(fit._pieces[0].index_set, Cuboid):
        raise ValueError("quantize takes a fit on intervals or on Points, not on a Box")
    if basis.n > MAX_FUNCTIONS:
        raise ValueError(f"quantize takes at most {MAX_FUNCTIONS} coefficients, not {basis.n}")
    if not np.isfinite(fit.error):
        raise ValueError(f"fit has no coefficients to round: {fit.message}")
    if isinstance(basis, TotalDegree):
        return fit._problem.restated(lambda *axes: np.prod(np.stack(axes, -1)[:, None] ** basis.exponents, axis=2))
    return fit._problem.restated(powers(range(basis.n)) if isinstance(basis, Polynomials) else None)


def _as_given(fit: Fit) -> Exact | None:
    """The fit's own coefficients, whose plain rounding must not be better than the result."""
    if isinstance(fit._basis, Polynomials):
        series = polynomial_of(fit._basis, fit.coefficients)
        return [_fraction(series[k]) for k in range(fit._basis.n)] if series is not None else None
    return None if isinstance(fit._basis, TotalDegree) else [_fraction(exact(x)) for x in fit.coefficients]


def _fraction(x: Any) -> Fraction:
    """Of a rational, or of the middle of a ball."""
    if hasattr(x, "mid"):
        mantissa, exponent = map(int, x.mid().man_exp())
        return mantissa * Fraction(2) ** exponent
    return Fraction(int(x.p), int(x.q))


def _real_optimum(problem: Fitting) -> tuple[Fit, Model]:
    """Formulas are solved beyond float64, which the error of good float64 coefficients needs."""
    if obstacle(problem) is None:
        found = refine(problem, Options(None, None, TOL, MAX_ITER, None), BITS)
        if not found.local.dropped:
            stated = replace(problem, program=found.program, reduction=None)
            return Fit.of(stated, None, found.verdict, found.watch), _exact_model(found.local, stated, found.verdict.y)
    real = solve_fit(problem)
    if not np.isfinite(real.error) or real.status == Status.NOISY:
        raise ValueError(f"fit has no real optimum to start from: {real.message}")
    N = problem.reduction.N if problem.reduction else np.eye(problem.basis.n)
    if np.count_nonzero(N) > N.shape[1] and N.shape[1] < len(N):
        raise ValueError(_CANNOT_VANISH)
    inverse = np.linalg.pinv(N).round() if np.count_nonzero(N) == N.shape[1] else np.linalg.inv(N)
    return real, Model(
        program=problem.program,
        coordinates=lambda x: inverse @ np.array(x, float),
        offsets=lambda moves: inverse @ np.array(moves, float),
        optimum=list(map(Fraction, real.coefficients)),
        pins=[list(map(Fraction, row)) for row in np.eye(len(N))[~N.any(axis=1)]],
    )


_CANNOT_VANISH = (
    "machine coefficients cannot vanish exactly at the zero of this relative error. "
    "Give formulas, and move the zero to a number that the formats hold, such as 0"
)


def _exact_model(local: Local, stated: Fitting, y: Array) -> Model:
    if not all(entry.is_exact() for row in local.pins for entry in row) or any(
        abs(root.beyond) > SOLVED * np.spacing(abs(root.at)) for piece in stated.pieces for root in piece.zeros
    ):
        raise ValueError(_CANNOT_VANISH)
    with working(local.bits):
        return Model(
            program=stated.program,
            coordinates=lambda x: local.coordinates(list(map(exact, x))),
            offsets=lambda moves: local.offsets([list(map(exact, row)) for row in moves]),
            optimum=list(map(_fraction, local.point(y[1:]).entries())),
            pins=[list(map(_fraction, row)) for row in local.pins],
        )


def _result(real: Fit, search: Search, kinds: list[Format], near_lower: float, lower: float) -> MachineFit:
    model, program = search.model, search.model.program
    fields = vars(real) | {"_formats": tuple(kinds), "method": "quantize", "_reduced": None}
    if search.best is None:
        message = "No machine coefficients that keep the bounds were found. Try finer formats, or raise max_seconds."
        nothing = {"coefficients": np.full(len(kinds), np.nan), "error": np.inf}
        return MachineFit(**fields | nothing | {"status": Status.STALLED, "message": message})

    u = model.coordinates(search.best)
    error = search.error
    noise = SAFE * gap_noise(program, np.append(error, u), None)
    lower = min(error, max(real.lower_bound, lower - noise))
    proved = (1 + GAP) ** 2
    if error <= lower * proved + 2 * noise:
        status, message = Status.OPTIMAL, f"Proved best in these formats, among all exponents, to a relative {GAP:g}."
    elif error <= near_lower * proved + noise:
        exponents = [
            kind.exponent(x) if kind.floating else "fixed" for kind, x in zip(kinds, model.optimum, strict=True)
        ]
        status = Status.FEASIBLE
        message = (
            f"Proved best among the numbers spaced as at the real optimum's exponents, {exponents}, to a relative "
            f"{GAP:g}. Other exponents could gain at most {1 - lower / error:.1e} of the error."
        )
    else:
        status = Status.FEASIBLE
        message = "The best found within max_seconds, and not proved best: "
        message += f"others could gain up to {1 - lower / error:.1e} of the error."
    fields |= {"status": status, "message": message, "error": error, "lower_bound": lower}
    fields["coefficients"] = np.array(search.best, float)
    fields["coefficients"].flags.writeable = False
    if real._problem.reduction:
        return MachineFit(**fields | {"_reduced": u})
    in_users_terms = real._pieces[0].limit is real._problem.pieces[0].target
    return MachineFit(**fields, _u=None if in_users_terms else u)
