"""Finite linear programs, solved by GLOP and then checked. No other file imports OR-Tools."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from ortools.linear_solver.python import model_builder_helper as glop
from scipy import sparse

from ..inputs.functions import Array

# With presolve and scaling on, GLOP misjudges many small minimax LPs. Callers scale them to order one.
PLAIN = "use_preprocessing:false use_scaling:false "
TIGHT = "primal_feasibility_tolerance:1e-13 dual_feasibility_tolerance:1e-11 "
SMALL_PIVOTS = "minimum_acceptable_pivot:1e-10 small_pivot_threshold:1e-8 ratio_test_zero_threshold:1e-13 "
# GLOP logs to stderr when an update of its basis fails. A small basis is as quickly factorised anew.
REFACTORISE = " basis_refactorization_period:0 dynamically_adjust_refactorization_period:false"
# Whether GLOP is handed the dual LP, and its settings. Ours have many nearly parallel rows and few
# unknowns: on such LPs GLOP can cycle for seconds, while it solves their duals in milliseconds.
ATTEMPTS = (
    (True, PLAIN + TIGHT + "use_dual_simplex:true"),
    (True, PLAIN + TIGHT + SMALL_PIVOTS + "initial_basis:NONE"),
    (False, PLAIN + "primal_feasibility_tolerance:1e-9 dual_feasibility_tolerance:1e-13"),
)
RESIDUAL = 1e-9  # an answer must meet the optimality conditions to this, relative to their terms


class LPError(ArithmeticError):
    """No setting of GLOP gave an answer that passed the check: infeasible, unbounded or ill-conditioned."""


@dataclass(frozen=True)
class Solution:
    x: Array
    multipliers: Array


def solve(c: Array, G: Array, h: Array, lower: float = -np.inf, upper: float = np.inf) -> Solution:
    """Minimise c @ x subject to G @ x >= h and lower <= x <= upper."""
    m, n = G.shape
    ends = [(sign, limit) for sign, limit in [(1, lower), (-1, upper)] if np.isfinite(limit)]
    rows = np.vstack([G, *(sign * np.eye(n) for sign, _ in ends)])
    limits = np.concatenate([h, *(np.full(n, sign * limit) for sign, limit in ends)])
    verdicts = []
    for dual, settings in ATTEMPTS:
        if dual:
            verdict, w, x = _glop(-limits, rows.T, c, c, 0, np.inf, settings)
            verdict = {"INFEASIBLE": "UNBOUNDED", "UNBOUNDED": "INFEASIBLE"}.get(verdict, verdict)
        else:
            verdict, x, w = _glop(c, G, h, np.full(m, np.inf), lower, upper, settings)
        if verdict == "OPTIMAL":
            answer = Solution(-x if dual else x, np.maximum(w[:m], 0))
            if is_optimal(answer, c, G, h, lower, upper):
                return answer
            verdict = "an answer that failed the check"
        verdicts.append(verdict)
    raise LPError(f"GLOP reported {', '.join(dict.fromkeys(verdicts))}")


def _glop(
    c: Array, G: Array, low: Array, high: Array, lower: float, upper: float, settings: str
) -> tuple[str, Array, Array]:
    """Status, solution and multipliers of min c @ x with low <= G @ x <= high and lower <= x <= upper."""
    m, n = G.shape
    i, j = np.nonzero(np.abs(G) > 1e-15)  # symmetry leaves such dust, and GLOP may pivot on it
    matrix = sparse.csr_matrix((G[i, j], j, np.searchsorted(i, np.arange(m + 1))), shape=(m, n))
    model: Any = glop.ModelBuilderHelper()
    solver: Any = glop.ModelSolverHelper("glop")
    model.fill_model_from_sparse_data(np.full(n, float(lower)), np.full(n, float(upper)), c, low, high, matrix)
    settings += REFACTORISE * (min(m, n) <= 24)
    solver.set_solver_specific_parameters(f"{settings} max_number_of_iterations:{200 + 20 * min(m, n)}")
    solver.solve(model)
    if solver.status().name != "OPTIMAL":
        return solver.status().name, c, low
    return "OPTIMAL", solver.variable_values() if n else c, solver.dual_values() if m else low


def is_optimal(answer: Solution, c: Array, G: Array, h: Array, lower: float, upper: float) -> bool:
    """Primal feasibility, dual feasibility and complementary slackness."""
    x, w, size = answer.x, answer.multipliers, np.abs(G)
    slack, reduced = G @ x - h, c - w @ G
    room = RESIDUAL * (1 + size @ np.abs(x) + np.abs(h))
    near, dust = RESIDUAL * (1 + np.abs(x)), RESIDUAL * (1 + w @ size)
    return bool(
        np.all(slack >= -room)
        and np.all((x >= lower - near) & (x <= upper + near))
        and np.all((reduced <= dust) | (x <= lower + near))
        and np.all((reduced >= -dust) | (x >= upper - near))
        and w @ slack <= w @ room + RESIDUAL
    )


def shortest(answer: Solution, c: Array, G: Array, h: Array, box: float = np.inf, slack: float = 0.0) -> Array:
    """Of the points within `slack` of the optimal value, one of least 1-norm; `answer.x` if GLOP finds none."""
    n, both = len(c), np.vstack([G, -c])
    try:
        x = solve(np.ones(2 * n), np.hstack([both, -both]), np.append(h, -c @ answer.x - slack), 0, box).x
    except LPError:
        return answer.x
    return x[:n] - x[n:]
