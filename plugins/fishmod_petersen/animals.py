"""What a table of animals says of fish that were not measured."""

import numpy as np

from fishmod.plugin import Array, Diagnostic, Model, Table, as_numbers
from fishmod_petersen.headings import has_word

_SIZES = ("length", "len", "fl", "tl", "sl", "weight", "wt", "mass", "girth")


def unmeasured(table: Table, name: str, values: Array) -> list[Diagnostic]:
    """A finding for sizes of 0 far below the rest. The classes 0, 10, 20 get none."""
    if not (values == 0).any() or (values < 0).any():
        return []
    sizes = np.unique(values[values > 0])
    if len(sizes) < 3 or sizes[0] <= 2 * np.median(np.diff(sizes)):
        return []
    message = (
        f"{table.name}, column {name!r}, {table.rows(values == 0, 10)}: 0 is taken as a true size, "
        f"though the next is {sizes[0]:g}. If it means not measured, fill in the size: leaving the "
        "fish out would change the estimate too."
    )
    return [Diagnostic("missing_code", message)]


def unmeasured_covariates(model: Model) -> list[Diagnostic]:
    table = model.data
    sizes = [name for name in model.formula.predictors if has_word(name, *_SIZES)]
    return [
        finding
        for name in filter(None, map(table.find, sizes))
        for finding in unmeasured(table, name, as_numbers(table.series(name)))
    ]
