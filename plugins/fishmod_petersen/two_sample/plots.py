"""The data of Subareas, Recruitment and the side studies, beside what their fits expect."""

from typing import Any

import numpy as np
import pandas as pd

from fishmod.plugin import Array, plot_counts
from fishmod_petersen.two_sample.petersen_plots import MOST_POINTS

_LENGTH_CLASSES = 20


def _points(ax: Any, x: Array, y: Array, label: str) -> None:
    every = -(-len(x) // MOST_POINTS)
    label += f" (1 in {every} shown)" if every > 1 else ""
    ax.plot(x[::every], y[::every], "o", color="C0", alpha=0.7, clip_on=False, label=label)


def _finish(ax: Any, title: str, xlabel: str, ylabel: str) -> None:
    ax.set(title=title, xlabel=xlabel, ylabel=ylabel)
    ax.set_ylim(bottom=0)
    ax.legend()


def draw_areas(ax: Any, examined: Array, recaptured: Array, share: float) -> None:
    _points(ax, examined, recaptured, "each area")
    ends = np.array([0, 1.05 * examined.max()])
    ax.plot(ends, share * ends, color="C1", label=f"fitted marked share, {share:.3g}")
    ax.set_xlim(*ends)
    _finish(ax, "Marks found in each area", "Fish examined", "Marked fish among them")


def draw_catches(ax: Any, examined: Array, recaptured: Array, share: float) -> None:
    (fished,) = np.nonzero(examined)
    _points(ax, fished + 1, recaptured[fished] / examined[fished], "each catch")
    ax.axhline(share, color="C1", label=f"fitted marked share, {share:.3g}")
    ax.locator_params(axis="x", integer=True)
    _finish(ax, "The marked share of each catch", "Catch, in order", "Share marked")


def draw_own_estimates(ax: Any, sizes: Array, mean: float) -> None:
    _points(ax, np.arange(len(sizes)) + 1, sizes, "Chapman's estimate for each area")
    if np.isfinite(mean):
        ax.axhline(mean, color="C1", label=f"mean, {mean:,.0f}")
    ax.locator_params(axis="x", integer=True)
    _finish(ax, "Abundance in each sampled area", "Area, in order", "Fish")


def draw_lengths(
    ax: Any, lengths: Array, recaptured: Array, unmarked: Array, per_mark: float, cut: float
) -> None:
    """``per_mark`` is the mean of the gaps that were used, which begin at the length ``cut``."""
    edges = np.histogram_bin_edges(lengths, _LENGTH_CLASSES)
    if (lengths == lengths.round()).all():  # each class should hold as many possible lengths
        step = np.ceil((np.ptp(lengths) + 1) / _LENGTH_CLASSES)
        edges = np.arange(lengths[0] - 0.5, lengths[-1] + step, step)
    m, u = (np.histogram(lengths, edges, weights=each)[0] for each in (recaptured, unmarked))
    x, width = (edges[:-1] + edges[1:]) / 2, 0.9 * (edges[1] - edges[0])
    ax.bar(x, u, width, color="C0", alpha=0.45, label="unmarked")
    ax.bar(x, m, width, u, color="C0", label="recaptured")
    some, label = m + u > 0, "unmarked expected without recruits"
    ax.plot(x[some], per_mark * m[some], "o", color="C1", label=label)
    ax.use_sticky_edges = False  # or an empty upper bar would set the top of the plot
    ax.axvline(cut, color="0.3", linestyle="--", label=f"used from {cut:g} up")
    _finish(ax, "The second sample by length", "Length", "Fish")


def draw_against_null(
    title: str, xlabel: str, ylabel: str, counts: dict[str, tuple[float, float]], ax: Any
) -> None:
    """``counts`` are those observed, each with what a test's null hypothesis expects."""
    observed, expected = np.transpose(list(counts.values()))
    plot_counts(ax, pd.Index(list(counts), name=xlabel), observed, expected)
    ax.set(title=title, ylabel=ylabel)
