"""Reasons to doubt a fitted detection function, apart from the tests of its fit."""

import numpy as np

from fishmod.plugin import Array, Diagnostic
from fishmod_horvitz_thompson.transects.detection_function import STEP_SHAPE, DetectionFunction
from fishmod_horvitz_thompson.transects.detection_model import DetectionModel

_FEW_DETECTIONS = 60
# No chance of detection should be below the first, and few below the second.
_LEAST_CHANCE, _SMALL_CHANCE, _FEW = 0.1, 0.2, 0.05


def detection_findings(model: DetectionModel, function: DetectionFunction) -> list[Diagnostic]:
    detections, findings = model.freq.sum(), []
    if not detections:
        return []
    if (certain := function.solution.certain[function.pattern]).any():
        message = (
            f"Detections do not thin out with distance{model.where(certain)}, so every such animal "
            "within the width is taken to be seen, with no error. That may be far too hopeful."
        )
        findings.append(Diagnostic("boundary", message))
    if certain.all():
        return findings
    if detections < _FEW_DETECTIONS:
        message = (
            f"Only {detections:.0f} detections; a detection function wants {_FEW_DETECTIONS} "
            "or more."
        )
        findings.append(Diagnostic("few_detections", message))
    if function.shape < 1:
        message = (
            f"The hazard rate's shape is {function.shape:.2g}, a spike at distance 0, so the "
            "estimate may be far too high. Distances that were rounded to 0 do that: pass bins= "
            "with a wide first bin, or use the half-normal."
        )
        findings.append(Diagnostic("near_boundary", message))
    return findings if function.has_error else [*findings, _without_error(function, detections)]


def _without_error(function: DetectionFunction, detections: float) -> Diagnostic:
    if function.distances.are_alike:
        alike = "the same" if function.distances.lower is None else "in one bin"
        fact = "There is one detection" if detections == 1 else f"All distances are {alike}"
        message = (
            f"{fact}, so the error of the detection function cannot be estimated, and the "
            "totals have no standard error."
        )
        return Diagnostic("single_distance", message)
    if function.is_sharp_step:
        message = (
            f"The hazard rate is a step, with a shape above {STEP_SHAPE}. Standard errors leave "
            "out the error of the curve, and are too small. Use bootstrap(), or the half-normal."
        )
    else:
        message = (
            "The distances do not fix every parameter of the detection function, as when a level "
            "of capture= has one detection or few bins have any. Standard errors are missing or "
            "too small. Merge levels, use the half-normal or narrower bins, or call bootstrap()."
        )
    return Diagnostic("not_identified", message)


def small_chances(weight: Array, freq: Array) -> list[Diagnostic]:
    """``weight`` is 1 / p. A sum of 1 / p is unstable where p is small."""
    if not len(weight):
        return []
    least, share = 1 / weight.max(), np.average(weight > 1 / _SMALL_CHANCE, weights=freq)
    if least >= _LEAST_CHANCE and share <= _FEW:
        return []
    message = (
        f"The chance of detection within the width is under {_SMALL_CHANCE} for {share:.1%} of the "
        f"detections, and as low as {least:.2g}. Such large weights make the estimate unstable. "
        "Try a smaller width."
    )
    return [Diagnostic("large_weights", message)]
