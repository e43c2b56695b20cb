"""The findings of the README and the abstract are typed. Each number and each ranking is held against data/."""

import re
from pathlib import Path

import nbformat
import numpy as np
import pandas as pd
import pytest

ROOT = Path(__file__).parents[1]
README = (ROOT / "README.md").read_text(encoding="utf-8")
FINDINGS = README.partition("## Findings")[2].partition("\n## ")[0]
ABSTRACT = nbformat.read(ROOT / "notebooks" / "0_overview.ipynb", 4).cells[0].source


def table(name, *index):
    return pd.read_csv(ROOT / "data" / f"{name}.csv", index_col=list(index) or None)


def numbers_in(text):
    """Without those in links and in names such as A3."""
    prose = re.sub(r"\]\([^)]*\)|\bA[123]\b", "", text)
    return [float(number.replace(",", "")) for number in re.findall(r"\d(?:[\d,]*\d)?(?:\.\d+)?(?:e-\d+)?", prose)]


def about(*values, within):
    """`within` is what rounding to the typed digits and another arithmetic leave open."""
    return lambda typed: all(abs(typed - value) <= within for value in values)


def exactly(value):
    return about(value, within=0)


def at_least(value):
    """A bound, which must also be the right power of ten."""
    return lambda typed: value <= typed < 20 * value


RUNS = pd.concat(table(f"table{k}") for k in (1, 2, 3)).query("method != 'NEW'").dropna(subset="published_error")
OURS = at_least((RUNS["error"] - RUNS["optimum"]).abs().max())
THEIRS = at_least(sorted((RUNS["published_error"] - RUNS["optimum"]).abs())[-2])  # the largest is the misprint
TOTALS = table("iterations", "method").loc[["A1", "A2", "A3"]]
KINDS = table("convergence")[["failures", "problems"]].sum()
JAMS = [about(100 * KINDS["failures"] / KINDS["problems"], within=2.5), exactly(KINDS["problems"])]
RATIO = about(table("rivals_starts", "start").loc["both from x = 0", "iterations"], within=0.07)
LADDER = table("primal_cuts", "method", "kind")
SOLVED = [exactly(row.problems if not row.failures else -1) for row in LADDER.loc["a memory"].itertuples()]
VERDICTS = pd.concat(table(path.stem, "claim") for path in ROOT.glob("data/verdicts_*.csv"))["verdict"]
CLAIMED = {  # words of the findings, the claim that they report, and its verdict
    "A memory cures A3's jams": ("A memory cures most of the literal A3's failures", "holds"),
    "The optima reproduce": ("The methods find the optimum", "holds"),
    "A3 needs the fewest iterations": ("A3 needs the fewest iterations", "holds"),
    "comes second [depends on the LP solver]": ("A1 needs fewer iterations than A2", "depends on the reading"),
    "A3 leads once its slopes": ("A3 costs least", "in part"),
    "[fails more often]": ("The literal A3 fails more often without the Haar condition", "holds"),
    "The method need not converge": ("The literal methods need not converge", "holds"),
    "one added rule makes it converge": ("With the least step, the method converges on fits", "holds"),
    "staying feasible costs evaluations": ("Primal cuts need fewer evaluations than cutting planes", "does not hold"),
}


def assert_each_number(text, tests):
    typed = numbers_in(text)
    assert len(typed) == len(tests), f"the text has the numbers {typed}, and each needs its place in this test"
    assert [number for number, test in zip(typed, tests, strict=True) if not test(number)] == []


def assert_the_findings(findings):
    without = LADDER.loc["the literal A3", "programs"]
    tests = [
        exactly(1e-9),
        exactly(200),
        *SOLVED,
        about(100 * (1 - without["failures"] / without["problems"]), within=5.5),
        OURS,
        THEIRS,
        *(about(count, within=0.05 * count) for count in TOTALS["iterations"]),
        *(exactly(count) for count in TOTALS["published_iterations"]),
        about(*TOTALS.loc[["A1", "A3"], "eval_z"], within=1200),
        *JAMS,
        RATIO,
        about(*table("study_epsilon")["cost"], within=0.08),
    ]
    assert_each_number(findings, tests)
    counts = [float(re.search(rf"(\d+) \({method}\)", findings)[1]) for method in TOTALS.index]
    assert np.argsort(counts).tolist() == TOTALS["iterations"].argsort().tolist()
    assert [
        words for words, (claim, verdict) in CLAIMED.items() if words not in findings or VERDICTS[claim] != verdict
    ] == []


def test_the_findings():
    assert_the_findings(FINDINGS)
    assert FINDINGS.count("\n- **") <= 7
    assert (
        TOTALS["evaluations"].idxmin() == "A3" and table("convergence_cures", "cure").loc["the least step", "all"] <= 4
    )
    assert 0.9 <= table("primal_cuts_ratios", "kind", "double_zeros").loc[("fits", "both"), "iterations"] <= 1.05


@pytest.mark.parametrize(
    ("right", "wrong"),
    [
        ("200 (A1), 220 (A2) and 175 (A3)", "170 (A1), 200 (A2) and 210 (A3)"),
        ("200 (A1), 220 (A2) and 175 (A3)", "200 (A3), 220 (A2) and 175 (A1)"),
        ("A3 needs the fewest", "A1 needs the fewest"),
        ("about 0.4 of", "about 0.3 of"),
    ],
)
def test_a_wrong_number_or_ranking_is_noticed(right, wrong):
    assert right in FINDINGS
    with pytest.raises(AssertionError):
        assert_the_findings(FINDINGS.replace(right, wrong))


def test_the_abstract():
    assert_each_number(ABSTRACT, [exactly(1998), THEIRS, *JAMS, *SOLVED, RATIO])


def test_the_speed():
    (sentence,) = re.findall(r"On smooth targets.*", README)
    summary = table("benchmark_summary", "solver")["time_ratio"]
    assert_each_number(
        sentence, [about(ratio, within=0.15 * ratio) for ratio in (summary["Sollya"], 1 / summary["pm-remez"])]
    )
