"""The retention of a new haul, whose random effect is not known (Yuan 2012, 4.18-4.21)."""

from functools import lru_cache

import numpy as np
from scipy import special

from fishmod.arrays import Array

AVERAGINGS = ("mean", "at_zero", "mean_inverse", "observed")


def log_averaged(eta: Array, variance: Array, averaging: str) -> Array:
    """The log of the probability to divide by, where the logit is normal about ``eta``."""
    if averaging == "mean_inverse":  # 1 / E[1 / r]
        return special.log_expit(eta - variance / 2)
    if averaging != "mean" or not variance.any():
        return special.log_expit(eta)
    sd = np.sqrt(np.maximum(variance, 0))
    z, weights = _rule(float(np.ceil(min(sd.max(), 30) * 8) / 8))
    result = np.empty(len(eta))
    step = max(1, 30_000 // len(z))
    with np.errstate(over="ignore", divide="ignore"):
        for part in (slice(start, start + step) for start in range(0, len(eta), step)):
            odds_against = np.exp(-z[:, None] * sd[part] - eta[part])
            result[part] = np.log(weights @ (1 / (1 + odds_against)))
    return result


@lru_cache
def _rule(sd: float) -> tuple[Array, Array]:
    """Nodes for a standard normal that give E expit(eta + sd z) to ten digits."""
    if sd <= 1:
        z, weights = np.polynomial.hermite_e.hermegauss(int(6 + 24 * sd))
    else:  # Gauss-Hermite errs by 9% at sd 10, where the trapezoid rule stays exact
        z = np.arange(-(9 + sd), 9 + sd, 0.5 / sd)
        weights = np.exp(-(z**2) / 2)
    return z, weights / weights.sum()
