"""Paired gear and gillnets, formula included, on trials the size of the shrimp and the sockeye."""

from measuring import report, seconds  # isort: skip
import numpy as np
import pandas as pd
import statsmodels.formula.api as smf
from scipy import optimize, special
from statsmodels.genmod.families import Poisson

import fishmod as fm

PAIRED = "cbind(test, control) ~ length + offset(log(q_test / q_control))"
HAULS, LENGTHS, REPLICATES = 8, np.arange(24, 79), 400


def twin_hauls(rng):
    """440 rows and about 16,000 shrimps measured, as in selfisher's trial."""
    measured = {name: rng.uniform(0.15, 0.35, (HAULS, 1)) for name in ("q_test", "q_control")}
    met = 160 * np.exp(-(((LENGTHS - 51) / 12) ** 2) / 2)
    kept = special.expit(0.18 * (LENGTHS - rng.normal(42, 2, (HAULS, 1))))
    columns = measured | {
        "haul": np.arange(HAULS)[:, None],
        "length": LENGTHS,
        "test": rng.poisson(measured["q_test"] * met * kept),
        "control": rng.poisson(measured["q_control"] * met),
    }
    return pd.DataFrame({k: np.broadcast_to(v, kept.shape).ravel() for k, v in columns.items()})


def bootstrap(data):
    kept = fm.CaptureModel(PAIRED, data, split="~ 1").fit()
    return kept.bootstrap(REPLICATES, seed=1, progress=False).selectivity().conf_int().loc["L50"]


def plain_bootstrap(data, rng):
    """The same double bootstrap on bare arrays, with each refit by BFGS."""
    counts = data[["test", "control"]].to_numpy().reshape(HAULS, -1, 2).transpose(0, 2, 1)
    offsets = np.log(data.q_test / data.q_control).to_numpy().reshape(HAULS, -1)

    def minus_llf(params, counts, offsets):
        logit = params[2] + special.log_expit(params[1] * (LENGTHS - params[0])) + offsets
        return np.sum(counts.sum(axis=1) * np.logaddexp(0, logit) - counts[:, 0] * logit)

    start, l50 = optimize.minimize(minus_llf, [42, 0.2, 0], (counts, offsets)).x, []
    for drawn in rng.integers(HAULS, size=(REPLICATES, HAULS)):
        fish = counts[drawn].sum(axis=2)
        again = rng.multinomial(fish, counts[drawn] / fish[..., None])
        l50.append(optimize.minimize(minus_llf, start, (again, offsets[drawn])).x[0])
    return np.quantile(l50, [0.025, 0.975])


def gillnets(rng):
    """Eight meshes and eleven lengths, with a second hump of tangled fish."""
    levels = {"mesh": np.linspace(13.5, 19, 8), "length": np.arange(52.5, 73, 2)}
    data = pd.MultiIndex.from_product(levels.values(), names=levels).to_frame(index=False)
    u = data.length / data.mesh
    curve = np.exp(-(((u - 4) / 0.2) ** 2) / 2) + 0.3 * np.exp(-(((u - 4.6) / 0.4) ** 2) / 2)
    return data.assign(catch=rng.poisson(200 * curve))


if __name__ == "__main__":
    rng = np.random.default_rng(1)
    hauls, catches = twin_hauls(rng), gillnets(rng)
    ours, limits = seconds(lambda: bootstrap(hauls), 3)
    plain, its_limits = seconds(lambda: plain_bootstrap(hauls, rng), 1)
    report(f"Paired gear, {REPLICATES} double bootstraps", ours, plain, "bare BFGS", "2 s")
    print("Limits of L50: {:.1f} to {:.1f}, and {:.1f} to {:.1f}".format(*limits, *its_limits))
    ours, nets = seconds(lambda: fm.MeshSelectivity("catch ~ length", catches).fit())
    loglinear = "catch ~ C(length) + np.log(length / mesh) + I(np.log(length / mesh) ** 2)"
    peer, glm = seconds(lambda: smf.glm(loglinear, catches, family=Poisson()).fit())
    report("Gillnets, lognormal", ours, peer, "statsmodels' Poisson regression", "none")
    print(f"Deviances: {nets.tests.loc['deviance', 'statistic']:.3f} and {glm.deviance:.3f}")
    took, _ = seconds(lambda: fm.MeshSelectivity("catch ~ length", catches, curve="binormal").fit())
    print(f"Binormal, from eight starts: {took:.3f} s, {took / ours:.0f} times as long")
