"""The trials behind a statsmodels fit, also after ``remove_data()``."""

import itertools
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from fishmod.arrays import Array
from fishmod.errors import DataError
from fishmod.formula.formula import Formula
from fishmod.tables.table import Table

_WITHOUT_DATA = (
    "Fit it again and pass it without remove_data, or pass its coefficients and covariance to "
    "fishmod.CaptureModel.from_params."
)


@dataclass(frozen=True, eq=False)
class StatsmodelsTrials:
    """A ``share`` of successes in each row, out of ``size`` trials times both weights."""

    exog: Array
    offset: Array
    share: Array
    size: Array
    var_weights: Array
    freq_weights: Array

    @classmethod
    def of(cls, fit: Any, table: Table) -> "StatsmodelsTrials":
        # A fit made from a formula keeps these two when its own arrays are removed.
        model = fit.model
        exog = np.asarray(model.data.orig_exog, dtype=float)
        response = np.asarray(model.data.orig_endog, dtype=float).reshape(len(exog), -1)
        ones = np.ones(len(exog))
        size = response.sum(axis=1) if response.shape[1] > 1 else ones
        share = response[:, 0] / np.where(size > 0, size, 1)
        offset = getattr(model, "offset", None)
        offset = np.zeros(len(exog)) + (0 if offset is None else np.asarray(offset))
        trials = cls(exog, offset, share, size, ones, ones)
        if model.exog is None:
            return trials._with_weights_from(table, fit)
        return replace(
            trials,
            var_weights=ones * getattr(model, "var_weights", 1),
            freq_weights=ones * getattr(model, "freq_weights", 1),
        )

    @property
    def animals(self) -> Array:
        return self.size * self.var_weights * self.freq_weights

    @property
    def repeats(self) -> Array:
        """The independent observations in each row.

        A share such as 0.4 of one trial cannot be repeated, so its freq_weights are its trials.
        """
        is_repeatable = are_whole(self.share * self.size * self.var_weights)
        return (self.freq_weights if is_repeatable else 1.0) * (self.animals > 0)

    def probability(self, params: Any) -> Array:
        eps = np.finfo(float).eps
        return np.clip(special.expit(self.exog @ np.asarray(params) + self.offset), eps, 1 - eps)

    def information(self, probability: Array) -> Array:
        return (self.exog.T * (self.animals * probability * (1 - probability))) @ self.exog

    def _with_weights_from(self, table: Table, fit: Any) -> "StatsmodelsTrials":
        """Removed weights are the columns of the data that give the fit's own covariance."""
        model, ones = fit.model, [self.var_weights]
        has_var, has_freq = (getattr(model, f"_has_{k}_weights", False) for k in ("var", "freq"))
        if not (has_var or has_freq):
            return self
        numbers = table.frame.select_dtypes(["number", "bool"]).to_numpy(float, na_value=np.nan).T
        columns = [column for column in numbers if np.all((column >= 0) & (column < np.inf))]
        tallies = [column for column in columns if np.isclose(column.sum(), model.wnobs)]
        probability, unscaled = self.probability(fit.params), fit.normalized_cov_params
        pairs = itertools.product(columns if has_var else ones, tallies if has_freq else ones)
        for var_weights, freq_weights in () if unscaled is None else pairs:
            trials = replace(self, var_weights=var_weights, freq_weights=freq_weights)
            ratios = np.linalg.eigvals(np.asarray(unscaled) @ trials.information(probability))
            if np.allclose(ratios, 1, rtol=0, atol=1e-3):
                return trials
        raise DataError(
            "The statsmodels fit lost its weights to remove_data, and no column of its table can "
            f"be shown to hold them, so the fit cannot be checked. {_WITHOUT_DATA}"
        )


def are_whole(values: Array) -> bool:
    return np.allclose(values, np.round(values), rtol=0, atol=1e-6)


def rows_fitted(model: Any) -> Table:
    """The rows of the user's table that statsmodels did not drop."""
    if any(
        getattr(model.data, part, None) is None for part in ("frame", "orig_exog", "orig_endog")
    ):
        raise DataError(
            "The statsmodels fit no longer holds the table to which it was fitted, from which its "
            f"levels and knots are learned. {_WITHOUT_DATA}"
        )
    frame = pd.DataFrame(model.data.frame)
    if len(frame) == len(model.data.orig_exog):
        return Table(frame, "the statsmodels data")
    if frame.index.is_unique:
        return Table(frame.loc[model.data.row_labels], "the statsmodels data")
    table = Table(frame, "the statsmodels data")
    used = Formula(str(model.formula)).columns(table)
    return table.take(~np.any([table.missing(name) for name in used], axis=0))
