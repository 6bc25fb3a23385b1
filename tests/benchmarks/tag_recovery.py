"""Profile maximum likelihood, against L-BFGS-B and a numerical Hessian on the full likelihood.

Its bounded search is also set against ``find_maximum`` on the logits, from the same start. They are
equally fast at 20 x 25. It is 2.4 times as fast at 52 x 52, and 2.2 times on the sockeye table,
whose peak lies on a bound.
"""

from measuring import report, seconds  # isort: skip
import numpy as np
from scipy import optimize, special

import fishmod as fm
from fishmod.plugin import find_maximum
from fishmod_tag_recovery import RecoveryTable
from fishmod_tag_recovery.mathematics.search import Problem, Rates


def simulated(s, t, seed=1):
    rng = np.random.default_rng(seed)
    lag = np.arange(t) - np.linspace(0, t - 1, s)[:, None]
    moves = np.exp(-(lag**2) / 2) * (lag > -2)
    fates = moves / moves.sum(axis=1, keepdims=True) * rng.uniform(0.1, 0.3, t)
    fates = np.column_stack([fates, 1 - fates.sum(axis=1)])
    tagged = rng.integers(500, 2000, s)
    untagged = (tagged * rng.uniform(8, 25, s)).astype(int)
    n, v = (rng.multinomial(fish, fates)[:, :-1] for fish in (tagged, untagged))
    return RecoveryTable(n, tagged, v.sum(axis=0))


def full_likelihood(table):
    (n, _, v), u, (s, _) = table.counts, table.unrecovered, table.shape

    def loss(x):
        beta, rest, theta = np.exp(x[:s]), np.exp(x[s : 2 * s]), np.exp(x[2 * s :]).reshape(n.shape)
        mean = beta @ theta
        r = v / mean - 1
        slopes = [beta * (theta @ r), u - rest, (n - theta + beta[:, None] * theta * r).ravel()]
        return sum(
            special.kl_div(*pair).sum() for pair in ((n, theta), (u, rest), (v, mean))
        ), -np.concatenate(slopes)

    start = np.log(np.concatenate([np.full(s, v.sum() / n.sum()), u, n.ravel() + 0.1]))
    options = {"maxiter": 100_000, "maxfun": 200_000, "ftol": 1e-13, "gtol": 1e-6}
    fit = optimize.minimize(
        loss, start, jac=True, method="L-BFGS-B", bounds=[(-30, 20)] * len(start), options=options
    )
    np.linalg.pinv(optimize.approx_fprime(fit.x, lambda x: loss(x)[1], 1e-6))
    return 2 * fit.fun


def against_the_engine(name, table):
    s = table.shape[0]
    bounded, logits = (
        Problem(*table.counts, ~table.impossible, Rates(np.eye(s), offset))
        for offset in (None, np.zeros(s))
    )

    def loglike(params):
        at = logits.at(params)
        return -at.loss, *logits.rates.derivatives(at)

    own_start, start = bounded.first_starts()[0], logits.first_starts()[0]
    ours, peak = seconds(lambda: bounded.climb(own_start))
    peer, best = seconds(lambda: find_maximum(loglike, start), 2)
    gap = 2 * (peak.at.loss + best.llf)
    report(f"One search, {name} (deviance {gap:+.3f})", ours, peer, "find_maximum", 1)


if __name__ == "__main__":
    against_the_engine("20 x 25", simulated(20, 25))
    against_the_engine("52 x 52", simulated(52, 52))
    against_the_engine("sockeye 4 x 4", RecoveryTable.from_frame(fm.datasets.load_sockeye_4x4()))
    table = simulated(20, 25)
    ours, res = seconds(lambda: fm.TagRecovery("~ stratum", table).fit("ml"))
    peer, deviance = seconds(lambda: full_likelihood(table), 2)
    gap = res.tests.loc["deviance", "statistic"] - deviance
    report(f"20 x 25 (deviance {gap:+.3f})", ours, peer, "L-BFGS-B", "under 0.3 s")
    table = simulated(52, 52)
    ours, res = seconds(lambda: fm.TagRecovery("~ stratum", table).fit("ml"), 2)
    print(
        f"52 x 52: {ours:.2f} s, and {seconds(res.interval, 1)[0]:.2f} s for its profile interval"
    )
