"""The counts by occasion that follow from capture histories."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pandas as pd

from fishmod.plugin import Array, Columns, warn, with_level
from fishmod_petersen.closed import OneCensus
from fishmod_petersen.declarations import ANIMALS
from fishmod_petersen.histories import occasion_counts, read_histories


class _Histories(OneCensus):
    declarations = (ANIMALS,)

    def holds_histories(self) -> bool:
        return True


def history_summary(
    data: pd.DataFrame,
    history: str | Sequence[str] = "history",
    *,
    columns: Columns | None = None,
) -> pd.DataFrame:
    """By occasion: ``caught``, ``recaptured``, ``unmarked``, ``marked_before`` and ``last_seen``.

    ``frequency`` is the number of animals that were caught exactly that many times. Several
    surveys each have rows of their own.

    Parameters
    ----------
    data
        One row per animal, or per ``freq`` animals.
    history
        The column of histories; or the columns of 0 and 1, as a list or as ``"cbind(o1, o2)"``.
    columns
        Other column names for the roles ``freq`` and ``survey``, or None to switch one off.
    """
    model = _Histories(f"{_left_side(history)} ~ 1", data, columns=columns)
    caught, freq = read_histories(model)
    for finding in model.findings():
        warn(finding)
    varies = any(
        len(model.data.labels(name, allow_missing=True).categories) > 1
        for name in model.data.role_columns("survey")
    )
    if not varies:
        return _by_occasion(caught, freq)
    surveys = model.groups([])
    parts = [_by_occasion(caught, freq * (surveys.codes == i)) for i in range(len(surveys))]
    return pd.concat(parts).set_axis(with_level(surveys.index, "occasion", list(parts[0].index)))


def _left_side(history: str | Sequence[str]) -> str:
    if isinstance(history, str):
        return history if history.startswith("cbind(") else f"`{history}`"
    names = [f"`{name}`" for name in (history if np.iterable(history) else [history])]
    return names[0] if len(names) == 1 else f"cbind({', '.join(names)})"


def _by_occasion(caught: Array, freq: Array) -> pd.DataFrame:
    n, m = occasion_counts(caught, freq)
    s = len(n)
    columns = {
        "caught": n,
        "recaptured": m,
        "unmarked": n - m,
        "marked_before": np.cumsum(n - m) - (n - m),
        "last_seen": np.bincount(s - 1 - caught[:, ::-1].argmax(axis=1), freq, s),
        "frequency": np.bincount(caught.sum(axis=1), freq, s + 1)[1:],
    }
    return pd.DataFrame(columns, pd.RangeIndex(1, s + 1, name="occasion")).astype(int)
