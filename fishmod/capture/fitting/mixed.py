"""Fitting a mixed logistic regression: where to start, and which variances lie on a boundary.

The parameters are the whitened coefficients and then the free entries of the root L, where LL' is
the covariance of the whitened effects. An entry on L's diagonal is called a spread.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from fishmod.arrays import Array
from fishmod.capture.experiment.arrays import Experiment
from fishmod.capture.fitting.mixed_likelihood import MixedLikelihood, Modes
from fishmod.capture.fitting.mixed_search import FOR_A_FIT, FOR_A_REPLICATE, MixedSearch, is_concave
from fishmod.errors import DataError, EstimationError
from fishmod.likelihood.columns import whitening
from fishmod.likelihood.curvature import Curvature

MAX_NODE_ROWS = 100_000_000
MAX_NODES = 20_000

_ZERO = 1e-3  # an entry of L below this is on the boundary: it moves no logit visibly
_SMALL_SPREAD = 0.05  # below this, a spread is tried at 0
_NO_GAIN = 1e-6  # in log-likelihood, for such a spread
_ROUNDING = 1e-9  # in log-likelihood
_THIN = 0.1  # a block whose shortest axis is under this share of its longest is nearly singular
_LAST_GAIN = 1e-4  # the squared distance, in standard errors, at which a fit is the maximum
# The likelihood is even in L, so a search that started from a spread of 0 would stay there.
_LEAST_START, _MOST_START = 0.2, 2.0
_MOMENTS_SHORTFALL = 1.2  # a variance from the residuals of the fixed fit is about this much low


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
        grid = nodes ** sum(sizes)
        if grid > MAX_NODES or grid * len(experiment.kept) > MAX_NODE_ROWS:
            raise DataError(
                f"{nodes} nodes in each of {sum(sizes)} dimensions is too large a grid for these "
                "data. Lower quadrature=; 1 is Laplace's method."
            )
        block = np.repeat(np.arange(len(sizes)), sizes)
        self.free = np.tril(block[:, None] == block)
        self.to_effects = np.zeros(self.free.shape)
        for i, names in enumerate(blocks):
            # Only within a block: mixing the columns of independent effects would change the model.
            own = block == i
            self.to_effects[np.ix_(own, own)] = whitening(experiment.effects[:, own], names)
        self.experiment, self._block, self._nodes = experiment, block, nodes
        self.likelihood = self._likelihood()
        rows, columns = self.likelihood.free
        self._is_spread = np.append(np.zeros(self.likelihood.p, bool), rows == columns)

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

    def search(self, modes: Modes) -> MixedSearch:
        """Of the experiment as it was, with each haul counted once."""
        return MixedSearch(self.likelihood, modes, np.ones(self.experiment.hauls))

    def fit(self, beta: Array, fixed_llf: float) -> MixedFit:
        """From the fixed-effects fit, which is also the answer if no variance is found."""
        self._refuse_pure_hauls()
        with np.errstate(all="ignore"):
            start, modes = self._start(beta)
            search = self.search(modes)
            params, llf = search.climb(start, FOR_A_FIT)
            if (turned := self._turn_thin_blocks(params)) is not None:
                search = self.search(modes)
                params, llf = search.climb(turned, FOR_A_FIT)
            if llf <= fixed_llf + _ROUNDING:
                params = np.append(beta, np.zeros(self.free.sum()))
            fit, at_maximum = self._with_errors(params, search, fixed_llf)
            if not at_maximum:  # the cheap steps stalled
                params, _ = search.climb_exactly(params, FOR_A_FIT)
                fit, _ = self._with_errors(params, search, fixed_llf)
            return fit

    def _refuse_pure_hauls(self) -> None:
        by_haul, experiment = self.likelihood.by_haul, self.experiment
        if not (by_haul(experiment.kept) * by_haul(experiment.lost)).any():
            raise EstimationError(
                "In every haul the animals were all caught or all missed, so the variance between "
                "hauls has no finite estimate (separation). Drop the bar term."
            )

    def _start(self, beta: Array) -> tuple[Array, Modes]:
        """Spreads from how far the hauls' residuals exceed binomial variation (DerSimonian and
        Laird 1986), and the modes of the fixed fit.
        """
        start = np.append(beta, np.zeros(self.free.sum()))
        no_effects = np.zeros((self.experiment.hauls, self.likelihood.m))
        modes = self.likelihood.modes(start, no_effects, FOR_A_FIT.modes)
        information = modes.curvature.diagonal(axis1=1, axis2=2)
        chi_squares = modes.score**2 / np.maximum(information, _ROUNDING)
        variances = _MOMENTS_SHORTFALL * (chi_squares - 1).sum(axis=0) / information.sum(axis=0)
        start[self._is_spread] = np.sqrt(np.clip(variances, _LEAST_START**2, _MOST_START**2))
        return start, modes

    def _turn_thin_blocks(self, params: Array) -> Array | None:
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

    def _without_idle_spreads(self, params: Array, search: MixedSearch) -> Array:
        """Zero the small spreads that gain nothing, where a flat likelihood ended the search."""

        def llf(params: Array) -> float:
            return search.evaluate(params, _NO_GAIN / 100)[0]

        size = np.abs(params)
        for i in np.flatnonzero(self._is_spread & (size >= _ZERO) & (size < _SMALL_SPREAD)):
            without = params.copy()
            without[i] = 0.0
            if llf(without) > llf(params) - _NO_GAIN:
                params = without
        return params

    def _on_boundary(self, params: Array) -> Array:
        """The spreads of 0, and the columns of L that are 0 throughout.

        Any other entry may be near 0 by chance.
        """
        p, columns = self.likelihood.p, self.likelihood.free[1]
        vanished = np.abs(params) < _ZERO
        empty = np.abs(self.likelihood.root(params)).max(axis=0) < _ZERO
        return (vanished & self._is_spread) | np.append(np.zeros(p, bool), empty[columns])

    def _with_errors(
        self, params: Array, search: MixedSearch, fixed_llf: float
    ) -> tuple[MixedFit, bool]:
        """The fit, and whether its observed information confirms that it is the maximum.

        The covariance inverts the information of all that is not on the boundary.
        """
        params = self._without_idle_spreads(params, search)
        pinned = self._on_boundary(params)
        params, inside = np.where(pinned, 0.0, params), np.flatnonzero(~pinned)
        llf, score, information = search.observed(params, inside)
        curvature, cov = Curvature.of(information), np.zeros((len(params),) * 2)
        cov[np.ix_(inside, inside)] = curvature.cov
        if pinned[self.likelihood.p :].all():
            return MixedFit(params, cov, fixed_llf, pinned, search.modes), True
        step = cov @ score
        at_maximum = bool(score @ step < _LAST_GAIN) and is_concave(curvature)
        if at_maximum and np.abs(step).max() < _ZERO:  # a last Newton step is free
            params, llf = params + step, llf + float(score @ step) / 2
        return MixedFit(params, cov, llf, pinned, search.modes), at_maximum

    def identified(self) -> bool:
        """Whether each covariance of the effects, S, gives the hauls' logits their own W S W'."""
        likelihood = self.likelihood
        if likelihood.m == 1:
            return True
        products = likelihood.by_haul(likelihood.ww).T.reshape(-1, likelihood.m, likelihood.m)
        products = products / np.maximum(products.trace(axis1=1, axis2=2), 1e-300)[:, None, None]
        rows, columns = (likelihood.identity[each] for each in likelihood.free)
        entries = rows[:, :, None] * columns[:, None]
        changes = products[:, None] @ (entries + entries.mT)
        return not Curvature.of(np.einsum("gamn,gbnm->ab", changes, changes)).flat.size

    def off_boundary(self, params: Array) -> Array:
        """Like these parameters, but a start from which each spread can grow or shrink."""
        return np.where(self._is_spread & (np.abs(params) < _LEAST_START / 2), _LEAST_START, params)

    def refitter(self, fit: MixedFit) -> Callable[[np.random.Generator], Array]:
        """rng -> the parameters for hauls drawn with replacement."""
        start = self.off_boundary(fit.params)
        modes = self.likelihood.modes(start, fit.modes.u, FOR_A_REPLICATE.modes)

        def refit(rng: np.random.Generator) -> Array:
            search = MixedSearch(self.likelihood, modes, self.experiment.haul_draws(rng))
            return search.climb(start, FOR_A_REPLICATE)[0]

        return refit

    def covariance(self, params: Array) -> Array:
        """The covariance of the effects, in the units of the formula."""
        root = self.to_effects @ self.likelihood.root(params)
        return root @ root.T
