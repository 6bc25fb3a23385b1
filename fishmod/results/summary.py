"""What a summary says, as sections of plain text."""

from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from fishmod.errors import listing
from fishmod.results import digits
from fishmod.results.rendering import Section, Summary
from fishmod.results.view import Rows, View
from fishmod.tables.groups import printable, row_texts

MOST_ROWS = 60


def summarise(view: View, alpha: float, method: str | None) -> Summary:
    record = view.record
    rows = view.rows(alpha, method)
    single = len(view.groups) == 1 and view.groups.total is None
    total = None if single else view.total_row(alpha, method)
    level = f"{100 * (1 - alpha):g}%"
    estimates = _coefficients if view.groups.kind == "coefficient" else _estimates
    sections = [
        _heading(view, level, rows, total),
        estimates(record.unit, level, rows, total),
        _components(view),
        _auxiliary(view),
        _capture(view, alpha, level),
        _tests(view),
        _remarks("Tables", _readings(view)),
        _remarks(
            "Notes",
            [*record.notes, *_sparse_note(view), *_limit_notes(rows, total), *_further(view)],
        ),
        _remarks("Diagnostics", [str(each) for each in view.diagnostics] or ["None."]),
    ]
    return Summary(f"{record.estimator} results", [each for each in sections if each.rows])


def _heading(view: View, level: str, rows: Rows, total: Rows | None) -> Section:
    record = view.record
    interval = f"{level} {rows.method}"
    for name, groups in rows.others.items():
        interval += f"; {name} for {listing(groups, 5)}"
    if total is not None and total.method != rows.method:
        interval += f"; {total.method} for the total"
    lines = {"Formula": record.formula, "Method": record.method}
    if record.steps:
        lines["Then"] = ".".join(record.steps)
    lines["Interval"] = interval
    if resampling := view.bootstrap():
        drawn = (
            "" if resampling["resampled"] else "; drawn from the fitted covariance, not the data"
        )
        lines["Bootstrap"] = (
            f"{resampling['replicates']:,} replicates, {resampling['failed']:,} failed, "
            f"seed {resampling['seed']}{drawn}"
        )
    lines |= {name: digits.fact(value) for name, value in record.facts.items()}
    if record.roles:
        lines["Roles"] = ", ".join(
            role if role == column else f"{role} = {column}"
            for role, column in record.roles.items()
        )
    if fit := record.likelihood:
        lines["Log-likelihood"] = (
            f"{fit.llf:,.2f} on {fit.n_params} parameter{'s' * (fit.n_params != 1)}; "
            f"AIC {fit.aic:,.2f}, AICc {fit.aicc:,.2f}"
        )
    return Section("", [], [[f"{name}:", text] for name, text in lines.items()])


def _labelled(frame: pd.DataFrame) -> list[list[Any]]:
    return [[a, *b] for a, b in zip(row_texts(frame.index), frame.to_numpy(), strict=True)]


def _shortened(frame: pd.DataFrame) -> tuple[pd.DataFrame, list[str]]:
    if len(frame) <= MOST_ROWS:
        return frame, []
    hidden = len(frame) - MOST_ROWS // 2
    return frame.iloc[: MOST_ROWS // 2], [f"... {hidden:,} more in summary_frame()"]


def _estimates(unit: str, level: str, rows: Rows, total: Rows | None) -> Section:
    def cells(frame: pd.DataFrame, decimals: int) -> list[list[str]]:
        def text(column: str, value: float) -> str:
            if column == "seen":
                return digits.fixed(value, 0 if float(value).is_integer() else decimals)
            return digits.percent(value) if column == "cv" else digits.fixed(value, decimals)

        return [[text(*cell) for cell in row.items()] for row in frame.to_dict("records")]

    frame, more = _shortened(rows.frame)
    decimals = digits.decimals_for(frame["estimate"], frame["se"])
    body = [[a, *b] for a, b in zip(row_texts(frame.index), cells(frame, decimals), strict=True)]
    body += [[line, *[""] * frame.shape[1]] for line in more]
    exact = _labelled(rows.frame)
    if total is not None:
        whole = total.frame.reindex(columns=frame.columns)
        body += [["All groups", *cells(whole, decimals)[0]]]
        exact += [["All groups", *whole.to_numpy()[0]]]
    names = {"lower": f"{level} lower", "upper": f"{level} upper"}
    corner = " / ".join(str(name) for name in frame.index.names if name is not None)
    return Section(unit, [corner, *(names.get(c, c) for c in frame.columns)], body, exact)


def _coefficients(title: str, level: str, rows: Rows, total: Rows | None = None) -> Section:
    frame = rows.frame[["estimate", "se", "lower", "upper"]].copy()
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


def _components(view: View) -> Section:
    parts = view.components()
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
    return Section("Variance", ["source", "variance", "share"], body * (len(parts) > 1), exact)


def _auxiliary(view: View) -> Section:
    exact = [[name, *pair] for name, pair in view.record.auxiliary.items()]
    body = [
        [name, *(digits.fixed(x, digits.decimals_for([value], [se])) for x in (value, se))]
        for name, (value, se) in list(view.record.auxiliary.items())[:MOST_ROWS]
    ]
    title = "Other estimates" + (" of the fit" if view.record.steps else "")
    return Section(title, ["", "estimate", "se"], body, exact)


def _capture(view: View, alpha: float, level: str) -> Section:
    capture = view.record.capture
    if capture is None:
        return Section("", [], [])
    return _coefficients("Capture model", level, capture._view().rows(alpha, None))


def _tests(view: View) -> Section:
    exact = [[t.hypothesis, t.statistic, t.df, t.pvalue] for t in view.record.tests.values()]
    body = [
        [
            t.hypothesis + "*" * t.sparse,
            digits.significant(t.statistic),
            digits.fact(t.df),
            digits.pvalue(t.pvalue),
        ]
        for t in list(view.record.tests.values())[:MOST_ROWS]
    ]
    body = [["-" if cell == "nan" else cell for cell in row] for row in body]
    return Section("Tests", ["null hypothesis", "statistic", "df", "p"], body, exact)


def _readings(view: View) -> list[str]:
    lines = []
    for name, reading in view.record.readings.items():
        unused = f" Not used: {listing(reading.unused, 60)}." if reading.unused else ""
        lines.append(printable(f"{name}: {reading.rows}.{unused}"))
    return lines


def _sparse_note(view: View) -> list[str]:
    sparse = any(test.sparse for test in view.record.tests.values())
    return ["* Some expected counts are under 5, so the p-value is rough."] * sparse


def _limit_notes(rows: Rows, total: Rows | None) -> list[str]:
    if rows.raised or (total is not None and total.raised):
        return ["A lower limit was raised to the least possible value: the animals seen, or 0."]
    return []


def _further(view: View) -> list[str]:
    names = ", ".join(map(repr, view.tables()))
    later = view.record.tables and (view.record.steps or view.resampling)
    since = ", from the fit itself" if later else ""
    return [f"More in .tables{since}: {names}."] if names else []


def _remarks(title: str, lines: list[str]) -> Section:
    return Section(title, [], [[line] for line in lines])
