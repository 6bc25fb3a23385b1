"""What crews call the columns of mark-recapture and removal tables."""

import re

from fishmod.plugin import Table, heading_words, is_called

PASSES = ("pass", "run", "sweep", "shock", "removal pass", "efish pass", "passage", "durchgang")
DATES = ("date", "datetime", "day", "week", "sample date", "capture date", "timestamp")
DEATHS = ("dead", "deaths", "died", "mortalities", "mortality", "morts", "mort", "killed", "doa")
REMOVALS = (
    *("removed", "removals", "sacrificed", "harvested", "kept", "retained", "losses"),
    *("culled", "cull", "euthanized", "euthanised"),
)

_AROUND_COUNTS = """n no nr num number of fish count total the in on at handling marking tagging
    capture captures caught catch trap net marked unmarked tagged untagged"""
_UNMARKED = ("unmarked", "untagged", "unclipped", "nonmarked", "u", "u2", "um", "unm")
# "No. marked" and "no_tags" are numbers of marks, unlike "NoMark".
_WITHOUT_A_MARK = re.compile(
    r"\b((not|non|un|without) ?(mark|mrk|mk|tag|clip)(s|d|ed|ged|ped)?|no ?(mark|tag|clip))\b"
)
_BESIDE_A_PASS = "per total catch count fish time effort seconds fail by"
_NEW = ("new", "newly")
_WEIGHTS = """kg kgs kilograms grams tonnes tons lb lbs pounds weight wt wgt mass biomass"""
_EFFORTS = """effort seconds secs sec minutes mins min hours hrs duration nights days nets traps
    pots hooks sets hauls tows lifts shocktime efsecs netnights trapnights"""
_KINDS_OF_TIME = "shock shocking shocker ef efish electrofishing fishing fished soak on elapsed"
_AROUND_EFFORT = "net trap pot angler boat rod man person of n no num number total time s h hr pass"


def has_word(heading: str, *vocabulary: str) -> bool:
    return not set(heading_words(heading)).isdisjoint(vocabulary)


def counts_of(heading: str, *fates: str) -> bool:
    """For the fate "dead": true of ``dead`` and ``n_dead``, but not of ``dead_trees``."""
    return has_word(heading, *fates) and set(heading_words(heading)) <= {
        *fates,
        *_AROUND_COUNTS.split(),
    }


def columns_counting(table: Table, *fates: str) -> tuple[str, ...]:
    return tuple(name for name in table.columns if counts_of(name, *fates))


def names_the_unmarked(heading: str) -> bool:
    """True of ``unmarked`` and ``new_fish``, but not of ``marked_and_unmarked``."""
    heading = _WITHOUT_A_MARK.sub("unmarked", " ".join(heading_words(heading)))
    if has_word(heading, *_UNMARKED):
        return counts_of(heading, *_UNMARKED) and not has_word(heading, "marked", "tagged")
    return counts_of(heading, *_NEW)


def names_new_marks(heading: str) -> bool:
    said = has_word(heading, *_NEW, *_UNMARKED, "applied") or names_the_unmarked(heading)
    return (said or is_called(heading, ("new marks", "new tags"))) and not has_word(heading, "old")


def names_a_pass(heading: str) -> bool:
    """True of ``EF_Pass`` and ``pass_order``, but not of ``catch_per_pass``."""
    said = has_word(heading, "pass", "efpass", "sweep")
    return said and not has_word(heading, *_BESIDE_A_PASS.split())


def numbers_passes(table: Table, name: str) -> bool:
    """Whether a heading holds the word pass, and its column such labels as 1, 2 or P1, P2."""
    if not names_a_pass(name) or table.missing(name).any():
        return False
    labels = {re.sub(r"^[A-Za-z _#]*0?", "", str(each)) for each in table.labels(name).categories}
    return {"1", "2"} <= labels <= set(map(str, range(1, 21)))


def names_a_weight(heading: str) -> bool:
    return has_word(heading, *_WEIGHTS.split())


def names_effort(heading: str) -> bool:
    """True of ``seconds``, ``net_nights`` and ``shock time (s)``, but not of ``min_depth``."""
    said, efforts, kinds = (
        set(heading_words(heading)),
        set(_EFFORTS.split()),
        set(_KINDS_OF_TIME.split()),
    )
    if "effort" in said:
        return said.isdisjoint(("per", "catch", "cumulative", "cum", "id", "unit", "units"))
    timed = "time" in said and not said.isdisjoint({*kinds, "s"})
    return (timed or bool(said & efforts)) and said <= {*efforts, *kinds, *_AROUND_EFFORT.split()}


def names_marks_at_large(heading: str) -> bool:
    return has_word(heading, "large", "cumulative", "cum", "cumul", "previously", "before")
