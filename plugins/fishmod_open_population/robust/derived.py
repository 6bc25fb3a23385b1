"""What follows from a robust-design fit: abundance, growth and the products that can be told."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd

from fishmod.plugin import Array, Cells, Diagnostic, Estimates, Histories, LikelihoodFit, listing
from fishmod_open_population.robust.likelihood import chance_seen
from fishmod_open_population.robust.sessions import Sessions
from fishmod_open_population.stretches import Products, Stretch, products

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

    def facts(self, fish: Histories) -> dict[str, Any]:
        fit, freq = self.fit, fish.freq
        sessions_seen = self.sessions.pooled(fish).caught.sum(axis=1)
        return {
            "Fish": freq.sum(),
            "Samples in each session": ", ".join(map(str, self.sessions.sizes)),
            "Recaptures within sessions": freq @ (fish.caught.sum(axis=1) - sessions_seen),
            "Recaptures between sessions": freq @ (sessions_seen - 1),
            "Removed": freq @ fish.removed,
            "Parameters": f"{fit.n_params} can be estimated, of {len(fit.cov)} coefficients",
        }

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

    def products(self, parts: Sequence[Stretch]) -> Products:
        return products(self.fit.rates("survival"), parts, self._product)

    def _product(self, part: Stretch) -> Estimates:
        def survives(survival: Array, survival_used: Array) -> Array:
            return part.survival(survival**self.lengths, survival_used)

        def is_caught(survival: Array, survival_used: Array, capture_link: Array) -> Array:
            seen = chance_seen(capture_link, self.sessions)[:, part.end - 1]
            return survives(survival, survival_used) * seen

        product = is_caught if part.final else survives
        return self.fit.derived(product, part.name, kind="probability")
