"""Where a notebook writes its tables, figures and verdicts."""

import json
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from . import stamps
from .comparison import FOLDER, KINDS
from .errors import crashes
from .spreadsheets import as_text, from_text
from .surroundings import HOME, output_folder
from .typeset import say

if TYPE_CHECKING:
    from matplotlib.figure import Figure

VERDICTS = ("holds", "does not hold", "cannot tell", "depends on the reading")
EVERY_VERDICT = (*VERDICTS, "in part")
CLAIM = ["claim", "section", "verdict", "evidence"]


class Output:
    """A folder that receives `data/` and `figures/`. Making one also sets the house style."""

    def __init__(self, folder: str | Path) -> None:
        from .style import use_style  # it loads matplotlib, which a sweep's worker does not need

        use_style()
        self.folder = output_folder(folder)
        self._claims: dict[str, dict[str, str]] = {}
        self._crashes = ""

    def path(self, kind: str, name: str) -> Path:
        (self.folder / kind).mkdir(parents=True, exist_ok=True)
        return self.folder / kind / name

    def table(self, name: str, table: pd.DataFrame, **compared: Any) -> pd.DataFrame:
        """Save a table as CSV, with its index if that is named, and return it for display.

        Each further argument is one of `comparison.KINDS` with a column, or a list of them, as in
        ``tight="optimum", total=["A1", "A3"]``. A rerun is checked in those columns, and they keep the digits for that.
        """
        kinds = {column: kind for kind, given in compared.items() for column in np.ravel(given).tolist()}
        if unknown := (set(compared) - set(KINDS)) | (set(kinds) - set(table)):
            raise ValueError(f"{unknown.pop()!r} is neither a column of {name} nor one of {', '.join(KINDS)}")
        safe = table.apply(lambda column: column if column.dtype.kind in "biuf" else column.map(as_text))
        for column in safe.select_dtypes(float).columns.intersection(list(kinds)):
            safe[column] = safe[column].map(KINDS[kinds[column]].stored)
        safe = safe.rename(index=as_text, columns=as_text)
        safe.to_csv(self.path("data", f"{name}.csv"), index=any(table.index.names), lineterminator="\n")
        if kinds:
            self.path(FOLDER, f"{name}.json").write_text(json.dumps({as_text(key): kinds[key] for key in kinds}))
        return table

    def figure(self, name: str, figure: "Figure") -> None:
        """Save a figure as PNG and PDF, with no date in either."""
        figure.savefig(self.path("figures", f"{name}.png"), dpi=130, metadata={"Software": None})
        figure.set_layout_engine("none")  # the PDF and the notebook keep that layout, which is slow to find
        figure.savefig(self.path("figures", f"{name}.pdf"), metadata={"CreationDate": None})

    def claim(self, claim: str, holds: Any, evidence: str, section: str = "", missing: str = "") -> None:
        """Show a verdict and keep it for `verdicts`.

        `holds` is true, false, None if the data cannot tell, or one of EVERY_VERDICT. `section` is where the paper
        makes the claim. Without one, it is a question of our own. `missing` says what the claim needs and this run
        lacks, if anything. Then the verdict is "cannot tell".
        """
        if missing := missing or self._crashes:
            holds, evidence = None, missing
        verdict = holds if isinstance(holds, str) else _in_words(holds)
        self._claims[claim] = {"claim": claim, "section": section, "verdict": verdict, "evidence": evidence}
        say(f"> **{claim}: {verdict}.** {evidence}")

    def rests_on(self, *sweeps: pd.DataFrame) -> None:
        """The claims that follow need these sweeps. If a run of theirs raised an error, none of them can be judged."""
        self._crashes = self._crashes or crashes(pd.concat(sweeps, ignore_index=True))

    def verdicts(self, notebook: str) -> pd.DataFrame:
        """Save this notebook's claims for the overview's scoreboard, and beside them the stamp of the code."""
        self.path(FOLDER, f"verdicts_{notebook}.code").write_text(stamps.of_the_code())
        claims = pd.DataFrame(list(self._claims.values()), columns=CLAIM)
        return self.table(f"verdicts_{notebook}", claims, same=["claim", "verdict"])

    def read(self, name: str) -> pd.DataFrame:
        """A table from this folder, or the committed one if its notebook has not run here."""
        own = self.folder / "data" / f"{name}.csv"
        file = own if own.exists() else HOME / "data" / own.name
        if name.startswith("verdicts_") and not file.exists():  # that notebook judges no claim
            return pd.DataFrame(columns=CLAIM)
        return pd.read_csv(file).map(from_text)


def _in_words(holds: Any) -> str:
    if holds is None:
        return "cannot tell"
    return "holds" if holds else "does not hold"
