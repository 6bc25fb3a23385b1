"""The numbers caught, from the HL records of one species."""

import numpy as np
import pandas as pd

from fishmod.plugin import Array, DataError, Diagnostic, Table, warn
from fishmod_horvitz_thompson.datras.lengths import centimetres, millimetres
from fishmod_horvitz_thompson.datras.records import (
    above_zero,
    among,
    dated,
    hauls_in_words,
    lines_in_words,
    texts,
)

_MEASURED = ("1", "2", "10")  # of SpecVal
_PER_HAUL, _PER_HOUR = ("R", "S", "P"), "C"  # of DataType


def known_catches(lengths: Table, hauls: Table) -> tuple[Table, Table]:
    """The records of fish caught, and the hauls whose catch of the species is known."""
    lengths = lengths.take(among(lengths, "haul", texts(hauls, "haul")))
    if not len(lengths):
        raise DataError("the species is in none of the hauls that valid= keeps.")
    haul = pd.Index(texts(hauls, "haul")).get_indexer(texts(lengths, "haul"))
    lengths = lengths.assign(
        {"DataType": texts(hauls, "DataType")[haul], "HaulDur": above_zero(hauls, "HaulDur")[haul]}
    )
    faults = _faults(lengths)
    unusable = np.any(list(faults.values()), axis=0)
    unknown = np.bincount(haul, unusable, len(hauls)) > 0
    causes = "; ".join(
        f"{fault}: {lines_in_words(lengths, which)}"
        for fault, which in faults.items()
        if which.any()
    )
    if unknown[haul].all():
        raise DataError(f"no haul has a usable catch of the species. Records with {causes}.")
    if unknown.any():
        message = (
            "Hauls whose catch of the species is unknown are left out: "
            f"{hauls_in_words(hauls, unknown)}. The species was there, so this may lower the "
            f"total. Records with {causes}."
        )
        warn(Diagnostic("rows_dropped", message))
    caught = lengths.numbers("HLNoAtLngt", allow_missing=True) > 0
    return lengths.take(caught & ~unknown[haul]), hauls.take(~unknown)


def _faults(lengths: Table) -> dict[str, Array]:
    """The records that are unusable, each under the first reason."""
    number, factor = (
        lengths.numbers(field, minimum=0, allow_missing=True)
        for field in ("HLNoAtLngt", "SubFactor")
    )
    hourly = among(lengths, "DataType", [_PER_HOUR])
    faults = {
        "a SpecVal other than 1, 2 or 10": ~among(lengths, "SpecVal", _MEASURED),
        "no length, or an unknown LngtCode": np.isnan(millimetres(lengths)),
        "no number": np.isnan(number),
        "a SubFactor of 0": (factor == 0) & (number > 0),
        "an unknown DataType": ~hourly & ~among(lengths, "DataType", _PER_HAUL),
        "numbers per hour but no HaulDur": hourly & lengths.missing("HaulDur"),
    }
    earlier = np.zeros(len(lengths), dtype=bool)
    for fault, which in faults.items():
        faults[fault], earlier = which & ~earlier, which | earlier
    return faults


def fish_table(lengths: Table, width: int) -> pd.DataFrame:
    """``freq`` is whole and ``raise`` at least 1, and their product is the catch."""
    number = lengths.numbers("HLNoAtLngt")
    factor = np.nan_to_num(lengths.numbers("SubFactor", allow_missing=True), nan=1.0)
    hourly = among(lengths, "DataType", [_PER_HOUR])
    hours = np.where(hourly, lengths.numbers("HaulDur", allow_missing=True) / 60, 1.0)
    caught = number * factor * hours
    if (lifted := caught < 1 - 1e-9).any():
        message = (
            f"Records whose catch comes to less than one fish count as one: "
            f"{lines_in_words(lengths, lifted)}. That adds {(1 - caught[lifted]).sum():,.3g} to a "
            f"catch of {caught.sum():,.0f}."
        )
        warn(Diagnostic("ambiguous_counts", message))
    counted = ~hourly & (number == number.round()) & (factor >= 1)
    columns = {
        **dated(lengths),
        "length": centimetres(lengths, width),
        "sex": texts(lengths, "Sex"),
        "freq": np.where(counted, number, 1).astype(np.int64),
        "raise": np.where(counted, factor, caught.clip(min=1)),
    }
    return pd.DataFrame(columns)
