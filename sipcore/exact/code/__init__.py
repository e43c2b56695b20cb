"""`fit.code`: the approximant as source text, which is tried out before it is handed over.

`forms.py` arranges the sum, `languages.py` spells it, and `trial.py` runs the same operations and compares them
with the fit. The plainest form that passes is returned.
"""

from collections.abc import Iterator

from ...inputs.approximant import DOUBLE_BITS, Approximant
from ...inputs.relative import Relative
from ..expression import check_basis
from ..formats import FLOATS
from . import forms
from .languages import C, Language, Mpmath, Python
from .trial import Trial

SHOWN_INTERVALS = 4


def source(fit: Approximant, error: float, language: str, name: str) -> str:
    if not isinstance(language, str) or language.lower() not in ("c", "python"):
        raise ValueError(f'language must be "c" or "python", not {language!r}')
    check_basis(fit)
    writers = _writers(fit, language.lower())
    trial = Trial(fit, error, writers[0].result_bits)
    for form in forms.of(fit):
        for writer in writers:
            text = writer.function(form)
            miss = trial.worst_miss(writer.twin().function(form))
            if not miss.matters:
                comments = [f"{writer.comment} {' '.join(line.split())}" for line in _description(fit, error)]
                return "\n".join([*comments, writer.renamed(text, name), ""])
    raise ValueError(trial.refusal(miss))


def _writers(fit: Approximant, language: str) -> list[Language]:
    """Coefficients that a float holds give a function of floats. It computes in double only if it must."""
    variables = fit.problem.domain.variables
    if language == "python":
        return [Mpmath(variables, fit.bits) if fit.bits > DOUBLE_BITS else Python(variables)]
    if fit.bits > DOUBLE_BITS:
        raise ValueError(f"C has no type for coefficients of {fit.bits} bits: use quantize(fit, 'float64').code('c')")
    if fit.formats and all(kind.floating and kind.bits <= FLOATS["float32"][0] for kind in fit.formats):
        return [C(variables, outside="float", inside="float"), C(variables, outside="float", inside="double")]
    return [C(variables, outside="double", inside="double")]


def _description(fit: Approximant, error: float) -> Iterator[str]:
    """Each line ends in a full stop, so that nothing in a formula can continue it."""
    targets = (getattr(piece.target, "source", None) or piece.target for piece in fit.problem.pieces)
    names = list(dict.fromkeys(f.text or "the target" for f in targets))
    yield f"Approximates {' and '.join(names[:SHOWN_INTERVALS])} on {_domain_in_words(fit)}."
    yield f"Largest {_kind_of_error(fit)} error in exact arithmetic: {error:.9e}."
    yield "That leaves out the rounding errors of this evaluation."
    if fit.problem.given["bounds"]:
        yield "The bounds hold for these coefficients in exact arithmetic."
        yield "Whether they still hold after those rounding errors was not checked."


def _domain_in_words(fit: Approximant) -> str:
    domain = fit.problem.domain
    box = " x ".join(str(list(ends)) for ends in domain.hulls)
    places = [str(list(ends)) for ends in domain.intervals] or [box]
    points = f"{domain.count} points in " if domain.tabular else ""
    more = " and more" if len(places) > SHOWN_INTERVALS else ""
    return points + ", ".join(places[:SHOWN_INTERVALS]) + more


def _kind_of_error(fit: Approximant) -> str:
    piece = fit.problem.pieces[0]
    if isinstance(piece.weight, Relative) and piece.weight.divisor is piece.target:
        return "relative"
    return "weighted" if piece.weight else "absolute"
