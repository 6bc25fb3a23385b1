"""The m-array, and the four tests of the model in which both rates vary by occasion.

The tests are those of Pradel, Gimenez and Lebreton (2005), pooled as in U-CARE.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from fishmod.plugin import (
    Array,
    Diagnostic,
    Groups,
    Histories,
    Hypothesis,
    choose,
    constant,
    with_level,
)

_LEAST_EXPECTED = 2
_LEVEL = 0.05
_WRONG_STRUCTURE = 3  # a c-hat beyond which overdispersion is no longer a fair account
HYPOTHESES = {
    "3.SR": "New and old fish are as likely to be seen again (3.SR)",
    "3.Sm": "New and old fish are next seen at the same times (3.Sm)",
    "2.CT": "A capture does not alter the chance of the next (2.CT)",
    "2.CL": "Nor does it alter the later ones (2.CL)",
}


def next_captures(fish: Histories, groups: Groups) -> Array:
    """Releases by group, old or new, occasion, and occasion of next capture; the last is never."""
    count = fish.occasions
    table = np.zeros((len(groups), 2, count, count + 1))
    following, first = np.full(len(fish.freq), count), fish.first
    for j in reversed(range(count)):
        released = np.flatnonzero(fish.caught[:, j] & ~(fish.removed & (following == count)))
        cell = (groups.codes[released] * 2 + (first[released] == j)) * (count + 1)
        sums = np.bincount(cell + following[released], fish.freq[released], table[:, :, j].size)
        table[:, :, j] = sums.reshape(len(groups), 2, count + 1)
        following[fish.caught[:, j]] = j
    return table


def _tables(releases: Array) -> Iterator[tuple[str, Array]]:
    """One group's contingency tables, over the occasions on which any of it was caught."""
    sampled = np.flatnonzero(releases.sum(axis=(0, 2)) + releases.sum(axis=(0, 1))[:-1])
    releases = releases[:, sampled][..., [*sampled, -1]]
    count, m = len(sampled), releases.sum(axis=0)[:, :-1]
    for j in range(1, count - 1):
        again = releases[:, j, j + 1 : -1]
        yield "3.SR", np.column_stack([again.sum(axis=1), releases[:, j, -1]])
        yield "3.Sm", again
        later = np.array([m[:j, j + 1 :].sum(axis=0), m[j, j + 1 :]])
        if j < count - 2:
            yield "2.CT", np.column_stack([later[:, 0], later[:, 1:].sum(axis=1)])
        if j < count - 3:
            yield "2.CL", later[:, 1:]


def _expected(table: Array) -> Array:
    return np.outer(table.sum(axis=1), table.sum(axis=0)) / max(table.sum(), 1)


def _pooled(table: Array) -> Array:
    while table.shape[1] > 2 and _expected(table).min() < _LEAST_EXPECTED:
        table = np.column_stack([table[:, :-2], table[:, -2:].sum(axis=1)])
        if table[:, 0].sum() < table[:, -1].sum():
            table = table[:, ::-1]
    return table[:, table.any(axis=0)]


def _component(table: Array) -> tuple[float, int, float]:
    """Its chi-square, its degrees of freedom, and the root with the sign of the top left cell."""
    table = _pooled(table)
    if table.shape[1] < 2 or not table.any(axis=1).all():
        return 0.0, 0, 0.0
    expected = _expected(table)
    statistic = float(((table - expected) ** 2 / expected).sum())
    if expected.min() < _LEAST_EXPECTED:
        statistic = float(special.chdtri(1, _fisher(table)))
    return statistic, table.shape[1] - 1, np.sign(table[0, 0] - expected[0, 0]) * statistic**0.5


def _fisher(table: Array) -> float:
    """The two-sided p-value of a 2 x 2 table. scipy's would take most of the time of a fit."""
    (top, bottom), left = table.sum(axis=1), table[:, 0].sum()
    corner = np.arange(max(0, left - bottom), min(top, left) + 1)
    cells = corner, top - corner, left - corner, bottom - left + corner
    chance = special.softmax(-sum(special.gammaln(each + 1) for each in cells))
    observed = chance[corner == table[0, 0]]
    return min(float(chance[chance <= observed * (1 + 1e-7)].sum()), 1.0)


