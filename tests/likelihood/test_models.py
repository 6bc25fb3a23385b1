"""LikelihoodModel against statsmodels, closed forms and direct maximisation."""

import pickle

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from scipy import optimize, special, stats

import fishmod as fm
from fishmod.plugin import Derivatives, Example

from .toy_models import Binary, Counts, ExactBinary, Survival, simulated_histories

FALL = stats.chi2.ppf(0.95, 1) / 2


def codes(res):
    return {each.code for each in res.diagnostics}


@pytest.fixture(scope="module")
def trials():
    rng = np.random.default_rng(1)
    mm, net = rng.integers(200, 500, 400), rng.choice(list("abc"), 400)
    y = rng.random(400) < special.expit((mm - 330) / 50 + (net == "b"))
    hours = rng.uniform(1, 4, 400).round(1)
    count = rng.poisson(hours * np.exp(mm / 300))
    return pd.DataFrame({"y": y * 1, "mm": mm, "net": net, "hours": hours, "count": count})


@pytest.mark.parametrize(
    ("model", "formula", "family"),
    [
        (Binary, "y ~ mm + I(mm**2) + net", sm.families.Binomial),
        (ExactBinary, "y ~ mm * net", sm.families.Binomial),
        (Counts, "count ~ mm + net", sm.families.Poisson),
    ],
)
@pytest.mark.parametrize("information", ["observed", "sandwich"])
def test_a_regression_agrees_with_statsmodels(trials, model, formula, family, information):
    res = model(formula, trials).fit(information=information)
    robust = {"cov_type": "HC0"} if information == "sandwich" else {}
    peer = smf.glm(formula, trials, family=family()).fit(tol=1e-12, **robust)
    (ours,) = (block for name, block in res.blocks.items())
    np.testing.assert_allclose(np.sort(ours.params), np.sort(peer.params), rtol=1e-6)
    np.testing.assert_allclose(np.sort(ours.bse), np.sort(peer.bse), rtol=1e-6)
    assert res.aic == pytest.approx(peer.aic)
    np.testing.assert_allclose(ours.predict(trials[:9]), peer.predict(trials[:9]), rtol=1e-6)


def test_an_offset_and_the_bands_of_a_prediction(trials):
    res = Counts("count ~ mm + offset(log(hours))", trials).fit()
    offset = np.log(trials["hours"])
    peer = smf.glm("count ~ mm", trials, family=sm.families.Poisson(), offset=offset).fit()
    expected = peer.get_prediction(trials[5:9], offset=offset[5:9]).summary_frame()
    bands = res.mean.predict_bands(trials[5:9])
    np.testing.assert_allclose(bands, expected, rtol=1e-5)
    assert bands.index.tolist() == [5, 6, 7, 8]
    with pytest.warns(fm.FishmodWarning, match="mm is outside the range to which the mean model"):
        res.mean.predict({"mm": [900], "hours": [1]})


@pytest.mark.parametrize("model", [Binary, ExactBinary])
def test_coefficients_have_profile_limits(trials, model):
    res = model("y ~ mm + net", trials).fit()
    for limit in res.chance.conf_int(method="profile").loc["mm"]:
        held = smf.glm(
            "y ~ net", trials, family=sm.families.Binomial(), offset=limit * trials["mm"]
        )
        assert res.llf - held.fit(tol=1e-12).llf == pytest.approx(FALL, abs=1e-5)


def test_overdispersion_scales_the_errors_and_the_criterion(trials):
    plain, wide = (Binary("y ~ net", trials).fit(dispersion=c) for c in (1, 2.25))
    np.testing.assert_allclose(wide.bse, 1.5 * plain.bse)
    assert wide.aic == pytest.approx(-2 * plain.llf / 2.25 + 6)
    level = 2 * stats.norm.sf(1.5 * stats.norm.isf(0.025))
    np.testing.assert_allclose(wide.conf_int(), plain.conf_int(level), atol=1e-6)


@pytest.mark.parametrize("model", [Binary, ExactBinary])
@pytest.mark.parametrize("others", [10, 100_000])
def test_a_rate_on_a_boundary_has_limits_but_no_error(model, others):
    rows = {"net": list("aabc"), "y": [0, 1, 1, 0], "freq": [others, 3 * others, 12, 7]}
    res = type("Tallied", (model,), {"roles": ("freq",)})("y ~ net", pd.DataFrame(rows)).fit()
    frame = res.summary_frame()
    assert frame["estimate"].tolist() == [pytest.approx(0.75), 1, 0]
    assert frame["se"].isna().tolist() == [False, True, True]
    assert frame.loc["a", "se"] == pytest.approx(np.sqrt(0.75 * 0.25 / (4 * others)), rel=1e-5)
    limits = [[np.exp(-FALL / 12), 1], [0, 1 - np.exp(-FALL / 7)]]
    np.testing.assert_allclose(frame.loc[["b", "c"], ["lower", "upper"]], limits, atol=1e-4)
    assert codes(res) == {"boundary"}
    assert res.aic == pytest.approx(6 - 2 * res.llf)


