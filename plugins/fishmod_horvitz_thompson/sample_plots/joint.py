"""Any design of plots, given by the probabilities that pairs of them are sampled."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy import linalg

from fishmod.plugin import (
    Array,
    Covariance,
    DataError,
    Table,
    as_labels,
    listing,
    positions_of,
    signed_root,
)
from fishmod_horvitz_thompson.sample_plots.sums import UnitSums


@dataclass(frozen=True, eq=False)
class JointDesign:
    """Each sighting's ``plot``; each plot's chance ``pi`` and ``sample``; Wong's ``weights`` D."""

    plot: Array
    pi: Array
    sample: Array
    weights: Array
    lone: tuple[str, ...] = ()

    @property
    def inclusion(self) -> Array:
        return self.pi[self.plot]

    @property
    def census(self) -> bool:
        return bool((self.pi == 1).all())

    def plots(self) -> tuple[Array, Array, Array]:
        """For each plot: its sample, in place of a stratum; its share of that; its chance."""
        return self.sample, 1 / np.bincount(self.sample)[self.sample], self.pi

    @property
    def description(self) -> str:
        return f"{len(self.pi):,}, with given joint probabilities"

    def with_form(self, form: str) -> "JointDesign":
        """Sen-Yates-Grundy's form differs only in the diagonal, which makes D pi vanish."""
        if form == "ht":
            return self
        weights = self.weights - np.diag(self.weights @ self.pi / self.pi)
        return replace(self, weights=weights)

    def own_weights(self) -> Array:
        return np.diag(self.weights)[self.plot]

    def pair_weights(self, rows: slice) -> Array:
        return self.weights[self.plot[rows]][:, self.plot]

    def form(self, responses: Any, factors: Array, signs: Array) -> Covariance:
        """The sum over factors of sign x (plot sums)' D (plot sums)."""
        sums = UnitSums.of(responses, self.plot, factors)
        totals, cov = np.zeros((len(self.pi), sums.outputs)), np.zeros((sums.outputs,) * 2)
        for column, sign in zip(sums.values.T, signs, strict=True):
            totals[sums.unit, sums.output] = column
            cov += sign * totals.T @ self.weights @ totals
        return Covariance.dense(cov)

    @cached_property
    def _root(self) -> Array:
        root, signs = signed_root(self.weights * np.outer(self.pi, self.pi))
        return root * (signs > 0)

    def redraw(self, rng: np.random.Generator) -> Array:
        """Normal weights with the design's covariance (Beaumont and Patak 2012)."""
        return (1 + self._root @ rng.standard_normal(len(self.pi)))[self.plot]


def read_joint(rows: Table, joint: Table, survey: list[str], *, paired: bool) -> JointDesign:
    """``survey`` holds the columns that tell surveys apart in both tables."""
    surveys = joint.groups(survey)
    _, first = np.unique(surveys.codes, return_index=True)
    survey_of_row = rows.lookup(joint.take(first), survey)
    plot = np.zeros(len(rows), dtype=np.intp)
    matrices: list[Array] = []
    for i in range(len(surveys)):
        labels, matrix = _matrix(joint.take(surveys.codes == i))
        own = rows.take(survey_of_row == i)
        if len(own):
            plot[survey_of_row == i] = _plots(own, labels) + (
                0 if paired else sum(map(len, matrices))
            )
        if paired and i == 0:
            shared = labels
        elif paired and not (labels.equals(shared) and np.allclose(matrix, matrices[0])):
            raise DataError(
                "Paired surveys share one sample of plots, but joint differs between them."
            )
        matrices.append(matrix)
    matrices = matrices[: 1 if paired else None]
    blocks = [1 / np.outer(np.diag(each), np.diag(each)) - 1 / each for each in matrices]
    pi = np.concatenate([np.diag(each) for each in matrices])
    sample = np.repeat(np.arange(len(matrices)), [len(each) for each in matrices])
    return JointDesign(plot, pi, sample, linalg.block_diag(*blocks))


def _plots(rows: Table, sampled: Any) -> Array:
    column = rows.require("plot")
    labels = rows.labels(column)
    if (stratum := rows.role("stratum")) and len(rows.groups([stratum, column])) > len(
        labels.categories
    ):
        raise DataError(
            "With joint=, each plot needs a label of its own, but some recur across strata."
        )
    plot = positions_of(labels.categories, sampled)[labels.codes]
    rows.refuse(plot < 0, "joint has no row for this plot", column=column)
    return plot


def _matrix(joint: Table) -> tuple[Any, Array]:
    ends = [
        np.asarray(joint.labels(joint.require(end)), dtype=object) for end in ("plot_a", "plot_b")
    ]
    labels = as_labels(np.concatenate(ends))
    a, b = np.split(labels.codes, 2)
    plots = labels.categories
    if len(plots) * (len(plots) + 1) // 2 > 2 * len(joint) + 100:
        raise DataError(
            f"joint has {len(joint):,} rows, too few for every pair of its {len(plots):,} plots."
        )
    given = joint.numbers(joint.require("probability"), positive=True, maximum=1)
    matrix = np.full((len(plots),) * 2, np.nan)
    matrix[np.minimum(a, b), np.maximum(a, b)] = given
    matrix = np.fmin(matrix, matrix.T)
    joint.refuse(
        ~np.isclose(matrix[a, b], given, rtol=1e-9, atol=0),
        "one pair of plots has two probabilities",
    )
    if len(absent := np.argwhere(np.triu(np.isnan(matrix)))):
        raise DataError(
            "joint has no row for the pairs "
            f"{listing(f'({plots[i]}, {plots[j]})' for i, j in absent)}. "
            "Every pair of sampled plots needs one, and so does each plot with itself."
        )
    single = np.minimum(matrix[a, a], matrix[b, b])
    joint.refuse(given > single * (1 + 1e-9), "a pair cannot be likelier than either of its plots")
    return plots, matrix
