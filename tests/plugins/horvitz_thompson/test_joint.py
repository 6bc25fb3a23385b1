import itertools

import numpy as np
import pandas as pd
import pytest

import fishmod as fm

HERD = pd.DataFrame({"plot": [1, 1, 2, 3], "y": [2, 1, 3, 4], "g": [0.5, 0.8, 0.6, 0.9]})
DESIGN = {(1, 2): 0.3, (1, 3): 0.25, (1, 4): 0.1, (2, 3): 0.15, (2, 4): 0.15, (3, 4): 0.05}


def joint(sample):
    pairs = itertools.combinations_with_replacement(sample, 2)
    rows = [(a, b, sum(p for s, p in DESIGN.items() if a in s and b in s)) for a, b in pairs]
    return pd.DataFrame(rows, columns=["plot_a", "plot_b", "probability"])


@pytest.mark.parametrize("form", ["ht", "syg"])
def test_both_forms_are_unbiased_over_every_sample_and_sighting(form):
    outcomes = []
    for sample, chance in DESIGN.items():
        present = HERD[HERD["plot"].isin(sample)]
        for seen in map(np.array, itertools.product([True, False], repeat=len(present))):
            res = fm.HorvitzThompson("y ~ 1", present[seen], capture="g", joint=joint(sample)).fit(
                form=form
            )
            weight = chance * np.where(seen, present.g, 1 - present.g).prod()
            outcomes.append((weight, res.estimate, res.variance_components.sum()))
    weight, total, variance = np.transpose(outcomes)
    assert (weight @ total, weight @ variance) == pytest.approx((10, weight @ (total - 10) ** 2))


def test_a_stratified_design_written_as_joint_probabilities():
    groups, strata, trials, _ = fm.datasets.simulate_plot_survey()
    plots = [
        (label, row.plots_sampled, row.plots_total, row.stratum)
        for row in strata.itertuples()
        for label in [
            *groups[groups.stratum == row.stratum]["plot"].unique(),
            *range(-row.plots_total, 0),
        ][: row.plots_sampled]
    ]
    rows = [
        (a, b, n / size * (1 if a == b else (n - 1) / (size - 1) if h == k else m / other))
        for (a, n, size, h), (b, m, other, k) in itertools.product(plots, plots)
    ]
    pairs = pd.DataFrame(rows, columns=["plot_a", "plot_b", "probability"])
    seen = fm.CaptureModel("observed ~ cover", trials).fit()
    twice = pd.concat([groups.assign(year=1), groups[::2].assign(year=2)])
    for paired in (False, True):
        expected, found = (
            fm.HorvitzThompson("total ~ 1", twice, capture=seen, paired=paired, **design).fit()
            for design in ({"strata": strata}, {"joint": pairs})
        )
        np.testing.assert_allclose(found.cov_params(), expected.cov_params())
    np.testing.assert_allclose(found.bootstrap(400, seed=1).bse, found.bse, rtol=0.2)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda t: t.drop(1), r"no row for the pairs \(1, 2\)"),
        (lambda t: t.assign(probability=[0.5, 0.6, 0.7]), "likelier"),
        (lambda t: t.assign(probability=[0.5, 0, 0.7]), "above 0"),
        (
            lambda t: pd.concat([t, pd.DataFrame([[2, 1, 0.2]], columns=t.columns)]),
            "two probabilities",
        ),
        (lambda t: t[:1], "joint has no row for this plot"),
    ],
)
def test_bad_joint_tables(change, message):
    with pytest.raises(fm.DataError, match=message):
        fm.HorvitzThompson("y ~ 1", HERD[:3], joint=change(joint((1, 2))))


def test_a_bootstrap_covariance_serves_every_term_alike():
    groups, strata, trials, _ = fm.datasets.simulate_plot_survey()
    seen = fm.CaptureModel("observed ~ cover", trials).fit()
    model = fm.HorvitzThompson("cbind(males, females) ~ 1", groups, capture=seen, strata=strata)
    wong, res = model.fit(), model.fit("bootstrap", replicates=400, seed=1)
    pd.testing.assert_series_equal(res.params, wong.params)
    np.testing.assert_allclose(res.bse, wong.bse, rtol=0.1)
    assert res.ratio("males", "females").se == pytest.approx(
        wong.ratio("males", "females").se, rel=0.02
    )


def test_observed_effects_are_read_from_the_survey():
    capture = fm.CaptureModel.from_params("~ x + (1 + x | site)", [0.2, 0.5], random_cov=np.eye(2))
    data = pd.DataFrame({"x": [1.0, 2], "effect": [0.3, -1], "effect[x]": [0.1, 0.2]})
    res = fm.HorvitzThompson("~ 1", data, capture=capture).fit(averaging="observed")
    assert res.estimate == pytest.approx(2 + np.exp(-1.1) + np.exp(-0.6))
    with pytest.raises(fm.DataError, match="no column 'effect'"):
        fm.HorvitzThompson("~ 1", data[["x"]], capture=capture).fit(averaging="observed")
