"""The base class of every estimator."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from fishmod.errors import DataError, Diagnostic
from fishmod.formula.formula import Formula
from fishmod.inference.hypotheses import Hypothesis
from fishmod.recording import record_calls
from fishmod.results.blocks import with_blocks
from fishmod.results.estimates import Estimates
from fishmod.results.group_fits import GroupFit
from fishmod.results.record import FitRecord, Likelihood
from fishmod.results.results import Results
from fishmod.results.stacking import fit_each
from fishmod.results.vector import RESPONSE, EstimateVector
from fishmod.results.write_up import WriteUp
from fishmod.tables.checks import spelling
from fishmod.tables.checks.inspection import Inspection
from fishmod.tables.checks.reading import Reading
from fishmod.tables.declaration import Declaration
from fishmod.tables.groups import Groups
from fishmod.tables.roles import Columns, Roles
from fishmod.tables.table import Table

_ABUNDANCE = "Abundance"


@dataclass(frozen=True, eq=False)
class Example:
    """A small, well-behaved study on which ``check_estimator`` tries an estimator.

    Parameters
    ----------
    formula, data, inputs
        The constructor's arguments; ``inputs`` holds its keywords.
    options
        The keywords of ``fit``.
    labels
        Columns, in any table, whose values are mere names and may be renamed.
    ordered
        Whether the order of the rows carries meaning, because no column orders them.
    additive
        Whether the groups' estimates add up to the total.
    experiments
        Whether each group is an experiment of its own, which the others' rows cannot change.
    """

    formula: str
    data: pd.DataFrame
    inputs: Mapping[str, Any] = field(default_factory=dict)
    options: Mapping[str, Any] = field(default_factory=dict)
    labels: Sequence[str] = ()
    ordered: bool = False
    additive: bool = True
    experiments: bool = False


class Model:
    """Holds an estimator's formula and tables. The constructor checks; ``fit`` computes.

    A subclass declares its tables, reads its columns in its constructor, and ends ``fit`` with
    ``return self.results(Estimates(...), method=...)``.

    Parameters
    ----------
    formula, data, columns, context
        As the user passed them.
    tables
        Further tables by keyword; None stands for one that was not given.

    Attributes
    ----------
    declarations
        A ``Declaration`` for each table, from which the core checks it and describes it.
    roles
        The columns that count whether or not the formula names them. Declared ones are added.
    regression
        The class to offer when a formula holds terms where only groups are allowed.
    diagnostics
        Findings about the data, which every fit repeats.
    """

    declarations: ClassVar[Sequence[Declaration]] = ()
    roles: ClassVar[Sequence[str]] = ("survey",)
    regression: ClassVar[str] = "CaptureModel"

    def __init_subclass__(cls, **settings: Any) -> None:
        super().__init_subclass__(**settings)
        if "declarations" in vars(cls):
            declared = [role for each in cls.declarations for role in each.by_name()]
            cls.roles = tuple(dict.fromkeys([*vars(cls).get("roles", ()), *declared]))
        record_calls(cls)

    def __init__(
        self,
        formula: str,
        data: Any,
        *,
        columns: Columns | None = None,
        context: Mapping[str, Any] | None = None,
        tables: Mapping[str, Any] | None = None,
    ) -> None:
        self.formula = Formula(formula, context)
        roles = Roles.of(self.roles, columns)
        given = {name: table for name, table in (tables or {}).items() if table is not None}
        given = {"data": data, **given}
        read = {name: Table(table, name, roles) for name, table in given.items()}
        self._copies_of_tables = {name: (id(given[name]), read[name].frame) for name in read}
        spelling.require_named_columns(read)
        read = spelling.in_one_spelling(read)
        self._hold(read)
        self._also_used: list[str] = []
        self._inspection = Inspection(read, self.declared(), self.formula._mentions(self.data))
        self._hold(self._inspection.tables)
        self.diagnostics: list[Diagnostic] = list(self._inspection.diagnostics)

    def _hold(self, tables: Mapping[str, Table]) -> None:
        self.data = tables["data"]
        self.tables = {name: table for name, table in tables.items() if name != "data"}

    def declared(self) -> Sequence[Declaration]:
        """The declarations that apply to this call; by default the first for each table.

        Override it where a table has several layouts. It is called by the constructor, once
        ``formula``, ``data`` and ``tables`` are set.
        """
        first: dict[str, Declaration] = {}
        for each in self.declarations:
            first.setdefault(each.table, each)
        return list(first.values())

    def uses(self, *columns: str) -> None:
        """Say, in the constructor, that the estimate reads these ``columns`` too."""
        self._also_used += columns

    def sampled_sites(self) -> tuple[Table, Sequence[str]] | None:
        """For ``Results.per``: a table with rows for every site, and the columns that name one."""
        return None

    def findings(self) -> list[Diagnostic]:
        """``diagnostics`` and the doubts about the tables' columns, as every fit reports them."""
        return list(dict.fromkeys([*self.diagnostics, *self._readings[1]]))

    def write_up(
        self, method: str, options: Mapping[str, Any], facts: Mapping[str, Any]
    ) -> WriteUp:
        """The estimator's own words for a report; by default they come from its docstring.

        Parameters
        ----------
        method, facts
            As the fit gave them to ``results``. Where groups are fitted apart and differ,
            ``method`` lists all that they used.
        options
            The arguments of ``fit``, with its defaults.
        """
        return WriteUp._from_docstring(type(self), method)

    @classmethod
    def example(cls) -> Example:
        """The study on which ``check_estimator`` tries this class."""
        raise NotImplementedError(f"{cls.__name__} needs a class method example() to be checked.")

    def groups(self, columns: Sequence[str] | None = None, table: Table | None = None) -> Groups:
        """The rows gathered by survey, and by ``columns`` or else the formula's groups.

        Parameters
        ----------
        columns
            The columns to group by.
        table
            The table whose rows are grouped; by default the data.
        """
        table = self.data if table is None else table
        if not len(table):
            raise DataError(f"{table.name} has no rows.")
        named = self.formula.groups(self.regression) if columns is None else columns
        levels = [*table.role_columns("survey"), *map(table.column, named)]
        if RESPONSE in levels:
            raise DataError(f"Rename the column {RESPONSE!r}: results keep that name for a level.")
        return table.groups(list(dict.fromkeys(levels)))

    def regroupable(
        self, estimate: Callable[[Groups], Estimates], table: Table | None = None
    ) -> Estimates:
        """``estimate`` for the formula's groups, and called anew for the total and for ``by``.

        It suits estimates that add up, but whose intervals or degrees of freedom do not.

        Parameters
        ----------
        estimate
            Gives the estimates for any groups of the table's rows.
        table
            The table whose rows are grouped; by default the data.
        """
        return _Domains(self, estimate, table).gathered(None)

    def results(
        self,
        estimates: Estimates,
        *,
        method: str,
        unit: str = _ABUNDANCE,
        facts: Mapping[str, Any] | None = None,
        notes: Sequence[str] = (),
        diagnostics: Sequence[Diagnostic] = (),
        tests: Mapping[str, Hypothesis] | None = None,
        auxiliary: Mapping[str, tuple[float, float]] | None = None,
        tables: Mapping[str, pd.DataFrame | str] | None = None,
        amounts: Sequence[str] = (),
        plots: Mapping[str, Callable[..., None]] | None = None,
        default_plot: str = "estimates",
        likelihood: Likelihood | None = None,
        capture: Results | None = None,
        simulate: Callable[[np.random.Generator], Results] | None = None,
        blocks: Mapping[str, Estimates | Results | Callable[..., Estimates]] | None = None,
        formulas: Mapping[str, str] | None = None,
    ) -> Results:
        """The results of a fit, after a warning for each diagnostic.

        Parameters
        ----------
        estimates
            The main estimates, which become ``params``.
        method, unit
            For the summary and the plot: how it was estimated, and what. The default unit gives
            way to that of the estimates.
        facts
            The data used, such as ``{"Marked": 109}``.
        notes
            Choices that the reader should know of, but that are no cause for a warning.
        diagnostics, tests
            Reasons for care, and tests of the assumptions by name.
        auxiliary
            Other estimates, each as (value, standard error).
        tables
            Further frames by name. A string in place of a frame names a block, whose
            ``summary_frame()`` is computed when the table is asked for.
        amounts
            The names in ``auxiliary``, and the ``tables`` or their columns, that are in proportion
            to the estimates. ``scale`` scales them, with the error in ``<name>_se`` or ``se``, and
            ``by(total=)`` leaves them out.
        plots
            Further kinds of plot, each a function that draws on a matplotlib Axes. One that has
            the keywords ``alpha`` and ``method`` is given those of ``plot``. The first is the
            default for a single total, so it should show the data and the fit.
        default_plot
            The kind that ``plot()`` draws, until a step such as ``by`` changes the estimates.
        likelihood, capture
            For ``compare`` and ``average``; and the capture model that the fit used.
        simulate
            ``rng -> Results``: simulates a study with this fit as the truth, and fits it.
        blocks
            Further results by name, reached as ``res.<name>``: ``Estimates``, ``Results``, or a
            function that returns ``Estimates`` and becomes a method. The block "capture" is
            ``res.capture``, the rows of "auxiliary" join ``res.auxiliary``, and a name that begins
            with an underscore serves ``tables`` alone.
        formulas
            The fit's further formulas by their keywords, such as ``{"survival": "~ length"}``.
        """
        if unit == _ABUNDANCE:
            unit = estimates.unit or ("Probability" if estimates.kind == "probability" else unit)
        tables = tables or {}
        record = self._record(
            method=method,
            unit=unit,
            formulas={name: text.strip() for name, text in (formulas or {}).items()},
            blanks=estimates.blanks,
            facts=facts,
            notes=[*notes, *estimates._remarks],
            diagnostics=[*diagnostics, *estimates.diagnostics],
            of_groups=[*estimates._remarks, *estimates.diagnostics],
            tests=tests or {},
            auxiliary=auxiliary or {},
            tables={name: each for name, each in tables.items() if not isinstance(each, str)},
            views={name: each for name, each in tables.items() if isinstance(each, str)},
            amounts=amounts,
            plots=plots or {},
            default_plot=default_plot,
            likelihood=likelihood,
            capture=capture,
            simulate=simulate,
        )
        record = record.regrouped(estimates.uses, None) if estimates.uses else record
        record = with_blocks(record, blocks or {}, self._survey_levels)
        vector = EstimateVector.of(self._guarded(estimates), self._survey_levels)
        return Results(vector, record)._announced()

    def _guarded(self, estimates: Estimates) -> Estimates:
        """The same estimates, with the columns of a later ``by`` checked as the formula's were."""
        if (unguarded := estimates.retotal) is None or not self.declarations:
            return estimates

        def retotal(columns: Sequence[str], total: str | None) -> Estimates:
            findings = self._inspection.of_regrouping(columns, total)
            fresh = unguarded(columns, total)
            return replace(fresh, diagnostics=[*findings, *fresh.diagnostics])

        return replace(estimates, retotal=retotal)

    def each_group(self, groups: Groups, fit: Callable[[int], Results | GroupFit]) -> Results:
        """Results for groups that are experiments of their own, with their blocks stacked too.

        Parameters
        ----------
        groups
            From ``groups``.
        fit
            ``fit(i)`` fits group i alone. If it raises EstimationError the group is NaN, with a
            diagnostic, and the others go on. Where each group has one abundance, returning a
            ``GroupFit`` for each in place of ``Results`` is far quicker.
        """
        return fit_each(groups.index, fit, self._survey_levels, lambda: self._record({}, method=""))

    def _record(
        self,
        facts: Mapping[str, Any] | None,
        diagnostics: Sequence[Diagnostic] = (),
        notes: Sequence[str] = (),
        **rest: Any,
    ) -> FitRecord:
        return FitRecord(
            type(self).__name__,
            self.formula.text,
            roles=self._roles_used(),
            readings=self._readings[0],
            notes=[*self._inspection.notes, *notes],
            facts=facts or {},
            rows=len(self.data),
            sites=self.sampled_sites,
            diagnostics=list(dict.fromkeys([*Model.findings(self), *diagnostics])),
            **rest,
        )

    @cached_property
    def _readings(self) -> tuple[dict[str, Reading], list[Diagnostic]]:
        return self._inspection.readings(self._also_used)

    @cached_property
    def _survey_levels(self) -> list[str]:
        tables = [self.data, *self.tables.values()]
        return list(dict.fromkeys(c for table in tables for c in table.role_columns("survey")))

    def _roles_used(self) -> dict[str, str]:
        tables = [*self.tables.values(), self.data]
        used = {
            role: column
            for table in tables
            for role, column in table.roles_used().items()
            if self._inspection.allows(table.name, role)
        }
        return used | ({"survey": " + ".join(self._survey_levels)} if "survey" in used else {})


@dataclass(eq=False)
class _Domains:
    """Groups of one design, which one function estimates however they are gathered."""

    model: Model
    estimate: Callable[[Groups], Estimates]
    table: Table | None

    def gathered(self, columns: Sequence[str] | None, total: str | None = None) -> Estimates:
        if total is not None:
            name = type(self.model).__name__
            raise DataError(f"total= needs a row per animal, unlike {name}'s.")
        if columns is not None and not len(columns):
            return self._by_survey
        groups = self.model.groups(columns, self.table)
        estimates = self.estimate(groups)
        adds = len(groups) > 1 and len(self._surveys) == 1 and not estimates.separate
        return replace(estimates, retotal=self.gathered, total=self._by_survey if adds else None)

    @cached_property
    def _surveys(self) -> Groups:
        return self.model.groups([], self.table)

    @cached_property
    def _by_survey(self) -> Estimates:
        return replace(self.estimate(self._surveys), retotal=self.gathered, total=None)
