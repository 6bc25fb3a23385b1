"""Checks on keyword arguments, with errors that name the keyword."""

from __future__ import annotations

import math
import numbers
from collections.abc import Collection, Hashable
from typing import Any

from fishmod.errors import DataError, listing, suggestion

# Beyond this, a Python integer may not fit in a float.
_LARGEST = 1e300


def choose(keyword: str, value: str, options: Collection[str]) -> str:
    """``value`` if it is one of ``options``; otherwise a DataError that lists them.

    Parameters
    ----------
    keyword
        The keyword's name, for the message.
    value
        What the user passed.
    options
        The names that are accepted.
    """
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
    """A keyword's value as a finite float in range, or a DataError that names the keyword.

    Parameters
    ----------
    keyword
        The keyword's name, for the message.
    value
        What the user passed. Text, True and False are refused.
    positive
        Whether it must be above 0.
    minimum, maximum
        The least and the greatest value allowed.
    whole
        Whether it must be a whole number.
    """
    is_number = isinstance(value, numbers.Real) and not isinstance(value, bool)
    if is_number and not isinstance(value, numbers.Rational):
        value = float(value)  # a float32 would overflow in the comparison
    number = float(value) if is_number and abs(value) < _LARGEST else math.nan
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
    """A keyword's True or False. Text is refused, since "no" would count as true.

    Parameters
    ----------
    keyword
        The keyword's name, for the message of the DataError.
    value
        What the user passed; 1 and 0 count as True and False.
    """
    if not isinstance(value, Hashable) or value not in (True, False):
        raise DataError(f"{keyword} must be True or False, not {value!r}.")
    return bool(value)


def significance(alpha: Any) -> float:
    """The ``alpha`` of an interval. 0.95 is refused, since it surely means 0.05.

    Parameters
    ----------
    alpha
        What the user passed. Unless it is above 0 and at most 0.5, a DataError is raised.
    """
    if not 0 < constant("alpha", alpha) <= 0.5:
        raise DataError(f"alpha must be above 0 and at most 0.5, as 0.05 is for 95%; got {alpha}.")
    return float(alpha)
