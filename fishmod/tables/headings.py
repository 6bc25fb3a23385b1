"""What a column's heading says about its contents."""

import re
from collections.abc import Iterable
from functools import lru_cache

_NUMBERING = "no nr num number id code name label index"
_UNITS = "mm cm m km nm nmi mi ft m2 km2 nm2 nmi2 ha g kg t lb s sec secs seconds min mins h hr hrs"

# Each of these is nearly always a new survey of the same population.
SURVEYS = (
    *("yr", "survey", "survey year", "sample year", "season", "quarter", "qtr", "cruise"),
    *("campaign", "jahr", "année", "annee", "año", "saison", "quartal", "trimestre"),
)
# One survey may run through several of these, or be repeated in each.
PERIODS = (
    *("year", "month", "period", "round", "trip", "week", "date", "day", "night", "visit"),
    *("replicate", "repeat", "event", "session", "occasion", "monat", "mois", "mes"),
)
_KINDS = """species spp sp taxon taxa stage lifestage age sex size length class origin maturity
    cohort clip common scientific"""
_PLACES = """site station reach section lake pond stream river creek tributary waterbody reservoir
    habitat unit zone region area basin stratum strata depth bottom substrate shore side bank
    location locality place district division subarea sector bay pool transect plot haul"""
_AMOUNTS = """weight wt wgt mass biomass length len count counts number catch eggs fecundity size
    area volume density kg g grams tonnes lb lbs"""
_CHANGES = """change diff difference delta gain loss growth net anomaly log ln log10 residual resid
    z centred centered scaled standardised standardized std dev deviation relative rel error"""
_MEASUREMENTS = """length len fl tl sl weight wt wgt mass age depth temp temperature salinity oxygen
    do ph conductivity turbidity flow discharge velocity speed width height girth distance lat
    latitude lon long longitude easting northing x y elevation wind cloud beaufort visibility
    bearing heading angle duration minutes hour hours time mesh maturity sex score rank quality
    tag pit id code row record serial index page sheet crew observer vessel boat gear net trap"""
_TALLIES = """count counts cnt number numbers num nr no nos n nb tally tallies frequency freq qty
    quantity individuals inds animals catch caught total abundance nfish hlnoatlngt noatalk
    canoatlngt antal antall anzahl nombre aantal cantidad numero número"""
_AROUND_TALLIES = """of at per the fish length len lngt seen observed obs measured counted sampled
    raw exp expanded raised cpue hour hr tow haul"""
_NUMBERS_AT_LENGTH = "(exp|expanded|raised)?(num|no|n|count)(at)?(len|lngt|length)"


@lru_cache(4096)
def heading_words(heading: str) -> tuple[str, ...]:
    """The lower-case words of ``PassNo``, ``pass_no`` or ``Pass No.``.

    Parameters
    ----------
    heading
        The name of a column.
    """
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", heading).replace("#", " no ")
    return tuple(re.findall(r"[^\W_]+", spaced.casefold()))


def is_called(heading: str, names: Iterable[str], *, numbered: bool = False) -> bool:
    """Whether a heading is one of these names, however it is cased and spaced.

    Parameters
    ----------
    heading
        The name of a column.
    names
        Such as ``("pass", "fishing round")``.
    numbered
        Whether the heading may end in a word such as "no" or "id".
    """
    return _is_called(heading, names, _NUMBERING if numbered else "")


def is_called_in_any_unit(heading: str, names: Iterable[str]) -> bool:
    """As ``is_called``, but the heading may end in a unit, as ``effort (s)`` does."""
    return _is_called(heading, names, _UNITS)


def _is_called(heading: str, names: Iterable[str], endings: str) -> bool:
    parts, known = heading_words(heading), _run_together(tuple(names))
    shortened = len(parts) > 1 and parts[-1] in endings.split() and "".join(parts[:-1]) in known
    return shortened or "".join(parts) in known


@lru_cache(1024)
def _run_together(names: tuple[str, ...]) -> frozenset[str]:
    return frozenset("".join(heading_words(name)) for name in names)


def _has(heading: str, vocabulary: str) -> bool:
    return not set(heading_words(heading)).isdisjoint(vocabulary.split())


def names_a_survey(heading: str) -> bool:
    return is_called(heading, SURVEYS, numbered=True)


def names_a_period(heading: str) -> bool:
    """True of ``season``, ``month`` and ``sample_date``, but not of ``year_class``."""
    parts = heading_words(heading)
    sampled = len(parts) == 2 and parts[0] in ("survey", "sample", "sampling", "cruise")
    return is_called(parts[1] if sampled else heading, (*SURVEYS, *PERIODS), numbered=True) or (
        names_a_survey(heading)
    )


def names_a_kind(heading: str) -> bool:
    """Whether it sorts the fish of one catch, as ``species`` and ``age_class`` do.

    Parameters
    ----------
    heading
        The name of a column.
    """
    return _has(heading, _KINDS) and not _has(heading, _PLACES) and not _has(heading, "mesh gear")


def names_a_place(heading: str) -> bool:
    """Whether it says where, as ``site`` and ``depth_zone`` do.

    Parameters
    ----------
    heading
        The name of a column.
    """
    return _has(heading, _PLACES)


def names_a_site(heading: str) -> bool:
    """Whether it labels a place, and does not measure one as ``depth`` does."""
    return names_a_place(heading) and not _has(heading, "depth area length width")


def names_a_label(heading: str) -> bool:
    """Whether its numbers are only names, as under ``site`` or ``tag_id``."""
    named = is_called(heading, ("site", "station", "lake", "species", "haul", "tag"), numbered=True)
    return named or _has(heading, "id code")


def names_an_amount(heading: str) -> bool:
    """Whether it cannot be negative: true of ``weight_kg``, but not of ``weight_gain``."""
    return _has(heading, _AMOUNTS) and not _has(heading, _CHANGES)


def names_a_tally(heading: str) -> bool:
    """True of ``number``, ``n_fish`` and ``fish_count``, but not of the label ``fish_no``."""
    parts, tallies = heading_words(heading), _TALLIES.split()
    if "".join(parts) in (*tallies, "fish") or re.fullmatch(_NUMBERS_AT_LENGTH, "".join(parts)):
        return True
    labelled = parts[:1] in (("fish",), ("haul",), ("tow",)) and parts[-1] in _NUMBERING.split()
    if labelled or is_called(heading, ("total length", "total len", "total lngt")):
        return False
    return _has(heading, _TALLIES) and set(parts) <= {*tallies, *_AROUND_TALLIES.split()}


def names_no_tally(heading: str) -> bool:
    """Whether it is a measurement, a time, a place or a label, though it holds whole numbers."""
    parts = heading_words(heading)
    labelled = len(parts) > 1 and parts[-1] in (*_NUMBERING.split(), *_UNITS.split())
    known = _has(heading, f"{_MEASUREMENTS} {_KINDS} {_PLACES} {' '.join(PERIODS)} unnamed")
    return labelled or known or names_a_survey(heading)


def plural(noun: str, count: float) -> str:
    """Such as ``1 pass``, ``3 passes`` or ``2 strata``."""
    if count != 1 and not noun.endswith(("fish", "species", "ed")):
        if noun.endswith("stratum"):
            noun = noun.removesuffix("um") + "a"
        elif re.search(r"[^aeiou]y$", noun):
            noun = noun[:-1] + "ies"
        elif re.search(r"(ss|x|ch|sh)$", noun):
            noun += "es"
        elif not noun.endswith("s"):
            noun += "s"
    return f"{count:,.0f} {noun}"
