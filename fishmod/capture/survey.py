"""What ``capture=`` means for the rows of a survey, in whichever form it was given."""

import numbers
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from fishmod.arrays import Array
from fishmod.capture.curves import Logistic
from fishmod.capture.results import CaptureResults
from fishmod.capture.statsmodels_fits import from_statsmodels
from fishmod.errors import DataError, Diagnostic, listing
from fishmod.inference.uncertain import Uncertain, measured
from fishmod.tables.table import Table


@dataclass(frozen=True, eq=False)
class Capture:
    """The capture probability p of each row of a table, as a function of shared parameters.

    Attributes
    ----------
    description
        For the summary.
    params, cov
        The estimated parameters and their covariance; both empty if p is known.
    expansion
        ``params -> 1 / p`` for each row. It may overflow to infinity, and is never clipped.
    gradient
        The derivatives of 1 / p at ``params``, rows by parameters.
    redraw
        ``rng -> (params, cov)`` for one bootstrap replicate. It may raise EstimationError.
    logit_matrix
        X, where logit p is exactly ``X @ params``; otherwise None.
    results
        What to hand on as ``res.capture``.
    diagnostics, notes
        To be repeated in the estimator's own.
    """

    description: str
    params: Array
    cov: Array
    expansion: Callable[[Array], Array]
    gradient: Array
    redraw: Callable[[np.random.Generator], tuple[Array, Array]]
    logit_matrix: Array | None = None
    results: CaptureResults | None = None
    diagnostics: list[Diagnostic] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    @classmethod
    def of(cls, capture: Any, table: Table, *, animals: Array | None = None) -> "Capture":
        """Apply a user's ``capture=`` to a table of the animals caught.

        ``animals`` is the number that each row stands for, which weights a group's mean.
        """
        if capture is None:
            return _known("certain", np.ones(len(table)))
        if isinstance(capture, str):
            column = table.column(capture)
            return _known(f"column {column!r}", table.numbers(column, positive=True, maximum=1))
        if isinstance(capture, numbers.Real | Uncertain):
            return _constant(measured("capture", capture, positive=True, share=True), len(table))
        if type(capture).__module__.startswith("statsmodels") and hasattr(capture, "params"):
            capture = from_statsmodels(capture)
        if isinstance(capture, CaptureResults):
            return _modelled(capture, table, animals)
        unfitted = " Call .fit() on it first." * hasattr(capture, "fit")
        raise DataError(
            "capture= takes a fitted CaptureModel or statsmodels logistic regression, the name of "
            f"a column of probabilities, a number or None; got {type(capture).__name__}.{unfitted}"
        )


def _known(description: str, probability: Array) -> Capture:
    none = np.zeros(0), np.zeros((0, 0))
    gradient = np.zeros((len(probability), 0))
    return Capture(description, *none, lambda params: 1 / probability, gradient, lambda rng: none)


def _constant(probability: Uncertain, rows: int) -> Capture:
    if probability.se == 0:
        return _known(str(probability), np.full(rows, probability.value))
    cov = np.array([[probability.se**2]])
    return Capture(
        str(probability),
        np.array([probability.value]),
        cov,
        expansion=lambda params: np.full(rows, 1 / params[0]),
        gradient=np.full((rows, 1), -1 / probability.value**2),
        redraw=lambda rng: (probability.draw(rng), cov),
    )


def _modelled(results: CaptureResults, table: Table, animals: Array | None) -> Capture:
    fitted = results._fitted
    found = [
        Diagnostic(each.code, f"Capture model: {each.message}") for each in results.diagnostics
    ]
    matrix = fitted.design.matrix(table, animals=animals, diagnostics=found)
    # A large survey nearly always reaches a little beyond a small experiment.
    far = fitted.extrapolation(table, margin=0.1)
    found += far
    offsets = fitted.design.terms.offsets
    names = {str(node.value) for offset in offsets for node in offset.walk() if node.kind == "name"}
    if names and all(map(table.find, names)):
        message = (
            f"The capture model's offset is taken to describe the experiment alone, and is left "
            f"out although {table.name} has {listing(sorted(names))} too."
        )
        found.append(Diagnostic("offset_left_out", message))

    def expansion(params: Array) -> Array:
        with np.errstate(over="ignore"):
            return np.exp(-fitted.curve.log_probabilities(matrix @ params)[0])

    eta = matrix @ fitted.params
    with np.errstate(over="ignore", invalid="ignore"):
        slope = -np.exp(fitted.curve.log_slope(eta) - 2 * fitted.curve.log_probabilities(eta)[0])
        gradient = slope[:, None] * matrix
    return Capture(
        results._report.formula,
        fitted.params,
        fitted.cov,
        expansion,
        gradient,
        fitted.redraw,
        logit_matrix=matrix if type(fitted.curve) is Logistic else None,
        results=results,
        diagnostics=found,
        notes=[] if far else [each.message for each in fitted.extrapolation(table)],
    )
