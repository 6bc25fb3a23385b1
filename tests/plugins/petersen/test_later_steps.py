"""What is scaled or compared after a fit stays true, and no option is passed over in silence."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import fishmod as fm
import fishmod_petersen as fp

CENSUS = {"n": [40, 52, 47], "m": [0, 6, 11]}
FISH = {
    "history": ["100", "010", "001", "110", "101", "011", "111"],
    "freq": [30, 22, 15, 9, 7, 5, 2],
}
COUNTS = {"captures": [1, 2, 3], "freq": [50, 20, 6]}


def summary_of(res):
    return " ".join(str(res.summary()).split())


@pytest.mark.parametrize("resampled", [False, True])
def test_chapman_and_overton_follow_an_exact_factor(resampled):
    res = fm.Schnabel("cbind(n, m) ~ 1", CENSUS).fit()
    res = res.bootstrap(20, seed=1) if resampled else res
    assert fp.chapman_overton_test(res, res).pvalue == 1
    tripled = fp.chapman_overton_test(res.scale(3), res)
    assert tripled.pvalue == pytest.approx(stats.binomtest(17, 34, 0.75).pvalue)


def test_comparisons_refuse_what_the_counts_do_not_hold():
    census = fm.Schnabel("cbind(n, m) ~ 1", CENSUS).fit()
    for changed in (census.scale(fm.Uncertain(1, se=0.2)), census.derive(lambda n: 2 * n)):
        with pytest.raises(fm.DataError, match="uncertain scale or a derived value"):
            fp.chapman_overton_test(changed, census)
    lakes = pd.concat([pd.DataFrame(CENSUS).assign(lake=lake) for lake in "ab"])
    with pytest.raises(fm.DataError, match="one population each"):
        fp.chapman_overton_test(fm.Schnabel("cbind(n, m) ~ lake", lakes).fit().by(), census)
    lake = fm.Petersen.from_counts(marked=120, examined=180, recaptured=48).fit()
    with pytest.raises(fm.DataError, match="scaling"):
        fp.compare_populations(lake.scale(fm.Uncertain(1, se=0.2)), lake)


def test_darroch_has_the_likelihood_of_its_histories():
    res = fm.Schnabel("history ~ 1", FISH).fit()
    caught = np.array([list(map(int, history)) for history in FISH["history"]])
    p = FISH["freq"] @ caught / res.estimate
    chances = np.where(caught, p, 1 - p).prod(axis=1)
    assert res.llf == pytest.approx(FISH["freq"] @ np.log(chances / chances.sum()))
    huggins = {
        terms: fm.Huggins(f"history ~ {terms}", FISH).fit() for terms in ("occasion", "marked")
    }
    ranked = fm.compare({"darroch": res, **huggins})
    assert ranked.aicc["darroch"] == pytest.approx(ranked.aicc["occasion"])
    assert fm.average([res, huggins["marked"]]).estimate == pytest.approx(
        fm.average(list(huggins.values())).estimate
    )


def test_counts_and_histories_are_different_likelihoods():
    counts = fm.Schnabel("cbind(n, m) ~ 1", {"n": [48, 38, 29], "m": [0, 11, 14]}).fit()
    assert counts.llf == pytest.approx(fm.Schnabel("history ~ 1", FISH).fit().llf)
    with pytest.raises(fm.DataError, match="counts by occasion"):
        fm.compare([counts, fm.Huggins("history ~ marked", FISH).fit()])


@pytest.mark.parametrize(
    ("model", "method", "name"),
    [
        (lambda: fm.Schnabel("cbind(n, m) ~ 1", CENSUS), "darroch", "bias"),
        (lambda: fm.Schnabel("cbind(n, m) ~ 1", CENSUS), "mean_petersen", "se from the scatter"),
        (lambda: fm.Schnabel("cbind(n, m) ~ 1", CENSUS, stop="marked"), None, "se for planning"),
        (lambda: fm.CaptureFrequencies("captures ~ 1", COUNTS), "craig", "moment estimate"),
    ],
)
def test_auxiliary_numbers_of_fish_are_scaled(model, method, name):
    res = model().fit(method)
    assert res.scale(3).auxiliary.estimate[name] == pytest.approx(3 * res.auxiliary.estimate[name])


def test_the_jackknifes_orders_are_scaled():
    res = fm.CaptureFrequencies("captures ~ 1", COUNTS, occasions=5).fit("jackknife").scale(3)
    assert res.tables["orders"].estimate[1] == pytest.approx(3 * (76 + 50 * 4 / 5))
    chosen = res.tables["orders"].loc[res.auxiliary.estimate["order"]]
    assert [chosen.estimate, chosen.se] == pytest.approx([res.estimate, res.se])


def test_plots_of_the_data_quote_no_unscaled_estimate():
    fits = {
        "marked": fm.Schnabel("cbind(n, m) ~ 1", CENSUS).fit(),
        "depletion": fm.Removal("catch ~ 1", {"catch": [60, 25, 11]}).fit(),
    }
    for kind, res in fits.items():
        labels = res.scale(2).plot(kind).get_legend_handles_labels()[1]
        assert "expected" in labels
        assert not any(f"{res.estimate:.0f}" in label for label in labels)


def test_naming_chao_switches_finite_occasions_off():
    model = fm.CaptureFrequencies("captures ~ 1", COUNTS, occasions=5)
    assert model.fit("chao").estimate == pytest.approx(76 + 50**2 / 40)
    assert model.fit().estimate == pytest.approx(76 + 0.8 * 50**2 / 40)


def test_inputs_that_a_method_does_not_use_are_noted():
    res = fm.CaptureFrequencies("history ~ 1", FISH).fit("loglinear", pool_from=2)
    assert "pool_from has no effect" in summary_of(res)
    parts = {"own": [50, 60, 40], "n": [90, 120, 75], "m": [12, 25, 8]}
    model = fm.Subareas("cbind(own, n, m) ~ 1", parts, marked=1500, n_areas=40)
    assert "does not use n_areas" in summary_of(model.fit(variance="between"))
    assert "and not marked=" in summary_of(model.fit("expansion"))
    assert "n_areas" not in summary_of(model.fit())


def test_releases_of_unequal_catchability_are_flagged(codes):
    rounds = {"out": [200, 200], "n": [400, 400], "m": [40, 70]}
    for second_catch, expected in (([31, 39], set()), ([8, 62], {"assumption_rejected"})):
        recoveries = [[40, second_catch[0]], [0, second_catch[1]]]
        model = fm.SingleRecapture(
            "cbind(out, n, m) ~ 1", rounds, marks="added", recoveries=recoveries
        )
        assert codes(model.fit()) == expected
