"""Sums of count x reciprocal time in the beam, for any grouping of periods and layers."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from scipy import sparse

from fishmod.plugin import (
    Array,
    Covariance,
    Estimates,
    Groups,
    Uncertain,
    normal_quantile,
    t_quantile,
    warn,
)
from fishmod_acoustic.passage.samples import Means
from fishmod_acoustic.products.likelihood_ratio import lr, lr_profile
from fishmod_acoustic.products.pairs import Pairs, around, wald_adjusted, wald_ml

INDEPENDENT_PAIRS = {
    "wald_ml": wald_ml,
    "wald_adjusted": wald_adjusted,
    "lr": lr,
    "lr_profile": lr_profile,
}


@dataclass(frozen=True, eq=False)
class Expansion:
    """The cells of a survey. Cell i adds ``k * constant[i] * count[i] * target[source[i]]``.

    ``source`` is -1 where no fish were counted; ``layer`` numbers the layers.
    """

    counts: Means
    targets: Means
    source: Array
    layer: Array
    period: Array
    constant: Array
    k: Uncertain
    correlated: bool

    def estimates(self, groups: Groups) -> Estimates:
        """Banneheka (1995), 3.22 and 3.33, extended to layers and days that covary."""
        (cells,) = np.nonzero(self.source >= 0)
        source, group = self.source[cells], groups.codes[cells]
        constant = self.k.value * self.constant[cells]
        count, target = self.counts.mean[cells], self.targets.mean[source]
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

        # One pair per group and set of targets: its first factor sums the cells that share them.
        _, first, pair = np.unique(
            group * len(target_var) + source, return_index=True, return_inverse=True
        )
        within = pair[i] == pair[j]
        _, once = np.unique(pair * len(self.period) + self.period[cells], return_index=True)
        own = source[first]
        pairs = Pairs(
            np.array([np.bincount(pair, constant * count), target[first]]),
            np.array([np.bincount(pair[i][within], entries[within], len(own)), target_var[own]]),
            np.array([np.bincount(pair[once], self.counts.n[cells][once]), self.targets.n[own]]),
            group[first],
            len(groups),
        )
        loadings = sparse.csr_array(
            (pairs.x[0] * np.sqrt(pairs.v[1]), (pairs.group, own)),
            shape=(len(groups), len(target_var)),
        )
        components = {
            "counts": gathered(entries * target[i] * target[j]),
            "targets": Covariance.shared(loadings)
            + gathered(-entries * target_var[source[i]], shared),
        }
        mixed = bool(np.any((group[i] == group[j]) & (layer[i] != layer[j])))
        intervals = _intervals(pairs, components, warn_of_layers=mixed)
        if self.k.se:
            components["beam constant"] = Covariance.low_rank(
                pairs.estimate * self.k.se / self.k.value
            )

        def resample(rng: np.random.Generator) -> Array:
            products = self.counts.redraw(rng)[cells] * self.targets.redraw(rng)[source]
            return self.k.draw(rng) * np.bincount(
                group, self.constant[cells] * products, len(groups)
            )

        return Estimates(
            pairs.estimate,
            components,
            groups.index,
            df=pairs.df,
            floor=0.0,
            intervals={} if self.k.se else intervals,
            default_interval="t",
            resample=resample,
        )


def _intervals(
    pairs: Pairs, components: dict[str, Covariance], *, warn_of_layers: bool
) -> dict[str, Callable[[float], tuple[Array, Array]]]:
    variance = sum(part.variances() for part in components.values())
    first_order = np.sqrt(np.maximum(variance + pairs.second_order, 0))

    def assuming_independence(name: str, alpha: float) -> tuple[Array, Array]:
        if warn_of_layers:
            warn(
                f"The interval {name!r} takes the layers as independent, though the fit lets them "
                "covary, so it may be too narrow. Use the default, or fit(layers='independent')."
            )
        return INDEPENDENT_PAIRS[name](pairs, alpha)

    return {
        "delta_z": lambda alpha: around(pairs.estimate, normal_quantile(alpha) * first_order),
        "delta_t": lambda alpha: around(pairs.estimate, t_quantile(alpha, pairs.df) * first_order),
        **{name: partial(assuming_independence, name) for name in INDEPENDENT_PAIRS},
    }
