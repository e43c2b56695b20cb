"""From the forms in which a user may give a basis, such as a degree or a list of formulas, to a `Basis`."""

import bisect
import math
import numbers
import warnings
from typing import Any

import numpy as np

from ..numerics import Array
from ..numerics.intervals import chebyshev_points
from .bases import Basis, Matrix, Polynomials, TotalDegree
from .domains import Box, Domain, Part, Points
from .functions import Function
from .values import integer, is_list, table

MAX_DEGREE = 5000
MAX_ON_A_BOX = {2: 150, 3: 100}  # functions, by the number of variables: their matrix on the scan must fit in memory


def make_basis(given: Any, domain: Domain, name: str = "basis") -> Basis:
    basis = _read_basis(given, domain, name)
    _check_size(basis, domain, name)
    basis.shared_by = len(domain.parts)
    return basis


def _read_basis(given: Any, domain: Domain, name: str) -> Basis:
    """A callable that returns a matrix, a matrix of values, a list of functions, or a degree."""
    options: dict[str, Any] = {"variables": domain.variables, "span": domain.span}
    if callable(given) and not hasattr(given, "free_symbols"):
        block = Function(given, name, matrix=True, **options)
        return Basis([block], block(_some_points(domain.parts[0], domain)).shape[1])
    if domain.tabular and _is_matrix(given):
        return Matrix(table(given, name, domain.count))
    if is_list(given):
        integer(len(given), f"the length of {name}", MAX_DEGREE + 1)
        return Basis([Function(f, f"{name}[{i}]", **options) for i, f in enumerate(given)], len(given))
    if name == "basis" and not isinstance(given, str):
        degree = integer(given, "basis (a degree)", MAX_DEGREE)
        return Polynomials(degree + 1, domain.hulls[0]) if domain.variables == 1 else TotalDegree(degree, domain.hulls)
    raise TypeError(f"{name} must be a list of functions or a callable that returns a matrix, not {given!r:.80}")


def _is_matrix(given: Any) -> bool:
    return hasattr(given, "toarray") or (is_list(given) and np.ndim(np.array(given, object)) == 2)


def _check_size(basis: Basis, domain: Domain, name: str) -> None:
    if not integer(basis.n, f"the number of functions in {name}", MAX_DEGREE + 1):
        raise ValueError(f"{name} is empty")
    if isinstance(domain.parts[0].shape, Box) and basis.n > (most := MAX_ON_A_BOX[domain.variables]):
        raise ValueError(
            f"{name} has {basis.n} functions, and on a Box in {domain.variables} variables the limit is {most}"
        )


def highest_degree(domain: Domain, most: int) -> int:
    """Up to `most`, the highest total degree whose basis this domain takes."""
    room = MAX_ON_A_BOX[domain.variables] if isinstance(domain.parts[0].shape, Box) else MAX_DEGREE + 1
    return bisect.bisect(range(most + 1), room, key=lambda degree: math.comb(degree + domain.variables, degree)) - 1


def warn_of_exponents(given: Any, domain: Domain) -> None:
    numbers_only = is_list(given) and len(given) > 1 and all(isinstance(f, numbers.Real) for f in given)
    if numbers_only and any(alpha < beta for alpha, beta in domain.intervals):
        listed = ", ".join(f"{float(f):g}" for f in given)
        message = f"basis holds {len(given)} constant functions. If these are exponents, write powers({listed})"
        warnings.warn(message, UserWarning, stacklevel=5)


def _some_points(part: Part, domain: Domain) -> Array:
    if isinstance(part.shape, Points):
        return part.shape.s[:3]
    if isinstance(part.shape, Box):
        return np.array(part.shape.sides).T
    alpha, beta = part.shape
    return chebyshev_points(part.shape, 3) if np.isfinite(beta - alpha) else np.clip([-1.0, 0.0, 1.0], alpha, beta)
