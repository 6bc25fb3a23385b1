"""Contrasts in R's, patsy's and formulaic's spelling, each against its own source."""

import json
import pickle
from fractions import Fraction
from pathlib import Path

import formulaic
import numpy as np
import pandas as pd
import patsy
import pytest
import statsmodels.formula.api as smf
from formulaic.transforms import ContrastsRegistry

import fishmod as fm
from fishmod.plugin import Formula, Table

HERE = Path(__file__).parent
IN_R = json.loads((HERE / "r_contrasts.json").read_text(encoding="utf-8"))
DATA = pd.read_csv(HERE / "table.csv")
MATRIX = np.array([[1, 0.5], [-1, 0.5], [0, -1]])


def columns(text, data=DATA, new=None, context=None):
    design = pickle.loads(pickle.dumps(Formula(text, context).design(Table(data))))
    return pd.DataFrame(design.matrix(Table(data if new is None else new)), columns=design.names)


def assert_same_columns(ours, theirs):
    assert sorted(ours) == sorted(theirs)
    np.testing.assert_allclose(ours, theirs[list(ours)].astype(float), atol=1e-12)


@pytest.fixture(scope="module")
def trials():
    rng = np.random.default_rng(4)
    length, gear = rng.uniform(10, 50, 300), rng.choice(["fyke", "gill", "trap"], 300)
    kept = rng.logistic(size=300) < (length - 30) / 6 + (gear == "gill")
    return pd.DataFrame({"kept": kept.astype(int), "length": length, "gear": gear})


@pytest.mark.parametrize("text", IN_R)
def test_columns_equal_rs_on_the_data_and_on_one_new_row(text):
    np.testing.assert_allclose(columns(text), IN_R[text], atol=1e-9)
    np.testing.assert_allclose(columns(text, new=DATA[2:3]), IN_R[text][2:3], atol=1e-9)


@pytest.mark.parametrize("model", ["{}", "0 + {}", "{} * x", "0 + {}:x", "b * {}"])
@pytest.mark.parametrize(
    "term",
    [
        "C(a, Sum)",
        "C(a, Sum())",
        "C(a, Sum(omit='mid'))",
        "C(a, Sum(0))",
        "C(h, Sum(omit=7))",
        "C(k, Helmert)",
        "C(k, Poly)",
        "C(a, Poly(scores=[1, 2, 9]))",
        "C(k, Diff)",
        "C(a, Treatment)",
        "C(a, Treatment(reference='mid'))",
        "C(a, contrast=Sum, levels=['top', 'low', 'mid'])",
    ],
)
def test_names_and_columns_equal_patsys(term, model):
    text = "~ " + model.format(term)
    assert_same_columns(columns(text), patsy.dmatrix(text, DATA, return_type="dataframe"))


@pytest.mark.parametrize("model", ["{} * x", "0 + {}"])
@pytest.mark.parametrize(
    "term",
    [
        "C(a, contr.sum)",
        "C(a, contrasts=contr.sum())",
        "C(k, contr.helmert(reverse=False, scale=True))",
        "C(k, contr.diff)",
        "C(k, contr.diff(backward=False))",
        "C(k, contr.poly)",
        "C(a, contr.poly([1, 2, 9]))",
        "C(a, contr.treatment('mid'))",
        "C(h, contr.treatment(7))",
        "C(a, contr.SAS(base='mid'))",
    ],
)
def test_names_and_columns_equal_formulaics(term, model):
    text = "~ " + model.format(term)
    assert_same_columns(columns(text), formulaic.model_matrix(text, DATA, context={}))


def test_successive_differences_are_the_coefficients():
    means = DATA.groupby("a").x.mean()
    coefficients = np.linalg.lstsq(columns("~ C(a, contr.sdif)"), DATA.x)[0]
    np.testing.assert_allclose(coefficients, [means.mean(), *np.diff(means)])


def test_a_base_without_the_number_of_levels_counts_from_one():
    ours = columns("~ C(a, contr.treatment(base = 2))")
    np.testing.assert_array_equal(ours, IN_R["~ C(a, contr.treatment, base = 2)"])


def test_a_number_of_levels_that_is_also_a_label_is_flagged():
    design = Formula("~ C(g, contr.treatment(3))").design(Table({"g": [1, 2, 3]}))
    assert design.names[1].endswith("[T.2]")
    assert [each.code for each in design.diagnostics] == ["ambiguous_reference"]


@pytest.mark.parametrize("count", [30, 60])
def test_polynomial_contrasts_stay_exact_with_many_levels(count):
    # The recurrence of the discrete Chebyshev polynomials, in exact fractions.
    x = np.array([Fraction(2 * i - count + 1, 2) for i in range(count)])
    exact = [x * 0 + 1, x]
    for k in range(1, count - 1):
        exact.append(x * exact[-1] - Fraction(k**2 * (count**2 - k**2), 16 * k**2 - 4) * exact[-2])
    expected = np.array(exact[1:], dtype=float).T
    ours = columns("~ ordered(g)", {"g": range(count)}).iloc[:, 1:]
    np.testing.assert_allclose(ours, expected / np.linalg.norm(expected, axis=0), atol=1e-9)


