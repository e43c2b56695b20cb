"""One table, in the forms in which people save it. Each form gives the clean result, or a message with the cause."""

import datetime
import io
import itertools
import re
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest

from sipcore.reader import read_table

RIGHT = [[-10.5, 0.25], [20, 0.0015], [30.75, 12], [41, 7.5]]
NAMES = ["Temp", "Volts"]
HEADER = ["Run", "Temp", "Hum", "Volts", "Amps"]
ROWS = [
    ["1", "-10.5", "40", "0.25", "7"],
    ["2", "20", "45", "1.5e-3", "8"],
    ["3", "30.75", "50", "12", "9"],
    ["4", "41", "55", "7.5", "6"],
]
UNITS = ["-", "°C", "%", "V", "A"]
FRAME = pd.DataFrame(np.array(ROWS, float), columns=HEADER)

JOINS = {
    "commas": ",".join,
    "commas and spaces": ", ".join,
    "semicolons": lambda cells: ";".join(cell.replace(".", ",") for cell in cells),
    "tabs": "\t".join,
    "bars": lambda cells: "| " + " | ".join(cells) + " |",
    "quotes": lambda cells: ",".join(f'"{cell}"' for cell in cells),
    "one space": " ".join,
    "aligned left": lambda cells: "".join(cell.ljust(14) for cell in cells),
    "aligned right": lambda cells: "".join(cell.rjust(14) for cell in cells),
}
SPACED = ["one space", "aligned left", "aligned right"]


def changed(i, j, cell):
    return [[cell if (i, j) == (k, m) else old for m, old in enumerate(row)] for k, row in enumerate(ROWS)]


