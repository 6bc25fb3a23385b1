"""Tests that classes of fish are marked and recaptured alike (Nyangoma 1991, 3.24 and 3.40)."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy import special

from fishmod.plugin import (
    Array,
    Columns,
    DataError,
    Declaration,
    FormulaError,
    Hypothesis,
    Model,
    warn,
)
from fishmod_petersen.catches import with_whole_catch
from fishmod_petersen.closed import OneCensus
from fishmod_petersen.declarations import ANIMALS
from fishmod_petersen.histories import read_histories
from fishmod_petersen.two_sample.counts import holds_two_sample_histories

RECAPTURE_RATE = "Marks of all classes are equally likely to be recaptured"
MARKED_FRACTION = "All classes have the same marked fraction"
SIZE_TEST = "size_selectivity"


_ANIMALS = replace(ANIMALS, roles=("freq", "removed"))
_CLASSES = Declaration("data", "class of fish", response="count")


class _ClassesOfFish(OneCensus):
    declarations = (_ANIMALS, _CLASSES)

    def declared(self) -> Sequence[Declaration]:
        return [_ANIMALS if self.holds_histories() else _CLASSES]

    def holds_histories(self) -> bool:
        return holds_two_sample_histories(self)

    def announce(self) -> None:
        for finding in self.findings():
            warn(finding)


def test_recapture_rate(
    formula: str,
    data: pd.DataFrame,
    *,
    correction: bool = False,
    exact: bool = False,
    columns: Columns | None = None,
) -> Hypothesis:
    """Among the fish released, whether recapture depends on the class on the right of ``~``.

    Parameters
    ----------
    formula, data
        As for ``Petersen``.
    correction, exact
        For two classes: Yates's correction; or Fisher's test, which suits small counts.
    columns
        Other column names for the roles ``freq`` and ``removed``, or None to switch one off.
    """
    return _by_class(
        RECAPTURE_RATE, _ClassesOfFish(formula, data, columns=columns), 0, correction, exact
    )


def test_marked_fraction(
    formula: str,
    data: pd.DataFrame,
    *,
    correction: bool = False,
    exact: bool = False,
    columns: Columns | None = None,
) -> Hypothesis:
    """In the second sample, whether being marked depends on the class on the right of ``~``.

    Parameters
    ----------
    formula, data, correction, exact, columns
        As for ``test_recapture_rate``.
    """
    return _by_class(
        MARKED_FRACTION, _ClassesOfFish(formula, data, columns=columns), 1, correction, exact
    )


def _by_class(
    hypothesis: str, model: _ClassesOfFish, sample: int, correction: bool, exact: bool
) -> Hypothesis:
    if len(model.formula.responses) == 3 and not model.holds_histories():
        counts = model.formula.response(model.data, counts=True)
        counts = with_whole_catch(model, counts, catch=1, recaptures=2)
    else:
        caught, freq = _two_samples(model)
        counts = freq[:, None] * np.column_stack([caught, caught.all(axis=1)])
    model.data.refuse(counts[:, 2] > counts[:, sample], "more recaptures than fish in the sample")
    used = counts[:, sample] > 0
    n, m = model.groups(table=model.data.take(used)).sum(counts[used][:, [sample, 2]]).T
    table = np.array([m, n - m])
    if len(n) < 2 or (len(n) > 2 and (correction or exact)):
        raise DataError(
            "The test needs two or more classes with fish; correction= and exact= need just two."
        )
    model.announce()
    test = Hypothesis.independence(hypothesis, table)
    if exact:
        from scipy.stats import fisher_exact

        return Hypothesis(hypothesis, test.statistic, np.nan, fisher_exact(table).pvalue)
    if correction and test.statistic:
        gap = abs(m[0] - n[0] * m.sum() / n.sum())
        shrunk = Hypothesis.chi_square(
            hypothesis, test.statistic * (max(gap - 0.5, 0) / gap) ** 2, 1
        )
        return replace(shrunk, sparse=test.sparse)
    return test


def test_size_selectivity(
    formula: str, data: pd.DataFrame, *, columns: Columns | None = None
) -> Hypothesis:
    """Whether the recaptured fish differ in size from the other releases.

    Parameters
    ----------
    formula
        Such as ``"cbind(first, second) ~ length"``.
    data
        One row per fish, or per ``freq`` fish.
    columns
        Other column names for the roles ``freq`` and ``removed``, or None to switch one off.
    """
    model = _ClassesOfFish(formula, data, columns=columns)
    caught, freq = _two_samples(model)
    names = model.formula.groups()
    if len(names) != 1:
        raise FormulaError("Name one measurement on the right of ~, such as length.")
    model.announce()
    released = caught[:, 0]
    return mann_whitney(
        model.data.take(released).numbers(names[0]), caught[released, 1], freq[released], names[0]
    )


def mann_whitney(
    size: Array, recaptured: Array, freq: Array, name: str, group: Array | None = None
) -> Hypothesis:
    """U for the recaptured, corrected for ties and continuity. scipy's takes no frequencies.

    Fish are compared only within their ``group``, since lakes may differ in both size and rate.
    """
    group = np.zeros(len(size), dtype=int) if group is None else group
    parts = np.split(np.argsort(group, kind="stable"), np.cumsum(np.bincount(group))[:-1])
    u, mean, variance = np.sum([_rank_sum(size[i], recaptured[i], freq[i]) for i in parts], axis=0)
    pvalue = (
        2 * special.ndtr(-max(abs(u - mean) - 0.5, 0) / np.sqrt(variance))
        if variance > 0
        else np.nan
    )
    return Hypothesis(
        f"Recapture does not depend on {name} (Mann-Whitney)", float(u), np.nan, pvalue
    )


def _rank_sum(size: Array, recaptured: Array, freq: Array) -> tuple[float, float, float]:
    """U, and its mean and variance if size does not matter."""
    _, rank = np.unique(size, return_inverse=True)
    ours, others = (np.bincount(rank, freq * (recaptured == fate)) for fate in (True, False))
    u, pairs, tied = (
        ours @ (np.cumsum(others) - others / 2),
        ours.sum() * others.sum(),
        ours + others,
    )
    n = tied.sum()
    variance = pairs / 12 * (n + 1 - np.sum(tied**3 - tied) / max(n * (n - 1), 1))
    return float(u), pairs / 2, variance


def _two_samples(model: Model) -> tuple[Array, Array]:
    """``caught`` and ``freq``. A fish removed from the first sample was not released with it."""
    fish = read_histories(model)
    if fish.occasions != 2:
        raise DataError(f"The histories have {fish.occasions} occasions, not 2.")
    return fish.caught & ~fish.removed[:, None], fish.freq
