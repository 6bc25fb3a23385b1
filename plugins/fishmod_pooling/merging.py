"""Merging strata into given groups (Banneheka 1995, 6.2-6.3, 6.16-6.17, 6.31-6.32)."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from pandas.api.types import is_list_like

from fishmod.plugin import Array, DataError, Groups, as_labels, listing, positions_of
from fishmod_tag_recovery import RecoveryTable


def read_groups(keyword: str, given: Any, strata: pd.Index) -> Groups:
    """The group of each stratum. Groups keep their order of first appearance."""
    if given is None:
        return Groups(np.arange(len(strata)), strata)
    if isinstance(given, pd.Series) and _labelled(given.index, strata):
        given = given.to_dict()
    if isinstance(given, Mapping):
        given = _from_mapping(keyword, given, strata)
    flat = is_list_like(given) and not any(map(is_list_like, given))
    flat = flat and not isinstance(given, pd.DataFrame)  # which would pass for its headings
    if not flat or len(given) != len(strata):
        received = f"{len(given)} labels" if flat else repr(given)
        raise DataError(
            f"{keyword} needs one label for each {strata.name}, {len(strata)} in all "
            f"({listing(strata)}), a mapping from stratum to label, 'threshold' or 'auto'; got "
            f"{received}."
        )
    labels = as_labels(list(given))
    if (labels.codes < 0).any():
        raise DataError(
            f"{keyword} has no label for {strata.name} {listing(strata[labels.codes < 0])}."
        )
    codes, first = pd.factorize(labels.codes)
    return Groups(codes, labels.categories[first].rename(strata.name))


def _labelled(index: pd.Index, strata: pd.Index) -> bool:
    """pandas keeps evenly spaced labels, such as weeks 3, 2, 1, as a RangeIndex too."""
    if not isinstance(index, pd.RangeIndex):
        return True
    return not index.equals(pd.RangeIndex(len(index))) and positions_of(strata, index).min() >= 0


def _from_mapping(keyword: str, mapping: Mapping[Any, Any], strata: pd.Index) -> list[Any]:
    pairs = list(mapping.items())
    if pairs and all(is_list_like(members) for members in mapping.values()):
        pairs = [(stratum, group) for group, members in pairs for stratum in members]
    keys = [stratum for stratum, _ in pairs]
    places = positions_of(keys, strata)
    if (places < 0).any():
        unknown = listing(key for key, place in zip(keys, places, strict=True) if place < 0)
        raise DataError(
            f"{keyword} names {unknown}, but each {strata.name} is one of {listing(strata, 30)}."
        )
    if (twice := np.bincount(places, minlength=len(strata)) > 1).any():
        raise DataError(f"{keyword} puts {strata.name} {listing(strata[twice])} in two groups.")
    labels: list[Any] = [None] * len(strata)
    for place, (_, group) in zip(places, pairs, strict=True):
        labels[place] = group
    return labels


def spanning(strata: pd.Index, codes: Array) -> Groups:
    """Groups of neighbours, each named for its first and last stratum, as in ``w1-w3``."""
    labels = strata.tolist()
    members = [np.flatnonzero(codes == code) for code in range(codes.max() + 1)]
    names = [labels[m[0]] if len(m) == 1 else f"{labels[m[0]]}-{labels[m[-1]]}" for m in members]
    return Groups(codes, pd.Index(names, name=strata.name))


def pooling_map(table: RecoveryTable, rows: Groups, columns: Groups) -> pd.DataFrame:
    """One row per original stratum: its ``stage``, its label, and the ``group`` that it joined."""
    records = [
        (stage, stratum, groups.index[code])
        for stage, strata, groups in (
            ("tagging", table.tagging, rows),
            ("recovery", table.recovery, columns),
        )
        for stratum, code in zip(strata, groups.codes, strict=True)
    ]
    return pd.DataFrame(records, columns=["stage", "stratum", "group"])


def described(strata: pd.Index, groups: Groups) -> list[str]:
    """The merges, in a sentence for the summary."""
    merges = [
        f"{' + '.join(map(str, strata[groups.codes == code]))} as {groups.index[code]}"
        for code in np.flatnonzero(groups.sizes() > 1)
    ]
    stage = str(strata.name).split()[0]
    return [f"Merged at {stage}: {'; '.join(merges)}."] if merges else []
