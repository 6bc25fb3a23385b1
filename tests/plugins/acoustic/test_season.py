"""A season's background, species share, filled days and plot."""

import re

import numpy as np
import pandas as pd
import pytest

import fishmod as fm

RATE = 2 / np.pi * 86400


def season(rng, means, crossings=12):
    day = np.repeat(np.arange(len(means)), crossings)
    counts = {"day": day + 1, "transect": np.tile(range(crossings), len(means))}
    return pd.DataFrame(counts).assign(count=rng.poisson(np.asarray(means)[day]))


def river(data, seconds=(1.5, 2.0, 2.5, 4.0), right="day", **inputs):
    return fm.RiverPassage(f"count ~ {right}", data, targets={"seconds": seconds}, **inputs)


def test_background_and_share_keep_the_estimate_and_its_variance_unbiased(rng):
    def fit():
        inputs = {
            "background": fm.Uncertain(rng.gamma(16, 1 / 8), se=0.5),
            "share": {day: fm.Uncertain(rng.uniform(0.5, 0.7), se=0.2 / 12**0.5) for day in (1, 2)},
        }
        return river(season(rng, [9, 14]), 1 / rng.gamma(8, 1 / 16, 15), "1", **inputs).fit()

    sizes, errors = np.transpose([(res.estimate, res.se) for res in (fit() for _ in range(400))])
    assert sizes.mean() == pytest.approx(RATE * 19 * 0.5 * 0.6, rel=0.02)
    assert np.sqrt(np.mean(errors**2)) == pytest.approx(sizes.std(), rel=0.1)


def test_a_share_follows_goodmans_formula(rng):
    data = season(rng, [9, 14, 5])
    whole, part = river(data).fit(), river(data, share=fm.Uncertain(0.6, se=0.1)).fit()
    variance = 0.36 * whole.se**2 + 0.01 * whole.estimate**2 - 0.01 * whole.se**2
    assert (part.estimate, part.se**2) == pytest.approx((0.6 * whole.estimate, variance))
    assert part.cov_params().to_numpy().sum() == pytest.approx(variance)


def test_one_background_is_shared_by_all_days(rng):
    res = river(season(rng, [9, 14, 5]), [2, 2], background=fm.Uncertain(1, se=0.3)).fit()
    assert res.variance_components["background"] == pytest.approx((3 * RATE / 2 * 0.3) ** 2)
    assert res.bootstrap(600, seed=1).se == pytest.approx(res.se, rel=0.1)


def test_a_day_below_its_background_stays_negative_and_is_flagged(rng, codes):
    res = river(season(rng, [9, 0]), [2, 2], background=1).fit()
    assert res.params[2] == pytest.approx(-RATE / 2)
    assert "negative_passage" in codes(res)


def test_one_background_for_several_layers_is_refused():
    example = fm.RiverPassage.example()
    with pytest.raises(fm.DataError, match="for each layer"):
        fm.RiverPassage(example.formula, example.data, **example.inputs, background=1)


@pytest.mark.parametrize("form", [None, "%Y-%m-%d", "%d/%m/%Y", "%d %b %Y", "stamp"])
def test_days_are_filled_only_on_request_and_along_a_line(form, rng, codes):
    data = season(rng, [5, 9, 14, 20, 24, 18, 12, 6]).query("day not in (4, 5)")
    dates = pd.Timestamp("2024-07-27") + pd.to_timedelta(data.day, unit="D")
    if form:
        data = data.assign(day=dates if form == "stamp" else dates.dt.strftime(form))
    plain, filled = river(data).fit(), river(data).fit(fill_days=True)
    ends = plain.params[data.day.unique()[2:4]]
    assert filled.estimate == pytest.approx(plain.estimate + ends.sum())
    assert codes(plain) == {"missing_days", "few_traces"}
    assert codes(filled) - {"few_traces"} == {"filled_days"}
    assert filled.bootstrap(400, seed=1).se == pytest.approx(filled.se, rel=0.12)


def test_a_filled_gap_has_an_honest_error(rng):
    def error():
        run = 200 * np.exp(np.cumsum(rng.normal(0, 0.15, 30)))
        data = season(rng, run, 6).query("not 14 <= day <= 17")
        res = river(data, [2, 2]).fit(fill_days=True)
        gap = [14, 15, 16, 17]
        variance = res.cov_params().loc[gap, gap].to_numpy().sum()
        return (res.params[gap].sum() - RATE / 2 * run[13:17].sum()) / np.sqrt(variance)

    assert np.std([error() for _ in range(150)]) == pytest.approx(1, abs=0.2)


def test_the_run_is_drawn_daily_and_cumulative(rng, figures):
    res = river(season(rng, [5, 9, 14, 7]), right="1").fit()
    daily, running = res.plot("run").figure.axes
    np.testing.assert_allclose(daily.lines[0].get_ydata(), res.by("day").params)
    assert running.lines[0].get_ydata()[-1] == pytest.approx(res.estimate)
    band = running.collections[0].get_paths()[0].vertices
    assert band[:, 1].max() == pytest.approx(res.interval()[1])


