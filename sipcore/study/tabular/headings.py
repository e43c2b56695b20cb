"""Which heading a name means, and how a line of headings splits at white space."""

import re
import unicodedata
from collections.abc import Callable, Sequence

from .sources import SPACES, split

# As in Temp (°C), Temp [K], Temp / K, T/K and Temp °C. After a bare slash, a longer word may be another column.
BRACKETED = r"\(([^()]|\([^()]*\))*\)|\[[^\[\]]*\]|\{[^{}]*\}"
UNIT = re.compile(rf"\s*({BRACKETED}|\s/\s[^,;|]+|/°?[^\s,;|]{{1,3}}|°\w?)$")
LEADING_MARKS = re.compile(r"^\s*(#+|%(?=\s)|//)")
PROSE = {"and", "against", "versus", "vs.", "of", "from", "for", "with", "the"}


def tidy(name: str) -> str:
    return " ".join(LEADING_MARKS.sub("", unicodedata.normalize("NFKC", name)).split())


def plain(name: str) -> str:
    """A column's name without what seldom matters in it."""
    return tidy(name).casefold()


def without_unit(heading: str) -> str:
    return UNIT.sub("", tidy(heading))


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


def words(line: str) -> list[str]:
    """The words of a line, where a unit such as (deg C) or °C stays with the word before it."""
    found: list[str] = []
    for word in split(line, SPACES):
        is_open = bool(found) and sum(map(found[-1].count, "([")) > sum(map(found[-1].count, ")]"))
        if found and (is_open or word.startswith(("(", "[", "°", "/")) or found[-1].endswith(" /")):
            found[-1] += f" {word}"
        else:
            found.append(word)
    return found


def is_prose(words: Sequence[str], names: Sequence[str]) -> bool:
    """Whether these words are a title, such as Volts against Temp, and no header."""
    between_names = any(
        word.casefold() == "vs" and all(any(matches(name, [side]) for name in names) for side in (before, after))
        for before, word, after in zip(words, words[1:], words[2:], strict=False)
    )
    joining = {word.casefold() for word in words[1:-1]} & PROSE
    return bool(joining - set(map(plain, names))) or (between_names and "vs" not in map(plain, names))
