"""The maximum of the likelihood of distances, and the ends of its range at which it may lie."""

from dataclasses import dataclass, replace

import numpy as np

from fishmod.plugin import Array, EstimationError, Maximum, find_maximum, runaway_rows
from fishmod_horvitz_thompson.transects import half_normal
from fishmod_horvitz_thompson.transects.distances import Distances

_STARTING_SHAPES = (2.5, 6.0)
# A shape that runs beyond this is held at it. The curve is then a step for any purpose.
_STEEPEST = 100.0
# A search is on its way to a spike of no width below this shape, or this share of the usual sigma.
_LEAST_SHAPE, _LEAST_SIGMA = 0.02, 1e-6
# A search toward an infinite sigma ends with a chance of detection above this.
_ALL_BUT_CERTAIN = 0.999
# Stands for an infinite sigma: every curve is then 1 to rounding.
_HUGE_SIGMA = 1e12
_PRECISION_OF_DIFFERENCES = 1e-8
_LEVEL_SCORE = 1e-3
_SPIKE = (
    "The hazard rate narrows to a spike at distance 0, so the estimate has no bound. Distances "
    "that were rounded to 0 do that: pass bins= with a wide first bin, or use the half-normal."
)
_COLLAPSE = (
    "The detection function narrows to nothing for some detections, so the estimate has no bound. "
    "Drop a term from capture=, or use narrower bins."
)
_NO_MAXIMUM = "The detection function did not converge. Try another curve, or fewer terms."


@dataclass(frozen=True, eq=False)
class Solution:
    """Where the search ended. With a ``failure``, that is no estimate.

    ``certain`` marks the patterns whose sigma is infinite. With ``step`` the shape is infinite too,
    and on a ``ridge`` other parameters fit as well.
    """

    distances: Distances
    params: Array
    llf: float
    certain: Array
    step: bool = False
    ridge: bool = False
    failure: str = ""

    @property
    def sigma(self) -> Array:
        log_sigma = np.minimum(self.distances.log_sigma(self.params), np.log(_HUGE_SIGMA))
        return np.where(self.certain, _HUGE_SIGMA, np.exp(log_sigma))

    @property
    def detection(self) -> Array:
        """For each pattern, the chance p of detection within the width."""
        return np.where(self.certain, 1.0, self.distances.detection(self.params, self.sigma))

    @property
    def is_flat(self) -> bool:
        """Whether no detections thin out with distance."""
        return bool(self.certain.all())

    def unfixed(self) -> Array:
        """As columns, the directions of the coefficients that move no finite sigma of the data."""
        data = self.distances
        return null_space(data.matrix[(data.per_pattern > 0) & ~self.certain])

    def checked(self) -> "Solution":
        if self.failure:
            raise EstimationError(self.failure)
        return self


def solve(distances: Distances, start: Array | None = None) -> Solution:
    """The best of the searches from the usual starts, or from this one."""
    if not len(distances.x):
        return _flat(distances)
    if distances.is_plain:
        return _plain(distances)
    if collapsing(distances).any():
        return replace(_flat(distances), failure=_COLLAPSE)
    middle = distances.x if distances.lower is None else (distances.x + distances.lower) / 2
    usual = np.log(np.average(middle**2, weights=distances.freq)) / 2
    starts = [_level(distances, usual)]
    if distances.hazard_rate:
        starts = [np.append(starts[0], np.log(shape)) for shape in _STARTING_SHAPES]
    with np.errstate(all="ignore"):
        ends = [_search(distances, each, usual) for each in (starts if start is None else [start])]
    # With a distance of exactly 0, a spike there has unbounded likelihood beside any true peak.
    return max(ends, key=lambda end: (not end.failure, end.llf))


def collapsing(distances: Distances) -> Array:
    """The detections at 0 or in the first bin whose sigma can fall to 0 while the others' stay."""
    nearest = (distances.x if distances.lower is None else distances.lower) == 0
    running = np.zeros(len(nearest), dtype=bool)
    if nearest.any():
        others = np.unique(distances.pattern[~nearest])
        free = distances.columns[nearest] @ null_space(distances.matrix[others])
        if (np.abs(free) > 1e-8).any():
            running[nearest] = runaway_rows(-free.round(8))
    return running


def null_space(matrix: Array) -> Array:
    """Orthonormal columns that a matrix of whitened covariates takes to 0."""
    values, vectors = np.linalg.eigh(matrix.T @ matrix)
    return vectors[:, values <= 1e-12 * max(values[-1], 1)]


