"""SonarCounts: passage from counts made for part of each hour."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from fishmod.plugin import (
    Array,
    Columns,
    Covariance,
    DataError,
    Declaration,
    Diagnostic,
    Estimates,
    Example,
    Expansion,
    FormulaError,
    Groups,
    Model,
    Moments,
    Results,
    Table,
    WriteUp,
    choose,
    constant,
    listing,
)
from fishmod_acoustic import clues, new_year
from fishmod_acoustic.fixed_site.clock import dates_of, has_times, read_clock, untimed_gaps
from fishmod_acoustic.fixed_site.declarations import COUNTS, declaration_for
from fishmod_acoustic.fixed_site.directions import doubts_of_direction
from fishmod_acoustic.fixed_site.plots import draw_counts
from fishmod_acoustic.fixed_site.schools import doubts_of_schools, net_limits
from fishmod_acoustic.fixed_site.systematic import CONTRASTS, CountSeries, sampling_errors
from fishmod_acoustic.fixed_site.write_up import write_up


class SonarCounts(Model):
    """The fish that pass a sonar or a tower, from a systematic sample of each period's minutes.

    Parameters
    ----------
    formula
        ``"count ~ day"``, ``"count ~ bank"``, ``"count ~ 1"``. Counts are net, upstream less
        downstream; a blank is a gap.
    data
        One row per period and ``bank``. ``time`` (or ``hour``) holds a date and time, or a time of
        day beside ``day`` (or ``date``). Without it the rows are consecutive periods.
    minutes_counted
        In each period, unless a column of that name says so.
    minutes_per_period
        The time from one count to the next.
    columns
        Other column names for the roles, or None to switch one off.

    Examples
    --------
    >>> import fishmod as fm
    >>> counts = {"hour": range(8), "count": [12, 15, 21, 19, 26, 22, 17, 14]}
    >>> res = fm.SonarCounts("count ~ 1", counts, minutes_counted=10).fit()
    >>> round(res.estimate), round(res.se)
    (876, 53)

    References
    ----------
    Fay, M. P. and Feuer, E. J. (1997). Confidence intervals for directly standardized rates: a
    method based on the gamma distribution. Statistics in Medicine 16(7), 791-801.

    Reynolds et al. (2007). No full reference has been confirmed.

    Satterthwaite, F. E. (1946). An approximate distribution of estimates of variance components.
    Biometrics Bulletin 2(6), 110-114. doi:10.2307/3002019

    Wolter, K. (1984). An investigation of some estimators of variance for systematic sampling.
    Journal of the American Statistical Association 79(388), 781-790.
    """

    declarations = (COUNTS,)
    _notes: Sequence[str] = ()
    _first_hour: float | None = None  # on the clock of dates, if the times have them

    def __init__(
        self,
        formula: str,
        data: pd.DataFrame,
        *,
        minutes_counted: float | None = None,
        minutes_per_period: float = 60,
        columns: Columns | None = None,
    ) -> None:
        period = constant("minutes_per_period", minutes_per_period, minimum=0.1)
        self._periods_a_day, self._minutes_counted = 1440 / period, None
        if minutes_counted is not None:
            self._minutes_counted = constant(
                "minutes_counted", minutes_counted, positive=True, maximum=period
            )
        super().__init__(formula, data, columns=_with_timed_days(Table(data), columns))
        if len(self.formula.responses) != 1 or not len(self.data):
            raise FormulaError("SonarCounts needs rows, and one count left of ~: 'count ~ day'.")
        (count,) = self.formula.response(self.data, allow_missing=True).T
        minutes = self._minutes(period, count)
        slot, name = self._slots(period / 60)
        responses = self.formula.response_columns(self.data)
        self.diagnostics += doubts_of_direction(self.data, count, responses)
        self.diagnostics += new_year.runs_cut_by_year(self.data)
        self.data = new_year.in_order(self.data, new_year.calendars(self.data, []))
        self._keys = keys = self._line_columns(slot)
        line = self.data.groups([*keys, *self.data.role_columns("stratum")]).codes
        if not self.data.role("time"):
            self.diagnostics += untimed_gaps(self.data, keys, self._periods_a_day)
        counted = ~np.isnan(count) & (minutes > 0)
        if not counted.any():
            raise DataError("No period was counted.")
        if minutes[counted].max() < min(1, period / 30):
            message = f"minutes_counted is at most {minutes[counted].max():.2g}. Is it in hours?"
            self.diagnostics.append(Diagnostic("doubtful_units", message))
        survey = self.groups([]).codes
        self.diagnostics += _gaps(survey, self.data.groups(keys), slot, counted, name)
        order = np.lexsort((slot, line))
        rows = order[counted[order]]
        self._rows = self.data.take(rows)
        self._series = CountSeries(
            count[rows],
            minutes[rows] / period,
            line[rows],
            (slot - slot.min())[rows],
            survey[rows],
            period,
        )

    def declared(self) -> Sequence[Declaration]:
        return [declaration_for(self.data, self._minutes_counted)]

    def _minutes(self, period: float, count: Array) -> Array:
        column, given = self.data.role("minutes_counted"), self._minutes_counted
        if column and given and "minutes_counted" in self.data.roles.renamed:
            given, self._notes = (
                None,
                [f"The column {column!r} replaces minutes_counted={given:g}."],
            )
        if (column is None) == (given is None):
            raise DataError(
                "Give minutes_counted as a column or as a keyword, and not as both. A column "
                "under another heading needs columns={'minutes_counted': ...}."
            )
        if column is None:
            return np.full(len(count), given)
        each = self.data.numbers(column, minimum=0, maximum=period, allow_missing=True)
        unexplained = (np.isnan(each) & ~np.isnan(count)) | ((each == 0) & (np.abs(count) > 0))
        self.data.refuse(
            unexplained, "a count needs the minutes in which it was made", column=column
        )
        return each

    def _slots(self, hours_apart: float) -> tuple[Array, Callable[[int], str]]:
        """The number of each row's period, and a way to name one."""
        if not self.data.role("time"):
            lines = self.data.groups(self.data.role_columns("survey", "stratum", "bank")).codes
            order = np.argsort(self.data.sequence("day", self.diagnostics), kind="stable")
            places = pd.Series(lines[order], order).groupby(lines[order]).cumcount()
            return places.sort_index().to_numpy(), lambda slot: f"period {slot + 1}"
        hours, name, dated = read_clock(self.data, self.diagnostics)
        if dated and not self.data.find("day"):
            self.data = self.data.assign({"day": dates_of(hours)})
        slot = np.floor(hours / hours_apart + 1e-6).astype(np.int64)
        self._first_hour = slot.min() * hours_apart if dated else None
        return slot, lambda slot: name(slot * hours_apart)

    def _line_columns(self, slot: Array) -> list[str]:
        """Banks are series of their own; so are groups, such as species, that share a period."""
        when, keys = "\0period", self.data.role_columns("survey", "bank")
        table = self.data.assign({when: slot})
        for name in filter(None, [*self.data.role_columns("stratum"), *self.groups().index.names]):
            splits = len(table.groups([*keys, when, name])) > len(table.groups([*keys, when]))
            if splits and name not in self.data.role_columns("time", "day"):
                keys.append(name)
        periods = table.groups([*keys, when])
        if (repeated := periods.sizes()[periods.codes] > 1).any():
            clock = self.data.role_columns("time", "day", "minutes_counted")
            spare = table.without([*{*clock, *self.formula.response_columns(table)} - {*keys}])
            apart = spare.told_apart_by([*keys, when])
            self.data.refuse(
                repeated,
                "more than one count in a period",
                (f"They differ in {listing(map(repr, apart))}. " if apart else "")
                + "Name the column that tells them apart in the formula, or give it the role day "
                "or bank; or set minutes_per_period.",
            )
        return keys

    def fit(self, variance: str = "v5", *, banks: str = "together") -> Results:
        """Expand each count to its period (Reynolds et al. 2007).

        Parameters
        ----------
        variance
            From differences of order four ("v5"), two ("v4") or one ("v2"); or
            "srs", which ignores the order and is too large wherever the run has a rhythm.
        banks
            "together" lets the counts of one period covary, as if they had been summed first.
            "separate" takes the banks as independent.

        Notes
        -----
        The default interval is ``patchy``, which allows for a school that the counts missed. Its
        degrees of freedom, like those of ``t``, allow for overlapping differences.
        """
        series, notes = self._series, []
        if choose("banks", banks, ("together", "separate")) == "separate":
            crews = self._rows.groups(self.data.role_columns("survey", "bank"))
            series = replace(series, crew=crews.codes)
            if not self.data.role("bank"):
                notes.append("banks='separate' has no effect, since no column has the role 'bank'.")
        errors, df, borrowed = sampling_errors(series, choose("variance", variance, CONTRASTS))
        diagnostics = doubts_of_schools(series, errors.power(2).sum(axis=1), self._periods_a_day)
        diagnostics += self._doubts_of_variance(borrowed, variance)
        of_banks = f", banks {banks}" if self.data.role("bank") else ""
        plot = partial(draw_counts, self._series, self._rows, self._keys, self._first_hour)
        return self.results(
            self.regroupable(partial(_totals, series, errors, df), self._rows),
            method=f"systematic expansion, variance {variance}{of_banks}",
            unit="Fish passing",
            facts={"Counts": len(df), "Share of time counted": f"{series.fraction.mean():.1%}"},
            notes=[*self._notes, *notes],
            diagnostics=diagnostics,
            plots={"counts": plot},
        )

    def _doubts_of_variance(self, borrowed: Array, variance: str) -> list[Diagnostic]:
        series, findings = self._series, []
        if borrowed.any():
            message = (
                f"In {self._rows.rows(borrowed, 10)}, too few counts in a row share one sampling "
                f"fraction for {variance}, so the others' variance per fish stands in."
            )
            findings.append(Diagnostic("short_stratum", message))
        if not series.count.any() and (series.fraction < 1).any():
            message = (
                "No fish were counted. The standard error and limits of 0 carry no information."
            )
            findings.append(Diagnostic("nothing_seen", message))
        return findings

    def write_up(
        self, method: str, options: Mapping[str, Any], facts: Mapping[str, Any]
    ) -> WriteUp:
        variance, rows = options["variance"], self._rows
        has_banks = len(rows.groups(rows.role_columns("bank"))) > 1
        borrowed = bool(sampling_errors(self._series, variance)[2].any())
        banks = options["banks"] if has_banks else None
        return write_up(self._series, variance, banks, borrowed=borrowed)

    @classmethod
    def example(cls) -> Example:
        rng = np.random.default_rng(1)
        time = pd.date_range("2024-07-01", periods=96, freq="h")
        rate = np.tile(20 + 12 * np.sin(np.arange(96) * np.pi / 12), 2) * np.repeat([1, 0.4], 96)
        simulated = {
            "time": np.tile(time, 2),
            "bank": np.repeat(["left", "right"], 96),
            "count": rng.poisson(rate * np.tile(rng.gamma(10, 0.1, 96), 2)),
        }
        inputs = {"minutes_counted": 10}
        return Example("count ~ day + bank", pd.DataFrame(simulated), inputs, labels=["bank"])


