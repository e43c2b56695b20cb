"""Digests of the code behind the results. They tell whether a stored verdict is still that of today's code."""

import contextlib
import functools
import hashlib
import json
from collections.abc import Iterable
from pathlib import Path

import pandas as pd

from .surroundings import HOME, PACKAGE

FILE = "data/versions.csv"
JUDGES = [  # the notebooks on the scoreboard. The last five judge no claim, but a fork's may
    "5_results", "beyond/study", "beyond/programs", "beyond/convergence", "beyond/rivals", "beyond/primal_cuts",
    "beyond/readings", "beyond/from_scratch", "beyond/certificates", "1_problem", "2_extreme_points", "3_directions",
    "4_algorithms",
]  # fmt: skip


def current() -> dict[str, str]:
    """The digests of today's code and notebooks, under the names that FILE gives them."""
    return {"code": of_the_code(), "notebooks": _of_the_notebooks()}


def recorded(folder: Path) -> dict[str, str]:
    """What FILE says in a folder of results. Nothing, if it is missing or damaged."""
    try:
        return dict(pd.read_csv(folder / FILE, dtype=str).itertuples(index=False))
    except (OSError, ValueError):
        return {}


@functools.cache
def of_the_code() -> str:
    files = [path for path in PACKAGE.rglob("*.py") if not path.is_relative_to(PACKAGE / "_shipped")]
    return _digest(sorted(path.read_text("utf-8") for path in files))


def _of_the_notebooks() -> str:
    """A digest of their code cells, which include their parameters."""
    sources = []
    for name in JUDGES:
        with contextlib.suppress(OSError, ValueError):  # a fork may have removed one
            cells = json.loads((HOME / "notebooks" / f"{name}.ipynb").read_bytes())["cells"]
            sources += ["".join(cell["source"]) for cell in cells if cell["cell_type"] == "code"]
    return _digest(sources)


def _digest(texts: Iterable[str]) -> str:
    return hashlib.sha256("".join(texts).encode()).hexdigest()[:16]
