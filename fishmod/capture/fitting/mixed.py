"""Fitting a mixed logistic regression."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from fishmod.arrays import Array
from fishmod.capture.experiment.arrays import Experiment
from fishmod.capture.fitting.mixed_likelihood import MixedLikelihood, Modes
from fishmod.errors import DataError, EstimationError
from fishmod.likelihood.columns import whitening

MAX_NODE_ROWS = 100_000_000
# An entry of the whitened root below this is on the boundary: it moves no logit visibly.
_ZERO = 1e-3
_RUNAWAY = 100.0
# A block whose shortest axis is under this share of its longest is refitted along those axes.
_THIN = 0.1


@dataclass(frozen=True, eq=False)
class MixedFit:
    """On the whitened scales. ``pinned`` marks the parameters that are on the boundary."""

    params: Array
    cov: Array
    llf: float
    pinned: Array
    modes: Modes


class MixedModel:
    """``blocks`` holds the names of each set of correlated effects, in the order of the columns."""

    def __init__(self, experiment: Experiment, blocks: Sequence[Sequence[str]], nodes: int) -> None:
        sizes = [len(block) for block in blocks]
        if (
            nodes ** sum(sizes) * len(experiment.kept) > MAX_NODE_ROWS
            or nodes ** sum(sizes) > 20_000
        ):
            raise DataError(
                f"{nodes} nodes in each of {sum(sizes)} dimensions is too large a grid for these "
                "data. Lower quadrature=; 1 is Laplace's method."
            )
        if len(blocks) > 1:
            whitening(experiment.effects, [name for block in blocks for name in block])
        block = np.repeat(np.arange(len(sizes)), sizes)
        self.free = np.tril(block[:, None] == block)
        self.to_effects = np.zeros(self.free.shape)
        for i, names in enumerate(blocks):
            # Only within a block: mixing the columns of independent effects would change the model.
            own = block == i
            self.to_effects[np.ix_(own, own)] = whitening(experiment.effects[:, own], names)
        self.experiment, self._block, self._nodes = experiment, block, nodes
        self.likelihood = self._likelihood()
        self._diagonal = np.r_[
            np.zeros(self.likelihood.p, bool), np.eye(sum(sizes), dtype=bool)[self.free]
        ]

    def _likelihood(self) -> MixedLikelihood:
        experiment = self.experiment
        return MixedLikelihood(
            experiment.matrix,
            experiment.effects @ self.to_effects,
            experiment.offset,
            experiment.kept,
            experiment.kept + experiment.lost,
            experiment.haul,
            self.free,
            self._nodes,
        )

    def identified(self) -> bool:
        """Whether each covariance of the effects, S, gives the hauls' logits their own W S W'."""
        likelihood = self.likelihood
        products = likelihood.by_haul(likelihood.ww).T.reshape(-1, likelihood.m, likelihood.m)
        products = products / np.maximum(products.trace(axis1=1, axis2=2), 1e-300)[:, None, None]
        rows, columns = (likelihood.identity[each] for each in likelihood.free)
        entries = rows[:, :, None] * columns[:, None]
        changes = products[:, None] @ (entries + entries.mT)
        values = np.linalg.eigvalsh(np.einsum("gamn,gbnm->ab", changes, changes))
        return bool(values[0] > 1e-11 * values[-1])

    def fit(self, beta: Array, fixed_llf: float) -> MixedFit:
        """From the fixed-effects fit, which is also the answer if no variance is found."""
        experiment, likelihood = self.experiment, self.likelihood
        if not (likelihood.by_haul(experiment.kept) * likelihood.by_haul(experiment.lost)).any():
            raise EstimationError(
                "In every haul the animals were all caught or all missed, so the variance between "
                "hauls has no finite estimate (separation). Drop the bar term."
            )
        once = np.ones(experiment.hauls)
        start = np.append(beta, np.zeros(self.free.sum()))
        with np.errstate(all="ignore"):
            u = np.zeros((experiment.hauls, likelihood.m))
            start[self._diagonal] = _rough_spreads(likelihood.modes(start, u, 1.0))
            params, llf, at = self._climb(
                start, likelihood.modes(start, u, 1e-6), once, gain=1e-5, tolerance=1e-6
            )
            if (turned := self._turn(params)) is not None:
                likelihood = self.likelihood
                params, llf, at = self._climb(
                    turned, likelihood.modes(turned, u, 1e-6), once, gain=1e-5, tolerance=1e-6
                )
            params = self._without_idle_spreads(params, at, once)
            pinned = (np.abs(params) < _ZERO) & (np.arange(len(params)) >= likelihood.p)
            if llf <= fixed_llf + 1e-9:
                params[: likelihood.p], pinned[likelihood.p :] = beta, True
            # An entry off the diagonal may be near 0 by chance, unless its whole column is.
            dead = np.abs(likelihood.root(params * ~pinned)).sum(axis=0) == 0
            pinned &= self._diagonal | np.r_[np.zeros(likelihood.p, bool), dead[likelihood.free[1]]]
            params[pinned] = 0.0
            at = likelihood.modes(params, at.u, 1e-10)
            llf, gradient = likelihood.evaluate(at, once)
            information = self._observed(params, gradient, at, once, np.flatnonzero(~pinned))
        # Along a flat direction, rounding can leave the curvature with either sign.
        values, vectors = np.linalg.eigh(information)
        curved = values > 1e-10 * values[-1]
        cov = np.zeros((len(params),) * 2)
        cov[np.ix_(~pinned, ~pinned)] = vectors[:, curved] / values[curved] @ vectors[:, curved].T
        if dead.all():
            return MixedFit(params, cov, fixed_llf, pinned, at)
        # With the true information in hand, a last Newton step is free.
        last = cov @ gradient
        last *= gradient @ last < 1e-4 and np.abs(last).max() < _ZERO
        return MixedFit(params + last, cov, llf + float(gradient @ last) / 2, pinned, at)

    def _without_idle_spreads(self, params: Array, at: Modes, times: Array) -> Array:
        """Zero the small spreads that gain nothing, where a flat likelihood ended the search."""
        likelihood = self.likelihood

        def llf(params: Array) -> float:
            return likelihood.evaluate(likelihood.modes(params, at.u, 1e-8), times)[0]

        for i in np.flatnonzero(
            self._diagonal & (np.abs(params) >= _ZERO) & (np.abs(params) < 0.05)
        ):
            without = params * (np.arange(len(params)) != i)
            if llf(without) > llf(params) - 1e-6:
                params = without
        return params

    def _turn(self, params: Array) -> Array | None:
        """Turn nearly singular blocks to their principal axes, and give the same fit along those.

        A triangular root with a small entry early on its diagonal has a ridge, on which the search
        stalls. With the longest axis first, a singular block shows as zeros at the end.
        """
        root, turned = self.likelihood.root(params), False
        for i in range(self._block[-1] + 1):
            own = np.ix_(self._block == i, self._block == i)
            axes, lengths, _ = np.linalg.svd(root[own])
            if lengths[-1] < _THIN * lengths[0]:
                self.to_effects[own] = self.to_effects[own] @ axes
                root[own], turned = np.diag(lengths), True
        if not turned:
            return None
        self.likelihood = self._likelihood()
        return np.append(params[: self.likelihood.p], root[self.free])

    def refitter(self, fit: MixedFit) -> Callable[[np.random.Generator], Array]:
        """rng -> the parameters for hauls drawn with replacement, to 1% of a standard error."""
        # The likelihood is even in the root, so a search that starts at 0 would stay there.
        start = np.where(self._diagonal & (np.abs(fit.params) < 0.1), 0.2, fit.params)
        modes = self.likelihood.modes(start, fit.modes.u, 1e-3)

        def refit(rng: np.random.Generator) -> Array:
            times = self.experiment.haul_draws(rng)
            return self._climb(start, modes, times, gain=1e-2, tolerance=1e-3)[0]

        return refit

    def covariance(self, params: Array) -> Array:
        """The covariance of the effects, in the units of the formula."""
        root = self.to_effects @ self.likelihood.root(params)
        return root @ root.T

    def _climb(
        self, params: Array, at: Modes, times: Array, *, gain: float, tolerance: float
    ) -> tuple[Array, float, Modes]:
        """Newton steps, until one would gain less than ``gain``; that is taken unchecked."""
        likelihood = self.likelihood
        # Laplace's method, at a fraction of the cost, gets the search near the maximum.
        rough = len(likelihood.z) > 1
        llf, gradient = likelihood.evaluate(at, times, laplace=rough)
        taken, change = np.zeros((2, len(params)))
        for count in range(100):
            if count >= 10:  # tiny hauls, where the linear model is a poor guide
                information = self._observed(params, gradient, at, times, np.arange(len(params)))
            elif count == 0 or np.abs(taken).max() > 0.05:
                information = likelihood.information(at, times)
            else:
                information = _secant(information, taken, change)
            values, vectors = np.linalg.eigh(information)
            step = vectors @ (gradient @ vectors / np.maximum(np.abs(values), 1e-9))
            if rough and (gradient @ step < 0.1 or count > 5):
                params = params + step * (np.abs(step).max() < 0.3)
                at, rough = likelihood.modes(params, at.u, tolerance), False
                taken, change = step, 0 * change
                llf, gradient = likelihood.evaluate(at, times)
                continue
            if gradient @ step < gain and values[0] > -1e-4:
                if values[0] < 1e-6 and np.abs(params).max() > 10:
                    break
                return params + step * (np.abs(step).max() < 0.1), llf, at
            if gradient @ step < gain:  # a saddle, such as a variance of 0 that should not be
                step = 0.1 * vectors[:, 0]
            step *= min(1.0, max(1.0, np.abs(params).max() / 2) / np.abs(step).max())
            for _ in range(30):
                trial = likelihood.modes(params + step, at.u, tolerance)
                trial_llf, trial_gradient = likelihood.evaluate(trial, times, laplace=rough)
                if trial_llf >= llf - max(tolerance, 1e-13 * abs(llf)):
                    break
                step /= 2
            taken, change = step, gradient - trial_gradient
            params, llf, gradient, at = params + step, trial_llf, trial_gradient, trial
            if not np.abs(params).max() < _RUNAWAY:
                break
        raise EstimationError(
            "The mixed model has no finite estimate, or did not converge: within hauls, the "
            "covariates may predict the outcome without error (separation). Simplify the bar term."
        )

    def _observed(
        self, params: Array, gradient: Array, at: Modes, times: Array, which: Array
    ) -> Array:
        """The observed information of some parameters, by differences of the exact gradient."""
        rows = []
        for i in which:
            moved = self.likelihood.modes(
                params + 1e-5 * (np.arange(len(params)) == i), at.u, 1e-10
            )
            rows.append((gradient - self.likelihood.evaluate(moved, times)[1])[which] / 1e-5)
        return (np.array(rows) + np.transpose(rows)) / 2


def _rough_spreads(at: Modes) -> Array:
    """From how far the hauls' residuals exceed binomial variation (DerSimonian and Laird 1986)."""
    information = at.curvature.diagonal(axis1=1, axis2=2)
    excess = (at.score**2 / np.maximum(information, 1e-9) - 1).sum(axis=0) / information.sum(axis=0)
    return np.sqrt(np.clip(1.2 * excess, 0.04, 4.0))


def _secant(information: Array, taken: Array, change: Array) -> Array:
    """A BFGS update, so that the matrix agrees with the last change in the true gradient."""
    predicted = information @ taken
    if not 0.5 * (taken @ predicted) < taken @ change < 2 * (taken @ predicted):
        return information
    return (
        information
        + np.outer(change, change / (taken @ change))
        - np.outer(predicted, predicted / (taken @ predicted))
    )
