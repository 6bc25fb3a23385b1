"""Estimates rounded to two digits of their standard errors, and fish to whole fish."""

import math
from dataclasses import dataclass

from fishmod.presentation import contents, digits
from fishmod.results.base import BaseResults

_SIGNED = ("difference", "coefficient")


@dataclass(frozen=True)
class Rounded:
    """One row of estimates, as text."""

    estimate: str
    se: str
    lower: str
    upper: str


@dataclass(frozen=True)
class Rounding:
    """``whole`` is for numbers of animals; ``signed`` for values that may well be near 0."""

    whole: bool
    signed: bool

    @classmethod
    def of(cls, res: BaseResults) -> "Rounding":
        return cls(contents.counts_animals(res), res._groups.kind in _SIGNED)

    def row(
        self, estimate: float, se: float, lower: float, upper: float, seen: float = math.nan
    ) -> Rounded:
        scales = (se, (upper - lower) / 4, abs(estimate) / 10, abs(lower) / 10, 10)
        place = _magnitude(next(each for each in scales if 0 < each < math.inf)) - 1
        texts = [self._number(value, place, seen) for value in (estimate, lower, upper)]
        error = _text(se, _magnitude(se) - 1) if 0 < se < math.inf else _text(se, 0)
        return Rounded(texts[0], error, *texts[1:])

    def _number(self, value: float, place: int, seen: float) -> str:
        if not math.isfinite(value) or value == 0:
            return _text(value, 0 if self.whole else place)
        if not self.signed:  # a skewed interval's lower limit keeps two digits
            place = min(place, _magnitude(value) - 1 if value >= 10.0 ** (place - 3) else place)
        if self.whole and (abs(value) >= 1 or place < -1):
            place = max(place, 0 if abs(value) >= 1 else _magnitude(value) - 1)
        # Rounding must not suggest fewer animals than were seen.
        while place > 0 and round(value, -place) < seen <= value:
            place -= 1
        return _text(value, place)


def _magnitude(value: float) -> int:
    """The power of ten of the first digit, once the value is rounded to two digits."""
    return int(f"{abs(value):.1e}".partition("e")[2])


def _text(value: float, place: int) -> str:
    if math.isnan(value):
        return "-"
    if math.isinf(value):
        return "∞" if value > 0 else "-∞"
    rounded = round(value, -place)
    if rounded and not 1e-7 <= abs(rounded) < 1e15:
        return f"{rounded:.{max(_magnitude(rounded) - place, 0)}e}"
    return f"{rounded + 0.0:,.{min(max(-place, 0), 9)}f}"


def seen_text(seen: float) -> str:
    """A key shares fish among ages, and a weight need not be whole."""
    whole = float(seen).is_integer() or abs(seen) >= 10
    return digits.fixed(seen, 0) if whole else digits.significant(seen, 2)


def three_digits(value: float) -> str:
    return _text(value, _magnitude(value) - 2 if 0 < abs(value) < math.inf else 0)
