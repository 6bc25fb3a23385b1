"""The size of a conical beam, from the echoes and ranges of the fish that crossed it."""

import numpy as np
import pandas as pd

from fishmod.plugin import Array, DataError, Uncertain, complex_step


class Beam:
    """``step`` is the way per ping, and ``method`` is that of ``DurationInBeam.fit``.

    ``sizes`` are psi, the area of the beam's section, and each bin's diameter. ``influence`` is
    each fish's on them, and ``variances`` are from the choice of fish alone.
    """

    def __init__(
        self, echoes: Array, distance: Array, edges: Array, step: Uncertain, method: str
    ) -> None:
        n, bins = len(echoes), len(edges) - 1
        self.edges, self.step, self.method = edges, step, method
        self._bin = np.clip(np.searchsorted(edges, distance, "right") - 1, 0, bins - 1)
        self._terms = np.array([np.ones(n), echoes, distance, echoes / distance])
        totals = self._totals(np.ones(n))
        self.sizes = self._sizes(totals)
        self.psi, self.section = self.sizes[:2]
        if self.psi > 1:
            raise DataError(
                f"The sine of the half angle comes to {self.psi:.3g}, above 1. Check that "
                "boat_speed, ping_rate and range share their units."
            )
        slopes = complex_step(self._sizes, totals).reshape(-1, 4, bins)
        self.influence = np.einsum("qtf,tf->qf", slopes[:, :, self._bin], self._terms)
        self.variances = (self.influence**2).sum(axis=1) * (n / (n - 1) if n > 1 else np.nan)
        self._se = np.sqrt(self.variances + (step.se / step.value * self.sizes) ** 2)

    def section_with(self, weights: Array) -> float:
        """The section's area if each fish counts so many times."""
        return float(self._sizes(self._totals(weights))[1] if weights.any() else self.section)

    def auxiliary(self, length: float) -> dict[str, tuple[float, float]]:
        psi, se = self.psi, self._se
        degrees = np.degrees([2 * np.arcsin(psi), 2 * se[0] / np.sqrt(max(1 - psi**2, 1e-300))])
        return {
            "psi": (psi, se[0]),
            "full_angle_degrees": (degrees[0], degrees[1]),
            "volume": (length * self.section, length * se[1]),
        }

    def diameters(self) -> pd.DataFrame:
        fish = np.bincount(self._bin, minlength=len(self.edges) - 1)
        bins = {"from": self.edges[:-1], "to": self.edges[1:], "fish": fish}
        table = pd.DataFrame(bins | {"diameter": self.sizes[2:], "se": self._se[2:]})
        return table[fish > 0].set_index(["from", "to"])

    def _totals(self, weights: Array) -> Array:
        """The bins' fish, echoes, ranges and echoes / range."""
        bins = len(self.edges) - 1
        return np.concatenate([np.bincount(self._bin, x * weights, bins) for x in self._terms])

    def _sizes(self, totals: Array) -> Array:
        """Banneheka (1995), 2.3."""
        by_bin, edges, step = totals.reshape(4, -1), self.edges, self.step.value
        used = by_bin[0].real > 0
        fish, echoes, distance, slope = np.where(used, by_bin, 1)
        if self.method == "psi":
            mean = slope[used].sum() / fish[used].sum()
        else:
            mean = (echoes / distance)[used].mean()
        psi, diameters = 2 * step / np.pi * mean, 4 * step / np.pi * echoes / fish
        areas = psi * np.diff(edges**2)
        if self.method == "diameter":  # an empty bin was searched too, and takes the cone's width
            areas = np.where(used, diameters * np.diff(edges), areas)
        return np.array([psi, areas.sum(), *diameters])
