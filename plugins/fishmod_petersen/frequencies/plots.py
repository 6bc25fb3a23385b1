"""The animals by their number of captures, beside the fitted law and those never caught."""

from typing import Any

import numpy as np
import pandas as pd

from fishmod.plugin import Array, plot_counts
from fishmod_petersen.experiments import SizeEstimate
from fishmod_petersen.frequencies.counts import Frequencies

_MOST_BARS = 30


def draw_frequencies(counts: Frequencies, estimate: SizeEstimate, ax: Any) -> None:
    # One empty bar after the last animal shows what the law expects there.
    bars = min(np.flatnonzero(counts.f)[-1] + 2, len(counts.f), _MOST_BARS)
    labels = [*map(str, range(bars)), str(bars) if bars == counts.occasions else f"{bars}+"]

    def pooled(animals: Array) -> Array:
        return np.concatenate([[np.nan], animals[: bars - 1], [animals[bars - 1 :].sum()]])

    expected = None if estimate.expected is None else pooled(estimate.expected())
    index = pd.Index(labels, name="Times caught")
    plot_counts(ax, index, np.nan_to_num(pooled(counts.f)), expected)
    if 0 < (unseen := estimate.size - counts.seen) < np.inf:
        ax.bar(0, unseen, 0.7, color="C0", alpha=0.2, hatch="//", label="estimated as never caught")
    ax.set(ylabel="Animals", title="How often the animals were caught")
    ax.legend()
