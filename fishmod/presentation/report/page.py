"""The parts of a report, gathered and put through the template."""

import os
import tomllib
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from functools import cache
from importlib import resources
from pathlib import Path
from typing import Any

import jinja2
import numpy as np

from fishmod.errors import DataError, FishmodError, silenced
from fishmod.options import significance
from fishmod.presentation import contents, digits, summary
from fishmod.presentation.rendering import Section
from fishmod.presentation.report import assumptions, repeating
from fishmod.presentation.report.estimates import TOTAL, Shown
from fishmod.presentation.report.figures import figures
from fishmod.presentation.report.methods import methods, write_ups
from fishmod.presentation.report.rounding import Rounding, three_digits
from fishmod.results.base import BaseResults
from fishmod.results.origin import origins_of
from fishmod.results.record import AUXILIARY, CAPTURE
from fishmod.tables.groups import printable

_SUFFIXES = ("", ".html", ".htm")
_SHORT_TABLE = 15  # rows; a longer one would push the diagnostics off the first page
_MOST_OTHERS = 60


@dataclass(frozen=True)
class Command:
    """The command line that asked for a report, and the SHA-256 of each file that it read."""

    text: str = ""
    files: Mapping[str, str] = field(default_factory=dict)


@cache
def advice() -> dict[str, str]:
    """What to do about each diagnostic, by its code."""
    return tomllib.loads((resources.files(__package__) / "advice.toml").read_text("utf-8"))


def checked_path(path: Any) -> Path:
    """The suffix is checked so that a slip cannot overwrite a table of data."""
    if not isinstance(path, str | os.PathLike):
        raise DataError(f"Give the report's file name, such as 'trout.html', not {path!r}.")
    target = Path(path)
    if target.suffix.lower() not in _SUFFIXES:
        raise DataError(
            f"A report is a web page, so its name must end in .html, unlike {target.name!r}. For "
            "a PDF, print the page from a browser."
        )
    if target.is_dir() or not target.parent.is_dir():
        problem = "it is a folder" if target.is_dir() else "its folder does not exist"
        raise DataError(f"Cannot write the report to {str(target)!r}: {problem}.")
    return target


def write(
    res: BaseResults, path: Any, title: str | None, alpha: float, method: str | None, run: Command
) -> Path:
    target = checked_path(path)
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__, "."),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["printable"] = printable
    parts = _parts(res, significance(alpha), method)
    title = str(title or f"{res._record.estimator}: {res._record.unit}")
    page = environment.get_template("page.html").render(parts, title=title, command=run)
    target.write_text(page, encoding="utf-8", errors="backslashreplace")
    return target


def _parts(res: BaseResults, alpha: float, method: str | None) -> dict[str, Any]:
    record, listed = res._record, contents.blocks_of(res)
    shown = Shown.of(res, alpha, contents.main_method(res, method))
    headline = _headline(res)
    blocks = _blocks(res, headline | listed, alpha, method)
    totals = _totals(res, alpha, method)
    table, every = shown.table(record.unit), headline | listed
    diagnostics = [
        (each.code, each.message, advice().get(each.code, ""))
        for each in contents.all_diagnostics(res, every)
    ]
    leading = [*list(blocks.values())[: len(headline)], *totals.values()]
    blocks = totals | blocks
    return {
        "date": date.today().isoformat(),
        "answer": _answer(shown, leading, own=not totals),
        "table": table,
        "total": TOTAL if shown.total is not None else None,
        "table_first": len(table.rows) <= _SHORT_TABLE,
        "diagnostics": diagnostics,
        **_assumptions(res, {code for code, *_ in diagnostics}),
        "figures": figures(res, alpha, shown.rows.method if method else None),
        "further": [*(each.table(name) for name, each in blocks.items()), *_other_tables(res)],
        "variance": _variance(res),
        "facts": summary.heading(
            res, summary.interval_text(shown.rows, shown.total, alpha, method)
        ),
        "readings": summary.readings(res),
        "notes": [
            *record.notes,
            *summary.limit_notes(shown.rows, shown.total),
            *summary.notes_of_blocks(res, every),
        ],
        "methods": methods(shown, blocks, [code for code, *_ in diagnostics]),
        "script": repeating.Script.of(res, alpha, method),
        "seeds": repeating.seeds(res),
        "versions": repeating.versions(record),
        "unrounded": _unrounded(shown),
    }


def _headline(res: BaseResults) -> dict[str, BaseResults]:
    """The further result that the estimator wants in the answer, if the fit can give it."""
    name = write_ups(res._record)[0].headline
    if not name or res._record.steps:
        return {}
    try:
        with silenced():
            member = res._block(name) if name in res._record.blocks else getattr(res, name)()
            return {name.lstrip("_"): member}
    except (FishmodError, AttributeError):  # as where an average lacks it
        return {}


