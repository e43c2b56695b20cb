"""Text in a CSV file, guarded against a spreadsheet that would take it for a formula."""

import re
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    pass

FORMULA = re.compile(r"'*\s*[-=+@]")  # text that begins so is a formula to a spreadsheet
NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?", re.IGNORECASE)


def as_text(cell: Any) -> Any:
    """With an apostrophe in front, if a spreadsheet would otherwise compute the cell."""
    return f"'{cell}" if isinstance(cell, str) and FORMULA.match(cell) and not NUMBER.fullmatch(cell) else cell


def from_text(cell: Any) -> Any:
    return cell[1:] if isinstance(cell, str) and cell[:1] == "'" and FORMULA.match(cell) else cell
