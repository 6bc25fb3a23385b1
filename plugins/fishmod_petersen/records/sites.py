"""Sites that share no fish, and were fished on dates of their own."""

import numpy as np
import pandas as pd

from fishmod.plugin import Array, Diagnostic, Groups, Table, listing, names_a_place

# A site that yields so many captures in a sample seldom yields none.
_GOOD_CATCH = 5


def within_sites(
    table: Table, surveys: list[str], when: Array, findings: list[Diagnostic]
) -> tuple[Array, Groups]:
    """Each capture's occasion, counted within its site if the sites have their own; and the
    groups within which they are counted.
    """
    whole, doubts = table.groups(surveys), list[Diagnostic]()
    places = _closed_places(table, surveys)
    for names in [places, *([name] for name in places)] if places else []:
        sites = table.groups([*surveys, *names])
        rows = pd.DataFrame({"survey": whole.codes, "site": sites.codes, "when": when})
        held = rows.groupby("site")["when"].nunique().to_numpy()
        in_survey = rows.groupby("survey")["when"].transform("nunique").groupby(sites.codes).max()
        short = held < in_survey.to_numpy()
        plentiful = sites.sum(table.frequencies()) >= _GOOD_CATCH * held
        apart = held.sum() == len(rows[["survey", "when"]].drop_duplicates())
        if short.any() and (apart or (plentiful.all() and np.ptp(held) == 0)):
            findings += _fewer_occasions(sites, held < held.max())
            return rows.groupby("site")["when"].rank(method="dense").to_numpy(np.intp) - 1, sites
        doubts = _fewer_occasions(sites, short & plentiful) or doubts
    findings += doubts
    return when, whole


def _closed_places(table: Table, surveys: list[str]) -> list[str]:
    """The columns of places, if fish are recaptured and none in another place."""
    tag = table.require("tag")
    taken = [*surveys, *table.role_columns("tag", "occasion", "freq")]
    places = [
        name
        for name in table.columns
        if names_a_place(name) and name not in taken and table.columns.count(name) == 1
    ]
    if not places:
        return []
    tagged = table.take(~table.missing(tag))
    animals = len(tagged.groups([*surveys, tag]))
    return [
        name
        for name in places
        if not table.missing(name).any()
        and len(tagged) > animals == len(tagged.groups([*surveys, tag, name]))
    ]


def _fewer_occasions(sites: Groups, short: Array) -> list[Diagnostic]:
    if not short.any():
        return []
    message = (
        f"{listing(sites.names(short))} has captures on fewer occasions than the histories have, "
        "and gets 0 for the rest. If it was not fished then, convert and fit it on its own: only "
        "Schnabel ignores an empty occasion. If it was, list all the occasions in occasions=."
    )
    return [Diagnostic("absent_rows", message)]
