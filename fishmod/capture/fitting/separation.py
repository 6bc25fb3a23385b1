"""Separation: data that a regression predicts so well that it has no finite fit."""

from collections.abc import Sequence

import numpy as np
from scipy import special

from fishmod.arrays import Array
from fishmod.capture.experiment.arrays import Experiment
from fishmod.errors import Diagnostic, EstimationError, listing
from fishmod.likelihood.columns import runaway_rows
from fishmod.likelihood.curvature import Curvature

# The sum of n p (1 - p), in all and per animal, below which a fit rests on a handful of outcomes.
_LEAST_INFORMATION = 2.0
_LEAST_PER_ANIMAL = 0.1


def refuse_separation(experiment: Experiment) -> None:
    """Raise if some combination of the covariates predicts some outcomes without error."""
    x, kept, lost = experiment.matrix, experiment.kept, experiment.lost
    rising = np.vstack([x[kept > 0], -x[lost > 0]])
    perfect = runaway_rows(rising)
    if not perfect.any():
        return
    animals = np.concatenate([kept[kept > 0], lost[lost > 0]])
    if not (kept.any() and lost.any()):
        cause = f"all {animals.sum():,.0f} animals were {'caught' if kept.any() else 'missed'}"
    else:
        terms = listing(_unbounded(rising[~perfect], experiment.to_params, experiment.names))
        cause = (
            f"the outcome of {animals[perfect].sum():,.0f} of the {animals.sum():,.0f} animals is "
            f"predicted without error, which leaves no bound on {terms}"
        )
    raise EstimationError(
        f"The capture model has no finite estimate because of separation: {cause}. Merge factor "
        "levels, drop a term, or add trials in the range where both outcomes occur."
    )


def near_separation(experiment: Experiment, logits: Array, *, mixed: bool) -> list[Diagnostic]:
    """``logits`` are those fitted to each row, with its own haul's effect.

    Hauls that are separated one by one, at different lengths, still give a mixed model a maximum.
    """
    met = experiment.kept + experiment.lost
    information = met @ (special.expit(logits) * special.expit(-logits))
    if information >= min(_LEAST_INFORMATION, _LEAST_PER_ANIMAL * met.sum()):
        return []
    against = np.where(logits > 0, experiment.lost, experiment.kept).sum()
    message = (
        f"The data are nearly separated: {'within hauls, ' if mixed else ''}the fit predicts the "
        f"outcome of {met.sum() - against:,.0f} of the {met.sum():,.0f} animals, most of them with "
        "near certainty. The coefficients may be far too large, and their errors mean little. Add "
        "trials in the range where both outcomes occur."
    )
    return [Diagnostic("near_separation", message)]


def _unbounded(informative: Array, to_params: Array, names: Sequence[str]) -> list[str]:
    """The coefficients that the rows without perfect prediction leave free."""
    moved = Curvature.of(informative.T @ informative).undetermined(to_params)
    return [name for name, loose in zip(names, moved, strict=True) if loose]
