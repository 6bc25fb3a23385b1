"""The ways in which the second sample may be taken, each with its estimators, limits and chance."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy import special

from fishmod.plugin import Array
from fishmod_petersen.two_sample import estimators, limits
from fishmod_petersen.two_sample.exact import exact

Pair = tuple[Array, Array]


@dataclass(frozen=True)
class Sampling:
    """The first of ``methods`` and of ``intervals`` is the default.

    ``draw(rng, N, n1, n2, m)`` repeats the second sample, and gives its n2 and m.
    """

    words: str
    methods: Mapping[str, Callable[[Array, Array, Array], Pair]]
    intervals: Mapping[str, Callable[..., Pair]]
    draw: Callable[..., Pair]


def _hypergeometric(rng: np.random.Generator, size: Array, n1: Array, n2: Array, m: Array) -> Pair:
    if size.max() >= 1e9:  # beyond numpy's range, where the binomial serves as well
        return _binomial(rng, size, n1, n2, m)
    return n2, rng.hypergeometric(n1.astype(int), (size - n1).astype(int), n2.astype(int)) * 1.0


def _binomial(rng: np.random.Generator, size: Array, n1: Array, n2: Array, m: Array) -> Pair:
    return n2, rng.binomial(n2.astype(int), n1 / size) * 1.0


def _others(rng: np.random.Generator, fixed: Array, wanted: Array, others: Array) -> Array:
    """The fish of the other kind that come before the last wanted one: negative hypergeometric."""
    return rng.binomial(others.astype(int), rng.beta(fixed, wanted - fixed + 1)) * 1.0


def _until_marked(rng: np.random.Generator, size: Array, n1: Array, n2: Array, m: Array) -> Pair:
    return m + _others(rng, m, n1, size - n1), m


def _until_unmarked(rng: np.random.Generator, size: Array, n1: Array, n2: Array, m: Array) -> Pair:
    marked = _others(rng, n2 - m, size - n1, n1)
    return n2 - m + marked, marked


def _until_resighted(rng: np.random.Generator, size: Array, n1: Array, n2: Array, m: Array) -> Pair:
    return m + rng.negative_binomial(m, n1 / size), m


def _beta_limits(n1: Array, n2: Array, m: Array, alpha: float) -> Pair:
    high = np.where(n2 > m, special.betaincinv(m, n2 - m, 1 - alpha / 2), 1.0)
    return n1 / high, n1 / special.betaincinv(m, n2 - m + 1, alpha / 2)


_ANY = {
    "binomial": limits.binomial,
    "wilson": limits.wilson,
    "poisson": limits.poisson,
    "poisson_shortest": limits.poisson_shortest,
}

# By (stop, replacement).
SAMPLINGS = {
    (None, False): Sampling(
        "",
        {
            name: getattr(estimators, name)
            for name in ("chapman", "petersen", "bailey", "ricker", "gaskell_parr", "eberhardt")
        },
        {
            "exact": exact,
            "midp": partial(exact, weight=0.5),
            "score": limits.score,
            "logit": limits.logit,
            "cochran": limits.cochran,
            **_ANY,
        },
        _hypergeometric,
    ),
    (None, True): Sampling(
        ", with replacement",
        {"bailey": estimators.bailey, "petersen": estimators.petersen_with_replacement},
        _ANY,
        _binomial,
    ),
    ("marked", False): Sampling(
        ", until a fixed number marked",
        {"inverse": estimators.until_marked},
        {
            "exact": lambda n1, n2, m, alpha: (
                exact(n1, n2 - 1, m - 1, alpha)[0],
                exact(n1, n2, m, alpha)[1],
            )
        },
        _until_marked,
    ),
    ("unmarked", False): Sampling(
        ", until a fixed number unmarked",
        {"inverse": estimators.until_unmarked},
        {
            "exact": lambda n1, n2, m, alpha: (
                exact(n1, n2, m, alpha)[0],
                exact(n1, n2 - 1, m, alpha)[1],
            )
        },
        _until_unmarked,
    ),
    ("marked", True): Sampling(
        ", with replacement until a fixed number marked",
        {"inverse": estimators.until_marked_with_replacement},
        {
            "exact": _beta_limits,
            "chi2": lambda n1, n2, m, alpha: estimators.waiting_limits(n1 * n2, m, alpha),
        },
        _until_resighted,
    ),
}
