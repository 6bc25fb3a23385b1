"""The three layouts of a PTAGIS export, each read into one table of events."""

from __future__ import annotations

import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import IO

import numpy as np
import pandas as pd

from fishmod import read_table
from fishmod.plugin import Array, DataError, Table, is_called, listing

Source = str | os.PathLike[str] | IO[bytes]
Headings = Sequence[str]


@dataclass(frozen=True)
class Layout:
    """The headings of each field, best first. ``every_type`` stands in for a column of types."""

    name: str
    site: Headings
    time: Headings
    type: Headings = ()
    every_type: str = ""
    release_site: Headings = ()
    release_time: Headings = ()
    flags: Headings = ()

    def lacking(self, table: Table) -> list[str]:
        """The required fields that the table has under none of their headings."""
        required = filter(None, (_TAG, self.type, self.site, self.time))
        return [" or ".join(map(repr, each)) for each in required if not _columns(table, each)]


_TAG = ("Tag Code",)
_LAYOUTS = (
    Layout(
        "complete tag history",
        type=("Event Type Name",),
        site=("Event Site Code Value", "Event Site Name"),
        time=("Event Date Time Value", "Event Date MMDDYYYY"),
        release_site=("Event Release Site Code Code", "Event Release Site Name"),
        release_time=("Event Release Date Time Value", "Event Release Date MMDDYYYY"),
        flags=("Event Conditional Comments Code",),
    ),
    Layout(
        "interrogation report",
        every_type="Observation",
        site=("Site Code Value", "Site Name"),
        time=("Obs Time Value", "First Time Value"),
    ),
    Layout(
        "tagging detail",
        every_type="Mark",
        site=("Mark Site Code Value", "Mark Site Name"),
        time=("Mark Time Value", "Mark Date MMDDYYYY"),
        release_site=("Release Site Code Value", "Release Site Name"),
        release_time=("Release Time Value", "Release Date MMDDYYYY"),
    ),
)
_DESCRIPTIONS = {
    "species": ("Mark Species Name", "Species Name", "Event Species Name"),
    "rear_type": ("Mark Rear Type Name", "Rear Type Name", "Event Rear Type Name"),
}
_MEASUREMENTS = {
    "length": ("Mark Length mm", "Event Length mm", "Length mm"),
    "weight": ("Mark Weight g", "Event Weight g", "Weight g"),
}
COVARIATES = (*_DESCRIPTIONS, *_MEASUREMENTS)
MARK, RECOVERY, UNOWNED = "mark", "recovery", ("orphan", "disown")
_TYPES = (MARK, "observation", "recapture", "passive recapture", RECOVERY, *UNOWNED)


def read_events(sources: Sequence[Source]) -> pd.DataFrame:
    """A row for each row of the files. Its text is categorical, so that millions stay quick."""
    tables = [_events(source) for source in sources]
    for name in tables[0].select_dtypes("category"):
        labels = sorted({label for table in tables for label in table[name].cat.categories})
        for table in tables:
            table[name] = table[name].cat.set_categories(pd.Index(labels, dtype=object))
    return pd.concat(tables, ignore_index=True)


def as_code(text: object) -> str:
    """A tag's or a site's code, in capitals: ``GRJ`` from ``GRJ - Lower Granite Dam Juvenile``."""
    return str(text).partition(" - ")[0].strip().upper()


def is_dots(tags: pd.Series) -> Array:
    """Whether each tag is dots alone, as PTAGIS writes that of a fish without one."""
    dots = [tag for tag in tags.cat.categories if not tag.strip(".")]
    return tags.isin(dots).to_numpy()


def _events(source: Source) -> pd.DataFrame:
    name = str(getattr(source, "name", "the file") if hasattr(source, "read") else source)
    table = Table(read_table(source, day_first=False, line_numbers=True), name)
    layout = _layout_of(table)
    events = pd.DataFrame(
        {
            "tag": _texts(table, _TAG, as_code),
            "type": _types(table, layout),
            "site": _texts(table, layout.site, as_code),
            "time": _times(table, layout.time),
            "release_site": _texts(table, layout.release_site, as_code),
            "release_time": _times(table, layout.release_time),
            "flagged_dead": _texts(table, layout.flags, _death_flag) == "M",
            **{name: _texts(table, each, str) for name, each in _DESCRIPTIONS.items()},
            **{name: _numbers(table, each) for name, each in _MEASUREMENTS.items()},
        }
    )
    # These are dropped, and PTAGIS knows no site or time for an orphan.
    unused = is_dots(events["tag"]) | events["type"].isin(UNOWNED).to_numpy()
    for field, headings in {"tag": _TAG, "site": layout.site, "time": layout.time}.items():
        hint = "Every event needs a tag, a site and a time. Fill it in, or take the line out."
        blank = events[field].isna().to_numpy() & ~unused
        table.refuse(blank, f"the {field} is missing", hint, column=_columns(table, headings)[0])
    return events


