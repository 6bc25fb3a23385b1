"""Log-linear models of capture histories (Cormack 1989; Rivest and Baillargeon 2007).

A history's weight is a product over occasions times a function of its number of captures, so all
sums over the 2^s histories follow from the coefficients of polynomials.
"""

from collections.abc import Callable

import numpy as np
from scipy import special

from fishmod.plugin import Array, DataError, EstimationError, Hypothesis, Likelihood, maximise
from fishmod_petersen.experiments import SizeEstimate, infinite
from fishmod_petersen.frequencies import laws
from fishmod_petersen.frequencies.counts import Frequencies

HETEROGENEITY: dict[str, Callable[[Array], Array]] = {
    "poisson2": lambda x: 2.0**x - 1,
    "darroch": lambda x: x**2 / 2,
    "gamma3.5": lambda x: -np.log1p(x / 3.5),
}
_MOST_OCCASIONS = 100


def _joint(p: Array) -> Array:
    """[i, j, x]: the chance of x captures, i and j among them; the index s stands for no
    condition.
    """
    s = len(p)
    joint = np.zeros((s + 1, s + 1, s + 1))
    joint[..., 0] = 1
    for k, chance in enumerate(p):
        missed = (1 - chance) * joint
        missed[k] = missed[:, k] = 0
        joint[..., 1:] = missed[..., 1:] + chance * joint[..., :-1]
        joint[..., 0] = missed[..., 0]
    return joint


def loglinear(
    counts: Frequencies,
    time: bool = False,
    heterogeneity: str | None = None,
    pool_from: int | None = None,
) -> SizeEstimate:
    s, r = counts.need_occasions("loglinear", 3 if heterogeneity else 2), counts.seen
    if s > _MOST_OCCASIONS or (time and counts.histories is None):
        raise DataError(
            f"A log-linear model takes up to {_MOST_OCCASIONS} occasions, and time=True needs "
            "histories."
        )
    caught = np.full(s, r * counts.mean / s)
    if time and counts.histories is not None:
        caught = counts.histories[1] @ counts.histories[0]
    x, used = np.arange(s + 1.0), caught > 0
    h = HETEROGENEITY[heterogeneity](x) if heterogeneity else 0 * x
    h = (h - h[1] * x) / max(abs(h[2] - 2 * h[1]), 1e-300)  # the same model, better scaled
    # From (an indicator per occasion, h) to the model's own terms.
    terms = np.eye(s + 1)[:, np.append(used, bool(heterogeneity))]
    if not time:
        terms = np.column_stack([x < s, x == s])[:, : 1 + bool(heterogeneity)] * 1.0
    observed = np.append(caught, counts.f @ h[1:]) @ terms

    def moments(params: Array) -> tuple[float, Array, Array, Array]:
        """The log weight of all observable histories; their terms' mean and covariance; the law
        of x.
        """
        effects = terms @ params
        logits = np.where(used, effects[:-1], -np.inf)
        tilt = effects[-1] * h[1:]
        weighted = _joint(special.expit(logits))[..., 1:] * np.exp(tilt - tilt.max())
        whole = weighted[s, s].sum()
        second = weighted.sum(axis=2) / whole
        mean = np.append(second[s, :s], weighted[s, s] @ h[1:] / whole)
        second[s, :s] = second[:s, s] = weighted[s, :s] @ h[1:] / whole
        second[s, s] = weighted[s, s] @ h[1:] ** 2 / whole
        log_weight = np.log(whole) + tilt.max() - special.log_expit(-logits).sum()
        return (
            log_weight,
            mean @ terms,
            terms.T @ (second - np.outer(mean, mean)) @ terms,
            weighted[s, s] / whole,
        )

    def objective(params: Array) -> tuple[float, Array, Array]:
        log_weight, mean, cov, _ = moments(params)
        llf = observed @ params - r * log_weight
        return llf if np.isfinite(llf) else -np.inf, observed - r * mean, r * cov

    with np.errstate(all="ignore"):
        start = np.linalg.lstsq(
            terms, np.append(special.logit(np.maximum(caught, 0.1) / (1.5 * r)), 0)
        )[0]
        best = maximise(
            objective, start, longest=2.0, stop=lambda params: np.abs(params).max() > 25
        )
        log_weight, mean, _, law = moments(best.params)
        unseen = r * np.exp(-log_weight)
    if unseen > 1e5 * r:
        return infinite("The likelihood keeps rising with the number of animals", "unbounded")
    if not best.converged:
        raise EstimationError(
            "The log-linear model has no finite fit to these histories. Use a smaller one."
        )
    answer = SizeEstimate(r + unseen, unseen + unseen**2 * (1 / r + mean @ best.cov() @ mean))
    if counts.histories is None:
        with np.errstate(divide="ignore"):
            return laws.with_fit(answer, counts, np.log(law), len(start), pool_from)
    histories, freq = (each[counts.histories[1] > 0] for each in counts.histories)
    kernel, n_params = best.llf + r * np.log(r), len(start) + 1
    test = Hypothesis.chi_square(
        "The model fits the histories (deviance)",
        2 * (freq @ np.log(freq) - kernel),
        2.0 ** used.sum() - 1 - n_params,
    )
    return SizeEstimate(
        answer.size,
        answer.variance,
        tests={
            "deviance": Hypothesis(
                test.hypothesis, test.statistic, test.df, test.pvalue, sparse=bool(r < 5 * 2.0**s)
            )
        },
        notes=["pool_from has no effect: it is the histories that are tested."]
        if pool_from
        else [],
        likelihood=Likelihood(
            kernel - r - special.gammaln(freq + 1).sum(),
            n_params,
            r,
            "Poisson histories",
            [np.column_stack([histories, freq])],
        ),
    )
