"""Columns as floating-point numbers, whatever dtype they arrive in."""

from __future__ import annotations

import math
import numbers
from typing import Any

import numpy as np
import pandas as pd

from fishmod.arrays import Array
from fishmod.tables.labels import factorized

_TRUTH = {"true": 1, "t": 1, "yes": 1, "y": 1, "false": 0, "f": 0, "no": 0, "n": 0}


def as_numbers(values: Any, *, yes_no: bool = False) -> Array:
    """Values as floats, with NaN for anything that is not a number.

    Parameters
    ----------
    values
        A column, a list or an array, of any dtype.
    yes_no
        Whether words such as "yes" and "F" are read as 1 and 0.
    """
    column = values if isinstance(values, pd.Series) else pd.Series(values)
    if isinstance(column.dtype, np.dtype) and column.dtype.kind in "iufb":
        return column.to_numpy().astype(float)
    if column.dtype.kind in "iufb":
        return column.to_numpy(dtype=float, na_value=np.nan, copy=True)
    codes, distinct = factorized(column)
    parsed = [_number(value, yes_no) for value in distinct]
    return np.array([*parsed, np.nan], dtype=float)[codes]


def _number(value: Any, yes_no: bool) -> float:
    if isinstance(value, str):
        if yes_no and (word := value.strip().casefold()) in _TRUTH:
            return _TRUTH[word]
        if "_" in value:  # float() reads the label "1_2" as 12
            return math.nan
    elif not isinstance(value, numbers.Number | np.bool_):
        return math.nan
    try:
        return float(value)
    except (TypeError, ValueError, OverflowError):
        return math.nan
