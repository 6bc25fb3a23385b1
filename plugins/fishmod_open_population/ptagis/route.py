"""What the user says of a study: its sites in order, its period, and the fish taken out."""

from __future__ import annotations

import datetime
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from fishmod.plugin import Array, DataError, listing
from fishmod_open_population.ptagis.exports import as_code

Day = str | datetime.date | None

_EXAMPLE = "sites=['LEMTRP', ['GRJ', 'GRS'], 'GOJ']"


@dataclass(frozen=True)
class Route:
    """The occasion of each site's code, counted from 0, and the number of occasions."""

    occasion_of: Mapping[str, int]
    occasions: int

    @classmethod
    def of(cls, sites: Sequence[str | Sequence[str]]) -> Route:
        if isinstance(sites, str | set | Mapping) or not np.iterable(sites):
            raise DataError(f"sites must list the codes in the order of travel, as in {_EXAMPLE}.")
        occasions = [[*each] if _is_list(each) else [each] for each in sites]
        written = [code for each in occasions for code in each]
        if not all(occasions) or not all(isinstance(c, str) and c.strip() for c in written):
            raise DataError(f"Each occasion is a site's code or a list of them, as in {_EXAMPLE}.")
        codes = [*map(as_code, written)]
        if repeated := sorted({code for code in codes if codes.count(code) > 1}):
            raise DataError(f"sites lists {listing(repeated)} more than once. Keep one of each.")
        if len(occasions) < 2:
            raise DataError(
                f"sites needs two or more occasions, and an inner list is one, as in {_EXAMPLE}."
            )
        places = {as_code(code): j for j, each in enumerate(occasions) for code in each}
        return cls(places, len(occasions))

    def occasions_at(self, sites: pd.Series) -> Array:
        """The occasion of each of these sites; -1 for a blank, or one that is not listed."""
        known = [self.occasion_of.get(code, -1) for code in sites.cat.categories]
        return np.array([*known, -1])[sites.cat.codes.to_numpy()]

    def removals(self, removed: Mapping[str, str]) -> dict[str, int]:
        """The occasion at which each of these tags was taken out."""
        if not isinstance(removed, Mapping | pd.Series):
            raise DataError("removed maps each tag to a site, as in {'3DD.003BC1A2F0': 'GRJ'}.")
        occasions: dict[str, int] = {}
        for tag, site in removed.items():
            if (occasion := self.occasion_of.get(as_code(site))) is None:
                raise DataError(
                    f"removed puts {tag} at {site!r}, which is not in sites "
                    f"({listing(self.occasion_of, 30)}). List the site: a fish that was taken out "
                    "there would otherwise count as dead."
                )
            if occasions.setdefault(as_code(tag), occasion) != occasion:
                raise DataError(f"removed puts {tag} at two occasions. Keep the first.")
        return occasions


def _is_list(occasion: object) -> bool:
    return isinstance(occasion, Iterable) and not isinstance(occasion, str)


def period(since: Day, until: Day) -> tuple[pd.Timestamp | None, pd.Timestamp | None]:
    """The first midnight of the period, and the one that ends it."""
    first, last = _day("since", since), _day("until", until)
    if first is not None and last is not None and first > last:
        raise DataError(f"since ({first:%Y-%m-%d}) is after until ({last:%Y-%m-%d}).")
    return first, None if last is None else last + pd.Timedelta(days=1)


def _day(keyword: str, given: Day) -> pd.Timestamp | None:
    if given is None:
        return None
    problem = f"{keyword} must be a day, such as '2022-09-30', and not {given!r}."
    # pandas would take "2022" for the first of January, and the number for a moment of 1970.
    whole = isinstance(given, str) and (len(re.findall(r"\d+|[A-Za-z]+", given)) > 2)
    if not (whole or isinstance(given, datetime.date | np.datetime64)):
        raise DataError(problem)
    try:
        day = pd.Timestamp(given)
    except ValueError as error:
        raise DataError(problem) from error
    if pd.isna(day):
        raise DataError(problem)
    return day.tz_localize(None).normalize()
