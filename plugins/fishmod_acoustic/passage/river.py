"""RiverPassage: migrating fish, from a boat that crosses the river and also sounds at anchor."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from fishmod.plugin import (
    Array,
    DataError,
    Diagnostic,
    Example,
    Model,
    Results,
    Table,
    Uncertain,
    listing,
    switch,
)
from fishmod_acoustic.factors import Constants, Keyed
from fishmod_acoustic.passage.bias import corrections
from fishmod_acoustic.passage.days import missing_days, seasons, seconds_per_cell, undated_days
from fishmod_acoustic.passage.expansion import SHARE, Expansion
from fishmod_acoustic.passage.filling import filled
from fishmod_acoustic.passage.survey import BeamSurvey
from fishmod_acoustic.passage.tables import CELL, PERIOD, role_columns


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
    background
        Resident fish per crossing, to subtract on every day: a mapping from layer.
    share
        The part of the run that is the species wanted: one value, or a mapping from day. Either
        may also be a table of those keys, a column named as the keyword, and ``se``.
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
        background: Keyed | None = None,
        share: Keyed | None = None,
        fill_zeros: bool = False,
        columns: Mapping[str, str | None] | None = None,
    ) -> None:
        super().__init__(formula, data, columns=columns, tables={"targets": targets})
        _require_days(self.data)
        self._read(
            1.0, switch("fill_zeros", fill_zeros), paper_speed=paper_speed, ping_rate=ping_rate
        )
        self._read_constants(duration, background, share)

    @classmethod
    def from_summary(
        cls,
        formula: str | pd.DataFrame,
        data: pd.DataFrame | None = None,
        *,
        paper_speed: float | Uncertain | None = None,
        ping_rate: float | Uncertain | None = None,
        duration: float | Mapping[Any, float] = 86400,
        background: Keyed | None = None,
        share: Keyed | None = None,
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
        _require_days(model.data)
        model._read_summary(paper_speed=paper_speed, ping_rate=ping_rate)
        model._read_constants(duration, background, share)
        return model

    def _read_constants(self, duration: Any, background: Any, share: Any) -> None:
        cells, self._duration, self._background = self._counts.table, duration, None
        self._seconds = seconds_per_cell(cells, duration)
        self._seasons = list(seasons(cells, duration))
        self.diagnostics += [*undated_days(cells), *_uncounted_sections(cells)]
        if share is not None:
            shares = Constants.read(cells, "share", share, ("day", "layer", "stratum"), share=True)
            self._factors[SHARE] = shares.factor()
        if background is None:
            return
        self._background = given = Constants.read(
            cells, "background", background, ("layer", "stratum")
        )
        for role in ("layer", "stratum"):
            given.require_each(cells, role, "background")
        if (given.value < 0).any() or len(cells.groups(role_columns(cells, CELL))) < len(cells):
            raise DataError(
                "background must not be negative, and cannot be split between groups within a "
                "day and layer."
            )
        if (unmeasured := (given.value > 0) & (self._matched < 0)).any():
            raise DataError(
                f"The background of {cells.named(unmeasured, role_columns(cells, CELL))} cannot be "
                "subtracted, since no target was measured there. Pool the targets over days."
            )
        self._source = np.where(given.value > 0, self._matched, self._source)

    def fit(
        self,
        layers: str | None = None,
        *,
        fill_days: bool = False,
        bias: Mapping[str, float] | None = None,
        correct: bool | str | Sequence[str] = False,
    ) -> Results:
        """Estimate the passage (Banneheka 1995, 3.22).

        Parameters
        ----------
        layers
            "correlated", the default with raw counts, allows for a pulse of fish raising all the
            layers of a crossing. "independent" is the thesis's variance, and a summary's only one.
        fill_days
            Interpolate the days without counts, with an error for doing so.
        bias, correct
            What ``passage_bias`` returns, to report; and True to correct for it all, or any of
            "boat_speed" (the middle of its bounds), "speed_selection" and "short_traces".

        Notes
        -----
        The default interval is ``short_trace``, or from a summary ``log_t``. Each has as many
        degrees of freedom as the smallest sample.
        """
        low, high = self._seconds.min(), self._seconds.max()
        span = f"{low:,.0f} s" if low == high else f"{low:,.0f} to {high:,.0f} s"
        facts = {"Expanded to": span + " a day" * bool(self.data.role("day"))}
        reported, corrected = corrections(bias, correct)
        divisor = np.prod([1 + size for size in corrected.values()])
        expansion = self._expansion(2 / np.pi * self._seconds / divisor, layers)
        expansion = replace(expansion, background=self._background)
        notes, found = (
            ["The biases are reported, and not corrected."] * bool(reported),
            _negative(expansion),
        )
        if corrected:
            notes = [f"Divided by {divisor:.4f}, taken as exact, for bias: {listing(corrected)}."]
        fill = switch("fill_days", fill_days)
        if fill and any(np.isnan(season.time).any() for season in self._seasons):
            raise DataError("fill_days=True needs days that are numbers, or dates with a year.")
        days = [pair for s in self._seasons for pair in zip(s.absent, s.inside & fill, strict=True)]
        if made := [str(day).removesuffix(" 00:00:00") for day, inside in days if inside]:
            expansion = filled(expansion, self._seasons, self._duration)
            message = f"These days were interpolated, not counted: {listing(made, 20)}."
            found.append(Diagnostic("filled_days", message))
        found += missing_days([day for day, inside in days if not inside])
        auxiliary = {f"relative bias, {name}": (size, np.nan) for name, size in reported.items()}
        return self._fit(expansion, "Fish passing", facts, notes, found, auxiliary)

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


def _require_days(table: Table) -> None:
    """Without the role, a season's crossings would pass for those of one day."""
    if "day" not in table.roles.columns or table.role("day") or not (date := table.find("date")):
        return
    if date not in table.roles_used().values() and table.series(date).nunique() > len(
        table.groups(role_columns(table, ("survey",)))
    ):
        raise DataError(
            f"The column {date!r} has several dates, but no column has the role 'day'. If each is "
            f"a day of the run, pass columns={{'day': {date!r}}}; if together they are one "
            "period, columns={'day': None}."
        )


def _uncounted_sections(cells: Table) -> list[Diagnostic]:
    day, stratum = cells.role("day"), cells.role("stratum")
    if not (day and stratum):
        return []
    survey = role_columns(cells, ("survey",))

    def strata_of(columns: list[str]) -> Array:
        groups = cells.groups(columns)
        _, first = np.unique(cells.groups([*columns, stratum]).codes, return_index=True)
        return np.bincount(groups.codes[first])[groups.codes]

    short = strata_of([*survey, day]) < strata_of(survey)
    if not short.any():
        return []
    message = (
        f"Not every {stratum} was counted on {cells.named(short, [*survey, day])}. The others "
        "are not zeros, and no total includes their fish."
    )
    return [Diagnostic("unsampled_strata", message)]


def _negative(expansion: Expansion) -> list[Diagnostic]:
    cells, below = expansion.counts.table, np.bincount(expansion.period, expansion.parts()) < 0
    if not below.any():
        return []
    message = (
        "The background exceeds the count in "
        f"{cells.named(below[expansion.period], role_columns(cells, PERIOD))}. "
        "The negative passage is kept, so that totals stay unbiased."
    )
    return [Diagnostic("negative_passage", message)]
