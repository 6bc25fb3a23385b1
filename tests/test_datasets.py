import pytest

from fishmod import datasets
from fishmod_tag_recovery import RecoveryTable


@pytest.mark.parametrize(
    ("load", "printed"),
    [
        (datasets.load_sockeye, (2351, 520, 9952)),
        (datasets.load_sockeye_4x4, (2351, 520, 9952)),
        (datasets.load_pink_salmon, (19194, 920, 235494)),
    ],
)
def test_recovery_tables_have_their_printed_totals(load, printed):
    table = RecoveryTable.from_frame(load())
    assert (table.released.sum(), table.recovered.sum(), table.unmarked.sum()) == printed


def test_the_two_squirrel_tables_describe_the_same_animals():
    days, counts = datasets.load_squirrels(), datasets.load_squirrel_frequencies()
    assert (days.caught - days.recaptured).sum() == counts.freq.sum() == 72
    assert days.caught.sum() == counts.captures @ counts.freq


@pytest.mark.parametrize("name", datasets.__all__)
def test_each_says_where_it_comes_from(name):
    assert ("Source:" if name.startswith("load") else "SIMULATED") in getattr(
        datasets, name
    ).__doc__
