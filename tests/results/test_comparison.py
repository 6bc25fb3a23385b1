import numpy as np
import pytest

import fishmod as fm

TROUT = fm.datasets.simulate_trout(size=400)


def fit(right, data=TROUT):
    return fm.Huggins(f"history ~ {right}", data).fit()


def test_ranking_and_averaging_follow_burnham_and_anderson():
    fits = [
        fit("occasion + length"),
        fit("occasion + length + sex"),
        fit("occasion + marked + length"),
    ]
    aicc = np.array([each.aicc for each in fits])
    weights = np.exp(-(aicc - aicc.min()) / 2) / np.exp(-(aicc - aicc.min()) / 2).sum()
    np.testing.assert_allclose(fm.compare(fits)["weight"], np.sort(weights)[::-1])
    males = np.array(
        [each.by("sex").summary_frame().loc["male", ["estimate", "se"]] for each in fits]
    )
    mean = weights @ males[:, 0]
    averaged = fm.average(fits).by("sex")
    assert averaged.params["male"] == pytest.approx(mean)
    assert averaged.bse["male"] ** 2 == pytest.approx(
        weights @ (males[:, 1] ** 2 + (males[:, 0] - mean) ** 2)
    )
    assert averaged.bootstrap(200, seed=1).se == pytest.approx(averaged.se, rel=0.25)


def test_the_same_animals_in_another_order_or_tallied_are_the_same_data():
    tally = TROUT.value_counts("history").rename("freq").reset_index()
    assert fm.compare([fit("1"), fit("1", tally)])["delta"].max() == pytest.approx(0, abs=1e-8)


def test_unlike_fits_are_refused():
    trials = fm.datasets.simulate_plot_survey().trials
    seen = fm.CaptureModel("observed ~ cover", trials).fit()
    petersen = fm.Petersen.from_counts(marked=50, examined=50, recaptured=10).fit()
    for fits, reason in [
        ([fit("1"), fit("1", TROUT[1:])], "different data"),
        ([fit("1"), seen], "different kinds of likelihood"),
        ([fit("1"), petersen], "no AIC"),
        ([], "one or more"),
    ]:
        for function in (fm.compare, fm.average):
            with pytest.raises(fm.DataError, match=reason):
                function(fits)
    with pytest.raises(fm.DataError, match="Coefficients cannot be averaged"):
        fm.average([seen, seen])


def test_dropping_different_rows_makes_different_data():
    trials = fm.datasets.simulate_plot_survey().trials.astype(float)
    first, second = trials.index[trials.observed == 1][:2]
    trials = trials.assign(a=trials.cover.drop(first), b=trials.cover.drop(second))
    with pytest.raises(fm.DataError, match="different data"):
        fm.compare([fm.CaptureModel(f"observed ~ {x}", trials).fit() for x in "ab"])


def test_the_same_responses_on_other_animals_are_different_data():
    with pytest.raises(fm.DataError, match="different data"):
        fm.compare(
            [fit("length"), fit("length", TROUT.assign(length=TROUT.length[::-1].to_numpy()))]
        )
    assert (
        len(fm.compare([fit("length"), fit("length", TROUT.assign(length=TROUT.length * 10))])) == 2
    )
