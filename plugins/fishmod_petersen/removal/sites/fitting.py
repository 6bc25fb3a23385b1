"""The maximum of the conditional likelihood, with or without a site effect."""

from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from fishmod.plugin import Array, EstimationError, Maximum, find_maximum
from fishmod_petersen.removal.sites.effects import Integral, MixedLikelihood, Modes, normal_nodes
from fishmod_petersen.removal.sites.likelihood import Catches

NODES = 15
# With fewer nodes, derivatives that hold them still are not accurate.
_FEWEST_HELD = 9
_MANY_NODES = 100
_FIRST_SIGMA, _LEAST_SIGMA, _MOST_SIGMA = 0.5, 1e-3, 10.0
_LEAST_GAIN = 1e-7


@dataclass(frozen=True, eq=False)
class SiteEffects:
    """What the catches say of every site's z. One that tells nothing keeps the standard normal."""

    z: Array  # nodes by sites
    share: Array
    departures: Array  # of the site's score at each node from its mean


@dataclass(frozen=True, eq=False)
class Fit:
    """``maximum`` is of the whitened coefficients and, if there are ``modes``, of sigma."""

    catches: Catches
    sites: int
    nodes: int
    maximum: Maximum
    without_effect: Maximum
    modes: Modes | None = None

    @property
    def beta(self) -> Array:
        return self.maximum.params[: len(self.catches.kinds.x)]

    @property
    def sigma(self) -> float:
        """Its sign is arbitrary, and goes with that of z."""
        return 0.0 if self.modes is None else float(self.maximum.params[-1])

    @cached_property
    def effects(self) -> SiteEffects | None:
        if self.modes is None:
            return None
        params, nodes, known = self.maximum.params, max(self.nodes, NODES), self.catches.sites
        integral = Integral.of(self.catches, params, self.modes, nodes)
        z, share = (np.repeat(each, self.sites, axis=1) for each in normal_nodes(nodes))
        departures = np.zeros((len(params), nodes, self.sites))
        z[:, known], share[:, known] = integral.z, integral.share
        departures[:, :, known] = integral.scores()[1]
        return SiteEffects(z, share, departures)


def fitted(catches: Catches, sites: int, nodes: int | None) -> Fit:
    """``nodes`` is None for a model without a site effect. An effect of 0 is left out too."""
    if not len(catches.rows):
        raise EstimationError(
            "No site has both fish and two passes, so nothing shows the chance of capture. Add "
            "sites that were fished more than once."
        )
    start = np.zeros(len(catches.kinds.x))
    fixed = _converged(find_maximum(catches.fixed_objective, start, longest=1.0))
    if nodes is None:
        return Fit(catches, sites, 0, fixed, fixed)
    mixed, nodes = _with_effect(catches, fixed, nodes)
    if _adds_nothing(mixed, fixed):
        return Fit(catches, sites, nodes, fixed, fixed)
    if _has_run_off(mixed.params):
        raise EstimationError(
            "The spread between sites has no finite estimate: some gave up all their fish on the "
            "first pass, and others showed no decline. Drop the bar term, or add sites."
        )
    if not mixed.converged and nodes < _FEWEST_HELD:
        raise EstimationError(
            f"The capture model did not converge with quadrature={nodes}. Use {NODES} or more."
        )
    modes = MixedLikelihood(catches, nodes).modes(mixed.params)
    return Fit(catches, sites, nodes, _converged(mixed), fixed, modes)


def _with_effect(catches: Catches, fixed: Maximum, nodes: int) -> tuple[Maximum, int]:
    """The maximum over the coefficients and sigma, and the nodes that it took."""
    search = partial(find_maximum, longest=1.0, stop=_has_run_off)
    likelihood = MixedLikelihood(catches, nodes if nodes >= _FEWEST_HELD else NODES)
    mixed = search(likelihood.objective, np.append(fixed.inside, _FIRST_SIGMA))
    # Near a sigma of 0 any number of nodes is exact, so fewer would find the same.
    if _has_run_off(mixed.params) or _adds_nothing(mixed, fixed):
        return mixed, nodes
    if nodes < _FEWEST_HELD:
        return search(MixedLikelihood(catches, nodes).llf, mixed.inside), nodes
    if mixed.converged:
        return mixed, nodes
    # With a large sigma the integrand is far from normal, and moving the nodes changes the sum by
    # more than a late step gains. So the search ends on many nodes that stay still.
    nodes = max(nodes, _MANY_NODES)
    likelihood = MixedLikelihood(catches, nodes)
    likelihood.modes(mixed.inside)
    return search(likelihood.with_nodes_held, mixed.inside), nodes


def _adds_nothing(mixed: Maximum, fixed: Maximum) -> bool:
    return bool(abs(mixed.params[-1]) < _LEAST_SIGMA or mixed.llf < fixed.llf + _LEAST_GAIN)


def _has_run_off(params: Array) -> bool:
    return bool(abs(params[-1]) > _MOST_SIGMA)


def _converged(maximum: Maximum) -> Maximum:
    if not maximum.converged:
        raise EstimationError("The capture model did not converge. Drop a term from capture=.")
    return maximum
