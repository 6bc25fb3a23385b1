"""Tables with a row per animal: columns of 0 and 1, tallies, surveys and covariates."""

import numpy as np
import pandas as pd
import pytest

import fishmod as fm
import fishmod_petersen as fp

TROUT = fm.datasets.simulate_trout(size=400)
SURVEY = {"survey": ["year", "season"]}


def spread(occasions):
    """The trout caught in the first few samples, with a column for each."""
    fish = TROUT.assign(history=TROUT["history"].str[:occasions]).query("history.str.contains('1')")
    names = [f"o{j + 1}" for j in range(occasions)]
    columns = {name: fish["history"].str[j].astype(int) for j, name in enumerate(names)}
    return fish.assign(**columns), f"cbind({', '.join(names)})"


def seasons(table):
    return pd.concat([table.assign(year=2020, season=season) for season in ("spring", "fall")])


@pytest.mark.parametrize("occasions", [2, 3, 4])
@pytest.mark.parametrize("model", [fm.Schnabel, fm.Huggins, fm.CaptureFrequencies])
def test_columns_of_zeros_and_ones_are_histories(model, occasions, codes):
    fish, left = spread(occasions)
    given = {"subgroups": "sex"} if model is fm.Schnabel else {}
    text, columns = (model(f"{each} ~ 1", fish, **given).fit() for each in ("history", left))
    assert (columns.estimate, codes(columns)) == (text.estimate, codes(text))
    assert columns.tests.equals(text.tests)


def test_residence_and_the_summary_take_columns_too():
    fish, left = spread(4)
    text, columns = (fm.ResidenceTime(f"{each} ~ 1", fish).fit() for each in ("history", left))
    assert columns.params.equals(text.params)
    for given in (left, ["o1", "o2", "o3", "o4"]):
        assert fp.history_summary(fish, given).equals(fp.history_summary(fish))


def test_fish_caught_one_at_a_time_are_still_counts():
    data = {"n": [1] * 8, "m": [0, 0, 0, 1, 0, 1, 0, 1]}
    assert len(fm.Schnabel("cbind(n, m) ~ 1", data).fit("craig").tables["occasions"]) == 8


def test_three_occasions_are_not_three_counts():
    fish, left = spread(3)
    with pytest.raises(fm.DataError, match="3 occasions"):
        fm.Petersen(f"{left} ~ 1", fish, pool=True)
    with pytest.raises(fm.DataError, match="3 occasions"):
        fp.test_recapture_rate(f"{left} ~ sex", fish)
    fish, _ = spread(2)
    counts = fm.Petersen("cbind(o1, o2, both) ~ 1", fish.assign(both=fish.o1 * fish.o2), pool=True)
    assert counts.fit().estimate == fm.Petersen("history ~ 1", fish).fit().estimate


def test_an_occasion_left_out_of_the_formula_is_doubted(codes):
    fish, left = spread(3)
    assert codes(fm.Huggins(f"{left} ~ 1", fish.assign(o4=fish.o1)).fit()) == {"unused_column"}
    with pytest.raises(fm.DataError, match="'o3'.*one more occasion"):
        fm.Huggins("cbind(o1, o2) ~ 1", fish)


@pytest.mark.parametrize(
    "model",
    [fm.Huggins, fm.Schnabel, fm.CaptureFrequencies, fm.ResidenceTime, fm.TagLoss, fm.Recruitment],
)
def test_a_tally_under_another_name_is_doubted_and_can_be_named(model, codes):
    study = model.example()
    data = study.data.assign(freq=study.data.get("freq", 1 + np.arange(len(study.data)) ** 2 % 5))
    right = model(study.formula, data, **study.inputs).fit().params
    data = data.rename(columns={"freq": "number"})
    assert "unused_frequency" in codes(model(study.formula, data, **study.inputs).fit())
    named = model(study.formula, data, **study.inputs, columns={"freq": "number"}).fit()
    assert named.params.equals(right)


def test_functions_doubt_a_tally_too():
    data = {"history": ["10", "01", "11"] * 2, "sex": list("fffmmm"), "n": [30, 40, 10, 9, 8, 20]}
    with pytest.warns(fm.FishmodWarning, match="'n'"):
        fp.history_summary(data)
    with pytest.warns(fm.FishmodWarning, match="'n'"):
        fp.test_marked_fraction("history ~ sex", data)
    assert fp.history_summary(data, columns={"freq": "n"})["caught"].tolist() == [69, 78]
    assert fp.test_recapture_rate("history ~ sex", data, columns={"freq": "n"}).pvalue < 0.001


def test_a_tally_on_the_left_of_capture_frequencies_is_refused():
    with pytest.raises(fm.FormulaError, match="'freq': 'animals'"):
        fm.CaptureFrequencies("animals ~ captures", {"captures": [1, 2], "animals": [30, 8]})


def test_codes_for_missing_in_a_covariate_and_a_total(codes):
    fish = TROUT.assign(length=[-999, *TROUT["length"][1:]], weight=[-9] + [1.0] * (len(TROUT) - 1))
    assert "missing_code" in codes(fm.Huggins("history ~ length", fish).fit())
    res = fm.Huggins("history ~ sex", fish).fit()
    assert not codes(res)
    with pytest.raises(fm.DataError, match="negative"):
        res.by(total="weight")


def test_the_year_of_first_capture_does_not_cut_a_census(codes):
    fish = TROUT.assign(year=np.where(TROUT["history"].str[:2] == "00", 2021, 2020))
    for model in (fm.Huggins, fm.Schnabel, fm.CaptureFrequencies):
        assert (
            model("history ~ 1", fish).fit().estimate == model("history ~ 1", TROUT).fit().estimate
        )


def test_simulated_studies_keep_their_surveys_and_gain_no_warning(rng, codes):
    fish, left = spread(4)
    tags = fm.TagLoss.example()
    for model, formula, data in [
        (fm.Huggins, f"{left} ~ season", fish.assign(freq=2)),
        (fm.TagLoss, tags.formula.replace("~ 1", "~ season"), tags.data),
    ]:
        res = model(formula, seasons(data), columns=SURVEY).fit()
        again = res._record.simulate(rng)
        assert (list(again.params.index), codes(again)) == (list(res.params.index), set())
        assert "shared_capture" in codes(
            model(formula.replace("season", "1"), seasons(data), columns=SURVEY).fit()
        )


def test_each_survey_may_have_its_own_covariates():
    fish, _ = spread(3)
    efforts = {"spring": [1.0, 2.0, 4.0], "fall": [3.0, 1.0, 2.0]}
    tables = {k: pd.DataFrame({"pass": [1, 2, 3], "effort": v}) for k, v in efforts.items()}
    covariates = pd.concat([table.assign(season=k) for k, table in tables.items()]).iloc[::-1]
    model = fm.Huggins(
        "history ~ season * effort", seasons(fish), covariates=covariates, columns=SURVEY
    )
    for season, table in tables.items():
        alone = fm.Huggins("history ~ effort", fish, covariates=table).fit().estimate
        assert model.fit().params[2020, season] == pytest.approx(alone)
