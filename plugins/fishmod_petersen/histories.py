"""Capture histories of a closed population, and the counts that follow from them."""

import numpy as np

from fishmod.plugin import Array, Histories, Model, as_numbers, distinct_rows
from fishmod_petersen.animals import unread_fates
from fishmod_petersen.numbered_columns import bare_responses

# The kind of likelihood that Huggins and Darroch's estimate share, so that they can be compared.
CONDITIONAL = "conditional on capture"


def read_histories(model: Model) -> tuple[Array, Array]:
    """Whether each row was caught on each occasion, and the number of animals in the row."""
    histories = Histories.read(model.formula, model.data, model.diagnostics)
    model.diagnostics += unread_fates(model, model.data, histories.caught)
    return histories.caught, histories.freq


def zeros_and_ones(model: Model) -> Array | None:
    """The responses, if they are several columns that hold only 0, 1 and blanks."""
    if len(model.formula.responses) < 2 or not len(model.data):
        return None
    names = bare_responses(model)
    if None in names:
        values = model.formula.response(model.data, allow_missing=True)
    else:
        columns = [as_numbers(model.data.series(str(name)), yes_no=True) for name in names]
        values = np.column_stack(columns)
    return values if np.isin(np.nan_to_num(values), (0, 1)).all() else None


def occasion_counts(caught: Array, freq: Array) -> tuple[Array, Array]:
    """The animals caught on each occasion, and those among them that had been caught before."""
    n = freq @ caught
    return n, n - np.bincount(caught.argmax(axis=1), freq, caught.shape[1])


def tallied(caught: Array, freq: Array) -> tuple[Array, Array]:
    """The distinct histories that occur, and their numbers of animals."""
    first, codes = distinct_rows(caught[freq > 0])
    return caught[freq > 0][first], np.bincount(codes, freq[freq > 0])
