"""The search for the maximum of paired gear's likelihood, and why there may be none."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import linalg

from fishmod.arrays import Array
from fishmod.capture.experiment.arrays import Experiment
from fishmod.capture.fitting.fixed import fixed_objective
from fishmod.capture.function import curves
from fishmod.capture.gear.catches import SharesFit
from fishmod.capture.gear.paired.likelihood import (
    GOMPERTZ,
    LOGISTIC,
    RICHARDS,
    PairedCells,
    PairedLikelihood,
)
from fishmod.errors import EstimationError
from fishmod.inference.merging import distinct_rows
from fishmod.likelihood.columns import runaway_rows
from fishmod.likelihood.search import Maximum, find_maximum

_LONGEST = 2.0
_FLAT = 1e-6  # an eigenvalue of the whitened information
_TIE = 1e-6  # in log-likelihood; a limiting curve wins a tie
_CLEARLY = 1.92  # a gain in log-likelihood that is significant at 5%
_EDGE = 0.001  # a retention this near to 0 or 1 says nothing of the slope
_LOG_KAPPAS = -14.0, 7.0  # beyond which kappa has run off
# The weight in a bootstrap of a haul that is there only to give its own split a value.
_BYSTANDER = 1e-4


@dataclass(frozen=True, eq=False)
class PairedFit:
    """The ``maximum`` of the curve asked for, and the logistic curve from which it began."""

    likelihood: PairedLikelihood
    maximum: Maximum
    logistic: Array
    logistic_llf: float

    @classmethod
    def of(cls, cells: PairedCells, curve: str) -> "PairedFit":
        _refuse_empty_gear(cells)
        likelihood = PairedLikelihood(cells, LOGISTIC)
        plain_llf, predictor = _plain_logistic(cells)
        starts = _starts(cells, predictor)
        best = find_maximum(likelihood.objective, *starts, longest=_LONGEST)
        if curve == LOGISTIC:
            _refuse_limits(likelihood, best, plain_llf)
            return cls(likelihood, best, best.params, best.llf)
        # A lopsided curve may have a peak where the logistic runs off to a knife edge.
        p, logistic = cells.x.shape[1], best.params if _is_sharp(best) else starts[1]
        starts = [np.insert(logistic, p, np.log(kappa)) for kappa in (0.3, 1.0, 3.0)]
        shaped, richards = _richards(cells, starts, logistic)
        if not (_is_sharp(richards) and richards.llf > best.llf + _CLEARLY):
            _refuse_limits(likelihood, best, plain_llf)
        return cls(shaped, richards, logistic, best.llf)

    def shares(self) -> SharesFit:
        return self.likelihood.fitted(self.maximum)

    def retention(self) -> Array:
        """Of each cell."""
        with np.errstate(all="ignore"):
            return np.exp(self.likelihood.log_retention(self.maximum.params)[0])

    def refit(self, rng: np.random.Generator, *, own_splits: bool) -> Array:
        """One replicate of the double bootstrap (Millar 1993), searched from the estimate.

        If hauls have their ``own_splits``, those not drawn stay in with next to no weight. They
        then leave the curve as it is, and their splits follow it.
        """
        cells, form, start = self.likelihood.cells, self.likelihood.form, self.maximum.params
        times = cells.catches.haul_draws(rng)
        counts = cells.catches.fish_draws(rng, np.maximum(times, own_splits))
        cells = cells.holding(counts * np.where(times, 1, _BYSTANDER)[cells.catches.haul, None])
        if form == LOGISTIC:
            likelihood = replace(self.likelihood, cells=cells)
            maximum = find_maximum(likelihood.objective, start, longest=_LONGEST)
        else:
            if form == GOMPERTZ:
                start = np.insert(start, cells.x.shape[1], np.log(0.3))
            likelihood, maximum = _richards(cells, [start], self.logistic)
        if not maximum.is_peak:
            raise EstimationError("The replicate's curve is not identified.")
        params, splits = maximum.params.copy(), cells.z.shape[1]
        if splits and (own_splits or not self.likelihood.cells.catches.enough_hauls):
            params[-splits:] += self._split_noise @ rng.standard_normal(splits)
        return likelihood.natural(params)[0]

    @cached_property
    def _split_noise(self) -> Array:
        """A root of the splits' covariance if the curve were known.

        Fish are drawn with each gear's total fixed. Unless other hauls vary it, a split would
        therefore seem known all but exactly.
        """
        splits = self.likelihood.cells.z.shape[1]
        with np.errstate(all="ignore"):
            information = self.likelihood.objective(self.maximum.params)[2][-splits:, -splits:]
        return np.linalg.inv(np.linalg.cholesky(information)).T


def _richards(
    cells: PairedCells, starts: list[Array], logistic: Array
) -> tuple[PairedLikelihood, Maximum]:
    """The better of the Richards curve and its limit at kappa = 0."""
    p = cells.x.shape[1]

    def ran_off(params: Array) -> bool:
        return not _LOG_KAPPAS[0] < params[p] < _LOG_KAPPAS[1]

    richards, gompertz = PairedLikelihood(cells, RICHARDS), PairedLikelihood(cells, GOMPERTZ)
    best = find_maximum(richards.objective, *starts, longest=_LONGEST, stop=ran_off)
    limit = find_maximum(gompertz.objective, logistic, logistic / 2, longest=_LONGEST)
    saturated = len(distinct_rows(np.hstack([cells.x, cells.z]))[0]) <= len(logistic)
    if limit.is_peak and limit.llf > best.llf - _TIE and not saturated:
        return gompertz, limit
    return richards, best


def _plain_logistic(cells: PairedCells) -> tuple[float, Array]:
    """The likelihood of a share that never levels off, and the curve's part of its predictor."""
    columns = np.hstack([cells.x, cells.z])
    basis = linalg.orth(columns, 1e-9) * np.sqrt(len(columns))
    test, control = cells.catches.counts.T
    none = np.zeros((len(basis), 0))
    plain = Experiment((), basis, none, none, cells.offset, test, control, cells.catches.haul)
    fit = find_maximum(fixed_objective(plain, curves.LOGISTIC), np.zeros(basis.shape[1]))
    coefficients = np.linalg.lstsq(columns, basis @ fit.params, rcond=1e-9)[0]
    return fit.llf, cells.x @ coefficients[: cells.x.shape[1]]


