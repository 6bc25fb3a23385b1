"""Strips and circles that cover more than the region, which usually means mixed units."""

import numpy as np

from fishmod.plugin import Array, DataError, Diagnostic
from fishmod_horvitz_thompson.units import Units

_SUSPECT = 2
# Dense lines in a small wood do overlap, so a user who has stated the unit gets more room.
_SUSPECT_WITH_UNIT = 10
_IMPOSSIBLE = 100
_UNIT_ADVICE = "for metres of distance and kilometres of line, pass distance_unit=0.001."
_POINT_ADVICE = "for metres and hectares, pass distance_unit=0.01. For a density, give no area."


def coverage_of(units: Units, covered: Array) -> float:
    """How many times one visit to every unit covers a stratum, at most."""
    return float((np.bincount(units.stratum, covered) / units.area).max())


def require_possible_strips(coverage: float) -> None:
    if coverage > _IMPOSSIBLE:
        raise DataError(
            f"The strips would cover the area {coverage:,.0f} times over. Check the units: "
            f"{_UNIT_ADVICE}"
        )


def strip_findings(
    coverage: float, detection: float, width: float, length: Array, distance_unit: float
) -> list[Diagnostic]:
    """``detection`` is the mean chance within the strip, and ``width`` is in units of length."""
    stated = distance_unit != 1
    if coverage > _SUSPECT_WITH_UNIT or (not stated and _is_suspect(coverage, detection)):
        fact = f"The strips cover the area {_times_over(coverage, detection)}."
    elif not stated and width > length.max():
        fact = f"The half-width, {width:g}, is more than the length of the longest line."
    else:
        return []
    message = f"{fact} Check the units of width, length and area: {_UNIT_ADVICE}"
    return [Diagnostic("high_coverage", message)]


def overlap_notes(coverage: float, detection: float, dimension: int) -> list[str]:
    if coverage <= 1:
        return []
    plots = "strips" if dimension == 1 else "circles"
    return [f"The {plots} cover the area {_times_over(coverage, detection)}."]


def require_possible_circles(coverage: float, distance_unit: float) -> None:
    # With the unit stated, the area may be a nominal 1 that stands for a density.
    if coverage > _IMPOSSIBLE and distance_unit == 1:
        raise DataError(
            f"The circles would cover the area {coverage:,.0f} times over. Check the units: "
            f"{_POINT_ADVICE}"
        )


def point_findings(coverage: float, detection: float, distance_unit: float) -> list[Diagnostic]:
    """``detection`` is the mean chance within a circle."""
    stated = distance_unit != 1
    if coverage <= _SUSPECT_WITH_UNIT and (stated or not _is_suspect(coverage, detection)):
        return []
    message = (
        f"The circles cover the area {_times_over(coverage, detection)}. Check the units of width "
        f"and area: {_POINT_ADVICE}"
    )
    return [Diagnostic("high_coverage", message)]


def circle_findings(coverage: float, capture: float) -> list[Diagnostic]:
    """``capture`` is the mean chance within a circle."""
    if not _is_suspect(coverage, capture):
        return []
    message = (
        f"The traps' circles cover the area {_times_over(coverage, capture)}. The area must be in "
        "the square of the unit of radius. If it is, the traps may compete for the same animals."
    )
    return [Diagnostic("high_coverage", message)]


def _is_suspect(coverage: float, detection: float) -> bool:
    return coverage > _SUSPECT or coverage * detection > 1 + 1e-9


def _times_over(coverage: float, detection: float) -> str:
    times = f"{coverage:,.1f} times over"
    if coverage * detection > 1:
        return f"{times}, so the estimate is below the number seen in one visit"
    return times
