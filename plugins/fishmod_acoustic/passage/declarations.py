"""The tables of a river's or a lake's survey."""

from dataclasses import replace

from fishmod.plugin import Declaration, Role
from fishmod_acoustic.clues import DAY_NUMBERS
from fishmod_acoustic.keyed import declaration_of

_DAY = Role(
    "day",
    "The day of the run, or another period. Each is expanded to duration, and they are added.",
    maybe=("night", *DAY_NUMBERS, "week"),
)
_RIVER_DAY = replace(_DAY, maybe=(*_DAY.maybe, "survey date", "sample date", "count date"))
_SECTION = Role(
    "stratum",
    "The section of the river. Each is expanded in full, and they are added.",
    maybe=("strata", "section"),
)
_LAYER = Role("layer", "The depth layer.", maybe=("depth layer", "depth bin"))
_OF_TARGETS = "; without it, the targets are pooled."

CROSSINGS = Declaration(
    "data",
    "crossing and layer",
    ["survey", _RIVER_DAY, _SECTION, _LAYER, Role("transect", "The crossing.", also=("crossing",))],
    required=["transect"],
    response="amount",
    counted="fish",
    key=["survey", "day", "stratum", "layer", Declaration.GROUPS, "transect"],
    complete="layer",
    within=["survey", "stratum"],
    advice=(
        "Each crossing needs one row for each layer. Add absent rows, or pass fill_zeros=True; "
        "give a column that tells rows apart its role, or name it in the formula."
    ),
)
LAKE_TRANSECTS = replace(
    CROSSINGS,
    row="transect and layer",
    roles=[
        "survey",
        Role("day", "Several days are refused, since they must not be added."),
        "stratum",
        _LAYER,
        Role("transect", "The transect."),
        Role(
            "length",
            "The transect's length, in the unit of area and boat_speed.",
            "positive",
            also=("transect length",),
        ),
    ],
    required=["transect", "length"],
    covers=["stratum"],
    advice=CROSSINGS.advice.replace("crossing", "transect"),
)
MEASURE_ROLES = (
    Role("width", "The trace's width, with paper_speed.", "positive", also=("trace width",)),
    Role(
        "echoes",
        "The number of its echoes, with ping_rate.",
        "positive",
        also=("n echoes", "num echoes", "echo count", "number of echoes", "num targets"),
    ),
    Role("seconds", "Its time in the beam.", "positive", also=("seconds in beam",)),
)
TARGETS = Declaration(
    "targets",
    "measured trace",
    [
        "survey",
        Role("day", f"The day to which the trace belongs{_OF_TARGETS}"),
        Role("stratum", f"Its stratum{_OF_TARGETS}"),
        replace(_LAYER, about=f"Its depth layer{_OF_TARGETS}"),
        *MEASURE_ROLES,
        "freq",
    ],
    one_animal=True,
)
SUMMARY = Declaration(
    "data",
    "layer and day of a summary",
    [
        "survey",
        _RIVER_DAY,
        _SECTION,
        _LAYER,
        Role("n_transects", "The number of crossings.", "count"),
        Role("count_mean", "The mean count per crossing.", "amount"),
        Role("count_var", "The variance of the counts.", "amount"),
        Role("n_targets", "The number of traces measured.", "count"),
        *(
            Role(f"recip_{measure.name}_{moment}", f"The {word} of 1 / {measure.name}.", "amount")
            for measure in MEASURE_ROLES
            for moment, word in (("mean", "mean"), ("var", "variance"))
        ),
    ],
    required=["n_transects", "count_mean", "count_var", "n_targets"],
    key=["survey", "day", "stratum", "layer"],
)
DURATIONS = declaration_of(
    Role("duration", "The seconds to which the day's counts are expanded.", "positive"),
    "day",
    ["day"],
    exact=True,
)
BACKGROUNDS = declaration_of(
    Role("background", "Resident fish per crossing.", "amount"),
    "layer",
    ["layer", "stratum"],
    exact=False,
)
SHARES = declaration_of(
    Role("share", "The part of the run that is the species wanted, from 0 to 1.", "amount"),
    "day, layer or stratum",
    ["day", "layer", "stratum"],
    exact=False,
)
AREAS = declaration_of(
    Role("area", "In the square of the unit of length.", "positive"),
    "layer or stratum",
    ["layer", "stratum"],
    exact=False,
)
