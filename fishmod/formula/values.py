"""The values that pass between formula functions, and the limit on their size."""

from typing import Any

import numpy as np
import pandas as pd

from fishmod.arrays import Array
from fishmod.errors import FormulaError, listing
from fishmod.tables.numbers import as_numbers

MAX_COLUMNS = 2_000
MAX_CELLS = 200_000_000


def is_text(value: Any) -> bool:
    """Whether a value is made of labels rather than numbers or truth values."""
    return isinstance(value, pd.Categorical) or np.asarray(value).dtype.kind not in "iufb"


def numeric(value: Any) -> Array:
    """A value as floats. Labels that read as numbers count as those numbers."""
    if not is_text(value):
        return np.asarray(value, dtype=float)
    labels = value if isinstance(value, pd.Categorical) else np.atleast_1d(value)
    numbers = as_numbers(labels, yes_no=True)
    if np.isnan(numbers).any():
        unreadable = pd.unique(np.asarray(labels, dtype=object)[np.isnan(numbers)])
        raise ValueError(f"numbers are needed, but it is given {listing(map(repr, unreadable), 5)}")
    return numbers if np.ndim(value) else numbers.reshape(())


def check_size(rows: int, columns: int) -> None:
    """Refuse a matrix before its memory is taken."""
    if columns > MAX_COLUMNS or rows * columns > MAX_CELLS:
        raise FormulaError(
            f"The formula needs a matrix of {rows:,} rows and {columns:,} columns; the limits are "
            f"{MAX_COLUMNS:,} columns and {MAX_CELLS:,} cells. Is an identifier used as a factor?"
        )
