"""The Poisson likelihood of Plante, Rivest and Tremblay (1998), with the cell means profiled out.

beta is the untagged fish per tag in each tagging stratum. Given beta the recovery strata separate,
and each is settled by one number r = v / E(v) - 1.
"""

from dataclasses import dataclass

import numpy as np
from scipy import special

from fishmod.plugin import Array


@dataclass(frozen=True, eq=False)
class Profile:
    """At one beta: half the deviance as ``loss``, the fitted cells, and derivatives in beta."""

    beta: Array
    loss: float
    theta: Array
    score: Array
    information: Array


def saturated(*counts: Array) -> float:
    """The log-likelihood of a perfect fit, without factorials."""
    return float(sum(np.sum(special.xlogy(each, each) - each) for each in counts))


def profile(beta: Array, n: Array, v: Array, possible: Array) -> Profile:
    """``possible`` marks the cells that may take fitted fish."""
    b, columns = beta[:, None], np.arange(len(v))
    active = np.where(n > 0, b, 0.0)
    # An empty cell in the row of largest beta is the cheapest place for untagged fish left over.
    roomiest = np.where(possible, b, 0.0).argmax(axis=0)
    r, filled = _excess(active, n, v, 1 / (beta[roomiest] * possible[roomiest, columns]))
    ratio = 1 / (1 - active * r)
    theta = n * ratio
    mean = beta @ theta
    rows, full = roomiest[filled], columns[filled]
    theta[rows, full] = (v / (1 + r) - mean)[filled] / beta[rows]
    mean = beta @ theta
    loss = special.kl_div(n, theta).sum() + special.kl_div(v, mean).sum()

    # The observed information, with each column's cells eliminated by Sherman and Morrison's rule.
    w = n * ratio**2
    spread = np.where(v > 0, mean**2 / v, np.inf) + beta**2 @ w
    information = (w / np.where(filled, np.inf, spread)) @ w.T - np.diag(w @ r**2)
    if len(full):
        pick = np.eye(len(beta))[rows] / beta[rows, None] ** 2
        cross = w[:, full] @ pick
        corner = (2 * theta[rows, full] - spread[full] / beta[rows] ** 2) @ pick
        information += cross + cross.T + np.diag(corner)
    return Profile(
        beta, float(loss) if np.isfinite(loss) else np.inf, theta, theta @ r, information
    )


def _excess(b: Array, n: Array, v: Array, limit: Array) -> tuple[Array, Array]:
    """r, from v = (1 + r) sum(b n / (1 - b r)), and whether it stopped short at its limit.

    The equation is nearly linear in the reciprocal of the sum, and convex, so Newton's steps
    from the right are few and cannot overshoot.
    """
    tags = b * n
    r = np.minimum(limit, (1 - 1e-13) / b.max(axis=0))
    filled = ((1 + r) * (tags / (1 - b * r)).sum(axis=0) < v) & (r == limit)
    moving = ~filled & (v > 0) & tags.any(axis=0)
    r = np.where(v > 0, r, -1.0)
    for _ in range(60):
        inverse = 1 / (1 - b * r)
        terms = tags * inverse
        total = terms.sum(axis=0)
        gap = np.where(moving, 1 + r - v / total, 0.0)
        r = r - np.where(moving, gap / (1 + v * (terms * b * inverse).sum(axis=0) / total**2), 0.0)
        if not (gap > 1e-9 * (1 + r)).any():
            break
    return r, filled
