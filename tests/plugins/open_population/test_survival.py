"""CormackJollySeber against closed forms and a plain likelihood, and on hard data."""

import json

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, special, stats

import fishmod as fm
from fishmod.cli.main import main

FALL = stats.chi2.ppf(0.95, 1) / 2
CJS = fm.CormackJollySeber


def codes(res):
    return {each.code for each in res.diagnostics}


def study(seed, fish=800, survival=0.8, capture=0.5, occasions=5, releases=None, removal=0.0):
    """Simulated one fish at a time. Rates are one for each interval, or one for all."""
    rng, rows = np.random.default_rng(seed), []
    survival, capture = (
        np.ones((2, occasions - 1)) * [np.ravel(survival)],
        np.ones(occasions - 1) * capture,
    )
    for first in rng.integers(releases or occasions - 1, size=fish):
        history, removed = ["0"] * occasions, 0
        history[first] = "1"
        for j in range(first, occasions - 1):
            if rng.random() > survival[0, j]:
                break
            if rng.random() < capture[j]:
                history[j + 1], removed = "1", int(rng.random() < removal)
                if removed:
                    break
        rows.append(("".join(history), removed, rng.choice(["F", "M"]), round(rng.normal(90, 8))))
    return pd.DataFrame(rows, columns=["history", "removed", "sex", "length"])


def plain_llf(fish, survival, capture):
    """By the forward algorithm, for rates that are by interval or fish by interval."""
    y = np.array([list(each) for each in fish["history"]], dtype=int) > 0
    last, gone = y.shape[1] - 1 - y[:, ::-1].argmax(axis=1), fish["removed"].to_numpy() == 1
    alive, dead = np.zeros((2, len(y)))
    for j in range(y.shape[1] - 1):
        alive = np.where(y.argmax(axis=1) == j, 1.0, alive)
        s, p, follow = survival[..., j], capture[..., j], ~(gone & (last <= j))
        dead = np.where(follow, (dead + alive * (1 - s)) * ~y[:, j + 1], dead)
        alive = np.where(follow, alive * s * np.where(y[:, j + 1], p, 1 - p), alive)
    return np.log(np.maximum(alive + dead, 1e-300)).sum()


@pytest.fixture(scope="module")
def fish():
    return study(1, removal=0.15)


def test_covariates_intervals_and_removals_agree_with_a_plain_likelihood(fish):
    lengths, flow = np.array([1, 2, 0.5, 1.5]), np.array([3.0, 1, 4, 2, 6])
    res = CJS(
        "history ~ flow + interval",
        fish,
        survival="~ length + flow",
        intervals=lengths,
        covariates=pd.DataFrame({"flow": flow}),
    ).fit()
    x = fish[["length"]].to_numpy() - 90

    def loss(b):
        survival = special.expit(b[0] + b[1] * x / 10 + b[2] * flow[:-1]) ** lengths
        return -plain_llf(fish, survival, special.expit(b[3] + b[4] * flow[1:] + b[5] * lengths))

    best = optimize.minimize(loss, np.zeros(6), jac="3-point")
    errors = np.sqrt(
        np.diag(
            np.linalg.inv(
                optimize.approx_fprime(
                    best.x, lambda b: optimize.approx_fprime(b, loss, 1e-5), 1e-5
                )
            )
        )
    )
    assert res.llf == pytest.approx(-best.fun)
    ours = [res.survival.params * [0, 10, 1], res.capture.params]
    np.testing.assert_allclose(np.concatenate(ours)[1:], best.x[1:], atol=1e-4)
    np.testing.assert_allclose(
        [*res.survival.bse[1:] * [10, 1], *res.capture.bse], errors[1:], rtol=5e-3
    )
    np.testing.assert_allclose(res.cumulative().params, np.cumprod(res.params**lengths))
    assert f"mean length, {fish['length'].mean():.4g}" in res.summary().as_text()


