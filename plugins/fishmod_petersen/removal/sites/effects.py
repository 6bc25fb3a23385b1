"""The integral over each site's effect, by adaptive quadrature (Liu and Pierce 1994).

It is the conditional likelihood that is integrated, so a site's abundance is taken to say nothing
of its effect. That is not concave in z, as the binomial likelihood of ``CaptureModel`` is.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from fishmod.plugin import Array
from fishmod_petersen.removal.sites.likelihood import Catches, Terms

_MOST_STEPS = 100
_FLATTEST = 0.1  # curvature, where the prior alone gives 1
# Nodes stay for steps shorter than this, so that a search ends on exact derivatives.
_STILL = 1e-3


@lru_cache
def normal_nodes(count: int) -> tuple[Array, Array]:
    """Gauss-Hermite nodes and weights for a standard normal, as columns."""
    z, weights = np.polynomial.hermite_e.hermegauss(count)
    return z[:, None], (weights / weights.sum())[:, None]


@dataclass(frozen=True, eq=False)
class Modes:
    """Each site's likeliest z, and the spread about it."""

    z: Array
    spread: Array

    @classmethod
    def of(cls, catches: Catches, params: Array, z: Array, tolerance: float) -> "Modes":
        """Newton's method from ``z``, for all sites side by side."""
        height, slope, bend = _integrand(catches, params, z)
        share = np.ones(len(z))
        for _ in range(_MOST_STEPS):
            step = np.clip(slope / np.maximum(bend, _FLATTEST), -1, 1)
            if not np.abs(step).max() > tolerance:
                break
            trial = _integrand(catches, params, z + share * step)
            rises = trial[0] >= height - 1e-12 * (1 + np.abs(height))
            z = np.where(rises, z + share * step, z)
            height, slope, bend = np.where(rises, trial, (height, slope, bend))
            share = np.where(rises, 1.0, share / 2)
        return cls(z, 1 / np.sqrt(np.maximum(bend, _FLATTEST)))


def _integrand(catches: Catches, params: Array, z: Array) -> Array:
    """h = l(z) - z^2 / 2 for each site, with h' and -h''."""
    terms, sigma = catches.terms(params, z[None]), params[-1]
    bend = terms.diagonal.sum(axis=0) + terms.outer * terms.p.sum(axis=0) ** 2
    llf, slope, bend = catches.by_site(np.vstack([terms.llf, terms.residual.sum(axis=0), bend]))
    return np.array([llf - z**2 / 2, sigma * slope - z, 1 + sigma**2 * bend])


@dataclass(frozen=True, eq=False)
class Integral:
    """``share`` is each node's part of its site's likelihood; both it and ``z`` are by site."""

    catches: Catches
    z: Array
    terms: Terms
    share: Array
    llf: float

    @classmethod
    def of(cls, catches: Catches, params: Array, modes: Modes, nodes: int) -> "Integral":
        standard, weights = normal_nodes(nodes)
        z = modes.z + modes.spread * standard
        terms = catches.terms(params, z)
        logs = catches.by_site(terms.llf) + np.log(weights * modes.spread)
        logs += (standard**2 - z**2) / 2
        peak = logs.max(axis=0)
        parts = np.exp(logs - peak)
        whole = parts.sum(axis=0)
        return cls(catches, z, terms, parts / whole, (peak + np.log(whole)).sum())

    def scores(self) -> tuple[Array, Array]:
        """Each site's score, and how far that at each node lies from it."""
        at_nodes = self.catches.by_site(self.catches.kinds.by_params(self.terms.residual, self.z))
        mean = (at_nodes * self.share).sum(axis=1)
        return mean, at_nodes - mean[:, None]

    def derivatives(self) -> tuple[Array, Array]:
        """With the nodes held: the score, and the mean information less the score's covariance."""
        mean, departures = self.scores()
        of_kinds = self.share[:, self.catches.kinds.site]
        covariance = np.tensordot(departures * self.share, departures, ((1, 2), (1, 2)))
        return mean.sum(axis=1), self.catches.information(self.terms, of_kinds, self.z) - covariance


class MixedLikelihood:
    """The log-likelihood of the coefficients and sigma. Each call starts from the last modes."""

    def __init__(self, catches: Catches, nodes: int) -> None:
        self._catches, self._nodes = catches, nodes
        self._modes = Modes(np.zeros(len(catches.sites)), np.ones(len(catches.sites)))
        self._placed_at: Array | None = None

    def objective(self, params: Array) -> tuple[float, Array, Array]:
        """With the score and the information, which need many nodes to be accurate."""
        if self._placed_at is None or np.abs(params - self._placed_at).max() > _STILL:
            self.modes(params, 1e-4)
        return self.with_nodes_held(params)

    def with_nodes_held(self, params: Array) -> tuple[float, Array, Array]:
        """The derivatives are exact for this sum, whose nodes stay where they were last put."""
        integral = Integral.of(self._catches, params, self._modes, self._nodes)
        return integral.llf, *integral.derivatives()

    def llf(self, params: Array) -> float:
        """Smooth enough to be differenced."""
        return Integral.of(self._catches, params, self.modes(params), self._nodes).llf

    def modes(self, params: Array, tolerance: float = 1e-11) -> Modes:
        self._modes = Modes.of(self._catches, params, self._modes.z, tolerance)
        self._placed_at = params
        return self._modes
