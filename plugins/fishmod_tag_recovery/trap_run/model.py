"""TrapRun: the run past a screw trap or a fish wheel."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from fishmod.plugin import (
    Columns,
    DataError,
    Declaration,
    Draws,
    Estimates,
    EstimationError,
    Example,
    FormulaError,
    Groups,
    Model,
    Results,
    Role,
    WriteUp,
    choose,
    constant,
)
from fishmod_tag_recovery.trap_run import checks, misreadings, priors, simulation, tables
from fishmod_tag_recovery.trap_run.plots import RunPlots, draw_strata
from fishmod_tag_recovery.trap_run.season import Season, jumps_by_survey
from fishmod_tag_recovery.trap_run.smooth import SmoothRun, require_small_enough
from fishmod_tag_recovery.trap_run.stratified import Strata
from fishmod_tag_recovery.trap_run.times import cut_by_new_year, read_times, time_columns
from fishmod_tag_recovery.trap_run.write_up import write_up

_TIME = Role(
    "time",
    "Evenly spaced numbers or dates. A column week, day or date serves too; without any, the rows "
    "are in order.",
    maybe=("period", "occasion", "month"),
)
_FISHED = Role(
    "fished",
    "The share of the row's time that the trap fished, from 0 to 1; by default 1.",
    "amount",
    also=("share fished", "fraction fished", "proportion fished", "prop fished", "sampfrac"),
)
_STRATUM = Role("stratum", "Rows that the stratified method adds together.", maybe=("strata",))
_ROWS = Declaration(
    "data",
    "day or week",
    ("survey", _TIME, _FISHED, _STRATUM),
    response="count",
    sequence=("time",),
)
_MEDIANS = (
    "The estimates are posterior medians, and se is the posterior standard deviation. The rows do "
    "not add up to the total; by() gives the median of any sum."
)
_GUARDED = (
    "The guarded limits are the posterior's, widened on one side by the fish that smoothing the "
    "efficiency may have lost or added."
)


class TrapRun(Model):
    """The number of fish that passed a trap, from its catches and from releases of marked fish.

    ``params`` is the run in each day or week. ``tables`` has the efficiency ("strata"), the
    "timing" of the run and the marks' "travel" time; ``plot()`` draws the run, and
    ``plot("efficiency")`` the efficiency. Each ``year`` is fitted on its own, and ``report()``
    draws them all.

    Parameters
    ----------
    formula
        ``"cbind(released, recaptured, unmarked) ~ log(flow)"``: the marks released, those of them
        recaptured, the unmarked catch, and the regression for efficiency. If marks take time to
        pass, give a column for each delay of 0, 1, ... rows, as in
        ``cbind(released, lag0, lag1, unmarked)``.
    data
        One row per day or week, with none skipped. Leave the catch blank where the trap was out.
    traps
        1 if the marks come from this trap's catch or from a hatchery, and are not added to the
        run; 2 if they were marked upstream, and never pass unmarked.
    jump_after
        The times after which the run may jump, as when hatchery fish arrive; or a mapping from
        year to such times.
    columns
        Other column names for the roles, or None to switch one off.
    context
        Your own functions and constants, for use in the formula.

    Examples
    --------
    >>> import fishmod as fm
    >>> weeks = fm.TrapRun.example().data
    >>> res = fm.TrapRun("cbind(released, recaptured, unmarked) ~ log(flow)", weeks).fit()
    >>> round(res.estimate, -4)
    60000.0

    References
    ----------
    Bonner, S. J. and Schwarz, C. J. (2011). Smoothing population size estimates for time-stratified
    mark-recapture experiments using Bayesian P-splines. Biometrics 67, 1498-1507.
    doi:10.1111/j.1541-0420.2011.01599.x

    Carlson et al. (1998). No full reference has been confirmed.

    Rue et al. (2009). No full reference has been confirmed.

    Volkhardt et al. (2007). No full reference has been confirmed.
    """

    declarations = (_ROWS,)

    def __init__(
        self,
        formula: str,
        data: pd.DataFrame,
        *,
        traps: int = 1,
        jump_after: Sequence[Any] | Mapping[Any, Sequence[Any]] | None = None,
        columns: Columns | None = None,
        context: Mapping[str, Any] | None = None,
    ) -> None:
        super().__init__(formula, data, columns=columns, context=context)
        if len(self.formula.responses) < 3:
            raise FormulaError(
                "The left of ~ needs three counts or more, as in cbind(released, recaptured, "
                "unmarked), or cbind(released, lag0, lag1, unmarked) if marks take time to pass."
            )
        self._traps = int(constant("traps", traps, minimum=1, maximum=2, whole=True))
        self._surveys = surveys = self.groups([])
        rows = [np.flatnonzero(surveys.codes == i) for i in range(len(surveys))]
        self._time, times = read_times(self.data, rows, self.diagnostics)
        self.diagnostics += [
            *cut_by_new_year(times),
            *misreadings.of_columns(self.data, self.formula),
        ]
        self.uses(*filter(None, [self._time]))
        self._seasons = [
            Season.of(self.formula, self.data, own, self._traps, jumps)
            for own, jumps in zip(times, jumps_by_survey(jump_after, surveys), strict=True)
        ]

    def declared(self) -> Sequence[Declaration]:
        """Without a column of times, the core watches for rows that start again."""
        if not time_columns(self.data):
            return [_ROWS]
        roles = ("survey", replace(_TIME, maybe=()), _FISHED, _STRATUM)
        return [replace(_ROWS, roles=roles, sequence=())]

    def fit(
        self, method: str = "smooth", *, timing: Sequence[float] = (0.1, 0.5, 0.9), seed: int = 0
    ) -> Results:
        """Estimate the run in each row, and in all.

        Parameters
        ----------
        method
            "smooth", the Bayesian spline model, in which rows borrow from each other; or
            "stratified", which takes each stratum's efficiency from its own trial, and needs
            ``~ 1``, no lags and no gaps.
        timing
            For "smooth": the shares of the run whose times of passage are reported.
        seed
            For "smooth": it fixes the posterior's draws, so that a fit repeats exactly.
        """
        choose("method", method, ["smooth", "stratified"])
        shares = _shares(timing)
        seed = int(constant("seed", seed, minimum=0, whole=True))
        for season in self._seasons:
            (require_small_enough if method == "smooth" else _require_simple)(season)

        def fit_season(i: int) -> Results:
            season = self._seasons[i]
            if method == "smooth":
                return self._smooth(season, shares, seed)
            return self._stratified(season, Strata.of(season))

        return self.each_group(self._surveys, fit_season)

    def _smooth(self, season: Season, timing: list[float], seed: int) -> Results:
        counts, rng = season.counts, np.random.default_rng(seed)
        _require_fish(counts.recaptured.sum(), counts.unmarked.sum())
        fit = SmoothRun.fit(season, rng)
        truth, run = simulation.Truth.of(fit), fit.run
        total, tests = run.summed(np.ones((1, len(counts)))), checks.tests_of(fit, rng)
        further = {"strata": tables.strata(fit), "timing": tables.timing(fit, timing)}
        if counts.lags:
            further["travel"] = tables.travel(fit)
        plots = RunPlots(season, run, fit.efficiency, further["strata"][tables.CURVE].to_numpy())
        priors_used = priors.IN_WORDS + (priors.FOR_TRAVEL if counts.lags else "")
        notes = [_MEDIANS, *([] if counts.lags else [_GUARDED]), priors_used, checks.WEAK_TESTS]
        each_row = Groups(np.arange(len(counts)), season.times.labels)
        return self.results(
            _regroupable(season, each_row, partial(_from_draws, season, run)),
            method="smooth",
            unit="Run",
            facts=self._facts(season),
            notes=[*season.notes, *tables.in_words(fit, further["timing"]), *notes],
            diagnostics=[*season.diagnostics, *checks.doubts(fit, total, tests)],
            tests=tests,
            auxiliary=tables.auxiliary(fit, total),
            tables=further,
            amounts=[tables.MEAN, tables.CURVE],
            plots={"run": plots.draw_run, "efficiency": plots.draw_efficiency},
            default_plot="run",
            simulate=lambda rng: self._smooth(truth.season_drawn(rng), timing, seed),
        )

    def _stratified(self, season: Season, strata: Strata) -> Results:
        _require_fish(strata.m.sum(), strata.u.sum())
        return self.results(
            _regroupable(season, strata.groups, strata.estimates),
            method="stratified",
            unit="Run",
            facts=self._facts(season) | {"Strata": len(strata.groups)},
            notes=season.notes,
            diagnostics=[*season.diagnostics, *strata.doubts()],
            tests={"equal_efficiency": checks.equal_efficiency(strata.n, strata.m)},
            tables={"strata": strata.table()},
            plots={"efficiency": partial(draw_strata, season, strata)},
            simulate=lambda rng: self._stratified(season, strata.redrawn(rng)),
        )

    def _facts(self, season: Season) -> dict[str, Any]:
        counts = season.counts
        marks = "are part of the run" if self._traps == 2 else "are not added to the run"
        return {
            "Traps": f"{self._traps}; the marks {marks}",
            "Released": counts.released.sum(),
            "Recaptured": counts.recaptured.sum(),
            "Unmarked catch": counts.unmarked.sum(),
            "Rows with a release": np.count_nonzero(counts.released),
            "Rows not fully fished": np.count_nonzero(counts.fished < 1),
        }

    def write_up(
        self, method: str, options: Mapping[str, Any], facts: Mapping[str, Any]
    ) -> WriteUp:
        """The model with its priors, or the stratified equations; and their assumptions.

        Parameters
        ----------
        method, options, facts
            As for ``Model.write_up``.
        """
        return write_up(method, self._seasons, self._traps)

    @classmethod
    def example(cls) -> Example:
        """60,000 simulated smolts in ten weeks, past a trap that catches fewer at high flow."""
        formula = "cbind(released, recaptured, unmarked) ~ log(flow)"
        return Example(formula, simulation.example_weeks(), additive=False)


def _shares(timing: Any) -> list[float]:
    shares = [constant("timing", share) for share in np.ravel(timing).tolist()]
    if not shares or not all(0 < share < 1 for share in shares):
        raise DataError(f"timing must hold shares of the run between 0 and 1, not {timing!r}.")
    return shares


def _require_simple(season: Season) -> None:
    if season.covariates.shape[1] or season.counts.lags:
        raise FormulaError(
            "The stratified method needs 'cbind(released, recaptured, unmarked) ~ 1'. For "
            "covariates or lags, use method='smooth'."
        )


def _require_fish(recaptures: float, catch: float) -> None:
    if not recaptures:
        raise EstimationError("There are no recaptures, so the trap's efficiency is unknown.")
    if not catch:
        raise EstimationError("There is no catch of unmarked fish, so the run has no estimate.")


def _from_draws(season: Season, run: Draws, rows: Groups) -> Estimates:
    each_row = np.array_equal(rows.codes, np.arange(len(rows.codes)))
    draws = run if each_row else run.summed(rows.membership())
    return Estimates.from_draws(draws, rows.index, seen=rows.sum(season.counts.seen))


def _regroupable(season: Season, own: Groups, estimate: Callable[[Groups], Estimates]) -> Estimates:
    """The estimates for these groups of rows, which ``by`` can gather by any column."""

    def retotal(columns: Sequence[str], total: str | None) -> Estimates:
        if total is not None:
            raise DataError("total= needs a row per animal, unlike TrapRun's.")
        table = season.table
        rows = (
            own if list(columns) == own.index.names else table.groups([*map(table.column, columns)])
        )
        return replace(estimate(rows), retotal=retotal, total=whole if len(rows) > 1 else None)

    whole = estimate(season.table.groups([]))
    return retotal(own.index.names, None)
