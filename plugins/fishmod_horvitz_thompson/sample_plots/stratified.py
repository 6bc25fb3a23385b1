"""Simple random samples of plots within strata, drawn without replacement."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import sparse

from fishmod.plugin import (
    Array,
    Covariance,
    DataError,
    Diagnostic,
    Groups,
    Table,
    listing,
    redrawn_units,
    satterthwaite,
)
from fishmod_horvitz_thompson.headings import REPEAT, columns_named
from fishmod_horvitz_thompson.patchiness import pooled_cv
from fishmod_horvitz_thompson.sample_plots.sums import UnitSums


@dataclass(frozen=True, eq=False)
class StratifiedDesign:
    """Each sighting's ``stratum`` and ``plot``; each stratum's plots in all and sampled.

    Wong's (1996) weights are D_ii' = (pi_ii' - pi_i pi_i') / (pi_ii' pi_i pi_i'). Here they are
    ``within`` on the diagonal, less ``between`` for every pair of plots in a stratum.
    """

    stratum: Array
    plot: Array
    total: Array
    sampled: Array
    names: list[str]

    @property
    def inclusion(self) -> Array:
        return (self.sampled / self.total)[self.stratum]

    @property
    def lone(self) -> list[str]:
        """The strata with sightings whose variance cannot be estimated."""
        seen = np.unique(self.stratum)
        return [self.names[h] for h in seen if self.sampled[h] == 1 and self.total[h] > 1]

    @property
    def census(self) -> bool:
        return bool((self.sampled == self.total).all())

    def plots(self) -> tuple[Array, Array, Array]:
        """For each plot with a sighting: its stratum, its share of the sample, and its chance."""
        stratum = self._stratum_of_plot()
        return stratum, 1 / self.sampled[stratum], (self.sampled / self.total)[stratum]

    @property
    def description(self) -> str:
        strata = f"{len(self.total):,} {'stratum' if len(self.total) == 1 else 'strata'}"
        return f"{self.sampled.sum():,.0f} of {self.total.sum():,.0f}, in {strata}"

    def with_form(self, form: str) -> "StratifiedDesign":
        """The two forms of the variance coincide for this design."""
        return self

    def _weights(self) -> tuple[Array, Array]:
        f = self.sampled / self.total
        # A lone plot stands in for its stratum's spread, which overstates it.
        between = np.where(self.sampled > 1, (1 - f) / f**2 / np.maximum(self.sampled - 1, 1), 0.0)
        return (1 - f) / f**2 + between, between

    def _stratum_of_plot(self) -> Array:
        stratum = np.zeros(self.plot.max(initial=-1) + 1, dtype=np.intp)
        stratum[self.plot] = self.stratum
        return stratum

    def own_weights(self) -> Array:
        """D_ii for each sighting's plot."""
        return (1 - self.inclusion) / self.inclusion**2

    def pair_weights(self, rows: slice) -> Array:
        """D for these sightings against all."""
        within, between = (weights[self.stratum[rows], None] for weights in self._weights())
        same_plot = self.plot[rows, None] == self.plot
        return within * same_plot - between * (self.stratum[rows, None] == self.stratum)

    def form(self, responses: Any, factors: Array, signs: Array) -> Covariance:
        """The sum over factors of sign x (plot sums)' D (plot sums)."""
        within, between = self._weights()
        plots, strata = (
            UnitSums.of(responses, unit, factors) for unit in (self.plot, self.stratum)
        )
        by_plot = plots.cross_products(within[self._stratum_of_plot()], signs)
        return by_plot + strata.cross_products(-between, signs)

    def df(self, expanded: Any, variance: Array) -> Array:
        """Of variances that hold the spread between plots of these sightings' totals."""
        (within, between), each = self._weights(), np.arange(len(self.plot))
        of_plot, strata = self._stratum_of_plot(), len(self.total)
        ones, plots = np.ones(len(each)), np.arange(len(of_plot))
        sums = expanded.T @ sparse.csr_array((ones, (each, self.plot)), (len(each), len(plots)))
        member = sparse.csr_array((np.ones(len(plots)), (plots, of_plot)), (len(plots), strata))
        parts = sums.power(2) @ member * within - (sums @ member).power(2) * between
        return satterthwaite(variance, sparse.csr_array(parts), self.sampled - 1)

    def cv_of_plots(self, parts: Array, freq: Array, surveys: Groups) -> Array:
        """For each survey, from what each row of ``freq`` sightings adds to its total.

        Left out are the spread that so few groups have by chance, and the share searched.
        """
        strata, plots = len(self.total), self.plot.max(initial=0) + 1
        cells, cell = surveys.codes * strata + self.stratum, np.zeros(len(surveys) * plots, int)
        visit = surveys.codes * plots + self.plot
        cell[visit] = cells
        size = len(surveys) * strata
        total, groups = (np.bincount(cells, x, size) for x in (parts, freq * (parts > 0)))
        squares = np.bincount(cell, np.bincount(visit, parts, len(cell)) ** 2, size)
        n, share = (np.tile(x, len(surveys)) for x in (self.sampled, self.sampled / self.total))
        variance = (n * squares - total**2) / np.maximum(n - 1, 1) - total**2 / groups.clip(min=1)
        return pooled_cv(total, variance * (1 - share), n, np.arange(size) // strata)

    def redraw(self, rng: np.random.Generator) -> Array:
        """Each sighting's weight in a bootstrap of plots (Rao, Wu and Yue 1992)."""
        of_plot = self._stratum_of_plot()
        empty = np.maximum(self.sampled - np.bincount(of_plot, minlength=len(self.total)), 0)
        stratum = np.concatenate([of_plot, np.repeat(np.arange(len(empty)), empty.astype(int))])
        times = redrawn_units(rng, stratum)
        lone = (self.sampled == 1)[stratum]
        times[lone] = rng.exponential(size=lone.sum())
        return 1 + np.sqrt(1 - self.inclusion) * (times[self.plot] - 1)


def read_strata(
    rows: Table, strata: Table, row_of: Array, *, paired: bool
) -> tuple[StratifiedDesign, list[Diagnostic]]:
    """``row_of`` is each sighting's row of ``strata``."""
    total = strata.numbers(strata.require("plots_total"), minimum=1, whole=True)
    sampled = strata.counts(strata.require("plots_sampled"))
    keys = strata.role_columns("stratum") if paired else strata.role_columns("survey", "stratum")
    groups = strata.groups(keys)
    for bad, problem in (
        (sampled == 0, "no plot was sampled, so the stratum cannot be estimated"),
        (sampled > total, "more plots were sampled than exist"),
    ):
        strata.refuse(bad, f"{problem} ({listing(groups.names(np.unique(groups.codes[bad])))})")
    _, first = np.unique(groups.codes, return_index=True)
    differs = (total != total[first][groups.codes]) | (sampled != sampled[first][groups.codes])
    strata.refuse(differs, "paired surveys share one sample of plots, but these counts differ")

    stratum = groups.codes[row_of]
    names = groups.names(np.arange(len(groups)))
    design = StratifiedDesign(stratum, stratum, total[first], sampled[first], names)
    census = design.total == design.sampled
    if not len(rows) or (census.all() and not rows.role("plot")):
        return design, []
    label = rows.labels(rows.require("plot"))
    _, plot = np.unique(stratum * len(label.categories) + label.codes, return_inverse=True)
    design = replace(design, plot=plot)
    with_sightings = np.bincount(design._stratum_of_plot(), minlength=len(names))

    def excess(which: Array) -> str:
        return "data has more plots than were sampled in " + listing(
            f"{names[h]} ({with_sightings[h]} against {design.sampled[h]:.0f})"
            for h in np.flatnonzero(which)
        )

    too_many = with_sightings > design.sampled
    if (too_many & ~census).any():
        advice = "Check the plot labels and plots_sampled."
        if seasons := [name for name in columns_named(rows, REPEAT) if not strata.find(name)]:
            surveys = [*rows.role_columns("survey"), seasons[0]]
            advice += f" If each {seasons[0]} is a survey, pass columns={{'survey': {surveys!r}}}."
        raise DataError(f"{excess(too_many & ~census)}. {advice}")
    message = f"{excess(too_many)}. In a census that does not affect the result."
    return design, [Diagnostic("extra_plots", message)] if too_many.any() else []
