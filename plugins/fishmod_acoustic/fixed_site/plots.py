"""A sonar's counts through the season."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from fishmod.plugin import Array, Table
from fishmod_acoustic.fixed_site.clock import times_of
from fishmod_acoustic.fixed_site.systematic import CountSeries
from fishmod_acoustic.sample_plots import thinned

_MOST_COLOURS = 6


def draw_counts(
    series: CountSeries, rows: Table, keys: Sequence[str], start: float | None, ax: Any
) -> None:
    """Each count expanded to its period, about its day's mean, in a colour for each of ``keys``.

    ``start`` is the hour of the first period on the clock of ``read_clock``, if it has dates.
    """
    lines, fish = rows.groups(keys), series.count / series.fraction
    begins, width = _days_along(ax, series, start), series.minutes_per_period / 1440
    day = rows.codes(rows.role_columns("day")) if rows.role("day") else np.floor(begins + 1e-6)
    days = pd.DataFrame({"begins": begins, "fish": fish}).groupby([lines.codes, day])
    first, last, mean = (
        each.to_numpy()
        for each in (days["begins"].min(), days["begins"].max(), days["fish"].mean())
    )
    named = 1 < len(lines) <= _MOST_COLOURS
    colour, of_day = lines.codes * named, days.size().index.get_level_values(0).to_numpy() * named
    (points, label), (means, _) = thinned(fish, "count"), thinned(mean, "day")
    for i, name in enumerate(lines.names(np.arange(len(lines))) if named else [label]):
        own, size = points[colour[points] == i], 4 if len(fish) < 300 else 2
        at = begins[own] + width / 2
        ax.plot(at, fish[own], "o", color=f"C{i}", alpha=0.55, markersize=size, label=name)
        own = means[of_day[means] == i]
        span = first[own], last[own] + width
        ax.hlines(mean[own], *span, f"C{i if named else 1}", linewidth=2, zorder=3)
    ax.plot([], [], color="0.3" if named else "C1", linewidth=2, label="mean of the day")
    ax.legend(title=label if named and len(points) < len(fish) else None)
    ax.set_ylabel(f"Fish per {series.minutes_per_period:g} minutes")
    ax.set_title("Counts, each expanded to its period")


def _days_along(ax: Any, series: CountSeries, start: float | None) -> Array:
    """When each period begins, in days. Several seasons are laid over one another."""
    hours = series.slot * series.minutes_per_period / 60
    if start is None or np.ptp(series.crew):
        ax.set_xlabel("Days since the first count")
        return np.asarray(hours - pd.Series(hours).groupby(series.crew).transform("min")) / 24
    from matplotlib import dates

    ax.xaxis.set_major_locator(locator := dates.AutoDateLocator(minticks=3))
    ax.xaxis.set_major_formatter(dates.ConciseDateFormatter(locator))
    ax.set_xlabel("Time")
    return np.asarray(dates.date2num(times_of(start + hours)))
