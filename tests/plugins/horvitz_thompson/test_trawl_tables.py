"""Trawl tables as agencies keep them."""

import numpy as np
import pandas as pd
import polars as pl
import pytest

import fishmod as fm

HAULS = pd.DataFrame({"haul": range(4), "stratum": list("AABB"), "wing_area": 0.05})
STRATA = pd.DataFrame({"stratum": ["A", "B"], "area": 50})
FISH = pd.DataFrame({"haul": range(4), "freq": [4, 6, 3, 7]})  # 10,000 in the sea
LENGTHS = pd.DataFrame({"haul": [0, 0, 1, 2, 2, 3], "length": [20, 21] * 3, "weight": 0.4})
NUMBERS = [12, 8, 30, 5, 9, 11]


def fit(formula="~ 1", data=FISH, **inputs):
    return fm.TrawlSurvey(formula, data, **{"hauls": HAULS, "strata": STRATA} | inputs).fit()


def said(res):
    return " ".join(each.message for each in res.diagnostics)


def repeated(table, step=0, **labels):
    ((name, values),) = labels.items()
    parts = [table.assign(**{name: value}) for value in values]
    if step:
        parts = [part.assign(haul=part.haul + i * step) for i, part in enumerate(parts)]
    return pd.concat(parts, ignore_index=True)


@pytest.mark.parametrize("period", ["quarter", "season", "Month"])
@pytest.mark.parametrize("labels", ["recur", "distinct"])
@pytest.mark.parametrize("strata", ["once", "each"])
def test_each_season_holds_all_its_fish(period, labels, strata):
    seasons, step = {period: [1, 3]}, 0 if labels == "recur" else 4
    fish = repeated(FISH, step, **seasons)
    res = fit(
        f"~ {period}",
        fish.drop(columns=period) if step else fish,
        hauls=repeated(HAULS, step, **seasons),
        strata=STRATA if strata == "once" else repeated(STRATA, **seasons),
    )
    np.testing.assert_allclose(res.summary_frame()[["estimate", "se"]], [[10_000, fit().se]] * 2)
    assert not res.diagnostics
    with pytest.raises(fm.DataError, match=f"more than one {period}"):
        _ = res.estimate


def test_strata_by_year_serve_its_seasons_and_an_empty_season_is_zero(codes):
    hauls = repeated(repeated(HAULS, 4, quarter=[1, 3]), year=[2020, 2021])
    fish = repeated(repeated(FISH, 4, quarter=[1, 3]), year=[2020, 2021])[:12]
    strata = repeated(STRATA, year=[2020, 2021]).assign(area=[50, 50, 100, 100])
    res = fit(
        "~ stratum",
        fish.drop(columns="quarter"),
        hauls=hauls,
        strata=strata,
        columns={"survey": ["year", "quarter"]},
    )
    np.testing.assert_allclose(res.by().params, [10_000, 10_000, 20_000, 0])
    np.testing.assert_allclose(res.tables["density"]["estimate"], [100] * 6 + [0] * 2)
    assert res.bootstrap(9, seed=1).by().params.index.names == ["year", "quarter"]
    assert codes(res) == {"nothing_seen"}


@pytest.mark.parametrize("column", ["vessel", "season"])
def test_haul_labels_that_restart_are_refused_with_the_column_named(column):
    with pytest.raises(fm.DataError, match=f"differ in '{column}'"):
        fit(hauls=repeated(HAULS, **{column: ["x", "y"]}))
    with pytest.raises(fm.DataError, match=f"start again in each '{column}'"):
        fit(hauls=repeated(HAULS, **{column: ["x", "y"]}).assign(stratum=list("AABBBBAA")))


def test_fish_must_name_a_season_that_their_haul_does_not():
    with pytest.raises(fm.DataError, match="data has no column 'season'"):
        fit("~ season", hauls=repeated(HAULS, season=["x", "y"]))


