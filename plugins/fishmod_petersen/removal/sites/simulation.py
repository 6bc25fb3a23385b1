"""The same sites fished again, with a fit as the truth and with new site effects."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from fishmod.plugin import Array
from fishmod_petersen.removal.sites.fitting import Fit, fitted
from fishmod_petersen.removal.sites.likelihood import Catches
from fishmod_petersen.removal.sites.study import Study
from fishmod_petersen.removal.sites.weights import Weights


@dataclass(frozen=True, eq=False)
class Truth:
    """``sizes`` is the population that each row of fish stands for, if that is finite."""

    study: Study
    fit: Fit
    catch: Array
    sizes: Array

    def whole_groups(self) -> Array:
        """The sizes as whole fish, such that each group has its own estimate, rounded."""
        gathering = self.study.gathered(self.study.groups)
        order = np.argsort(gathering.groups.codes, kind="stable")
        rows, group = gathering.rows[order], gathering.groups.codes[order]
        sums = np.bincount(group, self.sizes[rows])
        running = np.cumsum(self.sizes[rows]) - (np.cumsum(sums) - sums)[group]
        earlier = (np.cumsum(np.round(sums)) - np.round(sums))[group]
        sizes = np.zeros(len(self.sizes), dtype=int)
        sizes[rows] = np.diff(np.maximum.accumulate(np.round(running) + earlier), prepend=0)
        return sizes

    def fished(self, sizes: Array, rng: np.random.Generator) -> tuple[Array, Array]:
        """The fish caught of each row; and the catch, passes by kinds."""
        kinds, kind = self.study.regression.kinds, self.study.layout.fish.kind
        effects = self.fit.sigma * rng.standard_normal(self.fit.sites)
        chances = special.expit(kinds.logits(self.fit.beta)[:, 0] + effects[kinds.site])
        left, catch = sizes, np.zeros(chances.shape)
        for number, chance in enumerate(chances):
            caught = rng.binomial(left, chance[kind])
            catch[number], left = np.bincount(kind, caught, len(chance)), left - caught
        return (sizes - left).astype(float), catch

    def refit(self, rng: np.random.Generator) -> Array:
        """A replicate's error in each row of fish, and then its coefficients and sigma squared."""
        regression, kind = self.study.regression, self.study.layout.fish.kind
        known = np.isfinite(self.sizes)
        # Rounded at random, or many small rows would each lose their unseen fraction of a fish.
        sizes = np.floor(np.where(known, self.sizes, 0) + rng.random(len(known))).astype(int)
        freq, catch = self.fished(sizes, rng)
        # Kinds without an estimate have no population to draw from, and keep their catches.
        catch[:, kind[~known]] = self.catch[:, kind[~known]]
        fit = fitted(Catches.of(regression.kinds, catch), self.fit.sites, self.fit.nodes or None)
        weights = Weights.of(regression.kinds, fit).values[kind]
        errors = freq * np.where(freq > 0, weights, 0.0) - sizes
        variance = [fit.sigma**2] if fit.nodes else []
        return np.concatenate([errors, regression.to_coefficients @ fit.beta, variance])
