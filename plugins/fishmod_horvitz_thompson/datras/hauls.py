"""Which hauls are kept, and the table that describes them."""

from collections.abc import Iterable, Mapping, Sequence

import numpy as np
import pandas as pd

from fishmod.plugin import Array, DataError, Diagnostic, Table, choose, warn
from fishmod_horvitz_thompson.datras.records import above_zero, among, dated, hauls_in_words, texts
from fishmod_horvitz_thompson.datras.swept_area import position, swept_areas

STRATA = {"rectangle": "StatRec", "depth_stratum": "Stratum"}
_VALIDITY = {
    "V": "valid",
    "I": "invalid",
    "A": "additional",
    "P": "partly valid",
    "S": "standard",
    "C": "calibrated",
    "M": "midwater",
    "N": "no oxygen",
}


def validity_codes(valid: str | Sequence[str]) -> list[str]:
    given = list(valid) if isinstance(valid, Iterable) and not isinstance(valid, str) else [valid]
    if not given:
        raise DataError("valid is empty. List the codes of the hauls to keep, as in ('V', 'N').")
    return [choose("valid", str(code).strip().upper(), _VALIDITY) for code in given]


def require_matching(hauls: Table, lengths: Table) -> None:
    """Every haul has one HH record."""
    repeated = hauls.series("haul").duplicated(keep=False)
    hint = "Were two downloads that overlap joined? Keep one copy, in HL and CA too."
    hauls.refuse(repeated, "a haul has more than one record", hint, column="haul")
    unknown = ~among(lengths, "haul", texts(hauls, "haul"))
    hint = "To leave a haul out, keep its HH record and set its HaulVal to I."
    lengths.refuse(unknown, "the haul has no HH record", hint, column="haul")


def valid_hauls(hauls: Table, valid: Sequence[str]) -> Table:
    kept = among(hauls, "HaulVal", valid)
    codes = pd.Series(texts(hauls, "HaulVal")).fillna("blank").to_numpy()
    others = "; ".join(
        f"{code}{f', {_VALIDITY[code]}' if code in _VALIDITY else ''}: "
        + hauls_in_words(hauls, codes == code)
        for code in sorted(set(codes[~kept]))
    )
    if not kept.any():
        raise DataError(f"no haul has a HaulVal in valid={tuple(valid)!r}. It has {others}.")
    if others:
        message = f"Hauls whose HaulVal is not in valid= are left out: {(~kept).sum():,}. {others}."
        if "N" in codes[~kept]:
            message += (
                " Water without oxygen holds no fish, so leaving out N inflates a Baltic total. "
                f"To count those hauls, pass valid={(*valid, 'N')!r}."
            )
        warn(Diagnostic("rows_left_out", message))
    return hauls.take(kept)


def doubt_empty(hauls: Table, empty: Array) -> None:
    complete = among(hauls, "StdSpecRecCode", ["1"]) & among(hauls, "BycSpecRecCode", ["1"])
    if (doubted := empty & ~complete).any():
        message = (
            "Hauls without the species in which not every species was recorded (StdSpecRecCode "
            f"or BycSpecRecCode is not 1): {hauls_in_words(hauls, doubted)}. They count as empty. "
            "If the species went unrecorded there, drop them from hauls."
        )
        warn(Diagnostic("absent_rows", message))


def haul_table(hauls: Table, stratum: str, fill: Mapping[str, float]) -> pd.DataFrame:
    _require_rectangles(hauls)
    if (blank := hauls.missing(STRATA[stratum])).any():
        (other,) = set(STRATA) - {stratum}
        message = (
            f"Hauls without a {stratum} have no stratum: {hauls_in_words(hauls, blank)}. Fill in "
            f"that column of hauls, or pass stratum={other!r}."
        )
        warn(Diagnostic("missing_code", message))
    labels = {"stratum": STRATA[stratum], **STRATA, "country": "Country", "ship": "Ship"}
    labels |= {"gear": "Gear", "validity": "HaulVal"}
    columns = {
        **dated(hauls),
        **{name: texts(hauls, field) for name, field in labels.items()},
        "latitude": position(hauls, "ShootLat"),
        "longitude": position(hauls, "ShootLong"),
        "depth": hauls.numbers("Depth", allow_missing=True),
        "duration": above_zero(hauls, "HaulDur"),
        **swept_areas(hauls, fill),
    }
    return pd.DataFrame(columns)


def _require_rectangles(hauls: Table) -> None:
    """Not mended, since 4.00E+09 could be 40E8 or 04E9."""
    written = pd.Series(texts(hauls, "StatRec"), dtype=object).fillna("")
    hauls.refuse(
        np.asarray(written.str.fullmatch(r"\d([.,]\d+)?[Ee]\+\d+|\d{5,}"), dtype=bool),
        "a spreadsheet has taken a rectangle such as 45E9 for a number",
        "Use the file that DATRAS sent, or import that column as text.",
        column="StatRec",
    )
