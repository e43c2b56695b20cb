"""The rivals as methods of the solver, on each kind of problem, and what the meter charges a method."""

import collections
import inspect
import itertools
from concurrent import futures

import nbformat
import numpy as np
import pytest
from cases import OPTIMA

from sipcore import Bound, Box, Constraint, Method, Points, linsip, methods, minimax, powers, sweep
from sipcore.numerics.intervals import SCAN_POINTS
from sipcore.numerics.searches import search
from sipcore.study import PAPER, SMALL, Problem, programs, quotients, reference, rivals
from sipcore.study.surroundings import HOME

UNIT, SQUARE = (0, 1), Box((0, 1), (0, 1))
S = np.linspace(0, 1, 40)
ABOVE_TAN = Constraint(powers(0, 1, 2), UNIT, lower="tan(s)")
DISC = Constraint(["cos(s)", "sin(s)"], (0, "2*pi"), lower=-1)
ON_GRIDS = [rivals.cutting_planes, rivals.refined_grid, rivals.three_phases]

ON_INTERVALS_AND_TABLES = {
    "a weight": lambda **k: minimax("exp(s)", 3, UNIT, weight="1 + s", **k),
    "relative, with a zero": lambda **k: minimax("sin(s)", 3, UNIT, weight="relative", **k),
    "a bound": lambda **k: minimax("tanh(4*s)", 5, (-1, 1), bounds=[Bound(lower=0, derivative=1)], **k),
    "a pin": lambda **k: minimax("sqrt(s)", 3, UNIT, bounds=[Bound(0, 0, (0, 0))], **k),
    "two intervals": lambda **k: minimax([0, 1], 5, [(-1, -0.2), (0.2, 1)], **k),
    "a table": lambda **k: minimax(np.exp(S), 3, S, **k),
    "a table in two variables": lambda **k: minimax(np.exp(S), 1, Points(np.column_stack([S, np.sin(5 * S)])), **k),
    "a program": lambda **k: linsip([1, 1 / 2, 1 / 3], [ABOVE_TAN], **k),
    "a program with bounds": lambda **k: linsip([1, 1 / 2, 1 / 3], [ABOVE_TAN], bounds=(0, 1), **k),
    "a disc and a line": lambda **k: linsip([3, 4], [DISC, Constraint([1, -1], (0, 0), lower=0.5)], **k),
}
ELSEWHERE = {
    "a half-line": lambda **k: minimax("exp(-2*s)", ["exp(-s)", "exp(-3*s)"], (0, np.inf), **k),
    "a box": lambda **k: minimax("exp(s*t)", 2, SQUARE, **k),
    "a kink on a box": lambda **k: minimax("abs(s - t)", 2, SQUARE, **k),
    "a cube": lambda **k: minimax("exp(s*t*u)", 1, Box(UNIT, UNIT, UNIT), **k),
    "bounds on a box": lambda **k: minimax("exp(s*t)", 1, SQUARE, weight="relative", bounds=[Bound(lower=1)], **k),
    "a box and an interval": lambda **k: linsip(
        [1, 0.5, 0.5],
        [
            Constraint(["1", "s", "t"], SQUARE, lower="-(s - 0.3)^2 - (t - 0.4)^2"),
            Constraint(["1", "s", "0"], UNIT, lower="-s^2"),
        ],
        **k,
    ),
}


def value(result):
    return result.fun if hasattr(result, "fun") else result.error


def assert_as_good_as_auto(solve, method):
    result, best = solve(method=method, tol=1e-7), solve()
    assert result.success and result.method == method.__name__, result.message
    assert value(result) == pytest.approx(value(best), rel=2e-7, abs=1e-9) and result.lower_bound <= value(best)


@pytest.mark.parametrize("method", ON_GRIDS)
@pytest.mark.parametrize("name", ON_INTERVALS_AND_TABLES)
def test_on_intervals_and_tables(name, method):
    assert_as_good_as_auto(ON_INTERVALS_AND_TABLES[name], method)


@pytest.mark.parametrize("name", ELSEWHERE)
def test_cutting_planes_elsewhere(name):
    assert_as_good_as_auto(ELSEWHERE[name], rivals.cutting_planes)


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize("method", [*ON_GRIDS, rivals.remez, rivals.NEW])
@pytest.mark.parametrize("name", ["sin", "gauss", "trig"])
def test_on_the_papers_problems(name, method):
    """NEW ends by its own test, at a point that varies with the processor. So it has the 5 tol of a success."""
    tol = 1e-8
    fit = PAPER[name].solve(method, tol=tol, max_iter=100)
    assert fit.success, fit.message
    assert fit.error == pytest.approx(OPTIMA[name], abs=5 * tol if method is rivals.NEW else tol)


@pytest.mark.parametrize(
    ("method", "name"),
    [(rivals.remez, "a bound"), (rivals.NEW, "a program"), (rivals.remez, "a table"), (rivals.three_phases, "a box")],
)
def test_a_rival_says_what_it_does_not_take(method, name):
    with pytest.raises(ValueError, match="takes"):
        (ON_INTERVALS_AND_TABLES | ELSEWHERE)[name](method=method)


