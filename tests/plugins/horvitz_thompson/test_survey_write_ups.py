"""What surveys of plots, lines, points and traps say in a report, and the plots of their data."""

import numpy as np
import pandas as pd
import pytest

import fishmod as fm

pytestmark = pytest.mark.filterwarnings("ignore::fishmod.FishmodWarning")
GROUPS, STRATA, TRIALS, _ = fm.datasets.simulate_plot_survey()
JOINT = {"plot_a": [1, 2, 1], "plot_b": [1, 2, 2], "probability": [0.5, 0.4, 0.15]}


def methods(res):
    return res._record.origin.write_up().methods


def plots(capture, groups=GROUPS, strata=STRATA):
    return fm.HorvitzThompson("total ~ 1", groups, capture=capture, strata=strata)


def example(cls, rows=slice(None), **changes):
    study = cls.example()
    return cls(study.formula, study.data[rows], **study.inputs | changes)


def stratum_means(ax):
    return np.array([segment[0, 1] for segment in ax.collections[0].get_segments()])


def test_a_plot_survey_names_the_equations_that_it_used():
    fitted = plots(fm.CaptureModel("observed ~ cover", TRIALS).fit())
    assert "eq. 2.2.13" in methods(fitted.fit()) and "removes the bias" in methods(fitted.fit())
    assert "Wong" not in methods(fitted.fit("samuel"))
    assert "20, of which 0 failed" in methods(fitted.fit("bootstrap", replicates=20, seed=1))
    assert "eq. 2.2.2)" in methods(plots(0.5).fit())
    assert "delta method" in methods(plots(fm.Uncertain(0.5, 0.1)).fit())
    assert "taken to be seen" in methods(plots(None).fit())
    assert "whole area" in methods(plots(0.5, strata=None).fit())
    joint = fm.HorvitzThompson("total ~ 1", {"plot": [1], "total": [3]}, joint=JOINT)
    assert "Sen (1953)" in methods(joint.fit(form="syg")) and "Sen" not in methods(joint.fit())


def test_the_plots_of_a_survey_add_up_to_its_estimate(figures):
    res = plots(fm.CaptureModel("observed ~ cover", TRIALS).fit()).fit()
    ax = res.plot()
    assert len(ax.lines[0].get_ydata()) == STRATA["plots_sampled"].sum()
    sizes = STRATA.sort_values("stratum")["plots_total"]
    assert stratum_means(ax) @ sizes == pytest.approx(res.estimate)
    census = plots(0.5, strata=None).fit()
    assert sum(bar.get_height() for bar in census.plot().patches) == pytest.approx(census.estimate)
    joint = fm.HorvitzThompson("total ~ 1", {"plot": [1], "total": [3]}, joint=JOINT).fit()
    assert joint.plot().lines[0].get_ydata().tolist() == [6, 0]


def test_surveys_that_share_plots_are_drawn_apart(figures):
    years = pd.concat([GROUPS.assign(year=1), GROUPS.assign(year=2, total=2 * GROUPS["total"])])
    res = fm.HorvitzThompson("total ~ year", years, strata=STRATA, paired=True).fit()
    first, second = stratum_means(res.plot("plots")).reshape(2, 3)
    np.testing.assert_allclose(second, 2 * first)


def test_an_empty_survey_and_a_huge_one_are_drawn(figures):
    assert not plots(0.5, GROUPS[:0]).fit().plot().lines[0].get_ydata().any()
    many = pd.DataFrame({"plot": np.arange(20_000), "total": np.arange(20_000)})
    ax = plots(None, many, {"plots_total": [10**6], "plots_sampled": [40_000]}).fit().plot()
    assert len(ax.lines[0].get_ydata()) <= 3_000 and ax.lines[0].get_ydata().max() == 19_999
    assert stratum_means(ax) == pytest.approx(many["total"].sum() / 40_000)
    empty = example(fm.LineTransect, slice(0)).fit()
    assert not any(bar.get_height() for bar in empty.plot().patches)
    assert not stratum_means(empty.plot("transects")).any()


def test_thousands_of_detection_curves_are_drawn_as_their_mean(figures):
    rng, lines = np.random.default_rng(1), fm.LineTransect.example().inputs
    seen = pd.DataFrame({"transect": 1, "glare": rng.random(3_000)})
    seen["distance"] = np.abs(rng.normal(0, 8 + 8 * seen["glare"]))
    res = fm.LineTransect("distance ~ 1", seen, capture="~ glare", **lines).fit()
    x, curve = res.plot().lines[0].get_data()
    mean = res.auxiliary.loc["mean detection", "estimate"]
    assert np.trapezoid(curve, x) / 50 == pytest.approx(mean, rel=1e-3)


def test_distance_sampling_is_described_as_it_was_made():
    lines = methods(example(fm.LineTransect).fit())
    assert "R2" in lines and "half-normal" in lines and "Innes" in lines and "Marques" not in lines
    yuans = methods(example(fm.LineTransect).fit("at_zero"))
    assert "n1 of Yuan" in yuans and "Innes" not in yuans
    points = example(fm.PointTransect, curve="hazard_rate", bins=[0, 2, 4, 6, 8], area=None)
    for said in ("P2", "hazard rate", "edges 0, 2, 4, 6, 8", "Density was"):
        assert said in methods(points.fit())


def test_traps_are_described_and_drawn(figures):
    traps = example(fm.TrapTransect, edge=lambda x: 0.9)
    forms = {"mean": "form n2", "at_zero": "form n1", "mean_inverse": "form n3"}
    for averaging, form in forms.items():
        res = traps.fit(averaging)
        assert form in methods(res) and "q(x)" in methods(res)
    captures = fm.TrapTransect.example().data["captures"]
    np.testing.assert_allclose(res.plot().lines[0].get_ydata(), captures / 3)
    used = res.plot("capture").lines[1].get_ydata()[0]
    assert used == pytest.approx(res.auxiliary.loc["capture probability", "estimate"])
