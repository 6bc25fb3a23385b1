"""Capture histories from the records that crews keep, and the counts that follow from them."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from fishmod.plugin import DataError, Diagnostic, Model, Table, listing, positions_of, warn
from fishmod_petersen.histories import occasion_counts, read_histories


def capture_histories(
    records: pd.DataFrame,
    *,
    tag: str = "tag",
    occasion: str = "occasion",
    occasions: Sequence[Any] | None = None,
) -> pd.DataFrame:
    """One row per animal, with its ``history``, from one row per capture.

    Other columns keep each animal's first recorded value, with a warning if they vary.

    Parameters
    ----------
    tag, occasion
        The columns that say who was caught, and when.
    occasions
        All occasions in order. Needed if one caught nothing, or if their labels do not sort.
    """
    table, found = Table.with_roles(records, "records", occasion=occasion), list[Diagnostic]()
    tag, occasion = table.column(tag), table.column(occasion)
    if table.find("history") or not len(table):
        raise DataError("records needs at least one row, and no column called 'history'.")
    animals, when = table.groups([tag]), table.sequence("occasion", found)
    if occasions is not None:
        labels = table.labels(occasion)
        when, found = positions_of(labels.categories, occasions)[labels.codes], []
        table.refuse(when < 0, "not among occasions=", column=occasion)
    caught = np.zeros(
        (len(animals), when.max() + 1 if occasions is None else len(occasions)), np.uint8
    )
    caught[animals.codes, when] = 1
    if repeats := len(table) - int(caught.sum()):
        found.append(
            Diagnostic(
                "repeat_captures", f"{repeats:,} repeat captures within an occasion count once."
            )
        )
    order = np.argsort(when, kind="stable")
    by_animal = table.frame.drop(columns=[tag, occasion]).take(order).groupby(animals.codes[order])
    if varying := [name for name, most in by_animal.nunique().max().items() if most > 1]:
        message = (
            f"{listing(varying)} varies between an animal's captures; its first value is kept."
        )
        found.append(Diagnostic("varying_covariate", message))
    for diagnostic in found:
        warn(diagnostic)
    history = (caught + ord("0")).view(f"S{caught.shape[1]}").ravel().astype(str)
    return pd.DataFrame({tag: animals.index, "history": history}).join(by_animal.first())


def history_summary(data: pd.DataFrame, history: str = "history") -> pd.DataFrame:
    """By occasion: ``caught``, ``recaptured``, ``unmarked``, ``marked_before`` and ``last_seen``.

    ``frequency`` is the number of animals that were caught exactly that many times.
    """
    model = _Histories(f"`{history}` ~ 1", data)
    caught, freq = read_histories(model)
    for diagnostic in model.diagnostics:
        warn(diagnostic)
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


class _Histories(Model):
    roles = ("freq",)
