"""Maximum likelihood for a curve with fixed effects (Yuan 2012, 3.7-3.26).

statsmodels' GLM reports convergence under separation, and says nothing at all when only one
group has no successes, so the fit is made here.
"""

import numpy as np

from fishmod.arrays import Array
from fishmod.capture.curves import Curve, Logistic
from fishmod.capture.experiment import Experiment
from fishmod.capture.separation import refuse_separation
from fishmod.errors import EstimationError
from fishmod.inference.optimise import Optimum, maximise

# Beyond this linear predictor, rounding could pass a runaway fit off as converged.
_SUSPECT = 25.0


def row_terms(
    experiment: Experiment, curve: Curve, eta: Array, shape: float
) -> tuple[Array, Array, Array]:
    """Each row's log-likelihood, and its slope and expected information in eta.

    The offset moves the logit of the share that is seen, as measuring a fraction of the catch does.
    """
    logit, slope = eta, 1.0
    if type(curve) is not Logistic:
        log_r, log_q = curve.log_probabilities(eta, shape)
        logit, slope = log_r - log_q, np.exp(curve.log_slope(eta, shape) - log_r - log_q)
    logit = logit + experiment.offset
    kept, lost = experiment.kept, experiment.lost
    tail = np.exp(-np.abs(logit))
    near, far = 1 / (1 + tail), tail / (1 + tail)
    wrong = np.where(logit > 0, lost, kept)
    llf = -(kept + lost) * np.log1p(tail) - wrong * np.abs(logit)
    residual = np.where(logit > 0, 1, -1) * ((kept + lost - wrong) * far - wrong * near)
    return llf, residual * slope, (kept + lost) * near * far * slope**2


def fit_fixed(
    experiment: Experiment, curve: Curve, start: Array | None = None, shape: float = np.nan
) -> Optimum:
    """The fit on the whitened columns. Its log-likelihood has no binomial coefficients."""
    x = experiment.matrix

    def objective(params: Array) -> tuple[float, Array, Array]:
        llf, score, information = row_terms(experiment, curve, x @ params, shape)
        return llf.sum(), score @ x, (x.T * information) @ x

    if start is None:
        start = -x.T @ experiment.offset / len(x)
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
