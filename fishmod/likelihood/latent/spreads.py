"""The posterior of the log spreads w: its peaks, and the nodes at which it is sampled."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np
from scipy import special

from fishmod.arrays import Array

_DIFFERENCE = 0.2  # wide, so that the curvature is that of the peak and not of its tip
_LEAST_CURVATURE = 1.0
_LONGEST_MOVE = 1.0
_SETTLED = 0.05
_MOST_STEPS = 30
_WIDENING = 1.1
_SAME_PEAK = 1.5  # in that peak's standard deviations
_NEGLIGIBLE = 5.0  # log mass below the best peak's
_NODES = 64
_TAIL_DF = 6

Marginal = Callable[[Array], float]


@dataclass(frozen=True, eq=False)
class Peak:
    """A peak of M(w). ``scale`` is the symmetric matrix S, and ``mass`` the log of its volume."""

    w: Array
    scale: Array
    mass: float

    def standardised(self, w: Array) -> Array:
        """S^-1 (w - peak), for one w or rows of them."""
        return np.linalg.solve(self.scale, (w - self.w).T).T

    def log_density(self, w: Array) -> Array:
        """Of independent t distributions around the peak, up to a constant."""
        each = -(_TAIL_DF + 1) / 2 * np.log1p(self.standardised(w) ** 2 / _TAIL_DF)
        return each.sum(axis=1) - np.linalg.slogdet(self.scale)[1]


def find_peaks(marginal: Marginal, starts: Sequence[Array]) -> list[Peak]:
    """The peaks that matter, among those reached from these starts."""
    peaks: list[Peak] = []
    for start in starts:
        if peak := _climb(marginal, np.asarray(start, dtype=float), peaks):
            peaks.append(peak)
    best = max(peak.mass for peak in peaks)
    return [peak for peak in peaks if peak.mass >= best - _NEGLIGIBLE]


def _climb(marginal: Marginal, w: Array, known: Sequence[Peak]) -> Peak | None:
    """Newton's method; None if it comes near a known peak."""
    for steps_left in reversed(range(_MOST_STEPS)):
        if any(np.linalg.norm(peak.standardised(w)) < _SAME_PEAK for peak in known):
            return None
        height, gradient, curvature = _differences(marginal, w)
        eigenvalues, axes = np.linalg.eigh(curvature)
        eigenvalues = np.maximum(eigenvalues, _LEAST_CURVATURE)
        step = axes @ (axes.T @ gradient / eigenvalues)
        if gradient @ step < _SETTLED or not steps_left:
            break
        w = w + step / max(1.0, np.abs(step).max() / _LONGEST_MOVE)
    scale = _WIDENING * (axes / np.sqrt(eigenvalues)) @ axes.T
    return Peak(w, scale, height - np.log(eigenvalues).sum() / 2)


def _differences(marginal: Marginal, w: Array) -> tuple[float, Array, Array]:
    """M, its slopes, and minus its second derivatives (Abramowitz and Stegun 1964, 25.3.27)."""
    height, moves = marginal(w), _DIFFERENCE * np.eye(len(w))
    up, down = (np.array([marginal(w + sign * move) for move in moves]) for sign in (1, -1))
    falls = np.diag(2 * height - up - down)
    for i, j in combinations(range(len(w)), 2):
        move = moves[i] + moves[j]
        together = 2 * height - marginal(w + move) - marginal(w - move)
        falls[i, j] = falls[j, i] = (together - falls[i, i] - falls[j, j]) / 2
    return height, (up - down) / (2 * _DIFFERENCE), falls / _DIFFERENCE**2


def place_nodes(peaks: Sequence[Peak]) -> tuple[Array, Array]:
    """Rows of w that cover every peak evenly, and the log density D with which they do so."""
    from scipy.stats import qmc  # slow to import

    evenly = qmc.Sobol(len(peaks[0].w), scramble=False).random(_NODES) + 1 / (2 * _NODES)
    quantiles = special.stdtrit(_TAIL_DF, evenly)
    nodes = np.vstack([peak.w + quantiles @ peak.scale for peak in peaks])
    return nodes, special.logsumexp([peak.log_density(nodes) for peak in peaks], axis=0)
