"""One regression of a likelihood model: from its formula to its linear predictor."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from fishmod.arrays import Array
from fishmod.errors import DataError, FormulaError, listing
from fishmod.formula.design import Design
from fishmod.formula.formula import Formula
from fishmod.likelihood.cells import Cells, differences_in, single_cell, variables_of
from fishmod.likelihood.links import LOG, LOGIT, Link
from fishmod.likelihood.merging import kinds_of
from fishmod.likelihood.predictors import Predictor
from fishmod.likelihood.ranges import ranges_in
from fishmod.likelihood.whitened import Whitened
from fishmod.options import constant
from fishmod.tables.labels import positions_of
from fishmod.tables.sizes import names_a_size
from fishmod.tables.table import Table


@dataclass(frozen=True)
class Sources:
    """Where a formula's names are found. ``mixed`` columns share an expression with a cell's
    variable, as in ``I(length * effort)``, and so are repeated in the table of cells.
    """

    columns: Sequence[str]
    variables: Sequence[str]
    mixed: Sequence[str]

    @classmethod
    def of(cls, formula: Formula, animals: Table, cells: Cells) -> "Sources":
        known = {name.strip().casefold(): name for name in cells.names}
        variables = {
            name: each
            for name in formula.predictors
            if (each := name if name in cells.names else known.get(name.strip().casefold()))
            and (each == name or name not in animals.columns)
        }
        for name in variables:
            if name in animals.columns and name not in cells.hides:
                raise DataError(
                    f"{name!r} is a column of data, and also a variable that the model keeps for "
                    "each occasion or reads from covariates. Rename the column."
                )
        if (
            cells.labels.name
            and "time" in formula.predictors
            and not ("time" in variables or animals.find("time"))
        ):
            raise FormulaError(
                "There is no column 'time'. For an effect of each sample, write "
                f"{cells.labels.name}."
            )
        columns = formula.predictor_columns(animals, list(variables))
        mixed = [
            column
            for names in formula.expressions(animals)
            if not variables.keys().isdisjoint(names)
            for column in map(animals.find, set(names) - set(variables))
            if column in columns
        ]
        return cls(columns, list(dict.fromkeys(variables.values())), sorted(set(map(str, mixed))))


@dataclass(frozen=True, eq=False)
class Layout:
    """The two small tables from which the design of every animal in every cell follows."""

    patterns: Table
    pattern: Array
    cells: Table  # the free cells of each schedule
    schedule: Array
    free: Array  # schedules by cells
    used: Array

    @classmethod
    def of(cls, sources: Sources, animals: Table, cells: Cells, fixed: Array) -> "Layout":
        used = np.ones((1, len(cells)), dtype=bool) if cells.used is None else cells.used
        # An animal without a rate to estimate adds no level, and may lack its covariates.
        active = np.broadcast_to((used & np.isnan(fixed)).any(axis=1), len(animals))
        if active.any() and not active.all():
            animals = _with_stand_ins(animals, sources.columns, active)
        for name in filter(names_a_size, sources.columns):
            hint = "Fill in its value at tagging: dropping the row would change the estimate."
            animals.refuse(animals.missing(name), "the value is missing", hint, column=name)
        animals.require_complete(sources.columns)
        codes = {name: animals.labels(name).codes for name in sources.columns}
        of_pattern, pattern = kinds_of(codes.values(), len(animals))
        apart = [*differences_in(cells, sources.variables), *map(codes.__getitem__, sources.mixed)]
        of_schedule, schedule = kinds_of(apart, len(animals))
        used = used[of_schedule] if len(used) > 1 else np.repeat(used, len(of_schedule), axis=0)
        free = used & np.isnan(fixed)

        each_cell = np.repeat(of_schedule, len(cells))
        frame = variables_of(cells, sources.variables, of_schedule)
        by_cell = _picked(animals, sources.mixed, each_cell, frame)
        _refuse_blanks(by_cell, sources.variables, free, cells)
        freq = animals.frequencies()
        weights = np.bincount(schedule, freq)[:, None] * free
        if cells.weights is not None:
            weights = np.column_stack([np.bincount(schedule, freq * w) for w in cells.weights.T])
        by_cell = by_cell.tallied(weights.ravel())
        by_cell = by_cell if free.all() else by_cell.take(free.ravel())
        cells_of_one = (weights * free).sum(axis=1) / np.bincount(schedule, freq)
        by_pattern = _picked(animals, sources.columns, of_pattern)
        by_pattern = by_pattern.tallied(np.bincount(pattern, freq * cells_of_one[schedule]))
        return cls(by_pattern, pattern, by_cell, schedule, free, used)

    def predictor(self, design: Design | None, link: Link, fixed: Array) -> Predictor:
        """Without a design, every cell is fixed. The columns are not yet whitened."""
        count = 0 if design is None else len(design.names)
        of_animals, animal_offset = np.zeros((len(self.patterns), 0)), np.zeros(len(self.patterns))
        of_cells = np.zeros((*self.free.shape, count))
        with np.errstate(divide="ignore"):
            cell_offset = np.where(self.used & ~self.free, link.of_rate(fixed), 0.0)
        if design is not None:
            of_animals, animal_offset = design.factor(self.patterns, of_cells=False)
            of_cells[self.free], cell_offset[self.free] = design.factor(self.cells, of_cells=True)
        return Predictor(
            np.ascontiguousarray(of_animals.T),
            animal_offset,
            self.pattern,
            np.ascontiguousarray(of_cells.T),
            cell_offset.T,
            self.free.T,
            self.schedule,
            np.eye(count),
            link,
            has_cells=True,
        )


def _with_stand_ins(animals: Table, names: Sequence[str], active: Array) -> Table:
    """These columns, with the values of the first active animal for each that is not."""
    rows = np.where(active, np.arange(len(active)), active.argmax())
    return _picked(animals, names, rows).tallied(animals.frequencies())


def _picked(
    animals: Table, names: Sequence[str], rows: Array, more: Mapping[str, Any] | None = None
) -> Table:
    """These columns and rows, under the user's row labels, and with more columns."""
    columns = {name: animals.series(name).array.take(rows) for name in names} | dict(more or {})
    table = Table(pd.DataFrame(columns, pd.RangeIndex(len(rows)), copy=False), animals.name)
    table.row_labels = animals.row_labels[rows]
    return table


