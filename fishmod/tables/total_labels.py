"""The words by which a row or a column says that it is the sum of the others."""

import re

from fishmod.tables.headings import heading_words

_TOTAL = (
    r"(sub-?|grand)?tot(al[est]?|aal|aux|ali|ales)|sum|\w*summ[ae]|(ins)?gesamt|"
    r"i ?alt|yhteensä|samtals|razem|celkem|итого|всего|合計|合计|小計"
)
_GATHERED = "overall|combined|pooled"
_PARTS = "species|fish|layers|transects|strata|days"

_PLAIN = re.compile(f"{_TOTAL}|{_GATHERED}|all({_PARTS})?|total(length|area)")
_LOOSE = re.compile(rf"^(all|both|{_GATHERED})\b|\b({_TOTAL}|\w+totals?)\b")

# The reader of files weighs each label against the numbers, so it can afford vaguer words.
TOTAL_WORDS = rf"{_TOTAL}|(sub-?|grand)?tot|[\u03c3\u2211]"
GATHERING_WORDS = rf"{TOTAL_WORDS}|{_GATHERED}|suma|somme|together|zusammen|\w+wide"
WORDS_FOR_ALL = "all|alle|alla|tous|toutes|todos|todas|whole|entire"
TOTAL = re.compile(rf"\W*(\S+[ -])?({TOTAL_WORDS})\W*|\S+totals?:?", re.IGNORECASE)
# These are also the names of rivers, gears and groups.
COLLECTIVE = re.compile(
    rf".*\b({GATHERING_WORDS})\b.*|\W*({WORDS_FOR_ALL}|both(?= \w))(\b|_).*", re.IGNORECASE
)


def names_a_total(label: str) -> bool:
    """True of "Grand total" and "All species", but not of "Total Creek"."""
    return _PLAIN.fullmatch("".join(heading_words(label))) is not None


def may_name_a_total(label: str) -> bool:
    """True also of "Total Creek" and "both banks", on which the numbers must decide."""
    return _LOOSE.search(" ".join(heading_words(label))) is not None
