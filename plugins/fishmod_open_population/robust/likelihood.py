"""The likelihood of Kendall, Nichols and Hines (1997), given each fish's first session.

It is a product of three parts: the captures and misses in the sessions in which a fish was seen;
1 / p* for the first of them (Huggins 1989); and the gaps after each. Arrays here have the kinds of
fish as their last axis.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from fishmod.plugin import Array, Derivatives
from fishmod_open_population.robust import gaps
from fishmod_open_population.robust.sessions import Sessions
from fishmod_open_population.survival.likelihood import log_expit as log_expit
from fishmod_open_population.survival.likelihood import times as times

_MOVES = "_emigration"  # the submodel's name


@dataclass(frozen=True, eq=False)
class _BySession:
    """A log-likelihood, with its derivatives by the logit of each survival, the two logits of
    emigration, and the log of each session's chance of being missed.
    """

    values: Array
    slopes: Array
    bends: Array


def chance_seen(capture_link: Array, sessions: Sessions) -> Array:
    """p*, as fish by sessions: the chance that a fish which is present is caught at all."""
    return -np.expm1(sessions.sums(log_expit(-capture_link.T[: sessions.samples]))).T


def _gaps(
    survival: Array, emigration: Array, log_missed: Array, lengths: Array, counts: Array
) -> _BySession:
    """``counts`` is kinds by the interval with which a gap starts, by that with which it ends."""
    kind, start, end = np.nonzero(counts)
    log_phi = log_expit(survival)
    log_s, v = lengths[:, None] * log_phi, -lengths[:, None] * np.expm1(log_phi)
    s, missed = np.exp(log_s), np.exp(log_missed)
    goes, comes = np.exp(log_expit(emigration)), np.exp(log_expit(-emigration))
    rates = gaps.Rates(*(each[:, kind] for each in (s, -np.expm1(log_s), goes, comes, missed[1:])))
    of_gaps = gaps.log_chances(rates, start, end)

    places = np.searchsorted(kind, np.arange(len(counts) + 1))
    shape = len(counts), len(kind)
    tally = sparse.csr_array((counts[kind, start, end] * 1.0, np.arange(len(kind)), places), shape)
    values, slopes, bends = (_summed(each, tally) for each in of_gaps)
    # No gap ends in the first session, but that session has its place among the derivatives.
    first_session = len(s) + 2
    slopes = np.insert(slopes, first_session, 0, axis=0)
    bends = np.insert(np.insert(bends, first_session, 0, axis=0), first_session, 0, axis=1)

    rate_slopes = np.vstack([s * v, goes * comes, missed])
    rate_bends = rate_slopes * np.vstack([v - np.exp(log_phi), comes - goes, np.ones_like(missed)])
    bends *= rate_slopes[:, None] * rate_slopes
    bends[np.diag_indices(len(bends))] += slopes * rate_bends
    return _BySession(values, slopes * rate_slopes, bends)


def _summed(of_gaps: Array, tally: sparse.csr_array) -> Array:
    rows = of_gaps.shape[:-1]
    sums = tally @ of_gaps.reshape(int(np.prod(rows)), -1).T
    return np.ascontiguousarray(sums.T).reshape(*rows, -1)


def _given_first_session(part: _BySession, log_missed: Array, first: Array) -> _BySession:
    """With -log p* added for the session in which each fish was first seen."""
    seen, own = -np.expm1(log_missed), np.arange(-len(first), 0)
    odds = times(first, np.exp(log_missed) / seen)
    slopes, bends = part.slopes.copy(), part.bends.copy()
    slopes[own] += odds
    bends[own, own] += times(odds, 1 / seen)
    return _BySession(part.values - times(first, np.log(seen)).sum(axis=0), slopes, bends)


def loglike(
    links: dict[str, Array], counts: dict[str, Array], sessions: Sessions, lengths: Array
) -> Derivatives:
    """With exact derivatives. ``links`` and ``counts`` are as the model's ``loglike`` has them."""
    survival, emigration, capture = (links[name].T for name in ("survival", _MOVES, "capture"))
    at_risk, caught, first = (counts[name].T.copy() for name in ("at_risk", "caught", "first"))
    log_p, log_q = log_expit(capture), log_expit(-capture)
    p, log_missed = np.exp(log_p), sessions.sums(log_q[: sessions.samples])
    between = _gaps(survival, emigration, log_missed, lengths, counts["gaps"])
    whole = _given_first_session(between, log_missed, first)
    within = (times(caught, log_p) + times(at_risk - caught, log_q)).sum(axis=0)

    # A session's log chance of being missed has the slope -p in the logit of each first capture.
    intervals, cell = len(survival), np.arange(len(p))
    session = intervals + 2 + sessions.of_sample[cell % sessions.samples]
    of_missed = -p * (cell < sessions.samples)[:, None]
    places = {"survival": slice(intervals), _MOVES: slice(intervals, intervals + 2)}
    slopes = {name: whole.slopes[place].T for name, place in places.items()}
    slopes["capture"] = (caught - at_risk * p + whole.slopes[session] * of_missed).T
    diagonal = (at_risk * p - whole.slopes[session] * of_missed) * np.exp(log_q)
    information = -whole.bends
    with_capture = information.take(session, axis=1) * of_missed
    among_captures = with_capture.take(session, axis=0)
    among_captures *= of_missed[:, None]
    dense = {
        ("survival", "survival"): information[places["survival"], places["survival"]],
        ("survival", _MOVES): information[places["survival"], places[_MOVES]],
        (_MOVES, _MOVES): information[places[_MOVES], places[_MOVES]],
        ("survival", "capture"): with_capture[places["survival"]],
        (_MOVES, "capture"): with_capture[places[_MOVES]],
        ("capture", "capture"): among_captures,
    }
    return Derivatives(
        whole.values + within,
        slopes,
        {"capture": diagonal.T},
        dense={pair: np.moveaxis(each, -1, 0) for pair, each in dense.items()},
    )
