"""How a total and a ratio grow with the groups sighted, when no two share a covariate."""

from measuring import peak_megabytes, seconds  # isort: skip
import numpy as np
import pandas as pd

import fishmod as fm

SEEN = fm.CaptureModel("observed ~ cover", fm.datasets.simulate_plot_survey().trials).fit()


def timed(groups):
    rng = np.random.default_rng(1)
    plots = groups // 50
    data = pd.DataFrame(
        {"stratum": rng.integers(5, size=groups), "plot": rng.integers(plots, size=groups)}
    )
    data = data.assign(
        cover=rng.uniform(0, 80, groups),
        males=rng.poisson(1, groups),
        females=rng.poisson(2, groups),
    )
    strata = pd.DataFrame({"stratum": range(5), "plots_total": 4 * plots, "plots_sampled": plots})

    def work():
        res = fm.HorvitzThompson(
            "cbind(males, females) ~ 1", data, capture=SEEN, strata=strata
        ).fit()
        return res.conf_int(), res.ratio("males", "females").interval()

    return seconds(work, 3)[0]


if __name__ == "__main__":
    small, large = timed(20_000), timed(200_000)
    print(
        f"20,000 groups {small:.3f} s, 200,000 {large:.3f} s: {large / small:.1f} times (target 12)"
    )
    print(f"peak memory {peak_megabytes():.0f} MB (target 1,000)")
