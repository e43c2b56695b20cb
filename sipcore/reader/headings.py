"""Which heading a name means, and how a line splits into headings."""

import re
import unicodedata
from collections.abc import Callable, Iterable, Sequence

from .sources import GAPS, SPACES, split

# As in Temp (°C), Temp [K], Temp / K, T/K and Temp °C. After a bare slash, a longer word may be another column.
BRACKETED = r"\(([^()]|\([^()]*\))*\)|\[[^\[\]]*\]|\{[^{}]*\}"
UNIT = re.compile(rf"\s*({BRACKETED}|\s/\s[^,;|]+|/°?[^\s,;|]{{1,3}}|°\w?)$")
LEADING_MARKS = re.compile(r"^\s*(#+|%(?=\s)|//)")
JOINING = re.compile(r" (against|and|of|versus|vs\.?) ", re.I)


def tidy(name: str) -> str:
    return " ".join(LEADING_MARKS.sub("", unicodedata.normalize("NFKC", name)).split())


def plain(name: str) -> str:
    """A column's name without what seldom matters in it."""
    return tidy(name).casefold()


def without_unit(heading: str) -> str:
    return UNIT.sub("", tidy(heading))


def spelling(heading: str) -> str:
    """What two headings of one column must share. The case of a unit matters, as in mV and MV."""
    name = without_unit(heading)
    return name.casefold() + tidy(heading).removeprefix(name).strip(" ()[]{}/")


def matches(name: str, headings: Sequence[str]) -> list[int]:
    """The positions of the headings that are closest to the name. Case counts for more than a unit, as in t and T."""
    ways: list[tuple[str, Callable[[str], str]]] = [
        (tidy(name), tidy),
        (tidy(name), without_unit),
        (plain(name), plain),
        (plain(name), lambda heading: without_unit(heading).casefold()),
    ]
    for wanted, seen in ways:
        if found := [i for i, heading in enumerate(headings) if seen(heading) == wanted]:
            return found
    return []


def splittings(line: str, delimiter: str, own: bool = True) -> list[list[str]]:
    """The ways to take a line as headings, the likeliest first. It may be written as a comment.

    Without `own`, the line has another delimiter than its rows, as `# x, y` has above `1 2`.
    """
    spaced = delimiter in (SPACES, GAPS)
    if spaced or not line.lstrip("# ").startswith(delimiter):
        line = LEADING_MARKS.sub("", line)
    if spaced == own:
        return [split(line, GAPS), _words(line)]
    return [split(line, delimiter if own else ",")]


def _words(line: str) -> list[str]:
    """The words of a line, where a unit such as (deg C) or °C stays with the word before it."""
    found: list[str] = []
    for word in split(line, SPACES):
        is_open = bool(found) and sum(map(found[-1].count, "([")) > sum(map(found[-1].count, ")]"))
        if found and (is_open or word.startswith(("(", "[", "°", "/")) or found[-1].endswith(" /")):
            found[-1] += f" {word}"
        else:
            found.append(word)
    return found


def is_a_title(line: str, names: Sequence[str]) -> bool:
    """Between single spaces, only its middle word tells `Volts against Temp` from a header of three columns."""
    parts = JOINING.split(tidy(line), maxsplit=1)
    if len(parts) == 1 or len(split(line, GAPS)) > 1 or re.search(r"[,;|]", line):
        return False
    before, after = _words(parts[0]), _words(parts[2])[:1]
    if parts[1].casefold() == "vs":  # it may be a symbol, as in: depth vp vs rho
        before = before[-1:]
    return all(any(matches(name, side) for name in names) for side in (before, after))


def is_a_sentence(line: str, of_the_table: str) -> bool:
    """Whether its commas are those of prose, as in `Rig 3, second run` beside `1,5,10`."""
    return ", " in line and ", " not in of_the_table and any(len(_words(part)) > 1 for part in line.split(","))


def begin_alike(line: str) -> bool:
    """Whether the parts between its commas begin as headings do: all with a capital, all with a digit, or none so."""
    return len({(part[0].isupper(), part[0].isdigit()) for part in map(str.strip, line.split(",")) if part}) == 1


def are_alike(line: str) -> bool:
    """Whether they also go on alike: all with a unit, or the same in having digits and several words."""
    parts = list(filter(None, map(tidy, line.split(","))))
    forms = {(any(map(str.isdigit, part)), len(_words(part)) > 1) for part in parts}
    return begin_alike(line) and (len(forms) == 1 or all(map(UNIT.search, parts)))


def likeliest(lines: Iterable[str], names: Sequence[str]) -> str:
    """The line with most of the names, to be shown if none has them all."""

    def likeness(line: str) -> tuple[int, bool]:
        return sum(plain(name) in plain(line) for name in names), bool(line)

    return max(map(str.strip, lines), default="", key=likeness)
