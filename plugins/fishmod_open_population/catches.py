"""The catch of each occasion, and the marked fish in it, beside what a fit expects."""

from typing import Any

import numpy as np
import pandas as pd

from fishmod.plugin import Array, plot_counts


def expected_recaptures(released: Array, survival: Array, capture: Array) -> Array:
    """At the end of each interval, given the releases at the starts. All are rows by intervals."""
    expected, unseen = np.zeros(survival.shape), np.zeros(len(survival))
    for j in range(survival.shape[1]):
        alive = unseen + released[:, j]
        # Where a row has no fish at large, its rates may be undefined.
        alive = np.where(alive > 0, alive * survival[:, j], 0.0)
        expected[:, j] = np.where(alive > 0, alive * capture[:, j], 0.0)
        unseen = alive - expected[:, j]
    return expected


def draw_catches(
    ax: Any,
    occasions: pd.Index,
    observed: tuple[Array, Array],
    expected: tuple[Array, Array] | None,
    marked: str = "marked",
) -> None:
    """Each pair is the whole catch and its marked fish, which stand in front of it."""
    plot_counts(ax, occasions, observed[0])
    bars = ax.containers[-1]
    bars.set_label("caught")
    x = [bar.get_x() + bar.get_width() / 2 for bar in bars]
    ax.bar(x, observed[1], bars[0].get_width(), color="C0", label=marked)
    title = "Catches and recaptures"
    if expected is not None:
        ax.plot(x, expected[0], "o", color="C1", label="expected catch")
        ax.plot(x, expected[1], "D", color="C1", markerfacecolor="white", label="expected marked")
        title += ", observed and expected"
    ax.set(ylabel="Fish", title=title)
    ax.legend()
