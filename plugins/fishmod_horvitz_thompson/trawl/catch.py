"""A trawl catch expanded to totals, with the corrected variance of Yuan's (2012) estimator.

The thesis treats the fitted retention and herding as independent in each haul. One estimate of
each serves all hauls, so here their gradients are summed before they are squared.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from fishmod.plugin import Array, Capture, Covariance, Diagnostic, Uncertain, redrawn_units
from fishmod_horvitz_thompson.trawl.ages import AgeKey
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
    """Rows of fish, each in a ``haul`` and a ``group``, with ``values`` for each response.

    Totals are laid out as groups x ages x responses; without a ``key`` there is one age.
    """

    gear: Gear
    capture: Capture
    haul: Array
    values: Array
    group: Array
    groups: int
    key: AgeKey | None

    @property
    def shape(self) -> tuple[int, int, int]:
        return self.groups, len(self.key.labels) if self.key else 1, self.values.shape[1]

    def contributions(self) -> Any:
        """Sparse, rows by totals: what each row adds, before it is expanded."""
        _, ages, responses = self.shape
        row, age, share = np.arange(len(self.haul)), 0, 1.0
        if self.key is not None:
            shares = sparse.csr_array(np.vstack([np.eye(ages), self.key.fitted.shares]))
            entries = shares[self.key.age_or_class].tocoo()
            (row, age), share = entries.coords, entries.data
        column = ((self.group[row] * ages + age) * responses)[:, None] + np.arange(responses)
        data = (self.values[row].T * share).T.ravel()
        at = np.repeat(row, responses), column.ravel()
        return sparse.csr_array((data, at), shape=(len(self.haul), int(np.prod(self.shape))))

    def by_haul(self) -> Any:
        """Sparse, hauls by totals: what each haul adds (4.3-4.8)."""
        at = self.haul, np.arange(len(self.haul))
        gather = sparse.csr_array(
            (self._weights(), at), shape=(len(self.gear.wing), len(self.haul))
        )
        return gather @ self.contributions()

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
            parts["capture model"] = Covariance.delta(self.contributions().T @ slopes, capture.cov)
        if gear.herding.se:
            slope = by_haul.T @ (gear.bridle / (gear.wing + gear.herding.value * gear.bridle))
            parts["herding"] = Covariance.low_rank(gear.herding.se * slope)
        df = gear.hauls.df(deviations, parts)
        return parts, with_capture_df(df, parts, capture.df) if np.isfinite(capture.df) else df

    def sizes(self) -> Array:
        """How much each row adds to the totals, whatever its sign."""
        return self._weights() * np.abs(self.values).sum(axis=1)

    def patchiness(self) -> list[Diagnostic]:
        """A finding if the hauls' whole catches differ much, in any response."""
        weights, hauls = self._weights(), self.gear.hauls
        parts = [np.bincount(self.haul, weights * each, len(hauls.table)) for each in self.values.T]
        return hauls.patchy(np.array(parts), self.gear.weights(), "haul")

    def _stakes(self, key: AgeKey) -> Any:
        """Sparse, classes by groups x responses: what the fish that were not aged stand for."""
        groups, _, responses = self.shape
        unaged = np.flatnonzero(key.age < 0)
        stake = self._weights()[unaged, None] * self.values[unaged]
        columns = self.group[unaged, None] * responses + np.arange(responses)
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
        gear, key = self.gear, self.key
        times = redrawn_units(rng, gear.hauls.stratum)
        expansion = gear.expansion(gear.herding.draw(rng)[0], times)[self.haul]
        retention = self.capture.expansion(self.capture.redraw(rng)[0])
        values = self.values.T * np.where(expansion > 0, expansion * retention, 0.0)
        groups, ages, _ = self.shape
        if key is None:
            return np.transpose([np.bincount(self.group, each, groups) for each in values]).ravel()
        shares = np.vstack([np.eye(ages), key.redrawn(rng, times, times[self.haul] > 0)])
        pair, source, gather = self._pairs
        totals = [gather @ (np.bincount(pair, each)[:, None] * shares[source]) for each in values]
        return np.stack(totals, axis=2).ravel()

    @cached_property
    def _pairs(self) -> tuple[Array, Array, Any]:
        """Rows of one group and one age or class make a pair, and are shared out together.

        Each row's pair, each pair's age or class, and the sparse groups-by-pairs.
        """
        assert self.key is not None
        sources = len(self.key.labels) + len(self.key.classes)
        pairs, pair = np.unique(self.group * sources + self.key.age_or_class, return_inverse=True)
        group, source = np.divmod(pairs, sources)
        entries = np.ones(len(pairs)), (group, np.arange(len(pairs)))
        return pair, source, sparse.csr_array(entries, shape=(self.groups, len(pairs)))
