"""Mixed capture models, and a survey's bootstrap that refits one, against lme4's glmer."""

from measuring import report, seconds, seconds_in_r  # isort: skip
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import special

import fishmod as fm

# The larger simulated survey of the reference cases, where it is at hand.
SURVEY = Path(__file__).resolve().parents[3] / "shared" / "data" / "trawl-survey"


def experiment(fish, hauls, continuous=False, slope_sd=0.0):
    rng = np.random.default_rng(1)
    haul, length = rng.integers(hauls, size=fish), rng.gamma(9, 4.4, fish)
    length = (length if continuous else length.round()) - 40
    logit = (
        1.3
        + rng.normal(0, 0.5, hauls)[haul]
        + (0.11 + rng.normal(0, slope_sd, hauls)[haul]) * length
    )
    return pd.DataFrame(
        {"haul": haul, "length": length, "retained": 1 * (rng.random(fish) < special.expit(logit))}
    )


def compare(what, data, nodes, target, bar="1"):
    formula = f"retained ~ length + ({bar} | haul)"
    call = f"glmer({formula}, d, binomial, nAGQ = {nodes})"
    ours = peer = np.inf
    # Short fits are timed in turns, so that a busy moment cannot fall on one side alone.
    for repeats in [10] * 4 if len(data) < 5000 else [1]:
        mine, res = seconds(lambda: fm.CaptureModel(formula, data).fit(nodes), 3 * repeats)
        theirs, llf = seconds_in_r("lme4", call, data, repeats=repeats)
        ours, peer = min(ours, mine), min(peer, theirs)
    report(
        f"{what}, {nodes} nodes (log-likelihood {res.llf - llf:+.4f})", ours, peer, "glmer", target
    )


def bootstrap(nodes):
    fish, hauls, strata, trials, _ = fm.datasets.simulate_trawl_survey()
    if SURVEY.is_dir():
        names = ("fish", "hauls", "strata", "experiment")
        fish, hauls, strata, trials = (pd.read_csv(SURVEY / f"{name}.csv") for name in names)
    formula = "retained ~ length + (1 | haul)"
    kept = fm.CaptureModel(formula, trials).fit(nodes)
    herding = fm.Uncertain(0.017, se=0.017)
    res = fm.TrawlSurvey(
        "~ age", fish, hauls=hauls, strata=strata, capture=kept, herding=herding
    ).fit()
    ours, _ = seconds(lambda: res.bootstrap(999, seed=1, progress=False), 2)
    peer, _ = seconds_in_r(
        "lme4", f"glmer({formula}, d, binomial, nAGQ = {nodes})", trials, repeats=5
    )
    print(
        f"999 replicates, {nodes} nodes: {ours:.2f} s, or {ours / peer:.1f} glmer fits (target "
        "under 30)"
    )


if __name__ == "__main__":
    for nodes in (1, 15):
        compare("1,000 fish", experiment(1000, 30), nodes, 10)
        bootstrap(nodes)
    compare("1,000 fish, random slope", experiment(1000, 30, slope_sd=0.03), 1, 10, "1 + length")
    for nodes in (1, 15):
        compare("100,000 fish", experiment(100_000, 200), nodes, 50)
        compare("100,000 continuous lengths", experiment(100_000, 200, True), nodes, 20)
    compare(
        "100,000 fish, random slope", experiment(100_000, 200, slope_sd=0.03), 1, 10, "1 + length"
    )
