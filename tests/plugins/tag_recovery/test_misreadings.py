"""Tables as people keep them, which must be read rightly or refused."""

import pandas as pd
import pytest

import fishmod as fm
from fishmod_tag_recovery import RecoveryTable

FRAME = fm.TagRecovery.example().data
COUNTS = FRAME.set_index("stratum")
CELLS = FRAME.melt("stratum", var_name="recovery", value_name="count").query("count > 0")
CELLS = CELLS.rename(columns={"stratum": "tagging"})
FOUND = CELLS.query("recovery != 'unrecovered'")
RELEASED = {"early": 1500, "middle": 1800, "late": 1200}


def with_row(label, counts):
    return pd.concat([COUNTS, counts.to_frame(label).T]).rename_axis("stratum")


@pytest.mark.parametrize(
    "frame",
    [
        with_row("Total", COUNTS.sum()),
        with_row("Total recovered", COUNTS[:3].sum()),
        with_row("examined", COUNTS.iloc[:, :4].sum()),
        COUNTS.assign(**{"Grand Total": COUNTS.sum(axis=1)}),
        COUNTS.assign(Total=COUNTS.sum(axis=1).add([1, 0, 0, 0])),
        COUNTS.assign(recovered=COUNTS.iloc[:, :4].sum(axis=1)),
        COUNTS.assign(releases=COUNTS[:3].sum(axis=1), recaptures=COUNTS.iloc[:3, :4].sum(axis=1)),
    ],
)
def test_totals_are_not_strata(frame):
    with pytest.raises(fm.DataError, match="is the sum of others"):
        RecoveryTable.from_frame(frame)
    cells = frame.rename_axis(index="tagging", columns="recovery").stack().rename("count")
    cells = cells.drop(("unmarked", "unrecovered")).dropna().reset_index()
    with pytest.raises(fm.DataError, match="is the sum of others"):
        RecoveryTable.from_records(cells)


@pytest.mark.parametrize(
    "frame",
    [
        FRAME.rename(columns={f"r{j}": f"Column {j}" for j in range(1, 5)}),
        FRAME.rename(columns={"r2": "Index"}),
        FRAME.set_axis([3, 4, 6, 8]).reset_index().set_index("stratum"),
        FRAME.assign(year=2020),
    ],
)
def test_the_recovery_strata_are_the_columns_of_counts(frame):
    model = fm.TagRecovery("~ stratum", frame, columns={"survey": None})
    for table in (RecoveryTable.from_frame(frame), *model.recoveries):
        assert table.unmarked.tolist() == [1950, 2460, 2110, 2090]


def test_the_records_of_two_years_are_not_added():
    with pytest.raises(fm.DataError, match="years 1, 2, whose fish must not be added"):
        RecoveryTable.from_records(pd.concat([CELLS.assign(year=1), CELLS.assign(year=2)]))


def test_an_overlooked_column_of_counts_is_pointed_out():
    with pytest.warns(fm.FishmodWarning, match="column 'n' is unused"):
        RecoveryTable.from_records(CELLS.rename(columns={"count": "n"}))


@pytest.mark.parametrize(
    ("released", "message"),
    [
        (pd.concat([pd.Series(RELEASED), pd.Series({"early": 900})]), "repeated"),
        (RELEASED | {None: 77}, "blank"),
        (RELEASED | {"Total": 4500}, "sum of others"),
        (pd.DataFrame([RELEASED]), "must map"),
    ],
)
def test_bad_releases(released, message):
    with pytest.raises(fm.DataError, match=message):
        RecoveryTable.from_records(FOUND, released=released)


def test_strata_follow_their_dates_or_their_declared_order():
    dates = dict(zip(RELEASED, ["28.05.2020", "04.06.2020", "02.07.2020"], strict=True))
    declared = FOUND.astype({"tagging": pd.CategoricalDtype([*RELEASED, "unmarked"])})
    for table in (
        RecoveryTable.from_records(CELLS.replace(dates)),
        RecoveryTable.from_records(
            FOUND.replace(dates), released=pd.Series(RELEASED).rename(dates)
        ),
        RecoveryTable.from_records(declared, released=RELEASED),
    ):
        assert table.released.tolist() == [1500, 1800, 1200]
        assert table.recovered[:, 0].tolist() == [210, 22, 0]
    with pytest.warns(fm.FishmodWarning, match="sorted as text: early, late, middle"):
        RecoveryTable.from_records(CELLS)


def test_evenly_spaced_labels_are_still_labels():
    weeks = pd.Series([300, 200, 100], pd.RangeIndex(3, 0, -1))
    table = RecoveryTable([[5, 1], [1, 5], [0, 1]], weeks, [50, 60])
    assert table.released.tolist() == [100, 200, 300]


def test_impossible_cells_follow_the_labels_of_either_side():
    mask = pd.DataFrame([[1, 0, 0, 0], [0] * 4, [0] * 4], ["late", "middle", "early"])
    table = RecoveryTable.from_frame(FRAME).with_impossible(mask)
    assert table.impossible[:, 0].tolist() == [False, False, True]
    with pytest.raises(fm.DataError, match="impossible must"):
        table.with_impossible([[1, 0], [0]])


@pytest.mark.parametrize(
    "inputs",
    [
        {"tagging": ["a", "unmarked"]},
        {"recovery": ["a", "stratum"]},
        {"recovery": ["year", "b"]},
        {"tagging": 2},
        {"subgroups": [1, 2]},
    ],
)
def test_bad_labels_and_subgroups(inputs):
    with pytest.raises(fm.DataError):
        RecoveryTable([[5, 1], [1, 5]], [50, 50], [9, 9], **inputs)


