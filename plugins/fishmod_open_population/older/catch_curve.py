"""Survival from the ages in one sample."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from fishmod.plugin import (
    Array,
    Columns,
    DataError,
    Declaration,
    Diagnostic,
    Estimates,
    EstimationError,
    Example,
    FormulaError,
    Model,
    Results,
    Role,
    WriteUp,
    choose,
    constant,
    is_called,
    listing,
    positions_of,
    t_quantile,
)
from fishmod_open_population.older import write_up
from fishmod_open_population.older.ages import OLDEST, read_ages, tally
from fishmod_open_population.older.decline import Decline
from fishmod_open_population.older.limb import Limb, choose_limb
from fishmod_open_population.older.plot import draw_curve

_METHODS = ("chapman_robson", "heincke", "truncated")
_ESTIMATED = "tests"
_POPULATIONS = ("species", "stock", "population", "lake", "waterbody")
_AGE = Role(
    "age",
    "The age in whole years; '10+' for a plus group, and a blank if the fish was not aged.",
    "count",
    also=("age_years", "age_yr", "age_class", "age_group", "ages"),
)
_FISH = Declaration("data", "fish", ("survey", "freq", _AGE), required=("age",), one_animal=True)
_CATCHES = Declaration(
    "data",
    "catch of one age",
    ("survey", _AGE),
    required=("age",),
    response="count",
    counted="fish",
)


class CatchCurve(Model):
    """Annual survival from the decline of catch with age (Chapman and Robson 1960).

    Recruitment, survival and catchability must be steady over the ages used. Each group, and each
    year, gets a curve of its own. ``auxiliary`` holds the instantaneous mortality ``Z`` and the
    overdispersion ``c_hat``, and ``plot("curve")`` draws the log catch with its line.

    Parameters
    ----------
    formula
        ``"catch ~ lake"``: the number of fish, and the groups. With an empty left side, each row
        is one fish, or ``freq`` fish.
    data
        A table with the column ``age``. Rows of one age are added, and an absent age counts as 0.
    first_age
        The youngest age that the gear catches fully, or a mapping from group to age. By default it
        is one above the most numerous age.
    last_age
        The oldest age to use, or a mapping from group to age. If it cuts fish off, the method is
        ``truncated``.
    columns
        Other column names for the roles, or None to switch one off.

    Examples
    --------
    >>> import fishmod as fm
    >>> ages = {"age": [1, 2, 3, 4, 5, 6, 7], "catch": [41, 160, 102, 49, 37, 12, 6]}
    >>> res = fm.CatchCurve("catch ~ 1", ages).fit()
    >>> round(res.estimate, 3), round(res.se, 3)
    (0.472, 0.034)

    References
    ----------
    Chapman, D. G. and Robson, D. S. (1960). The analysis of a catch curve. Biometrics 16(3),
    354-368.

    Heincke, F. (1913). Investigations on the plaice. General report. 1. The plaice fishery and
    protective regulations. Part I. Rapp. P.-v. Reun. CIEM 17A, 1-153.
    """

    declarations = (_CATCHES, _FISH)

    def __init__(
        self,
        formula: str,
        data: pd.DataFrame,
        *,
        first_age: int | Mapping[Any, int] | None = None,
        last_age: int | Mapping[Any, int] | None = None,
        columns: Columns | None = None,
    ) -> None:
        super().__init__(formula, data, columns=columns)
        age = self.data.require("age")
        # FSA's users write catch ~ age, which is no wish for a curve at each age.
        named = [name for name in self.formula.groups() if self.data.column(name) != age]
        self._groups = groups = self.groups(named)
        fish, ages = self._fish(age), read_ages(self.data, age)
        rows = np.split(np.argsort(groups.codes, kind="stable"), np.cumsum(groups.sizes())[:-1])
        self._samples = [tally(ages, fish, each) for each in rows]
        self._notes = self._added_rows(age)
        self.diagnostics += self._mixed_populations()
        self._first_ages = self._per_group("first_age", first_age)
        self._last_ages = self._per_group("last_age", last_age)
        _require_order(self._first_ages, self._last_ages)

    def declared(self) -> Sequence[Declaration]:
        """A row is a catch if the left of ``~`` counts it, and otherwise a fish."""
        return [_CATCHES if self.formula.responses else _FISH]

    def _fish(self, age: str) -> Array:
        """The number of fish in each row."""
        if not self.formula.responses:
            return self.data.frequencies()
        counted = self.formula.response_columns(self.data)
        if len(self.formula.responses) > 1 or age in counted:
            raise FormulaError(
                "The left of ~ must be one column that counts fish, as in 'catch ~ 1', or be empty "
                f"if each row is a fish. Ages are read from the column {age!r}."
            )
        freq = self.data.role("freq")
        if freq and freq not in counted and (self.data.frequencies() != 1).any():
            raise DataError(
                f"Both {freq!r} and the left of ~ count the fish. Leave the left empty to use "
                f"{freq!r}, or pass columns={{'freq': None}}."
            )
        return self.formula.response(self.data, counts=True)[:, 0]

    def _added_rows(self, age: str) -> list[str]:
        cells = self.data.codes([age], within=self._groups.codes)[~self.data.missing(age)]
        if not self.formula.responses or len(np.unique(cells)) == len(cells):
            return []
        return ["Catches of one age that stand on several rows are added."]

    def _mixed_populations(self) -> list[Diagnostic]:
        table, groups = self.data, self._groups
        mixed = [
            name
            for name in table.columns
            if is_called(name, _POPULATIONS)
            and table.columns.count(name) == 1
            and table.codes([name], within=groups.codes).max() >= len(groups)
        ]
        message = (
            f"Fish that differ in {listing(map(repr, mixed))} are pooled in one curve. Name that "
            "on the right of ~ for a curve of each, or drop the column if they are one population."
        )
        return [Diagnostic("unused_column", message)] if mixed else []

    def _per_group(self, keyword: str, given: Any) -> list[int | None]:
        """An age for each group, from one for all or from a mapping."""
        values = [given] * len(self._groups)
        if isinstance(given, Mapping | pd.Series):
            places, listed = positions_of(self._groups.index, dict(given)), [*dict(given).values()]
            if (places < 0).any():
                absent = listing(self._groups.names(places < 0))
                raise DataError(f"{keyword} has no value for {absent}. None takes the default.")
            values = [listed[place] for place in places]
        as_age = partial(constant, keyword, minimum=0, maximum=OLDEST, whole=True)
        return [None if value is None else int(as_age(value)) for value in values]

    def fit(
        self,
        method: str = "chapman_robson",
        *,
        first_age: int | Mapping[Any, int] | None = None,
        last_age: int | Mapping[Any, int] | None = None,
        dispersion: float | str = _ESTIMATED,
    ) -> Results:
        """Estimate survival in each group.

        Parameters
        ----------
        method
            "chapman_robson"; "heincke", for when the older fish cannot be aged; or "truncated",
            for when they are not in the sample.
        first_age, last_age
            As for the constructor, whose value they replace in this fit.
        dispersion
            "tests" multiplies variances by c-hat if that is above 1, and puts t in place of z in
            the limits. A number is used as it is, with z; 1 allows for no overdispersion.
        """
        choose("method", method, _METHODS)
        first, last = self._ages(first_age, last_age)
        known = _known_dispersion(dispersion)

        def fit_group(i: int) -> Results:
            return self._fit_limb(choose_limb(self._samples[i], method, first[i], last[i]), known)

        return self.each_group(self._groups, fit_group)

    def _ages(self, first_age: Any, last_age: Any) -> tuple[list[int | None], list[int | None]]:
        first = self._first_ages if first_age is None else self._per_group("first_age", first_age)
        last = self._last_ages if last_age is None else self._per_group("last_age", last_age)
        _require_order(first, last)
        return first, last

    def write_up(
        self, method: str, options: Mapping[str, Any], facts: Mapping[str, Any]
    ) -> WriteUp:
        firsts, lasts = self._ages(options["first_age"], options["last_age"])
        limbs = []
        for sample, first, last in zip(self._samples, firsts, lasts, strict=True):
            with suppress(EstimationError):  # such a group has no estimate to describe
                limb = choose_limb(sample, options["method"], first, last)
                limb.solve()
                limbs.append(limb)
        return write_up.catch_curve(limbs, None in firsts, _known_dispersion(options["dispersion"]))

    def _fit_limb(self, limb: Limb, known: float | None) -> Results:
        """``known`` is the user's dispersion, or None to estimate it."""
        fitted, sample = limb.solve(), limb.sample
        estimated = known is None and fitted.test is not None
        dispersion = max(1.0, fitted.c_hat) if estimated else known or 1.0
        df = len(limb.catch) - 2 if estimated else np.inf

        def refit(rng: np.random.Generator) -> Decline:
            return limb.redrawn(fitted, dispersion, rng).solve()

        survival = _survival(fitted.survival, dispersion * fitted.survival_variance, df)
        mortality = Estimates(
            [fitted.mortality],
            {"sampling": [dispersion * fitted.mortality_variance]},
            pd.Index(["Z"]),
            kind="derived",
            unit="Instantaneous mortality",
            df=df,
            default_interval="log_t",
            resample=lambda rng: [refit(rng).mortality],
        )
        used = limb.catch.sum()
        return self.results(
            replace(survival, resample=lambda rng: refit(rng).survival),
            method=limb.method,
            facts={
                "Ages used": f"{limb.first} to {limb.last}{'+' if limb.pooled else ''}",
                "Fish of those ages": used,
                "Fish of other ages": sample.catch.sum() - used,
            },
            notes=[*self._notes, *sample.notes, *limb.notes, *_allowance(dispersion, df)],
            diagnostics=[*sample.diagnostics, *limb.doubts(fitted), *_understated(fitted, known)],
            tests={} if fitted.test is None else {"goodness_of_fit": fitted.test},
            auxiliary={} if fitted.test is None else {"c_hat": (fitted.c_hat, np.nan)},
            blocks={"auxiliary": mortality},
            plots={"curve": partial(draw_curve, limb, fitted)},
            simulate=lambda rng: self._fit_limb(limb.redrawn(fitted, dispersion, rng), known),
        )

    @classmethod
    def example(cls) -> Example:
        """Two simulated lakes, whose fish are fully caught from age 2."""
        rng, age = np.random.default_rng(1), np.arange(16)
        caught = np.minimum(1, 0.1 + 0.45 * age)
        lakes = [
            pd.DataFrame({"lake": lake, "age": age, "catch": rng.poisson(900 * caught * s**age)})
            for lake, s in (("Long", 0.6), ("Mud", 0.5))
        ]
        ages = pd.concat(lakes, ignore_index=True)
        return Example(
            "catch ~ lake",
            ages,
            {"first_age": 2},
            labels=["lake"],
            additive=False,
            experiments=True,
        )


