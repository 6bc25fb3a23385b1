"""Sums of count x reciprocal time in the beam, for any grouping of periods and layers."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property, partial, reduce
from operator import add
from typing import Any

import numpy as np
from scipy import sparse

from fishmod.plugin import Array, Covariance, Estimates, Expansion, Groups, Moments, patchy_limits
from fishmod_acoustic import patchiness
from fishmod_acoustic.factors import Constants, Factor
from fishmod_acoustic.passage.samples import SampleMeans, SampleUnits
from fishmod_acoustic.products import intervals
from fishmod_acoustic.products.pairs import MeanPairs

SHARE = "species share"


@dataclass(frozen=True, eq=False)
class ExpandedCounts:
    """The cells of a survey. Cell i adds ``constant[i] * count[i] * target[source[i]]``.

    That is after the ``background`` is taken from the count, and times each of the ``factors``.
    ``source`` is -1 where the cell adds nothing; ``layer`` numbers the layers, and ``period``
    the sets of crossings on which the cells were counted.
    """

    counts: SampleMeans
    targets: SampleMeans
    source: Array
    layer: Array
    period: Array
    constant: Array
    factors: Mapping[str, Factor]
    background: Constants | None
    correlated: bool

    @cached_property
    def _weight(self) -> Array:
        return self.constant * np.prod([each.value for each in self.factors.values()], axis=0)

    @cached_property
    def _net(self) -> Array:
        return self.counts.mean - (0 if self.background is None else self.background.value)

    @cached_property
    def per_count(self) -> Array:
        """The fish that each cell adds for one fish per crossing."""
        return self._weight * np.append(self.targets.mean, 0)[self.source]

    def parts(self) -> Array:
        """What each cell adds."""
        return self.per_count * self._net

    def estimates(self, groups: Groups) -> Estimates:
        pairs, components = self._sampling(groups)
        first_order = sum(part.variances() for part in components.values()) + pairs.second_order
        own = intervals.delta(pairs.estimate, first_order, pairs.df)
        own |= intervals.of_independent_pairs(_with_design_effect(pairs, first_order))
        for name, factor in self.factors.items():
            if not factor.exact:
                components[name], own = factor.error(self.parts(), groups.codes, len(groups)), {}
        if SHARE in components:
            components[SHARE] += self._plug_in_excess(self.factors[SHARE], groups) * -1
        net = self.background is not None and bool(self.background.value.any())
        default = "t" if net else "log_t"
        if self.counts.units is not None:
            own["patchy"] = partial(self._patchy, groups, pairs, components)
            own["short_trace"] = partial(self._short_trace, groups, pairs, components)
            default = "patchy"
        return Estimates(
            pairs.estimate,
            components,
            groups.index,
            kind="total" if net else "abundance",
            df=pairs.df,
            floor=0.0,
            intervals=own,
            default_interval=default,
            resample=lambda rng: groups.sum(self._redrawn_parts(rng)),
        )

    def _redrawn_parts(self, rng: np.random.Generator) -> Array:
        counts = self.counts.redraw(rng)
        if not self.correlated and self.counts.units is not None:
            for layer in range(1, self.layer.max() + 1):
                counts = np.where(self.layer == layer, self.counts.redraw(rng), counts)
        parts = counts - (self.background.draw(rng) if self.background else 0)
        parts *= self.constant * np.append(self.targets.redraw(rng), 0)[self.source]
        for factor in self.factors.values():
            parts *= factor.draw(rng)
        return np.where(self.source < 0, 0, parts)

    def _short_trace(
        self, groups: Groups, pairs: MeanPairs, components: Mapping[str, Covariance], alpha: float
    ) -> tuple[Array, Array]:
        """``log_t``, with the upper limit as if one more grazing fish had been measured.

        A sample without such fish is low and also looks precise.
        """
        moments = Moments(pairs.estimate, _standard_errors(components), df=pairs.df)
        return patchy_limits(moments, alpha, self._one_more_trace(groups))

    def _patchy(
        self, groups: Groups, pairs: MeanPairs, components: Mapping[str, Covariance], alpha: float
    ) -> tuple[Array, Array]:
        """As if one more grazing fish or one more pulse had been met, whichever adds more.

        It is the fish counted that are log-normal, not what the background leaves of them.
        """
        counted = groups.sum(self.per_count * self.counts.mean)
        pulse = self._one_more_crossing(groups, counted, components["counts"].variances())
        moments = Moments(counted, _standard_errors(components), df=pairs.df)
        lower, upper = patchy_limits(
            moments, alpha, np.maximum(pulse, self._one_more_trace(groups))
        )
        resident = counted - pairs.estimate
        return lower - resident, upper - resident

    def _one_more_crossing(self, groups: Groups, counted: Array, variance: Array) -> Array:
        units = _units_of(self.counts)
        weights = groups.membership() @ sparse.diags_array(self.per_count)
        (cells,) = np.nonzero(self.source >= 0)
        _, first = np.unique(
            self.period[cells] * len(groups) + groups.codes[cells], return_index=True
        )
        crossings = np.bincount(
            groups.codes[cells[first]], self.counts.n[cells[first]], len(groups)
        )
        largest = Expansion.largest_part((weights @ units.parts).T)
        return patchiness.allowance(largest, counted, variance, crossings)

    def _one_more_trace(self, groups: Groups) -> Array:
        """The most that each group would gain if one sample's shortest trace came again."""
        (cells,) = np.nonzero(self.source >= 0)
        source, targets = self.source[cells], self.targets
        largest = targets.n * Expansion.largest_part(_units_of(targets).parts.T)
        step = (largest - targets.mean) / (targets.n + 1)
        gains = sparse.csr_array(
            ((self._weight * self._net)[cells] * step[source], (groups.codes[cells], source)),
            shape=(len(groups), len(step)),
        )
        return Expansion.largest_part(gains.T)

    def _plug_in_excess(self, factor: Factor, groups: Groups) -> Covariance:
        """The last term of var(XP) = P^2 vX + X^2 vP - vX vP (Goodman 1960), share by share."""
        cv, terms = factor.root.diagonal(), [Covariance.diagonal(np.zeros(len(groups)))]
        for unit in np.flatnonzero(cv):
            own = replace(self, source=np.where(factor.unit == unit, self.source, -1))
            terms.append(reduce(add, own._sampling(groups)[1].values()) * cv[unit] ** 2)
        return reduce(add, terms)

    def _sampling(self, groups: Groups) -> tuple[MeanPairs, dict[str, Covariance]]:
        """Banneheka (1995), 3.22 and 3.33, extended to layers and days that covary."""
        (cells,) = np.nonzero(self.source >= 0)
        source, group, constant = self.source[cells], groups.codes[cells], self._weight[cells]
        count, target = self._net[cells], self.targets.mean[source]
        target_var = self.targets.cov.diagonal()

        cov = self.counts.cov[cells][:, cells].tocoo()
        i, j = cov.coords
        layer = self.layer[cells]
        kept = np.ones(len(i), dtype=bool) if self.correlated else layer[i] == layer[j]
        i, j = i[kept], j[kept]
        entries = cov.data[kept] * constant[i] * constant[j]
        shared = source[i] == source[j]

        def gathered(values: Array, which: Any = slice(None)) -> Covariance:
            at = group[i][which], group[j][which]
            return Covariance.dense(sparse.coo_array((values[which], at), shape=(len(groups),) * 2))

        def loaded(values: Array, row: Array, column: Array, rows: int = len(groups)) -> Any:
            distinct, column = np.unique(column, return_inverse=True)
            return sparse.csr_array((values, (row, column)), shape=(rows, len(distinct)))

        # One pair per group and set of targets: its first factor sums the cells that share them.
        _, first, pair = np.unique(
            group * len(target_var) + source, return_index=True, return_inverse=True
        )
        within = pair[i] == pair[j]
        _, once = np.unique(pair * len(self.period) + self.period[cells], return_index=True)
        own = source[first]
        x = np.array([np.bincount(pair, constant * count), target[first]])
        v = np.array([np.bincount(pair[i][within], entries[within], len(own)), target_var[own]])
        n = np.array([np.bincount(pair[once], self.counts.n[cells][once]), self.targets.n[own]])
        components = {
            "counts": gathered(entries * target[i] * target[j]),
            "targets": Covariance.shared(loaded(x[0] * np.sqrt(v[1]), group[first], own))
            + gathered(-entries * target_var[source[i]], shared),
        }
        if self.background is not None and self.background.errors.any():
            which = self.background.which[cells]
            error = constant * self.background.errors[which]
            excess = loaded(
                error * np.sqrt(target_var[source]), group, which * len(self.source) + source
            )
            components["background"] = Covariance.shared(loaded(error * target, group, which))
            components["background"] += Covariance.shared(excess, -1.0)
            v[0] += loaded(error, pair, which, len(own)).power(2).sum(axis=1)
        return MeanPairs(x, v, n, group[first], len(groups)), components


def _units_of(means: SampleMeans) -> SampleUnits:
    assert means.units is not None
    return means.units


def _standard_errors(components: Mapping[str, Covariance]) -> Array:
    return np.sqrt(reduce(add, components.values()).variances())


def _with_design_effect(pairs: MeanPairs, first_order: Array) -> MeanPairs:
    """The pairs with their counts' variances scaled, so that each sum has this variance.

    Intervals that take the pairs as independent then allow for what makes them covary.
    """
    of_counts = pairs.sum(pairs.v[0] * pairs.x[1] ** 2)
    effect = 1 + (first_order - pairs.first_order) / np.where(of_counts > 0, of_counts, np.inf)
    return replace(pairs, v=np.array([pairs.v[0] * np.maximum(effect, 0)[pairs.group], pairs.v[1]]))
