"""The results of a capture model."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from fishmod.capture.fitted import Fitted
from fishmod.errors import Diagnostic, warn
from fishmod.formula.design import Design
from fishmod.inference.resampling import Run
from fishmod.model import Model
from fishmod.results.estimates import Estimates
from fishmod.results.quantity import Quantity
from fishmod.results.report import Likelihood, Report
from fishmod.results.results import Results
from fishmod.tables.table import Table

UNIT = "Coefficients"


class CaptureResults(Results):
    """Results whose ``params`` are the coefficients of a capture model. Pass it as ``capture=``."""

    def __init__(self, fitted: Fitted, quantity: Quantity, report: Report, run: Run | None = None):
        super().__init__(quantity, report, run)
        self._fitted = fitted

    def _following(self, quantity: Quantity, report: Report, run: Run | None) -> Results:
        return CaptureResults(self._fitted, quantity, report, run)

    def predict(self, data: Any) -> pd.Series:
        """The probability of capture for each row, with any ``offset()`` left out.

        Levels, knots and centres are those of the fit. A level that the fit never saw is an
        error, and a covariate beyond its range gives a warning.
        """
        fitted, table = self._fitted, Table(data)
        found: list[Diagnostic] = []
        log_r, _ = fitted.curve.log_probabilities(
            fitted.design.matrix(table, diagnostics=found) @ fitted.params
        )
        for diagnostic in [*found, *fitted.extrapolation(table)]:
            warn(diagnostic)
        return pd.Series(np.exp(log_r), pd.DataFrame(data).index, name="probability")


def coefficients(fitted: Fitted) -> Estimates:
    return Estimates(
        fitted.params,
        {"capture model": fitted.cov},
        pd.Index(fitted.design.names),
        kind="coefficient",
        resample=None if fitted.refit is None else lambda rng: fitted.redraw(rng)[0],
    )


def capture_results(fitted: Fitted, report: Report) -> CaptureResults:
    return CaptureResults(fitted, Quantity.of(coefficients(fitted), None), report)


def logistic_results(
    model: Model,
    design: Design,
    params: ArrayLike,
    cov: ArrayLike,
    *,
    method: str,
    ranges: Mapping[str, tuple[float, float]],
    likelihood: Likelihood | None = None,
    refit: Callable[[np.random.Generator], tuple[Any, Any]] | None = None,
) -> CaptureResults:
    """``res.capture``, for an estimator that fits a logistic capture model of its own.

    ``ranges`` comes from ``covariate_ranges``. ``refit`` gives the coefficients and
    their covariance in one bootstrap replicate; without it they are drawn from ``cov``.
    """
    values, matrix = np.asarray(params, dtype=float), np.asarray(cov, dtype=float)
    fitted = Fitted(design, values, matrix, ranges=ranges, refit=refit)
    name = f"{type(model).__name__} capture model"
    report = Report(name, model.formula.text, method, likelihood=likelihood, unit=UNIT)
    return capture_results(fitted, report)
