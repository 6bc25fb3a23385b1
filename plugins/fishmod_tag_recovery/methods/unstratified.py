"""Petersen, Chapman and Schaefer."""

import numpy as np
import pandas as pd

from fishmod.plugin import Array, Diagnostic
from fishmod_tag_recovery import checks
from fishmod_tag_recovery.mathematics import unstratified
from fishmod_tag_recovery.methods.solution import Options, Solution
from fishmod_tag_recovery.mixing import doubts_of_pooling
from fishmod_tag_recovery.table import RecoveryTable


def pooled(table: RecoveryTable, options: Options) -> Solution:
    estimator = unstratified.chapman if options.method == "chapman" else unstratified.petersen
    diagnostics = doubts_of_pooling(table)
    if options.method == "petersen":
        checks.require_recoveries(table)
    elif not table.recovered.any():
        message = "No tag was recovered. The estimate is the formula's value, and not usable."
        diagnostics.append(Diagnostic("no_recaptures", message))
    size, variance = estimator(*table.counts)
    return Solution(
        table,
        str(options.method),
        size,
        variance,
        lambda again: np.array(estimator(*again.counts)[:1]),
        diagnostics=diagnostics,
    )


def schaefer(table: RecoveryTable, options: Options) -> Solution:
    checks.require_recoveries(table)
    cells, cov = (
        unstratified.schaefer(*table.counts),
        unstratified.schaefer_covariance(*table.counts),
    )
    diagnostics = doubts_of_pooling(table)
    for axis, strata in ((1, table.tagging), (0, table.recovery)):
        if (bare := table.recovered.sum(axis=axis) == 0).any():
            message = (
                f"No tag was recovered for {checks.named(strata, bare)}, whose fish are left out."
            )
            diagnostics.append(Diagnostic("no_recoveries" if axis else "no_tags", message))

    def again(resampled: RecoveryTable) -> Array:
        sizes = unstratified.schaefer(*resampled.counts).sum(axis=1)
        return np.append(sizes, sizes.sum())

    def tables() -> dict[str, pd.DataFrame]:
        return {
            "recovery": pd.DataFrame({"size": cells.sum(axis=0)}, table.recovery),
            "migration": pd.DataFrame(cells, table.tagging, table.recovery),
        }

    return Solution(
        table,
        "schaefer",
        cells.sum(),
        cov.sum(),
        again,
        "tagging",
        cells.sum(axis=1),
        cov,
        diagnostics,
        tables=tables,
    )
