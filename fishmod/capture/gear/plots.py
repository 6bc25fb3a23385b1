"""Plots of fits to shared catches."""

from collections.abc import Callable
from typing import Any

import numpy as np

from fishmod.arrays import Array
from fishmod.capture.gear.residuals import Residuals, deviance_residuals

TEST_SHARE = "Share in the test gear"
_MOST_CLASSES = 80
_BUBBLE = 45  # square points, for a residual of 1


def _by_length(length: Array, residuals: Residuals) -> tuple[Array, Array, Array]:
    """Lengths, or classes of them if they are many, with the observed and the expected catches."""
    place = np.unique(length, return_inverse=True)[1]
    if place.max() >= _MOST_CLASSES:
        edges = np.linspace(length.min(), length.max(), _MOST_CLASSES // 2 + 1)[1:-1]
        place = np.unique(np.digitize(length, edges), return_inverse=True)[1]
    observed, expected = (
        np.column_stack([np.bincount(place, gear) for gear in each.T])
        for each in (residuals.observed, residuals.expected)
    )
    return np.bincount(place, length) / np.bincount(place), observed, expected


def draw_shares(name: str, length: Array, residuals: Residuals, ax: Any) -> None:
    """The test gear's share of the fish measured at each length, over all hauls."""
    x, observed, expected = _by_length(length, residuals)
    fish = observed.sum(axis=1)
    size = 4 + 80 * np.sqrt(fish / fish.max())
    ax.scatter(x, observed[:, 0] / fish, size, alpha=0.55, linewidth=0, label="observed")
    ax.plot(x, expected[:, 0] / fish, label="fitted")
    ax.set(xlabel=name, ylabel=TEST_SHARE, ylim=(-0.03, 1.03))
    ax.set_title("The catch of both gears, over all hauls")
    ax.legend()


def draw_paired_residuals(
    name: str, length: Array, haul: Array, residuals: Residuals, ax: Any
) -> None:
    """One for each cell, whose square is the deviance of both gears."""
    signed = np.sign(residuals.deviance[:, 0]) * np.linalg.norm(residuals.deviance, axis=1)
    ax.axhline(0, color="0.6", linewidth=0.8)
    ax.scatter(length, signed, 14, [f"C{each % 10}" for each in haul], alpha=0.7, linewidth=0)
    ax.set(xlabel=name, ylabel="Deviance residual")
    ax.set_title("Excess in the test gear" + (", coloured by haul" if haul.any() else ""))


def draw_mesh_catches(
    names: tuple[str, str], length: Array, meshes: Array, residuals: Residuals, ax: Any
) -> None:
    """Each mesh's catch at each length, over all hauls."""
    x, observed, expected = _by_length(length, residuals)
    for i, mesh in enumerate(meshes):
        ax.plot(x, expected[:, i], color=f"C{i % 10}", label=f"{mesh:g}")
        ax.plot(x, observed[:, i], "o", color=f"C{i % 10}", markersize=4, alpha=0.7)
    ax.set(xlabel=names[0], ylabel="Fish caught")
    ax.set_title("Catches observed (points) and expected (lines)")
    ax.legend(title=names[1])


def draw_mesh_residuals(
    names: tuple[str, str], length: Array, meshes: Array, residuals: Residuals, ax: Any
) -> None:
    """Bubbles as in Millar and Holst (1997), of the catch over all hauls."""
    x, observed, expected = _by_length(length, residuals)
    deviance = deviance_residuals(observed, expected)
    across, up = np.meshgrid(x, meshes, indexing="ij")
    for shown, face, label in ((deviance > 0, "C0", "more"), (deviance < 0, "none", "fewer")):
        size = _BUBBLE * np.abs(deviance[shown])
        style = {"facecolors": face, "edgecolors": "C0", "alpha": 0.7}
        ax.scatter(across[shown], up[shown], size, label=f"{label} than expected", **style)
    ax.set(xlabel=names[0], ylabel=names[1], yticks=meshes)
    ax.set_ylim(meshes[0] - 0.1 * np.ptp(meshes), meshes[-1] + 0.1 * np.ptp(meshes))
    ax.set_title(f"Deviance residuals, by area; the largest is {np.abs(deviance).max():.1f}")
    for handle in ax.legend().legend_handles:
        handle.set_sizes([_BUBBLE])


def draw_mesh_curves(
    names: tuple[str, str],
    length: Array,
    meshes: Array,
    retention: Callable[[Array, Array], Array],
    title: str,
    ax: Any,
) -> None:
    """Over the lengths that were caught."""
    grid = np.linspace(length.min(), length.max(), 300)
    for mesh in meshes:
        ax.plot(grid, retention(grid, mesh), label=f"{mesh:g}")
    ax.set(xlabel=names[0], ylabel="Relative selectivity", ylim=(0, 1.03), title=title)
    ax.legend(title=names[1])
