"""What a trawl survey's report says and shows."""

import numpy as np
import pytest

import fishmod as fm

FISH = {"haul": [1, 1, 2, 3], "length": [20, 30, 30, 20], "freq": [2, 4, 6, 3], "weight": 0.5}
HAULS = {"haul": [1, 2, 3, 4], "stratum": list("aabb"), "wing_area": [1, 2, 1, 1], "door_area": 4}
STRATA = {"stratum": ["a", "b"], "area": [100, 200]}
KEY = {"length": [20, 30], "age": [1, 2], "freq": 5}


def fitted(formula="~ 1", fish=FISH, options=None, **inputs):
    with fm.plugin.silenced():
        model = fm.TrawlSurvey(formula, fish, **{"hauls": HAULS, "strata": STRATA} | inputs)
        return model.fit(**options or {})


def words(*arguments, **inputs):
    return fitted(*arguments, **inputs)._record.origin.write_up().methods


@pytest.fixture(scope="module")
def kept():
    return fm.TrawlSurvey.example().inputs["capture"]


def test_the_equation_has_the_terms_that_the_fit_used(kept):
    plain = words()
    assert "ρ = n / v₁" in plain and "eq. 4.37" in plain
    assert not any(word in plain for word in ("delta", "aged", "one haul"))
    whole = words(
        "weight ~ 1", FISH | {"raise": 2}, capture=kept, herding=fm.Uncertain(0.1, se=0.1)
    )
    assert "(Σ c y / r) / (v₁ + h v₂)" in whole and "eq. 4.16" in whole
    assert "error of retention and herding" in whole
    other = words(capture=kept, options={"weights": "equal", "averaging": "at_zero"})
    assert "eq. 4.36" in other and "eq. 4.15" in other
    assert "delta" not in words(capture=0.5, herding=0.1)


def test_the_words_follow_the_key_and_the_single_hauls():
    assert "A fish that was not aged was shared" in words("~ age", key=KEY)
    assert "In any totals at age" in words(key=KEY)
    options = {"ages": "mode", "key_by": "pooled", "unaged_lengths": "unassigned"}
    mode = words("~ age", key=KEY, options=options)
    assert all(
        each in mode for each in ("commonest", "one age-length key", "unassigned", "left out")
    )
    assert "no age-length key" in words("~ age", FISH | {"age": 1})
    lone = HAULS | {"stratum": list("aaba")}
    assert "4.25" in words(hauls=lone)
    assert "added nothing" in words(hauls=lone, options={"single_haul": "zero"})


def test_the_hauls_stand_about_the_means_that_make_the_total(figures):
    res = fitted(capture=0.5, herding=0.5)
    ax = res.plot()
    np.testing.assert_allclose(ax.lines[0].get_ydata(), [12 / 2.5, 12 / 3, 6 / 2.5, 0])
    means = [segment[0, 1] for segment in ax.collections[0].get_segments()]
    assert np.dot(means, STRATA["area"]) == pytest.approx(res.estimate)
    assert "retention" not in res._plot_kinds()


def test_retention_is_drawn_against_length(kept, figures):
    res = fitted(capture=kept)
    ax = res.plot("retention")
    heights = np.reshape([bar.get_height() for bar in ax.patches], (2, 2))
    np.testing.assert_allclose(heights[0], [5, 10])
    chance = kept.predict({"length": [20, 30], "haul": -1}, averaging="mean")
    np.testing.assert_allclose(heights.sum(axis=0), heights[0] / chance)


def test_a_survey_without_fish_is_drawn(kept, figures):
    res = fitted(fish=FISH | {"freq": 0}, capture=kept)
    assert list(res.plot().lines[0].get_ydata()) == [0, 0, 0, 0]
