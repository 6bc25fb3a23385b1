"""Blocks, through a toy plugin whose survival is binomial and so has known errors."""

import inspect
import json
import pickle
import warnings

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import fishmod as fm
from fishmod.plugin import Diagnostic, Estimates, Model

from .toy_cohorts import COUNTS, LAKE, Coefficients, Cohorts

RATES = np.array([164 / 220, 93 / 170])


@pytest.fixture
def fit():
    return Cohorts("~ 1", LAKE).fit()


@pytest.fixture
def fits():
    return [Cohorts("~ 1", LAKE, survival=each).fit() for each in ("~ 1", "~ sex", "~ occasion")]


def with_blocks(blocks, **rest):
    main = Estimates(100.0, {"sampling": 25.0})
    return Model("~ 1", {"fish": [1]}).results(main, method="given", blocks=blocks, **rest)


def flat(summary):
    return " ".join(summary.as_text().split())


def test_blocks_are_results_and_attributes(fit):
    assert list(fit.blocks) == ["rates", "deaths", "logits", "auxiliary"]
    assert fit.rates is fit.blocks["rates"]
    np.testing.assert_allclose(fit.rates.params, RATES)
    np.testing.assert_allclose(fit.rates.bse, np.sqrt(RATES * (1 - RATES) / [220, 170]))
    np.testing.assert_allclose(fit.logits.predict(), RATES)
    assert {"rates", "over", "by"} <= set(dir(fit))
    assert "_exact" not in dir(fit)
    assert fit.blocks.get("_exact") is None
    with pytest.raises(AttributeError, match="Did you mean 'rates'"):
        _ = fit.rate


def test_a_function_becomes_a_method(fit):
    assert list(inspect.signature(fit.over).parameters) == ["years", "start"]
    assert fit.over.__doc__ == "Survival over several years."
    np.testing.assert_allclose(fit.over(3, start=0.5).params, 0.5 * RATES**3)
    assert "Then: over(3, start=0.5)" in flat(fit.over(3, start=0.5).summary())
    with pytest.raises(fm.EstimationError, match="a year or more"):
        fit.over(0)
    with pytest.raises(TypeError, match=r"over\(\): missing .* 'years'"):
        fit.over()


@pytest.mark.parametrize(
    ("blocks", "rest", "message"),
    [
        ({"params": Estimates(1, {"s": 1})}, {}, "all results have that name"),
        ({"by": lambda: None}, {}, "all results have that name"),
        ({"two words": Estimates(1, {"s": 1})}, {}, "follow a dot"),
        ({"births": 3.0}, {}, "not float"),
        ({"capture": lambda: None}, {}, "cannot be a function"),
        ({}, {"tables": {"births": "absent"}}, "does not have"),
    ],
)
def test_blocks_that_cannot_be_reached_are_refused(blocks, rest, message):
    with pytest.raises(fm.FishmodError, match=message):
        with_blocks(blocks, **rest)


def test_the_block_capture_is_the_capture_model():
    res = with_blocks({"capture": Estimates(0.4, {"s": 0.01}, kind="probability")})
    assert res.capture is res.blocks["capture"]
    assert res.to_dict()["capture"]["estimate"] == 0.4
    assert res.bootstrap(20, seed=1).capture.replicates.shape == (20, 1)


def test_a_blocks_remarks_are_warned_of_when_it_is_computed():
    remarks = {"notes": ["Tags count."], "diagnostics": [Diagnostic("tagged_only", "Only tags.")]}
    tagged = Estimates(5.0, {"s": 1.0}, **remarks)
    res = with_blocks({"tagged": lambda: tagged})
    assert res.diagnostics == []
    with pytest.warns(fm.FishmodWarning, match="Only tags"):
        assert "Tags count." in flat(res.tagged().summary())
    with pytest.warns(fm.FishmodWarning, match="Only tags") as caught:
        res = with_blocks({"tagged": tagged})
        assert [each.code for each in res.tagged.diagnostics] == ["tagged_only"]
    assert len(caught) == 1
    assert "tagged: Tags count." in flat(res.summary())


