import itertools

import numpy as np
import pandas as pd
import pytest
from scipy import special

import fishmod as fm

GROUPS, STRATA, TRIALS, _ = fm.datasets.simulate_plot_survey()
SEEN = fm.CaptureModel("observed ~ cover", TRIALS).fit()


def survey(formula="total ~ 1", data=GROUPS, **inputs):
    return fm.HorvitzThompson(formula, data, **{"capture": SEEN, "strata": STRATA} | inputs)


def one_stratum(total, sampled):
    return pd.DataFrame({"plots_total": [total], "plots_sampled": [sampled]})


def test_totals_and_their_covariance_are_unbiased_over_every_sample_and_sighting():
    herd = pd.DataFrame(
        {"plot": [1, 1, 2, 3], "a": [2, 0, 3, 1], "b": [1, 2, 0, 4], "g": [0.5, 0.8, 0.6, 0.9]}
    )
    chances, totals, covariances = [], [], []
    for plots in itertools.combinations(range(1, 5), 2):
        present = herd[herd["plot"].isin(plots)]
        for seen in map(np.array, itertools.product([True, False], repeat=len(present))):
            res = survey(
                "cbind(a, b) ~ 1", present[seen], capture="g", strata=one_stratum(4, 2)
            ).fit()
            chances.append(np.where(seen, present.g, 1 - present.g).prod() / 6)
            totals.append(res.params)
            covariances.append(res.cov_params())
    np.testing.assert_allclose(np.average(totals, 0, chances), [6, 7])
    actual = np.cov(np.transpose(totals), aweights=chances, ddof=0)
    np.testing.assert_allclose(np.average(covariances, 0, chances), actual)


@pytest.mark.parametrize("spread", [0.01, 0.3, 3])
def test_the_components_equal_wongs_double_sums_written_out(spread, rng):
    x = np.column_stack([np.ones(80), rng.normal(size=(80, 2))])
    beta, cov = np.array([0.5, -0.4, 0.2]), spread * (np.eye(3) + 0.2)
    plot, y = rng.integers(0, 6, 80), rng.integers(1, 5, 80)
    s = x @ cov @ x.T
    t = np.exp(-x @ beta - np.diag(s) / 2)
    theta, c = 1 + t, np.outer(t, t) * -np.expm1(-s)
    e, pi, pair = theta**2 - theta - np.diag(c), 8 / 30, 8 * 7 / (30 * 29)
    d = np.where(plot[:, None] == plot, (1 - pi) / pi**2, (pair - pi**2) / (pair * pi**2))
    expected = [
        y @ (d * (np.outer(theta, theta) - c)) @ y - np.diag(d) @ (y**2 * e),
        y**2 @ e / pi**2,
        y @ c @ y / pi**2,
    ]
    data = pd.DataFrame({"plot": plot, "y": y, "u": x[:, 1], "w": x[:, 2]})
    capture = fm.CaptureModel.from_params("~ u + w", beta, cov)
    res = survey("y ~ 1", data, capture=capture, strata=one_stratum(30, 8)).fit()
    np.testing.assert_allclose(res.variance_components, expected, rtol=1e-9)


def test_simulated_surveys_are_covered():
    scores = []
    for seed in range(120):
        groups, strata, trials, truth = fm.datasets.simulate_plot_survey(seed)
        seen = fm.CaptureModel("observed ~ cover", trials).fit()
        res = survey(data=groups, strata=strata, capture=seen).fit()
        scores.append((res.estimate - truth) / res.se)
    assert abs(np.mean(scores)) < 0.3
    assert np.std(scores) == pytest.approx(1, abs=0.17)


def test_strata_share_the_capture_model_so_their_variances_do_not_add():
    strata = survey("total ~ stratum").fit()
    assert strata.se == pytest.approx(survey().fit().se)
    assert strata.se**2 > 1.2 * (strata.bse**2).sum()
    pd.testing.assert_frame_equal(
        survey().fit().by("stratum").summary_frame(), strata.summary_frame()
    )


def test_by_sums_another_column_and_a_proportion_is_a_ratio():
    both = survey("cbind(males, total) ~ 1").fit()
    assert both.params.index.name == "response"
    assert survey().fit().by(total="males").se == pytest.approx(both.bse["males"])
    assert both.ratio("males", "total").estimate == pytest.approx(0.4, abs=0.06)
    with pytest.raises(fm.DataError, match="more than one response"):
        _ = both.estimate


def test_repeated_surveys_share_only_the_capture_model_unless_paired():
    twice = pd.concat([GROUPS.assign(year=1), GROUPS.assign(year=2)])
    parts = survey().fit().variance_components
    change = survey(data=twice).fit().difference(2, 1)
    assert change.se**2 == pytest.approx(2 * (parts["sampling"] + parts["sightability"]))
    assert survey(data=twice, capture=None, paired=True).fit().difference(2, 1).se == pytest.approx(
        0, abs=1e-4
    )


def test_a_year_of_the_design_without_rows_is_not_reported_as_zero():
    strata = pd.concat([STRATA.assign(year=1), STRATA.assign(year=2)])
    with pytest.warns(fm.FishmodWarning, match="year 2, for which data has no row"):
        assert (
            survey(data=GROUPS.assign(year=1), strata=strata).fit().estimate
            == survey().fit().estimate
        )


def test_tables_that_mean_the_same():
    expected = survey().fit().summary_frame()
    renumbered = GROUPS.assign(plot=GROUPS.groupby("stratum")["plot"].rank("dense"))
    placeholder = pd.concat(
        [GROUPS, pd.DataFrame({"stratum": ["low"], "plot": [999], "total": [0]})]
    )
    tally = GROUPS.value_counts(["stratum", "plot", "total", "cover"]).rename("freq").reset_index()
    for data in (renumbered, placeholder, tally):
        pd.testing.assert_frame_equal(survey(data=data).fit().summary_frame(), expected)


