"""The plugin contract, made executable."""

import copy
import json
import pickle
import warnings
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from fishmod.contract.laws import LAWS
from fishmod.contract.trials import altered, fit_of, require, require_same
from fishmod.errors import DataError, FishmodWarning
from fishmod.model import Example, Model
from fishmod.results.limits import limits as limits_of
from fishmod.results.limits import methods

__all__ = ["check_estimator"]

_REPLICATES = 300
# The bootstrap and the delta method differ by more than Monte Carlo error in a small study.
_SE_FACTOR = 1.35


def check_estimator(cls: type[Model], example: Example | None = None) -> None:
    """Check that an estimator keeps the contract, and raise AssertionError where it does not.

    Parameters
    ----------
    cls
        The estimator's class.
    example
        The study to try it on; by default ``cls.example()``.
    """
    study = cls.example() if example is None else example
    faults = []
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", FishmodWarning)
        for check in _CHECKS:
            try:
                check(cls, copy.deepcopy(study))
            except Exception as error:
                rule = check.__name__.strip("_").replace("_", " ")
                faults.append(f"- {rule}: {type(error).__name__}: {str(error).strip()}")
    if faults:
        raise AssertionError("\n".join([f"{cls.__name__} breaks the contract:", *faults]))


def _input_is_untouched(cls: Any, study: Example) -> None:
    before = copy.deepcopy(study)
    model = cls(study.formula, study.data, **study.inputs)
    require_same(model.fit(**study.options), model.fit(**study.options))
    pd.testing.assert_frame_equal(study.data, before.data)
    for name, table in study.inputs.items():
        if isinstance(table, pd.DataFrame):
            pd.testing.assert_frame_equal(table, before.inputs[name])


def _index_changes_nothing(cls: Any, study: Example) -> None:
    require_same(
        fit_of(cls, study), fit_of(cls, altered(study, lambda t: t.set_axis([7] * len(t))))
    )


def _dtypes_change_nothing(cls: Any, study: Example) -> None:
    for change in (pd.DataFrame.convert_dtypes, lambda table: table.astype(object)):
        require_same(fit_of(cls, study), fit_of(cls, altered(study, change)))


def _row_order_changes_nothing(cls: Any, study: Example) -> None:
    if not study.ordered:
        shuffled = altered(study, lambda table: table.sample(frac=1, random_state=1))
        require_same(fit_of(cls, study), fit_of(cls, shuffled))


def _labels_change_nothing(cls: Any, study: Example) -> None:
    tables = [t for t in (study.data, *study.inputs.values()) if isinstance(t, pd.DataFrame)]
    names = {}
    for column in study.labels:
        old = sorted({label for table in tables if column in table for label in table[column]})
        new = ["Total", *(f"<b>{len(old) - i}, $é" for i in range(1, len(old)))]
        names[column] = dict(zip(old, new, strict=True))

    def rename(table: pd.DataFrame) -> pd.DataFrame:
        return table.assign(**{c: table[c].map(names[c]) for c in names if c in table})

    renamed = fit_of(cls, altered(study, rename))
    require_same(fit_of(cls, study), renamed, relabelled=True)
    require("<b>" not in renamed.summary().as_html(), "a label reaches the HTML unescaped")


def _harmless_columns_change_nothing(cls: Any, study: Example) -> None:
    if not cls.declarations:
        return

    def annotated(table: pd.DataFrame) -> pd.DataFrame:
        rng, rows = np.random.default_rng(1), len(table)
        harmless = {
            "record_id": rng.permutation(rows) + 1001,
            "crew": rng.choice(["AB", "CD"], rows),
            "water_temp": rng.integers(4, 19, rows),
            "latitude": rng.uniform(48, 49, rows).round(4),
            "comments": [None] * (rows - 1) + ["windy"],
        }
        return table.assign(**{k: v for k, v in harmless.items() if k not in table})

    plain, wider = fit_of(cls, study), fit_of(cls, altered(study, annotated))
    require_same(plain, wider)
    new = {each.code for each in wider.diagnostics} - {each.code for each in plain.diagnostics}
    require(not new, f"they raise {', '.join(sorted(new))}")


