"""The table of counts from a sonar or a tower."""

from dataclasses import replace

from fishmod.plugin import Declaration, Role, Table, as_numbers, date_readings
from fishmod_acoustic.clues import DAY_NUMBERS, columns_called

_DAY = Role(
    "day",
    "The date or the number of the day, if time does not give it.",
    also=("date",),
    maybe=DAY_NUMBERS,
)
_TIME = Role(
    "time",
    "A date and time, or a time of day. Without it the rows are consecutive periods.",
    also=("hour", "datetime", "timestamp"),
    maybe=("start time", "start", "hr", "time of day"),
)
_BANK = Role(
    "bank",
    "The bank of the river. Each is a series of its own, and they are added.",
    also=("side", "shore", "river bank", "river side"),
)
_MINUTES = Role(
    "minutes_counted",
    "The minutes in which the count was made, unless the keyword gives them.",
    "amount",
    also=("minutes sampled", "sample minutes", "count minutes", "counted minutes", "mins counted"),
    maybe=(
        *("minutes", "mins", "min counted", "min sampled", "duration", "effort", "time counted"),
        *("sample duration", "count duration", "sample length", "file length", "minutes reviewed"),
    ),
)
_STRATUM = Role("stratum", "A part of the season, or of the range, with a variance of its own.")
COUNTS = Declaration(
    "data",
    "period and bank",
    ["survey", _STRATUM, _DAY, _TIME, _BANK, _MINUTES],
    response="signed",
    counted="fish",
    key=["survey", "stratum", "bank", Declaration.GROUPS, "day"],
    sequence=["time"],
    advice=(
        "That is more than one count in a period. Name the column that tells them apart in the "
        "formula, or give it the role day or bank."
    ),
)


def declaration_for(table: Table, minutes_counted: float | None) -> Declaration:
    """``COUNTS``, where each role takes the first of its other names that the table has."""
    day, time, bank = (_first_present(role, table) for role in (_DAY, _TIME, _BANK))
    clocks = table.role_columns("time") or columns_called(table, time.also)
    if clocks and date_readings(table.series(clocks[0])[:1]):
        # The times have their dates, so a column of days is a convenience.
        day = replace(day, also=day.also if _is_filled(table, day) else (), maybe=())
    if not _is_filled(table, bank):
        bank = replace(bank, also=())
    minutes = _MINUTES
    if minutes_counted is not None:
        others = (*minutes.also, *minutes.maybe)
        minutes = replace(minutes, also=(), maybe=others, neutral=minutes_counted)
    roles: list[Role | str] = ["survey", _STRATUM, day, time, bank, minutes]
    return replace(COUNTS, roles=roles, unread=_other_seconds(table, minutes_counted))


def _other_seconds(table: Table, minutes_counted: float | None) -> dict[tuple[str, ...], str]:
    """Columns of seconds counted that are at odds with the keyword."""
    columns = columns_called(table, ("seconds counted", "seconds sampled", "duration s"))
    at_odds = [
        column
        for column in columns
        if minutes_counted
        and (abs(as_numbers(table.series(column)) / 60 / minutes_counted - 1) > 0.02).any()
    ]
    advice = "If it is the time counted, give it in minutes as the column minutes_counted."
    return {tuple(at_odds): advice} if at_odds else {}


def _first_present(role: Role, table: Table) -> Role:
    present = [name for name in role.also if columns_called(table, [name])]
    return replace(role, also=present[:1])


def _is_filled(table: Table, role: Role) -> bool:
    return not any(table.missing(column).any() for column in columns_called(table, role.also))
