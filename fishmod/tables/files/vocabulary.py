"""What a heading says of its column."""

import re

_IDENTIFIER = re.compile(
    r"ch|.*hist(ory)?|(.*[ _.])?id|(tag|pit)([ _.]?(no\.?|nr|num|number|id|code|tag))?"
)
_PLACE = re.compile(r"strat(um|a)|region|zone|site")
_SAMPLED = re.compile(_PLACE.pattern + "|transect|station|haul|tow|plot")
_LABEL = re.compile(
    rf"({_SAMPLED.pattern}|(sub)?(reach|section|segment|unit)|lake|river|stream|pond|line|cell|"
    r"block|quadrat|net|trap|set|sample|group|species|location|year|season|quarter|month|week|day|"
    r"date|age|pass|occasion|layer)([ _.]?(no\.?|nr|num|number|name))?|.*(code|label)"
)
_SIZE = (
    "length|len|width|depth|height|area|distance|dist|effort|duration|hours|minutes|speed|mesh|"
    "temp|temperature|flow|discharge|conductivity|lat|latitude|lon|long|longitude|km|m|cm|mm|ha"
)
_AMOUNT = (
    "weight|wt|mass|biomass|kg|g|catch|count|density|cpue|rate|ratio|mean|se|sd|value|factor|raise|"
    "probability|nasc|fl|tl|girth|size|volume|velocity|condition|index"
)


def names_identifier(heading: str) -> bool:
    return _IDENTIFIER.fullmatch(heading.casefold()) is not None


def names_place(heading: str) -> bool:
    return _PLACE.fullmatch(heading.casefold()) is not None


def names_sampling_unit(heading: str) -> bool:
    return _SAMPLED.fullmatch(heading.casefold()) is not None


def names_code(heading: str) -> bool:
    return heading.casefold().endswith("code")


def names_label(heading: str) -> bool:
    """Whether numbers under it say which, rather than how many."""
    return names_identifier(heading) or _LABEL.fullmatch(heading.casefold()) is not None


def names_remarks(heading: str) -> bool:
    return _has_word(heading, "notes?|remarks?|comments?")


def names_size(heading: str) -> bool:
    """Whether it describes a place or a gear, and so holds for each of its rows."""
    return _has_word(heading, _SIZE)


def names_measurement(heading: str) -> bool:
    return _has_word(heading, f"{_SIZE}|{_AMOUNT}")


def names_row_numbers(heading: str) -> bool:
    """The headings that R and pandas leave over their row names."""
    return heading in ("", "Unnamed: 0", "...1")


def _has_word(heading: str, words: str) -> bool:
    parts = re.findall(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])", heading)
    return any(re.fullmatch(words, part.casefold()) for part in parts)
