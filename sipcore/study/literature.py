"""The published numbers, which live once, in `data/`."""

from typing import TYPE_CHECKING

import pandas as pd

from .surroundings import HOME

if TYPE_CHECKING:
    pass


def published() -> pd.DataFrame:
    """Tables 1 to 3 as printed. `printed` is the text of `max_error`, with all its digits."""
    table = pd.read_csv(HOME / "data" / "published.csv", dtype={"max_error": str})
    return table.assign(printed=table["max_error"], max_error=table["max_error"].map(float))


def published_value(name: str) -> float:
    """A published number from outside the tables."""
    return float(pd.read_csv(HOME / "data" / "published_values.csv", index_col="name", dtype=str).loc[name, "value"])
