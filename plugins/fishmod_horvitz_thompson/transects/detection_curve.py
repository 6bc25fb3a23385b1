"""A half-normal detection function fitted to distances, with its error, findings and plot."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from fishmod.plugin import Array, Covariance, Diagnostic, Expansion
from fishmod_horvitz_thompson.transects import half_normal

_FEW_DETECTIONS = 60
_LOG_STEP = 1e-5


@dataclass(frozen=True, eq=False)
class DetectionCurve:
    """``freq`` detections at each distance ``x``, and each one's ``weight``, 1 / detection.

    ``log_variance`` is the variance of log sigma.
    """

    x: Array
    freq: Array
    averaging: str
    r: float
    weight: Array
    log_variance: float

    @classmethod
    def fit(cls, x: Array, freq: Array, averaging: str) -> "DetectionCurve":
        r = half_normal.fit(x, freq)
        information = freq @ half_normal.scores(r, x) ** 2
        log_variance = 1 / information if information > 1e-12 * r else 0.0 if r == 0 else np.nan
        return cls(x, freq, averaging, r, half_normal.expansion(r, x, averaging), log_variance)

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

    def findings(self) -> list[Diagnostic]:
        detections, findings = self.freq.sum(), []
        if self.r == 0 and detections:
            message = (
                "Detections do not thin out with distance, so every animal in the strip is taken "
                "to be seen, with no error. That may be far too hopeful."
            )
            findings.append(Diagnostic("boundary", message))
        elif 0 < detections < _FEW_DETECTIONS:
            message = (
                f"Only {detections:.0f} detections; a detection function wants {_FEW_DETECTIONS} "
                "or more."
            )
            findings.append(Diagnostic("few_detections", message))
        if np.isnan(self.log_variance):
            fact = "There is one detection" if detections == 1 else "All distances are the same"
            message = (
                f"{fact}, so the error of the detection function cannot be estimated, and the "
                "totals have no standard error."
            )
            findings.append(Diagnostic("single_distance", message))
        return findings

    def draw(self, width: float, name: str, ax: Any) -> None:
        freq = self.freq
        bins = int(np.clip(np.sqrt(freq.sum()), 4, 20))
        heights = freq * bins * half_normal.mean_detection(self.r) / max(freq.sum(), 1)
        ax.hist(
            self.x * width,
            bins,
            range=(0, width),
            weights=heights,
            color="0.8",
            edgecolor="white",
            label="detections",
        )
        grid = np.linspace(0, 1, 101)
        ax.plot(grid * width, np.exp(-((self.r * grid) ** 2)), label="half-normal")
        ax.set(xlabel=name, ylabel="Probability of detection")
        ax.legend()
