"""A column per occasion or pass, and the one more that a formula has left out."""

from __future__ import annotations

import re
from collections.abc import Sequence

import numpy as np

from fishmod.errors import Diagnostic
from fishmod.tables.headings import heading_words
from fishmod.tables.numbers import as_numbers
from fishmod.tables.table import Table

_STEPS = re.compile(
    r"\d+(st|nd|rd|th)?|\b(first|second|third|fourth|fifth|sixth|one|two|three|four|five|six|"
    r"i{1,3}|iv|v|jan(uary)?|feb(ruary)?|mar(ch)?|apr(il)?|may|june?|july?|aug(ust)?|"
    r"sept?(ember)?|oct(ober)?|nov(ember)?|dec(ember)?)\b"
)


def heading_stem(heading: str) -> str:
    """What ``pass1`` shares with ``Pass 2``, and ``first`` with ``third``; "#" is the number.

    Parameters
    ----------
    heading
        The name of a column.
    """
    return _STEPS.sub("#", " ".join(heading_words(heading))).replace(" ", "")


def steps_left_out(
    table: Table, names: Sequence[str], used: Sequence[str], step: str, most: float = np.inf
) -> list[Diagnostic]:
    """A finding for each unused column that is numbered as the responses are, and holds a catch.

    Parameters
    ----------
    table, names
        The data, and its responses.
    used
        The other names that the formula reads.
    step
        What each response is, such as "pass".
    most
        The largest catch that is possible.
    """
    stems = set(map(heading_stem, names))
    if len(stems) != 1 or "#" not in min(stems):
        return []
    read = set(map(table.find, [*names, *used]))
    return [
        Diagnostic(
            "unused_column",
            f"The column {name!r} of data is unused, yet it looks like one more {step}. If it is, "
            "add it to cbind(); if not, drop it.",
        )
        for name in table.columns
        if name not in read and heading_stem(name) in stems and _holds_catch(table, name, most)
    ]


def _holds_catch(table: Table, name: str, most: float) -> bool:
    values = as_numbers(table.series(name), yes_no=True)
    values = values[np.isfinite(values)]
    return bool(len(values) and values.min() >= 0 and values.max() <= most)
