"""Whether a function of the fitted parameters has an estimate, lies on a bound, or is infinite."""

from dataclasses import dataclass

import numpy as np

from fishmod.arrays import Array
from fishmod.likelihood.curvature import changes_along
from fishmod.likelihood.search import Maximum

# The search stops just short of a boundary, so a settled quantity still moves by a little.
_RUNS = 100


@dataclass(frozen=True, eq=False)
class Verdict:
    """Masks over the quantities. Each is in one of the first three at most."""

    confounded: Array
    on_boundary: Array
    infinite: Array
    vanishes: Array  # those on a boundary that run to 0

    @classmethod
    def of(
        cls, maximum: Maximum, level: Array, values: Array, gradient: Array, confounded: Array
    ) -> "Verdict":
        """``level`` holds the flat directions of the fit that lead to no boundary, and
        ``confounded`` the quantities that the design itself leaves open.
        """
        size = np.linalg.norm(gradient, axis=1) if maximum.curvature.flat.size else np.zeros(0)
        confounded = confounded | changes_along(level, gradient, size)
        runs = changes_along(maximum.curvature.flat, gradient, _RUNS * size) & ~confounded
        if not runs.any():
            return cls(confounded, runs, runs, runs)
        outward = maximum.params - maximum.inside
        growth = np.sign(values) * (gradient @ outward) / max(np.linalg.norm(outward), 1)
        infinite = runs & (_RUNS * growth > np.abs(values))
        return cls(
            confounded, runs & ~infinite, infinite, runs & (_RUNS * growth < -np.abs(values))
        )

    def masked(self, values: Array) -> Array:
        """What each value is on its way to, and not where the search stopped."""
        ends = np.nan, np.copysign(np.inf, values), 0.0
        return np.select([self.confounded, self.infinite, self.vanishes], ends, values)

    @property
    def regular(self) -> Array:
        return ~(self.confounded | self.on_boundary | self.infinite)