def test_one_reach_has_the_closed_form_of_burnham():
    """Burnham et al. (1987), for one release and two sites below it."""
    counts = {"111": 60, "110": 190, "101": 90, "100": 660}
    res = CJS("history ~ occasion", pd.DataFrame(counts.items(), columns=["history", "freq"])).fit()
    assert res.params[1] == pytest.approx(250 / 1000 / (60 / 150))
    assert res.tables["capture"].loc[2, "estimate"] == pytest.approx(60 / 150)
    assert res.auxiliary.loc["last_product"].tolist() == pytest.approx(
        [0.24, (0.24 * 0.76 / 250) ** 0.5]
    )
    assert "cannot be tested" in res.summary().as_text()
    assert res.abundance().params[2] == pytest.approx(625)
    assert "tagged_only" in codes(res.abundance())


@pytest.mark.parametrize("seed", range(8))
def test_profile_limits_in_a_small_river_study(seed):
    smolts = study(seed, 120, [0.95, 0.85, 0.9, 0.9], [0.5, 0.3, 0.4, 0.4], releases=1)
    tallied = smolts.drop_duplicates("history")
    freq = smolts["history"].value_counts()[tallied["history"]].to_numpy()
    res = CJS("history ~ occasion", smolts).fit()
    y = np.array([list(each[1:]) for each in tallied["history"]], dtype=int) > 0

    def loss(rates):
        alive, dead = np.ones(len(y)), 0
        for s, p, seen in zip(rates[:4], [*rates[4:], 1], y.T, strict=True):
            alive, dead = alive * s * np.where(seen, p, 1 - p), (dead + alive * (1 - s)) * ~seen
        return -freq @ np.log(np.maximum(alive + dead, 1e-300))

    def fall(reaches, value):
        held = {"type": "eq", "fun": lambda rates: np.prod(rates[reaches]) - value}
        start = [0.8, 0.8, 0.8, 0.4, 0.4, 0.4, 0.4]
        options = {"bounds": [(1e-3, 1)] * 7, "constraints": held, "tol": 1e-10}
        return res.llf + optimize.minimize(loss, start, **options).fun

    for limits, reaches in (
        (res.conf_int().loc[2], [1]),
        (res.cumulative().conf_int().loc[3], [0, 1, 2]),
    ):
        assert fall(reaches, limits["lower"]) == pytest.approx(FALL, abs=2e-3)
        if limits["upper"] < 1:
            assert fall(reaches, limits["upper"]) == pytest.approx(FALL, abs=2e-3)
        else:
            assert fall(reaches, 1) < FALL


@pytest.mark.parametrize("term", ["length", "sex"])
def test_a_covariate_does_not_part_the_last_survival_from_capture(term):
    fish = study(2, 1500)
    res = CJS(f"history ~ occasion + {term}", fish, survival=f"~ occasion + {term}").fit()
    lost = res.params.index.get_level_values("occasion")[res.params.isna()]
    assert set(lost) == {4}
    assert fm.compare([res])["n_params"].item() == 10
    assert res.abundance().by("occasion").params.isna().tolist() == [1, 0, 0, 0, 1]
    assert res.auxiliary["estimate"].iloc[0] == pytest.approx(0.4, abs=0.06)


def test_an_occasion_without_sampling():
    fish = study(3, 2000, capture=[0.5, 0, 0.5, 0.5, 0.5], occasions=6)
    fish = fish[fish["history"].str[2] == "0"]
    assert "empty_occasion" in codes(CJS("history ~ 1", fish, survival="~ 1").fit())
    res = CJS("history ~ occasion", fish, fixed={"capture": {3: 0}}).fit()
    joined = CJS(
        "history ~ occasion", fish.assign(history=fish["history"].str.slice_replace(2, 3))
    ).fit()
    assert res.llf == pytest.approx(joined.llf)
    assert res.params.isna().tolist() == [0, 1, 1, 0, 1]
    np.testing.assert_allclose(
        res.auxiliary.loc["survival_2_to_4"], [joined.params[2], joined.bse[2]], 1e-5
    )
    np.testing.assert_allclose(
        res.cumulative().summary_frame().loc[[1, 3, 4]],
        joined.cumulative().summary_frame()[:3],
        1e-4,
    )
    pd.testing.assert_frame_equal(res.tables["fit_tests"], joined.tables["fit_tests"])
    assert codes(res) == {"confounded"}


