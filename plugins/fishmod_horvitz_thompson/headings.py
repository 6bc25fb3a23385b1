"""The headings under which survey tables keep species, sex, seasons, visits and the like."""

import re
from functools import lru_cache

from fishmod.plugin import Table, heading_words

_LABELLED = "( ?(id|no|nr|num|number|code|name|label))?"

SPECIES = (
    "(fish |valid )?(species|spp|sp|spec|taxon|taxa|aphia|art|esp[eè]ce|especie|soort)"
    f"{_LABELLED}|(scientific|sci|common|com|latin|english) ?name( worms)?"
    "|species (common|scientific) name"
    f"|(species )?(svspp|nespp[34]|speccd|itis( ?(spp|tsn))?|tsn|worms|nodc|asfis){_LABELLED}"
)
SEX = f"(species |individual )?(sex|gender){_LABELLED}"
KIND = f"{SPECIES}|{SEX}|(age|size|length|life)( ?(class|group|stage))?|stage|maturity"
SIZE = r"(fork |total |standard )?(length|len|lngt|fl|tl|age)( ?(class|bin|group|mm|cm))*"
WEIGHT = "(fish |mean |individual )?(weight|wt|mass)( (g|kg))?"
# A response under one of these is the number or the weight of several animals.
CATCH = r"(.* )?(count|counts|number|numbers|no|num|n|freq|catch|caught|total|cpue|biomass)( .*)?"
CATCH_COUNT = (
    "(catch|total)( fish)? (number|no|n|count|caught)|(number|no|n|fish) (caught|total)|total catch"
)
_OF_SURVEY = "(survey|sample|sampling|cruise|trip|catch|capture|est|gmt) ?"
SEASON = (
    f"({_OF_SURVEY})?(season|quarter|qtr|survey|cruise6?|campaign|yr){_LABELLED}|{_OF_SURVEY}year"
    "|jahr|ann[eé]e|año|saison|quartal|trimestre"
)
MONTH = f"({_OF_SURVEY})?(month|period){_LABELLED}"
REPEAT = f"{SEASON}|{MONTH}|(round|visit|replicate|repeat|session|occasion|pass){_LABELLED}"
DAY = (
    f"((survey|sample|sampling|trap) )?(date|day|night|week|check){_LABELLED}"
    "|doy|[jy] ?day|julian( day| date)?|day of year"
)
LIFT = f"((trap|pot|net) )?(lift|pull){_LABELLED}"
SET = f"(set|haul|deployment){_LABELLED}"
SOAK = "soak(ing)?( ?(time|duration))?( (h|hr|hrs|hours|min|mins|minutes|d))?|hours (fished|set)"
TRAP = f"(trap point|point|trap|station|site|location){_LABELLED}"
TRAP_ARRAY = f"(trap ?)?(line|transect|grid|array|block|plot|site|station){_LABELLED}"


@lru_cache(4096)
def is_named(heading: str, pattern: str) -> bool:
    """Whether a heading, in lower-case words with single spaces, is of this pattern."""
    return re.fullmatch(pattern, " ".join(heading_words(heading))) is not None


def columns_named(table: Table, pattern: str) -> list[str]:
    return [
        name for name in table.columns if is_named(name, pattern) and table.columns.count(name) == 1
    ]
