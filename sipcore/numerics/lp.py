"""Finite linear programs, solved by GLOP and then checked, and mixed-integer ones. No other file imports OR-Tools."""

import copy
import functools
import threading
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from . import Array, apart
from .rounding import EPS, FEW, SOLVED

try:  # a low-level binding, which loads a whole matrix at once
    from ortools.linear_solver.python import model_builder_helper as glop

    _ = glop.ModelBuilderHelper.fill_model_from_sparse_data, glop.ModelSolverHelper.dual_values, glop.SolveStatus
except (ImportError, AttributeError) as error:
    raise ImportError(
        "sipcore needs model_builder_helper from OR-Tools 9.15, and the installed ortools lacks it or cannot load: "
        f'pip install "ortools==9.15.*" ({error})'
    ) from error

# With presolve and scaling on, GLOP misjudges many small minimax LPs. Callers scale them to order one.
PLAIN = "use_preprocessing:false use_scaling:false "
TIGHT = "primal_feasibility_tolerance:1e-13 dual_feasibility_tolerance:1e-11 "
SMALL_PIVOTS = "minimum_acceptable_pivot:1e-10 small_pivot_threshold:1e-8 ratio_test_zero_threshold:1e-13 "
# GLOP logs to stderr when an update of its basis fails. A small basis is as quickly factorised anew.
SMALL_BASIS = 24
REFACTORISE = " basis_refactorization_period:0 dynamically_adjust_refactorization_period:false"
# Whether GLOP is handed the dual LP, and its settings. Ours have many nearly parallel rows and few
# unknowns: on such LPs GLOP can cycle for seconds, while it solves their duals in milliseconds.
ATTEMPTS = (
    (True, PLAIN + TIGHT + "use_dual_simplex:true"),
    (True, PLAIN + TIGHT + SMALL_PIVOTS + "initial_basis:NONE"),
    (False, PLAIN + "primal_feasibility_tolerance:1e-9 dual_feasibility_tolerance:1e-13"),
)
# These programs are tiny and dense, so plain branching beats presolving and cutting planes.
SCIP = "presolving/maxrounds = 0\nseparating/maxrounds = 0\nseparating/maxroundsroot = 0\nnumerics/feastol = 1e-7"
SCIP += "\nmisc/catchctrlc = FALSE"  # Ctrl-C is Python's
PIVOTS, PIVOTS_PER_ROW = 200, 20  # GLOP has no limit of its own
LARGE = 30_000  # entries of an LP that may take a noticeable time


class LPError(ArithmeticError):
    """No setting of GLOP gave an answer that passed the check: infeasible, unbounded or ill-conditioned."""


@dataclass(frozen=True)
class Answer:
    x: Array
    multipliers: Array


Solver = Callable[[Array, Array, Array, float, float], Answer]  # the signature of `solve`


def solve(c: Array, G: Array, h: Array, lower: float = -np.inf, upper: float = np.inf) -> Answer:
    """Minimise c @ x subject to G @ x >= h and lower <= x <= upper."""
    m = len(G)
    rows, limits = with_the_box(G, h, lower, upper)
    verdicts = []
    for dual, settings in ATTEMPTS:
        if dual:
            verdict, w, x = _glop(-limits, rows.T, c, c, 0, np.inf, settings)
            verdict = {"INFEASIBLE": "UNBOUNDED", "UNBOUNDED": "INFEASIBLE"}.get(verdict, verdict)
        else:
            verdict, x, w = _glop(c, G, h, np.full(m, np.inf), lower, upper, settings)
        if verdict == "OPTIMAL":
            answer = Answer(-x if dual else x, np.maximum(w[:m], 0))
            if is_optimal(answer, c, G, h, lower, upper):
                return answer
            verdict = "an answer that failed the check"
        verdicts.append(verdict)
    raise LPError(f"GLOP reported {', '.join(dict.fromkeys(verdicts))}")


def with_the_box(G: Array, h: Array, lower: float, upper: float) -> tuple[Array, Array]:
    """G @ x >= h, and the finite ones of lower <= x <= upper as further rows."""
    sides = [(sign, sign * limit) for sign, limit in [(1, lower), (-1, upper)] if sign * limit > -np.inf]
    n = G.shape[1]
    rows = np.concatenate([G, *(_unit_rows(n, sign) for sign, _ in sides)])
    return rows, np.concatenate([h, *([limit] * n for _, limit in sides)])


