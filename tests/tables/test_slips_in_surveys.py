"""Tables of electrofishing, gear trials and transects that are easily misread."""

import numpy as np
import pandas as pd
import pytest

import fishmod as fm

PASSES = pd.DataFrame({"site": list("aaabbb"), "pass": [1, 2, 3] * 2})
TALLY = PASSES.assign(n=[60, 24, 10, 40, 16, 6])
FISH = TALLY.loc[TALLY.index.repeat(TALLY["n"]), ["site", "pass"]].assign(species="trout", length=9)
SHEET = pd.DataFrame(
    {
        "site": list("aabbcc"),
        "species": ["trout", "salmon"] * 3,
        "area": [100, 100, 150, 150, 120, 120],
        "p1": [60, 40, 50, 30, 44, 21],
        "p2": [24, 16, 22, 11, 20, 9],
    }
)
NETS = fm.MeshSelectivity.example().data


@pytest.mark.parametrize(
    ("model", "table"),
    [
        (lambda n, data: fm.Removal(f"{n} ~ site", data, passes=PASSES, capture="~ 1"), TALLY),
        (
            lambda n, data: fm.MeshSelectivity(f"{n} ~ length", data),
            NETS.rename(columns={"catch": "n"}),
        ),
        (lambda n, data: fm.CaptureModel(f"cbind({n}, lost) ~ 1", data), TALLY.assign(lost=5)),
        (
            lambda n, data: fm.CaptureFrequencies(f"{n} ~ 1", data),
            pd.DataFrame({"n": [1] * 30 + [2] * 9}),
        ),
    ],
)
def test_a_count_headed_freq_is_not_multiplied_by_itself(model, table):
    plain, headed = (
        model("n", table).fit(),
        model("freq", table.rename(columns={"n": "freq"})).fit(),
    )
    pd.testing.assert_frame_equal(headed.summary_frame(), plain.summary_frame())


def by_fish(fish):
    return fm.Removal("~ site", fish, passes=PASSES, capture="~ 1").fit()


def test_fish_of_one_visit_that_are_a_year_apart_are_doubted(codes):
    days = np.resize(["2022-08-01", "2022-08-02"], len(FISH))
    assert not codes(by_fish(FISH.assign(date=days)))
    assert codes(by_fish(FISH.assign(date=np.char.replace(days, "22-08-02", "23-08-02")))) == {
        "repeated_survey"
    }


def test_a_sheet_that_adds_two_visits_to_a_site_is_doubted(codes):
    twice = pd.concat([SHEET.assign(date="2022-08-01"), SHEET.assign(date="2023-08-01")])
    formula = "cbind(p1, p2) ~ site + species + date"
    assert "repeated_survey" in codes(fm.Removal(formula, twice, capture="~ 1").fit())
    assert not codes(fm.Removal(formula, twice[:6], capture="~ 1").fit())


@pytest.mark.parametrize("species", [None, "NO FISH"])
def test_a_row_that_marks_an_empty_pass_is_doubted(codes, species):
    marker = pd.DataFrame({"site": ["b"], "pass": [3], "species": [species]})
    fish = pd.concat([FISH[:-6], marker], ignore_index=True)
    assert "ambiguous_counts" in codes(by_fish(fish))
    assert "ambiguous_counts" not in codes(by_fish(FISH[:-5]))


def density(sheet, groups="site + species"):
    return fm.Removal(f"cbind(p1, p2) ~ {groups}", sheet, capture="~ 1").fit().per("area")


def test_an_area_that_counts_once_for_each_kind_of_fish_is_doubted(codes):
    sheet = SHEET.rename(columns={"site": "Station", "species": "Art"})
    assert codes(density(sheet, "Station + Art")) == {"ambiguous_counts"}
    assert not codes(density(sheet.assign(area=[100, 90, 150, 80, 120, 70]), "Station + Art"))


def test_an_area_that_is_a_code_for_missing_is_doubted(codes):
    assert not codes(density(SHEET))
    assert codes(density(SHEET.replace({"area": {120: 9999}}))) == {"missing_code"}


def test_gillnet_lengths_in_two_units_are_doubted(codes):
    mixed = NETS.assign(length=NETS["length"] * np.where(NETS["haul"] < "S04", 10, 1))
    assert "doubtful_units" in codes(fm.MeshSelectivity("catch ~ length", mixed).fit())


@pytest.mark.parametrize("column", ["species", "control_fraction", "SubFactor", "Pair"])
def test_a_column_that_would_change_a_paired_trial_is_doubted(codes, rng, column):
    length = np.tile(range(20, 45, 2), 2)
    trial = pd.DataFrame({"length": length, "control": rng.poisson(40, 26)})
    trial["test"] = rng.poisson(40 / (1 + np.exp(0.4 * (30 - length))))

    def fit(data):
        return fm.CaptureModel("cbind(test, control) ~ length", data, split=0.5).fit()

    assert "unused_column" not in codes(fit(trial))
    assert "unused_column" in codes(fit(trial.assign(**{column: np.repeat([2, 3], 13)})))


@pytest.fixture
def swim(rng, codes):
    """The diagnostics of a sound survey, after changes to its tables."""
    lines = pd.DataFrame({"transect": range(20), "length": 0.2})
    distance = np.abs(rng.normal(0, 4, 200))
    seen = pd.DataFrame({"transect": np.arange(200) % 20, "distance": distance})[distance < 10]

    def doubts(detections=(), effort=(), bins=None):
        design = {"width": 10, "area": 2, "distance_unit": 0.001, "bins": bins}
        data, transects = seen.assign(**dict(detections)), lines.assign(**dict(effort))
        return codes(fm.LineTransect("distance ~ 1", data, transects=transects, **design).fit())

    assert not doubts()
    return doubts


def test_lines_or_distances_in_two_units_are_doubted(swim):
    assert "doubtful_units" in swim(effort={"length": [200] + [0.2] * 19})
    in_cm = {"distance": lambda seen: seen.distance * np.where(seen.transect < 6, 100, 1)}
    assert "doubtful_units" in swim(in_cm)


def test_visits_that_only_the_detections_have_are_doubted(swim):
    assert swim({"visits": 2}) == {"unused_column"}
    assert not swim({"visits": 2}, {"visits": 2})


@pytest.mark.parametrize(
    ("step", "first", "doubted"), [(2, 0, True), (1, 1, True), (2, 1, False), (2, 2, False)]
)
def test_classes_of_distance_by_lower_edge_or_number_are_doubted(swim, step, first, doubted):
    classes = {"distance": lambda seen: seen.distance // 2 * step + first}
    assert ("ambiguous_counts" in swim(classes, bins=[0, 2, 4, 6, 8, 10])) == doubted
