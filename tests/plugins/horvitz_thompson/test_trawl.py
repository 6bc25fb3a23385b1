import numpy as np
import pandas as pd
import pytest

import fishmod as fm
from fishmod_horvitz_thompson import herded_share

FISH, HAULS, STRATA, TRIALS, TRUTH = fm.datasets.simulate_trawl_survey(haul_sd=0.6)
KEPT = fm.CaptureModel("retained ~ length + (1 | haul)", TRIALS).fit()


def survey(formula="~ 1", data=FISH, **inputs):
    return fm.TrawlSurvey(
        formula, data, **{"hauls": HAULS, "strata": STRATA, "capture": KEPT} | inputs
    )


def same(first, second):
    np.testing.assert_allclose(first.fit().summary_frame(), second.fit().summary_frame(), rtol=1e-9)


def test_simulated_surveys_are_covered():
    scores = []
    for seed in range(80):
        fish, hauls, strata, trials, truth = fm.datasets.simulate_trawl_survey(seed, haul_sd=0.6)
        kept = fm.CaptureModel("retained ~ length + (1 | haul)", trials).fit()
        res = survey(data=fish, hauls=hauls, strata=strata, capture=kept, herding=0.017).fit()
        scores.append((res.estimate - truth) / res.se)
    assert abs(np.mean(scores)) < 0.35
    assert np.std(scores) == pytest.approx(1, abs=0.2)


@pytest.mark.parametrize("ages", ["probability", "mode", "unassigned"])
def test_ages_add_up_to_the_total_that_ignores_them(ages):
    res, total = survey("weight ~ age").fit(ages=ages), survey("weight ~ 1").fit()
    assert (res.params.sum(), res.cov_params().sum().sum()) == pytest.approx(
        (total.estimate, total.se**2)
    )


def test_crossed_groups_add_up_to_their_margins_in_any_order():
    crossed, ages = survey("~ age + stratum").fit(key_by="pooled"), survey("~ age").fit()
    assert crossed.params.index.is_monotonic_increasing
    margins = np.kron(np.eye(len(ages.params)), np.ones(5))
    np.testing.assert_allclose(
        margins @ crossed.cov_params() @ margins.T, ages.cov_params(), rtol=1e-7
    )
    resampled = crossed.bootstrap(5, seed=1).by("age").replicates
    np.testing.assert_allclose(resampled, ages.bootstrap(5, seed=1).replicates)


def test_the_ways_of_averaging_are_ordered():
    typical, mean, inverse = (
        survey().fit(averaging=a).estimate for a in ("at_zero", "mean", "mean_inverse")
    )
    assert inverse > max(typical, mean)


def test_tables_that_mean_the_same():
    doors = HAULS.eval("door_area = wing_area + bridle_area").drop(columns="bridle_area")
    same(survey(herding=0.1, hauls=doors), survey(herding=0.1))
    tally = FISH.value_counts(["haul", "length", "age"], dropna=False).rename("freq").reset_index()
    same(survey("~ age", tally), survey("~ age"))
    same(survey(data=tally.rename(columns={"freq": "raise"})), survey())
    tow = HAULS.groupby("stratum").cumcount().rename("Tow No")
    fish = FISH.merge(HAULS.join(tow)).drop(columns=["haul", "wing_area", "bridle_area"])
    same(
        survey(data=fish, hauls=HAULS.drop(columns="haul").join(tow), columns={"haul": "Tow No"}),
        survey(),
    )


def test_each_year_has_its_own_hauls_and_key_but_shares_the_gear():
    kept = fm.CaptureModel(
        "retained ~ group_mean(length, haul) + center(length, haul)", TRIALS
    ).fit()
    later = FISH[FISH.length > 35].assign(age=FISH.age + 1)
    fish = pd.concat([FISH.assign(year=1), later.assign(year=2)])
    hauls = pd.concat([HAULS.assign(year=1), HAULS.assign(year=2)])
    both = survey("~ age", fish, hauls=hauls, capture=kept).fit()
    alone = survey("~ age", later, capture=kept).fit().summary_frame()
    np.testing.assert_allclose(both.summary_frame().loc[2].loc[alone.index], alone)
    assert both.by().cov_params().loc[1, 2] > 0


def test_density_is_per_unit_of_each_groups_area():
    res = survey("~ stratum").fit()
    np.testing.assert_allclose(
        res.tables["density"]["estimate"] * STRATA.area.to_numpy(), res.params
    )


