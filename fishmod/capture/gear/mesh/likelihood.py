"""The SELECT likelihood of several meshes (Millar and Holst 1997), and its maximum.

Of the fish of one length in one haul, mesh j has the share w_j r_j / sum(w r).
"""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from fishmod.arrays import Array
from fishmod.capture.gear.catches import SharesFit
from fishmod.capture.gear.mesh.curves import BINORMAL, DOMES, ONE_HUMP, log_humps
from fishmod.errors import DataError, EstimationError
from fishmod.inference.delta import complex_step
from fishmod.inference.merging import distinct_rows
from fishmod.likelihood.columns import whitening
from fishmod.likelihood.optimum import maximise
from fishmod.likelihood.search import Maximum, find_maximum

_LONGEST = 0.5  # a step in the logs of the binormal's parameters
_FAR = 12.0  # a change in one of those logs, beyond which it has run off
_FLAT = 1e-3  # information that leaves one of them unknown by a factor of exp(30)
_NO_GAIN = 0.5  # in log-likelihood over one hump, within which the two humps are as good as merged


@dataclass(frozen=True, eq=False)
class MeshCells:
    """``counts`` and ``weights`` hold cells by meshes. A net that was not fished has weight 0."""

    counts: Array
    weights: Array
    length: Array
    meshes: Array

    def fit(self, curve: str, start: Array | None = None) -> SharesFit:
        """``start`` is an earlier estimate, from which alone a binormal is then searched."""
        if curve != BINORMAL:
            return _fit_dome(self, curve)
        pooled = self._pooled()
        if start is not None:
            return _binormal_fit(self, _search_binormal(pooled, [np.log(start)]))
        single = _fit_dome(pooled, ONE_HUMP)
        best = _search_binormal(pooled, _binormal_starts(*single.params))
        return _binormal_fit(self, best, merged=best.llf < single.llf + _NO_GAIN)

    def _pooled(self) -> "MeshCells":
        """With the cells of hauls that fished alike added up, which leaves the maximum in place."""
        relative = self.weights / self.weights.sum(axis=1, keepdims=True)
        first, cell = distinct_rows(np.column_stack([self.length, relative.round(12)]))
        counts = np.column_stack([np.bincount(cell, mesh) for mesh in self.counts.T])
        return replace(self, counts=counts, weights=self.weights[first], length=self.length[first])

    def shared(self, log_r: Array, slopes: Array) -> tuple[float, Array, Array]:
        """The log-likelihood, the shares, and the slopes of their logs, from those of log r."""
        fished = self.weights > 0
        with np.errstate(divide="ignore"):
            log_catch = np.log(self.weights) + log_r
        log_catch -= log_catch.max(axis=1, keepdims=True)
        log_shares = log_catch - np.log(np.exp(log_catch).sum(axis=1, keepdims=True))
        shares = np.exp(log_shares)
        centred = slopes - np.einsum("cm,cmp->cp", shares, slopes)[:, None]
        return self.counts[fished] @ log_shares[fished], shares, centred

    def objective(self, log_r: Array, slopes: Array) -> tuple[float, Array, Array, Array]:
        """The log-likelihood, its score, the expected information, and catches less expected."""
        llf, shares, centred = self.shared(log_r, slopes)
        expected = self.counts.sum(axis=1, keepdims=True) * shares
        rows = centred.reshape(expected.size, -1)
        information = (rows.T * expected.ravel()) @ rows
        return llf, self.counts.ravel() @ rows, information, self.counts - expected


def _fit_dome(cells: MeshCells, curve: str) -> SharesFit:
    """A concave likelihood in b, which is then carried to the mode and the spread."""
    dome = DOMES[curve]
    z = np.stack(np.broadcast_arrays(*dome.columns(cells.length[:, None], cells.meshes)), axis=-1)
    z = z - z.mean(axis=1, keepdims=True)
    try:
        to_b = whitening(z.reshape(-1, 2), ["mode", "spread"])
    except DataError:
        raise _no_overlap() from None
    z = z @ to_b
    with np.errstate(all="ignore"):
        optimum = maximise(
            lambda b: cells.objective(z @ b, z)[:3], np.zeros(2), steps=200, longest=50
        )
        params = np.array(dome.mode_and_spread(*to_b @ optimum.params))
    if not optimum.converged or np.linalg.eigvalsh(optimum.information)[0] < 1e-9:
        raise _no_overlap()
    if not (np.isfinite(params) & (params > 0)).all():
        raise EstimationError(
            f"The catches show no dome, so the {curve} curve has no mode: larger meshes do not "
            "take larger fish. Check the meshes and their effort, or add meshes further apart."
        )
    jacobian = complex_step(lambda b: np.array(dome.mode_and_spread(*to_b @ b)), optimum.params)
    return SharesFit(params, *cells.shared(z @ optimum.params, z), optimum.cov(), jacobian)


