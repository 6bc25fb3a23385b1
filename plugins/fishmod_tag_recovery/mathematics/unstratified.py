"""Estimators that are consistent only in special cases (Chapman and Junge 1956, equations 1-3)."""

import numpy as np

from fishmod.plugin import Array


def petersen(n: Array, m: Array, v: Array) -> tuple[float, float]:
    tags, recovered, untagged = m.sum(), n.sum(), v.sum()
    size = tags * (recovered + untagged) / recovered
    return size, size * (tags - recovered) * untagged / recovered**2


def chapman(n: Array, m: Array, v: Array) -> tuple[float, float]:
    tags, recovered, untagged = m.sum(), n.sum(), v.sum()
    size = (tags + 1) * (recovered + untagged + 1) / (recovered + 1)
    return size - 1, size * (tags - recovered) * untagged / ((recovered + 1) * (recovered + 2))


def schaefer(n: Array, m: Array, v: Array) -> Array:
    """The fish that went from each tagging stratum to each recovery stratum."""
    per_tag, per_recovery = _ratio(m, n.sum(axis=1)), _ratio(v + n.sum(axis=0), n.sum(axis=0))
    return n * np.outer(per_tag, per_recovery)


def schaefer_covariance(n: Array, m: Array, v: Array) -> Array:
    """Of the tagging strata's sizes, by the delta method: rows and the untagged are multinomial."""
    rows, columns = n.sum(axis=1), n.sum(axis=0)
    k, cells = v + columns, schaefer(n, m, v)
    by_v = _ratio(cells, k)
    # Size a moves with cell (i, j) through the cell itself, its row's sum and its column's.
    by_n = np.repeat((by_v - _ratio(cells, columns))[:, None], len(m), axis=1)
    own = np.outer(_ratio(m, rows), _ratio(k, columns)) - _ratio(cells.sum(axis=1), rows)[:, None]
    by_n[np.arange(len(m)), np.arange(len(m))] += own
    row_means, mean = np.einsum("aij,ij->ai", by_n, n), by_v @ v
    tags = np.einsum("aij,bij->ab", by_n * n, by_n, optimize=True) - (row_means / m) @ row_means.T
    return (
        tags + (by_v * v) @ by_v.T - np.outer(mean, mean) / max(cells.sum() - m.sum(), v.sum(), 1)
    )


def _ratio(top: Array, bottom: Array) -> Array:
    return top / np.where(bottom > 0, bottom, np.inf)
