"""The counts of batch marks, beside what the estimates make of them."""

from collections.abc import Sequence
from typing import Any

import pandas as pd

from fishmod.plugin import plot_counts


def draw_recoveries(study: Sequence[float], survival: float, ax: Any) -> None:
    """Survival is the first bar's height over that of the line."""
    m1, m2, r1, r2 = study
    releases = pd.Index([f"first: {r1:,.0f} of {m1:,.0f}", f"second: {r2:,.0f} of {m2:,.0f}"])
    plot_counts(ax, releases.rename("Release"), [100 * r1 / m1, 100 * r2 / m2])
    ax.axhline(100 * (r2 + 1) / m2, color="C1", label="estimated for marks that are alive")
    ax.set(ylabel="Recovered, %", title=f"Recoveries of the two releases: S = {survival:.3g}")
    ax.legend()


def draw_second_sample(
    caught: float, recaptured: float, size: float, marks_alive: float, ax: Any
) -> None:
    kinds = pd.Index(["with the first mark", "all"], name="Fish at sample 2")
    plot_counts(ax, kinds, [recaptured, caught], [marks_alive, size])
    ax.containers[-1].set_label("caught")
    ax.lines[-1].set_label("present, estimated")
    ax.set(ylabel="Fish", title="The second sample, and the fish present")
    ax.legend()