@dataclass(frozen=True, eq=False)
class FitTests:
    """Made within each group, and added."""

    releases: Array
    index: pd.Index

    @classmethod
    def of(cls, fish: Histories, groups: Groups) -> "FitTests":
        return cls(next_captures(fish, groups), groups.index)

    def m_array(self) -> pd.DataFrame:
        """A row for each release, with the numbers next caught on each later occasion."""
        m = self.releases.sum(axis=1)[:, :-1, 1:]
        count = m.shape[1] + 1
        rows = np.concatenate([m.sum(axis=2, keepdims=True), m], axis=2).reshape(-1, count + 1)
        index = with_level(self.index, "occasion", list(range(1, count)))
        return pd.DataFrame(rows.astype(int), index, ["released", *range(2, count + 1), "never"])

    @cached_property
    def table(self) -> pd.DataFrame:
        sums = {name: np.zeros(3) for name in HYPOTHESES}
        for group in self.releases:
            for name, table in _tables(group):
                sums[name] += _component(table)
        statistic, df, roots = np.vstack([*sums.values(), sum(sums.values())]).T
        tested = np.where(df > 0, df, np.nan)
        columns = {
            "statistic": statistic,
            "df": df.astype(int),
            "pvalue": special.chdtrc(tested, statistic),
            "z": np.where([1, 0, 1, 0, 0], roots / np.sqrt(tested), np.nan),
        }
        return pd.DataFrame(columns, pd.Index([*HYPOTHESES, "total"], name="test"))

    @property
    def c_hat(self) -> float:
        statistic, df = self.table.loc["total", ["statistic", "df"]]
        return statistic / df if df else np.nan

    def tests(self) -> dict[str, Hypothesis]:
        words = HYPOTHESES | {"total": "All four: the rates depend on the occasion alone"}
        rows = zip(self.table.index, self.table["statistic"], self.table["df"], strict=True)
        return {name: Hypothesis.chi_square(words[name], x, df) for name, x, df in rows}

    def dispersion(self, given: Any) -> float:
        """The user's ``dispersion=`` as a number."""
        if isinstance(given, str):
            choose("dispersion", given, ["tests"])
            return float(np.fmax(self.c_hat, 1.0))
        return constant("dispersion", given, minimum=1)

    def notes(self) -> list[str]:
        if np.isnan(self.c_hat):
            return [
                "The fit cannot be tested: there are too few occasions, releases or recaptures."
            ]
        return []

    def findings(self, dispersion: float, allowed_for: Sequence[str] = ()) -> list[Diagnostic]:
        """``allowed_for`` names the tests of effects that the formulas already hold."""
        tests = self.tests()
        rest = Hypothesis.summed(
            "", [tests[name] for name in HYPOTHESES if name not in allowed_for]
        )
        message = (
            f"The tests of fit reject (p = {rest.pvalue:.2g}), so the errors are too small and the "
            f"estimates may be biased. {self._advice(allowed_for)}"
        )
        findings = rest.finding("poor_fit", message, _LEVEL)
        if dispersion > _WRONG_STRUCTURE:
            message = (
                f"A c-hat of {dispersion:.3g} is more than chance variation explains: the model's "
                "structure is wrong, and wider errors do not mend that."
            )
            findings.append(Diagnostic("overdispersion", message))
        return findings

    def _advice(self, allowed_for: Sequence[str]) -> str:
        clear = self.table[(self.table["pvalue"] < _LEVEL)].drop(list(allowed_for), errors="ignore")
        if "3.SR" in clear.index:
            cause = (
                "transients, or death from tagging"
                if clear.loc["3.SR", "z"] > 0
                else "an age effect"
            )
            return (
                f"3.SR points to {cause}: in CormackJollySeber, add I(since_marking == 0) to the "
                "survival formula."
            )
        if "2.CT" in clear.index and clear.loc["2.CT", "z"] < 0:
            return "2.CT points to trap-happy fish or unequal catchability: add a covariate."
        return "Add the factors by which fish differ, or pass dispersion='tests'."
