"""From an experiment to parameters in the formula's own units, for each kind of model."""

from dataclasses import dataclass, field

import numpy as np
from scipy import linalg

from fishmod.arrays import Array
from fishmod.capture.experiment.arrays import Experiment
from fishmod.capture.fitting.fixed import fit_fixed
from fishmod.capture.fitting.mixed import MixedModel
from fishmod.capture.fitting.shaped import fit_shaped
from fishmod.capture.function.capture_function import Refit
from fishmod.capture.function.curves import LOGISTIC, Curve
from fishmod.capture.function.random_terms import RandomTerms
from fishmod.errors import Diagnostic, EstimationError, listing
from fishmod.likelihood.optimum import Optimum

# On the shape's unbounded scale; beyond it, normal theory says little.
_VAGUE_SHAPE = 3.0


@dataclass(frozen=True, eq=False)
class CaptureFit:
    """Log-likelihoods are without binomial coefficients; ``logistic_llf`` is the plain model's."""

    params: Array
    cov: Array
    llf: float
    logistic_llf: float
    refit: Refit
    diagnostics: list[Diagnostic] = field(default_factory=list)
    modes: Array | None = None  # hauls by effects
    mode_errors: Array | None = None


def estimate(experiment: Experiment, curve: Curve, random: RandomTerms, nodes: int) -> CaptureFit:
    logistic = fit_fixed(experiment, LOGISTIC)
    if random.blocks:
        return _mixed(experiment, random, nodes, logistic)
    if curve.shape is not None:
        return _shaped(experiment, curve, logistic)
    fit = logistic if curve is LOGISTIC else fit_fixed(experiment, curve, logistic.params / 2)
    back = experiment.to_params

    def refit(rng: np.random.Generator) -> tuple[Array, Array]:
        again = fit_fixed(experiment.resampled(rng), curve, fit.params)
        return back @ again.params, back @ again.cov() @ back.T

    return CaptureFit(back @ fit.params, back @ fit.cov() @ back.T, fit.llf, logistic.llf, refit)


def _shaped(experiment: Experiment, curve: Curve, logistic: Optimum) -> CaptureFit:
    shape = curve.shape
    assert shape is not None
    fit = fit_shaped(experiment, curve, logistic.params, shape.starts)
    back = linalg.block_diag(experiment.to_params, 1.0)

    def refit(rng: np.random.Generator) -> tuple[Array, Array]:
        again = fit_shaped(experiment.resampled(rng), curve, logistic.params, shape.starts[:1])
        if not again.identified:
            raise EstimationError("The replicate's curve is not identified.")
        return back @ again.params, back @ again.cov @ back.T

    value, found = fit.params[-1], []
    if fit.at_limit:
        found.append(
            Diagnostic("boundary", f"{shape.at_limit}. {shape.name} has no standard error.")
        )
    elif not fit.identified:
        message = (
            f"The {curve.name} curve is not identified: the likelihood is flat, or still rising, "
            "at "
            f"{shape.name} = {value:.3g}. The coefficients, L50 and the selection range have no "
            "standard errors and little meaning. Use the logistic."
        )
        found.append(Diagnostic("not_identified", message))
    elif np.sqrt(fit.cov[-1, -1]) > _VAGUE_SHAPE * shape.slope(value):
        message = (
            f"{shape.name} = {value:.6g} is all but at an end of its range, where Wald limits "
            "mislead. Use bootstrap(), which refits the experiment."
        )
        found.append(Diagnostic("near_boundary", message))
    return CaptureFit(
        back @ fit.params, back @ fit.cov @ back.T, fit.llf, logistic.llf, refit, found
    )


def _mixed(
    experiment: Experiment, random: RandomTerms, nodes: int, logistic: Optimum
) -> CaptureFit:
    model = MixedModel(experiment, random.blocks, nodes)
    fit = model.fit(logistic.params, logistic.llf)
    refit = model.refitter(fit)
    p, free = len(logistic.params), random.free

    def natural(params: Array) -> Array:
        return np.concatenate([experiment.to_params @ params[:p], model.covariance(params)[free]])

    # Central differences of any size are exact for a quadratic.
    slopes = [natural(fit.params + e) - natural(fit.params - e) for e in np.eye(len(fit.params))]
    jacobian = np.transpose(slopes) / 2
    cov = jacobian @ fit.cov @ jacobian.T
    found = []
    if not model.identified():
        cov[p:] = cov[:, p:] = np.nan
        message = (
            f"The variances and correlations of {listing(random.names)} are not identified: other "
            "values fit equally well, usually because a covariate in the bar term does not vary "
            "within hauls. They have no standard errors and little meaning. Simplify the bar term."
        )
        found.append(Diagnostic("not_identified", message))
    elif fit.pinned.any():
        variances = np.diag(model.covariance(fit.params))
        zero = [name for name, each in zip(random.names, variances, strict=True) if each == 0]
        fact = "The random effects are estimated as perfectly correlated"
        if zero:
            fact = f"The variance of {listing(zero)} between hauls is estimated at 0"
        message = f"{fact}, a boundary with no standard error. Predictions remain valid."
        found.append(Diagnostic("boundary", message))
    root = model.to_effects @ fit.modes.root
    errors = np.sqrt((root @ fit.modes.cov @ root.T).diagonal(axis1=1, axis2=2))
    return CaptureFit(
        natural(fit.params),
        cov,
        fit.llf,
        logistic.llf,
        lambda rng: (natural(refit(rng)), cov),
        found,
        fit.modes.u @ root.T,
        errors,
    )
