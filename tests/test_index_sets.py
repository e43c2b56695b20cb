"""Tables, half-lines and boxes, against closed forms and HiGHS."""

import numpy as np
import pandas as pd
import pytest
from scipy import optimize

import sipcore
from sipcore import Bound, Box, Constraint, Points, linsip, minimax, powers
from sipcore.results import approximant_of
from sipcore.study import reference

inf = np.inf
RANDOM = np.random.default_rng(0)
X, Y = np.array([3.0, 1, 2, 2, 5, 4, 0]), np.array([2.0, 1, 4, 3, 7, 3, 0])
SQUARE, STRIP = Box((-1, 1), (-1, 1)), Box((0, 1), (1, 2.5))


@pytest.mark.parametrize(
    "form",
    [np.array, list, tuple, lambda v: pd.Series(v, index=list("abcdefg")), lambda v: pd.Series(v).astype("Int64")],
)
def test_tables_in_any_form(form):
    for domain in (form(X), Points(form(X))):
        fit = minimax(form(Y), 2, domain)
        assert fit.success and fit.error == pytest.approx(17 / 12, abs=1e-13) == np.abs(fit(X) - Y).max()
    assert np.abs(fit.multipliers @ np.vander(fit.points, 3)).max() <= 1e-13 and np.isnan(fit.residual(0.5))
    assert np.abs(fit.residual(fit.points)) == pytest.approx(fit.error, abs=1e-13)


@pytest.mark.parametrize(("rows", "columns"), [(3, 1), (500, 1), (20_000, 1), (400, 2), (400, 5)])
def test_tables_agree_with_highs(rows, columns):
    s, w = RANDOM.uniform(0, 2, (rows, columns)).round(2), RANDOM.uniform(0.5, 2, rows)
    y = np.sin(s.sum(axis=1)) + 0.1 * RANDOM.normal(size=rows)
    A = np.column_stack([np.ones(rows), s])
    optimum = reference.discrete_fit(A * w[:, None], y * w)[1]
    by_axes, by_rows = (
        lambda *axes: np.column_stack([axes[0] ** 0, *axes]),
        lambda s: np.column_stack([np.ones(len(s)), s]),
    )
    for basis in (1, by_axes, by_rows, A):
        fit = minimax(y, basis, Points(pd.DataFrame(s)), weight=w)
        assert fit.success and fit.error == pytest.approx(optimum, abs=1e-10) and fit.plot().lines
        values = A @ fit.coefficients if basis is A else fit(*s.T)
        assert np.abs(w * (values - y)).max() == pytest.approx(fit.error, abs=1e-13)


def test_many_pairs_are_a_table():
    s = np.linspace(0.1, 1, 5000)
    pairs, optimum = (
        [(a, a) for a in s],
        reference.discrete_fit(np.vander(s, 4) / np.exp(s)[:, None], np.ones(len(s)))[1],
    )
    for target in ("exp(s)", list(np.exp(s))):
        fit = minimax(target, 3, pairs, weight="relative")
        assert len(approximant_of(fit).families) == 1 and fit.error == pytest.approx(optimum, abs=1e-12)
    mixed = minimax(["s^2", *[9.0] * 20], 0, [(0, 1), *pairs[:20]], weight=[1, *[None] * 19, "relative"])
    assert mixed.error == pytest.approx(4.5, abs=1e-12)
    assert minimax("s^2", 1, pairs[::200], method="A3").error == pytest.approx(
        minimax("s^2", 1, pairs[::200]).error, abs=1e-9
    )
    proof = sipcore.certify(minimax(Y, 2, X))
    assert proof.lower <= 17 / 12 <= proof.upper <= proof.lower + 1e-13


