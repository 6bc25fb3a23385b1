"""A statsmodels binomial GLM, GEE or Logit, taken over as a capture model."""

import re
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import special

from fishmod.arrays import Array
from fishmod.capture.borrowed.statsmodels_errors import covariance, dispersion, doubts, is_robust
from fishmod.capture.borrowed.statsmodels_trials import StatsmodelsTrials, are_whole, rows_fitted
from fishmod.capture.experiment.arrays import Experiment
from fishmod.capture.fitting.estimation import CaptureFit, estimate
from fishmod.capture.function.capture_function import CaptureFunction
from fishmod.capture.function.curves import LOGISTIC
from fishmod.capture.function.random_terms import RandomTerms
from fishmod.capture.results import UNIT, CaptureResults
from fishmod.capture.write_up import FittedElsewhere, of_statsmodels
from fishmod.errors import DataError, Diagnostic, EstimationError, FishmodError, listing
from fishmod.formula.design import Design
from fishmod.formula.formula import Formula
from fishmod.likelihood.ranges import covariate_ranges
from fishmod.results.record import FitRecord
from fishmod.tables.numbers import as_numbers
from fishmod.tables.table import Table

_WAY_OUT = "Fit the model with fishmod.CaptureModel instead."
_PENALISED = (
    "The statsmodels fit is regularised: its coefficients are shrunk, which biases a total, and "
    "it has no covariance that allows for that. Use fit() in place of fit_regularized()."
)
_UNCONVERGED = (
    "The statsmodels fit has not converged. Fit it again with its default method and a higher "
    "maxiter."
)
# How far from the maximum a fit may lie, in standard errors.
_NEAR_IF_CONVERGED = 0.1
_NEAR_OTHERWISE = 0.001


def from_statsmodels(fit: Any) -> CaptureResults:
    """The fit's coefficients and covariance, on a design that fishmod can check and replay."""
    model = fit.model
    _refuse_other_models(model)
    _refuse_other_fits(fit)
    sign, table = _direction(model), rows_fitted(model)
    design, matrix = _design(model, table)
    trials = StatsmodelsTrials.of(fit, table)
    experiment = Experiment.of(
        matrix, design.names, sign * trials.offset, *_counts(model, trials, sign)
    )
    # statsmodels calls a separated fit converged; this raises if it is one.
    ours = estimate(experiment, LOGISTIC, RandomTerms(), 1)
    recode = sign * _recoding(matrix, experiment.to_params, trials.exog)
    params = recode @ np.asarray(fit.params, dtype=float)
    diagnostics = []
    is_free = _is_free_maximum(fit, recode)
    if is_free and _stopped_short(fit, experiment, params, ours):
        probability = special.expit(sign * matrix @ ours.params + trials.offset)
        scale = dispersion(fit, trials, probability)
        params, cov = ours.params, ours.cov * scale
        message = "The statsmodels fit had not converged. The maximum is used in its place."
        diagnostics.append(Diagnostic("refitted", message))
    else:
        scale = dispersion(fit, trials, trials.probability(fit.params))
        cov = recode @ covariance(fit, trials) @ recode.T
    diagnostics += doubts(fit, trials)
    if trials.offset.any():
        message = (
            "The statsmodels fit's offset is taken to describe its trials alone, and is left out."
        )
        diagnostics.append(Diagnostic("offset_left_out", message))
    # Refits to single animals would lose a scale, a robust covariance or a constraint.
    plain = is_free and not is_robust(fit) and getattr(fit, "scale", 1) == 1
    refit = ours.refit if plain else None
    function = CaptureFunction(
        design, params, cov, ranges=covariate_ranges(design, table), refit=refit
    )
    return CaptureResults(function, _record(fit, trials, scale, diagnostics))


def _record(
    fit: Any, trials: StatsmodelsTrials, scale: float, diagnostics: list[Diagnostic]
) -> FitRecord:
    kind, notes = type(fit.model).__name__, _scale_notes(fit, trials)
    record = FitRecord(
        "CaptureModel",
        str(fit.model.formula),
        f"statsmodels {kind}",
        notes=notes,
        diagnostics=diagnostics,
        unit=UNIT,
    )
    robust = str(fit.cov_type) if is_robust(fit) else ""
    refitted = any(each.code == "refitted" for each in diagnostics)
    words = of_statsmodels(LOGISTIC, kind, robust=robust, scale=scale, refitted=refitted)
    return replace(record, origin=FittedElsewhere.of(record, words))


def _design(model: Any, table: Table) -> tuple[Design, Array]:
    try:
        design = Formula("~" + str(model.formula).split("~", 1)[-1]).design(table)
        return design, design.matrix(table)
    except FishmodError as error:
        raise DataError(f"The statsmodels formula cannot be reused. {error} {_WAY_OUT}") from error


