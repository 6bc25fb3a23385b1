"""The counts by occasion that follow from capture histories."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pandas as pd

from fishmod.plugin import Array, Columns, Histories, Table, as_numbers, warn, with_level
from fishmod_petersen.closed import OneCensus
from fishmod_petersen.declarations import HISTORIES
from fishmod_petersen.histories import occasion_counts


class _Histories(OneCensus):
    declarations = (HISTORIES,)

    def holds_histories(self) -> bool:
        return True


def history_summary(
    data: pd.DataFrame,
    history: str | Sequence[str] = "history",
    *,
    columns: Columns | None = None,
) -> pd.DataFrame:
    """By occasion: ``caught``, ``recaptured``, ``unmarked``, ``marked_before`` and ``last_seen``.

    ``frequency`` is the number of animals that were caught exactly that many times. If the data
    have the role ``removed``, ``released`` is added: the catch less those removed. Several surveys
    each have rows of their own.

    Parameters
    ----------
    data
        One row per animal, or per ``freq`` animals.
    history
        The column of histories; or the columns of 0 and 1, as a list or as ``"cbind(o1, o2)"``.
    columns
        Other column names for the roles ``freq``, ``removed`` and ``survey``, or None to switch
        one off.
    """
    model = _Histories(f"{_left_side(history)} ~ 1", data, columns=columns)
    animals = Histories.read(model.formula, model.data, model.diagnostics)
    lost = _lost(model.data, animals)
    for finding in model.findings():
        warn(finding)
    varies = any(
        len(model.data.labels(name, allow_missing=True).categories) > 1
        for name in model.data.role_columns("survey")
    )
    unwanted = [] if model.data.role("removed") else ["released"]
    if not varies:
        return _by_occasion(animals, lost).drop(columns=unwanted)
    surveys = model.groups([])
    of_surveys = (surveys.codes == i for i in range(len(surveys)))
    parts = [_by_occasion(animals.take(rows), lost[rows]) for rows in of_surveys]
    index = with_level(surveys.index, "occasion", list(parts[0].index))
    return pd.concat(parts).set_axis(index).drop(columns=unwanted)


def _left_side(history: str | Sequence[str]) -> str:
    if isinstance(history, str):
        return history if history.startswith("cbind(") else f"`{history}`"
    names = [f"`{name}`" for name in (history if np.iterable(history) else [history])]
    return names[0] if len(names) == 1 else f"cbind({', '.join(names)})"


def _lost(table: Table, animals: Histories) -> Array:
    """The animals removed in each row. Of the last occasion alone, the column may hold counts."""
    if animals.removed.any():
        counts = np.nan_to_num(as_numbers(table.series(table.require("removed"))))
        if (counts * animals.removed > 1).any():
            return np.clip(counts, 0, animals.freq)
    return animals.freq * animals.removed


def _by_occasion(animals: Histories, lost: Array) -> pd.DataFrame:
    caught, freq, s = animals.caught, animals.freq, animals.occasions
    n, m = occasion_counts(caught, freq)
    released = n - np.bincount(animals.last, lost, s)
    columns = {
        "caught": n,
        "recaptured": m,
        "unmarked": n - m,
        "marked_before": np.cumsum(released - m) - (released - m),
        "last_seen": np.bincount(animals.last, freq, s),
        "frequency": np.bincount(caught.sum(axis=1), freq, s + 1)[1:],
        "released": released,
    }
    return pd.DataFrame(columns, pd.RangeIndex(1, s + 1, name="occasion")).astype(int)
