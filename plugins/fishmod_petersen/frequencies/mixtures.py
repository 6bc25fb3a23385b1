"""Laws in which catchability varies between animals: the negative binomial and the beta-binomial.

Each is written as a product of simple ratios, which stays exact as it nears its equal-catchability
limit, in parameters (location, log dispersion).
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
from scipy import special

from fishmod.plugin import Array, Diagnostic, EstimationError, Likelihood, SizeProfile, find_maximum
from fishmod_petersen.experiments import SizeEstimate, infinite
from fishmod_petersen.frequencies import laws
from fishmod_petersen.frequencies.counts import Frequencies

Law = Callable[[Array], Array]  # parameters -> log probabilities of 0, 1, ... captures
_REAL_GAIN = 1e-6  # in log-likelihood, over equal catchability
_MOST_PER_SEEN = 1000  # animals, beyond which the full likelihood is flat to rounding
_BIASED = 0.1  # the gap between two averagings that is worth a warning
_EQUAL = Diagnostic(
    "boundary",
    "The frequencies show no unequal catchability, so the fit is that of its limit, without any.",
)


def _log_products(factors: Array) -> Array:
    """Of the first 0, 1, 2, ... factors."""
    return np.concatenate([[0], np.cumsum(np.log(factors))])


def _negative_binomial(most: int, params: Array) -> Array:
    """Nyangoma (1991), 4.37, with dispersion 1 / k."""
    (mean, dispersion), j = np.exp(params), np.arange(most)
    ratios = (1 + j * dispersion) * mean / ((j + 1) * (1 + mean * dispersion))
    return _log_products(ratios) - np.log1p(mean * dispersion) / dispersion


def _beta_binomial(s: int, params: Array) -> Array:
    """Nyangoma (1991), 4.40, with mean chance p and dispersion 1 / (alpha + beta)."""
    p, q = special.expit([params[0], -params[0]])
    steps = np.arange(s) * np.exp(params[1])
    products = _log_products(p + steps) + _log_products(q + steps)[::-1]
    logs = laws.log_choose(s, np.arange(s + 1)) + products - np.log1p(steps).sum()
    if p < 0.5:  # the same, in a form that keeps the share seen exact as it nears 0
        logs[0] = np.log1p(-p / (1 + steps)).sum()
    return logs


def _gamma_shapes(params: Array) -> dict[str, float]:
    return {"k": np.exp(-params[1]), "w": special.expit(-params.sum())}


def _beta_shapes(params: Array) -> dict[str, float]:
    alpha, beta = special.expit([params[0], -params[0]]) * np.exp(-params[1])
    return {"alpha": alpha, "beta": beta}


def _conditional_fit(
    counts: Frequencies,
    law: Law,
    start: list[float],
    shapes: Callable[[Array], dict[str, float]],
    equal: SizeEstimate,
    pool_from: int | None,
    per_seen: Callable[..., float] | None = None,
) -> SizeEstimate:
    """The zero-truncated law's fit, with the variance of Huggins (1989); or its limit, ``equal``.

    ``per_seen`` turns the shapes into animals per animal seen, if that is not 1 / the share seen.
    """

    def share_seen(params: Array) -> float:
        return -np.expm1(law(params)[0])

    def truncated(params: Array) -> Array:
        logs = law(params)
        return logs[1:] - np.log(-np.expm1(logs[0]))

    def reported(params: Array) -> list[float]:
        factor = per_seen(**shapes(params)) if per_seen else 1 / share_seen(params)
        return [counts.seen * factor, *shapes(params).values()]

    best = find_maximum(lambda params: counts.f @ truncated(params), np.array(start))
    if equal.likelihood is None or best.llf < equal.likelihood.llf + _REAL_GAIN:
        return replace(equal, diagnostics=[_EQUAL])
    if not best.converged:
        raise EstimationError("The fit did not converge. Choose a law with one parameter.")
    if np.isinf(best.delta(share_seen)[1]):
        reason = "Most animals seem all but uncatchable, and their number has no bound"
        return infinite(reason, "unbounded")
    (size, *values), (of_size, *of_shapes) = best.delta(reported)
    variance = size**2 * (1 - share_seen(best.params)) / counts.seen + of_size
    with_errors = zip(values, np.sqrt(of_shapes), strict=True)
    auxiliary = dict(zip(shapes(best.params), with_errors, strict=True))
    estimate = SizeEstimate(size, variance, auxiliary=auxiliary)
    return laws.with_fit(estimate, counts, truncated(best.params), 2, pool_from)


def truncated_negative_binomial(counts: Frequencies, pool_from: int | None = None) -> SizeEstimate:
    """Nyangoma (1991), 4.37-4.39, by maximum likelihood."""
    law = partial(_negative_binomial, len(counts.f))
    start = [np.log(counts.mean - 0.9), np.log(0.3)]
    poisson = laws.truncated_poisson(counts, pool_from)
    return _conditional_fit(counts, law, start, _gamma_shapes, poisson, pool_from)


def brass(counts: Frequencies) -> SizeEstimate:
    """The negative binomial by Brass's (1958) moments."""
    r, mean, once = counts.seen, counts.mean, counts.f[0] / counts.seen
    w = mean * (1 - once) * (r - 1) / max(counts.f @ (counts.x - mean) ** 2, 1e-300)
    if not (0 < w < 1 and (k := (w * mean - once) / (1 - w)) > 0):
        raise EstimationError(
            "Brass's moments fall outside their range. Use truncated_negative_binomial."
        )
    doubt = Diagnostic("no_variance", "Brass's estimate has no analytic variance; use bootstrap().")
    auxiliary = {"k": (k, np.nan), "w": (w, np.nan)}

    def expected() -> Array:
        logs = _negative_binomial(len(counts.f), np.log([k * (1 - w) / w, 1 / k]))
        return counts.expected(np.exp(logs[1:]) / (1 - w**k))

    return SizeEstimate(r / (1 - w**k), auxiliary=auxiliary, diagnostics=[doubt], expected=expected)


