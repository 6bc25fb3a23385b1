"""All the checks on an estimator's declared tables, in their order."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from fishmod.errors import DataError, Diagnostic
from fishmod.tables.checks import crossings, ranges, repeats, sequences, spelling, totals, unused
from fishmod.tables.checks.declared import Declared, Mentions
from fishmod.tables.checks.reading import Reading, described
from fishmod.tables.declaration import Declaration
from fishmod.tables.table import Table


def _counted_once(declared: Declared) -> Declared:
    """A count left of ``~`` that is headed ``freq`` would otherwise be multiplied by itself."""
    table = declared.table
    if declared.declaration.response != "count" or table.role("freq") not in declared.responses:
        return declared
    columns = {role: column for role, column in table.roles.columns.items() if role != "freq"}
    return replace(declared, table=table.reassigned(replace(table.roles, columns=columns)))


class Inspection:
    """Checks the tables at once. ``tables`` are the same, with their roles found and rows mended.

    Unused columns wait for ``readings``, since the estimator may yet name more that it uses.
    """

    def __init__(
        self, tables: Mapping[str, Table], declarations: Sequence[Declaration], mentions: Mentions
    ) -> None:
        self.notes: list[str] = []
        self.diagnostics: list[Diagnostic] = []
        self._declarations = [each for each in declarations if each.table in tables]
        self._mentions = mentions
        self.tables = spelling.under_other_names(tables, self._declarations, mentions)
        self._separate_repeats()
        self._declared: list[Declared] = []
        for each in map(_counted_once, self._paired()):
            self._declared.append(self._checked(each))
            self.tables[each.declaration.table] = self._declared[-1].table

    def _paired(self) -> list[Declared]:
        return [
            Declared(each, self.tables[each.table], self._mentions) for each in self._declarations
        ]

    def _separate_repeats(self) -> None:
        """One column at a time, since a month may only repeat what a season has told apart."""
        for name in self._mentions.groups:
            for declared in self._paired():
                for column in repeats.sure_repeats(declared, [name]):
                    surveys = [c for t in self.tables.values() for c in t.role_columns("survey")]
                    roles = declared.table.roles.giving("survey", [*dict.fromkeys(surveys), column])
                    self.tables = spelling.in_one_spelling(spelling.with_roles(self.tables, roles))
                    note = f"Each {column} covers the whole design, so it is a survey of its own."
                    self.notes = list(dict.fromkeys([*self.notes, note]))

    def _checked(self, declared: Declared) -> Declared:
        # The data may label its own totals as a design does; a design's label in use is no total.
        name = declared.declaration.table
        others = [] if name == "data" else [t for key, t in self.tables.items() if key != name]
        declared = totals.without_totals(declared, others, self.diagnostics)
        for column, holds in ranges.declared_ranges(declared).items():
            ranges.refuse_impossible(declared, column, holds)
        if (key := declared.key) is not None and len(declared.table):
            # What was measured differs from row to row, and does not explain a repeat.
            measured = [*declared.present(self._mentions.left), *ranges.declared_ranges(declared)]
            labels = declared.table.without([name for name in measured if name not in key])
            labels.require_unique(key, declared.declaration.advice)
        declared = crossings.completed(declared, self.notes)
        self.diagnostics += sequences.gaps(declared)
        self.diagnostics += self._doubtful_repeats(declared, self._mentions.groups)
        return declared

    def _doubtful_repeats(self, declared: Declared, names: Sequence[str]) -> list[Diagnostic]:
        return repeats.doubtful_repeats(declared, names) if self._judges(declared) else []

    def _judges(self, declared: Declared) -> bool:
        """Where one table holds the design, it alone says what a survey is."""
        designs = [each for each in self._declarations if each.covers is not None]
        return declared.declaration in designs or (not designs and declared.table.name == "data")

    def allows(self, table: str, role: str) -> bool:
        """False where other tables declare the role, and this one has a column of its name."""
        declaring = [each.table for each in self._declarations if role in each.by_name()]
        is_declared = any(each.table == table for each in self._declarations)
        return table in declaring or not declaring or not is_declared

    def _played(self) -> dict[str, str]:
        """The column of each role that some table has."""
        return {
            role: columns[0]
            for declared in self._declared
            for role in declared.roles
            if (columns := declared.table.role_columns(role))
        }

    def readings(self, also_used: Sequence[str]) -> tuple[dict[str, Reading], list[Diagnostic]]:
        """How each table was read, and the findings on the values and the unused columns."""
        readings, findings = {}, []
        for declared in self._declared:
            mentions = replace(self._mentions, right=[*self._mentions.right, *also_used])
            declared = replace(declared, mentions=mentions)
            table, used = declared.table, declared.used
            spare = [name for name in dict.fromkeys(table.columns) if name not in used]
            doubts = unused.doubts(declared, spare, self._played())
            if self._judges(declared):
                doubts |= repeats.pooled_repeats(declared, unused.nameable(declared, spare))
            readings[table.name] = Reading(described(declared), spare, doubts)
            for column in ranges.measured_columns(declared):
                findings += ranges.missing_codes(declared, column)
            findings += doubts.values()
        return readings, findings

    def of_regrouping(self, columns: Sequence[str], total: str | None) -> list[Diagnostic]:
        """The checks on the columns of ``by``."""
        findings = []
        for declared in self._declared:
            for name in repeats.sure_repeats(declared, columns):
                raise DataError(
                    f"Each {name} covers the whole design, but this fit pooled them, so each "
                    f"would get only a part of its fish. Name {name} in the formula and fit again."
                )
            findings += self._doubtful_repeats(declared, columns)
            if total is not None and declared.table.name == "data":
                for column in declared.present([total]):
                    ranges.refuse_impossible(declared, column, "measure")
                    findings += ranges.missing_codes(declared, column)
        return findings