# A list is a row of cells, and a text is a line as it stands.
READ = {
    "plain": [HEADER, *ROWS],
    "capitals": [[name.upper() for name in HEADER], *ROWS],
    "a title": ["Calibration of rig 3", "", HEADER, *ROWS],
    "a title with the names": ["Volts against Temp in 2024", HEADER, *ROWS],
    "a title of as many words": ["# Temp and Volts from rig", HEADER, *ROWS],
    "a title of as many cells": [["Volts", "Temp", "second", "run", "today"], HEADER, *ROWS],
    "settings above": [["rig", "3"], ["gain", "2.5"], ["5", "4"], "", HEADER, *ROWS],
    "units in brackets": [["Run", "Temp (°C)", "Hum (%)", "Volts [V]", "Amps (A)"], *ROWS],
    "units of two words": [["Run", "Temp (deg C)", "Hum", "Volts (V dc)", "Amps"], *ROWS],
    "units after a slash": [["Run", "Temp / K", "Hum", "Volts/mV", "Amps"], *ROWS],
    "a row of units": [HEADER, UNITS, *ROWS],
    "a row of no units": [HEADER, ["-"] * 5, *ROWS],
    "a date below": [HEADER, *ROWS, "", "2024-01-05"],
    "a ruled line": [HEADER, ["---"] * 5, *ROWS, "=" * 20],
    "comments": ["# rig 3", HEADER, "# Volts and Temp", *ROWS[:2], "# 9 9 9 9 9", "# a, b; c", *ROWS[2:], "#end 3"],
    "empty lines": ["", HEADER, "", *ROWS[:2], "", "   ", *ROWS[2:], "", ""],
    "notes": [HEADER, *ROWS[:2], "New probe from here on out", *ROWS[2:], "", "Measured on rig 3"],
    "a repeated header": [HEADER, UNITS, *ROWS[:2], "", HEADER, UNITS, *ROWS[2:]],
    "labels": [HEADER, *([label, *row[1:]] for label, row in zip(["a", "#7", "max", "d"], ROWS, strict=True))],
    "a missing value elsewhere": [HEADER, *changed(1, 2, "NaN")],
    "a last column of remarks": [[*HEADER, "Note"], [*ROWS[0], "ok"], *([*row, ""] for row in ROWS[1:])],
    "dates elsewhere": [HEADER, *([f"2024-01-0{row[0]}", *row[1:]] for row in ROWS)],
    "a minus sign": [HEADER, *changed(0, 1, "\N{MINUS SIGN}10.5")],
}
REFUSED = {
    "totals": ([HEADER, *ROWS, "", ["Total", "81.25", "190", "19.7515", "30"]], "'Total' in line 7.* the sum"),
    "a mean between": ([HEADER, *ROWS[:2], ["Mean", "4.75", "42", "0.13", "7"], *ROWS[2:]], "line 4.* the mean"),
    "totals under another word": ([HEADER, *ROWS, ["All", "81", "190", "20", "30"]], "line 6.* the sum"),
    "a spread": ([HEADER, *ROWS, ["SD", "22.3", "6", "5.9", "1"]], "line 6.* the std"),
    "extremes": ([HEADER, *ROWS, ["Low", "-10.5", "40", "0.0015", "6"], ["n", *"4444"]], "line 6.* the min"),
    "a count and a sum": ([HEADER, *ROWS, ["All", "4", "190", "19.75", "30"]], "line 6.* the sum or count"),
    "a count": ([HEADER, *ROWS, ["n", *"4444"]], "line 6.* the count"),
    "other units": ([HEADER, UNITS, *ROWS, HEADER, ["-", "K", "%", "mV", "A"], *ROWS], "second header in line 8"),
    "other units in the header": ([HEADER, *ROWS, ["Run", "Temp (K)", *HEADER[2:]], *ROWS], "second header in line 6"),
    "a blank value": ([HEADER, *changed(1, 3, "")], "line 3.*dropna"),
    "NaN": ([HEADER, *changed(1, 3, "NaN")], "Volts in line 3.*dropna"),
    "a lost cell": ([HEADER, ROWS[0], ["2", "20", "1.5e-3", "8"], *ROWS[2:]], "line 3"),
    "a cell too many": ([HEADER, ROWS[0], ["2", "1", "020", "45", "1.5e-3", "8"], *ROWS[2:]], "more cells in line 3"),
    "a heading too few": ([HEADER[1:], *ROWS], "more cells in line 2"),
    "a slip of the pen": ([HEADER, *changed(2, 1, "3O")], "'3O' as Temp in line 4"),
    "a word": ([HEADER, *changed(2, 3, "twelve")], "'twelve' as Volts in line 4"),
    "a unit in the cell": ([HEADER, *changed(2, 3, "12V")], "'12V' as Volts in line 4"),
    "dates": ([HEADER, *([row[0], f"2024-01-0{row[0]}", *row[2:]] for row in ROWS)], "line 2, which is a date"),
    "times": ([HEADER, *([row[0], f"10:0{row[0]}", *row[2:]] for row in ROWS)], "line 2, which is a date or a time"),
    "a second table": ([HEADER, *ROWS, "", ["Run", "P", "Q", "R", "S"], *ROWS], "second header in line 7"),
    "swapped columns": ([HEADER, *ROWS, ["Run", "Volts", "Hum", "Temp", "Amps"], *ROWS], "second header in line 6"),
    "a name twice": ([["Run", "Temp", "Volts", "Volts", "Amps"], *ROWS], "2 times in line 1"),
    "other names": (["Volts against Temp", ["Run", "T", "H", "U", "I"], *ROWS], "no line that names"),
    "no header": (ROWS, "no line that names.* by its number"),
    "no rows": ([HEADER, UNITS], "no row"),
}


def text_of(lines, join):
    return "".join(f"{line if isinstance(line, str) else JOINS[join](line)}\n" for line in lines)


@pytest.fixture
def read(tmp_path):
    def read(content, names=NAMES, **options):
        (file := tmp_path / "table").write_bytes(content.encode() if isinstance(content, str) else content)
        return read_table(file, names, **options)

    return read


@pytest.mark.parametrize(("form", "join"), list(itertools.product(READ, JOINS)))
def test_a_form_gives_the_clean_result(read, form, join):
    assert read(text_of(READ[form], join)).to_numpy().tolist() == RIGHT


@pytest.mark.parametrize(("form", "join"), list(itertools.product(REFUSED, JOINS)))
def test_what_does_not_fit_is_refused_with_its_cause(read, form, join):
    lines, message = REFUSED[form]
    with pytest.raises(ValueError, match=message):
        read(text_of(lines, join))


@pytest.mark.parametrize("join", JOINS)
def test_a_blank_cell_shifts_nothing(read, join):
    text = text_of([HEADER, *changed(1, 2, "")], join)
    if join in SPACED:
        with pytest.raises(ValueError, match=r"line 3 .* which is blank"):
            read(text)
    else:
        assert read(text).to_numpy().tolist() == RIGHT


