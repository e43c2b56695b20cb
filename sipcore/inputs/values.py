"""Checks of plain arguments: counts, numbers and arrays."""

import numbers
from typing import Any

import numpy as np

from ..numerics import Array
from .formulas import Formula
from .functions import COMPLEX, as_formula


def is_list(given: Any) -> bool:
    if isinstance(given, (list, tuple, range)):
        return True
    return hasattr(given, "__array__") and not callable(given) and np.ndim(given) > 0


def integer(given: Any, name: str, most: float = np.inf) -> int:
    if isinstance(given, np.ndarray) and given.ndim == 0:
        given = given.item()
    if isinstance(given, bool) or not isinstance(given, numbers.Integral):
        raise TypeError(f"{name} must be an integer, not {given!r}")
    if not 0 <= int(given) <= most:
        raise ValueError(f"{name} must be {'at least 0' if int(given) < 0 else f'within the limit of {most}'}: {given}")
    return int(given)


def positive(given: Any, name: str) -> float:
    value = reals(given, name)
    if value.ndim or not value > 0:
        raise ValueError(f"{name} must be a positive number, not {given!r}")
    return float(value)


def reals(given: Any, name: str, infinite: bool = False) -> Array:
    try:
        if given is None or (values := np.asarray(given)).dtype.kind in "cUS":
            raise TypeError
        values = values.astype(float)
    except (TypeError, ValueError, OverflowError):
        raise TypeError(f"{name} must consist of real numbers, in rows of equal length, not {given!r:.80}") from None
    if np.isnan(values).any() or not (infinite or np.isfinite(values).all()):
        raise ValueError(
            f"{name} must be {'numbers, not' if infinite else 'finite, not infinite or'} NaN: {given!r:.80}"
        )
    return values


def constants(given: Any, name: str) -> Any:
    """Nested lists in which a constant formula, such as "pi/2", has become its value."""
    if isinstance(given, (list, tuple)):
        return [item if type(item) is float else constants(item, name) for item in given]
    text = as_formula(given, 1, name)
    if not isinstance(text, str):
        return given
    if text.strip().lower().lstrip("+-") in ("inf", "oo", "infinity"):
        return -np.inf if "-" in text else np.inf
    if not (formula := Formula(text, name)).constant:
        raise ValueError(f"{name} must consist of constants, not {given!r}")
    return float(formula(0.0))


def table(given: Any, name: str, rows: int | None = None) -> Array:
    """A column or a matrix of data. An error names the row, with its label if it has one."""
    given = given.toarray() if hasattr(given, "toarray") else given
    try:
        values = _as_floats(given)
    except (TypeError, ValueError):
        raise _not_real(given, name) from None
    if values.ndim not in (1, 2) or not values.size:
        raise ValueError(f"{name} must have one or more rows, and the shape (m,) or (m, d), not {values.shape}")
    if rows is not None and len(values) != rows:
        lacking = f"row {len(values)} has no value" if len(values) < rows else f"row {rows} has no point"
        raise ValueError(f"{name} has length {len(values)}, but there are {rows} points: {lacking}")
    finite = np.isfinite(values).reshape(len(values), -1).all(axis=1)
    if not finite.all():
        raise ValueError(f"{name} has a missing or infinite value in {_row(given, int(finite.argmin()))}")
    return values


def _as_floats(given: Any) -> Array:
    if (values := np.asarray(given)).dtype.kind in "cUSMm":
        raise TypeError
    if np.ma.isMaskedArray(given):
        return np.ma.filled(given.astype(float), np.nan)
    if hasattr(given, "isna"):
        return np.where(
            given.isna(), np.nan, given.to_numpy(dtype=object if given.isna().any(axis=None) else None)
        ).astype(float)
    return values.astype(float)


def _not_real(given: Any, name: str) -> TypeError:
    """Why a table cannot be taken as floats."""
    if any(isinstance(x, complex) for x in np.array(given, object).flat):
        return TypeError(f"{name} is complex{COMPLEX}")
    cells = given.to_numpy() if hasattr(given, "to_numpy") else given
    bad = next((i for i, row in enumerate(cells) if not _is_row_like(row, cells[0])), 0) if is_list(given) else 0
    return TypeError(f"{name} must hold real numbers, equally many in each row, but {_row(given, bad)} does not")


def _is_row_like(row: Any, first: Any) -> bool:
    try:
        return _as_floats(row).shape == np.shape(first)
    except (TypeError, ValueError):
        return False


def _row(given: Any, i: int) -> str:
    label = given.index[i] if hasattr(given, "iloc") else i
    return f"row {i}" if label == i else f"row {i} (labelled {label})"
