"""What rivers and lakes share: counts per crossing in depth layers, and measured traces."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, ClassVar

import numpy as np

from fishmod.plugin import (
    Array,
    DataError,
    Declaration,
    Diagnostic,
    Estimates,
    FormulaError,
    Groups,
    Model,
    Results,
    choose,
)
from fishmod_acoustic import clues, patchiness
from fishmod_acoustic.factors import Constants
from fishmod_acoustic.passage import doubts, plots, tables
from fishmod_acoustic.passage.declarations import MEASURE_ROLES, SUMMARY, TARGETS
from fishmod_acoustic.passage.expansion import SHARE, ExpandedCounts
from fishmod_acoustic.passage.samples import SampleMeans
from fishmod_acoustic.passage.tables import CELL, MEASURES, PERIOD
from fishmod_acoustic.passage.write_up import Layout

_MOSTLY, _ENOUGH_TRACES = 0.7, 30


class BeamSurvey(Model):
    """A subclass reads its tables with ``_read`` or ``_read_summary``, and ends with ``_fit``."""

    # Why a group of whole crossings is doubtful, for the finding "shared_duration".
    _SHARED_OUT: ClassVar[str]
    _UNIT_CALLED: ClassVar[str]
    _COUNTS_CALLED: ClassVar[str]

    def _expect(self, *, raw: bool, fill_zeros: bool = False, **constants: Any) -> None:
        """Say what the tables will hold, before ``Model.__init__`` checks them."""
        self._raw, self._fill_zeros, self._constants = raw, fill_zeros, constants

    def declared(self) -> Sequence[Declaration]:
        """Raw counts or their summary, with only that measure of the traces which is used."""
        counts, *others = super().declared()
        if self._fill_zeros or self._has_domains():
            counts = replace(counts, complete=None)
        measure = tables.measure_for(**self._constants)
        idle = [role.name for role in MEASURE_ROLES if role.name != measure]
        idle += [f"recip_{name}_{moment}" for name in idle for moment in ("mean", "var")]

        def narrowed(declaration: Declaration) -> Declaration:
            roles = declaration.by_name()
            return replace(declaration, roles=[roles[name] for name in roles if name not in idle])

        return [
            counts if self._raw else narrowed(SUMMARY),
            *(narrowed(each) if each is TARGETS else each for each in others),
        ]

    def _has_domains(self) -> bool:
        """Whether the formula names groups, such as species, that need not be in every layer."""
        cell = self.data.role_columns(*CELL)
        return any(self.data.find(name) not in cell for name in self.formula.predictors)

    def _read(self, per_count: Array | float) -> None:
        if len(self.formula.responses) != 1:
            raise FormulaError("The left of ~ must be the count of fish, as in 'count ~ layer'.")
        if "targets" not in self.tables:
            raise DataError("targets= is needed: one row per measured trace.")
        data = self.data
        data.refuse(data.frequencies() != 1, "a crossing cannot have a frequency")
        self._domains = domains = [name for name in self.groups().index.names if name]
        (counts,) = self.formula.response(data).T
        data.check(self.formula.responses[0], counts, minimum=0)
        crossings = data.groups([*data.role_columns(*PERIOD), data.require("transect")])
        self._counts = tables.read_transects(data, counts * per_count, crossings, domains)
        shared_out = tables.shared_out(data, crossings, domains)
        if not self._fill_zeros and self._has_domains():
            self._require_every_crossing(crossings, of_each_group=not shared_out)
        self._counted, self._crossings = counts, crossings
        self._one_fish = float(np.mean(per_count))
        self.diagnostics += [
            *(Diagnostic("shared_duration", self._SHARED_OUT.format(n)) for n in shared_out),
            *doubts.absent_crossings(data, crossings.codes, counts, fill_zeros=self._fill_zeros),
        ]
        self._read_targets()

    def _read_targets(self) -> None:
        data, targets = self.data, self.tables["targets"]
        self.diagnostics += clues.kilohertz_as_tally(targets)
        targets = targets.take(
            np.repeat(np.arange(len(targets)), targets.frequencies().astype(int))
        )
        present = [measure for measure in MEASURES if targets.role(measure)]
        measure, self._k = tables.beam_constant(present, **self._constants)
        matchable = dict.fromkeys([*data.role_columns(*CELL), *self._domains])
        shared = [name for name in matchable if targets.find(name)]
        self._targets, narrow = tables.read_targets(targets, measure, shared)
        self.diagnostics += narrow
        self._join(shared)
        pooled = [
            name if role == "survey" else role
            for role in CELL
            for name in dict.fromkeys([*data.role_columns(role), *targets.role_columns(role)])
            if name not in shared
        ]
        self._notes = [f"Targets are pooled over every {' and '.join(pooled)}."] if pooled else []

    def _require_every_crossing(self, crossings: Groups, *, of_each_group: bool) -> None:
        """A group with fewer crossings than its day, such as a second site, would get zeros."""
        data = self.data
        advice = "A missing count is not taken for 0: add the rows, or pass fill_zeros=True."
        if (short := tables.lack_a_layer(data, crossings)).any():
            named = data.named(short, list(map(str, crossings.index.names)))
            raise DataError(f"data has no row for {named} in some layer. {advice}")
        columns = list(dict.fromkeys([*data.role_columns(*CELL), *self._domains]))
        if of_each_group and (short := data.groups(columns).sizes() < self._counts.n).any():
            raise DataError(
                f"{self._counts.table.named(short, columns)} has no row for some transects. "
                f"{advice} If the groups have transects of their own, give their column the role "
                "'survey', 'stratum' or 'day'."
            )

    def _read_summary(self) -> None:
        self.groups()
        if self.formula.responses not in ([], ["count"]):
            raise FormulaError("A summary has fixed columns, so its formula is just '~ layer'.")
        present = [measure for measure in MEASURES if self.data.role(f"recip_{measure}_mean")]
        measure, self._k = tables.beam_constant(present, **self._constants)
        self._counts, self._targets = tables.read_summary(self.data, measure)
        self._notes, self._domains, self._one_fish = [], [], 1.0
        self.diagnostics += [
            *clues.total_rows(self.data, self.data.role_columns("day", "stratum", "layer")),
            *doubts.uncounted_parts(self.data, "layer", "absent_rows"),
        ]
        self._join(self.data.role_columns(*CELL))

    def _join(self, keys: list[str]) -> None:
        """Find each cell's targets. A cell without fish needs none."""
        cells, targets, self._target_keys = self._counts.table, self._targets.table, keys
        if layer := targets.role("layer") if cells.role("layer") else None:
            known = cells.take(np.unique(cells.labels(layer).codes, return_index=True)[1])
            targets.lookup(known, [layer], "A trace must lie in a layer that was counted.")
        self._factors = {"beam constant": Constants([self._k], np.zeros(len(cells), int)).factor()}
        self._matched = source = cells.match(targets, keys)
        has_fish = self._counts.mean > 0
        if (unmeasured := has_fish & (source < 0)).any():
            raise DataError(
                f"Fish were counted in {cells.named(unmeasured, keys)}, but no "
                "target was measured there. Merge layers, or pool the targets by dropping their "
                "day or layer column."
            )
        self._source = np.where(has_fish, source, -1)
        self.diagnostics += doubts.odd_time_in_beam(1 / (self._k.value * self._targets.mean))
        unused = ~np.isin(np.arange(len(targets)), source)
        if unused.any():
            message = (
                f"The targets of {targets.named(unused, keys)} are not used, "
                "since no crossing was counted there."
            )
            self.diagnostics.append(Diagnostic("unused_targets", message))

    def _expansion(
        self, counts: SampleMeans, constant: Array | float, layers: str | None
    ) -> ExpandedCounts:
        if layers is None:
            layers = "correlated" if self._raw else "independent"
        if (
            choose("layers", layers, ("correlated", "independent")) == "correlated"
            and not self._raw
        ):
            raise DataError("A summary cannot show how layers covary; that needs the raw counts.")
        cells, units = counts.table, counts.units
        return ExpandedCounts(
            counts,
            self._targets,
            self._source,
            cells.groups(cells.role_columns("layer")).codes,
            units.of_mean if units else cells.groups(cells.role_columns(*PERIOD)).codes,
            constant * np.ones(len(cells)),
            self._factors,
            background=None,
            correlated=layers == "correlated",
        )

    def _fit(
        self,
        expansion: ExpandedCounts,
        unit: str,
        facts: dict[str, Any] | None = None,
        notes: Sequence[str] = (),
        diagnostics: Sequence[Diagnostic] = (),
        auxiliary: dict[str, tuple[float, float]] | None = None,
    ) -> Results:
        def totals(groups: Groups) -> Estimates:
            self._require_whole_cells([*filter(None, groups.index.names)])
            return expansion.estimates(groups)

        estimates = self.regroupable(totals, expansion.counts.table)
        otherwise = self._with_other_layers(expansion)
        crossings = np.zeros(expansion.period.max() + 1)
        np.maximum.at(crossings, expansion.period, expansion.counts.n)
        layers = "correlated" if expansion.correlated else "independent"
        return self.results(
            estimates,
            method=f"duration in beam, {layers} layers{'' if self._raw else ', from a summary'}",
            unit=unit,
            facts={"Crossings": crossings.sum(), "Targets": self._targets.n.sum(), **(facts or {})},
            notes=[*self._notes, *notes],
            diagnostics=[
                *self._findings(),
                *self._few_traces(estimates),
                *self._very_patchy(expansion),
                *diagnostics,
            ],
            auxiliary=otherwise | (auxiliary or {}),
            amounts=list(otherwise),
            plots=self._plots(),
        )

    def _plots(self) -> dict[str, Callable[..., None]]:
        keys = list(dict.fromkeys([*self.data.role_columns(*CELL), *self._domains]))
        words = self._UNIT_CALLED, self._COUNTS_CALLED
        return {
            "counts": partial(plots.draw_counts, self._counts, keys, *words),
            "traces": partial(plots.draw_traces, self._targets, self._target_keys, self._k.value),
        }

    def _layout(self, layers: str | None) -> Layout:
        cells, used = self._counts.table, self._source[self._source >= 0]

        def distinct(*roles: str) -> int:
            return len(cells.groups(cells.role_columns(*roles)))

        return Layout(
            tables.measure_for(**self._constants),
            raw=self._raw,
            layered=distinct(*CELL) > distinct(*PERIOD),
            correlated=self._expansion(self._counts, 1.0, layers).correlated,
            pooled=len(np.unique(used)) < len(used),
            split=len(cells) > distinct(*CELL),
            parts=[p for p in ("day", "stratum") if distinct("survey", p) > distinct("survey")],
            uncertain=[k for k, each in self._factors.items() if not each.exact and k != SHARE],
        )

    def _with_other_layers(self, expansion: ExpandedCounts) -> dict[str, tuple[float, float]]:
        """The total with the standard error that the other choice of ``layers`` would give."""
        whole = self.groups([], expansion.counts.table)
        if not (self._raw and expansion.layer.any() and len(whole) == 1):
            return {}
        other = replace(expansion, correlated=not expansion.correlated).estimates(whole)
        name, variance = (
            "independent" if expansion.correlated else "correlated",
            other.variances()[0],
        )
        se = np.sqrt(variance) if variance >= 0 else np.nan
        return {f"total, with {name} layers": (expansion.parts().sum(), se)}

    def _very_patchy(self, expansion: ExpandedCounts) -> list[Diagnostic]:
        counts, weight = expansion.counts, expansion.per_count
        beyond_poisson = counts.cov.diagonal() - self._one_fish * counts.mean / counts.n
        return patchiness.very_patchy(
            weight * counts.mean, weight**2 * beyond_poisson, counts.n, f"{self._UNIT_CALLED}s"
        )

    def _require_whole_cells(self, columns: Sequence[str]) -> None:
        own = [*self.data.role_columns(*CELL), *self._domains] if self._raw else self.data.columns
        for name in map(self.data.column, columns):
            if name not in own and len(self.data.groups([*own, name])) > len(self._counts.table):
                raise DataError(f"{name!r} varies within a day and layer. Name it in the formula.")

    def _few_traces(self, estimates: Estimates) -> list[Diagnostic]:
        """Where a few traces bring most of the error, no interval makes up for those missed."""
        whole = estimates.total or estimates
        of_traces = replace(whole, covariance={"targets": whole.covariance["targets"]}).variances()
        if not np.any(of_traces > _MOSTLY * whole.variances()):
            return []
        traces = np.median(self._targets.n[self._source[self._source >= 0]])
        message = (
            f"Samples of about {traces:.0f} traces bring most of the error. So few often lack the "
            "rare short traces, and the limits are then too low. Measure more, or pool days."
        )
        return [Diagnostic("few_traces", message)] if traces < _ENOUGH_TRACES else []

    def _findings(self) -> list[Diagnostic]:
        cells, used = self._counts.table, self._source >= 0
        if not self._counts.mean.any():
            message = (
                "No fish were counted. The standard error and limits of 0 carry no information."
            )
            return [Diagnostic("nothing_seen", message)]
        single = used & ((self._counts.n == 1) | (self._targets.n[self._source] == 1))
        if not single.any():
            return []
        message = (
            f"{cells.named(single, cells.role_columns(*CELL))} has a single crossing or a single "
            "target, so no total that includes it has a standard error. Merge layers or pool "
            "targets."
        )
        return [Diagnostic("single_unit", message)]
