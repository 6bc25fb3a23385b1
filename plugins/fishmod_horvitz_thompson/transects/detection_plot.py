"""The fitted detection function over a histogram of the distances."""

from typing import Any

import numpy as np

from fishmod.plugin import Array
from fishmod_horvitz_thompson.transects.detection_function import DetectionFunction
from fishmod_horvitz_thompson.transects.detection_model import CURVES, DetectionModel

_MOST_CURVES = 2_000


def draw_detection(model: DetectionModel, function: DetectionFunction, name: str, ax: Any) -> None:
    """For lines, the chance of detection; for points, the density of the distances."""
    data, fit, width = model.distances, function.solution, model.width
    n, grid = data.freq.sum(), np.linspace(0, 1, 101)
    edges = np.linspace(0, 1, int(np.clip(np.sqrt(n), 4, 20)) + 1)
    if model.edges is not None:
        edges = model.edges / width
    in_bin = np.bincount(np.searchsorted(edges[1:], data.x), data.freq, len(edges) - 1)
    density = in_bin / max(n, 1) / np.diff(edges)

    # Weights of 1 / p make it the mean curve of the animals present, and not of those detected.
    sigma, present = _some_scales(fit.sigma, data.per_pattern / fit.detection)
    curves = np.exp(data.curve(fit.params).log_detection(grid, sigma[:, None]).value)
    curve = np.average(curves, 0, present) if n else np.ones(len(grid))
    mean, _ = function.mean_detection()
    if data.dimension == 1:
        heights, label = density * mean, "Probability of detection"
    else:
        heights, label = density / width, "Probability density"
        curve = 2 * grid * curve / (mean * width)
    style = {"color": "0.8", "edgecolor": "white", "label": "detections"}
    ax.bar(edges[:-1] * width, heights, np.diff(edges) * width, align="edge", **style)
    ax.plot(grid * width, curve, label=CURVES[model.curve])
    ax.set(xlabel=name, ylabel=label, title="The distances and the fitted detection function")
    ax.legend()


def _some_scales(sigma: Array, weights: Array) -> tuple[Array, Array]:
    """A measured covariate gives each detection a curve, so evenly spaced quantiles stand in."""
    if len(sigma) <= _MOST_CURVES:
        return sigma, weights
    order, shares = np.argsort(sigma), (np.arange(_MOST_CURVES) + 0.5) / _MOST_CURVES
    ranks = np.searchsorted(np.cumsum(weights[order]), shares * weights.sum())
    return sigma[order[ranks]], np.ones(_MOST_CURVES)
