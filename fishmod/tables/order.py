"""Putting a column's labels in order of time."""

import numpy as np
import pandas as pd

from fishmod.arrays import Array
from fishmod.errors import Diagnostic
from fishmod.tables.labels import has_sure_order
from fishmod.tables.new_year import order_in_season, order_of_words
from fishmod.tables.times import date_readings


def places_in_time(
    labels: pd.Categorical, column: pd.Series, table: str, diagnostics: list[Diagnostic]
) -> Array:
    codes = labels.codes.astype(np.intp)
    if has_sure_order(column):
        return in_season(labels, column, diagnostics).codes.astype(np.intp)
    if len(dates := date_readings(labels.categories)) == 1:
        return np.unique(dates[0], return_inverse=True)[1][codes]
    appearance, _ = pd.factorize(codes)
    alphabetical = np.array_equal(appearance, codes)
    if (order := order_of_words(labels.categories)) is not None:
        places = np.argsort(order)[codes]
        # Rows in the order of the alphabet were sorted by a program, and say nothing of time.
        if alphabetical or np.array_equal(places, appearance):
            return places
    if not alphabetical:
        message = (
            f"The labels in {table}, column {column.name!r}, cannot be sorted in time, so they "
            "are taken in the order of the rows. Use numbers or dates to be sure."
        )
        diagnostics.append(Diagnostic("order_of_rows", message))
    return appearance


def in_season(
    labels: pd.Categorical, column: pd.Series, diagnostics: list[Diagnostic], *, sure: bool = False
) -> pd.Categorical:
    if isinstance(column.dtype, pd.CategoricalDtype) or len(labels.categories) > 366:
        return labels
    appearing = labels.categories[pd.unique(labels.codes[labels.codes >= 0])]
    order = order_in_season(list(appearing), str(column.name), diagnostics, sure=sure)
    return labels if order is None else labels.reorder_categories(appearing[order])
