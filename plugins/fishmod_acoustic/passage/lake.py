"""LakeAbundance: resident fish, from transects that also measure their time in the beam."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from fishmod.plugin import (
    Columns,
    DataError,
    Diagnostic,
    Example,
    Results,
    Uncertain,
    WriteUp,
    listing,
    measured,
    switch,
)
from fishmod_acoustic import clues
from fishmod_acoustic.factors import Constants
from fishmod_acoustic.keyed import Keyed, tables_among
from fishmod_acoustic.passage.declarations import AREAS, LAKE_TRANSECTS, TARGETS
from fishmod_acoustic.passage.expansion import ExpandedCounts
from fishmod_acoustic.passage.survey import BeamSurvey
from fishmod_acoustic.passage.write_up import of_lake

# A transect is at least this many beams long, unless its length is in another unit.
_FEWEST_BEAM_WIDTHS = 5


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

    Examples
    --------
    >>> import fishmod as fm
    >>> counts = {"transect": [1, 2, 3, 4], "length": 500, "count": [21, 30, 24, 25]}
    >>> traces = {"seconds": [1, 2, 2, 4] * 10}
    >>> lake = fm.LakeAbundance("count ~ 1", counts, targets=traces, area=1e6, boat_speed=2)
    >>> round(lake.fit().estimate)
    8952

    References
    ----------
    Banneheka, B. M. S. G. (1995). Statistical theory for hydroacoustic and mark-recapture
    estimation of fish populations. PhD thesis, Simon Fraser University.

    Fay, M. P. and Feuer, E. J. (1997). Confidence intervals for directly standardized rates: a
    method based on the gamma distribution. Statistics in Medicine 16(7), 791-801.
    """

    declarations = (LAKE_TRANSECTS, TARGETS, AREAS)
    _UNIT_CALLED = "transect"
    _COUNTS_CALLED = "Fish per unit of length"
    _SHARED_OUT = (
        "Each {0} has its own transects, and gets their share of the whole area. If each is a "
        "survey, pass columns={{'survey': {0!r}}}; if a part of the lake, {{'stratum': {0!r}}}, "
        "with an area for each."
    )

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
        columns: Columns | None = None,
    ) -> None:
        fill = switch("fill_zeros", fill_zeros)
        self._expect(raw=True, fill_zeros=fill, paper_speed=paper_speed, ping_rate=ping_rate)
        tables = {"targets": targets, **tables_among(area=area)}
        super().__init__(formula, data, columns=columns, tables=tables)
        day, surveys = self.data.role("day"), self.data.role_columns("survey")
        if (
            day
            and len(self.data.groups([day])) > 1
            and len(self.groups([day])) > len(self.groups([]))
        ):
            raise DataError(
                f"A lake's days must not be added. If each is a survey, pass columns={{'survey': "
                f"{[*surveys, day] if surveys else day!r}, 'day': None}}; if they share out one "
                "survey's transects, columns={'day': None}."
            )
        self._length = self.data.numbers(self.data.require("length"), positive=True)
        self.diagnostics += clues.other_lengths(self.data, self._length)
        self._read(1 / self._length)
        cells, given = self._counts.table, self.tables.get("area", area)
        areas = Constants.read(cells, "area", given, ("layer", "stratum"), positive=True)
        areas.require_each(cells, "stratum", "area")
        self.diagnostics += [*areas.diagnostics, *areas.unsampled(cells)]
        self._area_by_layer = cells.role("layer") in areas.keys
        slowness = 1 / measured("boat_speed", boat_speed, positive=True)
        self._factors["area"] = areas.factor()
        self._factors["boat speed"] = Constants([slowness], 0 * areas.which).factor()

    def _doubts_of_units(self, expansion: ExpandedCounts) -> list[Diagnostic]:
        """Fewer fish than were counted mean that the beam swept more than the whole lake."""
        surveys, findings = self.groups([]), []
        estimates = self.groups([], self._counts.table).sum(expansion.parts())
        if (swept := estimates < surveys.sum(self._counted)).any():
            where = f" in {listing(surveys.names(swept))}" if len(surveys) > 1 else ""
            message = (
                f"The beam covers more than the whole area{where}, so the estimate is below the "
                "fish counted. Check that area is in the square of the unit of length, and "
                "boat_speed in that unit per second."
            )
            findings.append(Diagnostic("high_coverage", message))
        # Banneheka (1995), 3.47: the beam's width is pi / 2 x speed / mean(1 / time).
        reciprocal = self._k.value * self._factors["boat speed"].value[0] * self._targets.mean
        width = np.pi / 2 / np.median(reciprocal) if len(reciprocal) else 0
        if np.median(self._length) < _FEWEST_BEAM_WIDTHS * width:
            message = (
                f"The transects are about {np.median(self._length):.3g} long, and the beam comes "
                f"to {width:.3g} wide. Check that boat_speed is in the unit of length per second."
            )
            findings.append(Diagnostic("doubtful_units", message))
        return findings

    def fit(self, layers: str | None = None) -> Results:
        """Estimate the abundance (Banneheka 1995, 3.47-3.50).

        Parameters
        ----------
        layers
            "correlated", the default, allows for a patch of fish raising all the layers of a
            transect. "independent" is the thesis's variance.

        Notes
        -----
        The default interval is ``patchy``, as for ``RiverPassage``.
        """
        expansion = self._expansion(self._counts, 2 / np.pi, layers)
        return self._fit(expansion, "Abundance", diagnostics=self._doubts_of_units(expansion))

    def write_up(
        self, method: str, options: Mapping[str, Any], facts: Mapping[str, Any]
    ) -> WriteUp:
        return of_lake(self._layout(options["layers"]), area_by_layer=self._area_by_layer)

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
