"""What each line or point met for its effort, and how capture falls with distance from a trap."""

from typing import Any

import numpy as np

from fishmod.plugin import Array, Capture, Groups, plot_units
from fishmod_horvitz_thompson.transects.survey import Encounters


def draw_encounters(seen: Encounters, effort: Array, label: str, noun: str, ax: Any) -> None:
    """A stratum's mean is its count over its effort, as in the estimate."""
    units, counts = seen.units, np.bincount(seen.unit, seen.count, len(effort))
    named = units.strata.groups(units.strata.role_columns("survey", "stratum"))
    strata = Groups(named.codes[units.stratum], named.index)
    plot_units(ax, strata, counts / effort, strata.sum(counts) / strata.sum(effort))
    ax.set(ylabel=label, title=f"The {noun}s about their stratum's mean")


def draw_trap_reach(capture: Capture, x: Array, weight: float, name: str, ax: Any) -> None:
    """``capture`` is at the distances ``x``, and ``weight`` is what one capture counts for."""
    with np.errstate(divide="ignore"):
        ax.plot(x, 1 / capture.expansion(capture.params), label="at each distance")
    ax.axhline(1 / weight, color="C1", linestyle="--", label="used for the whole circle")
    ax.set(xlabel=name, ylabel="Chance of capture in one visit", title="The reach of a trap")
    ax.set_ylim(bottom=0)
    ax.legend()
