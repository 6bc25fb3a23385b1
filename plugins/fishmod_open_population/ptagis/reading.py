"""read_ptagis."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from fishmod.plugin import Array, DataError, Diagnostic, listing, suggestion, warn
from fishmod_open_population.ptagis import events as steps
from fishmod_open_population.ptagis.events import tag_numbers, tags_in_words
from fishmod_open_population.ptagis.exports import COVARIATES, MARK, Source, read_events
from fishmod_open_population.ptagis.route import Day, Route, period

# The juvenile bypasses at Lower Granite, Little Goose, Lower Monumental and McNary dams.
_BARGING_SITES = ("GRJ", "GOJ", "LMJ", "MCJ")


def read_ptagis(
    path: Source | Sequence[Source],
    sites: Sequence[str | Sequence[str]],
    *,
    since: Day = None,
    until: Day = None,
    removed: Mapping[str, str] | None = None,
) -> pd.DataFrame:
    """A capture history for each PIT tag, from an export of PTAGIS, with sites as occasions.

    Events before a fish was marked, after it died, or behind the furthest site that it had reached
    are left out, each kind with one warning.

    Parameters
    ----------
    path
        A complete tag history, an interrogation report or a tagging detail; or a list of such
        files, whose events are pooled.
    sites
        The codes of the sites, in the order of travel. An inner list is one occasion.
    since, until
        The first and the last day to keep, such as "2022-09-30".
    removed
        For each tag that was barged or otherwise taken out, the site. The exports do not say.
        Pass ``{}`` if none was.

    Returns
    -------
    pandas.DataFrame
        A row per tag, sorted: ``tag``; ``history``; ``removed``, 1 if it died or was taken out at
        its last site; ``first_time``, of its first counted event; and from its Mark ``mark_site``,
        ``mark_time``, ``species``, ``rear_type``, ``length`` (mm) and ``weight`` (g).
        ``attrs["records"]`` lists the rows that the files have at each occasion.

    Examples
    --------
    >>> import io
    >>> from fishmod_open_population import read_ptagis
    >>> export = io.BytesIO(b'''Tag Code,Event Type Name,Event Site Code Value,Event Date Time Value
    ... 3DD.00A1,Mark,LEMTRP,4/20/2022 9:54
    ... 3DD.00A2,Mark,LEMTRP,4/20/2022 9:56
    ... 3DD.00A1,Observation,GRS,5/13/2022 23:24
    ... ''')
    >>> read_ptagis(export, sites=["LEMTRP", "GRS"])[["tag", "history", "removed"]]
            tag history  removed
    0  3DD.00A1      11        0
    1  3DD.00A2      10        0
    """
    route, (start, end) = Route.of(sites), period(since, until)
    taken_out = {} if removed is None else route.removals(removed)
    sources = path if isinstance(path, Sequence) and not isinstance(path, str) else [path]
    if not sources:
        raise DataError("path is an empty list. Name at least one export.")
    events = steps.placed(steps.of_known_fish(read_events(sources)), route)
    _check_sites(events, route)
    counted = steps.in_order_of_travel(steps.within(steps.while_alive(events), start, end))
    if counted.empty:
        raise DataError("No event at the listed sites is left. Check since= and until=.")
    fish = _histories(counted, route, taken_out)
    _say_left_out(events[~np.isin(tag_numbers(events), fish.index)])
    if removed is None:
        _doubt_barging(route)
    fish = fish.join(_marks(events)).reset_index(drop=True)
    listed = events["occasion"][events["occasion"] >= 0]
    fish.attrs["records"] = np.bincount(listed, minlength=route.occasions).tolist()
    return fish


def _check_sites(events: pd.DataFrame, route: Route) -> None:
    seen = sorted({*events["site"].dropna().unique(), *events["release_site"].dropna().unique()})
    unseen = [code for code in route.occasion_of if code not in seen]
    if len(unseen) == len(route.occasion_of):
        raise DataError(
            f"No event is at a listed site. The export has: {listing(seen, 30) or 'none'}."
        )
    if unseen:
        others = [code for code in seen if code not in route.occasion_of]
        message = (
            f"Listed sites at which the export has no event: {len(unseen)} ({listing(unseen)})."
            f"{suggestion(unseen[0], others)} Check the codes, and that the query asked for them."
        )
        warn(Diagnostic("absent_rows", message))


def _histories(counted: pd.DataFrame, route: Route, taken_out: Mapping[str, int]) -> pd.DataFrame:
    """Indexed by the tag's number. The events are in order of tag and time."""
    numbers, first, fish = np.unique(tag_numbers(counted), return_index=True, return_inverse=True)
    tags, occasion = counted["tag"].cat.categories[numbers], counted["occasion"].to_numpy()
    caught = np.zeros((len(tags), route.occasions), dtype=np.uint8)
    caught[fish, occasion] = 1
    # The occasion after which each fish was gone; beyond the last for those that swam on.
    last, death = np.full(len(tags), route.occasions), counted["death"].to_numpy()
    np.minimum.at(last, fish[death], occasion[death])
    _take_out(taken_out, tags, caught, last)
    caught[np.arange(route.occasions) > last[:, None]] = 0
    columns = {
        "tag": tags.tolist(),
        "history": (caught + ord("0")).view(f"S{route.occasions}").ravel().astype(str),
        "removed": (last < route.occasions).astype(int),
        "first_time": counted["time"].to_numpy()[first],
    }
    return pd.DataFrame(columns, index=numbers)


