import numpy as np
import pandas as pd
import pytest
from scipy import special

import fishmod as fm

LENGTH = np.arange(10.0, 70)
ETA = 0.2 * (LENGTH - 35)


def exact(retention, kept_share=1.0, lost_share=1.0, fish=1e7):
    """Expected counts, by default so large that the fit must return the curve that made them."""
    counts = {"kept": fish * retention * kept_share, "lost": fish * (1 - retention) * lost_share}
    return pd.DataFrame({"length": LENGTH, **counts}).round()


def fit(data, curve="logistic", right="I(length - 35)"):
    return fm.CaptureModel(f"cbind(kept, lost) ~ {right}", data, curve=curve).fit()


@pytest.mark.parametrize(
    ("curve", "shape", "retention", "l50"),
    [
        ("asymptote", 0.8, 0.8 * special.expit(ETA), special.logit(0.5 / 0.8)),
        ("richards", 0.2, special.expit(ETA) ** 5, special.logit(0.5**0.2)),
        ("richards", 4, special.expit(ETA) ** 0.25, special.logit(0.5**4)),
    ],
)
def test_a_known_curve_is_recovered_from_a_subsampled_catch(curve, shape, retention, l50):
    res = fit(exact(retention, 0.5, 0.1), curve, "I(length - 35) + offset(log(0.5 / 0.1))")
    np.testing.assert_allclose(res.params, [0, 0.2, shape], atol=1e-4)
    np.testing.assert_allclose(res.predict(), retention, atol=1e-5)
    assert res.selectivity().params["L50"] == pytest.approx(35 + l50 / 0.2, abs=1e-3)


def test_the_gompertz_limit(codes):
    res = fit(exact(np.exp(-np.exp(-ETA / 2 + 0.0008 * (LENGTH - 35) ** 2)), fish=1000), "richards")
    assert (res.params["kappa"], np.isnan(res.bse["kappa"]), "boundary" in codes(res)) == (
        0,
        True,
        True,
    )
    a, b, _ = res.params
    np.testing.assert_allclose(res.predict(), np.exp(-np.exp(-a - b * (LENGTH - 35))))
    assert np.isfinite(res.selectivity().bse).all()


def test_kappa_running_to_infinity_is_flagged_and_expands_no_survey(codes):
    res = fit(exact(np.exp(np.minimum(ETA / 2, 0)), fish=100), "richards")
    assert "not_identified" in codes(res)
    assert res.bse.isna().all()
    with pytest.raises(fm.EstimationError, match="cannot expand"):
        fm.HorvitzThompson("~ 1", {"length": [30]}, capture=res)


def test_an_asymptote_below_three_quarters_has_only_a_relative_range():
    res = fit(exact(0.7 * special.expit(ETA)), "asymptote")
    with pytest.warns(fm.FishmodWarning, match="relative=True"):
        assert res.selectivity().params.isna().tolist() == [False, True]
    np.testing.assert_allclose(
        res.selectivity(relative=True).params, [35, 10 * np.log(3)], rtol=1e-4
    )


def test_a_falling_curve_warns_that_l50_loses_its_meaning():
    with pytest.warns(fm.FishmodWarning, match="does not rise"):
        fit(exact(special.expit(-ETA))).selectivity()


def test_selectivity_for_each_gear_and_on_a_curved_scale():
    gears = [
        exact(special.expit(6 * np.log(LENGTH / l50))).assign(gear=gear)
        for gear, l50 in (("a", 30), ("b", 40))
    ]
    lengths = fit(pd.concat(gears), right="log(length) + gear").selectivity()
    np.testing.assert_allclose(lengths.params.xs("L50", level="measure"), [30, 40], rtol=1e-5)
    assert lengths.difference("b", "a").params["SR"] == pytest.approx(
        10 * (3 ** (1 / 6) - 3 ** (-1 / 6)), rel=1e-4
    )


def test_a_poor_fit_is_flagged_and_a_sound_one_is_not(codes):
    data = exact(0.8 * special.expit(ETA), fish=100)
    assert codes(fit(data)) == {"poor_fit", "overdispersion"}
    assert codes(fit(data, "asymptote")) == set()


def test_bands_cover_the_true_curve(rng):
    truth, hits = 0.85 * special.expit(ETA), []
    for _ in range(100):
        kept = rng.binomial(25, truth)
        bands = fit(
            pd.DataFrame({"length": LENGTH, "kept": kept, "lost": 25 - kept}), "asymptote"
        ).predict_bands()
        hits.append((bands["lower"] < truth) & (truth < bands["upper"]))
    assert np.mean(hits) == pytest.approx(0.95, abs=0.035)


def test_draws_of_a_published_asymptote_stay_below_one():
    cov = [[0.1504, 0.0087, -0.0088], [0.0087, 0.00072, -0.00049], [-0.0088, -0.00049, 0.00088]]
    res = fm.CaptureModel.from_params(
        "~ I(length - 39.6)", [1.986, 0.156, 0.933], cov, curve="asymptote"
    )
    gamma = res.bootstrap(2000, seed=1).replicates["gamma"]
    assert gamma.max() < 1
    assert gamma.median() == pytest.approx(0.933, abs=0.003)
    with pytest.raises(fm.DataError, match="gamma = 1.2"):
        fm.CaptureModel.from_params("~ length", [1, 1, 1.2], curve="asymptote")


def test_the_plot_raises_subsampled_points_to_the_curve(figures):
    res = fit(exact(special.expit(ETA), lost_share=0.1), right="length + offset(log(10))")
    ax = res.plot()
    np.testing.assert_allclose(
        ax.collections[-1].get_offsets(), np.column_stack([LENGTH, special.expit(ETA)]), atol=1e-5
    )
    assert (ax.get_xlabel(), res.plot("estimates").get_ylabel()) == ("length", "Coefficients")


@pytest.mark.parametrize("curve", ["asymptote", "richards"])
@pytest.mark.parametrize("right", ["1", "I(length > 35)", "cut(length, c(0, 30, 40, 70))"])
def test_a_shape_is_not_identified_beside_a_coefficient_for_every_row(curve, right, codes):
    res = fit(exact(special.expit(ETA), fish=20), curve, right)
    assert "not_identified" in codes(res)
    assert res.bse.isna().all()


def test_a_bootstrap_that_mixes_richards_and_gompertz_intercepts_is_flagged(codes):
    res = fit(exact(special.expit(ETA / 2) ** 4, fish=20), "richards").bootstrap(30, seed=1)
    assert 0 < (res.replicates["kappa"] == 0).sum() < 30
    assert "bootstrap_mixed_curves" in codes(res)
    with pytest.raises(fm.EstimationError, match="bootstrap the survey"):
        fm.HorvitzThompson("~ 1", pd.DataFrame({"length": [30]}), capture=res)


@pytest.mark.parametrize("at", [["f"], {"mesh": []}, {"mesh": [[1, 2]]}])
def test_bad_settings_for_selectivity(at):
    res = fit(exact(special.expit(ETA)).assign(mesh=LENGTH % 2), right="length + mesh")
    with pytest.raises(fm.DataError, match="at="):
        res.selectivity(at=at)
