"""Maximum likelihood for a curve with fixed effects (Yuan 2012, 3.7-3.26).

statsmodels' GLM reports convergence under separation, and says nothing at all when only one
group has no successes, so the fit is made here.
"""

import numpy as np

from fishmod.arrays import Array
from fishmod.capture.experiment.arrays import Experiment
from fishmod.capture.fitting.separation import refuse_separation
from fishmod.capture.function.curves import Curve, Logistic
from fishmod.errors import EstimationError
from fishmod.likelihood.optimum import Optimum, maximise

# Beyond this linear predictor, rounding could pass a runaway fit off as converged.
_SUSPECT = 25.0


def row_terms(
    experiment: Experiment, curve: Curve, eta: Array, shape: float
) -> tuple[Array, Array, Array]:
    """Each row's log-likelihood, and its slope and expected information in eta.

    The offset moves the logit of the share that is seen, as measuring a fraction of the catch does.
    """
    if type(curve) is Logistic:
        return _binomial_terms(eta + experiment.offset, experiment.kept, experiment.lost)
    log_r, log_q = curve.log_probabilities(eta, shape)
    slope = np.exp(curve.log_slope(eta, shape) - log_r - log_q)
    llf, residual, weight = _binomial_terms(
        log_r - log_q + experiment.offset, experiment.kept, experiment.lost
    )
    return llf, residual * slope, weight * slope**2


def _binomial_terms(logit: Array, kept: Array, lost: Array) -> tuple[Array, Array, Array]:
    # r and 1 - r each keep their own digits, however near 0 they come.
    log_r = np.minimum(logit, 0) - np.log1p(np.exp(-np.abs(logit)))
    r, q, met = np.exp(log_r), np.exp(log_r - logit), kept + lost
    return met * log_r - lost * logit, kept * q - lost * r, met * r * q


def fit_fixed(
    experiment: Experiment, curve: Curve, start: Array | None = None, shape: float = np.nan
) -> Optimum:
    """The fit on the whitened columns. Its log-likelihood has no binomial coefficients."""
    x = experiment.matrix

    def objective(params: Array) -> tuple[float, Array, Array]:
        llf, score, information = row_terms(experiment, curve, x @ params, shape)
        return llf.sum(), score @ x, (x.T * information) @ x

    if start is None:
        # Least squares on the empirical logits, as in the first step of a GLM.
        logits = np.log((experiment.kept + 0.25) / (experiment.lost + 0.25))
        start = (logits - experiment.offset) @ x / len(x)
    with np.errstate(all="ignore"):
        optimum = maximise(objective, start, steps=100 if type(curve) is Logistic else 400)
    if not optimum.converged or np.abs(x @ optimum.params + experiment.offset).max() > _SUSPECT:
        refuse_separation(experiment)
    if not optimum.converged:
        raise EstimationError(
            "The capture model did not converge. Simplify the formula, or look for an extreme "
            "covariate or offset."
        )
    return optimum