WEEKLY = [[30, 12, 0, 0], [0, 28, 14, 0], [0, 2, 25, 15], [0, 0, 3, 31]]


def weekly_records(weeks):
    rows = []
    for week, found, lost in zip(weeks, WEEKLY, [30, 300, 300, 30], strict=True):
        rows += [(week, later, n) for later, n in zip(weeks, found, strict=True)]
        rows += [(week, None, lost), (None, week, 900)]
    return pd.DataFrame(rows, columns=["tagging", "recovery", "count"])


@pytest.mark.parametrize("weeks", [[51, 52, 1, 2], ["w52", "w53", "w1", "w2"], [11, 12, 1, 2]])
def test_weeks_run_over_new_year(weeks, recwarn):
    table = RecoveryTable.from_records(weekly_records(weeks))
    assert (list(table.tagging), list(table.recovery)) == (weeks, weeks)
    assert table.recovered.tolist() == WEEKLY
    assert not recwarn


def test_fish_that_swim_into_the_new_year_settle_the_order(recwarn):
    records = weekly_records([51, 52, 1, 2]).sort_values(["tagging", "recovery"])
    records = records.query("not (tagging == 1 and recovery == 52)")
    found = records.query("recovery.notna()")
    for table in (
        RecoveryTable.from_records(records),
        RecoveryTable.from_records(found, released={1: 340, 2: 64, 51: 72, 52: 342}),
    ):
        assert table.released.tolist() == [72, 342, 340, 64]
        assert list(table.recovery) == [51, 52, 1, 2]
    assert not recwarn


def test_one_run_may_span_two_years():
    records = weekly_records([51, 52, 1, 2])
    records["year"] = 2020 + (records["tagging"].fillna(records["recovery"]) < 9)
    with pytest.raises(fm.DataError, match="columns={'survey': None}"):
        RecoveryTable.from_records(records)
    table = RecoveryTable.from_records(records, columns={"survey": None})
    assert table.recovered.tolist() == WEEKLY


def test_records_of_two_seasons_are_doubted():
    both = pd.concat([weekly_records([1, 2, 3, 4]).assign(season=name) for name in "ab"])
    with pytest.warns(fm.FishmodWarning, match="'season'.*pooled"):
        RecoveryTable.from_records(both)


@pytest.mark.parametrize("labels", [["1", "2", "51", "52"], ["w1", "w10", "w11", "w9"]])
def test_pooling_doubts_strata_that_a_pivot_table_has_sorted(labels, codes):
    frame = FRAME.rename(columns=dict(zip(["r1", "r2", "r3", "r4"], labels, strict=True)))
    assert "order_of_rows" in codes(
        fm.PooledRecovery("~ stratum", frame, column_groups="auto").fit()
    )
    assert "order_of_rows" not in codes(fm.PooledRecovery("~ stratum", frame).fit())


def test_what_describes_a_release_is_no_recovery_stratum(codes):
    described = FRAME.assign(
        water_temp=[8, 9, 11, 10], Flow=[310.5, 280, 150, None], crew="A", record_id=[1, 2, 3, 9]
    )
    res, plain = (fm.TagRecovery("~ stratum", frame).fit() for frame in (described, FRAME))
    assert (res.estimate, codes(res)) == (plain.estimate, codes(plain))
    assert res.to_dict()["reading"]["data"]["unused"] == ["water_temp", "Flow", "crew", "record_id"]


def test_an_unknown_column_that_is_unlike_the_strata_is_doubted(codes):
    res = fm.TagRecovery("~ stratum", FRAME.assign(Pegel=[31, 28, 15, 0])).fit()
    assert "doubtful_stratum" in codes(res)


def test_a_survey_of_several_columns():
    doubled = FRAME.set_index("stratum").mul([1, 1, 1, 1, 3]).reset_index()
    both = pd.concat([FRAME.assign(year=1, run="spring"), doubled.assign(year=1, run="autumn")])
    with pytest.raises(fm.DataError, match="differ in 'run'"):
        fm.TagRecovery("~ stratum", both)
    flow = {"stratum": list(RELEASED) * 2, "run": ["spring"] * 3 + ["autumn"] * 3}
    flow = pd.DataFrame(flow).assign(flow=[1, 2, 4, 3, 1, 2])
    res = fm.TagRecovery("~ flow", both, covariates=flow, columns={"survey": ["year", "run"]}).fit()
    alone = fm.TagRecovery("~ flow", doubled, covariates=flow[3:].drop(columns="run")).fit()
    assert res.by().params[1, "autumn"] == pytest.approx(alone.estimate)


def test_a_stratum_with_dashes_is_refused_and_not_dropped():
    with pytest.raises(fm.DataError, match="'r1'.*not a number"):
        fm.TagRecovery("~ stratum", FRAME.assign(r1=[210, "-", "-", 1950]))


def test_each_release_may_have_its_efficiency():
    table = RecoveryTable.from_frame(FRAME.assign(efficiency=[0.2, 0.16, 0.22, None]))
    assert list(table.recovery) == ["r1", "r2", "r3", "r4"]


def test_strata_that_differ_in_case_are_pointed_out():
    records = weekly_records(["w1", "w2", "w3", "w4"])
    records.loc[0, "recovery"] = "W1"
    with pytest.warns(fm.FishmodWarning, match="only in case"):
        RecoveryTable.from_records(records)
