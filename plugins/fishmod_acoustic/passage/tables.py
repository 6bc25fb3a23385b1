"""Reading a crew's tables of transects and targets, or a summary of them."""

from typing import Any

import numpy as np

from fishmod.plugin import Array, DataError, Diagnostic, Table, Uncertain, listing, measured
from fishmod_acoustic.passage.samples import Means, from_moments, from_units

# What was measured of each trace, and the constant that turns it into a time in the beam.
_CONSTANTS = {"width": "paper_speed", "echoes": "ping_rate", "seconds": None}
MEASURES = tuple(_CONSTANTS)
PERIOD = ("survey", "day", "stratum")
CELL = (*PERIOD, "layer")
# A trace this many times narrower than its layer's median is a grazing fish, or noise.
_NARROW = 10


def role_columns(table: Table, roles: tuple[str, ...]) -> list[str]:
    return [column for role in roles if (column := table.role(role))]


def _first_rows(codes: Array) -> Array:
    first = np.empty(codes.max(initial=-1) + 1, dtype=np.intp)
    first[codes[::-1]] = np.arange(len(codes))[::-1]
    return first


def beam_constant(present: list[str], **constants: Any) -> tuple[str, Uncertain]:
    """Which measure to use, and k such that k / measure is 1 / (time in the beam)."""
    given = [keyword for keyword, value in constants.items() if value is not None]
    for measure in present:
        keyword = _CONSTANTS[measure]
        if given == ([keyword] if keyword else []):
            return measure, measured(keyword or "", constants.get(keyword or "", 1), positive=True)
    raise DataError(
        "The traces need a width with paper_speed=, or echoes with ping_rate=, or seconds with "
        f"neither. Found {listing(present) or 'no such column'}, with "
        f"{listing(given) or 'neither'}."
    )


def read_transects(table: Table, values: Array, domains: list[str], fill_zeros: bool) -> Means:
    """The mean per crossing in each period, layer and domain."""
    period, layer = role_columns(table, PERIOD), role_columns(table, ("layer",))
    transect = table.require("transect")
    cell_columns = list(dict.fromkeys([*period, *layer, *domains]))
    cells, units = table.groups(cell_columns), table.groups([*period, transect])
    # By sorting, since np.unique's hash table outgrows the cache on a long season.
    if not np.diff(np.sort(cells.codes * len(units) + units.codes)).all():
        hint = "If they are different days or sections, add the column that says so."
        table.require_unique([*cell_columns, transect], hint)
    crossings = table.take(_first_rows(units.codes))
    if layer and not fill_zeros:
        _require_every_layer(table, units, layer[0])
    cell_table = table.take(_first_rows(cells.codes))
    return from_units(cell_table, values, cells.codes, units.codes, crossings.groups(period).codes)


def shared_out_crossings(table: Table, domains: list[str]) -> list[Diagnostic]:
    """A group made of whole crossings gets their share of a day, which may not be what was
    meant.
    """
    period = role_columns(table, PERIOD)
    crossing = [*period, table.require("transect")]
    return [
        Diagnostic(
            "shared_duration",
            f"Each {name} has its own crossings, and gets their share of one day's duration. If "
            "each "
            f"is a whole period, pass columns={{'day': {name!r}}}; if a section, "
            f"{{'stratum': {name!r}}}.",
        )
        for name in domains
        if name not in role_columns(table, CELL)
        and len(table.groups([*period, name])) > len(table.groups(period))
        and len(table.groups([*crossing, name])) == len(table.groups(crossing))
    ]


def _require_every_layer(table: Table, units: Any, layer: str) -> None:
    layers = table.labels(layer)
    places = table.groups(role_columns(table, ("survey", "stratum")))
    counted = np.zeros((len(units), len(layers.categories)), dtype=bool)
    counted[units.codes, layers.codes] = True
    expected = np.zeros((len(places), len(layers.categories)), dtype=bool)
    expected[places.codes, layers.codes] = True
    unit, absent = np.nonzero(expected[places.codes[_first_rows(units.codes)]] & ~counted)
    if len(unit):
        gaps = zip(units.names(unit), layers.categories[absent], strict=True)
        raise DataError(
            f"{table.name} has no row for {listing((f'{u} / {layer} {a}' for u, a in gaps), 5)}. "
            "A missing count is not taken for 0: add the rows, or pass fill_zeros=True."
        )


def read_targets(targets: Table, measure: str, keys: list[str]) -> tuple[Means, list[Diagnostic]]:
    """The mean reciprocal of the traces that share these columns."""
    reciprocal = 1 / targets.numbers(targets.require(measure), positive=True)
    codes = targets.groups(keys).codes
    means = from_units(
        targets.take(_first_rows(codes)), reciprocal, codes, np.arange(len(targets)), codes
    )
    median = targets.frame.assign(r=reciprocal)["r"].groupby(codes).transform("median").to_numpy()
    narrow = (reciprocal > _NARROW * median) & (
        reciprocal > np.bincount(codes, reciprocal)[codes] / 3
    )
    if not narrow.any():
        return means, []
    message = (
        f"The traces in targets, {targets.rows(narrow, 10)}, are under a tenth of the usual "
        "length. Each makes a third of its layer's estimate; check that they are fish."
    )
    return means, [Diagnostic("narrow_traces", message)]


def read_summary(table: Table, measure: str) -> tuple[Means, Means]:
    """Counts and targets from one row per layer, as in Banneheka's (1995) Table 3.1."""
    table.require_unique(role_columns(table, CELL))
    crossings = table.numbers("n_transects", minimum=1, whole=True)
    count = table.numbers("count_mean", minimum=0)
    count_var = table.numbers("count_var", minimum=0, allow_missing=True)
    traces = np.nan_to_num(table.counts("n_targets", allow_missing=True))
    mean_column, var_column = f"recip_{measure}_mean", f"recip_{measure}_var"
    reciprocal = table.numbers(mean_column, minimum=0, allow_missing=True)
    reciprocal_var = table.numbers(var_column, minimum=0, allow_missing=True)
    # A blank is fine only where it has no meaning: no fish, or the variance of one value.
    table.take((count > 0) & (crossings > 1)).require_complete(["count_var"])
    table.take((count > 0) & (traces > 1)).require_complete([var_column])
    table.take((count > 0) & (traces > 0)).numbers(mean_column, positive=True)
    table.refuse(
        (count == 0) & (count_var > 0), "counts whose mean is 0 cannot vary", column="count_var"
    )
    used = (traces > 0) & (reciprocal > 0)
    return (
        from_moments(table, count, count_var, crossings),
        from_moments(table.take(used), reciprocal[used], reciprocal_var[used], traces[used]),
    )
