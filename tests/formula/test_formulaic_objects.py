"""A ``formulaic.Formula`` is taken wherever text is."""

import pickle

import formulaic
import numpy as np
import pandas as pd
import pytest

import fishmod as fm
from fishmod.plugin import Formula, Table

DATA = pd.DataFrame({"x": [1.0, 2, 4, 7], "a b": [3.0, 1, 4, 1], "g": list("uvuv")})


@pytest.mark.parametrize(
    ("theirs", "ours"),
    [
        ("y ~ x * g", "y ~ x + g + x:g"),
        ("y ~ x - 1", "y ~ 0 + x"),
        ("y ~ 1", "y ~ 1"),
        ("y ~ 0", "y ~ 0"),
        ("x + g", "~ x + g"),
        ("cbind(kept, n - kept) ~ C(g, contr.sum)", "cbind(kept, n - kept) ~ C(g, contr.sum)"),
        ("kept + lost ~ x", "cbind(kept, lost) ~ x"),
        ("`a b` ~ fork.len + `x+1` + `TRUE`", "`a b` ~ fork.len + `x+1` + `TRUE`"),
        ("y ~ log(`a b`) + {x * `a b`}", "y ~ log(`a b`) + I(x * `a b`)"),
        ("y ~ {x + 1} + offset(log(x))", "y ~ I(x + 1) + offset(log(x))"),
        ("y ~ I((x + 1)^2) + {(x - 1)^2}", "y ~ I((x + 1)^2) + I((x - 1)^2)"),
        ("y ~ {g == 'u'}", "y ~ I(g == 'u')"),
        ({"lhs": "y", "rhs": ["1", "x"]}, "y ~ x"),
    ],
)
def test_terms_intercept_and_responses_are_kept(theirs, ours):
    assert Formula(formulaic.Formula(theirs)).text == ours


@pytest.mark.parametrize(
    "text",
    ["y ~ x | g", "a / b ~ x", "a - b ~ x", "y ~ 2:x", "y ~ I(x[0])", "y ~ {__import__('math')}"],
)
def test_what_has_no_meaning_here_is_refused_and_never_run(text):
    with pytest.raises(fm.FormulaError):
        Formula(formulaic.Formula(text))


def test_a_formula_of_a_formula_keeps_its_context():
    first = Formula("~ 0 + f(x, k)", {"f": lambda x, k: x * k, "k": 2})
    for formula, factor in ((Formula(first), 2), (Formula(first, {"k": 3}), 3)):
        design = pickle.loads(pickle.dumps(formula)).design(Table(DATA))
        np.testing.assert_array_equal(design.matrix(Table(DATA))[:, 0], factor * DATA.x)


def as_formulaic(value):
    return formulaic.Formula(value) if isinstance(value, str) and "~" in value else value


@pytest.mark.parametrize("estimator", fm.estimators().values(), ids=fm.estimators())
def test_every_estimator_takes_one(estimator):
    study = estimator.example()
    inputs = {name: as_formulaic(value) for name, value in study.inputs.items()}
    ours = estimator(as_formulaic(study.formula), study.data, **inputs).fit(**study.options)
    expected = estimator(study.formula, study.data, **study.inputs).fit(**study.options)
    pd.testing.assert_series_equal(ours.params, expected.params)
    assert "~" in str(ours.summary())


def test_published_coefficients_take_one():
    res = fm.CaptureModel.from_params(formulaic.Formula("x"), {"x": 1, "Intercept": -2})
    assert res.predict(DATA)[1] == pytest.approx(0.5)


def test_a_summary_of_river_passage_takes_one():
    layers = fm.datasets.load_mission()
    ours = fm.RiverPassage.from_summary(formulaic.Formula("layer"), layers, paper_speed=0.478)
    assert ours.formula.text == "~ layer"


def test_a_series_with_its_occasion_on_the_right_takes_one():
    passes = pd.DataFrame({"catch": [60, 30, 14], "pass": [1, 2, 3]})
    ours = fm.Removal(formulaic.Formula("catch ~ `pass`"), passes).fit()
    assert ours.estimate == fm.Removal("catch ~ 1", passes).fit().estimate
