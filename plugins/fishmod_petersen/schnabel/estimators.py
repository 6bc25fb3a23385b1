"""Estimators built on the expected recaptures, n M / N. Equation numbers are Nyangoma's (1991)."""

from collections.abc import Callable
from functools import partial

import numpy as np

from fishmod.plugin import Array, DataError, Diagnostic, normal_quantile, root_above, t_quantile
from fishmod_petersen.experiments import SizeEstimate, infinite
from fishmod_petersen.lines import reciprocal_limits
from fishmod_petersen.schnabel.census import Census
from fishmod_petersen.two_sample import estimators as two_sample
from fishmod_petersen.two_sample.limits import poisson_limits, shortest_poisson_limits

ALLOW_FOR_REMOVALS = ("darroch", "overton", "mean_petersen", "inverse_schnabel")
NONE = "No marks were recaptured"
_UNUSABLE = Diagnostic(
    "no_recaptures", f"{NONE}. The estimate is the formula's value, and not usable."
)


def schnabel(census: Census, added: int = 0) -> SizeEstimate:
    """Schnabel (1938), or with one ``added`` to the recaptures Chapman's form (4.12-4.15)."""
    exposure, m = census.exposure, census.m.sum()

    def poisson(
        alpha: float, limits: Callable[..., tuple[Array, Array]] = poisson_limits
    ) -> tuple[float, float]:
        # Chapman's form adds its 1 to the limits of the mean too, as FSA does.
        (lower,), (upper,) = limits(np.ones(1), np.array([m]), alpha)
        return exposure / (1 / lower + added), exposure / (1 / upper + added) if m else np.inf

    def reciprocal(alpha: float) -> tuple[float, float]:
        return reciprocal_limits(
            exposure, m + added, t_quantile(alpha, len(census.n) - 1) * np.sqrt(m + added)
        )

    intervals: dict[str, Callable[[float], tuple[float, float]]] = {
        "poisson": poisson,
        "poisson_shortest": partial(poisson, limits=shortest_poisson_limits),
    }
    if not m + added:
        return infinite(NONE, intervals=intervals)
    size = exposure / (m + added)
    intervals["reciprocal_t"] = reciprocal
    if m and (delta := finite_population(census, exposure / m, 0 * census.n)) < 1:
        intervals["score"] = partial(_score, exposure / m, m, delta)
    variance = _poisson_variance(size, m + 1) if added else size**2 / m
    return SizeEstimate(
        size, variance, intervals, diagnostics=[] if m else [_UNUSABLE], unbounded=not m
    )


def _poisson_variance(size: float, recaptures: float) -> float:
    return size**2 * (1 / recaptures + 2 / recaptures**2 + 6 / recaptures**3)


def finite_population(census: Census, size: float, removed: Array) -> float:
    """delta: the share by which the variance of the recaptures falls short of Poisson's."""
    return float(census.n @ (census.marked / (size - removed)) ** 2 / census.m.sum())


def _score(size: float, m: float, delta: float, alpha: float) -> tuple[float, float]:
    """4.15."""
    q = normal_quantile(alpha) ** 2 * (1 - delta)
    half = np.sqrt(q * (4 * m + q))
    return size * (2 * m + q - half) / (2 * m), size * (2 * m + q + half) / (2 * m)


def overton(census: Census) -> SizeEstimate:
    """Schnabel's estimate with known removals (Overton 1965; 4.31-4.32)."""
    m, removed, products = census.m.sum(), census.removed, census.n * census.marked
    if not m:
        return infinite(NONE)
    size = root_above(lambda size: np.sum(products / (size - removed)) - m, removed.max() + 1e-9)
    delta = min(finite_population(census, size, removed), 1.0)
    variance = m * (1 - delta) / np.sum(products / (size - removed) ** 2) ** 2
    return SizeEstimate(size, variance, {"score": partial(_score, size, m, delta)})


def _root(
    equation: Callable[[float], float], information: Callable[[float], float], least: float
) -> SizeEstimate:
    size = root_above(equation, least * (1 + 1e-9))
    if size > least * (1 + 1e-9):
        return SizeEstimate(size, 1 / information(size))
    message = (
        "The equation has no root above the marks at large, so that number is given, without an "
        "error."
    )
    return SizeEstimate(least, diagnostics=[Diagnostic("boundary", message)])


def schnabel_binomial(census: Census) -> SizeEstimate:
    """Maximum likelihood with binomial recaptures (4.13)."""
    n, m, marked = census.n, census.m, census.marked
    if not m.any():
        return infinite(NONE)
    return _root(
        lambda size: (n - m) @ (marked / (size - marked)) - m.sum(),
        lambda size: np.sum(n * marked / (size - marked)) / size**2,
        marked.max(),
    )


