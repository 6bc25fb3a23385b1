"""Whether the groups and surveys that share one detection function may do so."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from fishmod.plugin import Array, Diagnostic, Estimates, Hypothesis, listing
from fishmod_horvitz_thompson.surveys import varies
from fishmod_horvitz_thompson.transects import half_normal
from fishmod_horvitz_thompson.transects.survey import Encounters

_LEVEL = 0.01
# One curve for all strata is the usual analysis, so it takes more to warn against it.
_LEVEL_OF_STRATA = 0.001
# With fewer detections in a group, the statistic is far from chi-square.
_LEAST_DETECTIONS = 10


def with_remarks(
    estimates: Estimates, seen: Encounters, x: Array, columns: Sequence[str]
) -> Estimates:
    """The estimates for these groups, and for those of a later ``by``, with remarks on them."""
    rows, regroup = seen.rows, estimates.retotal
    named = dict.fromkeys([*rows.role_columns("survey"), *map(rows.column, columns)])
    sharing = [name for name in named if varies(rows, name)]
    notes, findings = [], []
    if sharing:
        notes.append(f"One detection function serves every {' and '.join(sharing)}.")
        test = _equal_curves(x, seen.count, rows.codes(sharing))
        level = _LEVEL_OF_STRATA if sharing == rows.role_columns("stratum") else _LEVEL
        if test is not None:
            notes[0] += f" The test that they are alike gives p = {test.pvalue:.2g}."
        if test is not None and test.pvalue < level:
            message = (
                f"One detection function serves all groups, but distances differ by "
                f"{listing(sharing)} (likelihood ratio {test.statistic:.1f} on {test.df:g} df, p "
                f"below {level}). Groups that are harder to see come out too low, and the others "
                "too high. Fit each on its own."
            )
            findings.append(Diagnostic("shared_capture", message))

    def retotal(columns: Sequence[str], total: str | None) -> Estimates:
        assert regroup is not None
        return with_remarks(regroup(columns, total), seen, x, columns)

    return replace(
        estimates,
        notes=[*estimates.notes, *notes],
        diagnostics=[*estimates.diagnostics, *findings],
        retotal=retotal,
    )


def _equal_curves(x: Array, freq: Array, group: Array) -> Hypothesis | None:
    """The likelihood-ratio test of one sigma against one for each group (Wilks 1938)."""
    (tested,) = np.nonzero(
        (np.bincount(group, freq) >= _LEAST_DETECTIONS) & (np.bincount(group, x) > 0)
    )
    if len(tested) < 2:
        return None

    def maximum(rows: Array) -> float:
        r = half_normal.fit(x[rows], freq[rows])
        return half_normal.log_likelihood(r, x[rows], freq[rows], 1)

    gain = sum(maximum(group == each) for each in tested) - maximum(np.isin(group, tested))
    return Hypothesis.chi_square("One detection function", max(2 * gain, 0), len(tested) - 1)
