"""Zero-truncated laws with one parameter (Nyangoma 1991, 4.33-4.36), and what all laws share."""

from dataclasses import replace

import numpy as np
import pandas as pd
from scipy import special

from fishmod.plugin import (
    Array,
    Diagnostic,
    EstimationError,
    Hypothesis,
    Likelihood,
    root_above,
    t_quantile,
)
from fishmod_petersen.experiments import SizeEstimate
from fishmod_petersen.frequencies.counts import Frequencies
from fishmod_petersen.lines import Line


def with_fit(
    estimate: SizeEstimate,
    counts: Frequencies,
    log_chance: Array,
    parameters: int,
    pool_from: int | None,
) -> SizeEstimate:
    """Adds the likelihood and Pearson's test, given the truncated law at 1, 2, ... captures.

    By default the tail is pooled from the last point at which it expects five animals.
    """
    f, expected = counts.f, counts.seen * np.exp(log_chance)
    tails = counts.seen - (np.cumsum(expected) - expected)
    cells = min(pool_from or max(int((tails >= 5).sum()), 1), len(f))
    seen, mean = (
        np.append(f[: cells - 1], f[cells - 1 :].sum()),
        np.append(expected[: cells - 1], tails[cells - 1]),
    )
    tests = dict(estimate.tests)
    if cells - 1 > parameters:
        tests["goodness_of_fit"] = Hypothesis.pearson(
            "The law fits the frequencies", seen, mean, cells - 1 - parameters
        )
    index = pd.Index([*map(str, range(1, cells)), f"{cells}+"], name="captures")
    llf = float(f[f > 0] @ log_chance[f > 0])
    data = [np.column_stack([counts.x, f])[f > 0]]
    return replace(
        estimate,
        tests=tests,
        expected=lambda: counts.expected(np.exp(log_chance)),
        tables=lambda: {"frequencies": pd.DataFrame({"observed": seen, "expected": mean}, index)},
        likelihood=Likelihood(llf, parameters, counts.seen, "zero-truncated frequencies", data),
    )


def log_choose(s: float, x: Array) -> Array:
    return -np.log(s + 1) - special.betaln(s - x + 1, x + 1)


def truncated_binomial(counts: Frequencies, pool_from: int | None = None) -> SizeEstimate:
    """Model M0: every animal has one chance of capture on every occasion."""
    s, x = counts.need_occasions("truncated_binomial", 2), counts.x
    if counts.mean == s:
        return SizeEstimate(counts.seen, 0.0, auxiliary={"p": (1.0, 0.0)})

    def seen(odds: float) -> float:
        return -np.expm1(-s * np.log1p(odds))

    odds = root_above(lambda odds: counts.mean - s * odds / (1 + odds) / seen(odds), 1e-12)
    p, size = odds / (1 + odds), counts.seen / seen(odds)
    never = 1 - seen(odds)
    variance = size * never / (1 - never * (1 + s * odds))
    error = np.sqrt(p * (1 - p) / (size * s) + p**2 * variance / size**2)
    log_chance = log_choose(s, x) + x * np.log(odds) - s * np.log1p(odds) - np.log(seen(odds))
    return with_fit(
        SizeEstimate(size, variance, auxiliary={"p": (p, error)}), counts, log_chance, 1, pool_from
    )


def truncated_poisson(counts: Frequencies, pool_from: int | None = None) -> SizeEstimate:
    x, r, mean = counts.x, counts.seen, counts.mean
    rate = root_above(lambda rate: mean + rate / np.expm1(-rate), 1e-12)
    size = r * mean / rate
    variance = size * np.exp(-rate) / special.gammainc(2, rate)
    dispersion = Hypothesis.chi_square(
        "The captures are not overdispersed", np.sum(counts.f * (x - mean) ** 2) / mean, r - 1
    )
    error = np.sqrt(rate / size + rate**2 * variance / size**2)
    estimate = SizeEstimate(
        size, variance, auxiliary={"rate": (rate, error)}, tests={"dispersion": dispersion}
    )
    log_chance = x * np.log(rate) - rate - special.gammaln(x + 1) - np.log(-np.expm1(-rate))
    return with_fit(estimate, counts, log_chance, 1, pool_from)


def geometric(
    counts: Frequencies, pool_from: int | None = None, unbiased: bool = False
) -> SizeEstimate:
    """Cut off at the number of occasions where that is known, unless ``unbiased``."""
    x, r, mean = counts.x, counts.seen, counts.mean
    if counts.occasions is None or unbiased:
        p = (r - 1) / (r * mean - 1) if unbiased and r > 1 else 1 / mean
        estimate = SizeEstimate(
            r / (1 - p), r * p / (1 - p) ** 3, auxiliary={"P": (p, p * np.sqrt((1 - p) / r))}
        )
        return with_fit(estimate, counts, np.log(p) + (x - 1) * np.log1p(-p), 1, pool_from)
    if mean >= (counts.occasions + 1) / 2:
        raise EstimationError(
            "The frequencies do not fall with the number of captures, so no geometric law fits."
        )
    decay = root_above(lambda decay: x @ special.softmax(-decay * x) - mean, 1e-12)
    chance = special.softmax(-decay * x)
    unseen = np.exp(decay) * chance[0]  # per animal seen
    decay_variance = 1 / (r * (chance @ x**2 - mean**2))
    variance = r * unseen * (1 + unseen) + (r * unseen * mean) ** 2 * decay_variance
    auxiliary = {"P": (-np.expm1(-decay), np.exp(-decay) * np.sqrt(decay_variance))}
    return with_fit(
        SizeEstimate(r * (1 + unseen), variance, auxiliary=auxiliary),
        counts,
        special.log_softmax(-decay * x),
        1,
        pool_from,
    )


def geometric_regression(counts: Frequencies) -> SizeEstimate:
    """The log frequencies' line, carried back to no captures."""
    used = counts.f > 0
    line = Line.of(counts.x[used], np.log(counts.f[used]))
    if line.fall <= 0:
        raise EstimationError(
            "The frequencies do not fall with the number of captures, so no geometric law fits."
        )
    unseen, error = np.exp(line.intercept), np.sqrt(line.variance_at(0))

    def limits(alpha: float) -> tuple[float, float]:
        factor = np.exp(t_quantile(alpha, line.df) * error)
        return counts.seen + unseen / factor, counts.seen + unseen * factor

    auxiliary = {"P": (-np.expm1(-line.fall), np.exp(-line.fall) * line.fall_se)}
    message = (
        "Frequencies below 5 count as much as the others and flatten the line, so the estimate "
        "is likely too low. Use method='geometric'."
    )
    diagnostics = [Diagnostic("sparse_tail", message)] if counts.f[used].min() < 5 else []
    size, variance = counts.seen + unseen, (unseen * error) ** 2
    estimate = SizeEstimate(size, variance, {"intercept_t": limits}, line.df, auxiliary)

    def expected() -> Array:
        on_line = unseen * np.exp(-line.fall * counts.x)
        beyond = 0 if counts.occasions else on_line[-1] / np.expm1(line.fall)
        return np.append(on_line[:-1], on_line[-1] + beyond)

    return replace(estimate, diagnostics=diagnostics, expected=expected)
