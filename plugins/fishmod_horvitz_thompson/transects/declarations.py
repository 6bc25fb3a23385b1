"""The tables of lines, points and traps: what a row is, and which columns count."""

from dataclasses import replace

from fishmod.plugin import Declaration, Role
from fishmod_horvitz_thompson.roles import GROUP_SIZES, strata_with_areas

_TRANSECT = Role("transect", "The line.", also=("Sample.Label",))
_VISIT_COUNTS = (
    *("n visits", "no visits", "num visits", "number of visits", "visit count", "repeats"),
    *("replicates", "n repeats", "n surveys", "occasions", "n occasions"),
    *("reps", "n reps", "swims", "n swims"),
)

DETECTIONS = Declaration(
    "data",
    "detection",
    [
        "survey",
        Role("stratum", "The line's stratum, where its label does not say."),
        _TRANSECT,
        "freq",
    ],
    required=["transect"],
    response="amount",
    one_animal=True,
    unread={
        GROUP_SIZES: (
            "If it is the size of each school, the estimate is a number of schools, and "
            "by(total={column}) gives the number of animals."
        )
    },
)
LINES = Declaration(
    "transects",
    "line",
    [
        "survey",
        "stratum",
        _TRANSECT,
        Role("length", "The line's length.", "positive", also=("line length", "transect length")),
        Role(
            "visits",
            "How many times the whole length was searched; without it, once.",
            "positive",
            maybe=(*_VISIT_COUNTS, "passes", "n passes", "times", "times walked", "times surveyed"),
            neutral=1,
        ),
    ],
    required=["transect", "length"],
    key=["survey", "stratum", "transect"],
    covers=["stratum"],
    advice="Give each line one row, with a column 'visits' if it was searched several times.",
)
LINE_STRATA = strata_with_areas("the square of the unit of length")

_STATION = Role(
    "transect", "The point.", also=("point", "point id", "Sample.Label"), maybe=("station",)
)
POINT_DETECTIONS = replace(
    DETECTIONS,
    roles=[
        "survey",
        Role("stratum", "The point's stratum, where its label does not say."),
        _STATION,
        "freq",
    ],
)
STATIONS = Declaration(
    "transects",
    "point",
    [
        "survey",
        "stratum",
        _STATION,
        Role(
            "visits",
            "How many times the point was searched; without it, once.",
            "positive",
            maybe=(*_VISIT_COUNTS, "effort", "times", "times visited", "times surveyed"),
            neutral=1,
        ),
    ],
    required=["transect"],
    key=["survey", "stratum", "transect"],
    covers=["stratum"],
    advice="Give each point one row, with a column 'visits' if it was searched several times.",
)
STATION_STRATA = strata_with_areas("the unit that distance_unit= converts to")

POINTS = Declaration(
    "data",
    "trap point or visit",
    [
        "survey",
        "stratum",
        Role("point", "The trap point, where one has several rows."),
        Role(
            "visits",
            "How many times the trap was set, each as long as one trial; without it, once.",
            "positive",
            maybe=(
                *_VISIT_COUNTS,
                *("nights", "n nights", "number of nights", "trap nights", "nights set", "days"),
                *("n days", "trap days", "days set", "checks", "n checks", "sets", "effort"),
                *("lifts", "n lifts", "no lifts", "num lifts", "number of lifts", "trap lifts"),
                *("pot lifts", "pulls", "hauls", "n hauls", "n sets", "number of sets"),
                *("soak days", "soak nights", "soak time days", "days soaked", "days fished"),
                *("nights fished", "net nights", "pot days", "number of days"),
            ),
            neutral=1,
        ),
    ],
    response="count",
    counted="capture",
    covers=["stratum"],
)
POINT_STRATA = strata_with_areas("the square of the unit of distance")
