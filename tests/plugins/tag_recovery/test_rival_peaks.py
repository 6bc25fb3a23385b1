"""Sparse tables whose likelihood has a second ridge, against searches of the full likelihood."""

import numpy as np
import pytest
from scipy import optimize, special, stats

import fishmod as fm
from fishmod_tag_recovery import RecoveryTable


def least_deviance(n, v):
    """The best of several searches over every cell's mean, and the untagged fish per tag there."""
    n, v = np.array(n, dtype=float), np.array(v, dtype=float)
    s, rng = len(n), np.random.default_rng(1)

    def loss(x):
        beta, theta = np.exp(x[:s]), np.exp(x[s:]).reshape(n.shape)
        shares = beta[:, None] * theta * (1 - v / (beta @ theta))
        value = special.kl_div(n, theta).sum() + special.kl_div(v, beta @ theta).sum()
        return value, np.append(shares.sum(axis=1), theta - n + shares)

    fits = [
        optimize.minimize(
            loss,
            np.append(rng.uniform(0, 6, s), np.log(n + 0.5)),
            jac=True,
            method="L-BFGS-B",
            bounds=[(-20, 9)] * (s + n.size),
            options={"ftol": 1e-14, "gtol": 1e-8},
        )
        for _ in range(12)
    ]
    best = min(fits, key=lambda fit: fit.fun)
    return 2 * best.fun, np.exp(best.x[:s])


def test_a_higher_peak_is_found_though_the_nearer_one_fits_well(codes):
    table = RecoveryTable(
        [[5, 2, 1, 0], [0, 1, 3, 9], [0, 0, 21, 22]], [51, 135, 244], [144, 231, 641, 727]
    )
    res = fm.TagRecovery("~ stratum", table).fit()
    deviance, beta = least_deviance(table.recovered, table.unmarked)
    seen = table.released.sum() + table.unmarked.sum()
    assert res.tests.loc["deviance", "statistic"] == pytest.approx(deviance, abs=1e-4)
    assert res.estimate == pytest.approx(seen + beta @ table.unrecovered, rel=1e-3)
    assert "several_optima" in codes(res)


@pytest.mark.parametrize(
    "counts",
    [
        ([[4, 11, 3], [0, 3, 1], [0, 0, 6]], [94, 32, 145], [310, 432, 154]),
        (
            [[3, 5, 1, 0, 0], [0, 10, 6, 3, 0], [0, 0, 20, 6, 1]],
            [21, 94, 127],
            [67, 840, 846, 154, 51],
        ),
        (
            [[19, 0, 0, 0], [0, 16, 5, 5], [0, 0, 1, 15], [0, 0, 0, 3]],
            [134, 242, 208, 30],
            [583, 317, 201, 512],
        ),
    ],
)
def test_profile_limits_lie_on_the_highest_ridge(counts):
    table = RecoveryTable(*counts)
    n, m, v = table.counts
    for limit in fm.TagRecovery("~ stratum", table).fit().interval():
        # The fish never seen are one more column, whose tags are the unrecovered.
        held, _ = least_deviance(
            np.column_stack([n, table.unrecovered]), [*v, limit - m.sum() - v.sum()]
        )
        assert held - least_deviance(n, v)[0] == pytest.approx(stats.chi2.ppf(0.95, 1), abs=0.01)


def test_a_regression_names_a_higher_peak_that_it_does_not_adopt():
    harrison = RecoveryTable.from_matrix(
        [
            [4, 2, 1, 1, 0, 0, 130],
            [12, 7, 14, 1, 3, 0, 330],
            [7, 11, 41, 9, 1, 1, 790],
            [1, 13, 40, 12, 9, 1, 667],
            [0, 1, 8, 8, 3, 0, 309],
            [0, 0, 0, 0, 0, 1, 65],
            [744, 1187, 2136, 951, 608, 127, 0],
        ]
    )
    model = fm.TagRecovery("~ week", harrison, covariates={"week": range(1, 7)})
    with pytest.warns(fm.FishmodWarning, match=r"a local one, .* does not fit \(p = 0.011\)"):
        res = model.fit()
    optima = res.tables["optima"]
    assert round(res.estimate) == 70298
    assert optima.estimate[:2].round().tolist() == [70298, 234465]

    # On the ridge of the rising slope, only the first week has untagged fish.
    n, m, v = harrison.counts
    tags = n[0].sum()
    assert optima.estimate[2] == pytest.approx(m.sum() + v.sum() * m[0] / tags, rel=1e-4)
    share = (n[0] + v) / (tags + v.sum())
    loss = special.kl_div(n[0], tags * share).sum() + special.kl_div(v, v.sum() * share).sum()
    assert optima.llf_change[2] == pytest.approx(
        res.tests.statistic["deviance"] / 2 - loss, abs=1e-3
    )