def test_a_large_sample_takes_logit_limits_except_on_a_boundary():
    rng = np.random.default_rng(2)
    fish = pd.DataFrame({"x": rng.normal(size=2500), "net": ["a"] * 2490 + ["b"] * 10})
    fish["y"] = ((rng.random(2500) < 0.4) | (fish["net"] == "b")) * 1
    res = ExactBinary("y ~ x + net", fish).fit()
    assert "95% logit" in res.summary().as_text()
    np.testing.assert_allclose(res.conf_int().loc["b"], res.conf_int(method="profile").loc["b"])
    np.testing.assert_allclose(res.conf_int(), res.conf_int(method="profile"), atol=1e-3)


def test_a_mean_of_zero_is_a_boundary():
    res = Counts("count ~ net", pd.DataFrame({"count": [3, 5, 0, 0], "net": list("aabb")})).fit()
    assert codes(res) == {"boundary"}
    assert res.params["b"] == 0
    assert res.conf_int().loc["b"].tolist() == pytest.approx([0, FALL / 2], abs=1e-4)
    assert res.mean.params["net[T.b]"] == -np.inf
    drawn = res.bootstrap(20, seed=1)
    assert np.isnan([drawn.bse["b"], drawn.mean.bse["net[T.b]"]]).all()


def test_the_sandwich_widens_the_default_limits(trials):
    res = Counts("mm ~ 1", trials).fit(information="sandwich")
    half = 1.96 * trials["mm"].std(ddof=0) / np.sqrt(len(trials))
    np.testing.assert_allclose(np.diff(res.interval()), 2 * half, rtol=1e-3)


def test_rates_with_a_log_link_average_across_groups(trials):
    fits = [Counts(f"count ~ {each}", trials).fit() for each in ("1", "net")]
    weights = fm.compare(fits)["weight"].sort_index().to_numpy()
    expected = (
        weights[0] * trials["count"].mean() + weights[1] * trials.groupby("net")["count"].mean()
    )
    np.testing.assert_allclose(fm.average(fits).params, expected)


def test_a_value_that_runs_off_is_infinite_and_keeps_its_lower_limit():
    class Odds(Binary):
        def estimates(self, fit):
            return fit.derived(lambda chance: chance / (1 - chance), "Odds")

    res, least = Odds("y ~ 1", pd.DataFrame({"y": [1] * 12})).fit(), np.exp(-FALL / 12)
    assert res.estimate == np.inf
    assert res.interval() == pytest.approx((least / (1 - least), np.inf), rel=1e-4)


def test_an_observation_may_be_blank():
    class Partly(Binary):
        def __init__(self, formula, data):
            super().__init__(formula, data.fillna(0))
            self.observe({"y": data["y"]})

        def loglike(self, chance, y):
            return np.where(np.isnan(y), 0, super().loglike(chance, y))

    res = Partly("y ~ 1", pd.DataFrame({"y": [1, 0, None, 1, None]})).fit()
    assert res.estimate == pytest.approx(2 / 3)


def test_a_rate_that_rounds_to_one_is_not_passed_over(trials):
    """Held at the rounding, one wild length would cost too little, and be ignored in silence."""
    many = pd.concat([trials] * 20, ignore_index=True)
    many.loc[0, ["mm", "y"]] = 30_000, 0
    with pytest.raises(fm.EstimationError, match="extreme covariate"):
        Binary("y ~ mm", many).fit()
    signed = np.column_stack([np.ones(len(many)), many["mm"] / 100]) * (
        2 * many[["y"]].to_numpy() - 1
    )
    best = optimize.minimize(lambda b: -special.log_expit(signed @ b).sum(), [0, 0], jac="3-point")
    assert ExactBinary("y ~ mm", many).fit().llf == pytest.approx(-best.fun, abs=1e-5)


def jolly_seber(fish):
    """The closed form of Jolly (1965) for survival, which is the maximum if it is below 1."""
    y = np.array([list(each) for each in fish["history"]], dtype=int) > 0
    before, after = y.cumsum(axis=1) - y > 0, y[:, ::-1].cumsum(axis=1)[:, ::-1] - y > 0
    released, m, r, z = (
        each.sum(axis=0)[:-1] for each in (y, y & before, y & after, ~y & before & after)
    )
    marked = m + released * z / r
    return marked[1:] / (marked - m + released)[:-1]


