"""Exact limits: every N at which neither hypergeometric tail of m is too small."""

import numpy as np
from scipy import special

from fishmod.plugin import Array
from fishmod_petersen.two_sample.limits import logit

_TERMS_AT_ONCE = 200_000


def exact(n1: Array, n2: Array, m: Array, alpha: float, weight: float = 1.0) -> tuple[Array, Array]:
    """The least and greatest whole N with both tails above alpha / 2.

    ``weight`` is the share of P(M = m) that counts in each tail: 1, or 1/2 for mid-p.
    """
    lower, upper = np.empty(len(m)), np.full(len(m), np.inf)
    guesses = logit(n1, n2, m, alpha)
    # The law of M is negligible this far from m, at any N near a limit.
    reach = 10 * np.sqrt(np.minimum(m, np.minimum(n1, n2) - m) + 1) + 10 - 2 * np.log(alpha)
    reach = 2 ** np.ceil(np.log2(reach)).astype(int)
    for width in np.unique(reach):
        alike = np.flatnonzero(reach == width)
        for rows in np.array_split(alike, 1 + len(alike) * width // _TERMS_AT_ONCE):
            for side, limit, part in ((0, lower, rows), (1, upper, rows[m[rows] > 0])):
                counts = np.array([n1[part], n2[part], m[part]])
                limit[part] = _limit(counts, guesses[side][part], alpha, weight, side, width)
    return lower, upper


def _limit(
    counts: Array, guess: Array, alpha: float, weight: float, side: int, width: int
) -> Array:
    """Newton steps on the probit of a tail, kept inside a bracket of whole numbers.

    The number of steps does not grow with N, as that of a bisection would.
    """
    n1, n2, m = counts
    # The sought point is the last N before the change: the last excluded below, or included above.
    low, high = n1 + n2 - m - 1 + side, np.full(len(m), np.inf)
    at = np.maximum(np.floor(guess), low + 1)
    for step in range(400):
        (todo,) = np.nonzero(high - low > np.maximum(1, 1e-14 * low))
        if not len(todo):
            break
        pair = at[todo] + np.array([[0.0], [1.0]])
        tails = np.array([_tail(size, counts[:, todo], weight, side, width) for size in pair])
        # The margin keeps a tail of exactly alpha / 2, such as 1/40, out whatever the rounding.
        before = (tails > alpha / 2 * (1 + 1e-12)) == side
        low[todo] = np.maximum(low[todo], np.where(before, pair, -np.inf).max(axis=0))
        high[todo] = np.minimum(high[todo], np.where(before, np.inf, pair).min(axis=0))
        with np.errstate(all="ignore"):
            gap = special.ndtri(tails) - special.ndtri(alpha / 2)
            newton = np.floor(pair[0] * np.exp(gap[0] / (gap[0] - gap[1]) / (pair[0] + 0.5)))
        halved = np.where(np.isinf(high), 2 * low + 1, np.floor((low + high) / 2))[todo]
        usable = (newton >= low[todo]) & (newton <= np.minimum(high[todo], 1e3 * pair[1]))
        at[todo] = np.maximum(np.where(usable & (step < 12), newton, halved), low[todo] + 1)
    return low + 1 - side


def _tail(size: Array, counts: Array, weight: float, side: int, width: int) -> Array:
    """P(M <= m) for side 0 and P(M >= m) for side 1.

    Each term comes from its neighbour and the sum normalises them, so that no log-factorial of
    a large N loses digits.
    """
    size, n1, n2, m = (column[:, None] for column in (size, *counts))
    neither = size - n1 - n2 + m
    k = np.arange(width)
    with np.errstate(over="ignore", invalid="ignore"):
        more = (
            np.maximum(n1 - m - k, 0)
            * np.maximum(n2 - m - k, 0)
            / ((m + k + 1) * (neither + k + 1))
        )
        fewer = (
            np.maximum(m - k, 0)
            * np.maximum(neither - k, 0)
            / ((n1 - m + k + 1) * (n2 - m + k + 1))
        )
        sums = [np.nansum(np.cumprod(ratios, axis=1), axis=1) for ratios in (fewer, more)]
        return 1 / (1 + (sums[1 - side] + 1 - weight) / (sums[side] + weight))