def test_a_covariate_of_the_gear_may_stand_in_the_hauls():
    kept = fm.CaptureModel.from_params("~ 0 + mesh", [1])
    assert survey(hauls=HAULS.assign(mesh=0), capture=kept).fit().estimate == pytest.approx(
        survey(capture=0.5).fit().estimate
    )


def test_a_stratum_of_empty_hauls_is_zero_and_an_empty_survey_warns():
    fish = FISH[~FISH.haul.isin(HAULS.haul[HAULS.stratum == "west"])]
    row = survey("~ stratum", fish).fit().summary_frame().loc["west"]
    assert row[["estimate", "se", "lower", "upper"]].tolist() == [0] * 4
    with pytest.warns(fm.FishmodWarning, match="Nothing was seen"):
        assert survey(data=FISH[:0]).fit().interval() == (0, 0)


def test_a_single_haul():
    hauls = HAULS.assign(stratum=HAULS.stratum.where(HAULS.haul != FISH.haul[0], "bank"))
    strata = pd.concat([STRATA, pd.DataFrame({"stratum": ["bank"], "area": [900]})])
    model = survey("~ stratum", hauls=hauls, strata=strata, capture=None)
    for choice in ("slope", {"bank": "slope"}):
        with pytest.warns(fm.FishmodWarning, match="borrowed from stratum slope"):
            cv = model.fit(single_haul=choice).summary_frame()["cv"]
        assert cv["bank"] == pytest.approx(5 * cv["slope"])
    assert model.fit(single_haul="zero").bse["bank"] == 0
    assert "percentile" not in model.fit().bootstrap(10, seed=1).interval_methods
    for choice, message in [
        ("error", "one haul in stratum bank"),
        ("slop", "no stratum"),
        ("bank", "cannot be a donor"),
    ]:
        with pytest.raises(fm.DataError, match=message):
            model.fit(single_haul=choice)
    with pytest.warns(fm.FishmodWarning, match="No stratum has a variance to lend"):
        assert np.isnan(
            survey(data=FISH[FISH.haul == FISH.haul[0]], hauls=hauls, strata=strata).fit().se
        )


def test_without_ages_only_abundance_at_age_is_an_error():
    res = survey("~ length", FISH.assign(age=np.nan)).fit()
    with pytest.raises(fm.DataError, match="No fish was aged"):
        res.by("age")


def test_tiny_retention_warns_with_its_share():
    with pytest.warns(fm.FishmodWarning, match=r"under 1 chance in 20 of capture make up \d+%"):
        survey(capture=fm.CaptureModel.from_params("~ length", [-6, 0.15])).fit()


@pytest.mark.parametrize(
    ("inputs", "message"),
    [
        ({"hauls": HAULS[HAULS.stratum != "west"]}, "hauls has no row in stratum west"),
        ({"hauls": HAULS[1:]}, "hauls has no row for haul 1"),
        ({"strata": STRATA[1:]}, "strata has no row for stratum north"),
        ({"hauls": pd.concat([HAULS, HAULS[:1]])}, "more than one row for .*haul 1"),
        ({"data": FISH.assign(length=FISH.length[1:])}, "'length', row 0.*missing"),
        ({"data": FISH.assign(**{"raise": 0.5})}, "below 1"),
        ({"formula": "~ age", "data": FISH.fillna({"age": -9})}, "age is negative"),
        ({"hauls": HAULS.assign(wing_area=0)}, "above 0"),
        ({"hauls": HAULS.assign(bridle_area=-1)}, "negative"),
        ({"hauls": HAULS.assign(door_area=0.01)}, "cannot be smaller"),
        ({"hauls": HAULS.assign(wing_area=150_000)}, "same unit"),
        ({"strata": STRATA.assign(area=0)}, "above 0"),
        ({"herding": 1.5}, "at most 1"),
        ({"herding": 0.1, "hauls": HAULS.drop(columns="bridle_area")}, "needs a column"),
        ({"capture": fm.CaptureModel.from_params("~ depth", [1, 1])}, "no column 'depth'"),
    ],
)
def test_bad_input(inputs, message):
    with pytest.raises(fm.DataError, match=message):
        survey(**inputs)


