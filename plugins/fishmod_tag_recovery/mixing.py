"""Tests of the conditions under which strata could be ignored (Chapman and Junge 1956, 24-25).

Other authors use "complete mixing" for the second, so each is known by its hypothesis.
"""

import numpy as np

from fishmod.plugin import Diagnostic, Hypothesis
from fishmod_tag_recovery.table import RecoveryTable


def mixing_tests(table: RecoveryTable) -> dict[str, Hypothesis]:
    n, m, v = table.counts
    expected = np.outer(m / m.sum(), table.examined / table.examined.sum()) * n.sum()
    tests = {
        "complete_mixing": Hypothesis.pearson(
            "Fish of all tagging strata mix completely", n, expected, (n.size - 1) * bool(n.any())
        ),
        "equal_recovery": Hypothesis.independence(
            "Tags of all strata are equally likely to be recovered",
            [n.sum(axis=1), table.unrecovered],
        ),
        "equal_marking": Hypothesis.independence(
            "All recovery samples have the same tagged share", [n.sum(axis=0), v]
        ),
    }
    return {name: test for name, test in tests.items() if test.df > 0}


def doubts_of_pooling(table: RecoveryTable) -> list[Diagnostic]:
    """Passing either of the last two tests supports an estimate that ignores the strata."""
    tests = mixing_tests(table)
    if not {"equal_recovery", "equal_marking"} <= set(tests):
        return []
    weaker = max(tests["equal_recovery"], tests["equal_marking"], key=lambda test: test.pvalue)
    message = (
        "Both the chance of recovery and the tagged share differ between strata, so this estimate "
        "may be biased by more than its limits show. Use a stratified method such as 'ml'."
    )
    return weaker.finding("unequal_strata", message, 0.05)
