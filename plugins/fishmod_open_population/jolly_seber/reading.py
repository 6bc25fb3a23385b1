"""From capture histories, or from the summary table, to each population's counts."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from fishmod.plugin import (
    Array,
    Cells,
    DataError,
    Declaration,
    Diagnostic,
    Formula,
    FormulaError,
    Groups,
    Histories,
    LikelihoodModel,
    Role,
    Table,
    as_numbers,
    is_called,
    listing,
)
from fishmod_open_population.jolly_seber.counts import Counts
from fishmod_open_population.study import FISH

_OCCASION = Role(
    "occasion",
    "Puts the samples in order, and labels the results.",
    maybe=("sample", "visit", "session", "period", "date", "day", "week"),
)
SUMMARY = Declaration("data", "occasion", ("survey", _OCCASION), response="count")
_LAYOUT = "cbind(caught, recaptured, released, seen_again)"
_OF_CAUGHT_FISH = "For such a covariate use CormackJollySeber, and its abundance()."


@dataclass(frozen=True, eq=False)
class Populations:
    """One for each survey and each combination of the formulas' factors."""

    table: Table  # a row for each, with the columns that tell them apart
    groups: Groups  # of the data's rows
    occasions: pd.Index
    counts: Counts
    fish: Histories | None = None
    listed: Array | None = None  # which of them the summary table has a row for
    variables: Mapping[str, Array] = field(default_factory=dict)  # its columns that go by occasion

    def cells(self, numbered: Cells) -> Cells:
        """The engine's occasions under our labels, with the summary table's own variables."""
        labels = pd.Categorical.from_codes(numbered.frame["occasion"].cat.codes, self.occasions)
        frame = numbered.frame.assign(occasion=labels)
        cells = replace(numbered, labels=self.occasions, frame=frame)
        for name, values in self.variables.items():
            if name in cells.names:
                raise DataError(f"{name!r} is a column of data and of covariates. Keep one.")
            if len(pd.DataFrame(values).drop_duplicates()) == 1:
                cells = cells.assign(name, values[0])
            elif values.dtype.kind in "biuf":
                cells = cells.assign(name, values, by=self.table.columns)
            else:
                raise DataError(
                    f"{name!r} changes between occasions, and differs between the populations on "
                    "one occasion. Code it as numbers, such as 0 and 1."
                )
        return cells


def holds_counts(formula: Formula, table: Table) -> bool:
    """Whether ``cbind`` holds counts, and not a 0 or a 1 for each occasion."""
    if len(formula.responses) < 2:
        return False
    columns = formula.response_columns(table)
    # A 2 in a history is a usual code for a fish that was removed, and has its own message.
    large = any((as_numbers(table.series(name)) > 2).any() for name in columns)
    return large or is_called(formula.responses[0], ("caught", "catch"))


def named_columns(table: Table, formulas: Sequence[Formula], of_cells: Sequence[str]) -> list[str]:
    """The columns of the data that the formulas use."""
    for name in (name for formula in formulas for name in formula.predictors):
        if name in ("since_marking", "cohort"):
            raise FormulaError(f"A fish that was never caught has no {name}. {_OF_CAUGHT_FISH}")
    apart = ["occasion", "interval", *(name for name in of_cells if not table.find(name))]
    named = [name for formula in formulas for name in formula.predictor_columns(table, apart)]
    return list(dict.fromkeys(named))


def _one_row_each(
    model: LikelihoodModel, table: Table, factors: Sequence[str], formulas: Sequence[Formula]
) -> tuple[Table, Groups]:
    surveys, text = table.role_columns("survey"), " ".join(each.text for each in formulas)
    for name in factors:
        as_factor = re.search(rf"\b(factor|C)\(\s*`?{re.escape(name.strip())}\b", text, re.I)
        if table.series(name).infer_objects().dtype.kind in "iuf" and not (
            as_factor or name in surveys
        ):
            raise FormulaError(
                f"{name!r} is a number, which is not known for the fish that were never caught. "
                f"{_OF_CAUGHT_FISH} If its values are labels of groups, write factor({name})."
            )
    groups = model.groups(factors, table)
    kept = list(dict.fromkeys([*surveys, *factors]))
    rows = table.take(Groups.first_rows(groups.codes)).only(kept)
    return rows.tallied(np.ones(len(groups))), groups


def _require_three(occasions: int, hint: str = "") -> None:
    if occasions < 3:
        problem = f"A Jolly-Seber study needs 3 occasions or more, and this has {occasions}."
        raise DataError(f"{problem} {hint}".strip())


def from_histories(
    model: LikelihoodModel, named: Sequence[str], formulas: Sequence[Formula]
) -> Populations:
    fish = model.histories()
    _require_three(fish.occasions, "For two samples of a closed population, use Petersen.")
    table, groups = _one_row_each(model, model.animals, named, formulas)
    occasions = pd.Index(np.arange(fish.occasions) + 1, name="occasion")
    return Populations(table, groups, occasions, Counts.of(fish, groups), fish)


