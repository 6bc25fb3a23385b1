"""Capture models from coefficients that were fitted elsewhere."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from fishmod.arrays import Array
from fishmod.capture.function.capture_function import CaptureFunction
from fishmod.capture.function.curves import Curve, Shape
from fishmod.capture.function.random_terms import RandomTerms
from fishmod.capture.results import UNIT, CaptureResults
from fishmod.capture.write_up import FittedElsewhere, is_of_length, of_given
from fishmod.errors import DataError, FishmodError, FormulaError, listing
from fishmod.formula.design import Design
from fishmod.formula.evaluation import CONSTANTS
from fishmod.formula.formula import Formula
from fishmod.likelihood.ranges import covariate_ranges
from fishmod.options import constant
from fishmod.results.record import FitRecord
from fishmod.tables.table import Table

_NEEDS_DATA = (
    "Pass the levels of each factor as levels={'name': [reference, ...]}. For a term that depends "
    "on the trials, such as scale(), pass them as data= or write it out, as in I(length - 39.6)."
)


def from_params(
    text: str,
    params: Any,
    cov: Any,
    curve: Curve,
    random_cov: Any,
    levels: Mapping[str, Sequence[Any]] | None,
    data: pd.DataFrame | None,
    context: Mapping[str, Any] | None,
) -> CaptureResults:
    formula = Formula(text, context)
    if data is None:
        design, random = _terms_without_data(formula, levels or {}, context or {})
    elif levels is not None:
        raise DataError("Pass levels= or data=, not both.")
    else:
        design, random = _terms(formula, Table(data))
    names = design.names + ([curve.shape.name] if curve.shape else [])
    is_named = isinstance(params, Mapping | pd.Series)
    given = pd.Series(params if is_named else np.array(params, dtype=object).ravel())
    order = _order(given.index, names, "params")
    values = np.array([constant("Each coefficient", each) for each in given.tolist()])[order]
    matrix = np.zeros((len(order),) * 2) if cov is None else _covariance("cov", cov, names, order)
    if curve.shape is not None:
        _check_shape(curve.shape, values[-1], matrix[-1, -1])
    if bool(random.blocks) != (random_cov is not None):
        raise DataError("A bar term in the formula and random_cov= need each other.")
    if random.blocks:
        between = _covariance("random_cov", random_cov, random.names, np.arange(len(random.names)))
        values = np.append(values, between[random.free])
        matrix = np.pad(matrix, (0, len(values) - len(matrix)))
        if np.count_nonzero(np.tril(between)) > np.count_nonzero(between[random.free]):
            raise DataError("random_cov correlates effects that the formula makes independent.")
    ranges = {} if data is None else covariate_ranges(design, Table(data))
    function = CaptureFunction(design, values, matrix, curve, random, ranges)
    record = _record(formula, function, has_cov=cov is not None)
    return CaptureResults(function, record)._announced()


def _record(formula: Formula, function: CaptureFunction, *, has_cov: bool) -> FitRecord:
    curve, design, mixed = function.curve, function.design, bool(function.random.blocks)
    record = FitRecord(
        "CaptureModel",
        formula.text,
        f"given coefficients, {curve.name} curve",
        notes=[] if has_cov else ["The coefficients have no covariance, so they count as known."],
        diagnostics=design.diagnostics,
        auxiliary=function.spreads(),
        unit=UNIT,
    )
    words = of_given(curve, has_cov=has_cov, mixed=mixed, of_length=is_of_length(design))
    return replace(record, origin=FittedElsewhere.of(record, words))


def _check_shape(shape: Shape, value: float, variance: float) -> None:
    with np.errstate(all="ignore"):
        inside = np.isfinite(shape.link(value))
    if not inside and (value != shape.limit or variance):
        raise DataError(
            f"{shape.name} = {value:g} is outside its range, or on its bound with a variance."
        )


def _terms(formula: Formula, table: Table) -> tuple[Design, RandomTerms]:
    return formula.design(table, bars=True), RandomTerms.of(formula, table, None)


def _terms_without_data(
    formula: Formula, levels: Mapping[str, Sequence[Any]], context: Mapping[str, Any]
) -> tuple[Design, RandomTerms]:
    """Learned from a stand-in table, which is safe only if no term takes anything from it."""
    if unknown := set(levels) - set(formula.predictors):
        raise DataError(
            f"levels= names {listing(sorted(unknown))}, which the formula does not use."
        )
    rows = max([30, *map(len, levels.values())])
    constants = {*CONSTANTS, *context} - ({"T", "F"} - set(context))  # T may be temperature
    measured = [name for name in formula.predictors if name not in constants]
    learned = []
    for start in (1.5, 100.25):
        frame = dict.fromkeys(measured, start + np.arange(rows))
        for name, own in levels.items():
            if len(set(own)) < max(len(own), 2):
                raise DataError(f"levels[{name!r}] needs two or more levels, each different.")
            frame[name] = pd.Categorical.from_codes(np.arange(rows) % len(own), list(own))
        try:
            design, random = _terms(formula, Table(pd.DataFrame(frame, index=range(rows))))
        except FishmodError as error:
            raise FormulaError(f"{error} {_NEEDS_DATA}") from error
        learned.append(repr([(each.names, each.learned) for each in (design, *random.designs)]))
    if learned[0] != learned[1]:
        raise FormulaError(f"The formula cannot be rebuilt from coefficients alone. {_NEEDS_DATA}")
    return design, random


def _order(labels: pd.Index, names: Sequence[str], keyword: str) -> Array:
    """Where each of the design's columns stands among the user's."""
    wanted = list(map(_spelling, names))
    given = wanted if labels.dtype.kind == "i" else [_spelling(str(label)) for label in labels]
    if len(labels) != len(names) or sorted(given) != sorted(wanted):
        given_text = f"{len(labels)} values" if labels.dtype.kind == "i" else listing(labels, 30)
        raise DataError(
            f"{keyword} must match the formula's {len(names)} columns ({listing(names, 30)}), but "
            f"has {given_text}. A factor needs levels={{'name': [reference, ...]}}."
        )
    return np.array([given.index(name) for name in wanted], dtype=np.intp)


def _spelling(name: str) -> str:
    """The same for R's ``coverdense`` as for statsmodels' ``cover[T.dense]``."""
    plain = re.sub(r"\[T\.|[\[\]`\s]", "", name).replace("**", "^")
    return "Intercept" if plain.casefold() in ("intercept", "(intercept)", "const") else plain


def _covariance(keyword: str, cov: Any, names: Sequence[str], order: Array) -> Array:
    try:
        matrix = np.atleast_2d(np.array(cov, dtype=float))
    except (TypeError, ValueError) as error:
        raise DataError(f"{keyword} must be a matrix of numbers: {error}.") from error
    if matrix.shape != (len(names),) * 2 or not np.isfinite(matrix).all():
        raise DataError(
            f"{keyword} must be a {len(names)} x {len(names)} matrix of finite numbers."
        )
    if isinstance(cov, pd.DataFrame) and cov.index.dtype.kind != "i":
        order = _order(cov.index, names, keyword)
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
            f"{keyword} is not symmetric and positive semidefinite, so it is no covariance matrix. "
            "Check the order of its rows, and that its diagonal holds variances."
        )
    return (matrix + matrix.T) / 2
