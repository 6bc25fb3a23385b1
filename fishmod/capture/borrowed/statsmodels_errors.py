"""The covariance of a statsmodels fit, mended where statsmodels miscounts the trials."""

from typing import Any

import numpy as np
from scipy import special

from fishmod.arrays import Array
from fishmod.capture.borrowed.statsmodels_trials import StatsmodelsTrials
from fishmod.capture.experiment.arrays import FEWEST_HAULS
from fishmod.errors import Diagnostic, EstimationError


def is_robust(fit: Any) -> bool:
    return getattr(fit, "cov_type", "nonrobust") not in ("nonrobust", "naive")


def dispersion(fit: Any, trials: StatsmodelsTrials, probability: Array) -> float:
    """The fit's scale if it was given, and R's quasibinomial one if it was estimated.

    An estimated scale is known by its value: the model's ``scaletype`` is that of its latest fit.
    """
    scale = float(getattr(fit, "scale", 1))
    if scale == 1 or is_robust(fit):
        return 1.0
    theirs = trials.probability(fit.params)
    pearson = _pearson(trials, theirs)
    # scale="X2" leaves out the number of trials of a response written as "s + f".
    totals = [(pearson / np.maximum(trials.size, 1)).sum(), pearson.sum()]
    if not np.isfinite(scale) or np.isclose(totals, scale * fit.df_resid, 1e-5, 0).any():
        return float(_pearson(trials, probability).sum()) / _residual_df(fit, trials)
    if np.isclose(_deviance(trials, theirs).sum(), scale * fit.df_resid, 1e-5, 0):
        return float(_deviance(trials, probability).sum()) / _residual_df(fit, trials)
    return scale


def covariance(fit: Any, trials: StatsmodelsTrials) -> Array:
    cov, probability = np.asarray(fit.cov_params(), dtype=float), trials.probability(fit.params)
    if not is_robust(fit):
        return cov * (dispersion(fit, trials, probability) / float(getattr(fit, "scale", 1)))
    _residual_df(fit, trials)
    if _is_by_row(fit) and np.any((trials.repeats != trials.freq_weights) & (trials.animals > 0)):
        scores = trials.exog.T * (trials.animals * (trials.share - probability))
        influence = np.linalg.solve(trials.information(probability), scores)
        return influence @ influence.T
    return cov


def doubts(fit: Any, trials: StatsmodelsTrials) -> list[Diagnostic]:
    """Reasons why the covariance may not be the one that the user meant."""
    return [*_doubtful_weights(fit, trials), *_few_clusters(fit, trials)]


def _is_by_row(fit: Any) -> bool:
    return str(getattr(fit, "cov_type", "")).upper().startswith("HC")


def _pearson(trials: StatsmodelsTrials, p: Array) -> Array:
    return trials.animals * (trials.share - p) ** 2 / (p * (1 - p))


def _deviance(trials: StatsmodelsTrials, p: Array) -> Array:
    share = trials.share
    return 2 * trials.animals * (special.rel_entr(share, p) + special.rel_entr(1 - share, 1 - p))


def _residual_df(fit: Any, trials: StatsmodelsTrials) -> float:
    coefficients = trials.freq_weights.sum() - fit.df_resid
    df = float(trials.repeats.sum() - coefficients)
    if df <= 0:
        raise EstimationError(
            "The statsmodels fit has a coefficient for every row, which leaves no residuals for "
            "its scale or its robust covariance. Fit it without scale= and cov_type=."
        )
    return df


def _doubtful_weights(fit: Any, trials: StatsmodelsTrials) -> list[Diagnostic]:
    weights = trials.var_weights * trials.freq_weights
    if np.ptp(trials.size) and np.array_equal(weights, trials.size):
        message = (
            "The statsmodels fit weights counts of successes and failures by their sum, so each "
            "animal counts many times and the errors are too small. Unless that is meant, fit it "
            "without weights."
        )
        return [Diagnostic("ambiguous_weights", message)]
    is_tally = np.all(trials.size == 1) and np.isin(trials.share, (0, 1)).all()
    from_residuals = _is_by_row(fit) or (not is_robust(fit) and getattr(fit, "scale", 1) != 1)
    if is_tally and from_residuals and trials.var_weights.max() > 1:
        message = (
            "The statsmodels fit has a 0/1 response with var_weights, so its scale or robust "
            "covariance takes each row for a group that was caught or missed as one. If the "
            "weights count separate animals, pass them as freq_weights."
        )
        return [Diagnostic("ambiguous_weights", message)]
    return []


def _few_clusters(fit: Any, trials: StatsmodelsTrials) -> list[Diagnostic]:
    if not is_robust(fit):
        return []
    clusters = getattr(fit, "n_groups", getattr(fit.model, "num_group", trials.repeats.sum()))
    count = int(np.min(clusters))
    if count >= FEWEST_HAULS and count > len(fit.params):
        return []
    message = (
        f"The statsmodels fit's robust covariance rests on {count} independent groups, so its "
        "errors are poorly known and likely too small."
    )
    return [Diagnostic("few_hauls", message)]
