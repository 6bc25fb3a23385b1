"""What ``capture=`` means for the rows of a survey, in whichever form it was given."""

from __future__ import annotations

import numbers
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from fishmod.arrays import Array
from fishmod.capture.borrowed.statsmodels_fits import from_statsmodels
from fishmod.capture.function.averaging import AVERAGINGS
from fishmod.capture.function.capture_function import CaptureFunction, Points
from fishmod.capture.function.covariate_curves import CovariateCurves
from fishmod.capture.function.curves import Logistic
from fishmod.capture.gear.mesh.results import MeshResults
from fishmod.capture.results import CaptureResults
from fishmod.capture.surveys import reach
from fishmod.errors import DataError, Diagnostic, EstimationError, listing
from fishmod.inference.resampling import replicate_covariance
from fishmod.inference.uncertain import Uncertain, measured
from fishmod.options import choose
from fishmod.tables.table import Table


@dataclass(frozen=True, eq=False)
class Capture:
    """The capture probability p of each row of a table, as a function of shared parameters.

    Attributes
    ----------
    description
        For the summary.
    params, cov
        The estimated parameters and their covariance; both empty if p is known.
    expansion
        ``params -> 1 / p`` for each row. It may overflow to infinity, and is never clipped.
    gradient
        ``() -> `` the derivatives of 1 / p at ``params``, rows by parameters.
    redraw
        ``rng -> (params, cov)`` for one bootstrap replicate. It may raise EstimationError.
    logit_matrix
        X, where logit p is exactly ``X @ params``; otherwise None.
    results
        What to hand on as ``res.capture``.
    diagnostics, notes
        To be repeated in the estimator's own.
    columns
        Those that it reads, to be passed to ``Model.uses``.
    df
        The degrees of freedom of ``cov``: about the hauls that it rests on less one, or infinity.
    """

    description: str
    params: Array
    cov: Array
    expansion: Callable[[Array], Array]
    gradient: Callable[[], Array]
    redraw: Callable[[np.random.Generator], tuple[Array, Array]]
    logit_matrix: Array | None = None
    results: CaptureResults | None = None
    diagnostics: list[Diagnostic] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    columns: list[str] = field(default_factory=list)
    df: float = np.inf

    @classmethod
    def of(
        cls, capture: Any, table: Table, *, animals: Array | None = None, averaging: str = "mean"
    ) -> Capture:
        """Apply a user's ``capture=`` to a table of the animals caught.

        Parameters
        ----------
        capture
            A fitted capture model, the name of a column of probabilities, a number, an
            ``Uncertain``, or None for certain capture.
        table
            The animals, with the model's covariates.
        animals
            The number that each row stands for, which weights a group's mean.
        averaging
            How to treat random effects. "observed" reads them from the role ``effect``; a survey's
            hauls never take an experiment's conditional modes.
        """
        choose("averaging", averaging, AVERAGINGS)
        if capture is None:
            return _known("certain", np.ones(len(table)))
        if isinstance(capture, str):
            column = table.column(capture)
            known = _known(f"column {column!r}", table.numbers(column, positive=True, maximum=1))
            return replace(known, columns=[column])
        if isinstance(capture, numbers.Real | Uncertain):
            return _constant(measured("capture", capture, positive=True, share=True), len(table))
        results = _as_results(capture)
        function = results._function
        diagnostics: list[Diagnostic] = []
        fixed, random = function.points(_units_apart(function, table), animals, diagnostics)
        effects = (
            _observed_effects(table, function.random.names, random)
            if averaging == "observed"
            else 0.0
        )
        points = Points.of(fixed, random, effects)
        far, notes = reach.of_survey(function, table, points)
        diagnostics += [*far, *_unused_offset(results, table)]
        designs = (function.design, *function.random.designs)
        columns = [name for design in designs for name in design.columns(table)]
        return replace(_modelled(results, points, averaging, diagnostics, notes), columns=columns)

    @classmethod
    def along(
        cls, capture: Any, variable: str, values: Array, *, group_mean: float | None, averaging: str
    ) -> Capture:
        """A fitted model at these values of one covariate, for a group with this mean of it.

        Parameters
        ----------
        capture
            A fitted capture model that depends on ``variable`` alone.
        variable, values
            The covariate, such as distance, and its values.
        group_mean
            Its mean in the group, if the model uses one; by default that of the trials.
        averaging
            As in ``of``.
        """
        results = _as_results(capture)
        curves = CovariateCurves.of(results._function, results._trials, variable, None, group_mean)
        if len(curves.settings) > 1:
            raise DataError(
                f"The capture model must depend on {variable} alone, not on "
                f"{listing(curves.index.names)}."
            )
        points = Points.of(*curves.matrices(curves.settings[0], values))
        far = reach.of_integral(results._function, variable, values)
        return _modelled(results, points, averaging, far, curves.notes)


