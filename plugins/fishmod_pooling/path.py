"""How the estimate moves as a table is pooled, from not at all to completely."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from fishmod.plugin import DataError, EstimationError, FormulaError, Results, listing, silenced
from fishmod_pooling.merging import spanning
from fishmod_pooling.search import Pooling, Side


def poolings(chosen: Pooling) -> Iterator[tuple[str, Pooling]]:
    """The chosen columns at once, then the most alike rows: within the chosen groups, then all."""
    table = chosen.table

    def side(stage: str, codes: Any, blocks: Any) -> Side:
        return Side(spanning(getattr(table, stage), codes), blocks, free=True)

    s, t = (np.arange(count) for count in table.shape)
    current = Pooling(
        table, side("tagging", s, chosen.rows.groups.codes), side("recovery", t, 0 * t)
    )
    yield "none", current
    if len(chosen.columns.groups) < len(t):
        current = replace(current, columns=chosen.columns)
        yield "columns", current
    for blocks in (chosen.rows.groups.codes, 0 * s):
        current = replace(current, rows=replace(current.rows, blocks=blocks))
        while pairs := current.rows.neighbours():
            current, names, _ = current.merge("tagging", pairs)
            yield names, current
    if len(current.columns.groups) > 1:
        yield "all", replace(current, columns=side("recovery", 0 * t, 0 * t))


def path_table(chosen: Pooling, fit: Callable[[Pooling], Results], alpha: float) -> pd.DataFrame:
    records = []
    for merged, pooling in poolings(chosen):
        shape = len(pooling.rows.groups), len(pooling.columns.groups)
        try:
            with silenced():
                res = fit(pooling)
            numbers = [res.estimate, res.se, *res.interval(alpha)]
            remark = listing(dict.fromkeys(each.code for each in res.diagnostics))
        except (EstimationError, DataError, FormulaError) as error:
            numbers, remark = [np.nan] * 4, str(error)
        is_chosen = shape == (len(chosen.rows.groups), len(chosen.columns.groups))
        records.append((merged, *shape, *numbers, is_chosen, remark))
    names = ["merged", "rows", "columns", "estimate", "se", "lower", "upper", "chosen", "remark"]
    return pd.DataFrame(records, columns=names).rename_axis("step")


def draw_path(path: pd.DataFrame, ax: Any) -> None:
    troubled = path["remark"].str.contains("boundary|inadmissible")
    for label, rows, colour in (
        ("admissible", ~troubled & ~path["chosen"], "C0"),
        ("boundary or inadmissible", troubled & ~path["chosen"], "0.6"),
        ("fitted pooling", path["chosen"], "C1"),
    ):
        part = path[rows].dropna(subset="estimate")
        if len(part):
            top = np.minimum(part["upper"], 3 * path["estimate"].max())
            ax.vlines(part.index, part["lower"], top, color=colour)
            ax.plot(part.index, part["estimate"], "o", color=colour, label=label)
    for step in path.index[path["estimate"].isna()]:
        ax.annotate(
            "no estimate",
            (step, 0.5),
            xycoords=("data", "axes fraction"),
            rotation=90,
            ha="center",
            va="center",
            color="0.4",
        )
    shapes = [
        f"{rows} x {columns}" for rows, columns in zip(path["rows"], path["columns"], strict=True)
    ]
    ax.set_xticks(path.index, shapes, rotation=90 if len(path) > 9 else 0)
    ax.yaxis.set_major_formatter(lambda value, _: f"{value:,.10g}")
    ax.set(xlabel="tagging x recovery strata", ylabel="Abundance", xlim=(-0.6, len(path) - 0.4))
    ax.set_title("From no pooling to complete pooling, with 95% limits")
    ax.legend()