def test_a_group_released_lower_down_has_only_its_own_reaches():
    fish = study(4, 1500)
    fish["site"] = np.where(fish["history"].str.find("1") >= 1, "lower", "upper")
    res = CJS("history ~ occasion * site", fish, survival="~ occasion * site").fit()
    alone = CJS("history ~ occasion", fish[fish["site"] == "lower"]).fit()
    assert res.params["lower"].index.tolist() == [2, 3, 4]
    np.testing.assert_allclose(res.summary_frame().loc["lower"], alone.summary_frame(), 1e-4)
    np.testing.assert_allclose(res.cumulative().params["lower"], np.cumprod(alone.params), 1e-5)
    assert res.cumulative(start=1).params.index.unique("site").tolist() == ["upper"]
    assert res.survival.predict({"site": ["lower"], "occasion": [1]}).isna().all()
    assert np.isnan(res.abundance().params["lower", 2])


def test_each_cohort_may_have_its_own_rates(fish):
    res = CJS("history ~ 1", fish, survival="~ cohort * occasion").fit()
    assert res.params.index.tolist() == [(c, j) for c in range(1, 5) for j in range(c, 5)]
    assert fm.compare([res])["n_params"].item() == 11


def test_fish_that_inform_nothing_may_lack_covariates_but_count_in_abundance(fish):
    extra = pd.DataFrame({"history": ["00001", "00100"], "removed": [0, 1], "length": np.nan})
    res, plain = (
        CJS("history ~ 1", d, survival="~ length + sex").fit()
        for d in (pd.concat([fish, extra]), fish)
    )
    np.testing.assert_allclose(res.params, plain.params)
    res, plain = (
        CJS("history ~ 1", d, survival="~ length").fit() for d in (pd.concat([fish, extra]), fish)
    )
    gain = (res.abundance().params - plain.abundance().params)[1:]
    np.testing.assert_allclose(gain * res.capture_rates.params, [0, 1, 0, 1], atol=1e-6)


def test_a_changing_covariate_is_needed_only_while_the_fish_is_at_large(fish):
    y = np.array([list(each) for each in fish["history"]], dtype=int)
    temp = np.random.default_rng(1).normal(10, 2, y.shape).round()
    gone = (fish[["removed"]].to_numpy() == 1) & (y[:, ::-1].cumsum(axis=1)[:, ::-1] == 0)
    names = list("abcde")

    def fitted(values):
        data = fish.assign(**dict(zip(names, values.T, strict=True)))
        return CJS("history ~ temp", data, survival="~ temp", varying={"temp": names}).fit()

    assert fitted(np.where(gone | (y.cumsum(axis=1) == 0), np.nan, temp)).llf == pytest.approx(
        fitted(temp).llf
    )
    temp[fish["removed"].argmin(), 4] = np.nan
    with pytest.raises(fm.DataError, match="'temp' is missing for occasion 5"):
        fitted(temp)


def test_transients_are_found_and_mended():
    fish = pd.concat([study(5, 1500), study(6, 900, survival=0)])
    res = CJS("history ~ 1", fish, survival="~ 1").fit()
    (finding,) = res.diagnostics
    assert finding.code == "poor_fit"
    assert "I(since_marking == 0)" in finding.message
    mended = CJS("history ~ 1", fish, survival="~ I(since_marking == 0)").fit()
    assert not mended.diagnostics
    np.testing.assert_allclose(mended.params[1][:2], [0.5, 0.8], atol=0.04)
    wide = CJS("history ~ 1", fish, survival="~ 1").fit(dispersion="tests")
    c_hat = res.auxiliary.loc["c_hat", "estimate"]
    np.testing.assert_allclose(wide.bse, res.bse * c_hat**0.5)
    assert wide.aic == pytest.approx(4 - 2 * res.llf / c_hat)
    assert "overdispersion" in codes(wide)
    with pytest.raises(fm.DataError, match="dispersion|c-hat"):
        fm.compare([res, wide])


