"""Animals per unit of area, for lines and points in a region whose size was not given."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from fishmod.plugin import DataError, Diagnostic, Estimates, Groups, Table
from fishmod_horvitz_thompson.transects.survey import Encounters
from fishmod_horvitz_thompson.units import Units

Totals = Callable[[Encounters, Sequence[str], str | None], Estimates]


def units_without_area(table: Table, parts: Sequence[str] = ()) -> Units:
    """The units in their strata, divided further by the columns ``parts``. Each has area 1."""
    if not len(table):
        raise DataError(f"{table.name} has no rows.")
    columns = list(dict.fromkeys([*table.role_columns("survey", "stratum"), *parts]))
    stratum = table.groups(columns).codes
    strata = table.take(Groups.first_rows(stratum)).only(columns)
    return Units(table, strata, stratum, np.ones(len(strata)))


def densities(
    seen: Encounters, totals: Totals, columns: Sequence[str], total: str | None
) -> Estimates:
    """The animals of each group over the area that its own units covered.

    Groups of units are places, whose densities must not be added. Groups of animals add up.
    """
    table = seen.units.table
    places = list(dict.fromkeys(table.column(name) for name in columns if table.find(name)))
    units = units_without_area(table, places)
    place = units.strata.groups(list(dict.fromkeys([*table.role_columns("survey"), *places])))
    effort = np.bincount(units.stratum, seen.covered)
    design = replace(seen, units=replace(units, area=effort / place.sum(effort)[place.codes]))
    estimates = totals(design, columns, total)

    def retotal(others: Sequence[str], total: str | None) -> Estimates:
        return densities(seen, totals, list(dict.fromkeys([*places, *others])), total)

    findings = design.lone_units("transect") if len(units.strata) > len(seen.units.strata) else []
    if len(place) < len(units.strata):
        message = (
            "The strata have no areas, so the density weights each by its effort. That is right "
            "only if effort was in proportion to area. Give strata=, or report each stratum."
        )
        findings.append(Diagnostic("no_design", message))
    return replace(
        estimates, unit="Density", separate=places, retotal=retotal, diagnostics=findings
    )
