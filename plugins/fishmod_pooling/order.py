"""Automatic pooling merges neighbours, so the strata must stand in their order."""

import re

import pandas as pd

from fishmod.plugin import Diagnostic, Table, as_labels, date_readings, listing


def out_of_order(strata: pd.Index) -> list[Diagnostic]:
    """A finding for strata that a pivot table has sorted: w1, w10, w2; or weeks 1, 2, 51, 52."""
    given = [str(label) for label in strata]
    if len(dates := date_readings(strata)) == 1:
        in_order = strata[dates[0].argsort(kind="stable")]
    elif given == sorted(given) and len({re.sub(r"\d+", "#", label) for label in given}) == 1:
        in_order = _in_season(as_labels(strata).categories)
    else:
        in_order = _in_season(strata) if as_labels(strata).categories.equals(strata) else strata
    if list(in_order) == list(strata):
        return []
    message = (
        f"Each {strata.name} is pooled with its neighbours in the order {listing(strata)}, but "
        f"their order in time seems to be {listing(in_order)}. If so, put them in that order."
    )
    return [Diagnostic("order_of_rows", message)]


def _in_season(strata: pd.Index) -> pd.Index:
    return Table({"week": strata}).in_season("week", []).categories
