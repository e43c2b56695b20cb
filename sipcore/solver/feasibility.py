"""Phase 1 and the search for a ray. Each is another semi-infinite program for the same method."""

from dataclasses import replace

import numpy as np

from ..inputs.bases import Basis
from ..inputs.functions import Function
from ..numerics import Array
from ..numerics.frame import Frame
from ..numerics.intervals import Interval
from ..numerics.iterates import Proposal, Status
from ..numerics.rounding import SAFE, SOLVED, allowance, gap_noise
from ..numerics.searches import search
from ..problem import Dual, Family, Program
from .exchange import Anchor, Exchange, restore, settle

# Phase 1 minimises the amount t by which every slack must be raised, in units of the largest violation.
DEEPEST = -1.0  # t is bounded below, since the deepest point may not exist
DEEP_ENOUGH = -0.03  # and it may be uselessly far away
TOL = 1e-3  # only the sign and the size of t matter
MAX_ITER = 300
RESCALINGS = 6  # each resolves violations some ten digits smaller than the one before


def find_anchor(program: Program, frame: Frame, y: Array) -> Anchor | Proposal:
    """A feasible point near y, well inside if there is an inside; otherwise the evidence that there is none."""
    phase = _Phase1(program, frame)
    for _ in range(RESCALINGS):
        y, t, farkas = phase.lower_t(y, hold_finite=False)
        if farkas:
            return Proposal(y, farkas, Status.INFEASIBLE)
        if anchor := anchor_at(program, y):
            break
    else:
        return Proposal(y, ending=Status.NO_INTERIOR)
    if t > -SOLVED and phase.has_finite_and_others:
        # Equalities keep t from falling below zero. So hold the finite constraints, and seek the others' inside.
        return anchor_at(program, phase.lower_t(y, hold_finite=True)[0]) or anchor
    return anchor


def anchor_at(program: Program, y: Array) -> Anchor | None:
    """y as an anchor, or None if it is not feasible."""
    rows, z = search(program, y, careful=True)
    if np.any((z < -SAFE * allowance(program, rows, y)) & (program.levels[rows.family] == 0)):
        return None
    margin = np.full(len(program.families), np.inf)
    np.minimum.at(margin, rows.family, z)
    return Anchor(restore(program, y, rows, z, None)[0], margin)


class _Phase1:
    def __init__(self, program: Program, frame: Frame) -> None:
        self.program, self.frame = program, frame
        self.n = program.families[0].basis.n
        self.limits = np.flatnonzero(program.levels == 0)
        self.has_finite_and_others = len(set(program.finite[self.limits])) == 2

    def lower_t(self, y: Array, hold_finite: bool) -> tuple[Array, float, Dual | None]:
        """The new y, its t, and multipliers that suggest that t cannot reach zero."""
        unit = self.frame.units * self._violation(y)
        held = hold_finite & self.program.finite
        raised = [family.with_level(0.0 if held[k] else unit[k]) for k, family in enumerate(self.program.families)]
        bottom = _finite(np.zeros((1, self.n)), DEEPEST, (1,), level=1.0)
        phase = Program(np.append(1.0, np.zeros(self.n)), [*(raised[k] for k in self.limits), bottom])
        # A fit's own families join the frame, which keeps the anchor a sensible fit.
        frame = Frame(Program(phase.c, [f.with_level(u) for f, u in zip(raised, unit, strict=True)]))
        frame.length = frame.longest = 1.0
        point = np.append(0.0, y[-self.n :])
        anchor = Anchor(settle(phase, point, None), np.zeros(len(phase.families))) if hold_finite else None
        run = Exchange(phase, frame, point, anchor, TOL, DEEPEST)
        _until_inside(run)
        point = settle(phase, run.best, anchor)
        positive = run.dual and run.dual.value > 2 * SAFE * gap_noise(phase, point, run.dual)
        farkas = self._farkas(run.dual) if run.dual and positive else None
        return np.append(y[: -self.n], point[1:]), point[0], farkas

    def _violation(self, y: Array) -> float:
        """The largest violation, as a distance in the frame. If there is none, a typical length."""
        rows, z = search(self.program, y)
        broken = (z < -SAFE * allowance(self.program, rows, y)) & (self.program.levels[rows.family] == 0)
        return float((-z / self.frame.units[rows.family])[broken].max(initial=0)) or self.frame.length

    def _farkas(self, dual: Dual) -> Dual:
        """Phase 1's dual point in terms of the program: its rows cancel, while their limits add up to more than 0."""
        real = dual.rows.family < len(self.limits)
        rows = dual.rows[real]
        return Dual(replace(rows, family=self.limits[rows.family]), dual.weights[real], np.inf, dual.noise)


def _until_inside(run: Exchange) -> None:
    """Lower t until it is negative and either deep or no longer doubling."""
    before = np.inf
    for _, iterate in zip(range(MAX_ITER), run, strict=False):
        t = iterate.objective
        if t < -SOLVED and (t <= max(iterate.lower_bound / 2, DEEP_ENOUGH) or 2 * before < t < before):
            return
        before = t


def find_ray(program: Program, frame: Frame) -> Array | None:
    """A direction r that lowers the objective and no slack: v(s) @ r >= 0 for every s."""
    cone = program.recession_cone().families
    # Fix the fall at one typical unit, and ask for any feasible point.
    rays = Program(program.c, [*cone, _finite(program.c[None] / frame.slope, -1.0, (1, -1))])
    found = find_anchor(rays, Frame(rays), np.zeros(len(program.c)))
    return found.y / np.abs(found.y).max() if isinstance(found, Anchor) else None


def _finite(a: Array, limit: float, signs: tuple[int, ...], level: float = 0.0) -> Family:
    """One ordinary constraint with the row `a`."""
    basis = Basis([Function(lambda s: a.repeat(len(s), axis=0), "row", matrix=True)], a.shape[1])
    return Family(Interval((0.0, 0.0)), basis, Function(limit, "limit"), signs, level=level)
