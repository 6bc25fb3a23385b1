"""A trawl catch expanded to totals, with the corrected variance of Yuan's (2012) estimator.

The thesis treats the fitted retention and herding as independent in each haul. One estimate of
each serves all hauls, so here their gradients are summed before they are squared.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from fishmod.plugin import Array, Capture, Covariance, Diagnostic, Uncertain, redrawn_units
from fishmod_horvitz_thompson.trawl.ages import AgeKey
from fishmod_horvitz_thompson.units import Units

# The spread of ages within a length is 0 in a key of one fish, and half its true size with two.
_THIN_KEY = 2
_THIN_SHARE = 0.25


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
    freq: Array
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
            by_class = sparse.vstack(
                [sparse.eye_array(ages), sparse.csr_array(self.key.shares(self.freq)[0])]
            )
            picked = np.where(self.key.age >= 0, self.key.age, ages + self.key.size_class)
            entries = by_class.tocsr()[picked].tocoo()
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
        deviations = gear.hauls.deviations(by_haul, gear.weights(), self._key_error())
        parts = {"design": gear.hauls.covariance(deviations)}
        if len(capture.params):
            slopes = gear.expansion(gear.herding.value)[self.haul, None] * capture.gradient()
            parts["capture model"] = Covariance.delta(self.contributions().T @ slopes, capture.cov)
        if gear.herding.se:
            slope = by_haul.T @ (gear.bridle / (gear.wing + gear.herding.value * gear.bridle))
            parts["herding"] = Covariance.low_rank(gear.herding.se * slope)
        return parts, gear.hauls.df(deviations, parts)

    def key_findings(self, key: AgeKey | None) -> list[Diagnostic]:
        """A finding if the analytic variance misses much of the error of this key."""
        if key is None:
            return []
        behind = key.shares(self.freq)[1][key.size_class]
        keyed = (key.age < 0) & (behind > 0)
        sizes, survey = (
            self._weights() * np.abs(self.values).sum(axis=1),
            key.survey[key.size_class].astype(int),
        )
        thin = np.bincount(survey, sizes * (keyed & (behind <= _THIN_KEY)))
        share = np.max(thin / np.maximum(np.bincount(survey, sizes), 1e-300))
        if key.mode and keyed.any():
            message = (
                "With ages='mode' the analytic variance leaves out the error of the age key, so "
                "standard errors at age are too small. Use bootstrap(), or ages='probability'."
            )
        elif share > _THIN_SHARE:
            message = (
                f"{share:.0%} of a survey's total takes its age from a key of one or two fish. The "
                "analytic variance misses most of that error, so standard errors at age may be "
                "several times too small. Use bootstrap(), or wider length classes."
            )
        else:
            return []
        return [Diagnostic("age_key_error", message)]

    def _key_error(self) -> Any:
        """Hauls by totals: how each haul's aged fish move the totals through the key."""
        key = self.key
        if key is None or key.mode or (key.age >= 0).all():
            return None
        groups, ages, responses = self.shape
        shares, behind, lenders = key.shares(self.freq)
        classes, hauls = len(behind), len(self.gear.wing)
        aged, unaged = np.flatnonzero(key.age >= 0), np.flatnonzero(key.age < 0)
        # What the unaged fish of a class stand for, per aged fish behind its key.
        size_class = key.size_class[unaged]
        stake = (
            self._weights()[unaged]
            / np.maximum(behind, 1e-300)[size_class]
            * (behind > 0)[size_class]
        )[:, None] * self.values[unaged]
        columns = self.group[unaged, None] * responses + np.arange(responses)
        at = np.repeat(size_class, responses), columns.ravel()
        stakes = sparse.csr_array((stake.ravel(), at), shape=(classes, groups * responses))
        side, borrower = np.nonzero(lenders >= 0)
        lends = sparse.csr_array(
            (np.ones(len(side)), (lenders[side, borrower], borrower)), shape=(classes,) * 2
        )

        def counted(rows: Array) -> Any:
            at = self.haul[rows], key.size_class[rows]
            return sparse.csr_array((self.freq[rows], at), shape=(hauls, classes)) @ lends

        everyone = counted(aged)
        parts = [
            (counted(aged[key.age[aged] == age]) - everyone @ sparse.diags_array(shares[:, age]))
            @ stakes
            for age in range(ages)
        ]
        order = np.arange(ages * groups * responses).reshape(ages, groups, responses).swapaxes(0, 1)
        return sparse.hstack(parts).tocsc()[:, order.ravel()]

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
        shares = np.vstack([np.eye(ages), key.shares(self.freq * times[self.haul])[0]])
        cell = self.group * len(shares) + np.where(key.age >= 0, key.age, ages + key.size_class)
        sums = np.array([np.bincount(cell, each, groups * len(shares)) for each in values])
        return (sums.reshape(len(values), groups, -1) @ shares).transpose(1, 2, 0).ravel()
