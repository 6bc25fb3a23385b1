"""Curves, covariates, bins and points, against direct integration; and their edge cases."""

import io

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, special, stats

import fishmod as fm
from fishmod.cli.main import main

UNITS = pd.DataFrame({"transect": range(20), "length": 1.0, "reef": ["inner", "outer"] * 10})
BINS = [0, 0.2, 0.4, 0.7, 1]
CURVES = ["half_normal", "hazard_rate"]
BOTH = [fm.LineTransect, fm.PointTransect]
HAZARD = {"curve": "hazard_rate"}


def hazard_rate(t, sigma, shape):
    return -np.expm1(-((t / sigma) ** -shape))


def half_normal(t, sigma=0.4):
    return np.exp(-((t / sigma) ** 2) / 2)


def distances(curve, n=150, dimension=1):
    """Evenly spaced quantiles of the distances detected, so that a fit is near the truth."""
    grid = np.linspace(1e-6, 1, 20_001)
    shares = np.cumsum(grid ** (dimension - 1) * curve(grid))
    return np.interp((np.arange(n) + 0.5) / n, shares / shares[-1], grid)


THINNING, FLAT = distances(half_normal), np.linspace(0.01, 1, 60) ** 0.8


def table(distance, **columns):
    transect = np.random.default_rng(1).integers(20, size=len(distance))
    return pd.DataFrame({"transect": transect, "distance": distance, **columns})


def model(data, estimator=fm.LineTransect, formula="distance ~ 1", **inputs):
    data = data if isinstance(data, pd.DataFrame) else table(data)
    return estimator(formula, data, **{"transects": UNITS, "width": 1, "area": 1000} | inputs)


def fit(*arguments, **inputs):
    return model(*arguments, **inputs).fit()


def two_divers(first, second):
    return table(np.append(first, second), diver=["Ann"] * len(first) + ["Bo"] * len(second))


@pytest.mark.parametrize("dimension", [1, 2])
@pytest.mark.parametrize("shape", [0.8, 1.0, 2.0, 6.0])
def test_the_hazard_rate_agrees_with_direct_integration(dimension, shape, codes):
    seen = distances(lambda t: hazard_rate(t, 0.3, shape), 400, dimension)
    res = fit(seen, BOTH[dimension - 1], **HAZARD)
    fitted = np.exp(res.capture.params.to_numpy())
    assert fitted == pytest.approx([0.3, shape], rel=0.05)

    def density(t):
        return t ** (dimension - 1) * hazard_rate(t, *fitted)

    integral = integrate.quad(density, 0, 1, epsabs=1e-12)[0]
    assert res.auxiliary.loc["mean detection", "estimate"] == pytest.approx(dimension * integral)
    assert res.llf == pytest.approx(np.log(density(seen) / integral).sum())
    assert ("near_boundary" in codes(res)) == (fitted[1] < 1)


@pytest.mark.parametrize("estimator", BOTH)
@pytest.mark.parametrize("bins", [None, BINS])
def test_tallies_and_units_of_distance_change_nothing(estimator, bins, rng):
    seen = table(THINNING, depth=rng.integers(5, 9, 150), freq=rng.integers(1, 4, 150))
    inputs = {"capture": "~ depth + reef", **HAZARD}
    tallied = fit(seen, estimator, bins=bins, **inputs)
    long = seen.loc[seen.index.repeat(seen.freq)].drop(columns="freq")
    metres = {"width": 1000, "distance_unit": 0.001, "bins": bins and [1000 * b for b in bins]}
    single = fit(long.assign(distance=1000 * long.distance), estimator, **inputs, **metres)
    pd.testing.assert_frame_equal(tallied.summary_frame(), single.summary_frame())
    pd.testing.assert_frame_equal(tallied.tests, single.tests)
    shift = single.capture.params - tallied.capture.params
    assert shift.tolist() == pytest.approx([np.log(1000), 0, 0, 0], abs=1e-5)


def test_the_cramer_von_mises_test_agrees_with_scipy():
    seen = distances(lambda t: hazard_rate(t, 0.4, 2.5), 2000).round(2)
    res = fit(seen)
    sigma = res.auxiliary.loc["sigma", "estimate"] * np.sqrt(2)
    theirs = stats.cramervonmises(seen, lambda t: special.erf(t / sigma) / special.erf(1 / sigma))
    ours = res.tests.loc["cramer_von_mises"]
    assert ours.statistic == pytest.approx(theirs.statistic)
    assert ours.pvalue == pytest.approx(theirs.pvalue, rel=0.02)


