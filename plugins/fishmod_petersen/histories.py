"""Capture histories, from a column of text or from one column per occasion."""

import numpy as np
import pandas as pd

from fishmod.plugin import (
    Array,
    DataError,
    Diagnostic,
    FormulaError,
    Model,
    Table,
    as_numbers,
    distinct_rows,
)
from fishmod_petersen.animals import unread_fates
from fishmod_petersen.numbered_columns import bare_responses, left_out

# The kind of likelihood that Huggins and Darroch's estimate share, so that they can be compared.
CONDITIONAL = "conditional on capture"
_AS_TEXT = "Read histories as text, as in pd.read_csv(path, dtype={'history': str})."


def read_histories(model: Model) -> tuple[Array, Array]:
    """Whether each row was caught on each occasion, and the number of animals in the row."""
    table, caught = model.data, caught_on(model, model.diagnostics)
    freq = table.frequencies()
    extra = left_out(model, "occasion", most=1) if len(model.formula.responses) > 1 else []
    hint = "An animal that was never caught cannot be in the data; check for a lost capture."
    hint = extra[0].message if extra else hint
    table.refuse(~caught.any(axis=1) & (freq > 0), "the history has no capture", hint)
    if not freq.any():
        raise DataError("data holds no animals: every frequency is 0.")
    model.diagnostics += extra + unread_fates(model, caught)
    return caught, freq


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


def caught_on(model: Model, diagnostics: list[Diagnostic]) -> Array:
    """Whether each row was caught on each occasion."""
    table, formula = model.data, model.formula
    if not len(table):
        raise DataError("data has no rows.")
    if len(formula.responses) > 1:
        values = formula.response(table)
        for name, column in zip(formula.responses, values.T, strict=True):
            table.refuse((column != 0) & (column != 1), "must be 0 or 1", column=name)
        caught = values == 1
    elif formula.response_column:
        caught = _from_text(table, table.column(formula.response_column), diagnostics)
    else:
        raise FormulaError(
            "The left of ~ must be a column of histories such as '0110', as in 'history ~ 1', or "
            "one column of 0 and 1 per occasion, as in 'cbind(first, second) ~ 1'."
        )
    return caught


def _from_text(table: Table, name: str, diagnostics: list[Diagnostic]) -> Array:
    table.require_complete([name])
    codes, distinct = pd.factorize(table.frame[name])
    texts = [_text(value) for value in distinct]
    binary = np.array([set(text) <= {"0", "1"} for text in texts])
    table.refuse(~binary[codes], "a history may hold only 0 and 1", _AS_TEXT, column=name)
    lengths = np.array([len(text) for text in texts])
    if any(isinstance(value, str) for value in distinct):
        occasions = int(np.bincount(lengths[codes]).argmax())
        problem = f"the history does not have the {occasions} occasions of most rows"
        hint = f"Were leading zeros lost? {_AS_TEXT}"
        table.refuse((lengths != occasions)[codes], problem, hint, column=name)
    else:
        occasions = int(lengths.max())
        message = (
            f"The histories in {name!r} are numbers, so their leading zeros are lost. They are "
            f"padded to the longest, {occasions} occasions, which is wrong if nothing was caught "
            f"on the first. {_AS_TEXT}"
        )
        diagnostics.append(Diagnostic("numeric_histories", message))
    if occasions < 2:
        raise DataError(f"The histories in {name!r} have one occasion; two or more are needed.")
    digits = "".join(text.zfill(occasions) for text in texts).encode()
    return (np.frombuffer(digits, dtype=np.uint8) == ord("1")).reshape(-1, occasions)[codes]


def _text(value: object) -> str:
    # Past 15 digits a float has lost the last occasions; it stays a float, and is refused.
    if isinstance(value, float) and value.is_integer() and value < 2**53:
        value = int(value)
    return str(value).strip()


def occasion_counts(caught: Array, freq: Array) -> tuple[Array, Array]:
    """The animals caught on each occasion, and those among them that had been caught before."""
    n = freq @ caught
    return n, n - np.bincount(caught.argmax(axis=1), freq, caught.shape[1])


def tallied(caught: Array, freq: Array) -> tuple[Array, Array]:
    """The distinct histories that occur, and their numbers of animals."""
    first, codes = distinct_rows(caught[freq > 0])
    return caught[freq > 0][first], np.bincount(codes, freq[freq > 0])