@pytest.mark.parametrize("cv", [0, 0.5, 1])
def test_the_herded_share_matches_simulated_fish(cv, rng):
    steps = rng.gamma(cv**-2, 4 * cv**2, (200_000, 6)) if cv else np.full((200_000, 6), 4.0)
    moved = (steps * np.cumprod(rng.random(steps.shape) < 0.9, axis=1)).sum(axis=1)
    share = herded_share(p_move=0.9, step_mean=4, max_moves=6, width=10, step_cv=cv)
    assert share == pytest.approx(np.mean(moved > rng.uniform(0, 10, len(moved))), abs=0.003)


def test_a_column_of_the_hauls_is_not_added_once_per_fish():
    hauls = HAULS.assign(catch_kg=HAULS.haul.map(FISH.groupby("haul").weight.sum()).fillna(0))
    for fish in (FISH, FISH.merge(hauls[["haul", "catch_kg"]])):
        with pytest.raises(fm.DataError, match="once for each animal"):
            survey("cbind(weight, catch_kg) ~ 1", fish, hauls=hauls)
        with pytest.raises(fm.DataError, match="once for each animal"):
            survey(data=fish, hauls=hauls).fit().by(total="catch_kg")
    catches = hauls[["haul", "catch_kg"]]
    same(
        survey("catch_kg ~ 1", catches, hauls=hauls, capture=None),
        survey("weight ~ 1", capture=None),
    )


def test_a_group_that_the_tables_disagree_on_is_refused():
    for inputs in ({"hauls": HAULS.assign(length=1.5)}, {"strata": STRATA.assign(length=90)}):
        with pytest.raises(fm.DataError, match="ambiguous"):
            survey("~ length", **inputs)
        same(survey("~ age", **inputs), survey("~ age"))


def test_groups_of_hauls_have_no_density():
    res = survey("~ bottom", hauls=HAULS.assign(bottom=HAULS.haul % 2)).fit()
    assert "density" not in res.tables
    assert "No densities" in res.summary().as_text()


def test_a_bootstrapped_capture_model_brings_its_covariance():
    kept = fm.CaptureModel("retained ~ length", TRIALS).fit().bootstrap(50, seed=1)
    published = fm.CaptureModel.from_params("~ length", kept.params, kept.cov_params())
    np.testing.assert_allclose(
        *(survey(capture=c).fit().variance_components for c in (kept, published)), rtol=1e-6
    )
    mixed = survey(capture=KEPT.bootstrap(50, seed=1)).fit()
    assert 0 < abs(mixed.se / survey().fit().se - 1) < 0.2


def test_a_fixed_effect_of_haul_goes_by_the_users_labels():
    labels = FISH.haul.unique().tolist()
    kept = fm.CaptureModel.from_params(
        "~ 0 + factor(haul)", np.zeros(len(labels)), levels={"haul": labels}
    )
    same(survey(capture=kept), survey(capture=0.5))


def test_an_age_key_whose_error_is_missed_warns(codes):
    assert "age_key_error" not in codes(survey("~ age").fit())
    assert "age_key_error" in codes(survey("~ age").fit(ages="mode"))
    thin = FISH.assign(
        age=FISH.age.where(~FISH.dropna().duplicated("length").reindex(FISH.index, fill_value=True))
    )
    assert "age_key_error" in codes(survey("~ age", thin).fit())
    res = survey(data=thin).fit()
    with pytest.warns(fm.FishmodWarning, match="key of one or two fish"):
        res.by("age")


def test_bootstrap_failures_are_counted_for_each_row():
    fish = FISH.assign(sex=np.where(np.arange(len(FISH)) % 2, "f", "m"))
    res = survey("~ haul + sex", fish, capture=None).fit().ratio("f", "m").bootstrap(60, seed=1)
    lost = res.replicates.isna().sum().where(np.isfinite(res.params), 0).to_numpy()
    (message,) = [each.message for each in res.diagnostics if each.code == "bootstrap_failures"]
    first = np.argmax(lost > 3)
    assert f"Up to {lost.max()} of 60" in message
    assert f"{lost[first]} for haul {res.params.index[first]}" in message


@pytest.mark.parametrize(("sd", "flagged"), [(0.1, False), (1.445, True)])
def test_the_mean_inverse_is_flagged_where_hauls_differ(sd, flagged, codes):
    trials = fm.datasets.simulate_trawl_survey(haul_sd=sd)[3]
    kept = fm.CaptureModel("retained ~ length + (1 | haul)", trials).fit()
    res = survey(capture=kept).fit(averaging="mean_inverse")
    assert ("biased_averaging" in codes(res)) == flagged
