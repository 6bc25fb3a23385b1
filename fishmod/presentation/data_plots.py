"""Three ways to show data beside a fit, from which estimators make their own plots."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from fishmod.arrays import Array
from fishmod.presentation.plots import label_axis, thousands
from fishmod.tables.groups import Groups

_BINS = 20
_MOST_UNITS = 3_000
_SPREAD = 0.3  # of the units about their stratum's place, in the distance between places


def plot_counts(
    ax: Any, index: pd.Index, observed: ArrayLike, expected: ArrayLike | None = None
) -> None:
    """Observed counts as bars, and those that the fit expects as points.

    Parameters
    ----------
    ax
        The matplotlib Axes. The caller labels the y axis, and gives the title.
    index
        What is counted, such as the occasions. Its names label the x axis.
    observed, expected
        A value for each label.
    """
    x = label_axis(ax, index)
    width = 0.7 * (np.diff(np.sort(x)).min() if len(x) > 1 else 1.0)
    ax.bar(x, observed, width, color="C0", alpha=0.55, label="observed")
    if expected is not None:
        ax.plot(x, expected, "o", color="C1", markersize=6 if len(x) < 40 else 3, label="expected")
    _finish(ax, index)


def plot_units(ax: Any, strata: Groups, values: ArrayLike, means: ArrayLike) -> None:
    """The value of each haul, plot or transect as a point, about the mean of its stratum.

    Parameters
    ----------
    ax
        The matplotlib Axes. The caller labels the y axis, and gives the title.
    strata
        The units, gathered by stratum.
    values, means
        A value for each unit, and the estimate for each stratum. Of over 3,000 units, an even
        sample of the ranks is drawn.
    """
    x, values = label_axis(ax, strata.index), np.asarray(values, dtype=float)
    codes, every = strata.codes, -(-len(values) // _MOST_UNITS)
    if every > 1:
        kept = _evenly_spaced_ranks(codes, values, every)
        codes, values = codes[kept], values[kept]
    spread = _SPREAD * (np.diff(np.sort(x)).min() if len(x) > 1 else 1.0)
    # Units stand side by side in their given order, so that equal values do not hide each other.
    place = pd.Series(codes).groupby(codes).cumcount().to_numpy()
    beside = spread * ((2 * place + 1) / np.bincount(codes)[codes] - 1)
    size = 5 if len(values) < 300 else 2
    at, label = x[codes] + beside, f"one unit in {every:,}" if every > 1 else "each unit"
    ax.plot(at, values, "o", color="C0", alpha=0.6, markersize=size, label=label)
    ax.hlines(means, x - 1.2 * spread, x + 1.2 * spread, color="C1", linewidth=2, label="mean")
    _finish(ax, strata.index, "stratum")


def _evenly_spaced_ranks(codes: Array, values: Array, every: int) -> Array:
    """Counted down from each stratum's largest value, so that that always shows."""
    order = np.lexsort([-values, codes])
    rank = np.arange(len(order)) - np.searchsorted(codes[order], codes[order])
    return np.sort(order[rank % every == 0])


def plot_capture(ax: Any, covariate: pd.Series, seen: ArrayLike, chance: ArrayLike) -> None:
    """The animals seen and those estimated, along a covariate, with their chance of being seen.

    Parameters
    ----------
    ax
        The matplotlib Axes. The caller gives the title.
    covariate
        A named value for each row, such as length. Numbers are put in classes, and labels are not.
    seen, chance
        The animals in each row, and the probability that one of them is seen.
    """
    freq, p = np.asarray(seen, dtype=float), np.asarray(chance, dtype=float)
    known = (freq > 0) & (p > 0) & covariate.notna().to_numpy()
    covariate, freq, p = covariate[known], freq[known], p[known]
    if covariate.dtype.kind in "iuf" and covariate.nunique() > _BINS:
        edges = _edges(covariate.to_numpy(dtype=float))
        codes = np.digitize(covariate, edges[1:-1])
        x, width = (edges[:-1] + edges[1:]) / 2, edges[1] - edges[0]
    else:
        codes, labels = pd.factorize(covariate, sort=True)
        x = label_axis(ax, pd.Index(labels))
        width = 0.7 * (np.diff(np.sort(x)).min() if len(x) > 1 else 1.0)
    caught, present = (np.bincount(codes, each, len(x)) for each in (freq, freq / p))
    ax.bar(x, caught, width, color="C0", alpha=0.7, label="seen")
    ax.bar(x, present - caught, width, caught, color="C0", alpha=0.25, label="estimated as missed")
    ax.set_ylabel("Animals")
    _finish(ax, pd.Index([], name=covariate.name))
    twin, some = ax.twinx(), present > 0
    line = "o-" if covariate.dtype.kind in "iuf" else "o"
    twin.plot(x[some], caught[some] / present[some], line, color="C1", label="fitted chance")
    twin.set(ylim=(0, 1.03), ylabel="Chance of being seen")
    twin.legend()


def _edges(values: Array) -> Array:
    """Whole numbers get classes of a whole width, so that all hold as many possible values."""
    if (values != values.round()).any():
        return np.histogram_bin_edges(values, _BINS)
    width = np.ceil((np.ptp(values) + 1) / _BINS)
    return np.arange(values.min() - 0.5, values.max() + width, width)


def _finish(ax: Any, index: pd.Index, unnamed: str = "group") -> None:
    ax.set_xlabel(" / ".join(str(name) for name in index.names if name is not None) or unnamed)
    ax.yaxis.set_major_formatter(thousands)
    ax.legend()
