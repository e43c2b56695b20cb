"""The solver proposes, and this file decides. It alone sets a result's status and lower bound.

It is given the user's program and a proposal: a point, and a dual point or a ray. It evaluates every row
anew, and uses no scaling or state of the solver's. `bounds.py` says what a dual point proves.
"""

from dataclasses import dataclass, replace

import numpy as np

from ..numerics import Array
from ..numerics.iterates import CUT_SHORT, SUCCESSES, Proposal, Status, Verdict
from ..numerics.rounding import (
    EPS,
    EXCUSABLE,
    FEW,
    PLAUSIBLE,
    SAFE,
    SOLVED,
    allowance,
    ceiling,
    gap_noise,
    inherited,
    reaches,
)
from ..numerics.searches import search
from ..problem import Dual, Program, Rows
from .bounds import LowerBound, evaluated, least_size, lower_bound, proves_infeasibility
from .dependence import hides_a_constraint
from .noise import measure_noise
from .rivals import overlooks_a_rival

CLEAR_FALL = 1e-6  # along a ray, the objective must fall by this share of its terms: a long ray can hide a violation
UNPROVED = (
    "No feasible point was found, but the rows cancel too inexactly to prove that there is none. "
    "If there is one, it has an entry of at least {:.1e}. Rescale the variables, or use better conditioned functions."
)
NEARLY_DEPENDENT = (
    "Some equalities, or inequalities with no room between them, are dependent to within rounding, but not exactly. "
    "Float64 cannot tell which points meet them all. If one of them is meant to be redundant, leave it out."
)
UNSEEN = (
    "The optimum depends on a half-line's constraint where its functions underflow, and float64 cannot follow it "
    "farther. Give them as formulas, or divide the constraint by their common factor."
)
OVERLOOKED = (
    "A function is many digits smaller where a constraint is tight than elsewhere, so the solver has overlooked it, "
    "and better points may exist. Divide that constraint by its largest function, or split its domain."
)


@dataclass(frozen=True)
class Tolerance:
    relative: float = 0.0
    absolute: float = 0.0

    def of(self, value: float) -> float:
        return max(self.relative * abs(value), self.absolute)


def check(program: Program, proposal: Proposal, tolerance: Tolerance, hurried: bool = False) -> Verdict:
    """In turn: is the point feasible, is there a ray, what does the dual prove, and can that be trusted?

    A `hurried` check takes the first bound that float64 proves, although more work might raise it.
    """
    y, minima, z = _measure(program, proposal.y)
    hidden = False  # whether rounding may hide a constraint that the point does not meet
    if not program.approximation:
        excused = SAFE * allowance(program, minima, y)
        if np.any(z < -excused):
            return _without_a_point(program, y, proposal)
        hidden = hides_a_constraint(program, minima[z <= excused])
    value = float(program.c @ y)
    if proposal.ray is not None and not hidden and _is_a_ray(program, proposal.ray):
        return Verdict(Status.UNBOUNDED, y, value, -np.inf, ray=proposal.ray)

    wanted = tolerance.of(value)
    noise = measure_noise(program, y, minima, z, wanted)
    if noise == np.inf:  # neither the point's error nor the dual's rows can be believed
        status = proposal.ending if proposal.ending in CUT_SHORT else Status.NOISY
        return Verdict(status, y, value, program.floor)

    bound = _proved(program, y, proposal.dual, np.inf if hurried else wanted, noise)
    lower = max(bound.value, program.floor)
    rounding = gap_noise(program, y, bound.dual) + _cost_of_mending(program, y, minima, z)
    level = ceiling(program) * rounding + SAFE * noise + bound.deduction
    if proposal.ending in (*CUT_SHORT, Status.DIVERGED):
        status = proposal.ending
    elif by_the_gap := _by_the_gap(program, y, value - lower, wanted, rounding, level):
        status = by_the_gap
    else:
        status = _why_not(proposal, bound, value, level)
    dual = bound.dual if bound.value > program.floor else None
    verdict = _unless_refuted(program, Verdict(status, y, value, min(lower, value), dual), hurried)
    return _unless_unresolved(program, verdict, hidden)


def _proved(program: Program, y: Array, dual: Dual | None, wanted: float, noise: float) -> LowerBound:
    """The lower bound that a dual point proves, less the `noise` of the user's functions."""
    if not (dual and dual.value < np.inf and dual.weights.any()):
        return LowerBound()
    bound = lower_bound(program, y, dual, wanted, more_digits=wanted < np.inf and not _is_below_rounding(program, y))
    return replace(bound, value=bound.value - FEW * noise)


def _unless_refuted(program: Program, verdict: Verdict, hurried: bool) -> Verdict:
    """A lower bound that overlooks a rival is withdrawn, and with it a success."""
    if not (verdict.dual and overlooks_a_rival(program, verdict.y, verdict.dual, verdict.lower_bound, hurried)):
        return verdict
    unproved = replace(verdict, lower_bound=program.floor, dual=None)
    if verdict.status in SUCCESSES:
        return replace(unproved, status=Status.ILL_CONDITIONED, message=OVERLOOKED)
    return unproved