def test_any_distance_within_its_bin_will_do():
    upper = np.array(BINS)[np.searchsorted(BINS, THINNING)]
    assert fit(upper, bins=BINS).estimate == fit(THINNING, bins=BINS).estimate
    assert fit(THINNING, bins=[0, 0.4, 1]).tests.empty


@pytest.mark.parametrize(("sigma", "shape"), [(0.5, 8), (0.2, 1.5)])
def test_a_half_normal_warns_of_a_shoulder_or_a_spike_and_the_average_mends_it(sigma, shape):
    seen = distances(lambda t: hazard_rate(t, sigma, shape))
    fits = [fit(seen, curve=curve) for curve in CURVES]
    gap = fits[0].aic - fits[1].aic
    assert any(f"by {gap:.1f} in AIC" in each.message for each in fits[0].diagnostics)
    truth = 150 / integrate.quad(hazard_rate, 0, 1, (sigma, shape))[0] * 1000 / 40
    assert fits[0].estimate != pytest.approx(truth, rel=0.15)
    assert fm.average(fits).estimate == pytest.approx(truth, rel=0.02)


def test_an_average_of_few_lines_keeps_their_degrees_of_freedom():
    seen = table(THINNING).assign(transect=np.repeat(range(3), [20, 50, 80]))
    res = fm.average([fit(seen, transects=UNITS[:3], curve=curve) for curve in CURVES])
    quantile = np.log(res.interval()[1] / res.estimate) / np.sqrt(np.log1p(res.cv**2))
    assert stats.t.ppf(0.975, 3) < quantile < stats.t.ppf(0.975, 2)


@pytest.mark.parametrize("curve", CURVES)
def test_sound_distances_raise_nothing(curve):
    assert not fit(THINNING, curve=curve).diagnostics


@pytest.mark.parametrize(
    "other",
    [{"width": 2}, {"bins": BINS}, {"estimator": fm.PointTransect}],
    ids=["width", "bins", "points"],
)
def test_unlike_fits_are_not_compared(other):
    with pytest.raises(fm.DataError, match="cannot be compared"):
        fm.compare([fit(THINNING), fit(THINNING, **other)])


@pytest.mark.parametrize("curve", CURVES)
def test_a_level_that_does_not_thin_out_is_all_seen(curve, codes):
    res = fit(two_divers(THINNING, FLAT), capture="~ diver", curve=curve)
    alone = fit(THINNING, curve=curve)
    assert res.by("diver").params.tolist() == pytest.approx([alone.estimate, 60 * 25])
    assert res.capture.params["diver[T.Bo]"] == np.inf
    assert res.capture.bse["Intercept"] == pytest.approx(alone.capture.bse["Intercept"])
    assert codes(res) == {"boundary"}


@pytest.mark.parametrize("curve", CURVES)
def test_points_that_do_not_thin_out(curve, codes):
    res = fit(FLAT**0.5, fm.PointTransect, curve=curve)
    assert (res.estimate, codes(res)) == (pytest.approx(60 * 50 / np.pi), {"boundary"})


def test_a_step_keeps_its_estimate_and_the_error_of_the_design(codes):
    res = fit(np.linspace(0.01, 0.6, 100), **HAZARD)
    assert res.estimate == pytest.approx(2500 / 0.6, rel=0.02)
    assert res.variance_components["capture model"] == 0 < res.se
    assert codes(res) == {"not_identified"}


def test_a_step_within_the_last_bin_has_the_error_of_its_count(codes):
    seen = np.repeat([0.1, 0.3, 0.6, 0.9], [40, 40, 40, 20])
    res = fit(seen, bins=[0, 0.25, 0.5, 0.75, 1], **HAZARD)
    assert res.estimate == pytest.approx(160 * 25, rel=1e-3)
    # The estimate is in proportion to the binomial share of the first three bins.
    error = res.variance_components["capture model"] ** 0.5
    assert error / res.estimate == pytest.approx(np.sqrt(20 / 120 / 140), rel=0.01)
    assert codes(res) == {"not_identified"}


