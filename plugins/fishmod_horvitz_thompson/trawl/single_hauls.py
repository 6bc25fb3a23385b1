"""A variance for strata with one haul, borrowed from a stratum like it (Yuan 2012, 4.25-4.28)."""

from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from fishmod.plugin import Array, Covariance, DataError, Diagnostic, Groups, listing, positions_of
from fishmod_horvitz_thompson.trawl.catch import Catch
from fishmod_horvitz_thompson.units import Units

NO_DONOR = -1


def all_fish(catch: Catch) -> Array:
    """What each haul adds to the size of its stratum, whatever the groups and ages."""
    return np.bincount(catch.haul, catch.sizes(), len(catch.gear.wing))


def choose_donors(hauls: Units, by_haul: Array, choice: Any) -> dict[int, int]:
    """The donor of each stratum whose only haul caught fish. "zero" leaves them all without."""
    density = np.bincount(hauls.stratum, by_haul) / hauls.area
    single = np.flatnonzero((hauls.sizes == 1) & (density > 0))
    strata = hauls.strata
    survey = strata.groups(strata.role_columns("survey")).codes
    labels = list(strata.labels(column)) if (column := strata.role("stratum")) else []
    if isinstance(choice, Mapping):
        wanted = list(choice.values())
        unknown = [n for n in [*choice, *wanted] if positions_of([n], labels)[0] < 0]
    elif not isinstance(choice, Hashable):
        unknown = [f"a {type(choice).__name__}"]
    else:
        named = choice not in ("borrow", "zero", "error")
        unknown = [choice] if named and positions_of([choice], labels)[0] < 0 else []
    if unknown:
        raise DataError(
            f"single_haul= names {listing(unknown)}, which is no stratum. Pass 'borrow', 'zero', "
            "'error', a donor stratum, or a mapping from each stratum to its donor."
        )
    if choice == "error" and len(single):
        raise DataError(
            f"There is one haul in {hauls.names(single)}, so its variance cannot be estimated. "
            "Merge strata, or pass single_haul='borrow'."
        )
    donors = {}
    for stratum in single.tolist():
        able = (hauls.sizes > 1) & (density > 0) & (survey == survey[stratum])
        name = None if choice in ("borrow", "zero") else choice
        if isinstance(choice, Mapping):
            (at,) = positions_of([labels[stratum]], choice)
            name = wanted[at] if at >= 0 else None
        if name is not None:
            able &= positions_of(labels, [name]) == 0
            if not able.any():
                raise DataError(
                    f"Stratum {name} cannot be a donor: it needs two hauls and a catch."
                )
        gap = np.where(able, np.abs(density - density[stratum]), np.inf)
        donors[stratum] = int(gap.argmin()) if able.any() else NO_DONOR
    return donors


def borrowed(catch: Catch, by_haul: Any, within: Array, donors: Mapping[int, int]) -> Covariance:
    """Each total's variance is m CV^2 N^2, with the donor's m and its CV for the same kind of fish.

    ``within`` numbers the kinds of fish: totals that differ only in stratum share a number. Where
    the donor has none of a kind, its CV for all fish serves.
    """
    hauls, weights = catch.gear.hauls, catch.gear.weights()
    everything, by_haul = all_fish(catch), sparse.csr_array(by_haul)
    by_kind = by_haul @ Groups(within, pd.RangeIndex(within.max() + 1)).membership().T
    members = np.split(np.argsort(hauls.stratum, kind="stable"), np.cumsum(hauls.sizes)[:-1])
    unknown, loadings, factors = np.zeros(len(within)), [], []
    for stratum, donor in donors.items():
        own = by_haul[members[stratum]]
        totals, amounts = own.indices[own.data != 0], own.data[own.data != 0]
        if donor == NO_DONOR:
            unknown[totals] = np.nan
            continue
        lending, m = members[donor], len(members[donor])
        kinds = by_kind[lending].toarray()[:, within[totals]]
        kinds = np.where(kinds.sum(axis=0) == 0, everything[lending, None], kinds)
        relative = kinds / kinds.sum(axis=0) - weights[lending, None]
        rows = (amounts * relative).ravel(), np.tile(totals, m), np.arange(m + 1) * len(totals)
        loadings.append(sparse.csr_array(rows, shape=(m, len(within))))
        factors += [m * m / (m - 1)] * m
    result = Covariance.diagonal(unknown)
    return result + Covariance.shared(sparse.vstack(loadings).T, factors) if loadings else result


def findings(hauls: Units, donors: Mapping[int, int], *, borrowing: bool) -> list[Diagnostic]:
    if not donors:
        return []
    strata = hauls.strata.groups(hauls.strata.role_columns("survey", "stratum"))
    names, diagnostics = strata.names(strata.codes), []
    for stratum, donor in donors.items():
        if not borrowing:
            remedy = "It adds nothing to the design variance, which is therefore too small."
        elif donor == NO_DONOR:
            remedy = "No stratum has a variance to lend it, so totals that include it have none."
        else:
            remedy = f"Its variance is borrowed from {names[donor]}."
        fact = f"There is one haul in {names[stratum]}."
        diagnostics.append(Diagnostic("single_haul", f"{fact} {remedy}"))
    return diagnostics
