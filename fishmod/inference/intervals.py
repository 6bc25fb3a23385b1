"""The intervals that need no more than an estimate, its variance and perhaps its replicates."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from fishmod.arrays import Array

Limits = tuple[Array, Array]


@dataclass(frozen=True, eq=False)
class Moments:
    """What an interval may use, one entry per estimate. What is not known is None.

    Parameters
    ----------
    estimate, se
        The estimates and their standard errors.
    seen, df
        The animals seen, and the degrees of freedom.
    replicates
        Bootstrap replicates by estimates; NaN where one failed.
    probability
        Whether the estimates are probabilities.
    """

    estimate: Array
    se: Array
    seen: Array | None = None
    df: Array | None = None
    replicates: Array | None = None
    probability: bool = False


@dataclass(frozen=True)
class Interval:
    """An interval method that any results may offer.

    Parameters
    ----------
    name
        What users pass as ``method=``.
    limits
        ``(moments, alpha) -> (lower, upper)``.
    applies
        ``moments -> bool``: whether these results offer it.
    """

    name: str
    limits: Callable[[Moments, float], Limits]
    applies: Callable[[Moments], bool] = lambda moments: True


def normal_quantile(alpha: float) -> float:
    """z, with probability ``alpha`` beyond plus or minus z.

    Parameters
    ----------
    alpha
        0.05 for 95% limits.
    """
    return float(-special.ndtri(alpha / 2))


def t_quantile(alpha: float, df: ArrayLike) -> Array:
    """Student's t, with probability ``alpha`` beyond plus or minus t.

    Parameters
    ----------
    alpha
        0.05 for 95% limits.
    df
        Degrees of freedom; infinity gives z.
    """
    degrees = np.asarray(df, dtype=float)
    finite = np.where(np.isinf(degrees), 1.0, degrees)
    return np.where(np.isinf(degrees), normal_quantile(alpha), -special.stdtrit(finite, alpha / 2))


def wald(moments: Moments, alpha: float) -> Limits:
    half = normal_quantile(alpha) * moments.se
    return moments.estimate - half, moments.estimate + half


def student(moments: Moments, alpha: float) -> Limits:
    assert moments.df is not None
    half = np.where(moments.se == 0, 0.0, t_quantile(alpha, moments.df) * moments.se)
    return moments.estimate - half, moments.estimate + half


def log_limits(
    moments: Moments,
    alpha: float,
    *,
    base: Array | float = 0.0,
    mean_unbiased: bool = False,
    with_df: bool = False,
) -> Limits:
    """Limits that take the excess over ``base`` as log-normal (Burnham et al. 1987, p. 212).

    Where there is no excess the log does not exist, and the limits are Wald's.

    Parameters
    ----------
    moments, alpha
        The estimates with their errors, and 0.05 for 95% limits.
    base
        What is certain, such as the animals seen.
    mean_unbiased
        Whether the estimate is the mean of the log-normal, and not its median.
    with_df
        Whether to put t in place of z.
    """
    excess = moments.estimate - base
    log_variance = np.log1p((moments.se / excess) ** 2)
    centre = excess * np.exp(log_variance / 2) if mean_unbiased else excess
    with_df &= moments.df is not None
    quantile = t_quantile(alpha, np.asarray(moments.df)) if with_df else normal_quantile(alpha)
    factor = np.exp(np.where(moments.se == 0, 0.0, quantile * np.sqrt(log_variance)))
    plain = (student if with_df else wald)(moments, alpha)
    return _where(excess > 0, (base + centre / factor, base + centre * factor), plain)


def log_t(moments: Moments, alpha: float) -> Limits:
    """Log-normal limits with Student's quantile (Buckland et al. 2001, section 3.6)."""
    return log_limits(moments, alpha, with_df=True)


