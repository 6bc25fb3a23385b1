"""A bootstrap in which the curve's shape never leaves the end of its range."""

from dataclasses import replace

import numpy as np

from fishmod.capture.function.capture_function import CaptureFunction
from fishmod.inference.covariance import Covariance
from fishmod.results.vector import EstimateVector


def without_stuck_shape(coefficients: EstimateVector, function: CaptureFunction) -> EstimateVector:
    """Replicates that all lie on the bound show no error of the shape, and not an error of 0."""
    shape, replicates = function.curve.shape, coefficients.replicates
    if shape is None or function.refit is None or replicates is None:
        return coefficients
    place = len(function.design.names)
    drawn = replicates[:, place]
    if np.any(drawn[~np.isnan(drawn)] != shape.limit):
        return coefficients
    unknown = np.where(np.arange(len(coefficients)) == place, np.nan, 0.0)
    components = {
        name: part + Covariance.diagonal(unknown) for name, part in coefficients.components.items()
    }
    return replace(coefficients, components=components, replicates=replicates + unknown)
