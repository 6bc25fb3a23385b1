"""The write-ups and plots of the open designs, and which of their fits may be averaged."""

import numpy as np
import pandas as pd
import pytest

import fishmod as fm

pytestmark = [
    pytest.mark.filterwarnings("ignore::fishmod.FishmodWarning"),
    pytest.mark.filterwarnings("error::RuntimeWarning"),
    pytest.mark.usefixtures("figures"),
]

SMOLTS, CARCASSES = fm.CormackJollySeber.example().data, fm.JollySeber.example().data
CHUB = fm.RobustDesign.example().data
AGES = pd.DataFrame({"age": [1, 2, 3, 4, 5, 6, 7], "catch": [41, 160, 102, 49, 37, 12, 6]})


def words(res):
    return res._record.origin.write_up()


def claimed(res):
    return {name for names in words(res).assumptions.values() for name in names}


def drawn(ax):
    bars = {each.get_label(): [bar.get_height() for bar in each] for each in ax.containers}
    return bars | {each.get_label(): list(each.get_ydata()) for each in ax.lines}


def robust(formula="history ~ 1", **keywords):
    return fm.RobustDesign(formula, CHUB, sessions=[3] * 4, survival="~ 1", **keywords).fit()


def test_free_rates_expect_the_recaptures_that_were_seen_when_fish_are_removed():
    smolts = SMOLTS.assign(removed=(SMOLTS.index % 7 == 0) * 1)
    res = fm.CormackJollySeber("history ~ occasion", smolts).fit()
    shown = drawn(res.plot("recaptures"))
    assert shown["observed"] == res.tables["m_array"][[2, 3, 4]].sum().tolist()
    assert shown["expected"] == pytest.approx(shown["observed"])
    assert "Cormack 1964" in words(res).methods and "not put back" in words(res).methods
    assert words(res).headline == "cumulative"
    assert {"3.SR", "total"} <= claimed(res)


def test_the_survival_write_up_follows_the_options():
    options = {"intervals": [1, 2, 1], "fixed": {"survival": {3: 0.8}}}
    model = fm.CormackJollySeber("history ~ 1", SMOLTS, survival="~ since_marking", **options)
    res = model.fit(dispersion=2)
    for phrase in ("lengths were 1, 2, 1", "fixed at 0.8 after occasion 3", "ĉ = 2"):
        assert phrase in words(res).methods
    assert claimed(res).isdisjoint(["3.SR", "total"])


def test_survival_by_length_draws_each_rate_that_can_be_estimated():
    smolts = SMOLTS.assign(length=90 + SMOLTS.index % 40)
    res = fm.CormackJollySeber("history ~ occasion", smolts, survival="~ occasion + length").fit()
    shown = drawn(res.plot("survival_by_length"))
    ends = res.survival.predict(pd.DataFrame({"occasion": 2, "length": [90, 129]}))
    assert shown["survival, occasion 2"][::39] == pytest.approx(ends.tolist())
    assert "survival, occasion 3" not in shown
    observed = np.mean(shown["share of releases seen again"])
    assert np.mean(shown["share expected"]) == pytest.approx(observed, abs=0.01)


def test_a_fixed_survival_gets_no_curve():
    smolts, fixed = SMOLTS.assign(length=SMOLTS.index % 40), {"survival": {1: 0.8}}
    res = fm.CormackJollySeber("history ~ 1", smolts, survival="~ occasion + length", fixed=fixed)
    curves = [name for name in drawn(res.fit().plot("survival_by_length")) if "survival" in name]
    assert curves == ["survival, occasion 2", "survival, occasion 3"]


def test_jolly_seber_shows_and_describes_each_method():
    model = fm.JollySeber("history ~ occasion", CARCASSES)
    popan, closed = model.fit(), model.fit("classical")
    shown, counts = drawn(popan.plot("catches")), popan.tables["counts"]
    assert shown["caught"] == counts["caught"].tolist()
    # With every rate free, only the factorials of N keep the fit from the counts.
    assert shown["expected catch"] == pytest.approx(shown["caught"], abs=0.5)
    assert shown["expected marked"] == pytest.approx(counts["recaptured"].tolist(), abs=0.5)
    alive = drawn(closed.plot("catches"))["marked fish alive, estimated"]
    assert alive == pytest.approx(closed.tables["marked"]["estimate"].tolist())
    assert "Schwarz and Arnason (1996)" in words(popan).methods
    assert "(n + 1) M / (m + 1)" in words(closed).methods
    assert "N = n M / m" in words(model.fit("classical", correction=False)).methods


