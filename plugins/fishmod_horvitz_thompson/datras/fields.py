"""The fields of an exchange file that are read, under their old names and their others."""

import re

from fishmod.plugin import heading_words

HAUL_KEY = ("Year", "Quarter", "Country", "Ship", "Gear", "StNo", "HaulNo")
POSITIONS = ("ShootLat", "ShootLong", "HaulLat", "HaulLong")
_SPECIES = ("SpecCodeType", "SpecCode", "ValidAphiaID", "Sex")

REQUIRED = {
    "HH": (*HAUL_KEY, "HaulVal", "HaulDur", "DataType"),
    "HL": (*HAUL_KEY, "SpecVal", "SubFactor", "LngtCode", "LngtClass", "HLNoAtLngt"),
    "CA": (*HAUL_KEY, "LngtCode", "LngtClass", "AgeRings", "CANoAtLngt"),
}
OPTIONAL = {
    "HH": (
        *("Survey", "StatRec", "Stratum", "Depth", "StdSpecRecCode", "BycSpecRecCode"),
        *("Distance", "GroundSpeed", "WingSpread", "DoorSpread", *POSITIONS),
    ),
    "HL": ("Survey", *_SPECIES),
    "CA": ("Survey", *_SPECIES, "AreaCode", "PlusGr", "IndWgt"),
}
MEASURED = frozenset(
    {
        *("HaulDur", "Depth", "Distance", "GroundSpeed", "WingSpread", "DoorSpread", *POSITIONS),
        *("SubFactor", "LngtClass", "HLNoAtLngt", "CANoAtLngt", "AgeRings", "IndWgt"),
    }
)
_CODES = frozenset({"RecordType", "Survey", "HaulVal", "DataType", "SpecCodeType", "Sex"})
_OTHER_NAMES = {
    "RecordType": ("RecordHeader",),
    "Ship": ("Platform",),
    "StNo": ("StationName",),
    "HaulNo": ("HaulNumber",),
    "HaulVal": ("HaulValidity",),
    "HaulDur": ("HaulDuration",),
    "StatRec": ("StatisticalRectangle",),
    "Stratum": ("DepthStratum",),
    "Depth": ("BottomDepth",),
    "GroundSpeed": ("SpeedGround",),
    "ShootLat": ("ShootLatitude",),
    "ShootLong": ("ShootLongitude",),
    "HaulLat": ("HaulLatitude",),
    "HaulLong": ("HaulLongitude",),
    "StdSpecRecCode": ("StandardSpeciesCode",),
    "BycSpecRecCode": ("BySpecRecCode", "BycatchSpeciesCode"),
    "SpecCode": ("SpeciesCode",),
    "SpecCodeType": ("SpeciesCodeType",),
    "SpecVal": ("SpeciesValidity",),
    "ValidAphiaID": ("Valid_Aphia",),
    "Sex": ("SpeciesSex", "IndividualSex"),
    "SubFactor": ("SubsamplingFactor",),
    "LngtCode": ("LengthCode",),
    "LngtClass": ("LngtClas", "LengthClass"),
    "HLNoAtLngt": ("CANoAtLngt", "NoAtALK", "NumberAtLength"),
    "CANoAtLngt": ("HLNoAtLngt", "NoAtALK", "NumberAtLength"),
    "AgeRings": ("Age", "IndividualAge"),
    "PlusGr": ("AgePlusGroup",),
    "IndWgt": ("IndividualWeight",),
}
_MISSING = re.compile(r"|-9([.,]0*)?|NA")  # R writes NA for a blank
_WHOLE = re.compile(r"(\d+)[.,]0+")


def places_of(field: str, headings: list[str]) -> list[int]:
    """Where a field stands among the headings, under any of its names."""
    names = {_plain(name) for name in (field, *_OTHER_NAMES.get(field, ()))}
    return [place for place, heading in enumerate(headings) if _plain(heading) in names]


def _plain(heading: str) -> str:
    return "".join(heading_words(heading))


def with_other_names(field: str) -> str:
    others = _OTHER_NAMES.get(field)
    return f"{field} (or {others[-1]})" if others else field


def tidied(field: str, cell: str) -> str | None:
    """A cell as text, or None if it is missing. A code that became 1.0 is 1 again."""
    text = cell.strip().replace("\N{MINUS SIGN}", "-")
    if _MISSING.fullmatch(text):
        return None
    if field in _CODES:
        return text.upper()
    if field == "LngtCode" and text == ",":  # where every point was made a comma
        return "."
    whole = field != "StNo" and field not in MEASURED and _WHOLE.fullmatch(text)
    return whole[1] if whole else text