def _as_results(capture: Any) -> CaptureResults:
    if type(capture).__module__.startswith("statsmodels") and hasattr(capture, "params"):
        return from_statsmodels(capture)
    if isinstance(capture, MeshResults):
        raise DataError(
            "A MeshSelectivity curve is only relative, so as capture= it would make a total wrong "
            "by an unknown factor. Its composition() gives the population's share at each length."
        )
    if not isinstance(capture, CaptureResults):
        hint = " Call .fit() on it first." if hasattr(capture, "fit") else ""
        raise DataError(
            "capture= takes a fitted CaptureModel or statsmodels logistic regression; or, unless "
            "it is integrated over distance, the name of a column of probabilities, a number or "
            f"None; got {type(capture).__name__}.{hint}"
        )
    if not np.isfinite(capture._function.cov).all():
        raise EstimationError(
            "The capture model has parameters without a standard error, so it cannot expand a "
            "survey. See its diagnostics, and fit a simpler one."
        )
    return capture


def _units_apart(function: CaptureFunction, table: Table) -> Table:
    """Number the groups of a group mean anew, where labels recur across surveys or strata."""
    used = [design.names_used() for design in (function.design, *function.random.designs)]
    groupings = {table.find(name) for *_, groups in used for name in groups}
    terms = {table.find(name) for numbers, labels, _ in used for name in (*numbers, *labels)}
    renumbered = {}
    for role in ("stratum", "haul", "plot"):
        column = table.role(role)
        if column is None or column not in groupings or not len(table):
            continue
        keys = table.role_columns("survey", "stratum", role)
        units = table.groups(keys)
        if len(units) == len(table.groups([column])):
            continue
        if column in terms:
            raise DataError(
                f"The capture model uses {column!r} both as a term and for a group mean, but its "
                f"labels recur across {listing(keys[:-1])}. Take the group mean over a column "
                f"that gives each {role} its own label."
            )
        renumbered[column] = units.codes
    return table.assign(renumbered) if renumbered else table


def _bootstrapped(results: CaptureResults) -> CaptureFunction | None:
    """The model with the covariance of its refits, if it has been bootstrapped."""
    function, resampling, refit = results._function, results._resampling, results._function.refit
    if resampling is None or refit is None:
        return None
    cov = replicate_covariance(function.replicates(resampling)).matrix()
    if function.other_curves(resampling) or not np.isfinite(cov).all():
        raise EstimationError(
            "The bootstrap of the capture model gives its parameters no usable covariance; see its "
            "diagnostics. Pass the fit itself as capture=, and bootstrap the survey."
        )
    return replace(function, cov=cov, refit=lambda rng: (refit(rng)[0], cov))


def _known(description: str, probability: Array) -> Capture:
    none = np.zeros(0), np.zeros((0, 0))
    gradient = np.zeros((len(probability), 0))
    return Capture(description, *none, lambda _: 1 / probability, lambda: gradient, lambda _: none)


def _constant(probability: Uncertain, rows: int) -> Capture:
    if probability.se == 0:
        return _known(str(probability), np.full(rows, probability.value))
    cov = np.array([[probability.se**2]])
    return Capture(
        str(probability),
        np.array([probability.value]),
        cov,
        expansion=lambda params: np.full(rows, 1 / params[0]),
        gradient=lambda: np.full((rows, 1), -1 / probability.value**2),
        redraw=lambda rng: (probability.draw(rng), cov),
    )


def _observed_effects(table: Table, names: list[str], random: Array) -> Array:
    """w'b, with b in the column of the role ``effect``, and ``effect[<term>]`` for a slope."""
    if not names:
        return np.zeros(len(table))
    stem = table.roles.columns.get("effect", "effect")
    columns = [stem if name == "Intercept" else f"{stem}[{name}]" for name in names]
    hint = "averaging='observed' needs each row's own random effect; 'mean' does not."
    effects = np.column_stack([table.numbers(table.column(name, hint)) for name in columns])
    return (random * effects).sum(axis=1)


def _unused_offset(results: CaptureResults, table: Table) -> list[Diagnostic]:
    offsets = results._function.design.terms.offsets
    names = {str(node.value) for offset in offsets for node in offset.walk() if node.kind == "name"}
    if not names or not all(map(table.find, names)):
        return []
    message = (
        "The capture model's offset is taken to describe the experiment alone, and is left out "
        f"although {table.name} has {listing(sorted(names))} too."
    )
    return [Diagnostic("offset_left_out", message)]


def _modelled(
    results: CaptureResults,
    points: Points,
    averaging: str,
    diagnostics: list[Diagnostic],
    notes: list[str],
) -> Capture:
    resampled = _bootstrapped(results)
    function = resampled or results._function

    def expansion(params: Array) -> Array:
        with np.errstate(over="ignore"):
            return np.exp(-function.log_probability(points, params, averaging))[points.place]

    def gradient() -> Array:
        return (
            -expansion(function.params)[:, None]
            * function.log_gradient(points, averaging)[points.place]
        )

    mixed = bool(function.random.blocks)
    inherited = [Diagnostic(d.code, f"Capture model: {d.message}") for d in results.diagnostics]
    description = results._record.label
    if mixed:
        description += f", averaging {averaging}"
    if resampled is not None:
        description += ", bootstrap covariance"
    return Capture(
        description,
        function.params,
        function.cov,
        expansion,
        gradient,
        function.redraw,
        points.fixed[points.place] if type(function.curve) is Logistic and not mixed else None,
        results,
        inherited + diagnostics,
        notes,
        df=np.inf if function.between is None else max(function.between.df, 1),
    )
