"""Laws in which catchability varies between animals: the negative binomial and the beta-binomial.

Each is written as a product of simple ratios, which stays exact as it nears its equal-catchability
limit, in parameters (location, log dispersion).
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
from scipy import special

from fishmod.plugin import (
    Array,
    Diagnostic,
    EstimationError,
    Likelihood,
    Optimum,
    jacobian,
    maximise_smooth,
    normal_quantile,
    root_above,
)
from fishmod_petersen.experiments import SizeEstimate, infinite
from fishmod_petersen.frequencies import laws
from fishmod_petersen.frequencies.counts import Frequencies

Law = Callable[[Array], Array]  # parameters -> log probabilities of 0, 1, ... captures
_FAR = 13.0


def _cumulated(logs: Array) -> Array:
    return np.concatenate([[0], np.cumsum(logs)])


def _negative_binomial(most: int, params: Array) -> Array:
    mean, spread = np.exp(params)
    j = np.arange(most)
    return (
        _cumulated(np.log((1 + j * spread) * mean / ((j + 1) * (1 + mean * spread))))
        - np.log1p(mean * spread) / spread
    )


def _beta_binomial(s: int, params: Array) -> Array:
    p, steps = 1 / (1 + np.exp(-params[0])), np.arange(s) * np.exp(params[1])
    products = _cumulated(np.log(p + steps)) + _cumulated(np.log(1 - p + steps))[::-1]
    return laws.log_choose(s, np.arange(s + 1)) + products - np.log1p(steps).sum()


def _truncated(law: Law, params: Array) -> Array:
    logs = law(params)
    return logs[1:] - np.log(-np.expm1(logs[0]))


def _climb(llf: Callable[[Array], float], start: Array) -> Optimum:
    return maximise_smooth(llf, start, stop=lambda params: np.abs(params).max() > _FAR)


def _fit(
    counts: Frequencies,
    law: Law,
    start: Array,
    size: Callable[[Array], float],
    limit: SizeEstimate,
    names: Callable[[Array], dict[str, float]],
    pool_from: int | None,
) -> tuple[SizeEstimate, Array]:
    """The conditional fit, with the variance of Huggins (1989); or the limit at which it ends."""
    best = _climb(lambda params: np.sum(counts.f * _truncated(law, params)), start)
    params, r = best.params, counts.seen
    share = -np.expm1(law(params)[0])
    if limit.likelihood is None or best.llf < limit.likelihood.llf + 1e-6:
        message = (
            "The frequencies show no unequal catchability, so the fit is that of its limit, "
            "without any."
        )
        return replace(limit, diagnostics=[Diagnostic("boundary", message)]), np.array(
            [start[0], -_FAR]
        )
    if share < 1e-4:
        return infinite(
            "Most animals seem all but uncatchable, and their number has no bound", "unbounded"
        ), params
    if not best.converged:
        raise EstimationError("The fit did not converge. Choose a law with one parameter.")
    cov = best.cov()
    slopes = jacobian(lambda at: [size(at), *names(at).values()], params, np.full(2, 0.1))
    with np.errstate(invalid="ignore"):
        variances = np.einsum("ij,jk,ik->i", slopes, cov, slopes)
    auxiliary = {
        name: (value, np.sqrt(v))
        for (name, value), v in zip(names(params).items(), variances[1:], strict=True)
    }
    answer = SizeEstimate(
        size(params), size(params) ** 2 * (1 - share) / r + variances[0], auxiliary=auxiliary
    )
    return laws.with_fit(answer, counts, _truncated(law, params), 2, pool_from), params


def truncated_negative_binomial(counts: Frequencies, pool_from: int | None = None) -> SizeEstimate:
    """Nyangoma (1991), 4.37-4.39, by maximum likelihood."""
    law = partial(_negative_binomial, len(counts.f))

    def names(params: Array) -> dict[str, float]:
        return {"k": np.exp(-params[1]), "w": special.expit(-params.sum())}

    start = np.log([counts.mean - 0.9, 0.3])
    limit = laws.truncated_poisson(counts, pool_from)
    return _fit(
        counts, law, start, lambda at: -counts.seen / np.expm1(law(at)[0]), limit, names, pool_from
    )[0]


def brass(counts: Frequencies) -> SizeEstimate:
    """The negative binomial by Brass's (1958) moments."""
    r, mean, once = counts.seen, counts.mean, counts.f[0] / counts.seen
    w = mean * (1 - once) * (r - 1) / max(counts.f @ (counts.x - mean) ** 2, 1e-300)
    if not (0 < w < 1 and (k := (w * mean - once) / (1 - w)) > 0):
        raise EstimationError(
            "Brass's moments fall outside their range. Use truncated_negative_binomial."
        )
    found = [
        Diagnostic("no_variance", "Brass's estimate has no analytic variance; use bootstrap().")
    ]
    return SizeEstimate(
        r / (1 - w**k), auxiliary={"k": (k, np.nan), "w": (w, np.nan)}, diagnostics=found
    )


