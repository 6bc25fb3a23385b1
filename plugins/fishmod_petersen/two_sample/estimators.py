"""Estimates and variances from n1 marked, n2 examined and m marked among them.

Equation numbers are Nyangoma's (1991), corrected as the manual lists.
"""

import numpy as np
from scipy import special

from fishmod.plugin import Array


def chapman(n1: Array, n2: Array, m: Array) -> tuple[Array, Array]:
    """Chapman (1951), with the variance of Seber (1970); 3.7-3.9."""
    product = (n1 + 1) * (n2 + 1)
    return product / (m + 1) - 1, product * (n1 - m) * (n2 - m) / ((m + 1) ** 2 * (m + 2))


def petersen(n1: Array, n2: Array, m: Array) -> tuple[Array, Array]:
    """3.2; infinite without recaptures."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return n1 * n2 / m, n1 * n2 * (n1 - m) * (n2 - m) / m**3


def petersen_with_replacement(n1: Array, n2: Array, m: Array) -> tuple[Array, Array]:
    """3.13 and 3.16."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return n1 * n2 / m, n1**2 * n2 * (n2 - m) / m**3


def bailey(n1: Array, n2: Array, m: Array) -> tuple[Array, Array]:
    """Bailey (1951), for a binomial second sample; 3.10-3.20."""
    return n1 * (n2 + 1) / (m + 1), n1**2 * (n2 + 1) * (n2 - m) / ((m + 1) ** 2 * (m + 2))


def ricker(n1: Array, n2: Array, m: Array) -> tuple[Array, Array]:
    """Ricker (1975): Chapman's estimate without its -1."""
    size, variance = chapman(n1, n2, m)
    return size + 1, variance


def gaskell_parr(n1: Array, n2: Array, m: Array) -> tuple[Array, Array]:
    """n1 n2 / (m - 1), which is infinite below two recaptures, and too high above."""
    with np.errstate(divide="ignore", invalid="ignore"):
        size = n1 * n2 / np.maximum(m - 1, 0)
        return size, petersen(n1, n2, m)[1] * (m / (m - 1)) ** 4


def eberhardt(n1: Array, n2: Array, m: Array) -> tuple[Array, Array]:
    """For catchabilities that vary as Beta(1, beta); nearly twice too high if they do not
    (4.42).
    """
    with np.errstate(divide="ignore", invalid="ignore"):
        beta, size = (n1 + n2) / m - 2, (n1 + n2) * (n1 + n2 - m) / (2 * m)
        return size, size * beta * (beta**2 + 3 * beta + 3) / (2 * (beta + 2))


def until_marked(n1: Array, n2: Array, m: Array) -> tuple[Array, Array]:
    """Sampling went on until it held m marks (3.67-3.77). Both values are unbiased."""
    return n2 * (n1 + 1) / m - 1, n2 * (n1 + 1) * (n2 - m) * (n1 - m + 1) / (m**2 * (m + 1))


def until_marked_with_replacement(n1: Array, n2: Array, m: Array) -> tuple[Array, Array]:
    return n1 * n2 / m, n1**2 * n2 * (n2 - m) / (m**2 * (m + 1))


def until_unmarked(n1: Array, n2: Array, m: Array) -> tuple[Array, Array]:
    """Sampling went on until it held n2 - m unmarked fish (3.78-3.81)."""
    return chapman(n1, n2 - 1, m)


def waiting_limits(exposure: Array, m: Array, alpha: float) -> tuple[Array, Array]:
    """When m was fixed and few fish are marked, 2 exposure / N is chi-square on 2m df."""
    return exposure / special.gammainccinv(m, alpha / 2), exposure / special.gammaincinv(
        m, alpha / 2
    )
