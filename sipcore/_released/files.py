"""The module `study.files` of the releases up to 0.4, whose jobs now each have a file."""

from ..study import Output, published, published_value, say, say_table
from ..study.output import EVERY_VERDICT, VERDICTS
from ..study.spreadsheets import as_text, from_text
from ..study.surroundings import HOME, INSTALLED

__all__ = [
    "EVERY_VERDICT",
    "HOME",
    "INSTALLED",
    "VERDICTS",
    "Output",
    "as_text",
    "from_text",
    "published",
    "published_value",
    "say",
    "say_table",
]
