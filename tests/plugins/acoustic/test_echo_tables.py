"""Echo-integration tables as exports and agencies keep them."""

import numpy as np
import pandas as pd
import pytest

import fishmod as fm

# Three transects of 4, 6 and 5 intervals of half a mile, each in three depth bins.
CELLS = pd.DataFrame(
    [(t, i + 1, b) for t, n in ((1, 4), (2, 6), (3, 5)) for i in range(n) for b in (1, 2, 3)],
    columns=["transect", "interval", "layer"],
).assign(length=0.5, density=np.random.default_rng(1).gamma(2, 20, 45).round(1))
SPARSE = CELLS[(CELLS.interval + CELLS.layer) % 3 > 0]
INTERVALS = CELLS.groupby(["transect", "interval", "length"], as_index=False).density.sum()
BINS = CELLS.groupby(["transect", "layer"], as_index=False).agg(
    {"length": "sum", "density": "mean"}
)


def fit(data, formula="density ~ 1", **inputs):
    return fm.EchoIntegration(formula, data, **{"area": 100} | inputs).fit()


def by_hand(cells):
    """Jolly and Hampton's mean and its error, for the intervals of CELLS."""
    n = np.array([4, 6, 5])
    means = cells.groupby("transect").density.sum().to_numpy() / n
    mean = n @ means / 15
    return pytest.approx((100 * mean, 100 * np.sqrt(1.5 * np.sum((n * (means - mean)) ** 2)) / 15))


def assert_right(res, cells=CELLS):
    assert (res.estimate, res.se) == by_hand(cells)
    assert not res.diagnostics


def test_an_export_that_omits_empty_cells():
    rows = [(t, i, 1 if i < 3 else 2, 1.0, 10.0 * t) for t in (1, 2, 3) for i in range(6)]
    assert fit(pd.DataFrame(rows, columns=CELLS.columns)).estimate == pytest.approx(2000)
    assert_right(fit(SPARSE.sample(frac=1, random_state=1)), SPARSE)


@pytest.mark.parametrize(
    "name", ["Layer", "depth", "depth_bin", "Layer_depth_min", "channel", "species", "Region_name"]
)
def test_rows_that_share_an_interval_are_added(name):
    data = SPARSE.rename(columns={"layer": name, "interval": "Interval", "transect": "Transect ID"})
    res = fit(data)
    assert_right(res, SPARSE)
    assert res.by(name).params.sum() == pytest.approx(res.estimate)


def test_intervals_under_another_heading_are_doubted_where_it_matters():
    renamed = {"interval": "Dist_M"}
    (finding,) = fit(SPARSE.rename(columns=renamed)).diagnostics
    assert "columns={'interval': 'Dist_M'}" in finding.message
    assert_right(fit(SPARSE.rename(columns=renamed), columns={"interval": "Dist_M"}), SPARSE)
    assert_right(fit(CELLS.rename(columns=renamed)))


def test_species_and_layers_together():
    data = pd.concat([SPARSE.assign(species="smelt"), SPARSE[::2].assign(species="cisco")])
    assert_right(fit(data, "density ~ species"), data)


@pytest.mark.parametrize("name", ["depth_bin", "Layer_depth_min", "channel", "species"])
def test_bins_without_intervals_are_added(name):
    assert_right(fit(BINS.rename(columns={"layer": name})))
    assert_right(fit(CELLS.drop(columns="interval").rename(columns={"layer": name})))


def test_deep_bins_end_where_the_bottom_rises(codes):
    cells = CELLS.query("layer < 3 or interval < 3")
    assert_right(fit(cells.drop(columns="interval").rename(columns={"layer": "depth_bin"})), cells)
    data = cells.drop(columns="interval").rename(columns={"layer": "depth"})
    assert codes(fit(data)) == {"unused_column"}


