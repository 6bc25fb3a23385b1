"""Any library's data frame, or a mapping of columns, as a pandas DataFrame."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from fishmod.errors import DataError


def is_frame(data: Any) -> bool:
    """Whether this is a data frame of pandas, Polars or Arrow."""
    return isinstance(data, pd.DataFrame) or _foreign(data) is not None


def as_frame(data: Any, name: str) -> pd.DataFrame:
    if isinstance(data, pd.DataFrame):
        return data
    if isinstance(data, Mapping):
        try:
            return pd.DataFrame(dict(data))
        except (TypeError, ValueError) as error:
            raise DataError(f"{name} cannot be read as a table of columns: {error}.") from error
    if (foreign := _foreign(data)) is None:
        kind = type(data)
        library = "" if kind.__module__ == "builtins" else kind.__module__.partition(".")[0] + " "
        advice = " Read a file with fishmod.read_table." if isinstance(data, str) else ""
        raise DataError(
            f"{name} must be a pandas DataFrame, a Polars or Arrow table or a mapping of columns, "
            f"not this {library}{kind.__name__}.{advice}"
        )
    table = foreign.lazy().collect()
    return pd.DataFrame({column: _column(table[column]) for column in table.columns})


def _foreign(data: Any) -> Any:
    """The frame as narwhals sees it, or None if it is no frame."""
    if type(data).__module__.partition(".")[0] in ("builtins", "fishmod", "numpy", "pandas"):
        return None
    import narwhals

    frame = narwhals.from_native(data, pass_through=True)
    return frame if isinstance(frame, narwhals.DataFrame | narwhals.LazyFrame) else None


def _column(series: Any) -> Any:
    """Column by column, since Polars' own conversion needs pyarrow."""
    import narwhals

    if series.dtype == narwhals.Enum:
        return pd.Categorical(series.to_list(), series.cat.get_categories().to_list())
    if series.dtype.is_integer() and series.null_count():  # floats would round long tag numbers
        return pd.array(series.to_list())
    if series.dtype.is_integer() or series.dtype.is_float():
        return series.to_numpy()
    values = pd.Series(series.to_list())
    if series.dtype == narwhals.Date:
        return pd.to_datetime(values)
    return values.astype(float) if series.dtype.is_decimal() else values
