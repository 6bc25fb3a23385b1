"""Which of a tag's events count as captures. Each step says what it leaves out."""

from __future__ import annotations

import numpy as np
import pandas as pd

from fishmod.plugin import Array, Diagnostic, listing, warn
from fishmod_open_population.ptagis.exports import MARK, RECOVERY, UNOWNED, is_dots
from fishmod_open_population.ptagis.route import Route

_LONGEST_JOURNEY = pd.Timedelta(days=365)


def of_known_fish(events: pd.DataFrame) -> pd.DataFrame:
    """Without tags of dots, and without those that no tagging record accounts for."""
    dots = is_dots(events["tag"])
    if dots.any():
        message = (
            f"Events whose tag is only dots, for a fish without one, are left out: {dots.sum():,}."
        )
        warn(Diagnostic("rows_left_out", message))
    unowned = events["tag"].isin(events["tag"][events["type"].isin(UNOWNED)]).to_numpy() & ~dots
    _say_dropped(events, unowned, "Tags with an Orphan or Disown event are left out")
    return events[~dots & ~unowned & events["tag"].notna()]


def placed(events: pd.DataFrame, route: Route) -> pd.DataFrame:
    """With each event's ``occasion``, -1 if its sites are unlisted, and its ``time`` of release."""
    released, own = (route.occasions_at(events[name]) for name in ("release_site", "site"))
    return events.assign(
        occasion=np.where(released >= 0, released, own),
        event_time=events["time"],
        time=events["time"].mask(events["release_time"] > events["time"], events["release_time"]),
        death=events["flagged_dead"] | (events["type"] == RECOVERY),
    )


def while_alive(events: pd.DataFrame) -> pd.DataFrame:
    """From each tag's earliest Mark to its first death, since a shed tag goes on being read."""
    before = events["time"] < _earliest(events, events["type"] == MARK)
    _say_dropped(events, before, "Events before their fish was marked and released are left out")
    events = events[~before]
    after = events["time"] > _earliest(events, events["death"])
    _say_dropped(events, after, "Events after their fish had died are left out")
    return events[~after]


def within(
    events: pd.DataFrame, start: pd.Timestamp | None, end: pd.Timestamp | None
) -> pd.DataFrame:
    """The events at listed sites from ``start`` until just before ``end``."""
    kept = events["occasion"] >= 0
    if start is not None:
        kept &= events["time"] >= start
    if end is not None:
        kept &= events["time"] < end
    events = events[kept]
    times = events["time"].groupby(events["tag"], observed=True)
    spans = times.max() - times.min()
    if len(long := spans.index[spans > _LONGEST_JOURNEY]):
        message = (
            f"Tags whose events at the listed sites span over 365 days: {tags_in_words(long)}. "
            "Returning adults pass the same antennas, and look like smolts. Pass since= and "
            "until= to keep one migration."
        )
        warn(Diagnostic("repeated_survey", message))
    return events


def in_order_of_travel(events: pd.DataFrame) -> pd.DataFrame:
    """Sorted by tag and time, without the events of a fish already seen at a later occasion."""
    events = events.take(np.lexsort([events["occasion"], events["time"], tag_numbers(events)]))
    furthest = events["occasion"].groupby(tag_numbers(events)).cummax()
    backwards = events["occasion"] < furthest
    _say_dropped(
        events,
        backwards,
        "Events of a fish that had already been seen at a later occasion are left out",
        "If they are many, check that sites is in the order of travel.",
    )
    return events[~backwards]


def tag_numbers(events: pd.DataFrame) -> Array:
    """Each event's place among the sorted tags."""
    return events["tag"].cat.codes.to_numpy()


def tags_in_words(tags: pd.Index) -> str:
    """Their number, with examples."""
    return f"{len(tags):,} ({listing(tags, 3)})"


def _earliest(events: pd.DataFrame, chosen: pd.Series) -> pd.Series:
    """For each event, the time of the first of the chosen events of its tag."""
    return events["time"].where(chosen).groupby(tag_numbers(events)).transform("min")


def _say_dropped(
    events: pd.DataFrame, dropped: Array | pd.Series, what: str, advice: str = ""
) -> None:
    if dropped.any():
        tags = pd.Index(events["tag"][dropped].dropna().unique()).sort_values()
        message = f"{what}. Events: {dropped.sum():,}; tags: {tags_in_words(tags)}. {advice}"
        warn(Diagnostic("rows_left_out", message.strip()))