def test_a_stratum_with_nothing_seen_is_a_zero_in_the_table():
    res = survey("total ~ stratum", GROUPS[GROUPS.stratum != "low"]).fit()
    assert res.summary_frame().loc["low", ["estimate", "se", "lower", "upper"]].tolist() == [0] * 4


def test_nothing_seen_at_all():
    with pytest.warns(fm.FishmodWarning, match="Nothing was seen"):
        res = survey(data=GROUPS[:0]).fit()
    assert (res.estimate, res.se, res.interval()) == (0, 0, (0, 0))


def test_a_census_has_no_sampling_variance():
    census = STRATA.assign(plots_total=STRATA.plots_sampled)
    assert survey(strata=census).fit().variance_components["sampling"] == 0
    assert survey(strata=census, capture=None).fit().interval() == (GROUPS.total.sum(),) * 2


def test_plots_without_a_design_warn():
    with pytest.warns(fm.FishmodWarning, match="no strata="):
        assert survey(strata=None, capture=0.5).fit().estimate == 2 * GROUPS.total.sum()


def test_a_negative_component_is_reported_as_it_is():
    res = survey("~ 1", {"plot": [1, 2]}, capture=0.5, strata=one_stratum(10, 2)).fit()
    assert res.variance_components.tolist() == pytest.approx([-80, 100, 0])


def test_a_lone_plot(codes):
    model = survey("y ~ 1", {"plot": [1], "y": [3]}, capture=None, strata=one_stratum(10, 1))
    with pytest.raises(fm.DataError, match="Only one plot.*conservative"):
        model.fit()
    res = model.fit(lone_plot="conservative")
    assert (res.se**2, codes(res)) == (pytest.approx(90 * 9), {"lone_plot"})


def test_an_uncertain_chance_of_sighting_is_one_error_for_all():
    res = survey(capture=fm.Uncertain(0.6, se=0.06)).fit()
    assert res.variance_components["capture model"] == pytest.approx((0.1 * res.estimate) ** 2)
    assert res.bootstrap(600, seed=1).se == pytest.approx(res.se, rel=0.15)


def test_tiny_and_doubtful_probabilities_are_flagged_and_never_clipped(codes):
    far = GROUPS.assign(cover=[200, *GROUPS.cover[1:]])
    assert codes(survey(data=far).fit()) == {"extrapolation", "large_weights", "uncertain_capture"}
    known = fm.CaptureModel.from_params("~ cover", [0, -1])
    res = survey("~ 1", {"cover": [30]}, capture=known, strata=None).fit()
    assert res.estimate == pytest.approx(1 / special.expit(-30))
    with pytest.raises(fm.EstimationError, match="row 0"):
        survey("~ 1", {"cover": [900]}, capture=known, strata=None).fit()


def test_a_numerator_of_zero_warns():
    with pytest.warns(fm.FishmodWarning, match="numerator"):
        res = (
            survey("cbind(calves, total) ~ 1", GROUPS.assign(calves=0))
            .fit()
            .ratio("calves", "total")
        )
    assert (res.estimate, res.se) == (0, 0)


@pytest.mark.parametrize(
    ("inputs", "message"),
    [
        ({"strata": STRATA.assign(plots_sampled=[0, 20, 15])}, "no plot was sampled.*stratum low"),
        ({"strata": STRATA.assign(plots_sampled=[15, 20, 41])}, "than exist.*stratum high"),
        (
            {"strata": STRATA.assign(plots_sampled=[15, 20, 2])},
            "more plots than were sampled in stratum high",
        ),
        ({"strata": STRATA[:2]}, "strata has no row for stratum high"),
        ({"strata": pd.concat([STRATA, STRATA[:1]])}, "more than one row for stratum low"),
        ({"data": GROUPS.drop(columns="stratum")}, "no column 'stratum'"),
        ({"data": GROUPS.drop(columns="plot")}, "no column 'plot'"),
        ({"data": GROUPS.drop(columns="cover")}, "no column 'cover'"),
        ({"data": GROUPS.assign(cover=GROUPS.cover[1:])}, "'cover', row 0.*missing"),
        ({"data": GROUPS.assign(total=GROUPS.total[1:])}, "'total', row 0.*missing"),
    ],
)
def test_bad_input(inputs, message):
    with pytest.raises(fm.DataError, match=message):
        survey(**inputs)


def test_years_stay_apart_however_each_table_spells_the_column():
    data = pd.concat([GROUPS.assign(Year=1), GROUPS.assign(Year=2)])
    res = survey(data=data, strata=pd.concat([STRATA.assign(year=1), STRATA.assign(year=2)])).fit()
    with pytest.raises(fm.DataError, match="more than one Year"):
        _ = res.estimate


def test_a_plots_mean_does_not_mix_strata_or_years_that_share_its_label():
    seen = fm.CaptureModel.from_params("~ group_mean(cover, plot)", [2, -0.03])
    groups = pd.concat([GROUPS.assign(year=1), GROUPS.assign(year=2, cover=GROUPS.cover / 2)])
    groups["plot"] = groups.groupby("stratum")["plot"].rank(method="dense")
    mean = groups.groupby(["year", "stratum", "plot"]).cover.transform("mean")
    groups["p"] = special.expit(2 - 0.03 * mean)
    np.testing.assert_allclose(*(survey(data=groups, capture=c).fit().params for c in (seen, "p")))


def test_a_group_that_the_tables_disagree_on_is_refused():
    with pytest.raises(fm.DataError, match="ambiguous"):
        survey(strata=STRATA.assign(cover=50)).fit().by("cover")
