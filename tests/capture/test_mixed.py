import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, special, stats

import fishmod as fm
from fishmod.capture.fitting.mixed_likelihood import MixedLikelihood


def experiment(seed=1, hauls=25, fish=30, sd=0.8, slope_sd=0.0):
    rng = np.random.default_rng(seed)
    haul, length = np.repeat(np.arange(hauls), fish), rng.integers(20, 60, hauls * fish)
    slope = 0.11 + rng.normal(0, slope_sd, hauls)[haul]
    logit = 0.5 + rng.normal(0, sd, hauls)[haul] + slope * (length - 40)
    retained = rng.random(len(haul)) < special.expit(logit)
    return pd.DataFrame({"haul": haul, "length": length, "retained": retained * 1})


FISH, SLOPED = experiment(), experiment(slope_sd=0.06)


def fit(right="length + (1 | haul)", data=FISH, nodes=1):
    return fm.CaptureModel(f"retained ~ {right}", data).fit(nodes)


def test_the_likelihood_with_a_random_slope_equals_brute_force_integration():
    res = fit("length + (1 + length | haul)", SLOPED, nodes=11)
    z = np.linspace(-6, 6, 121)
    u = np.array(np.meshgrid(z, z)).reshape(2, -1)
    coefficients = res.params.to_numpy()[:, None] + np.linalg.cholesky(res.random_cov) @ u
    llf = 0
    for _, haul in SLOPED.groupby("haul"):
        r = special.expit(coefficients[0] + np.outer(haul.length, coefficients[1]))
        chance = np.where(haul[["retained"]], r, 1 - r).prod(axis=0)
        llf += np.log(chance @ stats.norm.pdf(u).prod(axis=0) * 0.01)
    assert res.llf == pytest.approx(llf, abs=1e-5)


@pytest.mark.parametrize("nodes", [1, 2, 5])
@pytest.mark.parametrize("free", [np.ones((1, 1)), np.tri(2), np.eye(2), np.tri(3)], ids=str)
def test_the_gradient_is_exact(free, nodes, rng):
    x, met = rng.normal(size=(60, 3)), rng.integers(1, 5, 60) * 1.0
    kept, haul = rng.binomial(met.astype(int), 0.4) * 1.0, np.repeat(np.arange(6), 10)
    model = MixedLikelihood(x, x[:, : len(free)], x[:, 0] ** 2, kept, met, haul, free, nodes)
    params, times = rng.normal(0, 0.6, 3 + int(free.sum())), np.arange(6.0)

    def at(params):
        return model.evaluate(model.modes(params, np.zeros((6, len(free))), 1e-12), times)

    numeric = [(at(params + h)[0] - at(params - h)[0]) / 2e-5 for h in 1e-5 * np.eye(len(params))]
    np.testing.assert_allclose(at(params)[1], numeric, rtol=1e-6, atol=1e-7)


@pytest.mark.parametrize("bar", ["1", "1 + length"])
def test_millimetres_and_calendar_years_raise_no_alarm(bar, codes):
    data = SLOPED.assign(season=SLOPED.haul % 4)
    plain = fit(f"length + season + ({bar} | haul)", data)
    awkward = fit(
        f"length + season + ({bar} | haul)",
        data.eval("length = 10 * length\nseason = season + 2001"),
    )
    assert awkward.llf == pytest.approx(plain.llf, abs=1e-7)
    np.testing.assert_allclose(awkward.bse[1:] * [10, 1], plain.bse[1:], rtol=1e-4)
    assert not codes(awkward)


