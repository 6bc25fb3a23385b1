"""The smooth model fitted to one season: from its posterior to draws of the fish."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from fishmod.plugin import (
    Array,
    DataError,
    Draws,
    EstimationError,
    PenalisedSpline,
    Posterior,
    fit_field,
    listing,
    whitening,
)
from fishmod_tag_recovery.trap_run import priors
from fishmod_tag_recovery.trap_run.field import RunField
from fishmod_tag_recovery.trap_run.season import Season

MOST_LATENT = 1500
_FEWEST_FISHED = 3
_LARGEST_LOG_RUN = 30.0
# The hours missed differ from those fished. This multiple of s_e^2 was tuned on weeks of 7 days.
_WITHIN_ROW, _MOST_WITHIN_ROW = 3.0, 1.0
_FEWEST_EXPECTED = 3  # recaptures, for a row's own efficiency to count in the guard


def require_small_enough(season: Season) -> None:
    """The information matrix is dense, and is factored a thousand times."""
    counts = season.counts
    size = 2 * len(counts)
    if size <= MOST_LATENT:  # only then is the spline cheap to build
        coefficients = PenalisedSpline(season.segments).basis.shape[1]
        size = priors.Layout.of(counts, coefficients, season.covariates.shape[1]).size
    if size > MOST_LATENT:
        raise DataError(
            f"{len(counts):,} rows with {counts.lags} lags make at least {size:,} latent values, "
            f"and the limit is {MOST_LATENT:,}. Add the days up into weeks, or use fewer lags."
        )


@dataclass(frozen=True, eq=False)
class SmoothRun:
    """Arrays are rows by draws."""

    season: Season
    field: RunField
    posterior: Posterior
    whitening: Array  # takes the centred covariates to Z
    unmarked: Array  # U

    @classmethod
    def fit(cls, season: Season, rng: np.random.Generator) -> "SmoothRun":
        counts = season.counts
        if (fished := np.count_nonzero(counts.fished)) < _FEWEST_FISHED:
            raise EstimationError(
                f"A smooth run needs {_FEWEST_FISHED} rows in which the trap fished, and there "
                f"are {fished}. Use method='stratified'."
            )
        centred = season.covariates - season.covariates.mean(axis=0)
        to_z = _whitening(season)
        field = RunField(counts, PenalisedSpline(season.segments), centred @ to_z)
        posterior = fit_field(field, field.start(), priors.starting_spreads(counts.lags), rng)
        return cls(season, field, posterior, to_z, _unmarked_run(field, posterior, rng))

    def draws(self, values: Array) -> Draws:
        return Draws(values.T, self.posterior.weights)

    def mean(self, values: Array) -> Array:
        return values @ self.posterior.weights

    @cached_property
    def run(self) -> Draws:
        """N, which with two traps includes the marks."""
        fish = self.unmarked + self.season.counts.marked[:, None]
        return Draws(fish.T, self.posterior.weights, self.guard)

    @cached_property
    def efficiency(self) -> Draws:
        return self.draws(special.expit(self.posterior.x[self.field.at.logit_p]))

    @cached_property
    def share(self) -> Array:
        """The mean of U_j / U."""
        return self.mean(self.unmarked / self.unmarked.sum(axis=0))

    @cached_property
    def guard(self) -> Array:
        """The fish gained if each row's own trial is believed, and not its smoothed efficiency.

        Smoothing pulls a low efficiency toward the average, which loses fish at the peak.
        """
        counts = self.season.counts
        smoothed = special.expit(self.mean(self.posterior.x[self.field.at.logit_p]))
        counted = (counts.released * smoothed >= _FEWEST_EXPECTED) & (counts.fished > 0)
        if counts.lags:
            return np.zeros(len(counts))
        gap = counts.unmarked * ((counts.released + 1) / (counts.recovered + 1) - 1 / smoothed)
        return np.divide(gap, counts.fished, out=np.zeros(len(gap)), where=counted)


def _whitening(season: Season) -> Array:
    """To columns with mean 0 and Z'Z = (T - 1) I, so that the priors know nothing of units."""
    counts, names = season.counts, season.design.names
    matrix = np.column_stack([np.ones(len(counts)), season.covariates])
    trials = counts.released > 0 if not counts.lags else np.ones(len(counts), dtype=bool)
    try:
        whitening(matrix[trials], names)
    except DataError as error:
        raise EstimationError(
            f"The effects of {listing(names[1:])} on efficiency cannot be told apart, from each "
            f"other or from the intercept, in the {trials.sum()} rows that measure it. Drop a term."
        ) from error
    transform = whitening(matrix, names)[1:, 1:] * np.sqrt(1 - 1 / len(counts))
    return transform * np.sign(transform.diagonal())


def _unmarked_run(field: RunField, posterior: Posterior, rng: np.random.Generator) -> Array:
    """U = u + Poisson(exp(eta) [f q + (1 - f) X]): those caught, those missed, and the rest."""
    counts, f = field.counts, field.counts.fished[:, None]
    expected = np.exp(np.minimum(field.log_run(posterior.x), _LARGEST_LOG_RUN))
    in_part = (counts.fished > 0) & (counts.fished < 1)
    variance = np.minimum(_WITHIN_ROW * np.exp(2 * posterior.w[1]), _MOST_WITHIN_ROW)
    unevenness = np.ones_like(expected)
    unevenness[in_part] = rng.lognormal(-variance / 2, np.sqrt(variance), expected[in_part].shape)
    uncaught = f * special.expit(-posterior.x[field.at.logit_p]) + (1 - f) * unevenness
    return counts.unmarked[:, None] + rng.poisson(expected * uncaught)