def test_points_as_the_domain_of_limits():
    positive = Constraint(lambda i: np.eye(3)[i.astype(int)], Points(range(3)), lower=0)
    result = linsip([1, 2, 3], [positive, Constraint([1, 1, 1], (0, 0), lower=1)])
    assert result.x == pytest.approx([1, 0, 0], abs=1e-14)
    rows = np.array([[1e-20, 0], [0, 1e20]])
    assert linsip([1, 1], [Constraint(rows, Points([0, 1]), lower=[1e-20, 2e20])]).x == pytest.approx([1, 2], abs=1e-14)
    through = minimax("s^2", 1, (-1, 1), bounds=[Bound([1, 1], [1, 1], on=Points([-1, 1]))])
    assert through.error == pytest.approx(1, abs=1e-12)
    rising = minimax(-X, 1, X, bounds=[Bound(lower=0, derivative=1)])
    assert rising.error == pytest.approx(2.5, abs=1e-12)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: minimax([1, np.nan, 3], 1, [0, 1, 2]), "target has a missing.* row 1"),
        (lambda: minimax([1, 2, None], 1, [0, 1, 2]), "target has a missing.* row 2"),
        (lambda: minimax(pd.Series([1, pd.NA, 3], [7, 8, 9], "Float64"), 1, [0, 1, 2]), r"row 1 \(labelled 8\)"),
        (lambda: minimax([1, 2, 3], 1, Points([0, inf, 2])), "Points has a missing.* row 1"),
        (lambda: minimax([1, 2], 1, Points([0, 1, 2])), "length 2, but there are 3 points: row 2"),
        (lambda: minimax([1, 2, 3, 4], 1, [0, 1, 2]), "length 4, but there are 3 points: row 3"),
        (lambda: minimax([1, 2, 3], 1, [0, 1, 2], weight=[1, 2]), "weight has length 2"),
        (lambda: minimax([1, 0, 3], 1, [2, 1, 0], weight="relative"), "zero in row 1"),
        (lambda: Points([[1, 2], [3]]), "row 1"),
        (lambda: minimax("s", 1, [0, 1, 2]), "must be a pair"),
        (lambda: minimax(Y, 1, X, method="A3"), "finite intervals"),
        (lambda: minimax("s*t", 1, SQUARE, method="A1-literal"), "finite intervals"),
        (lambda: sipcore.certify(minimax("s*t", 1, SQUARE)), "not a Box"),
        (lambda: sipcore.certify(minimax("exp(-s)", [1], (0, inf))), "half-line"),
        (lambda: minimax("s*u", 1, SQUARE), "variables are s, t or x, y"),
        (lambda: minimax("s*t", 16, SQUARE), "153 functions.*limit is 150"),
        (lambda: minimax("s*t", 1, SQUARE, bounds=[Bound(0, derivative=1)]), "one variable"),
        (lambda: minimax("s*t", 1, SQUARE, weight="relative"), "has a zero"),
        (lambda: minimax("1/(s^2 + t^2)", 1, Box((0, 1), (0, 1))), r"not finite at the point \(0.0, 0.0\)"),
        (lambda: minimax("1/(s - 0.31 + t/7)", 2, SQUARE), "has a pole|not finite"),
        (lambda: minimax("log((s - 0.31)^2 + (t - 1/7)^2)", 2, SQUARE), "has a pole|not finite"),
        (lambda: Box((0, 1)), "two or three sides"),
        (lambda: Box((0, 1), (0, inf)), "finite"),
        (lambda: minimax("s", ["1", "exp(-s)"], (0, inf)), "target grows without bound"),
        (lambda: minimax("log(1 - s)", [1], (-inf, 0)), "grows without bound as s goes to minus infinity"),
        (lambda: minimax("exp(s)", [1], (0, inf)), "grows without bound"),
        (lambda: minimax("sin(s)", [1], (0, inf)), "no limit"),
    ],
)
def test_errors_name_their_cause(call, message):
    with pytest.raises((ValueError, TypeError), match=message):
        call()


@pytest.mark.parametrize(
    ("arguments", "weight", "optimum"),
    [
        (("exp(-2*s)", ["exp(-s)"], (0, inf)), None, 3 - 8**0.5),
        ((lambda s: np.exp(2 * s), [np.exp], ("-inf", 0)), None, 3 - 8**0.5),
        (("atan(s)", [1], (-inf, inf)), None, np.pi / 2),
        (("s/(1 + s)", [1], (0, inf)), None, 1 / 2),  # attained at infinity
        (("1/(1 + s)^3", [1, "1/(1 + s)", "1/(1 + s)^2"], (0, inf)), None, 1 / 32),
        (("exp(-2e-6*s)", ["exp(-1e-6*s)"], (0, inf)), None, 3 - 8**0.5),
        (("s^2", 1, (0, inf)), "1/(1 + s)^2", 1.0),
        (("1/(2 + s)", ["1/(1 + s)"], (0, inf)), "relative", 1 / 3),
    ],
)
def test_fits_on_half_lines(arguments, weight, optimum):
    fit = minimax(*arguments, weight=weight)
    assert fit.success and fit.error == pytest.approx(optimum, rel=1e-9, abs=0) and fit.plot().lines


@pytest.mark.parametrize(
    ("moments", "limits", "optimum"),
    [
        ([1, 40, 1664], [((0, inf), "max(s - 45, 0)")], (89**0.5 - 5) / 2),  # Scarf's bound
        ([1, 40, 1664], [((0, inf), "max(s - 15, 0)")], 40 - 15 * 1600 / 1664),
        ([1, 4e6, 1664e10], [((0, inf), "max(s - 45e5, 0)")], 1e5 * (89**0.5 - 5) / 2),
        ([1, 0, 1], [((-inf, inf), 0), ((2, inf), 1)], 1 / 5),  # Cantelli's inequality
        ([1, 2], [((0, inf), "max(s - 1, 0)")], 2.0),  # only the constraint at infinity keeps the slope up
    ],
)
def test_moment_bounds(moments, limits, optimum):
    result = linsip(moments, [Constraint(powers(range(len(moments))), on, lower=b) for on, b in limits])
    assert result.success and result.fun == pytest.approx(optimum, rel=1e-9, abs=0) and result.x[-1] >= 0


