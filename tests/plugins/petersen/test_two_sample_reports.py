"""The words and the plots of the two-sample estimators, TagLoss and Huggins."""

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from scipy import stats

import fishmod as fm
import fishmod_petersen as fp
from fishmod.presentation.report import bibliography

pytestmark = pytest.mark.filterwarnings("ignore::fishmod.FishmodWarning", "error::RuntimeWarning")

COVES = {"n1": [50, 80, 40, 70], "n2": [90, 120, 75, 140], "m2": [12, 25, 8, 20]}
DOUBLES = pd.DataFrame(
    [[1, 1, 0, 0, 0], [1, 1, 1, 1, 0], [1, 1, 1, 0, 1], [1, 1, 1, 1, 1], [0, 0, 1, 0, 0]],
    columns=["a", "b", "second", "a_seen", "b_seen"],
).assign(freq=[800, 40, 20, 140, 1500])
TAGS = "cbind(a, b, second, a_seen, b_seen) ~ 1"


def petersen(n1=120, n2=180, m=48, **keywords):
    return fm.Petersen.from_counts(marked=n1, examined=n2, recaptured=m, **keywords)


def subareas(counts=COVES, **keywords):
    return fm.Subareas("cbind(n1, n2, m2) ~ 1", counts, marked=1500, **keywords)


def classes():
    """Recruits of 15 cm, and then nine unmarked fish for each recapture in every class."""
    recaptures = np.array([0, 5, 12, 16, 9, 4])
    fish = {"length": [15, 20, 25, 30, 35, 40] * 2, "tag": [0] * 6 + [1] * 6}
    fish["freq"] = [200, *9 * recaptures[1:], *recaptures]
    return fm.Recruitment("cbind(length, tag) ~ 1", fish, marked=299)


def words(res):
    return res._record.origin.write_up()


def drawn(res, kind=None, **options):
    """The lines, and the heights of the bars, by their labels."""
    ax = res.plot(kind, ax=Figure().subplots(), **options)
    assert ax.get_title() and ax.get_xlabel() and ax.get_ylabel()
    assert not any("$" in each.get_text() for each in ax.get_xticklabels(which="both"))
    parts = {line.get_label(): np.array(line.get_data(), dtype=float) for line in ax.lines}
    parts |= {patch.get_label(): patch for patch in ax.patches}
    return parts | {bars.get_label(): bars.datavalues for bars in ax.containers}


def test_each_calculation_has_words_of_its_own_and_names_its_source():
    tags, trout = fm.TagLoss(TAGS, DOUBLES), fm.datasets.simulate_trout(size=200)
    shy = fm.Huggins("history ~ marked", trout)
    fits = {
        "Chapman 1951": [petersen().fit(), petersen(deaths=3).fit()],
        "Petersen 1896": [petersen(replacement=each).fit("petersen") for each in (False, True)],
        "Bailey 1951": [petersen().fit("bailey"), petersen(replacement=True).fit()],
        "Ricker 1975": [petersen().fit("ricker")],
        "Gaskell and Parr 1966": [petersen().fit("gaskell_parr")],
        "Nyangoma 1991": [
            petersen().fit("eberhardt"),
            *(petersen(stop=each).fit() for each in ("marked", "unmarked")),
            petersen(stop="marked", replacement=True).fit(),
            *(subareas(n_areas=9).fit(variance=v) for v in (None, "between", "binomial")),
            *(subareas(n_areas=areas).fit("mean") for areas in (None, 9)),
            subareas(n_areas=9).fit("expansion"),
        ],
        "Paloheimo 1963": [subareas().fit("least_squares")],
        "Robson and Flick 1965": [
            classes().fit(**each) for each in ({}, {"alpha": 0.1}, {"pools": 6}, {"successive": 2})
        ],
        "Hyun et al. 2012": [tags.fit(), tags.fit(variance="no_covariance")],
        "Seber 1982": [tags.fit("double_tag")],
        "Huggins 1989": [fm.Huggins("history ~ 1", trout).fit(), shy.fit(), shy.fit("observed")],
    }
    texts = [(source, words(res).methods) for source, own in fits.items() for res in own]
    assert len({text for _, text in texts}) == len(texts)
    for source, text in texts:
        assert source in bibliography.cited(text)
        assert set(bibliography.cited(text)) <= set(bibliography.entries())


def test_two_stages_without_a_count_of_areas_are_told_as_the_variance_that_they_equal():
    default, between = subareas().fit(), subareas().fit(variance="between")
    assert default.se == pytest.approx(between.se)
    assert words(default).methods == words(between).methods


def test_unequal_marked_shares_count_only_against_the_binomial_variance():
    for variance, claimed in (("binomial", True), ("between", False)):
        named = words(subareas().fit(variance=variance)).assumptions.values()
        assert (["homogeneity"] in named) == claimed


@pytest.mark.parametrize("replacement", [False, True])
def test_petersen_shows_the_likelihood_of_its_recaptures(replacement):
    res = petersen(deaths=7, replacement=replacement).fit()
    parts = drawn(res, alpha=0.1, method="poisson")
    sizes, curve = parts["likelihood, if catchability is equal"]
    whole = np.arange(np.ceil(sizes[0]), sizes[-1]) - 7
    law = stats.binom(180, 120 / whole) if replacement else stats.hypergeom(whole, 120, 180)
    chances = law.pmf(48)
    assert np.interp(whole + 7, sizes, curve) == pytest.approx(chances / chances.max(), abs=1e-3)
    assert parts[f"estimate, {res.estimate:.0f}"][0, 0] == res.estimate
    assert (
        "90% poisson limits, {:.0f} to {:.0f}".format(*res.interval(0.1, method="poisson")) in parts
    )


