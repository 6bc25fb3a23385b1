"""The fish that each one caught stands for, 1 / P(caught), and the errors of that weight."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse, special

from fishmod.plugin import Array
from fishmod_petersen.removal.sites.fitting import Fit
from fishmod_petersen.removal.sites.likelihood import Kinds, chance_caught

# A chance that the data do not fix, and that ends this near to 0 or 1, has run there.
_AT_THE_END = 0.01
# Catches that are fitted by a smaller chance than this do not decline in any measurable way.
_LEAST_CHANCE = 1e-4


@dataclass(frozen=True, eq=False)
class Weights:
    """A row for each kind.

    With a site effect the chance is its mean, given the site's catches. The mean of its inverse
    would make totals too high.
    """

    values: Array  # infinite where the chance runs to 0, and NaN where the data do not fix it
    certain: Array  # where the chance runs to 1
    gradient: Array  # by the parameters
    by_effect: Any  # sparse: how far each node of the site moves the weight, times its root share

    @classmethod
    def of(cls, kinds: Kinds, fit: Fit) -> "Weights":
        effects, rows = fit.effects, len(kinds.site)
        z = None if effects is None else effects.z
        share = np.ones((1, rows)) if effects is None else effects.share[:, kinds.site]
        at_nodes, slopes = chance_caught(kinds.logits(fit.maximum.params, z))
        chance = (share * at_nodes).sum(axis=0)
        loose = _is_loose(kinds, fit) | (chance < _LEAST_CHANCE)
        # Only the kinds that the data fix have a finite weight, or any error.
        weight = np.divide(1, chance, out=np.zeros(rows), where=~loose & (chance > 0))
        slopes, by_effect = kinds.by_params(slopes, z), sparse.csr_array((rows, 0))
        if effects is not None:
            slopes += at_nodes * effects.departures[:, :, kinds.site]
            moves = weight**2 * (at_nodes - chance) * np.sqrt(share)
            by_effect = _by_site_and_node(moves, kinds.site, fit.sites)
        certain = loose & (chance > 1 - _AT_THE_END)
        values = np.select([weight > 0, certain, chance < _AT_THE_END], [weight, 1, np.inf], np.nan)
        gradient = -(weight**2) * (slopes * share).sum(axis=1)
        return cls(np.maximum(values, 1), certain, gradient.T, by_effect)

    def variances(self, cov: Array) -> Array:
        """For one fish of each kind, from the capture model and the site effect."""
        of_model = ((self.gradient @ cov) * self.gradient).sum(axis=1)
        return of_model + self.by_effect.power(2).sum(axis=1)

    def shortfalls(self) -> Array:
        """How far each weight lies below the mean of 1 / P(caught), to second order."""
        return np.nan_to_num(self.by_effect.power(2).sum(axis=1) / self.values)


def _is_loose(kinds: Kinds, fit: Fit) -> Array:
    """Whether logit P(caught), whose slope is the passes' x weighted by p, can move freely."""
    curvature = fit.maximum.curvature
    if not curvature.flat.size:
        return np.zeros(len(kinds.site), dtype=bool)
    shares = special.softmax(special.log_expit(kinds.logits(fit.beta)), axis=0)
    slopes = kinds.by_params(shares, None if fit.modes is None else np.ones((1, fit.sites)))
    return curvature.undetermined(slopes[:, 0].T, 1.0)


def _by_site_and_node(values: Array, site: Array, sites: int) -> Any:
    nodes, rows = values.shape
    columns = (site[:, None] * nodes + np.arange(nodes)).ravel()
    parts = values.T.ravel(), columns, np.arange(rows + 1) * nodes
    return sparse.csr_array(parts, shape=(rows, sites * nodes))
