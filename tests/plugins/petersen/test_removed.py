"""Every estimator that takes histories honours the role ``removed``, or refuses it."""

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, special

import fishmod as fm
import fishmod_petersen as petersen
from fishmod_petersen import capture_histories, history_summary

pytestmark = pytest.mark.filterwarnings("ignore::fishmod.FishmodWarning")


def study(occasions=4, lost=0.3, size=500, seed=1):
    rng = np.random.default_rng(seed)
    caught, gone = np.zeros((size, occasions), int), np.zeros(size, bool)
    for j in range(occasions):
        caught[:, j] = ~gone & (rng.random(size) < 0.3)
        gone |= (caught[:, j] == 1) & (rng.random(size) < lost)
    fish = {
        "history": ["".join(map(str, row)) for row in caught],
        "removed": gone.astype(int),
        "sex": rng.choice(["f", "m"], size),
        "length": rng.normal(200, 20, size).round(),
    }
    return pd.DataFrame(fish)[caught.any(axis=1)]


def early(fish):
    return (fish["removed"] == 1) & fish["history"].str.endswith("0")


def test_the_summary_counts_releases_and_marks_at_large():
    fish = {"history": ["100", "110", "110", "011"], "removed": [1, 1, 0, 1], "freq": [2, 3, 5, 7]}
    table = history_summary(pd.DataFrame(fish))
    assert list(table["caught"]) == [10, 15, 7]
    assert list(table["released"]) == [8, 12, 0]
    assert list(table["marked_before"]) == [0, 8, 12]
    counted = history_summary(pd.DataFrame(fish).assign(removed=[0, 0, 0, 3]))
    assert list(counted["released"]) == [10, 15, 4]


@pytest.mark.parametrize("method", ["darroch", "overton", "mean_petersen", "schnabel"])
def test_schnabel_agrees_with_its_table_of_counts(method):
    fish = study()
    table = history_summary(fish).assign(removed=lambda t: t["caught"] - t["released"])
    res = fm.Schnabel("history ~ 1", fish).fit(method)
    for third in ("released", "removed"):
        counted = fm.Schnabel(f"cbind(caught, recaptured, {third}) ~ 1", table).fit(method)
        pd.testing.assert_frame_equal(res.summary_frame(), counted.summary_frame())
    assert res.tests.empty


def test_counts_cannot_be_given_the_role():
    table = history_summary(study())
    with pytest.raises(fm.DataError, match="needs capture histories"):
        fm.Schnabel("cbind(caught, recaptured) ~ 1", table, columns={"removed": "last_seen"})


def test_huggins_with_an_effect_of_occasion_is_darrochs_estimate():
    fish = study()
    fits = [fm.Huggins("history ~ occasion", fish).fit(), fm.Schnabel("history ~ 1", fish).fit()]
    assert fits[0].estimate == pytest.approx(fits[1].estimate, rel=1e-6)
    assert fm.compare(fits)["delta"].max() < 1e-6
    ignored = fm.Huggins("history ~ 1", fish, columns={"removed": None}).fit()
    with pytest.raises(fm.FishmodError):
        fm.compare([fits[0], ignored])


def test_huggins_maximises_the_likelihood_written_fish_by_fish():
    fish = study()

    def minus_loglike(logits):
        (p, again), total = special.expit(logits), 0
        for history, removed in zip(fish["history"], fish["removed"], strict=True):
            before, _, after = (history.rstrip("0") if removed else history).partition("1")
            chance = (1 - p) ** len(before) * p
            chance *= again ** after.count("1") * (1 - again) ** after.count("0")
            total -= np.log(chance / (1 - (1 - p) ** 4))
        return total

    best = optimize.minimize(minus_loglike, [0, 0])
    res = fm.Huggins("history ~ marked", fish).fit()
    assert res.llf == pytest.approx(-best.fun)
    assert res.estimate == pytest.approx(len(fish) / (1 - special.expit(-best.x[0]) ** 4), rel=1e-4)


