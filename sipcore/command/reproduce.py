"""Runs notebooks through papermill in a scratch folder, and moves the results only if all of them succeed."""

import ast
import contextlib
import importlib.metadata
import os
import platform
import shutil
import signal
import tempfile
import threading
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import nbformat
import pandas as pd
from IPython.core.inputtransformer2 import TransformerManager

from ..study.comparison import FOLDER
from ..study.files import HOME
from . import owners, schedule

NOTEBOOKS = HOME / "notebooks"
ON_REQUEST = {"benchmark"}  # it needs the peers, and its results are timings
PACKAGES = ["sipcore", "numpy", "scipy", "ortools", "sympy", "pandas", "matplotlib", "papermill", "python-flint"]


def every_notebook() -> list[Path]:
    return sorted(NOTEBOOKS.glob("*.ipynb")) + sorted(NOTEBOOKS.glob("[!._]*/*.ipynb"))


def select(names: Sequence[str]) -> list[Path]:
    """The notebooks with these names, numbers or paths; by default all. The overview runs last, as it sums up."""
    known = every_notebook()
    chosen = [] if names else [path for path in known if path.stem not in ON_REQUEST]
    for name in names:
        stem = Path(name).name.removesuffix(".ipynb")
        matches = [path for path in known if stem in (path.stem, *_number_and_title(path))]
        if name.endswith(".ipynb") and Path(name).is_file():
            matches = [Path(name).resolve()]
        if not matches:
            raise ValueError(f"unknown notebook {name!r}; there are {', '.join(path.stem for path in known)}")
        chosen.append(matches[0])
    return sorted(dict.fromkeys(chosen), key=lambda path: path.stem == "0_overview")


def _number_and_title(path: Path) -> list[str]:
    return path.stem.split("_", 1) if path.stem[0].isdigit() else []


def parameters_of(notebook: Path) -> set[str]:
    """The names that its `parameters` cell assigns. Papermill's own inspection misses a line with a second =."""
    cells = [cell for cell in nbformat.read(notebook, 4).cells if "parameters" in cell.metadata.get("tags", [])]
    try:
        tree = ast.parse(TransformerManager().transform_cell(cells[0].source) if cells else "")  # it may hold magics
    except SyntaxError as error:
        raise ValueError(f"the parameters cell of {notebook.name} is not Python: {error}") from None
    targets: list[ast.expr] = []
    for statement in tree.body:
        if isinstance(statement, ast.Assign):
            targets += statement.targets
        elif isinstance(statement, ast.AnnAssign):
            targets.append(statement.target)
    names = (node for target in targets for node in ast.walk(target) if isinstance(node, ast.Name))
    return {name.id for name in names if isinstance(name.ctx, ast.Store)}


def assign(notebooks: Sequence[Path], parameters: Mapping[str, Any]) -> dict[Path, dict[str, Any]]:
    """Each notebook with those of the parameters that it declares. One that none declares is an error."""
    declared = {path: parameters_of(path) - {"out"} for path in notebooks}
    known = set().union(*declared.values())
    if unknown := set(parameters) - known:
        hint = "use --out" if "out" in unknown else f"these notebooks take: {', '.join(sorted(known)) or 'none'}"
        raise ValueError(f"unknown parameter {', '.join(sorted(map(str, unknown)))}; {hint}")
    return {path: {name: parameters[name] for name in parameters if name in declared[path]} for path in notebooks}


@contextlib.contextmanager
def executed(jobs: Mapping[Path, dict[str, Any]], neighbours: Sequence[Path] = ()) -> Iterator[Path]:
    """A scratch folder with the `notebooks/`, `data/` and `figures/` of a run.

    No notebook may write a file of another, be that in this run or among its `neighbours`.
    """
    taken = {name: path for path in neighbours if path not in jobs for name in owners.files_of(path)}
    with tempfile.TemporaryDirectory(prefix="sipcore-", ignore_cleanup_errors=True) as scratch:
        results = Path(scratch) / "output"  # the notebooks' default for `out`
        (results / "data").mkdir(parents=True)
        with contextlib.closing(schedule.run(jobs, results)) as ended:
            for path, notebook, written in ended:
                files = [name for name in written if not name.startswith(FOLDER)]
                owners.claim(taken, path, files)
                place = path.relative_to(NOTEBOOKS) if path.is_relative_to(NOTEBOOKS) else Path(path.name)
                (results / "notebooks" / place).parent.mkdir(parents=True, exist_ok=True)
                owners.write_with_its_files(notebook, results / "notebooks" / place, files)
        if not neighbours or set(select([])) <= set(jobs):  # a checkout keeps the versions of its last whole run
            _versions().to_csv(results / "data" / "versions.csv", index=False, lineterminator="\n")
        yield results


def _versions() -> pd.DataFrame:
    rows = [("python", platform.python_version())]
    for package in PACKAGES:
        with contextlib.suppress(importlib.metadata.PackageNotFoundError):
            rows.append((package, importlib.metadata.version(package)))
    return pd.DataFrame(rows, columns=["package", "version"])


def publish(results: Path, destination: Path) -> None:
    """Copy all files beside their places first, and then rename them with Ctrl-C and SIGTERM held off."""
    destination.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix=".staging-", dir=destination) as staging:
        copy = Path(shutil.copytree(results, Path(staging) / "copy", ignore=shutil.ignore_patterns(FOLDER)))
        moves = [(path, destination / path.relative_to(copy)) for path in copy.rglob("*") if path.is_file()]
        for _, target in moves:
            target.parent.mkdir(parents=True, exist_ok=True)
        held = [signal.SIGINT, signal.SIGTERM] if threading.current_thread() is threading.main_thread() else []
        handlers = {number: signal.signal(number, signal.SIG_IGN) for number in held}
        try:
            for path, target in moves:
                os.replace(path, target)
        finally:
            for number, handler in handlers.items():
                signal.signal(number, handler)
