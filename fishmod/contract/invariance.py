"""Changes to the example's tables that must leave every number as it was."""

import numpy as np
import pandas as pd

from fishmod.contract.trials import NotChecked, Tolerated, Trial, require, require_same


def input_is_untouched(trial: Trial) -> None:
    study, before = trial.study, trial.study
    model = trial.model_of(study)
    require_same(model.fit(**study.options), model.fit(**study.options))
    pd.testing.assert_frame_equal(study.data, before.data)
    for name, table in study.inputs.items():
        if isinstance(table, pd.DataFrame):
            pd.testing.assert_frame_equal(table, before.inputs[name])


def index_changes_nothing(trial: Trial) -> None:
    require_same(trial.fit, trial.altered(lambda table: table.set_axis([7] * len(table))))


def dtypes_change_nothing(trial: Trial) -> None:
    for change in (pd.DataFrame.convert_dtypes, lambda table: table.astype(object)):
        require_same(trial.fit, trial.altered(change))


def row_order_changes_nothing(trial: Trial) -> None:
    if trial.example.ordered:
        raise NotChecked("the example's rows are ordered; give it a column that orders them")
    require_same(trial.fit, trial.altered(lambda table: table.sample(frac=1, random_state=1)))
    # The shuffle leaves a table of two rows as it was.
    try:
        require_same(trial.fit, trial.altered(lambda table: table.iloc[::-1]))
    except Exception as error:
        raise Tolerated("the rows cannot be reversed; if so meant, set ordered=True") from error


def labels_change_nothing(trial: Trial) -> None:
    study = trial.study
    if not study.labels:
        raise NotChecked("the example has no labels; list columns of names in Example(labels=)")
    tables = [t for t in (study.data, *study.inputs.values()) if isinstance(t, pd.DataFrame)]
    names = {}
    for column in study.labels:
        old = sorted({label for table in tables if column in table for label in table[column]})
        require(len(old), f"the example's labels name the column {column!r}, which no table has")
        new = ["Total", *(f"<b>{len(old) - i}, $é" for i in range(1, len(old)))]
        names[column] = dict(zip(old, new, strict=True))

    def rename(table: pd.DataFrame) -> pd.DataFrame:
        return table.assign(**{c: table[c].map(names[c]) for c in names if c in table})

    renamed = trial.altered(rename)
    require_same(trial.fit, renamed, relabelled=True)
    require("<b>" not in renamed.summary().as_html(), "a label reaches the HTML unescaped")


def harmless_columns_change_nothing(trial: Trial) -> None:
    if not trial.estimator.declarations:
        raise NotChecked("the class has no declaration of its tables; set `declarations`")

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

    plain, wider = trial.fit, trial.altered(annotated)
    require_same(plain, wider)
    new = {each.code for each in wider.diagnostics} - {each.code for each in plain.diagnostics}
    require(not new, f"they raise {', '.join(sorted(new))}")


CHECKS = (
    input_is_untouched,
    index_changes_nothing,
    dtypes_change_nothing,
    row_order_changes_nothing,
    labels_change_nothing,
    harmless_columns_change_nothing,
)
