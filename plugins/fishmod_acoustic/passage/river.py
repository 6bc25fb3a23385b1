"""RiverPassage: migrating fish, from a boat that crosses the river and also sounds at anchor."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from fishmod.plugin import (
    Columns,
    DataError,
    Diagnostic,
    Example,
    Groups,
    Model,
    Results,
    Uncertain,
    WriteUp,
    choose,
    listing,
    switch,
)
from fishmod_acoustic import new_year
from fishmod_acoustic.factors import Constants
from fishmod_acoustic.keyed import Keyed, tables_among
from fishmod_acoustic.passage import doubts
from fishmod_acoustic.passage.bias import corrections
from fishmod_acoustic.passage.days import missing_days, seasons, seconds_per_cell, undated_days
from fishmod_acoustic.passage.declarations import (
    BACKGROUNDS,
    CROSSINGS,
    DURATIONS,
    SHARES,
    SUMMARY,
    TARGETS,
)
from fishmod_acoustic.passage.expansion import SHARE, ExpandedCounts
from fishmod_acoustic.passage.filling import filled
from fishmod_acoustic.passage.samples import SampleMeans
from fishmod_acoustic.passage.sections import joined
from fishmod_acoustic.passage.survey import BeamSurvey
from fishmod_acoustic.passage.tables import CELL, PERIOD
from fishmod_acoustic.passage.write_up import of_river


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

    Examples
    --------
    >>> import fishmod as fm
    >>> res = fm.RiverPassage.from_summary(fm.datasets.load_mission(), paper_speed=0.478).fit()
    >>> round(res.estimate), round(res.se)
    (197384, 7979)

    References
    ----------
    Banneheka, B. M. S. G. (1995). Statistical theory for hydroacoustic and mark-recapture
    estimation of fish populations. PhD thesis, Simon Fraser University.

    Fay, M. P. and Feuer, E. J. (1997). Confidence intervals for directly standardized rates: a
    method based on the gamma distribution. Statistics in Medicine 16(7), 791-801.

    Goodman, L. A. (1960). On the exact variance of products. Journal of the American Statistical
    Association 55(292), 708-713. doi:10.2307/2281592
    """

    declarations = (CROSSINGS, SUMMARY, TARGETS, DURATIONS, BACKGROUNDS, SHARES)
    _UNIT_CALLED = "crossing"
    _COUNTS_CALLED = "Fish per crossing"
    _SHARED_OUT = (
        "Each {0} has its own crossings, and gets their share of one day's duration. If each is a "
        "whole period, pass columns={{'day': {0!r}}}; if a section, {{'stratum': {0!r}}}."
    )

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
        columns: Columns | None = None,
    ) -> None:
        fill = switch("fill_zeros", fill_zeros)
        self._expect(raw=True, fill_zeros=fill, paper_speed=paper_speed, ping_rate=ping_rate)
        tables = tables_among(duration=duration, background=background, share=share)
        super().__init__(formula, data, columns=columns, tables={"targets": targets, **tables})
        self._read_days()
        self._read(1.0)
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
        columns: Columns | None = None,
    ) -> "RiverPassage":
        """From one row per layer (and day), laid out as ``fishmod.datasets.load_mission()``.

        The formula may be left out, and is then ``"~ layer"``. For echoes or seconds the
        columns are ``recip_echoes_mean`` and so on.
        """
        if data is None and not isinstance(formula, str):
            layer = (columns or {}).get("layer")
            formula, data = f"~ `{layer}`" if layer else "~ layer", formula
        model = cls.__new__(cls)
        model._expect(raw=False, paper_speed=paper_speed, ping_rate=ping_rate)
        tables = tables_among(duration=duration, background=background, share=share)
        Model.__init__(model, formula, data, columns=columns, tables=tables)
        model._read_days()
        model._read_summary()
        model._read_constants(duration, background, share)
        return model

    def _read_days(self) -> None:
        doubts.require_days(self.data)
        self._calendars = new_year.calendars(self.data, self.diagnostics)
        self.diagnostics += new_year.runs_cut_by_year(self.data)
        self.data = new_year.in_order(self.data, self._calendars)

    def _read_constants(self, duration: Any, background: Any, share: Any) -> None:
        cells, self._duration = self._counts.table, self.tables.get("duration", duration)
        self._seconds = seconds_per_cell(cells, self._duration)
        self._seasons = list(seasons(cells, self._duration, self._calendars))
        self.diagnostics += [
            *undated_days(cells),
            *doubts.uncounted_parts(cells, "stratum", "unsampled_strata"),
            *doubts.merged_days(self.data, self._seconds.max(), self._domains),
            *doubts.odd_duration(self._seconds),
        ]
        if share is not None:
            given, roles = self.tables.get("share", share), ("day", "layer", "stratum")
            groups = [*filter(None, self.groups().index.names)]
            shares = Constants.read(cells, "share", given, roles, groups, share=True)
            self._factors[SHARE] = shares.factor()
            self.diagnostics += shares.diagnostics
        self._background: Constants | None = None
        if background is not None:
            self._read_background(self.tables.get("background", background))

    def _read_background(self, background: Any) -> None:
        cells = self._counts.table
        self._background = given = Constants.read(
            cells, "background", background, ("layer", "stratum")
        )
        self.diagnostics += given.diagnostics
        for role in ("layer", "stratum"):
            given.require_each(cells, role, "background")
        if (given.value < 0).any() or len(cells.groups(cells.role_columns(*CELL))) < len(cells):
            raise DataError(
                "background must not be negative, and cannot be split between groups within a "
                "day and layer."
            )
        if (unmeasured := (given.value > 0) & (self._matched < 0)).any():
            raise DataError(
                f"The background of {cells.named(unmeasured, cells.role_columns(*CELL))} cannot be "
                "subtracted, since no target was measured there. Pool the targets over days."
            )
        self._source = np.where(given.value > 0, self._matched, self._source)

    def fit(
        self,
        layers: str | None = None,
        *,
        sections: str | None = None,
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
        sections
            "shared", the default with raw counts, takes the same ``transect`` label on one day for
            one crossing through those sections. "independent" adds their variances.
        fill_days
            Interpolate the days without counts, with an error for doing so.
        bias, correct
            What ``passage_bias`` returns, to report; and True to correct for it all, or any of
            "boat_speed" (the middle of its bounds), "speed_selection" and "short_traces".

        Notes
        -----
        The default interval is ``patchy``, or from a summary ``log_t`` (``t`` with a background).
        Each has as many degrees of freedom as the smallest sample.
        """
        low, high = self._seconds.min(), self._seconds.max()
        span = f"{low:,.0f} s" if low == high else f"{low:,.0f} to {high:,.0f} s"
        facts = {"Expanded to": f"{span} a day" if self.data.role("day") else span}
        reported, corrected = corrections(bias, correct)
        divisor = np.prod([1 + size for size in corrected.values()])
        counts, notes = self._of_sections(sections)
        expansion = self._expansion(counts, 2 / np.pi * self._seconds / divisor, layers)
        expansion = replace(expansion, background=self._background)
        if corrected:
            notes += [f"Divided by {divisor:.4f}, taken as exact, for bias: {listing(corrected)}."]
        elif bias is not None:
            notes += ["The biases are reported, and not corrected."]
        if (fill := switch("fill_days", fill_days)) and not self._seasons:
            notes += ["fill_days=True has no effect, since no column has the role 'day'."]
        negative = _negative(expansion)
        expansion, gaps = self._with_absent_days(expansion, fill=fill)
        auxiliary = {f"relative bias, {name}": (size, np.nan) for name, size in reported.items()}
        return self._fit(expansion, "Fish passing", facts, notes, [*negative, *gaps], auxiliary)

    def _of_sections(self, sections: str | None) -> tuple[SampleMeans, list[str]]:
        """The counts with their sections joined or apart, and a note that says which."""
        shared = self._raw
        if sections is not None:
            shared = choose("sections", sections, ("shared", "independent")) == "shared"
        if shared and not self._raw:
            raise DataError("A summary cannot show how sections covary; that needs the raw counts.")
        cells, days = self._counts.table, self.data.role_columns("survey", "day")
        if len(cells.groups(cells.role_columns(*PERIOD))) == len(cells.groups(days)):
            idle = "sections= has no effect, since each day has one section (the role 'stratum')."
            return self._counts, [] if sections is None else [idle]
        if not shared:
            return self._counts, ["The sections are added as independent."]
        crossings = self.data.take(Groups.first_rows(self._crossings.codes))
        whole = crossings.groups([*days, self.data.require("transect")])
        if len(whole) == len(crossings):
            return self._counts, ["The sections have crossings of their own, and are independent."]
        note = (
            "Sections with the same transect labels on a day share those crossings. If they were "
            "crossed at different times, use fit(sections='independent')."
        )
        return joined(self._counts, whole.codes), [note]

    def _with_absent_days(
        self, expansion: ExpandedCounts, *, fill: bool
    ) -> tuple[ExpandedCounts, list[Diagnostic]]:
        if fill and any(np.isnan(season.time).any() for season in self._seasons):
            raise DataError("fill_days=True needs days that are numbers, or dates with a year.")
        days = [pair for s in self._seasons for pair in zip(s.absent, s.inside & fill, strict=True)]
        findings = missing_days([day for day, inside in days if not inside])
        if not (made := [str(day).removesuffix(" 00:00:00") for day, inside in days if inside]):
            return expansion, findings
        message = f"These days were interpolated, not counted: {listing(made, 20)}."
        longer = filled(expansion, self._seasons, self._duration, self._calendars)
        return longer, [Diagnostic("filled_days", message), *findings]

    def write_up(
        self, method: str, options: Mapping[str, Any], facts: Mapping[str, Any]
    ) -> WriteUp:
        return of_river(
            self._layout(options["layers"]),
            shared_sections=self._of_sections(options["sections"])[0] is not self._counts,
            background=self._background is not None,
            share=SHARE in self._factors,
            filled=options["fill_days"] and any(season.inside.any() for season in self._seasons),
            corrected=corrections(options["bias"], options["correct"])[1],
        )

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


def _negative(expansion: ExpandedCounts) -> list[Diagnostic]:
    cells = expansion.counts.table
    periods = cells.groups(cells.role_columns(*PERIOD))
    below = periods.sum(expansion.parts()) < 0
    if not below.any():
        return []
    message = (
        "The background exceeds the count in "
        f"{cells.named(below[periods.codes], cells.role_columns(*PERIOD))}. "
        "The negative passage is kept, so that totals stay unbiased."
    )
    return [Diagnostic("negative_passage", message)]
