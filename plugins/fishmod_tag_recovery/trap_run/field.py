"""The smooth model's posterior density, as the core's ``fit_field`` needs it.

It works in x, which is y with the log catch rate c = eta + log p in place of eta. The Jacobian is
1, and the curved ridge that a large catch makes in (eta, logit_p) becomes straight.
"""

import numpy as np
from scipy import special

from fishmod.plugin import Array, PenalisedSpline
from fishmod_tag_recovery.trap_run.marks import log_expit, marks_of
from fishmod_tag_recovery.trap_run.priors import Layout, NormalPriors
from fishmod_tag_recovery.trap_run.season import Counts

_LARGEST_LOG_CATCH = 50.0


class RunField:
    """u ~ Poisson(f exp(c)), the recaptures, and the priors. ``z`` holds whitened covariates."""

    def __init__(self, counts: Counts, spline: PenalisedSpline, z: Array) -> None:
        self.counts, self.spline, self.z = counts, spline, z
        self.at = Layout.of(counts, spline.basis.shape[1], z.shape[1])
        self.priors = NormalPriors(counts, spline, z, self.at)
        self.marks = marks_of(counts)
        # Given the rest, each row's catch rate stands alone, and so do each release's lags.
        self.band = self.at.r.stop, max(counts.lags - 1, 0)

    def start(self) -> Array:
        counts, at, p0 = self.counts, self.at, self.counts.pooled_efficiency
        fished = np.flatnonzero(counts.fished)
        rates = np.log((counts.unmarked[fished] + 0.5) / counts.fished[fished])
        x = np.zeros(at.size)
        x[at.eta] = np.interp(np.arange(len(counts)), fished, rates)
        x[at.logit_p] = x[at.a0] = special.logit(p0)
        x[at.b] = self.spline.fitted_to(x[at.eta] - np.log(p0))
        return x

    def log_run(self, x: Array) -> Array:
        """eta."""
        return x[self.at.eta] - log_expit(x[self.at.logit_p])

    def expected_catch(self, x: Array) -> Array:
        return self.counts.fished[:, None] * np.exp(np.minimum(x[self.at.eta], _LARGEST_LOG_CATCH))

    def logits(self, x: Array) -> tuple[Array, Array]:
        """logit_p and r, as the marks take them."""
        return x[self.at.logit_p], x[self.at.r].reshape(len(self.marks.rows), -1, x.shape[1])

    def _y(self, x: Array) -> Array:
        y = x.copy()
        y[self.at.eta] = self.log_run(x)
        return y

    def density(self, x: Array, w: Array) -> Array:
        c = np.minimum(x[self.at.eta], _LARGEST_LOG_CATCH)
        catch = self.counts.unmarked @ c - self.counts.fished @ np.exp(c)
        return catch + self.marks.loglike(*self.logits(x)) + self.priors.density(self._y(x), w)

    def gradient(self, x: Array, w: Array) -> Array:
        """The prior's slopes v pass through J = dy/dx, in which d eta / d logit_p = -q."""
        at, slopes = self.at, self.priors.slopes(self._y(x), w)
        in_p, in_r = self.marks.slopes(*self.logits(x))
        slopes[at.logit_p] += in_p - special.expit(-x[at.logit_p]) * slopes[at.eta]
        slopes[at.r] += in_r.reshape(-1, x.shape[1])
        slopes[at.eta] += self.counts.unmarked[:, None] - self.expected_catch(x)
        return slopes

    def information(self, x: Array, w: Array, *, definite: bool) -> Array:
        """J' Q J, less v(eta) p q for the bend of eta in logit_p; then the catch and the marks."""
        at, matrix, q = self.at, self.priors.precision(w), special.expit(-x[self.at.logit_p])
        matrix[at.logit_p] -= q * matrix[at.eta]
        matrix[:, at.logit_p] -= matrix[:, at.eta] * q.T
        bend = -self.priors.slopes(self._y(x), w)[at.eta] * q * (1 - q)
        diagonal = np.einsum("ii->i", matrix)
        diagonal[at.logit_p] += (np.maximum(bend, 0) if definite else bend).ravel()
        diagonal[at.eta] += self.expected_catch(x).ravel()
        rows, columns, values = self.marks.information(*self.logits(x), definite)
        np.add.at(matrix.ravel(), (at.r.start + rows) * at.size + at.r.start + columns, values)
        return matrix
