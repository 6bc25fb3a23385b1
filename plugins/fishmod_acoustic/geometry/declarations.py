"""The tables of a survey of single fish in a conical beam."""

from fishmod.plugin import Declaration, Role
from fishmod_acoustic.keyed import declaration_of

FISH = Declaration(
    "data",
    "fish",
    [
        "survey",
        Role(
            "range",
            "The fish's distance from the transducer.",
            "positive",
            also=("range m", "target range", "target range mean", "mean range"),
        ),
        Role("transect", "The transect, if transect_length is given for each."),
        "freq",
    ],
    required=["range"],
    response="positive",
    one_animal=True,
    covers=[],
)
TRANSECT_LENGTHS = declaration_of(
    Role("transect_length", "In the unit of range.", "positive", also=("length",)),
    "transect, empty ones too",
    ["transect"],
    exact=True,
)
