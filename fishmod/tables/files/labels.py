"""Columns of labels, also those that look like numbers or like missing values."""

import re
from collections import defaultdict
from itertools import compress

import numpy as np
import pandas as pd

from fishmod.errors import Diagnostic, listing, warn
from fishmod.tables.files import bulk
from fishmod.tables.files.columns import Column
from fishmod.tables.files.spelling import FORMULA_ERRORS, is_missing, is_number, tidy
from fishmod.tables.files.vocabulary import (
    names_code,
    names_label,
    names_measurement,
    names_place,
    names_sampling_unit,
)
from fishmod.tables.numbers import as_numbers

_NEVER_LABELS = {"", "n/a", "#n/a", "<na>", "\\n", "(null)"} | FORMULA_ERRORS
_FROM_PROGRAMS = {"NaN", "nan", "NaT"}  # in just these spellings
_OUTLINE = re.compile(r"([1-9]\d*)(?:\.([1-9]\d?))?")
_LABEL_OR_GAP = {"null", "nan"}


def numbered_labels(column: Column, leads: bool) -> bool:
    """Whether a column that could be read as numbers would lose labels by it."""
    name = column.name
    if names_code(name) and "." in column.texts:
        return True
    if not any("." in text for text in column.values):
        return False
    if names_label(name):
        if not (names_sampling_unit(name) or _has_uneven_decimals(column)):
            return False
        values = column.in_full().values
        tens = any(re.fullmatch(r"\d+\.[1-9]0", text) for text in values)
        if _twins(values) or (tens and names_sampling_unit(name)):
            return True  # station 1.10 is not station 1.1
        return tens and _is_outline(values) and any(text.endswith(".9") for text in values)
    # An area may be a place as well as a size, unless it has a unit.
    measured = names_measurement(re.sub("(?i)area|index", " ", name))
    return not measured and _has_uneven_decimals(column) and _outlines(column, leads)


def _has_uneven_decimals(column: Column) -> bool:
    return len({len(text.partition(".")[2]) for text in column.values} - {0}) > 1


def _outlines(column: Column, leads: bool) -> bool:
    """Whether 1.1 and 1.10 are two labels, under a heading that does not say."""
    if column.cells is not None:
        sample = (tidy(text) for text in column.cells.sample().texts())
        if not all(_OUTLINE.fullmatch(text) or is_missing(text) for text in sample):
            return False
        column = column.in_full()
    name = column.name
    if not _is_outline(column.values) or not (twins := _twins(column.values)):
        return False
    written = set(column.values)
    counted_up = all(f"{twins[0].partition('.')[0]}.{i}" in written for i in range(1, 11))
    if counted_up or leads or column.counts[column.present].min() > 1:
        return True
    message = (
        f"{twins[0]!r} and {twins[1]!r} in {name!r} are read as one number. If they are labels, "
        f"call the column {name + ' code'!r}."
    )
    warn(Diagnostic("similar_labels", message))
    return False


def _twins(values: list[str]) -> tuple[str, str] | None:
    """Two texts such as 1.1 and 1.10."""
    written = set(values)
    for text in values:
        if re.fullmatch(r"\d+\.\d*[1-9]0+", text) and text[:-1] in written:
            return text[:-1], text
    return None


def _is_outline(values: list[str]) -> bool:
    """Whether they could number the parts of sections. Nobody has a 2.05, or a 2.35 but no 2.34."""
    parts = defaultdict(set)
    for text in values:
        if not (numbered := _OUTLINE.fullmatch(text)):
            return False
        parts[numbered[1]].add(int(numbered[2] or 0))
    return all(
        part <= 12 or part % 10 == 0 or part - 1 in section
        for section in parts.values()
        for part in section
    )


