"""Capture histories of a closed population, and the counts that follow from them."""

from dataclasses import replace

import numpy as np

from fishmod.plugin import (
    Array,
    Diagnostic,
    Formula,
    Histories,
    Model,
    Table,
    as_numbers,
    distinct_rows,
)
from fishmod_petersen.numbered_columns import bare_responses

# The kind of likelihood that Huggins and Darroch's estimate share, so that they can be compared.
CONDITIONAL = "conditional on capture"


def read_histories(model: Model) -> Histories:
    """The histories left of ``~``. Only a removal before the last occasion counts as one."""
    return before_the_last(Histories.read(model.formula, model.data, model.diagnostics))


def before_the_last(histories: Histories) -> Histories:
    """Without the removals on the last occasion, which change no estimate."""
    return replace(histories, removed=histories.removed & ~histories.caught[:, -1])


def released_histories(model: Model, way_out: str) -> tuple[Array, Array]:
    """``caught`` and ``freq``, for a method that cannot allow for removals."""
    histories = read_histories(model)
    model.data.refuse(
        histories.removed,
        f"{type(model).__name__} cannot allow for animals removed before the last occasion",
        f"{way_out} To ignore the column, pass columns={{'removed': None}}.",
        column=model.data.role("removed") or "",
    )
    return histories.caught, histories.freq


def removed_rows(table: Table, last: Array, diagnostics: list[Diagnostic]) -> Array:
    """The role ``removed`` of rows that are not histories. ``last`` are of the last occasion."""
    as_histories = table.assign({"(earlier)": ~last, "(last)": last})
    formula = Formula("cbind(`(earlier)`, `(last)`) ~ 1")
    return Histories.read(formula, as_histories, diagnostics).removed


def gone(histories: Histories) -> Array:
    """Whether each row had been removed before each occasion."""
    if not histories.removed.any():
        return np.zeros_like(histories.caught)
    return histories.removed[:, None] & (histories.last[:, None] < np.arange(histories.occasions))


def outcomes(histories: Histories) -> Array:
    """What tells one study from another: 1 for a capture, 0 for a miss, and 2 once removed."""
    return histories.caught + 2 * gone(histories) if histories.removed.any() else histories.caught


def removals_by_occasion(histories: Histories) -> Array:
    """The animals caught on each occasion and not put back."""
    return np.bincount(histories.last, histories.freq * histories.removed, histories.occasions)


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
