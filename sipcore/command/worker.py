"""Runs one notebook through papermill, as a script that needs nothing of sipcore: python worker.py JOB.

JOB is a folder below the current one. It holds `notebook.ipynb`, `parameters.pickle` and the kernel's folder `work`.
It receives the executed notebook, its `progress`, and if it fails the `failure`.
Every path is relative, as papermill reads braces in them.
"""

import json
import logging
import os
import pickle
import re
import sys
from pathlib import Path
from typing import Any

sys.modules["rfc3987_syntax"] = None  # type: ignore[assignment]  # an optional URL grammar, 3 s to build on import

import nbformat  # noqa: E402
import papermill  # noqa: E402

KERNEL = "sipcore-reproduce"
CELL_SECONDS = 3600
CHATTER = re.compile(r"[\r\n]|E0000 |WARNING: All log messages")  # progress bars, and GLOP's time-stamped log
KEPT_METADATA = ("tags", "jupyter", "mystnb")  # of a cell: these say how it is shown


def main(job: Path) -> int:
    target = job / "notebook.ipynb"
    source = nbformat.read(target, 4)
    source.cells = [cell for cell in source.cells if "injected-parameters" not in cell.metadata.get("tags", [])]
    nbformat.write(source, target)
    _install_kernel(job)
    logging.getLogger("papermill").setLevel(logging.CRITICAL)
    try:
        with open(job / "progress", "w", encoding="utf-8") as progress:
            notebook = papermill.execute_notebook(
                str(target), str(target), pickle.loads((job / "parameters.pickle").read_bytes()), kernel_name=KERNEL,
                language="python", progress_bar=False, stderr_file=progress, request_save_on_cell_execute=False,
                autosave_cell_every=0, execution_timeout=CELL_SECONDS, resources={"metadata": {"path": job / "work"}},
            )  # fmt: skip
    except papermill.PapermillExecutionError as error:
        failure = (
            f"cell {error.cell_index + 1} (In [{error.exec_count}]): {error.ename}: {error.evalue}\n\n{error.source}"
        )
    except Exception as error:  # a dead kernel or a time-out
        failure = f"cell {_running(nbformat.read(target, 4))}: {error}"
    else:
        if all(cell.metadata.papermill["status"] == "completed" for cell in notebook.cells):
            nbformat.write(_cleaned(notebook, source), target)
            return 0
        failure = f"cell {_running(notebook)}: it was interrupted"
    (job / "failure").write_text(failure, encoding="utf-8")
    return 1


def _install_kernel(job: Path) -> None:
    """A kernel of this very Python, whichever one the name python3 stands for."""
    folder = job / "kernels" / KERNEL
    folder.mkdir(parents=True)
    argv = [sys.executable, "-m", "ipykernel_launcher", "-f", "{connection_file}", "--log-level=CRITICAL"]
    (folder / "kernel.json").write_text(json.dumps({"argv": argv, "display_name": KERNEL, "language": "python"}))
    os.environ["JUPYTER_PATH"] = str(job.resolve())


def _running(notebook: Any) -> int:
    """The number of the last cell that began."""
    begun = [i for i, cell in enumerate(notebook.cells, 1) if cell.metadata.get("papermill", {}).get("start_time")]
    return max(begun, default=1)


def _cleaned(notebook: Any, source: Any) -> Any:
    """Without what differs between two runs: times, progress bars, and random cell ids."""
    kernel = source.metadata.get("kernelspec", {"name": "python3", "display_name": "Python 3", "language": "python"})
    notebook.metadata = {"kernelspec": kernel, "language_info": {"name": "python"}}
    for cell in notebook.cells:
        cell.metadata = {key: cell.metadata[key] for key in KEPT_METADATA if cell.metadata.get(key)}
        if "injected-parameters" in cell.metadata.get("tags", []):
            cell.id = "injected-parameters"
        if cell.cell_type == "code":
            cell.outputs = [o for o in cell.outputs if not (o.get("name") == "stderr" and CHATTER.match(o.text))]
    return notebook


if __name__ == "__main__":
    sys.exit(main(Path(sys.argv[1])))