@pytest.mark.parametrize(
    ("data", "formula", "named"),
    [
        (BINS.rename(columns={"layer": "Tiefe"}), "density ~ 1", "'Tiefe'"),
        (BINS.rename(columns={"density": "fish_m3"}), "fish_m3 ~ 1", "thickness"),
        (BINS.assign(transect_length=BINS.transect**2), "density ~ 1", "'transect_length'"),
        (pd.concat([BINS.assign(kHz=38), BINS.assign(kHz=120)]), "density ~ 1", "'kHz'"),
        (
            pd.concat([BINS.assign(phase=1), BINS.assign(phase=2, transect=BINS.transect + 3)]),
            "density ~ phase",
            "'phase'",
        ),
    ],
)
def test_other_columns_that_would_change_the_answer(data, formula, named):
    (finding,) = fit(data, formula).diagnostics
    assert named in finding.message


def test_unused_columns_may_hold_lists():
    assert_right(fit(CELLS.assign(depth=[[1]] * 45, month=[[1]] * 45)))


def test_a_depth_that_may_be_a_bin_or_the_bottom_is_doubted():
    data = BINS.rename(columns={"layer": "depth"})
    (finding,) = fit(data).diagnostics
    assert "columns={'layer': 'depth'}" in finding.message
    assert fit(data).estimate == pytest.approx(fit(BINS).estimate)
    assert_right(fit(data, "density ~ depth"))
    assert_right(fit(data, columns={"layer": "depth"}))
    assert not fit(data, columns={"layer": None}).diagnostics


@pytest.mark.parametrize("name", ["depth", "bottom_depth"])
def test_the_bottoms_depth_raises_nothing(name, rng):
    soundings = INTERVALS.assign(**{name: rng.uniform(20, 90, 15).round()})
    assert_right(fit(soundings))
    assert_right(fit(soundings.drop(columns="interval")))
    assert_right(fit(CELLS.merge(soundings.drop(columns="density"))))


@pytest.mark.parametrize("name", ["frequency", "channel"])
def test_two_frequencies_are_not_added(name):
    data = pd.concat([INTERVALS.assign(**{name: 38}), INTERVALS.assign(**{name: 120})])
    res = fit(data)
    assert (res.estimate, res.se) == by_hand(CELLS)
    assert [(d.code, repr(name) in d.message) for d in res.diagnostics] == [
        ("repeated_intervals", True)
    ]


@pytest.mark.parametrize("absent", [1, 3])
def test_absent_intervals_are_doubted_unless_the_export_keeps_its_zeros(absent, codes):
    data = CELLS.query(f"not (transect == 2 and interval == {absent})")
    assert codes(fit(data)) == {"absent_rows"}
    assert not codes(fit(data.assign(density=data.density * (data.index > 0))))


def test_lengths_that_are_not_the_intervals_own(codes):
    whole = INTERVALS.assign(length=INTERVALS.groupby("transect").length.transform("sum"))
    assert codes(fit(whole)) == {"doubtful_units"}
    log = INTERVALS.drop(columns="length").assign(Dist_M=463 + 926 * np.arange(15))
    assert codes(fit(log, columns={"length": "Dist_M"})) == {"doubtful_units"}
    with pytest.raises(fm.DataError, match="length of each interval"):
        fit(log)


def test_rows_without_a_transect_are_doubted():
    for data in (INTERVALS, BINS.rename(columns={"layer": "species"})):
        (finding,) = fit(data.rename(columns={"transect": "Region_name"})).diagnostics
        assert "columns={'transect'" in finding.message


def test_a_row_for_all_species_is_never_added_in_silence(codes):
    species = CELLS.rename(columns={"layer": "species"}).astype({"species": str})
    assert "total_row" in codes(fit(pd.concat([species, INTERVALS.assign(species="Total")])))


@pytest.mark.parametrize("shift", [0, 10])
@pytest.mark.parametrize("name", ["season", "month", "cruise"])
def test_each_repeat_of_the_survey_gets_all_its_fish(name, shift):
    again = CELLS.assign(transect=CELLS.transect + shift, density=2 * CELLS.density)
    data = pd.concat([CELLS.assign(**{name: 1}), again.assign(**{name: 2})]).assign(year=2024)
    once = fit(CELLS)
    for res in (fit(data, f"density ~ {name}"), fit(data, columns={"survey": ["year", name]})):
        assert list(res.params) == pytest.approx([once.estimate, 2 * once.estimate])
        assert list(res.bse) == pytest.approx([once.se, 2 * once.se])
        assert res.by("layer").params.sum() == pytest.approx(3 * once.estimate)
        assert not res.diagnostics