def test_all_blocks_share_one_set_of_refits_even_after_pickling(fit):
    resampled = pickle.loads(pickle.dumps(fit)).bootstrap(40, seed=1, n_jobs=1)
    before = Cohorts.refits
    rates = resampled.rates.replicates.to_numpy()
    np.testing.assert_allclose(
        resampled.replicates + resampled.deaths.replicates, [LAKE.released] * 40
    )
    np.testing.assert_allclose(resampled.over(2).replicates, rates**2)
    np.testing.assert_allclose(resampled.logits.replicates, np.log(rates / (1 - rates)))
    assert isinstance(resampled.logits, Coefficients)
    assert Cohorts.refits == before
    restored = pickle.loads(pickle.dumps(resampled))
    np.testing.assert_array_equal(restored.rates.replicates, rates)


def test_tables_and_auxiliary_follow_a_bootstrap(fit):
    resampled = fit.bootstrap(30, seed=1)
    rates = resampled.rates.replicates
    np.testing.assert_allclose(resampled.tables["survival"]["se"], rates.std())
    assert list(resampled.auxiliary.index) == ["tags", "mean survival"]
    assert resampled.auxiliary.loc["mean survival", "se"] == pytest.approx(rates.mean(axis=1).std())


def test_a_view_is_computed_only_when_asked_for(fit):
    before = Cohorts.profiles
    assert "'hidden'" in flat(fit.summary())
    assert "hidden" in fit.tables
    assert len(fit.tables["counts"]) == 4
    assert Cohorts.profiles == before
    exact = stats.binomtest(164, 220).proportion_ci()
    np.testing.assert_allclose(fit.tables["hidden"].loc[1, ["lower", "upper"]], exact, rtol=1e-7)


def test_a_block_is_calibrated_with_the_fits_simulator(fit):
    scores = fit.over(2).calibrate(60, seed=1, progress=False).xs("logit", level="interval")
    assert not scores["approximate"].any()
    assert (scores["coverage"] > 0.85).all()
    assert (scores["bias"].abs() < 0.06).all()
    # The steps on the main estimates are not repeated on the way to a block.
    after, plain = (each.rates.calibrate(5, seed=1) for each in (fit.scale(9), fit))
    pd.testing.assert_frame_equal(after, plain)


def test_transformations_leave_the_blocks_and_say_so(fit):
    doubled = fit.scale(2)
    pd.testing.assert_series_equal(doubled.deaths.params, fit.deaths.params)
    assert "Deaths, of the fit before scale(2)" in flat(doubled.summary())
    assert "of the fit before" not in flat(fit.summary())


def test_averaging_repeats_a_rate_over_the_levels_that_it_lacks(fits):
    weights = fm.compare(dict(enumerate(fits)))["weight"].sort_index().to_numpy()
    each = np.array([[257 / 390] * 4, np.repeat([128 / 180, 129 / 210], 2), np.tile(RATES, 2)])
    released = np.array([[390] * 4, np.repeat([180, 210], 2), np.tile([220, 170], 2)])
    mean = weights @ each
    averaged = fm.average(fits)
    assert list(averaged.rates.params.index) == [("f", 1), ("f", 2), ("m", 1), ("m", 2)]
    np.testing.assert_allclose(averaged.tables["survival"]["estimate"], mean)
    variance = weights @ (each * (1 - each) / released + (each - mean) ** 2)
    np.testing.assert_allclose(averaged.rates.bse**2, variance)
    np.testing.assert_allclose(averaged.over(2).params, weights @ each**2)
    np.testing.assert_allclose(fm.average([fit.rates for fit in fits]).params, mean)


def test_an_average_explains_the_blocks_that_it_lacks(fits):
    averaged = fm.average(fits)
    assert "logits" not in averaged.blocks
    assert "Not averaged, and left out: logits" in flat(averaged.summary())
    with pytest.raises(fm.DataError, match="meaning changes from model to model"):
        _ = averaged.logits


