"""Columns that count whether or not the formula names them."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from fishmod.errors import DataError, listing, suggestion

# Every other role looks for a column of its own name.
_DEFAULT_COLUMNS = {"survey": "year"}
# These may be switched off for any estimator, so that one `columns=` can serve a whole script.
_COMMON = ("stratum", "plot", "haul", "layer", "day", "survey", "occasion", "time", "freq")


@dataclass(frozen=True)
class Roles:
    """The column that each role looks for, and which of those the user named."""

    columns: Mapping[str, str]
    renamed: tuple[str, ...] = ()

    @classmethod
    def of(cls, roles: Iterable[str], columns: Mapping[str, str | None] | None) -> "Roles":
        """An estimator's roles after the user's ``columns=``."""
        chosen = {role: _DEFAULT_COLUMNS.get(role, role) for role in roles}
        if not isinstance(columns, Mapping | None):
            raise DataError("columns= maps roles to column names, as in {'haul': 'Tow No'}.")
        renamed = {}
        for role, column in (columns or {}).items():
            if role not in chosen and not (role in _COMMON and column is None):
                raise DataError(
                    f"columns= names the role {role!r}, which this estimator does not have."
                    f"{suggestion(role, chosen)} Its roles are: {listing(chosen, 30) or 'none'}."
                )
            if column is not None:
                renamed[role] = str(column)
        # A column given to one role no longer serves another by default.
        defaults = {
            role: column
            for role, column in chosen.items()
            if role not in (columns or {}) and column not in renamed.values()
        }
        return cls(defaults | renamed, tuple(renamed))