@pytest.mark.parametrize("name", ["season", "month", "date"])
def test_repeats_that_the_formula_does_not_name_are_doubted(name):
    data = pd.concat([BINS.assign(**{name: 1}), BINS.assign(**{name: 2})])
    (finding,) = fit(data).diagnostics
    assert f"columns={{'survey': ['{name}']}}" in finding.message


def test_areas_with_all_some_or_none_of_the_surveys_columns():
    surveys = pd.DataFrame({"year": [1, 1, 2, 2], "season": list("abab"), "area": [1, 2, 3, 4]})
    data, columns = (
        CELLS.merge(surveys[["year", "season"]], "cross"),
        {"survey": ["year", "season"]},
    )
    for area, expected in [
        (surveys, [1, 2, 3, 4]),
        (surveys[:2].drop(columns="year"), [1, 2, 1, 2]),
        ({1: 5, 2: 7}, [5, 5, 7, 7]),
        ({"area": [9]}, [9] * 4),
    ]:
        res = fit(data, area=area, columns=columns)
        assert list(res.params / fit(CELLS, area=1).estimate) == pytest.approx(expected)
        assert not res.diagnostics


@pytest.mark.parametrize(
    "name",
    [
        "NASC",
        "PRC_NASC",
        "sA",
        "s_A",
        "ABC",
        "PRC_ABC",
        "Sv",
        "Sv_mean",
        "MVBS",
        "nasc_38",
        "NASC120",
        "backscatter",
        "herring_nasc",
        "fish_sA",
        "Area_Backscatter_Strength",
    ],
)
def test_backscatter_is_not_taken_for_fish(name):
    with pytest.raises(fm.DataError, match="target_strength="):
        fit(BINS.rename(columns={"density": name}), f"{name} ~ 1")


@pytest.mark.parametrize("name", ["salmon", "density_from_nasc", "fish_per_ha"])
def test_fish_are_not_taken_for_backscatter(name):
    assert_right(fit(BINS.rename(columns={"density": name}), f"{name} ~ 1"))


def test_the_advice_on_other_measures_gives_nasc():
    """MacLennan et al. (2002): NASC = 4 pi 1852^2 ABC, and ABC is sv times the thickness."""
    abc = BINS.density / (4 * np.pi * 1852**2)
    data = BINS.assign(nasc=BINS.density, ABC=abc, Sv_mean=10 * np.log10(abc / 5), thickness=5)
    for name in ("ABC", "Sv_mean"):
        with pytest.raises(fm.DataError) as refusal:
            fit(data, f"{name} ~ 1", target_strength=-42)
        text = str(refusal.value)
        left = text[text.index("I(") : text.rindex(")") + 1]
        res = fit(data, f"{left} ~ 1", target_strength=-42)
        assert res.estimate == pytest.approx(fit(data, "nasc ~ 1", target_strength=-42).estimate)
        assert not res.diagnostics
        assert fit(data, f"{left} ~ 1").diagnostics[0].code == "doubtful_units"


@pytest.mark.parametrize(
    ("formula", "inputs"),
    [("density ~ 1", {}), ("sa ~ 1", {}), ("nasc ~ 1", {"area": 2.5e7}), ("NASC ~ 1", {})],
)
def test_doubts_beside_a_target_strength(formula, inputs, codes):
    data = BINS.assign(sa=BINS.density / 4.3e7, NASC=BINS.density)
    if formula.startswith("NASC"):
        data = data.assign(PRC_NASC=BINS.density / 3)
    assert codes(fit(data, formula, target_strength=-42, **inputs)) == {"doubtful_units"}


@pytest.mark.parametrize("code", [9.9e37, -9.9e37, -999])
def test_codes_for_missing_are_refused(code):
    with pytest.raises(fm.DataError, match="code for a missing value"):
        fit(BINS.assign(density=[code, *BINS.density[1:]]))