def _totals(res: Any, alpha: float, method: str | None) -> dict[str, Shown]:
    """Several surveys have no total together, but the groups of each have."""
    if res._total is not None or not res._analytic.additive:
        return {}
    try:
        with silenced():
            totals = res.by()
    except FishmodError:
        return {}
    if len(totals._groups) == len(res._groups) or totals._record.unit != res._record.unit:
        return {}
    shown = Shown.of(totals, alpha, contents.if_offered(totals, method))
    return {f"{res._record.unit}, over all groups": shown}


def _answer(shown: Shown, leading: Sequence[Shown], *, own: bool) -> list[str]:
    own = own and not (leading and shown.rows.vector.kind == "coefficient")
    return [each.sentence() for each in ([*leading, shown] if own else leading)]


def _blocks(
    res: BaseResults, blocks: Mapping[str, BaseResults], alpha: float, method: str | None
) -> dict[str, Shown]:
    """By their titles."""
    blocks = {name: each for name, each in blocks.items() if name != AUXILIARY}
    if res._record.capture is not None:
        blocks[CAPTURE] = res._record.capture
    units = Counter(each._record.unit for each in (res, *blocks.values()))
    later, shown = ".".join(res._record.transformations), {}
    for name, block in blocks.items():
        title = summary.block_title(name, block, repeated=units[block._record.unit] > 1)
        if later and block._groups.kind != "coefficient":
            title += f", of the fit before {later}"
        shown[title] = Shown.of(block, alpha, contents.if_offered(block, method))
    return shown


def _other_tables(res: BaseResults) -> list[Section]:
    others, tables = res.auxiliary, []
    rounding = Rounding(whole=False, signed=False)
    rows = []
    for name, value, se in others.iloc[:_MOST_OTHERS].itertuples():
        text = rounding.row(value, se, np.nan, np.nan)
        exact = float(value).is_integer() and not se > 0
        rows.append([str(name), digits.fact(value) if exact else text.estimate, text.se])
    if len(others) > _MOST_OTHERS:
        rows.append([f"... {len(others) - _MOST_OTHERS:,} more in auxiliary"])
    if rows:
        tables.append(Section("Other estimates", ["", "Estimate", "Standard error"], rows))
    if (models := res._record.tables.get("models")) is not None and "weight" in models:
        ranked = zip(models.index, models["delta"], models["weight"], strict=True)
        rows = [[str(name), f"{gap:.2f}", f"{weight:.3f}"] for name, gap, weight in ranked]
        tables.append(Section("Models averaged", ["", "Gap to the best", "Weight"], rows))
    return tables


def _assumptions(res: BaseResults, raised: set[str]) -> dict[str, Any]:
    """An average shows the tests of its heaviest model, and a block those of its fit."""
    origins = origins_of(res._record)
    tests = origins[0].record.tests if origins else res._record.tests
    stated = dict(write_ups(res._record)[0].assumptions)
    rows = assumptions.checked(stated, tests, raised, advice())
    if (capture := res._record.capture) is not None:
        own = write_ups(capture._record)[0].assumptions
        of_capture = assumptions.checked(own, capture._record.tests, raised, advice())
        rows += [replace(row, assumption=f"Capture model: {row.assumption}") for row in of_capture]
    return {
        "assumptions": rows,
        "other_tests": assumptions.unclaimed(stated, tests),
        "of_heaviest": len(origins) > 1,
    }


def _variance(res: BaseResults) -> Section:
    parts = res.variance_components
    if parts.ndim == 1:
        whole = parts.sum() if 0 < abs(parts.sum()) < np.inf else np.nan
        rows = [[str(k), three_digits(v), digits.percent(v / whole)] for k, v in parts.items()]
        return Section("", ["Source", "Variance", "Share"], rows)
    shares = parts.div(parts.sum(axis=1).replace(0, np.nan), axis=0)
    rows = [
        [str(name), *map(digits.percent, (share.min(), share.dropna().quantile(), share.max()))]
        for name, share in shares.items()
    ]
    return Section("", ["Source", "Least share in a row", "Median", "Greatest"], rows)


def _unrounded(shown: Shown) -> str:
    """By which a repeat can be checked."""
    frame = (shown.total or shown.rows).frame()
    which = "the total" if shown.total is not None or len(frame) == 1 else "the first row"
    whole = Rounding.of(shown.res).whole

    def text(column: str) -> str:
        value = frame[column].iloc[0]
        if not np.isfinite(value):
            return "none" if np.isnan(value) else "infinite"
        return f"{value:,.0f}" if whole and column != "se" and value >= 1 else f"{value:,.6g}"

    return (
        f"For {which}: estimate {text('estimate')}, standard error {text('se')}, lower limit "
        f"{text('lower')}, upper limit {text('upper')}."
    )
