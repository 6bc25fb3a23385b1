"""What a summary says, as sections of plain text."""

from collections import Counter
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from fishmod.errors import listing
from fishmod.presentation import contents, digits
from fishmod.presentation.rendering import Section, Summary
from fishmod.results.base import BaseResults
from fishmod.results.limits import Limits, limits
from fishmod.results.record import AUXILIARY, CAPTURE, Likelihood
from fishmod.tables.groups import group_names, printable, row_texts

MOST_ROWS = 60
_CAPTURE_TITLE = "Capture model"
_PROBABILITY_DECIMALS = 3  # at the least, since a rate on a boundary has no error to go by


def summarise(res: BaseResults, alpha: float, method: str | None) -> Summary:
    record, blocks = res._record, contents.blocks_of(res)
    own_method = contents.main_method(res, method)
    rows, total = contents.shown_limits(res, alpha, own_method)
    level = f"{100 * (1 - alpha):g}%"
    notes = [*record.notes, *_sparse_note(res), *limit_notes(rows, total), *_further(res)]
    sections = [
        heading(res, interval_text(rows, total, alpha, own_method)),
        _table(res, record.unit, level, rows, total),
        _components(res),
        *_blocks(res, blocks, alpha, method, level),
        _auxiliary(res),
        _capture(res, alpha, level),
        _tests(res),
        _remarks("Tables", readings(res)),
        _remarks("Notes", [*notes, *_block_notes(res, blocks)]),
        _remarks("Diagnostics", list(map(str, contents.all_diagnostics(res, blocks))) or ["None."]),
    ]
    return Summary(f"{record.estimator} results", [each for each in sections if each.rows])


def interval_text(rows: Limits, total: Limits | None, alpha: float, asked: str | None) -> str:
    return f"{100 * (1 - alpha):g}% {_methods_used(rows, total, asked)}"


def _methods_used(rows: Limits, total: Limits | None, asked: str | None) -> str:
    text, defaults = rows.method, rows.vector.rules.row_defaults
    if asked != rows.method and defaults is not None:
        for name in sorted(set(defaults) - {rows.method}):
            text += f"; {name} for {listing(group_names(rows.vector.index[defaults == name]), 5)}"
    if total is not None and total.method != rows.method:
        text += f"; {total.method} for the total"
    return text


def heading(res: BaseResults, interval: str) -> Section:
    record = res._record
    lines = {"Formula": record.formula}
    lines |= {f"Formula for {name}": text for name, text in record.formulas.items()}
    lines["Method"] = record.method
    if record.steps:
        lines["Then"] = ".".join(record.calls)
    lines["Interval"] = interval
    if resampling := contents.bootstrap_facts(res):
        drawn = (
            "" if resampling["resampled"] else "; drawn from the fitted covariance, not the data"
        )
        lines["Bootstrap"] = (
            f"{resampling['replicates']:,} replicates, {resampling['failed']:,} failed, "
            f"seed {resampling['seed']}{drawn}"
        )
    facts = {k: v for k, v in record.data_facts.items() if k.casefold() not in record.formulas}
    lines |= {name: digits.fact(value) for name, value in facts.items()}
    if record.roles:
        lines["Roles"] = ", ".join(
            role if role == column else f"{role} = {column}"
            for role, column in record.roles.items()
        )
    if record.likelihood:
        lines["Log-likelihood"] = _likelihood(record.likelihood)
    return Section("", [], [[f"{name}:", text] for name, text in lines.items()])


def _likelihood(fit: Likelihood) -> str:
    text = f"{fit.llf:,.2f} on {fit.n_params} {'parameter' if fit.n_params == 1 else 'parameters'}"
    if set(fit._dispersions) == {1}:
        return f"{text}; AIC {fit.aic:,.2f}, AICc {fit.aicc:,.2f}"
    c_hat = listing((f"{each:.4g}" for each in fit._dispersions), 5)
    return f"{text}; QAIC {fit.aic:,.2f}, QAICc {fit.aicc:,.2f}, with c-hat {c_hat}"


