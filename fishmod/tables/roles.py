"""Columns that count whether or not the formula names them."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TypeAlias

from fishmod.errors import DataError, listing, suggestion

Columns: TypeAlias = Mapping[str, str | Sequence[str] | None]

# Every other role looks for a column of its own name.
DEFAULT_COLUMNS = {"survey": "year"}
# These may be switched off for any estimator, so that one `columns=` can serve a whole script.
_COMMON = (
    *("stratum", "plot", "haul", "layer", "day", "survey", "occasion", "time", "freq"),
    "removed",
)


@dataclass(frozen=True)
class Roles:
    """The column that each role looks for, and which of those the user named.

    ``surveys`` holds the survey's columns where there may be several. If the user ``listed``
    them, no other column is taken for a survey.
    """

    columns: Mapping[str, str]
    renamed: tuple[str, ...] = ()
    surveys: tuple[str, ...] = ()
    listed: bool = False

    @classmethod
    def of(cls, roles: Iterable[str], columns: Columns | None) -> "Roles":
        """An estimator's roles after the user's ``columns=``."""
        chosen = {role: DEFAULT_COLUMNS.get(role, role) for role in roles}
        if not isinstance(columns, Mapping | None):
            raise DataError("columns= maps roles to column names, as in {'haul': 'Tow No'}.")
        renamed, surveys = {}, tuple[str, ...]()
        for role, column in (columns or {}).items():
            if role not in chosen and not (role in _COMMON and column is None):
                raise DataError(
                    f"columns= names the role {role!r}, which this estimator does not have."
                    f"{suggestion(role, chosen)} Its roles are: {listing(chosen, 30) or 'none'}."
                )
            if isinstance(column, list | tuple):
                surveys = _survey_columns(role, column)
                renamed[role] = surveys[0]
            elif column is not None:
                renamed[role] = str(column)
        # A column given to one role no longer serves another by default.
        defaults = {
            role: column
            for role, column in chosen.items()
            if role not in (columns or {}) and column not in (*renamed.values(), *surveys)
        }
        return cls(defaults | renamed, tuple(renamed), surveys, bool(surveys))

    def wanted(self, role: str) -> tuple[str, ...]:
        """The columns that a role looks for; none if it is switched off."""
        if role == "survey" and self.surveys:
            return self.surveys
        return (self.columns[role],) if role in self.columns else ()

    def giving(self, role: str, columns: Sequence[str]) -> "Roles":
        """These roles, with one of them given to other columns."""
        surveys = tuple(columns) if role == "survey" else self.surveys
        return replace(self, columns={**self.columns, role: columns[0]}, surveys=surveys)


def _survey_columns(role: str, listed: Sequence[str]) -> tuple[str, ...]:
    if role != "survey":
        raise DataError(
            f"Only the role 'survey' takes a list of columns. For {role!r}, join them into one."
        )
    if not listed:
        raise DataError("The list of the survey's columns is empty. Pass None for no survey.")
    return tuple(dict.fromkeys(map(str, listed)))
