"""Selection curves of gillnets and hooks (Millar and Holst 1997, table 1).

Each peaks at 1. With length l and mesh m, all but the first depend on u = l / m alone.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from fishmod.arrays import Array

BINORMAL = "binormal"
ONE_HUMP = "normal_scale"  # what a binormal becomes if its humps merge


@dataclass(frozen=True)
class Dome:
    """A curve with a mode k and a spread s, whose log is b'z plus terms in length alone."""

    log_curve: Callable[[Array, Array, float, float], Array]  # length, mesh, k, s
    columns: Callable[[Array, Array], tuple[Array, Array]]  # length, mesh -> z
    mode_and_spread: Callable[[float, float], tuple[float, float]]  # from b


DOMES = {
    "normal_location": Dome(
        lambda length, mesh, k, s: -((length - k * mesh) ** 2) / (2 * s**2),
        lambda length, mesh: (length * mesh, mesh**2),
        lambda b1, b2: (-2 * b2 / b1, np.sqrt(-2 * b2) / b1),
    ),
    "normal_scale": Dome(
        lambda length, mesh, k, s: -((length / mesh - k) ** 2) / (2 * s**2),
        lambda length, mesh: (length / mesh, (length / mesh) ** 2),
        lambda b1, b2: (-b1 / (2 * b2), 1 / np.sqrt(-2 * b2)),
    ),
    "lognormal": Dome(
        lambda length, mesh, k, s: -(np.log(length / mesh / k) ** 2) / (2 * s**2),
        lambda length, mesh: (np.log(length / mesh), np.log(length / mesh) ** 2),
        lambda b1, b2: (np.exp(-b1 / (2 * b2)), 1 / np.sqrt(-2 * b2)),
    ),
    "gamma": Dome(
        lambda length, mesh, k, s: (np.log(length / mesh / k) + 1 - length / mesh / k) / s**2,
        lambda length, mesh: (length / mesh, np.log(length / mesh)),
        lambda b1, b2: (-b2 / b1, 1 / np.sqrt(b2)),
    ),
}
CURVES = (*DOMES, BINORMAL)


def parameter_names(curve: str) -> list[str]:
    return ["mode", "spread", *(["mode2", "spread2", "height2"] if curve == BINORMAL else [])]


def log_selectivity(curve: str, params: Array, length: Array, mesh: Array) -> Array:
    """log r, for lengths and meshes that broadcast."""
    if curve != BINORMAL:
        return DOMES[curve].log_curve(length, mesh, params[0], params[1])
    return np.logaddexp(*log_humps(params, length / mesh)) - _log_peak(params)


def log_humps(params: Array, u: Array) -> tuple[Array, Array]:
    """The logs of the binormal's two terms."""
    mode, spread, mode2, spread2, height2 = params
    return -(((u - mode) / spread) ** 2) / 2, np.log(height2) - ((u - mode2) / spread2) ** 2 / 2


def _log_peak(params: Array) -> float:
    """The binormal's maximum lies between its modes. Each grid closes in on the last one's best."""
    ends = params[0], params[2]
    for _ in range(3):
        grid = np.linspace(*ends, 501)
        heights = np.logaddexp(*log_humps(params, grid))
        best = int(heights.argmax())
        ends = grid[max(best - 1, 0)], grid[min(best + 1, len(grid) - 1)]
    return float(heights[best])
