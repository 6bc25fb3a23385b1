"""PooledRecovery: stratified tag recovery after merging strata."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import asdict, replace
from typing import Any

import numpy as np
import pandas as pd

from fishmod.plugin import (
    Array,
    Columns,
    DataError,
    Estimates,
    EstimationError,
    Example,
    Groups,
    Results,
    WriteUp,
    choose,
    constant,
    significance,
)
from fishmod_pooling.conditions import evidence
from fishmod_pooling.merging import described, pooling_map, read_groups, spanning
from fishmod_pooling.order import out_of_order
from fishmod_pooling.path import draw_path, path_table
from fishmod_pooling.search import Merge, Pooling, Side, search
from fishmod_pooling.thresholds import Thresholds, by_threshold
from fishmod_pooling.write_up import with_pooling
from fishmod_tag_recovery import Options, RecoveryTable, Solution, TagRecovery

_USUAL = Thresholds(100, 50, 50)


class PooledRecovery(TagRecovery):
    """``TagRecovery`` on a table whose strata have been merged.

    Parameters
    ----------
    formula, data, covariates, impossible, columns, context
        As for ``TagRecovery``. After physical pooling, covariates are those of the groups.
    row_groups, column_groups
        For the tagging and the recovery strata: one label per stratum, or a mapping from stratum
        to label or from label to strata; equal labels merge. "threshold" merges neighbours until
        each group is large enough. "auto" goes on from there until the fit is admissible.
    row_pooling
        "physical" adds the rows. "logical" keeps them apart but gives each group one chance of
        being tagged, so that AIC can compare poolings; it needs ``ml``.
    row_blocks, column_blocks
        Labels, as for the groups, of areas or the like across which nothing merges automatically.
    min_released, min_examined, min_recovered
        What a group's tags and its fish examined must exceed. If all recoveries together do not
        exceed the last, the tagging strata become one.

    Examples
    --------
    >>> import fishmod as fm
    >>> sockeye = fm.datasets.load_sockeye()
    >>> res = fm.PooledRecovery("~ stratum", sockeye, row_groups="auto", column_groups="auto").fit()
    >>> res.params.round().to_dict()
    {'w1-w3': 3444.0, 'w4-w5': 16266.0, 'w6-w8': 34597.0}

    References
    ----------
    Banneheka, B. M. S. G. (1995). Statistical theory for hydroacoustic and mark-recapture
    estimation of fish populations. PhD thesis, Simon Fraser University.

    Plante, N., Rivest, L.-P. and Tremblay, G. (1998). Stratified capture-recapture estimation of
    the size of a closed population. Biometrics 54, 47-60.

    Schwarz, C. J. and Taylor, C. G. (1998). Use of the stratified-Petersen estimator in fisheries
    management: estimating the number of pink salmon (Oncorhynchus gorbuscha) spawners in the Fraser
    River. Canadian Journal of Fisheries and Aquatic Sciences 55(2), 281-296. doi:10.1139/f97-238
    """

    def __init__(
        self,
        formula: str,
        data: pd.DataFrame | RecoveryTable,
        *,
        row_groups: Any = None,
        column_groups: Any = None,
        row_pooling: str = "physical",
        row_blocks: Any = None,
        column_blocks: Any = None,
        min_released: float = _USUAL.released,
        min_examined: float = _USUAL.examined,
        min_recovered: float = _USUAL.recovered,
        covariates: pd.DataFrame | None = None,
        impossible: Any = None,
        columns: Columns | None = None,
        context: Mapping[str, Any] | None = None,
    ) -> None:
        super().__init__(
            formula,
            data,
            covariates=covariates,
            impossible=impossible,
            columns=columns,
            context=context,
        )
        self._logical = choose("row_pooling", row_pooling, ("physical", "logical")) == "logical"
        least = {
            "min_released": min_released,
            "min_examined": min_examined,
            "min_recovered": min_recovered,
        }
        self._least = Thresholds(
            *(constant(name, value, minimum=0) for name, value in least.items())
        )
        self._given = {"row": (row_groups, row_blocks), "column": (column_groups, column_blocks)}
        self._rules = {each for each in (row_groups, column_groups) if isinstance(each, str)}
        for table in self.recoveries:
            self._start(table)
            for strata, groups in ((table.tagging, row_groups), (table.recovery, column_groups)):
                if isinstance(groups, str):
                    self.diagnostics += out_of_order(strata)

    def _start(self, table: RecoveryTable) -> Pooling:
        """The given groups, or those that the thresholds make."""
        few = table.recovered.sum() <= self._least.recovered
        rows = self._side(
            "row", table.tagging, table.released, np.inf if few else self._least.released
        )
        return Pooling(
            table, rows, self._side("column", table.recovery, table.examined, self._least.examined)
        )

    def _side(self, name: str, strata: pd.Index, sizes: Array, least: float) -> Side:
        given, labels = self._given[name]
        blocks = np.zeros(len(strata), dtype=np.intp)
        if labels is not None:
            blocks = read_groups(f"{name}_blocks", labels, strata).codes
        if isinstance(given, str) and given in ("auto", "threshold"):
            return Side(
                spanning(strata, by_threshold(sizes, blocks, least)), blocks, given == "auto"
            )
        groups = read_groups(f"{name}_groups", given, strata)
        if len(set(zip(groups.codes, blocks, strict=True))) > len(groups):
            raise DataError(f"{name}_groups merges strata that {name}_blocks keeps apart.")
        return Side(groups, blocks, free=False)

    def _solve(self, pooling: Pooling, options: Options, survey: int) -> Solution:
        if not self._logical:
            return self.solve(pooling.pooled, options, survey)
        table = pooling.table
        apart = Groups(np.arange(table.shape[0]), table.tagging)
        return self.solve(
            table.merged(apart, pooling.columns.groups), options, survey, pooling.rows.groups
        )

    def _choose(
        self, table: RecoveryTable, options: Options, survey: int
    ) -> tuple[Pooling, Solution, list[Merge]]:
        start = self._start(table)
        if "auto" not in self._rules:
            return start, self._solve(start, options, survey), []
        # One method throughout, so that the assumptions do not change with the shape of the table.
        if options.method is None and start.rows.free:
            options = replace(options, method="ml")
        square = options.method in ("darroch", "replicates")
        return search(start, lambda pooling: self._solve(pooling, options, survey), square=square)

    def fit_table(self, survey: int, options: Options) -> Results:
        """The results for one survey's table, after pooling it.

        Parameters
        ----------
        survey
            The position of the table in ``recoveries``.
        options
            The keywords of ``fit``.
        """
        table = self.recoveries[survey]
        pooling, solution, merges = self._choose(table, options, survey)
        rows, columns = pooling.rows.groups, pooling.columns.groups
        report = self.describe(solution, survey, rows if self._logical else None)
        conditions = evidence(pooling, solution.stage, self._tied_llf)
        if self._logical:
            report["method"] += ", rows pooled logically"
        report["facts"]["Strata"] += f", pooled from {table.shape[0]} and {table.shape[1]}"
        report["notes"] = [
            *described(table.tagging, rows),
            *described(table.recovery, columns),
            *self._reasons(table, merges),
            *conditions.notes,
            *report["notes"],
        ]
        report["diagnostics"] += conditions.diagnostics
        doubted = any(each.code == "unequal_strata" for each in report["diagnostics"])
        if options.method in ("petersen", "chapman") and not doubted:
            # Pooling leaves these estimates as they are, but can hide the evidence against them.
            doubts = self.solve(table, options, survey).diagnostics
            report["diagnostics"] += [each for each in doubts if each.code == "unequal_strata"]
        report["tests"] |= conditions.tests
        report["tables"] |= {
            "pooling": pooling_map(table, rows, columns),
            "pooled": pooling.pooled.to_frame(),
        }
        report["plots"]["path"] = lambda ax: draw_path(
            self._path(pooling, options, survey, 0.05), ax
        )
        if "auto" in self._rules:
            fields = ["stage", "merged", "reason", "pvalue"]
            report["tables"]["merges"] = pd.DataFrame(list(map(asdict, merges)), columns=fields)
            report["estimates"] = self._choosing_anew(
                report["estimates"], solution, survey, options
            )
        return self.results(**report, simulate=self.simulator(solution, survey, options))

    def _choosing_anew(
        self, estimates: Estimates, solution: Solution, survey: int, options: Options
    ) -> Estimates:
        """The same estimates, with a bootstrap of the total that repeats the choice of pooling."""

        def resample(rng: np.random.Generator) -> float:
            again = self.recoveries[survey].resampled(solution.total, rng)
            return self._choose(again, replace(options, thorough=False), survey)[1].total

        total = replace(estimates.total or estimates, resample=resample)
        return replace(estimates, total=total, resample=None) if estimates.total else total

    def _reasons(self, table: RecoveryTable, merges: list[Merge]) -> list[str]:
        least = self._least
        if not self._rules:
            unused = (
                "min_released, min_examined and min_recovered change nothing here: they act only "
                "on groups that are 'threshold' or 'auto'."
            )
            return [] if least == _USUAL else [unused]
        lines = [
            f"Neighbours were merged until each group had over {least.released:g} tags, or over "
            f"{least.examined:g} fish examined."
        ]
        if isinstance(self._given["row"][0], str) and table.recovered.sum() <= least.recovered:
            lines.append(
                f"With no more than {least.recovered:g} recoveries in all, the tagging strata of "
                "each block became one."
            )
        lines += [
            f"Then {each.stage} strata {each.merged}, the most alike (p = {each.pvalue:.2g}), "
            f"since {each.reason}."
            for each in merges
        ]
        caveat = "The standard errors ignore that the data chose the pooling"
        if "auto" not in self._rules:
            return [*lines, f"{caveat}."]
        # Several surveys have no one total, and their strata's replicates are only drawn.
        call = "by().bootstrap()" if len(self.recoveries) > 1 else "bootstrap()"
        return [*lines, f"{caveat}; {call} repeats the choice."]

    def _tied_llf(self, table: RecoveryTable, ties: Groups) -> float:
        fit = TagRecovery("~ stratum", table).solve(table, Options("ml", thorough=False), ties=ties)
        assert fit.likelihood is not None
        return fit.likelihood.llf

    def path(self, method: str | None = None, alpha: float = 0.05) -> pd.DataFrame:
        """The total and its limits at each step from no pooling, through this one, to complete.

        A step that has no estimate is NaN, and its ``remark`` says why. ``res.plot("path")`` draws
        it.

        Parameters
        ----------
        method
            As for ``fit``.
        alpha
            One less the confidence level.
        """
        if len(self.recoveries) > 1:
            raise DataError("The path follows one table. Pass one survey at a time.")
        options = Options(method and choose("method", method, self.methods))
        try:
            chosen = self._choose(self.recoveries[0], options, 0)[0]
        except EstimationError:  # the path then shows how much more pooling an estimate needs
            chosen = self._start(self.recoveries[0])
        return self._path(chosen, options, 0, significance(alpha))

    def _path(self, chosen: Pooling, options: Options, survey: int, alpha: float) -> pd.DataFrame:
        def fit(pooling: Pooling) -> Results:
            ties = pooling.rows.groups if self._logical else None
            return self.results(
                **self.describe(self._solve(pooling, options, survey), survey, ties)
            )

        return path_table(chosen, fit, alpha)

    def write_up(
        self, method: str, options: Mapping[str, Any], facts: Mapping[str, Any]
    ) -> WriteUp:
        """How the strata were merged, and then the words of ``TagRecovery``.

        Parameters
        ----------
        method, options, facts
            As for ``Model.write_up``.
        """
        fit = super().write_up(method, options, facts)
        return with_pooling(fit, self._given, self._least, logical=self._logical)

    @classmethod
    def example(cls) -> Example:
        groups = {"early": "first", "middle": "first", "late": "second"}
        return replace(TagRecovery.example(), inputs={"row_groups": groups})