@pytest.mark.parametrize(
    ("counts", "method"),
    [((100, 50, 0), "petersen"), ((40, 50, 1), "gaskell_parr"), ((40, 50, 0), "eberhardt")],
)
def test_petersen_draws_no_estimate_where_it_has_none(counts, method):
    res = petersen(*counts).fit(method)
    assert not any(label.startswith("estimate") for label in drawn(res))
    assert drawn(res, "samples")["estimated as never caught"] == [0]


def test_petersen_shows_a_few_groups_as_bars_and_thousands_as_a_sample_of_points():
    lakes = pd.DataFrame({"lake": range(3000), "n1": 90, "n2": 80, "m2": np.arange(3000) % 30})
    few = fm.Petersen("cbind(n1, n2, m2) ~ lake", lakes[1:4]).fit()
    bars = drawn(few, "samples")
    labels = ["first only", "both", "second only", "estimated as never caught"]
    assert sum(bars[each] for each in labels) == pytest.approx(few.params)
    many = fm.Petersen("cbind(n1, n2, m2) ~ lake", lakes).fit()
    points = drawn(many, "samples")
    shown = np.hstack([points["8 or more recaptures"], points["fewer recaptures"]])[1]
    assert len(shown) == 2000
    assert set(shown) == set(many.params[lakes["m2"] > 0])


def test_subareas_shows_each_part_about_the_fit():
    model = subareas(n_areas=9)
    parts = drawn(model.fit())
    assert parts["each area"].tolist() == [COVES["n2"], COVES["m2"]]
    x, y = parts["fitted marked share, 0.153"][:, 1]
    assert y / x == pytest.approx(65 / 425)
    assert drawn(model.fit("least_squares"))["each catch"][1, 0] == 12 / 90
    res = model.fit("expansion")
    assert 9 * drawn(res)["Chapman's estimate for each area"][1].mean() == pytest.approx(
        res.estimate
    )
    assert "fitted marked share, 0" in drawn(subareas(COVES | {"m2": [0] * 4}).fit())


def test_coarse_classes_of_length_do_not_inflate_the_estimate():
    assert classes().fit().estimate == pytest.approx((299 + 1) * (9 + 1) - 1)


def test_recruitment_shows_the_recruits_and_where_the_estimate_begins():
    parts = drawn(classes().fit())
    assert parts["unmarked"].sum() == 200 + 9 * 46
    assert parts["unmarked expected without recruits"][1] == pytest.approx(
        [0, 45, 108, 144, 81, 36]
    )
    assert parts["used from 25 up"][0, 0] == 25


@pytest.mark.parametrize("method", ["tag_loss", "double_tag"])
def test_tag_loss_shows_the_recaptures_that_lost_every_tag(method):
    parts = drawn(fm.TagLoss(TAGS, DOUBLES, retention="~ tag").fit(method))
    assert parts["observed"][:3].tolist() == [40, 20, 140]
    assert parts["expected"][1, :3] == pytest.approx([40, 20, 140], rel=1e-4)
    assert parts["estimated to have passed as untagged"] == pytest.approx([40 * 20 / 140], rel=1e-4)


def test_tag_loss_says_when_it_fixed_retention():
    res = fm.TagLoss(TAGS, DOUBLES.iloc[[0, 3, 4]]).fit()
    assert "fixed at 1" in words(res).methods
    assert drawn(res)["estimated to have passed as untagged"] == [0]


def test_huggins_shows_capture_along_its_measurement():
    trout = fm.datasets.simulate_trout(size=300)
    res = fm.Huggins("history ~ occasion + sex + length", trout).fit()
    parts = drawn(res)
    assert len(parts["seen"]) > 2
    assert parts["seen"].sum() == len(trout)
    assert parts["estimated as missed"].sum() == pytest.approx(res.estimate - len(trout))


def test_huggins_expects_no_recapture_of_a_removed_fish():
    trout = fm.datasets.simulate_trout(size=300)
    trout["removed"] = (trout["history"] == "1000") * 1
    res = fm.Huggins("history ~ marked", trout).fit()
    parts = drawn(res)
    assert "not put back" in words(res).methods
    assert parts["first captures"].sum() == pytest.approx(parts["expected"][1, :4].sum())
    assert parts["recaptures"].sum() == pytest.approx(parts["expected"][1, 4:].sum(), rel=1e-4)


def test_a_side_study_reports_its_source_and_offers_no_false_call(tmp_path):
    reporting = fp.non_reporting(
        marked=900, inspected=1000, inspected_tags=50, other=4000, other_tags=120
    )
    cormack = fp.test_catchability(marked=500, second_only=80, third_only=70, both=30)
    ratio = fp.compare_populations((100, 100, 10), (100, 300, 50))
    for res, source, expected in (
        (reporting, "Paulik 1961", [50, 200]),
        (cormack, "Cormack 1966", [88, 22]),
        (ratio, "Chapman and Overton 1966", [15, 45]),
    ):
        assert source in bibliography.cited(words(res).methods)
        assert drawn(res)["expected"][1] == pytest.approx(expected)
    page = reporting.report(tmp_path / "rate.html").read_text(encoding="utf-8")
    assert "Detection of incomplete reporting" in page
    assert "fm.NonReporting" not in page
