"""Huggins' (1989, 1991) likelihood, conditional on capture.

Each row is a kind of animal. Its cells are the occasions before a first capture and then, if the
formula uses ``marked``, the occasions again after it.
"""

import numpy as np

from fishmod.plugin import Array, Derivatives


def _log_missed(logits: Array) -> Array:
    """log(1 - p), several times as fast as scipy's log_expit."""
    return -np.maximum(logits, 0) - np.log1p(np.exp(-np.abs(logits)))


def _first_captures(logits: Array, log_q: Array, occasions: int) -> tuple[Array, Array]:
    """P(caught at least once); and p in each cell that decides it, with 0 in the others."""
    p = np.zeros_like(logits)
    p[:, :occasions] = np.exp(logits[:, :occasions] + log_q[:, :occasions])
    return -np.expm1(log_q[:, :occasions].sum(axis=1)), p


def chance_seen(capture_link: Array, occasions: int) -> Derivatives:
    """P(caught at least once) = 1 - prod(1 - p)."""
    seen, first = _first_captures(capture_link, _log_missed(capture_link), occasions)
    return Derivatives(seen, {"capture": (1 - seen)[:, None] * first})


def loglike(
    logits: Array, animals: Array, at_risk: Array, caught: Array, occasions: int
) -> Derivatives:
    """Binomial terms for the animals at risk in each cell, less log P(caught) for each animal."""
    log_q = _log_missed(logits)
    p = np.exp(logits + log_q)
    seen, first = _first_captures(logits, log_q, occasions)
    unseen = animals * (1 - seen) / seen
    expected = at_risk * p + unseen[:, None] * first
    return Derivatives(
        (caught * logits + at_risk * log_q).sum(axis=1) - animals * np.log(seen),
        slopes={"capture": caught - expected},
        diagonal={"capture": expected * (1 - p)},
        outer=[(-unseen / seen, {"capture": first})],
    )


def expected_at_risk(logits: Array, animals: Array, occasions: int) -> Array:
    """Of the animals caught at all, those not yet marked on each occasion, and those marked."""
    log_q = _log_missed(logits[:, :occasions])
    log_never = np.cumsum(log_q, axis=1)
    marked = np.expm1(log_never - log_q) / np.expm1(log_never[:, -1:])
    return animals[:, None] * np.hstack([1 - marked, marked])
