"""Full references for the citations, by author and year, in a text."""

import re
import tomllib
from collections.abc import Mapping
from functools import cache
from importlib import resources

_NAME = r"(?:Le |Czen )?[A-Z][^\W\d_]+(?:-[A-Z][^\W\d_]+)?"
_YEAR = r"(?:18|19|20)\d\d\b(?![-/.]\d)"
CITATION = re.compile(
    rf"(?P<authors>{_NAME}(?:(?:, {_NAME})* and {_NAME}| et al\.)?)(?:'s|')?,? \(?"
    rf"(?P<years>{_YEAR}(?:[,;] {_YEAR})*)"
)


@cache
def works() -> dict[str, dict[str, str]]:
    """The ``confirmed`` references and the ``unconfirmed`` subjects, by keys like "Chao 1987"."""
    return tomllib.loads((resources.files(__package__) / "references.toml").read_text("utf-8"))


@cache
def entries() -> dict[str, str]:
    """What a list of references says of each work."""
    unconfirmed = {
        key: "{} ({}). No full reference has been confirmed.".format(*key.rsplit(" ", 1))
        for key in works()["unconfirmed"]
    }
    return works()["confirmed"] | unconfirmed


def keys_of(citation: re.Match[str], known: Mapping[str, str]) -> list[str]:
    """A key for each year cited. A name before the authors, as in "Here, Chao", is passed over."""
    names = re.split(", | and ", citation["authors"])
    readings = [_short(names[first:]) for first in range(len(names))]
    keys = []
    for year in re.findall(r"\d{4}", citation["years"]):
        candidates = [f"{authors} {year}" for authors in readings]
        keys.append(next((key for key in candidates if key in known), candidates[0]))
    return keys


def _short(names: list[str]) -> str:
    return " and ".join(names) if len(names) < 3 else f"{names[0]} et al."


def cited(text: str) -> list[str]:
    """The keys of all that reads as a citation, known or not."""
    citations = CITATION.finditer(" ".join(text.split()))
    return list(dict.fromkeys(key for each in citations for key in keys_of(each, entries())))


def references(text: str) -> list[str]:
    """The references of the known works that the text cites."""
    return [entries()[key] for key in cited(text) if key in entries()]
