"""Everything about a fit apart from its estimates."""

import hashlib
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from fishmod.errors import Diagnostic
from fishmod.inference.hypotheses import Hypothesis
from fishmod.tables.checks.reading import Reading


@dataclass(frozen=True, eq=False)
class Likelihood:
    """A maximised likelihood, with what ``compare`` needs to refuse unlike fits.

    Attributes
    ----------
    llf, n_params, nobs
        The log-likelihood, the number of parameters, and the sample size for AICc.
    kind
        Only likelihoods of one kind can be compared.
    data
        Any arrays that identify the observations modelled. The order of their rows is ignored.
    links
        Gives ``Table.associations`` of the covariates with the response, which tell apart data
        that have only the same responses.
    """

    llf: float
    n_params: int
    nobs: float
    kind: str
    data: Sequence[ArrayLike]
    links: Callable[[], Mapping[str, float]] = dict

    @property
    def aic(self) -> float:
        return 2 * self.n_params - 2 * self.llf

    @property
    def aicc(self) -> float:
        """Hurvich and Tsai (1989); infinite when the sample is too small for it."""
        spare = self.nobs - self.n_params - 1
        return 2 * self.n_params * self.nobs / spare - 2 * self.llf if spare > 0 else np.inf

    def same_data(self, other: "Likelihood") -> bool:
        ours, theirs = self.links(), other.links()
        shared = ours.keys() & theirs.keys()
        return self._fingerprint() == other._fingerprint() and all(
            ours[k] == theirs[k] for k in shared
        )

    def _fingerprint(self) -> str:
        digest = hashlib.sha256()
        for array in self.data:
            if np.size(array):
                rows = pd.util.hash_pandas_object(pd.DataFrame(np.asarray(array)), index=False)
                digest.update(np.sort(rows.to_numpy()).tobytes())
            digest.update(b"|")
        return digest.hexdigest()


@dataclass(frozen=True, eq=False)
class FitRecord:
    """See ``Model.results`` for the fields that an estimator fills."""

    estimator: str
    formula: str
    method: str
    roles: Mapping[str, str] = field(default_factory=dict)
    readings: Mapping[str, Reading] = field(default_factory=dict)
    of_groups: Sequence[str | Diagnostic] = ()  # the notes and diagnostics of this grouping alone
    facts: Mapping[str, Any] = field(default_factory=dict)
    notes: Sequence[str] = ()
    diagnostics: Sequence[Diagnostic] = ()
    tests: Mapping[str, Hypothesis] = field(default_factory=dict)
    auxiliary: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    tables: Mapping[str, pd.DataFrame] = field(default_factory=dict)
    amounts: Sequence[str] = ()
    plots: Mapping[str, Callable[[Any], None]] = field(default_factory=dict)
    likelihood: Likelihood | None = None
    capture: Any = None
    simulate: Callable[[np.random.Generator], Any] | None = None
    unit: str = "Abundance"
    steps: tuple[str, ...] = ()  # the calls that led from the fit to these results
    replay: tuple[
        Callable[[Any, np.random.Generator], Any], ...
    ] = ()  # those calls, on other results

    def regrouped(
        self, columns: Sequence[str], remarks: Sequence[str | Diagnostic] | None
    ) -> "FitRecord":
        """After ``by`` has used these columns, with the estimator's new remarks if it made any."""
        readings = {name: each.using(columns) for name, each in self.readings.items()}
        stale: list[str | Diagnostic] = [] if remarks is None else list(self.of_groups)
        for name, reading in self.readings.items():
            stale += [d for c, d in reading.doubts.items() if c not in readings[name].doubts]
        kept = [each for each in (*self.notes, *self.diagnostics) if each not in stale]
        fresh = [each for each in remarks or () if each not in kept]
        return replace(
            self,
            readings=readings,
            of_groups=self.of_groups if remarks is None else fresh,
            notes=[each for each in (*kept, *fresh) if isinstance(each, str)],
            diagnostics=[each for each in (*kept, *fresh) if isinstance(each, Diagnostic)],
        )
