import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from hypothesis import given
from hypothesis import strategies as st
from scipy import special

import fishmod as fm

FISH = fm.CaptureModel.example().data
COUNTS = FISH.groupby(["length", "mesh"], as_index=False)["retained"].agg(kept="sum", met="size")


def test_the_fit_equals_statsmodels_glm():
    data = COUNTS.assign(lost=COUNTS.met - COUNTS.kept, q=np.linspace(0.5, 2, len(COUNTS)))
    ours = fm.CaptureModel("cbind(kept, met - kept) ~ length * mesh + offset(log(q))", data).fit()
    family = sm.families.Binomial()
    theirs = smf.glm("kept + lost ~ length * mesh", data, family=family, offset=np.log(data.q))
    theirs = theirs.fit(tol=1e-13)
    names = ours.params.index
    np.testing.assert_allclose(ours.params, theirs.params[names], rtol=1e-8)
    np.testing.assert_allclose(ours.cov_params(), theirs.cov_params().loc[names, names], rtol=1e-6)
    assert (ours.llf, ours.aic) == pytest.approx((theirs.llf, theirs.aic))
    np.testing.assert_allclose(ours.predict(COUNTS), theirs.predict(COUNTS), rtol=1e-8)


def test_fish_counts_and_frequencies_agree():
    tally = FISH.value_counts().rename("freq").reset_index()
    words = FISH.assign(retained=FISH.retained.map({1: "Yes", 0: "no"}))
    per_fish = fm.CaptureModel("retained ~ center(length)", FISH).fit()
    for left, data in [
        ("cbind(kept, met - kept)", COUNTS),
        ("retained", tally),
        ("retained", words),
    ]:
        res = fm.CaptureModel(f"{left} ~ center(length)", data).fit()
        pd.testing.assert_frame_equal(res.summary_frame(), per_fish.summary_frame())


@given(st.sampled_from([1e-6, 1, 10, 1e6]), st.sampled_from([0, 2000]))
def test_units_and_origins_change_nothing(unit, origin):
    data = FISH.assign(length=(FISH.length + origin) * unit)
    formula = "retained ~ length + I(length^2)"
    res, plain = fm.CaptureModel(formula, data).fit(), fm.CaptureModel(formula, FISH).fit()
    np.testing.assert_allclose(res.predict(data), plain.predict(FISH), rtol=1e-7)
    assert res.bse.iloc[2] * unit**2 == pytest.approx(plain.bse.iloc[2])


@pytest.mark.parametrize(
    ("retained", "right", "message"),
    [
        ([0, 0, 0, 1, 1, 1], "x", "6 of the 6"),
        ([0, 0, 1, 0, 1, 1], "tied", "4 of the 6"),
        ([1, 0, 1, 0, 0, 0], "g", r"2 of the 6.*no bound on g\[T.c\]\."),
        ([1] * 6, "x", "all 6 animals were caught"),
        ([0] * 6, "1", "all 6 animals were missed"),
    ],
)
def test_separation(retained, right, message):
    data = pd.DataFrame(
        {"y": retained, "x": range(6), "tied": [1, 2, 3, 3, 4, 5], "g": list("aabbcc")}
    )
    with pytest.raises(fm.EstimationError, match=f"separation.*{message}"):
        fm.CaptureModel(f"y ~ {right}", data).fit()


@given(st.lists(st.tuples(st.integers(0, 6), st.booleans()), min_size=3, max_size=12))
def test_with_one_covariate_a_fit_exists_exactly_when_the_outcomes_overlap(rows):
    data = pd.DataFrame([*rows, (7, rows[0][1])], columns=["x", "y"])
    kept, lost = data.x[data.y], data.x[~data.y]
    model = fm.CaptureModel("y ~ x", data)
    if kept.min() < lost.max() and lost.min() < kept.max():
        assert model.fit().predict(data).sum() == pytest.approx(data.y.sum())
    else:
        with pytest.raises(fm.EstimationError, match="separation"):
            model.fit()