def from_summary(
    model: LikelihoodModel, named: Sequence[str], formulas: Sequence[Formula]
) -> Populations:
    data = model.data
    if len(model.formula.responses) != 4:
        raise FormulaError(f"A summary table needs four counts left of ~, as in {_LAYOUT}.")
    values = model.formula.response(data, counts=True)
    by_occasion = _occasion_variables(data, named)
    factors = [name for name in named if name not in by_occasion]
    table, groups = _one_row_each(model, data, factors, formulas)
    occasions, place = _occasions(data, groups, table.columns, model.diagnostics)
    grid = np.zeros((len(groups), len(occasions), 4))
    rows = np.full(grid.shape[:2], -1)
    grid[groups.codes, place], rows[groups.codes, place] = values, np.arange(len(data))
    counts = Counts(*np.moveaxis(grid, -1, 0))
    _refuse_impossible(data, counts, (groups.codes, place), model.formula.responses)
    model.diagnostics += _released_though_removed(data, model.formula, values)
    if not data.role("occasion"):
        model.diagnostics += _restarts(counts)
    variables = {name: data.series(name).to_numpy()[rows] for name in by_occasion}
    return Populations(table, groups, occasions, counts, None, rows >= 0, variables)


def _occasion_variables(data: Table, named: Sequence[str]) -> list[str]:
    """The columns, such as effort, that change within a population and tell no rows apart."""
    order = data.role("occasion")
    if order is None:
        return []
    surveys = data.role_columns("survey")
    variables: list[str] = []

    def distinct(names: Sequence[str]) -> int:
        return int(data.codes(names).max(initial=0)) + 1 if names else 1

    # Effort may differ between two groups as well, so the columns with most values go first.
    for name in sorted(named, key=lambda name: -distinct([name])):
        others = [*surveys, *(each for each in named if each not in (name, *variables))]
        needless = distinct([*others, order]) == distinct([*others, name, order])
        if needless and distinct([*others, name]) > distinct(others):
            variables.append(name)
    return variables


def _occasions(
    data: Table, groups: Groups, keys: Sequence[str], diagnostics: list[Diagnostic]
) -> tuple[pd.Index, Array]:
    """Their labels in order of time, and each row's place among them."""
    hint = "If each year is an occasion, pass columns={'occasion': 'year', 'survey': None}."
    _require_three(int(groups.sizes().max()), hint if data.role_columns("survey") else "")
    if (order := data.role("occasion")) is None:
        place = pd.Series(groups.codes).groupby(groups.codes).cumcount().to_numpy()
        return pd.Index(np.arange(place.max() + 1) + 1, name="occasion"), place
    data.require_unique([*keys, order], "If they are separate populations, name that in a formula.")
    place = np.unique(data.sequence("occasion", diagnostics), return_inverse=True)[1]
    labels = np.asarray(data.labels(order))[Groups.first_rows(place)]
    return pd.Index(labels, name="occasion"), place


def _refuse_impossible(
    data: Table, counts: Counts, cells: tuple[Array, Array], names: Sequence[str]
) -> None:
    caught, recaptured, released, seen_again = names
    occasion = np.arange(counts.caught.shape[1])
    last = np.zeros(len(counts.caught), dtype=int)
    np.maximum.at(last, *cells)
    unreturned = (counts.missed + counts.seen_again > 0) & (occasion == last[:, None])
    faults = {
        f"{recaptured} is above 0 on the first occasion": (counts.recaptured > 0) & (occasion == 0),
        f"{recaptured} exceeds {caught}": counts.recaptured > counts.caught,
        f"{released} exceeds {caught}": counts.released > counts.caught,
        f"{seen_again} exceeds {released}": counts.seen_again > counts.released,
        f"{recaptured} adds up to more than {seen_again} of the earlier rows": counts.missed < 0,
        f"{seen_again} adds up to more than {recaptured} by the last occasion": unreturned,
    }
    hint = (
        f"The order is {_LAYOUT}: all fish caught, the marked among them, all that were put back, "
        "and those of them that were ever caught again."
    )
    if not data.role("occasion"):
        hint += " Rows are taken in their order, unless a column has the role occasion."
    for problem, rows in faults.items():
        data.refuse(rows[cells], problem, hint)


def _released_though_removed(data: Table, formula: Formula, values: Array) -> list[Diagnostic]:
    """A finding for a column of chopped or dead fish that leaves too few to be released."""
    caught, _, released, _ = values.T
    removed = FISH.by_name()["removed"]
    headings = (removed.name, "chops", *removed.also, *removed.maybe)
    findings = []
    for name in set(data.columns) - set(formula.response_columns(data)):
        is_loss = is_called(name, headings) and data.columns.count(name) == 1
        if is_loss and (released + as_numbers(data.series(name)) > caught).any():
            message = (
                f"The fish released and those in {name!r} add up to more than were caught. "
                f"Released must count only the fish put back, so subtract {name!r} from it."
            )
            findings.append(Diagnostic("ambiguous_counts", message))
    return sorted(findings, key=str)


def _restarts(counts: Counts) -> list[Diagnostic]:
    """Two studies, one below the other, pass every other check."""
    unlinked = (counts.recaptured + counts.missed == 0) & (counts.seen_again > 0)
    places = np.flatnonzero((unlinked & (np.cumsum(counts.recaptured, axis=1) > 0)).any(axis=0))
    if not len(places):
        return []
    message = (
        f"No fish marked before occasion {listing(places + 1)} was caught then or later. If "
        "another study starts there, name the column that tells them apart in a formula."
    )
    return [Diagnostic("repeated_survey", message)]
