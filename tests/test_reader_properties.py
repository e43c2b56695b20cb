"""Seeded files whose cells are known. An ordinary one is read rightly, and a faulty one rightly or not at all."""

import random
import re
import statistics
from dataclasses import dataclass

import pytest

from sipcore.reader import read_table

WORDS = ["Temp", "From", "To", "Load", "Count", "Total", "Mean", "In", "Out", "Max", "Time", "Sum", "With", "for", "SD"]
LABELS = ["A{}", "Std. {}", "STD", "AVG", "Run {}", "Max load {}", "min", "total P", "Mean-{}", "{}", "Sum {}"]
NOTES = ["Checked on the second rig", "# 1 2 3", "", "Measured on rig 3", "2024-01-05", "# Total"]
SUMMARIES = [sum, statistics.mean, statistics.median, statistics.stdev, statistics.pstdev, min, max, len]
FAULTS = ["delimiter", "summary", "units", "split", "blank", "slip"]


@dataclass
class File:
    text: str
    names: list
    right: list
    fault: int | None  # the number of the line that has it


def build(seed, fault=None):
    dice = random.Random(seed)
    delimiter = dice.choice([",", ",", ";", "\t", "|", "    ", " "])
    spaced = not delimiter.strip(" ")
    decimal = dice.choice(".,") if delimiter in ";\t" else "."
    end = "" if spaced else dice.choice(["", "", delimiter])
    label = dice.choice([label for label in LABELS if delimiter != " " or " " not in label] + [None] * 3)
    words = dice.sample(WORDS, dice.randint(2, 4))
    wanted = dice.sample(range(len(words)), 2)
    values = [[dice.randint(-400, 9000) / 8 for _ in words] for _ in range(dice.randint(3, 9))]

    def line(first, cells, delimiter=delimiter):
        cells = [cell if isinstance(cell, str) else f"{cell:.4f}".replace(".", decimal) for cell in cells]
        return delimiter.join([first] * bool(label) + cells) + end

    lines = [*dice.choice([[], ["Bench test", ""], ["# rig 3"]]), line("Sample", words)]
    lines += [line("-", ["V"] * len(words))] * (dice.random() < 0.2)
    lines += [line((label or "").format(k), row) for k, row in enumerate(values)]
    right = [[row[j] for j in wanted] for row in values]
    extra = [dice.randint(1, 99) + 0.5 for _ in words]
    first = (label or "").format(len(values))
    at = len(lines) + 1
    if fault == "delimiter":
        lines.append(
            line(first, extra, dice.choice([other for other in ["; ", "\t", "|", "  "] if other != delimiter]))
        )
        right.append([extra[j] for j in wanted])
    elif fault == "summary" and label:
        lines.append(
            line(dice.choice(["Result", "n", "Gesamt"]), map(dice.choice(SUMMARIES), zip(*values, strict=True)))
        )
    elif fault == "units":
        lines += [line("Sample", [f"{word}(mV)" for word in words]), line(first, extra)]
    elif fault == "split":
        lines.append(line(first, ["1", *extra]))
    elif fault in ("blank", "slip"):
        extra[wanted[0]] = "" if fault == "blank" else "3O"
        lines.append(line(first, extra))
    else:
        at = None
    lines += dice.sample(NOTES, 0 if spaced else dice.randint(0, 2))
    names = [words[j] for j in wanted] if dice.random() < 0.7 else [j + 1 + bool(label) for j in wanted]
    return File("\n".join(lines) + "\n", names, right, at)


@pytest.mark.parametrize("fault", [None, *FAULTS])
def test_a_file_is_read_rightly_or_refused_with_its_line(tmp_path, fault):
    refused = 0
    for seed in range(150):
        file = build(seed, fault)
        (path := tmp_path / "table.txt").write_text(file.text, encoding="utf-8")
        try:
            assert read_table(path, file.names).to_numpy().tolist() == file.right, file
        except ValueError as error:
            assert re.search(rf"line {file.fault}\b", str(error)), (error, file)
            refused += 1
    assert refused >= 75 if fault else not refused