def _blocks(
    res: BaseResults,
    blocks: Mapping[str, BaseResults],
    alpha: float,
    method: str | None,
    level: str,
) -> Iterator[Section]:
    units = Counter(each._record.unit for each in (res, *blocks.values()))
    later = res._record.transformations
    for name, block in blocks.items():
        if name == AUXILIARY:
            continue
        own_method = contents.if_offered(block, method)
        rows, total = contents.shown_limits(block, alpha, own_method)
        title = block_title(name, block, repeated=units[block._record.unit] > 1)
        used = _methods_used(rows, total, own_method)
        coefficients = rows.vector.kind == "coefficient"
        if later and not coefficients:
            title += f", of the fit before {'.'.join(later)}"
        if not (coefficients and used == "wald"):  # which is what a table with z implies
            title += f" (interval: {used})"
        yield _table(block, title, level, rows, total)


def block_title(name: str, block: BaseResults, *, repeated: bool) -> str:
    """``repeated`` says that another table is in the same unit."""
    if name == CAPTURE and block._groups.kind == "coefficient":
        return _CAPTURE_TITLE
    return f"{block._record.unit}: {name}" if repeated else block._record.unit


def notes_of_blocks(res: BaseResults, blocks: Mapping[str, BaseResults]) -> list[str]:
    return [
        f"{name}: {note}"
        for name, block in blocks.items()
        for note in block._record.notes
        if note not in res._record.notes
    ]


def _block_notes(res: BaseResults, blocks: Mapping[str, BaseResults]) -> list[str]:
    record, notes = res._record, notes_of_blocks(res, blocks)
    calls = [f".{call}" for call in record.block_calls() if call not in (AUXILIARY, CAPTURE)]
    if calls:
        notes.append(f"Further results: {', '.join(calls)}.")
    if (calls or record.views) and record.transformations:
        notes.append(
            f"{'.'.join(record.transformations)} changed the main estimates only. The blocks, and "
            "the tables that show them, are those of the fit."
        )
    return notes


def _table(res: BaseResults, title: str, level: str, rows: Limits, total: Limits | None) -> Section:
    if rows.vector.kind == "coefficient":
        return _coefficients(title, level, rows)
    return _estimates(title, level, rows, total, animals=contents.counts_animals(res))


def _labelled(frame: pd.DataFrame) -> list[list[Any]]:
    return [[a, *b] for a, b in zip(row_texts(frame.index), frame.to_numpy(), strict=True)]