@pytest.mark.parametrize("join", JOINS)
@pytest.mark.parametrize("lacking", ["", "NaN", "#N/A", "NA", "#DIV/0!"])
def test_dropna_leaves_out_and_counts(read, join, lacking):
    table = read(text_of([HEADER, *ROWS[:2], ["9", "25", "47", lacking, "8"], *ROWS[2:]], join), dropna=True)
    assert table.to_numpy().tolist() == RIGHT and "1 incomplete row(s) at 4" in table.attrs["report"]


@pytest.mark.parametrize("join", JOINS)
@pytest.mark.parametrize("above", [[], ["Rig three", ""], ["# rig 3"], [HEADER], [HEADER, UNITS]])
@pytest.mark.parametrize("names", [[2, 4], ["2", "4"]])
def test_columns_by_number(read, join, above, names):
    table = read(text_of([*above, *ROWS], join), names)
    assert table.to_numpy().tolist() == RIGHT
    assert table.attrs["headings"] == (NAMES if HEADER in above else ["column 2", "column 4"])


def saved_by_numpy(**options):
    np.savetxt(file := io.StringIO(), FRAME, **options)
    return file.getvalue()


def workbook(*rows):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    book.create_sheet().append(NAMES)
    book.active = 1
    book.save(file := io.BytesIO())
    return file.getvalue()


PLAIN = text_of([["Run", "Temp °C", "Hum", "Volts", "Amps"], *ROWS], "commas")
WRITTEN = {
    "a mark": PLAIN.encode("utf-8-sig"),
    "wide": PLAIN.replace(",", "\t").encode("utf-16"),
    "wide without a mark": PLAIN.encode("utf-16-be"),
    "continental": PLAIN.replace(",", ";").replace(".", ",").replace("\n", "\r\n").encode("cp1252"),
    "quoted decimal commas": text_of([HEADER, *([cell.replace(".", ",") for cell in row] for row in ROWS)], "quotes"),
    "decimal commas between spaces": text_of([HEADER, *ROWS], "one space").replace(".", ","),
    "old line ends": PLAIN.replace("\n", "\r"),
    "no last line end": PLAIN.rstrip(),
    "a delimiter at each end": PLAIN.replace("\n", ",\n"),
    "remarks after rows": PLAIN.replace("7\n", "7 # first, and best\n"),
    "remarks between spaces": text_of([HEADER, *ROWS], "one space").replace("7\n", "7 # run 1 of 4\n"),
    "pandas": FRAME.to_csv(),
    "pandas between spaces": FRAME.to_csv(sep=" "),
    "pandas as printed": FRAME.to_string(),
    "pandas as printed, with units": FRAME.rename(columns={"Temp": "Temp (C)", "Run": "Run id"}).to_string(),
    "R": '"' + '" "'.join(HEADER) + '"\n' + "".join(f'"{i}" {" ".join(row)}\n' for i, row in enumerate(ROWS, 1)),
    "numpy": saved_by_numpy(header="Temp and Volts from rig 3\n" + " ".join(HEADER)),
    "numpy with commas in the header": saved_by_numpy(header=", ".join(HEADER)),
    "numpy with commas in the rows": saved_by_numpy(header=" ".join(HEADER), delimiter=","),
    "two words in a heading": text_of([["Run id", *HEADER[1:]], *ROWS], "aligned left"),
    "two words in a label": text_of([HEADER, *([f"probe {row[0]}", *row[1:]] for row in ROWS)], "aligned left"),
    "a workbook": workbook(["Rig 3"], [], HEADER, UNITS, *FRAME.to_numpy().tolist(), [], ["Checked"]),
    "a workbook with a margin": workbook([], [None, *HEADER], *([None, *row, None, "ok"] for row in ROWS)),
}