def test_a_level_with_one_detection_has_no_error(codes):
    res = fit(two_divers(THINNING, [0.2]), formula="distance ~ diver", capture="~ diver")
    assert res.bse["Ann"] == pytest.approx(fit(THINNING).se)
    assert np.isnan(res.bse["Bo"])
    assert codes(res) == {"not_identified"}


@pytest.mark.parametrize(
    ("data", "inputs", "message"),
    [
        (two_divers(THINNING, [0, 0]), {"capture": "~ diver"}, "for diver Bo is 0"),
        (two_divers(THINNING, [0.1]), {"capture": "~ diver", "bins": BINS}, "Bo is in the first"),
        (THINNING / 10, {"bins": BINS, **HAZARD}, "Every distance is in the first bin"),
        (np.append(THINNING, np.zeros(70)), HAZARD, "spike at distance 0"),
    ],
)
def test_a_curve_of_no_width_is_refused(data, inputs, message):
    with pytest.raises(fm.EstimationError, match=message):
        fit(data, **inputs)


def test_a_distance_of_zero_from_a_point_is_used_and_counted():
    seen = distances(half_normal, dimension=2)
    zero, tiny = (fit(np.append(seen, last), fm.PointTransect) for last in (0, 1e-9))
    assert (zero.estimate, zero.llf) == pytest.approx((tiny.estimate, tiny.llf - np.log(1e-9)))
    assert zero.to_dict()["data"]["At distance 0"].startswith("1,")


@pytest.mark.parametrize(
    ("sigma", "count", "warns"), [(0.06, 5, True), (0.12, 20, True), (0.12, 5, False)]
)
def test_small_chances_of_detection(sigma, count, warns, codes):
    narrow = distances(lambda t: half_normal(t, sigma), count)
    res = fit(two_divers(THINNING, narrow), capture="~ diver")
    assert ("large_weights" in codes(res)) == warns


@pytest.mark.parametrize(
    ("inputs", "error", "message"),
    [
        ({"capture": "~ log(distance)"}, fm.FormulaError, "cannot hold 'distance'"),
        ({"capture": "~ (1 | transect)"}, fm.FormulaError, "no random effect"),
        ({"capture": "seen ~ reef"}, fm.FormulaError, "nothing left of ~"),
        ({"capture": 0.5}, fm.FormulaError, "formula for log sigma"),
        ({"capture": "~ 0"}, fm.FormulaError, "nothing to estimate"),
        ({"capture": "~ reefs"}, fm.DataError, "no column 'reefs'"),
        ({"capture": "~ depth"}, fm.DataError, "row 0: 'depth' is missing"),
        ({"curve": "uniform"}, fm.DataError, "half_normal, hazard_rate"),
        ({"bins": 4}, fm.DataError, "not their number"),
        ({"bins": [0.1, 0.5, 1]}, fm.DataError, "rise from 0 to width"),
        ({"bins": [0, 0.5, 0.9]}, fm.DataError, "rise from 0 to width"),
        ({"bins": [0, 0.5, 0.5, 1]}, fm.DataError, "rise from 0 to width"),
        ({"bins": [0, 1]}, fm.DataError, "at least 2 bins"),
        ({"bins": [0, 0.5, 1], **HAZARD}, fm.DataError, "at least 3 bins"),
        ({"estimator": fm.PointTransect, "width": 100}, fm.DataError, "distance_unit=0.01"),
    ],
)
def test_the_constructor_refuses(inputs, error, message):
    with pytest.raises(error, match=message):
        model(table(THINNING, depth=[np.nan, *range(149)]), **inputs)


@pytest.mark.parametrize(
    "inputs", [HAZARD, {"bins": BINS}, {"capture": "~ reef"}, {"estimator": fm.PointTransect}]
)
def test_other_averagings_are_only_for_one_half_normal_on_lines(inputs):
    with pytest.raises(fm.DataError, match="Leave it at 'mean'"):
        model(THINNING, **inputs).fit("observed")


def test_context_and_offsets_reach_the_scale():
    seen = table(THINNING, visibility=np.tile([2.0, 3.0], 75))
    res = fit(seen, capture="~ offset(clarity(visibility))", context={"clarity": np.log})
    sigma = np.exp(res.capture.params["Intercept"]) * seen.visibility
    chance = sigma * np.sqrt(np.pi / 2) * special.erf(1 / sigma / np.sqrt(2))
    assert res.estimate == pytest.approx(25 * np.sum(1 / chance))


