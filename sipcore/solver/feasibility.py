"""Phase 1 and the search for a ray. Each is another semi-infinite program for the same method."""

from dataclasses import replace

import numpy as np

from ..inputs.bases import Basis
from ..inputs.functions import EPS, Array, Function
from ..numerics.frame import Frame
from ..numerics.iterates import Outcome, Status
from ..numerics.minima import search
from ..problem import Dual, Family, Program
from .exchange import Anchor, exchange, least, restore, rounding, settle


def find_anchor(program: Program, y: Array) -> Anchor | Outcome:
    """A feasible point near y, well inside if there is an inside; otherwise the reason why there is none."""
    n = program.families[0].basis.n
    limits = {k: family for k, family in enumerate(program.families) if not family.level}
    x, anchor = y[-n:], None
    # Minimise the amount t by which every slack must be raised. Equalities keep t from falling below
    # zero, so a second round holds the finite constraints fixed and seeks the inside of the others.
    for hold_finite in (False, True):
        scaled = [
            f.with_level(0.0 if hold_finite and f.finite and not f.level else f.noise(y) / EPS or f.a_size or 1.0)
            for f in program.families
        ]
        families = [scaled[k] for k in limits]
        phase = Program(np.append(1.0, np.zeros(n)), [*families, _finite(np.zeros((1, n)), -1.0, (1,), level=1.0)])
        point = np.append(0.0, x)
        if hold_finite:
            anchor = Anchor(settle(phase, point, None), np.zeros(len(phase.families)))
        frame = Frame(Program(phase.c, scaled))  # with a fit's own families, which keep the anchor a sensible fit
        end = _inwards(phase, frame, point, anchor)
        point = settle(phase, end.y, anchor)
        if (
            frame.sound
            and end.dual
            and min(end.dual.value, float(end.dual.weights @ end.dual.rows.b)) > 16 * rounding(phase, point, end.dual)
        ):
            return Outcome(Status.INFEASIBLE, np.full(len(y), np.nan), _farkas(end.dual, np.array(list(limits))))
        x = point[1:]
        if point[0] < -1e-9 or len({f.finite for f in limits.values()}) == 1:
            break
    return anchor_at(program, np.append(y[:-n], x)) or Outcome(Status.NO_INTERIOR, np.full(len(y), np.nan))


def anchor_at(program: Program, y: Array) -> Anchor | None:
    """y as an anchor, or None if it is not feasible."""
    rows, z = search(program, y, careful=True)
    if np.any((z < -8 * program.allowance(rows, y)) & (program.levels[rows.family] == 0)):
        return None
    return Anchor(restore(program, y, rows, z, None)[0], least(program, rows, z))


def find_ray(program: Program, frame: Frame) -> Array | None:
    """A direction r that lowers the objective and no slack: v(s) @ r >= 0 for every s."""
    zero = Function(0, "zero")
    cone = [Family(f.interval, f.basis, zero, f.signs, equality=f.finite) for f in program.families]
    norm = np.abs(program.c @ frame.T).max()
    # Fix the fall at one typical unit, and ask for any feasible point.
    rays = Program(program.c, [*cone, _finite(program.c[None] / norm, -1.0, (1, -1))])
    found = find_anchor(rays, np.zeros(len(program.c)))
    if isinstance(found, Outcome):
        return None
    # A very long r may hide a real violation in its rounding errors.
    short = np.abs(np.linalg.lstsq(frame.T, found.y)[0]).max() < 1e5
    return found.y / np.abs(found.y).max() if short else None


def _finite(a: Array, limit: float, signs: tuple[int, ...], level: float = 0.0) -> Family:
    """One ordinary constraint with the row `a`."""
    basis = Basis([Function(lambda s: a.repeat(len(s), axis=0), "row", matrix=True)], a.shape[1])
    return Family((0.0, 0.0), basis, Function(limit, "limit"), signs, level=level)


def _inwards(phase: Program, frame: Frame, y: Array, anchor: Anchor | None) -> Outcome:
    """Lower t until it is negative and stops doubling. The deepest point may be uselessly far away."""
    run, before = exchange(phase, frame, y, anchor, 1e-3, -1.0), np.inf
    try:
        for _ in range(300):
            iterate = next(run)
            t = iterate.objective
            if t < -1e-9 and (t <= max(iterate.lower_bound / 2, -0.03) or 2 * before < t < before):
                break
            before = t
    except StopIteration as stop:
        return stop.value
    return Outcome(Status.STOPPED, iterate.y, iterate.dual)


def _farkas(dual: Dual, numbers: Array) -> Dual:
    """Phase 1's dual point as evidence for the program: its rows cancel, while their limits add up to more than 0."""
    real = dual.rows.family < len(numbers)
    rows = dual.rows[real]
    return Dual(replace(rows, family=numbers[rows.family]), dual.weights[real], np.inf, dual.noise)
