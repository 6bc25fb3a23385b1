"""What a POPAN fit reports: abundance, births, growth and the superpopulation."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from fishmod.plugin import (
    Array,
    Cells,
    Estimates,
    EstimationError,
    LikelihoodFit,
    switch,
    with_level,
)
from fishmod_open_population.jolly_seber import popan
from fishmod_open_population.jolly_seber.counts import Counts
from fishmod_open_population.jolly_seber.ends import Ends
from fishmod_open_population.stretches import Products, Stretch, by_group

_NOT_ESTIMABLE = (
    "The superpopulation cannot be estimated: more fish with a lower rate of capture fit these "
    "data equally well, as they always do if capture and entry both vary by occasion. Give capture "
    "a constant rate, as in 'history ~ 1'; or an effort covariate, with covariates=; or fix its "
    "first and last values, with fixed={'capture': {...}}. If an occasion was not sampled, leave "
    "it out and give the longer interval in intervals=, or give entry a smooth formula."
)
_ON_BOUNDARY = 1e-5
_GROSS = "Gross figures add the fish that came and died between two samples."
_WINDOW = "Fish that were gone before the first sample, or came after the last, are not counted."


@dataclass(frozen=True, eq=False)
class Derived:
    """Each function of the rates takes a row for each population."""

    fit: LikelihoodFit
    populations: pd.Index
    occasions: Cells
    lengths: Array
    counts: Counts
    ends: Ends

    def links(self) -> list[Array]:
        """The linear predictors of survival, capture and entry, as the likelihood reads them."""
        certain = self.ends.certain
        return [
            self.fit.values(lambda survival_link: survival_link),
            self.fit.values(lambda capture_link: np.where(certain, np.inf, capture_link)),
            self.fit.values(lambda entry_link: entry_link),
        ]

    def _index(self, labels: pd.Index) -> pd.Index:
        return with_level(self.populations, "occasion", list(labels))

    def _known(self, counts: Array, *, at_first: int = 1) -> Array:
        """Rows by occasions: 1, or NaN where the number is lost; the first takes so many along."""
        known = np.ones((len(counts), len(self.occasions)))
        known[:, : at_first * self.ends.first] = np.nan
        known[:, -1] *= np.nan if self.ends.last else 1
        if self._without_recaptures.any():
            known[~Counts.unstacked(counts).recaptured.any(axis=1)] = np.nan
        return known

    @cached_property
    def _without_recaptures(self) -> Array:
        """Populations whose lack of recaptures the fit explains as: all were caught, and died."""
        all_caught = self.fit.values(lambda _uncaught: _uncaught) < _ON_BOUNDARY
        return all_caught & ~self.counts.recaptured.any(axis=1)

    def _entrants(self, entry_link: Array, f0: Array, unmarked: Array) -> Array:
        return (f0 + unmarked.sum(axis=1))[:, None] * popan.entry_shares(entry_link)

    def _present(
        self, survival: Array, entry_link: Array, _uncaught: Array, counts: Array
    ) -> Array:
        table = Counts.unstacked(counts)
        entrants = self._entrants(entry_link, _uncaught, table.unmarked)
        present = popan.abundance(entrants, survival**self.lengths, table.caught - table.released)
        return present * self._known(counts)

    def _net(self, entry_link: Array, _uncaught: Array, counts: Array) -> Array:
        unmarked = Counts.unstacked(counts).unmarked
        return self._entrants(entry_link, _uncaught, unmarked) * self._known(counts, at_first=2)

    def _gross(self, survival: Array, entry_link: Array, _uncaught: Array, counts: Array) -> Array:
        entrants = self._net(entry_link, _uncaught, counts)
        factor = popan.gross_per_net(self.lengths * np.log(survival))
        entrants[:, 1:] *= np.where(entrants[:, 1:] > 0, factor, 1.0)
        return entrants

    def abundance(self) -> Estimates:
        index, seen = self._index(self.occasions.labels), self.counts.caught.ravel()
        estimates = self.fit.row_estimates(self._present, index, "Abundance", seen=seen)
        return replace(estimates, separate=("occasion",))

    def superpopulation(self, *, gross: bool) -> Estimates:
        """All the fish that were present at some time from the first sample to the last.

        Parameters
        ----------
        gross
            False counts those alive at one sample or more. True adds those that came and died
            between two samples, as an escapement must.
        """

        def net(_uncaught: Array, counts: Array) -> Array:
            # Not the sum of the entrants, whose rounding would hide an f0 that runs to 0.
            seen = Counts.unstacked(counts).unmarked.sum(axis=1)
            return (seen + _uncaught) * self._known(counts).prod(axis=1)

        def whole(survival: Array, entry_link: Array, _uncaught: Array, counts: Array) -> Array:
            return self._gross(survival, entry_link, _uncaught, counts).sum(axis=1)

        gross = switch("gross", gross)
        estimates = self.fit.row_estimates(
            whole if gross else net,
            self.populations,
            "Gross superpopulation" if gross else "Net superpopulation",
            seen=self.counts.unmarked.sum(axis=1),
        )
        if np.isnan(estimates.values).all():
            raise EstimationError(_NOT_ESTIMABLE)
        return replace(estimates, notes=[_GROSS, _WINDOW] if gross else [_WINDOW])

    def births(self, gross: bool = False) -> Estimates:
        """The fish that enter in each interval, labelled by the occasion that starts it.

        Parameters
        ----------
        gross
            Whether to add those that came and died within the interval.
        """

        def net(entry_link: Array, _uncaught: Array, counts: Array) -> Array:
            return self._net(entry_link, _uncaught, counts)[:, 1:]

        def whole(survival: Array, entry_link: Array, _uncaught: Array, counts: Array) -> Array:
            return self._gross(survival, entry_link, _uncaught, counts)[:, 1:]

        gross = switch("gross", gross)
        index, unit = self._index(self.occasions.labels[:-1]), "Gross births" if gross else "Births"
        estimates = self.fit.row_estimates(whole if gross else net, index, unit)
        return replace(estimates, separate=("occasion",), notes=[_GROSS] if gross else [])

    def growth(self) -> Estimates:
        """Abundance at the end of each interval over that at its start, by which it is labelled."""

        def ratio(survival: Array, entry_link: Array, _uncaught: Array, counts: Array) -> Array:
            present = self._present(survival, entry_link, _uncaught, counts)
            return present[:, 1:] / present[:, :-1]

        index = self._index(self.occasions.labels[:-1])
        estimates = self.fit.row_estimates(ratio, index, "Growth", kind="ratio")
        return replace(estimates, separate=("occasion",))

    def entry_shares(self) -> Estimates:
        """b_j, in place of the ratios b_j / b_0 that the regression for entry is about."""

        def shares(entry_link: Array, counts: Array) -> Array:
            lost = self._known(counts).prod(axis=1, keepdims=True)
            return popan.entry_shares(entry_link)[:, 1:] * lost

        index = self._index(self.occasions.labels[:-1])
        estimates = self.fit.row_estimates(shares, index, "Entry", kind="probability")
        return replace(estimates, unit="Share of the superpopulation that enters")

    def products(self, parts: Sequence[Stretch]) -> Products:
        """Where a survival cannot be estimated, the product with it that can."""
        survival = self.fit.rates("survival")
        products: Products = {}
        assert survival.index is not None
        lost = survival.index.get_level_values("occasion")[np.isnan(survival.values)]
        for part in parts:
            if self.occasions.labels[part.start - 1 : part.end - 1].isin(lost).any():
                products |= self._product(part)
        return products

    def _product(self, part: Stretch) -> Products:
        def survives(survival: Array) -> Array:
            return (survival**self.lengths)[:, part.start - 1 : part.end - 1].prod(axis=1)

        def is_caught(survival: Array, capture: Array) -> Array:
            return survives(survival) * capture[:, part.end - 1]

        start, end = self.occasions.labels[[part.start - 1, part.end - 1]]
        name = part.name if part.final else f"survival_{start}_to_{end}"
        if self.ends.certain[part.end - 1]:  # with capture read as 1, survival holds the product
            values, gradient = self.fit.by_row(survives)
            variances = np.einsum("ij,jk,ik->i", gradient, self.fit.cov, gradient)
            variances = np.where(values * (1 - values) > _ON_BOUNDARY, variances, np.nan)
            product = Estimates(values, {"sampling": variances}, self.populations)
        else:
            of_rates = is_caught if part.final else survives
            product = self.fit.derived(of_rates, name, kind="probability")
        return by_group(name, product)
