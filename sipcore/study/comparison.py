"""How closely a rerun must repeat each column of a table, and so how many of its digits are worth storing."""

import itertools
import json
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

FOLDER = ".compared"  # beside data/ in a run's output: for each table, the kinds of its columns
SHOWN = 5  # differences of one column
NAMING = 3  # the most cells that name a row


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


def differences(results: Path, committed: Path) -> tuple[int, list[str]]:
    """How many values of a run were compared with the committed ones, and where they differ."""
    count = 0
    found = []
    for path in sorted((results / "data").glob("*.csv")):
        new = pd.read_csv(path)
        twin = committed / "data" / path.name
        said = results / FOLDER / f"{path.stem}.json"
        old = pd.read_csv(twin) if twin.exists() else pd.DataFrame()
        kinds = {name: kind for name, kind in BY_NAME.items() if name in new}
        kinds = json.loads(said.read_text()) if said.exists() else kinds
        for column, kind in kinds.items():
            if kind == "noted":
                continue
            if column not in old or len(old) != len(new):
                found.append(f"{path.name}: the committed table lacks {column}, or has other rows")
                continue
            counted = np.ones(len(new), bool)
            if kind == "error" and "success" in new and "success" in old:  # a run that stopped short claims nothing
                counted = (new["success"] & old["success"]).to_numpy()
            count += counted.sum()
            for i in np.flatnonzero(counted & ~_agree(new[column], old[column], kind))[:SHOWN]:
                where = f"{path.name}, line {i + 2}{_name_of_the_row(new, i, kinds)}"
                found.append(f"{where}: {column} is {new[column][i]}, but {old[column][i]} is committed")
    return count, found


def _name_of_the_row(table: pd.DataFrame, i: int, kinds: dict[str, str]) -> str:
    """Its leading cells of text, as in " (sin, A2)". If there are none, its first cell, unless that is a result."""
    texts = itertools.takewhile(lambda column: table[column].dtype.kind not in "biuf", table.columns)
    cells = [str(table[column][i]) for column in texts if column == table.columns[0] or column not in kinds]
    if not cells and (first := table.columns[0]) not in kinds:
        cells = [f"{first} {table[first][i]}"]
    return f" ({', '.join(cells[:NAMING])})" if cells else ""


def _agree(new: pd.Series, old: pd.Series, kind: str) -> np.ndarray:
    if kind == "success":
        return (new.eq(True) | old.ne(True)).to_numpy()
    if kind == "same":
        return new.fillna("").eq(old.fillna("")).to_numpy()
    return np.isclose(new, pd.to_numeric(old, errors="coerce"), *KINDS[kind][:2], equal_nan=True)
