"""How closely a rerun must repeat each column of a table, and so how many of its digits are worth storing."""

import json
import math
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

FOLDER = ".compared"  # beside data/ in a run's output: for each table, the kinds of its columns


class Kind(NamedTuple):
    relative: float
    absolute: float
    digits: int = 17
    decimals: int = 400

    def stored(self, value: float) -> float:
        return float(f"{round(value, self.decimals):.{self.digits}g}") + 0


KINDS = {
    "same": Kind(0, 0),
    "success": Kind(0, 0),  # it may be gained, but not lost
    "tight": Kind(1e-9, 1e-11, 11, 12),  # an optimum
    "whole": Kind(1e-6, 1e-12),  # a proved bound, or coefficients for use, which keep all their digits
    "error": Kind(1e-9, 1e-9, 11, 10),  # of a method that stops on an absolute test; only a success counts
    "close": Kind(1e-4, 0, 6),  # an optimum near rounding level, however small
    "place": Kind(0, 1e-4, 17, 5),  # a point or a coefficient, which has half the digits of its optimum
    "total": Kind(0.15, 0.02, 17, 2),  # a sum or a median over runs, which another processor has moved by 12%
    "share": Kind(0, 0.04, 17, 3),
    "count": Kind(0.75, 3, 17, 1),  # of a single run, which rounding can move a long way
    "noted": Kind(np.inf, np.inf, 2, 10),  # mere rounding or luck, which is not compared
}
BY_NAME = {"optimum": "tight", "error": "error", "verdict": "same", "success": "success"}  # if a table does not say


class Change(NamedTuple):
    """A cell that differs, with its relative change if it is a number. Or anything else, with no `column`."""

    text: str
    column: str = ""
    relative: float | None = None


def changes(old_file: Path, new_file: Path, exact: bool) -> tuple[int, list[Change]]:
    """How many cells of a table were compared, and what differs. Unless it is `exact`, each kind has its tolerance."""
    name = new_file.name
    old, new = _read(old_file), _read(new_file)
    kinds = dict.fromkeys(new, "same") if exact else _kinds(new_file, new)
    if not kinds and not exact:
        return 0, []
    if not old_file.exists():
        return 0, [Change(f"{name} is new")]
    found = [Change(f"{name}: the column {column} is new") for column in kinds if column not in old]
    found += [Change(f"{name}: the column {column} is gone") for column in old if exact and column not in new]

    labels = _labels(old, new)
    if exact or len(old) != len(new):  # otherwise each row is compared with that in its place, whatever its name
        old, new = _by_name(old, labels), _by_name(new, labels)
    found += _lone_rows(name, old, new, labels)
    new = new[new.index.isin(old.index)]
    cells = list(_cells(old.loc[new.index], new, kinds))
    for row, column, before in cells:
        if not _agree(before, row[column], kinds[column]):
            found.append(_change(f"{name} ({_name(row, labels)})", column, before, row[column]))
    return len(cells), found


def _lone_rows(name: str, old: pd.DataFrame, new: pd.DataFrame, labels: list[str]) -> Iterator[Change]:
    """The rows that only one of the tables has."""
    for table, other, fate in [(new, old, "new"), (old, new, "gone")]:
        if lone := [_name(row, labels) for _, row in table[~table.index.isin(other.index)].iterrows()]:
            yield Change(f"{name}: {len(lone)} row(s) are {fate}, the first being {lone[0]}")


def _read(file: Path) -> pd.DataFrame:
    """Its cells as they are written."""
    try:
        return pd.read_csv(file, dtype=str, keep_default_na=False, encoding_errors="replace")
    except (FileNotFoundError, pd.errors.EmptyDataError, pd.errors.ParserError):
        return pd.DataFrame()


def _kinds(file: Path, table: pd.DataFrame) -> dict[str, str]:
    """The kind of each column that a rerun must repeat."""
    said = file.parents[1] / FOLDER / f"{file.stem}.json"
    kinds = json.loads(said.read_text()) if said.exists() else {n: kind for n, kind in BY_NAME.items() if n in table}
    return {column: kind for column, kind in kinds.items() if kind != "noted"}


def _labels(old: pd.DataFrame, new: pd.DataFrame) -> list[str]:
    """The leading columns that name a row: as few as tell the rows apart. A fraction or a result is no name."""
    labels: list[str] = []
    for column in new:
        if column not in old or column in BY_NAME or any(_number(cell) % 1 > 0 for cell in new[column]):
            break
        labels.append(column)
        if not (old.duplicated(labels).any() or new.duplicated(labels).any()):
            break
    return labels


def _by_name(table: pd.DataFrame, labels: list[str]) -> pd.DataFrame:
    """Indexed by the labels, and by a count where they repeat."""
    names = pd.Series([repr(cells) for cells in table[labels].to_numpy().tolist()], dtype=str)
    return table.set_axis(names + names.groupby(names).cumcount().astype(str))


def _name(row: pd.Series, labels: list[str]) -> str:
    """As in "sin, A2" or "n 4", and failing that its first cell."""
    cells = row[labels or row.index[:1]]
    return ", ".join(cell if math.isnan(_number(cell)) else f"{column} {cell}" for column, cell in cells.items())


def _cells(old: pd.DataFrame, new: pd.DataFrame, kinds: dict[str, str]) -> Iterator[tuple[pd.Series, str, str]]:
    """Each cell to compare: its new row, its column and its old text. A run that stopped short claims no error."""
    for (_, before), (_, row) in zip(old.iterrows(), new.iterrows(), strict=True):
        stopped_short = "False" in (before.get("success"), row.get("success"))
        for column, kind in kinds.items():
            if column in old and not (kind == "error" and stopped_short):
                yield row, column, before[column]


def _number(cell: str) -> float:
    try:
        return float(cell)
    except ValueError:
        return math.nan


def _agree(old: str, new: str, kind: str) -> bool:
    if kind == "success":
        return new == "True" or old != "True"
    return old == new or bool(np.isclose(_number(new), _number(old), *KINDS[kind][:2]))


def _change(where: str, column: str, old: str, new: str) -> Change:
    text = f"{where}: {column} {old or 'empty'} -> {new or 'empty'}"
    before, after = _number(old), _number(new)
    if math.isnan(after - before):
        return Change(text, column)
    relative = (after - before) / abs(before) if 0 < abs(before) < math.inf else math.copysign(math.inf, after - before)
    return Change(text, column, relative)
