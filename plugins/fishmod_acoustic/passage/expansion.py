"""Sums of count x reciprocal time in the beam, for any grouping of periods and layers."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property, partial, reduce
from operator import add
from typing import Any

import numpy as np
from scipy import sparse

from fishmod.plugin import Array, Covariance, Estimates, Groups, Moments, log_limits, warn
from fishmod_acoustic.factors import Constants, Factor
from fishmod_acoustic.passage.samples import Means
from fishmod_acoustic.products import intervals
from fishmod_acoustic.products.pairs import Pairs

SHARE = "species share"


@dataclass(frozen=True, eq=False)
class Expansion:
    """The cells of a survey. Cell i adds ``constant[i] * count[i] * target[source[i]]``.

    That is after the ``background`` is taken from the count, and times each of the ``factors``.
    ``source`` is -1 where the cell adds nothing; ``layer`` numbers the layers.
    """

    counts: Means
    targets: Means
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

    def parts(self) -> Array:
        """What each cell adds."""
        return self._weight * self._net * np.append(self.targets.mean, 0)[self.source]

    def estimates(self, groups: Groups) -> Estimates:
        pairs, components, dependent = self._sampling(groups)
        variance = sum(part.variances() for part in components.values())
        own = intervals.delta(pairs.estimate, variance + pairs.second_order, pairs.df)
        own |= {
            name: _warning(name, limits, dependent) if dependent else limits
            for name, limits in intervals.of_independent_pairs(pairs).items()
        }
        for name, factor in self.factors.items():
            if not factor.exact:
                components[name], own = factor.error(self.parts(), groups.codes, len(groups)), {}
        if SHARE in components:
            components[SHARE] += self._plug_in_excess(self.factors[SHARE], groups) * -1
        if self.targets.largest is not None:
            whole = reduce(add, components.values()).variances()
            rise = self._one_more_trace(self.targets.largest, groups)
            own["short_trace"] = partial(_short_trace, pairs.estimate, whole, pairs.df, rise)

        def resample(rng: np.random.Generator) -> Array:
            parts = self.counts.redraw(rng) - (self.background.draw(rng) if self.background else 0)
            parts *= self.constant * np.append(self.targets.redraw(rng), 0)[self.source]
            for factor in self.factors.values():
                parts *= factor.draw(rng)
            return groups.sum(np.where(self.source < 0, 0, parts))

        return Estimates(
            pairs.estimate,
            components,
            groups.index,
            df=pairs.df,
            floor=0.0,
            intervals=own,
            default_interval="short_trace" if "short_trace" in own else "log_t",
            resample=resample,
        )

    def _one_more_trace(self, largest: Array, groups: Groups) -> Array:
        """The most that each group would gain if one sample's shortest trace came again."""
        (cells,) = np.nonzero(self.source >= 0)
        source, targets = self.source[cells], self.targets
        step = (largest - targets.mean) / (targets.n + 1)
        gains = sparse.csr_array(
            ((self._weight * self._net)[cells] * step[source], (groups.codes[cells], source)),
            shape=(len(groups), len(step) + 1),  # The empty column makes the least gain 0.
        )
        return gains.max(axis=1).toarray().ravel()

    def _plug_in_excess(self, factor: Factor, groups: Groups) -> Covariance:
        """The last term of var(XP) = P^2 vX + X^2 vP - vX vP (Goodman 1960), share by share."""
        cv, terms = factor.root.diagonal(), [Covariance.diagonal(np.zeros(len(groups)))]
        for unit in np.flatnonzero(cv):
            own = replace(self, source=np.where(factor.unit == unit, self.source, -1))
            terms.append(reduce(add, own._sampling(groups)[1].values()) * cv[unit] ** 2)
        return reduce(add, terms)

    def _sampling(self, groups: Groups) -> tuple[Pairs, dict[str, Covariance], str]:
        """Banneheka (1995), 3.22 and 3.33, extended to layers and days that covary.

        Also says, in words, what makes the pairs of one group dependent.
        """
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
        dependent = "the layers" * bool(np.any((group[i] == group[j]) & (layer[i] != layer[j])))
        if self.background is not None and self.background.errors.any():
            which = self.background.which[cells]
            error = constant * self.background.errors[which]
            excess = loaded(
                error * np.sqrt(target_var[source]), group, which * len(self.source) + source
            )
            components["background"] = Covariance.shared(loaded(error * target, group, which))
            components["background"] += Covariance.shared(excess, -1.0)
            by_pair = loaded(error, pair, which, len(own))
            v[0] += by_pair.power(2).sum(axis=1)
            if by_pair.count_nonzero() > loaded(error, group, which).count_nonzero():
                dependent = dependent or "the days"
        return Pairs(x, v, n, group[first], len(groups)), components, dependent


def _short_trace(
    estimate: Array, variance: Array, df: Array, rise: Array, alpha: float
) -> tuple[Array, Array]:
    """``log_t``, with the upper limit as if one more grazing fish had been measured.

    A sample without such fish is low and also looks precise. Fay and Feuer (1997) mend the upper
    limit of a weighted sum of counts in the same way.
    """
    lower, upper = log_limits(Moments(estimate, np.sqrt(variance), df=df), alpha, with_df=True)
    more = Moments(estimate + rise, np.sqrt(variance + rise**2), df=df)
    return lower, np.maximum(upper, log_limits(more, alpha, with_df=True)[1])


def _warning(name: str, limits: intervals.Limits, dependent: str) -> Callable[[float], Any]:
    def warned(alpha: float) -> tuple[Array, Array]:
        warn(
            f"The interval {name!r} takes {dependent} as independent, though the fit lets them "
            "covary, so it may be too narrow. Use the default"
            + (", or fit(layers='independent')." if dependent == "the layers" else ".")
        )
        return limits(alpha)

    return warned
