"""The aged fish, from the CA records of one species."""

import numpy as np
import pandas as pd

from fishmod.plugin import Array, Diagnostic, Table, warn
from fishmod_horvitz_thompson.datras.lengths import centimetres, millimetres
from fishmod_horvitz_thompson.datras.records import above_zero, among, dated, lines_in_words, texts


def aged_fish(records: Table) -> Table:
    """Those with an age, a length and a number."""
    age, number = (records.counts(each, allow_missing=True) for each in ("AgeRings", "CANoAtLngt"))
    lacking = np.isnan(age) | np.isnan(number) | np.isnan(millimetres(records))
    if lacking.any():
        message = (
            "CA records without an age, a length or a number are left out of ages: "
            f"{lines_in_words(records, lacking)}. The catch is not affected."
        )
        warn(Diagnostic("rows_dropped", message))
    return records.take(~lacking & (number > 0))


def age_table(records: Table, hauls: Table, width: int) -> pd.DataFrame:
    age, plus = _capped(records)
    columns = dated(records)
    columns["haul"] = np.where(
        among(records, "haul", texts(hauls, "haul")), columns["haul"], np.nan
    )
    columns |= {
        "length": centimetres(records, width),
        "age": age,
        "plus": plus,
        "sex": texts(records, "Sex"),
        "weight": above_zero(records, "IndWgt"),
        "area_code": texts(records, "AreaCode"),
        "freq": records.counts("CANoAtLngt").round().astype(np.int64),
    }
    return pd.DataFrame(columns)


def _capped(records: Table) -> tuple[Array, Array]:
    """Only some countries use a plus group, so its age must mean "or older" for all."""
    age = records.counts("AgeRings").round().astype(np.int64)
    marked = among(records, "PlusGr", ["+"])
    if not marked.any():
        return age, marked
    cap = age[marked].min()
    message = (
        f"Records of a plus group, whose age means 'or older': {lines_in_words(records, marked)}. "
        f"All ages are capped at the lowest, {cap}, which lowers those of {(age > cap).sum():,} "
        "records. The column 'plus' marks that age."
    )
    warn(Diagnostic("age_key_gap", message))
    return np.minimum(age, cap), age >= cap
