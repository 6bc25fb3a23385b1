"""RiverPassage: migrating fish, from a boat that crosses the river and also sounds at anchor."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from fishmod.plugin import Example, Model, Results, Uncertain, switch
from fishmod_acoustic.passage.days import missing_days, seconds_per_cell
from fishmod_acoustic.passage.survey import BeamSurvey


class RiverPassage(BeamSurvey):
    """The fish that pass a river section, from counts per crossing and their time in the beam.

    Parameters
    ----------
    formula
        ``"count ~ layer"``, ``"count ~ day"``, ``"count ~ 1"``: the groups to report.
    data
        One row per ``transect`` and ``layer``, zeros included; with ``day`` for several days.
    targets
        One row per trace measured at anchor: its ``layer``, and its ``width``, ``echoes`` or
        ``seconds``. Without a ``day``, all days share them.
    paper_speed, ping_rate
        The first for widths, in their unit per second; the second for echoes, per second.
    duration
        The seconds to which a day's counts are expanded, or a mapping from day to seconds.
    fill_zeros
        Take a missing row of transect and layer as a count of 0, rather than as an error.
    columns
        Other column names for the roles, or None to switch one off.
    """

    def __init__(
        self,
        formula: str,
        data: pd.DataFrame,
        *,
        targets: pd.DataFrame,
        paper_speed: float | Uncertain | None = None,
        ping_rate: float | Uncertain | None = None,
        duration: float | Mapping[Any, float] = 86400,
        fill_zeros: bool = False,
        columns: Mapping[str, str | None] | None = None,
    ) -> None:
        super().__init__(formula, data, columns=columns, tables={"targets": targets})
        self._read(
            1.0, switch("fill_zeros", fill_zeros), paper_speed=paper_speed, ping_rate=ping_rate
        )
        self._read_duration(duration)

    @classmethod
    def from_summary(
        cls,
        formula: str | pd.DataFrame,
        data: pd.DataFrame | None = None,
        *,
        paper_speed: float | Uncertain | None = None,
        ping_rate: float | Uncertain | None = None,
        duration: float | Mapping[Any, float] = 86400,
        columns: Mapping[str, str | None] | None = None,
    ) -> "RiverPassage":
        """From one row per layer (and day), laid out as ``fishmod.datasets.load_mission()``.

        The formula may be left out, and is then ``"~ layer"``. For echoes or seconds the
        columns are ``recip_echoes_mean`` and so on.
        """
        if not isinstance(formula, str):
            layer = (columns or {}).get("layer")
            formula, data = f"~ `{layer}`" if layer else "~ layer", formula
        model = cls.__new__(cls)
        Model.__init__(model, formula, data, columns=columns)
        model._read_summary(paper_speed=paper_speed, ping_rate=ping_rate)
        model._read_duration(duration)
        return model

    def _read_duration(self, duration: Any) -> None:
        self._seconds = seconds_per_cell(self._counts.table, duration)
        self.diagnostics += missing_days(self._counts.table, duration)

    def fit(self, layers: str | None = None) -> Results:
        """Estimate the passage (Banneheka 1995, 3.22).

        Parameters
        ----------
        layers
            "correlated", the default with raw counts, allows for a pulse of fish raising all the
            layers of a crossing. "independent" is the thesis's variance, and a summary's only one.

        Notes
        -----
        The default interval is ``t``, on as many degrees of freedom as the smallest sample.
        """
        low, high = self._seconds.min(), self._seconds.max()
        span = f"{low:,.0f} s" if low == high else f"{low:,.0f} to {high:,.0f} s"
        facts = {"Expanded to": span + " a day" * bool(self.data.role("day"))}
        return self._fit(2 / np.pi * self._seconds, layers, "Fish passing", facts)

    @classmethod
    def example(cls) -> Example:
        rng = np.random.default_rng(1)
        day, transect, layer = np.indices((2, 30, 3)).reshape(3, -1)
        pulse = rng.gamma(5, 0.2, (2, 30))[day, transect]
        count = rng.poisson(np.array([1.5, 6, 2])[layer] * pulse)
        names = np.array(["top", "middle", "bottom"])
        simulated = {
            "day": day + 1,
            "transect": transect + 1,
            "layer": names[layer],
            "count": count,
        }
        targets = {"layer": np.repeat(names, 40), "width": rng.gamma(9, 0.15, 120).round(2)}
        inputs = {"targets": pd.DataFrame(targets), "paper_speed": 0.5}
        return Example(
            "count ~ day + layer", pd.DataFrame(simulated), inputs, labels=["layer", "transect"]
        )
