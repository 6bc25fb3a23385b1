"""The samples whose means are multiplied."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from fishmod.plugin import Array, Groups, Table
from fishmod_acoustic.sample_plots import draw_summary, draw_values

# Factors have units of their own. Beyond this ratio of sizes, the small ones would lie flat.
_WIDEST_LINEAR = 50


def draw_observations(
    data: Table, keys: Sequence[str], values: Array, moments: Array, ax: Any
) -> None:
    samples = data.groups(list(dict.fromkeys(keys)))
    draw_values(ax, samples, values, samples.sum(values) / samples.sizes(), "observation")
    _finish(ax, moments)


def draw_moments(moments: Array, ax: Any) -> None:
    """``moments`` are the means, their variances and the sample sizes, each factors by pairs."""
    factors, pairs = (np.arange(size) + 1 for size in moments.shape[1:])
    index: pd.Index = pd.MultiIndex.from_product([pairs, factors], names=["pair", "factor"])
    x, v, n = (each.T.ravel() for each in moments)
    samples = Groups(np.arange(len(x)), index if len(pairs) > 1 else index.droplevel("pair"))
    draw_summary(ax, samples, x, np.sqrt(v), n)
    _finish(ax, moments)


def _finish(ax: Any, moments: Array) -> None:
    sizes = np.sqrt(moments[0] ** 2 + moments[1]).max(axis=1)
    sizes = sizes[sizes > 0]
    if wide := len(sizes) > 1 and sizes.max() > _WIDEST_LINEAR * sizes.min():
        ax.set_yscale("symlog", linthresh=10 ** np.floor(np.log10(sizes.min())))
        ax.yaxis.set_major_formatter("{x:,.10g}")
        ax.autoscale(axis="y")
    ax.set_ylabel("Value, on a log scale away from 0" if wide else "Value")
    ax.set_title("The samples whose means are multiplied")
