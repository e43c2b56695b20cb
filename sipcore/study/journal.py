"""A sweep's results file. It is someone's research data: rows are only added, in the form that the file has."""

import codecs
import csv
import io
import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from filelock import FileLock

from ..numerics.iterates import SUCCESSES
from .counts import COLUMNS, NUMBERS, STATUSES, Row
from .files import as_text, from_text
from .fingerprints import KEY

MARKS = {codecs.BOM_UTF8: "utf-8", codecs.BOM_UTF16_LE: "utf-16-le", codecs.BOM_UTF16_BE: "utf-16-be"}
DELIMITERS = ",;\t|"
HEADER = ",".join(COLUMNS) + "\n"


@dataclass
class Form:
    """How a file is written. A spreadsheet may have changed any of this."""

    columns: Sequence[str] = tuple(COLUMNS)
    encoding: str = "utf-8"
    delimiter: str = ","
    newline: str = "\n"
    quoting: Any = csv.QUOTE_MINIMAL
    decimal: str = "."
    capitals: bool = False  # TRUE instead of True

    def line(self, row: Row) -> bytes:
        text = io.StringIO()
        writer = csv.writer(text, delimiter=self.delimiter, lineterminator=self.newline, quoting=self.quoting)
        writer.writerow(self._cell(column, row.get(column, "")) for column in self.columns)
        return self.encode(text.getvalue())

    def encode(self, text: str) -> bytes:
        return text.encode(self.encoding, "backslashreplace")

    def _cell(self, column: str, value: Any) -> str:
        if column in NUMBERS:
            return "" if value != value else str(value).replace(".", self.decimal)
        if column == "success":
            return str(value).upper() if self.capitals else str(value)
        return as_text(" ".join(str(value).splitlines()))


class Journal:
    """`rows` are those that the file held when it was opened. Each access holds a lock, so sweeps can share it."""

    def __init__(self, path: str | Path) -> None:
        self.path, self.form = Path(path), Form()
        self.path.parent.mkdir(parents=True, exist_ok=True)
        self._lock = FileLock(f"{self.path.resolve()}.lock")
        with self._lock:
            stored = self.path.read_bytes() if self.path.exists() else b""
            if HEADER.encode().startswith(stored):  # new, or killed within its first line
                self.path.write_bytes(stored := HEADER.encode())
            self._seen, self._torn = len(stored), b""
            try:
                self.rows = self._read(stored)
            except (ValueError, csv.Error) as error:
                raise ValueError(f"results: {path} {error}. It was left untouched") from None

    def record(self, row: Row) -> None:
        """Add a row for good, unless another sweep has just added the same."""
        with self._lock, open(self.path, "r+b") as file:
            file.seek(self._seen)
            news = file.read()
            if self.form.encode(row["key"]) in news:
                return
            if self._torn and not news:
                self._seen = file.seek(file.truncate(self._seen - len(self._torn)))
            self._torn, ends = b"", tuple(map(self.form.encode, "\r\n"))
            file.seek(-len(ends[0]), os.SEEK_END)
            ended = file.read() in ends
            file.write(self.form.encode("" if ended else self.form.newline) + self.form.line(row))
            file.flush()
            os.fsync(file.fileno())

    def _read(self, stored: bytes) -> list[Row]:
        lines = io.StringIO(self._decode(stored), newline="").readlines()
        first = self._find_header(lines)
        records = list(self._records(lines[first + 1 :], first + 2))
        if records and not lines[-1].endswith(("\r", "\n")) and self._is_torn(records[-1][1]):
            self._torn = self.form.encode(lines[-1])
            records.pop()
        runs = [(number, cells) for number, cells in records if KEY.fullmatch(cells.get("key", "").strip())]
        self.form.capitals = any(cells["success"] in ("TRUE", "FALSE") for _, cells in runs)
        self.form.decimal = self._find_decimal(runs)
        return [self._row(number, cells) for number, cells in runs]

    def _decode(self, stored: bytes) -> str:
        """Only names go beyond ASCII, and a sweep takes those from its problems. So a code page may be guessed."""
        for mark, encoding in MARKS.items():
            if stored.startswith(mark):
                self.form.encoding = encoding
                return stored[len(mark) :].decode(encoding)
        for self.form.encoding in ("utf-8", "cp1252", "latin-1"):
            text = stored.decode(self.form.encoding, "replace")
            if "\N{REPLACEMENT CHARACTER}" not in text[:-1]:  # a kill may have cut the last character
                break
        return text

    def _find_header(self, lines: list[str]) -> int:
        for number, line in enumerate(lines):
            for delimiter in DELIMITERS if "key" in line.lower() else "":
                names = [
                    name.strip().lower()
                    for name in next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
                ]
                if not {"problem", "method", "key"} <= set(names):
                    continue
                if wrong := [column for column in COLUMNS if names.count(column) != 1]:
                    raise ValueError(
                        f"needs each column of a sweep once, but {wrong[0]!r} is there {names.count(wrong[0])} times"
                    )
                self.form.columns, self.form.delimiter = names, delimiter
                self.form.newline = line[len(line.rstrip("\r\n")) :] or "\n"
                self.form.quoting = csv.QUOTE_ALL if line.count('"') >= 2 * len(COLUMNS) else csv.QUOTE_MINIMAL
                return number
        raise ValueError("exists and is not the file of a sweep: no line names its columns")

    def _records(self, lines: list[str], first: int) -> Iterator[tuple[int, dict[str, str]]]:
        """Each with the number of its line."""
        reader = csv.reader(lines, delimiter=self.form.delimiter, skipinitialspace=True)
        for cells in reader:
            number = first + reader.line_num - 1
            record = dict(zip(self.form.columns, cells, strict=False))
            stray = any(KEY.fullmatch(cell.strip()) for cell in cells) and not KEY.fullmatch(
                record.get("key", "").strip()
            )
            if stray or any(KEY.search(cell) and "\n" in cell for cell in cells):
                raise ValueError(f"has cells out of their columns in line {number}, as an unquoted delimiter causes")
            yield number, dict.fromkeys(COLUMNS, "") | record

    def _is_torn(self, cells: dict[str, str]) -> bool:
        """Whether a last line without an end is the beginning of a row, which a kill has cut short."""
        return cells["success"].lower() in ("true", "false") and not KEY.fullmatch(cells["key"].strip())

    def _find_decimal(self, runs: list[tuple[int, dict[str, str]]]) -> str:
        found: dict[str, str] = {}
        for number, cells in runs:
            for column in NUMBERS:
                for mark in {".", ","} & set(cells[column]):
                    found.setdefault(mark, f"{cells[column]!r} in line {number}")
        if len(found) > 1:
            raise ValueError(f"is ambiguous: it has both a decimal point ({found['.']}) and a comma ({found[',']})")
        return next(iter(found), "," if self.form.delimiter == ";" else ".")

    def _row(self, number: int, cells: dict[str, str]) -> Row:
        """`success` follows from the status, whatever language the spreadsheet has put it in."""
        row: Row = {column: from_text(cells[column]) for column in COLUMNS}
        for column in NUMBERS:
            try:
                row[column] = float(cells[column].strip().replace(",", ".") or "nan")
            except ValueError:
                raise ValueError(f"has {cells[column]!r} as {column} in line {number}, which is no number") from None
        status = row["status"].strip().lower()
        if status not in STATUSES:
            raise ValueError(f"has {cells['status']!r} as status in line {number}, which no run ends with")
        return row | {"key": row["key"].strip(), "status": status, "success": status in SUCCESSES}
