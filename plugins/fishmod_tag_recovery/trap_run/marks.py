"""The likelihood of the recaptures, in the logits of efficiency and of passing, r.

Arrays of logit_p are rows by points, and those of r are releases by lags by points.
"""

from dataclasses import dataclass

import numpy as np
from scipy import special

from fishmod.plugin import Array
from fishmod_tag_recovery.trap_run.season import Counts, later


class Binomial:
    """Marks pass in the row of their release: m ~ Binomial(n, p)."""

    def __init__(self, counts: Counts) -> None:
        self.rows = np.flatnonzero(counts.released)
        self.n, self.m = counts.released[:, None], counts.recaptured

    def chances(self, logit_p: Array, r: Array) -> Array:
        """pi: for each release and lag, the chance of a recapture."""
        return special.expit(logit_p[self.rows, None])

    def loglike(self, logit_p: Array, r: Array) -> Array:
        return (self.m * logit_p + self.n * log_expit(-logit_p)).sum(axis=0)

    def slopes(self, logit_p: Array, r: Array) -> tuple[Array, Array]:
        return self.m - self.n * special.expit(logit_p), np.zeros_like(r)

    def information(self, logit_p: Array, r: Array, definite: bool) -> tuple[Array, Array, Array]:
        """At one point: the rows, columns and values of its entries, with r numbered first."""
        p, diagonal = special.expit(logit_p), np.arange(len(logit_p))
        return diagonal, diagonal, (self.n * p * (1 - p)).ravel()


def log_expit(x: Array) -> Array:
    """Several times as fast as scipy's, and as exact."""
    return np.minimum(x, 0) - np.log1p(np.exp(-np.abs(x)))


def lag_chances(r: Array) -> Array:
    """h_k times the product of 1 - h at the earlier lags, with h = 1 at the last."""
    h = special.expit(r)
    certain = np.ones((len(r), 1, r.shape[2]))
    waiting = np.concatenate([certain, np.cumprod(special.expit(-r), axis=1)], axis=1)
    return np.concatenate([h, certain], axis=1) * waiting


@dataclass(frozen=True, eq=False)
class _Outcomes:
    """By release, lag and point."""

    pi: Array
    unseen: Array  # P = 1 - sum pi
    q: Array  # 1 - p in the row of each lag
    h: Array
    odds: Array  # o = (n - sum m) pi / P
    surplus: Array  # G = m - o
    from_here: Array  # the sum of G over this lag and the later ones


class Multinomial:
    """Marks take up to L rows to pass, as in the non-parametric model of Bonner (2008)."""

    def __init__(self, counts: Counts) -> None:
        self.rows = rows = np.flatnonzero(counts.released)
        self.m = counts.recaptured[rows, :, None]
        self.never = (counts.released - counts.recovered)[rows, None, None]
        self.f = later(counts.fished, counts.lags)[rows, :, None]
        # Past the last row f is 0, so any row can stand in.
        self.passing = np.minimum(rows[:, None] + np.arange(counts.lags + 1), len(counts) - 1)

    def chances(self, logit_p: Array, r: Array) -> Array:
        """pi: for each release and lag, the chance of a recapture."""
        return self._fates(logit_p, r)[0]

    def _fates(self, logit_p: Array, r: Array) -> tuple[Array, Array]:
        """pi; and P, as a sum of positive terms that keeps its digits if nearly all are caught."""
        passes, (p, q) = lag_chances(r), special.expit([logit_p, -logit_p])[:, self.passing]
        return passes * self.f * p, (passes * (1 - self.f + self.f * q)).sum(axis=1, keepdims=True)

    def loglike(self, logit_p: Array, r: Array) -> Array:
        pi, unseen = self._fates(logit_p, r)
        cells = special.xlogy(self.m, pi).sum(axis=(0, 1))
        return cells + special.xlogy(self.never, unseen).sum(axis=(0, 1))

    def _outcomes(self, logit_p: Array, r: Array) -> _Outcomes:
        pi, unseen = self._fates(logit_p, r)
        odds = self.never * pi / unseen
        surplus = self.m - odds
        from_here = np.cumsum(surplus[:, ::-1], axis=1)[:, ::-1]
        q = special.expit(-logit_p)[self.passing]
        return _Outcomes(pi, unseen, q, special.expit(r), odds, surplus, from_here)

    def slopes(self, logit_p: Array, r: Array) -> tuple[Array, Array]:
        """K' G, where K holds the slopes of log pi."""
        at, in_p = self._outcomes(logit_p, r), np.zeros_like(logit_p)
        np.add.at(in_p, self.passing, at.surplus * at.q)
        return in_p, at.surplus[:, :-1] - at.h * at.from_here[:, :-1]

    def information(self, logit_p: Array, r: Array, definite: bool) -> tuple[Array, Array, Array]:
        """K' W K for each release, and on the diagonal the bends of log pi times G."""
        at, (releases, lags, _) = self._outcomes(logit_p, r), r.shape
        in_r = np.eye(lags + 1, lags) - np.tri(lags + 1, lags) * at.h.swapaxes(1, 2)
        k = np.concatenate([at.q * np.eye(lags + 1), in_r], axis=2)
        w = at.odds * (np.eye(lags + 1) + at.pi.swapaxes(1, 2) / at.unseen)
        bends = np.concatenate(
            [at.surplus * at.q * (1 - at.q), at.h * (1 - at.h) * at.from_here[:, :-1]], axis=1
        )
        bends = np.maximum(bends, 0) if definite else bends
        blocks = k.swapaxes(1, 2) @ w @ k + bends * np.eye(2 * lags + 1)
        own_r = np.arange(releases * lags).reshape(releases, lags)
        places = np.hstack([own_r.size + self.passing, own_r])
        rows, columns = np.broadcast_arrays(places[:, :, None], places[:, None, :])
        return rows.ravel(), columns.ravel(), blocks.ravel()


def marks_of(counts: Counts) -> Binomial | Multinomial:
    return Multinomial(counts) if counts.lags else Binomial(counts)
