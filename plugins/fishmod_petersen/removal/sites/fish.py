"""A row for each fish, beside a table of the passes that were fished."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from fishmod.plugin import (
    Array,
    DataError,
    Formula,
    FormulaError,
    Groups,
    Table,
    as_numbers,
    positions_of,
)
from fishmod_petersen.closed import OneCensus
from fishmod_petersen.removal.sites import fish_doubts, layout
from fishmod_petersen.removal.sites.layout import Fish, Gathering, PassRows
from fishmod_petersen.removal.tables import names_a_visit, site_columns


class FishLayout:
    """A kind is the fish of one visit that are alike in the covariates of ``capture``.

    A site that gave no fish has one kind, of typical fish, so that the design knows its levels.
    """

    def __init__(self, model: OneCensus, capture: Formula) -> None:
        self._model, self._capture = model, capture
        self.passes = passes = model.tables["passes"]
        self.places = site_columns(passes, model.formula.groups())
        self.visit = model.groups(self.places, passes).codes
        self._number = layout.pass_numbers(passes, self.visit, model.diagnostics)
        data, freq = self._caught()
        self._pass = self._pass_of(data)
        self._visit_of_fish = self.visit[self._pass]
        model.diagnostics += fish_doubts.of_dates(data, self._visit_of_fish)
        model.diagnostics += fish_doubts.of_placeholders(data, freq, self._pass)

        own = [
            name for name in capture.predictors if name not in (layout.OCCASION, layout.FIRST_PASS)
        ]
        self._covariates = self._of_fish(data, [n for n in own if data.find(n)])
        data.require_complete(self._covariates)
        kind = data.codes(self._covariates, np.unique(self._visit_of_fish, return_inverse=True)[1])
        self.fish = Fish(data, kind, self._number[self._pass], freq)
        first = Groups.first_rows(kind)
        visit = self._visit_of_fish[first]
        values = {name: data.series(name).array.take(first) for name in self._covariates}
        self._typical = self._typical_fish(self._on_every_pass(visit, values))

        empty = np.setdiff1d(self.visit, visit)
        columns = {
            name: each.take(np.append(np.arange(len(first)), np.zeros(len(empty), dtype=int)))
            for name, each in values.items()
        }
        for name, typical in self._typical.items():
            if isinstance(typical, float):
                columns[name] = as_numbers(columns[name]).copy()
            columns[name][len(first) :] = typical
        self.rows = self._on_every_pass(np.append(visit, empty), columns)
        caught = np.bincount(kind, freq, len(self.rows.visit))
        self.animals: Array | None = np.maximum(caught, 1)[self.rows.kind]

    def _caught(self) -> tuple[Table, Array]:
        """The rows and their fish. A row that counts none may leave its other cells blank."""
        data, formula = self._model.data, self._model.formula
        if len(formula.responses) > 1:
            raise FormulaError(
                "With passes=, a row of data is fish caught on one pass, so the left of ~ is "
                "empty or one count. For cbind(), leave passes= out."
            )
        freq = data.frequencies() * formula.response(data, counts=True)[:, 0]
        if not freq.any():
            raise DataError("data holds no fish, so nothing shows the chance of capture.")
        named = [*formula.predictors, *self._capture.predictors]
        needed = [
            *data.role_columns("occasion", "site", "survey"),
            *filter(None, map(data.find, named)),
        ]
        kept = (freq > 0) | ~np.any([data.missing(name) for name in needed], axis=0)
        return data.take(kept), freq[kept]

    def _pass_of(self, data: Table) -> Array:
        """For each row of fish, its row of ``passes``."""
        passes = self.passes
        step = passes.require("occasion")
        named = [*data.role_columns("survey", "site"), *passes.role_columns("survey"), *self.places]
        keys = [step]
        for name in dict.fromkeys(named):
            having = [table for table in (data, passes) if table.find(name)]
            if len(having) == 2:
                keys.insert(-1, name)
            elif self._tells_visits_apart(having[0], name):
                lacking = passes if having[0] is data else data
                lacking.column(name, "Both tables need it, to match each fish with its pass.")
        data.column(step, "It must say on which pass each fish was caught.")
        return data.lookup(passes, keys, "passes needs a row for every pass that was fished.")

    def _tells_visits_apart(self, table: Table, name: str) -> bool:
        """A habitat or a stream that only ``passes`` has may follow from the site."""
        others = [c for c in table.role_columns("survey", "site") if c != name]
        shared = [c for c in others if self._model.data.find(c) and self.passes.find(c)]
        return bool(layout.varies_within(table, name, table.codes(shared)).any())

    def _of_fish(self, data: Table, names: Sequence[str]) -> list[str]:
        """Those columns that describe the fish. One that both tables have must be the site's."""
        for name in filter(self.passes.find, names):
            if data.find(name):
                ours, theirs = data.labels(name, allow_missing=True), self.passes.labels(name)
                places = np.append(positions_of(ours.categories, theirs.categories), -1)
                data.refuse(
                    (places[ours.codes] != theirs.codes[self._pass]) & (ours.codes >= 0),
                    "passes has another value for this site and pass",
                    "If one column is the fish's and one the site's, rename one.",
                    column=data.column(name),
                )
        return list(dict.fromkeys(data.column(n) for n in names if not self.passes.find(n)))

    def _typical_fish(self, rows: PassRows) -> dict[str, Any]:
        """The mean of each measurement, and the commonest level of each factor."""
        data, freq = self.fish.table, self.fish.freq
        if not self._covariates:
            return {}
        measured, labelled = self._measured(rows), {}
        for name in self._covariates:
            codes = data.labels(name).codes
            labelled[name] = data.series(name).iloc[
                np.argmax(codes == np.bincount(codes, freq).argmax())
            ]
        return labelled | {
            name: float(np.average(data.numbers(name), weights=freq))
            for name in self._covariates
            if name in measured
        }

    def _measured(self, rows: PassRows) -> list[str]:
        design = self._capture.design(rows.table, bars=True)
        numeric = design.measured(rows.table)
        return [name for name in numeric if rows.table.series(name).dtype.kind in "iuf"]

    def _on_every_pass(self, visit: Array, covariates: Mapping[str, Any]) -> PassRows:
        """Kinds at these visits and with these covariates, each on all the passes of its visit."""
        sizes = np.bincount(self.visit)
        row_of = np.zeros((len(sizes), sizes.max()), dtype=np.intp)
        row_of[self.visit, self._number] = np.arange(len(self.passes))
        kind, number = np.nonzero(np.arange(sizes.max()) < sizes[visit][:, None])
        table = self.passes.take(row_of[visit[kind], number])
        table = table.assign({name: values.take(kind) for name, values in covariates.items()})
        return PassRows(layout.with_pass_terms(table, number, self._capture), kind, number, visit)

    def gathered(self, columns: Sequence[str]) -> Gathering:
        """Every visit is crossed with every group of fish."""
        data, freq = self.fish.table, self.fish.freq
        of_fish = self._of_fish(data, columns)
        layout.require_one_label(self.passes, list(filter(self.passes.find, columns)), self.visit)
        blank = np.any([np.zeros(len(data)), *map(data.missing, of_fish)], axis=0)
        rows = np.flatnonzero((freq > 0) | ~blank)
        data, visit = data.take(rows), self._visit_of_fish[rows]
        self._refuse_site_labels(data, of_fish, visit)

        sorts, visits = data.groups(of_fish), self.visit.max() + 1
        at, sort = np.divmod(np.arange(visits * len(sorts)), len(sorts))
        like = Groups.first_rows(sorts.codes)[sort]
        labels = {name: data.series(name).array.take(like) for name in of_fish}
        crossed = self.passes.take(Groups.first_rows(self.visit)[at]).assign(labels)
        groups, place = self._model.groups(columns, crossed), visit * len(sorts) + sorts.codes
        of_rows = Groups(groups.codes[place], groups.index)
        if not len(empty := np.setdiff1d(np.arange(len(at)), place)):
            return Gathering(of_rows, rows)
        covariates = {
            name: labels[name].take(empty) if name in labels else np.full(len(empty), typical)
            for name, typical in self._typical.items()
        }
        imagined = self._on_every_pass(at[empty], covariates)
        return Gathering(of_rows, rows, imagined, groups.codes[empty])

    @staticmethod
    def _refuse_site_labels(data: Table, names: Sequence[str], visit: Array) -> None:
        """Crossed with the sites, a stream would be given the area of all the others."""
        unit = np.unique(visit, return_inverse=True)[1]
        for name in filter(names_a_visit, names):
            if not layout.varies_within(data, name, unit).any():
                raise DataError(
                    f"{name!r} describes the site or the visit, so passes needs that column too: "
                    "nothing else says where the sites without fish belong."
                )
