"""Tables of lines, trap points and plots as agencies keep them."""

import numpy as np
import pandas as pd
import pytest

import fishmod as fm

SEEN = pd.DataFrame(
    {"transect": np.repeat(range(6), 10), "distance": [1, 3, 4, 7, 9, 12, 15, 19, 24, 33] * 6}
)
LINES = pd.DataFrame({"transect": range(7), "length": [4, 5, 6, 4, 5, 6, 5]})
TRAP = fm.CaptureModel.from_params("~ distance", [0.5, -0.08])
POINTS = pd.DataFrame({"point": range(6), "captures": [0, 4, 2, 6, 0, 8], "visits": 2})
GROUPS = pd.DataFrame({"plot": [1, 1, 2, 3], "bulls": [2, 0, 3, 1], "cows": [1, 2, 0, 4]})
PLOTS = pd.DataFrame({"plots_total": [40], "plots_sampled": [4]})


def lines(formula="distance ~ 1", data=SEEN, **inputs):
    given = {"transects": LINES, "width": 50, "area": 600, "distance_unit": 0.001}
    return fm.LineTransect(formula, data, **given | inputs).fit()


def traps(formula="captures ~ 1", data=POINTS, **inputs):
    return fm.TrapTransect(
        formula, data, **{"capture": TRAP, "radius": 100, "area": 1e7} | inputs
    ).fit()


def plots(formula="bulls ~ 1", data=GROUPS, **inputs):
    return fm.HorvitzThompson(formula, data, **{"capture": 0.5, "strata": PLOTS} | inputs).fit()


def twice(table, column="season"):
    return pd.concat([table.assign(**{column: label}) for label in (1, 2)], ignore_index=True)


def assert_each_equals(res, once):
    np.testing.assert_allclose(res.params, once.estimate)
    assert len(res.params) == 2
    assert not res.diagnostics
    with pytest.raises(fm.DataError, match="more than one"):
        _ = res.estimate


@pytest.mark.parametrize("period", ["season", "month"])
def test_seasons_are_surveys_whether_the_design_is_given_once_or_for_each(period):
    seen, groups = twice(SEEN, period), twice(GROUPS, period)
    for design in (LINES, twice(LINES, period)):
        assert_each_equals(lines(f"distance ~ {period}", seen, transects=design), lines())
    for design in (PLOTS, twice(PLOTS, period)):
        assert_each_equals(plots(f"bulls ~ {period}", groups, strata=design), plots())
    assert_each_equals(traps(f"captures ~ {period}", twice(POINTS, period)), traps())


def test_detections_take_their_season_from_their_line():
    seen, design = (
        twice(table).eval("transect = transect + 10 * season") for table in (SEEN, LINES)
    )
    res = lines("distance ~ season", seen.drop(columns="season"), transects=design)
    assert_each_equals(res, lines())


def test_a_survey_of_two_columns_with_a_design_by_year():
    survey = {"columns": {"survey": ["year", "season"]}}
    by_year = twice(PLOTS, "year").assign(plots_total=[40, 80])
    res = plots(data=twice(twice(GROUPS), "year"), strata=by_year, **survey)
    np.testing.assert_allclose(res.params, [120, 120, 240, 240])
    by_year = twice(LINES, "year").eval("length = length * year")
    res = lines(data=twice(twice(SEEN), "year"), transects=by_year, **survey)
    np.testing.assert_allclose(res.params / lines().estimate, [1, 1, 0.5, 0.5])
    res = traps(data=twice(twice(POINTS), "year"), **survey).bootstrap(5, seed=1)
    np.testing.assert_allclose(res.params, [traps().estimate] * 4)


@pytest.mark.parametrize("column", ["season", "visit", "date"])
def test_unused_repeats_of_the_same_lines_or_plots_warn(column, codes):
    assert codes(lines(data=twice(SEEN, column))) == {"repeated_survey"}
    assert codes(plots(data=twice(GROUPS, column))) == {"repeated_survey"}
    assert_each_equals(plots(data=twice(GROUPS, column), columns={"survey": [column]}), plots())


def test_plots_counted_in_different_months_are_parts_of_one_survey():
    res = plots("bulls ~ month", GROUPS.assign(month=[1, 1, 2, 2]))
    assert (res.estimate, res.diagnostics) == (120, [])


def test_visits_multiply_the_effort_of_lines(codes):
    res = lines(data=twice(SEEN, "visit"), transects=LINES.assign(visits=2))
    assert (res.estimate, res.diagnostics) == (pytest.approx(lines().estimate), [])
    assert codes(lines(transects=LINES.assign(n_visits=2))) == {"unused_column"}


@pytest.mark.parametrize("column", ["size", "cluster", "group_size"])
def test_school_sizes_warn_until_they_are_added_up(column):
    with pytest.warns(fm.FishmodWarning, match=f"by.total='{column}'"):
        res = lines(data=SEEN.assign(**{column: 5}))
    assert res.estimate == lines().estimate
    animals = res.by(total=column)
    assert (animals.estimate, animals.diagnostics) == (pytest.approx(5 * res.estimate), [])


