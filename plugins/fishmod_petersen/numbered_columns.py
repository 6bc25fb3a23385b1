"""A column per occasion or pass, and the one more that a formula has left out."""

import re
from collections.abc import Sequence

import numpy as np

from fishmod.plugin import Diagnostic, Model, Table, as_numbers, heading_words

_STEPS = re.compile(
    r"\d+(st|nd|rd|th)?|\b(first|second|third|fourth|fifth|sixth|one|two|three|four|five|six|"
    r"i{1,3}|iv|v|jan(uary)?|feb(ruary)?|mar(ch)?|apr(il)?|may|june?|july?|aug(ust)?|"
    r"sept?(ember)?|oct(ober)?|nov(ember)?|dec(ember)?)\b"
)


def stem(heading: str) -> str:
    """What ``pass1`` shares with ``Pass 2``, and ``first`` with ``third``."""
    return _STEPS.sub("#", " ".join(heading_words(heading))).replace(" ", "")


def are_numbered(headings: Sequence[str]) -> bool:
    return len(set(map(stem, headings))) == 1 and "#" in stem(headings[0])


def bare_responses(model: Model) -> list[str | None]:
    """The column behind each response, or None where the response is an expression."""
    return [model.data.find(name) for name in model.formula.responses]


def left_out(model: Model, step: str, *, most: float = np.inf) -> list[Diagnostic]:
    """A finding for each unused column that is named as the responses are, and holds a catch."""
    table, names = model.data, model.formula.responses
    if not are_numbered(names):
        return []
    used = {*map(table.find, [*names, *model.formula.predictors])}
    return [
        Diagnostic(
            "unused_column",
            f"The column {name!r} of data is unused, yet it looks like one more {step}. If it is, "
            "add it to cbind(); if not, drop it.",
        )
        for name in table.columns
        if name not in used and stem(name) == stem(names[0]) and _holds_catch(table, name, most)
    ]


def _holds_catch(table: Table, name: str, most: float) -> bool:
    values = as_numbers(table.series(name), yes_no=True)
    values = values[np.isfinite(values)]
    return bool(len(values) and values.min() >= 0 and values.max() <= most)
