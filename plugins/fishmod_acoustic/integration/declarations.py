"""The tables of an echo-integration survey."""

from fishmod.plugin import Declaration, Role
from fishmod_acoustic.keyed import declaration_of

TRANSECTS = Declaration(
    "data",
    "transect, or interval and layer of one",
    [
        "survey",
        "stratum",
        Role(
            "transect",
            "The transect, if it has several rows.",
            also=("transect id", "transect no", "transect number", "transect name"),
            maybe=("line", "track", "transect line"),
        ),
        Role(
            "interval",
            "The piece of the transect. Intervals are averaged, and each adds its length once.",
            also=("interval id", "interval no", "interval number", "esdu", "edsu", "esu"),
        ),
        Role("layer", "The depth layer or species. Layers of one stretch of track are added."),
        Role(
            "length",
            "The length of track that the row covers, in any one unit.",
            "positive",
            also=(
                *("interval length", "transect length", "track length"),
                *("length m", "length km", "length nm", "length nmi"),
            ),
        ),
    ],
    required=["length"],
    response="amount",
    covers=["stratum"],
    unread={
        ("proportion", "share", "species share", "species proportion"): (
            "If it is the part of the echoes that is the species wanted, multiply the left of ~ "
            "by it, inside I()."
        )
    },
)
AREAS = declaration_of(
    Role(
        "area",
        "In the unit of the density; for backscatter, in square nautical miles.",
        "positive",
        also=("stratum area",),
    ),
    "stratum",
    ["stratum"],
    exact=False,
)
TARGET_STRENGTHS = declaration_of(
    Role("target_strength", "The mean fish's, in dB.", "signed", also=("ts", "ts db", "mean ts")),
    "stratum, layer or survey",
    ["stratum", "layer"],
    exact=False,
)
