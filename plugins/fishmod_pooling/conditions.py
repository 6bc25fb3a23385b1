"""Which of Banneheka's (1995, Results 6.1-6.3) conditions a pooling rests on, and the evidence."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cache

import numpy as np

from fishmod.plugin import Diagnostic, EstimationError, Groups, Hypothesis
from fishmod_pooling import likeness
from fishmod_pooling.search import Pooling
from fishmod_tag_recovery import RecoveryTable

_REJECTED = 0.01
# The log-likelihood of a table, when these groups of its rows share a chance of being tagged.
TiedFit = Callable[[RecoveryTable, Groups], float]


@dataclass
class Evidence:
    tests: dict[str, Hypothesis] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    diagnostics: list[Diagnostic] = field(default_factory=list)

    def weigh(self, merged: str, conditions: dict[str, Hypothesis | None]) -> None:
        """One condition is enough, so only the rejection of all is cause for a warning."""
        words = {name: _verdict(test) for name, test in conditions.items()}
        text = f"Merging {merged} rests on " + ", or ".join(
            f"{name} ({word})" for name, word in words.items()
        )
        tests = [test for test in conditions.values() if test and test.pvalue < _REJECTED]
        if len(tests) < len(conditions):
            self.notes.append(f"{text}.")
            return
        weakest = max(tests, key=lambda test: test.pvalue)
        message = f"{text}. The estimate may be biased."
        self.diagnostics += weakest.finding("pooling_rejected", message, _REJECTED)


def evidence(pooling: Pooling, stage: str | None, tied_fit: TiedFit) -> Evidence:
    table, rows, columns = pooling.table, pooling.rows.groups, pooling.columns.groups
    apart = (
        Groups(np.arange(table.shape[0]), table.tagging),
        Groups(np.arange(table.shape[1]), table.recovery),
    )
    gathered = Evidence()
    # Once the columns are all one, only the original ones can show how the rows differ.
    by_row = table.merged(apart[0], columns if len(columns) > 1 else apart[1])
    by_column = table.merged(rows if len(rows) > 1 else apart[0], apart[1])
    tied = cache(lambda: tied_fit(by_row, rows))
    for code in np.flatnonzero(rows.sizes() > 1).tolist() if stage != "recovery" else ():
        members, label = list(table.tagging[rows.codes == code]), rows.index[code]
        equal = gathered.tests[f"rows_equal[{label}]"] = likeness.test_rows_equal(by_row, members)
        gathered.tests[f"rows_proportional[{label}]"] = likeness.test_rows_proportional(
            by_row, members
        )
        if share := _same_share(by_row, rows, code, tied_fit, tied):
            gathered.tests[f"rows_same_share[{label}]"] = share
        gathered.weigh(
            f"tagging strata {', '.join(map(str, members))}",
            {"condition 1, the same tagged share": share, "condition 2, the same movement": equal},
        )
    for code in np.flatnonzero(columns.sizes() > 1).tolist() if stage == "recovery" else ():
        members, label = list(table.recovery[columns.codes == code]), columns.index[code]
        test = gathered.tests[f"columns_proportional[{label}]"] = (
            likeness.test_columns_proportional(by_column, members)
        )
        gathered.weigh(
            f"recovery strata {', '.join(map(str, members))}",
            {
                "condition 3, the same chance of recovery": None,
                "condition 4, proportional movement": test,
            },
        )
    other, groups = ("tagging", rows) if stage == "recovery" else ("recovery", columns)
    if groups.sizes().max() > 1:
        gathered.notes.append(
            f"Merging {other} strata needs no condition for sizes at {stage or 'tagging'}."
        )
    return gathered


def _same_share(
    table: RecoveryTable, rows: Groups, code: int, tied_fit: TiedFit, tied: Callable[[], float]
) -> Hypothesis | None:
    """Logical pooling with this group tied, against the same with its strata apart."""
    inside = rows.codes == code
    loose = np.where(inside, len(rows) + np.arange(len(inside)), rows.codes)
    try:
        gain = tied_fit(table, Groups(loose, rows.index.append(table.tagging))) - tied()
    except EstimationError:
        return None
    members = ", ".join(map(str, table.tagging[inside]))
    df = (inside & (table.released > 0)).sum() - 1
    return Hypothesis.chi_square(f"{members} have one tagged share", 2 * max(gain, 0), df)


def _verdict(test: Hypothesis | None) -> str:
    if test is None or np.isnan(test.pvalue):
        return "these data cannot test it"
    p = "p < 0.001" if test.pvalue < 0.001 else f"p = {test.pvalue:.2g}"
    if test.pvalue < _REJECTED:
        return f"rejected, {p}"
    return f"not rejected, {p}, but sparse" if test.sparse else f"not rejected, {p}"
