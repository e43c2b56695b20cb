"""A file as lines of text, in any usual encoding or from a workbook, and a line as cells."""

import codecs
import csv
import io
import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from . import workbooks

MAX_BYTES = 256 * 2**20
HEAD_LINES = 1000  # the header must be among the first so many
MARKS = {codecs.BOM_UTF8: "utf-8", codecs.BOM_UTF16_LE: "utf-16-le", codecs.BOM_UTF16_BE: "utf-16-be"}
ZIP, OLD_EXCEL = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"  # how such files begin

# Beside the delimiters that are one character, there are two ways to split at white space: at all, or at wide gaps.
SPACES, GAPS = "spaces", "gaps"
WORD = re.compile(r'"([^"]*)"|([^ \t\r\n]+)')
FRAMED = re.compile(r"^\s*\|(.*)\|\s*$")
GAP = re.compile(r"[ \t]{2,}|\t")


def load(path: Path, sheet: str | None) -> tuple[list[str], list[str], str | None]:
    """The lines of a file, the delimiters that might split them with the likeliest first, and the sheet's name."""
    if path.stat().st_size > MAX_BYTES:
        raise ValueError(f"is larger than the limit of {MAX_BYTES // 2**20} MB")
    stored = path.read_bytes()
    if stored.startswith(OLD_EXCEL):
        raise ValueError("is an .xls file, or has a password. Save it as a plain .xlsx, or as CSV")
    if stored.startswith(ZIP):
        sheet, lines = workbooks.as_text(stored, sheet, MAX_BYTES)
        return lines, ["\t"], sheet
    if sheet is not None:
        raise ValueError(f"is no workbook, so it has no sheet {sheet!r}")
    return _unframed(Text(stored).lines), [";", "\t", "|", ",", SPACES, GAPS], None


class Text:
    """The `lines` of a file, with its `encoding` and the `mark` that it begins with."""

    def __init__(self, stored: bytes) -> None:
        self.mark = next((mark for mark in MARKS if stored.startswith(mark)), b"")
        self.encoding, text = _decoded(stored[len(self.mark) :], self.mark)
        self.lines = io.StringIO(text, newline="").readlines()


def _decoded(stored: bytes, mark: bytes) -> tuple[str, str]:
    """Only names go beyond ASCII, and a wrong guess of the code page makes a name unknown, never a number wrong."""
    if mark:
        encodings = [MARKS[mark]]
    elif stored[:1] == b"\0":
        encodings = ["utf-16-be"]
    elif stored[1:2] == b"\0":
        encodings = ["utf-16-le"]
    else:
        encodings = ["utf-8", "cp1252", "latin-1"]
    for encoding in encodings:
        text = stored.decode(encoding, "replace")
        if "\N{REPLACEMENT CHARACTER}" not in text[:-1]:  # a kill may have cut the last character
            break
    return encoding, text


def _unframed(lines: list[str]) -> list[str]:
    """In Markdown, each row begins and ends with a bar. Those two separate no cells."""
    barred = [line for line in lines[:HEAD_LINES] if "|" in line]
    if not barred or not all(map(FRAMED.fullmatch, barred)):
        return lines
    return [FRAMED.sub(r"\1\n", line) for line in lines]


def split(line: str, delimiter: str) -> list[str]:
    """The cells of one line."""
    if delimiter == GAPS:
        return [cell.strip('"') for cell in GAP.split(line.strip())] if line.strip() else []
    if delimiter == SPACES:
        if '"' not in line and line.isascii():
            return line.split()
        return [quoted or word for quoted, word in WORD.findall(line)]
    try:
        return next(reader([line], delimiter), [])
    except csv.Error:
        return [line]


def reader(lines: Sequence[str], delimiter: str) -> Any:
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True)


def records(lines: Sequence[str], delimiter: str, after: int) -> Iterator[tuple[int, list[str]]]:
    """The cells of each row after the line of this number, with the number of its last line."""
    if delimiter in (GAPS, SPACES):
        yield from enumerate((split(line, delimiter) for line in lines[after:]), after + 1)
        return
    rows = reader(lines[after:], delimiter)
    try:
        for cells in rows:
            yield after + rows.line_num, cells
    except csv.Error as error:
        raise ValueError(f"cannot be read in line {after + rows.line_num}: {error}") from None
