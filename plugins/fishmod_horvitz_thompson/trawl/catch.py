"""A trawl catch expanded to totals, with the corrected variance of Yuan's (2012) estimator.

The thesis treats the fitted retention and herding as independent in each haul. One estimate of
each serves all hauls, so here their gradients are summed before they are squared.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from fishmod.plugin import (
    Array,
    Capture,
    Covariance,
    Diagnostic,
    Expansion,
    Groups,
    Uncertain,
    redrawn_units,
)
from fishmod_horvitz_thompson.trawl.ages import AgeKey
from fishmod_horvitz_thompson.trawl.at_age import AtAge
from fishmod_horvitz_thompson.units import Units
from fishmod_horvitz_thompson.weights import with_capture_df


@dataclass(frozen=True, eq=False)
class Gear:
    """The hauls' swept areas, and how they are weighted within a stratum."""

    hauls: Units
    wing: Array
    bridle: Array
    herding: Uncertain
    by_area: bool

    def weights(self, times: Array | float = 1.0) -> Array:
        """Each haul's share of its stratum (4.36, 4.37), when it is counted this many times."""
        size = times * (self.wing + self.bridle if self.by_area else np.ones(len(self.wing)))
        return size / np.bincount(self.hauls.stratum, size)[self.hauls.stratum]

    def expansion(self, herding: float, times: Array | float = 1.0) -> Array:
        """The fish in the stratum for each fish in the net's path."""
        area = self.hauls.area[self.hauls.stratum]
        return area * self.weights(times) / (self.wing + herding * self.bridle)


@dataclass(frozen=True, eq=False)
class Catch:
    """Rows of fish ``caught`` in a ``haul``, with the ``values`` of one fish for each response.

    Totals are laid out as groups x ages x responses; without a ``key`` there is one age.
    ``levels`` labels the ages and the responses.
    """

    gear: Gear
    capture: Capture
    haul: Array
    caught: Array
    values: Array
    groups: Groups
    key: AgeKey | None = None
    levels: Mapping[str, Sequence[Any]] = field(default_factory=dict)

    @property
    def shape(self) -> tuple[int, int, int]:
        return len(self.groups), len(self.key.labels) if self.key else 1, self.values.shape[1]

    @cached_property
    def expansion(self) -> Expansion | AtAge:
        whole = Expansion(self.groups, self.caught, self.values, self._weights, self.levels)
        return whole if self.key is None else AtAge.of(whole, self.key)

    def by_haul(self) -> Any:
        """Sparse, hauls by totals: what each haul adds (4.3-4.8)."""
        return self.expansion.by_unit(self.haul, len(self.gear.wing))

    @cached_property
    def _weights(self) -> Array:
        gear, capture = self.gear, self.capture
        return gear.expansion(gear.herding.value)[self.haul] * capture.expansion(capture.params)

    def components(self, by_haul: Any) -> tuple[dict[str, Covariance], Array]:
        """With the degrees of freedom of their sum."""
        gear, capture = self.gear, self.capture
        key_by_haul, key_by_fish = self._key_error()
        deviations = gear.hauls.deviations(by_haul, gear.weights(), key_by_haul)
        parts = {"design": gear.hauls.covariance(deviations)}
        if key_by_fish is not None:
            parts["age key"] = key_by_fish
        if len(capture.params):
            slopes = gear.expansion(gear.herding.value)[self.haul, None] * capture.gradient()
            parts["capture model"] = Covariance.delta(self.expansion.gradient(slopes), capture.cov)
        if gear.herding.se:
            slope = by_haul.T @ (gear.bridle / (gear.wing + gear.herding.value * gear.bridle))
            parts["herding"] = Covariance.low_rank(gear.herding.se * slope)
        df = gear.hauls.df(deviations, parts)
        return parts, with_capture_df(df, parts, capture.df) if np.isfinite(capture.df) else df

    def sizes(self) -> Array:
        """How much each row adds to the totals, whatever its sign."""
        return self.caught * self._weights * np.abs(self.values).sum(axis=1)

    def patchiness(self) -> list[Diagnostic]:
        """A finding if the hauls' whole catches differ much, in any response."""
        weights, hauls = self.caught * self._weights, self.gear.hauls
        parts = [np.bincount(self.haul, weights * each, len(hauls.table)) for each in self.values.T]
        return hauls.patchy(np.array(parts), self.gear.weights(), "haul")

    def _stakes(self, key: AgeKey) -> Any:
        """Sparse, classes by groups x responses: what the fish that were not aged stand for."""
        groups, _, responses = self.shape
        unaged = np.flatnonzero(key.age < 0)
        stake = (self.caught * self._weights)[unaged, None] * self.values[unaged]
        columns = self.groups.codes[unaged, None] * responses + np.arange(responses)
        at = np.repeat(key.size_class[unaged], responses), columns.ravel()
        return sparse.csr_array((stake.ravel(), at), shape=(len(key.classes), groups * responses))

    def _key_error(self) -> tuple[Any, Covariance | None]:
        """How each haul's aged fish move the totals, and the covariance from those of no haul."""
        key = self.key
        if key is None or key.mode or (key.age >= 0).all():
            return None, None
        groups, ages, responses = self.shape
        order = np.arange(ages * groups * responses).reshape(ages, groups, responses).swapaxes(0, 1)
        hauls = len(self.gear.wing)
        influence, fish = key.influence(self._stakes(key), hauls)
        influence = influence.tocsc()[:, order.ravel()].tocsr()
        by_fish = Covariance.shared(influence[hauls:].T, fish) if len(fish) else None
        return influence[:hauls], by_fish

    def resample(self, rng: np.random.Generator) -> Array:
        """One replicate (4.5.1): new hauls, a new key, a refitted experiment and a new herding."""
        gear = self.gear
        times = redrawn_units(rng, gear.hauls.stratum)
        in_stratum = gear.expansion(gear.herding.draw(rng)[0], times)[self.haul]
        retention = self.capture.expansion(self.capture.redraw(rng)[0])
        if not isinstance(self.expansion, AtAge):
            return self.expansion.replicate(self.caught * in_stratum, retention)
        shares = self.expansion.key.redrawn(rng, times, times[self.haul] > 0)
        return self.expansion.with_shares(self.caught * in_stratum, retention, shares)