@pytest.mark.parametrize("seed", range(4))
def test_the_last_survival_and_capture_are_confounded(seed):
    fish = simulated_histories(seed, fish=2000)
    res = Survival("history ~ occasion", fish, survival="~ occasion").fit()
    np.testing.assert_allclose(res.params[:3], jolly_seber(fish), rtol=1e-6)
    np.testing.assert_allclose(res.cumulative.params[:3], np.cumprod(jolly_seber(fish)), rtol=1e-6)
    for block in (res, res.cumulative, res.capture_rates, res.survival, res.capture):
        assert block.params.isna().tolist() == block.bse.isna().tolist() == [0, 0, 0, 1]
    assert codes(res) == {"confounded"}
    assert res.aic == pytest.approx(2 * 7 - 2 * res.llf)
    with pytest.raises(fm.DataError, match="params"):
        _ = res.estimate


def test_a_fixed_rate_has_no_coefficient_and_frees_its_partner():
    fish = simulated_histories(1, fish=2000)
    free = Survival("history ~ occasion", fish, survival="~ occasion").fit()
    res = Survival("history ~ occasion", fish, survival="~ occasion", fixed={5: 0.6}).fit()
    assert res.llf == pytest.approx(free.llf)
    assert len(res.capture.params) == 3
    assert res.tables["capture"].loc[5].tolist() == pytest.approx([0.6, 0, 0, 0.6, 0.6])
    caught = fish["history"].str[3:].value_counts()
    assert 0.6 * res.params[4] == pytest.approx(caught["11"] / (caught["11"] + caught["10"]))
    assert not res.diagnostics
    with pytest.raises(fm.EstimationError, match="impossible"):
        Survival("history ~ 1", fish, fixed={3: 0}).fit()
    with pytest.raises(fm.DataError, match="cannot be fixed at 1"):
        Survival("history ~ 1", fish, fixed={1: 0.5})


def direct_llf(fish, survival, capture):
    """Fish by fish, for logits as fish by interval."""
    y = np.array([list(each) for each in fish["history"]], dtype=int)
    alive, dead = np.zeros((2, len(y)))
    for j in range(y.shape[1] - 1):
        alive = np.where(y.argmax(axis=1) == j, 1.0, alive)
        s, p = special.expit(survival[:, j]), special.expit(capture[:, j])
        dead = (dead + alive * (1 - s)) * (1 - y[:, j + 1])
        alive = alive * s * np.where(y[:, j + 1], p, 1 - p)
    return np.log(alive + dead).sum()


def test_covariates_of_the_fish_the_occasion_and_both():
    fish, flow = simulated_histories(3, slope=0.5), np.array([3.0, 1, 4, 2, 6])
    rng, first = np.random.default_rng(1), fish["history"].str.find("1").to_numpy()[:, None]
    temp = np.where(np.arange(5) < first, np.nan, rng.normal(size=(len(fish), 5)).round(1))
    names = [f"t{j}" for j in range(5)]
    res = Survival(
        "history ~ flow + I(length * flow)",
        fish.assign(**dict(zip(names, temp.T, strict=True))),
        survival="~ length + temp + I(age == 0)",
        covariates=pd.DataFrame({"occasion": [5, 4, 3, 2, 1], "flow": flow[::-1]}),
        varying=names,
    ).fit()
    length, new = fish[["length"]].to_numpy(), np.arange(4) == first

    def minus_llf(b):
        survival = b[0] + b[1] * length + b[2] * np.nan_to_num(temp[:, :-1]) + b[3] * new
        return -direct_llf(fish, survival, b[4] + b[5] * flow[1:] + b[6] * length * flow[1:])

    best = optimize.minimize(minus_llf, np.zeros(7), method="BFGS", jac="3-point")
    np.testing.assert_allclose([*res.survival.params, *res.capture.params], best.x, atol=1e-5)
    errors = np.sqrt(np.diag(np.linalg.inv(sm.tools.numdiff.approx_hess(best.x, minus_llf))))
    np.testing.assert_allclose([*res.survival.bse, *res.capture.bse], errors, rtol=1e-3)
    assert res.params.index.names == ["cohort", "occasion"]
    assert res.params.index.tolist() == [(c, j) for c in range(1, 5) for j in range(c, 5)]
    b, mean = best.x, np.nanmean(temp[:, 2])
    expected = special.expit(b[0] + b[1] * length.mean() + b[2] * mean + b[3])
    assert res.params[3, 3] == pytest.approx(expected, abs=1e-5)


