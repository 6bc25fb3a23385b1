"""The SELECT likelihood of paired gear (Millar and Walsh 1992).

A fish enters the test gear with probability s and is kept there with probability r, so the share
of the catch that lies in it has logit(phi) = logit(s) + log(r) + offset.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import linalg, special

from fishmod.arrays import Array
from fishmod.capture.function.curves import Richards
from fishmod.capture.gear.catches import Catches, SharesFit
from fishmod.likelihood.search import Maximum

LOGISTIC, RICHARDS, GOMPERTZ = "logistic", "richards", "gompertz"


@dataclass(frozen=True, eq=False)
class PairedCells:
    """The two gears' catches, with the whitened columns ``x`` of the curve and ``z`` of the split.

    ``to_curve`` and ``to_split`` turn their coefficients into the formulas'. ``constant`` holds
    those of ``x`` that add 1 to every predictor, or zeros if none can. ``row`` is each cell's first
    row among the trials.
    """

    catches: Catches
    x: Array
    z: Array
    offset: Array
    length: Array
    row: Array
    to_curve: Array
    to_split: Array
    constant: Array

    def take(self, cells: Array, catches: Catches) -> "PairedCells":
        per_cell = {
            name: getattr(self, name)[cells] for name in ("x", "z", "offset", "length", "row")
        }
        return replace(self, catches=catches, **per_cell)

    def holding(self, counts: Array) -> "PairedCells":
        """The cells that have fish, if these are the counts."""
        cells = np.flatnonzero(counts.any(axis=1))
        catches = replace(self.catches, counts=counts[cells], haul=self.catches.haul[cells])
        return self.take(cells, catches)


@dataclass(frozen=True, eq=False)
class PairedLikelihood:
    """In the coefficients of ``x``, then log(kappa) for a Richards curve, then those of ``z``.

    A Richards predictor is raised by log(1 + 1 / kappa), so that its coefficients stay finite on
    the way to the Gompertz limit.
    """

    cells: PairedCells
    form: str

    def objective(self, params: Array) -> tuple[float, Array, Array]:
        """The log-likelihood, its score and the observed information."""
        test, control = self.cells.catches.counts.T
        x, p = self.cells.x, self.cells.x.shape[1]
        logit, slopes, bends = self._logits(params)
        log_share = np.minimum(logit, 0) - np.log1p(np.exp(-np.abs(logit)))
        share, rest = np.exp(log_share), np.exp(log_share - logit)
        excess = test * rest - control * share
        information = (slopes.T * ((test + control) * share * rest)) @ slopes
        information[:p, :p] -= (x.T * (excess * bends[0])) @ x
        if self.form == RICHARDS:
            information[:p, p] -= (excess * bends[1]) @ x
            information[p, :p] = information[:p, p]
            information[p, p] -= excess @ bends[2]
        return (test + control) @ log_share - control @ logit, excess @ slopes, information

    def _logits(self, params: Array) -> tuple[Array, Array, list[Array]]:
        """logit(phi), its slopes in the parameters, and the second derivatives of log(r)."""
        x, z = self.cells.x, self.cells.z
        log_r, first, second = self.log_retention(params)
        slopes = np.column_stack([first[0][:, None] * x, *first[1:], z])
        split = z @ params[len(params) - z.shape[1] :]
        return split + log_r + self.cells.offset, slopes, second

    def log_retention(self, params: Array) -> tuple[Array, list[Array], list[Array]]:
        """log(r), with its first and second derivatives in the predictor and in log(kappa)."""
        p = self.cells.x.shape[1]
        eta = self.cells.x @ params[:p]
        if self.form == GOMPERTZ:
            minus_log_r = np.exp(-eta)
            return -minus_log_r, [minus_log_r], [-minus_log_r]
        kappa = float(np.exp(params[p])) if self.form == RICHARDS else 1.0
        shift, shift_slope, shift_bend = self._shift(kappa)
        log_rho = special.log_expit(eta + shift)
        log_r, slope = log_rho / kappa, np.exp(log_rho - eta - shift) / kappa
        bend = -np.exp(log_rho) * slope
        if self.form == LOGISTIC:
            return log_r, [slope], [bend]
        of_kappa = bend * shift_slope**2 + slope * (shift_bend - 2 * shift_slope) + log_r
        return (
            log_r,
            [slope, slope * shift_slope - log_r],
            [bend, bend * shift_slope - slope, of_kappa],
        )

    def _shift(self, kappa: float) -> tuple[float, float, float]:
        """What the predictor is raised by, and its two derivatives in log(kappa)."""
        if self.form != RICHARDS or not self.cells.constant.any():
            return 0.0, 0.0, 0.0
        return Richards().shift(kappa), -1 / (1 + kappa), kappa / (1 + kappa) ** 2

    def natural(self, params: Array) -> tuple[Array, Array]:
        """The formulas' coefficients and kappa, and their derivatives in ``params``."""
        cells, p = self.cells, self.cells.x.shape[1]
        of_kappa = {LOGISTIC: (0, 0), RICHARDS: (1, 1), GOMPERTZ: (1, 0)}[self.form]
        jacobian = linalg.block_diag(cells.to_curve, np.zeros(of_kappa), cells.to_split)
        values = jacobian @ params
        if self.form == RICHARDS:
            values[p] = jacobian[p, p] = np.exp(params[p])
            shift, shift_slope, _ = self._shift(values[p])
            values[:p] += shift * cells.to_curve @ cells.constant
            jacobian[:p, p] = shift_slope * cells.to_curve @ cells.constant
        return values, jacobian

    def fitted(self, maximum: Maximum) -> SharesFit:
        with np.errstate(all="ignore"):
            logit, slopes, _ = self._logits(maximum.params)
        shares = special.expit(np.column_stack([logit, -logit]))
        of_log_shares = (shares[:, ::-1] * [1, -1])[:, :, None] * slopes[:, None]
        params, jacobian = self.natural(maximum.params)
        inverse = maximum.cov if maximum.is_peak else maximum.cov * np.nan
        return SharesFit(params, maximum.llf, shares, of_log_shares, inverse, jacobian)
