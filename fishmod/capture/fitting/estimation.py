"""From an experiment to parameters in the formula's own units, for each kind of model."""

from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from fishmod.arrays import Array
from fishmod.capture.experiment.arrays import Experiment
from fishmod.capture.fitting import profiles
from fishmod.capture.fitting.fixed import fit_fixed
from fishmod.capture.fitting.mixed import MixedFit, MixedModel
from fishmod.capture.fitting.shaped import ShapedModel
from fishmod.capture.function.capture_function import Profile, Refit
from fishmod.capture.function.curves import LOGISTIC, Curve
from fishmod.capture.function.random_terms import RandomTerms
from fishmod.errors import Diagnostic, EstimationError, listing
from fishmod.likelihood.optimum import Optimum

# A standard error of the shape's link, beyond which normal theory says little.
_VAGUE_SHAPE = 3.0


@dataclass(frozen=True, eq=False)
class CaptureFit:
    """Log-likelihoods are without binomial coefficients; ``logistic_llf`` is the plain model's."""

    params: Array
    cov: Array
    llf: float
    logistic_llf: float
    refit: Refit
    profile: Profile
    diagnostics: list[Diagnostic] = field(default_factory=list)
    modes: Array | None = None  # hauls by effects
    mode_errors: Array | None = None


def estimate(experiment: Experiment, curve: Curve, random: RandomTerms, nodes: int) -> CaptureFit:
    """Every model starts from the plain logistic, which also refuses separated data."""
    logistic = fit_fixed(experiment, LOGISTIC)
    if random.blocks:
        return _mixed(experiment, random, nodes, logistic)
    if curve.shape is not None:
        return _shaped(ShapedModel(experiment, curve, curve.shape), logistic)
    return _fixed(experiment, curve, logistic)


def _fixed(experiment: Experiment, curve: Curve, logistic: Optimum) -> CaptureFit:
    fit = logistic if curve is LOGISTIC else fit_fixed(experiment, curve, logistic.params / 2)
    back = experiment.to_params

    def refit(rng: np.random.Generator) -> tuple[Array, Array]:
        again = fit_fixed(experiment.resampled(rng), curve, fit.params)
        return back @ again.params, back @ again.cov() @ back.T

    profile = partial(profiles.of_fixed, experiment, curve, fit)
    cov = back @ fit.cov() @ back.T
    return CaptureFit(back @ fit.params, cov, fit.llf, logistic.llf, refit, profile)


def _shaped(model: ShapedModel, logistic: Optimum) -> CaptureFit:
    fit = model.fit(logistic.params, model.shape.starts)

    def refit(rng: np.random.Generator) -> tuple[Array, Array]:
        resampled = replace(model, experiment=model.experiment.resampled(rng))
        again = resampled.fit(logistic.params, model.shape.starts[:1])
        if np.isnan(again.cov).any():
            raise EstimationError("The replicate's curve is not identified.")
        return again.params, again.cov

    profile, error = partial(profiles.of_shaped, model, fit), np.sqrt(fit.cov[-1, -1])
    doubts = shape_doubts(model.curve, fit.params[-1], error, at_limit=fit.at_limit, profiled=True)
    return CaptureFit(fit.params, fit.cov, fit.maximum.llf, logistic.llf, refit, profile, doubts)


def shape_doubts(
    curve: Curve, value: float, error: float, *, at_limit: bool, profiled: bool
) -> list[Diagnostic]:
    """For a shape with this estimate and error, in a fit that may have profile limits."""
    shape = curve.shape
    assert shape is not None
    if at_limit:
        return [Diagnostic("boundary", f"{shape.at_limit}. {shape.name} has no standard error.")]
    if np.isnan(error):
        message = (
            f"The {curve.name} curve is not identified: the likelihood is flat, or still "
            f"rising, at {shape.name} = {value:.3g}. The coefficients, L50 and the selection range "
            "have no standard errors and little meaning. Use the logistic."
        )
        return [Diagnostic("not_identified", message)]
    if error > _VAGUE_SHAPE * shape.slope(value):
        profile = "conf_int(method='profile'), or " if profiled else ""
        message = (
            f"{shape.name} = {value:.6g} is hardly known, or all but at an end of its range, so "
            f"Wald limits mislead. Use {profile}bootstrap(), which refits the experiment."
        )
        return [Diagnostic("near_boundary", message)]
    return []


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
    if model.identified():
        doubts = _on_boundary(model, fit, random.names)
    else:
        cov[p:] = cov[:, p:] = np.nan
        doubts = [_not_identified(random.names)]
    root = model.to_effects @ fit.modes.root
    return CaptureFit(
        natural(fit.params),
        cov,
        fit.llf,
        logistic.llf,
        lambda rng: (natural(refit(rng)), cov),
        partial(profiles.of_mixed, model, fit),
        doubts,
        modes=fit.modes.u @ root.T,
        mode_errors=np.sqrt((root @ fit.modes.cov @ root.T).diagonal(axis1=1, axis2=2)),
    )


def _not_identified(effects: list[str]) -> Diagnostic:
    message = (
        f"The variances and correlations of {listing(effects)} are not identified: other "
        "values fit equally well, usually because a covariate in the bar term does not vary "
        "within hauls. They have no standard errors and little meaning. Simplify the bar term."
    )
    return Diagnostic("not_identified", message)


def _on_boundary(model: MixedModel, fit: MixedFit, effects: list[str]) -> list[Diagnostic]:
    if not fit.pinned.any():
        return []
    variances = np.diag(model.covariance(fit.params))
    fact = "The random effects are estimated as perfectly correlated"
    if zero := [name for name, each in zip(effects, variances, strict=True) if each == 0]:
        fact = f"The variance of {listing(zero)} between hauls is estimated at 0"
    message = f"{fact}, a boundary with no standard error. Predictions remain valid."
    return [Diagnostic("boundary", message)]
