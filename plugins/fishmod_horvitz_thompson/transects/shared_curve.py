"""Whether the groups and surveys that share one detection function may do so."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from fishmod.plugin import Array, Diagnostic, Estimates, Hypothesis, listing
from fishmod_horvitz_thompson.surveys import varies
from fishmod_horvitz_thompson.transects.detection_model import DetectionModel
from fishmod_horvitz_thompson.transects.search import Solution, solve

_LEVEL = 0.01
# One curve for all strata is the usual analysis, so it takes more to warn against it.
_LEVEL_OF_STRATA = 0.001
# With fewer detections in a group, the statistic is far from chi-square.
_LEAST_DETECTIONS = 10
# Where the groups must be fitted together, the time grows with the cube of their number.
_MOST_GROUPS_TOGETHER = 50


def with_remarks(estimates: Estimates, model: DetectionModel, columns: Sequence[str]) -> Estimates:
    """The estimates for these groups, and for those of a later ``by``, with remarks on them."""
    rows, regroup = model.rows, estimates.retotal
    named = dict.fromkeys([*rows.role_columns("survey"), *map(rows.column, columns)])
    sharing = [name for name in named if varies(rows, name) and name not in model.scale.columns]
    notes, findings = [], []
    if sharing:
        notes.append(f"One detection function serves every {' and '.join(sharing)}.")
        test = _equal_curves(model, rows.codes(sharing))
        level = _LEVEL_OF_STRATA if sharing == rows.role_columns("stratum") else _LEVEL
        if test is not None:
            notes[0] += f" The test that they are alike gives p = {test.pvalue:.2g}."
        if test is not None and test.pvalue < level:
            message = (
                f"One detection function serves all groups, but distances differ by "
                f"{listing(sharing)} (likelihood ratio {test.statistic:.1f} on {test.df:g} df, p "
                f"below {level}). Groups that are harder to see come out too low, and the others "
                "too high. Fit each on its own, or name the groups in capture= too."
            )
            findings.append(Diagnostic("shared_capture", message))

    def retotal(columns: Sequence[str], total: str | None) -> Estimates:
        assert regroup is not None
        return with_remarks(regroup(columns, total), model, columns)

    return replace(
        estimates,
        notes=[*estimates.notes, *notes],
        diagnostics=[*estimates.diagnostics, *findings],
        retotal=retotal,
    )


def _equal_curves(model: DetectionModel, group: Array) -> Hypothesis | None:
    """The likelihood-ratio test against a further factor of sigma for each group (Wilks 1938)."""
    # A group with only the nearest distances would have a sigma of 0.
    enough = np.bincount(group, model.freq) >= _LEAST_DETECTIONS
    (tested,) = np.nonzero(enough & (np.bincount(group, model.ends[:, 0]) > 0))
    together = model.distances.n_params > 1 or bool(model.scale.columns)
    if len(tested) < 2 or (together and len(tested) > _MOST_GROUPS_TOGETHER):
        return None
    rows = np.isin(group, tested)
    shared = _fitted(model, rows, model.scale.matrix[rows])
    if together:
        terms = np.column_stack([model.scale.matrix[rows], group[rows, None] == tested])
        apart = [_fitted(model, rows, terms)]
    else:
        apart = [
            _fitted(model, group == each, model.scale.matrix[group == each]) for each in tested
        ]
    df = sum(each.distances.n_params for each in apart) - shared.distances.n_params
    if not df or any(each.failure for each in (shared, *apart)):
        return None
    gain = sum(each.llf for each in apart) - shared.llf
    return Hypothesis.chi_square("One detection function", max(2 * gain, 0), df)


def _fitted(model: DetectionModel, rows: Array, terms: Array) -> Solution:
    """The fit to some of the rows, with terms that may be aliased there."""
    distances, _ = model.merged(rows, terms)
    vectors, values, _ = np.linalg.svd(distances.matrix, full_matrices=False)
    whitened = vectors[:, values > 1e-9 * values[0]] * np.sqrt(len(vectors))
    return solve(replace(distances, matrix=whitened))
