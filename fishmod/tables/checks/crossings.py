"""Rows that a table should have and lacks, as a tally does wherever the count was 0."""

from dataclasses import replace

import numpy as np
import pandas as pd

from fishmod.arrays import Array
from fishmod.errors import DataError, listing
from fishmod.tables.checks.declared import Declared
from fishmod.tables.checks.unused import nameable
from fishmod.tables.groups import group_names
from fishmod.tables.headings import names_a_kind, names_a_site, plural
from fishmod.tables.patterns import distinct


def completed(declared: Declared, notes: list[str]) -> Declared:
    """The table with a row for each label that one place has, in each of that place's series."""
    declaration, table, key = declared.declaration, declared.table, declared.key
    column = table.role(declaration.complete) if declaration.complete else None
    if key is None or column not in key or not len(table):
        return declared
    series = [name for name in key if name != column]
    if distinct(table.codes(series)) * distinct(table.codes([column])) == len(table):
        return declared
    roles = declared.columns_of(list(declared.roles))
    # The species of one catch share its passes, but one site's passes say nothing of another's.
    places = [name for name in declared.groups if name not in roles and not names_a_kind(name)]
    place = [name for name in (*declared.columns_of(declaration.within), *places) if name in series]
    place += _unused_places(declared, series)
    of_series, of_label = _absent(declared, series, place, column)
    if not len(of_series):
        return declared
    absent = table.take(of_label).assign(
        {name: table.series(name).array.take(of_series) for name in series}
    )
    named = listing(group_names(absent.groups(key).index), 5)
    if declaration.absent == "refused":
        raise DataError(
            f"{table.name} has no row for {named}. A missing count is not taken for 0. "
            f"{declaration.advice or 'Add the rows.'}"
        )
    notes.append(
        f"{table.name} lacks {plural('row', len(absent))}, taken for a count of 0: {named}."
    )
    zeros = absent.assign(dict.fromkeys(declared.present(declared.mentions.left), 0))
    return replace(declared, table=table.extended(zeros), added=len(zeros))


def _unused_places(declared: Declared, series: list[str]) -> list[str]:
    """Columns such as ``site`` that the formula leaves out, where each series has one label."""
    table, count = declared.table, distinct(declared.table.codes(series))
    unused = [name for name in table.columns if name not in declared.used]
    sites = nameable(declared, [name for name in unused if names_a_site(name)])
    return [name for name in sites if distinct(declared.table.codes([*series, name])) == count]


def _absent(
    declared: Declared, series: list[str], place: list[str], column: str
) -> tuple[Array, Array]:
    """For each absent row, one row of its series and one with its label in its place."""
    codes = pd.DataFrame(
        {
            "place": declared.table.codes(place),
            "series": declared.table.codes(series),
            "label": declared.table.codes([column]),
            "row": np.arange(len(declared.table)),
        }
    )
    each_series = codes.drop_duplicates("series").drop(columns="label")
    each_label = codes.drop_duplicates(["place", "label"]).drop(columns="series")
    expected = each_series["place"].map(each_label["place"].value_counts()).sum()
    if expected == distinct(declared.table.codes([*series, column])):
        return np.zeros(0, np.intp), np.zeros(0, np.intp)
    wanted = each_series.merge(each_label, on="place", suffixes=("_of_series", "_of_label"))
    absent = wanted.merge(codes, on=["series", "label"], how="left").query("row.isna()")
    return absent["row_of_series"].to_numpy(), absent["row_of_label"].to_numpy()