def as_text(column: Column, gaps: set[str]) -> pd.Series:
    """Labels, or True and False. ``gaps`` are what the file writes for a missing number."""
    folded = {text.casefold() for text in column.values}
    if folded <= {"true", "false"} and column.present.all():
        return pd.Series(column.where(lambda text: text.casefold() == "true"))
    answers = _holds_answers(column)
    keeps_spelling = answers or column.identifies or bool(column.readings)
    labels = None
    if column.cells is not None:
        if keeps_spelling or not bulk.may_be_respelt(column.cells, column.values):
            labels = bulk.labels(column.cells, column.written)
        if labels is None:
            column = column.in_full()
    _say_stray_words(column)
    absent = _absent(column, gaps, among_numbers=answers and bool(folded - {"f", "n", "t"}))
    if labels is not None:
        return labels.mask(column.where(absent.__contains__)) if absent else labels
    texts = column.texts if keeps_spelling else _respelt(column)
    pairs = zip(column.texts, texts, strict=True)
    distinct = pd.Series([np.nan if text in absent else str(label) for text, label in pairs])
    return pd.Series(distinct.array.take(column.codes), dtype=distinct.dtype, copy=False)


def _holds_answers(column: Column) -> bool:
    """Whether all its values are yes, no or numbers."""
    numbers = as_numbers(column.values, yes_no=True)
    # Without a number beside it, INF is a code.
    unread = np.isnan(numbers).any() or (len(numbers) > 0 and np.isinf(numbers).all())
    return not unread and not names_place(column.name)


def _absent(column: Column, gaps: set[str], among_numbers: bool) -> set[str]:
    """The texts that stand for a missing value."""
    doubtful = set(filter(is_missing, column.texts))
    if among_numbers:
        return doubtful - {"."} if names_code(column.name) else doubtful
    absent = {text for text in doubtful if text.casefold() in _NEVER_LABELS} | (
        doubtful & _FROM_PROGRAMS
    )
    for text in sorted(doubtful - absent):
        if text.casefold() not in _LABEL_OR_GAP:
            continue
        # Fish without a tag must not all become the fish NULL.
        if text in gaps or (column.identifies and not names_place(column.name)):
            absent.add(text)
        elif text.casefold() == "null" and "" not in doubtful:
            message = (
                f"{text!r} in {column.name!r} is read as a label. If it stands for a missing "
                "value, leave those cells empty."
            )
            warn(Diagnostic("label_or_missing", message))
    return absent


def _say_stray_words(column: Column) -> None:
    if column.identifies or column.readings:
        return
    stray = column.present & ~column.flags(is_number)
    rows = column.counts[stray].sum() / max(column.counts[column.present].sum(), 1)
    if column.cells is None:
        rare = rows < 0.02 and stray.any() and not names_label(column.name)
        among_numbers = rare or stray.sum() < column.present.sum() / 4
    else:
        among_numbers = rows < 1 / 4
    if among_numbers:
        words = listing(map(repr, compress(column.texts, stray)), 5)
        cause = f"because of {words}" if words else "since its decimal marks differ"
        message = f"The column {column.name!r} is read as text, {cause}."
        warn(Diagnostic("text_among_numbers", message))


def _respelt(column: Column) -> list[str]:
    """Words that differ only in case or a full stop take their commonest spelling."""
    keys = [text.casefold().removesuffix(".") for text in column.texts]
    # The origin NAT and pandas' NaT are not spellings of one word.
    keys = ["" if t in _FROM_PROGRAMS else key for t, key in zip(column.texts, keys, strict=True)]
    usual: dict[str, str] = {}
    for i in np.argsort(-column.counts, kind="stable").tolist():
        usual.setdefault(keys[i], column.texts[i])
    rare = {
        t: usual[key] for key, t in zip(keys, column.texts, strict=True) if key and t != usual[key]
    }
    # Codes such as a and A may well be two things.
    merged = {
        text: to for text, to in rare.items() if len(to) > 2 or column.name.casefold() == "sex"
    }
    if rare:
        words = (
            f"{t!r} is {'read as' if t in merged else 'kept apart from'} {to!r}"
            for t, to in rare.items()
        )
        warn(Diagnostic("similar_labels", f"In {column.name!r}, {listing(words, 5)}."))
    return [merged.get(text, text) for text in column.texts]