def _shapes(params: Array) -> dict[str, float]:
    return {
        "alpha": special.expit(params[0]) * np.exp(-params[1]),
        "beta": special.expit(-params[0]) * np.exp(-params[1]),
    }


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
    counts: Frequencies,
    pool_from: int | None = None,
    averaging: str | None = None,
    full: bool = False,
) -> SizeEstimate:
    """Skellam's law (Nyangoma 1991, 4.40; Yuan 2012, 7.15-7.20)."""
    s, r = counts.need_occasions("beta_binomial", 3), counts.seen
    law = partial(_beta_binomial, s)

    def size(params: Array) -> float:
        shapes = _shapes(params)
        return r * expansion(shapes["alpha"], shapes["beta"], s, averaging or "mean")

    start = np.array([special.logit((counts.mean - 0.9) / s), -2.0])
    answer, params = _fit(
        counts, law, start, size, laws.truncated_binomial(counts, pool_from), _shapes, pool_from
    )
    if averaging == "mean_inverse" and np.isinf(answer.size) and not answer.diagnostics:
        return infinite(
            "With alpha at most 1 the mean of 1 / probability diverges",
            "unbounded",
            auxiliary=answer.auxiliary,
        )
    if averaging not in (None, "mean") and np.isfinite(answer.size) and not answer.diagnostics:
        shapes = _shapes(params)
        by_mean = r * expansion(shapes["alpha"], shapes["beta"], s, "mean")
        if abs(answer.size / by_mean - 1) > 0.1:
            gap = answer.size / by_mean - 1
            message = (
                f"averaging={averaging!r} is biased here: it differs from 'mean' by {gap:+.0%}."
            )
            answer = replace(answer, diagnostics=[Diagnostic("biased_averaging", message)])
    profile = _Profile(counts, law, np.maximum(params, [-6, -6]))
    if not full:
        return replace(
            answer, intervals={"profile": profile.limits} if averaging in (None, "mean") else {}
        )
    best = profile.best()
    if np.isinf(best):
        return infinite(
            "The full likelihood keeps rising with the number of animals",
            "unbounded",
            intervals={"profile": profile.limits},
        )
    step, fit = 0.01 * (best - r + 1), profile.fit(best)
    bend = (profile.slope(max(best - step, r)) - profile.slope(best + step)) / (
        best + step - max(best - step, r)
    )
    return SizeEstimate(
        best,
        1 / bend if bend > 0 else np.nan,
        {"profile": profile.limits},
        auxiliary={name: (value, np.nan) for name, value in _shapes(fit.params).items()},
        diagnostics=answer.diagnostics if np.isfinite(answer.size) else (),
        likelihood=Likelihood(
            profile.llf(best), 3, r, "full multinomial", [np.column_stack([counts.x, counts.f])]
        ),
    )


class _Profile:
    """The full likelihood (7.15) as a function of N alone."""

    def __init__(self, counts: Frequencies, law: Law, start: Array) -> None:
        self.f, self.seen, self.law, self.start = counts.f, counts.seen, law, start

    def fit(self, size: float) -> Optimum:
        cells = np.append(size - self.seen, self.f)
        mean = np.arange(len(cells)) @ cells / (size * len(self.f))
        start = np.array([special.logit(min(mean, 0.999)), self.start[1]])
        return maximise_smooth(
            lambda at: cells @ self.law(at), start, stop=lambda at: abs(at[1]) > _FAR
        )

    def llf(self, size: float) -> float:
        orderings = special.gammaln(self.seen) - special.betaln(size - self.seen + 1, self.seen)
        return orderings - special.gammaln(self.f + 1).sum() + self.fit(size).llf

    def slope(self, size: float) -> float:
        unseen = self.law(self.fit(size).params)[0]
        return special.digamma(size + 1) - special.digamma(size - self.seen + 1) + unseen

    def _root(self, function: Callable[[float], float], low: float) -> float:
        # Beyond a thousand unseen for each seen, the likelihood is flat to rounding.
        return root_above(function, low, most=1000 * self.seen)

    def best(self) -> float:
        return self._root(self.slope, self.seen)

    def limits(self, alpha: float) -> tuple[float, float]:
        best = min(self.best(), 1000 * self.seen)
        floor = self.llf(best) - normal_quantile(alpha) ** 2 / 2
        lower = self._root(lambda size: floor - self.llf(min(size, best)), self.seen)
        return lower, self._root(lambda size: self.llf(size) - floor, best)
