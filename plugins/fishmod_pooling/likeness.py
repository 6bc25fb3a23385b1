"""Tests of whether strata are alike enough to merge (Banneheka 1995, section 5.5)."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from fishmod.plugin import Array, DataError, Hypothesis, listing, positions_of
from fishmod_tag_recovery import RecoveryTable


def test_rows_equal(table: RecoveryTable | pd.DataFrame, strata: Sequence[Any]) -> Hypothesis:
    """Whether the tags of these tagging strata meet the same fates, staying unseen included.

    Parameters
    ----------
    table
        A ``RecoveryTable``, or the labelled matrix.
    strata
        The labels of two or more tagging strata.
    """
    table = _table(table)
    fates = np.column_stack([table.recovered, table.unrecovered])[_places(table.tagging, strata)]
    return Hypothesis.independence(f"Tags of {_joined(strata)} move and survive alike", fates)


def test_rows_proportional(
    table: RecoveryTable | pd.DataFrame, strata: Sequence[Any]
) -> Hypothesis:
    """Whether the recovered tags of these tagging strata are spread alike over the samples.

    Parameters
    ----------
    table
        A ``RecoveryTable``, or the labelled matrix.
    strata
        The labels of two or more tagging strata.
    """
    table = _table(table)
    recovered = table.recovered[_places(table.tagging, strata)]
    return Hypothesis.independence(f"Recoveries from {_joined(strata)} are proportional", recovered)


def test_columns_proportional(
    table: RecoveryTable | pd.DataFrame, strata: Sequence[Any]
) -> Hypothesis:
    """Whether these recovery strata draw their tags from the tagging strata in the same shares.

    Parameters
    ----------
    table
        A ``RecoveryTable``, or the labelled matrix.
    strata
        The labels of two or more recovery strata.
    """
    table = _table(table)
    recovered = table.recovered[:, _places(table.recovery, strata)]
    return Hypothesis.independence(f"Tags found in {_joined(strata)} are proportional", recovered)


# So that pytest does not collect them from a user's test module.
for _function in (test_rows_equal, test_rows_proportional, test_columns_proportional):
    _function.__dict__["__test__"] = False


def _table(table: RecoveryTable | pd.DataFrame) -> RecoveryTable:
    return table if isinstance(table, RecoveryTable) else RecoveryTable.from_frame(table)


def _places(known: pd.Index, strata: Sequence[Any]) -> Array:
    places = positions_of(np.atleast_1d(np.array(strata, dtype=object)), known)
    if (places < 0).any() or len(set(places)) < max(len(places), 2):
        raise DataError(
            f"Name two or more different strata from {listing(known, 30)}; got {strata!r}."
        )
    return places


def _joined(strata: Sequence[Any]) -> str:
    return listing(strata, 4)
