"""Samples about their means, from their values or from a summary of them."""

from typing import Any

import numpy as np

from fishmod.plugin import Array, Groups, plot_units

_MOST_POINTS, _EXTREMES = 3000, 20


def thinned(values: Array, called: str) -> tuple[Array, str]:
    """The positions of the values to draw, and their label. The largest always stay in sight."""
    if len(values) <= _MOST_POINTS:
        return np.arange(len(values)), f"each {called}"
    # At random, since every so-manyth value might always fall in one layer or at one hour.
    some = np.random.default_rng(0).choice(len(values), _MOST_POINTS - _EXTREMES, replace=False)
    kept = np.union1d(some, np.argpartition(np.abs(values), -_EXTREMES)[-_EXTREMES:])
    return kept, f"{len(kept):,} of {len(values):,}, with the largest"


def draw_values(ax: Any, samples: Groups, values: Array, means: Array, called: str) -> None:
    """``samples`` gathers the ``values``, each of which is from one unit, so ``called``."""
    plot_units(ax, samples, values, means)
    points = ax.lines[-1]
    points.set(label=points.get_label().replace("unit", called), zorder=1)
    ax.legend()


def draw_summary(ax: Any, samples: Groups, means: Array, se: Array, n: Array) -> None:
    """Each row's mean, with its error and, if its ``n`` is known, the spread of single values."""
    plot_units(ax, samples, means, samples.sum(means) / samples.sizes())
    x = ax.lines[-1].get_xdata()
    ax.lines[-1].remove()
    if np.isfinite(n).all():
        sd = se * np.sqrt(n)
        ax.vlines(x, means - sd, means + sd, color="C0", label="± 1 SD of single values")
    ax.vlines(
        x, means - se, means + se, color="C0", alpha=0.5, linewidth=7, label="± 1 SE of the mean"
    )
    ax.legend()