def _counts(model: Any, trials: StatsmodelsTrials, sign: int) -> tuple[Array, Array]:
    """The animals kept and lost in each row."""
    if type(model).__name__ == "GEE" and np.any(trials.size != 1):
        raise DataError(
            "statsmodels' GEE ignores the number of trials in counts of successes and failures. "
            "Fit it to one row per animal, or fit a GLM with cov_type='cluster'."
        )
    met = trials.animals
    kept = met * (trials.share if sign > 0 else 1 - trials.share)
    if not (are_whole(kept) or are_whole(met)):
        raise DataError(
            "The statsmodels fit has weights or counts that are not whole numbers of animals, so "
            "its covariance is not that of its trials. Fit the counts as they were observed; "
            "fishmod.CaptureModel takes sampling fractions as an offset()."
        )
    if np.any((kept < 0) | (kept > met)) or not are_whole(kept):
        raise DataError(
            "The statsmodels fit has a response that is neither 0/1 nor whole counts of successes "
            f"and failures. {_WAY_OUT}"
        )
    return np.round(kept), met - np.round(kept)


def _recoding(matrix: Array, to_params: Array, exog: Array) -> Array:
    """The two matrices may order and code their columns differently, but must span one space."""
    whitened = matrix @ to_params
    recode = np.linalg.lstsq(whitened, exog)[0]
    if np.abs(whitened @ recode - exog).max() > 1e-8 * np.abs(exog).max():
        raise DataError(f"The statsmodels formula cannot be rebuilt from its data. {_WAY_OUT}")
    return to_params @ recode


def _is_free_maximum(fit: Any, recode: Array) -> bool:
    """Whether the fit set out to maximise the likelihood over all of the formula's columns."""
    if type(fit.model).__name__ == "GEE" or hasattr(fit, "constraints"):
        return False
    # drop_cols= leaves columns out, and a refit after regularising holds some at 0.
    unscaled = fit.normalized_cov_params
    estimated = recode if unscaled is None else recode[:, np.diag(unscaled) != 0]
    return bool(np.linalg.matrix_rank(estimated) == len(recode))


def _stopped_short(fit: Any, experiment: Experiment, params: Array, ours: CaptureFit) -> bool:
    """Whether the maximum must take the fit's place. It raises if that would be no remedy."""
    maximum, given = np.linalg.solve(experiment.to_params, np.column_stack([ours.params, params])).T
    p = special.expit(experiment.matrix @ maximum + experiment.offset)
    weights = (experiment.kept + experiment.lost) * p * (1 - p)
    distance = np.sqrt(weights @ (experiment.matrix @ (given - maximum)) ** 2)
    converged = getattr(fit, "mle_retvals", {}).get("converged", getattr(fit, "converged", True))
    is_near = distance <= (_NEAR_IF_CONVERGED if converged else _NEAR_OTHERWISE)
    if is_near and fit.normalized_cov_params is not None:
        return False
    if hasattr(fit, "trimmed"):
        raise DataError(_PENALISED)
    if is_robust(fit) and not distance <= _NEAR_IF_CONVERGED:
        raise EstimationError(_UNCONVERGED)
    return not is_robust(fit)


def _scale_notes(fit: Any, trials: StatsmodelsTrials) -> list[str]:
    theirs = float(getattr(fit, "scale", 1))
    scale = dispersion(fit, trials, trials.probability(fit.params))
    if is_robust(fit) or np.isclose(scale, theirs, rtol=1e-4):
        return []
    return [
        f"The dispersion is {scale:.3g}. It replaces statsmodels' {theirs:.3g}, which miscounts "
        "the trials."
    ]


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


def _refuse_other_fits(fit: Any) -> None:
    is_gee = type(fit.model).__name__ == "GEE"
    # Only a regularised GEE does not say whether it converged.
    is_regularised_gee = is_gee and not hasattr(fit, "converged")
    if is_regularised_gee or not hasattr(fit, "cov_params") or np.any(getattr(fit, "trimmed", 0)):
        raise DataError(_PENALISED)
    if is_gee and not fit.converged:
        raise EstimationError(_UNCONVERGED)


def _refuse_other_models(model: Any) -> None:
    family = getattr(model, "family", None)
    kind, law, link = (
        type(each).__name__ for each in (model, family, getattr(family, "link", None))
    )
    is_logistic = kind in ("GLM", "GEE") and law == "Binomial" and link.casefold() == "logit"
    if kind != "Logit" and not is_logistic:
        given = ", ".join(name for name in (kind, law, link) if name != "NoneType")
        raise DataError(
            "A statsmodels fit must be a Logit, or a binomial GLM or GEE with the logit link; got "
            f"{given}. {_WAY_OUT}"
        )
    if getattr(model, "formula", None) is None:
        raise DataError(
            "The statsmodels fit was not made from a formula, so its columns cannot be matched to "
            f"the survey's. Use statsmodels.formula.api. {_WAY_OUT}"
        )
