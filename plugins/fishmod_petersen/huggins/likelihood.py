"""Huggins' (1989, 1991) conditional likelihood, for kinds of animal that share their covariates."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fishmod.plugin import Array, maximise

_ROWS_AT_ONCE = 8_000
# In whitened units one recapture adds information of about 1.
_FLAT = 1e-7


@dataclass(frozen=True, eq=False)
class Predictors:
    """``matrix`` is states x kinds x occasions x columns, and ``offset`` lacks the last axis.

    State 0 is never caught before. State 1, caught before, exists only if the formula uses it.
    """

    matrix: Array
    offset: Array

    def parts(self) -> Iterator[slice]:
        """Runs of kinds, short enough that the temporaries stay in the cache."""
        _, kinds, occasions, _ = self.matrix.shape
        step = max(1, _ROWS_AT_ONCE // occasions)
        return (slice(start, start + step) for start in range(0, kinds, step))

    def linear(self, params: Array, part: slice = slice(None)) -> Array:
        x = self.matrix[:, part]
        return (
            np.stack([state.reshape(-1, len(params)) @ params for state in x]).reshape(x.shape[:3])
            + self.offset[:, part]
        )


@dataclass(frozen=True, eq=False)
class Tally:
    """Animals of each kind, and by state, kind and occasion those at risk and those caught."""

    animals: Array
    at_risk: Array
    caught: Array

    @classmethod
    def of(cls, histories: Array, kind: Array, freq: Array, states: int) -> "Tally":
        kinds = int(kind.max()) + 1
        before = np.zeros(len(freq), dtype=bool)
        at_risk, caught = np.empty((2, states, kinds, histories.shape[1]))
        for j, now in enumerate(histories.T):
            cell = kind + kinds * before
            at_risk[..., j] = np.bincount(cell, freq, states * kinds).reshape(states, kinds)
            caught[..., j] = np.bincount(cell, freq * now, states * kinds).reshape(states, kinds)
            before |= now & (states > 1)
        return cls(np.bincount(kind, freq, kinds), at_risk, caught)


def _log_missed(eta: Array) -> Array:
    """log(1 - p), several times as fast as scipy's log_expit."""
    return -np.maximum(eta, 0) - np.log1p(np.exp(-np.abs(eta)))


def evaluate(
    params: Array, predictors: Predictors, tally: Tally, *, observed: bool = False
) -> tuple[float, Array, Array]:
    """The log-likelihood, the score, and the expected or observed information."""
    llf, score, information = 0.0, np.zeros(len(params)), np.zeros((len(params),) * 2)
    for part in predictors.parts():
        x, eta = predictors.matrix[:, part], predictors.linear(params, part)
        animals, at_risk, caught = (
            tally.animals[part],
            tally.at_risk[:, part],
            tally.caught[:, part],
        )
        log_q = _log_missed(eta)
        p = np.exp(eta + log_q)
        log_never = log_q[0].sum(axis=1)
        seen = -np.expm1(log_never)
        odds = animals * np.exp(log_never) / seen
        llf += np.sum(caught * eta + at_risk * log_q) - animals @ np.log(seen)

        residual = caught - at_risk * p
        residual[0] -= odds[:, None] * p[0]
        if not observed and len(x) == 2:
            marked = -np.expm1(np.cumsum(log_q[0], axis=1) - log_q[0]) / seen[:, None]
            at_risk = animals[:, None] * np.stack([1 - marked, marked])
        weights = at_risk.copy()
        weights[0] += odds[:, None]
        weights *= p * (1 - p)
        for state, state_residual, state_weights in zip(x, residual, weights, strict=True):
            rows = state.reshape(-1, len(params))
            score += state_residual.ravel() @ rows
            information += (rows.T * state_weights.ravel()) @ rows
        g = (p[0][:, None] @ x[0])[:, 0]
        information -= (g.T * (odds / seen)) @ g
    return llf, score, information


def expansion(params: Array, predictors: Predictors) -> tuple[Array, Array]:
    """For each kind, 1 / P(caught at least once), and its gradient."""
    log_q = _log_missed(predictors.linear(params)[0])
    log_never = log_q.sum(axis=1)
    weight = -1 / np.expm1(log_never)
    g = np.einsum("ij,ijk->ik", -np.expm1(log_q), predictors.matrix[0])
    return weight, -(np.exp(log_never) * weight**2)[:, None] * g


@dataclass(frozen=True, eq=False)
class Fit:
    params: Array
    llf: float
    cov: Array  # over the directions that the data inform
    flat: Array  # the other directions, as columns
    converged: bool
    weight: Array
    gradient: Array

    @cached_property
    def undetermined(self) -> Array:
        """The kinds whose weight still moves along a direction in which the likelihood is flat."""
        return np.abs(self.gradient @ self.flat).max(axis=1, initial=0) > 1e-4 * self.weight

    @property
    def unbounded(self) -> Array:
        return self.undetermined & (self.weight > 1e6)


def fit(predictors: Predictors, tally: Tally, start: Array, *, observed: bool = False) -> Fit:
    """Fisher scoring with short steps, since with a behavioural effect it is not concave."""

    def objective(params: Array) -> tuple[float, Array, Array]:
        llf, score, information = evaluate(params, predictors, tally)
        # A ridge too faint to move any estimate lets the other coefficients settle when one runs
        # off.
        return llf, score, information + 1e-10 * np.eye(len(params))

    with np.errstate(all="ignore"):
        params = maximise(objective, start, steps=150, longest=1.0).params
        llf, score, information = evaluate(params, predictors, tally, observed=observed)
        weight, gradient = expansion(params, predictors)
    cov, flat = inverted(information)
    return Fit(params, llf, cov, flat, score @ cov @ score < 1e-8, weight, gradient)


def inverted(information: Array) -> tuple[Array, Array]:
    """The covariance over the directions that the data inform, and the other directions."""
    values, vectors = np.linalg.eigh(information)
    informed = values > max(_FLAT, 1e-13 * values.max())
    return (vectors[:, informed] / values[informed]) @ vectors[:, informed].T, vectors[:, ~informed]
