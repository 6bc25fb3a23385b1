"""The numbers that results hold. Summaries and plots read this class; ``Results`` extends it."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import asdict, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd

from fishmod.errors import DataError, Diagnostic, EstimationError, listing, warn
from fishmod.inference.resampling import Resampling
from fishmod.results import bootstrap, limits, totals
from fishmod.results.findings import findings
from fishmod.results.on_demand import OnDemand
from fishmod.results.record import AUXILIARY, TERM, FitRecord
from fishmod.results.steps import ToBlock, call_text
from fishmod.results.vector import EstimateVector
from fishmod.tables.groups import group_names


class BaseResults:
    """A vector of estimates, the record of its fit and perhaps a bootstrap, as numbers to read.

    ``_analytic`` is the vector as it was fitted or derived. ``_groups`` and ``_total`` are what is
    reported: after a bootstrap they have its variance and replicates.
    """

    def __init__(
        self, vector: EstimateVector, record: FitRecord, resampling: Resampling | None = None
    ) -> None:
        self._analytic = vector
        self._record = record
        self._resampling = resampling
        self._built: dict[str, Any] = {}
        self._groups, self._replicates = vector, None
        self._diagnostics = [Diagnostic(each.code, each.message) for each in record.diagnostics]
        if resampling is not None:
            self._groups, self._replicates = bootstrap.resampled(vector, resampling)
            self._diagnostics += bootstrap.findings(vector, self._replicates)
            self._diagnostics += self._too_narrow(resampling)
        explained = bool(
            record.diagnostics or (record.blanks and not np.isinf(vector.values).any())
        )
        self._diagnostics += findings(self._groups, explained=explained)
        if len(vector) > 1 and self._total is not None:
            known = {each.code for each in self._diagnostics} - {"negative_variance"}
            of_total = findings(self._total, explained=True)
            self._diagnostics += [each for each in of_total if each.code not in known]

    def _too_narrow(self, resampling: Resampling) -> list[Diagnostic]:
        narrow = bootstrap.too_narrow(self._analytic, self._groups, resampling.replicates)
        if narrow or self._analytic_total is None or len(self._analytic) == 1:
            return narrow
        return bootstrap.too_narrow(self._analytic_total, self._whole(), resampling.replicates)

    @property
    def _analytic_total(self) -> EstimateVector | None:
        return totals.total_of(self._analytic)

    @cached_property
    def _total(self) -> EstimateVector | None:
        total = self._analytic_total
        if total is None or self._resampling is None:
            return total
        return bootstrap.resampled(total, self._resampling)[0]

    def _whole(self) -> EstimateVector:
        if self._total is None:
            others = self._record.block_calls()
            also = f" The fit also has {listing(f'.{each}' for each in others)}." if others else ""
            raise DataError(
                f"{totals.why_no_total(self._analytic)} Read them row by row from .params, .bse "
                f"and .conf_int(), or from .summary_frame().{also}"
            )
        return self._total

    @property
    def estimate(self) -> float:
        """The total over all groups, marked animals included."""
        return float(self._whole().values[0])

    @property
    def se(self) -> float:
        """The standard error of the total."""
        return float(self._whole().se[0])

    @property
    def cv(self) -> float:
        """The coefficient of variation of the total."""
        return self.se / abs(self.estimate) if self.estimate else np.nan

    def interval(self, alpha: float = 0.05, method: str | None = None) -> tuple[float, float]:
        """The ``1 - alpha`` confidence limits of the total.

        Parameters
        ----------
        alpha, method
            As for ``conf_int``.
        """
        ends = limits.limits(self._whole(), alpha, method)
        return float(ends.lower[0]), float(ends.upper[0])

    @property
    def params(self) -> pd.Series:
        """One estimate per group, or a capture model's coefficients."""
        return pd.Series(self._groups.values, self._groups.index, name="estimate", copy=True)

    @property
    def bse(self) -> pd.Series:
        """The standard errors of ``params``."""
        return pd.Series(self._groups.se, self._groups.index, name="se")

    def cov_params(self) -> pd.DataFrame:
        """The covariance of ``params``; NaN for a group with no finite estimate."""
        groups = self._groups
        matrix = groups.covariance.matrix()
        masked = ~np.isfinite(groups.values)
        matrix[masked] = matrix[:, masked] = np.nan
        np.fill_diagonal(matrix, groups.variance)
        return pd.DataFrame(matrix, groups.index, groups.index)

    def conf_int(self, alpha: float = 0.05, method: str | None = None) -> pd.DataFrame:
        """The ``1 - alpha`` confidence limits of ``params``, as ``lower`` and ``upper``.

        Parameters
        ----------
        alpha
            The share of studies whose limits may miss the truth: 0.05 for 95% limits.
        method
            One of ``interval_methods``. By default the estimator's own choice, or ``percentile``
            after a bootstrap; a default lower limit is not below the animals seen.
        """
        ends = limits.limits(self._groups, alpha, method)
        return pd.DataFrame({"lower": ends.lower, "upper": ends.upper}, self._groups.index)

    @property
    def interval_methods(self) -> list[str]:
        """The methods that apply: to the groups, to the total, or as a rule to both."""
        both = filter(None, [self._groups, self._total])
        return list(dict.fromkeys(name for each in both for name in limits.methods(each)))

    def summary_frame(self, alpha: float = 0.05, method: str | None = None) -> pd.DataFrame:
        """One row per group: ``estimate``, ``se``, ``cv``, ``lower``, ``upper`` and ``seen``.

        Parameters
        ----------
        alpha, method
            As for ``conf_int``.
        """
        return limits.limits(self._groups, alpha, method).frame()

    @property
    def variance_components(self) -> pd.Series | pd.DataFrame:
        """The variance of the total by source; where there is no total, of each row."""
        vector = self._groups if self._total is None else self._total
        parts = {name: part.variances() for name, part in vector.components.items()}
        frame = pd.DataFrame(parts, vector.index).rename_axis(columns="source")
        frame.loc[~np.isfinite(vector.values)] = np.nan
        return frame if self._total is None else frame.iloc[0].rename("variance")

    @property
    def tests(self) -> pd.DataFrame:
        """Tests of the assumptions: ``statistic``, ``df``, ``pvalue`` and ``hypothesis``.

        ``sparse`` marks those with an expected count under 5.
        """
        rows = [asdict(test) for test in self._record.tests.values()]
        index = pd.Index(list(self._record.tests), name="test")
        return pd.DataFrame(rows, index, ["statistic", "df", "pvalue", "hypothesis", "sparse"])

    @property
    def diagnostics(self) -> list[Diagnostic]:
        """Reasons for care, each with a ``code`` and a ``message``."""
        return list(self._diagnostics)

    @property
    def auxiliary(self) -> pd.DataFrame:
        """The fit's other estimates: ``estimate`` and ``se``."""
        pairs = dict(self._record.auxiliary)
        if AUXILIARY in self._record.blocks:
            rows = self._block(AUXILIARY)._groups
            pairs |= zip(
                _row_names(rows.index), zip(rows.values, rows.se, strict=True), strict=True
            )
        return pd.DataFrame(list(pairs.values()), list(pairs), ["estimate", "se"], dtype=float)

    @property
    def tables(self) -> Mapping[str, pd.DataFrame]:
        """The fit's further tables, by name. Their numbers of fish follow ``scale``."""
        tables = OnDemand(self._table_names(), self._table)
        return tables if self._record.views else dict(tables)

    def _table_names(self) -> list[str]:
        density = [] if self._groups.area is None else ["density"]
        return list(dict.fromkeys([*self._record.views, *self._record.tables, *density]))

    def _table(self, name: str) -> pd.DataFrame:
        groups, record = self._groups, self._record
        if name in record.views:
            return self._block(record.views[name]).summary_frame()
        if name != "density" or groups.area is None:
            return record.tables[name].copy()
        # An estimator that has a table of its own under this name keeps its headings.
        headings = record.tables[name].columns if name in record.tables else ["estimate", "se"]
        density = np.column_stack([groups.values, groups.se]) / groups.area[:, None]
        return pd.DataFrame(density, groups.index, headings)

    @property
    def llf(self) -> float | None:
        """The maximised log-likelihood, if the fit has one."""
        return getattr(self._record.likelihood, "llf", None)

    @property
    def aic(self) -> float | None:
        """Akaike's information criterion; QAIC if the fit allows for overdispersion."""
        return getattr(self._record.likelihood, "aic", None)

    @property
    def aicc(self) -> float | None:
        """``aic`` with the correction for small samples."""
        return getattr(self._record.likelihood, "aicc", None)

    @property
    def replicates(self) -> pd.DataFrame | None:
        """After ``bootstrap``, a row per replicate and a column per group; NaN where one failed."""
        if self._replicates is None:
            return None
        frame = pd.DataFrame(self._replicates, columns=self._groups.index, copy=True)
        return frame.rename_axis("replicate")

    def _block(self, name: str, /, *arguments: Any, **keywords: Any) -> BaseResults:
        """A block of the fit, with this bootstrap and this simulator."""
        record = self._record
        if name in record.withheld:
            raise DataError(record.withheld[name])
        if name in self._built:
            return self._built[name]
        called = record.blocks[name].function is not None
        fitted: BaseResults = record.blocks[name].build(*arguments, **keywords)
        text = call_text(name, arguments, keywords) if called else name
        path = [step for step in record.steps if isinstance(step, ToBlock)]
        steps = (*path, ToBlock(text, name, arguments, keywords))
        simulate = record.simulate if fitted._record.simulated else None
        own = replace(fitted._record, steps=steps, simulate=simulate, origin=record.origin)
        try:
            block = fitted._with(own, self._resampling)
        except EstimationError:  # one block without replicates must not hide the rest
            note = "No bootstrap replicate gave these values, so they are shown as fitted."
            block = fitted._with(replace(own, notes=[*own.notes, note]), None)
        # The fit itself has warned of the remarks of every block that needs no call.
        warned = [*self._diagnostics, *(() if called else fitted._record.diagnostics)]
        for diagnostic in block._diagnostics:
            if str(diagnostic) not in map(str, warned):
                warn(diagnostic)
        if not called:
            self._built[name] = block
        return block

    def _with(self, record: FitRecord, resampling: Resampling | None) -> Any:
        """The same estimates under another record or bootstrap."""
        vector, total = self._analytic, self._analytic.total
        if resampling is not None and total is not None and total.resamples > vector.resamples:
            vector = total
        return self._following(vector, record, resampling)

    def _following(
        self, vector: EstimateVector, record: FitRecord, resampling: Resampling | None
    ) -> BaseResults:
        """Hook for subclasses whose extra methods survive a bootstrap, or serve as a block."""
        return BaseResults(vector, record, resampling)

    def _announced(self, earlier: BaseResults | None = None) -> Self:
        """Warn of each finding that is new."""
        known = set() if earlier is None else {each.code for each in earlier._diagnostics}
        for diagnostic in self._diagnostics:
            if diagnostic.code not in known:
                warn(diagnostic)
        return self


def _row_names(index: pd.Index) -> list[str]:
    """Where groups are experiments of their own, a name follows its group's."""
    if index.nlevels == 1 or index.names[-1] != TERM:
        return group_names(index)
    if index.droplevel(-1).nunique() == 1:
        return list(map(str, index.get_level_values(-1)))
    pairs = zip(group_names(index.droplevel(-1)), index.get_level_values(-1), strict=True)
    return [f"{group}: {name}" for group, name in pairs]
