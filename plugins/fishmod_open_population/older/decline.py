"""Survival from the decline of catch with age. Each estimator takes c_x at x = 0, 1, 2 ..."""

from dataclasses import dataclass

import numpy as np

from fishmod.plugin import Array, EstimationError, Hypothesis

_STEADY = "Recruitment, survival and catchability are the same at every age"
_RAREST = 1e-4  # expected fish beyond the oldest age that is simulated
_MOST_AGES = 20_000


@dataclass(frozen=True, eq=False)
class Decline:
    """Survival S and mortality Z, with the variances that independent fish would give."""

    survival: float
    survival_variance: float
    mortality: float
    mortality_variance: float
    expected: Array
    test: Hypothesis | None = None

    @property
    def c_hat(self) -> float:
        return np.nan if self.test is None else self.test.statistic / self.test.df


def _fish_and_years(catch: Array) -> tuple[float, float]:
    """n, and the sum T of the fish's coded ages."""
    n, total = float(catch.sum()), float(np.arange(len(catch)) @ catch)
    if total == 0:
        raise EstimationError(
            "No fish in the ages used is older than the first, so survival has no estimate. "
            "Choose a younger first_age=."
        )
    return n, total


def geometric_catch(n: float, s: float, ages: int) -> Array:
    # The floor keeps Pearson's sum finite when a fish is impossibly old.
    return np.maximum(n * (1 - s) * s ** np.arange(ages), 1e-100)


def pooled_catch(n: float, s: float, ages: int) -> Array:
    return np.append(geometric_catch(n, s, ages - 1), n * s ** (ages - 1))


def chapman_robson(catch: Array) -> Decline:
    """Chapman and Robson's (1960) unbiased S and nearly unbiased Z."""
    n, total = _fish_and_years(catch)
    if n < 2:
        raise EstimationError("The ages used hold one fish. Choose a younger first_age=.")
    s = total / (n + total - 1)
    # Their S [S - (T - 1) / (n + T - 2)], without the difference of nearly equal numbers.
    variance = s * (1 - s) / (n + total - 2)
    z = -np.log(s) - (n - 1) * (n - 2) / (n * (total + 1) * (n + total - 1))
    expected = geometric_catch(n, s, len(catch))
    test = Hypothesis.pearson(_STEADY, catch, expected, len(catch) - 1)
    return Decline(s, variance, z, (1 - s) ** 2 / (n * s), expected, test)


def plus_group(catch: Array) -> Decline:
    """Maximum likelihood where the last age K holds all older fish (Robson and Chapman 1961)."""
    n, total = _fish_and_years(catch)
    aged, k = n - catch[-1], len(catch) - 1
    if aged == 0:
        raise EstimationError(
            "All the fish used are in the plus group. Choose a younger first_age=."
        )
    s = total / (aged + total)
    variance = s * (1 - s) ** 2 / (n * (1 - s**k))
    expected = pooled_catch(n, s, len(catch))
    test = Hypothesis.pearson(_STEADY, catch, expected, len(catch) - 2)
    return Decline(s, variance, -np.log(s), variance / s**2, expected, test)


def heincke(catch: Array) -> Decline:
    """Heincke (1913): the share of the fish that are older than the first age."""
    n, _ = _fish_and_years(catch)
    if catch[0] == 0:
        raise EstimationError(
            "No fish of the first age was caught, so Heincke's survival would be 1. "
            "Choose another first_age=."
        )
    s = 1 - catch[0] / n
    variance = s * (1 - s) / n
    return Decline(s, variance, -np.log(s), variance / s**2, geometric_catch(n, s, len(catch)))


def truncated(catch: Array) -> Decline:
    """Maximum likelihood where older fish are cut off (Chapman and Robson 1960)."""
    from scipy import optimize

    n, total = _fish_and_years(catch)
    x = np.arange(len(catch))
    if total / n >= x.mean():
        raise EstimationError(
            "The catch does not decline over the ages used, so survival would be 1 or more. "
            "Choose an older first_age= or last_age=."
        )

    def shares(s: float) -> Array:
        return s**x / np.sum(s**x)

    s = optimize.brentq(lambda s: x @ shares(s) - total / n, 0, 1, xtol=1e-15)
    age_variance = float((x - total / n) ** 2 @ shares(s))
    z_variance = 1 / (n * age_variance)
    expected = n * shares(s)
    test = Hypothesis.pearson(_STEADY, catch, expected, len(catch) - 2)
    return Decline(s, s**2 * z_variance, -np.log(s), z_variance, expected, test)


def every_age(n: float, s: float) -> Array:
    """The expected catch, up to the age beyond which hardly a fish lives."""
    ages = np.log(_RAREST / n) / np.log(s)
    return geometric_catch(n, s, int(min(ages, _MOST_AGES)) + 1)


def drawn_catch(expected: Array, dispersion: float, rng: np.random.Generator) -> Array:
    """Counts with these means, and variances ``dispersion`` times as large."""
    extra = dispersion - 1
    means = rng.gamma(expected / extra, extra) if extra > 0 else expected
    return rng.poisson(means).astype(float)