def test_groups_that_the_scale_leaves_out_are_tested(codes):
    seen = two_divers(THINNING, THINNING / 2)
    shared = fit(seen, formula="distance ~ diver", capture="~ reef", **HAZARD)
    apart = fit(seen, formula="distance ~ diver", capture="~ reef + diver", **HAZARD)
    (found,) = (each for each in shared.diagnostics if each.code == "shared_capture")
    assert f"ratio {2 * (apart.llf - shared.llf):.1f} on 1 df" in found.message
    assert "shared_capture" not in codes(apart)


def test_a_replicate_refits_the_curve_that_the_block_shows():
    res = fit(THINNING, bins=BINS).bootstrap(20, seed=1)
    sigma = np.exp(res.capture.replicates["Intercept"].to_numpy())
    chance = sigma * np.sqrt(np.pi / 2) * special.erf(1 / sigma / np.sqrt(2))
    # 19 of the 20 lines are drawn, and a whole number of detections with them.
    detections = res.replicates.to_numpy().ravel() * chance / 25 * 19 / 20
    assert detections == pytest.approx(detections.round())
    assert np.ptp(sigma) > 0.02


@pytest.mark.parametrize("estimator", BOTH)
def test_without_an_area_the_result_is_a_density(estimator):
    density, total = fit(THINNING, estimator, area=None), fit(THINNING, estimator)
    assert np.array(density.interval()) * 1000 == pytest.approx(total.interval())
    assert "Density" in density.summary().as_text()


def test_densities_of_places_are_never_added(codes):
    seen, units = table(THINNING, size=2), UNITS.rename(columns={"reef": "stratum"})
    inputs = {"transects": units, "area": None, "formula": "distance ~ stratum"}
    unit_areas = pd.DataFrame({"stratum": ["inner", "outer"], "area": 1000})
    expected = fit(seen, strata=unit_areas, **inputs).summary_frame()[["estimate", "se"]] / 1000
    by_stratum, pooled = fit(seen, **inputs), fit(seen, transects=units, area=None)
    for res in (by_stratum, by_stratum.by(), pooled.by("stratum"), fit(seen, area=None).by("reef")):
        np.testing.assert_allclose(res.summary_frame()[["estimate", "se"]], expected)
    animals = pooled.by("stratum").by("stratum", total="size")
    assert animals.params.tolist() == pytest.approx(2 * expected.estimate)
    assert pooled.estimate == pytest.approx(expected.estimate.mean())
    assert "no_design" in codes(pooled) - codes(by_stratum)
    with pytest.raises(fm.FishmodError, match="not to be added"):
        _ = by_stratum.estimate


@pytest.mark.parametrize("estimator", BOTH)
@pytest.mark.parametrize("bins", [None, BINS])
def test_the_plotted_curve_has_the_area_of_the_histogram(estimator, bins, figures):
    seen = two_divers(THINNING, THINNING / 2)
    ax = fit(seen, estimator, capture="~ diver", bins=bins).plot("detection")
    bars = sum(bar.get_width() * bar.get_height() for bar in ax.patches)
    grid, curve = ax.lines[0].get_data()
    assert integrate.simpson(curve, x=grid) == pytest.approx(bars, rel=1e-4)
    assert (curve[0] if estimator is fm.LineTransect else bars) == pytest.approx(1)


def test_the_command_line_fits_capture_to_the_distances(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    table(THINNING).to_csv("seen.csv", index=False)
    UNITS.to_csv("lines.csv", index=False)
    words = ["fit", "LineTransect", "distance ~ 1", "seen.csv", "--transects=lines.csv"]
    words += ["--width=1", "--curve=hazard_rate", "--capture=~ reef", "--bins=0,0.2,0.4,0.7,1"]
    main([*words, "--format=csv"])
    printed = pd.read_csv(io.StringIO(capsys.readouterr().out))
    expected = fit(THINNING, area=None, capture="~ reef", bins=BINS, **HAZARD)
    assert printed.estimate[0] == pytest.approx(expected.estimate)
    with pytest.raises(SystemExit):
        main([*words, "--capture-data=seen.csv"])
    assert "takes no --capture-data" in capsys.readouterr().err
