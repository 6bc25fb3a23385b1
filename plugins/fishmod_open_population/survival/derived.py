"""What follows from a Cormack-Jolly-Seber fit: cumulative survival, products and abundance."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from fishmod.plugin import (
    Array,
    Cells,
    Diagnostic,
    Estimates,
    EstimationError,
    Histories,
    LikelihoodFit,
    constant,
    listing,
)
from fishmod_open_population.stretches import Products, Stretch, products


@dataclass(frozen=True, eq=False)
class Derived:
    """``occasions`` holds all the occasions, with their variables."""

    fit: LikelihoodFit
    fish: Histories
    occasions: Cells
    lengths: Array
    groups: Sequence[str]
    marked_only: Sequence[str]  # the names in the capture formula that unmarked fish lack

    def cumulative(self, start: int | None = None) -> Estimates:
        """Survival from one occasion to the end of each later interval.

        A row is labelled by the occasion that starts its last interval: row 3 ends on occasion 4.

        Parameters
        ----------
        start
            The occasion from which to count; by default each group's first release.
        """
        step = np.arange(len(self.lengths)) + 1
        if start is not None:
            start = int(constant("start", start, minimum=1, maximum=len(step), whole=True))

        def through(survival: Array, survival_used: Array) -> Array:
            counted = survival_used
            if start is not None:
                counted = counted & (step >= start) & counted[:, [start - 1]]
            products = np.cumprod(np.where(counted, survival**self.lengths, 1.0), axis=1)
            return np.where(counted, products, np.nan)

        unit = "Cumulative survival" if start is None else f"Survival from occasion {start}"
        unit += ", through the interval after each occasion"
        return self.fit.derived(through, unit, kind="probability", cells=self.occasions[:-1])

    def products(self, parts: Sequence[Stretch]) -> Products:
        return products(self.fit.rates("survival"), parts, self._product)

    def _product(self, part: Stretch) -> Estimates:
        def survives(survival: Array, survival_used: Array) -> Array:
            return part.survival(survival**self.lengths, survival_used)

        def is_caught(survival: Array, survival_used: Array, capture: Array) -> Array:
            return survives(survival, survival_used) * capture[:, part.end - 2]

        return self.fit.derived(
            is_caught if part.final else survives, part.name, kind="probability"
        )

    def abundance(self) -> Estimates:
        """The fish present on each occasion, by McDonald and Amstrup (2001).

        Every fish caught counts 1 / p, marked or not, so unmarked fish must be as catchable as
        marked ones. It is NaN on the first occasion, and wherever p cannot be estimated.
        """
        if self.marked_only:
            raise EstimationError(
                f"Capture depends on {listing(self.marked_only)}, so it is not known for unmarked "
                "fish, and there is no abundance. Drop that term."
            )
        fish = self.fish
        released = ~fish.removed | (fish.last > fish.first)
        cells = self.occasions.only(fish.caught & fish.marked[released].any(axis=0))

        def chance(capture: Array) -> Array:
            return np.column_stack([np.ones(len(capture)), capture])

        weights = self.fit.weights(chance, cells, {"capture": cells[1:]})
        findings = self._remarks(weights.values) + weights.too_large()

        def totals(columns: Sequence[str], total: str | None) -> Estimates:
            estimates = weights.totals(columns, total)
            return replace(
                estimates,
                unit="Abundance",
                diagnostics=findings,
                notes=[_ASSUMED],
                blanks=_BLANKS,
                simulated=False,
                retotal=totals,
            )

        return totals(self.groups, None)

    def _remarks(self, weights: Array) -> list[Diagnostic]:
        findings = []
        if len(np.unique(self.fish.first)) == 1:
            message = (
                "All the fish were tagged on one occasion, and no unmarked fish was recorded "
                "later. So this is the number of tagged fish alive, and not the population."
            )
            findings.append(Diagnostic("tagged_only", message))
        if self.fit.rates("capture").diagnostics and ((weights > 1) & (weights < 1.001)).any():
            message = (
                "Capture is estimated at 1 on an occasion, where abundance is then the catch and "
                "has no standard error. It may be as high as the catch over capture's lower limit."
            )
            findings.append(Diagnostic("boundary", message))
        if np.isinf(weights).any():
            message = "Abundance is infinite on an occasion when no marked fish was recaptured."
            findings.append(Diagnostic("no_recaptures", message))
        return findings


_ASSUMED = (
    "Each first capture is taken to be an unmarked fish that the gear caught. If tagged fish were "
    "released from elsewhere after the first occasion, abundance is too high."
)
_BLANKS = (
    "There is no abundance for the first occasion, for one without a catch, or for one whose rate "
    "of capture cannot be estimated."
)
