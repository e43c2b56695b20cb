"""A result in words."""

import html
from typing import Any

import numpy as np

from ..inputs.parsing import monomial
from ..numerics.iterates import SUCCESSES, Status, Verdict
from ..problem import Program

MESSAGES = {
    Status.OPTIMAL: "Optimal: the lower bound is within {gap:.1e}.",
    Status.ROUNDING: "Optimal to rounding level: the lower bound is within {gap:.1e}, as close as float64 allows.",
    Status.ITERATION_LIMIT: "Stopped at the iteration limit with a gap of {gap:.1e}. Raise max_iter to go on.",
    Status.STOPPED: "Stopped by the callback or max_seconds with a gap of {gap:.1e}. This is the best so far.",
    Status.INTERRUPTED: "Interrupted with a gap of {gap:.1e}. This is the best point so far.",
    Status.STALLED: "No more progress, with the two bounds {gap:.1e} apart. Try {other}a larger tol or a better basis.",
    Status.ILL_CONDITIONED: "The functions are too nearly dependent on this domain for float64 to prove a bound that "
    "closes the gap of {gap:.1e}. Try fewer or better conditioned functions, or bound the fit between the intervals.",
    Status.NOISY: "The target, weight, basis or limits are noisy, or vary too fast to sample, so the largest error "
    "cannot be measured. Give them as formulas, compute them in full precision, or raise tol above the noise.",
    Status.INFEASIBLE: "Infeasible: the constraints at `points` contradict each other, since their sum with the "
    "weights `multipliers` says that 0 is at least some positive number. Loosen one of them.",
    Status.UNBOUNDED: "Unbounded: x + t * ray is feasible for all t >= 0, and the objective falls along it. "
    "Add a constraint.",
    Status.NO_INTERIOR: "The feasible set, if there is one, has no interior or is so thin that rounding errors could "
    "change the answer. Loosen the constraints a little, or state the hidden equalities as equalities.",
    Status.DIVERGED: "The iterates grow without bound, but no ray proves the program unbounded. Its optimum "
    "seems to be infinite or not attained. Bound the variables.",
}
NONE_YET = "Stopped by max_seconds before a first point was found, so there is none yet. Raise max_seconds."
BELOW_ROUNDING = "The optimum is below rounding level: the error of {gap:.1e} is rounding noise."
MORE_BITS = " With precision=128 or more, a solve goes beyond float64."
FIELDS = [
    "success",
    "status",
    "message",
    "method",
    "error",
    "fun",
    "lower_bound",
    "basis",
    "coefficients",
    "polynomial",
    "x",
    "nit",
]
DIGITS = 12


def message(program: Program, method: str, verdict: Verdict, takes_precision: bool) -> str:
    status = verdict.status
    fit = bool(program.levels.any())
    if status == Status.STOPPED and verdict.value == np.inf:
        return NONE_YET
    template = MESSAGES[status]
    if fit and status in SUCCESSES and verdict.lower_bound == 0 and (status == Status.ROUNDING or verdict.value == 0):
        template = BELOW_ROUNDING
    if status in (Status.ROUNDING, Status.ILL_CONDITIONED) and takes_precision:
        template += MORE_BITS
    gap = verdict.value - verdict.lower_bound if verdict.value > verdict.lower_bound else 0
    return template.format(gap=gap, other="" if method == "auto" else 'method="auto", ')


def polynomial(terms: list[tuple[Any, Any]]) -> str:
    """From the exponents and the coefficient of each power."""
    written = (f"{float(x):.{DIGITS}g}*{monomial(degrees)}".removesuffix("*") for degrees, x in terms)
    return " + ".join(written).replace("+ -", "- ")


def _texts(fields: dict[str, Any]) -> list[tuple[str, str]]:
    with np.printoptions(precision=DIGITS, threshold=DIGITS):
        return [(name, str(fields[name])) for name in FIELDS if name in fields]


def plain(fields: dict[str, Any]) -> str:
    return "\n".join(f"{name:>12}: {text}" for name, text in _texts(fields))


def html_table(fields: dict[str, Any]) -> str:
    cell = '<tr><th>{}</th><td style="text-align:left">{}</td></tr>'
    return f"<table>{''.join(cell.format(name, html.escape(text)) for name, text in _texts(fields))}</table>"