@pytest.mark.parametrize("form", WRITTEN)
def test_what_programs_write(read, form):
    assert read(WRITTEN[form]).to_numpy().tolist() == RIGHT


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("x,y\n1,2\n#N/A,4\n", "'#N/A' as x in line 3"),
        ("x,y\n1,2,5\n2,3,5\n", "more cells in line 2"),
        ('x,y\n1,"1,234"\n', "line 2 may have decimals or thousands"),
        ('x,y\n1,0.125\n2,"2,250"\n', "line 3 may have decimals or thousands"),
        ("x,Load, kN,y,z\n1,2,3,4\n", "fewer cells in line 2"),
        ("run id x y z\n1 2 3 4\n", "fewer cells in line 2"),
        ("x against y\n1 2 3\n", "no line that names"),
        ("x vs y\n1 2 3\n", "no line that names"),
        ("n x z y\n1 10 40 1.5\n2 20 41 2.5\nPage 1 of 2\n", "'Page' in line 4"),
        ("n  x   z   y\na  10  40  1.5\nPage 1 of 2\nb  20  41  2.5\n", "'of' in line 3"),
        ("x,y\n1,2\nInlet pressure, Mass flow\n3,4\n", "second header in line 3"),
        ("x,y\n1,2\nInlet pressure, 500 nm\n3,4\n", "second header in line 3"),
        ("S,x,y\na,1,2\nc,30C\nd,3,4\n", "line 3"),
        ("S,x,y\na,1,2\nSample c, 30 deg C\n", "line 3"),
        ("n,x,y\n1,10,1.5\nextra 30 3.5\n", "numbers in line 3"),
        ("n x z y\n1 10 40 1.5\n2 20 41 2.5\nVersion 2.1 build 7\n", "'Version' in line 4"),
        ("x,y\n1,2\nx;y\n3;4\n", "another table of these columns in line 1"),
        (workbook(["x", "y"], [1, 2], ["=A2+1", "=B2+1"]), "line 3, which is a formula that was never calculated"),
        ("x y\n1 999\n2 998\n3 1 234\n", "line 4.* thousands"),
        ("x;y\n1,5;2\n2.5;3\n", r"point \('2.5' in line 3\)"),
        ("x;y\n24.12.2024;2\n", "a date"),
        ("x,y\nJan 5 2024,2\n", "a date"),
        ("x,y\n1,2\n(3),(4)\n", "as x in line 3"),
        ("run id x y time\n1 2 3 2024-01-05 10:00\n", "which heading of line 1"),
        ("x,y\n1,1e999\n", "no finite value for y in line 2"),
        ('x,y,note\n1,2,"open\n3,4,a\n5,6,"b"\n7,8,c\n', "quotation mark in line 2"),
        ("x,y\n# y,x\n1,2\n", "each be the header"),
        ("run,x,y\n1,1,2\n#2,3,4\n3,5,6\n", "line 3, a label or a comment"),
        ("   x mm  y\n0    10  1\n1    20  2\n", "the headings 'x mm', 'y'"),
        ("", "no line that names"),
        (workbook(["x", "y"], [datetime.date(2024, 1, 5), 2]), "line 2, which is a date"),
        (workbook(["x", "y"], [1, 2])[:200], "cannot be read as an .xlsx"),
        (b"\xd0\xcf\x11\xe0 and so on", r"\.xls file"),
    ],
    ids=lambda value: repr(value)[:30] if isinstance(value, str) else "bytes",
)
def test_what_cannot_be_read_is_named(read, content, message):
    with pytest.raises(ValueError, match=message):
        read(content, ["x", "y"])


def test_a_column_that_is_mostly_blank_shifts_nothing(read):
    text = "Temp  Hum  Volts  Amps\n10         1.5    7\n20         2.5    8\n30    45   3.5    9\n"
    with pytest.raises(ValueError, match=r"line 2 .* which is blank"):
        read(text)
    assert read(text, dropna=True).to_numpy().tolist() == [[30, 3.5]]


@pytest.mark.parametrize("join", ["aligned left", "aligned right"])
def test_a_cell_of_two_words_cancels_no_other_fault(read, join):
    timed = [[*row, "2024-01-05 10:00"] for row in ROWS]
    assert read(text_of([["Run id", *HEADER[1:], "Time"], *timed], join)).to_numpy().tolist() == RIGHT
    blank = [[*row[:2], "", *row[3:]] for row in timed]
    for rows in (blank, [timed[0], *blank[1:]]):
        with pytest.raises(ValueError, match="blank"):
            read(text_of([[*HEADER, "Time"], *rows], join))


def test_headings_that_nearly_touch_are_told_by_their_place(read):
    assert read("Humidity Temp  Volts\n40       10    1.5\n").to_numpy().tolist() == [[10, 1.5]]


