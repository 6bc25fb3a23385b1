"""The laws that every estimator's default limits keep, as far as one example can show them."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from fishmod.contract.trials import NO_TOTAL, NotChecked, Trial, has_total, never_has_total, require
from fishmod.errors import DataError
from fishmod.inference.uncertain import Uncertain
from fishmod.results.results import Results


def _sums_groups(fit: Results) -> bool:
    if never_has_total(fit):
        return False
    if not has_total(fit):
        raise NotChecked(NO_TOTAL)
    return len(fit.params) > 1


def _same_limits(first: Any, second: Any, otherwise: str) -> None:
    same = np.allclose(np.ravel(first), np.ravel(second), rtol=1e-5, equal_nan=True)
    require(same, f"{otherwise}: {np.ravel(first)} against {np.ravel(second)}")


def an_experiment_is_the_same_alone(trial: Trial) -> None:
    study = trial.example
    if not study.experiments:
        return
    together = trial.fit
    level = together.params.index.names[0]
    require(level in study.data, "the example's experiments are not labelled in a column")
    for label in together.params.index.unique(level):

        def own_rows(table: pd.DataFrame, label: Any = label) -> pd.DataFrame:
            return table[table[level] == label] if level in table else table

        alone = trial.altered(own_rows)
        own = alone.summary_frame()
        _same_limits(own, together.summary_frame().loc[own.index], f"{label} differs alone")
        lost = set(alone.interval_methods) - set(together.interval_methods)
        require(not lost, f"beside the others, {label} loses {sorted(lost)}")


def a_total_has_one_interval(trial: Trial) -> None:
    fit, study = trial.fit, trial.study
    if not _sums_groups(fit):
        return
    _same_limits(fit.by().interval(), fit.interval(), "by() changes the total's limits")
    for level in filter(None, fit.params.index.names):
        _same_limits(fit.by(level).interval(), fit.interval(), f"by({level!r}) changes them")
    left, _, right = study.formula.partition("~")
    reported = {name.strip(" `") for name in right.split("+")} == set(fit.params.index.names)
    if reported and fit._analytic.retotal is not None and not study.experiments:
        try:
            plain = trial.fit_of(replace(study, formula=f"{left}~ 1"))
        except DataError:
            return  # the groups are what tells the rows apart
        if np.allclose([plain.estimate, plain.se], [fit.estimate, fit.se]):
            _same_limits(plain.interval(), fit.interval(), "the formula's groups change them")


def a_total_reaches_as_high_as_its_groups(trial: Trial) -> None:
    fit, study = trial.fit, trial.study
    if not _sums_groups(fit):
        return
    rows, upper = fit.summary_frame(), fit.interval()[1]
    if np.isposinf(rows["upper"]).any():
        require(upper == np.inf, "a group has no upper limit, but the total has")
    if study.experiments and fit.params.index.nlevels == 1:
        seen = rows.get("seen", 0 * rows["upper"])
        least = (rows["upper"] + seen.sum() - seen).max()
        require(upper >= least * (1 - 1e-9), f"the total's upper limit is below {least:g}")


def a_nearly_exact_factor_scales_the_limits(trial: Trial) -> None:
    fit = trial.fit
    scaled = fit.scale(Uncertain(2, se=1e-9))
    _same_limits(scaled.conf_int(), 2 * fit.conf_int(), "the groups' limits differ")
    if fit._total is not None:
        _same_limits(scaled.interval(), 2 * np.array(fit.interval()), "the total's limits differ")


def no_limit_of_an_abundance_is_negative(trial: Trial) -> None:
    fit = trial.fit
    if fit._analytic.kind == "abundance":
        require(~(fit.conf_int() < 0).to_numpy(), "a default limit is below 0")


CHECKS = (
    an_experiment_is_the_same_alone,
    a_total_has_one_interval,
    a_total_reaches_as_high_as_its_groups,
    a_nearly_exact_factor_scales_the_limits,
    no_limit_of_an_abundance_is_negative,
)
