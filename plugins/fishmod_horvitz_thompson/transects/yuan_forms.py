"""Yuan's (2012) other ways to average one half-normal curve over the strip, for comparison."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fishmod.plugin import Array, Covariance, Expansion
from fishmod_horvitz_thompson.transects import half_normal

_LOG_STEP = 1e-5


@dataclass(frozen=True, eq=False)
class YuanForm:
    """``freq`` detections at each distance ``x``. ``log_variance`` is that of log sigma."""

    x: Array
    freq: Array
    averaging: str
    r: float
    log_variance: float

    @classmethod
    def fit(cls, x: Array, freq: Array, averaging: str) -> "YuanForm":
        r = half_normal.fit(x, freq)
        information = freq @ half_normal.scores(r, x) ** 2
        log_variance = 1 / information if information > 1e-12 * r else 0.0 if r == 0 else np.nan
        return cls(x, freq, averaging, r, log_variance)

    @cached_property
    def weight(self) -> Array:
        return half_normal.expansion(self.r, self.x, self.averaging)

    def components(self, expansion: Expansion) -> dict[str, Covariance]:
        """A detection moves the totals through sigma and through any weight of its own."""
        x, freq, weight = self.x, self.freq, self.weight
        up, down = (
            half_normal.expansion(self.r * np.exp(step), x, self.averaging)
            for step in (-_LOG_STEP, _LOG_STEP)
        )
        influence = self.log_variance * half_normal.scores(self.r, x) * freq**0.5
        slope = (up - down) / (2 * _LOG_STEP)
        through_sigma = expansion.gradient(slope[:, None]) * influence
        if self.averaging == "observed" and freq.any():
            own = (weight - np.average(weight, weights=freq)) / freq**0.5
            loadings = through_sigma + expansion.amounts.T.toarray() * own
        else:
            loadings = np.linalg.norm(through_sigma, axis=1) * np.sign(expansion.totals())
        return {"capture model": Covariance.low_rank(loadings)}

    def redrawn_weight(self, count: Array) -> Array:
        return half_normal.expansion(half_normal.fit(self.x, count), self.x, self.averaging)
