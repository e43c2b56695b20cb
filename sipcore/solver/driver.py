"""Runs any method. The method yields points, and the driver measures them and asks the checker for the verdict.

A method gets the program with a meter of its own. So it is charged for all that it does, and for nothing that the
driver or the checker does.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from ..methods import State, descend
from ..numerics.duality import bound_near
from ..numerics.frame import Frame
from ..numerics.iterates import CUT_SHORT, SUCCESSES, Iterate, Proposal, Status, Verdict
from ..numerics.rounding import EXCUSABLE
from ..problem import Array, Dual, Program
from ..safeguards import GAP_IN_DELTAS, scaled_delta
from ..variants import Method
from .bracket import Bracket, measured, settle
from .checker import Tolerance, check
from .exchange import exchange
from .feasibility import find_interior_point, find_ray
from .options import Options
from .polish import polished
from .watch import Watch, one_blas_thread

RUN_OFF = 1e3  # in typical lengths: an unfinished run that has come this far from its start has diverged


def solve(program: Program, in_users_terms: Callable[[Array], Array], options: Options, alarm: bool = True) -> Verdict:
    """The checker's verdict, with the steps of the run. A caller that has set an `alarm` itself wants no second one."""
    with one_blas_thread(len(program.c)), Watch(program, options, in_users_terms) as watch:
        verdict = options.clock.in_time(_solve, program, options, watch) if alarm else _solve(program, options, watch)
        return replace(verdict or _best_so_far(program, watch), steps=watch.steps)


def _solve(program: Program, options: Options, watch: Watch) -> Verdict:
    frame = Frame(program)
    y, interior = _start(program, frame, options)
    if isinstance(interior, Proposal):  # phase 1 found no feasible point
        return _without_a_feasible_point(program, interior)

    own = program.with_meter(options.meter)
    # "auto" takes its rows from the bracket's searches, so it is charged for them.
    bracket = Bracket(program if options.method else own, frame, interior, program.floor)
    verdict = _run(program, own, bracket, y, options, watch)
    if options.method is None and _missed_something(verdict, watch.last):  # go on with careful searches
        bracket.best = verdict.y if verdict.value < np.inf else y
        bracket.interior = interior
        bracket.careful = True
        verdict = _run(program, own, bracket, bracket.best, options, watch)
    if interior is not None and verdict.status not in (*SUCCESSES, Status.STOPPED, Status.INTERRUPTED):
        verdict = _explain(program, frame, interior, verdict)
    return verdict


def _without_a_feasible_point(program: Program, evidence: Proposal) -> Verdict:
    """Infeasibility must be proved on the undivided rows. An inferred limit is not exact, and x may be of any size."""
    if not any(family.undivided for family in program.families):
        return check(program, evidence, Tolerance())
    undivided = program.undivided()
    frame = Frame(undivided)
    found = find_interior_point(undivided, frame, frame.start)
    if isinstance(found, Proposal):
        return check(undivided, found, Tolerance())
    return check(program, Proposal(evidence.y, ending=Status.NO_INTERIOR), Tolerance())


def _best_so_far(program: Program, watch: Watch) -> Verdict:
    """After the alarm. The last point and the best dual point are checked, however long that takes."""
    if not watch.steps:
        return Verdict(Status.STOPPED, np.full(len(program.c), np.nan), np.inf, program.floor)
    y = watch.last.y if program.approximation else settle(program, watch.last.y, watch.steps[0].y)
    return check(program, Proposal(y, watch.last.dual, Status.STOPPED), Tolerance(), hurried=True)


def _missed_something(verdict: Verdict, last: Iterate) -> bool:
    """Whether the run failed by what the checker's careful search found, and the quick ones did not."""
    missed = verdict.value - last.objective
    if verdict.status == Status.ILL_CONDITIONED:
        return missed > (verdict.value - verdict.lower_bound) / 2
    return verdict.status == Status.STALLED and missed > 0


def _start(program: Program, frame: Frame, options: Options) -> tuple[Array, Array | Proposal | None]:
    """The first point and, for a program with constraints, a strictly feasible one or the reason why there is none."""
    given = options.start
    if given is not None:
        y = given
    elif options.method:
        y = np.zeros(len(program.c))
    else:
        y = frame.start
    interior = None if program.approximation else find_interior_point(program, frame, y)
    if isinstance(interior, Proposal):
        return y, interior if given is None else given
    if given is None and interior is not None:
        return interior, interior
    if given is None and options.method:
        y = settle(program, y, None)  # the paper's (max |b|, 0)
    return y, interior


