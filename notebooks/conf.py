"""The web book, which `make book` builds from the committed notebooks and the README pages. No notebook is run."""

import re
import sys
from pathlib import Path
from typing import Any

from docutils import nodes
from sphinx import addnodes

sys.path.insert(0, str(Path(__file__).parent))

project = "sipcore"
author = "The sipcore contributors"
copyright = f"{author}. MIT licence"
extensions = ["myst_nb", "book_formulas", "book_pages"]
root_doc = "notebooks/0_overview"
include_patterns = [
    "README.md",
    "sipcore/README.md",
    "sipcore/study/README.md",
    "tests/README.md",
    "data/README.md",
    "notebooks/README.md",
    "notebooks/**.ipynb",
]
exclude_patterns = ["**/.ipynb_checkpoints", ".venv", "output"]
nb_execution_mode = "off"
nb_render_markdown_format = "myst"  # computed prose holds formulas and tables too
myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3
myst_heading_slug_func = "book_pages.anchor"
html_math_renderer = "mathml"
myst_update_mathjax = False
html_theme = "sphinx_book_theme"
html_title = "sipcore: a primal method for uniform approximation"
html_theme_options = {
    "use_download_button": True,
    "navigation_with_keys": False,  # the arrows belong to the slider
    "navbar_persistent": [],  # the sidebar has the search box
    "home_page_in_toc": True,
}
html_static_path = ["book.css"]
html_css_files = ["book.css"]

HERE = Path(__file__).parent
EXPERIMENTS = [
    "from_scratch",
    "readings",
    "study",
    "convergence",
    "rivals",
    "primal_cuts",
    "new_rule",
]
MANUAL = [
    "your_problem", "auto", "tables", "constraints", "programs", "several_variables", "complex", "certificates",
    "kernels", "rational", "benchmark",
]  # fmt: skip
FOUND = {path.stem for path in HERE.glob("beyond/*.ipynb")}
EXPERIMENTS += sorted(FOUND - {*EXPERIMENTS, *MANUAL})  # a fork's own
PARTS = {
    "The paper": sorted(f"notebooks/{path.stem}" for path in HERE.glob("[!0]*.ipynb")),
    "Experiments": [f"notebooks/beyond/{name}" for name in EXPERIMENTS],
    "Manual of the solver": [
        "README", *(f"notebooks/beyond/{name}" for name in MANUAL), "sipcore/README", "notebooks/README", "data/README",
    ],
    "The repository": ["sipcore/study/README", "tests/README"],
}  # fmt: skip
CLASSES = {  # by how a quotation or a paragraph begins, so that the notebooks stay plain Markdown
    "theorem": (nodes.block_quote, r"Theorem|Lemma|Definition|Proposition"),
    "proof": (nodes.block_quote, r"Proof\.|Sketch\."),
    "figure-caption": (nodes.paragraph, r"(Figure [\d.]+|Table( \d)?)\. "),
}


def add_contents(app: Any, page: nodes.document) -> None:
    """The overview is the front page. Its table of contents is added here, since Jupyter would show it as text."""
    if app.env.docname != root_doc:
        return
    for caption, names in PARTS.items():
        entries = [(None, name) for name in names]
        options = {
            "hidden": True,
            "glob": False,
            "maxdepth": -1,
            "numbered": 0,
            "rawcaption": caption,
        }
        page += addnodes.toctree(
            parent=root_doc,
            caption=caption,
            entries=entries,
            includefiles=names,
            **options,
        )


def add_classes(app: Any, page: nodes.document, name: str) -> None:
    for label, (kind, beginning) in CLASSES.items():
        for node in page.findall(kind):
            if re.match(beginning, node.astext()):
                node["classes"].append(label)


def add_index(app: Any, failure: Exception | None) -> None:
    if not failure:
        (Path(app.outdir) / "index.html").write_text(
            f'<meta http-equiv="refresh" content="0; url={root_doc}.html">\n'
        )


def setup(app: Any) -> None:
    # The low priority runs it before Sphinx collects the tables of contents.
    app.connect("doctree-read", add_contents, priority=100)
    app.connect("doctree-resolved", add_classes)
    app.connect("build-finished", add_index)
