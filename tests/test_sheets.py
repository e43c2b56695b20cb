"""One table, in the forms in which people save it."""

import numpy as np
import pytest

import sipcore
from sipcore.study.sheets import read_table

PLAIN = "Temp °C,Note,Volts\n-10.5,a,0.25\n20,b,1.5e-3\n30.75,c,12\n"
FORMS = {
    "plain": PLAIN.encode(),
    "marked": PLAIN.encode("utf-8-sig"),
    "wide": PLAIN.replace(",", "\t").encode("utf-16"),
    "continental": PLAIN.replace(",", ";").replace(".", ",").replace("\n", "\r\n").encode("cp1252"),
    "quoted decimal commas": b'"Temp \xb0C","Volts"\n"-10,5","0,25"\n20,"1,5e-3"\n"30,75",12\n',
    "old line ends": PLAIN.replace("\n", "\r").encode(),
    "title and gaps": ("Volts against Temp °C\n\n" + PLAIN.replace("\n20", "\n,,\n\n# later\n20")).encode(),
    "spaces and capitals": PLAIN.replace(",", " , ").upper().encode(),
    "bars": PLAIN.replace(",", "|").rstrip().encode(),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_numbers(form, tmp_path):
    (file := tmp_path / "t.csv").write_bytes(FORMS[form])
    assert read_table(file, ["Temp °C", "Volts"]).to_numpy().tolist() == [[-10.5, 0.25], [20, 0.0015], [30.75, 12]]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("x,y\n1,2\n3,\n", "y in line 3"),
        ("x,y\n1,2\n3,four\n", "line 3"),
        ("x,y\n1,2\n#N/A,4\n", "'#N/A' as x in line 3"),
        ("x,y\n1,2,5\n", "more cells in line 2"),
        ('x,y\n1,"1,234"\n', "line 2"),
        ("x;y\n1,5;2\n2.5;3\n", "line"),
        ("x,y,Y\n1,2,3\n", "2 times in line 1"),
        ("x,z\n1,2\n", "names the columns x, y. It has 'x,z'"),
        ("x,y\n", "no row"),
    ],
)
def test_what_cannot_be_read_is_named(text, message, tmp_path):
    (file := tmp_path / "t.csv").write_text(text)
    with pytest.raises(ValueError, match=message):
        read_table(file, ["x", "y"])


def test_a_long_file_keeps_every_digit(tmp_path):
    numbers = np.random.default_rng(0).normal(size=(50_000, 2))
    np.savetxt(tmp_path / "t.txt", numbers, header="x y")
    assert np.array_equal(read_table(tmp_path / "t.txt", ["x", "y"]), numbers)


def test_a_fit_that_swings_between_the_rows_says_so():
    s = np.linspace(-1, 1, 41)
    with pytest.warns(UserWarning, match="swings"):
        fit = sipcore.minimax(np.abs(s), 36, s)
    assert np.abs(fit((s[1:] + s[:-1]) / 2)).max() > 100
