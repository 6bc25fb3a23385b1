"""Limits for counts of fish that pass in schools, upstream or down."""

import numpy as np

from fishmod.plugin import Array, Diagnostic, Groups, Moments
from fishmod_acoustic import patchiness
from fishmod_acoustic.fixed_site.systematic import CountSeries


def net_limits(
    series: CountSeries, groups: Groups, moments: Moments, alpha: float
) -> tuple[Array, Array]:
    """The ``patchy`` limits of the net counts upstream, less those of the net counts downstream.

    The two share the variance as they share the squared counts, and their limits are joined as
    for a difference (Zou and Donner 2008). Without negative counts, only the first is left.
    """
    _, first, period = np.unique(
        series.moment * len(groups) + groups.codes, return_index=True, return_inverse=True
    )
    group, expanded = groups.codes[first], series.count / series.fraction
    net = np.bincount(period, expanded)
    sampled = np.bincount(period, expanded * (series.fraction < 1))
    squares = np.bincount(group, sampled**2)
    downstream = np.bincount(group, np.minimum(sampled, 0) ** 2) / np.where(squares, squares, 1)

    def reaches(sign: int, share: Array) -> tuple[Array, Array]:
        fish, variance = np.bincount(group, np.maximum(sign * net, 0)), share * moments.se**2
        largest = np.zeros(len(groups))
        np.maximum.at(largest, group, sign * sampled)
        rise = patchiness.allowance(largest, fish, variance, np.bincount(group))
        return patchiness.reaches(Moments(fish, np.sqrt(variance), df=moments.df), alpha, rise)

    (fewer_up, more_up), (fewer_down, more_down) = (
        reaches(1, 1 - downstream),
        reaches(-1, downstream),
    )
    return (
        moments.estimate - np.hypot(fewer_up, more_down),
        moments.estimate + np.hypot(more_up, fewer_down),
    )


def doubts_of_schools(
    series: CountSeries, variances: Array, periods_a_day: float
) -> list[Diagnostic]:
    """Takes each day's worth of a line as a sample. ``variances`` are of the expanded counts."""
    sampled, fish = series.fraction < 1, np.abs(series.count) / series.fraction
    day = (series.slot // max(periods_a_day, 1)).astype(np.int64)
    _, sample = np.unique((series.line * (day.max() + 1) + day)[sampled], return_inverse=True)
    poisson = fish * (1 - series.fraction) / series.fraction
    return patchiness.very_patchy(
        np.bincount(sample, fish[sampled]),
        np.bincount(sample, (variances - poisson)[sampled]),
        np.bincount(sample),
        "counts",
    )
