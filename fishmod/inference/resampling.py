"""The one bootstrap loop. Each replicate has its own seed, so workers do not affect the numbers."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse, special

from fishmod.arrays import Array
from fishmod.errors import DataError, EstimationError, FishmodError
from fishmod.inference.covariance import Covariance, normal_draws
from fishmod.inference.workers import spread
from fishmod.options import constant

Resample = Callable[[np.random.Generator], ArrayLike]

MAX_VALUES = 500_000_000


@dataclass(frozen=True, eq=False)
class Refitted:
    """A ``Resample`` in two steps, so that all the blocks of a fit share one set of refits.

    Parameters
    ----------
    refit, width
        ``rng -> parameters`` of one replicate, and how many they are.
    function
        ``(parameters, rng) -> estimates``.
    """

    refit: Resample
    width: int
    function: Callable[[Array, np.random.Generator], ArrayLike]

    def __call__(self, rng: np.random.Generator) -> ArrayLike:
        return self.function(np.asarray(self.refit(rng)), rng)


@dataclass(eq=False)
class Resampling:
    """The settings of one bootstrap, and the replicates that it has computed so far."""

    replicates: int
    entropy: int
    n_jobs: int | None
    progress: bool | None
    _done: list[tuple[Resample, Array]] = field(default_factory=list)
    _children: dict[int, Resampling] = field(default_factory=dict)

    @classmethod
    def of(
        cls, replicates: int, seed: Any, n_jobs: int | None, progress: bool | None
    ) -> Resampling:
        count = int(constant("replicates", replicates, minimum=2, whole=True))
        jobs = None if n_jobs is None else int(constant("n_jobs", n_jobs, whole=True))
        if jobs == 0:
            raise DataError("n_jobs must be a number of processes, or -1 for one per core.")
        if not isinstance(seed, int | np.integer) or seed < 0:
            try:
                seed = np.random.default_rng(seed).integers(2**32)
            except (TypeError, ValueError) as error:
                raise DataError(f"seed must be a whole number from 0 up, not {seed!r}.") from error
        return cls(count, int(seed), jobs, progress)

    def child(self, number: int) -> Resampling:
        """A run with its own random numbers, for one of several independent experiments."""
        entropy = int(_generator(self.entropy, 2, number).integers(2**63))
        return self._children.setdefault(
            number, Resampling(self.replicates, entropy, self.n_jobs, self.progress)
        )

    def generator(self, stream: int) -> np.random.Generator:
        """Random numbers for a step that acts on all replicates at once."""
        return _generator(self.entropy, 1, stream)

    def draws(self, resample: Resample, width: int, label: str = "Bootstrap") -> Array:
        """Replicates by estimates. A replicate that raises EstimationError is a row of NaN."""
        for function, replicates in self._done:
            if function == resample:
                return replicates
        self._check_size(width)
        if isinstance(resample, Refitted):
            replicates = self._from_refits(resample, width, label)
        else:
            job = partial(_batch, resample, self.entropy, width)
            replicates = spread(job, self.replicates, self.n_jobs, self.progress, label)
        self._done.append((resample, replicates))
        return replicates

    def _from_refits(self, resample: Refitted, width: int, label: str) -> Array:
        refits = self.draws(resample.refit, resample.width, label)
        replicates = np.full((self.replicates, width), np.nan)
        with np.errstate(all="ignore"):
            for i in np.flatnonzero(~np.isnan(refits).any(axis=1)).tolist():
                with suppress(EstimationError):
                    rng = _generator(self.entropy, 3, i)
                    replicates[i] = np.ravel(resample.function(refits[i], rng))
        return replicates

    def parametric(self, values: Array, cov: Covariance, base: Array | None) -> Array:
        """Draws with these means and covariance: log-normal above ``base``, otherwise normal."""
        self._check_size(len(values))
        rng = self.generator(0)
        variances = cov.variances()
        usable = np.isfinite(values) & np.isfinite(variances) & (variances > 0)
        se = np.sqrt(variances[usable])
        draws = np.tile(np.where(np.isnan(variances), np.nan, values), (self.replicates, 1))
        if cov.signs.size or cov.entries.count_nonzero() > np.count_nonzero(cov.entries.diagonal()):
            z = normal_draws(rng, cov.matrix()[np.ix_(usable, usable)], self.replicates) / se
        else:
            z = rng.standard_normal((self.replicates, len(se)))
        excess = np.zeros(len(se)) if base is None else (values - base)[usable]
        skewed = excess > 0
        sd = np.sqrt(np.log1p((se / np.where(skewed, excess, 1.0)) ** 2))
        draws[:, usable] += np.where(skewed, excess * np.expm1(sd * z - sd**2 / 2), se * z)
        return draws

    def probabilities(self, values: Array, cov: Covariance) -> Array:
        """Draws that are normal on the logit scale; a value not inside (0, 1) has no logit."""
        inside = (values > 0) & (values < 1)
        shares = np.where(inside, values, 0.5)
        slopes = sparse.diags_array(np.where(inside, 1 / (shares * (1 - shares)), 1.0))
        centre = np.where(inside, special.logit(shares), values)
        draws = self.parametric(centre, cov.transform(slopes), None)
        draws = np.where(inside, special.expit(draws), draws)
        return np.where((values >= 0) & (values <= 1), np.clip(draws, 0, 1), draws)

    def _check_size(self, width: int) -> None:
        if self.replicates * width > MAX_VALUES:
            raise DataError(
                f"{self.replicates:,} replicates of {width:,} estimates pass the limit of "
                f"{MAX_VALUES:,} values. Use fewer replicates or fewer groups."
            )


def _generator(entropy: int, *key: int) -> np.random.Generator:
    return np.random.default_rng(np.random.SeedSequence(entropy, spawn_key=key))


def _batch(resample: Resample, entropy: int, width: int, numbers: Array) -> Array:
    rows = np.full((len(numbers), width), np.nan)
    with np.errstate(all="ignore"):
        for row, number in zip(rows, numbers, strict=True):
            try:
                values = np.ravel(resample(_generator(entropy, 0, int(number))))
            except (EstimationError, np.linalg.LinAlgError):
                continue
            if len(values) != width:
                raise FishmodError(f"resample returned {len(values)} values in place of {width}.")
            row[:] = values
    return rows


def replicate_covariance(replicates: Array) -> Covariance:
    """The sample covariance over the replicates that did not fail.

    One infinite replicate makes a variance infinite: leaving it out would understate the error.
    """
    finite = np.isfinite(replicates)
    count = finite.sum(axis=0)
    mean = np.where(finite, replicates, 0.0).sum(axis=0) / np.maximum(count, 1)
    steady = np.fmax.reduce(replicates) == np.fmin.reduce(replicates)
    centred = np.where(finite & ~steady, replicates - mean, 0.0)
    extra = np.where(np.isinf(replicates).any(axis=0), np.inf, np.where(count < 2, np.nan, 0.0))
    factors = (centred / np.sqrt(np.maximum(count - 1, 1))).T
    return Covariance.low_rank(factors) + Covariance.diagonal(extra)


def redrawn_units(rng: np.random.Generator, stratum: Array) -> Array:
    """How much each sampling unit counts in a bootstrap within strata, numbered from 0.

    n - 1 of a stratum's n units are drawn, each counting n / (n - 1): drawing n would halve the
    variance of a stratum of two (Rao and Wu 1988). A lone unit is kept.

    Parameters
    ----------
    rng
        The replicate's random numbers.
    stratum
        The stratum of each unit.
    """
    size = np.bincount(stratum)
    drawn = np.maximum(size - 1, size > 0)
    home = np.repeat(np.arange(len(size)), drawn)
    place = (np.cumsum(size) - size)[home] + rng.integers(size[home])
    times = np.bincount(np.argsort(stratum, kind="stable")[place], minlength=len(stratum))
    return times * size[stratum] / drawn[stratum]


def replicates_of(resample: Resample, width: int, replicates: int, seed: Any) -> Array:
    """The core's loop, for an estimator that needs replicates within its fit; NaN where failed.

    Parameters
    ----------
    resample, width
        ``rng -> values`` of one replicate, and how many they are.
    replicates, seed
        As for ``bootstrap``.
    """
    return Resampling.of(replicates, seed, 1, None).draws(resample, width)
