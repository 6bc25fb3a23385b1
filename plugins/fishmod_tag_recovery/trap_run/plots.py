"""The run and the efficiency against time, each beside the rows' own counts."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from fishmod.plugin import Array, Draws, choose, significance
from fishmod_tag_recovery.trap_run.season import Season, later
from fishmod_tag_recovery.trap_run.stratified import Strata, unmarked_run

_MOST_TICKS = 12


@dataclass(frozen=True, eq=False)
class RunPlots:
    season: Season
    run: Draws
    efficiency: Draws
    curve: Array

    @property
    def _whole_trials(self) -> Array:
        """Marks that took time to pass may have met no trap, and then m / n is too low."""
        counts = self.season.counts
        watched = (later(counts.fished, counts.lags) == 1).all(axis=1)
        return (counts.released > 0) & (watched | (counts.lags == 0))

    def draw_run(self, ax: Any, alpha: float, method: str | None) -> None:
        counts, method = self.season.counts, method or "guarded"
        guarded = choose("method", method, ["guarded", "posterior"]) == "guarded"
        _band(ax, self.run, alpha, self.run.guard if guarded else None, method)
        rows = np.arange(len(counts))
        cuts = np.cumsum(self.season.segments)[:-1]
        for i, own in enumerate(np.split(rows, cuts)):
            label = None if i else "Smooth curve"
            ax.plot(own, (self.curve + counts.marked)[own], "--", color="C1", label=label)
        tried = self._whole_trials & (counts.recovered > 0) & (counts.fished > 0)
        alone = unmarked_run(counts.released, counts.recovered, counts.unmarked)[tried]
        alone = alone / counts.fished[tried] + counts.marked[tried]
        ax.plot(rows[tried], alone, "o", color="k", markersize=3, label="Row's own trial")
        for i, cut in enumerate(cuts):
            ax.axvline(cut - 0.5, color="0.3", linestyle=":", label=None if i else "Jump")
        ax.yaxis.set_major_formatter(lambda value, _: f"{value:,.10g}")
        _finish(ax, self.season, "Fish passing", "The run past the trap")

    def draw_efficiency(self, ax: Any, alpha: float) -> None:
        counts = self.season.counts
        _band(ax, self.efficiency, alpha, None, "posterior")
        rows = np.flatnonzero(self._whole_trials)
        own = counts.recovered[rows] / counts.released[rows]
        ax.plot(rows, own, "o", color="k", markersize=3, label="Recaptured / released")
        _finish(ax, self.season, "Trap efficiency", "The trials, and the smoothed efficiency")


def draw_strata(season: Season, strata: Strata, ax: Any) -> None:
    """Each row's trial, about the efficiency by which its stratum's catch was divided."""
    counts, rows = season.counts, np.arange(len(season.counts))
    used = np.where(strata.n > 0, (strata.m + 1) / (strata.n + 1), np.nan)[strata.groups.codes]
    ax.hlines(used, rows - 0.5, rows + 0.5, color="C0", label="Efficiency used for the stratum")
    tried = np.flatnonzero(counts.released)
    own = counts.recovered[tried] / counts.released[tried]
    ax.plot(tried, own, "o", color="k", markersize=3, label="Recaptured / released")
    _finish(ax, season, "Trap efficiency", "The trials, and the efficiency of each stratum")


def _finish(ax: Any, season: Season, unit: str, title: str) -> None:
    labels, fished = season.times.labels, season.counts.fished
    for i, row in enumerate(np.flatnonzero(fished < 1)):
        shade = {"color": "0.5", "alpha": 0.1 + 0.2 * (1 - fished[row]), "linewidth": 0}
        ax.axvspan(row - 0.5, row + 0.5, label=None if i else "Trap out", **shade)
    ticks = np.arange(0, len(labels), -(-len(labels) // _MOST_TICKS))
    texts = labels[ticks].astype(str)
    dated = isinstance(season.times.starts, pd.DatetimeIndex)
    slant = {"rotation": 45, "ha": "right", "rotation_mode": "anchor"} if dated else {}
    ax.set_xticks(ticks, texts, **slant)
    ax.set(xlim=(-0.5, len(labels) - 0.5), xlabel=labels.name, ylabel=unit, title=title)
    ax.set_ylim(bottom=0)
    ax.legend()


def _band(ax: Any, draws: Draws, alpha: float, guard: Array | None, method: str) -> None:
    alpha, shift = significance(alpha), 0.0 if guard is None else guard
    lower = draws.quantile(alpha / 2) + np.minimum(shift, 0)
    upper = draws.quantile(1 - alpha / 2) + np.maximum(shift, 0)
    rows, label = np.arange(len(lower)), f"{100 * (1 - alpha):g}% {method} limits"
    ax.plot(rows, draws.quantile(0.5), color="C0", label="Posterior median")
    ax.fill_between(rows, lower, upper, color="C0", alpha=0.2, linewidth=0, label=label)
