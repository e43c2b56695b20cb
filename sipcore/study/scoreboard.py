"""The verdicts of all notebooks, gathered for the overview."""

import json
import re
from urllib.parse import quote

import pandas as pd

from . import stamps
from .comparison import FOLDER
from .output import EVERY_VERDICT, Output
from .surroundings import HOME
from .typeset import say_table


def show(output: Output, verdict: str, of_the_paper: bool) -> None:
    """The paper's claims, with its conclusion first, or our own questions. `verdict` may be "all"."""
    if verdict not in ("all", *EVERY_VERDICT):
        raise ValueError(f"verdict must be all or one of: {', '.join(EVERY_VERDICT)}; not {verdict!r}")
    board = pd.concat(_verdicts(output, name).assign(notebook=name) for name in stamps.JUDGES)
    board = board[(board["section"].notna() == of_the_paper) & (board["verdict"].eq(verdict) | (verdict == "all"))]
    links = [_link(output, *row) for row in board[["claim", "notebook"]].to_numpy()]
    table = pd.DataFrame({
        "§": board["section"].map("{:.0f}".format),
        "claim" if of_the_paper else "question": links,
        "verdict": "**" + board["verdict"] + "**",
        "evidence": board["evidence"],
    })  # fmt: skip
    say_table(table if of_the_paper else table.drop(columns="§"))


def _verdicts(output: Output, notebook: str) -> pd.DataFrame:
    """The verdicts of a notebook, if today's code gave them. Otherwise each is "cannot tell"."""
    name = f"verdicts_{notebook.removeprefix('beyond/')}"
    stamp = output.folder / FOLDER / f"{name}.code"
    if (output.folder / "data" / f"{name}.csv").exists() and output.folder.resolve() != HOME:
        is_current = stamp.exists() and stamp.read_text() == stamps.of_the_code()
    else:  # the committed ones
        is_current = stamps.current().items() <= stamps.recorded(HOME).items()
    if is_current:
        return output.read(name)
    missing = f"`{notebook}` has not run here since the code or a notebook last changed."
    return output.read(name).assign(verdict="cannot tell", evidence=missing)


def _link(output: Output, claim: str, notebook: str) -> str:
    """A link to the section of the executed notebook that shows the verdict. Jupyter names it by its heading."""
    files = [folder / "notebooks" / f"{notebook}.ipynb" for folder in (output.folder, HOME)]
    section = ""
    for cell in next((json.loads(file.read_bytes())["cells"] for file in files if file.exists()), []):
        shown = ("".join(shown.get("data", {}).get("text/markdown", "")) for shown in cell.get("outputs", []))
        if any(text.startswith(f"> **{claim}: ") for text in shown):
            return f"[{claim}]({notebook}.ipynb{section})"
        if cell["cell_type"] == "markdown" and (headings := re.findall(r"^##+ (.+)", "".join(cell["source"]), re.M)):
            section = "#" + quote(headings[-1].replace(" ", "-"), safe="?,'")
    return f"[{claim}]({notebook}.ipynb)"
