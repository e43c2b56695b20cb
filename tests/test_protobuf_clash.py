"""OR-Tools beside another copy of protobuf, as under conda. Each order of imports needs a new process."""

import subprocess
import sys

import pytest

# The best line for s^2 on [0, 1] has the error 1/8.
SOLVE = """
import sipcore
fit = sipcore.minimax("s^2", 1, (0, 1), method="A3")
rows = sipcore.sweep([dict(target="s^2", basis=1, domain=(0, 1))], ["A1", "A3"], progress=False)
assert fit.success and rows["success"].all() and abs(rows["error"] - 1 / 8).max() < 1e-9
print(fit.error)
"""
# Where pip has installed everything there is no second copy, so this one claims that there is.
PRETENDING = """
import pathlib
read = pathlib.Path.read_bytes
pathlib.Path.read_bytes = lambda path: b"/lib/libprotobuf.so" if path.name == "maps" else read(path)
"""
HELPED = "from sipcore.numerics import apart; assert any(apart._idle.values())"


def error_after(first, last=""):
    done = subprocess.run([sys.executable, "-c", "\n".join([first, SOLVE, last])], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return float(done.stdout)


@pytest.mark.parametrize("first", ["", "import pandas"])
def test_either_order_of_imports_gives_the_answer(first):
    assert error_after(first) == pytest.approx(1 / 8, abs=1e-9)


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux mixes two copies of a library")
def test_the_helper_process_gives_the_same_bits():
    assert error_after(PRETENDING, HELPED) == error_after("")