def _layout_of(table: Table) -> Layout:
    for layout in _LAYOUTS:
        if not layout.lacking(table):
            return layout
        # A tag history may carry the Mark's site and date on every row, and is no tagging detail.
        if layout.type and _columns(table, layout.type):
            break
    lacks = [f"as {each.name} it lacks {', '.join(each.lacking(table))}" for each in _LAYOUTS]
    lacks = lacks[:1] if _columns(table, _LAYOUTS[0].type) else lacks
    raise DataError(
        f"{table.name} is not a PTAGIS export that can be read: {'; '.join(lacks)}. Add those "
        f"fields to the query. Its columns are: {listing(table.columns, 20)}."
    )


def _columns(table: Table, headings: Headings) -> list[str]:
    return [name for each in headings for name in table.columns if is_called(name, [each])]


def _texts(table: Table, headings: Headings, tidy: Callable[[str], str]) -> pd.Categorical:
    """Each row's tidied text from the first of these columns that has one."""
    texts = np.full(len(table), None, dtype=object)
    for name in reversed(_columns(table, headings)):
        codes, written = pd.factorize(table.series(name))
        # R writes NA for a blank, and read_table keeps that as a label.
        tidied = [
            tidy(str(each)) if str(each).strip() not in ("", "NA") else "" for each in written
        ]
        present = np.array([*map(bool, tidied), False])[codes]
        texts[present] = np.array(tidied, dtype=object)[codes[present]]
    codes, labels = pd.factorize(texts)
    return pd.Categorical.from_codes(codes, pd.Index(labels, dtype=object))


def _types(table: Table, layout: Layout) -> pd.Categorical:
    if layout.every_type:
        only = pd.Index([_base_type(layout.every_type)], dtype=object)
        return pd.Categorical.from_codes(np.zeros(len(table), dtype=int), only)
    types = _texts(table, layout.type, _base_type)
    table.refuse(
        ~types.isin(_TYPES),
        "the type of event is missing or unknown",
        "The types are Mark, Observation, Recapture, Passive Recapture and Recovery, their "
        "Duplicates, Orphan and Disown.",
        column=_columns(table, layout.type)[0],
    )
    return types


def _base_type(written: str) -> str:
    """A fish that is marked a second time has been recaptured."""
    words = written.casefold().split()
    base = " ".join(word for word in words if word != "duplicate")
    return "recapture" if base == MARK and "duplicate" in words else base


def _death_flag(flags: str) -> str:
    """M as a whole word; MT, for one, means mature."""
    return "M" if "M" in flags.upper().replace(",", " ").replace(";", " ").split() else ""


def _times(table: Table, headings: Headings) -> Array:
    """Each row's time from the first of these columns that has one."""
    times = np.full(len(table), "NaT", dtype="datetime64[s]")
    for name in _columns(table, headings):
        column, wanted = table.series(name), np.isnat(times) & ~table.missing(name)
        if column.dtype.kind != "M":
            wanted &= (column.astype(str).str.strip() != "NA").to_numpy()
            _refuse_text_times(table, name, wanted)
        elif wanted.any():
            times[wanted] = column.dt.tz_localize(None).to_numpy()[wanted]
    return times


def _refuse_text_times(table: Table, name: str, wanted: Array) -> None:
    """read_table leaves a column as text if even one of its cells is no date."""
    if not wanted.any():
        return
    written = table.series(name).astype(str)
    unread = pd.to_datetime(written[wanted].drop_duplicates(), format="mixed", errors="coerce")
    bad = written.isin(written[unread.index[unread.isna()]]).to_numpy()
    hint = "Write every time as PTAGIS does, month first: 7/13/2022 11:24:00 PM."
    table.refuse(bad if bad.any() else wanted, "cannot be read as a time", hint, column=name)


def _numbers(table: Table, headings: Headings) -> Array:
    values = np.full(len(table), np.nan)
    for name in _columns(table, headings):
        values = np.where(np.isnan(values), table.numbers(name, allow_missing=True), values)
    return values
