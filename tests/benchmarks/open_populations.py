"""Cormack-Jolly-Seber fits against BFGS on the plain likelihood, and how their cost grows."""

from measuring import peak_megabytes, report, seconds  # isort: skip
import numpy as np
import pandas as pd
from scipy import optimize, special

import fishmod as fm

OCCASIONS = 10


def simulated(fish):
    rng = np.random.default_rng(1)
    first, x = rng.integers(OCCASIONS - 1, size=fish), rng.normal(size=fish)
    survival = special.expit(np.linspace(0.8, 1.6, OCCASIONS - 1) + 0.3 * x[:, None])
    capture = special.expit(np.linspace(-0.8, 0, OCCASIONS - 1) - 0.2 * x[:, None])
    caught, alive = first[:, None] == np.arange(OCCASIONS), np.zeros(fish, dtype=bool)
    for j in range(OCCASIONS - 1):
        alive = (alive | (first == j)) & (rng.random(fish) < survival[:, j])
        caught[:, j + 1] |= alive & (rng.random(fish) < capture[:, j])
    history = (caught + np.uint8(ord("0"))).view(f"S{OCCASIONS}").ravel().astype(str)
    return pd.DataFrame({"history": history, "x": x})


def fit(fish, terms):
    return fm.CormackJollySeber(f"history ~ {terms}", fish, survival=f"~ {terms}").fit()


def by_bfgs(fish, covariate):
    """A row for each fish, numerical derivatives, and no covariance."""
    y = np.array([list(each) for each in fish["history"]], dtype=int) > 0
    first, x, count = y.argmax(axis=1), fish["x"].to_numpy(), OCCASIONS - 1

    def loss(b):
        slopes = b[2 * count :] if covariate else (0, 0)
        alive, dead = np.zeros((2, len(y)))
        for j in range(count):
            alive = np.where(first == j, 1.0, alive)
            s, p = special.expit(b[j] + slopes[0] * x), special.expit(b[count + j] + slopes[1] * x)
            dead = (dead + alive * (1 - s)) * ~y[:, j + 1]
            alive = alive * s * np.where(y[:, j + 1], p, 1 - p)
        return -np.log(alive + dead).mean()

    return -len(y) * optimize.minimize(loss, np.zeros(2 * count + 2 * covariate), tol=1e-6).fun


if __name__ == "__main__":
    few, tenth, many = simulated(5000), simulated(10_000), simulated(100_000)
    for terms, targets in (("occasion", (0.2, 0.4)), ("occasion + x", (1, 10))):
        ours, res = seconds(lambda terms=terms: fit(few, terms), 3)
        peer, llf = seconds(lambda terms=terms: by_bfgs(few, "x" in terms), 1)
        what = f"5,000 x 10, {terms} (log-likelihood {res.llf - llf:+.4f})"
        report(what, ours, peer, "BFGS", f"{targets[0]} s")
        small, large = (
            seconds(lambda d=d, terms=terms: fit(d, terms), 2)[0] for d in (tenth, many)
        )
        print(
            f"100,000 x 10, {terms}: {large:.2f} s (target {targets[1]}), {large / small:.1f} "
            f"times 10,000 (target 11), peak {peak_megabytes():.0f} MB (target 600)",
            flush=True,
        )
    fit(few, "1").summary()
    summary, _ = seconds(lambda: fit(few, "occasion").summary(), 2)
    print(f"a fit and its summary, with profile limits: {summary:.2f} s (target 2)")
