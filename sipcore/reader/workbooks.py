"""A sheet of an .xlsx workbook as lines of text with tabs, so that the rest of the reader knows only text."""

import io
import warnings
import zipfile
from typing import Any


def as_text(stored: bytes, name: str | None, max_bytes: int) -> tuple[str, list[str]]:
    """The name and the lines of that sheet, or else of the first visible one."""
    import openpyxl

    try:
        archive = zipfile.ZipFile(io.BytesIO(stored))
        if sum(part.file_size for part in archive.infolist()) > max_bytes:
            raise ValueError(f"unpacked, it is larger than the limit of {max_bytes // 2**20} MB")
        with warnings.catch_warnings(action="ignore"):  # of styles and extensions that it leaves out
            books = [openpyxl.load_workbook(io.BytesIO(stored), True, data_only=saved) for saved in (False, True)]
            visible = [sheet.title for sheet in books[0].worksheets if sheet.sheet_state == "visible"]
            name = visible[0] if name is None else str(name)
            if name in books[0]:
                # A program that cannot calculate saves nothing for a formula, or 0 with this request.
                asks_to_calculate = b'fullCalcOnLoad="1"' in archive.read("xl/workbook.xml")
                return name, _lines(books[0][name], books[1][name], asks_to_calculate)
    except Exception as error:  # a damaged archive fails in many ways
        raise ValueError(f"cannot be read as an .xlsx workbook ({error}). Save it as one, or as CSV") from None
    raise ValueError(f"has no sheet {name!r}. Its sheets are {', '.join(map(repr, books[0].sheetnames))}")


def _lines(typed: Any, saved: Any, asks_to_calculate: bool) -> list[str]:
    """A formula has the value that was saved with it. Without one, it stays as it was typed."""
    typed.reset_dimensions()  # some programs store wrong ones
    saved.reset_dimensions()
    rows = [list(row) for row in typed.rows]
    if any(cell.data_type == "f" for row in rows for cell in row):
        for row, results in zip(rows, saved.rows, strict=True):
            for j, result in enumerate(results):
                if result.data_type != "n" or result.value or (result.value == 0 and not asks_to_calculate):
                    row[j] = result
    width = max(map(len, rows), default=0) + 1  # so that each line has a tab
    return ["\t".join(map(_quoted, row)) + "\t" * (width - max(len(row), 1)) for row in rows]


def _quoted(cell: Any) -> str:
    value = getattr(cell.value, "text", cell.value)  # an array formula is an object
    text = "" if value is None else " ".join(str(value).split())
    return '"' + text.replace('"', '""') + '"' if '"' in text else text
