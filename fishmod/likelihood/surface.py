"""The log-likelihood of a sample as a function of the parameters, with score and information."""

from dataclasses import dataclass, replace

import numpy as np

from fishmod.arrays import Array
from fishmod.errors import FishmodError
from fishmod.likelihood import differences
from fishmod.likelihood.curvature import ROUNDING
from fishmod.likelihood.derivatives import Derivatives, RowFunction, Rows
from fishmod.likelihood.observations import Sample

_STEP = 1e-5
Terms = tuple[float, Array, Array]


@dataclass(frozen=True, eq=False)
class Surface:
    loglike: RowFunction
    sample: Sample
    exact: bool  # whether the model gives its own derivatives

    @classmethod
    def of(cls, loglike: RowFunction, sample: Sample, start: Array) -> "Surface":
        """After a trial of what the engine takes for granted: that each row stands alone."""
        rows = next(Rows.of(sample)).some(slice(5))
        doubled = replace(rows, observed={name: 2 * each for name, each in rows.observed.items()})
        with np.errstate(all="ignore"):
            together, alone = (loglike.of_rows(start, each) for each in (rows, rows.some(slice(1))))
            if together.shape != (len(rows),) or not _same(together[:1], alone):
                raise FishmodError(
                    "loglike() must return one number for each row, from that row alone. Pass "
                    "every array with a row per animal to observe(), and take it as an argument."
                )
            if sample.weights is None and not _same(2 * together, loglike.of_rows(start, doubled)):
                raise FishmodError("additive=True needs a loglike() that is linear in the counts.")
            surface = cls(loglike, sample, isinstance(loglike.at(start, rows), Derivatives))
            if surface.exact:
                surface._verify_derivatives(start, rows)
        return surface

    def _verify_derivatives(self, start: Array, rows: Rows) -> None:
        """Against differences along one arbitrary line, since a slip would go into every error."""
        away, line = np.random.default_rng(0).standard_normal((2, len(start))) / np.sqrt(len(start))
        below, (_, score, information), above = (
            self._from_derivatives(start + 0.3 * away + k * _STEP * line, rows) for k in (-1, 0, 1)
        )
        for order, given, change in (
            ("slopes", score @ line, above[0] - below[0]),
            ("second derivatives", -information @ line, above[1] - below[1]),
        ):
            size = np.abs(score).max(initial=0) + np.abs(given).max(initial=0)
            if (np.abs(given - change / (2 * _STEP)) > 1e-4 * size + 1e-8).any():
                raise FishmodError(f"The {order} that loglike() gives are not those of its values.")

    @property
    def precision(self) -> float:
        return ROUNDING if self.exact else differences.PRECISION

    def __call__(self, params: Array) -> Terms:
        of_batch = self._from_derivatives if self.exact else self._from_differences
        llf, score, information = zip(
            *(of_batch(params, r) for r in Rows.of(self.sample)), strict=True
        )
        return sum(llf), np.sum(score, axis=0), np.sum(information, axis=0)

    def _weights(self, part: slice) -> Array:
        weights = self.sample.weights
        return np.ones(part.stop - part.start) if weights is None else weights[part]

    def _from_derivatives(self, params: Array, rows: Rows) -> Terms:
        given, weights = self.loglike.at(params, rows), self._weights(rows.part)
        score, information = np.zeros(len(params)), np.zeros((len(params),) * 2)
        for name, slopes in given.slopes.items():
            term = rows.terms[name]
            score[term.own] = term.long @ (term.taken(slopes) * weights).ravel()
        for name, bends in given.diagonal.items():
            term = rows.terms[name]
            weighted = term.long * (term.taken(bends) * weights).ravel()
            information[term.own, term.own] = weighted @ term.long.T
        for weight, vector in given.outer:
            slopes = rows.carried(vector, len(params))
            information += (slopes * (weight * weights)) @ slopes.T
        for (first, second), bends in given.dense.items():
            left, right = rows.terms[first], rows.terms[second]
            half = np.einsum("jkn,pkn->pjn", np.moveaxis(bends, 0, -1), right.matrix) * weights
            block = left.long @ half.reshape(len(half), left.offset.size).T
            information[left.own, right.own] += block
            if first != second:
                information[right.own, left.own] += block.T
        return float(weights @ np.where(weights > 0, given.values, 0.0)), score, information

    def _from_differences(self, params: Array, rows: Rows) -> Terms:
        llf, score, information = 0.0, np.zeros(len(params)), np.zeros((len(params),) * 2)
        for part, values, loadings in self.loglike.on_stencil(params, rows, second=True):
            weights, moves = self._weights(part)[:, None], loadings.shape[1]
            # A row that a resample has left out may be impossible under its fit.
            values = np.where(weights > 0, values, 0.0)
            slopes = weights * differences.slopes(values, moves)
            bent = (weights[..., None] * differences.bends(values, moves)) @ loadings
            llf += weights[:, 0] @ values[:, 0]
            score += np.einsum("nm,nmp->p", slopes, loadings)
            information -= np.tensordot(loadings, bent, ([0, 1], [0, 1]))
        return llf, score, information


def _same(first: Array, second: Array) -> bool:
    return first.shape == second.shape and np.allclose(first, second, equal_nan=True)