def _no_overlap() -> EstimationError:
    return EstimationError(
        "The curve has no finite estimate: too few lengths were caught in more than one mesh of a "
        "haul. Group the lengths into wider classes, or add meshes closer together. A haul is a "
        "set of all the meshes, and not one net."
    )


def _binormal_starts(mode: float, spread: float) -> list[Array]:
    """A narrow hump and a wide one, on either side of the mode of the single normal."""
    starts = [
        [mode - a * spread, spread / 2, mode + b * spread, spread, height]
        for a, b in ((0, 1), (1, 0), (1, 1), (0, -1))
        for height in (0.25, 1.0)
    ]
    return [np.log(start) for start in starts if min(start) > 0]


def _search_binormal(cells: MeshCells, starts: list[Array]) -> Maximum:
    """The best maximum, with the humps in order."""

    def ran_off(logs: Array) -> bool:
        return bool(np.abs(logs - starts[0]).max() > _FAR)

    objective = partial(_binormal_objective, cells)
    best = find_maximum(objective, *starts, longest=_LONGEST, stop=ran_off)
    if best.params[0] <= best.params[2]:
        return best
    swapped = best.params[[2, 3, 0, 1, 4]] * [1, 1, 1, 1, -1]
    if not best.is_peak:
        return replace(best, params=swapped)
    return find_maximum(objective, swapped, longest=_LONGEST)


def _binormal_fit(cells: MeshCells, best: Maximum, *, merged: bool = False) -> SharesFit:
    params = np.exp(best.params)
    log_r, slopes, *_ = _binormal_terms(cells, params)
    identified = best.is_peak and best.curvature.values[0] > _FLAT and not merged
    inverse = best.cov if identified else best.cov * np.nan
    return SharesFit(params, *cells.shared(log_r, slopes), inverse, np.diag(params))


def _binormal_terms(cells: MeshCells, params: Array) -> tuple[Array, Array, Array, Array]:
    """log r and its slopes in the logs of the parameters; each hump's part of r, and its slopes."""
    u = cells.length[:, None] / cells.meshes
    humps = np.array(log_humps(params, u))
    log_r = np.logaddexp(*humps)
    parts, of_humps = np.exp(humps - log_r), np.zeros((2, *u.shape, 5))
    for i, (mode, spread) in enumerate((params[:2], params[2:4])):
        distance = (u - mode) / spread
        of_humps[i, ..., 2 * i], of_humps[i, ..., 2 * i + 1] = distance * mode / spread, distance**2
    of_humps[1, ..., 4] = 1.0
    return log_r, (parts[..., None] * of_humps).sum(axis=0), parts, of_humps


def _binormal_objective(cells: MeshCells, logs: Array) -> tuple[float, Array, Array]:
    """With the observed information: the expected, less the residuals times the bends of log r."""
    params = np.exp(logs)
    log_r, slopes, parts, of_humps = _binormal_terms(cells, params)
    llf, score, information, excess = cells.objective(log_r, slopes)
    gap = (of_humps[0] - of_humps[1]).reshape(-1, 5)
    information -= (gap.T * (excess * parts[0] * parts[1]).ravel()) @ gap
    for i, own in enumerate((slice(0, 2), slice(2, 4))):
        weight, (mode, spread) = (excess * parts[i]).ravel(), params[own]
        of_mode, of_spread = weight @ of_humps[i].reshape(-1, 5)[:, own]
        information[own, own] -= [
            [of_mode - weight.sum() * (mode / spread) ** 2, -2 * of_mode],
            [-2 * of_mode, -2 * of_spread],
        ]
    return llf, score, information
