"""The base class of every estimator."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from fishmod.errors import DataError, Diagnostic, suggestion
from fishmod.formula.formula import Formula
from fishmod.inference.hypotheses import Hypothesis
from fishmod.results.estimates import Estimates
from fishmod.results.quantity import RESPONSE, Quantity
from fishmod.results.report import Likelihood, Report
from fishmod.results.results import Results
from fishmod.results.stacking import fit_each
from fishmod.tables.groups import Groups
from fishmod.tables.roles import Roles
from fishmod.tables.table import Table


@dataclass(frozen=True, eq=False)
class Example:
    """A small, well-behaved study on which ``check_estimator`` tries an estimator.

    Attributes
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
    """

    formula: str
    data: pd.DataFrame
    inputs: Mapping[str, Any] = field(default_factory=dict)
    options: Mapping[str, Any] = field(default_factory=dict)
    labels: Sequence[str] = ()
    ordered: bool = False
    additive: bool = True


class Model:
    """Holds an estimator's formula and tables. The constructor checks; ``fit`` computes.

    A subclass declares its ``roles``, reads its columns in its constructor, and ends ``fit`` with
    ``return self.results(Estimates(...), method=...)``.

    Parameters
    ----------
    formula, data, columns, context
        As the user passed them.
    tables
        Further tables by keyword; None stands for one that was not given.

    Attributes
    ----------
    roles
        The columns that count whether or not the formula names them.
    regression
        The class to offer when a formula holds terms where only groups are allowed.
    diagnostics
        Findings about the data, which every fit repeats.
    """

    roles: ClassVar[Sequence[str]] = ("survey",)
    regression: ClassVar[str] = "CaptureModel"

    def __init__(
        self,
        formula: str,
        data: Any,
        *,
        columns: Mapping[str, str | None] | None = None,
        context: Mapping[str, Any] | None = None,
        tables: Mapping[str, Any] | None = None,
    ) -> None:
        self.formula = Formula(formula, context)
        roles = Roles.of(self.roles, columns)
        self.data = Table(data, "data", roles)
        self.tables = {
            name: Table(table, name, roles)
            for name, table in (tables or {}).items()
            if table is not None
        }
        self.diagnostics: list[Diagnostic] = []
        # One spelling for each role's column, since results tell surveys apart by its name.
        for name, table in self.tables.items():
            spelling = {own: self._roles_used()[role] for role, own in table.roles_used().items()}
            self.tables[name] = table.renamed(spelling)
        for role in roles.renamed:
            if role not in self._roles_used():
                column = roles.columns[role]
                known = [c for table in (self.data, *self.tables.values()) for c in table.columns]
                raise DataError(
                    f"columns= gives the role {role!r} to {column!r}, but no table has that "
                    f"column.{suggestion(column, known)}"
                )

    @classmethod
    def example(cls) -> Example:
        """The study on which ``check_estimator`` tries this class."""
        raise NotImplementedError(f"{cls.__name__} needs a class method example() to be checked.")

    def groups(self, columns: Sequence[str] | None = None, table: Table | None = None) -> Groups:
        """The rows gathered by survey, and by ``columns`` or else the formula's groups."""
        table = self.data if table is None else table
        if not len(table):
            raise DataError(f"{table.name} has no rows.")
        named = self.formula.groups(self.regression) if columns is None else columns
        found = [*filter(None, [table.role("survey")]), *map(table.column, named)]
        if RESPONSE in found:
            raise DataError(f"Rename the column {RESPONSE!r}: results keep that name for a level.")
        return table.groups(list(dict.fromkeys(found)))

    def regroupable(
        self, estimate: Callable[[Groups], Estimates], table: Table | None = None
    ) -> Estimates:
        """``estimate`` for the formula's groups, and called anew for the total and for ``by``.

        It suits estimates that add up, but whose intervals or degrees of freedom do not.
        """

        def gathered(columns: Sequence[str] | None, total: str | None = None) -> Estimates:
            if total is not None:
                raise DataError(f"total= needs a row per animal, unlike {type(self).__name__}'s.")
            groups = self.groups(columns, table)
            adds = len(groups) > 1 and len(self.groups([], table)) == 1
            return replace(estimate(groups), retotal=gathered, total=gathered([]) if adds else None)

        return gathered(None)

    def results(
        self,
        estimates: Estimates,
        *,
        method: str,
        unit: str = "Abundance",
        facts: Mapping[str, Any] | None = None,
        notes: Sequence[str] = (),
        diagnostics: Sequence[Diagnostic] = (),
        tests: Mapping[str, Hypothesis] | None = None,
        auxiliary: Mapping[str, tuple[float, float]] | None = None,
        tables: Mapping[str, pd.DataFrame] | None = None,
        plots: Mapping[str, Callable[[Any], None]] | None = None,
        likelihood: Likelihood | None = None,
        capture: Results | None = None,
        simulate: Callable[[np.random.Generator], Results] | None = None,
    ) -> Results:
        """The results of a fit, after a warning for each diagnostic.

        Parameters
        ----------
        method, unit
            For the summary and the plot: how it was estimated, and what.
        facts
            The data used, such as ``{"Marked": 109}``.
        notes
            Choices that the reader should know of, but that are no cause for a warning.
        auxiliary
            Other estimates, each as (value, standard error).
        plots
            Further kinds of plot, each a function that draws on a matplotlib Axes.
        simulate
            ``rng -> Results``: simulates a study with this fit as the truth, and fits it.
        """
        report = self._report(
            method=method,
            unit=unit,
            facts=facts,
            notes=notes,
            diagnostics=diagnostics,
            tests=tests or {},
            auxiliary=auxiliary or {},
            tables=tables or {},
            plots=plots or {},
            likelihood=likelihood,
            capture=capture,
            simulate=simulate,
        )
        return Results(Quantity.of(estimates, report.roles.get("survey")), report)._announced()

    def each_group(self, groups: Groups, fit: Callable[[int], Results]) -> Results:
        """Results for groups that are experiments of their own; ``fit(i)`` fits group i alone.

        A group whose fit raises EstimationError is NaN, with a diagnostic, and the others go on.
        """
        return fit_each(groups.index, fit, self._roles_used().get("survey"))

    def _report(
        self, facts: Mapping[str, Any] | None, diagnostics: Sequence[Diagnostic] = (), **rest: Any
    ) -> Report:
        return Report(
            type(self).__name__,
            self.formula.text,
            roles=self._roles_used(),
            facts=facts or {"Rows": len(self.data)},
            diagnostics=list(dict.fromkeys([*self.diagnostics, *diagnostics])),
            **rest,
        )

    def _roles_used(self) -> dict[str, str]:
        tables = [*self.tables.values(), self.data]
        return {role: column for table in tables for role, column in table.roles_used().items()}
