"""Everything about a fit apart from its estimates."""

from __future__ import annotations

import hashlib
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from fishmod.errors import DataError, Diagnostic, FishmodError
from fishmod.inference.hypotheses import Hypothesis
from fishmod.results.steps import Step, ToBlock
from fishmod.tables.checks.reading import Reading
from fishmod.tables.table import Table

# The two blocks that fill a member which all results have.
CAPTURE, AUXILIARY = "capture", "auxiliary"
# The level that the unnamed rows of a block get when experiments are stacked.
TERM = "term"


@dataclass(frozen=True, eq=False)
class Likelihood:
    """A maximised likelihood, with what ``compare`` needs to refuse unlike fits.

    Parameters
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
    dispersion
        The overdispersion, c-hat. Unless it is 1, ``aic`` and ``aicc`` are QAIC and QAICc:
        ``llf`` is divided by it, and ``n_params`` stays as it is.
    """

    llf: float
    n_params: int
    nobs: float
    kind: str
    data: Sequence[ArrayLike]
    links: Callable[[], Mapping[str, float]] = dict
    dispersion: float = 1.0

    def __post_init__(self) -> None:
        if not 0 < self.dispersion < np.inf:
            raise FishmodError(f"dispersion must be a positive number, not {self.dispersion!r}.")

    @property
    def _dispersions(self) -> tuple[float, ...]:
        return (self.dispersion,)

    @property
    def _caveats(self) -> tuple[Diagnostic, ...]:
        """Why a comparison with this likelihood may mislead."""
        return ()

    @property
    def _quasi_llf(self) -> float:
        return self.llf / self.dispersion

    @property
    def aic(self) -> float:
        """Akaike's information criterion."""
        return 2 * self.n_params - 2 * self._quasi_llf

    @property
    def aicc(self) -> float:
        """Hurvich and Tsai (1989); infinite when the sample is too small for it."""
        spare = self.nobs - self.n_params - 1
        return 2 * self.n_params * self.nobs / spare - 2 * self._quasi_llf if spare > 0 else np.inf

    def same_data(self, other: Likelihood) -> bool:
        """Whether both likelihoods are of the same observations."""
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
class Block:
    """One of a fit's further results. ``build`` gives it as fitted, before any bootstrap."""

    build: Callable[..., Any]
    function: Callable[..., Any] | None = None  # if it takes arguments: their signature and help

    @classmethod
    def ready(cls, results: Any) -> Block:
        """A block that is built already."""
        return cls(lambda: results)


@dataclass(frozen=True, eq=False)
class PlotOfEach:
    """One kind of plot, for groups that are experiments of their own. A report shows them all."""

    kind: str
    plots: Mapping[str, Callable[..., None]]

    def __call__(self, ax: Any) -> None:
        raise DataError(
            f"The plot {self.kind!r} shows one experiment. Fit that group on its own, or see them "
            "all in report()."
        )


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
    rows: int | None = None  # of the data, shown where the estimator gives no facts
    notes: Sequence[str] = ()
    diagnostics: Sequence[Diagnostic] = ()
    tests: Mapping[str, Hypothesis] = field(default_factory=dict)
    auxiliary: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    tables: Mapping[str, pd.DataFrame] = field(default_factory=dict)
    amounts: Sequence[str] = ()
    plots: Mapping[str, Callable[..., None]] = field(default_factory=dict)
    default_plot: str = "estimates"
    likelihood: Likelihood | None = None
    capture: Any = None
    simulate: Callable[[np.random.Generator], Any] | None = None
    sites: Callable[[], tuple[Table, Sequence[str]] | None] = lambda: None
    unit: str = "Abundance"
    blanks: str = ""
    simulated: bool = True
    formulas: Mapping[str, str] = field(default_factory=dict)
    blocks: Mapping[str, Block] = field(default_factory=dict)
    views: Mapping[str, str] = field(default_factory=dict)  # the block that each such table shows
    withheld: Mapping[str, str] = field(default_factory=dict)  # why an average lacks a block
    origin: Any = None  # an ``Origin`` or an ``Average``, for the report
    steps: tuple[Step, ...] = ()  # the calls that led from the fit to these results

    @property
    def data_facts(self) -> Mapping[str, Any]:
        """The data used, as a summary lists them."""
        return self.facts if self.facts or self.rows is None else {"Rows": self.rows}

    @property
    def calls(self) -> tuple[str, ...]:
        """The steps, as a summary writes them."""
        return tuple(step.text for step in self.steps)

    @property
    def transformations(self) -> list[str]:
        """The steps that changed the main estimates, and left the blocks as they were."""
        return [step.text for step in self.steps if not isinstance(step, ToBlock)]

    @property
    def label(self) -> str:
        """Every formula, as in ``history ~ 1; survival ~ length``."""
        further = [
            f"{name} {text}" if text.startswith("~") else f"{name}: {text}"
            for name, text in self.formulas.items()
        ]
        return "; ".join([self.formula, *further])

    def listed_blocks(self) -> list[str]:
        """The names of the blocks that need no call, and are not there for tables alone."""
        return [k for k, block in self.blocks.items() if not (block.function or k.startswith("_"))]

    def block_calls(self) -> list[str]:
        """How a user reaches each block, such as ``survival`` or ``cumulative()``."""
        return [
            f"{name}()" if block.function else name
            for name, block in self.blocks.items()
            if not name.startswith("_")
        ]

    def regrouped(
        self, columns: Sequence[str], remarks: Sequence[str | Diagnostic] | None
    ) -> FitRecord:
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
