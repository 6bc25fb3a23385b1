"""Maximum likelihood for a curve with fixed effects (Yuan 2012, 3.7-3.26).

statsmodels' GLM reports convergence under separation, and says nothing at all when only one
group has no successes, so the fit is made here.
"""

from collections.abc import Sequence

import numpy as np

from fishmod.arrays import Array
from fishmod.capture.curves import Curve
from fishmod.capture.experiment import Experiment
from fishmod.errors import EstimationError, listing
from fishmod.inference.optimise import Optimum, maximise, runaway_rows

# Beyond this linear predictor, rounding could pass a runaway fit off as converged.
_SUSPECT = 25.0


def fit_fixed(
    experiment: Experiment, curve: Curve, names: Sequence[str], start: Array | None = None
) -> Optimum:
    """The fit on the whitened columns. Its log-likelihood has no binomial coefficients."""
    x, kept, lost = experiment.matrix, experiment.kept, experiment.lost

    def objective(params: Array) -> tuple[float, Array, Array]:
        eta = x @ params + experiment.offset
        log_r, log_q = curve.log_probabilities(eta)
        log_slope = curve.log_slope(eta)
        up, down = np.exp(log_slope - log_r), np.exp(log_slope - log_q)
        information = (x.T * ((kept + lost) * up * down)) @ x
        return kept @ log_r + lost @ log_q, (kept * up - lost * down) @ x, information

    if start is None:
        start = -x.T @ experiment.offset / len(x)
    with np.errstate(over="ignore", invalid="ignore"):
        optimum = maximise(objective, start)
    if not optimum.converged or np.abs(x @ optimum.params + experiment.offset).max() > _SUSPECT:
        refuse_separation(experiment, names)
    if not optimum.converged:
        raise EstimationError(
            "The capture model did not converge. Simplify the formula, or look for an extreme "
            "covariate or offset."
        )
    return optimum


def refuse_separation(experiment: Experiment, names: Sequence[str]) -> None:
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
        terms = listing(_unbounded(rising[~perfect], experiment.to_params, names))
        cause = (
            f"the outcome of {animals[perfect].sum():,.0f} of the {animals.sum():,.0f} animals is "
            f"predicted without error, which leaves no bound on {terms}"
        )
    raise EstimationError(
        f"The capture model has no finite estimate because of separation: {cause}. Merge factor "
        "levels, drop a term, or add trials in the range where both outcomes occur."
    )


def _unbounded(informative: Array, to_params: Array, names: Sequence[str]) -> list[str]:
    """The coefficients that the rows without perfect prediction leave free."""
    values, vectors = np.linalg.eigh(informative.T @ informative)
    free = to_params @ vectors[:, values <= 1e-10 * max(values.max(), 1.0)]
    moved = np.linalg.norm(free, axis=1) > 1e-6 * np.linalg.norm(to_params, axis=1)
    return [name for name, loose in zip(names, moved, strict=True) if loose]