def test_the_headline_of_popan_is_the_gross_superpopulation():
    res = fm.JollySeber("history ~ 1", CARCASSES, survival="~ 1").fit()
    assert res._block(words(res).headline).estimate == res.superpopulation(gross=True).estimate


@pytest.mark.parametrize("formula", ["history ~ session", "history ~ session + marked"])
def test_the_robust_design_expects_about_the_catches_of_each_session(formula):
    res = robust(formula)
    shown = {name: np.reshape(each, (4, 3)) for name, each in drawn(res.plot("catches")).items()}
    assert shown["caught"].sum() == CHUB["history"].str.count("1").sum()
    assert shown["expected catch"].sum() == pytest.approx(shown["caught"].sum(), rel=0.02)
    marked = shown["marked in the same session"]
    assert shown["expected marked"].sum() == pytest.approx(marked.sum(), rel=0.05)
    assert not shown["expected marked"][:, 0].any()
    assert ("chance of first capture" in words(res).methods) == ("marked" in formula)


def test_markovian_emigration_is_described_with_the_tests_that_hold_under_it():
    methods = words(robust(emigration="markov")).methods
    assert "Kendall et al. (1997)" in methods and "Markovian" in methods
    assert "3.Sm" in methods and "2.CT" not in methods


@pytest.mark.parametrize(
    ("ages", "options", "phrase", "tested"),
    [
        (AGES, {}, "T / (n + T − 1)", False),  # noqa: RUF001
        (AGES, {"dispersion": 1}, "no allowance", True),
        (AGES, {"method": "heincke"}, "Heincke (1913)", True),
        (AGES, {"last_age": 6}, "older fish cut off", False),
        (AGES.assign(age=[*"123456", "7+"]), {}, "plus group", False),
    ],
)
def test_a_catch_curve_describes_the_estimator_that_it_used(ages, options, phrase, tested):
    res = fm.CatchCurve("catch ~ 1", ages).fit(**options)
    assert phrase in words(res).methods
    assert ("overdispersion" in claimed(res)) == tested
    assert ("Student's t" in words(res).intervals["logit"]) != tested


@pytest.mark.parametrize("later", [49, 0])
def test_batch_marks_show_their_counts_and_estimates(later):
    counts = {"m1": [500], "c2": [479], "r12": [later], "m2": [400], "r13": [45], "r23": [later]}
    two = fm.TwoReleases("cbind(m1, m2, r13, r23) ~ 1", counts).fit()
    shown = drawn(two.plot())
    assert shown["observed"] == [9, later / 4]
    assert 9 / shown["estimated for marks that are alive"][0] == pytest.approx(two.estimate)
    three = fm.TripleCatch("cbind(m1, c2, r12, m2, r13, r23) ~ 1", counts).fit()
    shown = drawn(three.plot())
    assert shown["caught"] == [later, 479]
    assert shown["present, estimated"] == pytest.approx([500 * two.estimate, three.estimate])
    assert "Ricker 1975" in words(two).methods and "Bailey (1951)" in words(three).methods


def test_an_occasion_without_sampling_expects_no_fish():
    gap = CARCASSES.assign(history=CARCASSES["history"].map(lambda h: f"{h[:2]}0{h[2:]}"))
    options = {"survival": "~ 1", "fixed": {"capture": {3: 0}}}
    res = fm.CormackJollySeber("history ~ 1", gap, **options).fit()
    assert drawn(res.plot("recaptures"))["expected"][1] == 0
    res = fm.RobustDesign("history ~ 1", gap, sessions=[2, 1, 3], **options).fit()
    expected = drawn(res.plot("catches"))["expected catch"]
    assert expected[2] == 0 and np.isfinite(expected).all()


@pytest.mark.parametrize(
    ("name", "data", "keywords", "count"),
    [
        ("CormackJollySeber", SMOLTS, {}, 3),
        ("JollySeber", CARCASSES, {}, 4),
        ("RobustDesign", CHUB, {"sessions": [3] * 4}, 3),
    ],
)
def test_survival_in_different_units_of_time_is_not_averaged(name, data, keywords, count):
    plain, ones, weeks = (
        getattr(fm, name)("history ~ 1", data, survival="~ 1", intervals=each, **keywords).fit()
        for each in (None, [1] * count, [7] * count)
    )
    assert fm.compare([plain, ones])["weight"].tolist() == pytest.approx([0.5, 0.5])
    for function in (fm.compare, fm.average):
        with pytest.raises(fm.DataError, match=r"intervals=\[7, 7, 7"):
            function([plain, weeks])