def _unless_unresolved(program: Program, verdict: Verdict, hidden: bool) -> Verdict:
    """A verdict is withdrawn if it rests on rows that float64 cannot tell apart, or on an underflow."""
    if hidden and verdict.status not in CUT_SHORT:
        return replace(verdict, status=Status.ILL_CONDITIONED, message=NEARLY_DEPENDENT)
    if verdict.status in SUCCESSES and verdict.dual and _rests_on_the_unseen(program, verdict.dual.rows):
        return replace(verdict, status=Status.ILL_CONDITIONED, message=UNSEEN)
    return verdict


def _is_below_rounding(program: Program, y: Array) -> bool:
    """Whether a fit's error is mere rounding. Then the bound zero will do, and a better one is not worth seconds."""
    if not program.approximation or y[0] > ceiling(program) * gap_noise(program, y, None):
        return False
    return bool(y[0] <= SOLVED * size_of_data(program, y))


def _rests_on_the_unseen(program: Program, rows: Rows) -> bool:
    return any(program.families[k].index_set.unseen_beyond in rows.s[own] for k, own in rows.by_family())


def _measure(program: Program, y: Array) -> tuple[Array, Rows, Array]:
    """y with its true error as x0, and the minima of its slacks by a careful search."""
    program.last_search.clear()
    minima, z = search(program, y, careful=True)
    fitted = program.levels[minima.family] > 0
    if not fitted.any():
        return y, minima, z
    surplus = z[fitted].min()
    return np.append(y[0] - surplus, y[1:]), minima, z - surplus * fitted


def _without_a_point(program: Program, y: Array, proposal: Proposal) -> Verdict:
    nowhere = np.full(len(y), np.nan)
    if proposal.ending == Status.INFEASIBLE and proposal.dual:
        if proves_infeasibility(program, y, proof := evaluated(program, 0 * y, y, proposal.dual)):
            return Verdict(Status.INFEASIBLE, nowhere, np.inf, np.inf, proof)
        return Verdict(
            Status.ILL_CONDITIONED, nowhere, np.inf, program.floor, message=UNPROVED.format(least_size(proof))
        )
    return Verdict(
        proposal.ending if proposal.ending in CUT_SHORT else Status.NO_INTERIOR, nowhere, np.inf, program.floor
    )


def _is_a_ray(program: Program, ray: Array) -> bool:
    """Whether the objective clearly falls along it, and no slack does."""
    cone = program.recession_cone()
    minima, z = search(cone, ray, careful=True)
    falls = program.c @ ray < -CLEAR_FALL * np.abs(program.c) @ np.abs(ray)
    excused = SAFE * minima.noise(ray) + FEW * inherited(cone, minima, ray)
    return bool(falls and np.all(z >= -excused)) and not hides_a_constraint(cone, minima[z <= excused])


def _cost_of_mending(program: Program, y: Array, minima: Rows, z: Array) -> float:
    """A violation that only the rounding of y's large entries excuses could cost this much of the objective."""
    if program.levels.any() or not (excused := z < -SAFE * FEW * minima.noise(y)).any():
        return 0.0
    return EPS * float((reaches(program, y)[minima.family[excused]] @ np.abs(program.c)).max())


def _by_the_gap(program: Program, y: Array, gap: float, wanted: float, rounding: float, level: float) -> Status | None:
    """Success is a gap within what is wanted, or within a rounding `level` that is itself small."""
    value = abs(float(program.c @ y))
    size = size_of_data(program, y)
    excusable = max(wanted, SOLVED * size, EXCUSABLE * value)
    if not program.approximation and (rounding > excusable or gap < -level):
        # Here a violation at rounding level lowers the objective so much that the true optimum could be well above.
        return Status.NO_INTERIOR if gap <= SAFE * level else None
    if gap <= wanted:
        return Status.OPTIMAL
    return Status.ROUNDING if gap <= min(level + EPS**2 * size, excusable) else None


def _why_not(proposal: Proposal, bound: LowerBound, value: float, level: float) -> Status:
    unproved = proposal.dual is not None and bound.value == -np.inf
    return Status.ILL_CONDITIONED if unproved or value - bound.value <= SAFE * level < np.inf else Status.STALLED


def size_of_data(program: Program, y: Array) -> float:
    """In units of the objective: a fit's target, or the objective's terms. A diverging y cannot inflate it."""
    if program.levels.any():
        targets = max(family.b_size for family in program.families if family.level)
        return targets or max(family.b_size / family.a_size for family in program.families if family.a_size)
    terms = _matching_terms(program, 0 * y)
    if not len(terms):  # no limit but zero bears on the objective, so y alone has a scale
        terms = _matching_terms(program, y)
    return float(np.clip(np.abs(program.c) @ np.abs(y), terms.min(), PLAUSIBLE * terms.max())) if len(terms) else 0.0


def _matching_terms(program: Program, y: Array) -> Array:
    """The objective's terms for an x that matches the limits, and the terms of y.

    Unknowns that meet only limits of zero take their size from the others in their rows, and those from the next.
    """
    for _ in range(len(y)):
        matching = reaches(program, y)
        terms = np.abs(program.c) * matching
        if terms.any() or np.array_equal(matching.any(axis=0), y != 0):
            break
        y = matching.max(axis=0)
    return terms[terms > 0]