def test_ways_to_write_one_model():
    counts = SLOPED.groupby(["haul", "length"], as_index=False)["retained"].agg(k="sum", n="size")
    split = SLOPED.assign(trip=SLOPED.haul // 5, tow=SLOPED.haul % 5)
    expected = fit("length + (1 + center(length) || haul)", SLOPED)
    for res in (
        fit("length + (1 | haul) + (0 + center(length) | haul)", SLOPED),
        fit("length + (1 + center(length) || trip:tow)", split),
        fm.CaptureModel("cbind(k, n - k) ~ length + (1 + center(length) || haul)", counts).fit(),
    ):
        np.testing.assert_allclose(res.summary_frame(), expected.summary_frame(), rtol=1e-5)
        np.testing.assert_allclose(res.random_cov, expected.random_cov, rtol=1e-5)


@settings(max_examples=40)
@given(
    st.integers(0, 999),
    st.sampled_from([2, 4, 30]),
    st.sampled_from([0, 0.5, 3]),
    st.sampled_from(["1 |", "length ||", "length |"]),
)
def test_a_fit_is_at_least_as_likely_as_its_submodel_or_is_refused(seed, fish, sd, bar):
    data = experiment(seed, hauls=20, fish=fish, sd=sd)
    try:
        res = fit(f"length + ({bar} haul)", data)
    except fm.EstimationError:
        assert fish < 30
        return
    assert res.llf >= fit("length", data).llf - 1e-9
    assert np.isfinite(res.bse).all()


def test_hauls_that_do_not_differ_give_the_fixed_fit(codes):
    copies = pd.concat([FISH[:60].assign(haul=haul) for haul in range(8)])
    res, fixed = fit(data=copies), fit("length", copies)
    np.testing.assert_allclose(res.cov_params(), fixed.cov_params(), rtol=1e-4)
    assert (res.llf, res.aic) == (fixed.llf, fixed.aic + 2)
    assert (codes(res), res.random_effects.abs().max().item()) == ({"boundary"}, 0)
    assert np.isnan(res.auxiliary.loc["sd(Intercept)", "se"])


def test_a_correlation_of_one_is_flagged():
    length, effect = np.meshgrid(np.arange(-3, 4), np.linspace(-1, 1, 9))
    kept = np.round(200 * special.expit(effect + (0.5 + 0.2 * effect) * length)).ravel()
    data = pd.DataFrame({"haul": effect.ravel(), "length": length.ravel(), "kept": kept})
    with pytest.warns(fm.FishmodWarning, match="perfectly correlated"):
        res = fm.CaptureModel("cbind(kept, 200 - kept) ~ length + (length | haul)", data).fit()
    assert res.auxiliary["estimate"].iloc[-1] == pytest.approx(1)
    assert np.isfinite(res.predict_bands(data)).all(axis=None)


def test_one_haul_with_all_kept_is_valid_but_all_hauls_pure_is_not():
    one = FISH.assign(retained=FISH.retained.where(FISH.haul > 0, 1))
    assert fit(data=one).random_effects["Intercept"].idxmax() == 0
    with pytest.raises(fm.EstimationError, match="separation"):
        fit("length + factor(haul)", one)
    with pytest.raises(fm.EstimationError, match="every haul"):
        fit(data=FISH.assign(retained=FISH.haul % 2))


@pytest.mark.parametrize(
    ("right", "curve", "message"),
    [
        ("(1 | haul) + (1 | length)", "logistic", "Crossed"),
        ("(1 | length / haul)", "logistic", "Nested"),
        ("(1 | haul) + (length | haul)", "logistic", "same effect"),
        ("(1 | log(haul))", "logistic", "must be a column"),
        ("(1 | haul)", "richards", "not supported with the richards"),
        ("(1 | boat)", "logistic", "at least two groups"),
    ],
)
def test_what_is_not_supported_is_refused_by_name(right, curve, message):
    with pytest.raises(fm.FishmodError, match=message):
        fm.CaptureModel(f"retained ~ {right}", FISH.assign(boat="a"), curve=curve)


@pytest.mark.parametrize("sd", [0.1, 1, 3, 10])
def test_the_mean_over_hauls_is_the_integral(sd):
    res = fm.CaptureModel.from_params("~ 0 + x + (1 | haul)", [1], random_cov=[[sd**2]])
    for eta in (-25, -2, 6):
        exact, _ = integrate.quad(
            lambda z, eta=eta: special.expit(eta + sd * z) * stats.norm.pdf(z),
            -15,
            15,
            epsabs=0,
            epsrel=1e-12,
            points=[min(-eta / sd, 14)],
            limit=200,
        )
        assert res.predict({"x": [eta]})[0] == pytest.approx(exact, rel=1e-9)


def test_new_hauls_get_their_own_mean_length_and_no_conditional_mode():
    res = fit("group_mean(length, haul) + center(length, haul) + (1 | haul)")
    new = pd.DataFrame({"haul": [0, 0, 99, 99], "length": [30, 50, 30, 50]})
    expected = special.expit(res.params.to_numpy() @ [[1, 1], [40, 40], [-10, 10]])
    np.testing.assert_allclose(res.predict(new, "at_zero"), np.tile(expected, 2))
    a, between, within = res.params
    assert res.selectivity(group_mean=45).params["L50"] == pytest.approx(
        45 - (a + 45 * between) / within
    )


def test_the_bootstrap_refits_whole_hauls_and_agrees_with_the_information():
    res = pickle.loads(pickle.dumps(fit(nodes=5)))
    resampled = res.bootstrap(400, seed=1)
    new = {"length": [25, 40]}
    np.testing.assert_allclose(
        resampled.predict_bands(new)["se"], res.predict_bands(new)["se"], rtol=0.25
    )
    np.testing.assert_allclose(resampled.selectivity().bse, res.selectivity().bse, rtol=0.25)


def test_a_replicate_equals_a_fit_to_the_relabelled_hauls():
    res = fit()
    drawn = np.random.default_rng(5).integers(25, size=25)
    again = fit(
        data=pd.concat([FISH[FISH.haul == old].assign(haul=new) for new, old in enumerate(drawn)])
    )
    params, _ = res._function.redraw(np.random.default_rng(5))
    np.testing.assert_allclose((params[:2] - again.params) / again.bse, 0, atol=0.01)
    assert params[2] == pytest.approx(again.random_cov.iloc[0, 0], rel=0.01)


def test_likelihood_ratio_tests():
    intercept, slope = fit(data=SLOPED), fit("length + (1 + length | haul)", SLOPED)
    test = slope.lr_test(intercept)
    assert test.pvalue == pytest.approx(stats.chi2.sf(test.statistic, [1, 2]).mean())
    fixed = fit("poly(length, 2)").lr_test(fit("length"))
    assert fixed.pvalue == pytest.approx(stats.chi2.sf(fixed.statistic, 1))
    for larger, smaller, message in [
        (intercept, slope, "not nested"),
        (fit("log(length) + (1 | haul)"), fit("length"), "not nested"),
        (slope, fit(data=SLOPED, nodes=5), "same quadrature"),
        (slope, fit(), "different data"),
    ]:
        with pytest.raises(fm.DataError, match=message):
            larger.lr_test(smaller)


def small_experiment(seed):
    rng = np.random.default_rng(seed)
    hauls, fish = rng.integers(3, 15), rng.integers(3, 30)
    haul, length = np.repeat(np.arange(hauls), fish), rng.integers(10, 70, hauls * fish)
    chance, top = rng.random(len(haul)), rng.choice([1, 0.9])
    level, slope = (rng.normal(0, rng.choice(sds), hauls)[haul] for sds in ([0, 0.5, 2], [0, 0.05]))
    retained = chance < top * special.expit(-3 + 0.1 * length + level + slope * (length - 40))
    return pd.DataFrame({"haul": haul, "length": length, "retained": retained * 1})


def test_hauls_that_cross_at_the_mean_length_give_the_singular_fit_of_lme4(codes):
    res = fit("length + (length | haul)", small_experiment(62))
    np.testing.assert_allclose(res.auxiliary["estimate"], [2.829, 0.06933, -1], rtol=0.01)
    assert res.llf == pytest.approx(-71.1827, abs=0.002)
    assert "boundary" in codes(res)
    assert np.isfinite(res.predict_bands()).all(axis=None)


@pytest.mark.parametrize("seed", [34, 142, 146, 166])
def test_a_correlation_of_one_is_flagged_where_the_likelihood_is_flat(seed, codes):
    res = fit("length + (length | haul)", small_experiment(seed))
    assert (res.auxiliary["estimate"].iloc[-1], "boundary" in codes(res)) == (
        pytest.approx(-1),
        True,
    )


@pytest.mark.parametrize(
    ("bar", "meshes", "identified"),
    [
        ("mesh | haul", 2, False),
        ("factor(mesh) | haul", 3, False),
        ("mesh || haul", 2, True),
        ("mesh | haul", 3, True),
    ],
)
def test_effects_of_a_covariate_that_is_constant_within_hauls(bar, meshes, identified, codes):
    res = fit(f"length + ({bar})", FISH.assign(mesh=100 + 20 * (FISH.haul % meshes)))
    assert ("not_identified" not in codes(res)) == identified
    assert identified or res.auxiliary["se"].isna().all()
    assert np.isfinite([*res.bse, *res.selectivity().bse]).all()


def test_a_mean_inverse_may_overflow():
    assert fit().predict({"length": [-1e4]}, "mean_inverse").tolist() == [np.inf]
