"""The manual, the notebooks and the packaging agree with the code."""

import doctest
import json
import re
import subprocess
import sys
import tomllib
import zipfile
from pathlib import Path

import nbformat
import papermill
import pytest
import yaml
from cases import OPTIMA
from ours import OUR_NOTEBOOKS

import sipcore
from sipcore.command import owners

ROOT = Path(__file__).parents[1]
PAGES = [
    ROOT / "README.md",
    *(ROOT / folder / "README.md" for folder in ("data", "notebooks", "sipcore", "sipcore/study", "tests")),
]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]


@pytest.mark.smoke
@pytest.mark.parametrize("page", ["README.md", "sipcore/README.md"])
def test_the_examples_run(page):
    text = "\n".join(re.findall(r"```pycon\n(.*?)```", (ROOT / page).read_text(encoding="utf-8"), re.DOTALL))
    result = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS).run(
        doctest.DocTestParser().get_doctest(text, {}, page, page, 0)
    )
    assert result.attempted and not result.failed


def test_the_reference_covers_the_interface():
    text = (ROOT / "sipcore" / "README.md").read_text(encoding="utf-8")
    files = [path.name for path in ROOT.glob("sipcore/**/[!_]*.py") if path.parent.name in ("sipcore", "solver")]
    assert [name for name in [*sipcore.__all__, *sipcore.Status, *files] if f"`{name}" not in text] == []


@pytest.mark.parametrize(("folder", "pattern"), [("sipcore/study", "[!_]*.py"), ("tests", "test_*.py")])
def test_an_index_lists_the_files_of_its_folder(folder, pattern):
    listed = set(re.findall(r"`(\w+\.py)`", (ROOT / folder / "README.md").read_text(encoding="utf-8")))
    assert {path.name for path in (ROOT / folder).glob(pattern)} <= listed
    assert [name for name in listed if not (ROOT / folder / name).exists()] == []


def test_every_table_is_explained():
    text = (ROOT / "data" / "README.md").read_text(encoding="utf-8")
    written = [Path(name) for path in OUR_NOTEBOOKS for name in owners.files_of(path)]
    names = [p.name for p in [*written, *ROOT.glob("data/benchmark_*"), *ROOT.glob("data/published*")]]
    tables = [name for name in names if name.endswith(".csv") and not name.startswith("verdicts_")]
    assert "table1.csv" in tables and [name for name in tables if name not in text] == []


@pytest.mark.parametrize("path", PAGES + OUR_NOTEBOOKS, ids=lambda path: str(path.relative_to(ROOT)))
def test_links_lead_somewhere(path):
    links = re.findall(r"\]\((?!https?:|#)([\w./-]+\.\w+)[#)]", path.read_text(encoding="utf-8"))
    assert [link for link in links if not (path.parent / link).exists()] == []


@pytest.mark.parametrize("path", OUR_NOTEBOOKS, ids=lambda path: path.stem)
def test_notebooks_have_parameters_and_outputs(path):
    cells = [cell for cell in nbformat.read(path, 4).cells if cell.cell_type == "code"]
    assert set(papermill.inspect_notebook(str(path))) == set(re.findall(r"^(\w+) =", cells[0].source, re.MULTILINE))
    assert [cell.execution_count for cell in cells] == list(range(1, len(cells) + 1))
    assert [o for cell in cells for o in cell.outputs if o.get("name") == "stderr"] == []


@pytest.mark.parametrize("path", OUR_NOTEBOOKS, ids=lambda path: path.stem)
def test_figures_have_alt_text_and_a_caption(path):
    cells = nbformat.read(path, 4).cells
    drawn = [i for i, cell in enumerate(cells) if "output.figure(" in cell.source]
    assert all(cells[i].metadata.mystnb.image.alt and cells[i + 1].source.startswith("**Figure") for i in drawn)


def test_conda_and_pip_get_the_same_packages():
    *conda, pip = yaml.safe_load((ROOT / "environment.yml").read_text())["dependencies"]
    wanted = set(PROJECT["dependencies"])
    assert {*conda, *pip["pip"]} == wanted | {"python" + PROJECT["requires-python"][1:], "pip", "-e ."}


def test_every_dependency_is_pinned():
    pinned = set(
        re.findall(r"^([\w-]+)==", (ROOT / "constraints.txt").read_text().lower().replace("_", "-"), re.MULTILINE)
    )
    wanted = [*PROJECT["dependencies"], *(p for extra in PROJECT["optional-dependencies"].values() for p in extra)]
    assert {re.match(r"[\w-]+", requirement)[0] for requirement in wanted} - pinned == {"sipcore"}


def test_a_missing_binding_is_named():
    script = "import sys; sys.modules['ortools.linear_solver.python'] = None; import sipcore"
    assert "OR-Tools 9.15" in subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stderr


def test_the_wheel_carries_the_notebooks_and_tables(tmp_path):
    subprocess.run([sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path], cwd=ROOT, check=True)
    names = zipfile.ZipFile(next(tmp_path.glob("*.whl"))).namelist()
    wanted = [*OUR_NOTEBOOKS, ROOT / "data" / "published.csv"]
    assert {f"sipcore/_shipped/{path.relative_to(ROOT).as_posix()}" for path in wanted} <= set(names)


@pytest.mark.parametrize("path", OUR_NOTEBOOKS, ids=lambda path: path.stem)
def test_tables_have_a_caption(path):
    cells = nbformat.read(path, 4).cells
    shown = [i for i, cell in enumerate(cells) if 'class=\\"dataframe\\"' in json.dumps(cell.get("outputs", []))]
    assert [i for i in shown if not any(cell.source.startswith("**Table") for cell in cells[i + 1 : i + 3])] == []


def test_the_one_page_is_short_and_solves_the_nine_problems_without_sipcore():
    cells = nbformat.read(ROOT / "notebooks" / "beyond" / "from_scratch.ipynb", 4).cells
    method = [cell.source for cell in cells if "method" in cell.metadata.get("tags", [])]
    assert sum(len(source.splitlines()) for source in method) <= 150
    nine = next(cell.source for cell in cells if "nine = {" in cell.source)
    script = "\n".join(["import sys; sys.modules['sipcore'] = None", *method, nine])
    printed = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout
    found = {name: float(error) for name, error in re.findall(r"(\S+): (\S+) after", printed)}
    assert len(found) == 9 and found == pytest.approx({name: OPTIMA[name] for name in found}, abs=1e-9)
