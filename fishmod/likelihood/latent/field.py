"""What a model supplies, and its mode when the spreads are known."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from fishmod.arrays import Array
from fishmod.errors import EstimationError
from fishmod.likelihood.latent.cholesky import Cholesky

_MOST_STEPS = 100
_MOST_HALVINGS = 40


class LatentField(Protocol):
    """The log posterior density F(x, w) of latent values x and a few log spreads w.

    Given w, the density of x must have one mode and be roughly normal.

    Attributes
    ----------
    band
        (k, width): among the first k latent values, H links none that stand more than ``width``
        apart. The larger k, the faster the fit; (1, 0) holds for any field.
    """

    band: tuple[int, int]

    def density(self, x: Array, w: Array) -> Array:
        """F, up to a constant that depends on neither x nor w.

        Parameters
        ----------
        x, w
            A column of latent values for each point, and the one vector of log spreads.
        """

    def gradient(self, x: Array, w: Array) -> Array:
        """The slopes of F in x, a column for each point.

        Parameters
        ----------
        x, w
            As for ``density``.
        """

    def information(self, x: Array, w: Array, *, definite: bool) -> Array:
        """A new matrix H, minus the second derivatives of F in x.

        Parameters
        ----------
        x, w
            One column of latent values, and the log spreads.
        definite
            Whether to leave out the terms that can keep H from being positive definite.
        """


@dataclass(frozen=True, eq=False)
class Mode:
    """The highest point x of a field for one w, where F is ``density`` and H = C C'."""

    x: Array
    density: float
    factor: Cholesky

    @property
    def laplace(self) -> float:
        """M(w), the log density of w with x integrated out (Tierney and Kadane 1986)."""
        return self.density - self.factor.log_determinant


def find_mode(field: LatentField, w: Array, start: Array, tolerance: float) -> Mode:
    """Newton's method, until gradient' step is below the tolerance.

    ``find_maximum`` would take eigenvalues at each step, which for hundreds of values costs ten
    times this Cholesky factor, and a fit needs a thousand steps.
    """
    x, density = start, float(field.density(start, w)[0])
    for _ in range(_MOST_STEPS):
        here, gradient = Mode(x, density, _cholesky(field, x, w)), field.gradient(x, w)
        step = here.factor.solve(gradient)
        if np.vdot(gradient, step) < tolerance:
            break
        for share in 0.5 ** np.arange(_MOST_HALVINGS):
            x = here.x + share * step
            if (density := float(field.density(x, w)[0])) >= here.density:
                break
        if not density > here.density:  # rounding hides what is left to gain
            break
    return here


def _cholesky(field: LatentField, x: Array, w: Array) -> Cholesky:
    for definite in (False, True):
        factor = Cholesky.of(field.information(x, w, definite=definite), *field.band)
        if factor is not None and np.isfinite(factor.log_determinant):
            return factor
    raise EstimationError("The posterior has no peak that can be found for these data.")
