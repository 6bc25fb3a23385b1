"""The marks in each catch, beside the number that the estimate implies."""

from typing import Any

import numpy as np
import pandas as pd

from fishmod.plugin import plot_counts
from fishmod_petersen.series import run_starts
from fishmod_petersen.single_recapture.rounds import Rounds


def draw_marked(rounds: Rounds, size: float, resident: bool, ax: Any) -> None:
    """Marks that fall ever further short of those expected are being lost."""
    starts = run_starts(len(rounds.n))
    share = np.minimum(rounds.at_large / np.maximum(rounds.present(size, resident), 1), 1)
    expected = np.add.reduceat(rounds.n * share, starts) if np.isfinite(size) else None
    name = "Catch, in order of time" if len(starts) == len(rounds.n) else "First catch of each run"
    plot_counts(ax, pd.Index(starts + 1, name=name), np.add.reduceat(rounds.m, starts), expected)
    ax.set(ylabel="Marked fish recovered", title="Marks in the catches", ylim=(0, None))