def test_rows_that_only_resemble_totals_are_read(read):
    text = "Site,Temp,Volts\nsummer,0,0\nMean Creek,1,2\nb,2,4\nc,3,6\n"
    assert read(text).to_numpy().tolist() == [[0, 0], [1, 2], [2, 4], [3, 6]]
    with pytest.raises(ValueError, match="line 6, whose cells are the sum"):
        read(text + "all,6,12\n")
    for label in "d", "", "4":
        with pytest.warns(UserWarning, match="line 6 is the sum"):
            assert read(text + f"{label},6,12\n").to_numpy().tolist()[-1] == [6, 12]


def test_a_summary_may_be_named_like_the_standards(read):
    with pytest.raises(ValueError, match="line 5, whose cells are the std"):
        read("Sample,Temp,Volts\nStd 1,10,1.5\nStd 2,20,2.5\nStd 3,30,3.5\nStd,10,1\n")


def test_a_repeated_header_of_numbers_is_no_row(read):
    assert read("Temp,500,400\n1,2,3\nTemp,500,400\n4,5,7\n", ["500", "400"]).to_numpy().tolist() == [[2, 3], [5, 7]]


def test_a_total_counts_the_incomplete_rows(read):
    with pytest.raises(ValueError, match="line 6, whose cells are the sum"):
        read("Run,Temp,Volts\n1,10,1.5\n2,15,\n3,20,2.5\n4,31,3\nTotal,76,7\n", dropna=True)


@pytest.mark.parametrize("dropna", [False, True])
@pytest.mark.parametrize("typed", ["20  2.5", "20;2.5", "20|2,5", "20 C 2.5 V", '"20,2.5"', "20 250", "new: 20 2.5 ok"])
def test_a_line_of_numbers_is_never_left_out(read, typed, dropna):
    with pytest.raises(ValueError, match="line 3"):
        read(f"Temp\tVolts\n10\t1.5\n{typed}\n30\t3.5\n", dropna=dropna)


@pytest.mark.parametrize(
    "note",
    [
        "Page 1 of 2",
        "(2 rows)",
        "Rows 1, 2 and 3 repeated",
        "Printed January 5, 2024",
        "5 Jan 2024",
        "At 20,5 C on rig 3",
    ],
)
def test_a_note_may_have_numbers(read, note):
    assert read(f"Temp;Volts\n10;1\n30;4\n{note}\n").to_numpy().tolist() == [[10, 1], [30, 4]]


@pytest.mark.parametrize("names", [NAMES, [1, 2]])
@pytest.mark.parametrize("row", ['"1,240.5",2', "1.240,5;2", "1 240,5;2", "1\xa0240.5\t2", "1'240.5|2"])
def test_thousands_that_leave_no_doubt(read, row, names):
    assert read(f"Temp{row[-2]}Volts\n{row}\n", names).to_numpy().tolist() == [[1240.5, 2]]


@pytest.mark.parametrize(
    "header",
    ["Temp,Volts", "Temp (deg C), Volts (V)", "Inlet temp, Output volts", "Ch 1, Ch 2", "Inlet temp (C), U (V)"],
)
@pytest.mark.parametrize("rows", ["10,1,5\n20,2,5\n", "1,240.5,2.5\n", "10,1,5\n20,2\n30,3,5\n"])
def test_split_numbers_are_refused_by_number_too(read, header, rows):
    with pytest.raises(ValueError, match="more cells in line 2"):
        read(f"{header}\n{rows}", [1, 2])


@pytest.mark.parametrize(
    ("text", "names"),
    [
        ("depth vp vs rho\n10 5 3 1\n30 6 4 4\n", ["depth", "rho"]),
        ("Rig 3, second run\n1,10,1\n2,30,4\n", [2, 3]),
        ("Rig 3, second run\n10,0;1,0;7\n30,0;4,0;7\n", [1, 2]),
        ("Bench test, Monday\n1,10,1\n2,30,4\n", [2, 3]),
        ("Day,Temp,Volts\nMay 1,10,1\nMay 2,30,4\nOperator: A. Smith, 2024-01-05\n", NAMES),
        ("Temp,Volts\n10,1\n30,4\nAt 20 C, 50 % RH\n", NAMES),
        ("Temp Volts Note\n10 1 ok\nNew probe\n30 4\n", [1, 2]),
    ],
)
def test_text_that_resembles_the_table_costs_no_row(read, text, names, recwarn):
    assert read(text, names).to_numpy().tolist() == [[10, 1], [30, 4]] and not recwarn


