"""TrapRun's mathematics, results and warnings."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import fishmod as fm
from fishmod.cli.main import main
from fishmod.plugin import PenalisedSpline
from fishmod_tag_recovery.trap_run.field import RunField
from fishmod_tag_recovery.trap_run.season import Counts

pytestmark = pytest.mark.filterwarnings("ignore::fishmod.FishmodWarning")
COUNTS = "cbind(released, recaptured, unmarked)"
WEEKS = fm.TrapRun.example().data


def fit(table=WEEKS, right="1", method="smooth", **inputs):
    return fm.TrapRun(f"{COUNTS} ~ {right}", table, **inputs).fit(method)


def codes(res):
    return {each.code for each in res.diagnostics}


@pytest.fixture(scope="module")
def res():
    return fit(WEEKS.assign(month=WEEKS.week // 4), "log(flow)")


@pytest.mark.parametrize("lags", [0, 3])
def test_the_derivatives_are_those_of_the_density(lags, rng):
    fished = np.array([1, 0.5, 0, 1, 1, 1, 0.3, 1])
    released = np.array([40.0, 0, 30, 50, 60, 0, 20, 30])
    is_open = np.array([np.pad(fished, (0, k))[k:] > 0 for k in range(lags + 1)]).T
    recaptured = rng.poisson(2.0, is_open.shape) * is_open * (released[:, None] > 0)
    counts = Counts(released, recaptured * 1.0, rng.poisson(50 * fished), fished, 0 * fished)
    field = RunField(counts, PenalisedSpline([5, 3]), rng.normal(size=(8, 2)))
    x = (field.start() + rng.normal(0, 0.3, field.at.size))[:, None]
    w, steps = rng.normal(0, 0.3, 4 if lags else 3), 1e-5 * np.eye(len(x))
    slopes = (field.density(x + steps, w) - field.density(x - steps, w)) / 2e-5
    np.testing.assert_allclose(field.gradient(x, w)[:, 0], slopes, atol=1e-5)
    bends = (field.gradient(x - steps, w) - field.gradient(x + steps, w)) / 2e-5
    np.testing.assert_allclose(field.information(x, w, definite=False), bends, atol=1e-5)
    leading, width = field.band
    assert not np.triu(bends[:leading, :leading], width + 1).any()
    assert np.linalg.eigvalsh(field.information(x, w, definite=True)).min() > 0


def test_the_stratified_estimate_is_all_but_unbiased():
    """By enumeration of 3,000 fish and 200 marks at an efficiency of 0.1."""
    m, u = (grid.ravel() for grid in np.meshgrid(np.arange(1, 50), np.arange(210, 400)))
    table = pd.DataFrame({"released": 200, "recaptured": m, "unmarked": u})
    each = fit(table, method="stratified")
    chance = stats.binom.pmf(m, 200, 0.1) * stats.binom.pmf(u, 3000, 0.1)
    assert chance @ each.params == pytest.approx(3000, rel=1e-6)
    assert chance @ each.bse**2 == pytest.approx(chance @ (each.params - 3000) ** 2, rel=1e-3)


def test_two_traps_add_every_mark_even_of_a_discarded_trial():
    weeks = WEEKS.assign(recaptured=WEEKS.recaptured.where(WEEKS.week != 16))
    one, two = fit(weeks), fit(weeks, traps=2)
    np.testing.assert_allclose(two.params, one.params + 1200)
    assert two.interval() == pytest.approx(np.add(one.interval(), 12_000))
    pd.testing.assert_frame_equal(two.tables["timing"], one.tables["timing"])


def test_a_fit_repeats_exactly_and_another_seed_hardly_differs(res):
    assert fit(right="log(flow)").interval() == res.interval()
    other = fm.TrapRun(f"{COUNTS} ~ log(flow)", WEEKS).fit(seed=5)
    assert other.interval() != res.interval()
    assert other.interval() == pytest.approx(res.interval(), rel=0.01)


def test_coefficients_are_in_the_users_units(res):
    other = fit(right="I(10 * log(flow) + 100)")
    assert other.estimate == pytest.approx(res.estimate, rel=1e-3)
    (intercept, slope), own = res.auxiliary.estimate.iloc[1:3], other.auxiliary.estimate
    assert list(own.iloc[1:3]) == pytest.approx([intercept - 10 * slope, slope / 10], abs=0.02)
    fitted = 1 / (1 + np.exp(-intercept - slope * np.log(WEEKS.flow)))
    assert fitted.mean() == pytest.approx(WEEKS.recaptured.mean() / 1200, rel=0.05)


def test_the_guard_is_the_gap_between_own_and_smoothed_efficiency(res):
    own = (WEEKS.released + 1) / (WEEKS.recaptured + 1)
    gaps = WEEKS.unmarked * (own - 1 / res.tables["strata"].efficiency.to_numpy())
    moved = (res.conf_int() - res.conf_int(method="posterior")).sum(axis=1)
    np.testing.assert_allclose((moved - gaps.to_numpy()) / res.params, 0, atol=0.004)
    months = res.by("month").scale(2)
    summed = (months.conf_int() - months.conf_int(method="posterior")).sum(axis=1)
    np.testing.assert_allclose(summed, 2 * moved.groupby(moved.index // 4).sum())
    assert res.by("month").interval() == res.interval()


def test_a_trap_that_fished_half_a_week_saw_half_its_fish():
    half = WEEKS.week == 18
    weeks = WEEKS.assign(fished=1 - half / 2, unmarked=WEEKS.unmarked // (1 + half))
    whole, part = fit(), fit(weeks)
    assert part.params[18] == pytest.approx(whole.params[18], rel=0.1)
    assert part.bse[18] > 1.5 * whole.bse[18]


def test_timing_fills_each_row_evenly():
    even = pd.DataFrame({"day": range(100, 120, 2), "released": 10**5, "recaptured": 50_000})
    timed = fm.TrapRun(f"{COUNTS} ~ 1", even.assign(unmarked=10**5)).fit(timing=[0.25, 0.9])
    assert list(timed.tables["timing"].estimate) == pytest.approx([105, 118], abs=0.02)
    assert timed.tables["strata"].share.sum() == pytest.approx(1)


def test_years_are_fitted_alone_and_one_that_fails_is_masked(res):
    years = [WEEKS.assign(year=2020, recaptured=0), WEEKS.assign(year=2021)]
    both = fit(pd.concat(years).eval("month = week // 4"), "log(flow)", jump_after={2020: [17]})
    assert np.isnan(both.by().params[2020])
    assert "no_estimate" in codes(both)
    assert tuple(both.by().conf_int().loc[2021]) == pytest.approx(res.interval())
    np.testing.assert_allclose(both.by("month").conf_int().loc[2021], res.by("month").conf_int())


def test_scale_keeps_the_mean_and_the_curve_true(res):
    doubled = res.scale(2)
    assert doubled.auxiliary.estimate["N_mean"] == 2 * res.auxiliary.estimate["N_mean"]
    np.testing.assert_allclose(doubled.tables["strata"].smooth, 2 * res.tables["strata"].smooth)


def test_the_summary_says_what_the_numbers_are(res):
    text = " ".join(str(res.summary()).split())
    for words in ("posterior medians", "do not add up", "Priors", "50% by 18.", "almost no power"):
        assert words in text
    assert not res.diagnostics
    assert res.llf is None


def without_trials(rows):
    return WEEKS.assign(released=WEEKS.released * ~rows, recaptured=WEEKS.recaptured * ~rows)


SPARSE = WEEKS.assign(released=8, recaptured=[0, 0, 1, 0, 0, 1, 0, 0, 0, 0])
LOW_AT_THE_PEAK = WEEKS.assign(released=150, recaptured=[30, 25, 23, 12, 4, 19, 14, 23, 24, 35])


@pytest.mark.parametrize(
    ("table", "right", "expected"),
    [
        (without_trials(WEEKS.week == 18), "1", {"unmeasured_run"}),
        (WEEKS.assign(fished=0.7), "1", {"unmeasured_run"}),
        (without_trials(WEEKS.week > 17), "1", {"unmeasured_run", "extrapolation"}),
        (without_trials(WEEKS.week == 18), "flow", {"unmeasured_run", "extrapolation"}),
        (LOW_AT_THE_PEAK, "1", {"shrunk_efficiency"}),
        (SPARSE, "1", {"few_recaptures", "long_tail"}),
    ],
)
def test_each_weakness_has_its_diagnostic(table, right, expected):
    assert codes(fit(table, right)) == expected


def test_efficiency_in_spells_warns_only_where_some_of_the_run_is_unmeasured():
    spells = (100 + 60 * np.sin(np.arange(30) / 4)).round()
    weeks = pd.DataFrame({"released": 1000, "recaptured": spells, "unmarked": 5 * spells})
    assert "poor_fit" not in codes(fit(weeks))
    assert "poor_fit" in codes(fit(weeks.assign(fished=0.5)))


def test_counts_far_from_the_model_give_a_rough_posterior():
    wild = {
        "released": 5000,
        "lag0": [2500, 0, 4900, 10, 3000, 50],
        "lag1": [2400, 4990, 90, 4000, 0, 0],
        "unmarked": [10**8, 5, 10**6, 10**9, 40, 10**7],
    }
    res = fm.TrapRun("cbind(released, lag0, lag1, unmarked) ~ 1", pd.DataFrame(wild)).fit()
    assert "rough_posterior" in codes(res)


@pytest.mark.parametrize("seed", range(5))
def test_any_season_has_ordered_limits_above_the_fish_seen(seed):
    rng = np.random.default_rng(seed)
    p, fished = 10 ** rng.uniform(-2, 0, 8), rng.permutation([0, 0.05, 0.5, 1, 1, 1, 1, 1])
    weeks = pd.DataFrame({"released": rng.permutation([0, 0, 2, 2, 50, 50, 900, 900])})
    weeks["recaptured"] = rng.binomial(weeks.released, p)
    weeks["unmarked"] = rng.poisson(10 ** rng.uniform(1, 7) * p * fished)
    res = fit(weeks.assign(fished=fished), traps=seed % 2 + 1, jump_after=[3])
    for each in (res, res.by()):
        ordered = each.summary_frame()[["seen", "lower", "estimate", "upper"]]
        assert np.isfinite(ordered).all(axis=None)
        assert (np.diff(ordered) >= 0).all()


def test_a_stratified_run_on_few_recaptures_warns():
    assert codes(fit(LOW_AT_THE_PEAK, method="stratified")) == {"few_recaptures"}
    merged = fit(LOW_AT_THE_PEAK.assign(stratum=WEEKS.week // 2), method="stratified")
    assert not merged.diagnostics
    with pytest.raises(fm.DataError, match="within a stratum"):
        merged.by("week")


def test_the_plots_show_the_counts_and_follow_alpha(res):
    wide, narrow = (res.plot(alpha=alpha) for alpha in (0.05, 0.5))
    points = next(line for line in wide.lines if "own trial" in line.get_label())
    np.testing.assert_allclose(points.get_ydata(), fit(method="stratified").params)
    tops = [ax.collections[0].get_paths()[0].vertices[:, 1].max() for ax in (wide, narrow)]
    assert tops == pytest.approx([res.conf_int(alpha).upper.max() for alpha in (0.05, 0.5)])
    np.testing.assert_allclose(
        res.plot("efficiency").lines[-1].get_ydata(), WEEKS.recaptured / 1200
    )
    assert res.by("month").plot().get_xlabel() == "month"


def test_the_command_line_takes_every_option(tmp_path, capsys):
    WEEKS.to_csv(path := tmp_path / "weeks.csv", index=False)
    options = ["--traps", "2", "--jump-after", "17", "--timing", "0.25,0.75", "--seed", "3"]
    main(["fit", "TrapRun", f"{COUNTS} ~ log(flow)", str(path), *options])
    expected = fm.TrapRun(f"{COUNTS} ~ log(flow)", WEEKS, traps=2, jump_after=[17]).fit(seed=3)
    assert f"{expected.estimate:,.0f}" in capsys.readouterr().out


def test_the_stratified_method_keeps_the_contract():
    example = fm.plugin.Example(f"{COUNTS} ~ 1", WEEKS, options={"method": "stratified"})
    fm.testing.check_estimator(fm.TrapRun, example, strict=True)
