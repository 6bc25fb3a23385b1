"""Sums of the fish caught, each weighted by 1 / P(caught), for any grouping."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from fishmod.plugin import Array, Covariance, Estimates, Expansion, Groups, Refitted
from fishmod_petersen.removal.sites import doubts
from fishmod_petersen.removal.sites.fitting import Fit
from fishmod_petersen.removal.sites.study import Study
from fishmod_petersen.removal.sites.unseen import Unseen
from fishmod_petersen.removal.sites.weights import Weights

CAPTURE, MODEL, EFFECT = "capture", "capture model", "site effect"
# With an effect of sd 0.5 and no allowance for bias, sums covered 93% over 30 sites, 92% over 100.
MANY_SITES = 50


@dataclass(frozen=True, eq=False)
class Totals:
    """``freq`` is the catch in each row of fish.

    ``refit`` gives one replicate's error for one fish in each row, and ``width`` is its length.
    """

    study: Study
    fit: Fit
    weights: Weights
    freq: Array
    refit: Callable[[np.random.Generator], Array]
    width: int

    def __call__(self, columns: Sequence[str], total: str | None = None) -> Estimates:
        gathering, fish = self.study.gathered(columns), self.study.layout.fish
        groups, rows = gathering.groups, gathering.rows
        kind, freq = fish.kind[rows], self.freq[rows]
        values = np.ones(len(rows)) if total is None else self._values(total)[rows]
        expansion = Expansion(groups, freq, values, self.weights.values[kind])
        parts = self._covariance(expansion, kind)
        extra, of_extra, unknown = self._extra_fish(columns)
        sums = np.where(unknown, np.nan, expansion.totals())
        estimates = replace(
            expansion.estimates(parts),
            values=sums,
            unbounded=np.isinf(extra),
            retotal=self,
            resample=Refitted(
                self.refit, self.width, partial(_replicate, groups, rows, values, sums)
            ),
            uses=[*columns, *filter(None, [total])],
        )
        with np.errstate(invalid="ignore"):
            of_model = parts[MODEL].variances()
        findings = doubts.of_groups(groups, sums, of_model, freq, self.weights.certain[kind])
        if EFFECT in parts:
            of_model = of_model + parts[EFFECT].variances()
        shortfall = self._shortfall(groups, kind, freq * values, sums)
        findings += doubts.of_shortfall(sums, shortfall, expansion.variances() + of_model)
        if total is not None:
            findings += doubts.of_batches(total, freq, values)
            return replace(estimates, diagnostics=findings)
        seen = groups.sum(freq)
        unseen = Unseen(
            seen, sums - seen, expansion.variances(), of_model, extra, of_extra, shortfall
        )
        return replace(
            estimates, intervals={"unseen": unseen}, default_interval="unseen", diagnostics=findings
        )

    def _shortfall(self, groups: Groups, kind: Array, amounts: Array, sums: Array) -> Array:
        """The bias that a site effect leaves in sums over many sites.

        It is measured where there are two passes, and is taken for the same share elsewhere.
        """
        catches, weight = self.fit.catches, self.weights.values[kind]
        if not self.fit.sigma:
            return np.zeros(len(groups))
        telling = np.isin(kind, catches.rows) & np.isfinite(weight)
        site = self.study.regression.kinds.site[kind]
        pairs = np.unique((groups.codes * self.fit.sites + site)[telling])
        many = np.bincount(pairs // self.fit.sites, minlength=len(groups)) >= MANY_SITES
        short = groups.sum(amounts * np.where(telling, self.weights.shortfalls()[kind], 0))
        whole = groups.sum(amounts * np.where(telling, weight, 0))
        share = np.divide(short, whole, out=np.zeros(len(groups)), where=many & (whole > 0))
        return share * np.where(np.isfinite(sums), sums, 0)

    def _values(self, column: str) -> Array:
        """A row without fish needs no value."""
        fish = self.study.layout.fish
        values = np.zeros(len(fish.freq))
        values[fish.freq > 0] = fish.table.take(fish.freq > 0).numbers(column)
        return values

    def _covariance(self, expansion: Expansion, kind: Array) -> dict[str, Covariance]:
        gradient = expansion.gradient(self.weights.gradient[kind])
        parts = {
            CAPTURE: Covariance.diagonal(expansion.variances()),
            MODEL: Covariance.delta(gradient, self.fit.maximum.cov),
        }
        if self.study.regression.units is not None:
            parts[EFFECT] = Covariance.shared(expansion.gradient(self.weights.by_effect[kind]))
        return parts

    @cached_property
    def _variances(self) -> Array:
        return self.weights.variances(self.fit.maximum.cov)

    def _extra_fish(self, columns: Sequence[str]) -> tuple[Array, Array, Array]:
        """Each group's largest weight, its variance, and whether any weight is unknown."""
        gathering = self.study.gathered(columns)
        kind = self.study.layout.fish.kind[gathering.rows]
        group, weight = gathering.groups.codes, self.weights.values[kind]
        variance = self._variances[kind]
        if gathering.imagined is not None and gathering.group_of_imagined is not None:
            imagined = Weights.of(self.study.imagined(columns), self.fit)
            group = np.append(group, gathering.group_of_imagined)
            weight = np.append(weight, imagined.values)
            variance = np.append(variance, imagined.variances(self.fit.maximum.cov))
        # NaN sorts last, and every group has a kind.
        heaviest = np.lexsort((variance, weight, group))[np.cumsum(np.bincount(group)) - 1]
        return weight[heaviest], variance[heaviest], np.isnan(weight[heaviest])


def _replicate(
    groups: Groups,
    rows: Array,
    values: Array,
    sums: Array,
    errors: Array,
    rng: np.random.Generator,
) -> Array:
    return sums + groups.sum(values * np.where(values == 0, 0.0, errors[rows]))
