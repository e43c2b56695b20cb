"""Runs a method on a program: finds a start, watches the iterates, and asks the checker for the verdict."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ..methods import State, descend
from ..numerics import Array, lp
from ..numerics.duality import bound_near
from ..numerics.frame import Frame
from ..numerics.iterates import CUT_SHORT, SUCCESSES, Iterate, Proposal, Status
from ..problem import Program
from ..safeguards import GAP_IN_DELTAS, gap_closed
from ..variants import Method
from .checker import Tolerance, Verdict, check
from .exchange import Anchor, Exchange, settle
from .feasibility import anchor_at, find_anchor, find_ray
from .watch import Callback, Watch

RUN_OFF = 1e3  # in typical lengths: an unfinished run that has come this far from its start has diverged
ORDER_ONE = 0.1  # the paper's absolute delta is for data of at least this size, and shrinks with smaller data


@dataclass(frozen=True)
class Options:
    """The checked options of a solve. `method` is None for "auto"."""

    method: Method | None
    start: Array | None
    tol: float
    max_iter: int
    callback: Callback | None


def solve(program: Program, options: Options) -> tuple[Verdict, Watch]:
    """The checker's verdict, and the watch that holds the history."""
    frame, watch = Frame(program), Watch(program, options.max_iter, options.callback)
    y, anchor = _start(program, frame, options)
    if isinstance(anchor, Proposal):  # phase 1 found no feasible point
        return check(program, anchor, Tolerance()), watch

    run = _run_paper if options.method else _run_auto
    verdict = run(program, frame, y, anchor, options, watch)

    if anchor and verdict.status not in (*SUCCESSES, Status.STOPPED, Status.INTERRUPTED):
        verdict = _explain(program, frame, anchor, verdict)
    return verdict, watch


def _start(program: Program, frame: Frame, options: Options) -> tuple[Array, Anchor | Proposal | None]:
    """The first point, and for a program with constraints, an anchor or the reason why there is none."""
    given = options.start
    y = given if given is not None else np.zeros(len(program.c)) if options.method else frame.start
    if program.approximation:
        return y, None
    found = find_anchor(program, frame, y)
    if given is not None:
        return y, found if isinstance(found, Anchor) else anchor_at(program, y)
    return found.y, found


def _run_auto(
    program: Program, frame: Frame, y: Array, anchor: Anchor | None, options: Options, watch: Watch
) -> Verdict:
    """Quick searches first. If the checker's careful one reopens the gap, the run goes on with careful ones."""
    run = Exchange(program, frame, y, anchor, options.tol, program.floor)
    while True:
        ending = watch.follow(iter(run)) or Status.STALLED
        end = settle(program, watch.last.y, anchor) if anchor else watch.last.y
        verdict = check(program, Proposal(end, watch.last.dual, ending), Tolerance(relative=options.tol))
        reopened = verdict.value > watch.last.objective
        if verdict.status in (*SUCCESSES, *CUT_SHORT, Status.NOISY) or run.careful or not reopened:
            return verdict
        run.resume(verdict.y if verdict.value < np.inf else y)


def _run_paper(
    program: Program, frame: Frame, y: Array, anchor: Anchor | None, options: Options, watch: Watch
) -> Verdict:
    assert options.method
    delta = options.tol * min(1.0, frame.length * frame.slope / ORDER_ONE)  # or a tiny problem would pass at once
    method = replace(options.method, delta=delta if options.method.stop is gap_closed else options.tol)
    if options.start is None:
        y = settle(program, y, anchor)  # for approximation, (max |b|, 0)
    state = State(program, frame, method, y)

    def iterates() -> Iterator[Iterate]:
        yield Iterate(y, float(program.c @ y), "start")
        try:
            yield from descend(state)
        except lp.LPError:
            return

    ending = watch.follow(iterates()) or Status.STALLED
    end = settle(program, watch.last.y, anchor) if anchor else watch.last.y
    gap = np.inf if ending in CUT_SHORT else GAP_IN_DELTAS * delta
    dual = state.memory.get("dual") if ending == Status.STALLED else None
    if not dual and ending != Status.INTERRUPTED:
        dual = bound_near(program, frame, end, gap) or bound_near(program, frame, end, np.inf)
    return check(program, Proposal(end, dual, ending), Tolerance(absolute=(GAP_IN_DELTAS + 1) * delta))


def _explain(program: Program, frame: Frame, anchor: Anchor, verdict: Verdict) -> Verdict:
    """More proposals, for a feasible program that was not solved: a ray, or that the run went off without one."""
    if verdict.value == np.inf:  # its last point did not pass, but the first one will
        verdict = check(program, Proposal(anchor.y), Tolerance())
    if verdict.lower_bound == -np.inf and (ray := find_ray(program, frame)) is not None:
        unbounded = check(program, Proposal(anchor.y, ray=ray), Tolerance())
        if unbounded.status == Status.UNBOUNDED:
            return unbounded
    ended = verdict.status not in (*CUT_SHORT, Status.NOISY) and program.floor < 0 and verdict.value < np.inf
    if ended and frame.distance(verdict.y - anchor.y) > RUN_OFF * frame.length:
        return check(program, Proposal(verdict.y, verdict.dual, Status.DIVERGED), Tolerance())
    return verdict
