"""Capture models from coefficients that were fitted elsewhere."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from fishmod.arrays import Array
from fishmod.capture.fitted import Fitted, covariate_ranges
from fishmod.capture.results import UNIT, CaptureResults, capture_results
from fishmod.errors import DataError, FishmodError, FormulaError, listing
from fishmod.formula.design import Design
from fishmod.formula.formula import Formula
from fishmod.options import constant
from fishmod.results.report import Report
from fishmod.tables.table import Table

_NEEDS_DATA = (
    "Pass the levels of each factor as levels={'name': [reference, ...]}. For a term that depends "
    "on the trials, such as scale(), pass them as data= or write it out, as in I(length - 39.6)."
)


def from_params(
    text: str,
    params: Any,
    cov: Any,
    levels: Mapping[str, Sequence[Any]] | None,
    data: pd.DataFrame | None,
    context: Mapping[str, Any] | None,
) -> CaptureResults:
    formula = Formula(text, context)
    if data is None:
        design, ranges = _design_without_data(formula, levels or {}, context or {}), {}
    elif levels is not None:
        raise DataError("Pass levels= or data=, not both.")
    else:
        design = formula.design(Table(data))
        ranges = covariate_ranges(design, Table(data))
    given = pd.Series(params)
    order = _order(given.index, design.names, "params")
    values = np.array([constant("Each coefficient", each) for each in given.tolist()])[order]
    matrix = np.zeros((len(order),) * 2) if cov is None else _covariance(cov, design.names, order)
    notes = ["The coefficients have no covariance, so they count as known."] * (cov is None)
    report = Report("CaptureModel", formula.text, "given coefficients", notes=notes, unit=UNIT)
    return capture_results(Fitted(design, values, matrix, ranges=ranges), report)


def _design_without_data(
    formula: Formula, levels: Mapping[str, Sequence[Any]], context: Mapping[str, Any]
) -> Design:
    """Learned from a stand-in table, which is safe only if no term takes anything from it."""
    if unknown := set(levels) - set(formula.predictors):
        raise DataError(
            f"levels= names {listing(sorted(unknown))}, which the formula does not use."
        )
    rows = max([30, *map(len, levels.values())])
    designs = []
    for start in (1.5, 100.25):
        frame = {
            n: start + np.arange(rows) for n in formula.predictors if n not in {"pi", *context}
        }
        for name, own in levels.items():
            frame[name] = pd.Categorical.from_codes(np.arange(rows) % len(own), list(own))
        try:
            designs.append(formula.design(Table(pd.DataFrame(frame, index=range(rows)))))
        except FishmodError as error:
            raise FormulaError(f"{error} {_NEEDS_DATA}") from error
    first, second = designs
    if first.names != second.names or repr(first.learned) != repr(second.learned):
        raise FormulaError(f"The formula cannot be rebuilt from coefficients alone. {_NEEDS_DATA}")
    return first


def _order(labels: pd.Index, names: Sequence[str], keyword: str) -> Array:
    """Where each of the design's columns stands among the user's."""
    wanted = list(map(_spelling, names))
    given = wanted if labels.dtype.kind == "i" else [_spelling(str(label)) for label in labels]
    if len(labels) != len(names) or sorted(given) != sorted(wanted):
        found = f"{len(labels)} values" if labels.dtype.kind == "i" else listing(labels, 30)
        raise DataError(
            f"{keyword} must match the formula's {len(names)} columns ({listing(names, 30)}), but "
            f"has {found}. A factor needs levels={{'name': [reference, ...]}}."
        )
    return np.array([given.index(name) for name in wanted], dtype=np.intp)


def _spelling(name: str) -> str:
    """The same for R's ``coverdense`` as for statsmodels' ``cover[T.dense]``."""
    plain = re.sub(r"\[T\.|[\[\]`\s]", "", name).replace("**", "^")
    return "Intercept" if plain.casefold() in ("intercept", "(intercept)", "const") else plain


def _covariance(cov: Any, names: Sequence[str], order: Array) -> Array:
    try:
        matrix = np.atleast_2d(np.array(cov, dtype=float))
    except (TypeError, ValueError) as error:
        raise DataError(f"cov must be a matrix of numbers: {error}.") from error
    if matrix.shape != (len(names),) * 2 or not np.isfinite(matrix).all():
        raise DataError(f"cov must be a {len(names)} x {len(names)} matrix of finite numbers.")
    if isinstance(cov, pd.DataFrame) and cov.index.dtype.kind != "i":
        order = _order(cov.index, names, "cov")
        if set(cov.columns) == set(cov.index):
            matrix = cov[cov.index].to_numpy(dtype=float)
    matrix = matrix[np.ix_(order, order)]
    spread = np.sqrt(np.abs(np.diag(matrix)))
    unit = np.where(spread > 0, spread, 1.0)
    correlation = matrix / np.outer(unit, unit)
    # Printed matrices are rounded, so a little asymmetry or indefiniteness is allowed.
    if (
        np.abs(correlation - correlation.T).max() > 1e-2
        or np.linalg.eigvalsh(correlation)[0] < -1e-2
    ):
        raise DataError(
            "cov is not symmetric and positive semidefinite, so it is no covariance matrix. "
            "Check the order of its rows, and that its diagonal holds variances."
        )
    return (matrix + matrix.T) / 2
