"""What a smooth fit reports beside the run: efficiency, timing, travel and the parameters."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from fishmod.plugin import Array, Draws
from fishmod_tag_recovery.trap_run.marks import lag_chances
from fishmod_tag_recovery.trap_run.priors import SPREADS
from fishmod_tag_recovery.trap_run.smooth import SmoothRun

MEAN, CURVE = "N_mean", "smooth"
_CUT_SHORT = 1 / 3  # of the largest row
_SHARES = {"estimate": 0.5, "lower": 0.025, "upper": 0.975}


def strata(fit: SmoothRun) -> pd.DataFrame:
    field, x, counts = fit.field, fit.posterior.x, fit.season.counts
    log_curve = field.spline.basis @ x[field.at.b] + field.z @ x[field.at.g]
    recaptures = np.zeros(len(counts))
    recaptures[field.marks.rows] = fit.mean(field.marks.chances(*field.logits(x)).sum(axis=1))
    columns = {
        "efficiency": fit.efficiency.quantile(0.5),
        "efficiency_lower": fit.efficiency.quantile(_SHARES["lower"]),
        "efficiency_upper": fit.efficiency.quantile(_SHARES["upper"]),
        CURVE: np.exp(fit.draws(log_curve).quantile(0.5)),
        "share": fit.share,
        "fitted_recaptures": counts.released * recaptures,
    }
    return pd.DataFrame(columns, fit.season.times.labels)


def timing(fit: SmoothRun, shares: Sequence[float]) -> pd.DataFrame:
    """When each share of the unmarked run had passed, with each row evenly filled."""
    passed, draw = np.cumsum(fit.unmarked, axis=0), np.arange(fit.unmarked.shape[1])
    places = np.empty((len(shares), len(draw)))
    for i, share in enumerate(shares):
        wanted = share * passed[-1]
        row = (passed < wanted).sum(axis=0)
        places[i] = row + 1 - (passed[row, draw] - wanted) / fit.unmarked[row, draw]
    draws, times = fit.draws(places), fit.season.times
    columns = {name: times.at(draws.quantile(level)) for name, level in _SHARES.items()}
    return pd.DataFrame(columns, pd.Index(shares, name="share"))


def in_words(fit: SmoothRun, times: pd.DataFrame) -> list[str]:
    """For the summary: the timing, and an end of the season that cuts the run short."""
    dated, own = times["estimate"].dtype.kind == "M", fit.season.times
    passed = ", ".join(
        f"{100 * share:g}% by {time:{'%Y-%m-%d' if dated else '.1f'}}"
        for share, time in times["estimate"].items()
    )
    notes = [f"Timing of the run{'' if dated else f', by {own.labels.name}'}: {passed}."]
    ends = np.array([0, len(own) - 1])
    if len(busy := ends[fit.share[ends] >= _CUT_SHORT * fit.share.max()]):
        notes.append(
            f"Many fish were passing in {own.named(busy)}, at an end of the season. Those that "
            "passed outside it are not counted."
        )
    return notes


def travel(fit: SmoothRun) -> pd.DataFrame:
    """The chance of each lag for a typical release. The means add up to 1."""
    chances = lag_chances(fit.posterior.x[None, fit.field.at.t])[0]
    columns = {name: fit.draws(chances).quantile(level) for name, level in _SHARES.items()}
    columns["estimate"] = fit.mean(chances)
    return pd.DataFrame(columns, pd.RangeIndex(len(chances), name="lag"))


def auxiliary(fit: SmoothRun, total: Draws) -> dict[str, tuple[float, float]]:
    """The coefficients of logit efficiency are in the user's units."""
    x, w, season = fit.posterior.x, fit.posterior.w, fit.season
    slopes = fit.whitening @ x[fit.field.at.a]
    intercept = x[fit.field.at.a0] - season.covariates.mean(axis=0) @ slopes
    parameters = fit.draws(np.vstack([intercept, slopes, np.exp(w)]))
    names = [MEAN, *season.design.names, *SPREADS[: len(w)]]
    values = np.append(total.mean(), parameters.quantile(0.5))
    errors = np.append(_sd(total), _sd(parameters))
    return dict(zip(names, zip(values.tolist(), errors.tolist(), strict=True), strict=True))


def _sd(draws: Draws) -> Array:
    return np.sqrt(draws.covariance().diagonal())