@pytest.mark.parametrize(
    "contrast",
    [
        MATRIX,
        MATRIX.tolist(),
        MATRIX[:, :1],
        patsy.ContrastMatrix(MATRIX, ["[p]", "[q]"]),
        patsy.Sum,
        patsy.Sum(omit=0),
        patsy.Helmert(),
    ],
)
def test_a_contrast_from_the_context_is_as_in_patsy(contrast):
    theirs = patsy.dmatrix("C(a, contrast) * x", DATA, return_type="dataframe")
    assert_same_columns(columns("~ C(a, contrast) * x", context={"contrast": contrast}), theirs)


@pytest.mark.parametrize(
    "contrast",
    [
        {"p": MATRIX[:, 0], "q": MATRIX[:, 1]},
        pd.DataFrame(MATRIX, ["low", "mid", "top"], ["p", "q"])[::-1],
        ContrastsRegistry.custom(MATRIX, ["p", "q"]),
    ],
)
def test_named_contrasts_keep_their_names_and_rows(contrast):
    ours = columns("~ C(a, own)", context={"own": contrast})
    assert list(ours)[1:] == ["C(a, own)[p]", "C(a, own)[q]"]
    np.testing.assert_array_equal(ours.iloc[:3, 1:], MATRIX)


def test_own_contrasts_without_an_intercept_keep_the_mean():
    ours = columns("~ 0 + C(a, own)", context={"own": MATRIX})
    np.testing.assert_array_equal(ours, columns("~ 0 + a"))


def test_patsys_own_names_may_be_in_the_context():
    text, context = "~ C(a, Sum(omit=0)) + C(h)", {"C": patsy.builtins.C, "Sum": patsy.Sum}
    pd.testing.assert_frame_equal(columns(text, context=context), columns(text))


@pytest.mark.parametrize("name", ["sum", "Sum", "poly", "contr.sum"])
def test_a_column_does_not_hide_a_contrast(name):
    expected = columns(f"~ C(a, {name})").to_numpy()
    blank = DATA.assign(**{name: np.nan})
    assert Formula(f"~ C(a, {name})").columns(Table(blank)) == ["a"]
    np.testing.assert_array_equal(columns(f"~ C(a, {name})", blank), expected)
    both = columns(f"~ C(a, {name}) + {name}", DATA.assign(**{name: DATA.z}))
    np.testing.assert_array_equal(both, np.column_stack([expected, DATA.z]))


def test_the_users_own_c_still_takes_columns():
    ours = columns("~ 0 + C(x, z)", context={"C": lambda x, z: x * z})
    np.testing.assert_array_equal(ours.iloc[:, 0], DATA.x * DATA.z)


@pytest.mark.parametrize(
    ("term", "message"),
    [
        ("C(a, contr.sun)", "no contrast.*contr.sum"),
        ("C(a, x)", "x is no contrast"),
        ("C(a, 2)", "must be a contrast"),
        ("C(a, contr.sum(4))", "number of levels, which is 3"),
        ("C(a, contr.sum, base = 2)", "treatment contrasts only"),
        ("C(a, Treatment('mid'), base = 2)", "once"),
        ("C(a, Sum(omit='deep'))", "not among the levels"),
        ("C(a, Poly([1, 1, 2]))", "different number"),
        ("C(a, contr.poly, 3)", "how.many"),
        ("C(k, own)", "row for each of the 6 levels"),
        ("C(a, labelled)", "rows for p, q, r"),
        ("C(a, contr = sum, contrasts = sum)", "twice"),
        ("C(x > 0, sum)", "single level"),
    ],
)
def test_a_bad_contrast_is_named(term, message):
    context = {"own": MATRIX, "labelled": pd.DataFrame(MATRIX, list("pqr"))}
    with pytest.raises(fm.FishmodError, match=message):
        columns(f"~ {term}", context=context)


@pytest.mark.parametrize("term", ["C(gear, Sum)", "C(gear, Diff)", "0 + C(gear, Poly)"])
def test_a_capture_model_with_contrasts_works_throughout(term, trials):
    text = f"kept ~ {term} + length"
    ours, theirs = fm.CaptureModel(text, trials).fit(), smf.logit(text, trials).fit(disp=0)
    pd.testing.assert_series_equal(ours.params, theirs.params, check_names=False, atol=1e-6)

    plain = fm.CaptureModel("kept ~ gear + length", trials).fit()
    pd.testing.assert_series_equal(ours.selectivity().params, plain.selectivity().params, rtol=1e-5)
    levels = {"gear": ["fyke", "gill", "trap"]}
    published = fm.CaptureModel.from_params(text, theirs.params[::-1], levels=levels)
    np.testing.assert_allclose(published.predict(trials[:2]), theirs.predict(trials[:2]))

    survey = trials[:60].assign(plot=np.arange(60) % 6, stratum=1).drop(columns="kept")
    strata = pd.DataFrame({"stratum": [1], "plots_total": [20], "plots_sampled": [6]})
    totals = [
        fm.HorvitzThompson("~ 1", survey, strata=strata, capture=capture).fit()
        for capture in (theirs, plain)
    ]
    assert totals[0].estimate == pytest.approx(totals[1].estimate, rel=1e-6)
    assert totals[0].se == pytest.approx(totals[1].se, rel=1e-5)
