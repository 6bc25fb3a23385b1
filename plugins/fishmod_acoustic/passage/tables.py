"""Reading a crew's tables of transects and targets, or a summary of them."""

from typing import Any

import numpy as np

from fishmod.plugin import Array, DataError, Diagnostic, Groups, Table, Uncertain, listing, measured
from fishmod_acoustic.passage.samples import SampleMeans, from_moments, from_units

# What was measured of each trace, and the constant that turns it into a time in the beam.
_CONSTANTS = {"width": "paper_speed", "echoes": "ping_rate", "seconds": None}
MEASURES = tuple(_CONSTANTS)
PERIOD = ("survey", "day", "stratum")
CELL = (*PERIOD, "layer")
# A trace this many times narrower than its layer's median is a grazing fish, or noise.
_NARROW = 10


def measure_for(**constants: Any) -> str:
    """What must have been measured of the traces, to go with these constants."""
    return next(
        measure
        for measure, keyword in _CONSTANTS.items()
        if keyword is None or constants[keyword] is not None
    )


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


def read_transects(
    table: Table, values: Array, crossings: Groups, domains: list[str]
) -> SampleMeans:
    """The mean per crossing in each period, layer and domain."""
    cells = table.groups(list(dict.fromkeys([*table.role_columns(*CELL), *domains])))
    periods = table.take(Groups.first_rows(crossings.codes)).groups(table.role_columns(*PERIOD))
    cell_table = table.take(Groups.first_rows(cells.codes))
    return from_units(cell_table, values, cells.codes, crossings.codes, periods.codes)


def shared_out(table: Table, crossings: Groups, domains: list[str]) -> list[str]:
    """The groups that are made of whole crossings, and so get only a share of their period."""
    period = table.role_columns(*PERIOD)
    return [
        name
        for name in domains
        if name not in table.role_columns(*CELL)
        and len(table.groups([*period, name])) > len(table.groups(period))
        and table.codes([name], within=crossings.codes).max() < len(crossings)
    ]


def lack_a_layer(table: Table, crossings: Groups) -> Array:
    """The rows whose crossing has fewer layers than its stratum, in all its groups together."""

    def layers_of(codes: Array) -> Array:
        layers = table.codes(table.role_columns("layer"), within=codes)
        return np.bincount(codes[Groups.first_rows(layers)])[codes]

    places = table.groups(table.role_columns("survey", "stratum"))
    return layers_of(crossings.codes) < layers_of(places.codes)


def read_targets(
    targets: Table, measure: str, keys: list[str]
) -> tuple[SampleMeans, list[Diagnostic]]:
    """The mean reciprocal of the traces that share these columns."""
    reciprocal = 1 / targets.numbers(targets.require(measure), positive=True)
    codes = targets.groups(keys).codes
    means = from_units(
        targets.take(Groups.first_rows(codes)), reciprocal, codes, np.arange(len(targets)), codes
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


def read_summary(table: Table, measure: str) -> tuple[SampleMeans, SampleMeans]:
    """Counts and targets from one row per layer, as in Banneheka's (1995) Table 3.1."""
    if not table.role("layer"):  # with layers, the declared key has seen to it
        table.require_unique(table.role_columns(*CELL))
    mean_column, var_column = (table.require(f"recip_{measure}_{of}") for of in ("mean", "var"))
    count_column = table.require("count_var")
    crossings = table.numbers(table.require("n_transects"), minimum=1, whole=True)
    count = table.numbers(table.require("count_mean"), minimum=0)
    count_var = table.numbers(count_column, minimum=0, allow_missing=True)
    traces = np.nan_to_num(table.counts(table.require("n_targets"), allow_missing=True))
    reciprocal = table.numbers(mean_column, minimum=0, allow_missing=True)
    reciprocal_var = table.numbers(var_column, minimum=0, allow_missing=True)
    # A blank is fine only where it has no meaning: no fish, or the variance of one value.
    table.take((count > 0) & (crossings > 1)).require_complete([count_column])
    table.take((count > 0) & (traces > 1)).require_complete([var_column])
    table.take((count > 0) & (traces > 0)).numbers(mean_column, positive=True)
    table.refuse(
        (count == 0) & (count_var > 0), "counts whose mean is 0 cannot vary", column=count_column
    )
    used = (traces > 0) & (reciprocal > 0)
    return (
        from_moments(table, count, count_var, crossings),
        from_moments(table.take(used), reciprocal[used], reciprocal_var[used], traces[used]),
    )
