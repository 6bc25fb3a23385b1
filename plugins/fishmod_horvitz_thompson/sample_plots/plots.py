"""The plots of a survey about their strata's means, and the animals seen beside those missed."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from fishmod.plugin import Array, Groups, Table, plot_capture, plot_units
from fishmod_horvitz_thompson.sample_plots.joint import JointDesign
from fishmod_horvitz_thompson.sample_plots.stratified import StratifiedDesign


@dataclass(frozen=True, eq=False)
class SurveyPlots:
    """``rows`` are sightings, each with its ``count`` of the response ``name`` and its ``theta``.

    ``unit`` is a sighting's row of ``units``, which has one for each survey and stratum.
    """

    rows: Table
    name: str
    count: Array
    theta: Array
    design: StratifiedDesign | JointDesign
    units: Table
    unit: Array

    def offered(
        self, covariates: list[str], groups: Callable[[], Groups]
    ) -> dict[str, Callable[..., None]]:
        """``covariates`` are those of the chance of being seen, and ``groups`` the formula's."""
        plots: dict[str, Callable[..., None]] = {}
        if not self.design.census or isinstance(self.design, JointDesign):
            plots["plots"] = self.draw_plots
        is_counts = self.count.any() and self.count.min() >= 0
        if is_counts and (not plots or (self.theta != 1).any()):
            plots["capture"] = lambda ax: self.draw_capture(covariates, groups, ax)
        return plots

    def draw_plots(self, ax: Any) -> None:
        """Empty plots have no rows, so they are added as zeros."""
        design, strata = (
            self.design,
            self.units.groups(self.units.role_columns("survey", "stratum")),
        )
        corrected, label = self.count * self.theta, f"{self.name} on a plot"
        if isinstance(design, JointDesign):
            corrected, label = (
                corrected / design.inclusion,
                f"{label} / its chance of being sampled",
            )
            sampled = np.ones(len(self.units), dtype=np.intp)
            sampled[self.unit] = np.bincount(design.sample)[design.sample[design.plot]]
            strata = self.units.groups(self.units.role_columns("survey"))
        else:
            sampled = self.units.counts(self.units.require("plots_sampled")).astype(np.intp)
        plots = design.plot.max(initial=0) + 1
        visits, visit = np.unique(self.unit * plots + design.plot, return_inverse=True)
        empty = np.maximum(sampled - np.bincount(visits // plots, minlength=len(sampled)), 0)
        unit = np.append(visits // plots, np.repeat(np.arange(len(sampled)), empty))
        values = np.append(np.bincount(visit, corrected), np.zeros(empty.sum()))
        each = Groups(strata.codes[unit], strata.index)
        plot_units(ax, each, values, each.sum(values) / each.sizes())
        missed = ", corrected for the groups missed" if (self.theta != 1).any() else ""
        ax.set(ylabel=label, title=f"The sampled plots{missed}")

    def draw_capture(self, covariates: list[str], groups: Callable[[], Groups], ax: Any) -> None:
        """Along the first covariate or, where there is none, in the formula's groups."""
        keys = self.rows.role_columns("stratum", "plot")
        if covariates:
            name = min(covariates, key=lambda each: each in keys)
            along = self.rows.series(name).rename(name)
        else:
            own = groups()
            labels = pd.Categorical.from_codes(own.codes, own.names(np.arange(len(own))))
            along = pd.Series(labels, name="group")
        plot_capture(ax, along, self.count, 1 / self.theta)
        where = "in the area" if self.design.census else "on the sampled plots"
        ax.set(ylabel=self.name, title=f"Seen and missed {where}")