def patchy_limits(moments: Moments, alpha: float, largest: ArrayLike) -> Limits:
    """``log_t``, with the upper limit as if the unit that weighs most had been met once more.

    A sample that missed the big haul or school is low, and also looks precise. Fay and Feuer
    (1997) mend a weighted sum of counts likewise.

    Parameters
    ----------
    moments, alpha
        The estimates with their errors, and 0.05 for 95% limits.
    largest
        That unit's part of each estimate.
    """
    rise = np.asarray(largest, dtype=float)
    lower, upper = log_t(moments, alpha)
    more = Moments(moments.estimate + rise, np.hypot(moments.se, rise), df=moments.df)
    return lower, np.maximum(upper, log_t(more, alpha)[1])


def satterthwaite(variance: Array, parts: Any, df: Array) -> Array:
    """Degrees of freedom of variances that hold these ``parts``.

    Whatever else is in the variance counts as known (Satterthwaite 1946).

    Parameters
    ----------
    variance
        The whole variance of each estimate.
    parts
        Estimates by strata: the variance that each stratum adds.
    df
        The degrees of freedom of each stratum.
    """
    spread = (parts * parts) @ (1 / np.maximum(df, 1))
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(spread > 0, np.fmax(variance**2 / spread, 1), np.inf)


def log_wald(moments: Moments, alpha: float) -> Limits:
    factor = np.exp(normal_quantile(alpha) * moments.se / moments.estimate)
    limits = moments.estimate / factor, moments.estimate * factor
    return _where(moments.estimate > 0, limits, wald(moments, alpha))


def log_unseen(moments: Moments, alpha: float) -> Limits:
    """Chao (1987): the animals never seen are log-normal."""
    assert moments.seen is not None
    return log_limits(moments, alpha, base=moments.seen)


def logit(moments: Moments, alpha: float) -> Limits:
    """Wald's limits for the log odds, transformed back, as in Program MARK."""
    share = moments.estimate
    half = normal_quantile(alpha) * moments.se / (share * (1 - share))
    ends = special.expit(special.logit(share) - half), special.expit(special.logit(share) + half)
    return _where((share > 0) & (share < 1), ends, wald(moments, alpha))


def percentile(moments: Moments, alpha: float) -> Limits:
    """Order statistics (B + 1) alpha / 2 from each end (Davison and Hinkley 1997, 5.2)."""
    assert moments.replicates is not None
    ordered = np.sort(moments.replicates, axis=0)
    count = (~np.isnan(ordered)).sum(axis=0)
    columns = np.arange(ordered.shape[1])

    def quantile(share: float) -> Array:
        rank = np.clip(np.round((count + 1) * share, 9) - 1, 0, np.maximum(count - 1, 0))
        below = ordered[np.floor(rank).astype(int), columns]
        above = ordered[np.ceil(rank).astype(int), columns]
        # By hand, since numpy's interpolation turns an infinite neighbour into NaN.
        between = below + (rank % 1) * (above - below)
        return np.where(np.isinf(below), below, between)

    return quantile(alpha / 2), quantile(1 - alpha / 2)


def _where(mask: Array, limits: Limits, otherwise: Limits) -> Limits:
    return np.where(mask, limits[0], otherwise[0]), np.where(mask, limits[1], otherwise[1])


def _not_negative(moments: Moments) -> bool:
    """One negative estimate gets Wald's limits, and leaves the others theirs."""
    return bool((moments.estimate >= 0).any() or not (moments.estimate < 0).any())


INTERVALS = [
    Interval("wald", wald),
    Interval("t", student, lambda moments: moments.df is not None),
    Interval("lognormal", log_limits, _not_negative),
    Interval("log_t", log_t, lambda moments: moments.df is not None),
    Interval("log_wald", log_wald, _not_negative),
    Interval("log_unseen", log_unseen, lambda moments: moments.seen is not None),
    Interval("logit", logit, lambda moments: moments.probability),
    Interval("percentile", percentile, lambda moments: moments.replicates is not None),
]
