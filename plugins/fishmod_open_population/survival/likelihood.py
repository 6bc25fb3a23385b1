"""The likelihood of Cormack (1964), Jolly (1965) and Seber (1965), given the first captures.

Arrays here are intervals by kinds of fish. Interval j runs from occasion j to occasion j + 1, and
its capture rate is that of the occasion at its end.
"""

from dataclasses import dataclass

import numpy as np
from scipy import special

from fishmod.plugin import Array, Derivatives


def log_expit(logits: Array) -> Array:
    """Several times as fast as scipy's."""
    return np.minimum(logits, 0) - np.log1p(np.exp(-np.abs(logits)))


def times(counts: Array, values: Array) -> Array:
    """0 where the count is, though a fixed rate may make the value infinite."""
    return np.where(counts > 0, counts * values, 0.0)


@dataclass(frozen=True, eq=False)
class Rates:
    """``phi`` is survival per unit of time, and ``s`` over the interval."""

    phi: Array
    log_s: Array
    s: Array
    v: Array  # the slope of log s in the logit of phi
    log_p: Array
    log_q: Array
    p: Array
    q: Array
    chi: Array  # the chance of never being seen after each occasion, the last included

    @classmethod
    def of(cls, survival: Array, capture: Array, lengths: Array) -> "Rates":
        log_phi, log_p, log_q = log_expit(survival), log_expit(capture), log_expit(-capture)
        log_s = lengths[:, None] * log_phi
        s, dies, q = np.exp(log_s), -np.expm1(log_s), np.exp(log_q)
        chi = np.ones((len(s) + 1, s.shape[1]))
        for j in reversed(range(len(s))):
            chi[j] = dies[j] + s[j] * q[j] * chi[j + 1]
        v = -lengths[:, None] * np.expm1(log_phi)
        return cls(np.exp(log_phi), log_s, s, v, log_p, log_q, np.exp(log_p), q, chi)


def loglike(rates: Rates, alive: Array, caught: Array, last: Array) -> Derivatives:
    """With exact derivatives, by the chain rule through chi_j = 1 - s_j + s_j q_j chi_(j+1).

    ``alive`` counts the fish known to survive each interval, ``caught`` those of them caught at its
    end, and ``last`` the fish released at its start and never seen again.
    """
    r, chi, later = rates, rates.chi[:-1], rates.chi[1:]
    known = times(alive, r.log_s) + times(caught, r.log_p) + times(alive - caught, r.log_q)
    values = (known + times(last, np.log(chi))).sum(axis=0)

    unseen = r.s * r.q  # the chance to survive an interval and be missed
    first, second = times(last, 1 / chi), times(last, 1 / chi**2)
    for j in range(1, len(unseen)):  # minus the second derivative, and the first, of log L in chi_j
        first[j] += first[j - 1] * unseen[j - 1]
        second[j] += second[j - 1] * unseen[j - 1] ** 2
    # The slopes of unseen_j, and those of chi_j with the later chi held, in the two logits.
    of_unseen = {"survival": unseen * r.v, "capture": -unseen * r.p}
    of_chi = {"survival": r.s * r.v * (r.q * later - 1), "capture": -unseen * r.p * later}
    slopes = {
        "survival": alive * r.v + first * of_chi["survival"],
        "capture": caught - alive * r.p + first * of_chi["capture"],
    }
    same_interval = {
        ("survival", "survival"): alive * r.v * r.phi - first * of_chi["survival"] * (r.v - r.phi),
        ("capture", "capture"): alive * r.p * r.q - first * of_chi["capture"] * (r.q - r.p),
        ("survival", "capture"): -first * of_chi["capture"] * r.v,
    }
    earlier = {n: second * unseen * of_chi[n] - first * of_unseen[n] for n in of_chi}
    between, own, dense = _unseen_between(unseen), np.arange(len(unseen)), {}
    for (a, b), diagonal in same_interval.items():
        bends = earlier[a][:, None] * between * of_chi[b]
        mirrored = bends if a == b else earlier[b][:, None] * between * of_chi[a]
        bends = bends + mirrored.swapaxes(0, 1)
        bends[own, own] = diagonal + second * of_chi[a] * of_chi[b]
        dense[a, b] = np.moveaxis(bends, -1, 0)
    return Derivatives(values, {name: each.T for name, each in slopes.items()}, dense=dense)


def _unseen_between(unseen: Array) -> Array:
    """[j, k]: the chance to pass unseen through the intervals between j and a later k; else 0."""
    between = np.zeros((len(unseen), *unseen.shape))
    for k in range(1, len(unseen)):
        between[: k - 1, k] = between[: k - 1, k - 1] * unseen[k - 1]
        between[k - 1, k] = 1.0
    return between


def log_next_capture(survival: Array, capture: Array, lengths: Array, released: Array) -> Array:
    """log q_jk, that a fish released at j is next caught at k; NaN where there was no release.

    These arrays are fish by intervals.
    """
    log_s = lengths * special.log_expit(survival)
    log_p, log_q = special.log_expit(capture), special.log_expit(-capture)
    chances = []
    for j in range(len(lengths)):
        reached = np.cumsum(log_s[:, j:], axis=1)
        reached[:, 1:] += np.cumsum(log_q[:, j:-1], axis=1)
        chances.append(np.where(released[:, j, None] > 0, reached + log_p[:, j:], np.nan))
    return np.hstack(chances)
