"""A group is the same alone as beside others, and a table of many raises no idle alarms."""

import numpy as np
import pandas as pd
import pytest

import fishmod as fm

ROUNDS = {"out": [150, 100], "n": [400, 350], "m": [20, 29]}
DOUBLE = {"out": [2, 2, 2, 0], "second": [0, 1, 1, 1], "seen": [0, 1, 2, 0]}
EQUAL = {"catch": [60, 25, 11], "effort": [1, 1, 1]}
UNEQUAL = {"catch": [80, 50, 12, 9], "effort": [10, 14, 8, 11]}
TWO_PASSES = {"catch": [60, 20], "effort": [1210, 1185]}
PARTS = {"n": [90, 120, 75], "m": [12, 25, 8]}
SPANS = {"span": [0, 1, 2, 2, 3], "between": [0, 0, 0, 1, 1], "freq": [200, 70, 20, 25, 14]}

# The estimator, the left of ~, a sound group, an awkward one, and the keywords of both calls.
NEIGHBOURS = [
    (fm.Removal, "catch", EQUAL, UNEQUAL, {}, {}),
    (fm.Removal, "catch", UNEQUAL, EQUAL, {}, {}),
    (fm.Removal, "catch", UNEQUAL, EQUAL, {}, {"ricker": True}),
    (fm.Removal, "catch", EQUAL, UNEQUAL, {}, {"prior": (2, 3)}),
    (fm.Removal, "catch", EQUAL, UNEQUAL, {}, {"method": "zippin"}),
    (fm.Removal, "catch", TWO_PASSES, UNEQUAL, {}, {}),
    (fm.Removal, "catch", UNEQUAL, TWO_PASSES, {}, {}),
    (fm.Removal, "catch", TWO_PASSES, EQUAL, {}, {"method": "two_pass"}),
    (fm.Removal, "catch", EQUAL, {"catch": [9], "effort": [1]}, {}, {}),
    (fm.Removal, "catch", EQUAL, {"catch": [None, None], "effort": [1, 1]}, {}, {}),
    (fm.Removal, "cbind(a, b)", {"a": [60], "b": [20]}, {"a": [9], "b": [None]}, {}, {}),
    (fm.Removal, "catch", EQUAL | {"pass": [1, 2, 4]}, UNEQUAL | {"pass": [1, 2, 3, 5]}, {}, {}),
    (
        fm.Schnabel,
        "cbind(n, m)",
        {"n": [40, 52, 47], "m": [0, 6, 11]},
        {"n": [9], "m": [0]},
        {},
        {},
    ),
    (
        fm.Schnabel,
        "history",
        {"history": ["110", "011", "100", "001"], "freq": [9, 8, 30, 25]},
        {"history": ["110"], "freq": [0]},
        {},
        {},
    ),
    (
        fm.CaptureFrequencies,
        "captures",
        {"captures": [1, 2, 3], "freq": [50, 20, 6]},
        {"captures": [1], "freq": [0]},
        {"occasions": 5},
        {},
    ),
    (fm.Subareas, "cbind(n, m)", PARTS, {"n": [50], "m": [4]}, {"marked": {"a": 900, "z": 90}}, {}),
    (
        fm.Subareas,
        "cbind(n, m)",
        PARTS,
        {"n": [9, 1], "m": [4, 0]},
        {"marked": {"a": 900, "z": 90}},
        {},
    ),
    (
        fm.SingleRecapture,
        "cbind(out, n, m)",
        ROUNDS,
        {"out": [5], "n": [0], "m": [0]},
        {"marks": "added"},
        {},
    ),
    (
        fm.ResidenceTime,
        "cbind(span, between)",
        SPANS,
        {"span": [0], "between": [0], "freq": [4]},
        {},
        {},
    ),
    (
        fm.Petersen,
        "cbind(a, b, m)",
        {"a": [90], "b": [80], "m": [9]},
        {"a": [9], "b": [8], "m": [0]},
        {},
        {"method": "petersen"},
    ),
]


@pytest.mark.parametrize(("cls", "left", "own", "other", "inputs", "options"), NEIGHBOURS)
def test_a_group_is_the_same_beside_an_awkward_one(cls, left, own, other, inputs, options):
    tables = [
        pd.DataFrame(each, dtype=object).assign(site=name)
        for name, each in (("a", own), ("z", other))
    ]
    alone, beside = (
        cls(f"{left} ~ site", pd.concat(tables[:count]), **inputs).fit(**options)
        for count in (1, 2)
    )
    assert np.isfinite(alone.params).all()
    for method in (None, *alone.interval_methods):
        pd.testing.assert_frame_equal(
            alone.summary_frame(method=method).loc[["a"]],
            beside.summary_frame(method=method).loc[["a"]],
        )
    assert np.isfinite(beside.params["z"]).all() or "site z" in str(beside.diagnostics)


