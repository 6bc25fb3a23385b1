"""What every estimator of this plugin does with its table before reading it."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from fishmod.plugin import (
    Array,
    Columns,
    DataError,
    Diagnostic,
    Estimates,
    Histories,
    Model,
    Results,
    Table,
    unmeasured,
)
from fishmod_petersen import seasons


class OneCensus(Model):
    """A model that does not let the column ``year`` cut one census in two.

    Attributes
    ----------
    notes
        How the table was understood, which every fit repeats.
    chosen_columns
        The user's ``columns=``, with the survey switched off if the years are one census.
    """

    regression = "Huggins"

    def __init__(
        self,
        formula: str,
        data: Any,
        *,
        columns: Columns | None = None,
        context: Mapping[str, Any] | None = None,
        tables: Mapping[str, Any] | None = None,
    ) -> None:
        super().__init__(formula, data, columns=columns, context=context, tables=tables)
        self.notes: list[str] = []
        self.chosen_columns = dict(columns or {})
        if changes := self._joining_years():
            self.chosen_columns |= changes
            super().__init__(
                formula, data, columns=self.chosen_columns, context=context, tables=tables
            )
            self.notes.append(
                "The census runs from one year into the next, so its years are one survey. To "
                "estimate each year, pass columns={'survey': 'year'}."
            )
        self.diagnostics += unmeasured(self.data, self.formula.predictors)
        self._leave_removed_to_histories()

    def _leave_removed_to_histories(self) -> None:
        """In a table of counts, or left of ``~``, a column ``removed`` is not the role."""
        column, declared = self.data.role("removed"), self.declared()
        if column is None or not declared:
            return
        has_role = any("removed" in each.by_name() for each in declared)
        if has_role and column not in map(self.data.find, self.formula.responses):
            return
        if self.chosen_columns.get("removed"):
            raise DataError(
                "The role 'removed' needs capture histories, and a column beside them. With "
                "counts, Schnabel takes the fish put back as the third column of cbind(), and "
                "Petersen has the role 'deaths'."
            )
        roles = self.data.roles
        others = {role: name for role, name in roles.columns.items() if role != "removed"}
        self.data = self.data.reassigned(replace(roles, columns=others))

    def holds_histories(self) -> bool:
        """Whether the left of ``~`` is capture histories."""
        return False

    def _joining_years(self) -> dict[str, str | None]:
        """The changes to ``columns=`` that make the years one survey, if they surely are."""
        table, years = self.data, seasons.years_of(self.data)
        named = list(filter(None, map(table.find, self.formula.predictors)))
        if years is None or "survey" in self.chosen_columns or table.role("survey") in named:
            return {}
        if not self.declared():
            return {}
        if self.holds_histories():
            cut = seasons.cuts_histories(years, Histories.read(self.formula, table, []).caught)
            return {"survey": None} if cut else {}
        if not any(each.sequence for each in self.declared() if each.table == "data"):
            return {}
        return self._joining_occasions(table.groups(named).codes)

    def _joining_occasions(self, series: Array) -> dict[str, str | None]:
        cut = seasons.cut_series(self.data, series)
        if cut is None:
            return {}
        if cut.sure:
            return {"survey": None} | _ordering(self.data, cut.column, series, self.chosen_columns)
        message = (
            f"Each year is a survey of its own, yet {cut.column!r} runs on from one year into the "
            "next. If a census runs over New Year, pass columns={'survey': None}, or name a "
            "column of seasons as the survey; if not, pass columns={'survey': 'year'}."
        )
        self.diagnostics.append(Diagnostic("repeated_survey", message))
        return {}

    def results(self, estimates: Estimates, *, notes: Sequence[str] = (), **rest: Any) -> Results:
        return super().results(estimates, notes=[*self.notes, *notes], **rest)


def _ordering(table: Table, column: str, series: Array, chosen: Columns) -> dict[str, str | None]:
    """The calendar as the role ``time``, where nothing else orders the rows."""
    rows = np.column_stack([series, table.labels(column).codes])
    vacant = not table.role_columns("occasion", "time") and "time" not in chosen
    return {"time": column} if vacant and len(np.unique(rows, axis=0)) == len(rows) else {}
