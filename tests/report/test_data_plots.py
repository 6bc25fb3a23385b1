import numpy as np
import pandas as pd
import pytest

from fishmod.plugin import Groups, plot_capture, plot_counts, plot_units


@pytest.fixture
def ax(figures):
    from matplotlib import pyplot

    return pyplot.subplots()[1]


def test_counts_are_bars_and_their_expectations_points(ax):
    plot_counts(ax, pd.Index([1, 2, 4], name="pass"), [9, 4, 1], [8.5, 4.2, 1.3])
    assert [bar.get_height() for bar in ax.patches] == [9, 4, 1]
    assert ax.lines[0].get_xydata().tolist() == [[1, 8.5], [2, 4.2], [4, 1.3]]


def test_equal_units_do_not_hide_each_other(ax):
    plot_units(ax, Groups(np.array([0, 1, 0, 0]), pd.Index(["deep", "bank"])), [0, 5, 0, 3], [1, 5])
    x = ax.lines[0].get_xdata()
    assert len(set(x)) == 4
    assert x.round().tolist() == [0, 1, 0, 0]


@pytest.mark.parametrize("kind", ["measured", "whole", "labels"])
def test_the_bars_of_capture_add_up_to_the_estimate(ax, rng, kind):
    length = rng.normal(300, 40, 500)
    values = {
        "measured": length,
        "whole": length.round(),
        "labels": np.where(length > 300, "a", "b"),
    }
    seen, chance = rng.integers(0, 4, 500), length / 600
    plot_capture(ax, pd.Series(values[kind], name="length"), seen, chance)
    caught, missed = (bars.datavalues.sum() for bars in ax.containers)
    assert caught == seen.sum()
    assert caught + missed == pytest.approx(np.sum(seen / chance))
