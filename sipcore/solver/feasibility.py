"""Phase 1 and the search for a ray. Each is another semi-infinite program for the same method.

Phase 1 minimises the amount t by which every inequality must be relaxed, in units of the largest violation.
If t falls below zero, the point is inside. If a dual point keeps t above zero, there is no feasible point.
"""

import itertools

import numpy as np

from ..inputs.bases import Basis
from ..inputs.functions import Function
from ..numerics.clock import Clock
from ..numerics.frame import Frame
from ..numerics.intervals import Interval
from ..numerics.iterates import Proposal, Status
from ..numerics.rounding import SAFE, SOLVED, allowance, gap_noise
from ..numerics.searches import search
from ..problem import Array, Dual, Family, Program, Rows
from .bracket import Anchor, Bracket, measured, restore
from .exchange import exchange

DEEPEST = -1.0  # t is bounded below, since the deepest point may not exist
DEEP_ENOUGH = -0.03  # and it may be uselessly far away
TOL = 1e-3  # only the sign and the size of t matter
MAX_ITER = 300
RESCALINGS = 6  # each resolves violations some ten digits smaller than the one before


def find_anchor(program: Program, frame: Frame, y: Array, clock: Clock) -> Anchor | Proposal:
    """A feasible point near y, well inside if there is an inside; otherwise the evidence that there is none."""
    y = frame.onto(y)
    broken = _broken(program, y, *search(program, y))
    if frame.equalities and len(unmet := broken[program.equal[broken.family]]):  # it contradicts the other equalities
        rows, weights = frame.equalities.complete(0 * y, unmet[[unmet.slack(y).argmin()]], np.ones(1))
        return Proposal(y, Dual(rows, weights, np.inf, 0.0), Status.INFEASIBLE)
    for _ in range(RESCALINGS):
        violation = (-broken.slack(y) / frame.units[broken.family]).max(initial=0) or frame.length
        y, farkas = _lower_t(program, y, frame.units * violation, clock)
        if anchor := anchor_at(program, y):
            return anchor
        if farkas or clock.seconds_left <= 0:
            return Proposal(y, farkas, Status.INFEASIBLE if farkas else Status.STOPPED)
        broken = _broken(program, y, *search(program, y))
    return Proposal(y, ending=Status.NO_INTERIOR)


def _broken(program: Program, y: Array, rows: Rows, z: Array) -> Rows:
    return rows[(z < -SAFE * allowance(program, rows, y)) & (program.levels[rows.family] == 0)]


def anchor_at(program: Program, y: Array) -> Anchor | None:
    """y as an anchor, or None if it is not feasible."""
    rows, z = search(program, y, careful=True)
    if len(_broken(program, y, rows, z)):
        return None
    margin = np.full(len(program.families), np.inf)
    np.minimum.at(margin, rows.family, z)
    return Anchor(restore(program, y, rows, z, None)[0], margin)


def _lower_t(program: Program, y: Array, units: Array, clock: Clock) -> tuple[Array, Dual | None]:
    """A new y, and a dual point if that suggests that t cannot reach zero."""
    n, fitted = program.families[0].basis.n, program.levels > 0
    relaxed = [f if f.equality else f.with_level(unit) for f, unit in zip(program.families, units, strict=True)]
    bottom = _finite(np.zeros((1, n)), DEEPEST, (1,), level=1.0)
    # A fit's error constrains nothing here, so the bound on t takes its place. In the frame it stays, which keeps
    # the anchor a sensible fit.
    phase = Program(np.eye(n + 1)[0], [*(bottom if own else f for f, own in zip(relaxed, fitted, strict=True)), bottom])
    frame = Frame(Program(phase.c, [*relaxed, bottom]))
    frame.length = frame.longest = 1.0

    bracket, start, before = Bracket(phase, frame, None, DEEPEST), np.append(0.0, y[-n:]), np.inf
    for iterate in itertools.islice(measured(bracket, start, exchange(bracket, start), TOL), MAX_ITER):
        t = iterate.objective
        deep = t <= max(iterate.lower_bound / 2, DEEP_ENOUGH) or 2 * before < t < before  # or no longer doubling
        if (t < -SOLVED and deep) or clock.seconds_left <= 0:
            break
        before = t

    dual, y = bracket.dual, np.append(y[:-n], bracket.best[1:])
    if not dual or dual.value <= 2 * SAFE * gap_noise(phase, bracket.best, dual):
        return y, None
    own = np.append(~fitted, False)[dual.rows.family]  # these rows cancel, while their limits add up to more than 0
    return y, Dual(dual.rows[own], dual.weights[own], np.inf, dual.noise)


def find_ray(program: Program, frame: Frame, clock: Clock) -> Array | None:
    """A direction r that lowers the objective and no slack: v(s) @ r >= 0 for every s."""
    cone = program.recession_cone().families
    # Fix the fall at one typical unit, and ask for any feasible point.
    rays = Program(program.c, [*cone, _finite(program.c[None] / frame.slope, -1.0, (1, -1))])
    found = find_anchor(rays, Frame(rays), np.zeros(len(program.c)), clock)
    return found.y / np.abs(found.y).max() if isinstance(found, Anchor) else None


def _finite(a: Array, limit: float, signs: tuple[int, ...], level: float = 0.0) -> Family:
    """One ordinary constraint with the row `a`. With both signs, it is an equality."""
    basis = Basis([Function(lambda s: a.repeat(len(s), axis=0), "row", matrix=True)], a.shape[1])
    return Family(Interval((0.0, 0.0)), basis, Function(limit, "limit"), signs, level=level, equality=len(signs) > 1)
