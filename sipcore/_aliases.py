"""Module paths of release 0.1, which forks' notebooks import, and where those modules are now."""

import importlib
import importlib.abc
import importlib.machinery
import sys
from types import ModuleType
from typing import Any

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
}


class Aliases(importlib.abc.MetaPathFinder, importlib.abc.Loader):
    """Answers the import of an old path with the module at the new one."""

    def find_spec(self, name: str, *_: Any) -> importlib.machinery.ModuleSpec | None:
        package, _dot, path = name.partition(".")
        return importlib.machinery.ModuleSpec(name, self) if package == "sipcore" and path in MOVED else None

    def exec_module(self, module: ModuleType) -> None:
        path = module.__name__.partition(".")[2]
        sys.modules[module.__name__] = importlib.import_module(f"sipcore.{MOVED[path]}")
