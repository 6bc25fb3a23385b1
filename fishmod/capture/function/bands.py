"""Confidence bands around a fitted probability of capture."""

import numpy as np
import pandas as pd
from scipy import special

from fishmod.capture.function.between_hauls import propagated
from fishmod.capture.function.capture_function import CaptureFunction, Points
from fishmod.inference.intervals import Moments, normal_quantile, percentile
from fishmod.inference.resampling import Resampling

HAUL_T = "haul_t"


def bands(
    function: CaptureFunction,
    resampling: Resampling | None,
    points: Points,
    averaging: str,
    alpha: float,
    method: str,
) -> pd.DataFrame:
    """By the delta method on the logit scale, or from the curves of a bootstrap's replicates."""
    log_r = function.log_probability(points, function.params, averaging)
    r = np.exp(log_r)
    if resampling is None:
        gradient = function.log_gradient(points, averaging)
        spread = propagated(gradient, function.cov).variances() ** 0.5
        half = normal_quantile(alpha) * spread
        if method == HAUL_T:
            half = function.half_widths(gradient, alpha)
        missed = np.maximum(-np.expm1(log_r), 1e-300)
        logits = log_r - np.log(missed) + np.outer([-1, 1], half / missed)
        se, ends = r * spread, special.expit(logits)
    else:
        draws = function.replicates(resampling)
        draws = draws[~np.isnan(draws).any(axis=1)]
        curves = np.exp([function.log_probability(points, each, averaging) for each in draws])
        se = curves.std(axis=0, ddof=1)
        ends = percentile(Moments(r, se, replicates=curves), alpha)
    columns = {"probability": r, "se": se, "lower": ends[0], "upper": ends[1]}
    return pd.DataFrame({name: values[points.place] for name, values in columns.items()})
