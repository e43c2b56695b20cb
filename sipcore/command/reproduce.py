"""Runs notebooks through papermill in a scratch folder, and moves the results only if all of them succeed."""

import contextlib
import importlib.metadata
import importlib.util
import logging
import os
import platform
import re
import shutil
import signal
import tempfile
import threading
import time
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import nbformat
import numpy as np
import pandas as pd
import papermill

from ..study.files import HOME

NOTEBOOKS = HOME / "notebooks"
ON_REQUEST = {"benchmark"}  # it needs the peers, and its results are timings
EXTRAS = {"certificates": ("flint", "certify")}  # the module that a notebook needs, and the extra that brings it
PACKAGES = ["sipcore", "numpy", "scipy", "ortools", "sympy", "pandas", "matplotlib", "papermill", "python-flint"]
CELL_SECONDS = 3600
CHATTER = re.compile(r"[\r\n]|E0000 |WARNING: All log messages")  # progress bars, and GLOP's time-stamped log


class Failure(Exception):
    """A run that failed, with the message for its user."""


def select(names: Sequence[str]) -> list[Path]:
    """The notebooks with these names, numbers or paths; by default all. The overview runs last, as it sums up."""
    known = sorted(NOTEBOOKS.glob("*.ipynb")) + sorted(NOTEBOOKS.glob("[!.]*/*.ipynb"))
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


def assign(notebooks: Sequence[Path], parameters: Mapping[str, Any]) -> dict[Path, dict[str, Any]]:
    """Each notebook with those of the parameters that it declares. One that none declares is an error."""
    declared = {path: set(papermill.inspect_notebook(str(path))) - {"out"} for path in notebooks}
    known = set().union(*declared.values())
    if unknown := set(parameters) - known:
        hint = "use --out" if "out" in unknown else f"these notebooks take: {', '.join(sorted(known)) or 'none'}"
        raise ValueError(f"unknown parameter {', '.join(sorted(map(str, unknown)))}; {hint}")
    return {path: {name: parameters[name] for name in parameters if name in declared[path]} for path in notebooks}


@contextlib.contextmanager
def executed(jobs: Mapping[Path, dict[str, Any]]) -> Iterator[Path]:
    """A scratch folder with the `notebooks/`, `data/` and `figures/` of a run."""
    with tempfile.TemporaryDirectory(prefix="sipcore-") as scratch:
        results = Path(scratch) / "output"  # the notebooks' default for `out`
        (results / "data").mkdir(parents=True)
        for number, (path, parameters) in enumerate(jobs.items(), 1):
            module, extra = EXTRAS.get(path.stem, ("sipcore", ""))
            label, clock = f"[{number}/{len(jobs)}] {path.stem}", time.perf_counter()
            if importlib.util.find_spec(module) is None:
                print(f'{label}: skipped, as it needs the extra "{extra}"', flush=True)
                continue
            print(f"{label} ...", flush=True)
            place = path.relative_to(NOTEBOOKS) if path.is_relative_to(NOTEBOOKS) else Path(path.name)
            _execute(path, parameters, Path(scratch), results / "notebooks" / place)
            print(f"{label}: done in {time.perf_counter() - clock:.0f} s", flush=True)
        _versions().to_csv(results / "data" / "versions.csv", index=False, lineterminator="\n")
        yield results


def _execute(path: Path, parameters: dict[str, Any], folder: Path, target: Path) -> None:
    source = nbformat.read(path, 4)
    source.cells = [cell for cell in source.cells if "injected-parameters" not in cell.metadata.get("tags", [])]
    target.parent.mkdir(parents=True, exist_ok=True)
    nbformat.write(source, target)
    logging.getLogger("papermill").setLevel(logging.CRITICAL)
    try:
        notebook = papermill.execute_notebook(
            str(target), str(target), parameters, cwd=str(folder), kernel_name="python3",
            progress_bar={"disable": None, "leave": False, "desc": path.stem}, request_save_on_cell_execute=False,
            autosave_cell_every=0, execution_timeout=CELL_SECONDS, extra_arguments=["--log-level=CRITICAL"],
        )  # fmt: skip
    except papermill.PapermillExecutionError as error:
        place = f"{path.name} failed in cell {error.cell_index + 1} (In [{error.exec_count}])"
        raise Failure(f"{place}: {error.ename}: {error.evalue}\n\n{error.source}") from None
    except Exception as error:  # a dead kernel or a time-out
        raise Failure(f"{path.name} failed in cell {_running(nbformat.read(target, 4))}: {error}") from None
    if any(cell.metadata.papermill["status"] != "completed" for cell in notebook.cells):
        raise KeyboardInterrupt  # papermill swallows one that reaches the kernel
    nbformat.write(_cleaned(notebook), target)


def _running(notebook: Any) -> int:
    """The number of the last cell that began."""
    begun = [i for i, cell in enumerate(notebook.cells, 1) if cell.metadata.get("papermill", {}).get("start_time")]
    return max(begun, default=1)


def _cleaned(notebook: Any) -> Any:
    """Without what differs between two runs: times, progress bars, and random cell ids."""
    notebook.metadata = {"kernelspec": notebook.metadata["kernelspec"], "language_info": {"name": "python"}}
    for cell in notebook.cells:
        cell.metadata = {"tags": cell.metadata["tags"]} if cell.metadata.get("tags") else {}
        if "injected-parameters" in cell.metadata.get("tags", []):
            cell.id = "injected-parameters"
        if cell.cell_type == "code":
            cell.outputs = [o for o in cell.outputs if not (o.get("name") == "stderr" and CHATTER.match(o.text))]
    return notebook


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
        copy = Path(shutil.copytree(results, Path(staging) / "copy"))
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


def differences(results: Path, committed: Path) -> list[str]:
    """Where an optimum or a verdict differs. Counts, timings and images may differ between processors."""
    found = []
    for path in sorted((results / "data").glob("*.csv")):
        new, twin = pd.read_csv(path), committed / "data" / path.name
        old = pd.read_csv(twin) if twin.exists() else pd.DataFrame()
        for column in new.columns.intersection(["optimum", "error", "verdict"]):
            if column not in old or len(old) != len(new):
                found.append(f"{path.name}: the committed table lacks {column}, or has other rows")
                continue
            if column == "verdict":
                same = new[column] == old[column]
            else:  # the paper's methods stop on an absolute test
                values = pd.to_numeric(old[column], errors="coerce")
                same = np.isclose(new[column], values, 1e-9, 1e-9 if column == "error" else 1e-11, equal_nan=True)
                if column == "error" and "success" in new and "success" in old:
                    same |= ~(new["success"] & old["success"])  # a run that stopped short claims no optimum
            for i in np.flatnonzero(~same):
                found.append(
                    f"{path.name}, line {i + 2}: {column} is {new[column][i]}, but {old[column][i]} is committed"
                )
    return found