@functools.lru_cache(maxsize=16)
def _unit_rows(n: int, sign: int) -> Array:
    return sign * np.eye(n)


@apart.if_needed
def _glop(
    c: Array, G: Array, low: Array, high: Array, lower: float, upper: float, settings: str
) -> tuple[str, Array, Array]:
    """Status, solution and multipliers of min c @ x with low <= G @ x <= high and lower <= x <= upper."""
    m, n = G.shape
    i, j = (np.abs(G) > 2 * FEW * EPS).nonzero()  # symmetry leaves smaller ones, on which GLOP may pivot
    matrix = copy.copy(_empty_matrix(m, n))  # SciPy's constructor would take as long as a small solve
    matrix.data = G[i, j]
    matrix.indices = j
    matrix.indptr = i.searchsorted(np.arange(m + 1))
    model: Any = glop.ModelBuilderHelper()
    solver: Any = glop.ModelSolverHelper("glop")
    model.fill_model_from_sparse_data(np.full(n, float(lower)), np.full(n, float(upper)), c, low, high, matrix)
    if min(m, n) <= SMALL_BASIS:
        settings += REFACTORISE
    solver.set_solver_specific_parameters(f"{settings} max_number_of_iterations:{PIVOTS + PIVOTS_PER_ROW * min(m, n)}")
    if m * n < LARGE:
        solver.solve(model)
    else:
        _solve_aside(solver, model)
    if (status := solver.status()) != glop.SolveStatus.OPTIMAL:
        return status.name, c, low
    return "OPTIMAL", solver.variable_values() if n else c, solver.dual_values() if m else low


def _solve_aside(solver: Any, model: Any) -> None:
    """In a thread of its own, so that Ctrl-C and a deadline need not wait for it."""
    worker = threading.Thread(target=solver.solve, args=(model,), daemon=True)
    try:
        worker.start()
        while worker.is_alive():
            worker.join(apart.GLANCE_SECONDS)
    finally:
        solver.interrupt_solve()


@functools.lru_cache(maxsize=1024)
def _empty_matrix(m: int, n: int) -> Any:
    return sparse.csr_matrix((m, n))


def is_optimal(answer: Answer, c: Array, G: Array, h: Array, lower: float, upper: float) -> bool:
    """Primal feasibility, dual feasibility and complementary slackness."""
    x = answer.x
    w = answer.multipliers
    size = np.abs(G)
    slack = G.dot(x) - h
    reduced = c - w.dot(G)
    room = SOLVED * (1 + size.dot(np.abs(x)) + np.abs(h))
    near = SOLVED * (1 + np.abs(x))
    negligible = SOLVED * (1 + w.dot(size))
    inside = (x >= lower - near) & (x <= upper + near)
    pressed = ((reduced <= negligible) | (x <= lower + near)) & ((reduced >= -negligible) | (x >= upper - near))
    return bool((slack >= -room).all() and (inside & pressed).all() and w.dot(slack - room) <= SOLVED)


def is_unique(answer: Answer) -> bool:
    """Whether the multipliers show that no other point is optimal."""
    return int((answer.multipliers > SOLVED).sum()) >= len(answer.x)


@apart.if_needed
def solve_mixed(
    G: Array, h: Array, whole: Array, most: float, gap: float, seconds: float
) -> tuple[float, Array | None]:
    """Minimise x[0] <= `most` subject to G @ x >= h, with the entries `whole` integers, by SCIP.

    Returns a lower bound, which is `most` if there is no such x, and the best x that was found.
    """
    n = G.shape[1]
    binding = h > -1 / SOLVED
    first = np.arange(n) == 0
    model: Any = glop.ModelBuilderHelper()
    lower = np.where(first, 0.0, -np.inf)
    upper = np.where(first, most, np.inf)
    rows = sparse.csr_matrix(np.where(np.abs(G) > SOLVED, G, 0)[binding])
    model.fill_model_from_sparse_data(lower, upper, first * 1.0, h[binding], np.full(binding.sum(), np.inf), rows)
    for j in np.flatnonzero(whole):
        model.set_var_integrality(int(j), True)
    solver: Any = glop.ModelSolverHelper("scip")
    solver.set_time_limit_in_seconds(seconds)
    solver.set_solver_specific_parameters(f"limits/gap = {gap}\n{SCIP}")
    _solve_aside(solver, model)
    if solver.status() == glop.SolveStatus.INFEASIBLE:
        return most, None
    if not solver.has_solution():
        return 0.0, None
    return solver.best_objective_bound(), solver.variable_values()