@pytest.mark.parametrize("name", ["Huggins", "Schnabel"])
def test_simulated_studies_lose_fish_too(name, rng):
    res = getattr(fm, name)("history ~ 1", study()).fit()
    again = [res._record.simulate(rng) for _ in range(20)]
    assert np.mean([each.estimate for each in again]) == pytest.approx(res.estimate, rel=0.05)
    assert "Removed" in str(again[0].summary())


def test_petersen_takes_removed_fish_for_deaths():
    fish = {"history": ["10", "10", "11", "01"], "removed": [0, 1, 1, 1], "freq": [60, 9, 20, 70]}
    res = fm.Petersen("history ~ 1", pd.DataFrame(fish)).fit()
    assert res.estimate == pytest.approx(81 * 91 / 21 - 1 + 9)
    with pytest.raises(fm.DataError, match="added twice"):
        fm.Petersen("history ~ 1", pd.DataFrame(fish).assign(deaths=[0, 9, 0, 0]))


@pytest.mark.parametrize(
    ("test", "right"),
    [
        (petersen.test_recapture_rate, "sex"),
        (petersen.test_marked_fraction, "sex"),
        (petersen.test_size_selectivity, "length"),
    ],
)
def test_the_tests_of_assumptions_count_only_releases(test, right):
    fish = study(2)
    released = fish[~early(fish)].drop(columns="removed")
    assert test(f"history ~ {right}", fish).pvalue == test(f"history ~ {right}", released).pvalue


@pytest.mark.parametrize("method", ["tag_loss", "double_tag"])
def test_tag_loss_adds_the_fish_removed(method):
    formula = "cbind(tags, second, seen) ~ 1"
    rows = [(2, 0, 0, 800, 0), (2, 1, 1, 65, 1), (2, 1, 2, 135, 0), (0, 1, 0, 900, 1)]
    rows += [(2, 0, 0, 30, 1), (0, 0, 0, 10, 1)]
    fish = pd.DataFrame(rows, columns=["tags", "second", "seen", "freq", "removed"])
    res = fm.TagLoss(formula, fish).fit(method)
    alive = fm.TagLoss(formula, fish[:4].drop(columns="removed")).fit(method)
    assert res.estimate == pytest.approx(alive.estimate + 40)
    assert res.bse.iloc[0] == pytest.approx(alive.bse.iloc[0], rel=1e-4)


@pytest.mark.parametrize("name", ["CaptureFrequencies", "ResidenceTime"])
def test_methods_that_cannot_allow_for_removals_refuse_them(name):
    with pytest.raises(fm.DataError, match=r"cannot allow.*Use .*'removed': None"):
        getattr(fm, name)("history ~ 1", study())


@pytest.mark.parametrize(
    "name", ["Petersen", "Schnabel", "Huggins", "CaptureFrequencies", "ResidenceTime"]
)
def test_removals_on_the_last_occasion_or_switched_off_change_nothing(name):
    fish = study(2 if name == "Petersen" else 6)
    if name == "ResidenceTime":
        fish = pd.DataFrame({"history": ["10000", "11000", "10100", "01110", "00011"]})
        fish = fish.assign(freq=[60, 15, 4, 5, 6], removed=1)

    def fitted(data, **keywords):
        return getattr(fm, name)("history ~ 1", data, **keywords).fit().summary_frame()

    plain = fitted(fish.drop(columns="removed"))
    for flags in (0, fish["history"].str.endswith("1")):
        pd.testing.assert_frame_equal(fitted(fish.assign(removed=flags)), plain)
    pd.testing.assert_frame_equal(fitted(fish, columns={"removed": None}), plain)


def captures(**more):
    return pd.DataFrame({"tag": ["A", "B", "A", None, "B"], "occasion": [2, 1, 1, 1, 3]} | more)


def test_a_removal_is_carried_from_the_last_capture():
    fish = capture_histories(captures(dead=["y", "", "n", "y", None]), columns={"removed": "dead"})
    assert list(fish["history"]) == ["110", "101", "100"]
    assert list(fish["removed"]) == [1, 0, 1]


def test_a_fish_cannot_be_caught_after_its_removal():
    with pytest.raises(fm.DataError, match=r"row 4: .* after it was removed in row 1"):
        capture_histories(captures(removed=[0, 1, 0, 1, 0]))
