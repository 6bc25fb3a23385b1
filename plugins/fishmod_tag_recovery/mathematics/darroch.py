"""Migration and its errors in a square table, and Darroch's constraints on survival.

"CJ" equations are Chapman and Junge's (1956), corrected; the others are Banneheka's (1995).
a is the fish per tag in each tagging stratum, and rho the fish per fish examined.
"""

import numpy as np

from fishmod.plugin import Array


def migration(n: Array, a: Array, rho: Array) -> Array:
    """CJ 21."""
    return n * np.outer(a, rho)


def _weights(n: Array, a: Array, rho: Array) -> tuple[Array, Array]:
    return n * np.outer(a, rho) ** 2, np.linalg.inv(migration(n, a, rho))


def migration_variance(n: Array, a: Array, rho: Array) -> Array:
    """CJ 23, whose term in 4 takes a minus sign."""
    w, e = _weights(n, a, rho)
    squares = (w.sum(axis=0) @ e**2)[:, None] + e**2 @ w.sum(axis=1) + 2 * (e @ w @ e).T
    cells, expansion = migration(n, a, rho), np.outer(a, rho)
    return cells**2 * (squares - 4 * expansion * e.T) + expansion * cells


def small_fraction_covariances(n: Array, a: Array, rho: Array) -> tuple[Array, Array]:
    """CJ 22, at tagging and at recovery. The entries of either add up to CJ 20."""
    w, e = _weights(n, a, rho)
    cells = migration(n, a, rho)
    tagging, recovery = cells.sum(axis=1)[:, None] * e.T, cells.sum(axis=0)[:, None] * e
    return (tagging * w.sum(axis=0)) @ tagging.T, (recovery * w.sum(axis=1)) @ recovery.T


def variance_cj19(n: Array, m: Array, k: Array, a: Array, rho: Array) -> float:
    w, cells = _weights(n, a, rho)[0], migration(n, a, rho)
    share, arrived = cells / cells.sum(axis=1, keepdims=True), cells.sum(axis=0)
    bracket = 1 + ((k - 1) * (1 - share) - m[:, None] * share) / arrived
    return float(np.sum(w * bracket) - np.sum((arrived**2 - (cells**2).sum(axis=0)) / k))


def constrained(n: Array, m: Array, contrasts: Array) -> tuple[Array, Array]:
    """rho, and the matrix that carries errors in n rho to it, for these contrasts of survival.

    Mean survival is taken as 1 (5.11-5.12).
    """
    rows = np.vstack([contrasts, np.full(len(m), 1 / len(m))]) / m
    inverse = np.linalg.inv(rows @ n)
    return inverse[:, -1], inverse @ rows
