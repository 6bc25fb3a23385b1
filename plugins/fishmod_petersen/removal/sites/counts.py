"""Counts, with a row for each pass or with a column for each."""

import re
from collections.abc import Sequence

import numpy as np

from fishmod.plugin import Array, Formula, Groups, Table, as_numbers, is_called
from fishmod_petersen.closed import OneCensus
from fishmod_petersen.removal import passes
from fishmod_petersen.removal.sites import doubts, layout
from fishmod_petersen.removal.sites.layout import Fish, Gathering, PassRows
from fishmod_petersen.removal.tables import site_columns


class CountLayout:
    """A kind is one group of the formula, on one visit to a site."""

    def __init__(self, model: OneCensus, capture: Formula) -> None:
        self._model, data = model, model.data
        self.places = site_columns(data, model.formula.groups())
        kinds = model.groups([*self.places, *model.formula.groups()])
        visit = model.groups(self.places).codes
        if len(model.formula.responses) > 1:
            catch = passes.catch_by_column(model)
            rows, number = np.nonzero(~np.isnan(catch))
            table, freq = _stacked(model, capture, rows, number), catch[rows, number]
            listed = np.full(len(kinds), catch.shape[1])
        else:
            number = layout.pass_numbers(data, kinds.codes, model.diagnostics)
            rows, freq = _fished_rows(model, kinds, number, visit)
            model.diagnostics += doubts.of_durations(data, kinds.codes, rows, number, freq)
            table, number, listed = data.take(rows), number[rows], kinds.sizes()
        kind = kinds.codes[rows]
        fished = np.bincount(kind, minlength=len(kinds))
        hint = "Write 0 if nothing was caught, or leave out a site that was not fished."
        data.refuse(fished[kinds.codes] == 0, "no pass has a count", hint)
        table.check(model.formula.responses[0], freq, minimum=0, whole=True)

        of_kinds = visit[Groups.first_rows(kinds.codes)]
        short = (fished < listed) & (fished < _most(fished, of_kinds))
        model.diagnostics += passes.blank_passes(kinds, short)
        self.passes, self.visit = table, visit[rows]
        self.fish = Fish(table, kind, number, np.round(freq))
        self.rows = PassRows(layout.with_pass_terms(table, number, capture), kind, number, of_kinds)
        self.animals: Array | None = None

    def gathered(self, columns: Sequence[str]) -> Gathering:
        groups = self._model.groups(columns, self.passes)
        layout.require_one_label(self.passes, columns, self.fish.kind)
        return Gathering(groups, np.arange(len(self.passes)))


def _most(values: Array, unit: Array) -> Array:
    """For each value, the greatest in its unit."""
    most = np.zeros(unit.max() + 1, dtype=int)
    np.maximum.at(most, unit, values)
    return most[unit]


def _fished_rows(
    model: OneCensus, kinds: Groups, number: Array, visit: Array
) -> tuple[Array, Array]:
    """The rows that have a count, and the counts."""
    data, (name,) = model.data, model.formula.responses
    (catch,) = model.formula.response(data, allow_missing=True).T
    fished = ~np.isnan(catch)
    early = number < kinds.sum(fished)[kinds.codes]
    data.refuse(early & ~fished, "the value is missing", passes.BLANK, column=name)
    # A zero from another group's row would bring that group's covariates with it.
    data.refuse(
        kinds.sizes()[kinds.codes] < _most((number + 1) * fished, visit),
        "this group has no row for a pass that was fished at its site",
        "Add the rows with a catch of 0, or list the passes in passes=, which needs no zeros.",
    )
    return np.flatnonzero(fished), catch[fished]


def _stacked(model: OneCensus, capture: Formula, rows: Array, number: Array) -> Table:
    """A row for each pass fished. Columns such as ``effort1`` and ``effort2`` become ``effort``."""
    data, count = model.data, len(model.formula.responses)
    table = data.take(rows)
    for name in dict.fromkeys([*capture.predictors, *data.roles.wanted("effort")]):
        by_pass = _numbered(data, name)
        if not data.find(name) and set(range(1, count + 1)) <= set(by_pass):
            columns = [by_pass[j + 1] for j in range(count)]
            model.uses(*columns)
            sheet = data.frame[columns].to_numpy()[rows, number]
            numbers = as_numbers(sheet)
            table = table.assign({name: sheet if np.isnan(numbers).any() else numbers})
    return table


def _numbered(table: Table, name: str) -> dict[int, str]:
    return {
        int(parts[2]): column
        for column in table.columns
        if (parts := re.fullmatch(r"(.*?)(\d+)\s*", column)) and is_called(parts[1], [name])
    }
