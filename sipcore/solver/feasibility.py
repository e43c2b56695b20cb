"""Phase 1 and the search for a ray. Each is another semi-infinite program for the same method.

Phase 1 minimises the amount t by which every inequality must be relaxed, in units of the largest violation.
If t falls below zero, the point is inside. If a dual point keeps t above zero, there is no feasible point.
"""

import itertools
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy import optimize

from ..inputs.bases import Basis
from ..inputs.functions import Function
from ..numerics.duality import NNLS_ROUNDS
from ..numerics.frame import Frame
from ..numerics.intervals import Interval
from ..numerics.iterates import Proposal, Status
from ..numerics.rounding import EPS, SAFE, SOLVED, TINY, allowance, gap_noise
from ..numerics.searches import search
from ..problem import Array, Dual, Family, Program, Rows
from .bounds import evaluated, proves_infeasibility
from .bracket import Bracket, measured, settle
from .exchange import GRID_PER_UNKNOWN, exchange
from .polish import polished

DEEPEST = -1.0  # t is bounded below, since the deepest point may not exist
DEEP_ENOUGH = -0.03  # or may be uselessly far away, so this depth will do
TOL = 1e-3  # only the sign and the size of t matter
MAX_ITER = 300
SHARED_POINTS = 16  # of each finite family
RESCALINGS = 6  # each resolves violations some ten digits smaller than the one before


def find_interior_point(program: Program, frame: Frame, y: Array) -> Array | Proposal:
    """A feasible point near y, strictly feasible if there is such a point. Otherwise the evidence of infeasibility."""
    y = frame.onto(y)
    broken = _broken(program, y)
    if frame.equalities and len(unmet := broken[program.equal[broken.family]]):  # it contradicts the other equalities
        rows, weights = frame.equalities.complete(0 * y, unmet[[unmet.slack(y).argmin()]], np.ones(1))
        return Proposal(y, Dual(rows, weights, np.inf, 0.0), Status.INFEASIBLE)
    for turn in range(RESCALINGS):
        violation = (-broken.slack(y) / frame.units[broken.family]).max(initial=0) or frame.length
        y, farkas = _lower_t(program, y, frame.units * violation, careful=turn > 0)
        broken = _broken(program, y)
        if len(broken):
            y = _polished_if_feasible(program, frame, y)
            broken = _broken(program, y)
        if not len(broken):
            return settle(program, y, None) if program.levels.any() else y
        if farkas:
            farkas = evaluated(program, 0 * y, y, farkas)
            proves = proves_infeasibility(program, y, farkas)
            return Proposal(y, farkas if proves else _widened(program, farkas, len(y)), Status.INFEASIBLE)
    return Proposal(y, ending=Status.NO_INTERIOR)


def _broken(program: Program, y: Array) -> Rows:
    rows, z = search(program, y, careful=True)
    return rows[(z < -SAFE * allowance(program, rows, y)) & (program.levels[rows.family] == 0)]


def _polished_if_feasible(program: Program, frame: Frame, y: Array) -> Array:
    other = polished(program, frame, y)
    return y if len(_broken(program, other)) else other


def _lower_t(program: Program, y: Array, units: Array, careful: bool) -> tuple[Array, Dual | None]:
    """One round of phase 1: a new y, and a dual point if that suggests that t cannot reach zero.

    With a unit for each family of inequalities, it solves

        minimise t   subject to   a(s) @ x + t * unit >= b(s),   t >= DEEPEST.

    That is a program with (t, x) in place of (x0, x), and any x is feasible for a large t. So "auto" can start at once.
    """
    n = program.families[0].basis.n
    phase, frame = _relaxed(program, units)
    bracket = Bracket(phase, frame, None, DEEPEST, careful)
    shared = Rows.join([phase.grid(1)[:0], *_at_shared_points(phase)])
    _descend_until_inside(bracket, np.append(0.0, y[-n:]), shared)

    y = np.append(y[:-n], bracket.best[1:])
    dual = bracket.dual
    if not dual or dual.value <= 2 * SAFE * gap_noise(phase, bracket.best, dual):
        return y, None
    return y, _contradiction(program, phase, dual, shared)


def _relaxed(program: Program, units: Array) -> tuple[Program, Frame]:
    """The program in (t, x), with its families in the same order, and its coordinates."""
    n = program.families[0].basis.n
    relaxed = [f if f.equality else f.with_level(unit) for f, unit in zip(program.families, units, strict=True)]
    bottom = _finite(np.zeros((1, n)), DEEPEST, (1,), level=1.0)
    # A fit's error constrains nothing here, so the bound on t takes its place. In the frame it stays, which keeps
    # the interior point a sensible fit.
    families = [bottom if level > 0 else f for f, level in zip(relaxed, program.levels, strict=True)]
    phase = Program(np.eye(n + 1)[0], [*families, bottom])
    frame = Frame(Program(phase.c, [*relaxed, bottom]))
    frame.length = frame.longest = 1.0
    return phase, frame


