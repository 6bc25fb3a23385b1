"""What the fixed rates rule out, and the doubts about a POPAN model's occasions."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from fishmod.plugin import Array, DataError, Diagnostic, Formula, listing
from fishmod_open_population.jolly_seber.counts import Counts
from fishmod_open_population.jolly_seber.reading import Populations


def refuse_impossible(populations: Populations, fixed: Mapping[str, Array]) -> None:
    """``fixed`` holds each submodel's rates, with NaN for those that are estimated."""
    counts, capture, entry = populations.counts, fixed["capture"], fixed["entry"]
    if (entry > 0).any():
        raise DataError("entry can be fixed only at 0, for an interval in which no fish enters.")
    # Whether any fish that has not been caught can be present.
    can_be_new = np.ones(len(capture), dtype=bool)
    for j, survival in enumerate(fixed["survival"]):
        can_be_new[j + 1] = entry[j] != 0 or (can_be_new[j] and capture[j] != 1 and survival != 0)
    alive = counts.seen_again + counts.missed
    faults = {
        "Fish were caught on occasion {}, where capture is fixed at 0.": (
            counts.caught * (capture == 0)
        ),
        "Fish were missed on occasion {}, where capture is fixed at 1, yet seen later.": (
            counts.missed * (capture == 1)
        ),
        "Fish were alive after occasion {}, from which survival is fixed at 0.": (
            alive * np.append(fixed["survival"] == 0, False)
        ),
        "Unmarked fish were caught on occasion {}, where the fixed rates leave none.": (
            counts.unmarked * ~can_be_new
        ),
    }
    for problem, fish in faults.items():
        if fish.any():
            raise DataError(problem.format(listing(populations.occasions[fish.any(axis=0)])))


def refuse_absent_rows(populations: Populations, capture: Array) -> None:
    """An empty sample says that capture was low, and no sample says nothing."""
    if populations.listed is None:
        return
    absent = ~populations.listed & (capture != 0)
    if absent.any():
        names = populations.groups.names(absent.any(axis=1))
        raise DataError(
            f"data has no row for occasion {listing(populations.occasions[absent.any(axis=0)])} "
            f"of {listing(names)}. If that sample caught none of them, add a row of zeros. If they "
            "were sampled on other occasions than the rest, fit them apart."
        )


def empty_occasions(populations: Populations, counts: Counts, capture: Array) -> list[Diagnostic]:
    """A finding for occasions on which a whole survey caught nothing, though capture is free."""
    table = populations.table
    surveys = table.groups(table.role_columns("survey"))
    empty = (surveys.sum(counts.caught) == 0) & np.isnan(capture)
    if not empty.any():
        return []
    labels = populations.occasions[empty.any(axis=0)].tolist()
    where = f" of {listing(surveys.names(empty.any(axis=1)))}" if len(surveys) > 1 else ""
    remedy = f"pass fixed={{'capture': {dict.fromkeys(labels, 0)}}}"
    if (empty != empty[0]).any():
        remedy = "fit each survey apart, with its own occasions"
    message = (
        f"Nobody was caught on occasion {listing(labels)}{where}. If there was no sampling then, "
        f"{remedy}; otherwise a rate of capture that it shares with other occasions is too low."
    )
    return [Diagnostic("empty_occasion", message)]


def uneven_entry(entry: Formula, lengths: Array) -> list[Diagnostic]:
    """A finding where long and short intervals admit the same number of fish."""
    if {"occasion", "interval"} & set(entry.predictors) or np.allclose(lengths, lengths[:1]):
        return []
    message = (
        f"The intervals differ in length, from {lengths.min():.3g} to {lengths.max():.3g}, but "
        "entry= gives a short one as many new fish as a long one. For a steady rate of entry, add "
        "offset(log(interval)) to it."
    )
    return [Diagnostic("unequal_intervals", message)]


def entry_held_back(occasions: pd.Index, fixed: Mapping[str, Array]) -> list[Diagnostic]:
    """A finding where an interval without entry leads to an occasion without sampling."""
    unsampled = occasions[1:][(fixed["capture"][1:] == 0) & (fixed["entry"] == 0)]
    if not len(unsampled):
        return []
    message = (
        f"Entry is fixed at 0 before occasion {listing(unsampled)}, which was not sampled. If fish "
        "did enter then, the abundance on it and the gross figures are too low. Leave that "
        "occasion out of the data, and give the longer interval in intervals=."
    )
    return [Diagnostic("empty_occasion", message)]
