"""The variance of a systematic sample, from differences between neighbours (Wolter 1984)."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from fishmod.plugin import Array, DataError
from fishmod_acoustic.fixed_site.clock import spacing_advice

CONTRASTS = {"v5": (0.5, -1, 1, -1, 0.5), "v4": (1, -2, 1), "v2": (1, -1), "srs": (1,)}


@dataclass(frozen=True, eq=False)
class CountSeries:
    """Counts in order of ``line`` (a bank, say) and then of ``slot``, the number of the period.

    Lines of one ``crew`` are counted at the same moments, and so covary.
    """

    count: Array
    fraction: Array
    line: Array
    slot: Array
    crew: Array
    minutes_per_period: float

    @property
    def moment(self) -> Array:
        """Counts made by one crew in one period have the same number."""
        return self.crew * (self.slot.max() + 1) + self.slot

    @property
    def stratum(self) -> Array:
        """A new one starts with each line, and wherever the fraction counted changes."""
        changes = (np.diff(self.line) != 0) | (np.abs(np.diff(self.fraction)) > 1e-9)
        return np.append(0, np.cumsum(changes))


def sampling_errors(series: CountSeries, method: str) -> tuple[Any, Array, Array]:
    """L, with L L' the covariance of the expanded counts; each count's df; and who borrowed.

    A stratum's entries add up to N^2 (1 - f) s^2 / n. Each window's part goes to the counts in
    it, so that a day has the variance of its own hours.
    """
    y, stratum, weights = series.count, series.stratum, np.array(CONTRASTS[method], dtype=float)
    width, n = len(weights), np.bincount(stratum)
    window = np.arange(max(len(y) - width + 1, 0))[:, None] + np.arange(width)
    first, last = window[:, 0], window[:, -1]
    whole = (stratum[first] == stratum[last]) & (
        series.slot[last] - series.slot[first] == width - 1
    )
    window = window[whole & (n[stratum[first]] > 1)]
    home, size = stratum[window[:, 0]], y[window]
    contrast = size @ weights / np.linalg.norm(weights)
    windows = np.bincount(home, minlength=len(n)).astype(float)
    if method == "srs":
        contrast, windows = contrast - (np.bincount(stratum, y) / n)[home], n - 1.0
    inflation = (1 - series.fraction) / series.fraction**2
    if not len(window) and inflation.any():
        advice = spacing_advice(series.line, series.slot, series.minutes_per_period, width)
        raise DataError(
            f"The variance {method!r} needs {max(width, 2)} counts in a row with one sampling "
            f"fraction. {advice}"
        )
    cover = np.bincount(window.ravel(), minlength=len(y))
    part = 1 / cover[window]
    part /= part.sum(axis=1, keepdims=True)
    scale = np.bincount(stratum, cover > 0) / np.maximum(windows, 1)
    loading = contrast[:, None] * np.sqrt(inflation[window] * scale[home, None] * part)

    # A count in no window takes its stratum's s^2, or failing that the survey's s^2 per fish.
    (left,) = np.nonzero(cover == 0)
    borrowed = (windows[stratum] == 0) & (inflation > 0)
    per_fish = contrast @ contrast / max(np.abs(size).mean(axis=1).sum(), 1)
    own = (np.bincount(home, contrast**2, len(n)) / np.maximum(windows, 1))[stratum]
    spread = np.where(borrowed, per_fish * np.maximum(np.abs(y), 1), own)[left]

    rows = np.append(window, left)
    offset = np.append(np.tile(np.arange(width), len(window)), width + series.line[left])
    moment = np.ravel_multi_index(
        keys := (series.crew[rows], series.slot[rows], offset),
        [key.max(initial=0) + 1 for key in keys],
    )
    distinct, column = np.unique(moment, return_inverse=True)
    values = np.append(loading, np.sqrt(spread * inflation[left]))
    matrix = sparse.csr_array((values, (rows, column)), shape=(len(y), len(distinct)))
    return matrix, (_degrees_of_freedom(windows, weights) / n)[stratum], borrowed


def _degrees_of_freedom(windows: Array, weights: Array) -> Array:
    """Satterthwaite's (1946): windows overlap, so each is worth less than one."""
    lag = np.arange(1 - len(weights), len(weights))
    correlation = np.correlate(weights, weights, "full") / (weights @ weights)
    pairs = np.maximum(windows[:, None] - np.abs(lag), 0)
    return windows**2 / np.maximum(pairs @ correlation**2, 1)