def _level(distances: Distances, log_sigma: float) -> Array:
    """The coefficients that come nearest to giving every detection this log sigma."""
    return np.linalg.lstsq(distances.matrix, log_sigma - distances.offset)[0]


def _flat(distances: Distances) -> Solution:
    params = np.zeros(distances.n_params)
    params[: distances.matrix.shape[1]] = _level(distances, np.log(_HUGE_SIGMA))
    return Solution(distances, params, distances.flat_llf(), np.ones(len(distances.matrix), bool))


def _plain(distances: Distances) -> Solution:
    """One equation in one unknown, which is many times quicker than a search."""
    x, freq = distances.x, distances.freq
    if not x.any():
        return replace(_flat(distances), failure=_COLLAPSE)
    if not (r := half_normal.fit(x, freq)):
        return _flat(distances)
    params = (-np.log(r * np.sqrt(2)) - distances.offset) / distances.matrix[0]
    return Solution(distances, params, half_normal.log_likelihood(r, x, freq, 1), np.zeros(1, bool))


def _search(distances: Distances, start: Array, usual: float) -> Solution:
    present = distances.per_pattern > 0

    def is_step(params: Array) -> bool:
        return distances.hazard_rate and params[-1] > np.log(_STEEPEST)

    def is_spike(params: Array) -> bool:
        narrow = distances.log_sigma(params)[present].min() < usual + np.log(_LEAST_SIGMA)
        return bool(narrow or (distances.hazard_rate and params[-1] < np.log(_LEAST_SHAPE)))

    peak = find_maximum(
        distances.objective,
        start,
        stop=lambda params: is_step(params) or is_spike(params),
        precision=_PRECISION_OF_DIFFERENCES,
    )
    params = peak.params
    if step := is_step(params):
        peak = _at_steepest(distances, params)
        params = np.append(peak.params, np.log(_STEEPEST))
    # The hazard rate also flattens as its shape falls to 0, but then at any height.
    if peak.llf < distances.flat_llf() + 1e-9 and (peak.converged or is_spike(params)):
        rises = distances.matrix @ np.linalg.lstsq(distances.matrix, np.ones(len(present)))[0]
        if (rises > 0).all():
            return _flat(distances)
    end = Solution(distances, params, peak.llf, np.zeros(len(present), dtype=bool), step)
    if is_spike(params) or _slides_to_nothing(end, peak):
        return replace(end, failure=_SPIKE if distances.hazard_rate else _COLLAPSE)
    if peak.converged:
        return _with_boundaries(end, peak)
    # Along a curved ridge the search can creep on, though the likelihood has stopped rising.
    if np.abs(peak.objective(peak.params)[1]).max() < _LEVEL_SCORE:
        return replace(_with_boundaries(end, peak), ridge=True)
    return replace(end, failure=_NO_MAXIMUM)


def _at_steepest(distances: Distances, params: Array) -> Maximum:
    def objective(coefficients: Array) -> tuple[float, Array, Array]:
        llf, score, information = distances.objective(np.append(coefficients, np.log(_STEEPEST)))
        return llf, score[:-1], information[:-1, :-1]

    return find_maximum(objective, params[:-1], precision=_PRECISION_OF_DIFFERENCES)


def _slides_to_nothing(end: Solution, peak: Maximum) -> bool:
    """Whether a small chance of detection could be smaller still, at no cost in likelihood."""
    if peak.is_peak:
        return False
    data = end.distances
    slopes = data.detection_slopes(end.params, end.sigma)[:, : len(peak.params)]
    small = (data.per_pattern > 0) & (end.detection < 0.01)
    return bool((small & peak.curvature.undetermined(slopes, 100.0)).any())


def _with_boundaries(end: Solution, peak: Maximum) -> Solution:
    """Sigma is infinite where detection is all but certain, and no other detections hold it."""
    high = end.detection > _ALL_BUT_CERTAIN
    if peak.is_peak and not high.any():
        return end
    unfixed = replace(end, certain=high).unfixed()
    certain = high & (np.linalg.norm(end.distances.matrix @ unfixed, axis=1) > 1e-6)
    ridge = not certain.all() and peak.curvature.flat.shape[1] > unfixed.shape[1]
    return replace(end, certain=certain, ridge=ridge)
