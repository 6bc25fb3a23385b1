"""The coefficients of one submodel, as results that predict."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypedDict

import numpy as np
import pandas as pd

from fishmod.arrays import Array
from fishmod.errors import Diagnostic, warn
from fishmod.formula.design import Design
from fishmod.inference.resampling import Resample, Resampling
from fishmod.likelihood.ranges import Ranges, extrapolation
from fishmod.likelihood.submodel import Submodel
from fishmod.results.estimates import Estimates, OwnInterval
from fishmod.results.record import FitRecord
from fishmod.results.results import Results
from fishmod.results.vector import EstimateVector
from fishmod.tables.table import Table


class Regression(TypedDict):
    """A fitted submodel, as the keywords of ``logistic_results``."""

    design: Design
    params: Array
    cov: Array
    ranges: Ranges
    refit_params: Resample
    profile: OwnInterval
    formula: str


@dataclass(frozen=True, eq=False)
class Prediction:
    """``usual`` gives the reported rates, and ``of_rows`` those of a matrix and an offset."""

    submodel: Submodel
    usual: Callable[[], Estimates]
    of_rows: Callable[[Array, Array, pd.Index], Estimates]

    def __call__(self, data: Any) -> Estimates:
        if data is None:
            return self.usual()
        table, design = Table(data), self.submodel.design
        assert design is not None
        findings: list[Diagnostic] = []
        matrix = design.matrix(table, diagnostics=findings)
        for finding in [*findings, *extrapolation(self.submodel.ranges, table, self.submodel.name)]:
            warn(finding)
        return self.of_rows(matrix, design.offset(table), pd.RangeIndex(len(table)))


class RegressionResults(Results):
    """Results whose ``params`` are the coefficients of a submodel, on the scale of its link."""

    def __init__(
        self,
        prediction: Prediction,
        vector: EstimateVector,
        record: FitRecord,
        resampling: Resampling | None = None,
    ) -> None:
        self._prediction = prediction
        super().__init__(vector, record, resampling)

    def _following(
        self, vector: EstimateVector, record: FitRecord, resampling: Resampling | None
    ) -> Results:
        return RegressionResults(self._prediction, vector, record, resampling)

    def predict(self, data: Any = None) -> pd.Series:
        """The rate for each row; NaN where the data do not determine it.

        Parameters
        ----------
        data
            A table with every variable of the formula, ``occasion`` and offsets included. By
            default the rates are those of each group and occasion, as in ``tables``.
        """
        estimates = self._prediction(data)
        rates = np.asarray(estimates.values)
        return pd.Series(rates, _labels(data, estimates), name=self._prediction.submodel.name)

    def predict_bands(
        self, data: Any = None, alpha: float = 0.05, *, method: str | None = None
    ) -> pd.DataFrame:
        """The rates of ``predict`` as ``estimate``, with their ``se``, ``lower`` and ``upper``.

        Parameters
        ----------
        data
            As for ``predict``.
        alpha, method
            As for ``conf_int``. For new rows the default limits are symmetric on the scale of the
            link, and "profile" is offered.
        """
        estimates = self._prediction(data)
        rates = Results(EstimateVector.of(estimates, ()), self._record, self._resampling)
        bands = rates.summary_frame(alpha, method)[["estimate", "se", "lower", "upper"]]
        return bands.set_axis(_labels(data, estimates))


def _labels(data: Any, estimates: Estimates) -> pd.Index:
    return data.index if isinstance(data, pd.DataFrame) else estimates.index