def gilbert(census: Census) -> SizeEstimate:
    """Gilbert's equation, which weights each occasion by its hypergeometric variance."""
    n, m, marked = census.n[1:], census.m[1:], census.marked[1:]
    if not m.any():
        return infinite(NONE)
    return _root(
        lambda size: np.sum((n * marked - size * m) / ((size - n) * (size - marked))),
        lambda size: np.sum(n * marked / (size * (size - n) * (size - marked))),
        max(n.max(), marked.max()),
    )


def czen_pin(census: Census) -> SizeEstimate:
    """The pairs of fish in different samples, per recapture. High unless few are marked."""
    m = census.m.sum()
    size = (census.n.sum() ** 2 - census.n @ census.n) / 2 / (m + 1)
    message = "Over a tenth of the fish were marked, so this estimate is too high. Use darroch."
    diagnostics = [] if m else [_UNUSABLE]
    if m and census.marked.max() > 0.1 * size:
        diagnostics.append(Diagnostic("many_marked", message))
    return SizeEstimate(
        size, _poisson_variance(size, m + 1), diagnostics=diagnostics, unbounded=not m
    )


def _mean(
    sizes: Array, variances: Array, diagnostics: list[Diagnostic], **auxiliary: float
) -> SizeEstimate:
    count = len(sizes)
    if count > 1:
        auxiliary["se from the scatter"] = sizes.std(ddof=1) / np.sqrt(count)
    others = {name: (value, np.nan) for name, value in auxiliary.items()}
    return SizeEstimate(
        sizes.mean(), variances.sum() / count**2, auxiliary=others, diagnostics=diagnostics
    )


def mean_petersen(census: Census) -> SizeEstimate:
    """The mean of Chapman's estimates at each occasion (4.30)."""
    sizes, variances = two_sample.chapman(census.marked[1:], census.n[1:], census.m[1:])
    if not census.m.any():
        return SizeEstimate(sizes.mean(), diagnostics=[_UNUSABLE], unbounded=True)
    message = (
        "Most occasions have no more than one recapture, so this mean is far too low. Use darroch."
    )
    sparse = bool(np.mean(census.m[1:] <= 1) > 0.5)
    return _mean(
        sizes + census.removed[1:],
        variances,
        [Diagnostic("sparse_occasions", message)] if sparse else [],
    )


def inverse_schnabel(census: Census, stop: str) -> SizeEstimate:
    """Each sample went on until it held a fixed number of marked, or unmarked, fish (section
    4.2).
    """
    n, m, marked, removed = census.n[1:], census.m[1:], census.marked[1:], census.removed[1:]
    if stop == "unmarked":
        sizes, variances = two_sample.until_unmarked(marked, n, m)
        if not m.any():
            return SizeEstimate((sizes + removed).mean(), diagnostics=[_UNUSABLE], unbounded=True)
        return _mean(sizes + removed, variances, [])
    if not m.all():
        raise DataError("With stop='marked', every sample after the first must hold a marked fish.")
    sizes = two_sample.until_marked(marked, n, m)[0] + removed
    size = sizes.mean() - removed
    variances = np.maximum((size + 1) * (size - marked) * (marked - m + 1) / (m * (marked + 2)), 0)
    return _mean(
        sizes, variances, [], **{"se for planning": sizes.mean() * np.sqrt(np.sum(1 / m)) / len(m)}
    )


def sequential(census: Census) -> SizeEstimate:
    """Sampling stopped at a fixed number of recaptures in all (Goodman 1953; Chapman 1954)."""
    exposure, m = census.exposure, census.m.sum()
    if not m:
        raise DataError("A sequential census ends with a recapture, but there is none.")

    def limits(alpha: float) -> tuple[float, float]:
        lower, upper = two_sample.waiting_limits(np.array(exposure), m, alpha)
        return float(lower), float(upper)

    return SizeEstimate(exposure / m, (exposure / m) ** 2 / m, {"chi2": limits})


def sequential_single(census: Census) -> SizeEstimate:
    """One fish at a time: S(n, n - m) / S(n - 1, n - m), with Stirling numbers of the second
    kind.
    """
    m, seen = int(census.m.sum()), int(census.seen)
    if not m:
        raise DataError("A sequential census ends with a recapture, but there is none.")
    # column[k - 1] is S(k + d, k), up to a factor; each step adds one to d.
    column, k = np.zeros(seen), np.log(np.arange(1, seen + 1))
    for _ in range(m):
        previous, column = column[-1], np.logaddexp.accumulate(column + k)
    size = float(np.exp(column[-1] - previous))
    return SizeEstimate(size, size**2 / m)
