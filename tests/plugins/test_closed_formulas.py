"""The constructors of the mark-recapture estimators check their formulas."""

import formulaic
import numpy as np
import pandas as pd
import pytest

import fishmod as fm

pytestmark = pytest.mark.filterwarnings("ignore::fishmod.FishmodWarning")

BY_GROUP = [
    fm.Petersen,
    fm.Subareas,
    fm.Recruitment,
    fm.Schnabel,
    fm.CaptureFrequencies,
    fm.SingleRecapture,
    fm.Removal,
    fm.ResidenceTime,
]
STRATIFIED = [fm.TagRecovery, fm.PooledRecovery]
FLOWS = pd.DataFrame({"stratum": ["early", "middle", "late"], "flow": [1.0, 2.5, 2.0]})


@pytest.mark.parametrize("estimator", BY_GROUP)
@pytest.mark.parametrize(
    ("fault", "named"),
    [
        ("{left} ~ flwo", "flwo"),
        ("{misspelt} ~ {right}", "flwo"),
        ("{left} ~ log({right})", "log"),
        ("{left} ~ {right} + (1 | {right})", r"\|"),
        ("{left} + (1 | {right}) ~ {right}", r"\||cbind"),
    ],
)
def test_a_faulty_formula_of_groups_does_not_construct(estimator, fault, named):
    example = estimator.example()
    left, right = (side.strip() for side in example.formula.split("~"))
    misspelt = left.rpartition(",")[0] + ", flwo)" if "," in left else "flwo"
    formula = fault.format(left=left, right=right, misspelt=misspelt)
    with pytest.raises((fm.DataError, fm.FormulaError), match=named):
        estimator(formula, example.data, **example.inputs)


@pytest.mark.parametrize("estimator", STRATIFIED)
@pytest.mark.parametrize("covariates", [None, FLOWS])
@pytest.mark.parametrize(
    ("formula", "named"),
    [
        ("~ flwo", "flwo"),
        ("~ offset(log(flwo))", "flwo"),
        ("flwo ~ stratum", "left side"),
        ("~ (1 | stratum)", "bar terms"),
    ],
)
def test_a_faulty_regression_does_not_construct(estimator, covariates, formula, named):
    with pytest.raises((fm.DataError, fm.FormulaError), match=named):
        estimator(formula, estimator.example().data, covariates=covariates)


def test_terms_that_cannot_be_told_apart_do_not_construct():
    with pytest.raises(fm.DataError, match="collinear"):
        fm.TagRecovery("~ stratum + flow", fm.TagRecovery.example().data, covariates=FLOWS)


@pytest.mark.parametrize("estimator", [*BY_GROUP, *STRATIFIED])
def test_a_formulaic_formula_means_what_its_text_means(estimator):
    example = estimator.example()
    text, parsed = (
        estimator(formula, example.data, **example.inputs).fit(**example.options)
        for formula in (example.formula, formulaic.Formula(example.formula))
    )
    np.testing.assert_array_equal(parsed.params, text.params)


def test_the_effort_may_stand_on_the_right_of_a_formulaic_formula():
    passes = pd.DataFrame({"catch": [210, 140, 50], "effort": [1.0, 1.4, 1.1]})
    parsed = fm.Removal(formulaic.Formula("catch ~ effort"), passes).fit()
    assert parsed.estimate == fm.Removal("catch ~ 1", passes).fit().estimate
