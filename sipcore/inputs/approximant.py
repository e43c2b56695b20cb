"""Coefficients together with their problem: all that it takes to evaluate, draw, print or prove a fit."""

import pickle
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import cloudpickle
import numpy as np

from ..problem import Array, Family
from .fits import Fitting

DOUBLE_BITS = 53


@dataclass(frozen=True, eq=False)
class Approximant:
    """`x` are the user's coefficients, and `u` are the unknowns of the problem's program if those differ."""

    problem: Fitting
    x: Array
    u: Array | None = None
    bits: int = DOUBLE_BITS  # of a coefficient
    formats: tuple[Any, ...] = ()  # of machine coefficients

    def __reduce__(self) -> tuple[Any, ...]:
        """A problem holds closures, and the user's lambdas, which only cloudpickle can store."""
        return _restored, (type(self), cloudpickle.dumps(vars(self)))

    def __call__(self, *point: Any) -> Any:
        return self.at(point, self.values)

    @property
    def families(self) -> list[Family]:
        """Those of the error, one for each piece."""
        return list(self.problem.program.families[: len(self.problem.pieces)])

    def values(self, s: Array) -> Array:
        """At a list of points, in float64."""
        reduction = self.problem.reduction
        return reduction.values(s) @ self.u if reduction else self.problem.basis.combine(self.x, s)

    def residuals(self, s: Array) -> Array:
        values = np.full(len(s), np.nan)
        for k, family in enumerate(self.families):
            which, indices = family.index_set.find(s)
            if len(which):
                error = self.errors(k, indices)
                order = np.argsort(np.abs(error))  # of a table's rows at one point, the largest is written last
                which, error = which[order], error[order]
                values[which] = np.where(np.abs(values[which]) > np.abs(error), values[which], error)
        return values

    def errors(self, k: int, indices: Array, u: Array | None = None) -> Array:
        """The weighted error on piece k, of these coefficients or of other unknowns u."""
        family = self.families[k]
        u = next(given for given in (u, self.u, self.x) if given is not None)
        signs = np.sign(family.weight(indices)) if family.weight else self.problem.turned(k, indices)
        return -family.excess(u, indices) * signs

    def at(self, point: tuple[Any, ...], function: Callable[[Array], Array]) -> Any:
        """A function of a list of points, at an array for each variable, or at one with a column for each."""
        variables = self.problem.domain.variables
        axes = [np.asarray(axis, dtype=float) for axis in point]
        if len(axes) == 1 < variables and axes[0].shape[-1:] == (variables,):
            axes = list(np.moveaxis(axes[0], -1, 0))
        if len(axes) != variables:
            raise TypeError(f"this fit has {variables} variable(s), and takes an array for each, not {len(axes)}")
        axes = list(np.broadcast_arrays(*axes))
        if not axes[0].size:
            return axes[0].copy()
        s = axes[0].ravel() if variables == 1 else np.column_stack([axis.ravel() for axis in axes])
        return function(s).reshape(axes[0].shape)[()]


def _restored(kind: type, fields: bytes) -> Any:
    return kind(**pickle.loads(fields))
