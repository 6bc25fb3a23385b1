"""The fitted curve over the observed proportions."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from fishmod.arrays import Array
from fishmod.capture.experiment.trials import Trials
from fishmod.capture.function.bands import bands
from fishmod.capture.function.capture_function import CaptureFunction, Points
from fishmod.capture.function.covariate_curves import CovariateCurves
from fishmod.errors import DataError
from fishmod.inference.resampling import Resampling
from fishmod.tables.groups import row_texts
from fishmod.tables.labels import positions_of

_MOST_CLASSES = 40


def curves_to_draw(function: CaptureFunction, trials: Trials | None) -> CovariateCurves:
    """Along the length, or else the first measurement."""
    if not function.ranges:
        raise DataError("There is no curve to draw: the model was not fitted over a measurement.")
    measured = function.design.names_used()[0]
    variable = next((name for name in measured if name.casefold() == "length"), measured[0])
    return CovariateCurves.of(function, trials, variable, None, None)


def draw_curve(
    curves: CovariateCurves,
    observed: Trials | None,
    resampling: Resampling | None,
    band_method: str,
    ax: Any,
    alpha: float = 0.05,
) -> None:
    function = curves.function
    band = partial(bands, function, resampling, alpha=alpha, method=band_method)
    _draw_curves(ax, curves, observed, band)
    ax.set_title(f"{function.curve.name.capitalize()} curve, with a {100 * (1 - alpha):g}% band")


def _draw_curves(
    ax: Any,
    curves: CovariateCurves,
    trials: Trials | None,
    bands: Callable[[Points, str], pd.DataFrame],
) -> None:
    function, variable = curves.function, curves.variable
    assert curves.ends is not None
    grid = np.linspace(*curves.ends, 200)
    several = len(curves.settings) > 1
    for i, (setting, label) in enumerate(
        zip(curves.settings, row_texts(curves.index), strict=True)
    ):
        points, colour = Points.of(*curves.matrices(setting, grid)), f"C{i % 10}"
        band = bands(points, "mean")
        name = label if several else "mean over hauls" if function.random.blocks else "fitted"
        ax.fill_between(grid, band["lower"], band["upper"], color=colour, alpha=0.2, linewidth=0)
        ax.plot(grid, band["probability"], color=colour, label=name)
        if function.random.blocks and not several:
            ax.plot(
                grid,
                bands(points, "at_zero")["probability"],
                "--",
                color=colour,
                label="typical haul",
            )
        if trials is not None:
            x, share, animals = _observed(trials, curves, setting)
            size = 4 + 80 * np.sqrt(animals / animals.max(initial=1))
            ax.scatter(
                x,
                share,
                size,
                color=colour,
                alpha=0.55,
                linewidth=0,
                label=None if several else "observed",
            )
    ax.set(xlabel=variable, ylabel="Probability of capture", ylim=(-0.03, 1.03))
    ax.legend(title=" / ".join(curves.index.names) if several else None)


def _observed(
    trials: Trials, curves: CovariateCurves, setting: dict[str, Any]
) -> tuple[Array, Array, Array]:
    """Classes of the variable, the share caught in each, and their numbers of animals."""
    table = trials.table
    own = np.ones(len(table), dtype=bool)
    for name in filter(None, curves.index.names):
        labels = table.labels(name)
        own &= labels.codes == positions_of([setting[name]], labels.categories)[0]
    x = table.numbers(curves.variable)
    _, place = np.unique(x, return_inverse=True)
    if place.max() >= 2 * _MOST_CLASSES:
        place = np.digitize(x, np.linspace(x.min(), x.max(), _MOST_CLASSES + 1)[1:-1])
    # The offset is undone, so that the points are raised to the whole catch as the curve is.
    lost = trials.lost * np.exp(curves.function.design.offset(table))
    weights = (trials.animals, trials.animals * x, trials.freq * trials.kept, trials.freq * lost)
    sums = np.array([np.bincount(place, own * each) for each in weights])
    animals, moment, caught, missed = sums[:, sums[0] > 0]
    return moment / animals, caught / (caught + missed), animals
