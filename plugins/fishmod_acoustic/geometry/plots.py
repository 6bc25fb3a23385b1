"""The echoes of each fish against its range, with the beam that was fitted to them."""

from typing import Any

import numpy as np

from fishmod.plugin import Array
from fishmod_acoustic.geometry.beam import Beam
from fishmod_acoustic.sample_plots import thinned


def draw_echoes(distance: Array, echoes: Array, beam: Beam, ax: Any) -> None:
    """The mean chord of a circle is pi / 4 of its diameter, which gives the echoes expected."""
    kept, label = thinned(echoes, "fish")
    size = 4 if len(echoes) < 300 else 2
    ax.plot(distance[kept], echoes[kept], "o", color="C0", alpha=0.5, markersize=size, label=label)
    bins, per_diameter = beam.diameters().reset_index(), np.pi / (4 * beam.step.value)
    is_cone = beam.method != "diameter"
    ax.hlines(
        per_diameter * bins["diameter"],
        bins["from"],
        bins["to"],
        color="0.3" if is_cone else "C1",
        linewidth=2,
        label="mean of the range bin",
    )
    if is_cone:
        ends, angle = beam.edges[[0, -1]], np.degrees(2 * np.arcsin(beam.psi))
        fitted = per_diameter * 2 * beam.psi * ends
        ax.plot(ends, fitted, color="C1", linewidth=2, label=f"fitted cone of {angle:.3g}°")
    ax.set_ylim(bottom=0)
    ax.set(xlabel="Range", ylabel="Echoes per fish", title="Echoes against range")
    ax.legend()
