"""The roles and tables that several of the four estimators declare alike."""

from collections.abc import Sequence
from dataclasses import replace

from fishmod.plugin import Declaration, Role, Table

STRATUM = Role(
    "stratum",
    "The stratum of the design.",
    also=("strata", "stratum id", "stratum code", "stratum no", "Region.Label"),
)
EFFECT = Role("effect", "The row's own random effect, for averaging='observed'.", "signed")
GROUP_SIZES = (
    *("size", "cluster", "cluster size", "group size", "grpsize", "school size", "shoal size"),
    *("pod size", "herd size", "flock size"),
)


def strata_with_areas(unit: str) -> Declaration:
    area = Role("area", f"The stratum's area, in {unit}.", "positive", also=("stratum area",))
    return Declaration(
        "strata",
        "stratum",
        ["survey", STRATUM, area],
        required=["area"],
        key=["survey", "stratum"],
    )


def where_present(declaration: Declaration, table: Table, roles: Sequence[str]) -> Declaration:
    """Without those of these roles that the table lacks.

    Their absence changes nothing or is refused later, so a like heading deserves no warning.
    """
    kept = [
        role
        for name, role in declaration.by_name().items()
        if name not in roles or table.role(name)
    ]
    return replace(declaration, roles=kept)


def is_settled(role: str, *tables: Table) -> bool:
    """Whether a column has this role, or the user has switched it off."""
    return any(role not in table.roles.columns or table.role(role) for table in tables)
