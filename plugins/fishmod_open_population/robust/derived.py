"""What follows from a robust-design fit: abundance, growth and the products that can be told."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd

from fishmod.plugin import Array, Cells, Diagnostic, Estimates, LikelihoodFit, listing
from fishmod_open_population.robust.likelihood import chance_seen
from fishmod_open_population.robust.sessions import Sessions
from fishmod_open_population.survival.derived import Stretch

_PRESENT = "Abundance counts the fish present in the study area, and not those that are away."
_NO_CATCH = "There is no abundance where nothing was caught, or capture cannot be estimated."


@dataclass(frozen=True, eq=False)
class Derived:
    """``seen`` holds the sessions, each used by the fish that were caught in it."""

    fit: LikelihoodFit
    sessions: Sessions
    seen: Cells
    lengths: Array
    groups: Sequence[str]

    @cached_property
    def weights(self) -> Any:
        return self.fit.weights(partial(chance_seen, sessions=self.sessions), self.seen)

    def abundance(self, columns: Sequence[str], total: str | None = None) -> Estimates:
        """The sum of 1 / p* over the fish seen in each session (Huggins 1989)."""
        estimates = self.weights.totals(columns, total)
        blanks = _NO_CATCH if np.isnan(estimates.values).any() else ""
        return replace(estimates, notes=[_PRESENT], blanks=blanks, retotal=self.abundance)

    def growth(self) -> Estimates:
        """Each session's abundance over that of the session before.

        A row is labelled by the earlier session, and is for the whole interval. It reflects the
        fish that leave and return, as well as births and deaths.
        """
        estimates = self.weights.growth(self.groups)
        blanks = _NO_CATCH if np.isnan(estimates.values).any() else ""
        return replace(estimates, blanks=blanks)

    def findings(self) -> list[Diagnostic]:
        assert self.seen.used is not None
        weights, session = self.weights.values, np.nonzero(self.seen.used)[1] + 1
        findings: list[Diagnostic] = self.weights.too_large()
        if np.isnan(weights).any():
            message = (
                f"Abundance in session {listing(np.unique(session[np.isnan(weights)]))} cannot be "
                "estimated, and is NaN: other values fit these data equally well. Let the session "
                "share its rate of capture with others, or drop a term."
            )
            findings.append(Diagnostic("confounded", message))
        if np.isinf(weights).any():
            message = (
                f"Abundance in session {listing(np.unique(session[np.isinf(weights)]))} is "
                "infinite: no fish of some kind was recaptured then or, with marked, first "
                "captures do not decline. Let the session share its rate of capture with others."
            )
            findings.append(Diagnostic("no_recaptures", message))
        return findings

    def capture_rates(self, labels: pd.Index, marked: bool) -> Estimates:
        """By session, occasion and ``marked``, in place of the ``labels`` of the cells."""
        rates = self.fit.rates("capture")
        assert rates.index is not None
        levels = rates.index.to_frame(index=False)
        state, sample = np.divmod(labels.get_indexer(levels.pop("occasion")), self.sessions.samples)
        levels = levels.assign(session=self.sessions.of_sample[sample] + 1, occasion=sample + 1)
        index = pd.MultiIndex.from_frame(levels.assign(marked=state) if marked else levels)
        # Every sample informs capture, so its profiles are slow and add little inside the range.
        inside = ~np.isin(np.asarray(rates.values)[np.isnan(rates.variances())], (0, 1))
        limits = "logit" if inside.all() else rates.default_interval
        return replace(rates, index=index, default_interval=limits)

    def emigration(self) -> Estimates:
        """``leave`` and ``stay_away``."""
        rates = self.fit.rates("_emigration")
        assert rates.index is not None
        findings = list(rates.diagnostics)
        if np.isnan(rates.values).any():
            message = (
                "The data show no fish that left and came back, so leaving cannot be told from "
                "death, or the rate of return is unknown. Fit emigration='none'."
            )
            findings = [Diagnostic("confounded", message)]
        index = rates.index.rename(None)
        return replace(rates, index=index, unit="Temporary emigration", diagnostics=findings)

    def products(self, parts: Sequence[Stretch]) -> dict[str, tuple[float, float]]:
        """Where a survival cannot be estimated, the product with it that can."""
        survival, products = self.fit.rates("survival"), {}
        assert survival.index is not None
        lost = survival.index.get_level_values("session")[np.isnan(survival.values)]
        for part in (each for each in parts if ((lost >= each.start) & (lost < each.end)).any()):
            estimates = self._product(part)
            assert estimates.index is not None
            values, errors = np.asarray(estimates.values), np.sqrt(estimates.variances())
            for label, value, error in zip(estimates.index, values, errors, strict=True):
                group = "" if estimates.index.names == [None] else f"[{listing(np.ravel(label))}]"
                if np.isfinite(value):
                    products[part.name + group] = value, error
        return products

    def _product(self, part: Stretch) -> Estimates:
        span = slice(part.start - 1, part.end - 1)

        def survives(survival: Array, survival_used: Array) -> Array:
            whole = (survival**self.lengths)[:, span].prod(axis=1)
            return np.where(survival_used[:, span].all(axis=1), whole, np.nan)

        def is_caught(survival: Array, survival_used: Array, capture_link: Array) -> Array:
            seen = chance_seen(capture_link, self.sessions)[:, part.end - 1]
            return survives(survival, survival_used) * seen

        product = is_caught if part.final else survives
        return self.fit.derived(product, part.name, kind="probability")
