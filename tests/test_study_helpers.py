"""What the notebooks share."""

from fractions import Fraction

import numpy as np
import pandas as pd
import pytest

import sipcore
from sipcore.study import Output, Problem, benchmark, catalogue, numbers, plots, readings, statistics, tables, typed
from sipcore.study.monomials import in_powers


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("1e-9", 1e-9),
        ("false", False),
        ("None", None),
        ("A1,A3", ["A1", "A3"]),
        ("[(0, 1), (2, 3)]", [[0, 1], [2, 3]]),
        ("['s', max(s, 0)]", ["s", "max(s, 0)"]),
        ("(s + 1)*(s - 1)", "(s + 1)*(s - 1)"),
    ],
)
def test_parameters_from_text(text, value):
    assert typed(text) == value


def test_constant_formulas():
    assert numbers("[0, pi/2]", "domain") == [0, np.pi / 2]
    with pytest.raises(ValueError, match="domain must consist of constants"):
        numbers("[0, s]", "domain")


def test_auto_is_right_on_the_whole_catalogue():
    problems = catalogue()
    assert len({(p.target, p.basis, p.domain) for p in problems}) >= 300 and catalogue(9) == problems[:9]
    for p in problems:
        fit, (lower, upper) = p.solve(), p.bracket
        assert lower - 1e-13 <= fit.error <= upper * (1 + 1e-9) + 1e-13 and fit.lower_bound <= upper, p.name


def test_powers_of_s():
    powers, error, horner = in_powers(sipcore.minimax("s^3", 2, (0, 2)))  # s^3 - T_3(s - 1) / 4
    assert powers == pytest.approx([0.25, -2.25, 3], abs=1e-12) and (error, horner) == pytest.approx(
        (0.25, 0.25), abs=1e-12
    )


def test_rounded_powers_can_be_far_worse():
    fit = sipcore.minimax("sin(s)", 12, (100, 103))
    powers, error, _ = in_powers(fit)
    grid = np.linspace(100, 103, 301)
    exact = [float(sum(Fraction(c) * Fraction(s) ** k for k, c in enumerate(powers))) for s in grid]
    assert error == pytest.approx(np.abs(np.sin(grid) - exact).max(), rel=1e-3) and error > 1e3 * fit.error


def test_the_bootstrap_matches_the_normal_interval():
    logs = np.random.default_rng(0).normal(0.5, 1, 400)
    effect = statistics.ratio(np.exp(logs), 1)
    assert np.log(effect) == pytest.approx(logs.mean() + np.array([0, -1.96, 1.96]) * logs.std() / 20, abs=0.01)
    assert (effect.above(1), effect.below(1), effect.above(effect.estimate)) == (True, False, None)


def test_a_profile_counts_failures():
    rows = pd.DataFrame({"problem": list("ppqq"), "method": list("abab"), "reached": [10, 20, np.nan, 5]})
    a, b = (line.get_ydata() for line in plots.profile(rows).lines)
    assert (a[0], a[-1], b[0], b[-1]) == (0.5, 0.5, 0.5, 1)


def test_the_benchmark_measures_answers_and_reports_a_missing_peer(monkeypatch):
    monkeypatch.setenv("PATH", "")
    solvers = ["sipcore", "grid LP", "Sollya", "scipy.signal.remez"]
    rows = benchmark.compare([Problem("cubic", "s^3", 2, (-1, 1))], solvers, repeats=1)
    assert list(rows["status"]) == ["answered", "answered", "missing", "not applicable"]
    assert list(rows["measured_error"][:2]) == pytest.approx([0.25, 0.25], abs=1e-6)


@pytest.mark.parametrize(
    ("ratios", "verdict"),
    [
        ([0.8] * 19 + [1.2], "holds"),
        ([0.8] * 8 + [1.2] * 2, "depends on the reading"),
        ([1.0] * 5 + [1.2] * 5, "does not hold"),
        ([0.97, 1.03], "cannot tell"),
    ],
)
def test_the_rule_for_readings(ratios, verdict):
    assert readings.judge(ratios)[0] == verdict


@pytest.mark.parametrize(
    ("parts", "verdict"),
    [
        ((True, True), True),
        ((True, None), "in part"),
        ((False, True), "in part"),
        ((False, None), False),
        ((None,), None),
    ],
)
def test_a_verdict_by_its_parts(parts, verdict):
    assert statistics.by_its_parts(*parts) == verdict


def test_any_table_as_latex(tmp_path):
    table = pd.DataFrame({"name": ["[5%] R&D_1", "a^b~\\"], "error $": [1.5e-9, np.nan], 3: [1, 2]})
    tables.as_latex(Output(tmp_path), "plain", table)
    assert (tmp_path / "data" / "plain.tex").read_text().splitlines()[:6] == [
        r"\begin{tabular}{rrr}",
        r"\hline",
        r"name & error \$ & 3 \\",
        r"\hline",
        r"{[}5\%] R\&D\_1 & 1.5e-09 & 1 \\",
        r"a\textasciicircum{}b\textasciitilde{}\textbackslash{} &  & 2 \\",
    ]
    tables.as_latex(Output(tmp_path), "turned", table.T)
    assert " & 0 & 1 \\\\\n\\hline\nname & " in (tmp_path / "data" / "turned.tex").read_text()


def test_a_pdf_embeds_no_type_3_font(tmp_path):
    output = Output(tmp_path)
    figure, (ax,) = plots.panels()
    ax.set_title(r"error $\varepsilon$")
    output.figure("mine", figure)
    pdf = (tmp_path / "figures" / "mine.pdf").read_bytes()
    assert b"/FontFile2" in pdf and b"/Type3" not in pdf


def test_the_key_on_of_a_bound_stays_a_word():
    assert typed("{upper: 0, on: [0, 1]}") == typed({"upper": 0, True: [0, 1]}) == {"upper": 0, "on": [0, 1]}
