"""The interval ``unseen``: whole-number limits for the fish that were missed."""

from dataclasses import dataclass

import numpy as np

from fishmod.plugin import Array, normal_quantile


@dataclass(frozen=True, eq=False)
class Unseen:
    """A value for each group. The *extra* fish is one more of the kind that is hardest to catch.

    ``of_capture`` is the variance of the catch itself; ``of_model`` and ``of_extra`` are those
    from the capture model and the site effect. ``shortfall`` is how far the estimate is expected
    to be too low.
    """

    seen: Array
    missed: Array
    of_capture: Array
    of_model: Array
    extra: Array  # its weight
    of_extra: Array
    shortfall: Array

    def __call__(self, alpha: float) -> tuple[Array, Array]:
        return self.seen + self._fewest(alpha), self.seen + self._most(alpha)

    def _fewest(self, alpha: float) -> Array:
        """The quantile of the negative binomial that has this mean and variance."""
        from scipy import stats  # slow to import

        fewest = np.where(np.isnan(self.missed), np.nan, 0.0)
        some = np.isfinite(self.missed) & (self.missed > 1e-9)
        mean = self.missed[some]
        variance = np.maximum((self.of_capture + self.of_model)[some], mean * (1 + 1e-9))
        fewest[some] = stats.nbinom.ppf(alpha / 2, mean**2 / (variance - mean), mean / variance)
        return fewest

    def _most(self, alpha: float) -> Array:
        """Log-normal, with the extra fish: so a site that gave none may still hold some."""
        mean = self.missed + self.shortfall + self.extra - 1
        variance = self.of_capture + self.extra * (self.extra - 1)
        variance += (np.sqrt(self.of_model) + np.sqrt(self.of_extra)) ** 2
        most = np.floor(
            mean * np.exp(normal_quantile(alpha) * np.sqrt(np.log1p(variance / mean**2)))
        )
        most = np.where(mean <= 0, 0.0, most)
        # If the data do not fix the extra fish's weight, they set no limit.
        return np.where(np.isfinite(self.extra) | np.isnan(self.missed), most, np.inf)
