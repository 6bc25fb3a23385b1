"""LakeAbundance: resident fish, from transects that also measure their time in the beam."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from fishmod.plugin import DataError, Example, Results, Uncertain, measured, switch
from fishmod_acoustic.factors import Constants, Keyed
from fishmod_acoustic.passage.survey import BeamSurvey


class LakeAbundance(BeamSurvey):
    """The fish in a lake, from counts per length of transect and their time in the beam.

    Parameters
    ----------
    formula
        ``"count ~ layer"`` or ``"count ~ 1"``: the groups to report.
    data
        One row per ``transect`` and ``layer``, zeros included, with the transect's ``length``.
    targets
        One row per measured trace: its ``layer``, and its ``echoes``, ``width`` or ``seconds``.
    area
        In the square of the unit of ``length``: one value, a mapping from layer, or a table with
        ``area`` by ``layer``, ``stratum`` or both.
    boat_speed
        In the unit of ``length`` per second.
    paper_speed, ping_rate
        The first for widths, in their unit per second; the second for echoes, per second.
    fill_zeros
        Take a missing row of transect and layer as a count of 0, rather than as an error.
    columns
        Other column names for the roles, or None to switch one off.
    """

    roles = (*BeamSurvey.roles, "length")

    def __init__(
        self,
        formula: str,
        data: pd.DataFrame,
        *,
        targets: pd.DataFrame,
        area: Keyed,
        boat_speed: float | Uncertain,
        paper_speed: float | Uncertain | None = None,
        ping_rate: float | Uncertain | None = None,
        fill_zeros: bool = False,
        columns: Mapping[str, str | None] | None = None,
    ) -> None:
        super().__init__(formula, data, columns=columns, tables={"targets": targets})
        day = self.data.role("day")
        if (
            day
            and len(self.data.groups([day])) > 1
            and len(self.groups([day])) > len(self.groups([]))
        ):
            raise DataError(
                f"A lake's days must not be added. If each is a survey, pass columns={{'survey': "
                f"{day!r}, 'day': None}}; if they share out one survey's transects, columns="
                "{'day': None}."
            )
        length = self.data.numbers(self.data.require("length"), positive=True)
        self._read(
            1 / length,
            switch("fill_zeros", fill_zeros),
            paper_speed=paper_speed,
            ping_rate=ping_rate,
        )
        cells = self._counts.table
        areas = Constants.read(cells, "area", area, ("layer", "stratum"), positive=True)
        areas.require_each(cells, "stratum", "area")
        self.diagnostics += areas.unsampled(cells)
        slowness = 1 / measured("boat_speed", boat_speed, positive=True)
        self._factors["area"] = areas.factor()
        self._factors["boat speed"] = Constants([slowness], 0 * areas.which).factor()

    def fit(self, layers: str | None = None) -> Results:
        """Estimate the abundance (Banneheka 1995, 3.47-3.50).

        Parameters
        ----------
        layers
            "correlated", the default, allows for a patch of fish raising all the layers of a
            transect. "independent" is the thesis's variance.

        Notes
        -----
        The default interval is ``short_trace``, as for ``RiverPassage``.
        """
        return self._fit(self._expansion(2 / np.pi, layers), "Abundance")

    @classmethod
    def example(cls) -> Example:
        rng = np.random.default_rng(1)
        transect, layer = np.indices((20, 2)).reshape(2, -1)
        length, names = rng.integers(400, 900, 20)[transect], np.array(["upper", "lower"])
        count = rng.poisson(
            np.array([0.02, 0.05])[layer] * length * rng.gamma(8, 1 / 8, 20)[transect]
        )
        simulated = {
            "transect": transect + 1,
            "layer": names[layer],
            "length": length,
            "count": count,
        }
        targets = {"layer": np.repeat(names, 50), "echoes": 2 + rng.poisson(np.repeat([4, 9], 50))}
        inputs = {"targets": pd.DataFrame(targets), "area": 2e6, "boat_speed": 2, "ping_rate": 10}
        return Example(
            "count ~ layer", pd.DataFrame(simulated), inputs, labels=["layer", "transect"]
        )