def test_a_lakes_days_are_never_added():
    example = fm.LakeAbundance.example()
    twice = pd.concat([example.data.assign(day=1), example.data.assign(day=2)])
    with pytest.raises(fm.DataError, match="must not be added"):
        fm.LakeAbundance("count ~ 1", twice, **example.inputs)
    surveys = {"survey": "day", "day": None}
    res = fm.LakeAbundance("count ~ 1", twice, **example.inputs, columns=surveys).fit()
    once = fm.LakeAbundance("count ~ 1", example.data, **example.inputs).fit()
    assert list(res.params) == pytest.approx([once.estimate] * 2)


def level(days, **columns):
    """Six fish per crossing, which with traces of 2 s is 3 * RATE a day."""
    rows = {"day": np.repeat(days, 2), "transect": [1, 2] * len(days), "count": [5, 7] * len(days)}
    return pd.DataFrame(rows).assign(**columns)


def dates(days, unit="D"):
    return pd.Timestamp("2024-07-01") + pd.to_timedelta(days, unit=unit)


@pytest.mark.parametrize(
    ("days", "length", "periods", "flags"),
    [
        ([1, 8, 15, 22, 29], 7, 5, set()),
        ([1, 8, 22, 29, 36], 7, 6, {"filled_days"}),
        ([1, 2, 4, 5, 6], 7, 6, {"filled_days"}),  # the numbers of the weeks
        (dates([0, 7, 15, 22, 29]), 7, 5, {"missing_days"}),
        (dates([0, 7, 15, 29, 36]), 7, 6, {"missing_days", "filled_days"}),
        (dates([8, 33, 57, 105, 130], "h"), 1, 6, {"filled_days"}),
    ],
)
def test_a_period_that_was_counted_is_not_filled_again(days, length, periods, flags, codes):
    res = river(level(days), [2, 2], duration=length * 86400).fit(fill_days=True)
    assert res.estimate == pytest.approx(3 * RATE * length * periods)
    assert codes(res) == flags


@pytest.mark.parametrize("days", [[1, 2, 4], dates([0, 1, 3])])
@pytest.mark.parametrize("seconds", [[86400] * 3, [86400, 40000, 86400]])
def test_a_gap_is_listed_though_duration_does_not_name_it(days, seconds):
    res = river(level(days), [2, 2], duration=dict(zip(days, seconds, strict=True))).fit()
    assert re.search(r"no counts for 1 day: (3|2024-07-03)\.", res.diagnostics[0].message)


def test_days_without_a_year_are_flagged_and_not_filled(codes):
    model = river(level(["30-Jul", "31-Jul", "2-Aug"]), [2, 2])
    assert codes(model.fit()) == {"undated_days"}
    with pytest.raises(fm.DataError, match="dates with a year"):
        model.fit(fill_days=True)


def test_a_season_under_the_heading_date_is_not_taken_for_one_day():
    data = level(dates([0, 1, 2]), transect=range(6)).rename(columns={"day": "date"})
    with pytest.raises(fm.DataError, match="'day': 'date'"):
        river(data, [2, 2], "1")
    found = [river(data, [2, 2], "1", columns={"day": x}).fit().estimate for x in ("date", None)]
    assert found == pytest.approx([9 * RATE, 3 * RATE])


def test_a_section_that_was_not_counted_on_a_day_is_flagged():
    data = pd.concat([level([1, 2, 3], stratum="north"), level([1, 3], stratum="south")])
    (finding,) = river(data, [2, 2]).fit().diagnostics
    assert finding.code == "unsampled_strata"
    assert "on day 2." in finding.message


def test_a_group_with_fewer_crossings_is_not_padded_with_zeros():
    data = pd.concat([level([1], site="upper"), level([1], site="lower")[:1]])
    with pytest.raises(fm.DataError, match="site lower has no row"):
        river(data, [2, 2], "site")
    res = river(data, [2, 2], "site", fill_zeros=True).fit()
    assert res.params["lower"] == pytest.approx(RATE / 2 * 5 / 2)


@pytest.mark.parametrize("column", ["se", "share_se"])
def test_the_error_in_a_table_of_shares_is_used(column):
    shares = pd.DataFrame({"day": [1], "share": 0.5, column: 0.1})
    res = river(level([1], count=6), [2, 2], share=shares).fit()
    assert res.se == pytest.approx(0.1 * 3 * RATE)


def test_a_lakes_area_without_transects_is_flagged(codes):
    example = fm.LakeAbundance.example()
    inputs = example.inputs | {"area": {"upper": 2e6, "lower": 1e6, "deepest": 4e5}}
    assert "unsampled_strata" in codes(fm.LakeAbundance("count ~ 1", example.data, **inputs).fit())
