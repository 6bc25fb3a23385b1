"""MeshSelectivity: the relative selection curve of gillnets or hooks."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from fishmod.capture.gear import plots
from fishmod.capture.gear.mesh.catch import MeshCatch
from fishmod.capture.gear.mesh.composition import composition
from fishmod.capture.gear.mesh.curves import BINORMAL, CURVES, parameter_names
from fishmod.capture.gear.mesh.fitted import MeshFit
from fishmod.capture.gear.mesh.reading import NetTables
from fishmod.capture.gear.mesh.results import MeshResults
from fishmod.capture.gear.residuals import GearLikelihood
from fishmod.capture.gear.write_up import of_meshes
from fishmod.errors import DataError, Diagnostic, listing
from fishmod.model import Example
from fishmod.options import choose
from fishmod.results.record import Block, FitRecord
from fishmod.results.results import Results
from fishmod.results.write_up import WriteUp
from fishmod.tables.groups import with_level
from fishmod.tables.roles import Columns

_POWERS = {"equal": "equal for all meshes", "mesh": "in proportion to the mesh"}
_SURELY_SOME = 15  # fish expected in a net, which is then hardly ever empty
_CLEAR_HUMP = 11.34  # the 1% point of chi-square on the second hump's 3 parameters


class MeshSelectivity(NetTables):
    """The relative selection curve of gillnets or hooks, from several sizes fished side by side.

    The fish that escape are not seen, so the fit models only how each length's catch is shared
    between the meshes. ``composition()`` corrects a catch by the curve. The fit cannot be passed
    as ``capture=``, since it does not say what share of the fish is caught.

    Parameters
    ----------
    formula
        ``"catch ~ length"`` with counts, or ``"~ length"`` with a row per fish.
    data
        The catch, with the role ``mesh``, and if they were recorded ``haul`` and ``effort``. An
        absent row is a catch of 0. Rows with a missing value are dropped, with a warning.
    curve
        "normal_location", "normal_scale", "lognormal", "gamma" or "binormal".
    power
        The height of each mesh's curve: "equal", or "mesh" for one in proportion to its size.
    nets
        The nets fished, by ``haul`` and ``mesh``, with their ``effort``. Without it, every mesh is
        taken to be fished in every haul.
    columns
        Other column names for the roles, or None to switch one off.
    context
        Your own functions and constants, for use in the formula.

    References
    ----------
    Millar, R. B. (1992). Estimating the size-selectivity of fishing gear by conditioning on the
    total catch. Journal of the American Statistical Association 87(420), 962-968.
    doi:10.1080/01621459.1992.10476250

    Millar, R. B. and Holst, R. (1997). Estimation of gillnet and hook selectivity using log-linear
    models. ICES Journal of Marine Science 54(3), 471-477.

    Examples
    --------
    >>> import fishmod as fm
    >>> catches = fm.MeshSelectivity.example().data
    >>> nets = fm.MeshSelectivity("catch ~ length", catches).fit()
    >>> nets.params.round(2).to_dict()
    {'mode': 0.5, 'spread': 0.2}
    >>> nets.composition().params.round(2).to_dict()
    {24: 0.3, 28: 0.23, 32: 0.19, 36: 0.16, 40: 0.12}
    """

    def __init__(
        self,
        formula: str,
        data: pd.DataFrame,
        *,
        curve: str = "lognormal",
        power: str = "equal",
        nets: pd.DataFrame | None = None,
        columns: Columns | None = None,
        context: Mapping[str, Any] | None = None,
    ) -> None:
        self._curve, self._power = choose("curve", curve, CURVES), choose("power", power, _POWERS)
        super().__init__(formula, data, nets=nets, columns=columns, context=context)
        self._columns, self._context = columns and dict(columns), context
        for name, (least, most) in self._catch.ranges.items():
            if least == most:
                raise DataError(
                    f"data has only one {name}, {least:g}. A curve needs two or more meshes, and "
                    "fish of two or more lengths."
                )

    def fit(self, variance: str | None = None) -> MeshResults:
        """Fit by maximum likelihood. A catch that shows no dome is an EstimationError.

        Parameters
        ----------
        variance
            "hauls" takes the errors from the variation between hauls, and is the default from five
            hauls. "model" takes the fish as independent. "scaled", the default under five hauls,
            multiplies that variance by the dispersion.
        """
        return self._results(self._catch, variance)._announced()

    def write_up(
        self, method: str, options: Mapping[str, Any], facts: Mapping[str, Any]
    ) -> WriteUp:
        enough_hauls = self._catch.by_length[0].enough_hauls
        return of_meshes(self._curve, self._power, facts, enough_hauls=enough_hauls)

    def _results(self, catch: MeshCatch, variance: str | None) -> MeshResults:
        fit = MeshFit.of(catch, self._curve, self._power, variance)
        record = self._record(
            method=f"maximum likelihood, {self._curve} curve, {self._power} power",
            unit="Selection curve",
            facts=self._facts(catch) | fit.variance.facts(fit.residuals),
            notes=[*self._notes(catch), *fit.variance.notes],
            diagnostics=[*fit.variance.diagnostics, *self._doubts(fit)],
            tests=fit.residuals.tests(),
            tables={"residuals": fit.residuals.table(_labels(catch))},
            plots=_plots(fit),
            default_plot="curve",
            likelihood=_likelihood(fit),
            simulate=lambda rng: self._results(fit.simulated(rng), variance),
        )
        corrected = partial(self._composition, fit, record)
        record = replace(record, blocks={"composition": Block(corrected, corrected)})
        names, catches = parameter_names(self._curve), catch.by_length[0]
        vector = fit.variance.coefficients(fit.shares.params, names, fit.refit, catches)
        return MeshResults(fit, vector, record)

    def _composition(
        self,
        fit: MeshFit,
        record: FitRecord,
        data: pd.DataFrame | None = None,
        nets: pd.DataFrame | None = None,
    ) -> Results:
        """The population's share at each length; see ``MeshResults.composition``."""
        catch = fit.catch
        if data is not None or nets is not None:
            other = NetTables(
                self.formula.text,
                self.data.frame if data is None else data,
                nets=nets,
                columns=self._columns,
                context=self._context,
            )
            catch, meshes = other._catch, listing(f"{m:g}" for m in other._catch.nets.meshes)
            note = f"These are of another catch: {catch.count.sum():,.0f} fish in meshes {meshes}."
            record = replace(
                record,
                readings=other._readings[0],
                notes=[*record.notes, note],
                diagnostics=list(dict.fromkeys([*record.diagnostics, *other.findings()])),
                simulated=False,  # a simulated study draws only the fitted catch anew
            )
        vector, doubts = composition(fit, catch)
        diagnostics = [*record.diagnostics, *doubts]
        unit = "Share of the population"
        record = replace(record, unit=unit, diagnostics=diagnostics, tests={}, tables={})
        curve = {"curve": record.plots["curve"]}
        return Results(vector, replace(record, plots=curve, default_plot="estimates"))

    def _facts(self, catch: MeshCatch) -> dict[str, str | float]:
        facts: dict[str, str | float] = {"Fish": catch.count.sum()}
        facts["Meshes"] = listing((f"{each:g}" for each in catch.nets.meshes), 20)
        facts |= {"Hauls": len(catch.nets.effort)} if catch.nets.recorded else {}
        return facts | ({"Rows dropped": self._dropped} if self._dropped else {})

    def _notes(self, catch: MeshCatch) -> list[str]:
        notes = [
            "The curve is only relative, and the fishing power is assumed to be "
            f"{_POWERS[self._power]}. The catches cannot confirm that, and the composition rests "
            "on it."
        ]
        if len(catch.nets.meshes) == 2:
            notes.append("With two meshes, the shapes of curves can hardly be told apart.")
        if unseen := self._unseen.sum():
            notes.append(
                f"{unseen:,} of {self._unseen.size:,} nets have no row, and are taken as fished "
                "and empty. If they were not fished, list the others in nets=."
            )
        if catch.nets.survey.any():
            notes.append("The surveys share one curve, and each has a composition of its own.")
        return notes

    def _doubts(self, fit: MeshFit) -> list[Diagnostic]:
        diagnostics = []
        if not fit.shares.identified:
            message = (
                "The binormal curve is not identified: its humps merge, or one of them vanishes or "
                "runs off. The parameters have no standard errors and little meaning. Use a curve "
                "with one hump."
            )
            diagnostics.append(Diagnostic("not_identified", message))
        elif fit.curve == BINORMAL and fit.second_hump() < _CLEAR_HUMP:
            message = (
                "The binormal curve fits little better than normal_scale, so its second hump may "
                "be noise, and its parameters' errors do not hold. Use a curve with one hump."
            )
            diagnostics.append(Diagnostic("near_boundary", message))
        if fit.catch is self._catch and self._unseen.any():
            expected = fit.catch.by_length[0].by_haul(fit.residuals.expected)[self._unseen]
            if (missed := expected > _SURELY_SOME).any():
                message = (
                    f"{missed.sum():,} nets have no row and are taken as fished and empty, though "
                    f"they should hold {expected[missed].sum():,.0f} fish. If they were not "
                    "fished, the curve is wrong: list the nets that were in nets=."
                )
                diagnostics.append(Diagnostic("absent_rows", message))
        return diagnostics

    @classmethod
    def example(cls) -> Example:
        """Simulated catches of four meshes in 30 sets, which differ in their fish and nets."""
        rng = np.random.default_rng(1)
        meshes, lengths, sets = np.array([45, 57, 72, 90]), np.arange(24, 41, 4), 30
        curve = np.exp(-((np.log(lengths / meshes[:, None] / 0.5) / 0.2) ** 2) / 2)
        present = np.linspace(50, 20, 5) * rng.lognormal(0, 0.4, (sets, 1, 5))
        mean = present * curve * rng.lognormal(0, 0.4, (sets, 4, 1))
        levels = {"haul": [f"S{i + 1:02}" for i in range(sets)], "mesh": meshes, "length": lengths}
        index = pd.MultiIndex.from_product(levels.values(), names=levels)
        catches = pd.DataFrame({"catch": rng.poisson(mean).ravel()}, index).reset_index()
        return Example("catch ~ length", catches, labels=["haul"])