@pytest.mark.parametrize("formula", ["~ 1", "~ season"])
def test_seasons_that_only_the_fish_name_warn(formula, codes):
    assert codes(fit(formula, repeated(FISH, season=["x", "y"]))) == {"repeated_survey"}
    assert codes(fit(formula, FISH.assign(season=list("xyxy")))) == {"repeated_survey"}


@pytest.mark.parametrize("formula", ["~ 1", "weight ~ 1"])
def test_an_unused_tally_warns_and_its_advice_works(formula):
    fish = LENGTHS.assign(number=NUMBERS)
    assert "columns={'freq': 'number'}" in said(fit(formula, fish))
    res = fit(formula, fish, columns={"freq": "number"})
    assert res.estimate == pytest.approx(37_500 * (0.4 if "weight" in formula else 1))
    assert not res.diagnostics


def test_no_tally_applies_to_counts_or_whole_catches():
    assert not fit("number ~ 1", LENGTHS.assign(number=NUMBERS)).diagnostics
    catches = {"haul": [0, 0, 1, 2, 2, 3], "species": ["cod", "dab"] * 3, "number": NUMBERS}
    assert not fit("weight ~ species", catches | {"weight": 2.5}).diagnostics


@pytest.mark.parametrize(
    ("column", "value"), [("SubFactor", 4), ("raising_factor", 2.5), ("sample_fraction", 0.25)]
)
def test_subsampling_under_another_name_warns(column, value):
    assert column in said(fit(data=FISH.assign(**{column: value})))
    assert column in said(fit(hauls=HAULS.assign(**{column: value})))
    assert not fit(data=FISH.assign(**{column: 1})).diagnostics
    assert not fit(data=FISH.assign(**{column: value, "raise": 4})).diagnostics


def test_hauls_that_caught_more_than_was_measured_warn():
    assert "subsample" in said(fit(hauls=HAULS.assign(total_catch=[4, 60, 3, 70])))
    assert not fit(hauls=HAULS.assign(total_catch=[4, 6, 3, 7])).diagnostics


@pytest.mark.parametrize(
    ("column", "sound", "spoilt"),
    [
        ("HaulVal", "V", "I"),
        ("valid", True, False),
        ("valid", "Y", "N"),
        ("foul", 0, 1),
        ("status", "ok", "Aborted"),
        ("performance", 0, -2.1),
    ],
)
def test_hauls_marked_invalid_warn(column, sound, spoilt):
    assert "row 3 as invalid" in said(fit(hauls=HAULS.assign(**{column: [sound] * 3 + [spoilt]})))
    assert not fit(hauls=HAULS.assign(**{column: sound})).diagnostics


def test_negative_weights_are_refused_but_a_signed_response_is_not():
    fish = LENGTHS.assign(weight=[0.4, -9, 0.7, 0.5, 1, 1], weight_gain=[1, -2, 1, 1, -3, 1])
    with pytest.raises(fm.DataError, match="negative"):
        fit("weight ~ 1", fish)
    with pytest.raises(fm.DataError, match="negative"):
        fit("~ 1", fish).by(total="weight")
    assert fit("weight_gain ~ 1", fish).estimate == pytest.approx(-500)


def test_blanks_that_the_estimate_does_not_use_block_nothing():
    fish = FISH.assign(length=[30, None, 35, 31], stratum=["A", None, "B", None], age_code="x")
    res = fit("~ stratum", fish.assign(length_mm=[300, None, 350, 310]))
    assert (res.params.tolist(), res.diagnostics) == ([5000, 5000], [])


def test_other_headings_and_polars_frames():
    tables = {"data": FISH, "hauls": HAULS, "strata": STRATA}
    names = {"haul": "Tow No", "stratum": "Stratum ID", "wing_area": "swept_area"}
    frames = {
        name: pl.DataFrame(table.rename(columns=names).to_dict("list"))
        for name, table in tables.items()
    }
    res = fit(**frames)
    assert (res.estimate, res.diagnostics) == (pytest.approx(10_000), [])
