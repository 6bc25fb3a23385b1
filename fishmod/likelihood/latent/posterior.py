"""Weighted draws from the posterior of a latent Gaussian field, without a Markov chain.

It is the nested Laplace approximation of Rue, Martino and Chopin (2009), corrected by importance
sampling. ``fit_field`` names the five steps.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from fishmod.arrays import Array
from fishmod.errors import EstimationError
from fishmod.likelihood.latent.field import LatentField, Mode, find_mode
from fishmod.likelihood.latent.spreads import find_peaks, place_nodes

# Differences of M need precise modes. Draws do not, since their weights correct them.
_FOR_PEAKS, _FOR_DRAWS = 1e-6, 1e-3
_PAIRS_PER_NODE = 64
_SKEW_STEP = 0.1
_WANTED_SIZE = 1000
_IMPOSSIBLE = -1e9  # a log ratio that stays finite when multiplied by 0


@dataclass(frozen=True, eq=False)
class Posterior:
    """What ``fit_field`` returns.

    Attributes
    ----------
    x, w
        The latent values and the log spreads, with a column for each draw.
    weights
        Those of the draws. They add up to 1.
    tempering
        The power, tau, to which the importance ratios were raised. Far below 1, the draws are
        little more than a normal approximation.
    """

    x: Array
    w: Array
    weights: Array
    tempering: float

    @property
    def effective_size(self) -> float:
        """The number of equal draws that would be as precise (Kong 1992)."""
        return float(1 / np.sum(self.weights**2))


def fit_field(
    field: LatentField, start: Array, spreads: Sequence[Array], rng: np.random.Generator
) -> Posterior:
    """Draw from the posterior of a field: 8,192 draws for each peak of its spreads.

    Parameters
    ----------
    field
        The model.
    start
        Rough latent values.
    spreads
        Vectors w from which to look for peaks. Give one for each way of explaining the data, such
        as a smooth curve with much noise and a rough curve with little.
    rng
        The source of the draws.
    """
    modes = _Modes(field, np.reshape(start, (-1, 1)))
    with np.errstate(all="ignore"):
        peaks = find_peaks(lambda w: modes.at(w, _FOR_PEAKS).laplace, spreads)  # steps 1 and 2
        nodes, log_density = place_nodes(peaks)  # step 3
        x = np.empty((len(start), len(nodes), 2 * _PAIRS_PER_NODE))
        of_node, of_draw = np.empty((len(nodes), 1)), np.empty(x.shape[1:])
        for i, w in enumerate(nodes):  # step 4
            mode = modes.at(w, _FOR_DRAWS)
            of_node[i] = mode.laplace - log_density[i]
            x[:, i], of_draw[i] = _draws(field, w, mode, rng)
    if not np.isfinite(of_node).all():
        raise EstimationError("The posterior cannot be computed for these data.")
    weights, tempering = _tempered(of_node, np.fmax(of_draw, _IMPOSSIBLE))  # step 5
    w = np.repeat(nodes.T, 2 * _PAIRS_PER_NODE, axis=1)
    return Posterior(x.reshape(len(start), -1), w, weights, tempering)


@dataclass(eq=False)
class _Modes:
    """Each search starts from the last mode."""

    field: LatentField
    last: Array

    def at(self, w: Array, tolerance: float) -> Mode:
        mode = find_mode(self.field, w, self.last, tolerance)
        self.last = mode.x
        return mode


def _draws(
    field: LatentField, w: Array, mode: Mode, rng: np.random.Generator
) -> tuple[Array, Array]:
    """Opposite pairs of normal draws, and the log of the posterior over their density."""
    normal = rng.standard_normal((len(mode.x), _PAIRS_PER_NODE))
    one_way = mode.factor.solve_transposed(normal)
    deviations = np.hstack([one_way, -one_way])
    # The third derivatives of F say how far its mean lies from its mode.
    around = field.gradient(mode.x + _SKEW_STEP * deviations, w).mean(axis=1, keepdims=True)
    skew = mode.factor.solve(around - field.gradient(mode.x, w)) / _SKEW_STEP**2
    x = mode.x + skew + deviations
    return x, field.density(x, w) - mode.density + np.tile((normal**2).sum(axis=0), 2) / 2


def _tempered(of_node: Array, of_draw: Array) -> tuple[Array, float]:
    """Weights exp(A + tau R), with the largest tau up to 1 that leaves enough draws in play."""

    def weights(tau: float) -> Array:
        return special.softmax((of_node + tau * of_draw).ravel())

    def size(tau: float) -> float:
        return float(1 / np.sum(weights(tau) ** 2))

    wanted = min(_WANTED_SIZE, size(0) / 2)
    from scipy import optimize  # slow to import

    tau = 1.0 if size(1) >= wanted else optimize.brentq(lambda tau: size(tau) - wanted, 0, 1)
    return weights(tau), tau