def _totals(series: CountSeries, errors: Any, df: Array, groups: Groups) -> Estimates:
    """``errors`` and ``df`` are those of ``sampling_errors``."""
    expansion = Expansion(groups, np.ones(len(series.count)), series.count, 1 / series.fraction)
    values, loadings = expansion.totals(), groups.membership() @ errors
    _, once = np.unique(series.moment * len(groups) + groups.codes, return_index=True)
    sampling = Covariance.shared(loadings)
    moments = Moments(
        values,
        np.sqrt(sampling.variances()),
        df=np.maximum(np.bincount(groups.codes[once], df[once]), 1),
    )
    estimates = expansion.estimates(
        {"sampling": sampling},
        df=moments.df,
        intervals={"patchy": partial(net_limits, series, groups, moments)},
        # A wild bootstrap: drawing whole hours anew would count the run's shape as error.
        resample=lambda rng: values + loadings @ rng.choice([-1, 1], loadings.shape[1]),
    )
    return replace(estimates, default_interval="patchy")  # these limits allow for either sign


def _with_timed_days(table: Table, columns: Columns | None) -> Columns | None:
    """A column of days that also holds the times of day has the role ``time``."""
    if not isinstance(columns, Mapping | None):
        return columns
    given = dict(columns or {})
    clocks = clues.columns_called(table, ["time", *COUNTS.by_name()["time"].also])
    if "time" in given or any(name not in given.values() for name in clocks):
        return given
    free = [name for name in map(table.find, ("day", "date")) if name not in given.values()]
    day = given.get("day", next(filter(None, free), None))
    if isinstance(day, str) and table.find(day) and has_times(table, day):
        given |= {"time": day, "day": None}
        if not table.find("day"):  # the role goes to the dates that the times give
            del given["day"]
    return given


def _gaps(
    survey: Array, lines: Groups, slot: Array, counted: Array, name: Callable[[int], str]
) -> list[Diagnostic]:
    """Periods without a count, for any line, between its survey's first and last row."""
    spans: dict[tuple[int, int, int], list[int]] = {}
    for line in range(len(lines)):
        own = lines.codes == line
        home = survey[own][0]
        season = slot[survey == home]
        edges = np.r_[season.min() - 1, np.sort(slot[own & counted]), season.max() + 1]
        for i in np.flatnonzero(np.diff(edges) > 1):
            spans.setdefault((home, edges[i] + 1, edges[i + 1] - 1), []).append(line)
    words = [
        (f"{name(a)} to {name(b)}" if b > a else name(a))
        + (f" ({listing(lines.names(np.array(which)))})" if len(lines) > 1 else "")
        for (_, a, b), which in sorted(spans.items())
    ]
    message = (
        f"There is no count for {listing(words)}. These periods are not zeros, and no total "
        "includes their fish."
    )
    return [Diagnostic("missing_periods", message)] if words else []
