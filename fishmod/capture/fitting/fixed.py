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
from fishmod.likelihood.search import Objective

# Beyond this linear predictor, rounding could pass a runaway fit off as converged.
_SUSPECT = 25.0


def row_loglike(experiment: Experiment, curve: Curve, eta: Array, shape: float) -> Array:
    """Each row's log-likelihood, without its binomial coefficient (3.7).

    The offset moves the logit of the share that is seen, as measuring a fraction of the catch does.
    """
    log_r, log_q = curve.log_probabilities(eta, shape)
    logit = log_r - log_q + experiment.offset
    return (experiment.kept + experiment.lost) * _log_expit(logit) - experiment.lost * logit


def fixed_objective(experiment: Experiment, curve: Curve) -> Objective:
    """For a curve without a shape: the log-likelihood, its score and its expected information."""
    x, kept, lost = experiment.matrix, experiment.kept, experiment.lost
    met = kept + lost

    def objective(params: Array) -> tuple[float, Array, Array]:
        logit, slope = _logit_and_slope(curve, x @ params)
        logit += experiment.offset
        # r and 1 - r each keep their own digits, however near 0 they come.
        log_r = _log_expit(logit)
        r, q = np.exp(log_r), np.exp(log_r - logit)
        residual, weight = (kept * q - lost * r) * slope, met * r * q * slope**2
        return (met * log_r - lost * logit).sum(), residual @ x, (x.T * weight) @ x

    return objective


def _logit_and_slope(curve: Curve, eta: Array) -> tuple[Array, Array | float]:
    if type(curve) is Logistic:
        return eta, 1.0
    log_r, log_q = curve.log_probabilities(eta, np.nan)
    return log_r - log_q, np.exp(curve.log_slope(eta, np.nan) - log_r - log_q)


def _log_expit(logit: Array) -> Array:
    """As scipy's, and faster."""
    return np.minimum(logit, 0) - np.log1p(np.exp(-np.abs(logit)))


def fit_fixed(experiment: Experiment, curve: Curve, start: Array | None = None) -> Optimum:
    """The fit on the whitened columns. Its log-likelihood has no binomial coefficients."""
    x = experiment.matrix
    if start is None:
        # Least squares on the empirical logits, as in the first step of a GLM.
        logits = np.log((experiment.kept + 0.25) / (experiment.lost + 0.25))
        start = (logits - experiment.offset) @ x / len(x)
    # Scoring is Newton's method for the logistic alone, and slower for another curve.
    steps = 100 if type(curve) is Logistic else 400
    with np.errstate(all="ignore"):
        optimum = maximise(fixed_objective(experiment, curve), start, steps=steps)
    if not optimum.converged or np.abs(x @ optimum.params + experiment.offset).max() > _SUSPECT:
        refuse_separation(experiment)
    if not optimum.converged:
        raise EstimationError(
            "The capture model did not converge. Simplify the formula, or look for an extreme "
            "covariate or offset."
        )
    return optimum
