"""TrapRun's smooth fit, formula and checks included, and how its cost grows with the rows."""

from measuring import peak_megabytes, seconds  # isort: skip
import numpy as np
import pandas as pd
from scipy import special, stats

import fishmod as fm


def simulated(rows, lags):
    """Every row has a release, which with lags makes the most latent values."""
    rng, place = np.random.default_rng(1), np.linspace(-2.5, 2.5, rows)
    log_flow = np.sin(5 * place) / 3 + rng.normal(0, 0.2, rows)
    efficiency = special.expit(-2.3 - 0.6 * log_flow + rng.normal(0, 0.25, rows))
    passing = stats.norm.pdf(place) * rng.lognormal(0, 0.4, rows)
    table = pd.DataFrame({"time": np.arange(rows), "released": 200, "flow": np.exp(log_flow)})
    table["unmarked"] = rng.binomial(rng.multinomial(300_000, passing / passing.sum()), efficiency)
    delayed = rng.multinomial(table.released, stats.binom.pmf(np.arange(lags + 1), lags, 0.35))
    for lag, marks in enumerate(delayed.T):
        table[f"lag{lag}"] = rng.binomial(marks, np.pad(efficiency, (0, lag))[lag:])
    return table


def fit(table):
    counts = ", ".join(table.filter(like="lag"))
    return fm.TrapRun(f"cbind(released, {counts}, unmarked) ~ log(flow)", table).fit()


if __name__ == "__main__":
    baseline, _ = seconds(lambda: fit(simulated(40, 0)), 3)
    print(f"40 rows: {baseline:.2f} s (target 0.5)")
    for rows, lags, target in ((100, 0, ""), (200, 0, 4), (100, 4, 8), (100, 5, 8), (400, 0, "")):
        table = simulated(rows, lags)
        took, res = seconds(lambda table=table: fit(table), 1)
        print(
            f"{rows} rows, lags 0 to {lags}: {took:.2f} s (target {target or 'none'}), "
            f"{took / baseline:.1f} times 40 rows, peak {peak_megabytes():.0f} MB, "
            f"estimate {res.estimate:,.0f} of 300,000",
            flush=True,
        )
