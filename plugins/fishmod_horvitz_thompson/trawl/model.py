"""TrawlSurvey: abundance and biomass from a stratified survey with a selective trawl."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

import fishmod
from fishmod.datasets import simulate_trawl_survey
from fishmod.plugin import (
    Array,
    Columns,
    DataError,
    Declaration,
    Diagnostic,
    Estimates,
    Example,
    Expansion,
    Groups,
    Model,
    Results,
    Uncertain,
    WriteUp,
    choose,
    measured,
)
from fishmod_horvitz_thompson import headings, row_totals
from fishmod_horvitz_thompson.domains import domains, in_order, require_one_meaning
from fishmod_horvitz_thompson.patchiness import Patchy, with_default
from fishmod_horvitz_thompson.repeats import periods_of_animals, unseparated
from fishmod_horvitz_thompson.roles import is_settled
from fishmod_horvitz_thompson.trawl import single_hauls
from fishmod_horvitz_thompson.trawl.aged_fish import AgeSample, require_true_ages
from fishmod_horvitz_thompson.trawl.ageing import Ageing
from fishmod_horvitz_thompson.trawl.catch import Catch, Gear
from fishmod_horvitz_thompson.trawl.declarations import DECLARATIONS, layouts
from fishmod_horvitz_thompson.trawl.doubts import doubts_of_amounts
from fishmod_horvitz_thompson.trawl.key_groups import AUTOMATIC, checked_choice
from fishmod_horvitz_thompson.trawl.plots import plots_of
from fishmod_horvitz_thompson.trawl.rare_ages import RareAges
from fishmod_horvitz_thompson.trawl.tables import read_fish, swept_areas, unraised_catches
from fishmod_horvitz_thompson.trawl.write_up import Analysis, write_up
from fishmod_horvitz_thompson.units import Units, require_per_animal
from fishmod_horvitz_thompson.validity import marked_invalid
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
    key
        Aged fish that make the age key and add nothing to the catch: ``length``, ``age``, and
        ``freq`` and ``haul`` if known. Without it the aged fish of ``data`` make the key.
    capture
        Retention in the net: a fitted ``CaptureModel`` or statsmodels logistic regression, the
        name of a column, a number or ``Uncertain``, or None if every fish is kept.
    herding
        The share of the fish in the bridle area that is herded into the net's path.
    columns
        Other column names for the roles, or None to switch one off.

    Examples
    --------
    >>> import fishmod as fm
    >>> fish = {"haul": [1, 2, 3], "freq": [12, 5, 7]}
    >>> hauls = {"haul": [1, 2, 3, 4], "wing_area": 0.1}
    >>> res = fm.TrawlSurvey("~ 1", fish, hauls=hauls, strata={"area": [500]}, capture=0.8).fit()
    >>> round(res.estimate), round(res.se)
    (37500, 15520)

    References
    ----------
    Fay, M. P. and Feuer, E. J. (1997). Confidence intervals for directly standardized rates: a
    method based on the gamma distribution. Statistics in Medicine 16(7), 791-801.

    Satterthwaite, F. E. (1946). An approximate distribution of estimates of variance components.
    Biometrics Bulletin 2(6), 110-114. doi:10.2307/3002019

    Yuan, Y. (2012). Estimating anglerfish abundance from trawl surveys, and related problems. PhD
    thesis, University of St Andrews.
    """

    declarations = DECLARATIONS

    def __init__(
        self,
        formula: str,
        data: pd.DataFrame,
        *,
        hauls: pd.DataFrame,
        strata: pd.DataFrame,
        key: pd.DataFrame | None = None,
        capture: Any = None,
        herding: float | Uncertain = 0.0,
        columns: Columns | None = None,
    ) -> None:
        tables = {"hauls": hauls, "strata": strata, "key": key}
        super().__init__(formula, data, columns=columns, tables=tables)
        if hauls is None or strata is None:
            raise DataError("A trawl survey needs both hauls= and strata=.")
        self._columns = self.formula.groups(self.regression)
        self._hauls = Units.of(self.tables["hauls"], self.tables["strata"], self.diagnostics)
        share = measured("herding", herding, share=True)
        self._gear = Gear(self._hauls, *swept_areas(self._hauls, share), share, by_area=True)
        self._fish = fish = read_fish(self.data, self._hauls)
        for name in self.formula.response_columns(fish.table):
            self._require_per_fish(name)
        self._values = row_totals.responses_per_animal(self.formula, fish.table)
        self._given = capture
        self._capture = fish.capture(capture, "mean")
        self.uses(*self._capture.columns)
        self.diagnostics += self._doubts() + doubts_of_amounts(self, fish)
        sample = None if key is None else AgeSample.of_key(self.tables["key"], self._hauls, fish)
        if sample is not None and not fish.table.role("age"):
            fish = replace(fish, table=fish.table.assign({sample.table.require("age"): np.nan}))
        self._rows = fish.table
        self._ageing = Ageing(fish, self._hauls, sample)
        self._groups(self._columns)
        if self._by_age(self._columns):
            self.uses(*headings.columns_named(self._rows, headings.SPECIES))
            require_true_ages(self._rows)
            if sample is None:
                self._ageing.keyed(self._columns)

    def declared(self) -> Sequence[Declaration]:
        return layouts(self.formula, self.data, self.tables)

    def _doubts(self) -> list[Diagnostic]:
        """About the columns that go unused, beyond those that the declarations raise."""
        hauls = self.tables["hauls"]
        advice = "give hauls that column, with a row for each haul of each, and "
        doubts = marked_invalid(hauls, "haul") + [
            unseparated(period, self.data, hauls, "haul", advice)
            for period in periods_of_animals(self.data, self._hauls.table, "haul")
        ]
        if not self.formula.responses and not is_settled("raise", self.data, hauls):
            doubts += unraised_catches(self._fish, hauls)
        return doubts

    def fit(
        self,
        *,
        weights: str = "area",
        averaging: str = "mean",
        ages: str = "probability",
        unaged_lengths: str = "nearest",
        key_by: str | Sequence[str] = "groups",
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
        key_by
            Each species has its own age key, and within it each of the "groups" that could differ
            in growth, such as sex and stratum. Or name the columns that get keys of their own, or
            pass "pooled" for one key in each survey.
        single_haul
            A stratum with one haul can "borrow" the CV of the stratum nearest in density, add
            "zero" variance, or be an "error". Or name its donor, or map each such stratum to one.

        Notes
        -----
        The default interval is ``patchy``: ``log_t``, widened for a big haul that was missed and,
        at age, for few otoliths. ``by`` accepts any column of the three tables.
        """
        gear = replace(self._gear, by_area=choose("weights", weights, ("area", "equal")) == "area")
        ageing = self._chosen_ageing(ages, unaged_lengths, key_by)
        fish = self._fish
        capture = self._capture if averaging == "mean" else fish.capture(self._given, averaging)
        ungrouped = Groups.of({}, len(fish.haul))
        catch = Catch(gear, capture, fish.haul, fish.caught, self._values, ungrouped)
        findings = self._weight_findings(catch, averaging)
        return self._results(catch, ageing, single_haul, findings)

    def _results(
        self, catch: Catch, ageing: Ageing, single_haul: Any, findings: list[Diagnostic]
    ) -> Results:
        capture, weights = catch.capture, "area" if catch.gear.by_area else "equal"
        donors = single_hauls.choose_donors(self._hauls, single_hauls.all_fish(catch), single_haul)
        findings += single_hauls.findings(self._hauls, donors, borrowing=single_haul != "zero")
        donors = {} if single_haul == "zero" else donors

        def totals(columns: Sequence[str], total: str | None) -> Estimates:
            return replace(self._totals(catch, ageing, donors, columns, total), retotal=totals)

        responses = self.formula.responses
        return self.results(
            totals(self._columns, None),
            method=f"swept area, {weights} weights",
            unit=f"Total {responses[0]}" if len(responses) == 1 else "Abundance",
            facts=self._facts(catch),
            notes=[*capture.notes, *self._idle_options(ageing)],
            diagnostics=findings,
            plots=plots_of(catch, self._rows, responses),
            capture=capture.results,
        )

    def write_up(
        self, method: str, options: Mapping[str, Any], facts: Mapping[str, Any]
    ) -> WriteUp:
        ageing = self._chosen_ageing(options["ages"], options["unaged_lengths"], options["key_by"])
        gear = self._capture, self._gear.herding
        by_age = self._by_age(self._columns)
        return write_up(Analysis(options, self.formula.responses, *gear, ageing, by_age))

    def _chosen_ageing(self, ages: str, unaged_lengths: str, key_by: object) -> Ageing:
        choose("unaged_lengths", unaged_lengths, ("nearest", "unassigned"))
        choose("ages", ages, ("probability", "mode", "unassigned"))
        return self._ageing.chosen(
            checked_choice(key_by),
            mode=ages == "mode",
            nearest=ages != "unassigned" and unaged_lengths == "nearest",
        )

    def _idle_options(self, ageing: Ageing) -> list[str]:
        chosen = ageing.mode or not ageing.nearest or ageing.key_by != AUTOMATIC
        if self._rows.role("age") or not chosen:
            return []
        return ["ages=, unaged_lengths= and key_by= have no effect, as no table has ages."]

    def _weight_findings(self, catch: Catch, averaging: str) -> list[Diagnostic]:
        gear, capture = catch.gear, catch.capture
        retention = capture.expansion(capture.params)
        in_stratum = catch.caught * gear.expansion(gear.herding.value)[catch.haul]
        sizes = np.abs(catch.values).sum(axis=1) * in_stratum
        findings = [
            *capture.diagnostics,
            *large_weights(self._rows, retention, sizes),
            *empty_surveys(self._groups([]), sizes),
        ]
        if averaging != "mean":
            by_mean = self._capture.expansion(self._capture.params)
            findings += biased_averaging(averaging, retention @ sizes, by_mean @ sizes)
        return findings

    def _facts(self, catch: Catch) -> dict[str, str]:
        hauls, strata = len(self._hauls.stratum), len(self._hauls.area)
        return {
            "Fish": self._fish.describe(),
            "Hauls": f"{hauls:,} in {strata:,} {'stratum' if strata == 1 else 'strata'}, "
            f"{hauls - np.count_nonzero(np.bincount(catch.haul)):,} of them empty",
            "Retention": catch.capture.description,
            "Herding": str(catch.gear.herding),
        }

    def _require_per_fish(self, name: str) -> None:
        fish = self._fish
        require_per_animal(name, self.data, fish.table, self._hauls.table, fish.haul, fish.caught)

    def _of_hauls(self, columns: Sequence[str]) -> list[str]:
        """The columns that describe hauls rather than fish or strata."""
        hauls = self._hauls
        return [name for name in columns if hauls.table.find(name) and not hauls.strata.find(name)]

    def _by_age(self, columns: Sequence[str]) -> bool:
        return any(self._rows.column(name) == self._rows.role("age") for name in columns)

    def _groups(self, columns: Sequence[str]) -> Groups:
        """The groups apart from age."""
        rows, hauls, haul = self._rows, self._hauls, self._fish.haul
        others = [name for name in columns if not self._by_age([name])]
        require_one_meaning(columns, hauls.strata, hauls.stratum[haul], rows)
        require_one_meaning(columns, hauls.table, haul, rows)
        if self._of_hauls(others):
            return domains(self, others, hauls.table, haul, rows, nested=False)
        return domains(self, others, hauls.strata, hauls.stratum[haul], rows, nested=False)

    def _totals(
        self,
        whole: Catch,
        ageing: Ageing,
        donors: dict[int, int],
        columns: Sequence[str],
        total: str | None,
    ) -> Estimates:
        fish, hauls, groups = self._fish, self._hauls, self._groups(columns)
        # The formula's groups keep their keys, so that by("age") is the sum of their ages.
        keyed = ageing.keyed([*self._columns, *columns]) if self._by_age(columns) else None
        catch = replace(whole, groups=groups, key=keyed.key if keyed else None)
        if total is not None:
            self._require_per_fish(total)
            catch = replace(catch, values=row_totals.per_animal(fish.table, total)[:, None])
        estimates = self._expanded(replace(catch, levels=self._levels(catch)), donors)
        doubts = row_totals.doubts_of_total(total, fish.table, fish.haul, "haul")
        estimates = replace(estimates, diagnostics=[*estimates.diagnostics, *doubts])
        if keyed is not None:
            findings = [*estimates.diagnostics, *keyed.findings(catch.sizes())]
            uses = [*filter(None, [keyed.groups.species]), *keyed.groups.columns]
            estimates = replace(estimates, notes=keyed.notes(), diagnostics=findings, uses=uses)
            if catch.shape == (1, 1, 1):  # a lone age has limits of its own, and is not the total
                estimates = replace(estimates, total=self._totals(whole, ageing, donors, [], total))
        surveys = hauls.strata.role_columns("survey")
        estimates = in_order(estimates, [*surveys, *map(self._rows.column, columns), "response"])
        if of_hauls := self._of_hauls(columns):
            note = f"No densities: the area that each {of_hauls[0]} covers is not known."
            return replace(estimates, notes=[*estimates.notes, note])
        return replace(estimates, area=self._areas(estimates))

    def _levels(self, catch: Catch) -> dict[str, list[Any]]:
        levels = {}
        if catch.key is not None:
            levels[self._rows.require("age")] = list(catch.key.labels)
        if catch.values.shape[1] > 1:
            levels["response"] = self.formula.responses
        return levels

    def _expanded(self, catch: Catch, donors: dict[int, int]) -> Estimates:
        expansion, by_haul = catch.expansion, catch.by_haul()
        parts, df = catch.components(by_haul)
        if donors:
            kinds = self._kinds_of_fish(expansion.index)
            parts["single haul"] = single_hauls.borrowed(catch, by_haul, kinds, donors)
        estimates = expansion.estimates(
            parts, df=df, resample=catch.resample, not_resampled=["single haul"] if donors else []
        )
        if expansion.signed:
            return estimates
        estimates = replace(estimates, diagnostics=catch.patchiness())
        # Hauls count in whole, with no cap: even catches are no sign that a sea holds no shoals.
        patchy = Patchy(estimates, partial(Expansion.largest_part, by_haul))
        at_age = catch.key is not None
        return with_default(
            estimates, RareAges(patchy, catch, self._fish.freq) if at_age else patchy
        )

    def _kinds_of_fish(self, index: pd.Index) -> Array:
        """A number for each total, shared by those that differ only in where they lie."""
        levels = [name for name in index.names if name and not self._hauls.table.find(name)]
        if not levels:
            return np.zeros(len(index), dtype=int)
        return index.to_frame(index=False).groupby(levels, sort=False).ngroup().to_numpy()

    def _areas(self, estimates: Estimates) -> Array:
        """The area of the strata that each total covers."""
        index, strata = estimates.index, self._hauls.strata
        assert index is not None
        levels = [name for name in index.names if name and strata.find(name)]
        if not levels:
            return np.full(len(index), self._hauls.area.sum())
        groups = strata.groups(levels)
        place = index.droplevel([name for name in index.names if name not in levels])
        return groups.sum(self._hauls.area)[groups.index.get_indexer(place)]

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
