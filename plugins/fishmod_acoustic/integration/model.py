"""EchoIntegration: a stratified survey whose transects each give a mean density."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from fishmod.plugin import (
    Array,
    Columns,
    Covariance,
    DataError,
    Diagnostic,
    Estimates,
    Example,
    Expansion,
    Formula,
    FormulaError,
    Groups,
    Model,
    Moments,
    Results,
    Uncertain,
    WriteUp,
    listing,
    patchy_limits,
    redrawn_units,
    satterthwaite,
)
from fishmod_acoustic import clues, patchiness
from fishmod_acoustic.factors import Constants
from fishmod_acoustic.integration import backscatter, doubts
from fishmod_acoustic.integration.declarations import AREAS, TARGET_STRENGTHS, TRANSECTS
from fishmod_acoustic.integration.track import Track
from fishmod_acoustic.integration.write_up import write_up
from fishmod_acoustic.keyed import Keyed, tables_among
from fishmod_acoustic.sample_plots import draw_values


class EchoIntegration(Model):
    """Abundance from transects of unequal length (Jolly and Hampton 1990).

    Parameters
    ----------
    formula
        ``"density ~ stratum"``; or with ``target_strength``, ``"nasc ~ stratum"``.
    data
        One row per transect, with its ``length`` and ``stratum``. Rows that share a ``transect``
        are its ``interval`` rows, which are averaged, or its ``layer`` rows, which are added.
    area
        A mapping from stratum, or a table of ``stratum`` and ``area``; in the unit of the density,
        and for backscatter in square nautical miles.
    target_strength
        The mean fish's, in dB, if the response is the nautical area scattering coefficient. One
        value, or a mapping or table by stratum, layer or survey.
    columns
        Other column names for the roles, or None to switch one off.

    Examples
    --------
    >>> import fishmod as fm
    >>> transects = {"length": [10, 20, 10, 10], "density": [40, 55, 70, 30]}
    >>> res = fm.EchoIntegration("density ~ 1", transects, area=100).fit()
    >>> round(res.estimate), round(res.se)
    (5000, 730)

    References
    ----------
    Fay, M. P. and Feuer, E. J. (1997). Confidence intervals for directly standardized rates: a
    method based on the gamma distribution. Statistics in Medicine 16(7), 791-801.

    Jolly, G. M. and Hampton, I. (1990). A stratified random transect design for acoustic surveys of
    fish stocks. Canadian Journal of Fisheries and Aquatic Sciences 47(7), 1282-1291.
    doi:10.1139/f90-147

    MacLennan, D. N., Fernandes, P. G. and Dalen, J. (2002). A consistent approach to definitions
    and symbols in fisheries acoustics. ICES Journal of Marine Science 59(2), 365-369.
    doi:10.1006/jmsc.2001.1158

    Satterthwaite, F. E. (1946). An approximate distribution of estimates of variance components.
    Biometrics Bulletin 2(6), 110-114. doi:10.2307/3002019
    """

    declarations = (TRANSECTS, AREAS, TARGET_STRENGTHS)

    def __init__(
        self,
        formula: str,
        data: pd.DataFrame,
        *,
        area: Keyed,
        target_strength: Keyed | None = None,
        columns: Columns | None = None,
    ) -> None:
        # First, since the core would refuse decibels merely as negative.
        backscatter.require_usable(
            Formula(formula).response_column, has_target_strength=target_strength is not None
        )
        tables = tables_among(area=area, target_strength=target_strength)
        data = backscatter.with_empty_cells(Formula(formula), data)
        super().__init__(formula, data, columns=columns, tables=tables)
        table, groups = self.data, self.groups()
        if len(self.formula.responses) != 1:
            raise FormulaError("The left of ~ must be one density, as in 'density ~ stratum'.")
        (density,) = self.formula.response(table).T
        table.check(self.formula.responses[0], density, minimum=0)
        length = self._row_lengths()
        self._named = [*filter(None, groups.index.names)]
        self._track = track = Track(table, length, density, self._named)
        self.uses(*track.stacked)
        self.diagnostics += track.diagnostics
        self._strata = table.groups(table.role_columns("survey", "stratum"))
        self._unit, self._length, self._weighted = track.transect, track.length, length * density
        self._home = self._strata.codes[Groups.first_rows(self._unit)]
        if (lone := np.bincount(self._home) < 2).any():
            raise DataError(
                f"{listing(self._strata.names(lone))} has one transect, and a variance needs two. "
                "Merge it with a neighbouring stratum."
            )
        self._check(groups)
        self._read_area(self.tables.get("area", area))
        if target_strength is None:
            self.diagnostics += backscatter.doubts_of_fish(self.formula, table)
            self.diagnostics += doubts.mixed_area_units(self.formula, self.tables.get("area"))
        else:
            self._read_strength(self.tables.get("target_strength", target_strength), density)
        self.diagnostics += doubts.layers_per_volume(self.formula.responses[0], track)
        if not {"repeated_survey", "repeated_intervals"} & {d.code for d in self.findings()}:
            self.diagnostics += doubts.hidden_repeats(table, track, self._named)
            self.diagnostics += doubts.mixed_frequencies(table, self._named)

    def _row_lengths(self) -> Array:
        table = self.data
        if table.role("interval") and clues.is_vacant(table, "length"):
            raise DataError(
                "data has no column 'length'. Add the length of each interval: 1 if all are "
                "equal, or from an Echoview export Dist_E - Dist_S. If another column holds it, "
                "pass columns={'length': ...}."
            )
        return table.numbers(table.require("length"), positive=True)

    def _read_area(self, area: Any) -> None:
        areas = Constants.read(self.data, "area", area, ("stratum",), positive=True)
        areas.require_each(self.data, "stratum", "area")
        self.diagnostics += [*areas.diagnostics, *areas.unsampled(self.data)]
        self._factors = {"area": areas.factor()}

    def _read_strength(self, given: Any, nasc: Array) -> None:
        table, keys = self.data, [*self._track.stacked, *self._named]
        strength = Constants.read(table, "target_strength", given, ("stratum", "layer"), keys)
        self._factors["target strength"] = backscatter.fish_per_backscatter(strength)
        self.uses(*strength.keys)
        heading = self.tables["area"].require("area") if "area" in self.tables else "area"
        area = self._factors["area"].value
        self.diagnostics += [
            *strength.diagnostics,
            *backscatter.doubts_of_strength(strength),
            *backscatter.doubts_of_nasc(self.formula, table, nasc, area, heading),
        ]

    def _check(self, groups: Groups) -> None:
        layers = self.data.codes(self._track.stacked, within=self._unit)
        if np.any(groups.codes != groups.codes[Groups.first_rows(layers)][layers]):
            raise DataError(
                "A group may not cut through a transect, unless it is the layer. If the rows are "
                "species that share one length of track, give their column the role 'layer'; if "
                "the groups are repeated surveys, the role 'survey'."
            )

    def fit(self) -> Results:
        """Estimate the abundance.

        Notes
        -----
        The default interval is ``patchy``, which allows for a school that the transects missed.
        Its degrees of freedom, like those of ``log_t``, are Satterthwaite's.
        """
        diagnostics = self._very_patchy()
        if not self._weighted.any():
            message = "No fish were found. The standard error and limits of 0 carry no information."
            diagnostics.append(Diagnostic("nothing_seen", message))
        return self.results(
            self.regroupable(self._totals),
            method="Jolly and Hampton",
            facts={"Transects": len(self._home), "Length": self._length.sum()},
            notes=[
                *self._track.notes,
                "The fit itself includes no error in calibration; scale() can add it.",
            ],
            diagnostics=diagnostics,
            tables={"density": self._densities()},
            amounts=["density"],
            plots={"transects": self._draw_transects},
        )

    def _draw_transects(self, ax: Any) -> None:
        strength = self._factors.get("target strength")
        fish = np.bincount(self._unit, self._weighted * (strength.value if strength else 1))
        strata = Groups(self._home, self._strata.index)
        means = strata.sum(fish) / strata.sum(self._length)
        draw_values(ax, strata, fish / self._length, means, "transect")
        ax.set_ylabel(f"Fish per {'square nautical mile' if strength else 'unit of area'}")
        ax.set_title("Transects about their stratum's mean, weighted by length")

    def _densities(self) -> pd.DataFrame:
        """Each stratum's, with every error but that of its area."""
        strata, parts = self._strata, self._parts(self._weighted, ["target strength"])
        density, covariance, _ = self._sampling(strata, parts)
        if strength := self._factors.get("target strength"):
            covariance += strength.error(parts, strata.codes, len(strata))
        columns = {"density": density, "se": np.sqrt(covariance.variances())}
        return pd.DataFrame(columns, strata.index)

    def _very_patchy(self) -> list[Diagnostic]:
        strata = self._strata
        fish, sampling, _ = self._sampling(strata, self._parts(self._weighted, list(self._factors)))
        transects = np.bincount(self._home)
        return patchiness.very_patchy(fish, sampling.variances(), transects, "transects")

    def _parts(self, weighted: Array, factors: Sequence[str]) -> Array:
        values = [each.value for name, each in self._factors.items() if name in factors]
        track = np.bincount(self._home, self._length)[self._strata.codes]
        return weighted / track * np.prod(values, axis=0)

    def _sampling(self, groups: Groups, parts: Array) -> tuple[Array, Covariance, Any]:
        """The sums, the ratio estimator's covariance, and each stratum's part of the variances."""
        home, n = self._home, np.bincount(self._home)
        units = np.arange(len(home))
        share = self._length / np.bincount(home, self._length)[home]
        member = sparse.csr_array((np.ones(len(home)), (units, home)))
        own = sparse.csr_array((parts, (groups.codes, self._unit)))
        residual = own - own @ member @ (member.T * share)
        residual = sparse.csr_array(residual * np.sqrt(n / (n - 1))[home])
        return groups.sum(parts), Covariance.shared(residual), residual.power(2) @ member

    def _totals(self, groups: Groups) -> Estimates:
        parts = self._parts(self._weighted, list(self._factors))
        self._check(groups)
        values, sampling, within = self._sampling(groups, parts)
        components = {"transects": sampling} | {
            name: factor.error(parts, groups.codes, len(groups))
            for name, factor in self._factors.items()
            if not factor.exact
        }

        def resample(rng: np.random.Generator) -> Array:
            times = redrawn_units(rng, self._home)
            track = np.bincount(self._home, self._length * times)[self._strata.codes]
            drawn = np.prod([factor.draw(rng) for factor in self._factors.values()], axis=0)
            return groups.sum(self._weighted * times[self._unit] / track * drawn)

        estimates = Estimates(
            values,
            components,
            groups.index,
            floor=0.0,
            area=self._exact_areas(groups),
            resample=resample,
        )
        df = satterthwaite(estimates.variances(), within, np.bincount(self._home) - 1)
        moments = Moments(values, np.sqrt(estimates.variances()), df=df)

        def patchy(alpha: float) -> tuple[Array, Array]:
            return patchy_limits(moments, alpha, self._one_more_transect(groups, parts, sampling))

        return replace(estimates, df=df, intervals={"patchy": patchy}, default_interval="patchy")

    def _exact_areas(self, groups: Groups) -> Array | None:
        """Where the groups are the strata, the table of densities can follow a bootstrap too."""
        area = self._factors["area"]
        if not (area.exact and groups.index.names == self._strata.index.names):
            return None
        return area.value[Groups.first_rows(groups.codes)]

    def _one_more_transect(self, groups: Groups, parts: Array, sampling: Covariance) -> Array:
        by_transect = sparse.csr_array((parts, (groups.codes, self._unit)))
        with_fish = sparse.csr_array((parts, (groups.codes, self._strata.codes))) > 0
        return patchiness.allowance(
            Expansion.largest_part(by_transect.T),
            groups.sum(parts),
            sampling.variances(),
            with_fish @ np.bincount(self._home),
        )

    def write_up(
        self, method: str, options: Mapping[str, Any], facts: Mapping[str, Any]
    ) -> WriteUp:
        layers = self.data.codes(self._track.stacked, within=self._unit).max() + 1
        return write_up(
            backscatter="target strength" in self._factors,
            intervals=layers < len(self.data),
            layers=layers > len(self._home),
            uncertain=[name for name, factor in self._factors.items() if not factor.exact],
        )

    @classmethod
    def example(cls) -> Example:
        rng, names = np.random.default_rng(1), ["shelf", "slope"]
        simulated = {
            "stratum": np.repeat(names, 12),
            "length": rng.integers(8, 26, 24),
            "nasc": rng.gamma(3, np.repeat([300, 80], 12)).round(),
        }
        area = pd.DataFrame({"stratum": names, "area": [400, 900]})
        inputs = {"area": area, "target_strength": Uncertain(-42, se=0.4)}
        return Example("nasc ~ stratum", pd.DataFrame(simulated), inputs, labels=["stratum"])
