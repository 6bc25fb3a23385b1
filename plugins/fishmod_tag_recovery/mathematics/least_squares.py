"""Banneheka's (1995) least squares, for tables of any shape; equation numbers are his.

n holds the tags recovered, m the tags released and v the untagged fish in each sample. At
tagging the unknowns are beta, the untagged fish per tag; at recovery they are rho, the fish
present per fish examined.
"""

from collections.abc import Callable

import numpy as np

from fishmod.plugin import Array, EstimationError

_MOST_STEPS = 500


def tagging_ratios(n: Array, m: Array, v: Array, weighted: bool, bounded: bool) -> Array:
    """beta, from v = n' beta (5.32; weighted 5.43; bounded, section 5.6)."""
    if bounded:
        return _non_negative(n.T, v)
    beta = np.linalg.lstsq(n.T, v)[0]
    if weighted and n.shape[0] < n.shape[1]:
        return _reweighted(n.T, v, beta, lambda beta: residual_covariance(n, m, beta))
    return beta


def recovery_ratios(n: Array, m: Array, weighted: bool, bounded: bool) -> Array:
    """rho, from m = n rho (5.23; weighted 5.41; bounded, section 5.6)."""
    if bounded:
        return 1 + _non_negative(n, m - n.sum(axis=1))
    rho = np.linalg.lstsq(n, m)[0]
    if weighted and n.shape[0] > n.shape[1]:
        return _reweighted(n, m, rho, lambda rho: np.diag(row_variances(n, m, rho)))
    return rho


def residual_covariance(n: Array, m: Array, beta: Array) -> Array:
    """Gamma, the covariance of v - n' beta (5.42, with the covariance between samples)."""
    psi, w = n / m[:, None], m * beta * (1 + beta)
    return np.diag(w @ psi) - (psi.T * w) @ psi


def row_variances(n: Array, m: Array, rho: Array) -> Array:
    """The variance of each row of n rho (5.36)."""
    return n @ rho**2 - (n @ rho) ** 2 / m


def untagged_at_tagging(
    n: Array, m: Array, v: Array, beta: Array, weighted: bool, variance: str
) -> Array:
    """Cov(U), for U = m beta (5.91, 5.95, 5.104-5.109)."""
    gamma = residual_covariance(n, m, beta)
    if weighted and n.shape[0] < n.shape[1]:
        return np.outer(m, m) * _solved(n @ _solved(gamma, n.T), np.eye(len(m)))
    inverse = np.linalg.pinv(n.T)
    b = m[:, None] * inverse
    cov = b @ gamma @ b.T
    if variance == "residual":
        z = v - beta @ n
        a = b @ inverse.T
        cross = a @ (beta[:, None] * n * z) @ b.T
        cov += (a * (n @ z**2)) @ a.T - cross - cross.T
    return cov


def recovery_solver(n: Array, m: Array, rho: Array, weighted: bool) -> tuple[Array, Array]:
    """The matrix that carries errors in n rho to rho, and the variances of those errors."""
    if weighted and n.shape[0] > n.shape[1]:
        spread = row_variances(n, m, rho)
        return _solved((n.T / spread) @ n, n.T / spread), spread
    return np.linalg.pinv(n), n @ rho**2 - m


def sizes_at_recovery(
    n: Array, v: Array, rho: Array, solver: Array, spread: Array
) -> tuple[Array, Array]:
    """Cov(V) for V = v rho (5.80-5.85), and the covariance of the whole strata, k rho."""
    untagged = np.outer(v, v) * ((solver * spread) @ solver.T) + np.diag(v * rho * (rho - 1))
    # The tags that reached a stratum are also counted with error, and those errors move rho.
    k, cells = v + n.sum(axis=0), n * rho * (rho - 1)
    moved = k[:, None] * solver
    cross = moved @ cells
    whole = (moved * cells.sum(axis=1)) @ moved.T + np.diag(k * rho * (rho - 1)) - cross - cross.T
    return untagged, whole


def lack_of_fit(n: Array, m: Array, v: Array) -> float:
    """The weighted sum of squared residuals, which is chi-square on |s - t| degrees of freedom."""
    if n.shape[0] > n.shape[1]:
        rho = recovery_ratios(n, m, weighted=True, bounded=False)
        return float(np.sum((m - n @ rho) ** 2 / row_variances(n, m, rho)))
    beta = tagging_ratios(n, m, v, weighted=True, bounded=False)
    z = v - beta @ n
    return float(z @ _solved(residual_covariance(n, m, beta), z))


def _reweighted(x: Array, y: Array, start: Array, covariance: Callable[[Array], Array]) -> Array:
    # An iterate may be negative on the way; clipping it would lead to another fixed point.
    current = start
    for _ in range(_MOST_STEPS):
        try:
            weighted = np.linalg.solve(covariance(current), x)
            following = np.linalg.solve(weighted.T @ x, weighted.T @ y)
        except np.linalg.LinAlgError:
            break
        if np.abs(following - current).max() <= 1e-10 * np.abs(following).max():
            return following
        current = following
    raise EstimationError(
        "Weighted least squares did not converge. Pool sparse strata with PooledRecovery, or "
        "pass method='least_squares' with weighted=False."
    )


def _solved(matrix: Array, right: Array) -> Array:
    try:
        return np.linalg.solve(matrix, right)
    except np.linalg.LinAlgError as error:
        raise EstimationError(
            "The weights of least squares are singular, as when a stratum seems to hold no "
            "untagged fish. Pool sparse strata with PooledRecovery, or pass "
            "method='least_squares' with weighted=False."
        ) from error


def _non_negative(x: Array, y: Array) -> Array:
    from scipy.optimize import nnls

    return nnls(x, y)[0]
