"""A straight line by least squares, and where it meets zero."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from fishmod.plugin import Array, EstimationError, Hypothesis, t_quantile
from fishmod_petersen.batches import Each, dot


@dataclass(frozen=True)
class Line:
    """y = y_mean - fall (x - x_mean). A bootstrap fits thousands, so it is kept to these sums.

    Fitted to a batch, it holds a line for each column.
    """

    x_mean: Each
    y_mean: Each
    fall: Each
    residual_variance: Each
    spread: Each
    weight: float
    df: int

    @classmethod
    def of(cls, x: Array, y: Array, weights: Array | None = None) -> "Line":
        if len(x) < 3 or not np.ptp(x, axis=0).all():
            raise EstimationError(
                "The regression needs three or more usable occasions that differ."
            )
        w = np.ones(len(x)) if weights is None else weights
        dx, dy = x - dot(w, x) / w.sum(), y - dot(w, y) / w.sum()
        fall = dot(-(w * dx.T).T, dy) / dot(w, dx**2)
        residual = dot(w, (dy + fall * dx) ** 2) / (len(x) - 2)
        return cls(x[0] - dx[0], y[0] - dy[0], fall, residual, dot(w, dx**2), w.sum(), len(x) - 2)

    def variance_at(self, x: float) -> float:
        return self.residual_variance * (1 / self.weight + (x - self.x_mean) ** 2 / self.spread)

    @property
    def fall_se(self) -> float:
        return np.sqrt(self.residual_variance / self.spread)

    @property
    def intercept(self) -> float:
        return self.y_mean + self.fall * self.x_mean

    def zero(self) -> tuple[float, float]:
        """The x at which y is 0, and its variance."""
        x = self.x_mean + self.y_mean / self.fall
        return x, self.variance_at(x) / self.fall**2

    def fieller(self, alpha: float) -> tuple[float, float]:
        """Limits for that x, which are unbounded unless the fall is significant."""
        scatter = float(t_quantile(alpha, self.df)) ** 2 * self.residual_variance
        a, b = self.fall**2 - scatter / self.spread, self.fall * self.y_mean
        if a <= 0:
            return -np.inf, np.inf
        half = np.sqrt(max(b**2 - a * (self.y_mean**2 - scatter / self.weight), 0))
        return self.x_mean + (b - half) / a, self.x_mean + (b + half) / a

    def t_of_fall(self, null: float) -> tuple[Each, Each]:
        """Student's t for the fall against ``null``, and its two-sided p-value."""
        with np.errstate(divide="ignore", invalid="ignore"):
            t = (self.fall - null) / self.fall_se
        return t, 2 * special.stdtr(self.df, -abs(t))

    def test_fall(self, hypothesis: str, null: float) -> Hypothesis:
        t, pvalue = self.t_of_fall(null)
        return Hypothesis(hypothesis, t, self.df, pvalue)


def reciprocal_limits(top: float, bottom: float, half: float) -> tuple[float, float]:
    """top / (bottom +- half). The upper limit is infinite, never negative, if the interval does
    not close.
    """
    return top / (bottom + half) if bottom + half > 0 else 0.0, top / (
        bottom - half
    ) if bottom > half else np.inf
