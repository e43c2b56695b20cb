"""The form of a sweep's results file. Its columns are known, and most hold text, so its header is found by name."""

import itertools
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import pandas as pd

from ..reader import cells, sources
from ..reader.headings import likeliest, plain

DELIMITERS = (",;\t|", " ")  # a title may well hold the names between spaces, so those come last


class Format(sources.Text):
    """`header` is the position of the first line that names all the `wanted` columns, and `names` are all it has."""

    def __init__(self, stored: bytes, wanted: Sequence[str]) -> None:
        super().__init__(stored)
        self.header, self.delimiter, self.names = _header(self.lines[: sources.HEAD_LINES], wanted)
        self.decimal = "," if self.delimiter == ";" else "."  # until `numbers` sees otherwise

    def reader(self, lines: Sequence[str]) -> Any:
        return sources.reader(lines, self.delimiter)

    def position(self, name: str) -> int:
        if (count := self.names.count(plain(name))) != 1:
            raise ValueError(f"needs each column once, but {name!r} is there {count} times in line {self.header + 1}")
        return self.names.index(plain(name))

    def records(self) -> Iterator[tuple[int, list[str]]]:
        """The cells of each row below the header, with the number of its line."""
        return sources.records(self.lines, self.delimiter, after=self.header + 1)

    def numbers(self, lines: Sequence[int], columns: Mapping[str, Sequence[str]]) -> pd.DataFrame:
        table, self.decimal = cells.numbers(lines, columns, self.decimal)
        return table


def _header(head: Sequence[str], wanted: Sequence[str]) -> tuple[int, str, list[str]]:
    for delimiters in DELIMITERS:
        for (position, line), delimiter in itertools.product(enumerate(head), delimiters):
            names = [plain(cell) for cell in sources.split(line.lstrip("# "), delimiter)]
            if set(map(plain, wanted)) <= set(names):
                return position, delimiter, names
    raise ValueError(f"has no line that names the columns {', '.join(wanted)}. It has {likeliest(head, wanted)!r:.200}")
