"""PooledRecovery: stratified tag recovery after merging strata."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import pandas as pd

from fishmod.plugin import Estimates, Example, Results
from fishmod_pooling.merging import described, pooled, pooling_map, read_groups
from fishmod_tag_recovery import RecoveryTable, TagRecovery


class PooledRecovery(TagRecovery):
    """``TagRecovery`` on a table whose strata have been merged.

    Parameters
    ----------
    formula, data, columns
        As for ``TagRecovery``.
    row_groups, column_groups
        For the tagging and the recovery strata: one label per stratum, or a mapping from stratum
        to label, or from label to a list of strata. Equal labels merge. None merges nothing.
    """

    def __init__(
        self,
        formula: str,
        data: pd.DataFrame | RecoveryTable,
        *,
        row_groups: Any = None,
        column_groups: Any = None,
        columns: Mapping[str, str | None] | None = None,
    ) -> None:
        super().__init__(formula, data, columns=columns)
        self._original = self.table
        self._rows = read_groups("row_groups", row_groups, self.table.tagging)
        self._columns = read_groups("column_groups", column_groups, self.table.recovery)
        self.table = pooled(self.table, self._rows, self._columns)

    def results(self, estimates: Estimates, **report: Any) -> Results:
        original = self._original
        report["tables"] = {
            **report["tables"],
            "pooling": pooling_map(original, self._rows, self._columns),
            "pooled": self.table.to_frame(),
        }
        report["notes"] = [
            *described(original.tagging, self._rows),
            *described(original.recovery, self._columns),
            *report.get("notes", ()),
        ]
        return super().results(estimates, **report)

    @classmethod
    def example(cls) -> Example:
        groups = {"early": "first", "middle": "first", "late": "second"}
        return replace(TagRecovery.example(), inputs={"row_groups": groups})
