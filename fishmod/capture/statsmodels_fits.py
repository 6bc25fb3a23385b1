"""A statsmodels binomial GLM or Logit, taken over as a capture model."""

import re
from typing import Any

import numpy as np
import pandas as pd

from fishmod.capture.curves import LOGISTIC
from fishmod.capture.estimation import estimate
from fishmod.capture.experiment import Experiment
from fishmod.capture.fitted import Fitted, covariate_ranges
from fishmod.capture.random_terms import RandomTerms
from fishmod.capture.results import UNIT, CaptureResults
from fishmod.errors import DataError, Diagnostic, FishmodError, listing
from fishmod.formula.formula import Formula
from fishmod.results.report import Report
from fishmod.tables.numbers import as_numbers
from fishmod.tables.table import Table

_WAY_OUT = "Fit the model with fishmod.CaptureModel instead."


def from_statsmodels(fit: Any) -> CaptureResults:
    """The fit's coefficients and covariance, on a design that fishmod can check and replay."""
    model = fit.model
    _refuse_other_models(model)
    if not hasattr(fit, "cov_params"):
        raise DataError(f"The statsmodels fit has no covariance, as after regularising. {_WAY_OUT}")
    sign = _direction(model)
    try:
        formula = Formula("~" + str(model.formula).split("~", 1)[-1])
        table = _rows_fitted(model)
        design = formula.design(table)
        matrix = design.matrix(table)
    except FishmodError as error:
        raise DataError(f"The statsmodels formula cannot be reused. {error} {_WAY_OUT}") from error

    exog = np.asarray(model.exog, dtype=float)
    met = np.ones(len(exog))
    for weights in ("n_trials", "var_weights", "freq_weights"):
        met = met * getattr(model, weights, 1)
    kept = met * (np.asarray(model.endog, dtype=float) * sign + (sign < 0))
    if np.any((kept < 0) | (kept > met)) or not np.allclose(
        kept, np.round(kept), rtol=0, atol=1e-6
    ):
        raise DataError(
            "The statsmodels fit has a response that is neither 0/1 nor whole counts of successes "
            f"and failures. {_WAY_OUT}"
        )
    offset = sign * (
        np.zeros(len(exog)) + (0 if getattr(model, "offset", None) is None else model.offset)
    )
    experiment = Experiment.of(matrix, design.names, offset, np.round(kept), met - np.round(kept))
    # statsmodels calls a separated fit converged; this raises if it is one.
    ours = estimate(experiment, LOGISTIC, RandomTerms(), 1)

    # The two matrices may order and code their columns differently, but must span one space.
    whitened = matrix @ experiment.to_params
    recode = np.linalg.lstsq(whitened, exog)[0]
    if np.abs(whitened @ recode - exog).max() > 1e-8 * np.abs(exog).max():
        raise DataError(f"The statsmodels formula cannot be rebuilt from its data. {_WAY_OUT}")
    recode = experiment.to_params @ recode
    params = sign * recode @ np.asarray(fit.params, dtype=float)
    cov = recode @ np.asarray(fit.cov_params(), dtype=float) @ recode.T
    # Refits to single animals would lose a robust covariance, so that one is drawn from instead.
    plain = getattr(fit, "cov_type", "nonrobust") == "nonrobust" and getattr(fit, "scale", 1) == 1
    refit = ours.refit if plain else None
    fitted = Fitted(design, params, cov, ranges=covariate_ranges(design, table), refit=refit)
    method = f"statsmodels {type(model).__name__}"
    message = "The statsmodels fit's offset is taken to describe its trials alone, and is left out."
    found = [Diagnostic("offset_left_out", message)] * bool(offset.any())
    report = Report("CaptureModel", str(model.formula), method, diagnostics=found, unit=UNIT)
    return CaptureResults(fitted, report)


def _direction(model: Any) -> int:
    """-1 if the fit is of the chance of a miss: statsmodels models the first level of a factor."""
    names = np.atleast_1d(model.endog_names).tolist()
    levels = [match[1] for name in names if (match := re.search(r"\[(.*)\]$", str(name)))]
    if len(levels) < 2:
        return 1
    meaning = as_numbers(levels, yes_no=True).tolist()
    if meaning not in ([0, 1], [1, 0]):
        raise DataError(f"It is not clear which of {listing(names)} means caught. Use 1 and 0.")
    return 1 if meaning[0] else -1


def _refuse_other_models(model: Any) -> None:
    family = getattr(model, "family", None)
    kinds = (
        type(model).__name__,
        type(family).__name__,
        type(getattr(family, "link", None)).__name__,
    )
    if kinds[0] != "Logit" and kinds != ("GLM", "Binomial", "Logit"):
        found = ", ".join(kind for kind in kinds if kind != "NoneType")
        raise DataError(
            f"A statsmodels fit must be a Logit or a binomial GLM with the logit link; got {found}."
        )
    if getattr(model, "formula", None) is None:
        raise DataError(
            "The statsmodels fit was not made from a formula, so its columns cannot be matched to "
            f"the survey's. Use statsmodels.formula.api. {_WAY_OUT}"
        )


def _rows_fitted(model: Any) -> Table:
    frame = pd.DataFrame(model.data.frame)
    if len(frame) == len(model.exog):
        return Table(frame, "the statsmodels data")
    if frame.index.is_unique:
        return Table(frame.loc[model.data.row_labels], "the statsmodels data")
    table = Table(frame, "the statsmodels data")
    used = Formula(str(model.formula)).columns(table)
    return table.take(~np.any([table.missing(name) for name in used], axis=0))
