"""The animals by the span of their captures, beside the numbers that the fit expects."""

from typing import Any

import numpy as np
import pandas as pd

from fishmod.plugin import Array, plot_counts

_LONGEST = 29  # span, from which all are shown together


def draw_spans(span: Array, freq: Array, theta: float, q: float, ax: Any) -> None:
    last = int(min(span[freq > 0].max() + 1, _LONGEST))
    observed = np.bincount(np.minimum(span, last).astype(int), freq, last + 1)
    # The animal stays that long, is caught then unless the span is 0, and is never caught again.
    never_again = (1 - theta) / (1 - q * theta)
    shares = never_again * np.append(1, (1 - q) * theta ** np.arange(1, last))
    expected = freq.sum() * np.append(shares, 1 - shares.sum())
    labels = [*map(str, range(last)), f"{last}+"]
    plot_counts(
        ax, pd.Index(labels, name="Intervals from first to last capture"), observed, expected
    )
    ax.set(ylabel="Animals", title="How long the animals were known to stay")
