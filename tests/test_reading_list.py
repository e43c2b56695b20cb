"""The paper stands alone: what `import sipcore` loads, and which files a run of A3 goes through."""

import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from sipcore.methods import State, descend
from sipcore.numerics.frame import Frame
from sipcore.solver.bracket import settle
from sipcore.study import PAPER
from sipcore.variants import NAMED

PACKAGE = Path(__file__).parents[1] / "sipcore"
REFERENCE = (PACKAGE / "README.md").read_text(encoding="utf-8")
READING_LIST = re.findall(r"^\| \d+ \| \[`([\w/]+\.py)`\]", REFERENCE, re.MULTILINE)
SERVICES = re.findall(r"`([\w/]+(?:\.py|/))`", re.search(r"^They call on .*", REFERENCE, re.MULTILINE)[0])


def loaded_by(code):
    script = f"import sys, sipcore; {code}; print(*sys.modules)"
    return set(
        subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout.split()
    )


def test_importing_loads_the_paper_and_or_tools_but_no_solver():
    loaded = loaded_by("pass")
    ours = [name.split(".")[1] for name in loaded if name.startswith("sipcore.")]
    assert set(ours) == {name.removesuffix(".py").split("/")[0] for name in READING_LIST} | {"_released"}
    assert len(ours) < 20 and "ortools.linear_solver.python" in loaded


def test_a_solve_loads_no_heavy_library():
    loaded = loaded_by("sipcore.results.Fit, sipcore.minimax('exp(s)', 3, (0, 1))")
    assert {"matplotlib", "sympy", "papermill", "flint"} & loaded == set()


@pytest.mark.parametrize("method", ["A3", "A3-literal"])
def test_the_list_has_every_file_that_a_run_goes_through(method):
    program = PAPER["sin"].program()
    state = State(program, Frame(program), NAMED[method], settle(program, np.zeros(len(program.c)), None))
    files = set()
    sys.setprofile(lambda frame, event, _: files.add(Path(frame.f_code.co_filename)))
    try:
        list(descend(state))
    finally:
        sys.setprofile(None)
    traced = {file.relative_to(PACKAGE).as_posix() for file in files if file.is_relative_to(PACKAGE)}
    working = {name for name in traced if not name.startswith((*SERVICES, "_released/"))}
    assert working == set(READING_LIST) - ({"safeguards.py"} - working if method == "A3-literal" else set())


def test_the_readme_has_the_same_list_and_its_true_length():
    line = re.search(r"^.* files, about ([\d,]+) lines.*", (PACKAGE.parent / "README.md").read_text("utf-8"), re.M)
    assert re.findall(r"\(sipcore/([\w/]+\.py)\)", line[0]) == READING_LIST and len(READING_LIST) == 11
    length = sum(len((PACKAGE / name).read_text("utf-8").splitlines()) for name in READING_LIST)
    assert length == pytest.approx(int(line[1].replace(",", "")), rel=0.1)