def _labels(catch: MeshCatch) -> pd.Index:
    """Of each mesh in each cell."""
    table, (length, mesh), first = catch.table, catch.names, catch.by_length[1]
    groups = catch.groups([*table.role_columns("survey", "haul"), length])
    sizes = [int(each) if each.is_integer() else each for each in catch.nets.meshes.tolist()]
    return with_level(groups.index[groups.codes[first]], mesh, sizes)


def _likelihood(fit: MeshFit) -> GearLikelihood:
    """With the multinomial coefficients."""
    catches, first, _ = fit.catch.by_length
    counts = catches.counts
    orderings = special.gammaln(counts.sum(axis=1) + 1).sum() - special.gammaln(counts + 1).sum()
    return GearLikelihood(
        float(fit.shares.llf + orderings),
        len(fit.shares.params),
        counts.sum(),
        "multinomial over meshes",
        [np.column_stack([fit.catch.length[first], counts])],
        dependence=(*fit.residuals.dependence(),),
    )


def _plots(fit: MeshFit) -> dict[str, Callable[..., None]]:
    catch = fit.catch
    axes = catch.names, catch.length[catch.by_length[1]], catch.nets.meshes
    title = f"{fit.curve.replace('_', ' ').capitalize()} curve"
    return {
        "catches": partial(plots.draw_mesh_catches, *axes, fit.residuals),
        "curve": partial(plots.draw_mesh_curves, *axes, fit.selectivity, title),
        "residuals": partial(plots.draw_mesh_residuals, *axes, fit.residuals),
    }