def test_a_code_that_could_be_true_is_doubted(codes):
    huge = fit(BINS.assign(density=[9999, *BINS.density[1:]]))
    assert codes(huge) == {"missing_code", "patchy"}
    assert codes(fit(BINS, "length ~ 1", target_strength=-99)) == {"missing_code"}


NASC = pd.DataFrame(
    {"transect": [1, 1, 2, 2], "layer": ["smelt", "cisco"] * 2, "nasc": [100, 40, 300, 60]}
).assign(length=5)
STRENGTH = {"layer": ["smelt", "cisco"], "target_strength": [-50, -40]}
FISH = 10 * (200e5 + 50e4) / (4 * np.pi)


def nasc_fit(data=NASC, **inputs):
    return fit(data, "nasc ~ 1", **{"area": 10} | inputs)


@pytest.mark.parametrize("library", ["pandas", "polars", "pyarrow", "columns", "mapping"])
def test_target_strength_by_layer(library):
    forms = {"columns": STRENGTH, "mapping": {"smelt": -50, "cisco": -40}}
    area = 10
    if (given := forms.get(library)) is None:
        module = pytest.importorskip(library)
        frame = module.table if library == "pyarrow" else module.DataFrame
        given, area = frame(STRENGTH), frame({"area": [10]})
    res = nasc_fit(target_strength=given, area=area)
    assert res.estimate == pytest.approx(FISH)
    assert not res.diagnostics


def test_target_strength_by_species_stratum_and_survey():
    table = pd.DataFrame(STRENGTH)
    renamed = {"layer": "species"}
    res = nasc_fit(NASC.rename(columns=renamed), target_strength=table.rename(columns=renamed))
    assert res.estimate == pytest.approx(FISH)
    for key, area in (("stratum", {"a": 10, "b": 10}), ("year", 10)):
        data = pd.concat([NASC.assign(**{key: "a"}), NASC.assign(**{key: "b"})])
        weaker = table.eval("target_strength = target_strength - 10")
        both = pd.concat([table.assign(**{key: "a"}), weaker.assign(**{key: "b"})])
        series = both.set_index([key, "layer"]).target_strength
        for given in (both, series, series.to_dict(), series.swaplevel().to_dict()):
            res = nasc_fit(data, area=area, target_strength=given)
            assert list(res.by(key).params) == pytest.approx([FISH, 10 * FISH])


def test_a_target_strength_for_all_layers():
    res = nasc_fit(target_strength={"layer": ["all"], "target_strength": [-40]})
    assert res.estimate == nasc_fit(target_strength=-40).estimate


def test_a_key_that_is_not_read_is_never_passed_over(codes):
    regions = pd.DataFrame({"region": ["east", "west"], "target_strength": [-50, -40]})
    with pytest.raises(fm.DataError, match="'region', which data lacks"):
        nasc_fit(target_strength=regions)
    data = NASC.assign(region=["east", "east", "west", "west"])
    with pytest.raises(fm.DataError, match="'region', which is not read"):
        nasc_fit(data, target_strength=regions)
    assert codes(nasc_fit(data, target_strength=regions[:1])) == {"unused_column"}


def test_labels_that_fit_strata_and_layers_alike_are_doubted(codes):
    data = pd.concat([NASC.assign(stratum=i, layer=[1, 2] * 2) for i in (1, 2)])
    res = nasc_fit(data, area={1: 5, 2: 5}, target_strength={1: -50, 2: -40})
    assert codes(res) == {"ambiguous_keys"}


def test_an_error_under_another_heading_is_doubted(codes):
    assert codes(nasc_fit(target_strength=STRENGTH | {"sd": [1, 2]})) == {"unused_column"}
    res = nasc_fit(target_strength=STRENGTH | {"se": [1, 2]}, area={"area": [10], "area_se": [1]})
    assert res.variance_components["area"] == pytest.approx((FISH / 10) ** 2)
    assert res.variance_components["target strength"] > 0