def test_double_tags_stand_beside_a_group_with_single_ones():
    own = pd.DataFrame(DOUBLE | {"freq": [800, 65, 135, 1900], "site": "a"})
    both = pd.concat([own, own.assign(out=[1, 1, 2, 0], site="z")])
    alone = fm.TagLoss("cbind(out, second, seen) ~ 1", own).fit("double_tag")
    beside = fm.TagLoss("cbind(out, second, seen) ~ site", both).fit("double_tag")
    assert tuple(beside.conf_int().loc["a"]) == pytest.approx(alone.interval())
    assert np.isnan(beside.params["z"])


def test_the_summary_says_which_sites_got_which_method():
    both = pd.concat([pd.DataFrame(EQUAL).assign(site="a"), pd.DataFrame(UNEQUAL).assign(site="b")])
    text = " ".join(str(fm.Removal("catch ~ site", both).fit().summary()).split())
    assert "carle_strub" in text
    assert "b: Effort differs between passes, so the method is leslie." in text


def test_a_method_that_suits_no_group_is_refused():
    both = pd.concat([pd.DataFrame(UNEQUAL).assign(site=site) for site in "ab"])
    with pytest.raises(fm.DataError, match="needs equal effort"):
        fm.Removal("catch ~ site", both).fit("zippin")


def sites(rng, count, fish=40, chance=0.5, passes=3):
    caught_on = rng.geometric(chance, (count, fish, 1))
    catches = (caught_on == np.arange(passes) + 1).sum(axis=1)
    return pd.DataFrame({"site": np.repeat(range(count), passes), "catch": catches.ravel()})


@pytest.mark.parametrize(
    ("count", "fish", "warned"), [(30, 40, True), (8, 40, False), (30, 2000, False)]
)
def test_a_sum_over_many_small_sites_warns(rng, codes, count, fish, warned):
    assert (
        "biased_sum" in codes(fm.Removal("catch ~ site", sites(rng, count, fish)).fit())
    ) == warned


def test_years_are_not_a_sum(rng, codes):
    years = sites(rng, 30).assign(year=lambda table: table.pop("site") + 1990)
    assert "biased_sum" not in codes(fm.Removal("catch ~ 1", years).fit())


@pytest.mark.parametrize(("chance", "passes"), [(0.5, 3), (0.7, 5)])
def test_a_hundred_sound_sites_seldom_fit_poorly(rng, codes, chance, passes):
    studies = (sites(rng, 100, 60, chance, passes) for _ in range(15))
    assert sum("poor_fit" in codes(fm.Removal("catch ~ site", each).fit()) for each in studies) <= 2


def test_one_bad_site_in_a_hundred_is_still_found(rng):
    bad = pd.DataFrame({"site": "bad", "catch": [200, 20, 60]})
    res = fm.Removal("catch ~ site", pd.concat([sites(rng, 99).astype({"site": str}), bad])).fit()
    assert [d.message.partition(":")[0] for d in res.diagnostics if d.code == "poor_fit"] == [
        "site bad"
    ]


def test_forty_sound_lakes_seldom_get_a_lower_bound(rng, codes):
    def lakes():
        captures = rng.binomial(6, 0.25, 40 * 150)
        fish = pd.DataFrame({"lake": np.repeat(range(40), 150), "captures": captures})
        return fm.CaptureFrequencies("captures ~ lake", fish[captures > 0], occasions=6).fit()

    assert sum("lower_bound" in codes(lakes()) for _ in range(15)) <= 3


def two_samples(rng, mean_length, chance):
    length = rng.normal(mean_length, 5, 2000)
    first, second = rng.random((2, 2000)) < chance(length)
    return pd.DataFrame({"first": first, "second": second, "length": length})[first | second]


def test_lakes_that_differ_in_size_and_rate_are_not_taken_for_selective_gear(rng, codes):
    small, large = two_samples(rng, 20, lambda _: 0.15), two_samples(rng, 40, lambda _: 0.4)
    lakes = pd.concat([small.assign(lake="a"), large.assign(lake="b")])
    assert not codes(fm.Petersen("cbind(first, second) ~ lake", lakes).fit())


def test_selective_gear_is_flagged_over_several_years(rng, codes):
    years = [two_samples(rng, 30, lambda x: (x - 10) / 60).assign(year=y) for y in (2020, 2021)]
    res = fm.Petersen("cbind(first, second) ~ 1", pd.concat(years)).fit()
    assert codes(res) == {"assumption_rejected"}