def _starts(cells: PairedCells, predictor: Array) -> list[Array]:
    """Curves that rise early, midway and late, each with the split of the larger fish.

    They rise with length, and also with the plain logistic's predictor if that is another thing.
    """
    counts = cells.catches.counts
    by_length, by_predictor = (
        _standardised(t, counts.sum(axis=1)) for t in (cells.length, predictor)
    )
    alike = np.allclose(by_length, by_predictor, atol=1e-6)
    starts = []
    for t in [by_length] if alike else [by_length, by_predictor]:
        test, control = counts[t >= 0].sum(axis=0) + 0.5
        logit = np.log(test / control) - cells.offset[t >= 0].mean()
        split = np.linalg.lstsq(cells.z, np.full(len(t), logit))[0]
        starts += [np.append(np.linalg.lstsq(cells.x, 2 * (t + a))[0], split) for a in (1, 0, -1)]
    return starts


def _standardised(values: Array, fish: Array) -> Array:
    centred = values - np.average(values, weights=fish)
    spread = np.sqrt(np.average(centred**2, weights=fish))
    return centred / spread if spread > 1e-9 * np.abs(values).max() else np.zeros(len(values))


def _is_sharp(maximum: Maximum) -> bool:
    return bool(maximum.is_peak and maximum.curvature.values[0] > _FLAT)


def _refuse_empty_gear(cells: PairedCells) -> None:
    for gear, fish in zip(("test", "control"), cells.catches.counts.sum(axis=0), strict=True):
        if not fish:
            raise EstimationError(f"The {gear} gear holds no fish, so there is no curve to fit.")


def _refuse_limits(likelihood: PairedLikelihood, best: Maximum, plain_llf: float) -> None:
    """Raise if the likelihood is highest at an end of the parameters' range."""
    cells, is_peak = likelihood.cells, _is_sharp(best)
    test, control = cells.catches.counts.T
    estimates_split = cells.z.shape[1] > 0
    if estimates_split and not is_peak:
        _refuse_one_sided_splits(cells.z, test, control)
    with np.errstate(all="ignore"):
        r = np.exp(likelihood.log_retention(best.params)[0])
    rising = len(distinct_rows(cells.x[(r > _EDGE) & (r < 1 - _EDGE)])[0])
    knife_edge = rising < min(2, cells.x.shape[1])
    # Under complete separation the plain logistic is a knife edge too.
    if estimates_split and best.llf < plain_llf + _TIE and not (knife_edge and r.max() > 0.5):
        raise EstimationError(
            "The test gear's share of the catch never levels off with length, so the split cannot "
            "be told from the curve. Fix it, as with split=0.5, or add hauls with larger fish."
        )
    if knife_edge:
        raise EstimationError(
            "The curve is a knife edge, or level throughout: under two lengths are partly "
            "retained, so its slope has no finite estimate. Use narrower length classes, or add "
            "hauls with fish in the selection range. The test gear comes first in cbind()."
        )
    if not is_peak:
        raise EstimationError(
            "The curve and the split have no finite estimate: other values fit as well. Simplify "
            "the formulas, merge factor levels, or fix the split, as with split=0.5."
        )


def _refuse_one_sided_splits(z: Array, test: Array, control: Array) -> None:
    one_sided = runaway_rows(np.vstack([z[test > 0], -z[control > 0]]))
    if one_sided.any():
        fish = np.concatenate([test[test > 0], control[control > 0]])[one_sided].sum()
        raise EstimationError(
            f"The formula of split= leaves a gear with no fish in some haul or group, which holds "
            f"{fish:,.0f} fish, so its split is 0 or 1. Drop those rows, or use split='~ 1'."
        )
