"""A name for a run's settings that is the same in every process, and changes whenever they do."""

import contextlib
import functools
import hashlib
import sys
import types
import uuid
from collections.abc import Mapping
from typing import Any

import numpy as np

from .files import PACKAGE

LIBRARIES = {*sys.stdlib_module_names, "numpy", "scipy", "sympy", "mpmath", "pandas", "sipcore"}


def fingerprint(settings: Any) -> str:
    """A hash of the settings and of the solver's source. A function counts by its code and the values that it uses."""
    return hashlib.sha256(repr((_source(), _describe(settings, ()))).encode()).hexdigest()[:16]


@functools.cache
def _source() -> str:
    return hashlib.sha256(b"".join(path.read_bytes() for path in sorted(PACKAGE.glob("*.py")))).hexdigest()


def _describe(value: Any, above: tuple[int, ...]) -> Any:
    if value is None or isinstance(value, str | bytes | int | float | complex | np.generic | range):
        return repr(value)
    if id(value) in above:
        return "itself"
    if isinstance(value, np.ndarray) and value.dtype != object:
        return value.shape, str(value.dtype), hashlib.sha256(value.tobytes()).hexdigest()
    if isinstance(value, set | frozenset):
        return sorted(repr(_describe(item, above)) for item in value)
    return [type(value).__name__, *(_describe(part, (*above, id(value))) for part in _parts(value))]


def _parts(value: Any) -> list[Any]:
    if isinstance(value, list | tuple | np.ndarray):
        return list(value)
    if isinstance(value, Mapping):
        return list(value.items())
    if isinstance(value, types.ModuleType | np.ufunc | types.BuiltinFunctionType):
        return [value.__name__]
    if isinstance(value, types.CodeType):
        return [value.co_code, value.co_consts, value.co_names]
    if isinstance(value, types.MethodType):
        return [value.__func__, value.__self__]
    if isinstance(value, types.FunctionType | type):
        library = str(value.__module__).partition(".")[0] in LIBRARIES and "<" not in value.__qualname__
        if library:
            return [value.__module__, value.__qualname__]
        if isinstance(value, type):
            return [
                value.__bases__,
                {name: member for name, member in vars(value).items() if name[:2] != "__" or callable(member)},
            ]
        names = sorted(_names(value.__code__))
        used = [value.__globals__[name] for name in names if name in value.__globals__]
        used += [cell.cell_contents for cell in value.__closure__ or ()]
        own = [
            vars(m) for m in used if isinstance(m, types.ModuleType) and m.__name__.partition(".")[0] not in LIBRARIES
        ]
        members = [module[name] for module in own for name in names if name in module]
        return [value.__code__, value.__defaults__, value.__kwdefaults__, used, members]
    with contextlib.suppress(Exception):  # any other object is what pickle would rebuild it from
        recipe = value.__reduce_ex__(4)
        return [recipe] if isinstance(recipe, str) else [*recipe[:3], *(list(rest or ()) for rest in recipe[3:5])]
    return [uuid.uuid4().hex]  # it cannot be described, so no stored row may match it


def _names(code: types.CodeType) -> set[str]:
    inner = [_names(constant) for constant in code.co_consts if isinstance(constant, types.CodeType)]
    return set(code.co_names).union(*inner)
