"""Arguments as the user gives them: a `Bound`, a `Constraint`, and a function that may differ from piece to piece."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..numerics import Array
from ..numerics.finite import Table
from .domains import POINTS, Domain, DomainLike, Part
from .functions import Function, FunctionLike
from .tabulated import tabulate
from .values import is_list

BasisLike = int | Sequence[FunctionLike] | Callable[..., Any] | Array
Piecewise = FunctionLike | Sequence[FunctionLike] | Array


@dataclass(frozen=True)
class Bound:
    """lower(s) <= P(s) <= upper(s) for the approximant P or a derivative, `on` a domain (by default the fit's)."""

    lower: Piecewise | None = None
    upper: Piecewise | None = None
    on: DomainLike | None = None
    derivative: int = 0


@dataclass(frozen=True)
class Constraint:
    """lower(s) <= a(s) @ x <= upper(s) on the domain. On a single point it is an ordinary constraint."""

    a: Sequence[FunctionLike] | Callable[..., Any] | Array
    domain: DomainLike
    lower: Piecewise | None = None
    upper: Piecewise | None = None


class Piecemeal:
    """An argument that is one function, or a list with one for each interval or point of a domain."""

    def __init__(self, given: Any, domain: Domain, name: str) -> None:
        self.given = given
        self.domain = domain
        self.name = name
        self._made: dict[int, Function] = {}
        if is_list(given) and not domain.tabular and len(given) != domain.count:
            raise ValueError(f"{name} has length {len(given)}, but the domain has {domain.count} interval(s). {POINTS}")

    def entry(self, part: Part) -> Any:
        return list(self.given)[part.members[0]] if is_list(self.given) else self.given

    def on(self, part: Part, rows: Table | None = None) -> Function:
        if rows:
            return tabulate(self.given, part.members, self.domain.count, rows, self.name)
        listed = is_list(self.given)
        i = int(part.members[0]) if listed else 0
        if i not in self._made:
            span = (
                part.shape
                if listed and isinstance(part.shape, tuple) and np.isfinite(part.shape).all()
                else self.domain.span
            )
            name = f"{self.name}[{i}]" if listed else self.name
            self._made[i] = Function(self.entry(part), name, variables=self.domain.variables, span=span)
        return self._made[i]


def listed(given: Any, kind: type, name: str) -> list[Any]:
    items = [given] if isinstance(given, kind) or not np.iterable(given) else list(given)
    if not all(isinstance(item, kind) for item in items):
        raise TypeError(f"{name} must be a list of sipcore.{kind.__name__}")
    return items
