"""Reasons to doubt the estimates of a shared capture model."""

import re

import numpy as np
import pandas as pd

from fishmod.plugin import Array, Design, Diagnostic, Groups, Table, as_numbers, listing
from fishmod_petersen.closed import OneCensus
from fishmod_petersen.headings import names_effort
from fishmod_petersen.removal.sites.layout import FIRST_PASS, Layout

FEWEST_SITES = 10
_WEAK_CV = 0.3
# Passes whose effort differs by less change the estimate by only a few per cent.
_NEARLY_EQUAL = 1.1


def of_groups(
    groups: Groups, sums: Array, of_model: Array, freq: Array, certain: Array
) -> list[Diagnostic]:
    """``freq`` and ``certain`` are for the rows of fish; the rest are for the groups."""
    findings = []
    if (which := np.isinf(sums)).any():
        message = (
            f"The catches that fix the chance of capture for {listing(groups.names(which))} do "
            "not decline, so the estimate is infinite. Drop a term from capture=, or merge levels, "
            "so that they borrow from the others."
        )
        findings.append(Diagnostic("no_depletion", message))
    if (which := np.isnan(sums)).any():
        message = (
            f"Nothing fixes the chance of capture for {listing(groups.names(which))}, as when a "
            "level of capture= occurs only at sites with one pass or no fish. There is no "
            "estimate. Drop the term, merge the level with another, or leave those rows out."
        )
        findings.append(Diagnostic("not_identified", message))
    if (which := np.isfinite(sums) & (of_model > (_WEAK_CV * sums) ** 2)).any():
        message = (
            f"The chance of capture is poorly known for {listing(groups.names(which))}: it alone "
            f"gives a coefficient of variation above {_WEAK_CV:.0%}. The estimate may be far too "
            "high, so report the limits, or simplify capture=."
        )
        findings.append(Diagnostic("weak_depletion", message))
    return findings + _of_certain_capture(groups, freq, certain)


def _of_certain_capture(groups: Groups, freq: Array, certain: Array) -> list[Diagnostic]:
    if not (some := groups.sum(certain) > 0).any():
        return []
    message = (
        f"For {listing(groups.names(some))}, a level of capture= was caught wholly on first "
        "passes. Its chance of capture is put at 1, and its estimate is its catch."
    )
    findings = [Diagnostic("boundary", message)]
    if (whole := some & (groups.sum(freq * ~certain) == 0)).any():
        message = (
            f"The standard error is 0 for {listing(groups.names(whole))}, and the limits are the "
            "catch. Some fish may remain; merge the level with another to estimate them."
        )
        findings.append(Diagnostic("zero_variance", message))
    return findings


def of_shortfall(sums: Array, shortfall: Array, variance: Array) -> list[Diagnostic]:
    """A finding where the bias of a sum is over half its standard error."""
    if not (which := (shortfall > 0) & (4 * shortfall**2 > variance)).any():
        return []
    message = (
        "With a site effect each site's estimate is slightly low. In a sum over so many sites that "
        f"comes to about {np.max(shortfall[which] / sums[which]):.1%}, which is much beside the "
        "standard error. Only the upper limit of the interval 'unseen' allows for it."
    )
    return [Diagnostic("biased_sum", message)]


def of_batches(column: str, freq: Array, values: Array) -> list[Diagnostic]:
    """A finding where a row's value rises with its count, as the weight of a whole catch does."""
    used = (freq > 0) & (values > 0)
    count, value = np.log(freq[used]), np.log(values[used])
    if used.sum() < 6 or not (np.ptp(count) and np.ptp(value)):
        return []
    if np.corrcoef(count, value)[0, 1] < 0.5:
        return []
    message = (
        f"{column!r} is taken for that of one fish, yet it rises with the number in the row. If "
        "it is that of the whole catch, divide it by the count first."
    )
    return [Diagnostic("ambiguous_counts", message)]


def of_unused_effort(model: OneCensus, passes: Table, visit: Array) -> list[Diagnostic]:
    """A finding for columns such as ``seconds``, or ``seconds1`` and so on, that vary."""
    if "effort" in model.chosen_columns:
        return []
    sets: dict[str, list[str]] = {}
    for name in passes.columns:
        if (
            names_effort(stem := re.sub(r"[\W_]*\d+\s*$", "", name))
            and passes.columns.count(name) == 1
        ):
            sets.setdefault(stem, []).append(name)
    findings = []
    for stem, names in sets.items():
        model.uses(*names)  # the core would doubt any variation, even that between sites
        values = np.column_stack([as_numbers(passes.series(name)) for name in names])
        values[~(values > 0)] = np.nan
        least, most = np.full((2, visit.max() + 1), np.nan)
        np.fmin.at(least, visit, np.fmin.reduce(values, axis=1))
        np.fmax.at(most, visit, np.fmax.reduce(values, axis=1))
        if (most > _NEARLY_EQUAL * least).any():
            message = (
                f"The passes are taken to have equal effort, yet {stem!r} differs by up to "
                f"{np.nanmax(most / least) - 1:.0%} between those of one site. If it is the "
                f"effort, add log({stem}) to capture=; if not, pass columns={{'effort': None}}."
            )
            findings.append(Diagnostic("unused_column", message))
    return findings


def of_durations(
    data: Table, kind: Array, rows: Array, number: Array, catch: Array
) -> list[Diagnostic]:
    """A finding where ``time`` orders the passes, yet seems to be how long each one took."""
    column = data.role("time")
    if column is None or data.role("occasion"):
        return []
    as_written = pd.Series(kind).groupby(kind).cumcount().to_numpy()
    if catch @ as_written[rows] >= catch @ number[rows]:
        return []
    message = (
        f"The column {column!r} puts the passes in order, yet the catches fall more in the order "
        f"of the rows. If it is how long each pass took, pass columns={{'effort': {column!r}}}."
    )
    return [Diagnostic("order_of_rows", message)]


def of_single_passes(layout: Layout, design: Design, telling: Array) -> list[Diagnostic]:
    """A finding where a one-pass site lies beyond the ``telling`` kinds, which fix the curve.

    A covariate of the fish counts by its mean at the site.
    """
    rows, findings = layout.rows, []
    visit = rows.visit[rows.kind]
    single = np.bincount(visit, rows.number) == 0
    if not single.any():
        return []
    fitted = np.isin(rows.kind, telling)
    for name in design.measured(rows.table):
        values = as_numbers(rows.table.series(name))
        if name == FIRST_PASS or not np.isfinite(values).all():
            continue
        low, high = values[fitted].min(), values[fitted].max()
        mean = np.bincount(visit, values) / np.bincount(visit)
        if (beyond := single & ~np.isclose(mean, np.clip(mean, low, high))).any():
            places = [*layout.passes.role_columns("survey"), *layout.places]
            message = (
                f"One pass was fished at {layout.passes.named(beyond[layout.visit], places)}, and "
                f"{name} there is outside its range at the sites with more ({low:g} to {high:g}). "
                "The chance of capture is extrapolated."
            )
            findings.append(Diagnostic("extrapolation", message))
    return findings


def of_the_effect(sites: int, sigma: float) -> list[Diagnostic]:
    """``sites`` are those with fish and two passes."""
    findings = []
    if sigma == 0:
        message = (
            "The spread between sites is estimated as 0, so this is the fit without a site "
            "effect. If sites do differ, its limits are too narrow."
        )
        findings.append(Diagnostic("boundary", message))
    if sites < FEWEST_SITES:
        message = (
            f"With {sites} sites that have fish and two passes, their variance and all errors "
            "are poorly known."
        )
        findings.append(Diagnostic("few_hauls", message))
    return findings
