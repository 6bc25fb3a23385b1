"""What the three kinds of record share: a haul's label, and columns of text."""

import numpy as np
import pandas as pd

from fishmod.plugin import Array, Groups, Table, listing
from fishmod_horvitz_thompson.datras.fields import HAUL_KEY


def with_hauls(records: Table) -> Table:
    """With the column ``haul``. All seven fields are needed, since shorter keys repeat."""
    columns = [records.series(field).array for field in HAUL_KEY]
    parts = {
        field: pd.Categorical.from_codes(each.codes + np.intp(1), range(len(each.categories) + 1))
        for field, each in zip(HAUL_KEY, columns, strict=True)
    }
    codes = Groups.of(parts, len(records)).codes
    first = Groups.first_rows(codes)
    words = [
        np.array([*each.categories, "NA"], dtype=object)[each.codes[first]] for each in columns
    ]
    labels = np.array([":".join(key) for key in zip(*words, strict=True)], dtype=object)
    same, distinct = pd.factorize(labels)
    return records.assign({"haul": pd.Categorical.from_codes(same[codes], distinct)})


def texts(records: Table, field: str) -> Array:
    """A field's cells, with NaN for those that are missing."""
    return records.series(field).to_numpy(dtype=object)


def among(records: Table, field: str, labels: object) -> Array:
    return records.series(field).isin(labels).to_numpy()


def above_zero(records: Table, field: str) -> Array:
    """A measurement for which 0 or less means missing."""
    values = records.numbers(field, allow_missing=True)
    return np.where(values > 0, values, np.nan)


def dated(records: Table) -> dict[str, Array]:
    """The three columns that every table begins with."""
    columns = {"haul": texts(records, "haul")}
    for field in ("Year", "Quarter"):
        values = records.counts(field, allow_missing=True)
        columns[field.lower()] = values if np.isnan(values).any() else values.astype(np.int64)
    return columns


def hauls_in_words(records: Table, which: Array) -> str:
    """The number of hauls that these records are of, with examples."""
    labels = pd.unique(texts(records, "haul")[which])
    return f"{len(labels):,} ({listing(labels, 3)})"


def lines_in_words(records: Table, which: Array) -> str:
    """The number of these records, with examples."""
    lines = records.row_labels[which]
    return f"{len(lines):,} ({'line' if len(lines) == 1 else 'lines'} {listing(lines, 3)})"