def test_abundance_keeps_occasions_apart_and_follows_the_bootstrap(fish):
    res = CJS("history ~ sex", fish, survival="~ 1").fit()
    sizes = res.abundance()
    assert sizes.diagnostics == res.diagnostics
    with pytest.raises(fm.DataError, match="params"):
        _ = sizes.estimate
    np.testing.assert_allclose(sizes.by("occasion").params[1:], sizes.params.unstack().sum()[1:])
    drawn = res.bootstrap(150, seed=1, progress=False).abundance()
    np.testing.assert_allclose(drawn.bse.dropna(), sizes.bse.dropna(), rtol=0.25)
    with pytest.raises(fm.EstimationError, match="unmarked"):
        CJS("history ~ I(since_marking > 1)", fish).fit().abundance()


def test_a_year_of_tagging_is_not_a_survey_but_years_of_smolts_are(fish):
    plain = CJS("history ~ 1", fish, survival="~ 1").fit()
    tagged = CJS(
        "history ~ 1", fish.assign(year=2020 + fish["history"].str.find("1")), survival="~ 1"
    ).fit()
    pd.testing.assert_series_equal(tagged.abundance().params, plain.abundance().params)
    assert not tagged.diagnostics
    years = pd.concat([fish.assign(year=2020), study(7, survival=0.6).assign(year=2021)])
    assert "shared_capture" in codes(CJS("history ~ 1", years, survival="~ 1").fit())
    apart = CJS("history ~ factor(year)", years, survival="~ factor(year)").fit()
    np.testing.assert_allclose(apart.params[2020], plain.params, rtol=1e-6)
    np.testing.assert_allclose(apart.abundance().params[2020], plain.abundance().params, rtol=1e-6)


def test_removed_fish_are_not_cancelled_against_released_ones(fish):
    tallied = fish.value_counts(["history", "removed"]).rename("freq").reset_index()
    res = CJS("history ~ 1", tallied, survival="~ 1").fit()
    rates = (np.full(4, each.params.iloc[0]) for each in (res, res.capture_rates))
    assert res.llf == pytest.approx(plain_llf(fish, *rates))


@pytest.mark.parametrize(
    ("inputs", "words"),
    [
        ({"intervals": [1, 1]}, "needs 4 lengths"),
        ({"intervals": [1, 0, 1, 1]}, "above 0"),
        ({"fixed": {"capture": {3: 0}}}, "caught on occasion 3"),
        ({"fixed": {"capture": {3: 1}}}, "missed on occasion 3"),
        ({"fixed": {"survival": {2: 0}}}, "alive after occasion 2"),
        ({"fixed": {"survival": {5: 1}}}, "cannot be fixed at 5"),
        ({"fixed": {"entry": {2: 0}}}, "fixed="),
        ({"varying": {"temp": ["length"]}}, "needs 5 columns"),
        ({"survival": "~ time"}, "occasion"),
        ({"survival": "~ weight"}, "at tagging"),
    ],
)
def test_impossible_input_is_refused(fish, inputs, words):
    with pytest.raises(fm.FishmodError, match=words):
        CJS("history ~ 1", fish.assign(weight=[np.nan, *fish["length"][1:]]), **inputs)


def test_no_recaptures_is_refused():
    with pytest.raises(fm.EstimationError, match="No fish was recaptured"):
        CJS("history ~ 1", pd.DataFrame({"history": ["100", "010"]})).fit()