def test_one_replicate_of_an_average_has_one_model_in_every_block(fits):
    resampled = fm.average(fits[:2]).bootstrap(30, seed=2)
    np.testing.assert_allclose(
        resampled.replicates,
        resampled.rates.replicates.to_numpy()[:, [0, 0, 1, 1]] * LAKE.released.to_numpy(),
    )


def test_each_group_stacks_the_blocks(fit):
    both = Cohorts("~ lake", COUNTS).fit()
    pd.testing.assert_frame_equal(both.tables["survival"].loc["a"], fit.tables["survival"])
    pd.testing.assert_series_equal(both.over(2).params["a"], fit.over(2).params)
    assert both.logits.params.index.names == ["lake", "term"]
    assert "lake b: mean survival" in both.auxiliary.index
    assert both.to_dict()["formulas"] == {"survival": "~ occasion"}
    assert both.to_dict()["data"] == {"Rows": 8}
    resampled = both.bootstrap(10, seed=1)
    np.testing.assert_allclose(resampled.over(2).replicates, resampled.rates.replicates**2)


def test_a_group_without_an_estimate_is_missing_from_every_block_and_sum():
    counts = COUNTS.assign(alive=COUNTS["alive"].where(COUNTS["lake"] == "a", 0))
    with pytest.warns(fm.FishmodWarning, match="lake b: No fish"):
        both = Cohorts("~ lake", counts).fit()
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        np.testing.assert_allclose(both.rates.params, [*RATES, np.nan, np.nan])
        assert both.by("occasion").params.isna().tolist() == [True, True]


def test_summaries_and_exports_show_the_blocks(fit):
    text = flat(fit.summary(method="exact"))
    assert "Interval: 95% lognormal" in text
    assert "Apparent survival (interval: exact)" in text
    assert "Coefficients ---" in text
    assert "P>|z|" in text
    assert text.count("mean survival") == 1
    with pytest.raises(fm.DataError, match="'exakt' does not apply"):
        fit.summary(method="exakt")
    blocks = json.loads(json.dumps(fit.to_dict(method="exact"), allow_nan=False))["blocks"]
    assert list(blocks) == list(fit.blocks)
    assert blocks["rates"]["group_interval_method"] == "exact"


def test_every_formula_is_in_the_summary_and_the_labels(fits):
    assert "Formula for survival: ~ sex" in flat(fits[1].summary())
    assert fm.compare(fits).index[0] == "~ 1; survival ~ occasion"
    assert "[~ 1; survival ~ 1], [~ 1; survival ~ sex]" in flat(fm.average(fits).summary())


def test_dispersion_gives_qaic(fit):
    spread = Cohorts("~ 1", LAKE).fit(dispersion=2.0)
    assert spread.llf == fit.llf
    assert spread.aic == pytest.approx(-fit.llf + 4)
    assert spread.aicc == pytest.approx(-fit.llf + 4 + 2 * 2 * 3 / (390 - 3))
    assert f"QAICc {spread.aicc:.2f}, with c-hat 2" in flat(spread.summary())
    both = Cohorts("~ lake", COUNTS).fit(dispersion=2.0)
    assert both.aic == pytest.approx(-both.llf + 8)
    for combine in (fm.compare, fm.average):
        with pytest.raises(fm.DataError, match=r"different dispersions \(1; 2\)"):
            combine([fit, spread])


def test_experiments_may_each_have_a_dispersion():
    alone = [Cohorts("~ 1", rows).fit(c) for c, (_, rows) in enumerate(COUNTS.groupby("lake"), 1)]
    model = Cohorts("~ lake", COUNTS)
    both = model.each_group(model.groups(), alone.__getitem__)
    assert both.aic == pytest.approx(alone[0].aic + alone[1].aic)
    assert both.to_dict()["dispersion"] == [1, 2]