def _known_dispersion(dispersion: float | str) -> float | None:
    if isinstance(dispersion, str):
        if dispersion != _ESTIMATED:
            raise DataError(f"dispersion must be a number or {_ESTIMATED!r}, not {dispersion!r}.")
        return None
    return constant("dispersion", dispersion, minimum=1)


def _require_order(first_ages: list[int | None], last_ages: list[int | None]) -> None:
    for first, last in zip(first_ages, last_ages, strict=True):
        if first is not None and last is not None and last < first:
            raise DataError(f"last_age={last} is below first_age={first}.")


def _survival(s: float, variance: float, df: float) -> Estimates:
    def logit_limits(alpha: float) -> tuple[Array, Array]:
        """As the core's ``logit``, but with t, since c-hat rests on a few ages."""
        half = t_quantile(alpha, df) * np.sqrt(variance) / (s * (1 - s))
        return special.expit(special.logit(s) - half), special.expit(special.logit(s) + half)

    return Estimates(
        s,
        {"sampling": [variance]},
        kind="probability",
        unit="Survival",
        df=df,
        intervals={"logit": logit_limits},
        default_interval="logit",
    )


def _allowance(dispersion: float, df: float) -> list[str]:
    """What was done about overdispersion."""
    notes = []
    if dispersion > 1:
        notes.append(f"Variances are multiplied by {dispersion:.3g} for overdispersion.")
    if np.isfinite(df):
        notes.append(f"Since c-hat is estimated, the fit's own limits use t on {df} df.")
    return notes


def _understated(fitted: Decline, known: float | None) -> list[Diagnostic]:
    """A finding where the errors make no allowance for uneven year classes, and may need one."""
    if known is not None and known > 1:
        return []
    if fitted.test is None:
        message = (
            "Heincke's method has no c-hat, so its error ignores uneven recruitment and is likely "
            "too small. Use chapman_robson if the older fish are aged, or give dispersion=."
        )
        return [Diagnostic("overdispersion", message)]
    message = (
        f"The catches scatter about the curve more than chance allows (c-hat {fitted.c_hat:.3g}), "
        "so with dispersion=1 the errors are too small. Leave that keyword out."
    )
    return [] if known is None else fitted.test.finding("overdispersion", message)