@pytest.mark.parametrize("seed", range(25))
def test_no_other_search_finds_a_higher_likelihood_in_a_sparse_study(seed):
    fish = simulated_histories(seed, fish=30, occasions=4, survival=0.9, capture=0.7)
    res = Survival("history ~ occasion", fish, survival="~ occasion").fit()

    def minus_llf(b):
        return -direct_llf(fish, b[None, :3], b[None, 3:])

    starts = np.random.default_rng(seed).normal(size=(2, 6))
    rivals = [optimize.minimize(minus_llf, each, bounds=[(-12, 12)] * 6).fun for each in starts]
    assert res.llf >= -min(rivals) - 1e-5
    frame = res.summary_frame().dropna(subset="estimate")
    assert frame["estimate"].between(frame["lower"], frame["upper"]).all()
    assert not (frame["se"] < 1e-4).any()
    assert not (frame["se"] > 10).any()


def test_the_blocks_share_one_set_of_refits():
    res = Survival("history ~ 1", simulated_histories(1), survival="~ sex").fit()
    drawn = pickle.loads(pickle.dumps(res)).bootstrap(60, seed=1, progress=False)
    female = drawn.replicates["F", 1]
    np.testing.assert_allclose(special.expit(drawn.survival.replicates["Intercept"]), female)
    np.testing.assert_allclose(drawn.cumulative.replicates["F", 3], female**3)
    np.testing.assert_allclose(drawn.tables["survival"]["se"], drawn.bse)
    np.testing.assert_allclose(drawn.bse, res.bse, rtol=0.3)


def test_models_compare_and_average_across_groups():
    fish = simulated_histories(1)
    fits = [Survival("history ~ 1", fish, survival=each).fit() for each in ("~ 1", "~ sex")]
    weights = fm.compare(fits)["weight"].sort_index().to_numpy()
    expected = weights[0] * fits[0].params[1] + weights[1] * fits[1].params["M", 1]
    assert fm.average(fits).params["M", 1] == pytest.approx(expected)
    with pytest.raises(fm.DataError, match="different data"):
        fm.compare([fits[0], Survival("history ~ 1", fish[1:]).fit()])


def test_a_survival_model_keeps_the_contract():
    example = Example("history ~ 1", simulated_histories(1), {"survival": "~ sex"}, labels=["sex"])
    fm.testing.check_estimator(Survival, example)


@pytest.mark.parametrize(
    ("inputs", "error", "words"),
    [
        ({"survival": "~ lenght"}, fm.DataError, "Did you mean 'length'"),
        ({"survival": "sex ~ 1"}, fm.FormulaError, "no left side"),
        ({"survival": "~ 0"}, fm.FormulaError, "no term"),
        ({"survival": "~ (1 | sex)"}, fm.FormulaError, "random effects"),
        ({"survival": "~ length + I(2 * length)"}, fm.DataError, "collinear"),
        ({"fixed": {2: 1.5}}, fm.DataError, "fixed capture"),
        ({"fixed": 0.5}, fm.DataError, "must map"),
        (
            {"survival": "~ flow", "covariates": pd.DataFrame({"flow": [1, None, 2, 3, None]})},
            fm.DataError,
            "'flow' is missing for occasion 2\\.",
        ),
        (
            {"survival": "~ sex", "covariates": pd.DataFrame({"sex": range(5)})},
            fm.DataError,
            "Rename",
        ),
    ],
)
def test_the_constructor_checks_every_formula(inputs, error, words):
    with pytest.raises(error, match=words):
        Survival("history ~ 1", simulated_histories(1), **inputs)


@pytest.mark.parametrize(
    ("loglike", "words"),
    [
        (lambda self, chance, y: Derivatives(y * np.log(chance), {"chance": y}), "slopes"),
        (
            lambda self, chance, y: Derivatives(
                np.log(chance), {"chance": 1 - chance}, {"chance": chance}
            ),
            "second derivatives",
        ),
        (lambda self, chanse, y: y, "Did you mean 'chance'"),
        (lambda self, chance, y: np.sum(y * np.log(chance)), "one number for each row"),
        (lambda self, chance, y: np.log(chance / chance.sum()), "from that row alone"),
    ],
)
def test_an_author_is_told_what_is_wrong_with_a_likelihood(trials, loglike, words):
    with pytest.raises(fm.FishmodError, match=words):
        type("Faulty", (Binary,), {"loglike": loglike})("y ~ mm", trials).fit()
