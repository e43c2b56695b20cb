"""The web book, which `make book` builds from the committed notebooks and the README pages. No notebook is run."""

import shutil
from pathlib import Path
from typing import Any

project = "sipcore"
author = "The sipcore contributors"
copyright = f"{author}. MIT licence"
extensions = ["myst_nb"]
root_doc = "README"
include_patterns = ["README.md", "sipcore/README.md", "data/README.md", "notebooks/README.md", "notebooks/**.ipynb"]
exclude_patterns = ["**/.ipynb_checkpoints", ".venv", "output"]
nb_execution_mode = "off"
nb_render_markdown_format = "myst"  # computed prose holds formulas and tables too
myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3
html_theme = "sphinx_book_theme"
html_title = "sipcore: a primal method for uniform approximation"
html_theme_options = {"use_download_button": True, "navigation_with_keys": False}  # the arrows belong to the slider
html_static_path = ["book.css"]
html_css_files = ["book.css"]

HERE = Path(__file__).parent
CONTENTS = {
    "The paper": sorted(path.stem for path in HERE.glob("*.ipynb")),
    "Experiments": ["beyond/readings", "beyond/study", "beyond/new_rule"],
    "The solver": ["beyond/your_problem", "beyond/auto", "beyond/certificates", "beyond/benchmark"],
    "Other problems": ["beyond/programs", "beyond/constraints", "beyond/tables", "beyond/several_variables"],
    "Reference": ["../sipcore/README", "README", "../data/README"],
}
LISTED = {name for names in CONTENTS.values() for name in names}
CONTENTS["Other problems"] += sorted({f"beyond/{path.stem}" for path in HERE.glob("beyond/*.ipynb")} - LISTED)


def add_contents(app: Any, name: str, source: list[str]) -> None:
    """The README is the front page. Its table of contents is added here, since GitHub would show it as text."""
    for caption, pages in CONTENTS.items() if name == root_doc else []:
        entries = "\n".join(f"notebooks/{page}" for page in pages)
        source[0] += f"\n\n```{{toctree}}\n:hidden:\n:caption: {caption}\n{entries}\n```\n"


def add_index(app: Any, failure: Exception | None) -> None:
    if not failure:
        shutil.copyfile(Path(app.outdir) / f"{root_doc}.html", Path(app.outdir) / "index.html")


def setup(app: Any) -> None:
    app.connect("source-read", add_contents)
    app.connect("build-finished", add_index)
