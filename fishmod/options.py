"""Checks on keyword arguments, with errors that name the keyword."""

import math
import numbers
from collections.abc import Collection, Hashable
from typing import Any

from fishmod.errors import DataError, listing, suggestion


def choose(keyword: str, value: str, options: Collection[str]) -> str:
    """``value`` if it is one of ``options``; otherwise a DataError that lists them."""
    if not isinstance(value, str) or value not in options:
        raise DataError(
            f"{keyword}={value!r} is not available here.{suggestion(value, options)} "
            f"Choose from: {listing(options, 30)}."
        )
    return value


def constant(
    keyword: str,
    value: Any,
    *,
    positive: bool = False,
    minimum: float = -math.inf,
    maximum: float = math.inf,
    whole: bool = False,
) -> float:
    """A keyword's value as a finite float in range, or a DataError that names the keyword."""
    is_number = isinstance(value, numbers.Real) and not isinstance(value, bool)
    number = float(value) if is_number and abs(value) < 1e300 else math.nan
    for broken, rule in (
        (not math.isfinite(number), "a finite number"),
        (positive and number <= 0, "above 0"),
        (number < minimum, f"at least {minimum:g}"),
        (number > maximum, f"at most {maximum:g}"),
        (whole and not number.is_integer(), "a whole number"),
    ):
        if broken:
            raise DataError(f"{keyword} must be {rule}, not {value!r}.")
    return number


def switch(keyword: str, value: Any) -> bool:
    """A keyword's True or False. Text is refused, since "no" would count as true."""
    if not isinstance(value, Hashable) or value not in (True, False):
        raise DataError(f"{keyword} must be True or False, not {value!r}.")
    return bool(value)


def significance(alpha: Any) -> float:
    """The ``alpha`` of an interval. 0.95 is refused, since it surely means 0.05."""
    if not 0 < constant("alpha", alpha) <= 0.5:
        raise DataError(f"alpha must be above 0 and at most 0.5, as 0.05 is for 95%; got {alpha}.")
    return float(alpha)
