"""Columns that say the rows of an echo-integration survey should not all be put together."""

from collections.abc import Sequence

from fishmod.plugin import Diagnostic, Formula, Table, heading_words, names_a_kind, names_a_place
from fishmod_acoustic import clues
from fishmod_acoustic.integration.track import Track

_AREA_UNITS = {
    **dict.fromkeys(("ha", "hectare", "hectares"), "hectares"),
    **dict.fromkeys(("m2", "m²", "sqm"), "square metres"),
    **dict.fromkeys(("km2", "km²", "sqkm"), "square kilometres"),
    **dict.fromkeys(("nm2", "nm²", "nmi2", "nmi²", "sqnm"), "square nautical miles"),
    **dict.fromkeys(("acre", "acres"), "acres"),
}


def hidden_repeats(table: Table, track: Track, groups: Sequence[str]) -> list[Diagnostic]:
    """Repeats of the survey under headings that the core does not take for them."""
    if "survey" not in table.roles.columns or table.roles.listed:
        return []
    taken = [*table.role_columns(*table.roles.columns), *track.stacked]
    spare = [name for name in table.columns if name not in (*taken, *groups)]
    runs = clues.repeated_transects(table, track.transect, spare)
    runs = [name for name in runs if track.repeats_track(track.transect, name)]
    findings = clues.pooled_surveys(table, runs, "these runs are averaged")
    for name in groups:
        if name not in taken and _covers_every_stratum(table, track, name):
            message = (
                f"Each {name} is taken for a part of one survey, and gets a part of the fish. "
                + clues.survey_advice(table, name)
            )
            findings.append(Diagnostic("repeated_survey", message))
    return findings


def _covers_every_stratum(table: Table, track: Track, column: str) -> bool:
    if names_a_kind(column) or names_a_place(column):
        return False
    strata = table.groups(table.role_columns("survey", "stratum"))
    labels, crossed = len(table.groups([column])), table.codes([column], within=strata.codes)
    return 1 < labels <= len(track.length) / 2 and crossed.max() + 1 == labels * len(strata)


def mixed_frequencies(table: Table, groups: Sequence[str]) -> list[Diagnostic]:
    """Each frequency of the sounder sees the same fish."""
    surveys = table.groups(table.role_columns("survey", "stratum")).codes
    for name in clues.columns_called(
        table, ("frequency", "freq", "khz", "frequency khz", "channel")
    ):
        apart = name in (*groups, *table.role_columns("layer"))
        if not apart and clues.holds_kilohertz(table, name) and clues.splits(surveys, table, name):
            message = (
                f"The rows of every {name!r} in {table.name} are averaged. Keep one frequency, or "
                "give the column the role 'survey'."
            )
            return [Diagnostic("unused_column", message)]
    return []


def layers_per_volume(response: str, track: Track) -> list[Diagnostic]:
    """Only densities per area add up over depth."""
    if not track.stacked or {"m3", "m³", "volumetric"}.isdisjoint(heading_words(response)):
        return []
    message = (
        f"The layers of {response!r} are added, as densities per area. If it is per volume, "
        "multiply it by each layer's thickness."
    )
    return [Diagnostic("doubtful_units", message)]


def mixed_area_units(formula: Formula, areas: Table | None) -> list[Diagnostic]:
    """The headings of a bare density and of the area name different units."""
    if areas is None or formula.response_column is None:
        return []
    density, area = formula.response_column, areas.require("area")
    per, unit = (_AREA_UNITS.get("".join(heading_words(name)[-1:])) for name in (density, area))
    if not (per and unit) or per == unit:
        return []
    message = (
        f"By their headings {density!r} is for an area in {per}, and {area!r} is in {unit}. No "
        "unit is converted, so give both in one."
    )
    return [Diagnostic("doubtful_units", message)]
