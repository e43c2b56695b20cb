"""The one reader of tables in text files, as people and spreadsheets save them.

It finds the encoding, the header, the delimiter and the decimal mark. What it cannot tell, it refuses with a
ValueError whose text goes on from the file's name, as in "has no value for Volts in line 7".
"""

import codecs
import csv
import io
import itertools
import re
import unicodedata
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

MAX_BYTES = 256 * 2**20
HEAD_LINES = 1000  # the header must be among the first so many
MARKS = {codecs.BOM_UTF8: "utf-8", codecs.BOM_UTF16_LE: "utf-16-le", codecs.BOM_UTF16_BE: "utf-16-be"}
DELIMITERS = (",;\t|", " ")  # a title may well hold the names between spaces, so those come last
COMMENT = re.compile(r"$|#+(\s|$)")  # or an empty row. #N/A is a missing value, and #7 may be a label.
THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")  # 1,234 may be a thousand and more


def plain(name: str) -> str:
    """A column's name without what does not matter in it."""
    return " ".join(unicodedata.normalize("NFKC", name).casefold().lstrip("# ").split())


class Sheet:
    """The `lines` of a file. Its `header` is the position of the first that names all the `wanted` columns."""

    def __init__(self, stored: bytes, wanted: Sequence[str]) -> None:
        self.mark = next((mark for mark in MARKS if stored.startswith(mark)), b"")
        self.lines = io.StringIO(self._decode(stored[len(self.mark) :]), newline="").readlines()
        self._find_header(wanted)
        self.decimal = "," if self.delimiter == ";" else "."  # until `numbers` sees otherwise

    def _decode(self, stored: bytes) -> str:
        """Only names go beyond ASCII, and a wrong guess of the code page makes a name unknown, never a number wrong."""
        unmarked = {0: ["utf-16-be"], 1: ["utf-16-le"]}.get(stored.find(0), ["utf-8", "cp1252", "latin-1"])
        encodings = [MARKS[self.mark]] if self.mark else unmarked
        for self.encoding in encodings:
            text = stored.decode(self.encoding, "replace")
            if "\N{REPLACEMENT CHARACTER}" not in text[:-1]:  # a kill may have cut the last character
                break
        return text

    def _find_header(self, wanted: Sequence[str]) -> None:
        head = self.lines[:HEAD_LINES]
        for delimiters in DELIMITERS:
            for (self.header, line), self.delimiter in itertools.product(enumerate(head), delimiters):
                self.names = list(map(plain, next(self.reader([line.lstrip("# ")]), [])))
                if set(map(plain, wanted)) <= set(self.names):
                    return
        likeliest = max(head, default="", key=lambda line: sum(plain(name) in plain(line) for name in wanted))
        hint = "" if likeliest.isascii() else ". If its letters look wrong here, save it as UTF-8"
        found = f"It has {likeliest.strip()!r:.200}{hint}"
        raise ValueError(f"has no line that names the columns {', '.join(wanted)}. {found}")

    def reader(self, lines: Sequence[str]) -> Any:
        return csv.reader(lines, delimiter=self.delimiter, skipinitialspace=True)

    def position(self, name: str) -> int:
        if (count := self.names.count(plain(name))) != 1:
            raise ValueError(f"needs each column once, but {name!r} is there {count} times in line {self.header + 1}")
        return self.names.index(plain(name))

    def records(self) -> Iterator[tuple[int, list[str]]]:
        """The cells of each row below the header, with the number of its line."""
        reader = self.reader(self.lines[self.header + 1 :])
        try:
            for cells in reader:
                yield self.header + 1 + reader.line_num, cells
        except csv.Error as error:
            raise ValueError(f"cannot be read in line {self.header + 1 + reader.line_num}: {error}") from None

    def numbers(self, lines: Sequence[int], columns: Mapping[str, Sequence[str]]) -> pd.DataFrame:
        """Columns of text as numbers, with NaN for an empty cell. All must have the same decimal mark."""
        marked = {
            mark: [
                (cell, line)
                for cells in columns.values()
                for cell, line in zip(cells, lines, strict=True)
                if mark in cell
            ]
            for mark in ".,"
        }
        first = {mark: "{!r} in line {}".format(*found[0]) for mark, found in marked.items() if found}
        if len(first) > 1:
            raise ValueError(f"is ambiguous: it has both a decimal point ({first['.']}) and a comma ({first[',']})")
        for mark in set(first) - {self.decimal}:
            if all(THOUSANDS.fullmatch(cell.strip()) for cell, _ in marked[mark]):
                raise ValueError(
                    f"is ambiguous: {first[mark]} may have decimals or thousands. Save it without {mark!r}"
                )
            self.decimal = mark
        values = {name: list(map(_number, cells, itertools.repeat(name), lines)) for name, cells in columns.items()}
        return pd.DataFrame(values, pd.Index(lines, name="line"), dtype=float)


def _number(cell: str, name: str, line: int) -> float:
    try:
        return float(cell.strip().replace(",", ".").replace("\N{MINUS SIGN}", "-") or "nan")
    except ValueError:
        raise ValueError(f"has {cell!r:.60} as {name} in line {line}, which is no number") from None


def read_table(path: str | Path, names: Sequence[str]) -> pd.DataFrame:
    """These columns of a file as finite numbers, indexed by line. Empty rows and comments after "# " are left out."""
    try:
        if Path(path).stat().st_size > MAX_BYTES:
            raise ValueError(f"is larger than the limit of {MAX_BYTES // 2**20} MB")
        sheet = Sheet(Path(path).read_bytes(), names)
        positions, width = list(map(sheet.position, names)), len(sheet.names)
        rows = {}
        for line, cells in sheet.records():
            if any(map(str.strip, cells[width:])):
                raise ValueError(f"has more cells in line {line} than its header, as an unquoted delimiter causes")
            if not COMMENT.match(" ".join(cells).strip()):
                rows[line] = tuple(cells[i] if i < len(cells) else "" for i in positions)
        if not rows:
            raise ValueError("has no row below its header")
        table = sheet.numbers(list(rows), dict(zip(names, zip(*rows.values(), strict=True), strict=True)))
        for i, j in np.argwhere(~np.isfinite(table.to_numpy()))[:1]:
            raise ValueError(f"has no finite value for {table.columns[j]} in line {table.index[i]}")
    except ValueError as error:
        raise ValueError(f"data: {path} {error}") from None
    return table
