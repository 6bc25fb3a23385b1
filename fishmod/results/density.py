"""Totals divided by the area, or the length, of the sites that they cover."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
from scipy import sparse

from fishmod.arrays import Array
from fishmod.errors import DataError, Diagnostic, listing
from fishmod.results import carrying
from fishmod.results.totals import regrouped, total_of
from fishmod.results.vector import EstimateVector
from fishmod.tables.checks.ranges import codes_in
from fishmod.tables.groups import Groups, group_names
from fishmod.tables.headings import names_a_period, names_a_place
from fishmod.tables.table import Table


class Extents:
    """The area or length of each visit to a site. ``places`` are the columns that name a site."""

    def __init__(self, table: Table, places: Sequence[str], column: str) -> None:
        self._table, self._column, self._places = table, table.column(column), places
        self._visit = table.codes([*table.role_columns("survey"), *places])
        self._first = Groups.first_rows(self._visit)
        values = table.numbers(column, positive=True)
        self._sizes = values[self._first]
        table.refuse(
            values != self._sizes[self._visit],
            "the value changes within one visit to a site",
            "Each site needs one value. If these are several sites, pass columns={'site': ...}.",
            column=self._column,
        )

    def of(self, index: pd.Index) -> Array:
        """The sum over each group's sites. A species has the sites where none was caught too."""
        levels = [name for name in self._levels(index) if self._describes_sites(name)]
        if not levels:
            return np.full(len(index), self._sizes.sum())
        visits = self._table.take(self._first)
        groups = visits.groups(levels)
        labels = Table(groups.index.to_frame(index=False), visits.name)
        rows = Table(index.to_frame(index=False), "the results").lookup(labels, levels)
        return groups.sum(self._sizes)[rows]

    def doubts(self, index: pd.Index) -> list[Diagnostic]:
        codes = codes_in(self._table, self._column, self._sizes[self._visit])
        return [*codes, *self._counted_again(), *self._absent_rows(index)]

    def _counted_again(self) -> list[Diagnostic]:
        """A finding where a column that is taken to tell sites apart may tell kinds of fish."""
        table, surveys = self._table, self._table.role_columns("survey")
        if table.role("site"):
            return []
        for name in self._places:
            others = [each for each in self._places if each != name]
            if not others or names_a_place(name) or names_a_period(name):
                continue
            sites = table.codes([*surveys, *others])
            repeats = len(self._first) > sites.max() + 1
            if repeats and table.codes([self._column], sites).max() == sites.max():
                message = (
                    f"Each {name} is taken for another site, so its {self._column} counts again, "
                    f"yet that is the same throughout each {' and '.join(others)}. If {name} is "
                    f"a kind of fish, the densities are too low: pass columns={{'site': "
                    f"{others[-1]!r}}}."
                )
                return [Diagnostic("ambiguous_counts", message)]
        return []

    def _absent_rows(self, index: pd.Index) -> list[Diagnostic]:
        """A finding for groups that count the area of a site where they have no row."""
        table, levels = self._table, self._levels(index)
        if all(map(self._describes_sites, levels)):
            return []
        rows = table.take(Groups.first_rows(table.codes(levels, self._visit)))
        groups = rows.groups(levels)
        short = groups.sum(rows.numbers(self._column)) < (1 - 1e-9) * self.of(groups.index)
        if not short.any():
            return []
        message = (
            f"Some sites have no row for {listing(group_names(groups.index[short]))}. They are "
            f"taken to hold none, and their {self._column} counts. If those fish were not looked "
            "for there, fit them apart."
        )
        return [Diagnostic("absent_rows", message)]

    def _levels(self, index: pd.Index) -> list[str]:
        return [str(name) for name in index.names if name and self._table.find(str(name))]

    def _describes_sites(self, name: str) -> bool:
        labels = self._table.codes([name])
        return bool((labels == labels[self._first][self._visit]).all())


def per(vector: EstimateVector, extents: Extents) -> EstimateVector:
    """Each estimate over its extent. A sum of these is all the fish over all the extent."""
    if vector.kind not in ("abundance", "total"):
        raise DataError("Only totals have a density. Call per() before ratio() or derive().")
    factors = 1 / extents.of(vector.index)
    total = total_of(vector)
    result = vector.mapped(
        lambda rows: rows * factors, sparse.diags_array(factors), vector.index, vector.kind
    )
    return replace(
        carrying.unchanged(vector, result, slice(None), factors),
        seen=None if vector.seen is None else factors * vector.seen,
        floor=None if vector.floor is None else factors * vector.floor,
        total=None if total is None or len(vector) == 1 else per(total, extents),
        retotal=partial(_gathered, partial(regrouped, vector, resampled=False), extents),
        uses=vector.uses,
        remarks=vector.remarks,
    )


def _gathered(
    regroup: Callable[[Sequence[str], str | None], EstimateVector],
    extents: Extents,
    columns: Sequence[str],
    total: str | None,
) -> EstimateVector:
    return per(regroup(columns, total), extents)