def test_every_option_works_from_the_command_line(fish, tmp_path, capsys):
    columns = ["length"] * 5
    fish.to_csv(tmp_path / "fish.csv", index=False)
    options = ["--survival", "~ size", "--intervals", "1,2,1,1", "--dispersion", "1.5"]
    options += ["--fixed", '{"capture": {"5": 0.5}}', "--varying", json.dumps({"size": columns})]
    options += ["--block", "cumulative(start=2)", "--format", "json"]
    main(["fit", "CormackJollySeber", "history ~ occasion", str(tmp_path / "fish.csv"), *options])
    res = CJS(
        "history ~ occasion",
        fish,
        survival="~ size",
        varying={"size": columns},
        intervals=[1, 2, 1, 1],
        fixed={"capture": {5: 0.5}},
    )
    errors = [row["se"] for row in json.loads(capsys.readouterr().out)["groups"]]
    np.testing.assert_allclose(errors, res.fit(dispersion=1.5).cumulative(start=2).bse, rtol=1e-6)


def test_one_interval_with_certain_detection_is_a_binomial():
    fates = pd.DataFrame({"history": ["11", "10"], "freq": [42, 18]})
    res = CJS("history ~ 1", fates, fixed={"capture": {2: 1}}).fit()
    assert [res.estimate, res.se] == pytest.approx([0.7, (0.7 * 0.3 / 60) ** 0.5])
    unknown = CJS("history ~ occasion", fates).fit()
    assert np.isnan(unknown.estimate)
    assert unknown.auxiliary.loc["last_product", "estimate"] == pytest.approx(0.7)


def test_a_first_occasion_without_releases_changes_nothing(fish):
    later = CJS("history ~ occasion", fish.assign(history="0" + fish["history"])).fit()
    plain = CJS("history ~ occasion", fish).fit()
    np.testing.assert_allclose(later.params, plain.params, rtol=1e-6)
    np.testing.assert_allclose(later.abundance().params[1:], plain.abundance().params, rtol=1e-6)


def test_the_bootstrap_keeps_the_overdispersion(fish):
    model = CJS("history ~ 1", fish, survival="~ 1")
    plain, wide = (model.fit(dispersion=c).bootstrap(40, seed=1, progress=False) for c in (1, 4))
    np.testing.assert_allclose(wide.survival.bse, 2 * plain.survival.bse)
    np.testing.assert_allclose(wide.bse, 2 * plain.bse, rtol=0.1)


@pytest.mark.parametrize(
    ("heading", "taken", "left"),
    [
        ("route", "Barged", "spill"),
        ("comments", "transported from GOJ", None),
        ("Transport", "T", None),
        ("barge_site", "GOJ", None),
        ("known_removal", 1, 0),
        ("released", 0, 1),
        ("returned_to_river", "no", "yes"),
    ],
)
def test_removed_fish_under_another_heading_are_noticed(fish, heading, taken, left):
    def doubts(column):
        data = fish.drop(columns="removed").assign(**{heading: column})
        return {each.code for each in CJS("history ~ 1", data).findings()}

    assert doubts([taken if each else left for each in fish["removed"]]) == {"unused_column"}
    assert not doubts([left] * len(fish))


@pytest.mark.parametrize(("heading", "first"), [("year", 2019), ("time", 1)])
def test_covariates_are_put_in_the_order_of_their_years(fish, heading, first):
    flows = pd.DataFrame({heading: first + np.arange(5), "flow": [3.0, 1, 4, 2, 6]})
    rising, falling = (
        CJS("history ~ 1", fish, survival="~ flow", covariates=t).fit()
        for t in (flows, flows[::-1])
    )
    np.testing.assert_allclose(falling.params, rising.params)
    assert codes(falling) - codes(rising) == {"order_of_rows"}


def test_a_year_used_as_a_number_is_reported_year_by_year(fish):
    years = pd.concat([fish.assign(year=2020), study(7, survival=0.6).assign(year=2021)])
    trend, apart = (
        CJS("history ~ 1", years, survival=f).fit() for f in ("~ year", "~ factor(year)")
    )
    pd.testing.assert_series_equal(trend.params, apart.params)


def test_a_length_of_zero_is_doubted(fish):
    data = fish.assign(length=fish["length"].where(fish.index % 25 > 0, 0))
    assert "missing_code" in codes(CJS("history ~ 1", data, survival="~ length").fit())
