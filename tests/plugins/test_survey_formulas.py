"""A survey's estimator refuses a bad formula when it is constructed, and not when it is fitted."""

import functools

import pytest

import fishmod as fm

ESTIMATORS = [
    *("HorvitzThompson", "LineTransect", "TrapTransect", "TrawlSurvey", "SonarCounts"),
    *("DurationInBeam", "EchoIntegration", "LakeAbundance", "RiverPassage", "ProductOfMeans"),
]
# Each formula, its error, and what the message must say.
BAD_FORMULAS = [
    ("{left} ~ flwo", fm.DataError, "flwo"),
    ("{left} ~ {right} + flwo", fm.DataError, "flwo"),
    ("flwo ~ {right}", (fm.DataError, fm.FormulaError), "flwo"),
    ("I(2 * flwo) ~ {right}", (fm.DataError, fm.FormulaError), "flwo"),
    ("{left} ~ log({number})", fm.FormulaError, "names the groups"),
    ("{left} ~ {number}:{number}", fm.FormulaError, "names the groups"),
    ("{left} ~ {right} + offset({number})", fm.FormulaError, "names the groups"),
    ("{left} ~ {right} + (1 | {number})", fm.FormulaError, r"\|"),
    ("(1 | {number}) ~ {right}", fm.FormulaError, r"\|"),
    ("{number} + (1 | {number}) ~ {right}", fm.FormulaError, r"\|"),
]


@functools.cache
def example_of(name):
    return getattr(fm, name).example()


@pytest.mark.parametrize("name", ESTIMATORS)
@pytest.mark.parametrize(("template", "error", "words"), BAD_FORMULAS)
def test_the_constructor_refuses(name, template, error, words):
    example = example_of(name)
    left, right = example.formula.split("~")
    number = example.data.select_dtypes("number").columns[0]
    formula = template.format(left=left, right=right, number=number)
    with pytest.raises(error, match=words):
        getattr(fm, name)(formula, example.data, **example.inputs)
