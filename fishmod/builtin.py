"""The core's own offerings, which arrive through the same hooks as a plugin's."""

from collections.abc import Callable
from typing import Any

from fishmod.capture.function.curves import CURVES, Curve
from fishmod.capture.gear.mesh.model import MeshSelectivity
from fishmod.capture.model import CaptureModel
from fishmod.formula.functions import FUNCTIONS
from fishmod.hookspecs import hookimpl
from fishmod.inference.intervals import INTERVALS, Interval


@hookimpl
def fishmod_estimators() -> list[type]:
    return [CaptureModel, MeshSelectivity]


@hookimpl
def fishmod_intervals() -> list[Interval]:
    return INTERVALS


@hookimpl
def fishmod_curves() -> list[Curve]:
    return CURVES


@hookimpl
def fishmod_formula_functions() -> dict[str, Callable[..., Any]]:
    return FUNCTIONS
