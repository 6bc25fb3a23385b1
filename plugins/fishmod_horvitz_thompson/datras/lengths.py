"""Length classes, whose unit and width may change from one record to the next."""

import math
from collections.abc import Sequence

import numpy as np
import pandas as pd

from fishmod.plugin import Array, DataError, Diagnostic, Table, listing, warn
from fishmod_horvitz_thompson.datras.records import texts

# In mm, for each LngtCode.
_UNITS = {".": 1, "0": 1, "1": 10, "2": 10, "5": 10}
_WIDTHS = {".": 1, "0": 5, "1": 10, "2": 20, "5": 50}


def millimetres(records: Table) -> Array:
    """The lower bound of each record's class; NaN without a class or a known code."""
    unit = pd.Series(texts(records, "LngtCode")).map(_UNITS).to_numpy(dtype=float)
    return records.numbers("LngtClass", minimum=0, allow_missing=True) * unit


def common_width(blocks: Sequence[Table], length_class: float | None) -> int:
    """In mm. Each class of these records must lie within one class of that width."""
    codes = np.concatenate([texts(records, "LngtCode") for records in blocks])
    counts = pd.Series(codes).map(_WIDTHS).value_counts().sort_index()
    least = math.lcm(*counts.index)
    found = listing(f"{width / 10:g} cm in {count:,}" for width, count in counts.items())
    if length_class is None:
        if len(counts) > 1:
            message = (
                f"The records' length classes differ in width: {found}. All are put in classes of "
                f"{least / 10:g} cm. Pass length_class= to confirm that, or to widen them."
            )
            warn(Diagnostic("doubtful_units", message))
        return least
    width = round(10 * length_class)
    if width % least or not math.isclose(width, 10 * length_class):
        raise DataError(
            f"length_class={length_class:g} would split the records' classes, whose widths are "
            f"{found}. Choose a multiple of {least / 10:g} cm."
        )
    return width


def centimetres(records: Table, width: int) -> Array:
    """Floored in whole mm, so that equal classes are equal numbers."""
    return np.floor(millimetres(records) + 1e-6) // width * width / 10
