"""A sweep's results file. It is someone's research data: no row is lost, and new ones take the form that it has."""

import csv
import io
import os
import shutil
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import pandas as pd
from filelock import FileLock

from ..numerics.iterates import SUCCESSES
from .counts import COLUMNS, NUMBERS, STATUSES, Row, as_table
from .fingerprints import KEY
from .journal_format import Format
from .spreadsheets import as_text, from_text
from .surroundings import journal_file

HEADER = ",".join(COLUMNS) + "\n"
ADDED = ["nfev", "evaluations"]  # the formats 1 and 2 lack both of these columns, and format 3 the second


def read_results(path: str | Path) -> pd.DataFrame:
    """A results file as `sweep` returns it, with the newest row for each problem and method."""
    file = journal_file(path) if journal_file(path).exists() else Path(path)
    return as_table({(row["problem"], row["method"]): row for row in _Stored(file).rows}.values())


class _Stored:
    """The `rows` of a file, and how it is written. `torn` is a last line that a kill has cut short."""

    def __init__(self, path: Path) -> None:
        stored = path.read_bytes()
        self.size = len(stored)
        self.torn = b""
        try:
            self.form = Format(stored, ["problem", "method", "key"])
            self.rows = self._read()
        except ValueError as error:
            raise ValueError(
                f"results: {path} {error}. It is not the file of a sweep, and was left untouched"
            ) from None

    @property
    def missing(self) -> list[str]:
        return [name for name in ADDED if name not in self.form.names]

    def _read(self) -> list[Row]:
        form = self.form
        positions = {name: form.position(name) for name in COLUMNS if name not in self.missing}
        runs = {}
        for line, cells in form.records():
            run = dict.fromkeys(COLUMNS, "") | {name: cells[i] for name, i in positions.items() if i < len(cells)}
            if _key_is_misplaced(cells, run["key"]):
                raise ValueError(f"has cells out of their columns in line {line}, as an unquoted delimiter causes")
            if _is_key(run["key"]):
                runs[line] = run
            elif _is_torn(run, form.lines[line - 1]):
                self.torn = self.encode(form.lines.pop())
        self.capitals = any(run["success"] in ("TRUE", "FALSE") for run in runs.values())
        numbers = form.numbers(list(runs), {name: [run[name] for run in runs.values()] for name in NUMBERS})
        return [_row(line, runs[line]) | values for line, values in numbers.to_dict("index").items()]

    def encode(self, text: str) -> bytes:
        return text.encode(self.form.encoding, "backslashreplace")

    def written(self, records: Iterable[Iterable[str]]) -> bytes:
        """With the delimiter, the quotes and the line ends of the header."""
        text = io.StringIO()
        header = self.form.lines[self.form.header]
        newline = header[len(header.rstrip("\r\n")) :] or "\n"
        quoting: Any = csv.QUOTE_ALL if header.count('"') >= 2 * len(self.form.names) else csv.QUOTE_MINIMAL
        csv.writer(text, delimiter=self.form.delimiter, lineterminator=newline, quoting=quoting).writerows(records)
        return self.encode(text.getvalue())

    def cell(self, column: str, row: Row) -> str:
        value = row.get(column, "")
        if column in NUMBERS:
            return "" if value != value else str(value).replace(".", self.form.decimal)
        if column == "success":
            return str(value).upper() if self.capitals else str(value)
        return as_text(" ".join(str(value).splitlines()))

    def migrated(self) -> bytes:
        """The same file with the missing columns. They go before the key, which shows a row to be whole."""
        form = self.form
        at = self.form.position("key")
        header = next(form.reader(form.lines[form.header :]))
        records = [[*header[:at], *self.missing, *header[at:]]]
        blanks = [""] * len(self.missing)
        records += ([*cells[:at], *blanks, *cells[at:]] if cells[at:] else cells for _, cells in form.records())
        return form.mark + self.encode("".join(form.lines[: form.header])) + self.written(records)


def _is_torn(run: dict[str, str], text: str) -> bool:
    """Whether a line without a key is a run that was cut off as it was written: it has a verdict, but no end."""
    return run["success"].lower() in ("true", "false") and text[-1] not in "\r\n"


def _key_is_misplaced(cells: list[str], in_its_column: str) -> bool:
    swallowed = any(KEY.search(cell) and "\n" in cell for cell in cells)  # by a quotation mark that is never closed
    shifted = any(map(_is_key, cells)) and not _is_key(in_its_column)
    return swallowed or shifted


def _is_key(cell: str) -> bool:
    return bool(KEY.fullmatch(cell.strip()))


def _row(line: int, cells: dict[str, str]) -> Row:
    """`success` follows from the status, whatever language the spreadsheet has put it in."""
    status = cells["status"].strip().lower()
    if status not in STATUSES:
        raise ValueError(f"has {cells['status']!r} as status in line {line}, which no run ends with")
    texts = {name: from_text(cell.strip()) for name, cell in cells.items()}
    return texts | {"status": status, "success": status in SUCCESSES}


class Journal:
    """`rows` are those that the file held when it was opened. Each access holds a lock, so sweeps can share it."""

    def __init__(self, path: str | Path) -> None:
        self.path = journal_file(path)
        self.path.parent.mkdir(parents=True, exist_ok=True)
        self._lock = FileLock(f"{self.path}.lock")
        with self._lock:
            if not self.path.exists() or HEADER.encode().startswith(self.path.read_bytes()):
                self.path.write_bytes(HEADER.encode())  # it is new, or was killed within its first line
            self._stored = _Stored(self.path)
            if self._stored.missing:
                self._replace(self._stored.migrated())
                self._stored = _Stored(self.path)
        self.rows = self._stored.rows

    def _replace(self, content: bytes) -> None:
        """A kill leaves either the old file or the new one."""
        with open(beside := f"{self.path}.new", "wb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        shutil.copymode(self.path, beside)
        os.replace(beside, self.path)

    def record(self, row: Row) -> None:
        """Add a row for good, unless another sweep has just added the same."""
        stored = self._stored
        with self._lock, open(self.path, "r+b") as file:
            file.seek(stored.size)
            news = file.read()
            if stored.encode(row["key"]) in news:
                return
            if stored.torn and not news:
                stored.size = file.seek(file.truncate(stored.size - len(stored.torn)))
            stored.torn = b""
            ends = tuple(map(stored.encode, "\r\n"))
            file.seek(-len(ends[0]), os.SEEK_END)
            if file.read() not in ends:
                file.write(stored.written([[]]))
            file.write(stored.written([[stored.cell(column, row) for column in stored.form.names]]))
            file.flush()
            os.fsync(file.fileno())