@pytest.mark.parametrize("basis", [3, powers(0, 1, 3)])
def test_at_a_relative_zero_a_method_may_yield_the_users_coefficients(basis):
    best, seen = minimax("sin(s)", basis, UNIT, weight="relative"), []

    def knows_it(program, y):
        yield [0, *best.coefficients]

    fit = minimax("sin(s)", basis, UNIT, weight="relative", method=knows_it, callback=seen.append, tol=1e-8)
    assert fit.success and fit.method == "knows_it" and fit.error == pytest.approx(best.error, rel=1e-9)
    assert np.abs(seen[-1].y[1:] - best.coefficients).max() < 1e-12


def charged(method, problem=SMALL, **options):
    row = sweep([problem], [method], futures.ThreadPoolExecutor(1), progress=False, **options).iloc[0]
    return row["searches"], row["evaluations"]


def test_a_method_that_never_searches_is_charged_no_search():
    def five_looks(program, y):
        for k in range(5):
            program.grid(10)
            yield y * (1 + k)

    assert charged(five_looks) == (0, 50)
    assert charged(five_looks, Problem("bounded", "s^2", ["s"], UNIT, bounds=[Bound(lower=0)])) == (0, 100)


def test_a_search_is_charged_although_the_driver_has_just_made_it():
    def looks_at_the_start(program, y):
        yield y
        search(program, y)  # it finds the two ends, and this is after its last point

    assert charged(looks_at_the_start) == (1, SCAN_POINTS + 2)


def test_a_variant_is_charged_for_the_searches_that_it_makes():
    made = []

    def stop(state):
        made.append(state.program.meter.searches)
        return methods.no_descent(state)

    searches, evaluations = charged(Method(stop=stop, period=None), PAPER["trig"])
    assert searches == made[-1] and evaluations >= searches * SCAN_POINTS


def test_auto_is_charged_one_search_for_each_iterate():
    fit = PAPER["sin"].solve()
    assert charged("auto", PAPER["sin"])[0] == fit.nit + 1 == fit.history["searches"].sum()


def test_the_best_quotient_of_two_lines_alternates_four_times():
    p, q, errors = quotients.differential_correction(np.exp, 1, 1, (-1, 1))
    s = np.linspace(-1, 1, 20001)
    error = np.exp(s) - p(s) / q(s)
    signs = np.sign(error[np.abs(error) > (1 - 1e-5) * errors[-1]])
    assert np.abs(error).max() == pytest.approx(errors[-1], rel=1e-6) and np.count_nonzero(np.diff(signs)) == 3


def cell_that_begins(notebook, words):
    """As the notebooks of release 0.3 find it."""
    cells = nbformat.read(HOME / "notebooks" / notebook, 4).cells
    exec(next(cell.source for cell in cells if cell.source.startswith(words)), names := {})
    return names


def test_the_cells_that_released_notebooks_borrow():
    spent, new = collections.Counter(), cell_that_begins("5_results.ipynb", "def new(")["new"]
    *_, y = new(SMALL.program(), np.array([1.0, 0]), 501, shortest=1e-6, spent=spent)
    assert y[0] == pytest.approx(3 - 2 * np.sqrt(2), abs=1e-5) and spent["eval_z"] >= 1002
    correction = cell_that_begins("beyond/rational.ipynb", "def differential_correction")["differential_correction"]
    assert correction(np.exp, 0, 0, (0, 1))[2][-1] == pytest.approx((np.e - 1) / 2, rel=1e-6)


@pytest.mark.parametrize("name", ON_INTERVALS_AND_TABLES | ELSEWHERE)
def test_primal_cuts_on_every_kind_of_problem(name):
    assert_as_good_as_auto((ON_INTERVALS_AND_TABLES | ELSEWHERE)[name], rivals.primal_cuts)


def proposed_by_primal_cuts(problem):
    program = problem.program()
    start = np.append(reference.error(problem.target, problem.basis, problem.domain, 0 * program.c[1:]), program.c[1:])
    return np.array([start, *itertools.islice(rivals.primal_cuts(program, start), 12)])


@pytest.mark.parametrize("name", ["gauss", "tan", "non-haar"])
def test_every_point_of_primal_cuts_is_feasible_and_no_worse(name):
    p = PAPER[name]
    points = proposed_by_primal_cuts(p)
    assert all(reference.error(p.target, p.basis, p.domain, y[1:]) <= y[0] + 1e-12 for y in points)
    assert np.diff(points[:, 0]).max() <= 1e-14 and points[-1, 0] == pytest.approx(OPTIMA[name], abs=1e-11)


def test_primal_cuts_finish_quadratically_at_a_sharp_optimum():
    e = proposed_by_primal_cuts(PAPER["gauss"])[:, 0] - OPTIMA["gauss"]
    late = np.flatnonzero((e < 1e-2) & (e > 1e-7))
    assert len(late) >= 2 and np.all(e[late + 1] <= 10 * e[late] ** 2)


def test_primal_cuts_are_at_most_forty_lines():
    assert len(inspect.getsourcelines(rivals.primal_cuts)[0]) <= 40


@pytest.mark.parametrize("n", [3, 8])
def test_the_programs_that_have_closed_forms(n):
    for stated, optimum in [
        (programs.fejer(n), -2 * np.cos(np.pi / (n + 2))),
        (programs.chebyshev(n), -(2 ** (n - 2))),
    ]:
        result = linsip(stated["c"], stated["constraints"], method=rivals.primal_cuts)
        assert result.success and result.fun == pytest.approx(optimum, rel=1e-9)