def _refuse_blanks(by_cell: Table, names: Sequence[str], free: Array, cells: Cells) -> None:
    for name in names:
        blank = by_cell.missing(name).reshape(free.shape) & free
        if blank.any():
            where = cells.labels[blank.any(axis=0)].unique()
            problem = f"{name!r} is missing for {cells.labels.name} {', '.join(map(str, where))}"
            hint = "Fill it in, or drop the term."
            if name in cells.varying:
                by_cell.refuse(blank.ravel(), problem, hint)
            raise DataError(f"In covariates, {problem}. {hint}")


@dataclass(frozen=True, eq=False)
class Submodel:
    """``starts`` holds whitened parameters; ``fixed`` is NaN for each cell that is estimated."""

    name: str
    formula: Formula
    design: Design | None
    sources: Sources
    cells: Cells
    fixed: Array
    predictor: Predictor
    starts: list[Array]
    ranges: dict[str, tuple[float, float]]
    columns: Whitened

    @classmethod
    def of(
        cls,
        name: str,
        formula: Formula,
        animals: Table,
        cells: Cells | None,
        link: Link,
        fixed: Array,
        starts: Sequence[float],
        sparse: bool,
    ) -> "Submodel":
        given = single_cell() if cells is None else cells
        lone = sparse and np.isnan(fixed).sum() == 1 and given.labels.dtype.kind == "i"
        if lone:  # a factor of one level is an error, but as a number it is a column to drop
            given = given.assign(str(given.labels.name), given.labels)
        sources = Sources.of(formula, animals, given)
        layout = Layout.of(sources, animals, given, fixed)
        design = None
        ranges: dict[str, tuple[float, float]] = {}
        if layout.free.any():
            design = formula.crossed_design(layout.patterns, layout.cells)
            if not design.names:
                raise FormulaError(
                    f"The formula for {name} has no term to estimate. Write '~ 1' for a constant."
                )
            for label in design.names_used()[1]:
                if label in given.varying and not given.keys[label]:
                    raise FormulaError(
                        f"{label} changes from fish to fish and in time, so rates are reported at "
                        f"its mean. The formula for {name} can use it as a number, not as classes."
                    )
            for table in (layout.patterns, layout.cells):
                measured = filter(None, map(table.find, design.names_used()[0]))
                ranges |= ranges_in(table, list(measured))
        predictor = replace(layout.predictor(design, link, fixed), has_cells=cells is not None)
        names = [] if design is None else design.names
        spare = [n for n in names if sparse and (":" in n or (lone and n == given.labels.name))]
        columns = Whitened.of(predictor, names, spare)
        predictor = replace(predictor, to_coefficients=columns.to_coefficients)
        points = [link.of_rate(np.array(x)) * columns.level - columns.offset for x in starts]
        return cls(name, formula, design, sources, given, fixed, predictor, points, ranges, columns)

    @property
    def names(self) -> list[str]:
        return [] if self.design is None else self.design.names

    def for_animals(self, animals: Table, cells: Cells) -> Predictor:
        """The fitted design, replayed on other animals."""
        layout = Layout.of(self.sources, animals, cells, self.fixed)
        own, unseen = self.predictor, self.columns.unseen
        return replace(
            layout.predictor(self.design, own.link, self.fixed),
            to_coefficients=np.hstack([own.to_coefficients, unseen]),
            unknown=unseen.shape[1],
            has_cells=own.has_cells,
        )


def fixed_rates(name: str, fixed: Mapping[Any, float], cells: Cells | None, link: Link) -> Array:
    """One for each cell: NaN where the rate is to be estimated."""
    if not isinstance(fixed, Mapping):
        raise DataError(f"The fixed rates of {name} must map cells to rates, as in {{5: 0}}.")
    labels = [] if cells is None else cells.labels
    rates = np.full(max(len(labels), 1), np.nan)
    for label, rate in fixed.items():
        (place,) = positions_of([label], labels)
        if place < 0:
            raise DataError(
                f"{name} cannot be fixed at {label!r}. It has rates at: {listing(labels, 30)}."
            )
        least, most = 0 if link in (LOGIT, LOG) else -np.inf, 1 if link is LOGIT else np.inf
        rates[place] = constant(f"The fixed {name}", rate, minimum=least, maximum=most)
    return rates