@pytest.mark.parametrize(
    "text",
    [
        "Temp,Volts\n10,1.5\n20,2.5\nnew 30 4\n",
        "Temp;Volts\n10;1,5\n20;2,5\nthe extra run 30 4\n",
        "S,Temp,Volts\na,10,1.5\nb,20,2.5\nSample no 3,30 deg C\n",
        "S\tTemp\tVolts\na\t10\t1.5\nb\t20\t2.5\nThe extra run\t30 deg C\n",
    ],
)
def test_words_do_not_make_a_note_of_a_row(read, text):
    with pytest.raises(ValueError, match="line 4"):
        read(text)


@pytest.mark.parametrize(
    ("text", "names", "doubt"),
    [
        ("Rig 3, second run\n10,1,5\n30,4,7\n", [1, 2], "line 1 is taken for a title"),
        ("rig 3, second run\n10,1,5\n30,4,7\n", [1, 2], "line 1 is taken for a title"),
        ("Bench test, Monday\n10,1,5\n30,4,7\n", [1, 2], "line 1 is taken for a title"),
        ("Temp,Volts\n10,5,1\n30,7,4\n", [1, 3], "line 1 is taken for a title"),
        ("S,Temp,Volts\na,10,1\nb,30,4\nThe extra run, 50 deg C\n", NAMES, "line 4 .* may be a row"),
        ("10,1\nAt 20 C, 50 % RH\n30,4\n", [1, 2], "line 2 .* may be a second header"),
        ("n,Temp,Volts,Amps\n1,10,1,7\n2,30,4,7\nTel. 555 1234\n", NAMES, "line 4 .* may be a row"),
        ("Site   Temp   Volts\nOslo   10     1\nRome 30 4\n", NAMES, "line 3 .* is not aligned"),
    ],
)
def test_a_line_that_can_be_taken_in_two_ways_is_named(read, text, names, doubt):
    with pytest.warns(UserWarning, match=doubt):
        table = read(text, names)
    assert table.to_numpy().tolist() == [[10, 1], [30, 4]] and re.search(doubt, table.attrs["report"])


@pytest.mark.parametrize(
    ("text", "word"),
    [
        ("Run,Temp,Volts\n1,10,1.5\n2,20,2.7\n3,35,3.5\nTotal,70,7.7\n", "Total"),
        ("Run Temp Hum Volts\na 10 40 1.5\nb 20 41 2.7\nc 35 42 3.5\nd2 70 low 7.7\n", "low"),
        ("Run Temp Hum Volts\n1 10 40 1.5\n2 20 41 2.7\n3 35 42 3.5\nx 70 err 7.7\n", "x"),
    ],
)
def test_a_word_where_the_rows_have_numbers_is_read_with_a_warning(read, recwarn, text, word):
    assert len(read(text, lines=(2, 5))) == 4 and not recwarn
    with pytest.warns(UserWarning, match=f"'{word}' in line 5"):
        table = read(text)
    assert table.to_numpy().tolist()[-1] == [70, 7.7] and f"Warning: a row has '{word}'" in table.attrs["report"]


@pytest.mark.parametrize("join", [join for join in JOINS if join not in ("one space", "bars")])
def test_a_last_column_that_is_never_filled(read, join, recwarn):
    table = read(text_of([[*HEADER, "Comment"], *ROWS], join))
    assert any("a comma in it" in str(warning.message) for warning in recwarn) == join.startswith("commas")
    assert table.to_numpy().tolist() == RIGHT and "end before the column Comment" in table.attrs["report"]


@pytest.mark.parametrize("join", JOINS)
@pytest.mark.parametrize("names", [NAMES, [2, 4]])
def test_the_user_has_the_last_word(read, join, names):
    total = ["Total", "81.25", "190", "19.7515", "30"]
    text = text_of([HEADER, *[["1"] * 5] * 2000, "Rig 3", HEADER[::-1], UNITS, "", *[[*"22222"]] * 3], join)
    text += text_of([HEADER, *ROWS, total, "Checked"], join)
    assert read(text, names, lines=(2010, 2013)).to_numpy().tolist() == RIGHT
    assert read(text, names, lines=[2013, 2014]).to_numpy().tolist() == [RIGHT[-1], [81.25, 19.7515]]
    assert read(text, names, lines=(1500, 1501)).index.tolist() == [1500, 1501]
    for lines, message in [
        ((2010, 2015), "line 2015"),
        ((1, 2016), "only 2015"),
        ((3, 2), "lines must"),
        (3, "lines must"),
    ]:
        with pytest.raises(ValueError, match=message):
            read(text, names, lines=lines)