def _shortened(frame: pd.DataFrame) -> tuple[pd.DataFrame, list[str]]:
    if len(frame) <= MOST_ROWS:
        return frame, []
    hidden = len(frame) - MOST_ROWS // 2
    return frame.iloc[: MOST_ROWS // 2], [f"... {hidden:,} more in summary_frame()"]


def _estimates(
    unit: str, level: str, rows: Limits, total: Limits | None, *, animals: bool
) -> Section:
    def cells(frame: pd.DataFrame, decimals: int) -> list[list[str]]:
        def text(column: str, value: float) -> str:
            if column == "seen":
                return digits.fixed(value, 0 if float(value).is_integer() else decimals)
            if animals and column in ("estimate", "lower", "upper") and not 0 < abs(value) < 1:
                return digits.fixed(value, 0)
            return digits.percent(value) if column == "cv" else digits.fixed(value, decimals)

        return [[text(*cell) for cell in row.items()] for row in frame.to_dict("records")]

    every_row = rows.frame()
    frame, more = _shortened(every_row)
    decimals = digits.decimals_for(frame["estimate"], frame["se"])
    if rows.vector.kind == "probability":
        decimals = max(decimals, _PROBABILITY_DECIMALS)
    body = [[a, *b] for a, b in zip(row_texts(frame.index), cells(frame, decimals), strict=True)]
    body += [[line, *[""] * frame.shape[1]] for line in more]
    exact = _labelled(every_row)
    if total is not None:
        whole = total.frame().reindex(columns=frame.columns)
        body += [["All groups", *cells(whole, decimals)[0]]]
        exact += [["All groups", *whole.to_numpy()[0]]]
    names = {"lower": f"{level} lower", "upper": f"{level} upper"}
    corner = " / ".join(str(name) for name in frame.index.names if name is not None)
    return Section(unit, [corner, *(names.get(c, c) for c in frame.columns)], body, exact)


def _coefficients(title: str, level: str, rows: Limits) -> Section:
    frame = rows.frame()[["estimate", "se", "lower", "upper"]].copy()
    z = frame["estimate"] / frame["se"].where(frame["se"] > 0)
    frame.insert(2, "z", z)
    frame.insert(3, "p", 2 * special.ndtr(-np.abs(z)))
    exact = _labelled(frame)
    shown, more = _shortened(frame)
    body = []
    for label, estimate, se, z, p, lower, upper in exact[: len(shown)]:
        decimals = digits.decimals_for([estimate], [se])
        value, error, *ends = (digits.fixed(x, decimals) for x in (estimate, se, lower, upper))
        body.append([label, value, error, digits.fixed(round(z, 2), 2), digits.pvalue(p), *ends])
    body += [[line, *[""] * frame.shape[1]] for line in more]
    header = ["", "coef", "se", "z", "P>|z|", f"{level} lower", f"{level} upper"]
    return Section(title, header, body, exact)


def _components(res: BaseResults) -> Section:
    parts = res.variance_components
    if isinstance(parts, pd.DataFrame):
        if parts.shape[1] < 2 or len(parts) > MOST_ROWS:
            return Section("", [], [])
        shares = parts.div(parts.sum(axis=1).replace(0, np.nan), axis=0)
        exact = _labelled(shares)
        body = [[label, *map(digits.percent, row)] for label, *row in exact]
        return Section("Share of the variance", ["", *parts.columns], body, exact)
    whole = parts.sum() if 0 < abs(parts.sum()) < np.inf else np.nan
    exact = [[name, variance, variance / whole] for name, variance in parts.items()]
    body = [[name, digits.significant(v), digits.percent(share)] for name, v, share in exact]
    return Section(
        "Variance", ["source", "variance", "share"], body if len(parts) > 1 else [], exact
    )


def _auxiliary(res: BaseResults) -> Section:
    exact = [list(row) for row in res.auxiliary.itertuples()]
    body = [
        [name, *(digits.fixed(x, digits.decimals_for([value], [se])) for x in (value, se))]
        for name, value, se in exact[:MOST_ROWS]
    ]
    title = "Other estimates of the fit" if res._record.steps else "Other estimates"
    return Section(title, ["", "estimate", "se"], body, exact)


def _capture(res: BaseResults, alpha: float, level: str) -> Section:
    capture = res._record.capture
    if capture is None:
        return Section("", [], [])
    return _coefficients(_CAPTURE_TITLE, level, limits(capture._groups, alpha, None))


def _tests(res: BaseResults) -> Section:
    exact = [[t.hypothesis, t.statistic, t.df, t.pvalue] for t in res._record.tests.values()]
    body = [
        [
            f"{t.hypothesis}*" if t.sparse else t.hypothesis,
            digits.significant(t.statistic),
            digits.fact(t.df),
            digits.pvalue(t.pvalue),
        ]
        for t in list(res._record.tests.values())[:MOST_ROWS]
    ]
    body = [["-" if cell == "nan" else cell for cell in row] for row in body]
    return Section("Tests", ["null hypothesis", "statistic", "df", "p"], body, exact)


def readings(res: BaseResults) -> list[str]:
    lines = []
    for name, reading in res._record.readings.items():
        unused = f" Not used: {listing(reading.unused, 60)}." if reading.unused else ""
        lines.append(printable(f"{name}: {reading.rows}.{unused}"))
    return lines


def _sparse_note(res: BaseResults) -> list[str]:
    sparse = any(test.sparse for test in res._record.tests.values())
    return ["* Some expected counts are under 5, so the p-value is rough."] if sparse else []


def limit_notes(rows: Limits, total: Limits | None) -> list[str]:
    if rows.raised or (total is not None and total.raised):
        return ["A lower limit was raised to the least possible value: the animals seen, or 0."]
    return []


def _further(res: BaseResults) -> list[str]:
    record = res._record
    others = [name for name in res._table_names() if name not in record.views]
    later = record.tables and (record.steps or res._resampling)
    listed = {"": [*record.views, *others]}
    if later:
        listed = {"": list(record.views), ", from the fit itself": others}
    return [
        f"More in .tables{since}: {', '.join(map(repr, names))}."
        for since, names in listed.items()
        if names
    ]


def _remarks(title: str, lines: list[str]) -> Section:
    return Section(title, [], [[line] for line in lines])
