"""Catches that are shared between gears, a fit to them, and the ways to draw them again."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from fishmod.arrays import Array
from fishmod.capture.experiment.arrays import FEWEST_HAULS
from fishmod.errors import Diagnostic
from fishmod.tables.groups import Groups


@dataclass(frozen=True, eq=False)
class Catches:
    """``counts`` holds cells by gears. A cell is one length in one haul; they are sorted by haul.

    Hauls are numbered up to ``fished``, which counts those without fish too. If they were not
    ``recorded``, the numbers only keep surveys apart.
    """

    counts: Array
    haul: Array
    fished: int
    recorded: bool = True

    @cached_property
    def hauls(self) -> int:
        """Those that can show how hauls differ, which an empty one cannot."""
        return len(np.unique(self.haul)) if self.recorded else 1

    @property
    def enough_hauls(self) -> bool:
        """Whether they can be resampled, and give the errors by default."""
        return self.hauls >= FEWEST_HAULS

    def by_haul(self, values: Array) -> Array:
        """The sums of one value, or one row of values, for each cell."""
        return Groups(self.haul, pd.RangeIndex(self.fished)).sum(values)

    def haul_draws(self, rng: np.random.Generator) -> Array:
        """The double bootstrap's first step (Millar 1993): how often each haul is drawn."""
        if not self.enough_hauls:
            return np.ones(self.fished, dtype=int)
        return np.bincount(rng.integers(self.fished, size=self.fished), minlength=self.fished)

    def fish_draws(self, rng: np.random.Generator, times: Array) -> Array:
        """Its second step: the counts when each gear's fish are drawn again, in each haul drawn.

        Several draws of one haul add up to one multinomial draw of so many times its fish.
        """
        place, totals, shares = self._length_distributions
        return rng.multinomial(times[:, None] * totals, shares)[self.haul, :, place] * 1.0

    @cached_property
    def _length_distributions(self) -> tuple[Array, Array, Array]:
        """Each cell's place in its haul; the fish by haul and gear; and their shares by place."""
        cells = np.bincount(self.haul, minlength=self.fished)
        # Counted from the end, since numpy gives whatever rounding leaves to the last place.
        place = np.arange(len(self.haul)) - np.cumsum(cells)[self.haul]
        totals = self.by_haul(self.counts)
        shares = np.zeros((*totals.shape, cells.max()))
        shares[self.haul, :, place] = self.counts / np.maximum(totals, 1)[self.haul]
        return place, np.round(totals).astype(np.int64), shares

    def bootstrap_caveats(self) -> tuple[Diagnostic, ...]:
        if self.enough_hauls:
            return ()
        message = (
            f"With under {FEWEST_HAULS} hauls, the bootstrap only draws the fish again within each "
            "haul and gear. It misses the variation between hauls and in each gear's total, so its "
            "limits are too narrow. Prefer those of the fit."
        )
        return (Diagnostic("few_hauls", message),)


@dataclass(frozen=True, eq=False)
class SharesFit:
    """A fit at its maximum. ``llf`` is without the multinomial coefficients.

    ``params`` are those that users see. The search has others, in which ``inverse`` is the inverse
    of the information, or NaN if they are not identified, and ``slopes`` holds the derivatives of
    log(``shares``), as cells by gears by parameters. ``jacobian`` leads from those to ``params``.
    """

    params: Array
    llf: float
    shares: Array
    slopes: Array
    inverse: Array
    jacobian: Array

    @property
    def cov(self) -> Array:
        return self.jacobian @ self.inverse @ self.jacobian.T

    @property
    def identified(self) -> bool:
        return bool(np.isfinite(self.inverse).all())

    def expected(self, catches: Catches) -> Array:
        return catches.counts.sum(axis=1, keepdims=True) * self.shares


def scattered(rng: np.random.Generator, expected: Array, dispersion: float) -> Array:
    """Simulated counts whose variance is ``dispersion`` times their mean."""
    if dispersion > 1:
        expected = rng.gamma(expected / (dispersion - 1), dispersion - 1)
    return rng.poisson(expected) * 1.0


def repeated_hauls(haul: Array, times: Array) -> tuple[Array, Array]:
    """The rows of a study with each haul so many times, and their new hauls, which are sorted."""
    rows = np.repeat(np.arange(len(haul)), times[haul])
    copy = np.arange(len(rows)) - np.searchsorted(rows, rows)
    new = (np.cumsum(times) - times)[haul[rows]] + copy
    order = np.argsort(new, kind="stable")
    return rows[order], new[order]
