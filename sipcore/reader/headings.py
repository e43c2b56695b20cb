"""Which heading a name means, and how a line splits into headings."""

import re
import unicodedata
from collections.abc import Callable, Sequence

from .sources import GAPS, SPACES, split

# As in Temp (°C), Temp [K], Temp / K, T/K and Temp °C. After a bare slash, a longer word may be another column.
BRACKETED = r"\(([^()]|\([^()]*\))*\)|\[[^\[\]]*\]|\{[^{}]*\}"
UNIT = re.compile(rf"\s*({BRACKETED}|\s/\s[^,;|]+|/°?[^\s,;|]{{1,3}}|°\w?)$")
LEADING_MARKS = re.compile(r"^\s*(#+|%(?=\s)|//)")
JOINING = re.compile(r" (?:against|and|of|versus|vs\.?) ", re.I)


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
    before, *after = map(_words, JOINING.split(tidy(line), maxsplit=1))
    joins_names = after and all(any(matches(name, side) for name in names) for side in (before, after[0][:1]))
    return bool(joins_names) and len(split(line, GAPS)) == 1 and not re.search(r"[,;|]", line)
