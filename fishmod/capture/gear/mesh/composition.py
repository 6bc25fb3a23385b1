"""The population's share at each length: a catch, corrected by the fitted curve.

With n_l fish of length l and R_l = sum over hauls and meshes of w r(l, m), A_l = n_l / R_l and the
share is P_l = A_l / sum(A). Each survey has shares of its own.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np
import pandas as pd
from scipy import sparse, special

from fishmod.arrays import Array
from fishmod.capture.experiment.arrays import FEWEST_HAULS
from fishmod.capture.gear.catches import Catches
from fishmod.capture.gear.mesh.catch import MeshCatch
from fishmod.capture.gear.mesh.curves import log_selectivity
from fishmod.capture.gear.mesh.fitted import MeshFit
from fishmod.capture.gear.variance import HAULS, with_caveats
from fishmod.errors import DataError, Diagnostic, listing
from fishmod.inference.covariance import Covariance
from fishmod.inference.delta import jacobian
from fishmod.inference.intervals import t_quantile
from fishmod.inference.merging import distinct_rows
from fishmod.likelihood.ranges import extrapolation
from fishmod.results.estimates import Estimates
from fishmod.results.vector import EstimateVector
from fishmod.tables.groups import Groups
from fishmod.tables.table import Table

_LOG_WALD = "log_wald"
_POORLY_FISHED = 0.1  # of the best fished length's R


def composition(fit: MeshFit, catch: MeshCatch) -> tuple[EstimateVector, list[Diagnostic]]:
    """By survey and length. ``by`` gathers the fish by any other columns."""
    shares = _gathered(fit, catch, [catch.length_column])
    return _vector(shares), shares.doubts()


def _gathered(fit: MeshFit, catch: MeshCatch, columns: Sequence[str]) -> "Composition":
    table = catch.table
    named = [table.column(name) for name in columns]
    if nets := set(named) & set(table.role_columns("mesh", "haul", "effort")):
        raise DataError(
            f"The shares are of the population, which {listing(sorted(nets))} does not divide. "
            "For one haul's composition, pass its rows to composition()."
        )
    groups = catch.groups(list(dict.fromkeys([*table.role_columns("survey"), *named])))
    first, kind = distinct_rows(np.column_stack([groups.codes, catch.length]))
    catches, cell_first, _ = catch.tallied(kind)
    of_kinds = Groups(groups.codes[first], groups.index)
    return Composition(fit, catch, of_kinds, first, catches, cell_first, kind[cell_first])


def _vector(shares: "Composition") -> EstimateVector:
    fit, catch = shares.fit, shares.catch

    def regathered(columns: Sequence[str], total: str | None) -> EstimateVector:
        if total is not None:
            raise DataError(f"A composition holds shares, and cannot add up {total!r}.")
        return _vector(_gathered(fit, catch, columns))

    vector = EstimateVector.of(shares.estimates(), catch.table.role_columns("survey"))
    caveats = fit.catch.by_length[0].bootstrap_caveats() or shares.catches.bootstrap_caveats()
    return with_caveats(replace(vector, retotal=regathered), caveats)


@dataclass(frozen=True, eq=False)
class Composition:
    """A *kind* is the fish of one length in one of the ``groups``; ``first`` is its first record.

    ``catches`` has a cell for each kind in each haul, with its ``cell_first`` and ``cell_kind``.
    """

    fit: MeshFit
    catch: MeshCatch
    groups: Groups
    first: Array
    catches: Catches
    cell_first: Array
    cell_kind: Array

    @cached_property
    def _survey(self) -> Array:
        """Of each kind."""
        return self.catch.nets.survey[self.catch.haul[self.first]]

    @cached_property
    def _weights(self) -> Array:
        return self.catch.nets.weights(self.fit.power)

    def _fish(self, counts: Array) -> Array:
        return np.bincount(self.cell_kind, counts.sum(axis=1))

    def _log_selectivity(self, params: Array) -> Array:
        length = self.catch.length[self.first, None]
        return log_selectivity(self.fit.curve, params, length, self.catch.nets.meshes)

    def _log_exposure(self, params: Array, times: Array | float = 1.0) -> Array:
        """log R of each kind, if each haul counts so many times."""
        survey = self.catch.nets.survey
        fished = Groups(survey, pd.RangeIndex(survey.max() + 1)).sum((self._weights.T * times).T)
        return special.logsumexp(self._log_selectivity(params), axis=1, b=fished[self._survey])

    def _shares(self, params: Array, counts: Array, times: Array | float = 1.0) -> Array:
        """P of each kind. In logs, since a length far from every mode may have next to no R."""
        with np.errstate(divide="ignore"):
            log_raised = np.log(self._fish(counts)) - self._log_exposure(params, times)
        most = np.full(self._survey.max() + 1, -np.inf)
        np.maximum.at(most, self._survey, log_raised)
        raised = np.exp(log_raised - most[self._survey])
        return raised / np.bincount(self._survey, raised)[self._survey]

    def estimates(self) -> Estimates:
        fit, counts = self.fit, self.catches.counts
        params, errors = fit.shares.params, fit.variance
        shares = self._shares(params, counts)
        values, df = self.groups.sum(shares), self._df()
        # A survey's only group holds all of it, whatever rounding says.
        survey = self._survey[Groups.first_rows(self.groups.codes)]
        whole = np.bincount(survey)[survey] == 1
        gather = sparse.diags_array(1.0 * ~whole) @ self.groups.membership()
        slopes = jacobian(
            partial(self._shares, counts=counts), params, np.sqrt(np.diag(errors.cov))
        )
        covariance = self._covariance(shares, slopes).transform(gather)
        values = np.where(whole, 1.0, values)
        return Estimates(
            values,
            {"curve and catch": covariance},
            self.groups.index,
            kind="abundance",
            df=df[survey] if errors.name == HAULS else None,
            intervals={_LOG_WALD: partial(_log_wald, values, covariance.variances(), df[survey])},
            default_interval=_LOG_WALD,
            resample=self._resample,
        )

    @cached_property
    def _hauls(self) -> Array:
        """Of each survey, with fish."""
        survey = self.catch.nets.survey
        return np.bincount(survey[np.unique(self.catches.haul)], minlength=survey.max() + 1)

    def _df(self) -> Array:
        """Of each survey."""
        of_fit = self.fit.variance.df
        of_catch = np.where(self._hauls > 1, self._hauls - 1, np.inf)
        return (
            np.minimum(of_catch, of_fit) if np.isfinite(of_fit) else np.full(len(of_catch), np.inf)
        )

    def _covariance(self, shares: Array, slopes: Array) -> Covariance:
        """J V J' and the catch's own part. They are independent, since the fit conditions on n.

        Hauls that gave both the curve and the catch move the two together, so their effects on
        each are added before they are squared.
        """
        errors = self.fit.variance
        curve = Covariance.delta(slopes, errors.cov)
        if errors.name != HAULS:
            return curve + self._of_independent_fish(shares)
        hauls = self._hauls[self._survey]
        by_haul = self._haul_influence(shares) * np.sqrt(hauls / np.maximum(hauls - 1, 1))[:, None]
        # One haul shows no variation, and nor do copies of one.
        silent = np.bincount(self._survey, np.abs(by_haul).sum(axis=1))[self._survey] < 1e-9
        counted = self._of_independent_fish(shares * silent)
        if self.catch is not self.fit.catch or errors.influence is None or errors.alone.any():
            return curve + Covariance.low_rank(by_haul) + counted
        of_curve = np.sqrt((errors.df + 1) / errors.df) * slopes @ errors.influence.T
        return Covariance.low_rank(by_haul + of_curve) + counted

    def _of_independent_fish(self, shares: Array) -> Covariance:
        """B diag(n / R^2) B', as a diagonal and two terms of rank 1 for each survey."""
        diagonal = shares**2 / self._fish(self.catches.counts)
        member = self._survey[:, None] == np.unique(self._survey[diagonal > 0])
        if not member.size:
            return Covariance.diagonal(diagonal)
        root = np.sqrt(diagonal @ member)
        less = member * diagonal[:, None] / root
        more = member * shares[:, None] * root - less
        signs = np.repeat([1.0, -1.0], len(root))
        of_total = Covariance.low_rank(np.hstack([more, less]), signs)
        return (Covariance.diagonal(diagonal) + of_total) * self.fit.variance.scale

    def _haul_influence(self, shares: Array) -> Array:
        """B (n_hl - A_l R_hl) / R_l, as kinds by hauls."""
        params, catches = self.fit.shares.params, self.catches
        own = self._survey[:, None] == self.catch.nets.survey
        of_catch = np.zeros(own.shape)
        of_catch[self.cell_kind, catches.haul] = catches.counts.sum(axis=1)
        of_catch /= of_catch.sum(axis=1, keepdims=True)
        # Meshes that the kind's survey never fished may overflow, and count for nothing.
        relative = self._log_selectivity(params) - self._log_exposure(params)[:, None]
        of_exposure = own * (np.exp(np.minimum(relative, 600)) @ self._weights.T)
        change = shares[:, None] * (of_catch - of_exposure)
        return change - own * shares[:, None] * change.sum(axis=0)

    def _resample(self, rng: np.random.Generator) -> Array:
        """The double bootstrap. The curve is refitted first, as in the fit's own replicate."""
        params = None if self.catch is self.fit.catch else self.fit.refit(rng)
        times = self.catches.haul_draws(rng)
        counts = self.catches.fish_draws(rng, times)
        if params is None:
            params = self.fit.refit_to(counts, self.cell_first)
        return self.groups.sum(self._shares(params, counts, times))

    def doubts(self) -> list[Diagnostic]:
        catch, fitted = self.catch, self.fit.catch
        diagnostics = self._large_weights()
        if catch is not fitted:
            of_both = (catch.length, "the catch"), (catch.nets.meshes, "its list of meshes")
            for (name, ends), (values, table) in zip(fitted.ranges.items(), of_both, strict=True):
                diagnostics += extrapolation({name: ends}, Table({name: values}, table))
        fewest = self._hauls[self._hauls > 0].min()
        if self.fit.variance.name == HAULS and fewest < min(FEWEST_HAULS, self.fit.variance.df + 1):
            message = (
                f"A catch of only {fewest} haul{'s' if fewest > 1 else ''} says little of how "
                "hauls differ, so the errors of its shares are rough; with one they are too small."
            )
            diagnostics.append(Diagnostic("few_hauls", message))
        return diagnostics

    def _large_weights(self) -> list[Diagnostic]:
        params = self.fit.shares.params
        exposure, most = self._log_exposure(params), np.full(len(self._hauls), -np.inf)
        np.maximum.at(most, self._survey, exposure)
        poor = exposure < most[self._survey] + np.log(_POORLY_FISHED)
        if not poor.any():
            return []
        share = np.bincount(self._survey, poor * self._shares(params, self.catches.counts)).max()
        lengths = listing(f"{each:g}" for each in np.unique(self.catch.length[self.first[poor]]))
        message = (
            f"The nets take fish of {self.catch.length_column} {lengths} under a tenth as well as "
            f"the best. Their {self._fish(self.catches.counts)[poor].sum():,.0f} fish make up "
            f"{share:.1%} of a composition, which rests on the curve's tails. Compare other "
            "curves, or pass only the other lengths to composition()."
        )
        return [Diagnostic("large_weights", message)]


def _log_wald(shares: Array, variances: Array, df: Array, alpha: float) -> tuple[Array, Array]:
    """Symmetric for the log, and cut at 1."""
    cv = np.where(shares > 0, np.sqrt(np.maximum(variances, 0)) / shares, 0.0)
    factor = np.exp(t_quantile(alpha, df) * cv)
    return shares / factor, np.minimum(shares * factor, 1.0)
