"""Telling backscatter from fish, and turning the one into the other (MacLennan et al. 2002)."""

import re
from typing import Any

import numpy as np
from scipy import sparse

from fishmod.plugin import Array, DataError, Diagnostic, Formula, Table, as_numbers, heading_words
from fishmod_acoustic.factors import Constants, Factor

# Each measure of backscatter, by the words of its heading; a frequency may follow, as in NASC38.
_MEASURES = {
    "Sv": r"s ?v|mvbs|volume (back)?scatter\w*",
    "NASC": r"(prc)?nasc|nautical area \w+",
    "ABC": r"(prc)?abc|area backscatter\w*",
    "backscatter": r"s ?a|(back ?)?scatter\w*|echo (integral|energy)",
}
_FISH = {"density", "dens", "abundance", "biomass", "number", "numbers", "count", "ha", "fph"}
_OTHER_AREA_UNITS = {"m2", "m²", "km2", "km²", "sqkm", "km", "m", "ha", "hectares", "acres"}
# A NASC of 0.01 is one herring in about five hectares, and an ABC seldom comes near it.
_LEAST_NASC = 0.01
# In square nautical miles, more than the Bering Sea.
_LARGEST_STRATUM = 1e6
_USUAL_DECIBELS = (-99, -10)
# Echoview's Sv for a cell without echoes, and a level as silent that is no code for a blank.
_EMPTY_CELL, _SILENCE = -999, -1000


def measure_of(heading: str) -> str | None:
    """The measure of backscatter that a heading names, if any."""
    text = " ".join(heading_words(heading))
    if _names_fish(heading) and "scatter" not in text:
        return None
    named = (
        measure
        for measure, pattern in _MEASURES.items()
        if re.search(rf"\b({pattern})(\d+(khz)?)?\b", text)
    )
    return next(named, None)


def _names_fish(heading: str) -> bool:
    return not _FISH.isdisjoint(heading_words(heading)) or heading_words(heading) == ("fish",)


def require_usable(column: str | None, *, has_target_strength: bool) -> None:
    """Refuse a bare column of backscatter, unless it is NASC and has a target strength."""
    measure = measure_of(column) if column else None
    name = column if str(column).isidentifier() else f"`{column}`"
    to_nasc = {
        "ABC": f"the area backscattering coefficient. For NASC write I(4 * pi * 1852^2 * {name})",
        "Sv": (
            f"volume backscatter. For NASC write I(4 * pi * 1852^2 * 10^({name} / 10) * "
            "thickness), if it is in dB and the layer's thickness in metres,"
        ),
    }
    if measure in to_nasc:
        raise DataError(
            f"{column!r} is neither fish nor NASC, but {to_nasc[measure]} on the left of ~, with "
            "target_strength= and the area in square nautical miles."
        )
    if measure and not has_target_strength:
        raise DataError(f"{column!r} is backscatter, not fish. Pass target_strength=.")


def with_empty_cells(formula: Formula, data: Any) -> Any:
    """The data, in which an Sv of -999 dB is a true absence of echoes and not a missing value."""
    if not any(re.search(r"\b10 ?(\^|\*\*)", response) for response in formula.responses):
        return data
    table = Table(data)
    silent = {
        name: table.series(name).mask(empty, _SILENCE)
        for name in table.columns
        if measure_of(name) == "Sv"
        and table.columns.count(name) == 1
        and table.series(name).dtype.kind in "if"
        and (empty := as_numbers(table.series(name)) == _EMPTY_CELL).any()
    }
    return table.assign(silent).frame.set_axis(table.row_labels) if silent else data


def doubts_of_fish(formula: Formula, table: Table) -> list[Diagnostic]:
    """Without a target strength: an expression of backscatter that divides it by nothing."""
    named = [column for column in formula.response_columns(table) if measure_of(column)]
    if not named or re.search(r"/(?! ?10\b)|\^ ?\(?-", formula.responses[0]):
        return []
    message = (
        f"The left of ~ is taken for fish, though {named[0]!r} is backscatter. Unless the "
        "expression converts it, pass target_strength=."
    )
    return [Diagnostic("doubtful_units", message)]


def doubts_of_nasc(
    formula: Formula, table: Table, nasc: Array, area: Array, area_heading: str
) -> list[Diagnostic]:
    """With a target strength: signs that the response is not NASC, or the area in another unit."""
    column, messages = formula.response_column or "", []
    if _names_fish(column) and not measure_of(column):
        messages.append(
            f"{column!r} is taken for backscatter (NASC), since target_strength= is given. If it "
            "is fish already, leave target_strength= out; if not, rename the column."
        )
    elif 0 < nasc.max() < _LEAST_NASC:
        messages.append(
            f"The backscatter is taken for NASC, but is at most {nasc.max():.2g}. If it is the "
            "area backscattering coefficient (ABC), multiply it by 4 * pi * 1852^2."
        )
    if column.casefold() == "nasc" and (part := table.find("PRC_NASC")):
        of_cell = as_numbers(table.series(part))
        if np.any(of_cell < 0.99 * nasc):
            messages.append(
                f"In an export of regions by cells, {column!r} is a mean over the region alone, "
                f"and {part!r} is its part of the whole cell. Put {part!r} on the left of ~."
            )
    if area.max() > _LARGEST_STRATUM or _OTHER_AREA_UNITS.intersection(heading_words(area_heading)):
        messages.append(
            f"With target_strength= the {area_heading} of {area.max():,.6g} is taken in square "
            "nautical miles. One of those is 3.43 square kilometres, or 343 hectares."
        )
    return [Diagnostic("doubtful_units", message) for message in messages]


def doubts_of_strength(strength: Constants) -> list[Diagnostic]:
    low, high = _USUAL_DECIBELS
    odd = strength.value[(strength.value <= low) | (strength.value >= high)]
    if not len(odd):
        return []
    message = (
        f"A target strength of {odd[0]:g} dB is unlike a fish's. Check that it is no code for a "
        "missing value."
    )
    return [Diagnostic("missing_code", message)]


def fish_per_backscatter(strength: Constants) -> Factor:
    """1 / (4 pi sigma), with sigma = 10^(TS / 10)."""
    if not np.all((strength.value < 0) & (strength.value > -120)):
        raise DataError("target_strength is in dB, between -120 and 0, such as -42.")

    def fish(decibels: Array) -> Array:
        return 10 ** (-decibels / 10) / (4 * np.pi)

    cv = sparse.diags_array(strength.errors * np.log(10) / 10)
    return Factor(fish(strength.value), strength.which, cv, lambda rng: fish(strength.draw(rng)))
