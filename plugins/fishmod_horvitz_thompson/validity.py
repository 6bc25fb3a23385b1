"""Hauls, lines and trap points that their own table marks as not to be used."""

import numpy as np
import pandas as pd

from fishmod.plugin import Array, Diagnostic, Table, listing
from fishmod_horvitz_thompson.headings import columns_named, is_named

_OF_UNIT = "((is|haul|tow|gear|set|trap|line|transect) ?)?"
_ENDING = "( (code|flag|haul|tow))?"
_SOUND = f"{_OF_UNIT}(val|valid|validity|usable|use|ok|good|success(ful)?|satisfactory){_ENDING}"
_SPOILT = f"{_OF_UNIT}(invalid|foul(ed)?|aborted|excluded?|rejected|failed|void){_ENDING}"
_PERFORMANCE = f"{_OF_UNIT}performance{_ENDING}"
_VERDICT = f"{_SOUND}|{_PERFORMANCE}|{_OF_UNIT}(status|quality|result|outcome|flag){_ENDING}"

_YES, _NO = {"1", "true", "t", "yes", "y", "x"}, {"0", "false", "f", "no", "n"}
_FAILURES = {
    *("invalid", "not valid", "foul", "fouled", "aborted", "failed", "fail", "bad", "void"),
    *("unsatisfactory", "rejected", "excluded", "unusable"),
}


def marked_invalid(units: Table, noun: str) -> list[Diagnostic]:
    """A finding for each column that marks some units as invalid. They are used all the same."""
    findings = []
    for column in columns_named(units, f"{_VERDICT}|{_SPOILT}"):
        labels = units.labels(column, allow_missing=True)
        marks = _marks(column, labels.categories)
        if (marked := np.append(marks, False)[labels.codes]).any():
            message = (
                f"The column {column!r} of {units.name} seems to mark {units.rows(marked, 10)} as "
                f"invalid ({listing(labels.categories[marks])}), but every {noun} is counted. Take "
                f"out those {noun}s and their animals; if they are sound, drop the column."
            )
            findings.append(Diagnostic("unused_column", message))
    return findings


def _marks(column: str, labels: pd.Index) -> Array:
    """Which labels of this column say that a unit is invalid."""
    texts = [str(label).casefold() for label in labels]
    marks = set(_FAILURES)
    if is_named(column, _SPOILT):
        marks |= _YES
    elif is_named(column, _SOUND):
        # Among the letters of DATRAS, I is invalid, but N is a valid haul in water without oxygen.
        marks |= _NO if set(texts) <= _YES | _NO else {"i", "0"}
    elif is_named(column, _PERFORMANCE):
        marks |= {text for text in texts if text.startswith("-")}
    return np.array([text in marks for text in texts], dtype=bool)
