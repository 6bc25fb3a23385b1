"""Estimates and variances from n1 marked, n2 examined and m marked among them.

Equation numbers are Nyangoma's (1991), corrected as the manual lists.
"""

import numpy as np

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
