"""Observed and fitted shares, for a model that has no measurement to draw a curve along."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import special

from fishmod.arrays import Array
from fishmod.capture.experiment.trials import Trials
from fishmod.capture.function.averaging import log_averaged
from fishmod.capture.function.capture_function import CaptureFunction
from fishmod.presentation.data_plots import plot_counts
from fishmod.tables.table import Table


def draw_levels(function: CaptureFunction, trials: Trials, ax: Any) -> None:
    """The fitted shares hold the offset, as the observed ones do, and are means over hauls."""
    table, animals = trials.table, trials.animals
    fixed, random = function.points(table, animals)
    eta, offset = fixed @ function.params[: fixed.shape[1]], function.design.offset(table)
    if function.random.blocks:
        variance = function.logit_variance(random, function.params)
        share = np.exp(log_averaged(eta + offset, variance, "mean"))
    else:
        share = special.expit(function.logit(eta) + offset)
    counts = trials.freq * trials.kept, animals * share, animals
    draw_level_shares(table, function.design.names_used()[1], counts, "Share caught", ax)


def draw_level_shares(
    table: Table, factors: Sequence[str], counts: tuple[Array, Array, Array], label: str, ax: Any
) -> None:
    """``counts`` are each row's animals observed, expected, and in all."""
    levels = table.groups([table.column(name) for name in factors])
    observed, expected, animals = map(levels.sum, counts)
    plot_counts(ax, levels.index, observed / animals, expected / animals)
    ax.set(ylabel=label, ylim=(0, 1.03), title="Observed and fitted shares")
