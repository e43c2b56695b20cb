"""The numbers of the README and the abstract are typed. Each is held against data/, as closely as a rerun is."""

import re
from pathlib import Path

import nbformat
import pandas as pd
import pytest

from sipcore.study.comparison import KINDS

ROOT = Path(__file__).parents[1]
README = (ROOT / "README.md").read_text(encoding="utf-8")


def table(name, *index):
    return pd.read_csv(ROOT / "data" / f"{name}.csv", index_col=list(index) or None)


def numbers_in(text):
    """Without those in links and in names such as A3."""
    prose = re.sub(r"\]\([^)]*\)|\bA[123]\b", "", text)
    return [float(number.replace(",", "")) for number in re.findall(r"\d(?:[\d,]*\d)?(?:\.\d+)?(?:e-\d+)?", prose)]


def near(value, kind):
    return lambda typed: abs(typed - value) <= KINDS[kind].relative * abs(value) + KINDS[kind].absolute


def exactly(value):
    return near(value, "same")


def at_least(value):
    """A bound, which must also be the right power of ten."""
    return lambda typed: value <= typed < 20 * value


RUNS = pd.concat(table(f"table{k}") for k in (1, 2, 3)).query("method != 'NEW'").dropna(subset="published_error")
OURS = at_least((RUNS["error"] - RUNS["optimum"]).abs().max())
THEIRS = at_least(sorted((RUNS["published_error"] - RUNS["optimum"]).abs())[-2])  # the largest is the misprint
TOTALS = table("iterations", "method")
PROGRAMS = table("programs_by_size", "n").loc["all"]
JAMS = [near(table("convergence")["failures"].sum(), "total"), exactly(table("convergence")["problems"].sum())]
RATIO = near(table("rivals_starts", "start").loc["both from x = 0", "ratio"], "total")
CUTS = table("primal_cuts", "method").loc["primal cuts"]
SOLVED_FITS, SOLVED_PROGRAMS = (exactly(row.problems if not row.failures else -1) for row in CUTS.itertuples())


def assert_each_number(text, tests):
    typed = numbers_in(text)
    assert len(typed) == len(tests), f"the text has the numbers {typed}, and each needs its place in this test"
    assert [number for number, test in zip(typed, tests, strict=True) if not test(number)] == []


def test_the_findings():
    findings = README.partition("## Findings")[2].partition("\n## ")[0]
    tests = [
        OURS,
        THEIRS,
        *(near(count, "total") for count in TOTALS["iterations"]),
        *(exactly(count) for count in TOTALS["published_iterations"]),
        *(near(count, "total") for count in TOTALS.loc[["A1", "A3"], "eval_z"]),
        near(table("study_epsilon", "bases").loc["without it", "cost"], "total"),
        near(PROGRAMS["margin scaled"], "total"),
        exactly(PROGRAMS["programs"]),
        near(PROGRAMS["Q' as printed"], "total"),
        *JAMS,
        RATIO,
        SOLVED_FITS,
    ]
    assert_each_number(findings, tests)


def test_the_abstract():
    abstract = nbformat.read(ROOT / "notebooks" / "0_overview.ipynb", 4).cells[0].source
    assert_each_number(abstract, [exactly(1998), THEIRS, *JAMS, RATIO, SOLVED_FITS, SOLVED_PROGRAMS])


def test_the_speed():
    (sentence,) = re.findall(r"On smooth targets.*", README)
    summary = table("benchmark_summary", "solver")["time_ratio"]
    assert_each_number(sentence, [near(summary["Sollya"], "total"), near(1 / summary["pm-remez"], "total")])


def test_a_number_that_has_drifted_is_noticed():
    with pytest.raises(AssertionError, match=r"0\.15"):
        assert_each_number("cutting planes take 0.15", [RATIO])
