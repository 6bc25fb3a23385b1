"""SonarCounts: passage from counts made for part of each hour."""

from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from fishmod.plugin import (
    Array,
    Covariance,
    DataError,
    Diagnostic,
    Estimates,
    Example,
    FormulaError,
    Groups,
    Model,
    Results,
    Table,
    choose,
    constant,
    listing,
)
from fishmod_acoustic.fixed_site.clock import dates_of, has_times, read_clock, untimed_gaps
from fishmod_acoustic.fixed_site.systematic import CONTRASTS, Series, sampling_errors

_OTHER_NAMES = {"day": ("date",), "time": ("hour", "datetime", "timestamp")}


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
    """

    roles = ("survey", "stratum", "day", "time", "bank", "minutes_counted")

    def __init__(
        self,
        formula: str,
        data: pd.DataFrame,
        *,
        minutes_counted: float | None = None,
        minutes_per_period: float = 60,
        columns: Mapping[str, str | None] | None = None,
    ) -> None:
        super().__init__(formula, data, columns=_with_other_names(Table(data), columns))
        if len(self.formula.responses) != 1 or not len(self.data):
            raise FormulaError("SonarCounts needs rows, and one count left of ~: 'count ~ day'.")
        period = constant("minutes_per_period", minutes_per_period, minimum=0.1)
        (count,) = self.formula.response(self.data, allow_missing=True).T
        minutes = self._minutes(minutes_counted, period, count)
        slot, name = self._slots(period / 60)
        keys = self._line_columns(slot)
        line = self.data.groups([*keys, *self._columns("stratum")]).codes
        if not self.data.role("time"):
            self.diagnostics += untimed_gaps(self.data, keys, 1440 / period)
        counted = ~np.isnan(count) & (minutes > 0)
        if not counted.any():
            raise DataError("No period was counted.")
        survey = self.groups([]).codes
        self.diagnostics += _gaps(survey, self.data.groups(keys), slot, counted, name)
        order = np.lexsort((slot, line))
        rows = order[counted[order]]
        self._rows = self.data.take(rows)
        self._series = Series(
            count[rows], minutes[rows] / period, line[rows], (slot - slot.min())[rows], survey[rows]
        )

    def _minutes(self, given: float | None, period: float, count: Array) -> Array:
        column = self.data.role("minutes_counted")
        if (column is None) == (given is None):
            raise DataError("Give minutes_counted as a column or as a keyword, and not as both.")
        if column is None:
            minutes = constant("minutes_counted", given, positive=True, maximum=period)
            return np.full(len(count), minutes)
        each = self.data.numbers(column, minimum=0, maximum=period, allow_missing=True)
        unexplained = (np.isnan(each) & ~np.isnan(count)) | ((each == 0) & (np.abs(count) > 0))
        self.data.refuse(
            unexplained, "a count needs the minutes in which it was made", column=column
        )
        return each

    def _slots(self, hours_apart: float) -> tuple[Array, Callable[[int], str]]:
        """The number of each row's period, and a way to name one."""
        if not self.data.role("time"):
            lines = self.data.groups(self._columns("survey", "stratum", "bank")).codes
            order = np.argsort(self.data.sequence("day", self.diagnostics), kind="stable")
            places = pd.Series(lines[order], order).groupby(lines[order]).cumcount()
            return places.sort_index().to_numpy(), lambda slot: f"period {slot + 1}"
        hours, name, dated = read_clock(self.data, self.diagnostics)
        if dated and not self.data.role("day") and not self.data.find("day"):
            self.data = self.data.assign({"day": dates_of(hours)})
        slot = np.floor(hours / hours_apart + 1e-6).astype(np.int64)
        return slot, lambda slot: name(slot * hours_apart)

    def _columns(self, *roles: str) -> list[str]:
        return [column for role in roles if (column := self.data.role(role))]

    def _line_columns(self, slot: Array) -> list[str]:
        """Banks are series of their own; so are groups, such as species, that share a period."""
        when, keys = "\0period", self._columns("survey", "bank")
        table = self.data.assign({when: slot})
        for name in filter(None, [*self._columns("stratum"), *self.groups().index.names]):
            splits = len(table.groups([*keys, when, name])) > len(table.groups([*keys, when]))
            keys += [name] * (splits and name not in self._columns("time", "day"))
        periods = table.groups([*keys, when])
        self.data.refuse(
            periods.sizes()[periods.codes] > 1,
            "more than one count in a period",
            "Add the column that tells them apart, day or bank, or set minutes_per_period.",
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
        The default interval is ``t``, on degrees of freedom that allow for overlapping differences.
        """
        series = self._series
        if choose("banks", banks, ("together", "separate")) == "separate":
            series = replace(series, crew=self._rows.groups(self._columns("survey", "bank")).codes)
        errors, df, borrowed = sampling_errors(series, choose("variance", variance, CONTRASTS))
        signed = bool((series.count < 0).any())
        moments = series.crew * (series.slot.max() + 1) + series.slot

        def totals(groups: Groups) -> Estimates:
            values = groups.sum(series.count / series.fraction)
            loadings = groups.membership() @ errors
            _, once = np.unique(moments * len(groups) + groups.codes, return_index=True)
            return Estimates(
                values,
                {"sampling": Covariance.shared(loadings)},
                groups.index,
                kind="total" if signed else "abundance",
                seen=None if signed else groups.sum(series.count),
                df=np.maximum(np.bincount(groups.codes[once], df[once]), 1),
                default_interval="t",
                # A wild bootstrap: drawing whole hours anew would count the run's shape as error.
                resample=lambda rng: values + loadings @ rng.choice([-1, 1], loadings.shape[1]),
            )

        findings = {
            "short_stratum": (
                borrowed.any(),
                f"In {self._rows.rows(borrowed, 10)}, too few counts in a row share one sampling "
                f"fraction for {variance}, so the others' variance per fish stands in.",
            ),
            "nothing_seen": (
                not series.count.any() and (series.fraction < 1).any(),
                "No fish were counted. The standard error and limits of 0 carry no information.",
            ),
        }
        return self.results(
            self.regroupable(totals, self._rows),
            method=f"systematic expansion, variance {variance}"
            + f", banks {banks}" * bool(self.data.role("bank")),
            unit="Fish passing",
            facts={"Counts": len(df), "Share of time counted": f"{series.fraction.mean():.1%}"},
            diagnostics=[Diagnostic(code, text) for code, (met, text) in findings.items() if met],
        )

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


def _with_other_names(
    table: Table, columns: Mapping[str, str | None] | None
) -> Mapping[str, str | None] | None:
    if not isinstance(columns, Mapping | None):
        return columns
    given = dict(columns or {})
    for role, names in _OTHER_NAMES.items():
        found = [name for name in map(table.find, names) if name and name not in given.values()]
        if found and role not in given and not table.find(role):
            given[role] = found[0]
    day = given.get("day", "day")
    untimed = "time" not in given and not table.find("time")
    if untimed and isinstance(day, str) and table.find(day) and has_times(table, day):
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
        name(a)
        + f" to {name(b)}" * bool(b > a)
        + (f" ({listing(lines.names(np.array(which)))})" if len(lines) > 1 else "")
        for (_, a, b), which in sorted(spans.items())
    ]
    message = (
        f"There is no count for {listing(words)}. These periods are not zeros, and no total "
        "includes their fish."
    )
    return [Diagnostic("missing_periods", message)] * bool(words)
