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
