"""Finding each role's column under its other usual names, and giving it one name in all tables."""

from collections.abc import Mapping, Sequence

from fishmod.errors import DataError, listing, suggestion
from fishmod.tables.checks.declared import Mentions
from fishmod.tables.declaration import Declaration, Role
from fishmod.tables.headings import is_called
from fishmod.tables.roles import Roles
from fishmod.tables.table import Table

Tables = dict[str, Table]


def with_roles(tables: Mapping[str, Table], roles: Roles) -> Tables:
    return {name: table.reassigned(roles) for name, table in tables.items()}


def require_named_columns(tables: Mapping[str, Table]) -> None:
    """Refuse a column in ``columns=`` that no table has."""
    roles = tables["data"].roles
    for role in roles.renamed:
        for column in roles.wanted(role):
            if not any(table.find(column) for table in tables.values()):
                known = [name for table in tables.values() for name in table.columns]
                raise DataError(
                    f"columns= gives the role {role!r} to {column!r}, but no table has that "
                    f"column.{suggestion(column, known)}"
                )


def in_one_spelling(tables: Mapping[str, Table]) -> Tables:
    """Tables are joined by their roles' columns, and results tell surveys apart by name."""
    roles, spelled = tables["data"].roles, dict(tables)
    # The data's spelling comes first, and then that of the last table.
    ranked = [tables["data"], *reversed(list(tables.values()))]
    for wanted in {column for role in roles.columns for column in roles.wanted(role)}:
        spelling = next(filter(None, (table.find(wanted) for table in ranked)), None)
        for name, table in spelled.items():
            if spelling and (own := table.find(wanted)) and own != spelling:
                spelled[name] = table.renamed({own: spelling})
    return spelled


def under_other_names(
    tables: Mapping[str, Table], declarations: Sequence[Declaration], mentions: Mentions
) -> Tables:
    """Give each role that lacks its own column one whose heading can mean nothing else."""
    result = dict(tables)
    for name in dict.fromkeys(role for each in declarations for role in each.by_name()):
        roles = result["data"].roles
        if name in roles.renamed or name not in roles.columns:
            continue
        own = {
            each.table: column
            for each in declarations
            if name in each.by_name() and (column := _column_for(name, each, result, mentions))
        }
        if all(result[table].role(name) for table in own):
            continue
        named = [column for column in own.values() if is_called(column, mentions.right)]
        spelling = next(iter(named), own.get("data", next(iter(own.values()))))
        for table, column in own.items():
            if result[table].find(spelling) not in (None, column):
                raise DataError(
                    f"{table} has both {column!r} and {spelling!r}. Say which has the role "
                    f"{name!r} with columns={{{name!r}: ...}}."
                )
            result[table] = result[table].renamed({column: spelling})
        result = with_roles(result, roles.giving(name, [spelling]))
    return result


def _column_for(
    name: str, declaration: Declaration, tables: Mapping[str, Table], mentions: Mentions
) -> str | None:
    table, role = tables[declaration.table], declaration.by_name()[name]
    if column := table.role(name):
        return column
    taken = {*table.role_columns(*declaration.by_name()), *map(table.find, mentions.left)}
    names = _sure_names(role, required=name in declaration.required)
    candidates = [
        column
        for column in table.columns
        if column not in taken
        and is_called(column, names, numbered=role.holds == "label")
        and not table.missing(column).all()
    ]
    # Such as a haul's number and its name, of which one may have blanks.
    whole = [column for column in candidates if not table.missing(column).any()]
    candidates = whole or candidates[:1]
    if len(candidates) > 1 and len(table.groups(candidates)) > min(
        len(table.groups([column])) for column in candidates
    ):
        if name not in declaration.required:
            return None  # they are then doubted as unused
        raise DataError(
            f"{table.name} has several columns that could have the role {name!r} "
            f"({listing(map(repr, candidates))}). Name one with columns={{{name!r}: ...}}."
        )
    return candidates[0] if candidates else None


def _sure_names(role: Role, *, required: bool) -> Sequence[str]:
    """``haul_id`` is surely the haul where there must be one; elsewhere it only might be."""
    return (*role.also, role.name) if required else role.also
