"""Whether a survey lies within the reach of the experiment that its capture model came from."""

from dataclasses import replace

import numpy as np

from fishmod.arrays import Array
from fishmod.capture.function.capture_function import CaptureFunction, Points
from fishmod.errors import Diagnostic
from fishmod.tables.numbers import as_numbers
from fishmod.tables.table import Table

_MARGIN = 0.1  # of the experiment's range
_NEARLY_ALL = 0.9
_OTHER_UNIT = 3  # times the experiment's largest value
_LOG_CERTAIN = -1e-9
_LOG_NEARLY_CERTAIN = -0.01
_SLIVER = 0.02  # of the experiment's largest distance


def of_survey(
    function: CaptureFunction, table: Table, points: Points
) -> tuple[list[Diagnostic], list[str]]:
    """Findings where extrapolation matters, and otherwise notes."""
    if not len(table):
        return [], []
    log_p = function.log_probability(points, function.params, "at_zero")[points.place]
    if findings := _in_other_units(function, table) or _all_certain(function, table, log_p):
        return findings, []
    # A large survey nearly always reaches a little beyond a small experiment, and beyond the top
    # of the curve that does no harm.
    if function.extrapolation(table.take(log_p < _LOG_NEARLY_CERTAIN), _MARGIN):
        return function.extrapolation(table), []
    return [], [each.message for each in function.extrapolation(table)]


def _in_other_units(function: CaptureFunction, table: Table) -> list[Diagnostic]:
    findings = []
    for name, (low, high) in function.ranges.items():
        values = as_numbers(table.series(name))
        outside = (values < low) | (values > high)
        if outside.mean() >= _NEARLY_ALL or np.median(values) > _OTHER_UNIT * high > 0:
            message = (
                f"{name} is outside the range to which the capture model was fitted ({low:g} to "
                f"{high:g}) in {outside.sum():,} of {len(table):,} rows of {table.name}, which run "
                f"from {values.min():g} to {values.max():g}. Are both in the same unit? If so, the "
                "curve is extrapolated to the whole survey."
            )
            findings.append(Diagnostic("extrapolation", message))
    return findings


def _all_certain(function: CaptureFunction, table: Table, log_p: Array) -> list[Diagnostic]:
    """Published coefficients come without a range, but a curve that never bends betrays it."""
    measured = function.design.measured(table)
    if function.ranges or not measured or log_p.min() < _LOG_CERTAIN:
        return []
    message = (
        f"The capture model makes the capture of every animal in {table.name} certain. Is "
        f"{' and '.join(measured)} in the unit of its coefficients?"
    )
    return [Diagnostic("extrapolation", message)]


def of_integral(function: CaptureFunction, variable: str, values: Array) -> list[Diagnostic]:
    """Findings for a curve that is integrated over these values of one covariate."""
    if variable not in function.ranges:
        return []
    low, high = function.ranges[variable]
    if values.max() < _SLIVER * high:
        message = (
            f"The capture model was fitted to {variable} from {low:g} to {high:g}, but is used "
            f"only up to {values.max():.2g}. Are both in the same unit?"
        )
        return [Diagnostic("extrapolation", message)]
    alone = replace(function, ranges={variable: (low, high)})
    return alone.extrapolation(Table({variable: values}, "the integral"), _MARGIN)