def test_a_blank_distance_marks_an_empty_line_and_nothing_else():
    flat = SEEN.assign(size=1).merge(LINES, how="right")
    flat = flat.rename(columns={"transect": "Sample.Label"})
    res = lines(
        data=flat, transects=flat.drop_duplicates("Sample.Label")[["Sample.Label", "length"]]
    )
    assert (res.estimate, res.se, res.diagnostics) == (lines().estimate, lines().se, [])
    assert res.by(total="size").estimate == res.estimate
    for unmeasured in ({"transect": [0]}, {"transect": [6], "size": [3]}):
        with pytest.raises(fm.DataError, match="the distance is missing"):
            lines(data=pd.concat([SEEN.assign(size=1), pd.DataFrame(unmeasured)]))


def test_mixed_units_warn(codes):
    assert codes(lines(distance_unit=1)) == {"high_coverage"}
    assert codes(lines(distance_unit=1, area=60_000)) == {"high_coverage"}
    assert codes(lines(area=0.3)) == {"high_coverage"}
    assert codes(traps(area=1000)) == {"high_coverage"}
    assert not codes(lines(area=3.5, transects=LINES.assign(visits=30)))
    assert not codes(traps(data=POINTS.assign(visits=500)))


def test_fewer_than_60_detections_warn(codes):
    assert (codes(lines()), codes(lines(data=SEEN[1:]))) == (set(), {"few_detections"})


@pytest.mark.parametrize("column", ["nights", "Trap Nights"])
def test_trap_effort_under_another_name_warns(column):
    points = POINTS.rename(columns={"visits": column})
    with pytest.warns(fm.FishmodWarning, match=column):
        traps(data=points)
    assert traps(data=points, columns={"visits": column}).estimate == traps().estimate


@pytest.mark.parametrize("label", ["point", "Point ID", "trap_id", "station"])
@pytest.mark.parametrize(("column", "visits"), [("night", 1), ("date", 1), ("species", 2)])
def test_rows_for_the_visits_or_species_of_a_point_are_one_point(label, column, visits):
    rows = twice(POINTS.assign(captures=POINTS.captures // 2, visits=visits), column)
    res = traps(data=rows.rename(columns={"point": label}))
    np.testing.assert_allclose(res.summary_frame(), traps().summary_frame())
    assert not res.diagnostics


def test_point_labels_that_restart_on_each_line_stay_apart():
    res = traps(data=POINTS.assign(point=[1, 2, 3] * 2, line=list("aaabbb")))
    assert res.se == traps().se


def test_rows_by_species_without_a_point_warn():
    with pytest.warns(fm.FishmodWarning, match="effort is counted several times"):
        traps("captures ~ species", twice(POINTS, "species").drop(columns="point"))


@pytest.mark.parametrize("column", ["group_size", "total", "count"])
def test_groups_counted_beside_an_unused_size_warn(column):
    groups = GROUPS[["plot"]].assign(**{column: [3, 2, 3, 5]})
    with pytest.warns(fm.FishmodWarning, match=column):
        assert plots("~ 1", groups).estimate == 80
    assert not plots("~ 1", groups, columns={"freq": None}).diagnostics
    assert not plots(f"{column} ~ 1", groups).diagnostics


def test_a_blank_comment_does_not_make_a_group_an_empty_plot():
    groups = GROUPS.assign(comment=["calm", None, None, None], p=0.5)
    assert plots(data=groups, capture="p").by(total="cows").estimate == 140


@pytest.mark.parametrize("p", [np.nan, 0, 0.5])
def test_an_empty_plot_needs_no_covariate_label_or_other_count(p):
    empty = pd.DataFrame({"plot": [4], "bulls": 0, "p": p})
    res = plots(data=pd.concat([GROUPS.assign(p=0.5, cover="open"), empty]), capture="p")
    assert res.se == plots().se
    assert res.by("cover", total="cows").params.to_dict() == {"open": 140}


def test_negative_counts_are_refused():
    with pytest.raises(fm.DataError, match="negative"):
        plots("count ~ 1", GROUPS.assign(count=[2, -9, 3, 1]))
    with pytest.raises(fm.DataError, match="negative"):
        lines(data=SEEN.assign(size=[-9, *[2] * 59])).by(total="size")


def test_a_points_number_of_visits_on_each_of_its_rows_warns(codes):
    rows = twice(POINTS.assign(captures=POINTS.captures // 2), "night")
    assert codes(traps(data=rows)) == {"repeated_effort"}
    assert traps(data=rows, columns={"visits": None}).se == pytest.approx(traps().se)


def test_plots_with_a_row_for_each_of_their_own_dates_warn(codes):
    rows = twice(GROUPS[1:], "date").eval("date = date + 2 * plot")
    assert codes(plots(data=rows)) == {"repeated_survey"}