def expansion(alpha: float, beta: float, s: int, averaging: str) -> float:
    """Animals per animal seen, in Yuan's (2012) forms n2, n1 and n3 (7.24-7.28)."""
    if averaging == "mean":
        return -1 / np.expm1(np.log1p(-alpha / (alpha + beta + np.arange(s))).sum())
    if averaging == "at_zero":
        return -1 / np.expm1(s * np.log1p(-alpha / (alpha + beta)))
    if alpha <= 1:
        return np.inf
    # E[1 / phi] is exact, and what is left of the integrand is smooth under Beta(alpha - 1, beta).
    nodes, weights = np.polynomial.legendre.leggauss(400)
    angle = np.pi * (nodes + 1) / 4
    phi = special.betaincinv(alpha - 1, beta, np.sin(angle) ** 2)
    rest = 1 / ((1 - phi[:, None]) ** np.arange(s)).sum(axis=1)
    return (alpha + beta - 1) / (alpha - 1) * (weights * np.sin(2 * angle) * np.pi / 4) @ rest


def beta_binomial(
    counts: Frequencies, pool_from: int | None = None, averaging: str | None = None
) -> SizeEstimate:
    """Skellam's law by conditional likelihood (Yuan 2012, 7.15-7.20)."""
    s = counts.need_occasions("beta_binomial", 3)
    law, start = partial(_beta_binomial, s), [special.logit((counts.mean - 0.9) / s), -2.0]
    binomial = laws.truncated_binomial(counts, pool_from)
    fit = partial(_conditional_fit, counts, law, start, _beta_shapes, binomial, pool_from)
    by_mean = fit()
    if averaging is None or averaging == "mean":
        return replace(by_mean, intervals={"profile": _profile(counts).limits})
    if by_mean.diagnostics:
        return by_mean
    estimate = fit(partial(expansion, s=s, averaging=averaging))
    if np.isinf(estimate.size):
        reason = "With alpha at most 1 the mean of 1 / probability diverges"
        return infinite(reason, "unbounded", auxiliary=estimate.auxiliary)
    if abs(gap := estimate.size / by_mean.size - 1) <= _BIASED:
        return estimate
    message = f"averaging={averaging!r} is biased here: it differs from 'mean' by {gap:+.0%}."
    return replace(estimate, diagnostics=[Diagnostic("biased_averaging", message)])


def _params_given_size(counts: Frequencies, size: float) -> Array:
    """The beta-binomial's fit when the number of animals never caught is known."""
    s, cells = len(counts.f), np.append(size - counts.seen, counts.f)
    p = counts.mean * counts.seen / (size * s)
    if cells @ (np.arange(s + 1) - s * p) ** 2 <= size * s * p * (1 - p):  # not overdispersed
        return np.array([special.logit(min(p, 1 - 1e-15)), -np.inf])
    start = np.array([special.logit(p), -2.0])
    return find_maximum(lambda params: cells @ _beta_binomial(s, params), start).params


def _profile(counts: Frequencies) -> SizeProfile:
    """The full likelihood (Yuan 2012, 7.15)."""

    def law(size: float) -> Array:
        return _beta_binomial(len(counts.f), _params_given_size(counts, size))

    def log_fates(size: float) -> float:
        return np.append(size - counts.seen, counts.f) @ law(size)

    most = _MOST_PER_SEEN * counts.seen
    return SizeProfile(counts.seen, log_fates, lambda size: law(size)[0], most)


def full_beta_binomial(counts: Frequencies) -> SizeEstimate:
    """Skellam's law by the full likelihood, in which N is a parameter."""
    conditional, profile = beta_binomial(counts), _profile(counts)
    size, intervals = profile.best, {"profile": profile.limits}
    if np.isinf(size):
        reason = "The full likelihood keeps rising with the number of animals"
        return infinite(reason, "unbounded", intervals=intervals)
    params = _params_given_size(counts, size)
    shapes = _beta_shapes(params)
    llf = profile.llf(size) - special.gammaln(counts.f + 1).sum()
    data = [np.column_stack([counts.x, counts.f])]
    return SizeEstimate(
        size,
        profile.variance(),
        intervals,
        auxiliary={name: (value, np.nan) for name, value in shapes.items()},
        diagnostics=conditional.diagnostics if np.isfinite(conditional.size) else (),
        likelihood=Likelihood(llf, 3, counts.seen, "full multinomial", data),
        expected=lambda: size * np.exp(_beta_binomial(len(counts.f), params)[1:]),
    )
