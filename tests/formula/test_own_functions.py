"""Functions passed in ``context=`` treat new rows as they treated the fitted ones, or say so."""

import pickle
import warnings

import numpy as np
import pandas as pd
import patsy
import pytest
from formulaic import transforms

import fishmod as fm
from fishmod.plugin import Formula, Table

RNG = np.random.default_rng(3)
DATA = pd.DataFrame({"x": RNG.uniform(1, 9, 80), "z": RNG.normal(size=80), "h": np.arange(80) % 4})
DATA["y"] = (RNG.logistic(size=80) < DATA.x - 5).astype(int)


def local_transform():
    @transforms.stateful_transform
    def above_median(x, _state=None):
        return x - _state.setdefault("median", x.median())

    return above_median


STATEFUL = [
    (patsy.center, "", "center({})"),
    (patsy.standardize, "", "standardize({})"),
    (patsy.bs, ", df=5", "bs({}, df=5)"),
    (transforms.scale, "", "scale({})"),
    (transforms.poly, ", 2", "poly({}, 2)"),
    (transforms.natural_cubic_spline, ", df=3, constraints='center'", "cr({}, 3)"),
    (local_transform(), "", "I({0} - median({0}))"),
]


@pytest.mark.parametrize("freq", [np.ones(80), np.arange(80) % 3 + 1.0], ids=["rows", "tallied"])
@pytest.mark.parametrize(("transform", "arguments", "built_in"), STATEFUL)
def test_two_uses_of_a_transform_each_replay_after_pickling(transform, arguments, built_in, freq):
    table, new = Table(DATA).tallied(freq), Table(DATA[3:6])
    formula = Formula(f"~ f(x{arguments}) + f(z{arguments})", {"f": transform})
    design = pickle.loads(pickle.dumps(pickle.loads(pickle.dumps(formula)).design(table)))
    expected = Formula(f"~ {built_in.format('x')} + {built_in.format('z')}").design(table)
    findings = []
    ours = design.matrix(new, diagnostics=findings)
    np.testing.assert_allclose(ours, expected.matrix(new), atol=1e-10)
    assert not findings


@pytest.mark.parametrize("transform", [patsy.center, transforms.scale, local_transform()])
def test_pickled_results_predict_as_the_plain_model_does(transform):
    res = fm.CaptureModel("y ~ f(x)", DATA, context={"f": transform}).fit()
    expected = fm.CaptureModel("y ~ x", DATA).fit().predict(DATA[:2])
    np.testing.assert_allclose(pickle.loads(pickle.dumps(res)).predict(DATA[:2]), expected)


@pytest.mark.parametrize("estimator", [fm.Huggins, fm.TagLoss])
def test_results_that_can_simulate_pickle_with_a_transform(estimator):
    study = estimator.example()
    context = {"f": local_transform(), "contrast": patsy.Sum(omit=0)}
    res = estimator(study.formula, study.data, **study.inputs, context=context).fit()
    assert pickle.loads(pickle.dumps(res)).estimate == res.estimate


def test_too_many_animals_for_a_transform_are_refused_before_they_are_written_out():
    with pytest.raises(fm.FormulaError, match="20,000,000 at most"):
        Formula("~ f(x)", {"f": patsy.center}).design(Table(DATA).tallied(np.full(80, 1e12)))


def test_a_summary_of_a_column_is_learned_once():
    design = Formula("~ 0 + I(x - f(x))", {"f": np.mean}).design(Table(DATA))
    assert design.matrix(Table({"x": [20]})).item() == pytest.approx(20 - DATA.x.mean())


@pytest.mark.parametrize(
    "function",
    [
        lambda x: x - x.mean(),
        lambda x: x / x.max(),
        lambda x: x.rank(),
        lambda x: (x - x.mean()) / x.std(),
        lambda x: pd.qcut(x, 2, labels=["small", "large"]),
        lambda x: patsy.center(x),
    ],
)
def test_a_function_of_the_other_rows_warns_on_new_rows_only(function):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        res = fm.CaptureModel("y ~ f(x)", DATA, context={"f": function}).fit()
        res.predict(DATA)
    with pytest.warns(fm.FishmodWarning, match=r"f\(x\) gives each row.*term_not_replayed"):
        res.predict(DATA[DATA.x < 6])


def test_an_offset_of_the_other_rows_warns_too():
    design = Formula("~ offset(f(x))", {"f": lambda x: x / x.sum()}).design(Table(DATA))
    with pytest.warns(fm.FishmodWarning, match="term_not_replayed"):
        design.offset(Table(DATA[:5]))


@pytest.mark.parametrize(
    ("term", "function"),
    [
        ("f(x)", np.log),
        ("f(x)", lambda x: np.where(x > 5, "large", "small")),
        ("f(x)", lambda x: pd.cut(x, [0, 5, 10])),
        ("f(x, z)", lambda x, z: np.column_stack([x * z, x + z])),
        ("f(x, h)", lambda x, h: x - x.groupby(h).transform("mean")),
    ],
)
def test_a_function_of_one_row_or_of_new_groups_raises_nothing(term, function):
    design, findings = Formula(f"~ {term}", {"f": function}).design(Table(DATA)), []
    design.matrix(Table(DATA[:20].assign(h=DATA.h + 10)), diagnostics=findings)
    assert findings == design.diagnostics == []


@pytest.mark.parametrize("function", [patsy.center, transforms.scale, lambda x: x - x.mean()])
def test_published_coefficients_cannot_stand_in_for_what_was_learned(function):
    with pytest.raises(fm.FormulaError, match="coefficients alone"):
        fm.CaptureModel.from_params("~ f(x)", [0, 1], context={"f": function})
