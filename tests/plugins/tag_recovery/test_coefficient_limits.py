"""Profile limits of the regression for the chance of being tagged."""

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, special, stats

import fishmod as fm
from fishmod_tag_recovery import RecoveryTable

pytestmark = pytest.mark.filterwarnings("ignore::fishmod.FishmodWarning")


@pytest.mark.parametrize("seed", range(3))
def test_tags_that_stay_put_give_the_limits_of_a_logistic_regression(seed):
    """With every other cell impossible, each sample's tags are binomial."""
    rng = np.random.default_rng(seed)
    flow, examined = rng.uniform(100, 900, 5), rng.integers(30, 90, 5)
    tags = 1 + rng.binomial(examined - 2, special.expit(-0.5 - flow / 600))
    res = fm.TagRecovery(
        "~ flow",
        RecoveryTable(np.diag(tags), 10 * tags, examined - tags),
        covariates=pd.DataFrame({"stratum": range(1, 6), "flow": flow}),
        impossible=~np.eye(5, dtype=bool),
    ).fit("ml")

    def loss(intercept, slope):
        return -stats.binom.logpmf(tags, examined, special.expit(intercept + slope * flow)).sum()

    intercepts, slopes = res.capture.conf_int(method="profile").to_numpy()
    held = [optimize.minimize_scalar(lambda b, a=a: loss(a, b / 1000)).fun for a in intercepts]
    held += [optimize.minimize_scalar(loss, args=(b,)).fun for b in slopes]
    rises = np.array(held) - loss(*res.capture.params)
    np.testing.assert_allclose(2 * rises, stats.chi2.ppf(0.95, 1), atol=1e-4)
    assert slopes[0] < res.capture.params["flow"] < slopes[1]
