"""Labels of strata, groups and factor levels: when two are the same, and their order."""

from __future__ import annotations

import datetime
import re
from collections.abc import Hashable, Iterable
from typing import Any

import numpy as np
import pandas as pd

from fishmod.arrays import Array
from fishmod.errors import DataError
from fishmod.tables.groups import is_countable

_WHOLE = re.compile(r"(-?\d+)\.0+")
_NUMBER = re.compile(r"(^-\d+(?:\.\d+)?|\d+(?:\.\d+(?![\d.]))?)")


def tidy_label(value: Any) -> Hashable:
    """A label as it is shown: text without stray spaces, and 2 for 2.0."""
    if isinstance(value, np.datetime64):
        return pd.Timestamp(value)
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, str):
        return value.strip()
    if isinstance(value, float) and value.is_integer():
        return int(value)
    return value


def label_key(value: Any) -> str:
    """What decides whether two labels match: 2, 2.0, "2" and " 2 " all do."""
    label = value.strip() if type(value) is str else tidy_label(value)
    if isinstance(label, datetime.datetime) and label.time() == datetime.time():
        label = label.date()
    text = str(label)
    whole = _WHOLE.fullmatch(text) if "." in text else None
    return whole[1] if whole else text


def natural_order(value: Any) -> tuple[Any, ...]:
    """Sort key under which week 10 follows week 9, and case is ignored."""
    text = label_key(value)
    if isinstance(value, int | float):
        return ["", float(value), ""], text
    parts = _NUMBER.split(text.casefold())
    return [float(part) if i % 2 else part for i, part in enumerate(parts)], text


def as_labels(values: Any) -> pd.Categorical:
    """Values as a categorical without unused levels; blanks are missing.

    A categorical keeps its own order. Anything else takes the natural order.

    Parameters
    ----------
    values
        A column, a list or an array. 2, 2.0, "2" and " 2 " are one label.
    """
    column = values if isinstance(values, pd.Series) else pd.Series(values)
    declared = isinstance(column.dtype, pd.CategoricalDtype)
    if declared:
        codes, distinct = _in_use(column.array.codes, column.array.categories)
    elif column.dtype == np.int64 and is_countable(numbers := column.to_numpy()):
        codes, distinct = _in_use(numbers, pd.RangeIndex(numbers.max() + 1))
    elif column.dtype.kind in "iufbM":
        codes, distinct = pd.factorize(column, sort=True)
    else:
        codes, distinct = factorized(column)
    ordered = declared and bool(column.cat.ordered)
    if distinct.dtype.kind in "iufbM":
        return pd.Categorical.from_codes(codes, _plain(distinct), ordered, validate=False)

    cells = distinct.tolist()
    keys = [label_key(value) for value in cells]
    shown: dict[str, Hashable] = {}
    for key, value in zip(keys, cells, strict=True):
        if key:
            shown.setdefault(key, tidy_label(value))
    levels = list(shown) if declared else sorted(shown, key=lambda key: natural_order(shown[key]))
    position = {key: i for i, key in enumerate(levels)}
    recode = np.array([*(position.get(key, -1) for key in keys), -1])
    categories = pd.Index([shown[key] for key in levels], tupleize_cols=False)
    return pd.Categorical.from_codes(recode[codes], categories, ordered, validate=False)


def labels_of_rows(labels: pd.Categorical, rows: Array) -> pd.Categorical:
    """Some rows of labels that are text, without reading and sorting that text again."""
    codes, categories = _in_use(labels.codes[rows], labels.categories)
    return pd.Categorical.from_codes(codes, categories, labels.ordered, validate=False)


def _in_use(codes: Array, levels: pd.Index) -> tuple[Array, pd.Index]:
    """Without unused levels. By counting, since pandas sorts the whole column to find them."""
    codes = codes.astype(np.intp)
    used = np.bincount(codes + 1, minlength=len(levels) + 1)[1:] > 0
    if used.all():
        return codes, levels
    return np.append(np.cumsum(used) - 1, -1)[codes], levels[used]


def factorized(column: pd.Series) -> tuple[Array, pd.Index]:
    try:
        return pd.factorize(column)
    except TypeError as error:
        raise DataError(f"Each cell of {column.name!r} must hold one value, not a list.") from error


def positions_of(labels: Iterable[Any], among: Iterable[Any]) -> Array:
    """Where each label stands in ``among``, or -1.

    Parameters
    ----------
    labels
        The labels to look for. 2, 2.0, "2" and " 2 " are one label.
    among
        The distinct labels to look in.
    """
    position = {key: i for i, key in enumerate(_keys(among))}
    return np.array([position.get(key, -1) for key in _keys(labels)], dtype=np.intp)


def _keys(labels: Iterable[Any]) -> Iterable[str]:
    # An index of text is slow to step through.
    return map(label_key, labels.tolist() if isinstance(labels, pd.Index) else labels)


def _plain(levels: pd.Index) -> pd.Index:
    """Numbers and dates in numpy's own dtypes, with whole numbers as integers."""
    if levels.dtype.kind == "M":
        return levels
    values = levels.to_numpy(dtype=getattr(levels.dtype, "numpy_dtype", levels.dtype))
    whole = values.dtype.kind in "iuf" and bool(
        np.all((values == np.round(values)) & (np.abs(values) < 2.0**63))
    )
    return pd.Index(values.astype(np.int64) if whole else values)


def has_sure_order(values: pd.Series) -> bool:
    """Whether sorting gives the order of time: true of numbers, dates and "w9", but not of
    "Apr".
    """
    if isinstance(values.dtype, pd.CategoricalDtype) or values.infer_objects().dtype.kind in "iufM":
        return True
    texts = [label_key(value) for value in values.unique()]
    patterns = {_NUMBER.sub("#", text.casefold()) for text in texts}
    if len(patterns) == 1 and next(iter(patterns)).count("#") == 1:
        return True
    return all(re.match(r"\d{4}[-/]\d\d[-/]\d\d([ T]\d\d:|$)", text) for text in texts)
