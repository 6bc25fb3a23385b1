"""Recaptures beside those that the fit expects, and survival along a measurement."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from fishmod.plugin import Array, Cells, Histories, LikelihoodFit, Table, plot_counts, silenced
from fishmod_open_population.catches import expected_recaptures

_CLASSES, _POINTS = 10, 40
_MOST_NAMED, _MOST_BANDS = 6, 3  # of the curves


@dataclass(frozen=True, eq=False)
class Plots:
    """``starts`` are the cells of survival, and ``measured`` the numbers in its formula.

    ``fixed`` holds the survival of each interval, with NaN where it is estimated.
    """

    fit: LikelihoodFit
    animals: Table
    fish: Histories
    starts: Cells
    lengths: Array
    measured: Sequence[str]
    fixed: Array

    def kinds(self) -> dict[str, Callable[..., None]]:
        curves = {f"survival_by_{name}": partial(self.survival, name) for name in self.measured}
        return {"recaptures": self.recaptures, **curves}

    def _released(self) -> Array:
        """Rows by intervals: the fish put back at the start of each."""
        fish = self.fish
        kept = fish.removed[:, None] & (np.arange(fish.occasions) == fish.last[:, None])
        return (fish.freq[:, None] * (fish.caught & ~kept))[:, :-1]

    def _expected(self, released: Array) -> Array:
        survival = self.fit.values(lambda survival: survival**self.lengths)
        return expected_recaptures(released, survival, self.fit.values(lambda capture: capture))

    def recaptures(self, ax: Any) -> None:
        fish = self.fish
        observed = (fish.freq @ (fish.caught & fish.marked))[1:]
        occasions = pd.Index(np.arange(2, fish.occasions + 1), name="occasion")
        plot_counts(ax, occasions, observed, self._expected(self._released()).sum(axis=0))
        ax.set(ylabel="Tagged fish caught again", title="Recaptures, observed and expected")

    def survival(self, name: str, ax: Any, alpha: float = 0.05) -> None:
        released = self._released()
        rows = released.any(axis=1)
        values = self.animals.numbers(name, allow_missing=True)[rows]
        grid = np.linspace(values.min(), values.max(), _POINTS)
        curves = self._curves(name, grid, alpha)
        for i, (label, band) in enumerate(curves):
            named = len(curves) <= _MOST_NAMED
            colour = f"C{i if named else 0}"
            if len(curves) == 1 or not named:
                label = "_" if i else "survival"
            ax.plot(grid, band[:, 0], color=colour, label=label)
            if len(curves) <= _MOST_BANDS:
                ax.fill_between(grid, band[:, 1], band[:, 2], color=colour, alpha=0.15, linewidth=0)

        edges = np.unique(np.quantile(values, np.linspace(0, 1, _CLASSES + 1)[1:-1]))
        _, codes = np.unique(np.digitize(values, edges), return_inverse=True)
        releases = released[rows].sum(axis=1)
        again = (self.fish.freq * (self.fish.caught.sum(axis=1) - 1))[rows]
        x, observed, expected = (
            np.bincount(codes, each) / np.bincount(codes, releases)
            for each in (values * releases, again, self._expected(released)[rows].sum(axis=1))
        )
        ax.plot(x, observed, "o", color="0.2", label="share of releases seen again")
        ax.plot(x, expected, "x", color="0.5", label="share expected")
        limits = f", with {100 * (1 - alpha):g}% logit limits" * (0 < len(curves) <= _MOST_BANDS)
        title = f"Apparent survival by {name}{limits}"
        ax.set(xlabel=name, ylabel="Probability", ylim=(0, 1.03), title=title)
        ax.legend()

    def _curves(self, name: str, grid: Array, alpha: float) -> list[tuple[str, Array]]:
        """Survival and its limits, once for each distinct rate that can be estimated."""
        rates, typical = self.fit.rates("survival"), self._typical_fish()
        assert rates.index is not None
        free = np.isnan(self.fixed)[rates.index.get_level_values("occasion").to_numpy(int) - 1]
        known = np.flatnonzero(np.isfinite(rates.values) & free)
        if not len(known):
            return []
        table = typical.take(known.repeat(len(grid))).reset_index(drop=True)
        table[name] = np.tile(grid, len(known))
        coefficients: Any = self.fit.coefficients("survival")
        with silenced():
            bands = coefficients.predict_bands(table, alpha)[["estimate", "lower", "upper"]]
        curves: dict[bytes, tuple[str, Array]] = {}
        labels = rates.index.to_frame(index=False).take(known)
        shown = bands.to_numpy().reshape(len(known), len(grid), 3)
        same = [band[:, 0].round(9).tobytes() for band in shown]
        for key, band in zip(same, shown, strict=True):
            own = labels[[each == key for each in same]]
            # A level that makes no difference to a curve is left out of its name.
            words = [f"{level} {own[level].iloc[0]}" for level in own if own[level].nunique() == 1]
            curves.setdefault(key, (", ".join(["survival", *words]), band))
        return list(curves.values())

    def _typical_fish(self) -> pd.DataFrame:
        """The variables behind each reported rate: a row for each group and interval."""
        index, starts = self.fit.rates("survival").index, self.starts
        assert index is not None and starts.used is not None
        at_large = np.broadcast_to(starts.used, (len(self.animals), len(starts)))
        rows = np.flatnonzero(at_large.any(axis=1))
        groups = self.animals.take(rows).groups(list(index.names[:-1]))
        member = np.zeros(len(groups), dtype=int)
        member[groups.codes] = rows
        group, step = np.nonzero(groups.sum(at_large[rows]))
        row, freq = member[group], self.fish.freq
        schedule = 0 if starts.schedule is None else starts.schedule[row]
        cells = starts.frame.take(schedule * len(starts) + step)
        variables = {name: cells[name].array for name in cells}
        for name in self.measured:
            variables[name] = _mean(self.animals.numbers(name, allow_missing=True), freq)
        for name, values in starts.varying.items():
            means = np.array(list(map(_mean, values.T, freq * at_large.T)))
            variables[name] = values[row, step] if starts.keys[name] else means[step]
        return self.animals.frame.take(row).reset_index(drop=True).assign(**variables)


def _mean(values: Array, freq: Array) -> float:
    return float(freq @ np.nan_to_num(values) / max(freq @ np.isfinite(values), 1))
