"""Capture histories, from a column of text or from one column per occasion."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Protocol

import numpy as np
import pandas as pd

from fishmod.arrays import Array
from fishmod.errors import DataError, Diagnostic, FormulaError
from fishmod.tables import removals
from fishmod.tables.numbered import steps_left_out
from fishmod.tables.numbers import as_numbers
from fishmod.tables.table import Table

_AS_TEXT = "Read histories as text, as in pd.read_csv(path, dtype={'history': str})."


class _Formula(Protocol):
    responses: list[str]

    @property
    def response_column(self) -> str | None: ...

    @property
    def predictors(self) -> list[str]: ...

    def response(self, table: Table) -> Array: ...


@dataclass(frozen=True, eq=False)
class Histories:
    """When each animal was caught.

    Attributes
    ----------
    caught
        True or false, as rows by occasions.
    freq
        The number of animals in each row.
    removed
        Whether they were not put back after their last capture: the role ``removed``.
    """

    caught: Array
    freq: Array
    removed: Array

    @classmethod
    def read(cls, formula: _Formula, table: Table, diagnostics: list[Diagnostic]) -> Histories:
        """The histories left of ``~``, checked.

        Parameters
        ----------
        formula, table
            A model's ``formula`` and ``data``.
        diagnostics
            Findings are added to this list, among them those on unused columns such as ``dead``
            or ``fate``, if the table has the role ``removed``.
        """
        caught, freq = _caught_on(formula, table, diagnostics), _frequencies(table)
        extra = []
        if len(formula.responses) > 1:
            extra = steps_left_out(table, formula.responses, formula.predictors, "occasion", 1)
        hint = "An animal that was never caught cannot be in the data; check for a lost capture."
        if len(formula.responses) > 1:
            hint += " If these are tagged fish never seen again, add the release as a column of 1s."
        hint = extra[0].message if extra else hint
        table.refuse(~caught.any(axis=1) & (freq > 0), "the history has no capture", hint)
        if not freq.any():
            raise DataError("data holds no animals: every frequency is 0.")
        diagnostics += extra
        early = ~caught[:, -1] & (freq > 0)
        removed = removals.read_removed(table, early, formula.responses)
        named = [*formula.responses, *formula.predictors]
        diagnostics += removals.unread_fates(table, early & ~removed, named)
        return cls(caught, freq, removed)

    @property
    def occasions(self) -> int:
        """Their number."""
        return self.caught.shape[1]

    @property
    def first(self) -> Array:
        """The position of each row's first capture, from 0."""
        return self.caught.argmax(axis=1)

    @property
    def last(self) -> Array:
        """The position of each row's last capture, from 0."""
        return self.occasions - 1 - self.caught[:, ::-1].argmax(axis=1)

    @property
    def marked(self) -> Array:
        """Whether each row had been caught before each occasion."""
        return self.first[:, None] < np.arange(self.occasions)

    def take(self, rows: Array) -> Histories:
        """Some of the histories.

        Parameters
        ----------
        rows
            A mask, or positions.
        """
        return Histories(self.caught[rows], self.freq[rows], self.removed[rows])


def _frequencies(table: Table) -> Array:
    if (column := table.role("freq")) and "removed" in table.roles.columns:
        negative = as_numbers(table.series(column)) < 0
        table.refuse(negative, "must not be negative", removals.FOR_A_NEGATIVE_COUNT, column=column)
    return table.frequencies()


def _caught_on(formula: _Formula, table: Table, diagnostics: list[Diagnostic]) -> Array:
    if not len(table):
        raise DataError("data has no rows.")
    if len(formula.responses) > 1:
        values = formula.response(table)
        for name, column in zip(formula.responses, values.T, strict=True):
            hint = removals.FOR_A_TWO if (column == 2).any() else ""
            table.refuse((column != 0) & (column != 1), "must be 0 or 1", hint, column=name)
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
    twos = any("2" in text and set(text) <= set("012") for text in texts)
    hint = removals.FOR_A_TWO if twos else _AS_TEXT
    if any("." in text and set(text) <= set("01.") and text[-2:] != ".0" for text in texts):
        hint = "For an occasion without sampling write 0, and fix its rate of capture at 0."
    table.refuse(~binary[codes], "a history may hold only 0 and 1", hint, column=name)
    lengths = np.array([len(text) for text in texts])
    if any(isinstance(value, str) for value in distinct):
        occasions = int(np.bincount(lengths[codes]).argmax())
        problem = f"the history does not have the {occasions} occasions of most rows"
        hint = f"Were leading zeros lost? {_AS_TEXT} Fit studies of different lengths apart."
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
