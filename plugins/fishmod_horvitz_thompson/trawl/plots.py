"""The hauls about their strata's means, and the fish caught beside those that escaped."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from fishmod.plugin import Groups, Table, as_numbers, plot_capture, plot_units
from fishmod_horvitz_thompson.trawl.catch import Catch


def plots_of(catch: Catch, fish: Table, responses: Sequence[str]) -> dict[str, Callable[..., None]]:
    plots: dict[str, Callable[..., None]] = {"hauls": partial(_plot_hauls, catch, responses)}
    if catch.capture.results is not None and len(fish):
        for column in (*fish.role_columns("length"), *catch.capture.columns):
            if not fish.missing(column).all():
                return plots | {"retention": partial(_plot_retention, catch, fish, column)}
    return plots


def _plot_hauls(catch: Catch, responses: Sequence[str], ax: Any) -> None:
    """Of all the groups together, and of the first response."""
    gear, capture, hauls = catch.gear, catch.capture, catch.gear.hauls
    in_path = catch.caught * capture.expansion(capture.params) * catch.values[:, 0]
    swept = gear.wing + gear.herding.value * gear.bridle
    density = np.bincount(catch.haul, in_path, len(swept)) / swept
    strata = hauls.strata.groups(hauls.strata.role_columns("survey", "stratum"))
    of_hauls = Groups(strata.codes[hauls.stratum], strata.index)
    plot_units(ax, of_hauls, density, of_hauls.sum(gear.weights() * density))
    what = responses[0] if responses else "Fish"
    ax.set(ylabel=f"{what} per unit of area", title="Each haul, and the mean of its stratum")


def _plot_retention(catch: Catch, fish: Table, column: str, ax: Any) -> None:
    values = fish.series(column)
    if column == fish.role("length"):  # which may be held as text
        values = pd.Series(as_numbers(values), name=column)
    plot_capture(ax, values, catch.caught, 1 / catch.capture.expansion(catch.capture.params))
    ax.set(
        ylabel="Fish in the net's path", title="Fish caught, and those estimated to have escaped"
    )
