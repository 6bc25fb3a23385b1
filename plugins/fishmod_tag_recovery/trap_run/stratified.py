"""Each stratum from its own trial (Carlson, Coggins and Swanton 1998; Volkhardt et al. 2007)."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from fishmod.plugin import (
    Array,
    DataError,
    Diagnostic,
    Estimates,
    EstimationError,
    Groups,
    listing,
)
from fishmod_tag_recovery.trap_run.season import Season

_FEW_RECAPTURES = 5
_MUCH_OF_THE_RUN = 0.1


def unmarked_run(n: Array, m: Array, u: Array) -> Array:
    return u * (n + 1) / (m + 1)


def variance(n: Array, m: Array, u: Array) -> Array:
    return (n + 1) * (u + m + 1) * (n - m) * u / ((m + 1) ** 2 * (m + 2))


@dataclass(frozen=True, eq=False)
class Strata:
    """The counts of a season's ``groups`` of rows."""

    groups: Groups
    n: Array
    m: Array
    u: Array
    marked: Array  # the marks that belong to the run

    @classmethod
    def of(cls, season: Season) -> "Strata":
        counts, times = season.counts, season.times
        if (counts.fished < 1).any():
            raise EstimationError(
                f"The trap was out for some or all of {times.named(counts.fished < 1)}, and the "
                "stratified method cannot count the fish that passed then, whatever the stratum. "
                "Use method='smooth'."
            )
        groups = Groups(np.arange(len(counts)), times.labels)
        if column := season.table.role("stratum"):
            groups = season.table.groups([column])
        each = counts.released, counts.recovered, counts.unmarked, counts.marked
        strata = cls(groups, *map(groups.sum, each))
        if (untried := (strata.u > 0) & (strata.n == 0)).any():
            raise EstimationError(
                f"{listing(groups.names(untried))} has a catch but no release. Join it to a "
                "neighbour in a column stratum, or use method='smooth'."
            )
        return strata

    @property
    def unmarked(self) -> Array:
        return unmarked_run(self.n, self.m, self.u)

    def redrawn(self, rng: np.random.Generator) -> "Strata":
        """Another season, with these estimates as the truth."""
        p = (self.m + 1) / (self.n + 1)
        m, u = (rng.binomial(np.round(each).astype(int), p) for each in (self.n, self.unmarked))
        return replace(self, m=m.astype(float), u=u.astype(float))

    def estimates(self, rows: Groups) -> Estimates:
        """For groups of the season's rows, each of which must hold whole strata."""
        first = Groups.first_rows(self.groups.codes)
        gathered = Groups(rows.codes[first], rows.index)
        if not np.array_equal(gathered.codes[self.groups.codes], rows.codes):
            raise DataError(
                f"{listing(rows.index.names)} changes within a stratum, whose run cannot be split. "
                "Use method='smooth'."
            )
        return Estimates(
            gathered.sum(self.unmarked + self.marked),
            {"sampling": gathered.sum(variance(self.n, self.m, self.u))},
            rows.index,
            seen=gathered.sum(self.u + self.marked),
            default_interval="log_unseen",
            resample=lambda rng: gathered.sum(self.redrawn(rng).unmarked + self.marked),
        )

    def table(self) -> pd.DataFrame:
        columns = {
            "released": self.n,
            "recaptured": self.m,
            "unmarked": self.u,
            "efficiency": self.m / np.where(self.n > 0, self.n, np.nan),
            "share": self.unmarked / self.unmarked.sum(),
        }
        return pd.DataFrame(columns, self.groups.index)

    def doubts(self) -> list[Diagnostic]:
        sparse = (self.m < _FEW_RECAPTURES) & (self.u > 0)
        share = self.unmarked[sparse].sum() / self.unmarked.sum()
        message = (
            f"{share:.0%} of the run rests on fewer than {_FEW_RECAPTURES} recaptures, in "
            f"{listing(self.groups.names(sparse))}. The estimate and its limits may be far too "
            "low. Merge strata, or use method='smooth'."
        )
        return [Diagnostic("few_recaptures", message)] if share > _MUCH_OF_THE_RUN else []
