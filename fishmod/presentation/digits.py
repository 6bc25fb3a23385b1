"""Numbers rounded to the digits that their standard errors support."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np


def decimals_for(estimates: Iterable[float], errors: Iterable[float]) -> int:
    """One number of decimals for a table: three digits of its typical standard error."""
    scales = [se for se in errors if 0 < se < math.inf]
    scales = scales or [abs(value) / 10 for value in estimates if 0 < abs(value) < math.inf]
    return max(0, 2 - math.floor(math.log10(np.median(scales)))) if scales else 0


def fixed(value: float, decimals: int) -> str:
    if not math.isfinite(value):
        return "-" if math.isnan(value) else str(value)
    if value and (decimals > 7 or abs(value) >= 1e12 or abs(value) < 0.5 * 10.0**-decimals):
        return f"{value:.3g}"
    return f"{value + 0.0:,.{min(decimals, 7)}f}"


def significant(value: float, digits: int = 4) -> str:
    return fixed(value, decimals_for([], [abs(value) * 10.0 ** (3 - digits)]))


def percent(share: float) -> str:
    if not math.isfinite(share):
        return "-"
    return f"{share:z.1%}" if abs(share) < 100 else f"{share:.0e}"


def pvalue(p: float) -> str:
    return "<0.001" if p < 0.001 else fixed(p, 3)


def fact(value: Any) -> str:
    """Any value that describes the data."""
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if isinstance(value, int | float | np.number):
        return f"{value:,.0f}" if float(value).is_integer() else f"{value:,.8g}"
    return str(value)