def test_infinity_makes_a_program_infeasible():
    with pytest.warns(RuntimeWarning):
        assert linsip([1, 1], [Constraint([1, "s"], (0, inf), lower="1e-6*s^2")]).status == "infeasible"
    leading = linsip([0, 0, 1], [Constraint(powers(0, 1, 2), (0, inf), lower="s^2")])
    assert leading.fun == pytest.approx(1, abs=1e-12)  # on any finite interval, a steep line would do


def tensor(degree):
    return [f"s^{i}*t^{j}" for i in range(degree + 1) for j in range(degree + 1)]


def largest(f, box):
    """A dense grid, then a simplex search from its highest points."""
    mesh = np.stack(np.meshgrid(*(np.linspace(*side, 401 if len(box.sides) == 2 else 41) for side in box.sides)), -1)
    points = mesh.reshape(-1, len(box.sides))
    values = f(*points.T)
    starts = points[np.argsort(-values)[:400:50]]
    found = (
        optimize.minimize(lambda p: -f(*p), p, method="Nelder-Mead", bounds=box.sides, options={"maxfev": 60})
        for p in starts
    )
    return max(values.max(), *(-result.fun for result in found))


@pytest.mark.parametrize(
    ("target", "basis", "box", "optimum"),
    [
        ("log(s+t)*sin(s)", 2, STRIP, 0.028063150504638576),
        ("log(x+y)*sin(x)", 5, STRIP, 0.00016239150318998586),
        (lambda s, t: (1 + s) ** t, 3, STRIP, 0.03657586027174087),
        ("1/(s+2*t+4)", tensor(2), SQUARE, 0.05835921352985562),
        ("cos(u)*(1+s)**t", 2, Box((0, 1), (1, 2), (0, 1)), 0.15250456626957176),
        ("s^3*t^2", 4, SQUARE, 1 / 8),  # a product of Chebyshev polynomials
        ("s*t*u", 2, Box((-1, 1), (-1, 1), (-1, 1)), 1.0),
        ("(s + t)^4", 3, SQUARE, 2.0),  # the peaks are ridges
        ("abs(s - 0.37*t - 0.1) + (t - 0.3)^2", 0, SQUARE, (1.27 + 1.69) / 2),  # the least value is on a kink
        ("sqrt((s - 0.3)^2 + (t - 0.1)^2)", 0, SQUARE, np.hypot(1.3, 1.1) / 2),
        ("exp(-((s - 0.123)^2 + (t + 0.456)^2)/0.01^2)", 0, SQUARE, 1 / 2),
        ("s^2 + t", 1, Box((0, 1), (2, 2)), 1 / 8),
    ],
)
def test_fits_on_boxes(target, basis, box, optimum):
    fit = minimax(target, basis, box)
    assert (
        fit.success and fit.error == pytest.approx(optimum, rel=1e-7, abs=0) and fit.lower_bound <= optimum * (1 + 1e-8)
    )
    assert fit.points.shape[1] == len(box.sides)
    assert largest(lambda *point: np.abs(fit.residual(*point)), box) <= fit.error * (1 + 1e-9)


def test_a_box_with_a_weight_and_bounds():
    fit = minimax("exp(s + t)", 0, Box((0, 1), (0, 1)), weight="relative")
    assert fit.error == pytest.approx(np.tanh(1), rel=1e-8, abs=0) and fit.plot().collections and fit.replay().frames
    above = minimax("s^2 + t^2", 1, SQUARE, bounds=[Bound(lower="s^2 + t^2")])
    pinned = minimax("s^2 + t^2", 1, SQUARE, bounds=[Bound(0.5, 0.5, on=Points([[0, 0]]))])
    assert (above.error, pinned.error) == pytest.approx((2, 1.5), rel=1e-8, abs=0)


def test_programs_on_boxes():
    moments = [1, 1 / 2, 1 / 2, 1 / 3, 1 / 4, 1 / 3]
    above = Constraint(["1", "s", "t", "s^2", "s*t", "t^2"], Box((0, 1), (0, 1)), lower="exp(s^2 + t^2)")
    assert linsip(moments, [above]).fun == pytest.approx(2.4356434888221683, rel=2e-8, abs=0)
    ball = Constraint(["cos(s)*cos(t)", "sin(s)*cos(t)", "sin(t)"], Box((0, "2*pi"), ("-pi/2", "pi/2")), upper=1)
    cap = linsip([0, -3, -4], [ball, Constraint([1, 0, 0], (0, 0), lower=0.6)])
    assert cap.success and cap.fun == pytest.approx(-4, rel=2e-8, abs=0) and cap.points.shape[1] == 2
