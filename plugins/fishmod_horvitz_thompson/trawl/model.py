"""TrawlSurvey: abundance and biomass from a stratified survey with a selective trawl."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

import fishmod
from fishmod.datasets import simulate_trawl_survey
from fishmod.plugin import (
    Array,
    DataError,
    Estimates,
    Example,
    Groups,
    Model,
    Results,
    Uncertain,
    choose,
    measured,
    warn,
    with_level,
)
from fishmod_horvitz_thompson.domains import domains, in_order, require_one_meaning
from fishmod_horvitz_thompson.trawl import single_hauls
from fishmod_horvitz_thompson.trawl.ages import AgeKey
from fishmod_horvitz_thompson.trawl.catch import Catch, Gear
from fishmod_horvitz_thompson.trawl.tables import read_fish, swept_areas
from fishmod_horvitz_thompson.units import Units, require_per_animal
from fishmod_horvitz_thompson.weights import biased_averaging, empty_surveys, large_weights


class TrawlSurvey(Model):
    """Abundance or biomass, with one variance for the design, the gear and the missing ages.

    Parameters
    ----------
    formula
        ``"~ age"``, ``"~ stratum + length"``, ``"weight ~ 1"``: what to add up, and by what.
    data
        One row per fish: ``haul``, ``length``, ``age`` (blank if not aged), and ``raise`` if the
        catch was subsampled.
    hauls
        Every haul, empty ones too: ``haul``, ``stratum``, ``wing_area``, and either
        ``bridle_area`` (between the doors, less the wings) or ``door_area`` (all of it).
    strata
        ``stratum`` and ``area``, in the unit of the swept areas.
    capture
        Retention in the net: a fitted ``CaptureModel`` or statsmodels logistic regression, the
        name of a column, a number or ``Uncertain``, or None if every fish is kept.
    herding
        The share of the fish in the bridle area that is herded into the net's path.
    columns
        Other column names for the roles, or None to switch one off.
    """

    roles = (
        *("survey", "stratum", "haul", "freq", "length", "age", "raise", "effect"),
        *("area", "wing_area", "bridle_area", "door_area"),
    )

    def __init__(
        self,
        formula: str,
        data: pd.DataFrame,
        *,
        hauls: pd.DataFrame,
        strata: pd.DataFrame,
        capture: Any = None,
        herding: float | Uncertain = 0.0,
        columns: Mapping[str, str | None] | None = None,
    ) -> None:
        super().__init__(formula, data, columns=columns, tables={"hauls": hauls, "strata": strata})
        if len(self.tables) < 2:
            raise DataError("A trawl survey needs both hauls= and strata=.")
        self._columns = self.formula.groups(self.regression)
        self._hauls = Units.of(self.tables["hauls"], self.tables["strata"], self.diagnostics)
        share = measured("herding", herding, share=True)
        self._gear = Gear(self._hauls, *swept_areas(self._hauls, share), share, by_area=True)
        self._fish = read_fish(self.data, self._hauls)
        for name in self.formula.response_columns(self._fish.table):
            self._require_per_fish(name)
        self._values = self.formula.response(self._fish.table)
        self._given = capture
        self._capture = self._fish.capture(capture, "mean")
        self._groups(self._columns, ("probability", "nearest"))

    def fit(
        self,
        *,
        weights: str = "area",
        averaging: str = "mean",
        ages: str = "probability",
        unaged_lengths: str = "nearest",
        single_haul: Any = "borrow",
    ) -> Results:
        """Estimate the totals (Yuan 2012, 4.3-4.8).

        Parameters
        ----------
        weights
            Hauls count by their swept "area", or "equal".
        averaging
            Over the capture model's random effects: "mean", "at_zero", "mean_inverse" or
            "observed".
        ages
            An unaged fish is shared among ages by their "probability" at its length, or given the
            "mode". "unassigned" is short for the first with ``unaged_lengths="unassigned"``.
        unaged_lengths
            A length with no aged fish takes the key of the "nearest", or stays "unassigned".
        single_haul
            A stratum with one haul can "borrow" the CV of the stratum nearest in density, add
            "zero" variance, or be an "error". Or name its donor, or map each such stratum to one.

        Notes
        -----
        The default interval is ``log_t``. ``by`` accepts any column of the three tables.
        """
        gear = replace(self._gear, by_area=choose("weights", weights, ("area", "equal")) == "area")
        choose("unaged_lengths", unaged_lengths, ("nearest", "unassigned"))
        choose("ages", ages, ("probability", "mode", "unassigned"))
        imputation = ages, "unassigned" if ages == "unassigned" else unaged_lengths
        fish = self._fish
        capture = self._capture if averaging == "mean" else fish.capture(self._given, averaging)
        catch = Catch(
            gear,
            capture,
            fish.haul,
            fish.freq,
            fish.caught[:, None] * self._values,
            0 * fish.haul,
            1,
            None,
        )
        retention = capture.expansion(capture.params)
        sizes = np.abs(catch.values).sum(axis=1) * gear.expansion(gear.herding.value)[fish.haul]
        found = [
            *capture.diagnostics,
            *large_weights(fish.table, retention, sizes),
            *empty_surveys(self._groups([], imputation)[0], sizes),
        ]
        if averaging != "mean":
            by_mean = self._capture.expansion(self._capture.params)
            found += biased_averaging(averaging, retention @ sizes, by_mean @ sizes)
        donors = single_hauls.choose_donors(self._hauls, single_hauls.all_fish(catch), single_haul)
        found += single_hauls.findings(self._hauls, donors, borrowing=single_haul != "zero")
        donors = {} if single_haul == "zero" else donors

        def totals(columns: Sequence[str], total: str | None) -> Estimates:
            if key is None:
                for finding in catch.key_findings(self._groups(columns, imputation)[1]):
                    warn(finding)
            return replace(self._totals(catch, imputation, donors, columns, total), retotal=totals)

        _, key = self._groups(self._columns, imputation)
        found += catch.key_findings(key)
        estimates = totals(self._columns, None)
        notes = [*capture.notes, *(key.notes(fish.freq) if key else [])]
        if of_hauls := self._of_hauls(self._columns):
            notes.append(f"No densities: the area that each {of_hauls[0]} covers is not known.")
        hauls = self._hauls
        facts = {
            "Fish": fish.describe(),
            "Hauls": f"{len(hauls.stratum):,} in {len(hauls.area):,} strata, "
            f"{len(hauls.stratum) - len(np.unique(fish.haul)):,} of them empty",
            "Retention": capture.description,
            "Herding": str(gear.herding),
        }
        return self.results(
            estimates,
            method=f"swept area, {weights} weights" + f", ages by {ages}" * (key is not None),
            unit="Total " + self.formula.responses[0]
            if len(self.formula.responses) == 1
            else "Abundance",
            facts=facts,
            notes=notes,
            diagnostics=found,
            tables={} if of_hauls else {"density": self._density(estimates)},
            capture=capture.results,
        )

    def _require_per_fish(self, name: str) -> None:
        fish = self._fish
        require_per_animal(name, self.data, fish.table, self._hauls.table, fish.haul, fish.caught)

    def _of_hauls(self, columns: Sequence[str]) -> list[str]:
        """The columns that describe hauls rather than fish or strata."""
        hauls = self._hauls
        return [name for name in columns if hauls.table.find(name) and not hauls.strata.find(name)]

    def _groups(
        self, columns: Sequence[str], imputation: tuple[str, str]
    ) -> tuple[Groups, AgeKey | None]:
        """The groups apart from age, and the key if age is among the columns."""
        fish, hauls = self._fish, self._hauls
        others = [name for name in columns if fish.table.column(name) != fish.table.role("age")]
        require_one_meaning(columns, hauls.strata, hauls.stratum[fish.haul], fish.table)
        require_one_meaning(columns, hauls.table, fish.haul, fish.table)
        by_haul = self._of_hauls(others)
        units, unit = (
            (hauls.table, fish.haul) if by_haul else (hauls.strata, hauls.stratum[fish.haul])
        )
        groups = domains(self, others, units, unit, fish.table, nested=False)
        if len(others) == len(columns):
            return groups, None
        survey = self.groups([], hauls.strata).codes[hauls.stratum[fish.haul]]
        mode, borrow = imputation[0] == "mode", imputation[1] == "nearest"
        return groups, AgeKey.of(fish.table, survey, mode=mode, borrow=borrow)

    def _totals(
        self,
        catch: Catch,
        imputation: tuple[str, str],
        donors: dict[int, int],
        columns: Sequence[str],
        total: str | None,
    ) -> Estimates:
        fish, hauls = self._fish, self._hauls
        groups, key = self._groups(columns, imputation)
        catch = replace(catch, group=groups.codes, groups=len(groups), key=key)
        if total is not None:
            self._require_per_fish(total)
            catch = replace(catch, values=(fish.caught * fish.table.numbers(total))[:, None])
        index = groups.index
        if key is not None:
            index = with_level(index, fish.table.require("age"), list(key.labels))
        if catch.shape[2] > 1:
            index = with_level(index, "response", self.formula.responses)
        by_haul = catch.by_haul()
        parts, df = catch.components(by_haul)
        whole = None
        if donors:
            levels = [name for name in index.names if name and not hauls.table.find(name)]
            within = (
                index.to_frame()
                .reset_index(drop=True)
                .groupby(levels, sort=False)
                .ngroup()
                .to_numpy()
                if levels
                else np.zeros(len(index), dtype=int)
            )
            parts["single haul"] = single_hauls.borrowed(catch, by_haul, within, donors)
            # The borrowed variance of a sum is not the sum of the borrowed covariances.
            if columns and catch.shape[2] == 1 and len(self.groups([], hauls.strata)) == 1:
                whole = replace(self._totals(catch, imputation, donors, [], total), resample=None)
        signed = (catch.values < 0).any()
        estimates = Estimates(
            by_haul.sum(axis=0),
            parts,
            index,
            kind="total" if signed else "abundance",
            seen=None if signed else catch.contributions().sum(axis=0),
            default_interval="wald" if signed else "log_t",
            df=df,
            total=whole,
            resample=catch.resample,
            not_resampled=["single haul"] * bool(donors),
        )
        names = [hauls.strata.role("survey"), *map(fish.table.column, columns), "response"]
        return in_order(estimates, names)

    def _density(self, estimates: Estimates) -> pd.DataFrame:
        """Each total per unit of the area of the strata that it covers."""
        index, strata = estimates.index, self._hauls.strata
        assert index is not None
        levels = [name for name in index.names if name and strata.find(name)]
        groups = strata.groups(levels)
        place = index.droplevel([n for n in index.names if n not in levels]) if levels else None
        area = groups.sum(self._hauls.area)[0 if place is None else groups.index.get_indexer(place)]
        values: Array = np.array([estimates.values, np.sqrt(estimates.variances())]) / area
        return pd.DataFrame(values.T, index, ["estimate", "se"])

    @classmethod
    def example(cls) -> Example:
        fish, hauls, strata, experiment, _ = simulate_trawl_survey()
        kept = fishmod.CaptureModel("retained ~ length + (1 | haul)", experiment).fit()
        inputs = {
            "hauls": hauls,
            "strata": strata,
            "capture": kept,
            "herding": Uncertain(0.017, se=0.017),
        }
        return Example("~ age", fish, inputs, labels=["stratum", "haul"])
