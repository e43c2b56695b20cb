"""A table constrains a fit only at its rows. These are the warnings of what the fit does between them."""

from collections.abc import Iterator

import numpy as np

from ..numerics import Array
from ..numerics.intervals import Interval
from ..numerics.rounding import SOLVED
from .approximant import Approximant
from .arguments import Bound
from .bases import Matrix
from .functions import Function, place
from .values import is_list

NO_VALUE = (ValueError, TypeError, LookupError, ArithmeticError)  # a function may have values only at the rows


def warnings(fit: Approximant) -> Iterator[str]:
    problem = fit.problem
    if not problem.domain.tabular or isinstance(problem.basis, Matrix):
        return
    table = problem.pieces[0].index_set
    rows = table.locate(table.scan)
    middles = (rows[1:] + rows[:-1]) / 2
    if not len(middles):
        return
    if problem.basis.exact or not problem.basis.blocks:
        yield from _swing(fit, rows, middles)
    for i, bound in enumerate(problem.given["bounds"]):
        if bound.on is None:
            yield from _broken(fit, bound, f"bounds[{i}]", middles)


def _swing(fit: Approximant, rows: Array, middles: Array) -> Iterator[str]:
    """If the fit leaves the range of the table's values by half of that range, midway between two rows."""
    piece = fit.problem.pieces[0]
    known = np.append(fit.values(rows), piece.target(piece.index_set.scan))
    try:
        values = fit.values(middles)
    except NO_VALUE:
        return
    centre = (known.max() + known.min()) / 2
    i = np.abs(values - centre).argmax()
    if abs(values[i] - centre) > np.ptp(known) + SOLVED * abs(centre):
        yield (
            f"The fit swings between the table's rows: at {place(middles[i])} it is {values[i]:.3g}, far outside "
            "their values. Use fewer functions, more rows, or a Bound on the whole interval."
        )


def _broken(fit: Approximant, bound: Bound, name: str, middles: Array) -> Iterator[str]:
    """If the fit breaks a bound by more than rounding: midway between two rows or, in one variable, anywhere."""
    basis, domain = fit.problem.basis, fit.problem.domain
    hull = fit.problem.pieces[0].index_set.ends
    s = np.union1d(middles, Interval(hull, basis.n).scan) if domain.variables == 1 else middles
    everywhere = hull if domain.variables == 1 else "Box(...)"
    for sign, limit in [(1, bound.lower), (-1, bound.upper)]:
        if limit is None or is_list(limit):  # a list has a limit for each row, and none between them
            continue
        try:
            values = basis.derivative(bound.derivative, hull).combine(fit.x, s) if bound.derivative else fit.values(s)
            slack = sign * (values - Function(limit, name, variables=domain.variables, span=hull)(s))
            size = np.abs(fit.values(s)).max() / (hull[1] - hull[0] or 1) ** bound.derivative
        except NO_VALUE:
            continue
        if slack.min() < -SOLVED * max(np.abs(values).max(), size):
            yield (
                f"{name} holds at the table's rows, but between them the fit breaks it by {-slack.min():.3g}, at "
                f"{place(s[slack.argmin()].round(12))}. To hold everywhere, it needs on={everywhere}."
            )
