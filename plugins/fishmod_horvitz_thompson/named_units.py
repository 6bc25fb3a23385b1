"""Headings that name different units, where the estimate takes them to be in one."""

import math
from collections.abc import Sequence

from fishmod.plugin import Diagnostic, Model, Table, heading_words

_METRES = {"m": 1, "km": 1000, "nm": 1852, "nmi": 1852, "mi": 1609.344, "ft": 0.3048}
# The side, in metres, of a square of each unit of area.
_SIDES = {
    **{
        form.format(unit): metres
        for unit, metres in _METRES.items()
        for form in ("{}2", "{}²", "sq{}", "{}sq")
    },
    **dict.fromkeys(("ha", "hectare", "hectares"), 100),
    **dict.fromkeys(("acre", "acres"), 63.615),
}


def _metres(heading: str) -> float | None:
    """The unit of length that ends a heading, or whose square does."""
    words = heading_words(heading)
    last, last_two = "".join(words[-1:]), "".join(words[-2:])
    return _SIDES.get(last_two) or _SIDES.get(last) or _METRES.get(last)


def mixed_units(columns: Sequence[str], strata: Table | None) -> list[Diagnostic]:
    """These lengths or areas must be in the unit of the strata's area."""
    areas = [] if strata is None else strata.role_columns("area")
    named = [name for name in (*columns, *areas) if _metres(name)]
    others = [name for name in named if _metres(name) != _metres(named[0])]
    if not others:
        return []
    message = (
        f"By their headings {named[0]!r} and {others[0]!r} are in different units, and none is "
        "converted. Give lengths in one unit, and areas in its square."
    )
    return [Diagnostic("doubtful_units", message)]


def doubts_of_line_units(model: Model, given: float) -> list[Diagnostic]:
    """``given`` is the keyword ``distance_unit``."""
    distance, length = model.formula.response_column, model.tables["transects"].require("length")
    doubts = mixed_units([length], model.tables.get("strata"))
    across, along = _metres(distance or ""), _metres(length)
    if not (across and along) or math.isclose(across / along, given, rel_tol=0.01):
        return doubts
    message = (
        f"The headings {distance!r} and {length!r} call for distance_unit={across / along:.6g}, "
        f"but it is {given:g}."
    )
    return [*doubts, Diagnostic("doubtful_units", message)]


def doubts_of_point_units(model: Model, given: float) -> list[Diagnostic]:
    """``given`` is the keyword ``distance_unit``."""
    distance, strata = model.formula.response_column, model.tables.get("strata")
    area = None if strata is None else strata.role("area")
    across, side = _metres(distance or ""), _metres(area or "")
    if not (across and side) or math.isclose(across / side, given, rel_tol=0.01):
        return []
    message = (
        f"The headings {distance!r} and {area!r} call for distance_unit={across / side:.6g}, "
        f"but it is {given:g}."
    )
    return [Diagnostic("doubtful_units", message)]
