"""What the notebook `your_problem` needs around its fit: the rows of a table, a picture, and compiled code."""

import ctypes
import shutil
import subprocess
import tempfile
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from ..inputs.parsing import variable_names
from ..problem import Array
from ..reader import read_table
from ..results import Fit, approximant_of
from . import plots
from .parameters import listed, numbers

LINE_POINTS = 501
MOST_ROWS = 10_000  # at which code is compared with the fit


@dataclass(frozen=True)
class Data:
    """The rows to fit. `names` are the headings of the columns of `points`, and last that of the `values`."""

    points: Array
    values: Array
    names: list[str]
    report: str

    @property
    def comment(self) -> str:
        """For C. It ends in a full stop, so that nothing in a heading can continue it."""
        arguments = zip(variable_names(len(self.names) - 1), self.names, strict=False)
        return f"// It gives {self.names[-1]}, where {', '.join(f'{s} is {name}' for s, name in arguments)}.\n"


def read_data(path: str, x: Any, y: Any, domain: Any, dropna: bool, **where: Any) -> Data:
    """The columns x and y of a file, in the rows within the domain. A command line may have made lists of them.

    `where` are the `lines` and the `sheet` of `read_table`.
    """
    if x is None or y is None:
        raise ValueError("with data, give its columns as x and y, by name or by number")
    if isinstance(y, list):
        raise ValueError(f"y must be one column, not {y}. Give a heading with a comma by its number")
    columns = listed(x) if isinstance(x, list) or "," in str(x) else [x]
    table = read_table(path, [*map(str, columns), str(y)], dropna=dropna, **where)
    points = table.to_numpy()[:, :-1]
    report = table.attrs["report"]
    inside = np.ones(len(points), bool)
    if domain is not None:
        inside = _inside(points, numbers(domain, "domain"))
        report += f" The domain keeps {inside.sum():,} of those rows."
    points = points[inside, 0] if len(columns) == 1 else points[inside]
    return Data(points, table.to_numpy()[inside, -1], table.attrs["headings"], report)


def _inside(points: Array, domain: Any) -> Array:
    """One column must lie in one of the ranges. Of several columns, each must lie in its own."""
    columns = points.shape[1]
    ranges = np.array(domain, object, ndmin=2)
    if ranges.shape[1:] != (2,) or (columns > 1 and len(ranges) != columns):
        wanted = "a range [low, high], or a list of them" if columns == 1 else "a range for each column of x"
        raise ValueError(f"beside data, domain must be {wanted}, not {domain}")
    low, high = ranges.astype(float).T
    within = (low <= points) & (points <= high)
    inside = within.any(axis=1) if columns == 1 else within.all(axis=1)
    if not inside.any():
        spans = np.column_stack([points.min(axis=0), points.max(axis=0)]).tolist()
        raise ValueError(f"no row of data lies in the domain {domain}: its x has the range {spans}")
    return inside


def picture(fit: Fit, data: Data | None) -> tuple[Figure, list[Array]]:
    """The fit beside its error, and the points at which it is drawn, as an array for each variable."""
    figure, (left, right) = plots.panels(2)
    fit.plot(right)
    names = [name.replace("$", r"\$") for name in data.names] if data else ["$s$", "approximant"]
    if data:
        right.set_ylabel(f"{right.get_ylabel()} of {names[-1]}")
    if data and data.points.ndim > 1:
        left.plot(data.values, fit(data.points), ".", rasterized=True)
        left.set(xlabel=names[-1], ylabel=f"fit by {', '.join(names[:-1])}")
        return figure, list(data.points[:: 1 + len(data.points) // MOST_ROWS].T)

    problem = approximant_of(fit).problem
    if problem.domain.tabular:
        rows = problem.pieces[0].index_set
        left.plot(rows.locate(rows.scan), problem.pieces[0].target(rows.scan), ".", color="0.6", rasterized=True)
    drawn = []
    for index_set in (piece.index_set for piece in problem.pieces):
        if index_set.finite and not problem.domain.tabular:  # single points among the intervals
            s = index_set.locate(index_set.scan)
            style = "."
        else:
            low, high = np.clip(index_set.ends, *right.get_xlim())
            s = np.linspace(low, high, LINE_POINTS)
            style = "-"
        left.plot(s, np.array(fit(s), float), style, color="C0")
        drawn.append(s)
    left.set(xlabel=names[0], ylabel=names[-1])
    right.set_xlabel(names[0])
    return figure, [np.concatenate(drawn)]


def compiled(
    source: Path, variables: int, keep_as: Path | None = None, name: str = "approximant"
) -> Callable[..., float] | None:
    """The function in a C file, or None if there is no compiler, or it fails."""
    compiler = shutil.which("cc")
    if not compiler:
        return None
    # A process loads a library of one name only once, so each has a new folder.
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        library = Path(folder, "approximant.so")
        command: list[Any] = [compiler, "-O2", "-shared", "-fPIC", "-o", library, source, "-lm"]
        try:
            subprocess.run(command, check=True, capture_output=True)
            function = ctypes.CDLL(str(library))[name]
        except (subprocess.CalledProcessError, OSError, AttributeError) as error:  # the last two: it cannot be loaded
            reason = getattr(error, "stderr", b"").decode(errors="replace").strip() or error
            print(f"The code is not tested, since cc made no library of it: {reason}")
            return None
        if keep_as:
            keep_as.unlink(missing_ok=True)  # someone may have the old one loaded
            shutil.copyfile(library, keep_as)
    real = ctypes.c_float if f"\nfloat {name}(" in source.read_text(encoding="utf-8") else ctypes.c_double
    function.argtypes = [real] * variables
    function.restype = real
    return function