def _groups_add_up(cls: Any, study: Example) -> None:
    fit = fit_of(cls, study)
    try:
        estimate, se = fit.estimate, fit.se
    except DataError:
        return
    if study.additive:
        np.testing.assert_allclose(fit.params.sum(), estimate, rtol=1e-8)
        np.testing.assert_allclose(fit.cov_params().to_numpy().sum(), se**2, rtol=1e-6)
    np.testing.assert_allclose(fit.variance_components.sum(), se**2, rtol=1e-8)
    np.testing.assert_allclose([fit.by().estimate, fit.by().se], [estimate, se], rtol=1e-6)


def _covariance_is_symmetric(cls: Any, study: Example) -> None:
    fit = fit_of(cls, study)
    require(np.isfinite(fit.bse), "the example has no finite standard errors")
    for part in fit._groups.components.values():
        entries = part.entries.toarray()
        np.testing.assert_allclose(entries, entries.T, atol=1e-8 * np.abs(entries).max())


def _limits_are_ordered(cls: Any, study: Example) -> None:
    fit = fit_of(cls, study)
    for vector in filter(None, [fit._groups, fit._total]):
        for method in [None, *methods(vector)]:
            wide, narrow = (limits_of(vector, alpha, method) for alpha in (0.01, 0.1))
            ends = np.array([wide.lower, narrow.lower, narrow.upper, wide.upper])
            require(
                ends[:-1] <= ends[1:], f"the 99% limits by {method} do not enclose the 90% limits"
            )
    limits = fit.conf_int()
    require(
        fit.params.between(limits["lower"], limits["upper"]), "an estimate is outside its limits"
    )


def _results_pickle(cls: Any, study: Example) -> None:
    fit = fit_of(cls, study)
    restored = pickle.loads(pickle.dumps(fit))
    require_same(fit, restored)
    require_same(fit.bootstrap(10, seed=1), restored.bootstrap(10, seed=1))


def _bootstrap_repeats_and_agrees(cls: Any, study: Example) -> None:
    fit = fit_of(cls, study)
    first, again, other = (fit.bootstrap(20, seed=seed).replicates for seed in (1, 1, 2))
    assert first is not None
    require(first.equals(again), "one seed gives different replicates")
    require(not first.equals(other), "the replicates do not depend on the seed")
    resampled = fit.bootstrap(_REPLICATES, seed=1, progress=False)
    try:
        ratio = np.array([resampled.se / fit.se])
    except DataError:
        ratio = (resampled.bse / fit.bse).to_numpy()
    near = (ratio < _SE_FACTOR) & (ratio > 1 / _SE_FACTOR)
    require(near, f"bootstrap over analytic standard error is {ratio.round(2)}")


def _simulator_repeats(cls: Any, study: Example) -> None:
    simulate = fit_of(cls, study)._record.simulate
    if simulate is not None:
        first, again, other = (simulate(np.random.default_rng(seed)) for seed in (1, 1, 2))
        require_same(first, again)
        require(not first.params.equals(other.params), "the simulation does not depend on its seed")


def _summaries_render(cls: Any, study: Example) -> None:
    fit = fit_of(cls, study)
    summary = fit.summary()
    for text in (summary.as_text(), summary.as_html(), summary.as_latex(), summary.as_csv()):
        require("Interval" in text, "a summary does not name its interval")
    require(max(map(len, summary.as_text().splitlines())) <= 80, "the summary passes 80 columns")
    json.dumps(fit.to_dict(), allow_nan=False)


def _misspelt_options_are_refused(cls: Any, study: Example) -> None:
    for misspelt in (
        replace(study, inputs={**study.inputs, "no_such_input": 1}),
        replace(study, options={**study.options, "no_such_option": 1}),
    ):
        try:
            fit_of(cls, misspelt)
        except TypeError:
            continue
        raise AssertionError("an unknown keyword is accepted in silence")


_CHECKS = (
    _input_is_untouched,
    _index_changes_nothing,
    _dtypes_change_nothing,
    _row_order_changes_nothing,
    _labels_change_nothing,
    _harmless_columns_change_nothing,
    _groups_add_up,
    _covariance_is_symmetric,
    _limits_are_ordered,
    *LAWS,
    _results_pickle,
    _bootstrap_repeats_and_agrees,
    _simulator_repeats,
    _summaries_render,
    _misspelt_options_are_refused,
)
