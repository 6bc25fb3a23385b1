"""Whether hauls, or rows of counts, vary more than independent animals would."""

from dataclasses import replace

import numpy as np
from scipy import special

from fishmod.arrays import Array
from fishmod.capture.experiment.arrays import Experiment
from fishmod.capture.function.capture_function import CaptureFunction
from fishmod.errors import Diagnostic
from fishmod.inference.hypotheses import Hypothesis
from fishmod.likelihood.curvature import Curvature

Verdict = tuple[dict[str, Hypothesis], list[Diagnostic]]

# With fewer degrees of freedom, the coefficients have fitted all that there was to test.
_LEAST_DF = 0.5


def between_hauls(experiment: Experiment, function: CaptureFunction, column: str) -> Verdict:
    """For a fit without a haul effect."""
    test = _excess("Hauls do not differ", experiment, np.ones(experiment.hauls), function)
    if test is None:
        return {}, []
    remedy = f"Add (1 | {column}) to the formula"
    if function.curve.name != "logistic":
        remedy = f"Use the logistic curve with (1 | {column}), or bootstrap() if hauls are many"
    message = (
        f"Hauls differ by more than chance (chi-square {test.statistic:,.1f} on {test.df:.0f} df), "
        f"so errors that take the animals as independent are too small. {remedy}."
    )
    return {"haul_variation": test}, test.finding("overdispersion", message)


def between_rows(rows: Experiment, freq: Array, function: CaptureFunction) -> Verdict:
    """For counts. ``rows`` is unmerged, and each of them stands for ``freq`` like it."""
    each_alone = replace(rows, haul=np.arange(len(freq)))
    test = _excess("The counts vary as binomial ones do", each_alone, freq, function)
    if test is None:
        return {}, []
    message = (
        f"The counts vary about the curve by more than chance (chi-square {test.statistic:,.1f} "
        f"on {test.df:.0f} df), so its errors are too small. If the rows come from several hauls, "
        "add their column and (1 | haul); otherwise try another curve or more terms."
    )
    return {"dispersion": test}, test.finding("overdispersion", message)


def _linearised(units: Experiment, function: CaptureFunction) -> tuple[Array, Array]:
    """Each row's fitted share, and the slopes of its logit in the coefficients."""
    eta, shape = units.predictor(function.params), function.shape(function.params)
    with np.errstate(all="ignore"):
        log_r, log_q = function.curve.log_probabilities(eta, shape)
        slope = np.exp(function.curve.log_slope(eta, shape) - log_r - log_q)
    share = special.expit(log_r - log_q + units.offset)
    # Where the outcome is certain a slope may overflow, but counts for nothing.
    return share, np.where((share > 0) & (share < 1), slope, 0.0)[:, None] * units.matrix


def _excess(
    hypothesis: str, units: Experiment, times: Array, function: CaptureFunction
) -> Hypothesis | None:
    """The sum over units of (sum of k - n p)^2 / sum of n p (1 - p), as a chi-square.

    A unit whose variance is under 1 is divided by 1, since one stray animal in it would otherwise
    reject. The sum is scaled to the chi-square with its mean and variance (Satterthwaite 1946),
    which allow for the fitted coefficients and for the kurtosis of small counts. With m large
    hauls that is the plain sum, on m less the coefficients that are constant within hauls.
    """
    met = units.kept + units.lost
    share, x = _linearised(units, function)
    residual, binomial = units.kept - met * share, met * share * (1 - share)
    fourth = binomial * (1 - 6 * share * (1 - share))  # the cumulant

    def summed(values: Array) -> Array:
        return np.bincount(units.haul, values)

    variance = summed(binomial)
    # One animal cannot show that it is more like its neighbours than chance would make it.
    weight = (summed(met) > 1) / np.maximum(variance, 1)
    inverse = Curvature.of((x.T * binomial * times[units.haul]) @ x).cov
    loadings = np.column_stack([summed(binomial * column) for column in x.T])
    absorbed = ((loadings @ inverse) * loadings).sum(axis=1)
    overlap = (loadings.T * times * weight) @ loadings @ inverse
    mean = times @ (weight * (variance - absorbed))
    if mean < _LEAST_DF:
        return None
    left = 1 - absorbed / np.maximum(variance, 1e-300)
    scatter = 2 * (times @ (weight**2 * variance * (variance - 2 * absorbed)))
    scatter += 2 * np.sum(overlap * overlap.T)
    scatter += times @ (weight**2 * left**2 * np.maximum(summed(fourth), 0))
    scale = 2 * mean / scatter
    statistic = times @ (weight * summed(residual) ** 2)
    return Hypothesis.chi_square(hypothesis, scale * statistic, scale * mean)