def test_the_sheet_is_the_first_visible_one_or_the_one_named(read):
    book = openpyxl.Workbook()
    book.active.sheet_state = "hidden"
    for value, sheet in enumerate([book.active, book.create_sheet("May"), book.create_sheet("June")]):
        sheet.append(NAMES)
        sheet.append([value, 1])
        sheet.row_dimensions[2].hidden = True
    book.active = 2
    book.save(file := io.BytesIO())
    table = read(file.getvalue())
    assert table.iloc[0, 0] == 1 and "The sheet is 'May'" in table.attrs["report"]
    assert read(file.getvalue(), sheet="June").iloc[0, 0] == 2
    with pytest.raises(ValueError, match="Its sheets are 'Sheet', 'May', 'June'"):
        read(file.getvalue(), sheet="July")
    with pytest.raises(ValueError, match="is no workbook"):
        read(PLAIN, sheet="June")


@pytest.mark.parametrize(("saved", "asks", "last"), [("3", True, 3), ("0", False, 0), ("0", True, None)])
def test_a_formula_has_the_value_that_was_saved(read, saved, asks, last):
    old = zipfile.ZipFile(io.BytesIO(workbook(NAMES, [1, 2], [5, "=B2+1"])))
    with zipfile.ZipFile(file := io.BytesIO(), "w") as new:
        for name in old.namelist():
            text = re.sub("<v ?/>|<v></v>", f"<v>{saved}</v>", old.read(name).decode())
            new.writestr(name, text if asks else text.replace('fullCalcOnLoad="1"', ""))
    if last is None:
        with pytest.raises(ValueError, match="never calculated"):
            read(file.getvalue())
    else:
        assert read(file.getvalue()).to_numpy().tolist() == [[1, 2], [5, last]]


def test_pandas_labels_of_unnamed_columns_are_no_row(read):
    assert read(pd.DataFrame(RIGHT).to_csv(), [2, 3]).to_numpy().tolist() == RIGHT


def test_case_counts_where_it_must(read):
    assert read("T (K),t (s)\n1,2\n", ["t", "T"]).to_numpy().tolist() == [[2, 1]]
    with pytest.raises(ValueError, match="only one column"):
        read("t,V\n1,2\n", ["t", "T"])


def test_a_row_of_numbers_is_never_a_header(read):
    assert read("2,1\n3,4\n", ["1", "2"]).to_numpy().tolist() == [[2, 1], [3, 4]]
    assert read("a,3,2\nb,5,6\n", ["2", "3"]).to_numpy().tolist() == [[3, 2], [5, 6]]
    assert read("Temp,500,400\n1,2,3\n", ["500", "400"]).to_numpy().tolist() == [[2, 3]]
    for names, message in [([0, 1], "from 1"), ([1, 3], "no rows with numbers in the columns 1, 3")]:
        with pytest.raises(ValueError, match=message):
            read("2,1\n3,4\n", names)


def test_the_report(read):
    lines = ["Rig 3", ["Run", "Temp (°C)", *HEADER[2:]], UNITS, *ROWS[:2], "# new probe", *ROWS[2:], "", "Checked"]
    assert read(text_of(lines, "commas")).attrs["report"] == (
        "The header is line 2. Read Temp (°C) from column 2, Volts from column 4: 4 rows, in lines 4 to 8. Left out: "
        "1 line(s) above the table at 1; 1 row(s) of units at 3; 1 empty line(s) at 9; 1 comment(s) at 6; "
        "1 line(s) of text at 10."
    )
    assert read(text_of(lines, "commas"), lines=(4, 8)).attrs["report"].endswith("2 line(s) below the table at 9, 10.")


def test_a_long_file_keeps_every_digit(tmp_path):
    numbers = np.random.default_rng(0).normal(size=(50_000, 2))
    np.savetxt(tmp_path / "t.txt", numbers, header="x y")
    assert np.array_equal(read_table(tmp_path / "t.txt", ["x", "y"]), numbers)