def test_a_saturated_or_steep_fit_is_not_separation(codes):
    counts = pd.DataFrame({"k": [3, 7, 0, 9], "l": [7, 3, 9, 0], "x": [0, 1, -60, 60]})
    for rows in (counts[:2], counts):
        res = fm.CaptureModel("cbind(k, l) ~ x", rows).fit()
        assert res.params["x"] == pytest.approx(2 * special.logit(0.7))
        assert not codes(res)


@pytest.mark.parametrize(
    ("formula", "error", "message"),
    [
        ("I(2 * retained) ~ length", fm.DataError, "0 or 1"),
        ("cbind(retained, retained - 1) ~ length", fm.DataError, "negative"),
        (
            "retained ~ length + I(length / 10)",
            fm.DataError,
            r"I\(length / 10\) cannot be told apart",
        ),
        ("~ length", fm.FormulaError, "left of ~"),
        ("retained ~ 0", fm.FormulaError, "no term"),
    ],
)
def test_bad_models(formula, error, message):
    with pytest.raises(error, match=message):
        fm.CaptureModel(formula, FISH)


def test_prediction_keeps_the_index_and_reports_extrapolation():
    res = fm.CaptureModel("retained ~ length", FISH).fit().bootstrap(5, seed=1)
    with pytest.warns(fm.FishmodWarning, match="length is outside the range"):
        assert list(res.predict(pd.DataFrame({"length": [30, 300]}, ["a", "b"])).index) == [
            "a",
            "b",
        ]
    with pytest.raises(fm.DataError, match="coefficients"):
        _ = res.estimate


@pytest.mark.parametrize(("unit", "doubted"), [(1, False), (10, True), (0.01, True)])
def test_a_survey_in_other_units_than_its_curve(unit, doubted, codes):
    fitted = fm.CaptureModel("retained ~ length", FISH).fit()
    survey = pd.DataFrame({"length": FISH["length"][:50] * unit})
    res = fm.HorvitzThompson("~ 1", survey, capture=fitted).fit()
    assert ("extrapolation" in codes(res)) == doubted
    assert ("same unit" in str(res.diagnostics)) == doubted


@pytest.mark.parametrize(("lengths", "doubted"), [([25, 45], False), ([250, 450], True)])
def test_published_coefficients_in_other_units(lengths, doubted, codes):
    published = fm.CaptureModel.from_params("~ length", [-9, 0.3])
    res = fm.HorvitzThompson("~ 1", {"length": lengths}, capture=published).fit()
    assert ("extrapolation" in codes(res)) == doubted


def test_a_trap_radius_in_other_units_than_its_trials(codes):
    study = fm.TrapTransect.example()
    in_km = study.inputs | {"radius": 0.1, "area": 9}
    assert "extrapolation" in codes(fm.TrapTransect(study.formula, study.data, **in_km).fit())


def test_unused_sampling_fractions_are_doubted(codes):
    counts = {"length": [20, 25, 30, 35], "kept": [2, 9, 21, 30], "lost": [28, 20, 9, 3]}
    formula = "cbind(kept, lost) ~ length"
    data = pd.DataFrame(counts).assign(lost_raise=4)
    assert codes(fm.CaptureModel(formula, data).fit()) == {"unused_column"}
    assert not fm.CaptureModel(formula + " + offset(log(lost_raise))", data).fit().diagnostics


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        ("kpet ~ length", "kpet"),
        ("kept ~ lenght", "lenght"),
        ("kept ~ length + offset(log(shrae))", "shrae"),
        ("kept ~ length + (1 | hual)", "hual"),
        ("kept ~ length + (lenght | haul)", "lenght"),
        ("kept ~ group_mean(length, hual)", "hual"),
        ("kept ~ lgo(length)", "lgo"),
        ("kept ~ length + I(2 * length)", "collinear"),
        ("kept ~ length + (length + I(2 * length) | haul)", "collinear"),
        ("kept ~ length + (length + I(2 * length) || haul)", "collinear"),
        ("kept + (1 | haul) ~ length", "haul"),
    ],
)
def test_the_constructor_checks_the_whole_formula(formula, message):
    data = pd.DataFrame({"kept": [0, 1, 1] * 4, "length": range(20, 32), "haul": [1, 2] * 6})
    with pytest.raises((fm.FormulaError, fm.DataError), match=message):
        fm.CaptureModel(formula, data)
