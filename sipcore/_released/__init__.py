"""What only the notebooks of earlier releases use. Forks have copied those, so it keeps working. You can skip it.

Nothing else in sipcore uses this folder, and today's modules do not mention it. Importing it makes the old paths of
modules work, and lets each module find the names that it used to have.
"""

import functools
import importlib
import importlib.abc
import importlib.machinery
import sys
from types import ModuleType
from typing import Any

# The modules of earlier releases, and where they are now.
MOVED = {
    "arguments": "inputs.arguments",
    "bases": "inputs.bases",
    "formulas": "inputs.formulas",
    "functions": "inputs.functions",
    "frame": "numerics.frame",
    "iterates": "numerics.iterates",
    "lp": "numerics.lp",
    "minima": "numerics.searches",
    "driver": "solver.driver",
    "duality": "numerics.duality",
    "exchange": "solver.exchange",
    "feasibility": "solver.feasibility",
    "certificates": "exact.certificates",
    "enclosures": "numerics.balls",
    "study.cli": "command.cli",
    "study.reproduce": "command.reproduce",
    "inputs.options": "solver.options",
    "numerics.clock": "solver.clock",
    "numerics.tables": "numerics.finite",
    "study.files": "_released.files",
    "study.sheets": "reader.table",
}

# For each of today's modules, the file here that has its former names.
FORMER = {
    "inputs.arguments": "arguments",
    "inputs.formulas": "names",
    "numerics.lp": "names",
    "solver.exchange": "names",
    "study.drawings": "drawings",
    "study.plots": "drawings",
    "study.problems": "problems",
    "study.readings": "readings",
    "study.tables": "tables",
}


class _Finder(importlib.abc.MetaPathFinder):
    def find_spec(self, name: str, path: Any = None, target: Any = None) -> importlib.machinery.ModuleSpec | None:
        package, _, module = name.partition(".")
        if package == "sipcore" and module in MOVED:
            return importlib.machinery.ModuleSpec(name, _Moved())
        if package == "sipcore" and module in FORMER:
            spec = importlib.machinery.PathFinder.find_spec(name, path)
            if spec and spec.origin and isinstance(spec.loader, importlib.machinery.SourceFileLoader):
                spec.loader = _WithFormerNames(name, spec.origin)
            return spec
        return None


class _Moved(importlib.abc.Loader):
    """Answers the import of an old path with the module at the new one."""

    def exec_module(self, module: ModuleType) -> None:
        path = module.__name__.removeprefix("sipcore.")
        sys.modules[module.__name__] = importlib.import_module(f"sipcore.{MOVED[path]}")


class _WithFormerNames(importlib.machinery.SourceFileLoader):
    def exec_module(self, module: ModuleType) -> None:
        super().exec_module(module)
        vars(module)["__getattr__"] = functools.partial(_former, module.__name__)


def _former(module: str, name: str) -> Any:
    if not name.startswith("_"):
        former = importlib.import_module(f"{__name__}.{FORMER[module.removeprefix('sipcore.')]}")
        if name in former.__all__:
            return getattr(former, name)
    raise AttributeError(f"module {module!r} has no attribute {name!r}")


sys.meta_path.insert(0, _Finder())