def _take_out(taken_out: Mapping[str, int], tags: pd.Index, caught: Array, last: Array) -> None:
    """Enter the user's removals in ``caught`` and ``last``."""
    named, occasion = pd.Index(list(taken_out)), np.array(list(taken_out.values()), dtype=int)
    fish = tags.get_indexer(named)
    known = fish >= 0
    died = known & (occasion > last[fish])
    if not known.all():
        message = (
            "Tags in removed that have no counted event are left out: "
            f"{tags_in_words(named[~known])}. Check their codes."
        )
        warn(Diagnostic("rows_left_out", message))
    if died.any():
        message = (
            "Tags in removed that had died at an earlier occasion keep that as their last: "
            f"{tags_in_words(named[died])}."
        )
        warn(Diagnostic("rows_left_out", message))
    fish, occasion, named = (each[known & ~died] for each in (fish, occasion, named))
    later = (caught[fish] * (np.arange(caught.shape[1]) > occasion[:, None])).any(axis=1)
    if later.any():
        message = (
            f"Detections after a tag was removed are left out. Tags: {tags_in_words(named[later])}."
        )
        warn(Diagnostic("rows_left_out", message))
    caught[fish, occasion], last[fish] = 1, occasion


def _marks(events: pd.DataFrame) -> pd.DataFrame:
    """By the tag's number, what its earliest Mark says. Another file's copy may fill blanks."""
    marks = events[events["type"] == MARK].sort_values("time", kind="stable")
    day = marks["time"].dt.normalize()
    marks = marks[day == day.groupby(tag_numbers(marks)).transform("min")]
    fields = {"site": "mark_site", "event_time": "mark_time"} | {name: name for name in COVARIATES}
    table = marks[list(fields)].rename(columns=fields)
    table = table.astype(dict.fromkeys(table.select_dtypes("category"), object))
    return table.groupby(tag_numbers(marks)).first().infer_objects()


def _say_left_out(events: pd.DataFrame) -> None:
    """``events`` are those of the tags without a history."""
    if events.empty:
        return
    marks = events[events["type"] == MARK].sort_values("time", kind="stable").drop_duplicates("tag")
    released, marked = (marks[name].astype(object) for name in ("release_site", "site"))
    released_at = pd.Series(np.where(released.notna(), released, marked))
    places = [f"{site} ({count:,})" for site, count in released_at.value_counts().items()]
    tags = pd.Index(events["tag"].unique()).sort_values()
    message = f"Tags with no counted event at a listed site are left out: {tags_in_words(tags)}."
    if places:
        message += (
            f" They were released at {listing(places, 10)}. To follow fish from their release, "
            "list its site first, and let since= include its day."
        )
    warn(Diagnostic("rows_left_out", message))


def _doubt_barging(route: Route) -> None:
    last = route.occasions - 1
    if dams := [code for code in _BARGING_SITES if route.occasion_of.get(code, last) < last]:
        message = (
            f"Fish may have been barged from {listing(dams)}, and the export does not say which. "
            "They look dead below there, so survival is too low. Pass removed={tag: site}, or "
            "removed={} if none was."
        )
        warn(Diagnostic("removals_ignored", message))