def _descend_until_inside(bracket: Bracket, start: Array, shared: Rows) -> None:
    """Any point that is well inside will do, so the run ends once a negative t is deep or has stopped deepening."""
    points = exchange(bracket, start, shared, centres=False)
    before = np.inf
    for iterate in itertools.islice(measured(bracket, start, points, TOL), MAX_ITER):
        t = iterate.objective
        is_deep = t <= max(iterate.lower_bound / 2, DEEP_ENOUGH)
        has_not_doubled = 2 * before < t < before
        if t < -SOLVED and (is_deep or has_not_doubled):
            return
        before = t


def _contradiction(program: Program, phase: Program, dual: Dual, shared: Rows) -> Dual:
    """Farkas's proof: the dual's weights on the user's constraints.

    Their rows cancel, while their limits add up to more than zero.
    """
    is_a_constraint = np.append(program.levels == 0, False)[dual.rows.family]  # and not the bound on t
    is_negligible = (dual.weights * dual.rows.V[:, 0] < SAFE * EPS) & ~phase.equal[dual.rows.family]
    kept = is_a_constraint & ~is_negligible
    rows = dual.rows[kept]
    # A row that is a shared one but for rounding is moved onto it, since only there do the two cancel exactly.
    found = np.column_stack([rows.V, rows.b])
    known = np.column_stack([shared.V, shared.b])
    for i, j in np.argwhere(np.isclose(found[:, None], known, SOLVED, SAFE * EPS).all(axis=2)):
        if rows.family[i] == shared.family[j]:
            rows.s[i] = shared.s[j]
    return Dual(rows, dual.weights[kept], np.inf, dual.noise)


def _widened(program: Program, farkas: Dual, unknowns: int) -> Dual:
    """A proof on too few rows needs them to cancel exactly. So add a little of a grid whose rows cancel too."""
    grid = program.grid(GRID_PER_UNKNOWN * unknowns)
    rows = Rows.join([farkas.rows, grid[program.levels[grid.family] == 0]])
    V = rows.V[:, -program.families[0].basis.n :]
    A = V / (np.abs(V).max(axis=0) + TINY)
    size = np.abs(A).max(axis=1) + EPS
    more, left_over = optimize.nnls(A.T / size, -A.T @ (1 / size), maxiter=NNLS_ROUNDS * len(A))
    if left_over > SOLVED:
        return farkas
    more = (1 + more) / size
    value = farkas.weights @ farkas.rows.b
    weights = np.pad(farkas.weights, (0, len(rows) - len(farkas.rows))) + more * value / 2 / (more @ np.abs(rows.b))
    return replace(farkas, rows=rows, weights=weights)


def _at_shared_points(program: Program) -> Iterator[Rows]:
    """P >= 1 on an interval and P(0.5) <= 0 cancel at exactly that point, which no search would hit."""
    sets = [family.index_set for family in program.families]
    finite = [own.locate(own.scan[own.spread(SHARED_POINTS)]) for own in sets if own.finite]
    for k, own in enumerate(sets):
        alike = [s for s in finite if not own.finite and s.shape[1:] == own.scan.shape[1:] and np.isfinite(s).all()]
        if alike and len(s := own.find(np.unique(np.concatenate(alike), axis=0))[1]):
            yield program.rows_of_all_signs(k, s)


def find_ray(program: Program, frame: Frame) -> Array | None:
    """A direction r that lowers the objective and no slack: v(s) @ r >= 0 for every s."""
    cone = program.recession_cone().families
    # Fix the fall at one typical unit, and ask for any feasible point.
    rays = Program(program.c, [*cone, _finite(program.c[None] / frame.slope, -1.0, (1, -1))])
    frame = Frame(rays)
    found = find_interior_point(rays, frame, np.zeros(len(program.c)))
    if isinstance(found, Proposal):
        return None
    ray = _polished_if_feasible(rays, frame, found)
    return ray / np.abs(ray).max()


def _finite(a: Array, limit: float, signs: tuple[int, ...], level: float = 0.0) -> Family:
    """One ordinary constraint with the row `a`. With both signs, it is an equality."""
    basis = Basis([Function(lambda s: a.repeat(len(s), axis=0), "row", matrix=True)], a.shape[1])
    return Family(Interval((0.0, 0.0)), basis, Function(limit, "limit"), signs, level=level, equality=len(signs) > 1)