def _run(program: Program, own: Program, bracket: Bracket, y: Array, options: Options, watch: Watch) -> Verdict:
    """A `Method` stops by its own test, and any other is stopped when the gap is closed."""
    points = _points(program, own, bracket, y, options)
    tolerance = _tolerance(bracket.frame, options)
    interior = bracket.interior  # the run may replace it, but only this one was measured carefully
    ending = watch.follow(measured(bracket, y, points, None if isinstance(options.method, Method) else options.tol))
    end = watch.last.y if interior is None else settle(program, watch.last.y, interior)
    if options.method and ending != Status.INTERRUPTED:  # only "auto" brings its dual points
        wanted = np.inf if ending in CUT_SHORT else tolerance.of(bracket.upper)
        bracket.offer(_dual_point(program, bracket.frame, end, wanted))
    return _verdict(program, bracket.frame, Proposal(end, bracket.dual, ending), tolerance)


def _points(program: Program, own: Program, bracket: Bracket, y: Array, options: Options) -> Iterator[Iterate]:
    if isinstance(options.method, Method):
        return _variant(program, State(own, bracket.frame, replace(options.method, delta=options.tol), y))
    return _foreign(own, bracket, y, options) if options.method else exchange(bracket, y)


def _tolerance(frame: Frame, options: Options) -> Tolerance:
    delta = scaled_delta(options.tol, frame) if options.method else 0.0  # "auto" is judged by the relative gap alone
    return Tolerance(relative=options.tol, absolute=(GAP_IN_DELTAS + 1) * delta)


def _dual_point(program: Program, frame: Frame, y: Array, gap: float) -> Dual | None:
    """One that leaves at most this gap at y, or else any."""
    return bound_near(program, frame, y, gap) or bound_near(program, frame, y, np.inf)


def _verdict(program: Program, frame: Frame, proposal: Proposal, tolerance: Tolerance) -> Verdict:
    """If the point of a program with constraints fails, it is polished and checked once more."""
    verdict = check(program, proposal, tolerance)
    if verdict.status in (*SUCCESSES, *CUT_SHORT) or program.approximation:
        return verdict
    second = check(program, replace(proposal, y=polished(program, frame, proposal.y)), tolerance)
    return second if second.status in SUCCESSES else verdict


def _variant(program: Program, state: State) -> Iterator[Iterate]:
    """A step ends with a search at its new point. The driver may use that one, but the method none of the driver's."""
    for iterate in descend(state):
        program.last_search.clear()
        program.last_search.update(state.program.last_search)
        yield iterate


def _foreign(own: Program, bracket: Bracket, y: Array, options: Options) -> Iterator[Iterate]:
    """The points of a user's generator, with a dual point near the best. A point that is not finite ends the run."""
    program = bracket.program
    frame = bracket.frame
    generator = options.method
    assert callable(generator)
    bracket.careful = True
    examined = None
    for given in generator(own, y.copy()):
        point = np.array(given, float)
        if point.shape != y.shape:
            raise ValueError(f"method {options.name} must yield points of the shape {y.shape}, not {point.shape}")
        if not np.isfinite(point).all():
            return
        before = bracket.upper
        yield Iterate(frame.onto(point), np.nan, options.name, lp_size=np.nan, seconds_step=np.nan, guarded=np.nan)
        if bracket.best is not examined:
            # While the method gains, the minima give a good enough dual point. After that it takes more rows.
            closely = before - bracket.upper <= options.tol * abs(before)
            bracket.offer(bound_near(program, frame, bracket.best, before - bracket.upper, closely))
            examined = bracket.best if closely else None
            if bracket.closed(options.tol):
                return


def _explain(program: Program, frame: Frame, interior: Array, verdict: Verdict) -> Verdict:
    """For a feasible program that was not solved: is it unbounded along a ray, or did the run diverge without one?"""
    if verdict.value == np.inf:  # its last point did not pass, but the first one will
        verdict = check(program, Proposal(interior), Tolerance())
    if verdict.lower_bound == -np.inf and (ray := find_ray(program, frame)) is not None:
        unbounded = check(program, Proposal(interior, ray=ray), Tolerance())
        if unbounded.status == Status.UNBOUNDED:
            return unbounded
    ended = (
        verdict.status not in (*CUT_SHORT, Status.NOISY)
        and not verdict.message
        and program.floor < 0
        and verdict.value < np.inf
    )
    # If the two bounds have met, the run has converged, however far it has gone.
    apart = verdict.value - verdict.lower_bound > EXCUSABLE * abs(verdict.value)
    if ended and apart and frame.distance(verdict.y - interior) > RUN_OFF * frame.length:
        return check(program, Proposal(verdict.y, verdict.dual, Status.DIVERGED), Tolerance())
    return verdict
