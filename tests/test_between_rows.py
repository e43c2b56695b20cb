"""What a fit to a table does between its rows."""

import warnings

import numpy as np
import pytest
from scipy.interpolate import BSpline

from sipcore import Bound, Points, minimax

STEP, ROWS = [5, 5, 5, 0, 0, 0], np.arange(6.0)
SPLINE = BSpline(np.r_[[0] * 4, 2, 3, [5] * 4], np.eye(6), 3)


def test_a_fit_that_swings_between_the_rows_says_so():
    s = np.linspace(-1, 1, 41)
    with pytest.warns(UserWarning, match="swings"):
        fit = minimax(np.abs(s), 36, s)
    assert np.abs(fit((s[1:] + s[:-1]) / 2)).max() > 100


@pytest.mark.parametrize("basis", [5, SPLINE, ["1", "s", "s^2", "s^3", "s^4", "s^5"]])
@pytest.mark.parametrize(
    "limits", [{"upper": 0, "derivative": 1}, {"lower": 0}, {"lower": -np.inf, "upper": "5 + s/100"}]
)
def test_a_bound_that_breaks_between_rows_names_the_way_round(basis, limits):
    with pytest.warns(UserWarning, match=r"bounds\[0\] holds at the table's rows.* on=\(0.0, 5.0\)"):
        loose = minimax(STEP, basis, ROWS, bounds=[Bound(**limits)])
    with warnings.catch_warnings(action="error"):
        held = minimax(STEP, basis, ROWS, bounds=[Bound(**limits, on=(0, 5))])
    assert loose.success and "on=" in loose.message and loose.error <= held.error + 1e-12


def test_a_bound_that_holds_between_rows_is_silent():
    with warnings.catch_warnings(action="error"):
        line = minimax(STEP, 1, ROWS, bounds=[Bound(upper=0, derivative=1)])
        flat = minimax(STEP, 1, ROWS, bounds=[Bound(lower=0, derivative=1)])
        listed = minimax(STEP, 5, ROWS, bounds=[Bound(lower=[0] * 6)])
    assert (line.error, flat.error, listed.error) == pytest.approx((5 / 3, 2.5, 0), abs=1e-12)


def test_a_bound_between_rows_of_two_variables():
    points = Points([[0, 0], [1, 0], [2, 0], [3, 0]])
    with pytest.warns(UserWarning, match=r"on=Box"):
        minimax([2, 0, 0, 2], ["1", "s", "s^2"], points, bounds=[Bound(lower=0)])
