"""CaptureModel: the probability that an animal which meets the gear is caught or seen."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from fishmod.arrays import Array
from fishmod.capture import published
from fishmod.capture.experiment import FEWEST_HAULS, Experiment
from fishmod.capture.fitted import Fitted, covariate_ranges, refitter
from fishmod.capture.fixed import fit_fixed
from fishmod.capture.results import UNIT, CaptureResults, capture_results
from fishmod.errors import DataError, Diagnostic, FormulaError, listing
from fishmod.model import Example, Model
from fishmod.options import choose
from fishmod.registry import registry
from fishmod.results.report import Likelihood
from fishmod.tables.table import Table


class CaptureModel(Model):
    """A model of capture probability, from trials in which the misses are known too.

    Parameters
    ----------
    formula
        ``"retained ~ length"`` with a row per animal (1/0, yes/no or TRUE/FALSE), or
        ``"cbind(kept, lost) ~ length"`` with counts.
    data
        Rows with a missing value are dropped, with a warning. The role ``freq`` repeats a row,
        and a bootstrap resamples whole hauls if there is a role ``haul``.
    curve
        "logistic", or the name of a plugin's curve.
    columns
        Other column names for the roles, or None to switch one off.
    context
        Your own functions and constants, for use in the formula.
    """

    roles = ("haul", "freq")

    def __init__(
        self,
        formula: str,
        data: pd.DataFrame,
        *,
        curve: str = "logistic",
        columns: Mapping[str, str | None] | None = None,
        context: Mapping[str, Any] | None = None,
    ) -> None:
        super().__init__(formula, data, columns=columns, context=context)
        self._curve = registry.all("curves")[choose("curve", curve, registry.names("curves"))]
        if len(self.formula.responses) not in (1, 2):
            raise FormulaError(
                "The left of ~ must be one column of 0 and 1, as in 'retained ~ length', or two "
                "counts, as in 'cbind(kept, lost) ~ length'."
            )
        table, self._dropped = self._complete_rows()
        kept, lost = self._outcomes(table)
        freq = table.frequencies()
        present = freq * (kept + lost) > 0
        if not present.any():
            raise DataError("data has no complete row with an animal in it.")
        table, kept, lost, freq = table.take(present), kept[present], lost[present], freq[present]
        self._design = self.formula.design(table, animals=freq * (kept + lost))
        if not self._design.names:
            raise FormulaError("The formula has no term to estimate. Write '~ 1' for a constant.")
        self.diagnostics += self._design.diagnostics
        haul = table.role("haul")
        self._experiment = Experiment.of(
            self._design.matrix(table, animals=freq * (kept + lost)),
            self._design.names,
            self._design.offset(table),
            freq * kept,
            freq * lost,
            None if haul is None else table.groups([haul]).codes,
        )
        self._ranges = covariate_ranges(self._design, table)
        self._rows = np.column_stack([kept, lost, freq])

    def _complete_rows(self) -> tuple[Table, pd.Index]:
        """Chosen before any term is computed, so that one blank cannot spoil a ``scale()``."""
        table = self.data
        used = dict.fromkeys([*self.formula.columns(table), *table.roles_used().values()])
        blanks = {name: mask for name in used if (mask := table.missing(name)).any()}
        if not blanks:
            return table, table.row_labels[:0]
        dropped = np.any(list(blanks.values()), axis=0)
        message = (
            f"{dropped.sum():,} of {len(table):,} rows were dropped for a missing value in "
            f"{listing(blanks)}: {table.rows(dropped)}."
        )
        self.diagnostics.append(Diagnostic("rows_dropped", message))
        return table.take(~dropped), table.row_labels[dropped]

    def _outcomes(self, table: Table) -> tuple[Array, Array]:
        if len(self.formula.responses) == 2:
            kept, lost = self.formula.response(table, counts=True).T
            return kept, lost
        (kept,) = self.formula.response(table).T
        hint = "For counts or shares, write cbind(kept, lost) on the left of ~."
        table.refuse(
            (kept != 0) & (kept != 1), "must be 0 or 1", hint, column=self.formula.responses[0]
        )
        self.diagnostics += table.overlooked_frequencies(kept, self.formula.predictors)
        return kept, 1 - kept

    @classmethod
    def from_params(
        cls,
        formula: str,
        params: Any,
        cov: Any = None,
        *,
        levels: Mapping[str, Sequence[Any]] | None = None,
        data: pd.DataFrame | None = None,
        context: Mapping[str, Any] | None = None,
    ) -> CaptureResults:
        """A logistic capture model from published coefficients, ready to pass as ``capture=``.

        Parameters
        ----------
        formula
            Such as ``"~ group_size + cover"``.
        params
            The coefficients on the logit scale: in the order of the formula's columns, or by name.
        cov
            Their covariance matrix, in the order of ``params`` unless it is labelled. Without it
            the coefficients count as known exactly.
        levels
            The levels of each factor, with the reference level first.
        data
            The covariates of the original trials. Needed only by terms that depend on them,
            such as ``scale``, ``poly`` and ``ns``.
        """
        return published.from_params(formula, params, cov, levels, data, context)

    def fit(self) -> CaptureResults:
        """Fit by maximum likelihood. Separation is an EstimationError, never a converged fit."""
        experiment, design = self._experiment, self._design
        optimum = fit_fixed(experiment, self._curve, design.names)
        params = experiment.to_params @ optimum.params
        cov = experiment.to_params @ optimum.cov() @ experiment.to_params.T
        refit = refitter(experiment, self._curve, design, params)
        fitted = Fitted(design, params, cov, self._curve, self._ranges, refit)
        kept, lost, freq = self._rows.T
        animals = freq @ (kept + lost)
        orderings = special.gammaln(kept + lost + 1) - special.gammaln([kept + 1, lost + 1]).sum(0)
        facts = {"Animals": animals, "Caught": freq @ kept}
        if experiment.hauls > 1:
            facts["Hauls"] = experiment.hauls
        if len(self._dropped):
            facts["Rows dropped"] = len(self._dropped)
        notes = []
        if 1 < experiment.hauls < FEWEST_HAULS:
            notes.append("A bootstrap resamples animals: there are too few hauls to resample.")
        report = self._report(
            method=f"maximum likelihood, {self._curve.name} curve",
            unit=UNIT,
            facts=facts,
            notes=notes,
            likelihood=Likelihood(
                float(optimum.llf + freq @ orderings),
                len(params),
                animals,
                "binomial",
                [np.repeat(self._rows[:, :2], freq.astype(int), axis=0), self._dropped],
            ),
        )
        return capture_results(fitted, report)._announced()

    @classmethod
    def example(cls) -> Example:
        rng = np.random.default_rng(1)
        length = rng.integers(15, 60, 400)
        mesh = rng.choice(["diamond", "square"], 400)
        retained = rng.random(400) < special.expit(0.12 * (length - 32) - (mesh == "square"))
        simulated = pd.DataFrame({"retained": retained.astype(int), "length": length, "mesh": mesh})
        return Example("retained ~ length + mesh", simulated)
