"""EchoIntegration: a stratified survey whose transects each give a mean density."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from fishmod.plugin import (
    Array,
    Covariance,
    DataError,
    Diagnostic,
    Estimates,
    Example,
    FormulaError,
    Groups,
    Model,
    Results,
    Uncertain,
    listing,
    redrawn_units,
    satterthwaite,
)
from fishmod_acoustic.factors import Constants, Factor, Keyed


class EchoIntegration(Model):
    """Abundance from transects of unequal length (Jolly and Hampton 1990).

    Parameters
    ----------
    formula
        ``"density ~ stratum"``; or with ``target_strength``, ``"nasc ~ stratum"``.
    data
        One row per transect, with its ``length`` and ``stratum``. Rows that share a ``transect``
        are its intervals, which are averaged, or its ``layer`` rows, which are added.
    area
        A mapping from stratum, or a table of ``stratum`` and ``area``; in the unit of the density,
        and for backscatter in square nautical miles.
    target_strength
        The mean fish's, in dB, if the response is the nautical area scattering coefficient. One
        value, or one per stratum.
    columns
        Other column names for the roles, or None to switch one off.
    """

    roles = ("survey", "stratum", "transect", "layer", "length")

    def __init__(
        self,
        formula: str,
        data: pd.DataFrame,
        *,
        area: Keyed,
        target_strength: Keyed | None = None,
        columns: Mapping[str, str | None] | None = None,
    ) -> None:
        super().__init__(formula, data, columns=columns)
        table, groups = self.data, self.groups()
        if len(self.formula.responses) != 1:
            raise FormulaError("The left of ~ must be one density, as in 'density ~ stratum'.")
        (name,), (density,) = self.formula.responses, self.formula.response(table).T
        table.check(name, density, minimum=0)
        if target_strength is None and name.casefold() in ("nasc", "sa", "s_a"):
            raise DataError(f"{name!r} is backscatter, not fish. Pass target_strength=.")
        length = table.numbers(table.require("length"), positive=True)
        self._design = [column for role in ("survey", "stratum") if (column := table.role(role))]
        layer, transect = table.role("layer"), table.role("transect")
        self._strata, self._unit = table.groups(self._design), np.arange(len(table))
        if transect or layer:
            self._unit = table.groups([*self._design, table.require("transect")]).codes
        self._home = self._strata.codes[np.unique(self._unit, return_index=True)[1]]
        # A transect is as long as its longest layer; deep ones end where the bottom rises.
        at = self._unit, table.groups([layer] if layer else []).codes
        self._length = sparse.coo_array((length, at)).toarray().max(axis=1)
        self._weighted = length * density
        if (lone := np.bincount(self._home) < 2).any():
            raise DataError(
                f"{listing(self._strata.names(lone))} has one transect, and a variance needs two. "
                "Merge it with a neighbouring stratum."
            )
        self._check(groups)
        areas = Constants.read(table, "area", area, ("stratum",), positive=True)
        areas.require_each(table, "stratum", "area")
        self.diagnostics += areas.unsampled(table)
        self._factors = {"area": areas.factor()}
        if target_strength is not None:
            given = Constants.read(table, "target_strength", target_strength, ("stratum",))
            self._factors["target strength"] = _fish_per_backscatter(given)

    def _check(self, groups: Groups) -> None:
        layer = self.data.groups([*filter(None, [self.data.role("layer")])]).codes
        places = np.column_stack([self._unit, layer, groups.codes])
        if len(np.unique(places, axis=0)) > len(np.unique(places[:, :2], axis=0)):
            raise DataError(
                "A group may not cut through a transect, unless it is the layer. If the rows are "
                "species that share one length of track, give their column the role 'layer'."
            )

    def fit(self) -> Results:
        """Estimate the abundance. The default interval is ``log_t``, with Satterthwaite's df."""
        by_stratum = self._sampling(self._strata, self._parts(self._weighted, ["target strength"]))
        density = {"density": by_stratum[0], "se": np.sqrt(by_stratum[1].variances())}
        message = "No fish were found. The standard error and limits of 0 carry no information."
        return self.results(
            self.regroupable(self._totals),
            method="Jolly and Hampton",
            facts={"Transects": len(self._home), "Length": self._length.sum()},
            notes=["Error in calibration is not included; add it with scale()."],
            diagnostics=[Diagnostic("nothing_seen", message)] * (not self._weighted.any()),
            tables={"density": pd.DataFrame(density, self._strata.index)},
        )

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
            default_interval="log_t",
            resample=resample,
        )
        df = satterthwaite(estimates.variances(), within, np.bincount(self._home) - 1)
        return replace(estimates, df=df)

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


def _fish_per_backscatter(strength: Constants) -> Factor:
    """1 / (4 pi sigma), with sigma = 10^(TS / 10) (MacLennan et al. 2002)."""
    if not np.all((strength.value < 0) & (strength.value > -120)):
        raise DataError("target_strength is in dB, between -120 and 0, such as -42.")

    def fish(decibels: Array) -> Array:
        return 10 ** (-decibels / 10) / (4 * np.pi)

    cv = sparse.diags_array(strength.errors * np.log(10) / 10)
    return Factor(fish(strength.value), strength.which, cv, lambda rng: fish(strength.draw(rng)))
