"""The closed forms of every population as labelled estimates, with their findings."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy import linalg

from fishmod.plugin import (
    Array,
    DataError,
    Diagnostic,
    Estimates,
    EstimationError,
    Formula,
    FormulaError,
    Groups,
    listing,
    switch,
    with_level,
)
from fishmod_open_population.jolly_seber.classical import ClosedForm, Quantity
from fishmod_open_population.jolly_seber.counts import Counts
from fishmod_open_population.jolly_seber.ends import crossed

_FEW = 10
_NO_VARIANCE = (
    " ({}) has no standard error: its formula fails where no marked fish was caught, missed or "
    "seen again. Use method='popan', or pool occasions."
)
_NO_ESTIMATE = (
    " ({}) has no estimate. The closed forms need a catch on that occasion, and marked fish that "
    "link it to the samples around it. Use method='popan' with shared rates."
)
NOTES = (
    "The closed forms give no abundance for the first and last samples, and no survival for the "
    "last interval. Survival is for the whole interval up to the next sample, whatever its length.",
)


def require_free_rates(
    formulas: Mapping[str, Formula], factors: Sequence[str], fixed: Mapping[str, Array]
) -> None:
    """The closed forms are those of the model with rates of their own on every occasion."""
    terms = crossed(formulas["capture"])
    allowed = {"occasion", *(name.strip().casefold() for name in factors)}
    for name, formula in {"capture": formulas["capture"], **formulas}.items():
        if (
            "occasion" not in terms
            or terms - allowed
            or (crossed(formula) not in (terms, {"occasion"}))
        ):
            raise FormulaError(
                "The classical method gives every occasion its own rates, so it needs "
                "'~ occasion' or '~ occasion * group', with survival= and entry= the same or left "
                f"out. For {name} as in {formula.text.strip()!r}, use method='popan'."
            )
    for name, rates in fixed.items():
        if (~np.isnan(rates) & ((rates != 0) | (name != "capture"))).any():
            raise DataError(f"The classical method cannot fix {name}. Use method='popan'.")


@dataclass(frozen=True, eq=False)
class Classical:
    """``forms`` holds, for each population with three samples, those occasions and its formulas."""

    populations: pd.Index
    occasions: pd.Index
    counts: Counts
    forms: Mapping[int, tuple[Array, ClosedForm]]
    dispersion: float

    @classmethod
    def of(
        cls,
        populations: pd.Index,
        occasions: pd.Index,
        counts: Counts,
        correction: bool,
        dispersion: float,
    ) -> "Classical":
        forms = {}
        for i, caught in enumerate(counts.caught):
            sampled = np.flatnonzero(caught)
            if len(sampled) >= 3 and counts.recaptured[i].any():
                forms[i] = sampled, ClosedForm(counts.picked(i, sampled), float(correction))
        if not forms:
            raise EstimationError("The classical method needs catches on 3 occasions or more.")
        return cls(populations, occasions, counts, forms, dispersion)

    def _grid(self, of_form: Callable[[ClosedForm], Array]) -> Array:
        """Populations by occasions, with NaN for those that were not sampled."""
        grid = np.full(self.counts.caught.shape, np.nan)
        with np.errstate(all="ignore"):
            for i, (sampled, form) in self.forms.items():
                grid[i, sampled] = of_form(form)
        return grid

    def _shown(self, of_form: Callable[[ClosedForm], Quantity]) -> Array:
        """The occasions on which some population has a value; all, if none has any."""
        shown = ~np.isnan(self._grid(lambda form: of_form(form).values)).all(axis=0)
        return np.asarray(shown | ~shown.any())

    def _estimates(
        self, of_form: Callable[[ClosedForm], Quantity], unit: str, **rest: Any
    ) -> Estimates:
        """A variance of 0 or less is no variance."""
        shown = self._shown(of_form)
        values = self._grid(lambda form: of_form(form).values)[:, shown].ravel()
        variances = self._grid(lambda form: of_form(form).variances)[:, shown].ravel()
        usable = np.isfinite(values) & np.isfinite(variances) & (variances > 1e-12 * values**2)
        blocks = np.zeros((len(self.populations), len(shown), len(shown)))
        with np.errstate(all="ignore"):
            for i, (sampled, form) in self.forms.items():
                blocks[i][np.ix_(sampled, sampled)] = form.covariance(of_form(form), of_form(form))
        cov = linalg.block_diag(*blocks[:, shown][..., shown]) * np.outer(usable, usable)
        np.fill_diagonal(cov, np.where(usable, variances, np.nan))
        index = self._index(shown)
        findings = [
            *_about_rows("no_variance", index[np.isfinite(values) & ~usable], unit + _NO_VARIANCE),
            *_about_rows("no_estimate", index[~np.isfinite(values)], unit + _NO_ESTIMATE),
        ]
        estimates = Estimates(values, {"sampling": self.dispersion * cov}, index)
        return replace(estimates, unit=unit, separate=("occasion",), diagnostics=findings, **rest)

    def _index(self, shown: Array | slice) -> pd.Index:
        return with_level(self.populations, "occasion", list(self.occasions[shown]))

    def _manly(
        self, limits: Callable[[ClosedForm, float], Array], shown: Array, alpha: float
    ) -> tuple[Array, Array]:
        if not np.isclose(alpha, 0.05):
            raise DataError("Manly's limits exist only at 95%: use alpha=0.05, or another method.")

        def side(i: int) -> Array:
            return self._grid(lambda form: limits(form, self.dispersion)[i])[:, shown].ravel()

        return side(0), side(1)

    def abundance(self) -> Estimates:
        shown = self._shown(ClosedForm.abundance)
        return self._estimates(
            ClosedForm.abundance,
            "Abundance",
            seen=self.counts.caught[:, shown].ravel(),
            unbounded=self.counts.recaptured[:, shown].ravel() == 0,
            intervals={"manly": partial(self._manly, ClosedForm.manly_abundance, shown)},
        )

    def survival(self) -> Estimates:
        """Not of the kind "probability": an estimate or a limit above 1 is kept."""
        shown = self._shown(ClosedForm.survival)
        estimates = self._estimates(
            ClosedForm.survival,
            "Apparent survival",
            kind="ratio",
            floor=0.0,
            default_interval="wald",
            intervals={"manly": partial(self._manly, ClosedForm.manly_survival, shown)},
        )
        return _flagged(estimates, np.asarray(estimates.values) > 1, "above 1")

    def capture(self) -> Estimates:
        estimates = self._estimates(ClosedForm.capture, "Capture", kind="probability")
        return replace(estimates, diagnostics=())  # they would repeat those of abundance

    def marked(self) -> Estimates:
        seen = self.counts.recaptured[:, self._shown(ClosedForm.marked_fish)].ravel()
        estimates = self._estimates(ClosedForm.marked_fish, "Marked fish", seen=seen)
        return replace(estimates, diagnostics=())

    def marked_alive(self) -> Array:
        """M on each occasion, added over the populations; not finite where one lacks it."""
        return np.asarray(self._grid(lambda form: form.marked).sum(axis=0))

    def births(self, gross: bool = False) -> Estimates:
        """The fish that enter in each interval, labelled by the occasion that starts it.

        Parameters
        ----------
        gross
            Whether to add those that came and died within the interval.
        """
        gross = switch("gross", gross)
        estimates = self._estimates(
            ClosedForm.gross_births if gross else ClosedForm.births,
            "Gross births" if gross else "Births",
            kind="total",
        )
        return _flagged(estimates, np.asarray(estimates.values) < 0, "below 0")

    def growth(self) -> Estimates:
        """Abundance at the end of each interval over that at its start, by which it is labelled."""
        return self._estimates(ClosedForm.growth, "Growth", kind="ratio")

    def superpopulation(self, *, gross: bool) -> Estimates:
        """The closed forms have none, since they lack the first and last numbers of fish.

        Parameters
        ----------
        gross
            As with method="popan".
        """
        raise EstimationError(
            "The classical method has no superpopulation. Use method='popan', with a constant "
            "rate of capture or an effort covariate."
        )

    def findings(self) -> list[Diagnostic]:
        def fewest(form: ClosedForm) -> Array:
            m, r = form.counts.recaptured, form.counts.seen_again
            return np.concatenate([r[:1], np.minimum(m, r)[1:-1], [np.nan]])

        return _about_rows(
            "few_recaptures",
            self._index(slice(None))[self._grid(fewest).ravel() < _FEW],
            f"Fewer than {_FEW} marked fish were caught, or were released and seen again, on {{}}. "
            "The estimates there may be biased, and their errors too small; consider "
            "method='popan' with fewer rates.",
        )


def _about_rows(code: str, rows: pd.Index, message: str) -> list[Diagnostic]:
    """One for these rows, if there are any. Their names take the place of ``{}``."""
    every = np.arange(len(rows))
    if not len(rows):
        return []
    return [Diagnostic(code, message.replace("{}", listing(Groups(every, rows).names(every))))]


def _flagged(estimates: Estimates, rows: Array, fault: str) -> Estimates:
    assert estimates.index is not None
    message = (
        f"The estimate of {str(estimates.unit).lower()} is {fault} for {{}}. It is kept, because "
        "clipping would bias products and sums; method='popan' stays within the range."
    )
    findings = _about_rows("inadmissible", estimates.index[rows], message)
    return replace(estimates, diagnostics=[*estimates.diagnostics, *findings])
