"""The robust design's numbers, against the recursion written out fish by fish."""

import numpy as np
import pandas as pd
import pytest
from scipy import special
from statsmodels.tools.numdiff import approx_fprime, approx_hess3

import fishmod as fm

pytestmark = pytest.mark.filterwarnings("ignore::fishmod.FishmodWarning")
SESSIONS, LENGTHS = [2, 3, 1, 2, 3], np.array([1, 2, 0.5, 1])
SESSION = np.repeat(np.arange(5), SESSIONS)


@pytest.fixture(scope="module")
def fish():
    rng, size = np.random.default_rng(3), 900
    born, x = rng.choice(5, size, p=[0.4, 0.15, 0.15, 0.15, 0.15]), rng.choice([-1, 0, 2], size)
    alive, away, removed = np.zeros((3, size), dtype=bool)
    samples = []
    for t, count in enumerate(SESSIONS):
        away = alive & (rng.random(size) < np.where(away, 0.5, 0.25))
        alive = (alive & (rng.random(size) < 0.8)) | (born == t)
        for _ in range(count):
            samples.append(alive & ~away & ~removed & (rng.random(size) < 0.45 + 0.08 * x))
            removed |= samples[-1] & (rng.random(size) < 0.02)
    history = ["".join(row) for row in np.where(np.transpose(samples), "1", "0")]
    table = pd.DataFrame({"history": history, "x": x, "removed": removed * 1})
    return table[table.history.str.contains("1")].reset_index(drop=True)


def captures(fish):
    return np.array([list(each) for each in fish.history]) == "1"


def plain_loglike(coefficients, fish, caught):
    """Kendall, Nichols and Hines (1997), for capture ~ x + marked and survival ~ x."""
    s0, s1, p0, p1, response, *moves = coefficients
    leave, stay_away = special.expit([moves[0], moves[-1]]) if moves else (0, 0)
    x, started = fish.x.to_numpy(), np.zeros(len(fish), dtype=bool)
    inside, out, dead, chance = np.zeros((4, len(fish)))
    for t in range(5):
        y = caught[:, t == SESSION]
        p = special.expit((p0 + p1 * x)[:, None] + response * (y.cumsum(axis=1) > y))
        shown, unseen = np.where(y, p, 1 - p).prod(axis=1), ~y.any(axis=1)
        s = special.expit(s0 + s1 * x) ** LENGTHS[t - 1]
        inside, out, dead = (
            s * (inside * (1 - leave) + out * (1 - stay_away)) * shown,
            s * (inside * leave + out * stay_away) * unseen,
            (dead + (inside + out) * (1 - s)) * unseen,
        )
        inside = np.where(~started & ~unseen, shown / seen(coefficients, x, t), inside)
        started |= ~unseen
        chance = np.where(unseen & (fish.removed == 1), chance, inside + out + dead)
    return np.log(chance).sum()


def seen(coefficients, x, t):
    return 1 - special.expit(-coefficients[2] - coefficients[3] * x) ** SESSIONS[t]


@pytest.mark.parametrize(("emigration", "rates"), [("none", 0), ("random", 1), ("markov", 2)])
def test_the_fit_is_the_maximum_of_the_recursion_with_its_errors(fish, emigration, rates):
    design = {"survival": "~ x", "intervals": LENGTHS, "emigration": emigration}
    res = fm.RobustDesign("history ~ x + marked", fish, sessions=SESSIONS, **design).fit()
    moves = special.logit(res.auxiliary["estimate"].drop("c_hat"))[:rates]
    best, caught = np.concatenate([res.survival.params, res.capture.params, moves]), captures(fish)
    assert res.llf == pytest.approx(plain_loglike(best, fish, caught), rel=1e-12)
    score = approx_fprime(best, plain_loglike, args=(fish, caught), centered=True)
    assert np.abs(score).max() < 1e-4
    cov = np.linalg.inv(-approx_hess3(best, plain_loglike, args=(fish, caught)))
    np.testing.assert_allclose([*res.survival.bse, *res.capture.bse], np.diag(cov)[:5] ** 0.5, 1e-4)

    def weights(at):
        return [1 / seen(at, fish.x[caught[:, t == SESSION].any(axis=1)], t) for t in range(5)]

    slopes = approx_fprime(best, lambda at: np.array([w.sum() for w in weights(at)]), centered=True)
    expected = np.diag([w @ (w - 1) for w in weights(best)]) + slopes @ cov @ slopes.T
    np.testing.assert_allclose(res.params, [w.sum() for w in weights(best)])
    np.testing.assert_allclose(res.cov_params(), expected, rtol=1e-4)
    k, n = 5 + rates, caught.sum()
    assert res.aicc == pytest.approx(-2 * res.llf + 2 * k * n / (n - k - 1))


def test_growth_is_the_ratio_of_successive_sessions(fish):
    res = fm.RobustDesign("history ~ factor(x)", fish, sessions=SESSIONS, survival="~ 1").fit()
    growth, again = res.growth(), res.bootstrap(20, seed=1)
    assert growth.params.index.names == ["x", "session"]
    for t in range(1, 5):
        ratio = res.ratio(t + 1, t, level="session")
        np.testing.assert_allclose(growth.params.xs(t, level="session"), ratio.params)
        np.testing.assert_allclose(growth.bse.xs(t, level="session"), ratio.bse)
    sizes = np.asarray(again.replicates).reshape(20, 3, 5)
    ratios = (sizes[..., 1:] / sizes[..., :-1]).reshape(20, -1)
    np.testing.assert_allclose(again.growth().replicates, ratios)


def test_sessions_that_share_no_fish_are_closed_populations(fish):
    caught = captures(fish)
    parts = [caught[:, t == SESSION] for t in (1, 4)]
    parts = [["".join(row) for row in np.where(y[y.any(axis=1)], "1", "0")] for y in parts]
    apart = {"history": [h + "000" for h in parts[0]] + ["000" + h for h in parts[1]]}
    fixed = {"survival": {1: 0}}
    res = fm.RobustDesign("history ~ session * sample", apart, sessions=[3, 3], fixed=fixed).fit()
    closed = [fm.Huggins("history ~ occasion", {"history": each}).fit() for each in parts]
    np.testing.assert_allclose(res.params, [each.estimate for each in closed])
    np.testing.assert_allclose(res.bse, [each.se for each in closed])


def test_a_change_in_the_unit_of_time_changes_no_abundance(fish):
    years, days = (
        fm.RobustDesign("history ~ 1", fish, sessions=SESSIONS, intervals=LENGTHS * unit).fit()
        for unit in (1, 365)
    )
    np.testing.assert_allclose(days.summary_frame(), years.summary_frame(), rtol=1e-6)
    np.testing.assert_allclose(days.survival_rates.params**365, years.survival_rates.params, 1e-6)
