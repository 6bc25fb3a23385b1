"""Petersen: abundance from one release of marks and one later sample."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from fishmod.plugin import (
    Array,
    DataError,
    Diagnostic,
    Estimates,
    Example,
    Model,
    Results,
    choose,
    listing,
    switch,
)
from fishmod_petersen.two_sample import estimators, limits
from fishmod_petersen.two_sample.counts import read_counts
from fishmod_petersen.two_sample.exact import exact

# With 8 recaptures one is 95% sure that their expected number is above 4, where the bias fades.
FEW_RECAPTURES = 8

_ANY_SAMPLING = {
    "binomial": limits.binomial,
    "wilson": limits.wilson,
    "poisson": limits.poisson,
    "poisson_shortest": limits.poisson_shortest,
}
_HYPERGEOMETRIC: dict[str, Any] = {
    "exact": exact,
    "midp": partial(exact, weight=0.5),
    "score": limits.score,
    "logit": limits.logit,
    "cochran": limits.cochran,
}


class Petersen(Model):
    """Abundance of a closed population from fish marked, fish examined, and marks among them.

    Parameters
    ----------
    formula
        ``"cbind(n1, n2, m2) ~ lake"``: marked, examined and recaptured, with one row for each
        group on the right. Or a row per fish: ``"cbind(first, second) ~ 1"``, ``"history ~ 1"``.
    data
        Its roles are ``survey`` (the column ``year``) and, for rows of fish, ``freq``.
    replacement
        Whether a fish can be counted twice in the second sample, as in resighting.
    pool
        Add the counts of a group's rows into one experiment.
    columns
        Other column names for the roles, or None to switch one off.
    """

    roles = ("survey", "freq")
    regression = "Huggins"

    def __init__(
        self,
        formula: str,
        data: pd.DataFrame,
        *,
        replacement: bool = False,
        pool: bool = False,
        columns: Mapping[str, str | None] | None = None,
    ) -> None:
        super().__init__(formula, data, columns=columns)
        self._replacement = switch("replacement", replacement)
        self._groups = self.groups()
        self._counts = read_counts(
            self, self._groups, replacement=self._replacement, pool=switch("pool", pool)
        )
        self._pooled = pool and len(self._groups) < len(self.data)

    @classmethod
    def from_counts(
        cls, *, marked: float, examined: float, recaptured: float, replacement: bool = False
    ) -> "Petersen":
        """One experiment, from its three counts."""
        counts = {"marked": [marked], "examined": [examined], "recaptured": [recaptured]}
        formula = "cbind(marked, examined, recaptured) ~ 1"
        return cls(formula, pd.DataFrame(counts), replacement=replacement)

    def fit(self, method: str | None = None) -> Results:
        """Estimate each group on its own.

        Parameters
        ----------
        method
            "chapman" (the default), "petersen" or "bailey" (the default with replacement).

        Notes
        -----
        The default interval is ``exact``, or ``binomial`` with replacement.
        """
        if method is None:
            method = "bailey" if self._replacement else "chapman"
        choose("method", method, ("chapman", "petersen", "bailey"))
        if method == "chapman" and self._replacement:
            raise DataError("Chapman's estimate assumes no replacement. Use method='bailey'.")
        return self._fit(self._counts, method)

    def _fit(self, counts: Array, method: str) -> Results:
        n1, n2, m = counts
        estimator = {
            "chapman": estimators.chapman,
            "bailey": estimators.bailey,
            "petersen": (
                estimators.petersen_with_replacement if self._replacement else estimators.petersen
            ),
        }[method]
        size, variance = estimator(n1, n2, m)
        seen = n1 if self._replacement else n1 + n2 - m
        binomial = self._replacement or method == "bailey"
        methods = _ANY_SAMPLING if self._replacement else _HYPERGEOMETRIC | _ANY_SAMPLING

        def resample(rng: np.random.Generator) -> Array:
            if binomial:
                return estimator(n1, n2, rng.binomial(n2.astype(int), m / n2) * 1.0)[0]
            # Every fish of the estimated population falls anew into one of the four histories.
            whole = np.round(np.where(np.isinf(size), seen, size))
            cells = np.column_stack([m, n1 - m, n2 - m, whole - seen]) / whole[:, None]
            both, first, second, _ = rng.multinomial(whole.astype(int), cells).T * 1.0
            return estimator(first + both, second + both, both)[0]

        def simulate(rng: np.random.Generator) -> Results:
            truth = np.round(np.maximum(size, seen))
            recaptured = _second_sample(rng, truth, n1, n2, self._replacement)
            return self._fit(np.array([n1, n2, recaptured]), method)

        estimates = Estimates(
            size,
            {"sampling": variance},
            self._groups.index,
            seen=seen,
            floor=seen,
            unbounded=m == 0,
            intervals={name: partial(each, n1, n2, m) for name, each in methods.items()},
            default_interval="binomial" if self._replacement else "exact",
            resample=resample,
        )
        table = pd.DataFrame(counts.T, self._groups.index, ["marked", "examined", "recaptured"])
        return self.results(
            estimates,
            method=method + ", with replacement" * self._replacement,
            facts={"Marked": n1.sum(), "Examined": n2.sum(), "Recaptured": m.sum()},
            notes=["The rows of each group were pooled into one experiment."] * self._pooled,
            diagnostics=self._findings(m, variance, method),
            tables={"counts": table},
            simulate=simulate if np.isfinite(size).all() else None,
        )

    def _findings(self, m: Array, variance: Array, method: str) -> list[Diagnostic]:
        value = "is infinite" if method == "petersen" else "is the formula's value, and not usable"
        checks = {
            "no_recaptures": (
                m == 0,
                f"No marks were recaptured{{}}. The estimate {value}; only the lower limit has "
                "meaning, there and in any total that includes it.",
            ),
            "few_recaptures": (
                (m > 0) & (m < FEW_RECAPTURES),
                f"Fewer than {FEW_RECAPTURES} marks were recaptured{{}}. The estimate may be "
                "biased and its standard error too small; rely on the interval.",
            ),
            "zero_variance": (
                (m > 0) & (variance == 0),
                "Every mark was recaptured, or every fish examined was marked{}, so the standard "
                "error is 0. The estimate is still uncertain; rely on the default interval.",
            ),
        }
        grouped = self._groups.index.names != [None]
        return [
            Diagnostic(code, text.format(f" for {listing(self._groups.names(rows))}" * grouped))
            for code, (rows, text) in checks.items()
            if rows.any()
        ]

    @classmethod
    def example(cls) -> Example:
        made_up = {
            "lake": ["Long", "Round", "Mud"],
            "n1": [120, 300, 85],
            "n2": [180, 260, 140],
            "m2": [48, 61, 39],
        }
        return Example("cbind(n1, n2, m2) ~ lake", pd.DataFrame(made_up), labels=["lake"])


def _second_sample(
    rng: np.random.Generator, size: Array, n1: Array, n2: Array, replacement: bool
) -> Array:
    # numpy draws no hypergeometric from a billion fish, where the binomial serves as well.
    if replacement or size.max() >= 1e9:
        return rng.binomial(n2.astype(int), n1 / size) * 1.0
    return rng.hypergeometric(n1.astype(int), (size - n1).astype(int), n2.astype(int)) * 1.0
